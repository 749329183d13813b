#' Fit any model by least squares
#'
#' `fitls()` matches a model's \eqn{F^\lambda}-madograms to those of every pair of sites. It needs
#' no density and is quick, at some cost in precision against [fitmaxmix()].
#'
#' One madogram per pair cannot tell a mixture's two parts apart, so a mixture is fitted at several
#' `lambda`. A pair's madograms are then highly correlated, and what is known of `a` lies in their
#' small differences. Their residuals are therefore decorrelated before they are squared, by one
#' covariance matrix across `lambda` that is averaged over the pairs.
#'
#' This generalises equation (4.8) of Abu-Awwad (2019), which fits each part to the pairwise
#' estimates of [fitflambda()]. Fitting the madograms themselves spares that noisy step, and gives
#' standard errors. Ranks are scaled as \eqn{(r - 1/2)/n}, since \eqn{r/(n + 1)} biases a madogram
#' downwards.
#'
#' @section Standard errors:
#' The covariance is a sandwich whose filling comes from a jackknife. It leaves out each of up to
#' `control$groups` groups of consecutive rows (whole blocks, if `block` is given), and estimates
#' the margins and the madograms again. It so allows for the dependence between pairs, for estimated
#' margins, and for dependence within blocks.
#'
#' The errors of a mixture's ranges are too small just when the estimates are, so [confint()] takes
#' a bootstrap for mixtures. `vignette("replication")` measures how often the intervals cover.
#'
#' @inheritParams fitmaxmix
#' @param model Any spatial model: a family (see [families]), an [inverted()] one, a [maxmix()], or
#'   a SpatialExtremes string.
#' @param lambda The powers \eqn{\lambda}. The default is 1, the F-madogram, and for a mixture
#'   0.3, 1, 3 and 10.
#' @param margins How the data reach the unit Frechet scale: `"empirical"` (ranks), `"gev"` or
#'   `"gumbel"` (fitted at each site), or `"frechet"` (they are on it already).
#' @param control A list of settings, as for [fitmaxmix()]. `tolerance` is relative to the size of
#'   the madograms.
#' @return A fit of class `maxmix_ls`; see [maxmix_fit] for its methods and fields. `$opt.value` is
#'   the sum of squares, and `$targets` a data frame of each pair's empirical (`value`) and `fitted`
#'   summaries. It has no likelihood.
#' @references Abu-Awwad, A.-F. (2019) *On statistical inference for spatial and spatio-temporal
#'   extreme processes*. Doctoral thesis, Universite de Lyon.
#' @seealso [lsmaxstab()] for the least squares of SpatialExtremes, and [fitflambda()] to estimate
#'   `a` without choosing families.
#' @examples
#' fit <- fitls(rainsim, model = brown_resnick())
#' summary(fit)
#' head(fit$targets)
#' fitls(rainsim, model = maxmix(brown_resnick(smooth = 1), brown_resnick(smooth = 1)))
#' @export
fitls <- function(data, coord = NULL, model = brown_resnick(), ..., lambda = NULL,
                  margins = "empirical", weights = NULL, max.dist = Inf, neighbours = NULL,
                  block = NULL, lonlat = NULL, start = NULL, control = list(), warn = TRUE) {
  asked <- read_request("fitls", match.call(), list(...))
  problem <- squares_problem(asked, list(kind = "madograms"), read_model(model), margins)
  mixed <- is_mixture(problem$model) && !problem$model$values %in% 0:1
  problem$estimator$lambda <- check_powers(lambda %||% if (mixed) c(0.3, 1, 3, 10) else 1, 1L + mixed)
  finish_fit(problem, asked)
}

squares_problem <- function(asked, estimator, model, margins) {
  sites <- request_sites(asked)
  new_problem(estimator, sites, check_spatial(request_model(asked, model, sites)),
              read_margins(margins, tails = FALSE), request_pairs(asked, sites), asked$block,
              request_control(asked))
}
