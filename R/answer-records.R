# Levels and chances that are read from a site's own record. Their limits are exact, from the
# binomial law, in which dependent rows count as fewer independent ones (Woodruff 1952).

fit_record <- function(fit) list(values = fit$data, dependent = !is.null(fit[["block"]]))

# The record at the `i`th place of `place_margins()`.
site_record <- function(margins, i) margins$record$values[, margins$site[i]]

record_chance <- function(margins, i, y) {
  record <- sort(site_record(margins, i))
  stats::approx(record, rev(seq_along(record)), y, ties = min, rule = 2L)$y / (length(record) + 1)
}

# Deviations of the logit of the share of rows that are above `y`.
share_deviations <- function(margins, i, y) {
  above <- site_record(margins, i) > y
  share <- mean(above, na.rm = TRUE)
  units <- margins$directions$units
  count <- max(units)
  sums <- rowsum(c(above - share, numeric(count)), c(units, seq_len(count)), na.rm = TRUE)
  c(sums) * sqrt(count / (count - 1)) / max(sum(!is.na(above)) * share * (1 - share), 1e-300)
}

# How many independent rows the record is worth at the level `y`.
effective_rows <- function(margins, i, y) {
  above <- stats::na.omit(site_record(margins, i) > y)
  effect <- if (margins$record$dependent) {
    sum(share_deviations(margins, i, y)^2) * sum(above) * mean(!above)
  }
  ceiling(length(above) / max(1, effect))
}

# A sample quantile, between two order statistics.
record_level <- function(margins, i, chance, level) {
  record <- sort(site_record(margins, i))
  n <- length(record)
  if (min(chance, 1 - chance) * (n + 1) < 1 - 1e-9) return(rep(NA_real_, 4L))
  estimate <- record_quantile(record, 1 - chance)
  size <- effective_rows(margins, i, estimate)
  ranks <- stats::qbinom((1 + c(-1, 1) * level) / 2, size, 1 - chance) + 0:1
  limits <- c(-Inf, record, Inf)[1 + round(ranks * (n + 1) / (size + 1))]
  error <- diff(limits) / (2 * stats::qnorm((1 + level) / 2))
  c(estimate, if (is.finite(error)) error else NA, limits)
}

# Clopper and Pearson's limits, which invert those.
record_chance_limits <- function(margins, i, y, level) {
  size <- effective_rows(margins, i, y)
  count <- size * mean(site_record(margins, i) > y, na.rm = TRUE)
  stats::qbeta((1 + c(-1, 1) * level) / 2, count + 0:1, size - count + 1:0)
}

# The least and greatest value at each place, if the record is all that is known of it.
record_ends <- function(margins) {
  if (Inf %in% margins$floor) {
    apply(margins$record$values[, margins$site, drop = FALSE], 2L, range, na.rm = TRUE)
  }
}

beyond_record <- function(what, signal = abort) {
  signal("{what} beyond the record, of which empirical margins say nothing.",
         "Fit with `margins = \"gev\"` or `\"gpd\"`, or with GEV surfaces.", kind = "margins")
}
