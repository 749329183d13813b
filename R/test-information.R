#' @rdname CLIC
#' @export
logLik.maxmix_pairwise <- function(object, ...) {
  structure(object$logLik, df = length(object$fitted.values), nobs = stats::nobs(object),
            class = "logLik")
}

#' @importFrom stats AIC
#' @export
AIC.maxmix_pairwise <- function(object, ..., k = 2) {
  warn_of_penalty("AIC")
  NextMethod()
}

#' @importFrom stats BIC
#' @export
BIC.maxmix_pairwise <- function(object, ...) {
  warn_of_penalty("BIC")
  NextMethod()
}

warn_of_penalty <- function(criterion) {
  warn("{criterion} takes the terms of this likelihood as independent, so its penalty is far too",
       "small. Use `CLIC()`.", kind = "comparison")
}

# Other estimators have no likelihood, and say where to find one.
#' @importFrom stats logLik
#' @export
logLik.maxmix_fit <- function(object, ...) check_likelihood_fit(object, "object")

#' @export
anova.maxmix_fit <- logLik.maxmix_fit

#' @export
profile.maxmix_fit <- function(fitted, ...) check_likelihood_fit(fitted, "fitted")

#' Compare fits by the composite likelihood information criterion
#'
#' \eqn{CLIC = -2(\ell - tr(J H^{-1}))}, where \eqn{J} is from the scores by row or block. Lower is
#' better. With \eqn{D} sites each value appears in \eqn{D - 1} pairs, so \eqn{CLIC^* =
#' CLIC/(D - 1)} is on about the scale of AIC; with weights, the divisor is the mean total weight of
#' a site's pairs.
#'
#' Fits can be compared only if they share their data, margins, censoring and pairs. [AIC()] and
#' [BIC()] count parameters, which is too small a penalty here, and warn of that.
#'
#' @param object,... Pairwise likelihood fits, or one list of them. Names label the table.
#' @param rescale For one fit, whether to return \eqn{CLIC^*}.
#' @return For one fit, a number. For several, a data frame from best to worst, with the `model`,
#'   the number of estimated parameters `df`, `logLik`, the `penalty` \eqn{tr(J H^{-1})}, `CLIC`,
#'   its excess `delta` over the best, and `CLIC.star`.
#' @examples
#' stable <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' inverse <- fitinvmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' CLIC(stable)
#' CLIC(stable, inverse)
#' @export
CLIC <- function(object, ..., rescale = FALSE) {
  fits <- gather_fits(if (missing(object)) list(...) else list(object, ...),
                      match.call(expand.dots = FALSE))
  column <- function(f) vapply(fits, f, 0)
  loglik <- column(function(fit) fit$logLik)
  penalty <- column(clic_penalty)
  clic <- -2 * (loglik - penalty)
  star <- clic / column(site_weight)
  if (length(fits) == 1L) return(unname(if (check_flag(rescale)) star else clic))
  check_comparable(fits)
  table <- data.frame(
    model = vapply(fits, function(fit) fit_outline(fit)[["Model"]], ""),
    df = column(function(fit) length(fit$fitted.values)), logLik = loglik, penalty = penalty,
    CLIC = clic, delta = clic - min(clic), CLIC.star = star, row.names = names(fits)
  )
  structure(table[order(clic), ], class = c("maxmix_clic", "data.frame"))
}

# The fits in the `object` and `...` of `call`, named as the user wrote them.
label_fits <- function(fits, call) {
  written <- c(if (!is.null(call$object)) list(call$object), call$...)
  if (length(fits) == 1L && is.list(fits[[1L]]) && !inherits(fits[[1L]], "maxmix_fit")) {
    fits <- fits[[1L]]
    written <- NULL
  }
  labels <- vapply(seq_along(fits), function(i) {
    if (isTRUE(nzchar(names(fits)[i]))) return(names(fits)[i])
    if (is.language(written[[i]])) deparse1(written[[i]]) else paste0("fit", i)
  }, "")
  stats::setNames(fits, make.unique(labels))
}

