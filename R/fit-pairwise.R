#' Fit max-stable, inverted and max-mixture models
#'
#' These three functions maximise the pairwise likelihood. They need no starting values, and their
#' standard errors allow for margins that were estimated from the same data.
#'
#' A mixture has several local maxima. They are sought from several starts on a sample of the pairs,
#' and the best are finished on all pairs and compared with the fits at `a = 0` and `a = 1`. Ranks
#' at two sites are often equal, and the likelihood grows without bound if one part becomes
#' completely dependent on them. That is no estimate, so a maximum is passed over if a part has an
#' extremal coefficient within \eqn{1/2n} of 1 at the median distance.
#'
#' With formulas such as `loc.form`, or `fit.marge = TRUE`, GEV margins are fitted jointly with the
#' dependence; see [surfaces].
#'
#' A pair of sites uses the rows at which both were observed. Two sites at one place have no joint
#' density, so that pair is left out, with a warning.
#'
#' A parameter on its bound, a flat direction or a failure to converge is reported in a warning and
#' in `$notes`, and only the errors concerned are `NA`.
#'
#' @section Standard errors:
#' The covariance is Godambe's \eqn{H^{-1} J H^{-1}}, with \eqn{H} the Hessian and \eqn{J} the
#' variance of the score over rows or blocks. Abu-Awwad (2019) takes the margins as known, which can
#' halve the errors. Here uncensored ranks get the correction of Genest, Ghoudi and Rivest (1995),
#' and every other estimated margin a one-step jackknife. See [vcov.maxmix_pairwise()].
#'
#' @section Control:
#' * `maxit` (300): the most steps from each start.
#' * `tolerance` (1e-6): stop once a step promises less gain in log-likelihood than this, or
#'   than up to 100 times this if the step would move no parameter by 0.01 %.
#' * `search` (`TRUE`): `FALSE` climbs from `start` alone.
#' * `std.err` (`TRUE`): `FALSE` skips the standard errors and CLIC.
#' * `groups` (50): the most groups of consecutive rows or blocks that the jackknife leaves out.
#'
#' @param data A numeric matrix or data frame with a row per time and a column per site, or a
#'   `sitedata` object. `NA` is missing.
#' @param coord A row of one to three coordinates for each site, unless `data` has them. If both
#'   carry site names, they are matched by name.
#' @param cov.mod The max-stable model: a family (see [families]) or a SpatialExtremes string.
#'   `fitinvmaxstab()` inverts it, and also takes [gauss_copula()]; `fitmaxmix()` also takes a whole
#'   [maxmix()].
#' @param inv.mod The asymptotically independent part. A max-stable model is inverted for you.
#' @param ... Parameters to hold fixed, as in `smooth = 1` (`smooth.x = 1` in a mixture).
#' @inheritParams surfaces
#' @param a The share of the max-stable part, if it is to be fixed.
#' @param cov The variance of an isotropic Smith model, if it is to be fixed.
#' @param iso Whether the model `"gauss"` is isotropic.
#' @param margins How the data reach the unit Frechet scale: `"frechet"` (they are on it already),
#'   `"empirical"` (average rank over \eqn{n + 1}), `"gev"` or `"gumbel"` (fitted at each site), or
#'   `"gpd"` (ranks up to `threshold`, and a generalised Pareto distribution above it).
#' @param threshold A probability. Values at or below that quantile of their site are censored.
#' @param censoring `"partial"` censors each such value. `"joint"` censors a pair only if both of
#'   its values are low, and otherwise uses both; it is a poor choice where low values are tied, as
#'   dry days are.
#' @param weights A weight for each pair of sites, in the order of [dist()], or a function of
#'   distance.
#' @param max.dist Only pairs this close count; in kilometres if `lonlat` is `TRUE`.
#' @param neighbours Only pairs in which one site is among this many nearest to the other count.
#' @param block A label for each row, such as its year, or the length of a run of rows. Rows in one
#'   block may be dependent: their scores are summed before the errors are formed.
#' @param lonlat Whether `coord` is longitude and latitude. They are projected to kilometres
#'   (azimuthal equidistant, about the centroid), with a warning if a distance is off by over 2 %.
#'   A `sitedata` object knows this already.
#' @param start Named starting values for some or all of the estimated parameters.
#' @param control A list of settings; see below.
#' @param warn Whether doubts about the fit are raised as a warning.
#' @param method,corr,check.grad For SpatialExtremes scripts; see [spatialextremes].
#' @return A fit of class `maxmix_pairwise`; see [maxmix_fit] for its methods and fields.
#' @references Abu-Awwad, A.-F. (2019) *On statistical inference for spatial and spatio-temporal
#'   extreme processes*. Doctoral thesis, Universite de Lyon.
#' @seealso [CLIC()] to compare fits, and [dependence()] for what they imply.
#' @examples
#' mix <- fitmaxmix(rainsim, cov.mod = brown_resnick(), inv.mod = brown_resnick(),
#'                  margins = "empirical")
#' stable <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' mix
#' CLIC(mix, stable)
#' @export
fitmaxmix <- function(data, coord = NULL, cov.mod = brown_resnick(), inv.mod = brown_resnick(),
                      loc.form = NULL, scale.form = NULL, shape.form = NULL, marg.cov = NULL,
                      temp.cov = NULL, temp.form.loc = NULL, temp.form.scale = NULL,
                      temp.form.shape = NULL, iso = FALSE, ..., fit.marge = FALSE, link = NULL,
                      block.size = 1, a = NULL, cov = NULL, margins = "frechet", threshold = NULL,
                      censoring = "partial", weights = NULL, max.dist = Inf, neighbours = NULL,
                      block = NULL, lonlat = NULL, start = NULL, control = list(), warn = TRUE) {
  model <- read_model(cov.mod, "cov.mod", iso)
  if (!is_mixture(model)) {
    model <- maxmix(max_stable_model(model, "cov.mod"), independent_model(inv.mod, "inv.mod", iso))
  } else if (!missing(inv.mod)) {
    abort("`inv.mod` is given, but `cov.mod` is a whole mixture already.", "Leave it out.")
  }
  fit_through_door(model, c(list(...), a = a), environment(), match.call())
}

