#' The covariance of a pairwise likelihood fit
#'
#' Godambe's \eqn{H^{-1} J H^{-1}}. By default \eqn{J} comes from the data, and allows for margins
#' that were estimated from them (see [fitmaxmix()]).
#'
#' @param object A pairwise likelihood fit.
#' @param margins `"known"` takes the transformed data as exactly unit Frechet, as Abu-Awwad (2019)
#'   does. Unless they are, that understates the errors.
#' @param method `"simulation"` takes \eqn{J} from the scores of data sets that are simulated from
#'   the fit, with its gaps and its treatment of margins. That is steadier when there are few rows,
#'   but it trusts the model, and ignores `block`.
#' @param nsim The number of data sets to simulate.
#' @param ... Not used.
#' @return A matrix over the estimated parameters.
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' sqrt(diag(vcov(fit)))
#' sqrt(diag(vcov(fit, margins = "known")))
#' sqrt(diag(vcov(fit, method = "simulation", nsim = 50)))
#' @export
vcov.maxmix_pairwise <- function(object, margins = c("estimated", "known"),
                                 method = c("data", "simulation"), nsim = 200, ...) {
  check_dots(list(...), "complete", c("margins", "method", "nsim"))
  known <- check_choice(margins, c("estimated", "known")) == "known"
  simulated <- check_choice(method, c("data", "simulation")) == "simulation"
  if (!known && !simulated) return(vcov.maxmix_fit(object))
  need_errors(object)
  influence <- object$scores
  if (simulated) influence <- simulated_scores(object, check_count(nsim, 2L), known)
  sandwich_product(object$ihessian, influence)
}

need_errors <- function(fit) {
  if (is.null(fit$ihessian)) {
    abort("The fit was made without standard errors.", "Fit it again without `std.err = FALSE`.")
  }
}

# Total scores of simulated data, scaled so that their cross-product is their variance.
simulated_scores <- function(fit, nsim, known) {
  # Ranks are the same on any scale, and the Frechet one has no ties.
  source <- fit
  if (!has_surfaces(fit)) {
    if (known || fit$margins$kind == "empirical") source$margins$kind <- "frechet"
    if (known) fit$margins$kind <- "frechet"
  } else if (fit$margins$kind == "spatgev") {
    abort("A `fitspatgev()` fit has no model of dependence to simulate.",
          "Use `method = \"data\"`.")
  }
  free <- names(fit[["param"]]) %in% names(fit$fitted.values)
  draws <- run_replicates(nsim, function(i) {
    pairwise_score(fit_problem(fit, values = replicate_data(source)), fit[["param"]])$gradient[free]
  }, stage = "Simulating scores")
  scores <- do.call(rbind, draws$values)
  colnames(scores) <- names(fit$fitted.values)
  if (!known) scores <- carried_scores(scores, fit[["carry"]])
  scale(scores, scale = FALSE) / sqrt(nrow(scores) - 1)
}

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

# tr(J H^-1), over the parameters that have errors.
clic_penalty <- function(fit) {
  need_errors(fit)
  if (!is.null(fit$clic.penalty)) return(fit$clic.penalty)
  open <- !is.na(diag(fit$ihessian))
  sum(crossprod(fit$scores[, open, drop = FALSE]) * fit$ihessian[open, open])
}

# How many times the likelihood counts a value.
site_weight <- function(fit) {
  if (is.null(fit$pairs)) 1 else 2 * sum(fit$pairs$weight) / nrow(fit$sites$coord)
}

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
    model = vapply(fits, function(fit) model_label(fit$specification), ""),
    df = column(function(fit) length(fit$fitted.values)), logLik = loglik, penalty = penalty,
    CLIC = clic, delta = clic - min(clic), CLIC.star = star, row.names = names(fits)
  )
  structure(table[order(clic), ], class = c("maxmix_clic", "data.frame"))
}

#' @export
print.maxmix_clic <- function(x, ...) {
  shown <- as.data.frame(x)
  figures <- intersect(c("logLik", "penalty", "CLIC", "delta", "CLIC.star"), names(shown))
  shown[figures] <- lapply(shown[figures], sprintf, fmt = "%.1f")
  print(shown[names(shown) != "model"], ...)
  if (length(x$model)) {
    cat("\n")
    print_outline(stats::setNames(x$model, rownames(x)))
  }
  invisible(x)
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

#' @export
fit_outline.maxmix_pairwise <- function(fit) {
  threshold <- fit$margins$threshold
  c(
    NextMethod(), surface_outline(fit),
    Censoring = if (!is.null(threshold)) {
      sprintf("%s, at the %s quantile", fit$censoring, threshold)
    },
    Blocks = if (!is.null(fit$block)) as.character(max(fit$block)),
    `Log-likelihood` = paste0(sprintf("%.2f", fit$logLik),
                              if (!is.null(fit$ihessian)) sprintf(" (CLIC %.1f)", CLIC(fit)))
  )
}

#' @export
fit_remarks.maxmix_pairwise <- function(fit) {
  c(
    if (fit$margins$kind == "frechet" && looks_ranked(fit$data)) {
      paste("The data look like ranks on the Frechet scale, but the errors take their margins as",
            "known, and so are too small. Use `margins = \"empirical\"`.")
    },
    if (fit$margins$kind %in% margin_kinds[-1L] && !is.null(fit$var.cov)) {
      "The standard errors allow for the estimated margins."
    }
  )
}

looks_ranked <- function(z) {
  z <- z[!is.na(z[, 1L]), 1L]
  isTRUE(all.equal(exp(-1 / z), rank(z) / (length(z) + 1), tolerance = 1e-3,
                   check.attributes = FALSE))
}
