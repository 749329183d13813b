bootstrap_share_test <- function(fit, a0, statistic, margins, count, checkpoint) {
  if (!is.null(fit$block)) {
    warn("`fit` has blocks of dependent rows, but the bootstrap draws independent ones, so the",
         "p-value may be too small. The test of an `a0` inside (0, 1) without `B` allows for them.",
         kind = "test")
  }
  measure <- share_measure(fit, a0, statistic, margins)
  observed <- measure(fit$data)
  study <- run_replicates(count, share_replicate(measure, observed$null), "Bootstrap", checkpoint,
                          list(fit = fit[c("data", "coord", "param")], a0 = a0,
                               statistic = statistic, margins = margins))
  replicates <- unlist(study$values)
  list(statistic = stats::setNames(observed$statistic, c(LR = "LR", Z = "Z_a")[statistic]),
       parameter = c(B = length(replicates)),
       p.value = (1 + sum(abs(replicates) >= abs(observed$statistic))) / (1 + length(replicates)),
       replicates = replicates, failures = study$failures,
       method = sprintf("Parametric bootstrap %s test of the max-stable share",
                        c(LR = "likelihood ratio", Z = "Z")[statistic]))
}

share_replicate <- function(measure, null) {
  force(list(measure, null))
  function(i) measure(simulated_values(null))$statistic
}

# A function of data like the fit's, which gives their `statistic` and their `null` fit. The test is
# valid because the data and every replicate go through it alike: it uses none of the estimates.
share_measure <- function(fit, a0, statistic, margins) {
  force(list(fit, a0, statistic, margins))
  function(values) {
    problem <- fit_problem(fit, values = values, control = list(search = TRUE, std.err = FALSE))
    null <- restricted_fit(problem, c(a = a0))
    top <- if (a0 %in% 0:1) leave_end(problem, null, a0) else fit_pairwise(problem)
    gain <- top$logLik - null$logLik
    value <- if (gain < 0.1 * negligible_gain(fit)) {
      0
    } else if (statistic == "LR") {
      2 * gain
    } else {
      share_z(problem, top, a0, margins)
    }
    list(statistic = value, null = null)
  }
}

share_z <- function(problem, top, a0, margins) {
  shift <- top$param[["a"]] - a0
  if (top$param[["a"]] %in% 0:1) return(sign(shift) * Inf)
  error <- share_error(fit_at(problem, top$fitted.values), margins)
  # Where the likelihood is flat in `a`, its error is as good as infinite.
  if (is.na(error)) 0 else shift / error
}

# The best mixture that a short search finds from `null`, the fit at a = 0 or 1. The part that comes
# in may reach further than the other or less far, and each case has its own maximum.
leave_end <- function(problem, null, a0) {
  other <- restricted_fit(problem, c(a = 1 - a0))
  power <- vapply(model_rules(problem$model), `[[`, 0, "power")[-1L]
  entering <- endsWith(names(power), if (a0 == 1) ".y" else ".x")
  centre <- replace(null$param, names(power)[entering], other$param[names(power)[entering]])
  centre[["a"]] <- 0.2 + 0.6 * a0
  free <- c("a", names(null$fitted.values))
  climb <- function(start, steps) {
    problem$control[c("search", "maxit", "tolerance")] <- list(FALSE, steps, 1e-2)
    fit_pairwise(problem, start[free])
  }
  highest <- function(fits) fits[[which.max(vapply(fits, `[[`, 0, "logLik"))]]
  best <- highest(lapply(list(c(0.8, 4), c(1.3, 0.4)), function(stretch) {
    centre[names(power)] <- centre[names(power)] * stretch[1L + entering]^power
    climb(centre, 8L)
  }))
  if (best$convergence != "successful") best <- climb(best$param, 20L)
  highest(list(best, other))
}
