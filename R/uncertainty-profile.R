# The values that the adjusted likelihood ratio test keeps.
#' @export
profile_limits.maxmix_by_likelihood <- function(fit, parm, level, count, seed, ...) {
  t(vapply(parm, function(name) {
    variances <- profile_variances(fit, name)
    if (is.null(variances)) return(c(NA_real_, NA_real_))
    vapply(c(-1, 1) * sqrt(variances$robust[[1L]]), profile_limit, 0, fit = fit, name = name,
           inflation = variances$inflation,
           critical = sqrt(critical_ratio(fit, name, level, count, seed)))
  }, numeric(2L)))
}

# One end of an interval. `error` is the standard error, with the sign of the side. An interval that
# reaches the limit of the search is given the parameter's bound.
profile_limit <- function(error, fit, name, inflation, critical) {
  at <- profiler(fit)
  estimate <- fit$values[[name]]
  side <- 1L + (error > 0)
  limits <- parameter_limits(fit, name)
  highest <- -Inf
  on.exit(likelihood_ratio(fit, highest, name))
  # The root of the statistic is nearly linear, which suits the root finder.
  excess <- function(value, search = FALSE) {
    llik <- at(stats::setNames(value, name), search)[["llik"]]
    if (is.na(llik)) return(critical)
    highest <<- max(highest, llik)
    sqrt(2 * max(peak_loglik(fit, name) - llik, 0) / inflation) - critical
  }
  rugged <- is_mixture(asked_model(fit))
  inside <- c(estimate, -critical)
  for (stretch in 1.5^(0:30)) {
    value <- outwards(estimate, stretch * critical * error, limits$search)
    trial <- c(value, excess(value))
    if (trial[2L] > 0) {
      ends <- rbind(inside, trial)[order(c(inside[1L], value)), ]
      value <- stats::uniroot(excess, ends[, 1L], f.lower = ends[1L, 2L], f.upper = ends[2L, 2L],
                              tol = 1e-3 * min(abs(error), abs(diff(ends[, 1L]))))$root
      # Warm starts follow one ridge, and a mixture may have a higher one.
      trial <- c(value, if (rugged) excess(value, search = TRUE) else 0)
      if (trial[2L] > -0.02) return(value)
    }
    if (value == limits$search[side]) break
    inside <- trial
  }
  limits$domain[side]
}

# Where a parameter is valid, and the part of that in which it is sought.
parameter_limits <- function(fit, name) {
  rule <- fit_parameters(fit)[[name]]
  search <- rule$search * typical_distance(fit$pairs)^rule$power
  list(domain = c(rule$lower, rule$upper), search = search)
}

# A step from `estimate`, within `limits`; in proportion, if the parameter has to be positive.
outwards <- function(estimate, step, limits) {
  positive <- limits[1L] > 0 && estimate > 0
  value <- if (positive) estimate * exp(step / estimate) else estimate + step
  min(max(value, limits[1L]), limits[2L])
}

# `tested_variances()` of these parameters, with a warning if there are none.
profile_variances <- function(fit, names) {
  variances <- tested_variances(fit, unit_rows(names))
  if (!is.null(variances)) return(variances)
  warn("The likelihood has no curvature in {backticked(names)} at the estimate, so",
       "its profile cannot be adjusted. See the fit's `$notes`.", kind = "profile")
  NULL
}

# A function of named values to hold, which gives `llik` and the estimates there. It remembers its
# answers, and starts from the nearest.
profiler <- function(fit) {
  problem <- fit_problem(fit)
  free <- names(fit$fitted.values)
  known <- rbind(fit$fitted.values)
  function(held, search = FALSE) {
    gaps <- abs(t(known[, names(held), drop = FALSE]) - held)
    nearest <- which.min(colSums(gaps / pmax(apply(gaps, 1L, max), 1e-300)))
    from <- stats::setNames(known[nearest, ], free)
    top <- tryCatch(restricted_fit(problem, held, from, search),
                    maxmix_error_numerical = function(e) NULL)
    if (is.null(top)) return(c(llik = NA, replace(from * NA, names(held), held)))
    # A part that has no share leaves no good start for its parameters.
    if (!isTRUE(top$values["a"] %in% 0:1)) known <<- rbind(top$values[free], known)
    c(llik = peak_loglik(top, names(held)), top$values[free])
  }
}
