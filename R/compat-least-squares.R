#' Fit a max-stable model to extremal coefficients
#'
#' These are the least-squares fits of SpatialExtremes, on the engine of [fitls()]. They minimise
#' \eqn{\sum \{(\theta - \hat\theta)/s\}^2} over the pairs of sites, where \eqn{\hat\theta} is
#' Smith's estimate from [fitextcoeff()] and \eqn{s} its jackknife standard error. `fitcovmat()`
#' fits the Smith model, and the other two any max-stable model.
#'
#' Unlike that package's, these fits need no starting values, allow for gaps pair by pair, and have
#' standard errors, as in [fitls()]. Those take the weights as given. A pair whose \eqn{s} is zero
#' or unknown is left out of a weighted fit.
#'
#' @inheritParams fitls
#' @inheritParams fitmaxmix
#' @param cov.mod A max-stable model: a family (see [families]) or a SpatialExtremes string.
#' @param marge The margins: `"emp"` (rank over \eqn{n + 1}), `"mle"` (a GEV distribution at each
#'   site) or `"frech"` (unit Frechet already).
#' @param weighted If `FALSE`, \eqn{s} is 1.
#' @param method Ignored: it chose an optimiser in SpatialExtremes.
#' @return A fit of class `maxmix_ls`, as from [fitls()]. `$opt.value` is the sum of squares.
#' @examples
#' fitcovariance(rainsim, cov.mod = "powexp", nugget = 0)
#' coef(fitcovmat(rainsim, iso = TRUE))
#' coef(lsmaxstab(rainsim, cov.mod = "brown", weighted = FALSE))
#' @export
lsmaxstab <- function(data, coord = NULL, cov.mod = "gauss", marge = "emp", control = list(),
                      iso = FALSE, ..., start = NULL, weighted = TRUE, cov = NULL, max.dist = Inf,
                      neighbours = NULL, block = NULL, lonlat = NULL, method = NULL, warn = TRUE) {
  asked <- read_request("lsmaxstab", match.call(), list(...))
  fit_extremal_coefficients(asked, max_stable_model(cov.mod, "cov.mod", iso))
}

#' @rdname lsmaxstab
#' @export
fitcovariance <- function(data, coord = NULL, cov.mod = "powexp", marge = "emp", control = list(),
                          ..., start = NULL, weighted = TRUE, max.dist = Inf, neighbours = NULL,
                          block = NULL, lonlat = NULL, method = NULL, warn = TRUE) {
  asked <- read_request("fitcovariance", match.call(), list(...))
  fit_extremal_coefficients(asked, max_stable_model(cov.mod, "cov.mod"))
}

#' @rdname lsmaxstab
#' @export
fitcovmat <- function(data, coord = NULL, marge = "emp", iso = FALSE, control = list(), ...,
                      start = NULL, weighted = TRUE, max.dist = Inf, neighbours = NULL,
                      block = NULL, lonlat = NULL, method = NULL, warn = TRUE) {
  asked <- read_request("fitcovmat", match.call(), list(...))
  fit_extremal_coefficients(asked, smith(iso = iso))
}

fit_extremal_coefficients <- function(asked, model) {
  estimator <- list(kind = "coefficients", weighted = check_flag(asked$weighted, "weighted"))
  finish_fit(squares_problem(asked, estimator, model, marge_kind(asked$marge)), asked)
}
