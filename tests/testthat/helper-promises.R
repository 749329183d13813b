# The package's S3 methods: the generic's `name`, the `class`, and the `method` itself.
registered_methods <- function() {
  table <- getNamespaceInfo("maxmix", "S3methods")
  methods <- data.frame(name = unlist(table[, 1L]), class = unlist(table[, 2L]))
  methods$method <- mget(unlist(table[, 3L]), asNamespace("maxmix"))
  methods[order(methods$name, methods$class, method = "radix"), ]
}

# What `fit$name` gives. A field that is a function stands for its value at one argument.
field_value <- function(fit, name) {
  value <- do.call(`$`, list(fit, name))
  if (!is.function(value)) return(value)
  if (name %in% c("nllh", "lik.fun")) value(1.01 * fit$fitted.values) else value(c(3, 20))
}

# The fits that version 0.1.0 saved, with their `fields`, `predictions` and `inputs`.
released_fits <- function() {
  first <- readRDS(testthat::test_path("fixtures", "format-1.rds"))
  saved <- readRDS(testthat::test_path("fixtures", "fits-0.1.0.rds"))
  saved$fits <- c(first$fits, first$others["f_lambda"], saved$fits)
  saved$predictions <- c(first$predictions, saved$predictions)
  saved
}

# Searches stop within a small part of a standard error of the optimum, each at its own point.
expect_same_estimates <- function(fit, fields) {
  old <- fields$fitted.values
  testthat::expect_named(coef(fit), names(old))
  room <- pmax(1e-3 * abs(old), 0.01 * c(fields$std.err, NA)[names(old)], 1e-12, na.rm = TRUE)
  testthat::expect_lt(max(abs(coef(fit) - old) / room), 1)
}
