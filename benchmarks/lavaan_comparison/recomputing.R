# What lavaan does not offer, built from its own derivatives, weights and Gamma:
# score tests through the sandwich, and least squares with groups weighted by N - 1 throughout.

# lavaan 0.7 renamed these internal functions.
since_0_7 <- packageVersion("lavaan") >= "0.7"
renamed <- function(old, new) getFromNamespace(if (since_0_7) new else old, "lavaan")
unrestricted_information <- renamed("lav_model_h1_information_expected", "lav_model_h1_info_expected")
unrestricted_score_products <- renamed("lav_model_h1_information_firstorder", "lav_model_h1_info_firstorder")

# The information that one normal case has about the distinct covariances, after the means if `means` is true.
normal_information <- function(Sigma, means = FALSE) {
  D <- lav_matrix_duplication(nrow(Sigma))
  covariances <- crossprod(D, kronecker(solve(Sigma), solve(Sigma)) %*% D) / 2
  if (means) lav_matrix_bdiag(solve(Sigma), covariances) else covariances
}

is_least_squares <- function(fit) lavInspect(fit, "options")$estimator %in% c("GLS", "WLS", "DWLS", "ULS")
is_robust <- function(fit) startsWith(lavInspect(fit, "options")$se, "robust")

# The moments' derivatives. Under ML with complete data, one that moves the moments of fixed predictors is replaced by
# the one that holds them and moves the other variables' regression on them as much.
conditional_jacobians <- function(fit, wider) {
  jacobians <- lavTech(wider, "delta")
  if (is_least_squares(fit) || lavInspect(fit, "options")$missing == "ml") return(jacobians)
  Map(function(jacobian, held, implied) {
    kept <- diag(held) > 0
    whole <- normal_information(implied$cov, means = !is.null(implied$mean))
    jacobian[kept, ] <- solve(whole[kept, kept], whole[kept, ] %*% jacobian)
    jacobian * kept
  }, jacobians, unrestricted_information(fit), lavTech(fit, "implied"))
}

# For the whole sample, over the parameters of `wider`: the gradient g of F / 2, its information H and its variance M.
score_moments <- function(fit, wider = fit) {
  sizes <- lavInspect(fit, "ntotal") * unlist(fit@SampleStats@group.w) - is_least_squares(fit)
  total <- function(f, ...) Reduce(`+`, Map(`*`, sizes, Map(f, ...)))
  jacobians <- conditional_jacobians(fit, wider)
  weights <- if (is_least_squares(fit)) lavTech(fit, "wls.v") else unrestricted_information(fit)
  weighted <- Map(`%*%`, weights, jacobians)
  H <- total(crossprod, weighted, jacobians)
  g <- if (is_least_squares(fit)) {
    total(crossprod, weighted, Map(`-`, lavTech(fit, "wls.est"), lavTech(fit, "wls.obs")))
  } else {
    sum(sizes) * lavTech(wider, "gradient")
  }
  M <- if (!is_robust(fit)) {
    H
  } else if (lavInspect(fit, "options")$se %in% c("robust.sem", "robust.cluster.sem")) {
    total(function(x, gamma) crossprod(x, gamma %*% x), weighted, lavTech(fit, "gamma"))
  } else {
    total(function(x, scores) crossprod(x, scores %*% x), jacobians, unrestricted_score_products(fit))
  }
  list(g = c(g), H = H, M = M)
}

active_constraints <- function(fit) {
  rows <- fit@Model@con.jac
  rows[setdiff(seq_len(nrow(rows)), attr(rows, "inactive.idx")), , drop = FALSE]
}

# The inverse of H in the directions that the constraints leave open.
confined_inverse <- function(fit, H) {
  rows <- active_constraints(fit)
  Z <- if (nrow(rows)) MASS::Null(t(rows)) else diag(nrow(H))
  Z %*% solve(crossprod(Z, H %*% Z), t(Z))
}

