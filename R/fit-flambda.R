#' Estimate a mixture's share without choosing families
#'
#' `fitflambda()` estimates the share \eqn{a} of a max-mixture \eqn{\max(aX, (1 - a)Y)}, with the
#' extremal coefficients \eqn{\theta_X(h)} and \eqn{\theta_Y(h)} of its max-stable and inverted
#' max-stable parts. It assumes no family for either.
#'
#' With \eqn{A = a\theta_X} and \eqn{b = 1 - a}, the mixture's \eqn{F^\lambda}-madogram is
#' \deqn{\nu(\lambda) = \frac{\lambda}{1 + \lambda} - \frac{2\lambda}{A + b + \lambda} +
#'   \frac{\lambda}{A + \lambda} -
#'   \frac{\lambda}{b} B\left(\frac{A + \lambda}{b}, \theta_Y + 1\right).}
#' For each `a` of a grid the two coefficients are fitted to the empirical madograms by least
#' squares, and a criterion says how well they fit. `plot()` shows it, with the coefficients.
#'
#' @section Methods:
#' `"printed"` is Section 4.2 of Abu-Awwad (2019). It fits each pair by itself at `lambda`, and its
#' criterion is \eqn{DC(a) = \sum \omega (R - 1)^2}, where \eqn{R} is the empirical over the fitted
#' madogram at `lambda.check`. (The thesis's (4.5) has the empirical one twice.)
#'
#' `"pooled"`, the default, departs from it, because that estimator is biased:
#' * It pools pairs in bins of distance, which are narrower among close pairs, and allows for the
#'   spread of dependence within a bin.
#' * It uses more values of `lambda`, from the lower tail to the upper.
#' * Its criterion is a generalised sum of squares, on the scale of \eqn{\chi^2}. The weights are
#'   the inverse covariance of all the madograms, allowing for the ranks, and scaled down for
#'   having been estimated from the same rows.
#' * Both coefficients must rise with distance.
#' * Ranks are scaled as \eqn{(r - 1/2)/n}.
#' * A max-stable process is also a mixture with any \eqn{a \ge 1/2}, whose \eqn{Y} is completely
#'   dependent or independent. So in the nearest bin \eqn{\theta_Y} is kept off 1 and 2, by a tenth
#'   of their distances from the extremal coefficient of the data.
#'
#' The script `studies/flambda.R` in the installed package compares the two on the thesis's model M3
#' (its Section 4.3). Their biases and errors, the coverage of the interval and the level of the
#' test are in `studies/results/flambda.csv`, and in `vignette("replication")`.
#'
#' @section Test and interval:
#' The estimate is the minimiser of the criterion, and for max-stable data that mostly lies below 1.
#' So a `"pooled"` fit prints a test of max-stability beside it: the rise of the criterion from its
#' minimum to \eqn{a = 1}, against \eqn{\chi^2}. A whole part drops out there, so no such law is
#' exact; the degrees of freedom, three more than a third of the bins, are set by simulation. With a
#' few hundred rows the test can reject somewhat too often.
#'
#' `confint()` gives the values of `a` at which the criterion has risen by less than a quantile of
#' \eqn{\chi^2}. At 1 that is the test's, so the interval reaches 1 just when the test does not
#' reject, and at 0 it has two degrees of freedom fewer. They fall towards one as the
#' criterion tells `a` better from the end on its side. Margins estimated as `"gev"` or `"gumbel"`
#' are taken as known. For `"printed"` it is the percentile interval from resampling rows or blocks,
#' which shares that estimator's bias.
#'
#' A bootstrap gives the standard error of `a`, and the errors of what is made from the curves. A
#' `"pooled"` replicate resamples the rows' (or blocks') influence on the madograms, adds it to the
#' fitted madograms, and fits again. That spreads too little, so [exceedance()] and [fitls()] widen
#' it until the replicates of `a` reach as far as its interval does.
#'
#' The fit says so, in a warning and in `$notes`, if the data cannot determine `a` (its 95 %
#' interval reaches 1, or is wider than 1/2), or if no mixture fits them.
#'
#' @inheritParams fitls
#' @param method `"pooled"` or `"printed"`; see below.
#' @param lambda The powers \eqn{\lambda}. For `"pooled"` the default is 0.3, 1, 3 and 10, and from
#'   300 rows also 30. For `"printed"` it is 1 and 3.
#' @param lambda.check The power \eqn{\lambda'} at which `"printed"` judges the fit.
#' @param a The values of `a` to try. The default runs from 0 to 1, in steps of 0.05 for `"pooled"`,
#'   which interpolates between them, and of 0.01 for `"printed"`. Give one value to fix it.
#' @param ... Not used.
#' @param n.bins The most bins of distance for `"pooled"`: by default one for every 40 rows, from 3
#'   to 12.
#' @param B The number of bootstrap replicates: by default 99 for `"pooled"`, and 0 for the slower
#'   `"printed"`. They follow [set.seed()], and run on the workers of a future plan if there is one.
#' @return A fit of class `maxmix_flambda`; see [maxmix_fit] and [plot.maxmix_flambda()]. It holds
#'   * `$criterion`: a data frame of `a` and the `criterion`;
#'   * `$theta`: a data frame of `dist`, `theta.x` and `theta.y` at the estimate, by bin or by pair,
#'     with `NA` for a part that has no share;
#'   * `$madogram`: the `empirical` and `fitted` madograms by `dist` and `lambda`;
#'   * `$bootstrap`: each replicate's estimate `a`, and the `excess` of its criterion at the fit;
#'   * `$curves`: a list of each replicate's two columns of coefficients;
#'   * `$max.stability`: the test, of class `htest`, if the fit is pooled and `a` was tried up to 1.
#'
#'   It describes no whole process, so `simulate()` refuses it. [exceedance()] answers for two
#'   places from its curves, and [fitls()] fits families to them.
#' @inherit fitls references
#' @seealso [flmadogram()] for the madograms, and [fitls()] or [fitmaxmix()] to fit a whole model.
#' @examples
#' set.seed(1)
#' fit <- fitflambda(rainsim, B = 19)
#' summary(fit)
#' plot(fit)
#' @export
fitflambda <- function(data, coord = NULL, method = c("pooled", "printed"), lambda = NULL,
                       lambda.check = 1.5, a = NULL, n.bins = NULL, B = NULL, margins = "empirical",
                       weights = NULL, max.dist = Inf, neighbours = NULL, block = NULL,
                       lonlat = NULL, warn = TRUE, ...) {
  check_dots(list(...), others = names(formals()))
  asked <- read_request("fitflambda", match.call())
  method <- check_choice(method, c("pooled", "printed"))
  pooled <- method == "pooled"
  sites <- request_sites(asked, least_rows = 10L)
  shares <- check_shares(a %||% if (pooled) 0:20 / 20 else 0:100 / 100)
  estimator <- list(kind = "flambda", method = method, shares = shares, lambda = lambda,
                    lambda.check = lambda.check, n.bins = n.bins,
                    B = check_count(B %||% if (pooled) 99L else 0L, 0L, "B"),
                    values = c(a = if (length(shares) == 1L) shares else NA_real_))
  finish_fit(new_problem(estimator, sites, NULL, read_margins(margins, tails = FALSE),
                         request_pairs(asked, sites), block), asked)
}

check_shares <- function(a) {
  if (!is.numeric(a) || !length(a) || anyNA(a) || any(a < 0 | a > 1)) {
    abort("`a` must be numbers from 0 to 1, not {describe(a)}.")
  }
  sort(unique(as.double(a)))
}
