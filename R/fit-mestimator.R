#' The M-estimator of spatial tail dependence
#'
#' Fits a max-stable model to the ranks of each site's `k` largest values (Einmahl et al. 2016).
#' The data need not be maxima, and no margin is modelled: only their joint tail must be like the
#' model's.
#'
#' For each pair of sites, the empirical stable tail dependence function \eqn{\ell} is integrated
#' over the unit square. The estimates minimise \eqn{L' \Omega L}, where \eqn{L} holds these
#' integrals less the model's. With `weighting = "optimal"` a first fit takes the identity for
#' \eqn{\Omega}, and a second the inverse of the integrals' covariance \eqn{\Gamma}.
#'
#' Distant pairs say little about the tail and bias the estimates, so keep to neighbours with
#' `max.dist` or `neighbours`. A larger `k` trades variance for bias; [plot.maxmix_mest()] shows
#' how the estimates move with it.
#'
#' @section Standard errors:
#' The covariance is the paper's (3.7), with \eqn{\Gamma} at the estimates. It allows for the
#' ranking. It takes the model to be right and the rows to be independent, and does not include the
#' bias from a large `k`. Thin or decluster a series that is dependent in time.
#'
#' In 300 simulations each of three families (12 sites, 2,000 rows, `k = 100`), the mean error was
#' 0.93 to 1.14 times the spread of the estimates, and 95 % intervals covered 92 to 97 % of the
#' time. The script is `studies/mestimator-errors.R` in the installed package.
#'
#' @section Departures from the paper:
#' * \eqn{\Gamma} is not built from four-dimensional integrals of a four-variate \eqn{\ell}. It is
#'   the second moment of each pair's influence under the exponent measure, taken over at least
#'   32,768 simulated storms, which serves every family. That gives errors to about 1 %, and moves
#'   an optimally weighted estimate by a few hundredths of its error. The storms have a fixed seed
#'   of their own: a fit is the same every time, and R's random numbers are not touched.
#'   `teg(overlap = "linear")` has no storms beyond one dimension, so there it has neither optimal
#'   weights nor errors.
#' * \eqn{\Gamma} is zero for an independent pair, which would then get an infinite weight. Its
#'   diagonal is kept above the variance that joint extremes by chance give at the level
#'   \eqn{k/n}. This affects only pairs that are nearly independent.
#' * Rows with gaps are kept. A pair is ranked within the rows at which both its sites were
#'   observed, and uses the same fraction \eqn{k/n} of them; \eqn{\Gamma} allows for this. Whether a
#'   value is missing must not depend on its size.
#' * The paper assumes that there are no ties. Where there are many, `ties` moves the estimates.
#'
#' @inheritParams fitmaxmix
#' @param cov.mod A max-stable model: a family (see [families]) or a SpatialExtremes string.
#' @param k How many of each site's largest values count; by default a tenth of the rows.
#' @param weighting `"optimal"`, for at most 2,000 pairs, or `"identity"`.
#' @param ties How equal values are ranked: `"average"`; `"floor"`, the average rounded down, as in
#'   the tailDepFun package; `"first"`, in order of appearance; or `"spread"`, which averages the
#'   integrals over all the ways of breaking the ties at random.
#' @param ... Parameters to hold fixed, as in `smooth = 1`.
#' @param weights A weight for each pair of sites, in the order of [dist()], or a function of
#'   distance. They replace the identity's diagonal, and a pair whose weight is 0 is left out.
#' @param control A list of `maxit`, `tolerance` (here 1e-9) and `std.err`, as for [fitmaxstab()].
#' @return A fit of class `maxmix_mest`; see [maxmix_fit] for its methods and fields. It also has
#'   `$k`, `$weighting`, `$ties`, and `$integrals`: a data frame with the `observed` and `fitted`
#'   integral of each pair.
#' @references Einmahl, J. H. J., Kiriliouk, A., Krajina, A. and Segers, J. (2016) An M-estimator
#'   of spatial tail dependence. *Journal of the Royal Statistical Society B*, 78, 275--298.
#' @seealso [isotropy_test()], [plot.maxmix_mest()] and `vignette("gusts")`.
#' @examples
#' set.seed(1)
#' sites <- expand.grid(x = 1:4, y = 1:3)
#' storms <- rmaxstab(1000, sites, brown_resnick(range = 2, smooth = 1))
#' noisy <- storms + abs(rnorm(length(storms), sd = 0.5))
#' fit <- fitmest(noisy, sites, brown_resnick(), k = 50, max.dist = 1.5)
#' summary(fit)
#' @export
fitmest <- function(data, coord = NULL, cov.mod = brown_resnick(), k = NULL, max.dist = Inf,
                    weighting = "optimal", ..., ties = "average", cov = NULL, iso = FALSE,
                    weights = NULL, neighbours = NULL, lonlat = NULL, start = NULL,
                    control = list(), warn = TRUE) {
  asked <- read_request("fitmest", match.call(), list(...))
  sites <- request_sites(asked)
  model <- check_spatial(request_model(asked, max_stable_model(cov.mod, "cov.mod", iso), sites))
  pairs <- distinct_pairs(request_pairs(asked, sites), sites, model)
  estimator <- list(
    kind = "mest", k = check_count(k %||% max(2, round(count_rows(sites$values) / 10)), 2L, "k"),
    weighting = check_choice(weighting, c("optimal", "identity")),
    ties = check_choice(ties, c("average", "floor", "first", "spread"))
  )
  control <- request_control(asked)
  # Steps are cheap and the criterion is shallow, so it is worth settling further than a likelihood.
  if (is.list(control) && is.null(control[["tolerance"]])) control$tolerance <- 1e-9
  finish_fit(new_problem(estimator, sites, model, read_margins("empirical"), pairs,
                         control = control), asked)
}
