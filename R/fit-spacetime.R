#' Fit a space-time model
#'
#' Fits a [spacetime()] or [max_ar()] model, or an inversion or mixture of them, to one series on a
#' grid or at scattered gauges. It uses the pairs of values that lie within `max.dist` in space and
#' `max.lag` in time, a site's own values among them.
#'
#' @section Methods:
#' * `"scheme2"` fits all the parameters at once, by least squares on the F-madograms of
#'   [stmadogram()] (Abu-Awwad 2019, 5.14). Unlike the thesis it includes the lags in space alone
#'   and in time alone, which carry much of the information.
#' * `"scheme1"` fits the spatial parameters to the lags in space, and then the others to the lags
#'   in time (5.10 and 5.11). It has an [AICc()]. With no lag in both, it sees how fast the storms
#'   of `max_ar()` move but not where to. It then reports the speed along the first axis, and warns.
#' * `"pairwise"` maximises the pairwise likelihood, as [fitmaxmix()] does. It alone can censor low
#'   values, such as dry hours, and estimate a mixture's `a`. It has a [CLIC()].
#'
#' Least squares pools the pairs that have the same lag, and by default gives each lag the same
#' weight, as the thesis does. At scattered gauges each pair is a lag of its own. Ranks are scaled
#' as in [fitls()]. The errors in the thesis's Tables 5.1 and 5.3 are reached only with
#' `weighting = "optimal"`, which gives Scheme 1 weights for each of its stages, and no AICc.
#'
#' A `max_ar()` pair at the lag \eqn{h = l\tau} has no density. If \eqn{\tau} is fixed, the
#' likelihood leaves such pairs out. If it is estimated and comes to rest on one, the fit warns.
#'
#' @section Time:
#' A lag is a difference of times, in sampling steps. The step is the commonest gap between times,
#' and a calendar month is one step. So no pair spans the break between two seasons unless `max.lag`
#' does. The fit's `$data` has empty rows in such gaps, and `$rows` says where the data's rows are.
#'
#' @section Standard errors:
#' They come from blocks of time, which are taken as independent: by default 12 runs of rows, or
#' fewer if each would be shorter than `2 * max.lag`. A jackknife over the blocks allows for
#' estimated margins. For a long series, shorter blocks give steadier errors.
#'
#' A short series that lacks a great storm gives both a short range and a small error, so intervals
#' from the errors alone are too short. [confint()] therefore takes a studentised bootstrap, whose
#' coverage `vignette("replication")` measures.
#'
#' Margins that are estimated from a short series absorb some of its dependence in time. The bias
#' falls with the length of the series but not with the number of sites, so on a large grid it can
#' exceed the standard error. The fit estimates it as `$bias`, by giving each half of a site's
#' record margins of its own, which doubles it. The estimates are not corrected. The bootstrap
#' allows for the bias, and `"adjusted"` intervals are widened by it on the side of the truth.
#'
#' The fit warns if its dependence outlasts a block. That of `spacetime(schlather())` never ends, so
#' a longer series does not settle its estimates; use `bootstrap_fit(type = "parametric")`.
#'
#' @inheritSection fitls Optimal weights
#' @inheritParams fitmaxmix
#' @inheritParams fitls
#' @param model A model that depends on time; see [spacetime()].
#' @param method `"scheme2"`, `"scheme1"` or `"pairwise"`.
#' @param max.lag Only pairs at most this many steps apart count.
#' @param time The rows' increasing times: numbers, dates or date-times. By default those of a
#'   `sitedata`, or else 1, 2, and so on.
#' @param ... Parameters to hold fixed, as in `smooth.t = 1`.
#' @param threshold,censoring For the likelihood, as in [fitmaxmix()].
#' @param weights A function of distance and time lag, as in `function(h, l) exp(-h - l)`. Or
#'   weights for the pairs of sites, as in [fitmaxmix()]; a site with itself then gets the greatest.
#' @param lags Whether least squares pools lags by `"length"` or keeps each `"vector"`. `"auto"`
#'   keeps the vectors if the model needs them.
#' @param block A label for each row, such as its year, or the number of steps in a block.
#' @param control A list of settings, as for [fitmaxmix()].
#' @return A fit of class `maxmix_spacetime`; see [maxmix_fit] for its methods and fields, and
#'   [plot.maxmix_stmadogram()] for its plots. [simulate()] gives one series of `nsim` steps. A
#'   least-squares fit has `$targets`, a data frame of each lag's empirical (`value`) and `fitted`
#'   madogram.
#' @references Abu-Awwad, A.-F. (2019) *On statistical inference for spatial and spatio-temporal
#'   extreme processes*. Doctoral thesis, Universite de Lyon.
#' @seealso [remove_season()] and [block_maxima()] to prepare the data.
#' @examples
#' set.seed(1)
#' coord <- expand.grid(x = 1:8, y = 1:8)
#' z <- rspacetime(300, coord, spacetime(brown_resnick(2, 1.5), range.t = 2, smooth.t = 1))
#' fit <- fitspacetime(z, coord, spacetime(brown_resnick()), max.dist = 3, max.lag = 4)
#' summary(fit)
#' plot(fit)
#'
#' z <- rspacetime(300, coord, max_ar(smith(cov = 1), delta = 0.7, tau = c(0.6, -0.3)))
#' fitspacetime(z, coord, max_ar(smith(iso = TRUE)), "pairwise", max.dist = 2, max.lag = 1)
#' @export
fitspacetime <- function(data, coord = NULL, model = spacetime(),
                         method = c("scheme2", "scheme1", "pairwise"), max.dist = Inf, max.lag = 5,
                         time = NULL, ..., margins = "frechet", threshold = NULL,
                         censoring = "partial", weights = NULL, neighbours = NULL,
                         lags = c("auto", "length", "vector"), block = NULL, lonlat = NULL,
                         start = NULL, control = list(), warn = TRUE,
                         weighting = c("equal", "optimal")) {
  asked <- read_request("fitspacetime", match.call(), list(...))
  method <- check_choice(method, c("scheme2", "scheme1", "pairwise"))
  likelihood <- method == "pairwise"
  weighting <- check_choice(weighting, c("equal", "optimal"))
  if (likelihood && (!missing(lags) || weighting != "equal")) {
    abort("`{if (weighting == 'equal') 'lags' else 'weighting'}` is for least squares.",
          "Leave it out.")
  }
  if (!likelihood && (!is.null(threshold) || !missing(censoring))) {
    abort("Least squares cannot censor.",
          "Leave out `threshold` and `censoring`, or use `method = \"pairwise\"`.")
  }
  grid <- time_grid(request_sites(asked), time, max.lag)
  sites <- grid$sites
  model <- request_model(asked, read_model(model), sites)
  if (!is_temporal(model)) {
    abort("The {model_label(model)} model does not depend on time.",
          "Wrap it in `spacetime()` or `max_ar()`.", kind = "model")
  }
  by_lag <- is_lag_function(weights)
  pairs <- request_pairs(asked, sites, if (!by_lag) weights)
  links <- site_links(sites$coord, if (likelihood) distinct_pairs(pairs, sites, model) else pairs)
  pairs <- lagged_pairs(links, grid$max.lag, method != "scheme1", if (by_lag) weights)
  check_time_lags(model, pairs, grid)
  seen <- if (likelihood) list(model = model) else scheme_model(model, method)
  estimator <- if (likelihood) list(kind = "pairwise", method = method) else
    scheme_estimator(method, pairs, links, keeps_vectors(lags, model, method), weighting)
  pairs$link <- NULL
  finish_fit(new_problem(
    estimator, sites, seen$model, read_margins(margins, threshold, tails = likelihood),
    if (likelihood) drifting_pairs(pairs, sites, model) else pairs, serial_blocks(block, grid),
    request_control(asked), if (likelihood) censoring, grid[c("rows", "steps", "max.lag")]
  ), asked, seen$notes)
}

