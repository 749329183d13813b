#' Test the share of the max-stable part in a mixture
#'
#' `mixtest(fit, a0)` tests \eqn{a = a_0} against \eqn{a \ne a_0}. `a0 = 1` asks whether a
#' max-stable model is enough, and `a0 = 0` whether an asymptotically independent one is.
#' `mixtest(fit1, fit2)` tests whether two independent samples, such as two regions or periods,
#' have the same \eqn{a}.
#'
#' The statistics are those of Abu-Awwad (2019): \eqn{LR_a = LR/c}, where \eqn{LR} is twice the
#' log-likelihood lost at \eqn{a_0} and \eqn{c = G^{aa}/H^{aa}} (3.18);
#' \eqn{Z_a = (\hat a - a_0)/\sqrt{G^{aa}}} (3.19); and the difference of two estimates over its
#' standard error (3.23). Unlike there, \eqn{G} allows for estimated margins. If the estimate is 0
#' or 1 it has no standard error, and \eqn{c} is taken at the null fit. That fit is sought as `fit`
#' was: everywhere, or from the estimates alone if `control$search` was `FALSE`.
#'
#' @section The bootstrap:
#' `B` data sets are drawn from the fit at `a0`, with the gaps of the data (and their ties, if the
#' margins are empirical), and each has its margins and both models estimated as the data had. The
#' p-value is \eqn{(1 + k)/(1 + B)}, where \eqn{k} of them reach the observed statistic. The
#' replicates run as in [run_study()]: on a `future` plan if one is set, and reproducibly after
#' [set.seed()].
#'
#' **Inside (0, 1)**, and for two samples (drawn at their pooled \eqn{a}), it is the default if
#' the margins were estimated. Ranks bias \eqn{\hat a} upwards and its error is noisy, so that with
#' a few hundred rows the chi-squared and normal laws reject too often (see
#' `studies/results/mixtest-size.csv` in the installed package). Each replicate climbs from the null
#' fit, and is scaled by its own \eqn{G}, so the test still allows for `block`. `B = 0` gives the
#' thesis's test at once.
#'
#' **At `a0 = 0` or `1`** one part's parameters vanish, and no chi-squared law holds. The thesis
#' tests 0.01 and 0.99 instead. Here \eqn{LR} is bootstrapped without scaling, so the p-value is too
#' small if the data's rows are dependent. The mixture is sought from two starts near the null
#' model. The data get the same short search as the replicates, so the level holds, but their
#' statistic can fall below the one that `fit` implies.
#'
#' @param fit A fit from [fitmaxmix()] in which `a` was estimated.
#' @param a0 The value of `a` under the null hypothesis, or a second such fit.
#' @param statistic `"LR"` or `"Z"`. Two fits are always compared by Z.
#' @param B The number of bootstrap replicates, or 0 for the chi-squared or normal law. By default
#'   it is 199, but 0 where that law exists and either the margins are known or the model cannot be
#'   simulated.
#' @param margins `"known"` leaves the estimation of the margins out of \eqn{G}, as the thesis does.
#' @param checkpoint A file that lets an interrupted bootstrap resume; see [run_study()].
#' @return An `htest`. For \eqn{LR_a}, `$scale` is \eqn{c}. After a bootstrap, `$replicates` holds
#'   the simulated statistics, `$failures` any replicates that failed, and
#'   `$asymptotic.p.value` is what `B = 0` gives.
#' @inherit fitmaxmix references
#' @seealso [anova.maxmix_pairwise()] for other hypotheses, and [profile.maxmix_pairwise()].
#' @examples
#' fit <- fitmaxmix(rainsim, cov.mod = brown_resnick(smooth = 1),
#'                  inv.mod = brown_resnick(smooth = 1), margins = "empirical", neighbours = 4)
#' mixtest(fit, a0 = 0.5, B = 0)
#' set.seed(1)
#' mixtest(fit, a0 = 1, B = 9) # use 199 or more in earnest
#' @export
mixtest <- function(fit, a0, statistic = c("LR", "Z"), B = NULL, margins = c("estimated", "known"),
                    checkpoint = NULL) {
  label <- deparse1(substitute(fit), nlines = 1L)
  check_mixture_fit(fit, "fit")
  margins <- check_choice(margins, c("estimated", "known"))
  if (missing(a0)) abort("`a0` is missing.", "Give the value of `a` to test, or a second fit.")
  if (inherits(a0, "maxmix_fit")) {
    check_mixture_fit(a0, "a0")
    if (!missing(statistic) && !identical(statistic, "Z")) {
      abort("Two fits are compared by Z.", "Leave out `statistic`.")
    }
    fits <- list(fit, a0)
    calibrate <- calibration(B %||% default_replicates(fits, NA, margins), checkpoint, fits,
                             margins = margins)
    test <- two_sample_test(fits, margins, calibrate)
    label <- paste(label, "and", deparse1(substitute(a0), nlines = 1L))
  } else {
    a0 <- check_number(a0, 0, 1)
    statistic <- check_choice(statistic, c("LR", "Z"))
    calibrate <- calibration(B %||% default_replicates(list(fit), a0, margins), checkpoint,
                             list(fit), a0 = a0, statistic = statistic, margins = margins)
    run <- if (a0 %in% 0:1) end_share_test else inner_share_test
    test <- run(fit, a0, statistic, margins, calibrate)
    test[c("estimate", "null.value")] <- list(fit$values["a"], c(a = a0))
  }
  side <- match(test$null.value["a"], 0:1, nomatch = 3L)
  test$alternative <- c("greater", "less", "two.sided")[side]
  structure(c(test, data.name = label), class = "htest")
}

