# NULL if `count` is 0. Otherwise a function that gives a `test` the p-value of `count` statistics
# from `replicate()`. A checkpoint knows its test by the `fits` and `...`.
calibration <- function(count, checkpoint, fits, ...) {
  count <- check_count(count, 0L, "B")
  if (!count) return(NULL)
  basis <- function(fit) fit[c("data", "coord", "param", "pairs", "block")]
  inputs <- list(fit = lapply(fits, basis), ...)
  function(test, replicate) {
    study <- run_replicates(count, replicate, "Bootstrap", checkpoint, inputs)
    replicates <- unlist(study$values)
    reached <- sum(abs(replicates) >= abs(test$statistic))
    test$asymptotic.p.value <- test$p.value
    test[c("parameter", "p.value", "method", "replicates", "failures")] <- list(
      c(B = length(replicates)), (1 + reached) / (1 + length(replicates)),
      paste0(test$method, ", by parametric bootstrap"), replicates, study$failures
    )
    test
  }
}

inner_replicate <- function(fit, null, statistic, margins) {
  if (statistic == "LR") return(ratio_replicate(fit, null, margins))
  force(list(fit, null, margins))
  function(i) share_z(climb_from_null(fit, null)$top, null$values[["a"]], margins)
}

two_sample_replicate <- function(fits, nulls, margins) {
  force(list(fits, nulls, margins))
  function(i) share_difference(lapply(Map(climb_from_null, fits, nulls), `[[`, "top"), margins)$z
}

share_z <- function(top, a0, margins) {
  a <- top$values[["a"]]
  shift <- a - a0
  if (at_end(a)) return(if (at_end(a0) && abs(shift) < 0.5) 0 else sign(shift) * Inf)
  error <- share_error(top, margins)
  # Where the likelihood is flat in `a`, its error is as good as infinite.
  if (is.na(error)) 0 else shift / error
}

# A climb reaches an end only as a limit.
at_end <- function(a) min(a, 1 - a) < 1e-5

end_share_test <- function(fit, a0, statistic, margins, calibrate) {
  if (is.null(calibrate)) {
    abort("`B` is 0, but at `a0 = {a0}` no chi-squared law holds.", "Give `B`, such as 199.")
  }
  if (!is.null(fit$block) && !is_temporal(fit$specification)) {
    warn("`fit` has blocks of dependent rows, but the bootstrap draws independent ones, so the",
         "p-value may be too small. The test of an `a0` inside (0, 1) allows for them.",
         kind = "test")
  }
  measure <- end_measure(fit, a0, statistic, margins)
  observed <- measure(NULL)
  test <- list(
    statistic = stats::setNames(observed$statistic, c(LR = "LR", Z = "Z_a")[statistic]),
    method = paste(c(LR = "Pairwise likelihood ratio", Z = "Z")[statistic],
                   "test of the max-stable share")
  )
  calibrate(test, end_replicate(measure, observed$null))
}

end_replicate <- function(measure, null) {
  force(list(measure, null))
  function(i) measure(replicate_data(null))$statistic
}

# A function of data like the fit's, which gives their `statistic` and their `null` fit. The test is
# valid because the data and every replicate go through it alike: it uses none of the estimates.
end_measure <- function(fit, a0, statistic, margins) {
  force(list(fit, a0, statistic, margins))
  function(values) {
    problem <- replicate_problem(fit, values, search = TRUE, std.err = FALSE)
    null <- restricted_fit(problem, c(a = a0))
    top <- leave_end(problem, null, a0)
    gain <- top$logLik - null$logLik
    value <- if (gain < 0.1 * negligible_gain(fit)) {
      0
    } else if (statistic == "LR") {
      2 * gain
    } else {
      share_z(fit_at(problem, top$values[names(fit$fitted.values)]), a0, margins)
    }
    list(statistic = value, null = null)
  }
}

# The best mixture that a short search finds from `null`, the fit at a = 0 or 1. The part that comes
# in may reach further than the other or less far, and each case has its own maximum.
leave_end <- function(problem, null, a0) {
  other <- restricted_fit(problem, c(a = 1 - a0))
  table <- parameter_table(problem$model)
  power <- parameter_column(table, "power")[-1L]
  entering <- names(power) %in% idle_parameters(table, null$values)
  centre <- null$values
  centre[names(power)[entering]] <- other$values[names(power)[entering]]
  centre[["a"]] <- 0.2 + 0.6 * a0
  free <- c("a", names(null$fitted.values))
  climb <- function(start, steps) {
    problem$control[c("search", "maxit", "tolerance")] <- list(FALSE, steps, 1e-2)
    solve_problem(problem, start[free])
  }
  highest <- function(fits) fits[[which.max(vapply(fits, `[[`, 0, "logLik"))]]
  best <- highest(lapply(list(c(0.8, 4), c(1.3, 0.4)), function(stretch) {
    centre[names(power)] <- centre[names(power)] * stretch[1L + entering]^power
    climb(centre, 8L)
  }))
  if (best$convergence != "successful") best <- climb(best$values, 20L)
  highest(list(best, other))
}