# Tests of the columns of `directions`, each made orthogonal in H to the model's own parameters, which are at `own`.
# One that then moves nothing has a statistic of 0.
directed_tests <- function(fit, moments, directions, own) {
  V <- confined_inverse(fit, moments$H[own, own])
  directions[own, ] <- directions[own, ] - V %*% moments$H[own, ] %*% directions
  slope <- c(moments$g %*% directions)
  size <- function(matrix) colSums(directions * (matrix %*% directions))
  list(statistic = ifelse(size(moments$H) < 1e-8, 0, slope^2 / size(moments$M)), change = -slope / size(moments$H))
}

# lavaan's table of modification indices, with new statistics. Under ML its expected changes stay.
recomputed_additions <- function(fit, table) {
  key <- function(rows) paste(if (is.null(rows$group)) 1 else rows$group, rows$lhs, rows$op, rows$rhs)
  known <- !is.na(table$mi)
  if (!any(known)) return(table)
  added <- data.frame(table[known, c("lhs", "op", "rhs")], group = if (is.null(table$group)) 1L else table$group[known])
  added <- transform(added, block = group, free = 1L, user = 10L, start = 0)
  wider <- lavaan:::lav_object_extended(fit, added, TRUE, TRUE) # without duplicates, and with every row free
  rows <- parTable(wider)
  position <- function(places) rows$free[match(key(places), key(rows))]
  moments <- score_moments(fit, wider)
  directions <- diag(length(moments$g))[, position(added), drop = FALSE]
  tests <- directed_tests(fit, moments, directions, position(subset(parTable(fit), free > 0)))
  table$mi[known] <- tests$statistic
  if (is_least_squares(fit)) {
    table$sepc.all[known] <- table$sepc.all[known] * tests$change / table$epc[known]
    table$epc[known] <- tests$change
  }
  table
}

# The statistic for each equality: along a direction that breaks it and keeps the others.
recomputed_releases <- function(fit) {
  moments <- score_moments(fit)
  directed_tests(fit, moments, MASS::ginv(active_constraints(fit)), seq_along(moments$g))$statistic
}

# A least-squares fit whose errors weight each group by N - 1.
with_recomputed_errors <- function(fit) {
  moments <- score_moments(fit)
  V <- confined_inverse(fit, moments$H)
  fit@vcov$vcov <- V %*% moments$M %*% V
  fit@ParTable$se <- lavaan:::lav_model_vcov_se(fit@Model, fit@ParTable, fit@vcov$vcov)
  fit
}

active_inequalities <- function(fit) {
  length(setdiff(attr(fit@Model@con.jac, "cin.idx"), attr(fit@Model@con.jac, "inactive.idx")))
}

# lavaan's fit indices, with the scaled and robust ones on `more` degrees of freedom. The traces stay as they are.
recounted_indices <- function(fit, more) {
  indices <- as.list(fitMeasures(fit))
  if (more == 0) return(indices)
  at <- Position(function(test) !is.null(test$scaling.factor), fit@test)
  test <- fit@test[[at]]
  df <- test$df + more
  shift <- 0
  if (test$test == "scaled.shifted") {
    trace <- test$scaling.factor * (test$df - sum(test$shift.parameter))
    test$scaling.factor <- test$scaling.factor * sqrt(test$df / df)
    shift <- test$shift.parameter <- df - trace / test$scaling.factor
  } else {
    test$scaling.factor <- test$scaling.factor * test$df / df
  }
  test$stat <- fit@test[[1]]$stat / test$scaling.factor + shift
  test$pvalue <- pchisq(test$stat, df, lower.tail = FALSE)
  indices <- recounted_robust(indices, fit, more)
  test$df <- fit@test[[1]]$df <- df
  fit@test[[at]] <- test
  scaled <- grep("scaled|scaling", names(indices), value = TRUE)
  modifyList(indices, as.list(fitMeasures(fit))[scaled])
}

