# Runs the installed package's tests, or those in the files that match the argument.
filter <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat", filter = if (length(filter)) filter, package = "maxmix",
  load_package = "installed", reporter = "check", stop_on_failure = FALSE
))
seconds <- sort(tapply(results$real, results$file, sum), decreasing = TRUE)
cat("Slowest:", toString(utils::head(sprintf("%s %.0f s", names(seconds), seconds), 5L)), "\n")
# `error` misses an error that is not a test's last result, so the results themselves are read.
is_broken <- function(result) inherits(result, c("expectation_failure", "expectation_error"))
failed <- results$error | vapply(results$result, function(all) any(vapply(all, is_broken, NA)), NA)
skipped <- results$skipped & !failed
cat(sprintf("R tests: %d passed, %d failed, %d skipped\n", sum(!failed & !skipped), sum(failed),
            sum(skipped)))
quit(status = as.integer(any(failed)))
