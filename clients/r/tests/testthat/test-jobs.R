test_that("an invariance job gives the ladder, its fits and a report", {
  result <- suppressWarnings(invariance(MODEL, schools(), group_by = "school", levels = c("configural", "scalar")))
  expect_near(result$steps$chisq, c(115.851344, 164.102831))
  expect_near(AIC(suppressWarnings(job(result$steps$fit_id[2]))), 7508.646511)
  expect_type(result$released$statistic, "double")
  expect_output(print(result), "scalar 164.103 60")
  expect_match(readLines(save_report(result, tempfile(fileext = ".txt"))), "164.10", all = FALSE)
})

test_that("a batch has tables across its members, and names those that failed", {
  result <- batch(MODEL, schools(), by = "school")
  expect_near(result$fit_indices$chisq, c(64.3091065, 51.5422374))
  expect_identical(batch_table(result, "groups")$n_obs, c(156, 145))
  expect_identical(names(batch_table(result, "wald_tests"))[c(1, 6)], c("fit_id", "statistic"))

  fits <- list(good = MODEL, boys = list(model = MODEL, subset = c(sex = 1)), bad = "f =~ x1 + x2 + nothing")
  expect_warning(result <- batch(data = schools(), fits = fits), "bad", class = "covary_failed_members")
  expect_near(result$fit_indices$chisq, c(85.3055218, 61.3946244, NA))
  expect_output(print(result), "bad +failed unknown_variable")
  expect_error(job(result$fits$fit_id[3]), "nothing", class = "covary_unknown_variable")
})

test_that("empty tables have the columns and types that the service declares", {
  schools_path()
  schemas <- get_json(connect(), "/openapi.json")$components$schemas
  parts <- c(schemas$FitResult$properties, schemas$InvarianceResult$properties)
  types <- c(string = "character", boolean = "logical", number = "double", integer = "double")
  first <- function(field) field$anyOf[[1]] %||% field
  for (name in names(Filter(function(part) identical(first(part)$type, "array"), parts))) {
    row <- schemas[[basename(first(parts[[name]])$items$`$ref`)]]
    # into_fixed_predictor is optional only because results of earlier versions lack it.
    sent <- intersect(names(row$properties), c(unlist(row$required), "into_fixed_predictor"))
    expected <- vapply(row$properties[sent], function(field) types[[first(field)$type]], "")
    expect_mapequal(vapply(as_table(list(), name), typeof, ""), expected)
  }
})
