# A fit's marginal distributions at some places: levels from chances and chances from levels.

# `margins_at()`, with a matrix of `deviations` (places by directions) for each of its parameters.
place_margins <- function(fit, places, directions) {
  found <- margins_at(fit, places, directions)
  size <- c(dim(found$estimates), if (is.null(directions$units)) ncol(directions$moves) else
    max(directions$units))
  changes <- array(found$changes, size)
  list(estimates = found$estimates, site = places$site, size = rows_per_block(fit),
       deviations = lapply(1:4, function(k) matrix(changes[, k, ], size[1L])),
       directions = directions, floor = rep_len(found$floor %||% NA, size[1L]),
       record = if (!all(is.na(found$floor))) fit_record(fit))
}

# The margins at some of the places, or with those of `more`.
margin_rows <- function(margins, rows = TRUE, more = NULL) {
  stack <- function(x, y) rbind(x, y)[rows, , drop = FALSE]
  margins$estimates <- stack(margins$estimates, more$estimates)
  margins$deviations <- Map(stack, margins$deviations, more$deviations %||% list(NULL))
  for (name in c("site", "floor")) margins[[name]] <- c(margins[[name]], more[[name]])[rows]
  margins
}

# The places at which the record answers, and not a formula, for the values `y`.
from_record <- function(margins, y) which(margins$floor == Inf | y < margins$floor)

# The formula's level that each place exceeds with its `chance`, as a quantity for `interval()`.
# `rarity` are the deviations of that chance's log Frechet level, if it has any.
level_quantity <- function(margins, chance, rarity = margins$deviations[[4L]]) {
  at <- margins$estimates
  log_z <- log(ifelse(is.na(at[, "mass"]), frechet_level(chance), at[, "mass"] / chance) /
                 margins$size)
  value <- function(move) {
    unname(from_log_frechet(log_z + move[, 4L], at[, "loc"] + move[, 1L],
                            at[, "scale"] * exp(move[, 2L]), at[, "shape"] + move[, 3L]))
  }
  list(value = value, inputs = c(margins$deviations[1:3], list(rarity)),
       directions = margins$directions)
}

# A data frame of the level that each place exceeds with its `chance`, and its interval.
place_levels <- function(margins, chance, level) {
  chance <- rep_len(chance, length(margins$site))
  answer <- interval(level_quantity(margins, chance), level)
  for (i in from_record(margins, answer$estimate)) {
    answer[i, ] <- record_level(margins, i, chance[i], level)
  }
  answer
}

# The `k`th of location, scale and shape, with its interval.
margin_parameter <- function(margins, k, level = 0.95) {
  estimate <- margins$estimates[, k]
  value <- function(move) if (k == 2L) estimate * exp(move) else estimate + move
  interval(single_quantity(value, margins$deviations[[k]], margins$directions), level)
}

# The chance that each place exceeds its `y`.
place_chances <- function(margins, y) {
  at <- margins$estimates
  rate <- exp(-log_frechet(y, at[, "loc"], at[, "scale"], at[, "shape"])) / margins$size
  chance <- ifelse(is.na(at[, "mass"]), -expm1(-rate), pmin(at[, "mass"] * rate, 1))
  for (i in from_record(margins, y)) chance[i] <- record_chance(margins, i, y[i])
  unname(chance)
}

# The deviations of the logits of those chances: the levels', over the slope of a level.
chance_deviations <- function(margins, y, chance) {
  level_at <- function(by) {
    level_quantity(margins, stats::plogis(stats::qlogis(chance) + by))$value(matrix(0, 1L, 4L))
  }
  deviations <- quantity_deviations(level_quantity(margins, chance)) * 2e-3 /
    (level_at(-1e-3) - level_at(1e-3))
  for (i in from_record(margins, y)) {
    deviations[i, ] <- share_deviations(margins, i, y[i])
  }
  deviations
}

# The logit of the chance at which `y` is a limit of the level: the upper one, or a `fraction` of
# the way there; or the lower, if that is negative. So a chance and a level have the same limits.
chance_limit <- function(margins, y, chance, level, fraction) {
  logit <- stats::qlogis(chance)
  if (isTRUE(all(unlist(margins$deviations) == 0))) {
    limit <- logit
  } else {
    up <- fraction > 0
    near <- pmin(pmax(logit, -60), 20)
    root <- rising_root(function(x) {
      ends <- interval(level_quantity(margins, stats::plogis(x)), level, fraction = abs(fraction))
      y - ifelse(up, ends$upper, ends$lower)
    }, ifelse(up, near, -60), ifelse(up, 20, near))
    limit <- ifelse(up, pmax(root, logit), pmin(root, logit))
  }
  for (i in from_record(margins, y)) {
    end <- stats::qlogis(record_chance_limits(margins, i, y[i], level))[1L + (fraction[i] > 0)]
    limit[i] <- logit[i] + abs(fraction[i]) * (min(max(end, -40), 40) - logit[i])
  }
  limit
}

# Surfaces that were fitted above a threshold say nothing of commoner values, and nor does the
# dependence, which a `joint` event needs.
check_above_threshold <- function(fit, chances, joint = FALSE) {
  threshold <- fit$margins[["threshold"]]
  if ((joint || has_surfaces(fit)) && any(chances > 1 + 1e-9 - (threshold %||% 0), na.rm = TRUE)) {
    warn("A level lies below the fit's `threshold` ({threshold}), where the model was not fitted.",
         "Ask about a rarer event.", kind = "margins")
  }
}
