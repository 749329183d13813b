#' Plot a fit against the data's dependence
#'
#' Draws the fitted and the empirical \eqn{\chi_u} and \eqn{\bar\chi_u} against distance, at several
#' levels \eqn{u}. Models of different classes can agree at one level, and part as it rises:
#' \eqn{\chi_u} stays put for a max-stable model, falls to zero for an inverted one, and falls part
#' of the way for a mixture.
#'
#' The points are [taildep()]'s, from the ranks of the data, for the pairs of sites that the fit
#' used. Of more than 50,000 pairs, that many are taken, spread evenly over the distances; fewer if
#' there are over 10,000 rows. If any model differs by direction, the pairs are split into four
#' sectors, and its curves are averaged over each. A space-time fit is shown at time lag zero. A
#' trend that was fitted in the margins is taken out first, since it would pass for dependence.
#'
#' Fits of any estimators can be compared, in any order. The points are those of the first that
#' describes dependence. A [fitflambda()] fit has a curve over the distances that it saw, and a
#' [fitspatgev()] fit is drawn as what it assumes: independent sites.
#'
#' @inheritParams summaries
#' @param x A fit.
#' @param ... Further fits or models to compare, which the legend calls by the names given here; and
#'   graphical parameters.
#' @param u The levels. The default is up to three, from the median or the fit's threshold to as far
#'   as the rows allow.
#' @param which `"chi"`, `"chibar"` or both.
#' @param max.dist,neighbours If either is given, it chooses the pairs in place of the fit.
#' @param sites Four sites, by name or number, for the panels of SpatialExtremes instead: their
#'   return levels, their maxima as in [qq_groups()], the extremal coefficients and a map.
#' @return Invisibly, a list of two data frames. `points` has the `measure`, the `panel` (the
#'   level), the `series` (the sector), the distance `x`, the estimate `y` and any band; `curves`
#'   has the like for each `model`.
#' @examples
#' stable <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' fading <- fitinvmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' plot(stable, fading)
#' @export
plot.maxmix_fit <- function(x, ..., u = NULL, which = c("chi", "chibar"), n.bins = NULL,
                            breaks = NULL, angles = NULL, max.dist = NULL, neighbours = NULL, B = 0,
                            block = NULL, conf = 0.95, sites = NULL) {
  dots <- split_models(list(x, ...))
  if (!is.null(sites)) return(draw_figure(site_panels(dots$models, sites), result = x))
  fit <- Find(function(fit) inherits(fit, "maxmix_fit") && !inherits(fit, "maxmix_spatgev"),
              dots$models) %||% x
  settings <- check_graphical(dots$others, others = names(formals()))
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B,
                             block %||% fit[["block"]], conf)
  directional <- any(vapply(label_models(dots$models), source_is_directional, NA))
  if (directional && ncol(fit$coord) > 1L) pooling$angles <- angles %||% 4L
  draw_chart(summary_chart(fit_tails(fit, u, pooling), dots$models, which, "distance"), settings)
}

# Whether `...` holds an argument that only `plot.maxmix_fit()` understands.
asks_for_tails <- function(..., which = "") {
  any(...names() %in% names(formals(plot.maxmix_fit))) || is.null(which) ||
    (is.character(which) && all(startsWith(which, "chi")))
}

# A fit's data as they would be if its margins were, at every time, what they are on average.
detrended_data <- function(fit) {
  if (!has_trend(fit)) return(fit$data)
  # A value may lie outside the support of margins that were fitted to other data.
  z <- pmin(pmax(frechet_data(fit) / rows_per_block(fit), 1e-12), 1e12)
  average <- lapply(gev_cells(fit), function(cells) colMeans(cells)[col(z)])
  replace(fit$data, TRUE, frech2gev(c(z), average$loc, average$scale, average$shape))
}

fit_tails <- function(fit, u, pooling) {
  pairs <- plotted_pairs(fit, pooling$max.dist, pooling$neighbours)
  # Only the sites of those pairs need ranking.
  used <- sort(unique(c(pairs$first, pairs$second)))
  pairs[c("first", "second")] <- lapply(pairs[c("first", "second")], match, used)
  sites <- list(values = detrended_data(fit)[, used, drop = FALSE],
                coord = fit$coord[used, , drop = FALSE])
  if (is.null(pooling$breaks)) {
    most <- if (is.null(pooling$angles)) 14 else 6
    pooling$n.bins <- pooling$n.bins %||% min(floor(sqrt(length(pairs$dist)) * most / 14), most)
  }
  u <- u %||% plotted_levels(stats::median(colSums(!is.na(sites$values))), fit)
  estimator <- list(kind = "chi", scale = frechet_scale("empirical"), means = exceedance_shares,
                    levels = list(u = check_levels(u, 0, 1)), finish = chi_estimates)
  result <- summarise_pairs(estimator, sites, pooling, pairs)
  check_levels_are_reached(result$table, "chi")
  # A bin with no joint exceedance has chi-bar at -1, which is a bound and would squash the rest.
  result$table$chibar[result$table$chibar == -1] <- NA
  new_summary(result)
}

plotted_pairs <- function(fit, max.dist, neighbours) {
  pairs <- fit[["pairs"]][c("first", "second", "lag")]
  if (is.null(c(max.dist, neighbours)) && length(pairs$first)) {
    spatial <- pairs$first != pairs$second & (pairs[["lag"]] %||% 0L) == 0L
    pairs <- subset_pairs(pairs[c("first", "second")], spatial)
    pairs$dist <- sqrt(rowSums(pair_vectors(fit$coord, pairs)^2))
  }
  if (!length(pairs[["dist"]])) {
    crowded <- is.null(max.dist) && nrow(fit$coord) > 1000L
    pairs <- select_pairs(fit$coord, NULL, max.dist, neighbours %||% if (crowded) 50L)
  }
  most <- min(5e4, ceiling(5e8 / nrow(fit$data)))
  subset_pairs(pairs, sort(spread_over(order(pairs$dist), most)))
}

# Up to three round levels, the highest of which leaves a site about five exceedances or more.
plotted_levels <- function(rows, fit) {
  widest <- 1 - (fit$margins[["threshold"]] %||% 0.5)
  tails <- c(outer(c(5, 2, 1), 10^-(1:6)))
  tails <- tails[tails < 0.8 * widest & tails >= max(4.5 / rows, widest / 60)]
  if (length(tails) > 2L) tails <- tails[c(length(tails) %/% 2L, length(tails))]
  1 - c(widest, tails, if (!length(tails)) min(2 * widest, 0.75))
}
