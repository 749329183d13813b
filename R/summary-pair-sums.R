# Sums a term of x[t, first] and y[t + lag, second] over the rows at which both were observed.
# `term` is "absolute" (|x - y| / 2), "square" ((x - y)^2 / 2), "least", "greatest", "first" (x) or
# "second" (y). The result holds `sum` and `count`, with a value for each pair.
#
# Given `bin` (a group from 1 for each pair) or `block` (a label for each row), they are instead
# matrices with a row per block, in order of appearance, and a column per bin, and the pairs'
# weights apply. A lagged term belongs to the block of its earlier row.
pair_sums <- function(x, pairs, term = "absolute", y = x, bin = NULL, block = NULL) {
  if (is.null(bin) && is.null(block)) return(pair_engine(rs_pair_sums, x, y, pairs, term = term))
  bin <- as.integer(bin %||% seq_along(pairs$first))
  block <- if (is.null(block)) rep(1L, nrow(x)) else match(block, unique(block))
  stopifnot(length(bin) == length(pairs$first), length(block) == nrow(x))
  check_memory(48 * max(bin) * max(block), "Sums for every group of pairs and block of rows",
               "Use fewer pairs or longer blocks.")
  sums <- pair_engine(rs_pair_sums, x, y, pairs, term = term, bin = bin, bins = max(bin),
                      block = block, blocks = max(block))
  lapply(sums, matrix, nrow = max(block))
}

# The mean of a term for each pair, or NA if its sites were never observed together.
pair_means <- function(x, pairs, term = "absolute", y = x) {
  sums <- pair_sums(x, pairs, term, y)
  ratio(sums$sum, sums$count)
}

# A statistic that is no sum over rows: "hill" (`setting` is the level), "kendall",
# "kendall_error", the madogram's "shuffled_mean" and "shuffled_variance", or the concurrence
# estimates "emp" and "boot" (`setting` is the block size). The result holds `value` and `count`.
pair_statistic <- function(x, pairs, statistic, setting = 0) {
  pair_engine(rs_pair_statistic, x, x, pairs, statistic = statistic, setting = setting)
}

pair_engine <- function(entry, x, y, pairs, ...) {
  pairs$weight <- pairs$weight %||% rep(1, length(pairs$first))
  # The loop needs no places.
  engine(entry, x = x, y = y, pairs = pairs, coord = matrix(0), ...)
}

ratio <- function(sum, count) {
  value <- sum / count
  if (anyNA(value)) value[is.nan(value)] <- NA
  value
}

# The sums of the F^lambda-madogram, for `z` on the unit Frechet scale. `...` is `bin` and `block`.
madogram_sums <- function(z, pairs, lambda = 1, ...) {
  pair_sums(exp(-lambda / z), pairs, "absolute", ...)
}

# The margin keeps rounding from lifting a rank that equals `u` above it.
exceeds <- function(z, u) (z > -(1 + 1e-12) / log(u)) + 0

# The F-madogram of each bin and the (weighted) number `n` of its terms, for uniform values `u`.
binned_madograms <- function(u, pairs, bin) {
  sums <- pair_sums(u, pairs, bin = bin)
  list(madogram = ratio(c(sums$sum), c(sums$count)), n = c(sums$count))
}

# Jackknife errors of a `statistic(values)` of each pair, as SpatialExtremes gives them. They are
# summed as they come, since pairs can be many.
pair_errors <- function(values, block, statistic) {
  groups <- jackknife_groups(values, block, 200L)
  count <- max(groups)
  whole <- statistic(values)
  shifts <- squares <- 0 * whole
  leave_out(values, groups, function(rest) {
    shift <- statistic(rest) - whole
    shifts <<- shifts + shift
    squares <<- squares + shift^2
    NULL
  })
  # The usual factor has count - 1.
  sqrt(pmax(squares - shifts^2 / count, 0) * (if (count < 3L) NA else count - 2) / count)
}
