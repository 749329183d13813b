# Everything about a joint event but its thresholds. Its `law` is the function from the places' own
# chances (a row per question) to the event's, and `slopes` is from `dependence_slopes()`.
joint_question <- function(fit, sites, given, event, nsim, with_margins, lag = 0) {
  check_fit(fit)
  event <- check_choice(event, c("all", "any"))
  nsim <- check_count(nsim, 100L)
  places <- c(list(read_places(fit, sites, "sites")),
              if (!is.null(given)) list(read_places(fit, given, "given")))
  count <- length(places[[1L]]$site)
  size <- sum(lengths(lapply(places, `[[`, "site")))
  if (check_number(lag, open = c(TRUE, TRUE)) != 0 && size != 2L) {
    abort("`lag` is the time between two places, but there {?is/are} {size}.",
          "Give two `sites`, or one with one `given`; a site may be named twice.")
  }
  directions <- error_directions(fit, with_margins)
  question <- list(size = size, simulated = size > 2L, directions = directions)
  if (with_margins) {
    margins <- lapply(places, place_margins, fit = fit, directions = directions)
    question$margins <- margin_rows(margins[[1L]], more = if (!is.null(given)) margins[[2L]])
    lost <- has_surfaces(fit) & is.na(rowSums(question$margins$estimates[, 1:3, drop = FALSE]))
    if (any(lost)) {
      abort("The fit has no margin at place {some_of(which(lost))}.",
            "Give all its covariates, and keep near the fitted sites.", kind = "covariate")
    }
  }
  if (size == 1L) return(c(question, law = function(chances) chances[, 1L]))
  process <- if (!inherits(fit, "maxmix_flambda")) need_process(fit)
  coord <- do.call(rbind, lapply(places, place_coord, fit = fit))
  if (is.null(process)) {
    return(c(question, curve_question(fit, coord, lag, if (count == 1L) "given" else event)))
  }
  law <- if (question$simulated) {
    simulated_law(coord, count, event, nsim, process, nrow(directions$moves))
  } else {
    # The condition comes first in time.
    pair_law(coord[2L, , drop = FALSE] - coord[1L, ], if (count == 1L) -lag else lag,
             if (count == 1L) "given" else event)
  }
  c(question, law = law(process),
    slopes = dependence_slopes(fit, directions, law, if (question$simulated) 1 else 1e-3))
}

pair_law <- function(h, lag, event) {
  function(process) {
    at <- model_at_lags(process, h, lag, list())
    function(chances) {
      both <- exp(log_pair_term("survival", at, frechet_level(chances[, 1L]),
                                frechet_level(chances[, 2L])))
      switch(event, all = both, any = rowSums(chances) - both, given = both / chances[, 2L])
    }
  }
}

# The first `count` places make the event, and the others its condition. Every model is drawn with
# one seed, so that differences between them are less noisy. The result has the counts as
# attributes.
simulated_law <- function(coord, count, event, nsim, process, parameters) {
  if (is_temporal(process)) {
    abort("A space-time model answers for one or two places only.",
          "For more, count events in a series from `simulate()`.", kind = "model")
  }
  check_memory(16 * (3 + min(parameters, length(model_values(process)))) * nsim * nrow(coord),
               "The simulation", "Lower `nsim`, or use fewer places.")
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

# Half a count on each side keeps the logit of a simulated chance finite.
event_logit <- function(law, chances) {
  chance <- law(chances)
  hits <- attr(chance, "hits")
  if (is.null(hits)) return(stats::qlogis(chance))
  log((hits + 0.5) / (attr(chance, "trials") - hits + 0.5))
}

# The chance that each place exceeds its threshold, for a matrix `y` of questions by places.
own_chances <- function(question, y) {
  matrix(place_chances(margin_rows(question$margins, c(col(y))), c(y)), nrow(y))
}

# The event's chance with its interval and its `mc.err`. `y` are the thresholds in the data's units,
# or NULL if the margins play no part.
#
# On the logit scale the errors of the margins and of the dependence add up. At a limit, each
# place's chance moves towards its own limit by its correlation with that sum, and the dependence
# adds its share of the sum's interval.
event_interval <- function(question, chances, y, level) {
  count <- nrow(chances)
  directions <- question$directions
  # Beyond the end of a margin, the errors point as they do just within it.
  within <- function(chances) pmin(pmax(chances, 1e-12 * !is.null(y)), 1 - 1e-12)
  dependence_at <- function(chances) {
    if (is.null(question$slopes)) return(matrix(0, count, ncol(directions$moves)))
    question$slopes(function(law) event_logit(law, within(chances)), count)
  }
  inside <- within(chances)
  total <- dependence <- dependence_at(chances)
  if (!is.null(y)) {
    margins <- margin_rows(question$margins, c(col(y)))
    own <- chance_deviations(margins, c(y), c(inside))
    slopes <- c(event_slopes(question, inside))
    total <- unname(rowsum(slopes * own, c(row(y))))
    # Unpaired errors are taken to point one way, which is the most that they could come to.
    if (ncol(dependence) != ncol(total) || !directions$paired) {
      dependence <- sqrt(rowSums(dependence^2)) * unit_length(total)
    }
    total <- total + dependence
  }
  sum <- interval(single_quantity(identity, total, directions), level)
  weights <- unit_length(total)
  # Near the end of a tail errors grow too large to add up, and every part goes all the way.
  rough <- pmax(pmin(sum$std.err / 2, 1)^2, rowSums(chances == 0) > 0)
  correlation <- function(part, rows, end = 1) {
    fraction <- rowSums(unit_length(part) * weights[rows, , drop = FALSE])
    fraction + rough[rows] * (end - fraction)
  }
  estimate <- question$law(chances)
  hits <- attr(estimate, "hits")
  noise <- if (is.null(hits)) 0 else sqrt(1 / hits + 1 / (attr(estimate, "trials") - hits))
  centre <- event_logit(question$law, chances)
  limit <- function(side, shift) {
    moved <- chances
    share <- 1
    if (!is.null(y)) {
      fraction <- correlation(own, c(row(y)), ifelse(slopes < -1e-6, -1, 1))
      moved[] <- stats::plogis(chance_limit(margins, c(y), c(chances), level, side * fraction))
      if (anyNA(moved)) return(rep(NA_real_, count))
      share <- correlation(dependence, seq_len(count)) * sqrt(rowSums(dependence_at(moved)^2)) /
        pmax(sum$std.err, 1e-300)
    }
    end <- event_logit(question$law, moved) + share * shift
    # Where the condition cannot happen, nothing is known.
    end[is.nan(end) & !is.na(shift)] <- side * Inf
    wider <- centre + side * sqrt((end - centre)^2 + (stats::qnorm((1 + level) / 2) * noise)^2)
    stats::plogis(ifelse(is.finite(centre), wider, end))
  }
  spread <- as.vector(estimate * (1 - estimate))
  spread[spread == 0] <- NA
  data.frame(estimate = as.vector(estimate), std.err = sqrt(sum$std.err^2 + noise^2) * spread,
             lower = limit(-1, sum$lower), upper = limit(1, sum$upper), mc.err = noise * spread)
}

# The slopes of the event's logit in those of the places.
event_slopes <- function(question, chances) {
  step <- if (question$simulated) 0.3 else 1e-4
  vapply(seq_len(ncol(chances)), function(j) {
    moved <- function(by) {
      event_logit(question$law, stats::plogis(stats::qlogis(chances) + by * (col(chances) == j)))
    }
    (moved(step) - moved(-step)) / (2 * step)
  }, numeric(nrow(chances)))
}
