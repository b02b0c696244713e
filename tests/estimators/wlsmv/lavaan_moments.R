# Stores lavaan's two-step statistics and their Gamma for the cases below. From the root:
#   Rscript tests/estimators/wlsmv/lavaan_moments.R
suppressMessages({library(lavaan); library(jsonlite)})

bfi <- head(read.csv("examples/bfi.csv"), 500)
# `cuts` makes each ordinal column: its category is the number of cuts that the answer exceeds.
items <- list(A1 = 1:5, A2 = c(3, 5), N1 = 3)
cases <- list(
  ordinal = list(cuts = items),
  mixed = list(cuts = items[2:3], continuous = c("A3", "N2")),
  covariates = list(cuts = items[2:3], continuous = c("A3", "N2"), covariates = c("age", "gender")),
  pairwise = list(cuts = list(A2 = c(3, 5), education = 2:3), continuous = c("N4", "N5"), pairwise = TRUE),
  pairwise_covariates = list(cuts = list(A2 = 4, education = 2:3), continuous = "N4", covariates = "age", pairwise = TRUE),
  empty_cell = list(cuts = list(A2 = 1, N1 = 5, A3 = 4), first = 120)
)

answer <- function(case) {
  y <- c(names(case$cuts), case$continuous)
  data <- head(bfi, if (is.null(case$first)) 500 else case$first)[c(y, case$covariates)]
  for (name in names(case$cuts)) data[[name]] <- rowSums(outer(data[[name]], case$cuts[[name]], ">"))
  model <- c(combn(y, 2, paste, collapse = " ~~ "), if (length(case$covariates)) outer(y, case$covariates, paste, sep = " ~ "))
  fit <- sem(paste(model, collapse = "\n"), data, ordered = names(case$cuts), do.fit = FALSE,
             missing = if (isTRUE(case$pairwise)) "pairwise" else "listwise")
  stopifnot(identical(lavNames(fit, "ov.nox"), y))
  # In lavaan's order: thresholds and negated means by variable, slopes by covariate, variances, covariances.
  c(case, list(statistics = unname(fit@SampleStats@WLS.obs[[1]]), gamma = unname(fit@SampleStats@NACOV[[1]])))
}
lines <- sprintf('"%s": %s', names(cases), sapply(cases, function(case) toJSON(answer(case), digits = I(8))))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "tests/estimators/wlsmv/lavaan_moments.json")
