#' Joint and conditional exceedance probabilities
#'
#' The chance that all (or any) of `sites` exceed a threshold in the same row, perhaps `given` that
#' other sites do. For one site given another this is equation (4.9) of Abu-Awwad (2019). Here a
#' max-stable and an inverted model differ most: as the threshold rises, the conditional chance
#' settles at \eqn{\chi} in one and falls to zero in the other.
#'
#' Up to two places are answered exactly, however rare the event. More are answered from `nsim`
#' exact simulations, and the Monte Carlo error is included in the standard error.
#'
#' A threshold that is given as a `period` needs no margins, so any fit can answer at any place. One
#' that is given as a `value` needs margins there; see [return_level()].
#'
#' A row is a block of time, so "in the same row" need not mean in the same storm. With daily rows
#' and a `block.size`, probabilities are per day, and periods are those of the blocks' maxima.
#'
#' A [fitflambda()] fit answers by (4.9), with its curves interpolated between the bins. They know
#' only two places, no further apart or closer than its pairs, whose thresholds are equally rare. So
#' give one `period` for both, or a `value` if the margins are unit Frechet. The error comes from
#' the fit's bootstrap; without one the limits are `NA`. They leave out the error of interpolating,
#' so with few bins they are somewhat too close.
#'
#' @section Intervals:
#' Errors in the dependence and in the margins both count, with their correlation. Where an
#' estimator does not give that correlation, the worst is assumed.
#'
#' One place's limits are the chances at which `value` is a limit of its [return_level()], so the
#' two agree, also beyond the end of a bounded tail. For a joint event each place moves towards its
#' own limit, by its correlation with the event's error on the logit scale, and the dependence
#' adds its share. The limits of `joint_return_level()` invert those of `exceedance()`. Shang, Yan
#' and Zhang (2015) draw parameters at random from their normal law instead.
#'
#' @inheritParams return_level
#' @param fit A fit that has a model of dependence.
#' @param sites,given Places, in any form that `newdata` takes in [return_level()]. The condition is
#'   that every one of `given` exceeds its threshold.
#' @param value,period The thresholds: either in the units of the data, or as each place's own
#'   return period. Each element of a vector is one question, with that threshold at every place.
#'   Each row of a matrix is one question, with a column for each of `sites` and then for each of
#'   `given`. For `joint_return_level()`, `period` is the return period of the joint event.
#' @param years Return periods in years, in the place of `period`; see [return_level()].
#' @param lag For two places and a space-time fit, the steps by which the second of `sites` follows
#'   the first, or by which `sites` follows `given`.
#' @param event Whether `"all"` of `sites` must exceed, or `"any"` one.
#' @param level The confidence level.
#' @param nsim The number of simulations, for more than two places.
#' @return A data frame with a row per question: `value` or `period`, then `estimate`, `std.err`,
#'   `lower` and `upper`. A simulated probability also has its Monte Carlo error, `mc.err`.
#'
#'   `exceedance()` estimates a probability per row. `joint_return_level()` estimates the one level
#'   that all (or any) of `sites` exceed in the same row once in `period` years.
#' @references Shang, H., Yan, J. and Zhang, X. (2015) A two-step approach to model precipitation
#'   extremes in California based on max-stable and marginal point processes. *Annals of Applied
#'   Statistics* 9, 452-473.
#' @examples
#' fit <- fitmaxmix(rainsim, margins = "gev")
#' exceedance(fit, 1:2, value = c(60, 80))
#' exceedance(fit, 1, given = 2, years = c(1, 10, 100))
#' exceedance(fit, 1:4, value = 80, event = "any", nsim = 5000)
#' joint_return_level(fit, 1:2, years = 50)
#' @export
exceedance <- function(fit, sites, value = NULL, period = NULL, given = NULL,
                       event = c("all", "any"), level = 0.95, per.year = NULL, nsim = 1e5,
                       ..., years = NULL, lag = 0) {
  check_dots(list(...), others = names(formals()))
  if (is.null(value) == is.null(period %||% years)) {
    abort("Exactly one of `value`, `period` and `years` is needed.",
          "Give thresholds in the units of the data, or as return periods.")
  }
  question <- joint_question(fit, sites, given, event, nsim, !is.null(value), lag)
  y <- NULL
  if (is.null(value)) {
    asked <- read_period(fit, period, years, per.year, !is.null(period))
    chances <- threshold_rows(asked$chance, question$size, asked$arg)
  } else {
    y <- threshold_rows(value, question$size, "value")
    ends <- record_ends(question$margins)
    outside <- if (!is.null(ends)) rowSums(t(y) < ends[1L, ] | t(y) >= ends[2L, ]) > 0
    if (any(outside)) {
      beyond_record(paste("At site", some_of(site_names(fit$data)[question$margins$site[outside]]),
                          "`value` lies at the end of or"))
    }
    chances <- own_chances(question, y)
  }
  if (isTRUE(question$diagonal)) check_diagonal(fit, chances, y)
  check_above_threshold(fit, chances, joint = question$size > 1L)
  check_event_counts(question$law(chances), chances)
  answer <- event_interval(question, chances, y, level)
  cbind(as.data.frame(if (is.null(value)) asked["period"] else list(value = value)),
        answer[c(1:4, if (question$simulated) 5L)])
}

