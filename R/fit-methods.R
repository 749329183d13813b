#' Methods for fitted models
#'
#' Every fit answers these, whichever estimator made it. A fit is plain R data, so it can be saved
#' with [saveRDS()] or sent to another process.
#'
#' `confint()` gives Wald intervals on a scale that respects each parameter's bounds: the logarithm
#' of a range, say, or the logit of `a`. For a likelihood fit, `method = "profile"` gives the values
#' that the adjusted likelihood ratio test keeps (see [profile.maxmix_pairwise()]), up to the bound
#' itself if the test never rejects. [bootstrap_fit()] gives intervals for any fit.
#'
#' `simulate()` draws from the fitted process at the fitted sites, in the units of the data. With
#' `margins = "empirical"` no draw goes beyond a site's record; use `"gev"` or `"gpd"` for that.
#' Where the margins follow covariates of time, the draws go through the fitted rows in turn.
#'
#' @section Fields:
#' `$process` is the fitted model, `$fitted.values` the estimates, `$param` all the parameters,
#' `$std.err` and `$var.cov` their errors, `$convergence` a string, and `$notes` any doubts about
#' the fit. `$data` and `$coord` hold the data and the (projected) sites, and `$margins` the
#' margins.
#'
#' @param object,x A fit.
#' @param parm Names or numbers of parameters; all by default.
#' @param level The confidence level.
#' @param method `"wald"` or `"profile"`.
#' @param nsim The number of rows to draw.
#' @param seed If given, the draws follow `set.seed(seed)`, and the random stream is then put back.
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
