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
#' @section Intervals:
#' Errors in the dependence and in the margins both count, with their correlation. For sitewise
#' margins with an estimator other than likelihood or least squares that correlation is unknown, and
#' the worst is assumed. Intervals are like those of [return_level()], on the logit scale for
#' a probability. Shang, Yan and Zhang (2015) draw parameters at
#' random from the same normal law instead.
#'
#' @inheritParams return_level
#' @param fit A fit that has a model of dependence.
#' @param sites,given Places, in any form that `newdata` takes in [return_level()]. The condition is
#'   that every one of `given` exceeds its threshold.
#' @param value,period The thresholds: either in the units of the data, or as each place's own
#'   return period. Each element of a vector is one question, with that threshold at every place.
#'   Each row of a matrix is one question, with a column for each of `sites` and then for each of
#'   `given`. For `joint_return_level()`, `period` is the return period of the joint event.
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
#' exceedance(fit, 1, given = 2, period = c(1, 10, 100), per.year = 12)
#' exceedance(fit, 1:4, value = 80, event = "any", nsim = 5000)
#' joint_return_level(fit, 1:2, period = 50, per.year = 12)
#' @export
exceedance <- function(fit, sites, value = NULL, period = NULL, given = NULL,
                       event = c("all", "any"), level = 0.95, per.year = NULL, nsim = 1e5) {
  if (is.null(value) == is.null(period)) {
    abort("Exactly one of `value` and `period` is needed.",
          "Give thresholds in the units of the data, or as return periods.")
  }
  question <- joint_question(fit, sites, given, event, nsim, with_margins = is.null(period))
  thresholds <- threshold_rows(value %||% period, question$size,
                               if (is.null(value)) "period" else "value")
  margins <- question$margins
  chances <- if (is.null(value)) {
    period_chance(fit, thresholds, per.year)
  } else {
    check_within_record(fit, margins$site, thresholds)
    do.call(rbind, lapply(asplit(thresholds, 1L), marginal_chance, fit = fit, margins = margins))
  }
  check_above_threshold(fit, chances, joint = question$size > 1L)
  reach <- interval_reach(level, question$directions)
  errors <- event_errors(fit, question, chances, if (!is.null(value)) thresholds)
  estimate <- errors$estimate
  error <- sqrt(errors$error^2 + errors$noise^2)
  limits <- stats::plogis(stats::qlogis(estimate) + reach(errors$weights) * error)
  asked <- as.data.frame(if (is.null(value)) list(period = period) else list(value = value))
  answer <- cbind(asked, estimate, std.err = error * estimate * (1 - estimate),
                  lower = limits[, 1L], upper = limits[, 2L])
  if (question$simulated) answer$mc.err <- errors$noise * estimate * (1 - estimate)
  answer
}

