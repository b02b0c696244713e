# Rows of JSON as data frames. JSON shows no columns for an empty table and no type for nulls, so schema.R has them.

as_table <- function(rows, name, leading = character()) {
  columns <- unique(unlist(lapply(rows, names))) %||% c(leading, TABLE_COLUMNS[[name]])
  table <- lapply(columns, function(column) as_column(lapply(rows, `[[`, column), column))
  # Elsewhere, `row` names a row of a matrix.
  if (name == "kurtosis_cases") table[columns == "row"] <- lapply(table[columns == "row"], as.double)
  list2DF(stats::setNames(table, columns), length(rows))
}

as_column <- function(cells, name) {
  present <- lengths(cells) > 0
  values <- unlist(cells)
  if (is.null(values)) return(rep(missing_value(name), length(cells)))
  if (is.integer(values)) values <- as.double(values)
  values[ifelse(present, cumsum(present), NA_integer_)]
}

# Beside the fits' own columns, a batch's tables have fit_name, error_code and converged.
missing_value <- function(column) {
  if (column %in% c(TEXT_COLUMNS, "fit_name", "error_code")) return(NA_character_)
  if (column %in% c(LOGICAL_COLUMNS, "converged")) NA else NA_real_
}
