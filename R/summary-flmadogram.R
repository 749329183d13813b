#' The F-lambda-madogram
#'
#' \eqn{\nu_\lambda(h) = E|F^\lambda\{Z(s)\} - F^\lambda\{Z(s + h)\}| / 2} (Bel, Bacro and
#' Lantuejoul 2008). It is the F-madogram at \eqn{\lambda = 1}, and looks further into the upper
#' tail as \eqn{\lambda} grows. It runs from 0 under complete dependence to
#' \eqn{\lambda / \{(1 + \lambda)(2 + \lambda)\}} under independence.
#'
#' @inheritParams summaries
#' @param lambda Positive powers.
#' @return A data frame with a row for each pair or bin and each `lambda`, and the estimate in
#'   `madogram`. See [summaries] for its other columns, and [plot.maxmix_summary()].
#' @examples
#' set.seed(1)
#' coord <- cbind(x_km = runif(25, 0, 100), y_km = runif(25, 0, 100))
#' model <- brown_resnick(30, 1)
#' z <- rmaxstab(300, coord, model)
#' plot(flmadogram(z, coord, lambda = c(0.5, 3), n.bins = 9), model, inverted(model))
#' @export
flmadogram <- function(data, coord = NULL, lambda = c(0.5, 1, 1.5, 3), n.bins = NULL, breaks = NULL,
                       angles = NULL, margins = "empirical", threshold = NULL, max.dist = Inf,
                       neighbours = NULL, lonlat = NULL, B = 0, block = NULL, conf = 0.95) {
  estimator <- list(
    kind = "flmadogram", scale = frechet_scale(margins, threshold),
    levels = list(lambda = check_levels(lambda, 0, Inf)),
    means = function(z, pairs, lambda) term_means(exp(-lambda / z), pairs),
    finish = function(means, lambda) list(madogram = means$mean)
  )
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf)
  new_summary(summarise_pairs(estimator, prepare_sites(data, coord, lonlat), pooling))
}

#' The empirical Pickands function
#'
#' Estimates \eqn{A(t) = V(1/(1 - t), 1/t)}, which is 1 under independence and
#' \eqn{\max(t, 1 - t)} under complete dependence. \eqn{2A(1/2)} is the extremal coefficient.
#'
#' With \eqn{U} and \eqn{V} the two sites' values on the uniform scale, a max-stable pair has
#' \eqn{E\max(U^{1/(1-t)}, V^{1/t}) = A / (1 + A)}. That mean is estimated through a madogram, so
#' that \eqn{A(0) = A(1) = 1} (Marcon and others 2017). The estimate is not forced to be convex or
#' to keep within its bounds. For a model that is not max-stable, [plot.maxmix_summary()] draws the
#' value to which the estimate converges.
#'
#' @inheritParams summaries
#' @param t Points in \[0, 1\].
#' @return A data frame with a row for each pair or bin and each `t`, and the estimate in
#'   `pickands`. See [summaries] for its other columns.
#' @examples
#' set.seed(1)
#' coord <- cbind(x_km = runif(25, 0, 100), y_km = runif(25, 0, 100))
#' model <- brown_resnick(30, 1)
#' plot(pickands(rmaxstab(300, coord, model), coord, n.bins = 2), model)
#' @export
pickands <- function(data, coord = NULL, t = seq(0, 1, by = 0.05), n.bins = NULL, breaks = NULL,
                     angles = NULL, margins = "empirical", threshold = NULL, max.dist = Inf,
                     neighbours = NULL, lonlat = NULL, B = 0, block = NULL, conf = 0.95) {
  estimator <- list(
    kind = "pickands", scale = frechet_scale(margins, threshold),
    levels = list(t = check_levels(t, 0, 1, open = c(FALSE, FALSE))),
    means = function(z, pairs, t) term_means(exp(-1 / ((1 - t) * z)), pairs, y = exp(-1 / (t * z))),
    finish = function(means, t) list(pickands = madogram_to_pickands(means$mean, t))
  )
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf)
  new_summary(summarise_pairs(estimator, prepare_sites(data, coord, lonlat), pooling))
}

madogram_to_pickands <- function(madogram, t) {
  # At either end the madogram is half the mean of a uniform variable.
  if (t %in% 0:1) madogram <- 0 * madogram + 1 / 4
  greatest <- madogram + ((1 - t) / (2 - t) + t / (1 + t)) / 2
  greatest / (1 - greatest)
}