#' @rdname exceedance
#' @export
joint_return_level <- function(fit, sites, period = 100, event = c("all", "any"), level = 0.95,
                               per.year = NULL, nsim = 1e5) {
  question <- joint_question(fit, sites, NULL, event, nsim, with_margins = TRUE)
  targets <- c(period_chance(fit, period, per.year))
  reach <- interval_reach(level, question$directions)
  estimate <- vapply(targets, common_level, 0, fit = fit, question = question)
  if (!all(is.finite(estimate))) beyond_record("The joint return level lies")
  thresholds <- matrix(estimate, length(estimate), question$size)
  chances <- lapply(asplit(thresholds, 1L), marginal_chance, fit = fit, margins = question$margins)
  check_above_threshold(fit, unlist(chances), joint = question$size > 1L)
  errors <- event_errors(fit, question, do.call(rbind, chances), thresholds)
  total <- sqrt(errors$error^2 + errors$noise^2)
  ends <- reach(errors$weights)
  limits <- vapply(seq_along(targets), function(i) {
    if (is.na(total[i])) return(c(NA_real_, NA_real_))
    # Margins move by their share of the error, and the rest shifts the chance that is sought.
    share <- if (total[i] > 0) errors$error[i] / total[i] else 0
    vapply(ends[i, ], function(end) {
      shift <- end * (total[i] - share * errors$through_margins[i])
      common_level(stats::plogis(stats::qlogis(targets[i]) - shift), fit, question,
                   end * share * errors$moves[[i]])
    }, 0)
  }, numeric(2L))
  error <- (limits[2L, ] - limits[1L, ]) / (ends[, 2L] - ends[, 1L])
  data.frame(period = c(period), estimate, std.err = replace(error, is.infinite(error), NA),
             lower = limits[1L, ], upper = limits[2L, ])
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

check_within_record <- function(fit, site, thresholds) {
  if (fit$margins$kind != "empirical") return(invisible())
  ends <- apply(fit$data[, site, drop = FALSE], 2L, range, na.rm = TRUE)
  outside <- rowSums(t(thresholds) < ends[1L, ] | t(thresholds) >= ends[2L, ]) > 0
  if (any(outside)) {
    beyond_record(paste("At site", some_of(site_names(fit$data)[site[outside]]),
                        "`value` lies at the end of or"))
  }
}

# Everything about a joint event but its thresholds. `law(process)` gives the function from the
# places' own chances (a row per question) to the event's, and `fitted` is that of the fitted model.
joint_question <- function(fit, sites, given, event, nsim, with_margins) {
  check_fit(fit)
  event <- check_choice(event, c("all", "any"))
  nsim <- check_count(nsim, 100L)
  places <- c(list(read_places(fit, sites, "sites")),
              if (!is.null(given)) list(read_places(fit, given, "given")))
  count <- length(places[[1L]]$site)
  size <- sum(lengths(lapply(places, `[[`, "site")))
  question <- list(size = size, simulated = size > 2L,
                   directions = error_directions(fit, with_margins))
  if (with_margins) {
    question$margins <- Reduce(bind_margins, lapply(places, place_margins, fit = fit,
                                                    directions = question$directions))
    lost <- has_surfaces(fit) & is.na(rowSums(question$margins$estimates[, 1:3, drop = FALSE]))
    if (any(lost)) {
      abort("The fit has no margin at place {some_of(which(lost))}.",
            "Give all its covariates, and keep near the fitted sites.", kind = "covariate")
    }
  }
  if (size == 1L) return(c(question, fitted = function(chances) chances[, 1L]))
  process <- need_process(fit)
  coord <- do.call(rbind, lapply(places, place_coord, fit = fit))
  question$law <- if (question$simulated) {
    simulated_law(coord, count, event, nsim, process)
  } else {
    pair_law(coord[2L, , drop = FALSE] - coord[1L, ], if (count == 1L) "given" else event)
  }
  c(question, fitted = question$law(process))
}

pair_law <- function(h, event) {
  function(process) {
    function(chances) {
      both <- both_exceed(chances[, 1L], chances[, 2L], h, process)
      switch(event, all = both, any = rowSums(chances) - both, given = both / chances[, 2L])
    }
  }
}

both_exceed <- function(first, second, h, process) {
  pair_term("survival", frechet_level(first), frechet_level(second), h, process)
}

# The first `count` places make the event, and the others its condition. Every model is drawn with
# one seed, so that differences between them are less noisy. The result has the counts as
# attributes.
simulated_law <- function(coord, count, event, nsim, process) {
  if (is_temporal(process)) {
    abort("A space-time model answers for one or two places only.",
          "For more, count events in a series from `simulate()`.", kind = "model")
  }
  check_memory(48 * nsim * nrow(coord), "The simulation", "Lower `nsim`, or use fewer places.")
  seed <- sample.int(.Machine$integer.max, 1L)
  function(process) {
    z <- with_seed(seed, simulate_process(nsim, unname(coord), process))
    # The rows at which every one of `columns` is on the same side of its level.
    narrow <- function(rows, columns, levels, side = `>`) {
      Reduce(function(rows, j) rows[side(z[rows, j], levels[j])], columns, rows)
    }
    function(chances) {
      counts <- apply(frechet_level(chances), 1L, function(levels) {
        trials <- narrow(seq_len(nsim), seq_along(levels)[-seq_len(count)], levels)
        alike <- length(narrow(trials, seq_len(count), levels, if (event == "all") `>` else `<=`))
        c(if (event == "all") alike else length(trials) - alike, length(trials))
      })
      structure(counts[1L, ] / counts[2L, ], hits = counts[1L, ], trials = counts[2L, ])
    }
  }
}

# The `estimate` of each event's chance and, on the logit scale, its `error` and Monte Carlo
# `noise`. One error `moves` the margins as listed, which accounts for the part that is
# `through_margins`. `thresholds` are in the units of the data, or NULL if the margins play no part.
event_errors <- function(fit, question, chances, thresholds) {
  estimate <- question$fitted(chances)
  noise <- simulation_noise(estimate, chances)
  count <- nrow(chances)
  directions <- question$directions
  dependence <- if (question$size == 1L) {
    matrix(0, count, ncol(directions$parameters))
  } else {
    dependence_deviations(fit, directions,
                          function(process) event_logit(question$law(process), chances),
                          count, step = if (question$simulated) 1 else 1e-3)
  }
  margins <- 0 * dependence
  parts <- NULL
  if (!is.null(thresholds)) {
    parts <- lapply(seq_len(count), function(i) {
      event_margin_deviations(fit, question, chances[i, ], thresholds[i, ])
    })
    margins <- do.call(rbind, lapply(parts, `[[`, "event"))
  }
  errors <- combine_deviations(margins, dependence, directions$paired)
  moves <- lapply(seq_along(parts), function(i) {
    steepest_move(parts[[i]]$places, rep(errors$margins[i, ], each = question$size))
  })
  list(estimate = as.vector(estimate), error = replace(errors$error, !is.finite(errors$error), NA),
       noise = noise, moves = moves, weights = errors$margins,
       through_margins = rowSums(margins * errors$margins))
}

# Half a count on each side keeps the logit of a simulated chance finite.
event_logit <- function(law, chances) {
  chance <- law(chances)
  hits <- attr(chance, "hits")
  if (is.null(hits)) return(stats::qlogis(chance))
  log((hits + 0.5) / (attr(chance, "trials") - hits + 0.5))
}

simulation_noise <- function(estimate, chances) {
  impossible <- rowSums(chances == 0 | chances == 1) > 0
  if (any(impossible)) {
    warn("A threshold lies beyond an end of a fitted margin, so its chance is put at 0 or 1,",
         "and the answer has no interval.", kind = "margins")
  }
  hits <- attr(estimate, "hits")
  if (is.null(hits)) return(numeric(length(estimate)))
  fewest <- pmin(hits, attr(estimate, "trials") - hits)[!impossible]
  cure <- "Raise `nsim`, or ask about a less extreme event."
  if (any(fewest == 0)) {
    abort("The event happened in none of the simulations, or in all.", cure, kind = "simulation")
  }
  if (any(fewest < 30)) {
    warn("The answer rests on only {min(fewest)} simulated event{?s}, so it is rough.", cure,
         kind = "simulation")
  }
  sqrt(1 / hits + 1 / (attr(estimate, "trials") - hits))
}

# The deviations of the `places`' margins at their thresholds `y`, and those of the `event`'s logit.
event_margin_deviations <- function(fit, question, chances, y) {
  places <- chance_deviations(fit, question$margins, y, question$directions$groups)
  own <- chain_deviations(function(move) {
    stats::qlogis(marginal_chance(fit, question$margins, y, move))
  }, places)
  step <- if (question$simulated) 0.3 else 1e-4
  moved <- function(by) {
    event_logit(question$fitted, t(stats::plogis(stats::qlogis(chances) + diag(by, length(y)))))
  }
  list(places = places, event = ((moved(step) - moved(-step)) / (2 * step)) %*% own)
}

# The level at which the event has the chance `target`; infinite if the record does not reach it.
common_level <- function(target, fit, question, move = matrix(0, question$size, 5L)) {
  margins <- question$margins
  excess <- function(y) {
    chances <- marginal_chance(fit, margins, rep(y, question$size), move)
    as.vector(question$fitted(matrix(chances, 1L))) - target
  }
  if (fit$margins$kind == "empirical") {
    ends <- shared_record(fit, margins$site)
    if (ends[1L] >= ends[2L] || excess(ends[2L]) >= 0) return(Inf)
    if (excess(ends[1L]) < 0) return(-Inf)
  } else {
    ends <- range(margins$estimates[, "loc"] + outer(margins$estimates[, "scale"], c(0, 4)))
  }
  root <- tryCatch(stats::uniroot(excess, ends, extendInt = "downX", tol = 1e-9 * diff(ends))$root,
                   simpleError = function(e) NULL)
  root %||% abort("No level has the chance that `period` asks for.", "Use a longer period.")
}