#' @rdname exceedance
#' @export
joint_return_level <- function(fit, sites, period = 100, event = c("all", "any"), level = 0.95,
                               per.year = NULL, nsim = 1e5, ..., years = NULL) {
  check_dots(list(...), others = names(formals()))
  question <- joint_question(fit, sites, NULL, event, nsim, with_margins = TRUE)
  if (isTRUE(question$diagonal)) need_process(fit)
  asked <- read_period(fit, period, years, per.year, !missing(period))
  target <- stats::qlogis(c(asked$chance))
  everywhere <- function(y) matrix(y, length(y), question$size)
  span <- common_span(question, c(asked$chance), level)
  estimate <- rising_root(function(y) {
    target - event_logit(question$law, own_chances(question, everywhere(y)))
  }, span[, 2L], span[, 3L], 30L)
  if (!all(is.finite(estimate))) {
    if (!is.null(record_ends(question$margins))) beyond_record("The joint return level lies")
    abort("No level has the chance that the return period asks for.",
          "Raise `nsim`, or ask about another period.", kind = "simulation")
  }
  chances <- own_chances(question, everywhere(estimate))
  check_above_threshold(fit, chances, joint = question$size > 1L)
  check_event_counts(question$law(chances), chances)
  # A limit is the level at which the chance's own limit is the one asked for.
  upper <- rep(c(FALSE, TRUE), each = length(target))
  limits <- matrix(ncol = 2L, rising_root(function(y) {
    y <- everywhere(y)
    ends <- event_interval(question, own_chances(question, y), y, level)
    target - stats::qlogis(ifelse(upper, ends$upper, ends$lower))
  }, c(span[, 1L], estimate), c(estimate, span[, 4L]), 10L))
  limits <- cbind(pmin(limits[, 1L], estimate), pmax(limits[, 2L], estimate))
  error <- (limits[, 2L] - limits[, 1L]) / (2 * stats::qt((1 + level) / 2, question$directions$df))
  data.frame(period = c(asked$period), estimate, std.err = replace(error, is.infinite(error), NA),
             lower = limits[, 1L], upper = limits[, 2L])
}

threshold_rows <- function(x, size, arg) {
  if (!is.numeric(x) || !length(x) || !all(is.finite(x))) {
    abort("`{arg}` must be finite numbers, not {describe(x)}.")
  }
  if (is.matrix(x) && ncol(x) != size) {
    abort("`{arg}` has {ncol(x)} column{?s}, but there are {size} places.",
          "Give a column for each of `sites`, and then for each of `given`.")
  }
  matrix(as.double(x), NROW(x), size)
}

# Four columns, between the middle two of which lies the level that all or any of the places exceed
# with this `chance`, and between the outer two its limits. They follow from Frechet's bounds.
common_span <- function(question, chance, level) {
  margins <- question$margins
  ends <- record_ends(margins)
  if (!is.null(ends)) {
    return(outer(rep(1, length(chance)), rep(c(max(ends[1L, ]), min(ends[2L, ])), each = 2L)))
  }
  t(vapply(chance, function(chance) {
    low <- interval(level_quantity(margins, 1 - (1 - chance) / (2 * question$size)), level)
    high <- interval(level_quantity(margins, chance / (4 * question$size)), level)
    least <- min(low$estimate, margins$record$values[, margins$site], na.rm = TRUE)
    c(min(least, low$lower, na.rm = TRUE), least, max(high$estimate),
      max(high$estimate, high$upper, na.rm = TRUE))
  }, numeric(4L)))
}

check_event_counts <- function(estimate, chances) {
  impossible <- rowSums(chances == 0 | chances == 1) > 0
  if (any(impossible)) {
    warn("A threshold lies beyond an end of a fitted margin, so its chance is put at 0 or 1.",
         "Go by the limits, which allow for the doubt about that end.", kind = "margins")
  }
  hits <- attr(estimate, "hits")
  fewest <- if (!is.null(hits)) pmin(hits, attr(estimate, "trials") - hits)[!impossible]
  cure <- "Raise `nsim`, or ask about a less extreme event."
  if (any(fewest == 0)) {
    abort("The event happened in none of the simulations, or in all.", cure, kind = "simulation")
  }
  if (any(fewest < 30)) {
    warn("The answer rests on only {min(fewest)} simulated event{?s}, so it is rough.", cure,
         kind = "simulation")
  }
}
