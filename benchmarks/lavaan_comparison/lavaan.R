# Reads a fit request a line from standard input, and writes lavaan's results as a line of JSON.
# A request may also have "start", a table of estimates at which lavaan is evaluated without iterating,
# "reweight", which weights groups by N - 1 in errors and tests, "rescore", which recomputes the score tests,
# "recount", which counts active inequalities in the scaled test, and "brief", which asks only where the search ended.
suppressMessages({library(lavaan); library(jsonlite)})
source("recomputing.R")

data_arguments <- function(request) {
  if (identical(request$data$kind, "table")) {
    return(list(data = as.data.frame(request$data$columns), group = request$group_by, group.label = request$group_order))
  }
  sources <- if (is.null(request$groups)) list(request$data) else lapply(request$groups, `[[`, "data")
  each <- function(f) if (length(sources) == 1) f(sources[[1]]) else lapply(sources, f)
  list(
    sample.cov = each(function(s) `dimnames<-`(s$matrix, list(s$variables, s$variables))),
    sample.nobs = each(function(s) s$n),
    sample.mean = if (!is.null(sources[[1]]$means)) each(function(s) setNames(s$means, s$variables))
  )
}

fit_request <- function(request, data = data_arguments(request)) {
  options <- lapply(request$options, unlist)
  names(options) <- sub("mean.structure", "meanstructure", gsub("_", ".", names(options)))
  names(options)[names(options) == "weights"] <- "sampling.weights"
  # Unless asked for these errors, 0.7 also takes the weights of continuous DWLS from normal theory.
  if (isTRUE(options$estimator %in% c("ULS", "DWLS"))) options <- c(options, se = "robust.sem", test = "scaled.shifted")
  if (!is.null(options$sampling.weights)) options$sampling.weights.normalization <- "group" # the default since 0.7
  if (since_0_7 && identical(options$estimator, "DWLS")) options$ordered <- FALSE # or it refuses continuous data
  if (since_0_7) options$bad.marker.crit <- 0 # a weak marker stays the marker
  if (!is.null(request$start)) {
    options <- c(options, list(start = as.data.frame(request$start), optim.method = "none", optim.force.converged = TRUE))
    options$check.start <- FALSE # the check would move an inadmissible solution
    least_squares <- isTRUE(options$estimator %in% c("GLS", "WLS", "DWLS", "ULS"))
    if (is.null(options$fixed.x)) options$fixed.x <- !least_squares # start values would turn the default off
  }
  if (isTRUE(request$brief)) options[c("se", "test")] <- "none"
  do.call(request$model$defaults, Filter(Negate(is.null), c(list(model = request$model$text), data, options)))
}

# A Wishart fit's estimates in a normal fit whose groups have N - 1 cases.
reweighted <- function(fit, request) {
  if (is_least_squares(fit)) return(with_recomputed_errors(fit))
  moments <- by_group(fit, lavInspect(fit, "sampstat"))
  request$options$likelihood <- "normal"
  table <- parTable(fit)
  request$start <- table[table$group > 0, c("lhs", "op", "rhs", "group", "block", "est")]
  fit_request(request, list(
    sample.cov = lapply(moments, function(m) unclass(m$cov)),
    sample.mean = if (lavInspect(fit, "meanstructure")) lapply(moments, function(m) unclass(m$mean)),
    sample.nobs = lavInspect(fit, "nobs") - 1,
    sample.cov.rescale = FALSE
  ))
}

by_group <- function(fit, value) if (lavInspect(fit, "ngroups") == 1) list(value) else unname(value)

