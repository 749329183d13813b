# The criterion between its grid points: `a`, its `excess` over the least, and that excess `at_a`.
criterion_curve <- function(shares, criterion, a) {
  curve <- stats::splinefun(shares, criterion, method = "fmm")
  fine <- sort(unique(c(seq(min(shares), max(shares), length.out = 501L), a)))
  least <- min(curve(fine))
  list(a = fine, excess = curve(fine) - least, at_a = curve(a) - least, least = least)
}

# How far the pooled criterion may rise within an interval for a.
criterion_limit <- function(fit, level) {
  max(stats::qchisq(level, 1L),
      stats::quantile(fit$bootstrap$excess, level, names = FALSE, type = 6L), na.rm = TRUE)
}

share_interval <- function(fit, level = 0.95) {
  a <- fit$param[["a"]]
  if (fit$method == "printed") {
    return(stats::quantile(fit$bootstrap$a, (1 + c(-1, 1) * level) / 2, names = FALSE, type = 6L))
  }
  curve <- criterion_curve(fit$criterion$a, fit$criterion$criterion, a)
  # At 0 or 1 a part's coefficients drop out too, so the criterion may rise by one for each bin.
  near_end <- curve$a %in% 0:1 & curve$excess <= stats::qchisq(level, nrow(fit$theta))
  range(a, curve$a[near_end | curve$excess <= criterion_limit(fit, level)])
}

share_notes <- function(fit) {
  ends <- share_interval(fit)
  if (isTRUE(diff(ends) > 0.5) && (fit$param[["a"]] < 1 || ends[1L] < 0.4)) {
    sprintf(paste("The data cannot determine `a`: every value from %.2f to %.2f fits them.",
                  "More rows, or the families that `fitmaxmix()` assumes, would narrow this."),
            ends[1L], ends[2L])
  }
}

#' @export
fit_outline.maxmix_flambda <- function(fit) {
  fit$specification <- brown_resnick()
  outline <- fit_outline.maxmix_fit(fit)
  outline[["Model"]] <- "max-mixture, with no families assumed"
  outline[["Estimator"]] <- sprintf(
    "F^lambda-madograms at lambda = %s, %s", toString(signif(fit$lambda, 3L)),
    if (fit$method == "pooled") sprintf("pooled in %d bins", nrow(fit$theta)) else "pair by pair"
  )
  c(outline, Bootstrap = if (!is.null(fit$bootstrap)) paste(nrow(fit$bootstrap), "replicates"))
}

#' @export
fit_remarks.maxmix_flambda <- function(fit) {
  if (fit$method == "printed") {
    "The printed estimator is biased. Prefer `method = \"pooled\"`."
  } else if (isTRUE(fit$fitted.values["a"] == 1)) {
    paste("The data do not depart from max-stability. That cannot determine `a` from below: a",
          "max-stable process is also a mixture with any `a` from 0.5 up, so the largest is given.")
  }
}

#' @export
print.maxmix_flambda <- function(x, digits = 3L, ...) {
  print(summary(x), digits = digits)
  invisible(x)
}

#' @export
summary.maxmix_flambda <- function(object, level = 0.95, ...) {
  result <- NextMethod()
  result$outline <- fit_outline(object)
  if (object$method == "pooled") {
    result$coefficients <- cbind(estimate_table(object), stats::confint(object, level = level))
  }
  result
}

#' @export
confint.maxmix_flambda <- function(object, parm = NULL, level = 0.95, ...) {
  parm <- chosen_parameters(object, parm)
  level <- check_probability(level)
  if (length(parm) && object$method == "printed" && is.null(object$bootstrap)) {
    abort("The printed estimator has no interval without a bootstrap.",
          "Fit it again with `B = 199`, say.", kind = "method")
  }
  ends <- if (length(parm)) share_interval(object, level)
  matrix(as.double(rep(ends, each = length(parm))), ncol = 2L,
         dimnames = list(parm, percent_labels((1 + c(-1, 1) * level) / 2)))
}

#' @export
simulate.maxmix_flambda <- function(object, nsim = 1, seed = NULL, ...) {
  abort("`fitflambda()` estimates `a` without a model of the process, so it cannot simulate.",
        "Fit one with `fitls()` or `fitmaxmix()`.", kind = "method")
}
