# Writes lavaan's robust indices into lavaan_answers.json, for the cases in it. Run from the repository's root.
# Where lavaan has none, or takes free predictors for fixed, "recomputed" names the function that gives them instead.
suppressMessages({library(lavaan); library(jsonlite)})
source("benchmarks/lavaan_comparison/recomputing.R")
path <- "tests/inference/fit_indices/lavaan_answers.json"
cases <- read_json(path)
data <- head(read.csv("examples/bfi.csv"), 700)
for (name in names(cases)) {
  case <- cases[[name]]
  options <- lapply(case$options, unlist)
  names(options) <- sub("weights", "sampling.weights", gsub("_", ".", names(options)))
  fit <- suppressWarnings(do.call("sem", c(list(model = case$model, data = data), group = case$group_by, options)))
  indices <- as.list(fitMeasures(fit)[c("cfi.robust", "tli.robust", "rmsea.robust")])
  names(indices) <- sub(".", "_", names(indices), fixed = TRUE)
  cases[[name]]$indices <- if (is.null(case$recomputed)) indices else match.fun(case$recomputed)(fit)
}
lines <- sprintf('"%s": %s', names(cases), sapply(cases, toJSON, auto_unbox = TRUE, digits = I(7)))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), path)
