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
#' Ranks are scaled as \eqn{(r - 1/2)/n}, since \eqn{r/(n + 1)} biases a madogram downwards.
#'
#' @section Optimal weights:
#' Madograms share their data, and so most of their error. `weighting = "optimal"` weights them by
#' the inverse of their covariance, which discounts what they share. On a large grid with known
#' margins that can shrink the errors severalfold. Ranks remove much of the shared error, and leave
#' less to gain. It leans on the differences between madograms, and so on the shape of the model: if
#' the two weightings disagree by more than their errors, doubt the model.
#'
#' The covariance comes from a jackknife over twice `control$groups` short runs of rows. A ridge
#' draws it towards the ordinary weights, so that only about one direction for every ten runs is
#' discounted, however many madograms there are. The madograms are corrected for the bias of being
#' weighted by their own noise. For the standard errors, the weights and the fit are both made again
#' without each group or block.
#'
#' @section Families for model-free curves:
#' If `data` is a fit from [fitflambda()], each part of `model` is fitted to that fit's extremal
#' coefficients, averaged in bins of distance. This is (4.8) of Abu-Awwad (2019). The share `a` is
#' the fit's, unless `model` fixes another, at which the curves are then found again. The errors are
#' the spread of the same fit to each of its bootstrap's curves, and a fit with `B = 0` gives none.
#' The data, margins, pairs and blocks are the fit's, and `model` must be isotropic. Fitting the
#' madograms themselves spares a noisy step, and is usually more precise.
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
#' @param weighting `"equal"`, which means as `weights` says, or `"optimal"`; see below.
#' @param lambda The powers \eqn{\lambda}. The default is 1, the F-madogram, and for a mixture
#'   0.3, 1, 3 and 10.
#' @param margins How the data reach the unit Frechet scale: `"empirical"` or `"rank"` (ranks,
#'   which are alike here), `"gev"` or `"gumbel"` (fitted at each site), or `"frechet"` (they are
#'   on it already).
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
#' fitls(fitflambda(rainsim, B = 19), model = maxmix(smith(iso = TRUE), brown_resnick(smooth = 1)))
#' @export
fitls <- function(data, coord = NULL, model = brown_resnick(), ..., lambda = NULL,
                  margins = "empirical", weights = NULL, max.dist = Inf, neighbours = NULL,
                  block = NULL, lonlat = NULL, start = NULL, control = list(), warn = TRUE,
                  weighting = c("equal", "optimal")) {
  asked <- read_request("fitls", match.call(), list(...))
  if (inherits(data, "maxmix_flambda")) {
    fit <- finish_fit(curves_problem(asked), asked)
    fit$request$data <- data
    return(fit)
  }
  estimator <- list(kind = "madograms", weighting = check_choice(weighting, c("equal", "optimal")))
  problem <- squares_problem(asked, estimator, read_model(model), margins)
  mixed <- is_mixture(problem$model) && !problem$model$values %in% 0:1
  problem$estimator$lambda <- check_powers(lambda %||% if (mixed) c(0.3, 1, 3, 10) else 1,
                                           1L + mixed)
  finish_fit(problem, asked)
}

squares_problem <- function(asked, estimator, model, margins) {
  sites <- request_sites(asked)
  new_problem(estimator, sites, check_spatial(request_model(asked, model, sites)),
              read_margins(margins, tails = FALSE), request_pairs(asked, sites), asked$block,
              request_control(asked))
}

curves_problem <- function(asked) {
  settled <- setdiff(intersect(names(asked$call), names(formals(fitls))),
                     c("data", "model", "start", "control", "warn"))
  if (length(settled)) {
    abort("`data` is a `fitflambda()` fit, whose curves leave no use for {backticked(settled)}.",
          "Name the `model`, and give the rest to `fitflambda()`.")
  }
  problem <- fit_problem(asked$data, control = check_control(request_control(asked)))
  model <- check_spatial(request_model(asked, read_model(asked$model), problem$sites))
  if (is_directional(model) || "gauss_copula" %in% c(model$family, model[["y"]]$family)) {
    abort("The curves are extremal coefficients by distance, which cannot fit this `model`.",
          "Use isotropic max-stable families, or fit the data themselves.", kind = "model")
  }
  problem[c("estimator", "model", "curves")] <- list(
    list(kind = "curves", source = problem$estimator), model, asked$data
  )
  problem
}
