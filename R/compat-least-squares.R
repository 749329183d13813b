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
  fit_extremal_coefficients(max_stable_model(cov.mod, "cov.mod", iso), c(list(...), cov = cov),
                            environment(), match.call())
}

#' @rdname lsmaxstab
#' @export
fitcovariance <- function(data, coord = NULL, cov.mod = "powexp", marge = "emp", control = list(),
                          ..., start = NULL, weighted = TRUE, max.dist = Inf, neighbours = NULL,
                          block = NULL, lonlat = NULL, method = NULL, warn = TRUE) {
  fit_extremal_coefficients(max_stable_model(cov.mod, "cov.mod"), list(...), environment(),
                            match.call())
}

#' @rdname lsmaxstab
#' @export
fitcovmat <- function(data, coord = NULL, marge = "emp", iso = FALSE, control = list(), ...,
                      start = NULL, weighted = TRUE, max.dist = Inf, neighbours = NULL,
                      block = NULL, lonlat = NULL, method = NULL, warn = TRUE) {
  fit_extremal_coefficients(smith(iso = iso), list(...), environment(), match.call())
}

fit_extremal_coefficients <- function(model, dots, door, call) {
  weighted <- check_flag(door$weighted, "weighted")
  problem <- ls_problem(model, dots, door, marge_kind(door$marge))
  sites <- problem$sites
  pairs <- select_pairs(sites$coord, NULL, door$max.dist, door$neighbours)
  check_target_count(length(pairs$first), problem$model)
  measure <- function(z) 1 / pair_means(1 / z, pairs, "least")
  if (weighted) {
    # The fit has its own note on ties.
    errors <- suppressWarnings(classes = "maxmix_warning_ties", fitextcoeff(
      sites, estim = "Smith", marge = door$marge, max.dist = door$max.dist,
      neighbours = door$neighbours, plot = FALSE, loess = FALSE
    ))[, "std.err"]
    usable <- !is.na(errors) & errors > 1e-8
    if (!any(usable)) {
      abort("No pair of sites has a standard error to be weighted by.", "Use `weighted = FALSE`.")
    }
    pairs$weight <- ifelse(usable, 1 / errors^2, 0)
  }
  targets <- ls_targets(pair_vectors(sites$coord, pairs), measure(problem$z), kind = "extcoeff",
                        weight = pairs$weight)
  fit <- fit_least_squares(problem, pairs, targets, measure, call, weighted = weighted)
  report_doubts(fit, door$warn)
}
