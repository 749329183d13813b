# A chart sets estimates against the curves of models. It is the commonest kind of figure:
#   points   a data frame of `measure` and `panel` (which place a panel), `series` (a factor, NA if
#            there is only one), `x`, `y`, and perhaps `lower` and `upper`
#   curves   NULL, or the like with a `model` and no band
#   xlab, ylab (lists, by measure), legend (the series' title), band (its name), from_zero
# Colour tells the series apart if there are any, and otherwise the models.
draw_chart <- function(chart, settings = list()) {
  own <- names(settings) %in% c("col", "lty", "lwd")
  draw_figure(chart_figure(chart, settings[own]), settings[!own], chart[c("points", "curves")])
}

chart_figure <- function(chart, style = list()) {
  points <- droplevels(chart$points, except = "series")
  cells <- expand.grid(panel = levels(points$panel), measure = levels(points$measure))
  placed <- function(rows) {
    cbind(rows, cell = match(paste(rows$panel, rows$measure), paste(cells$panel, cells$measure)))
  }
  # Panels of one measure share their axes, so that levels can be compared.
  panels <- Map(function(title, measure) {
    rows <- points[points$measure == measure, ]
    # A few wild bands may run off the panel rather than squash it.
    reach <- function(limits, share) stats::quantile(limits, share, na.rm = TRUE, type = 1L)
    heights <- c(rows$y, reach(rows$lower, 0.05), reach(rows$upper, 0.95),
                 chart$curves$y[chart$curves$measure == measure])
    k <- match(measure, levels(points$measure))
    figure_panel(c(if (chart$from_zero) 0, rows$x), heights, rep_len(chart$xlab, k)[[k]],
                 chart$ylab[[k]], title, measure = k)
  }, as.character(cells$panel), as.character(cells$measure))
  crowd <- nrow(points) / nrow(cells)
  points <- placed(points[!is.na(points$y), ])
  points <- points[unlist(lapply(split(seq_along(points$cell), points$cell), spread_over, 2e4)), ]
  series <- if (nlevels(points$series)) levels(points$series)
  banded <- !is.null(points[["lower"]])
  chosen <- style[["col"]]
  colours <- if (length(series)) rep_len(chosen %||% line_colours(length(series)), length(series))
  colours <- colours %||% chosen[1L] %||% if (crowd > 100) "grey55" else "grey15"
  if (length(series)) points$look <- points$series
  shapes <- rep_len(c(16, 17, 15, 18, 1, 2, 0), length(colours))
  label <- if (length(chart$curves)) "Empirical" else NA
  if (banded) label <- paste("Empirical, with", chart$band)
  figure <- new_figure(panels, list(
    if (banded) figure_layer("bars", points, col = grDevices::adjustcolor(colours, 0.6)),
    # R's filled diamond is smaller than its other shapes.
    figure_layer("points", points, series %||% label, colours, pch = shapes, main = TRUE,
                 cex = c(0.9, 0.55, 0.3)[1L + (crowd > 100) + (crowd > 2000)] *
                   (1 + 0.4 * (shapes == 18)), lwd = style[["lwd"]] %||% 1),
    if (length(chart$curves)) curve_layer(placed(chart$curves), points, colours, style)
  ), legend = if (length(series)) paste0(chart$legend, if (banded) paste0("; ", chart$band, "s")))
  shape <- c(nlevels(points$measure), nlevels(points$panel))
  if (min(shape) > 1L) figure$shape <- shape
  figure
}

# Each model has a dash. The key shows its curves that belong to no one series.
curve_layer <- function(curves, points, colours, style) {
  series <- levels(points$series)
  models <- levels(curves$model)
  own <- match(curves$series, series, 0L)
  curves$look <- as.integer(curves$model) + length(models) * own
  # A curve of one point becomes a dash.
  lone <- stats::ave(curves$x, paste(curves$cell, curves$look), FUN = length) == 1
  dashes <- curves[rep(which(lone), each = 2L), ]
  dashes$x <- dashes$x + rep(c(-0.03, 0.03), sum(lone)) * max(points$x)
  curves <- rbind(curves[!lone, ], dashes)
  plain <- if (length(series)) "black" else if (length(style[["col"]]) > 1L) style$col[-1L] else
    line_colours(length(models))
  each <- function(x) rep(x, each = length(models))
  figure_layer("lines", curves[!is.na(curves$cell), ], c(models, each(rep(NA, length(series)))),
               c(rep_len(plain, length(models)), each(colours[seq_along(series)])),
               lty = rep_len(style[["lty"]] %||% c(1, 2, 4, 3, 5, 6), length(models)),
               lwd = style[["lwd"]][1L] %||% 2)
}

#' @rdname threshold_stability
#' @export
plot.maxmix_stability <- function(x, parm = NULL, ...) {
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
  draw_chart(list(points = droplevels(points), curves = NULL, xlab = "Threshold (quantile)",
                  ylab = lapply(about$labels[parm], str2lang), legend = "Estimates",
                  band = paste(percent_labels(about$level), "interval"), from_zero = FALSE),
             check_graphical(list(...), others = "parm"))
}
