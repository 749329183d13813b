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
#' sectors, and its curves are averaged over each. A space-time fit is shown at time lag zero.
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
  if (!is.null(sites)) return(plot_site_panels(x, sites))
  dots <- split_models(list(...))
  settings <- check_graphical(dots$others, others = names(formals()))
  draw_figure(fit_figure(x, dots$models, environment()), settings)
}

# `options` holds the arguments of `plot.maxmix_fit()`.
fit_figure <- function(fit, others, options) {
  options <- mget(c("u", "which", "n.bins", "breaks", "angles", "max.dist", "neighbours", "B",
                    "block", "conf"), options)
  models <- c(if (!is.null(fit[["process"]])) list(fit), others)
  pairs <- plotted_pairs(fit, options$max.dist, options$neighbours)
  # Only the sites of those pairs need ranking.
  used <- sort(unique(c(pairs$first, pairs$second)))
  pairs[c("first", "second")] <- lapply(pairs[c("first", "second")], match, used)
  sites <- list(values = fit$data[, used, drop = FALSE], coord = fit$coord[used, , drop = FALSE])
  directional <- vapply(models, function(model) is_directional(read_model(model)), NA)
  if (any(directional) && ncol(sites$coord) > 1L) options$angles <- options$angles %||% 4L
  if (is.null(options$breaks)) {
    most <- if (is.null(options$angles)) 14 else 6
    options$n.bins <- options$n.bins %||% min(floor(sqrt(length(pairs$dist)) * most / 14), most)
  }
  options$block <- options$block %||% fit[["block"]]
  u <- options$u %||% plotted_levels(stats::median(colSums(!is.na(sites$values))), fit)
  estimator <- list(kind = "chi", scale = frechet_scale("empirical"), means = exceedance_shares,
                    levels = list(u = check_levels(u, 0, 1)), finish = chi_estimates)
  result <- summarise_pairs(estimator, sites, options, pairs)
  check_levels_are_reached(result$table, "chi")
  # A bin with no joint exceedance has chi-bar at -1, which is a bound and would squash the rest.
  result$table$chibar[result$table$chibar == -1] <- NA
  summary_figure(new_summary(result), models, options$which, "distance")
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
  if (length(pairs$dist) <= most) return(pairs)
  subset_pairs(pairs, sort(order(pairs$dist)[seq(1, length(pairs$dist), length.out = most)]))
}

# Up to three round levels, the highest of which leaves a site about five exceedances or more.
plotted_levels <- function(rows, fit) {
  widest <- 1 - (fit$margins[["threshold"]] %||% 0.5)
  tails <- c(outer(c(5, 2, 1), 10^-(1:6)))
  tails <- tails[tails < 0.8 * widest & tails >= max(4.5 / rows, widest / 60)]
  if (length(tails) > 2L) tails <- tails[c(length(tails) %/% 2L, length(tails))]
  1 - c(widest, tails, if (!length(tails)) min(2 * widest, 0.75))
}