# The robust TLI and RMSEA among `indices` divide the same misfit by `more` degrees of freedom than the fit's.
recounted_robust <- function(indices, fit, more) {
  if (more == 0) return(indices)
  share <- fit@test[[1]]$df / (fit@test[[1]]$df + more)
  for (name in grep("^tli[._]robust$", names(indices))) indices[[name]] <- 1 - (1 - indices[[name]]) * share
  for (name in grep("^rmsea[._]robust$", names(indices))) indices[[name]] <- indices[[name]] * sqrt(share)
  indices
}

# Delta-method errors of every row of the table, those that lavaan derives from the others included.
derived_errors <- function(fit) {
  values <- function(x) lav_model_get_parameters(lav_model_set_parameters(fit@Model, x), type = "user")
  jacobian <- lav_func_jacobian_simple(values, lav_model_get_parameters(fit@Model), h = 1e-7)
  data.frame(parTable(fit)[c("group", "lhs", "op", "rhs")], se = sqrt(rowSums((jacobian %*% fit@vcov$vcov) * jacobian)))
}

# The robust indices of ordinal items, from the ML function of the polychorics. The correction is tr(C R Gamma R'),
# where R turns the errors of all statistics, thresholds too, into residuals of the correlations.
ordinal_robust_indices <- function(fit) {
  sizes <- lavInspect(fit, "nobs")
  diagonal <- function(blocks, factors) lav_matrix_bdiag(Map(`*`, blocks, factors))
  W <- diagonal(lavTech(fit, "wls.v"), sizes - 1)
  gamma <- diagonal(lavTech(fit, "gamma"), 1 / (sizes - 1))
  J <- do.call(rbind, lavTech(fit, "delta"))
  R <- diag(nrow(J)) - J %*% confined_inverse(fit, crossprod(J, W %*% J)) %*% crossprod(J, W)
  sample <- lapply(lavTech(fit, "sampstat"), `[[`, "cov")
  implied <- lapply(lavTech(fit, "implied"), `[[`, "cov")
  thresholds <- lengths(lapply(lavTech(fit, "sampstat"), `[[`, "th"))
  misfit <- function(implied, R) {
    C <- Map(function(P, count) {
      information <- normal_information(P)
      off <- -lav_matrix_diagh_idx(nrow(P))
      lav_matrix_bdiag(matrix(0, count, count), information[off, off])
    }, implied, thresholds)
    F <- mapply(function(S, P) log(det(P) / det(S)) + sum(solve(P) * S) - nrow(P), sample, implied)
    sum(sizes * F) - sum(diagonal(C, sizes - 1) * (R %*% gamma %*% t(R)))
  }
  excess <- misfit(implied, R)
  ratio <- excess / misfit(lapply(sample, function(S) diag(nrow(S))), diag(nrow(J)))
  df <- fit@test[[1]]$df
  baseline_df <- sum(sapply(sample, function(S) choose(nrow(S), 2)))
  list(
    cfi_robust = 1 - max(ratio, 0),
    tli_robust = 1 - ratio * baseline_df / df,
    rmsea_robust = sqrt(length(sizes) * max(excess, 0) / (df * sum(sizes - 1)))
  )
}

# lavaan's robust indices under FIML, with its inner complete-data fit told that the predictors are not fixed.
free_predictor_robust_indices <- function(fit) {
  corrected <- lavaan:::lav_fit_fiml_corrected
  inner <- function(...) lavaan::lavaan(..., fixed.x = FALSE)
  environment(corrected) <- list2env(list(lavaan = inner), parent = asNamespace("lavaan"))
  version <- if (is_robust(fit)) "V3" else "V6"
  found <- if (since_0_7) corrected(fit, NULL, version) else corrected(fit, version)
  excess <- found$XX3 - found$c.hat3 * found$df3
  ratio <- excess / (found$XX3.null - found$c.hat3.null * found$df3.null)
  list(
    cfi_robust = 1 - max(ratio, 0),
    tli_robust = 1 - ratio * found$df3.null / found$df3,
    rmsea_robust = sqrt(lavInspect(fit, "ngroups") * max(excess, 0) / (found$df3 * lavInspect(fit, "ntotal")))
  )
}
