# Parametric bootstraps of statistics whose laws hardly depend on the parameters. Each replicate has
# the data's gaps and ties, its margins estimated again, and errors of its own.

# A row for each of `count` replicates: by how many of its own errors each estimate misses the
# fit's.
estimate_pivots <- function(fit, count) {
  if (!can_simulate(fit)) {
    abort("`method` is \"bootstrap\", but the fit has no process to simulate from.",
          "Use another `method`, or `bootstrap_fit()`.", kind = "method")
  }
  do.call(rbind, run_replicates(count, pivot_replicate(fit), "Bootstrap")$values)
}

pivot_replicate <- function(fit) {
  fit$control$tolerance <- max(fit$control$tolerance, if (!is.null(fit[["logLik"]])) 1e-3)
  function(i) {
    top <- bootstrap_refit(fit, NULL, std.err = TRUE)
    estimate_pivot(comparable_estimates(top, fit), top$std.err, fit$fitted.values, fit)
  }
}

# An estimate on a bound has no error, and is measured in the fit's.
estimate_pivot <- function(estimates, errors, truth, fit) {
  moves <- mapply(parameter_move, estimates, truth, fit_parameters(fit)[names(estimates)])
  ifelse(is.na(errors), (estimates - truth) / fit$std.err, -moves / errors)
}

bootstrap_reach <- function(quantity, weights, error, tails) {
  pivots <- quantity$pivots
  lost <- colMeans(is.na(pivots)) > 0.1 & !is.na(error)
  if (any(lost)) {
    warn("In over a tenth of the bootstrap's replicates the data did not determine",
         "{backticked(colnames(pivots)[lost])}, so those limits may be too close.",
         "Fix a parameter, or use a simpler model.", kind = "bootstrap")
  }
  -t(apply(pivots, 2L, stats::quantile, rev(tails), na.rm = TRUE, names = FALSE, type = 6L))
}

check_replicates <- function(count, level) {
  count <- check_count(count, 1L, "B")
  if ((count + 1) * (1 - level) / 2 < 1 - 1e-8) {
    warn("{count} replicates are too few for a {percent_labels(level)} interval, which is then too",
         "short. Raise `B`.", kind = "bootstrap")
  }
  count
}

# A replicate's log-likelihood is needed to far less precision than a fit's estimates.
replicate_problem <- function(fit, values, ...) {
  fit_problem(fit, values = values,
              control = list(tolerance = max(fit$control$tolerance, 1e-3), ...))
}

# Data from `null`, whose share is inside (0, 1): their `problem`, and the `top` that is climbed to.
climb_from_null <- function(fit, null) {
  problem <- replicate_problem(fit, replicate_data(null), search = FALSE, std.err = TRUE)
  list(problem = problem, top = solve_problem(problem, null$values[names(fit$fitted.values)]))
}

# NA if `a` has none.
share_error <- function(fit, margins) {
  open_parameters(fit)
  sqrt(stats::vcov(fit, margins = margins)["a", "a"])
}

# The factor c: at the estimate if `a` has an error there, and otherwise at the null fit.
share_scale <- function(fit, null, problem, margins) {
  if (is.na(share_error(fit, margins))) {
    fit <- fit_at(problem, null$values[names(fit$fitted.values)])
  }
  variances <- tested_variances(treat_margins(fit, margins), unit_rows("a"))
  if (is.null(variances)) {
    abort("The likelihood has no curvature in `a`, at the estimate or at `a0`, by which to scale",
          "the test.", "Fix a parameter of a part, or use simpler parts.", kind = "test")
  }
  variances$inflation
}

# The scaled likelihood ratio for the share of `null`, in data that are drawn from it.
ratio_replicate <- function(fit, null, margins = "estimated") {
  force(list(fit, null, margins))
  function(i) {
    drawn <- climb_from_null(fit, null)
    held <- restricted_fit(drawn$problem, null$values["a"], null$fitted.values)
    gain <- max(drawn$top$logLik - held$logLik, 0)
    2 * gain / share_scale(drawn$top, held, drawn$problem, margins)
  }
}

# Whether the likelihood ratio for these parameters takes its law from `count` replicates.
ratio_is_bootstrapped <- function(fit, names, count) {
  check_count(count, 0L, "B") > 0L && identical(names, "a") && can_simulate(fit) &&
    is.null(fit$uncertainty[["known"]])
}

# The scaled likelihood ratio beyond which a value of the parameter `name` is rejected.
critical_ratio <- function(fit, name, level, count, seed) {
  if (!ratio_is_bootstrapped(fit, name, count) || fit$values[["a"]] %in% 0:1) {
    return(stats::qf(level, 1, ratio_df(fit)))
  }
  ratios <- with_own_stream(seed, run_replicates(count, ratio_replicate(fit, fit), "Bootstrap"))
  stats::quantile(unlist(ratios$values), level, names = FALSE, type = 6L)
}

# The last whole set is kept, since users ask for one interval after another.
seeded_pivots <- local({
  last <- NULL
  function(fit, count, seed) {
    key <- list(unclass(fit), count, seed)
    if (!is.null(seed) && identical(last$key, key)) return(last$pivots)
    pivots <- with_own_stream(seed, estimate_pivots(fit, count))
    last <<- if (nrow(pivots) == count) list(key = key, pivots = pivots)
    pivots
  }
})
