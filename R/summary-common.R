#' Empirical summaries of dependence
#'
#' What [madogram()], [fmadogram()], [lmadogram()], [flmadogram()], [variogram()], [fitextcoeff()],
#' [concprob()], [pickands()], [taildep()], [extremogram()] and [indeptest()] have in common.
#'
#' A pair of sites uses the rows at which both were observed, and a site is ranked among its own
#' observed values. A pair with no row in common gives `NA`.
#'
#' # Pairs, bins and sectors
#' There is a value for each pair, in the order of [dist()], unless `n.bins` or `breaks` pools the
#' pairs by distance. A bin weights each pair by its number of rows, and empty bins are left out.
#' `angles` labels the pairs by direction, and keeps the directions apart when pooling. With
#' thousands of sites, use `max.dist` or `neighbours`: time and memory then grow with the pairs that
#' are kept.
#'
#' # Lags in time
#' With `max.lag`, [extremogram()] and [lmadogram()] also pair each value with those that follow it
#' by up to so many steps, at the other site and at its own. A column `lag` then tells the rows
#' apart. `site1` has the earlier value, so a pair appears both ways round, and `angles` that span a
#' full turn show which way storms drift. A site with itself has a bin and a sector of its own.
#'
#' # Bands
#' With `B` above zero, blocks of rows are drawn with replacement, the same for every site, and the
#' margins are estimated again each time. A band is the pointwise percentile interval, shifted so
#' that the bootstrap median falls on the estimate. It cannot be trusted where it rests on a handful
#' of blocks or of joint exceedances. The replicates obey [set.seed()] and run on the `future` plan,
#' if one is set.
#'
#' # Results
#' `as.data.frame(x, full = TRUE)` gives every summary in one form; without `full`, a matrix keeps
#' the columns that it has in SpatialExtremes. A row for a pair starts with `site1`, `site2`
#' (names, or column numbers) and `dist`. A row for a bin starts with the mean distance `dist`, the
#' limits `from` and `to`, and the number of `pairs`. Then come `sector` and the level, if any, the
#' estimates, the number `n` of rows behind them, and the bands, as in `chi.lower` and `chi.upper`.
#' See [plot.maxmix_summary()] for the plots.
#'
#' @param data A matrix or data frame with a row per time and a column per site, or a `sitedata`.
#' @param coord The sites' coordinates, a row each. A `sitedata` has its own.
#' @param n.bins The number of cuts between distance bins, placed at quantiles of the distances. As
#'   in SpatialExtremes, this gives `n.bins + 1` bins.
#' @param breaks The limits of the distance bins, instead of `n.bins`. Bins are closed on the right.
#' @param angles A number of equal sectors, the first centred on the x axis; or their limits, in
#'   radians anticlockwise from it. Opposite directions are one, unless the limits span over
#'   \eqn{\pi}.
#' @param max.dist,neighbours Keep only the pairs within this distance, or those in which one site
#'   is among this many nearest to the other.
#' @param lonlat Whether `coord` is in degrees, to be projected to kilometres.
#' @param margins How each site's distribution is estimated: `"empirical"` (average rank over
#'   \eqn{n + 1}), `"rank"` (average rank less a half, over \eqn{n}), `"gev"`, `"gumbel"`, `"gpd"`,
#'   or `"frechet"` if it is known to be unit Frechet.
#' @param threshold The probability above which `"gpd"`, `"gev"` or `"gumbel"` margins are fitted.
#' @param B The number of bootstrap replicates for the bands; 0 for none.
#' @param block The rows that the bootstrap keeps together: a label for each row, such as its year,
#'   or a number of consecutive rows. By default rows are independent; with `max.lag`, a series of
#'   \eqn{n} steps is cut into runs of `sqrt(n * (max.lag + 1))`. No lag spans a join that the
#'   series does not have.
#' @param max.lag The greatest lag in time, in sampling steps.
#' @param time The rows' times, for `max.lag`: by default those of a `sitedata`, or 1, 2, ... A lag
#'   is a difference of times, so none is counted wrongly across a gap.
#' @param conf The bands' confidence level.
#' @examples
#' set.seed(1)
#' coord <- cbind(x_km = runif(20, 0, 100), y_km = runif(20, 0, 100))
#' z <- rmaxstab(200, coord, brown_resnick(30, 1))
#' flmadogram(z, coord, lambda = 1, n.bins = 2, angles = 2, B = 50, block = 5)
#' @name summaries
NULL

