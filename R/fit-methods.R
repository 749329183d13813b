#' Methods for fitted models
#'
#' Every fit answers these, whichever estimator made it. A fit is plain R data, so it can be saved
#' with [saveRDS()] or sent to another process.
#'
#' `update()` fits again with the arguments that it is given changed, or removed by `NULL`. It
#' evaluates only those: the data and the other arguments are the ones that the fit holds.
#'
#' `simulate()` draws from the fitted process at the fitted sites, in the units of the data. With
#' ranks as margins no draw goes beyond a site's record; use `"gev"` or `"gpd"` for that.
#' If no value of the data is negative, no draw is.
#' Where the margins follow covariates of time, the draws go through the fitted rows in turn.
#'
#' @section Intervals:
#' `confint()`, `summary()`, [return_level()], [exceedance()], maps, threshold plots and the tidiers
#' share one rule. Limits are taken on a scale that respects each parameter's bounds, such as the
#' logarithm of a range or the logit of `a`. The `method` says how many errors away they lie:
#'
#' * `"wald"`: Student's quantile, with one degree of freedom fewer than there are independent rows,
#'   blocks or groups of the jackknife.
#' * `"adjusted"`: a sandwich's error rests on the few units with the largest values, and is too
#'   small just when they are absent. So the degrees of freedom are Satterthwaite's, and the side to
#'   which the units' influences are skewed gains the Cornish-Fisher term. In a series, the `$bias`
#'   from estimated margins moves a limit outwards too. This is the method of every level
#'   and chance, and the default for least squares and wherever margins are estimated.
#' * `"bootstrap"`: the quantiles of the estimates' misses, each in its own standard errors, over
#'   `B` data sets that are simulated from the fit with its gaps and ties. It is the default where
#'   cheaper intervals are too short: for mixtures, space-time fits, and `margins = "rank"` with a
#'   `threshold`. It takes about as long as `B` fits. `summary()` stays instant: it shows the
#'   `"adjusted"` limits instead, and says so.
#' * `"profile"`: the values that the adjusted likelihood ratio test keeps (see
#'   [profile.maxmix_pairwise()]), up to the bound itself if it never rejects. It is the one method
#'   of [fitflambda()].
#'
#' [bootstrap_fit()] gives percentile intervals for any fit.
#'
#' @section Fields:
#' `$process` is the fitted model, `$fitted.values` the estimates, `$param` all the parameters,
#' `$std.err` and `$var.cov` their errors, `$convergence` a string, and `$notes` any doubts about
#' the fit. `$data` and `$coord` hold the data and the (projected) sites, and `$margins` the
#' margins. See also [fit_fields].
#'
#' @param object,x A fit.
#' @param parm Names or numbers of parameters; all by default.
#' @param level The confidence level.
#' @param method The kind of interval; by default the fit's own. See below.
#' @param margins `"known"` leaves the estimation of the margins out of a likelihood fit's errors.
#' @param B The number of replicates, for the bootstrap and for the profile of `a`.
#' @param evaluate `FALSE` gives the changed call, and fits nothing.
#' @param nsim The number of rows to draw.
#' @param seed The draws follow `set.seed(seed)`, and the user's random stream is left as it was.
#'   With `NULL`, `simulate()` uses that stream.
#' @param digits The number of significant digits to print.
#' @param ... For `update()`, the arguments to change.
#' @return `coef()` gives the estimated parameters, `vcov()` their covariance, `confint()` a matrix
#'   with two columns, `nobs()` the number of rows with data, and `simulate()` a matrix with `nsim`
#'   rows and a column per site.
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "gev")
#' summary(fit)
#' confint(fit)
#' round(simulate(fit, 3, seed = 1)[, 1:5])
#' coef(update(fit, cov.mod = brown_resnick(smooth = 1)))
#' @name maxmix_fit
NULL

#' @rdname maxmix_fit
#' @export
coef.maxmix_fit <- function(object, ...) object$fitted.values

#' @rdname maxmix_fit
#' @importFrom stats nobs
#' @export
nobs.maxmix_fit <- function(object, ...) count_rows(object$data)
