profiled_parameters <- function(fit, chosen, count, arg) {
  chosen <- chosen_parameters(fit$fitted.values, chosen, arg)
  if (length(chosen) != count || anyDuplicated(chosen)) {
    abort("`{arg}` must name {count} of the estimated parameters.",
          "They are {some_of(names(fit$fitted.values), 15L)}.")
  }
  chosen
}

profile_grid <- function(fit, name, range, n, arg) {
  rule <- fit_parameters(fit)[[name]]
  if (is.null(range)) {
    reach <- c(-4, 4) * sqrt(stats::vcov(fit)[name, name])
    range <- moved_parameter(stats::coef(fit)[[name]], reach, rule)
    if (anyNA(range)) abort("`{name}` has no standard error to go by.", "Give `{arg}`.")
    range <- pmin(range, rule$upper)
  }
  if (!is.numeric(range) || length(range) != 2L || !all(is.finite(range)) ||
        range[1L] == range[2L]) {
    abort("`{arg}` must give two different finite numbers for `{name}`.")
  }
  if (!all(in_interval(range, rule$lower, rule$upper, rule$open))) {
    abort("`{arg}` goes beyond {format_interval(rule$lower, rule$upper, rule$open)}, where",
          "`{name}` lies.", kind = "parameter")
  }
  seq(min(range), max(range), length.out = n)
}

# The profile at each row of `points`, visited outwards from the estimate.
walk_profile <- function(fit, points) {
  at <- profiler(fit)
  spans <- apply(points, 2L, function(x) diff(range(x)))
  outwards <- order(colSums(abs(t(points) - fit$values[colnames(points)]) / spans))
  rows <- lapply(outwards, function(k) at(stats::setNames(points[k, ], colnames(points))))
  table <- do.call(rbind, rows)[order(outwards), , drop = FALSE]
  if (all(is.na(table[, "llik"]))) {
    abort("No value in the range gives a valid model.", "Choose one nearer the estimate.")
  }
  likelihood_ratio(fit, max(table[, "llik"], na.rm = TRUE), colnames(points))
  table
}
