print_outline <- function(outline) {
  cat(paste0(format(paste0(names(outline), ":")), " ", outline, "\n"), sep = "")
}

print_estimates <- function(table, fixed, notes, digits) {
  if (nrow(table)) {
    cat("\n")
    cells <- vapply(table, format, "", digits = digits)
    print(array(cells, dim(table), dimnames(table)), quote = FALSE, right = TRUE)
  }
  if (length(fixed)) cat("\nFixed: ", format_values(fixed, digits), "\n", sep = "")
  for (note in notes) cat("", strwrap(paste("Note:", note), exdent = 2L), sep = "\n")
}

estimate_table <- function(fit) {
  cbind(Estimate = fit$fitted.values, `Std. error` = fit$std.err)
}

#' @rdname maxmix_fit
#' @export
print.maxmix_fit <- function(x, digits = 4L, ...) {
  print_outline(fit_outline(x))
  print_estimates(estimate_table(x), x$fixed, x$notes, digits)
  if (isTRUE(x$request$arguments[["corr"]]) && !is.null(x$var.cov)) {
    cat("\nCorrelation of the estimates:\n")
    print(x$corr, digits = digits)
  }
  invisible(x)
}

#' @rdname maxmix_fit
#' @export
summary.maxmix_fit <- function(object, level = 0.95, ...) {
  check_dots(list(...), others = "level")
  table <- estimate_table(object)
  instant <- default_method(object, instant = TRUE)
  rough <- NULL
  if (length(object$std.err) || identical(object[["method"]], "pooled")) {
    table <- cbind(table, stats::confint(object, level = level, method = instant))
    rough <- if (instant != default_method(object)) {
      paste("These limits are only approximate, and can be too close for such a model.",
            "`confint()` gives better ones, by a bootstrap.")
    }
  }
  outline <- c(fit_outline(object), Optimiser = object$convergence)
  structure(
    list(outline = outline, coefficients = table, fixed = object$fixed,
         notes = c(object$notes, fit_remarks(object), rough)),
    class = "summary.maxmix_fit"
  )
}

#' @export
print.summary.maxmix_fit <- function(x, digits = 4L, ...) {
  print_outline(x$outline)
  print_estimates(x$coefficients, x$fixed, x$notes, digits)
  invisible(x)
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

#' @rdname bootstrap_fit
#' @export
print.maxmix_bootstrap <- function(x, digits = 4L, ...) {
  kept <- nrow(x$replicates)
  how <- if (x$type == "block") sprintf("%d blocks or rows", x$blocks) else "the fitted model"
  print_outline(c(x$outline, Bootstrap = sprintf("%d replicates from %s", kept, how)))
  table <- cbind(Estimate = x$estimates, Bias = colMeans(x$replicates, na.rm = TRUE) - x$estimates,
                 `Std. error` = sqrt(diag(stats::vcov(x))), if (kept >= 39L) stats::confint(x))
  notes <- if (nrow(x$failures)) {
    sprintf("%d more failed. The first said: %s", nrow(x$failures), x$failures$message[1L])
  }
  print_estimates(table, NULL, notes, digits)
  invisible(x)
}

# Its interval says more than its error.
#' @export
print.maxmix_flambda <- function(x, digits = 3L, ...) {
  print(summary(x), digits = digits)
  invisible(x)
}