# Which pairs a summary keeps, how it pools them, and how it draws its bands.
pooling_options <- function(n.bins = NULL, breaks = NULL, angles = NULL, max.dist = Inf,
                            neighbours = NULL, B = 0, block = NULL, conf = 0.95, max.lag = 0,
                            time = NULL) {
  list(n.bins = n.bins, breaks = breaks, angles = angles, max.dist = max.dist,
       neighbours = neighbours, resamples = check_count(B %||% 0L, least = 0L, arg = "B"),
       block = block, conf = check_probability(conf %||% 0.95, "conf"),
       max.lag = check_count(max.lag, least = 0L), time = time)
}

# An `estimator` is a list:
#   kind      the name under which `summary_displays` says how to draw it
#   scale     function(values): the values on the scale that `means` wants
#   levels    NULL, or a list of one named vector, such as list(u = c(0.9, 0.95))
#   means     function(x, pairs, level): the count `n` and some means over rows, for each pair
#   finish    function(means, level): the estimates, from the means of a pair or of a bin
#   settings  whatever the curves of a model need to know
# `pooling` is from `pooling_options()`.
summarise_pairs <- function(estimator, sites, pooling, pairs = NULL) {
  resamples <- pooling$resamples
  conf <- pooling$conf
  pairs <- pairs %||% select_pairs(sites$coord, NULL, pooling$max.dist, pooling$neighbours)
  if (pooling$max.lag > 0L) {
    grid <- time_grid(sites, pooling$time, pooling$max.lag)
    sites <- grid$sites
    pairs <- with_time_lags(pairs, nrow(sites$coord), pooling$max.lag)
    # Percentiles need more blocks than the dozen that a fit takes.
    run <- ceiling(sqrt(max(grid$steps) * (pooling$max.lag + 1)))
    block <- if (resamples) serial_blocks(pooling$block %||% run, grid)
  } else {
    block <- row_blocks(pooling$block, nrow(sites$values))
  }
  classes <- classify_pairs(sites, pairs, pooling$n.bins, pooling$breaks, pooling$angles)
  size <- length(classes$keys$dist)
  repeats <- max(lengths(estimator$levels), 1L)
  check_memory(size * repeats * (160 + 100 * resamples), "This summary",
               "Pool the pairs with `n.bins`, or keep fewer with `max.dist`.")
  estimates <- estimate_summary(estimator, sites$values, classes)
  warn_of_ties(estimator, sites$values)
  keys <- if (repeats > 1L) lapply(classes$keys, rep, repeats) else classes$keys
  table <- c(keys, lapply(estimator$levels, rep, each = size), estimates)
  if (resamples) {
    banded <- estimates[summary_displays[[estimator$kind]]$values]
    bands <- summary_bands(banded, estimator, sites$values, classes, resamples, block, conf)
    table <- c(table, bands)
  }
  about <- list(kind = estimator$kind, level = names(estimator$levels), sectors = classes$sectors,
                settings = estimator$settings, dimension = ncol(sites$coord), conf = conf,
                xlab = distance_label(sites$coord), format_version = format_version)
  if (pooling$max.lag > 0L) about$vectors <- class_vectors(sites$coord, classes)
  list(table = list2DF(table), about = about, classes = classes)
}

# Dry days share one rank, which makes sites look alike to whatever reaches down to them.
warn_of_ties <- function(estimator, values) {
  ignored <- switch(estimator$kind, variogram = , indeptest = , extremogram = , chi = return(),
                    taildep = min(estimator$levels$u), fitextcoeff = estimator$settings, 0)
  share <- tied_share(values)
  if (share > max(0.1, ignored)) {
    warn("{round(100 * share)} % of the values are tied at their site's least, as dry spells are,",
         "which biases this summary. Take block maxima, or use `taildep()` with `u` above that",
         "share.", kind = "ties")
  }
}

# The estimates and their counts, level after level.
estimate_summary <- function(estimator, values, classes) {
  x <- estimator$scale(values)
  at_level <- function(level) {
    means <- estimator$means(x, classes$pairs, level)
    if (!is.null(classes[["bin"]])) means <- pool_means(means, classes$bin)
    c(estimator$finish(means, level), means["n"])
  }
  parts <- lapply(estimator$levels[[1L]] %||% NA, at_level)
  columns <- if (length(parts) == 1L) parts[[1L]] else do.call(Map, c(list(f = c), parts))
  lapply(columns, function(x) if (anyNA(x)) replace(x, is.nan(x), NA) else x)
}

