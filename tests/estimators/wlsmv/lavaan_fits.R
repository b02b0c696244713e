# Stores lavaan's answers for each model in a JSON file, fitted to the bfi data. From the root:
#   Rscript tests/estimators/wlsmv/lavaan_fits.R tests/estimators/wlsmv/lavaan_fits.json
# A case has name, text, options and perhaps group_by; this script writes its "lavaan" key, one case a line.
suppressMessages({library(lavaan); library(jsonlite)})

bfi <- read.csv("examples/bfi.csv")
indices <- c("npar", "df", "chisq", "chisq.scaled", "chisq.scaling.factor", "baseline.chisq", "baseline.df",
             "cfi", "cfi.scaled", "tli.scaled", "rmsea.scaled", "srmr")

by_place <- function(table, columns) {
  table <- table[!table$op %in% c("==", ":="), ]
  suffix <- if (is.null(table$group)) "" else ifelse(table$group > 1, paste0(".g", table$group), "")
  setNames(lapply(seq_len(nrow(table)), function(i) unname(unlist(table[i, columns]))),
           paste0(table$lhs, table$op, table$rhs, suffix))
}

answer <- function(case) {
  options <- lapply(case$options, unlist)
  names(options) <- sub("^weights", "sampling.weights", gsub("_", ".", names(options)))
  fit <- do.call("sem", c(list(case$text, data = bfi, group = case$group_by), options))
  estimates <- parameterEstimates(fit, standardized = TRUE)
  estimates$std.se <- standardizedSolution(fit)$se
  measures <- fitMeasures(fit)
  measures <- measures[intersect(indices, names(measures))]
  moments <- residuals(fit, type = "raw")
  if (!is.null(case$group_by)) moments <- moments[[1]]
  cov <- moments[[grep("cov$", names(moments))[1]]]
  thresholds <- moments[[grep("th$", names(moments))]]
  places <- outer(rownames(cov), colnames(cov), paste, sep = "~~")
  list(
    indices = as.list(setNames(measures, gsub(".", "_", names(measures), fixed = TRUE))),
    parameters = by_place(estimates, c("est", "se", "std.lv", "std.all", "std.se")),
    residuals = as.list(c(setNames(cov[upper.tri(cov)], places[upper.tri(cov)]), unclass(thresholds))),
    expected_changes = by_place(modindices(fit), "epc")
  )
}

path <- commandArgs(TRUE)[1]
cases <- lapply(read_json(path), function(case) {
  case$lavaan <- answer(case)
  toJSON(case, auto_unbox = TRUE, digits = I(7), na = "null")
})
writeLines(c("[", paste(cases, collapse = ",\n"), "]"), path)
