# Pairs of values that lie apart in space, in time or in both. The engine counts a lag in rows, so
# the rows are first laid out on a regular grid of times.

# `sites` with empty rows in the gaps of its times. A gap gets at most `max.lag` of them, which no
# pair can span. The result holds those `sites`, the `rows` that the data went to, the true `steps`
# of all the rows, and `max.lag`.
time_grid <- function(sites, time, max.lag, least = 1L) {
  max.lag <- check_count(max.lag, least)
  sites <- with_ordered_times(sites, time)
  steps <- sampling_steps(sites)
  span <- steps[length(steps)]
  if (max.lag > span) {
    abort("`max.lag` is {max.lag}, which is longer than the series: its first and last times are",
          "{span} steps apart. Lower `max.lag`, or give a longer series.")
  }
  runs <- c(pmin(diff(steps), max.lag + 1), 1)
  rows <- cumsum(runs) - runs + 1
  if (any(runs > 1)) {
    check_memory(32 * sum(runs) * ncol(sites$values), "The series with its gaps",
                 "Lower `max.lag`.")
    source <- replace(rep(NA_integer_, sum(runs)), rows, seq_along(rows))
    sites$values <- sites$values[source, , drop = FALSE]
    sites$time <- sites$time[source]
    sites$time_of_max <- NULL
    steps <- rep(steps, runs) + sequence(runs) - 1
  }
  list(sites = sites, rows = as.integer(rows), steps = steps, max.lag = max.lag)
}

# The directed links between sites: each of `pairs` both ways, and each site with itself. They have
# a vector `h`. Of a pair's two links, the one that points into the positive half-space is
# `forward`.
site_links <- function(coord, pairs) {
  h <- pair_vectors(coord, pairs)
  clear <- abs(h) > lag_grain(pairs$dist)
  flip <- h[cbind(seq_len(nrow(h)), max.col(clear, "first"))] < 0
  from <- ifelse(flip, pairs$second, pairs$first)
  to <- pairs$first + pairs$second - from
  own <- seq_len(nrow(coord))
  links <- list(first = c(from, to, own), second = c(to, from, own),
                dist = c(pairs$dist, pairs$dist, numeric(length(own))),
                weight = c(pairs$weight, pairs$weight, rep(max(pairs$weight), length(own))))
  c(links, list(h = pair_vectors(coord, links), forward = seq_along(links$first) <= length(from)))
}

# Lags that differ by less than this are one, but for rounding.
lag_grain <- function(dist) 1e-7 * max(dist)

# The pairs of `links` at the time lags up to `max.lag`, each with the number of its `link`. Without
# `joint`, a pair lies apart in space or in time, but not in both. `weights` may be a function of
# distance and lag. A link's lags are neighbours, so that its two series stay in the cache.
lagged_pairs <- function(links, max.lag, joint = TRUE, weights = NULL) {
  lagged <- joint | links$first == links$second
  counts <- links$forward + lagged * as.double(max.lag)
  check_memory(bytes_per_pair * sum(counts), paste(with_commas(sum(counts)), "pairs"),
               "Use `max.dist`, `neighbours` or `max.lag` to keep only close pairs.")
  pairs <- lapply(links[c("first", "second", "dist", "weight")], rep.int, counts)
  pairs$lag <- sequence(counts, from = 1L - links$forward)
  pairs$link <- rep.int(seq_along(counts), counts)
  if (is.null(weights)) return(pairs)
  pairs$weight <- pair_weights(function(dist) weights(dist, pairs$lag), pairs, 0L)
  if (!any(pairs$weight > 0)) abort("`weights` leaves no pair.", "Give some positive weights.")
  subset_pairs(pairs, pairs$weight > 0)
}

is_lag_function <- function(weights) {
  required <- function(f) as.character(f) == "" & names(f) != "..."
  is.function(weights) && !is.primitive(weights) && sum(required(formals(weights))) >= 2L
}

# Numbers the distinct values of `x` in increasing order.
value_classes <- function(x, grain) {
  distinct <- sort(unique(x))
  cumsum(c(TRUE, diff(distinct) > grain))[match(x, distinct)]
}

# A class for each link: by its length, or by its length and then its vector.
link_classes <- function(links, by_vector) {
  grain <- lag_grain(links$dist)
  refine <- function(class, x) {
    within <- value_classes(x, grain)
    value_classes(as.double(class) * max(within) + within, 0)
  }
  Reduce(refine, if (by_vector) matrix_columns(links$h), value_classes(links$dist, grain))
}

# Pools `pairs` by time lag and by the `class` of their link. The result holds each pair's `bin`,
# and each bin's `lag`, its number of `pairs`, and the `dist` and vector `h` of one of them.
pool_lags <- function(pairs, links, class) {
  cell <- class[pairs$link] + max(class) * pairs$lag
  sizes <- tabulate(cell, max(cell))
  bin <- cumsum(sizes > 0L)[cell]
  member <- integer(max(bin))
  member[bin] <- seq_along(bin)
  list(bin = bin, lag = pairs$lag[member], pairs = sizes[sizes > 0L], dist = pairs$dist[member],
       h = links$h[pairs$link[member], , drop = FALSE])
}

# A label for each row of a `time_grid()`. `block` has a label for each row of the data, or is a
# number of steps. The default is a dozen runs: one great storm can sway an estimate for as long as
# it lasts, so few long blocks give intervals that cover better than many short ones.
serial_blocks <- function(block, grid) {
  rows <- length(grid$rows)
  if (is.null(block)) {
    count <- min(max(rows %/% (2 * grid$max.lag), 2), 12)
    labels <- as.integer(ceiling(seq_len(rows) * count / rows))
  } else {
    if (length(block) == 1L) block <- grid$steps[grid$rows] %/% check_count(block)
    labels <- check_block(block, rows)
    if (max(rle(labels)$lengths) <= grid$max.lag) {
      abort("No `block` is longer than `max.lag` ({grid$max.lag}), so the errors would be wrong.",
            "Use runs of rows that are long enough to be nearly independent.")
    }
  }
  labels[findInterval(seq_along(grid$steps), grid$rows)]
}

# The columns that name each pool's lag.
lag_columns <- function(pools, by_vector) {
  h <- if (by_vector) stats::setNames(matrix_columns(pools$h), paste0("h", seq_len(ncol(pools$h))))
  c(list(dist = pools$dist), h, list(lag = pools$lag))
}
