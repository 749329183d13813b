#' Fit max-stable, inverted and max-mixture models
#'
#' These three functions maximise the pairwise likelihood. They need no starting values, and their
#' standard errors allow for margins that were estimated from the same data.
#'
#' A mixture has several local maxima. They are sought from several starts on a sample of the pairs,
#' and the best are finished on all pairs and compared with the fits at `a = 0` and `a = 1`.
#' Anisotropic models, Bessel's and Gneiting's correlations and drifting storms can have many more,
#' above all under weak dependence. They get up to 40 further starts, until most agree, and so take
#' several times as long. A fit whose range has no effect where it first ends gets up to 8, as does
#' a mixture whose best maxima are close. The starts are fixed, so a fit is the same every time.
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
#' @section Ranks:
#' If only the dependence matters, use `margins = "rank"`. Among \eqn{n} values, one with \eqn{i}
#' below it and \eqn{j} at or below it stands for the cell \eqn{(i/n, j/n]} of the uniform scale,
#' and a pair contributes the probability of its two cells. That is right for ties, rounding and
#' gaps. Values tied at a site's least, as dry days are, count as censored. A `threshold` censors
#' the cells whose middles are not above it, and moves to the top of them.
#'
#' The density at a cell's middle stands in for its probability, unless the cell is tied and wide,
#' or overlaps its partner. Each probability is divided by those of its cells and multiplied by the
#' unit Frechet densities at their middles, so the log-likelihood is on the usual scale.
#'
#' `"empirical"` takes rank over \eqn{n + 1} as a value, as the papers and SpatialExtremes do. That
#' raises a mixture's `a`, by about 0.03 with 200 rows. Ranks at two sites are also often equal, and
#' its likelihood grows without bound if one part becomes completely dependent on them. That is no
#' estimate, so a maximum is passed over if a part has an extremal coefficient within \eqn{1/2n} of
#' 1 at the median distance.
#'
#' @section Dry blocks:
#' A dry block is the maximum of nothing, and nor are the nearly dry ones that come with it. Left
#' in, they would drive a GEV's shape. So at a site with zeros, or with values that pile up on a
#' floor, `"gev"` and `"gumbel"` margins censor the lower half of the record, and the fit has a
#' note. A `threshold` censors them too. At least 20 values stay uncensored, and the record itself
#' stands for the distribution below them.
#'
#' @section Standard errors:
#' The covariance is Godambe's \eqn{H^{-1} J H^{-1}}, with \eqn{H} the Hessian and \eqn{J} the
#' variance of the score over rows or blocks. Abu-Awwad (2019) takes the margins as known, which can
#' halve the errors. Here each row's score is joined by its linear influence through the margins,
#' which for ranks is the correction of Genest, Ghoudi and Rivest (1995). With a `threshold`, that
#' includes the effect of values crossing it. Where a tail or a distribution rests on 50 values or
#' fewer, a one-step jackknife is used instead. See [vcov.maxmix_pairwise()].
#'
#' @section Control:
#' * `maxit` (300): the most steps from each start.
#' * `tolerance` (1e-6): stop once a step promises less gain in log-likelihood than this, or
#'   than up to 100 times this if the step would move no parameter by 0.01 %.
#' * `search` (`TRUE`): `FALSE` climbs from `start` alone.
#' * `std.err` (`TRUE`): `FALSE` skips the standard errors and CLIC.
#' * `groups` (50): the most groups of consecutive rows or blocks that a jackknife leaves out.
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
#'   `"rank"` (each rank stands for its cell; see [fitmaxmix()]), `"empirical"` (average rank over
#'   \eqn{n + 1}), `"gev"` or `"gumbel"` (fitted at each site), or `"gpd"` (ranks up to `threshold`,
#'   and a generalised Pareto distribution above it).
#' @param threshold A probability. Values at or below that quantile of their site are censored.
#'   `"gev"` and `"gumbel"` margins are censored there too, though they keep at least 20 values.
#' @param censoring `"partial"` censors each such value. `"joint"` censors a pair only if both of
#'   its values are low, and otherwise uses both; where low values are tied, as dry days are, it
#'   needs `margins = "rank"`.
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
#'                  margins = "rank")
#' stable <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "rank")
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
  asked <- read_request("fitmaxmix", match.call(), list(...))
  fit_likelihood(asked, model)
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
  asked <- read_request("fitmaxstab", match.call(), list(...))
  check_choice(method, optim_methods)
  check_flag(corr)
  check_flag(check.grad)
  fit <- fit_likelihood(asked, max_stable_model(cov.mod, "cov.mod", iso))
  if (check.grad) print(gradient_table(fit))
  fit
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
  asked <- read_request("fitinvmaxstab", match.call(), list(...))
  fit_likelihood(asked, independent_model(cov.mod, "cov.mod", iso))
}

fit_likelihood <- function(asked, model) {
  sites <- request_sites(asked)
  surfaces <- request_surfaces(asked, sites)
  dots <- split_coefficients(asked$dots, surfaces)
  margins <- if (is.null(surfaces)) read_margins(asked$margins, asked$threshold) else
    surface_margins("joint", surfaces, dots$own, asked$block.size, asked$threshold)
  finish_fit(likelihood_problem(asked, if (is.null(surfaces)) "pairwise" else "joint", sites, model,
                                margins, dots$others, asked$block, asked$censoring), asked)
}

likelihood_problem <- function(asked, kind, sites, model, margins, dots, block, censoring) {
  model <- check_spatial(request_model(asked, with_sigma2_bound(model, asked$control), sites, dots,
                                       names(margins[["surfaces"]]$values)))
  pairs <- distinct_pairs(request_pairs(asked, sites), sites, model)
  new_problem(list(kind = kind), sites, model, margins, pairs, block, request_control(asked),
              censoring)
}

# NULL if the arguments ask for none.
request_surfaces <- function(asked, sites) {
  if (!check_flag(asked$fit.marge, "fit.marge") &&
        all(vapply(asked[c(site_formulas, time_formulas)], is.null, NA))) {
    idle <- c(!vapply(asked[c("marg.cov", "temp.cov", "link")], is.null, NA),
              block.size = !isTRUE(asked$block.size == 1))
    if (!any(idle)) return(NULL)
    abort("`{names(which(idle))[1]}` is given, but the margins have no GEV surfaces.",
          "Give a formula, as in `loc.form = ~ 1`, or `fit.marge = TRUE`.")
  }
  if (!read_margins(asked$margins)$kind %in% c("frechet", "gev")) {
    abort("`margins` is {describe(asked$margins)}, but formulas and `fit.marge` fit GEV margins.",
          "Leave out one or the other.")
  }
  read_surfaces(asked, sites)
}
