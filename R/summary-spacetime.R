#' The space-time F-madogram
#'
#' Half the mean of \eqn{|F(X(s, t)) - F(X(s + h, t + l))|}, at each lag \eqn{h} in space and
#' \eqn{l} in time (Abu-Awwad 2019, 5.8, 5.9 and 5.13). It runs from 0, for complete dependence, to
#' 1/6 for independence. Of a max-stable process it gives the extremal coefficient,
#' \eqn{\theta = (1 + 2\nu)/(1 - 2\nu)}.
#'
#' Pairs with the same lag are pooled. Scattered gauges share no lag, so pool them with `n.bins` or
#' `breaks`. Missing values are left out, and a lag is a difference of times, as in
#' [fitspacetime()]. Margins that are estimated from a series only a few times longer than its
#' storms absorb some of the dependence, and so raise the madograms in time.
#'
#' @section Permutation bands:
#' With `B` above zero, the data are shuffled that many times so as to destroy one kind of
#' dependence. A madogram below its band shows dependence at that lag. The bands are pointwise, and
#' they allow for ties, which move the madogram of independent data away from 1/6.
#'
#' `permute = "series"` keeps the other kind of dependence. For lags in space it turns each site's
#' series through a random time. For lags in time or in both, it shuffles whole rows.
#'
#' `permute = "values"` is the thesis's way: it shuffles the sites at each time for lags in space,
#' and the times at each site for the others. The first centres the band on the mean madogram of all
#' pairs of sites, which is below 1/6 unless the region is much wider than its storms. The second
#' makes the band too narrow if the sites are dependent.
#'
#' @inheritParams fitspacetime
#' @inheritParams summaries
#' @param lags Whether lags are pooled by `"length"`, or keep their `"vector"`, which shows
#'   anisotropy and the drift of storms.
#' @param B The number of permutations for the bands; 0 for none.
#' @param permute `"series"` or `"values"`; see below.
#' @return A data frame of class `maxmix_stmadogram`, with a row per lag: its `type` (`"spatial"`,
#'   `"temporal"` or `"joint"`), the distance `dist`, the vector `h1`, `h2`, ... from the earlier
#'   value to the later if it is kept, the time `lag`, `madogram`, `ext.coeff`, and the number `n`
#'   of terms. The bands are `madogram.lower`, `madogram.upper` and their like for `ext.coeff`.
#' @inherit fitspacetime references
#' @seealso [plot.maxmix_stmadogram()]
#' @examples
#' set.seed(1)
#' coord <- expand.grid(x = 1:8, y = 1:8)
#' z <- rspacetime(200, coord, max_ar(smith(cov = 1), delta = 0.7, tau = c(1, 0)))
#' madograms <- stmadogram(z, coord, max.dist = 5, max.lag = 6, B = 49)
#' head(madograms)
#' plot(madograms)
#' @export
stmadogram <- function(data, coord = NULL, max.dist = Inf, max.lag = 5, time = NULL,
                       lags = c("length", "vector"), n.bins = NULL, breaks = NULL,
                       neighbours = NULL, margins = "empirical", threshold = NULL, B = 0,
                       permute = c("series", "values"), conf = 0.95, lonlat = NULL) {
  by_vector <- check_choice(lags, c("length", "vector")) == "vector"
  permute <- check_choice(permute, c("series", "values"))
  shuffles <- check_count(B, 0L)
  conf <- check_probability(conf)
  grid <- time_grid(prepare_sites(data, coord, lonlat), time, max.lag, least = 0L)
  pairs <- select_pairs(grid$sites$coord, NULL, max.dist, neighbours)
  breaks <- distance_breaks(pairs$dist, n.bins, breaks)
  if (!is.null(breaks)) {
    if (by_vector) abort("Bins of distance have no vector.", "Use `lags = \"length\"` with them.")
    pairs <- classify_pairs(grid$sites, pairs, breaks = breaks)$pairs
  }
  links <- site_links(grid$sites$coord, pairs)
  u <- exp(-1 / fit_margins(grid$sites$values, margins, threshold)$z)
  summarise_lags(u, grid$sites$coord, lagged_pairs(links, grid$max.lag), links, by_vector, breaks,
                 if (shuffles) list(count = shuffles, permute = permute, conf = conf))
}

