#' Empirical tail dependence
#'
#' `taildep()` estimates \eqn{\chi_u}, \eqn{\bar\chi_u} and \eqn{\eta}, which tell whether
#' dependence lasts as events grow rarer. `extremogram()` estimates the chance that one site exceeds
#' its \eqn{u} quantile, given that the other does.
#'
#' Let \eqn{C} be the share of rows at which neither site exceeds its \eqn{u} quantile, \eqn{S} the
#' share at which both do, and \eqn{p} the share at which a site does, averaged over the two. Then
#' \eqn{\chi_u = 2 - \log C / \log(1 - p)}, \eqn{\bar\chi_u = 2 \log p / \log S - 1}, and the
#' extremogram is \eqn{S / p}. Using \eqn{p} in place of \eqn{1 - u} keeps these right when ties or
#' gaps move the share above the threshold. With no joint exceedance, \eqn{\bar\chi_u} is
#' \eqn{-1}; pool pairs with `n.bins` at such levels.
#'
#' \eqn{\eta} is Hill's estimate from the top \eqn{1 - u} of the smaller of the two values on the
#' Pareto scale (Ledford and Tawn 1996). It is not cut off at 1, and a bin averages its pairs'.
#'
#' Under asymptotic dependence, \eqn{\chi_u} and the extremogram level off above zero as \eqn{u}
#' rises, and \eqn{\bar\chi_u} and \eqn{\eta} tend to 1. Otherwise the first two fall to zero, and
#' the others stay below 1. [dependence()] gives a model's values.
#'
#' With `max.lag` the extremogram is that of space and time (Abu-Awwad 2019, 5.12): the chance that
#' `site2` exceeds its quantile `lag` steps after `site1` does.
#'
#' @inheritParams summaries
#' @param u Levels in (0, 1).
#' @param ... Not used.
#' @return A data frame with a row for each pair or bin and each `u`. The estimates are in `chi`,
#'   `chibar` and `eta`, or in `extremogram`, and `joint` counts the joint exceedances. See
#'   [summaries] for its other columns, and [plot.maxmix_summary()].
#' @examples
#' set.seed(1)
#' coord <- cbind(x_km = runif(25, 0, 100), y_km = runif(25, 0, 100))
#' model <- brown_resnick(30, 1)
#' z <- rmaxstab(500, coord, model)
#' plot(taildep(z, coord, u = c(0.8, 0.95), n.bins = 9), model, inverted(model))
#' plot(extremogram(z, coord, u = seq(0.5, 0.95, by = 0.05), n.bins = 2), model)
#'
#' drifting <- max_ar(smith(cov = 300), delta = 0.7, tau = c(10, 0))
#' series <- rspacetime(500, coord, drifting)
#' plot(extremogram(series, coord, u = 0.9, n.bins = 5, max.lag = 3), drifting)
#' @export
taildep <- function(data, coord = NULL, u = 0.95, n.bins = NULL, breaks = NULL, angles = NULL,
                    margins = "empirical", threshold = NULL, max.dist = Inf, neighbours = NULL,
                    lonlat = NULL, B = 0, block = NULL, conf = 0.95) {
  estimator <- list(
    kind = "taildep", scale = frechet_scale(margins, threshold),
    levels = list(u = check_levels(u, 0, 1)),
    means = function(z, pairs, u) {
      hill <- pair_statistic(-log(-expm1(-1 / z)), pairs, "hill", u)
      c(exceedance_shares(z, pairs, u), list(eta = hill$value))
    },
    finish = function(means, u) c(chi_estimates(means), means["eta"], joint_count(means))
  )
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf)
  result <- summarise_pairs(estimator, prepare_sites(data, coord, lonlat), pooling)
  check_levels_are_reached(result$table, "chi")
  new_summary(result)
}

#' @rdname taildep
#' @export
extremogram <- function(data, coord = NULL, u = 0.95, n.bins = NULL, breaks = NULL, angles = NULL,
                        margins = "empirical", threshold = NULL, max.dist = Inf, neighbours = NULL,
                        lonlat = NULL, B = 0, block = NULL, conf = 0.95, ..., max.lag = 0,
                        time = NULL) {
  check_dots(list(...), others = names(formals()))
  estimator <- list(
    kind = "extremogram", scale = frechet_scale(margins, threshold),
    levels = list(u = check_levels(u, 0, 1)), means = exceedance_shares,
    finish = function(means, u) {
      c(list(extremogram = means$both / single_share(means)), joint_count(means))
    }
  )
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf, max.lag,
                             time)
  result <- summarise_pairs(estimator, prepare_sites(data, coord, lonlat), pooling)
  check_levels_are_reached(result$table, "extremogram")
  new_summary(result)
}

exceedance_shares <- function(z, pairs, u) {
  above <- exceeds(z, u)
  both <- term_means(above, pairs, "least")
  list(n = both$n, both = both$mean, either = pair_means(above, pairs, "greatest"))
}

# A threshold with every value on one side of it says nothing.
single_share <- function(shares) {
  share <- (shares$both + shares$either) / 2
  replace(share, share %in% 0:1, NA)
}

chi_estimates <- function(shares, ...) {
  single <- single_share(shares)
  chi <- 2 - log1p(-shares$either) / log1p(-single)
  list(chi = replace(chi, is.infinite(chi), NA), chibar = 2 * log(single) / log(shares$both) - 1)
}

joint_count <- function(shares) list(joint = round(replace(shares$both * shares$n, !shares$n, 0)))

check_levels_are_reached <- function(table, column) {
  empty <- setdiff(table$u, table$u[!is.na(table[[column]])])
  if (length(empty)) {
    warn("At `u` = {some_of(empty)}, no pair has values on both sides of the threshold, so the",
         "estimates are NA.", "Choose a level that the {max(table$n / (table$pairs %||% 1))} rows",
         "can reach, and that lies above any mass of ties.", kind = "level")
  }
}