pool_means <- function(means, bin) {
  total <- function(x) c(rowsum(x, bin, na.rm = TRUE))
  pooled <- lapply(means, function(mean) total(mean * means$n) / total(means$n * !is.na(mean)))
  pooled$n <- total(means$n)
  pooled
}

# The `means` of an estimator that needs one term.
term_means <- function(x, pairs, term = "absolute", y = x) {
  sums <- pair_sums(x, pairs, term, y)
  list(n = sums$count, mean = sums$sum / sums$count)
}

frechet_scale <- function(margins, threshold = NULL) {
  force(margins)
  force(threshold)
  function(values) fit_margins(values, margins, threshold)$z
}

summary_bands <- function(estimates, estimator, values, classes, resamples, block, conf) {
  if (resamples < 10L) abort("`B` is {resamples}, too few for a band.", "Use 100 or more.")
  blocks <- unname(split(seq_along(block), block))
  redo <- function(i) {
    rows <- spaced_rows(resample_rows(blocks), max(classes$pairs[["lag"]], 0L))
    estimate_summary(estimator, values[rows, , drop = FALSE], classes)[names(estimates)]
  }
  draws <- run_replicates(resamples, redo, stage = "Bootstrap")$values
  bands <- lapply(names(estimates), function(name) {
    at <- row_quantiles(do.call(cbind, lapply(draws, `[[`, name)), c(1 - conf, 1, 1 + conf) / 2)
    limits <- lapply(at[-2L], function(limit) estimates[[name]] + (limit - at[[2L]]))
    stats::setNames(limits, paste0(name, c(".lower", ".upper")))
  })
  unlist(bands, recursive = FALSE)
}

# Puts `gap` missing rows wherever `rows` jump, so that no lag spans a join.
spaced_rows <- function(rows, gap) {
  at <- seq_along(rows) + gap * cumsum(c(0L, diff(rows) != 1L))
  replace(rep(NA_integer_, max(at)), at, rows)
}

# The quantiles of type 6 in each row, or NA where over half of it is missing.
row_quantiles <- function(x, probabilities) {
  known <- rowSums(!is.na(x))
  known[known < ncol(x) / 2] <- NA
  sorted <- x[order(row(x), x)]
  start <- (seq_len(nrow(x)) - 1) * ncol(x)
  lapply(probabilities, function(p) {
    at <- pmin(pmax(p * (known + 1), 1), known)
    sorted[start + floor(at)] * (1 - at %% 1) + sorted[start + ceiling(at)] * (at %% 1)
  })
}

# A summary as its table, or in the `shape` that SpatialExtremes gives it.
new_summary <- function(result, shape = NULL) {
  about <- result$about
  if (!is.null(shape)) about$table <- result$table
  x <- shape %||% result$table
  structure(x, summary = about, class = c("maxmix_summary", class(x)))
}

# SpatialExtremes's matrix: a distance (a bin's midpoint) and `columns`, then whatever else was
# asked for.
summary_matrix <- function(result, columns, distance = "dist") {
  table <- result$table
  extras <- grep("[.](lower|upper)$", names(table), value = TRUE)
  if (!is.null(result$classes[["bin"]])) extras <- c(intersect("sector", names(table)), extras)
  dist <- stats::setNames(list(result$classes$midpoint %||% table$dist), distance)
  do.call(cbind, c(dist, table[c(columns, extras)]))
}

bare_summary <- function(x) {
  attr(x, "summary") <- NULL
  oldClass(x) <- if (is.data.frame(x)) "data.frame"
  x
}

#' @export
as.data.frame.maxmix_summary <- function(x, ..., full = !is.matrix(x)) {
  table <- if (check_flag(full)) stored_attribute(x, "summary")[["table"]]
  as.data.frame(table %||% bare_summary(x), ...)
}

#' @export
print.maxmix_summary <- function(x, ...) {
  print(bare_summary(x), ...)
  invisible(x)
}

# Some rows of a table are still a summary; anything else is plain data.
#' @export
`[.maxmix_summary` <- function(x, ...) {
  part <- NextMethod()
  if (!inherits(part, "maxmix_summary")) return(part)
  if (!is.data.frame(part) || !identical(names(part), names(x))) return(bare_summary(part))
  structure(part, summary = attr(x, "summary"))
}

# At most `most` of `x`, evenly spread.
spread_over <- function(x, most) {
  if (length(x) > most) x[round(seq(1, length(x), length.out = most))] else x
}