# The table of madograms. Its attribute keeps the `vectors` behind each row, over which the curve of
# a model is averaged.
summarise_lags <- function(u, coord, pairs, links, by_vector, breaks = NULL, bands = NULL) {
  pairs$weight[] <- 1
  vectors <- pool_lags(pairs, links, link_classes(links, TRUE))
  class <- if (is.null(breaks)) link_classes(links, by_vector) else
    1L + replace(.bincode(links$dist, breaks, include.lowest = TRUE), links$dist == 0, 0L)
  pools <- pool_lags(pairs, links, class)
  row <- replace(integer(length(vectors$lag)), vectors$bin, pools$bin)
  exact <- binned_madograms(u, pairs, vectors$bin)
  means <- pool_means(c(exact, vectors["dist"]), row)
  if (!is.null(breaks)) pools$dist <- ifelse(means$n > 0, means$dist, pools$dist)
  type <- factor(ifelse(pools$lag == 0L, 1L, 2L + (pools$dist > 0)), 1:3,
                 c("spatial", "temporal", "joint"))
  table <- c(list(type = type), lag_columns(pools, by_vector),
             fmadogram_columns(ratio(means$madogram, 1)), means["n"])
  if (!is.null(bands)) table <- c(table, permutation_bands(u, pairs, pools, bands))
  table <- list2DF(table)
  about <- list(vectors = list(h = vectors$h, lag = vectors$lag, n = exact$n, row = row),
                keys = lag_keys(table), xlab = distance_label(coord), conf = bands$conf,
                format_version = format_version)
  structure(table, about = about, class = c("maxmix_stmadogram", "data.frame"))
}

lag_keys <- function(table) {
  do.call(paste, unname(unclass(table)[grep("^(dist|h[123]|lag)$", names(table))]))
}

permutation_bands <- function(u, pairs, pools, bands) {
  least <- ceiling(2 / (1 - bands$conf) - 1 - 1e-8)
  if (bands$count < least) {
    abort("`B` is {bands$count}, too few for a {100 * bands$conf} % band.", "Use at least {least}.")
  }
  check_memory(32 * bands$count * length(pools$lag), "The bands",
               "Pool the pairs with `n.bins`, or lower `B`.")
  pairs$bin <- pools$bin
  parts <- lapply(split(seq_along(pairs$lag), pairs$lag > 0L), subset_pairs, pairs = pairs)
  shufflers <- if (bands$permute == "series") {
    list(turn_series, shuffle_rows)
  } else {
    list(function(u) shuffle_within(u, row(u)), function(u) shuffle_within(u, col(u)))
  }
  # The bins at time lag zero come first.
  draw <- function(i) {
    unlist(lapply(seq_along(parts), function(k) {
      part <- parts[[k]]
      binned_madograms(shufflers[[k]](u), part, part$bin - min(part$bin) + 1L)$madogram
    }))
  }
  draws <- do.call(cbind, run_replicates(bands$count, draw, stage = "Permutations")$values)
  limits <- row_quantiles(draws, (1 + c(-1, 1) * bands$conf) / 2)
  columns <- lapply(limits, fmadogram_columns)
  unlist(Map(function(lower, upper) list(lower = lower, upper = upper), columns[[1L]],
             columns[[2L]]), recursive = FALSE)
}

# Each of these leaves the empty rows, which stand for gaps in time, where they are.
shuffle_rows <- function(u) {
  used <- which(rowSums(!is.na(u)) > 0L)
  u[used, ] <- u[used[sample.int(length(used))], ]
  u
}

turn_series <- function(u) {
  seen <- which(!is.na(u))
  counts <- colSums(!is.na(u))
  turns <- floor(stats::runif(length(counts)) * counts)
  turned <- sequence(counts, from = turns) %% rep(counts, counts)
  replace(u, seen, u[seen[rep(cumsum(counts) - counts, counts) + turned + 1]])
}

shuffle_within <- function(u, group) {
  seen <- which(!is.na(u))
  group <- group[seen]
  replace(u, seen[order(group)], u[seen[order(group, stats::runif(length(seen)))]])
}