check_mixture_fit <- function(fit, arg) {
  check_likelihood_fit(fit, arg)
  if (!is_mixture(fit$specification) || !"a" %in% names(fit$fitted.values)) {
    abort("`{arg}` has no estimate of `a`.", "Use `fitmaxmix()`, and leave `a` free.",
          kind = "model")
  }
}

needed_share_error <- function(fit, margins, arg, cure) {
  error <- share_error(fit, margins)
  if (is.na(error)) {
    abort("The estimate of `a` in `{arg}` ({signif(fit$values[['a']], 3)}) has no standard error,",
          "so there is no Z statistic.", cure, kind = "test")
  }
  error
}

default_replicates <- function(fits, a0, margins) {
  estimated <- function(fit) !margins_are(fit$margins, "known") || is_ranked(fit)
  doubtful <- margins == "estimated" && any(vapply(fits, estimated, NA))
  if (a0 %in% 0:1 || (doubtful && all(vapply(fits, can_simulate, NA)))) 199L else 0L
}

share_difference <- function(fits, margins) {
  errors <- unlist(Map(needed_share_error, fits, margins, c("fit", "a0"),
                       "Test each fit against a value of `a0` instead."))
  shares <- vapply(fits, function(fit) fit$values[["a"]], 0)
  error <- sqrt(sum(errors^2))
  list(shares = shares, error = error, z = -diff(shares) / error,
       pooled = stats::weighted.mean(shares, errors^-2))
}

two_sample_test <- function(fits, margins, calibrate) {
  if (identical(unname(fits[[1L]]$data), unname(fits[[2L]]$data))) {
    abort("The two fits are to the same data, but the test is for independent samples.",
          "Compare fits to one sample by `anova()` or `CLIC()`.", kind = "comparison")
  }
  found <- share_difference(fits, margins)
  test <- list(statistic = c(Z = found$z), p.value = 2 * stats::pnorm(-abs(found$z)),
               estimate = stats::setNames(found$shares, c("a in the first", "a in the second")),
               null.value = c(`difference in a` = 0), stderr = found$error,
               method = "Two-sample Z test of the max-stable share")
  if (is.null(calibrate)) return(test)
  nulls <- lapply(fits, function(fit) {
    restricted_fit(fit_problem(fit), c(a = found$pooled), fit$fitted.values)
  })
  calibrate(test, two_sample_replicate(fits, nulls, margins))
}

inner_share_test <- function(fit, a0, statistic, margins, calibrate) {
  problem <- fit_problem(fit)
  null <- if (statistic == "LR" || !is.null(calibrate)) {
    # Z needs it only to draw from, for which the nearest maximum will do.
    restricted_fit(problem, c(a = a0), fit$fitted.values,
                   search = statistic == "LR" && problem$control$search)
  }
  test <- if (statistic == "Z") {
    error <- needed_share_error(fit, margins, "fit", "Use `statistic = \"LR\"`.")
    z <- (fit$values[["a"]] - a0) / error
    list(statistic = c(Z_a = z), p.value = 2 * stats::pnorm(-abs(z)), stderr = error,
         method = "Z test of the max-stable share")
  } else {
    scale <- share_scale(fit, null, problem, margins)
    scaled <- likelihood_ratio(fit, null$logLik, "a") / scale
    list(statistic = c(LR_a = scaled), parameter = c(df = 1), scale = scale,
         p.value = stats::pchisq(scaled, 1, lower.tail = FALSE),
         method = "Adjusted pairwise likelihood ratio test of the max-stable share")
  }
  if (is.null(calibrate)) test else calibrate(test, inner_replicate(fit, null, statistic, margins))
}
