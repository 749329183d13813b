estimator_labels <- c(MLE = "independence likelihood", `Two-step` = "two steps",
                      MPLE = "pairwise likelihood", `Least Squares` = "least squares")

margin_labels <- c(
  frechet = "taken as unit Frechet", empirical = "empirical (ranks)", gev = "GEV at each site",
  gumbel = "Gumbel at each site", gpd = "ranks, with a generalised Pareto tail",
  joint = "GEV, fitted jointly", twostep = "GEV, fitted to the exceedances", spatgev = "GEV"
)

# The lines that say what was fitted to what, by label. An estimator adds its own by a method.
fit_outline <- function(fit) UseMethod("fit_outline")

#' @export
fit_outline.maxmix_fit <- function(fit) {
  known <- function(labels, key) if (key %in% names(labels)) labels[[key]] else key
  gaps <- mean(is.na(fit$data))
  c(
    Model = model_label(fit$specification), Estimator = known(estimator_labels, fit$est),
    Data = paste0(ncol(fit$data), " sites, ", nrow(fit$data), " rows",
                  if (length(fit$pairs)) sprintf(", %d pairs", length(fit$pairs$first)),
                  if (gaps > 0) sprintf(" (%.2g %% missing)", 100 * gaps),
                  if (!is.null(fit$sites$projection)) "; distances in km"),
    Margins = known(margin_labels, fit$margins$kind)
  )
}

# Things worth knowing that are not doubts about the fit; `summary()` shows them.
fit_remarks <- function(fit) UseMethod("fit_remarks")

#' @export
fit_remarks.maxmix_fit <- function(fit) character()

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
  if (!is.null(x[["corr"]])) {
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
  if (length(object$std.err)) table <- cbind(table, stats::confint(object, level = level))
  outline <- c(fit_outline(object), Optimiser = object$convergence)
  structure(
    list(outline = outline, coefficients = table, fixed = object$fixed,
         notes = c(object$notes, fit_remarks(object))),
    class = "summary.maxmix_fit"
  )
}

#' @export
print.summary.maxmix_fit <- function(x, digits = 4L, ...) {
  print_outline(x$outline)
  print_estimates(x$coefficients, x$fixed, x$notes, digits)
  invisible(x)
}
