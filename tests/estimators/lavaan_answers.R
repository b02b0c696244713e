# Writes lavaan_answers.json for the requests in it. Run from the repository's root.
suppressMessages({library(lavaan); library(jsonlite)})
path <- "tests/estimators/lavaan_answers.json"
cases <- read_json(path)
for (name in names(cases)) {
  case <- cases[[name]]
  arguments <- c(list(model = case$model, data = read.csv(case$data)), lapply(case$lavaan, unlist))
  fit <- suppressWarnings(do.call("sem", arguments))
  measures <- fitMeasures(fit)
  names(measures) <- gsub(".", "_", names(measures), fixed = TRUE)
  cases[[name]]$fit_indices <- as.list(measures[unlist(case$indices)])
  table <- parTable(fit)
  table <- table[table$free > 0, ]
  table$op <- paste(table$group, table$lhs, table$op, table$rhs)
  cases[[name]]$parameters <- setNames(Map(c, table$est, table$se), table$op)
}
lines <- sprintf('"%s": %s', names(cases), sapply(cases, toJSON, auto_unbox = TRUE, digits = I(7)))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), path)
