# Writes answers.json. Run from the repository's root: Rscript tests/languages/efa/answers.R
suppressMessages({library(GPArotation); library(lavaan); library(psych)})
set.seed(1)
data <- read.csv("examples/holzinger_swineford.csv")[paste0("x", 1:9)]
A <- unclass(factanal(data, 3, rotation = "none", control = list(opt = list(factr = 10)))$loadings)

array_of <- function(x) paste0("[", paste(sprintf("%.7f", x), collapse = ", "), "]")
matrix_of <- function(x) paste0("[", paste(apply(x, 1, array_of), collapse = ", "), "]")
answers <- character()
keep <- function(request, L, Phi = NULL, se = NULL, phi_se = NULL) {
  L <- unclass(L)
  if (is.null(Phi)) Phi <- diag(3)
  by_variance <- order(-diag(Phi %*% crossprod(L)))
  turn <- diag(sign(colSums(L)))[, by_variance]
  parts <- c(loadings = matrix_of(L %*% turn), correlations = matrix_of(t(turn) %*% Phi %*% turn))
  if (!is.null(se)) parts["loadings_se"] <- matrix_of(se[, by_variance])
  if (!is.null(phi_se)) parts["correlations_se"] <- matrix_of(phi_se[by_variance, by_variance])
  answers <<- c(answers, sprintf('{"request": {%s}, %s}', request, paste0('"', names(parts), '": ', parts, collapse = ", ")))
}
named <- function(name, weights = NULL, normalize = TRUE) {
  sprintf('"rotation": "%s", "rotation_weights": [%s], "normalize": %s', name, toString(weights), tolower(normalize))
}
rotated <- function(name, rotate, ..., weights = NULL, normalize = TRUE) {
  found <- rotate(A, ..., normalize = normalize, eps = 1e-6, maxit = 2000)
  keep(named(name, weights, normalize), found$loadings, found$Phi)
}

kappas <- c(quartimax = 0, biquartimax = 0.5 / 9, varimax = 1 / 9, equamax = 1.5 / 9, parsimax = 0.2, factorparsimax = 1)
for (name in names(kappas)) {
  rotated(name, cfT, kappa = kappas[[name]])
  rotated(paste0("ob", name), cfQ, kappa = kappas[[name]])
}
rotated("varimax", Varimax, normalize = FALSE)
rotated("orthomax", cfT, kappa = 3 / 9, weights = 3)
rotated("orthcf", cfT, kappa = 0.25, weights = c(3, 1))
rotated("oblicf", cfQ, kappa = 0.25, weights = c(3, 1))
rotated("orthgencf", quartimax, weights = c(0, 0, 0, -1))
rotated("obligencf", oblimin, gam = -1, weights = c(1, 9, -1, -9))
rotated("quartimin", quartimin, normalize = FALSE)
rotated("biquartimin", oblimin, gam = 0.5)
rotated("oblimin", oblimin, gam = -0.5, weights = -0.5)
rotated("geomin", geominQ)
rotated("geomin", geominQ, delta = 0.1, weights = 0.1, normalize = FALSE)
# promax() stops its varimax step early, so hand it loadings that have already converged.
for (power in c(2.5, 4)) {
  found <- stats::promax(unclass(Varimax(A, normalize = TRUE, eps = 1e-6, maxit = 2000)$loadings), m = power)
  keep(named("promax", power), found$loadings, solve(crossprod(found$rotmat)))
}
keep('"rotation": "principal", "options": {"analyze": "correlation"}', A %*% eigen(crossprod(A))$vectors)
least <- fa(cor(data), 3, fm = "pa", rotate = "none", min.err = 1e-12, max.iter = 10000)
keep('"options": {"estimator": "OLS", "analyze": "correlation"}', Varimax(unclass(least$loadings), normalize = TRUE, eps = 1e-6)$loadings)
axes <- principal(cor(data), 3, rotate = "none")
keep('"component": true, "options": {"estimator": "OLS", "analyze": "correlation"}', Varimax(unclass(axes$loadings), normalize = TRUE, eps = 1e-6)$loadings)

# Loadings in the variables' units, with their errors. lavaan's conditions for normalized or standardized rows leave
# out the factor correlations, so those cases are checked by refitting instead.
for (name in c("varimax", "quartimin", "geomin")) for (normalize in c(if (name == "varimax") TRUE, FALSE)) {
  settings <- list(row.weights = if (normalize) "kaiser" else "none", geomin.epsilon = 0.01, gpa.tol = 1e-6, rstarts = 0, std.ov = FALSE)
  fit <- efa(data, nfactors = 3, rotation = name, rotation.args = settings, output = "lavaan")
  found <- parameterEstimates(fit)
  loadings <- found[found$op == "=~", ]
  pairs <- found[found$op == "~~" & found$lhs != found$rhs, ]
  phi_se <- matrix(0, 3, 3)
  phi_se[lower.tri(phi_se)] <- pairs$se
  keep(
    paste0(named(name, NULL, normalize), ', "standardize": false, "options": {"likelihood": "normal"}'),
    matrix(loadings$est, 9), unclass(lavInspect(fit, "cor.lv")), matrix(loadings$se, 9), phi_se + t(phi_se)
  )
}
writeLines(c("[", paste(answers, collapse = ",\n"), "]"), "tests/languages/efa/answers.json")