residual_rows <- function(fit) {
  groups <- by_group(fit, residuals(fit, type = "raw"))
  do.call(rbind, lapply(seq_along(groups), function(g) {
    found <- groups[[g]]
    names(found) <- sub("^res[.]", "", sub("res.int", "mean", names(found))) # given covariates
    cov <- found$cov
    at <- which(lower.tri(cov, diag = TRUE), arr.ind = TRUE)
    rows <- data.frame(group = g, lhs = rownames(cov)[at[, 1]], op = "~~", rhs = rownames(cov)[at[, 2]], raw = cov[at])
    more <- function(lhs, op, rhs, raw) if (length(raw)) data.frame(group = g, lhs, op, rhs, raw = c(raw))
    rbind(
      rows,
      more(names(found$mean), "~1", "", found$mean),
      more(sub("[|].*", "", names(found$th)), "|", sub(".*[|]", "", names(found$th)), found$th),
      more(rownames(found$slopes)[row(found$slopes)], "~", colnames(found$slopes)[col(found$slopes)], found$slopes)
    )
  }))
}

# The score test of each equality; one that ties two places is reported at the second.
score_rows <- function(fit, rescore) {
  table <- parTable(fit)
  if (!any(table$op == "==")) return(NULL)
  tests <- lavTestScore(fit)$uni
  if (rescore) tests$X2 <- ifelse(tests$X2 < 1e-8, tests$X2, recomputed_releases(fit))
  at <- match(tests$rhs, table$plabel)
  data.frame(constraint = paste0(tests$lhs, tests$op, tests$rhs), table[at, c("group", "lhs", "op", "rhs")], X2 = tests$X2)
}

attempt <- function(value) tryCatch(value, error = function(e) list(error = conditionMessage(e)))

results <- function(request) {
  fit <- fit_request(request)
  if (isTRUE(request$brief)) return(list(converged = lavInspect(fit, "converged"), discrepancy = fit@optim$fx[1]))
  if (!lavInspect(fit, "converged")) stop("not converged")
  more_df <- if (isTRUE(request$recount)) active_inequalities(fit) else 0
  recounted <- function(indices) recounted_robust(indices, fit, more_df)
  tested <- if (isTRUE(request$reweight)) reweighted(fit, request) else fit
  ordinal <- lavNames(fit, "ov.ord")
  free_predictors <- identical(request$options$missing, "fiml") && isFALSE(request$options$fixed_x)
  rescore <- isTRUE(request$rescore)
  additions <- attempt(modindices(tested, na.remove = FALSE))
  if (rescore && is.data.frame(additions)) additions <- recomputed_additions(fit, additions)
  standardized <- standardizedSolution(tested)
  estimates <- parameterEstimates(tested, standardized = TRUE)
  list(
    fit_indices = recounted_indices(fit, more_df),
    shift = lavInspect(fit, "test")$scaled.shifted$shift.parameter,
    admissible = lavInspect(fit, "post.check"),
    n_obs = I(lavInspect(fit, "nobs")),
    group_chisq = I(lavInspect(fit, "test")[[1]]$stat.group),
    estimates = estimates,
    derived_errors = if (length(ordinal)) derived_errors(tested),
    ordinal_robust_indices = if (setequal(ordinal, lavNames(fit))) recounted(ordinal_robust_indices(fit)),
    free_predictor_robust_indices = if (free_predictors) recounted(free_predictor_robust_indices(fit)),
    standardized = standardized,
    r_squared = lapply(by_group(fit, lavInspect(fit, "r2")), function(values) as.list(unclass(values))),
    residuals = residual_rows(fit),
    modification_indices = additions,
    score_tests = attempt(score_rows(tested, rescore)),
    wald_tests = lapply(request$wald_tests, function(test) {
      attempt(lavTestWald(tested, paste(test$hypotheses, collapse = "\n"))[c("stat", "df", "p.value")])
    })
  )
}

input <- file("stdin", "r")
cat(packageDescription("lavaan")$Version, "\n", sep = "")
while (length(line <- readLines(input, 1))) {
  request <- fromJSON(line, simplifyDataFrame = FALSE)
  capture.output(answer <- suppressWarnings(attempt(results(request))))
  cat(toJSON(answer, auto_unbox = TRUE, digits = NA, na = "null", null = "null"), "\n", sep = "")
  flush(stdout())
}
