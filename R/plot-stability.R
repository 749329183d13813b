stability_figure <- function(x, parm) {
  about <- attr(x, "about")
  known <- unique(x$parameter)
  parm <- unique(parm %||% utils::head(known, 12L))
  if (!is.character(parm) || !length(parm) || !all(parm %in% known)) {
    abort("`parm` must name estimated parameters.", "They are {some_of(known, 15L)}.")
  }
  x <- x[x$parameter %in% parm, ]
  own <- if (length(about$own) == 1L) abs(x$threshold - about$own) < 1e-9 else FALSE
  series <- factor(own, c(FALSE, TRUE), c("other thresholds", "the fit's threshold"))
  points <- data.frame(measure = factor(x$parameter, parm), panel = factor(""), series,
                       x = x$threshold, y = x$estimate, lower = x$lower, upper = x$upper)
  list(points = droplevels(points), curves = NULL, xlab = "Threshold (quantile)",
       ylab = about$labels[parm], legend = "Estimates",
       band = sprintf("%g %% interval", 100 * about$level), from_zero = FALSE)
}

#' @rdname threshold_stability
#' @export
plot.maxmix_stability <- function(x, parm = NULL, ...) {
  draw_figure(stability_figure(x, parm), check_graphical(list(...), others = "parm"))
}
