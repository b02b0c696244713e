# Writes answers.json: lavaan's difference tests and factor scores, and semTools' reliabilities, for the cases in it.
# Run from the repository's root. Each fit is `options` for Covary and `lavaan` for sem().
suppressMessages({library(lavaan); library(semTools); library(jsonlite)})
path <- "tests/analyses/comparison/answers.json"
cases <- read_json(path)

fit_of <- function(case, own = list()) {
  data <- head(read.csv(case$data), case$rows)
  arguments <- c(list(model = paste(case$model, own$more, sep = "\n"), data = data, group = case$group_by),
                 lapply(c(case$lavaan, own$lavaan), unlist))
  suppressWarnings(do.call("sem", arguments))
}

differences <- function(case) {
  fits <- lapply(case$fits, function(own) fit_of(case, own))
  lapply(setNames(nm = unlist(case$methods)), function(method) {
    theirs <- if (method == "likelihood_ratio") "default" else gsub("_", ".", method)
    sapply(seq_along(fits)[-1], function(k) {
      lavTestLRT(fits[[k - 1]], fits[[k]], method = theirs)[["Chisq diff"]][2]
    }, simplify = FALSE)
  })
}

scores <- function(case) {
  fit <- fit_of(case)
  lapply(setNames(nm = unlist(case$methods)), function(method) {
    theirs <- if (is.null(case$lavaan$ordered)) method else "EBM"
    found <- lavPredict(fit, method = theirs)
    numbers <- unlist(lavInspect(fit, "case.idx"))
    if (is.list(found)) found <- do.call(rbind, found)
    shown <- match(unlist(case$shown), numbers)
    lapply(setNames(nm = lavNames(fit, "lv")), function(name) unname(found[shown, name]))
  })
}

reliabilities <- function(case) {
  found <- suppressMessages(reliability(fit_of(case)))
  if (!is.list(found)) found <- list(found)
  ours <- c(omega2 = "omega", omega3 = "omega_observed", alpha = "alpha", alpha.ord = "alpha_ordinal", avevar = "ave")
  table <- do.call(cbind, found)
  kept <- intersect(names(ours), rownames(table))
  setNames(lapply(kept, function(name) I(unname(table[name, ]))), ours[kept])
}

answer <- list(comparisons = differences, scores = scores, reliability = reliabilities)
lines <- sapply(names(cases), function(name) {
  case <- cases[[name]]
  case$answer <- answer[[case$kind]](case)
  sprintf('"%s": %s', name, toJSON(case, auto_unbox = TRUE, digits = I(7), na = "null"))
})
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), path)