# The same, if they are all likelihood fits.
gather_fits <- function(fits, call) {
  fits <- label_fits(fits, call)
  usable <- vapply(fits, inherits, NA, "maxmix_pairwise")
  if (!length(fits) || !all(usable)) {
    abort("`{c(names(fits)[!usable], 'object')[1]}` is not a pairwise likelihood fit.",
          "Use `fitmaxmix()`, `fitmaxstab()` or `fitinvmaxstab()`.")
  }
  fits
}

# What must be equal for likelihoods to be compared.
likelihood_basis <- function(fit) {
  list(data = unname(fit$data), margins = fit$margins$kind, threshold = fit$margins$threshold,
       censoring = if (!is.null(fit$margins$threshold)) fit$censoring,
       `pairs or weights` = fit$pairs[names(fit$pairs) != "dist"], block = fit$block,
       `daily records` = fit$margins[["exceedances"]])
}

check_comparable <- function(fits) {
  first <- likelihood_basis(fits[[1L]])
  for (i in seq_along(fits)[-1L]) {
    differs <- !mapply(identical, first, likelihood_basis(fits[[i]]))
    if (any(differs)) {
      abort("`{names(fits)[1]}` and `{names(fits)[i]}` differ in their {names(first)[differs][1]},",
            "so their likelihoods cannot be compared.", "Fit both with the same settings.",
            kind = "comparison")
    }
  }
}

#' Rank space-time fits by the least-squares AIC
#'
#' Equations (5.27) and (5.28) of Abu-Awwad (2019), for unweighted fits by Scheme 1. The lags in
#' space and the lags in time each contribute
#' \deqn{n \log(L/n) + 2(k + 1) + 2(k + 1)(k + 2)/(n - k),}
#' where \eqn{n} is their number, \eqn{L} their sum of squares and \eqn{k} the number of parameters
#' that were estimated from them. The last term is the correction for small \eqn{n}. Lower is
#' better. The drift of [max_ar()] counts as one parameter, since Scheme 1 sees only its speed.
#'
#' The criterion takes the residuals as independent, which those of madograms are not. Read it as a
#' rough ranking, and see [CLIC()] for likelihood fits.
#'
#' Fits must share their data, margins and lags. To compare isotropic with anisotropic models, fit
#' them all with `lags = "vector"`.
#'
#' @param object,... Fits by [fitspacetime()] with `method = "scheme1"`, or one list of them. Names
#'   label the table.
#' @param corrected For one fit, `FALSE` leaves out the correction.
#' @return For one fit, a number. For several, a data frame from best to worst, with the `model`,
#'   the number of estimated parameters `df`, `AIC`, `AICc` and its excess `delta` over the best.
#' @inherit fitspacetime references
#' @examples
#' set.seed(1)
#' coord <- expand.grid(x = 1:8, y = 1:8)
#' z <- rspacetime(400, coord, spacetime(brown_resnick(2, 1), range.t = 2, smooth.t = 1))
#' rough <- fitspacetime(z, coord, spacetime(brown_resnick()), "scheme1", max.dist = 4, max.lag = 8)
#' smooth <- update(rough, model = spacetime(smith(iso = TRUE)))
#' AICc(rough, smooth)
#' @export
AICc <- function(object, ..., corrected = TRUE) {
  fits <- label_fits(if (missing(object)) list(...) else list(object, ...),
                     match.call(expand.dots = FALSE))
  if (!length(fits)) abort("`object` is missing.", "Give a fit by Scheme 1.")
  criteria <- mapply(scheme_criteria, fits, names(fits))
  if (length(fits) == 1L) return(criteria[[1L + check_flag(corrected), 1L]])
  basis <- function(fit) fit$targets[c("dist", "lag", "value")]
  differs <- !vapply(fits, function(fit) isTRUE(all.equal(basis(fit), basis(fits[[1L]]))), NA)
  if (any(differs)) {
    abort("`{names(fits)[1]}` and `{names(fits)[differs][1]}` were fitted to different madograms.",
          "Give both the same data, `margins`, `max.dist`, `max.lag` and `lags`.",
          kind = "comparison")
  }
  table <- data.frame(model = vapply(fits, function(fit) model_label(fit$specification), ""),
                      df = lengths(lapply(fits, stats::coef)), t(criteria),
                      delta = criteria["AICc", ] - min(criteria["AICc", ]))
  table[order(table$AICc), ]
}