# Refuses time lags that are too few, once the gaps are allowed for, to show how dependence fades.
check_time_lags <- function(model, pairs, grid) {
  lags <- which(tabulate(pairs$lag, grid$max.lag) > 0L)
  if (anyNA(grid$sites$values)) {
    seen <- rowSums(!is.na(grid$sites$values)) > 0L
    overlaps <- pair_sums(matrix(ifelse(seen, 0, NA)),
                          list(first = lags * 0L + 1L, second = lags * 0L + 1L, lag = lags))
    lags <- lags[overlaps$count > 0]
  }
  check_enough_lags(free_names(model, if (length(lags)) "fading" else of_time), length(lags),
                    "temporal", "max.lag")
}

# The pairs that do not lie on the track of a fixed drift.
drifting_pairs <- function(pairs, sites, model) {
  singular <- track_distance(model, sites$coord, pairs) <= lag_grain(pairs$dist)
  if (!any(singular)) return(pairs)
  inform("{sum(singular)} pair{?s} at the lag h = l tau {?has/have} no joint density, and",
         "{cli::qty(sum(singular))}{?is/are} left out.")
  subset_pairs(pairs, !singular)
}

# Whether the lags keep their vectors. Scheme 1 sees no drift, so only anisotropy counts there.
keeps_vectors <- function(lags, model, method) {
  directional <- directional_names(model, drift = method != "scheme1")
  lags <- check_choice(lags, c("auto", "length", "vector"))
  if (lags == "length" && length(directional)) {
    abort("Lags that are pooled by length have no direction, so they cannot identify",
          "{backticked(directional)}. Use `lags = \"vector\"`.", kind = "identification")
  }
  lags == "vector" || length(directional) > 0L
}

# The model that a scheme can identify, with `notes` on what it had to give up.
scheme_model <- function(model, method) {
  if (is_mixture(model) && is.na(model$values)) {
    abort("F-madograms cannot identify `a`: they do not tell a mixture's two parts apart.",
          "Fix `a`, or use `method = \"pairwise\"`.", kind = "identification")
  }
  drift <- free_names(model, "drift")
  if (method != "scheme1" || !length(drift)) return(list(model = model))
  held <- drift[duplicated(parameter_column(parameter_table(model)[drift], "part"))]
  note <- paste0(
    "Scheme 1 has no lag in both space and time, so it cannot identify the direction of tau. ",
    backticked(setdiff(drift, held)), " is only a speed, as if storms moved along that axis",
    if (length(held)) paste0(", with ", backticked(held), " held at 0"),
    ". Use Scheme 2 or the likelihood for the direction."
  )
  list(model = set_values(model, stats::setNames(numeric(length(held)), held)), notes = note)
}

scheme_estimator <- function(method, pairs, links, by_vector, weighting) {
  pools <- pool_lags(pairs, links, link_classes(links, by_vector))
  weighted <- any(pairs$weight != 1)
  pools$weight <- if (weighted) c(rowsum(pairs$weight, pools$bin)) / pools$pairs else 1
  list(kind = "scheme", method = method, lambda = 1, pools = pools, by_vector = by_vector,
       weighting = weighting)
}
