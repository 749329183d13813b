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
#'   the inverse covariance of all the madograms, allowing for the ranks.
#' * Both coefficients must rise with distance.
#' * Ranks are scaled as \eqn{(r - 1/2)/n}.
#' * A max-stable process is also a mixture with any \eqn{a \ge 1/2}, whose \eqn{Y} is completely
#'   dependent or independent. So the estimate is 1 unless a smaller `a` lowers the criterion by
#'   more than the 95 % point of \eqn{\chi^2}, with a degree of freedom for each bin.
#'
#' @section Accuracy:
#' These are from 60 samples at each `a` of the thesis's model M3 (Section 4.3: two extremal-t
#' parts, 50 sites, 1,000 rows), with ranked margins and `a` tried in steps of 0.05. Monte Carlo
#' errors are at most 0.011, and 0.044 for the coverage. The script is `studies/flambda.R` in the
#' installed package.
#'
#' | True `a` | Printed: bias | RMSE | Pooled: bias | RMSE | Its 95 % interval covers |
#' |---:|---:|---:|---:|---:|---:|
#' | 0    |  0.053 | 0.056 |  0.020 | 0.029 | 98 % |
#' | 0.25 | -0.042 | 0.051 | -0.002 | 0.022 | 95 % |
#' | 0.5  | -0.118 | 0.121 | -0.005 | 0.028 | 95 % |
#' | 0.75 | -0.268 | 0.270 | -0.042 | 0.062 | 87 % |
#' | 1    | -0.473 | 0.475 | -0.008 | 0.038 | 95 % |
#'
#' The pooled estimate is good at 1 because it gives 1 unless the data object; its interval there
#' reaches down to about 1/2.
#'
#' @section Interval:
#' For `"pooled"`, `confint()` gives the values of `a` whose criterion is near enough to its
#' minimum, and a bootstrap says how near. Each replicate resamples the rows' (or blocks') influence
#' on the madograms, adds it to the fitted madograms, and fits again. With `B = 0` the limit is that
#' of \eqn{\chi^2_1}, which is too tight. At 0 and 1 a whole part drops out, so they are also held
#' to \eqn{\chi^2} with a degree of freedom for each bin, and kept if they pass either limit.
#' Margins estimated as `"gev"` or `"gumbel"` are taken as known. For `"printed"` it is the
#' percentile interval from resampling rows or blocks, which shares that estimator's bias.
#'
#' The fit says so, in a warning and in `$notes`, if the data cannot determine `a` (its 95 %
#' interval is wider than 1/2), or if no mixture fits them.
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
#'   * `$bootstrap`: each replicate's estimate `a`, and the `excess` of its criterion at the fit.
#'
#'   It describes no whole process, so `simulate()` refuses it.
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