#' @rdname fitmaxmix
#' @export
fitmaxstab <- function(data, coord = NULL, cov.mod = brown_resnick(), loc.form = NULL,
                       scale.form = NULL, shape.form = NULL, marg.cov = NULL, temp.cov = NULL,
                       temp.form.loc = NULL, temp.form.scale = NULL, temp.form.shape = NULL,
                       iso = FALSE, ..., fit.marge = FALSE, link = NULL, block.size = 1, cov = NULL,
                       margins = "frechet", threshold = NULL, censoring = "partial", weights = NULL,
                       max.dist = Inf, neighbours = NULL, block = NULL, lonlat = NULL, start = NULL,
                       control = list(), warn = TRUE, method = "Nelder", corr = FALSE,
                       check.grad = FALSE) {
  model <- max_stable_model(cov.mod, "cov.mod", iso)
  fit_through_door(model, list(...), environment(), match.call())
}

#' @rdname fitmaxmix
#' @export
fitinvmaxstab <- function(data, coord = NULL, cov.mod = brown_resnick(), loc.form = NULL,
                          scale.form = NULL, shape.form = NULL, marg.cov = NULL, temp.cov = NULL,
                          temp.form.loc = NULL, temp.form.scale = NULL, temp.form.shape = NULL,
                          iso = FALSE, ..., fit.marge = FALSE, link = NULL, block.size = 1,
                          cov = NULL, margins = "frechet", threshold = NULL, censoring = "partial",
                          weights = NULL, max.dist = Inf, neighbours = NULL, block = NULL,
                          lonlat = NULL, start = NULL, control = list(), warn = TRUE) {
  model <- independent_model(cov.mod, "cov.mod", iso)
  fit_through_door(model, list(...), environment(), match.call())
}

# `door` is the frame of one of the three functions above, whose arguments are read from it.
fit_through_door <- function(model, dots, door, call) {
  check_compat_arguments(door)
  sites <- prepare_sites(door$data, door$coord, door$lonlat)
  asked <- door_margins(door, sites, dots)
  model <- door_model(model, sites, asked$dots, door, asked$coefficients)
  pairs <- select_pairs(sites$coord, door$weights, door$max.dist, door$neighbours)
  problem <- pairwise_problem(sites, model, distinct_pairs(pairs, sites, model), asked$margins,
                              door$threshold, door$censoring, door$block, door$control)
  with_compat_results(report_doubts(fit_pairwise(problem, door$start, call), door$warn), door)
}

# `others` are further names that `dots` could have had.
door_model <- function(model, sites, dots, door, others = NULL) {
  model <- with_sigma2_bound(model, door$control)
  model <- settle_model(model, ncol(sites$coord), c(dots, cov = door$cov), c(names(door), others))
  check_spatial(model)
}

distinct_pairs <- function(pairs, sites, model) {
  same <- pairs$dist <= 1e-10 * max(pairs$dist)
  if (!any(same) || all(vapply(model_parts(model), `[[`, "", "family") == "logistic")) return(pairs)
  if (all(same)) abort("`coord` puts every pair of sites at one place.", "Give their real places.")
  warn("`coord` puts two sites at one place:",
       "{some_of(pair_names(subset_pairs(pairs, same), sites))}.",
       "Such a pair has no joint density and is left out; both sites still count with the others.",
       kind = "sites")
  subset_pairs(pairs, !same)
}

check_control <- function(control) {
  defaults <- list(maxit = 300L, tolerance = 1e-6, search = TRUE, std.err = TRUE, groups = 50L)
  if (!is.list(control)) abort("`control` must be a list, not {describe(control)}.")
  control <- without_optim_settings(control)
  defaults[names(control)] <- check_dots(control, names(defaults))
  list(maxit = check_count(defaults$maxit, 0L, "control$maxit"),
       tolerance = check_probability(defaults$tolerance, "control$tolerance"),
       search = check_flag(defaults$search, "control$search"),
       std.err = check_flag(defaults$std.err, "control$std.err"),
       groups = check_count(defaults$groups, 2L, "control$groups"))
}
