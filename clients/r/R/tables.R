# Rows of JSON as data frames. JSON shows no columns for an empty table and no type for nulls, so they are listed here.

as_table <- function(rows, name, leading = character()) {
  columns <- unique(unlist(lapply(rows, names))) %||% c(leading, table_columns(name))
  table <- lapply(columns, function(column) as_column(lapply(rows, `[[`, column), column))
  # Elsewhere, `row` names a row of a matrix.
  if (name == "kurtosis_cases") table[columns == "row"] <- lapply(table[columns == "row"], as.double)
  list2DF(stats::setNames(table, columns), length(rows))
}

as_column <- function(cells, name) {
  present <- lengths(cells) > 0
  values <- unlist(cells)
  empty <- if (name %in% TEXT_COLUMNS) NA_character_ else if (name %in% LOGICAL_COLUMNS) NA else NA_real_
  if (is.null(values)) return(rep(empty, length(cells)))
  if (is.integer(values)) values <- as.double(values)
  values[ifelse(present, cumsum(present), NA_integer_)]
}

table_columns <- function(name) unlist(strsplit(TABLE_COLUMNS[names(TABLE_COLUMNS) == name], "\\s+"), use.names = FALSE)

LOGICAL_COLUMNS <- c(
  "active", "admissible", "below_bound", "converged", "held_equal", "into_fixed_predictor", "plain_fit", "recursive",
  "stable"
)

TEXT_COLUMNS <- c(
  "code", "column", "constraint", "error_code", "expression", "factor", "fit_id", "fit_name", "from", "group",
  "index", "interval", "item", "kind", "label", "latent", "level", "lhs", "matrix", "message", "method", "missing",
  "name", "op", "pointer", "reason", "reference", "rhs", "row", "set", "status", "stopped", "to", "variable"
)

TABLE_COLUMNS <- c(
  optima = "rank chisq hits admissible plain_fit",
  vcov = "row column covariance correlation",
  descriptives = "group variable n mean sd skewness kurtosis",
  kurtosis = "group mardia relative normalized mardia_kappa mean_scaled adjusted_mean_scaled mean_kappa
    least_squares_kappa lower_bound below_bound",
  kurtosis_cases = "group rank row frequency squared_distance contribution",
  determination = "group kind name n_variables value",
  stability = "group recursive coefficient stable",
  latent_moments = "group lhs op rhs estimate correlation",
  score_coefficients = "group latent variable coefficient",
  ranked_residuals = "group kind rank lhs op rhs value",
  starts = "name start estimate gradient",
  history = "iteration fit_function change decrement damping active_constraints",
  matrices = "group matrix row column estimate se std_lv std_all",
  communalities = "group variable communality uniqueness se",
  lm_sets = "set kind group lhs op rhs label statistic df pvalue epc epc_std into_fixed_predictor",
  patterns = "group pattern missing n_missing n_obs",
  coverage = "group lhs rhs n_obs coverage",
  reliability = "group factor n_items n_reversed omega omega_observed alpha alpha_ordinal ave",
  missing_indices = "index reason",
  parameters = "group lhs op rhs label name status estimate se z pvalue ci_lower ci_upper std_lv std_all
    std_all_se",
  groups = "label n_obs n_dropped chisq chisq_percent rmr srmr gfi nfi",
  constraints = "expression kind active multiplier",
  lm_tests = "group lhs op rhs kind label constraint statistic df pvalue epc epc_std into_fixed_predictor",
  wald_tests = "name statistic df pvalue",
  stepwise_wald = "group lhs op rhs label name step increment statistic df pvalue",
  effects = "group from to kind estimate se std_all std_all_se",
  r_squared = "group variable value",
  residuals = "group lhs op rhs observed implied raw normalized standardized",
  warnings = "code message",
  steps = "fit_id level chisq df cfi rmsea srmr aic bic chisq_diff df_diff pvalue_diff cfi_diff rmsea_diff
    method chisq_scaled cfi_scaled rmsea_scaled cfi_robust rmsea_robust cfi_scaled_diff
    rmsea_scaled_diff cfi_robust_diff rmsea_robust_diff",
  released = "group lhs op rhs level statistic pvalue pvalue_adjusted n_tests epc",
  searches = "level n_released stopped statistic pvalue_adjusted",
  latent_means = "level factor group reference estimate se z pvalue ci_lower ci_upper std",
  item_effects = "level item group reference dmacs dmacs_signed held_equal",
  fits = "fit_id name status",
  errors = "pointer line column message"
)
