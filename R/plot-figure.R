# A figure is plain data, which base graphics draws here and ggplot2 in `ggplot_figure()`:
#   points   a data frame of `measure` and `panel` (which place a panel), `series` (a factor, NA if
#            there is only one), `x`, `y`, and perhaps `lower` and `upper`
#   curves   NULL, or the like with a `model` and no band
#   xlab, ylab (plotmath, by measure), legend (the series' title), band (its name), from_zero
# Colour tells the series apart if the curves have any, and otherwise the models.

# Refuses what is not a graphical parameter, since a misspelt argument would end up among them.
check_graphical <- function(dots, known = character(), others = character()) {
  parameters <- c(
    "main", "sub", "xlab", "ylab", "xlim", "ylim", "log", "asp", "axes", "frame.plot", "ann", "col",
    "pch", "cex", "bg", "lty", "lwd", "type", "las", "bty", "mgp", "tck", "tcl", "family", "font",
    "fg", "xaxs", "yaxs", "xaxt", "yaxt", "xaxp", "yaxp", "xpd", "lab", "adj", "panel.first",
    outer(c("cex", "col", "font"), c("axis", "lab", "main", "sub"), paste, sep = ".")
  )
  check_dots(dots, c(parameters, known), others)
}

# Opens a panel with `defaults`, unless the user's graphical `settings` replace them.
empty_panel <- function(defaults, settings) {
  do.call(graphics::plot.default, utils::modifyList(c(defaults, type = "n"), settings))
}

draw_figure <- function(figure, settings = list(), add = FALSE) {
  style <- figure_style(figure, settings)
  measures <- levels(figure$points$measure)
  panels <- levels(droplevels(figure$points$panel))
  cells <- expand.grid(panel = panels, measure = measures, stringsAsFactors = FALSE)
  if (add) cells <- cells[1L, ]
  key <- figure_key(figure, style)
  several <- nrow(cells) > 1L
  if (several) {
    shape <- c(length(measures), length(panels))
    if (min(shape) == 1L) {
      shape <- if (nrow(cells) <= 3L) c(1L, nrow(cells)) else grDevices::n2mfrow(nrow(cells))
    }
    saved <- graphics::par(c("mfrow", "cex", "mar", "oma", "mgp"))
    on.exit(graphics::par(saved))
    graphics::par(mfrow = shape, mar = c(3.4, 3.8, if (any(nzchar(panels))) 1.8 else 0.8, 0.8),
                  mgp = c(2.2, 0.7, 0))
    graphics::par(cex = max(graphics::par("cex"), 0.75))
    key$ncol <- key_columns(key$legend)
    rows <- ceiling(length(key$legend) / key$ncol) + !is.null(key$title)
    graphics::par(oma = c(if (rows) rows + 0.6 else 0, 0, 2 * !is.null(settings[["main"]]), 0))
  }
  for (k in seq_len(nrow(cells))) {
    if (!add) open_panel(figure, cells[k, ], settings, several)
    fill_panel(figure, cells[k, ], style)
  }
  if (several) graphics::title(settings[["main"]], outer = TRUE)
  if (!add && length(key$legend)) draw_key(key, figure, several)
  invisible(figure[c("points", "curves")])
}

figure_style <- function(figure, settings) {
  series <- nlevels(figure$points$series)
  models <- nlevels(figure$curves$model)
  chosen <- settings[["col"]]
  crowd <- nrow(figure$points) / nlevels(figure$points$measure) / nlevels(figure$points$panel)
  model_colours <- if (series) rep("black", models) else line_colours(models)
  if (length(chosen) > 1L && !series) model_colours <- rep_len(chosen[-1L], models)
  list(
    point_colours = if (series) rep_len(chosen %||% line_colours(series), series) else
      chosen[1L] %||% if (crowd > 100) "grey55" else "grey15",
    shapes = rep_len(settings[["pch"]] %||% c(16, 17, 15, 18, 1, 2, 0), max(series, 1L)),
    size = settings[["cex"]] %||% if (crowd > 2000) 0.3 else if (crowd > 100) 0.55 else 0.9,
    model_colours = model_colours,
    dashes = rep_len(settings[["lty"]] %||% c(1, 2, 4, 3, 5, 6), models),
    width = settings[["lwd"]] %||% 2, type = settings[["type"]] %||% "p"
  )
}

# Panels of one measure share their vertical axis, so that levels can be compared.
open_panel <- function(figure, cell, settings, several) {
  points <- figure$points[figure$points$measure == cell$measure, ]
  # A few wild bands may run off the panel rather than squash it.
  reach <- function(limits, share) stats::quantile(limits, share, na.rm = TRUE, type = 1L)
  heights <- c(points$y, reach(points$lower, 0.05), reach(points$upper, 0.95),
               figure$curves$y[figure$curves$measure == cell$measure])
  heights <- heights[is.finite(heights)]
  from_zero <- figure$from_zero && !grepl("x", settings[["log"]] %||% "")
  frame <- list(x = range(if (from_zero) 0, points$x), xlab = as.expression(figure$xlab),
                y = range(if (length(heights)) heights else 0:1),
                ylab = str2expression(figure$ylab[[cell$measure]]))
  k <- match(cell$measure, levels(points$measure))
  for (label in intersect(c("xlab", "ylab"), names(settings))) {
    settings[[label]] <- as.expression(settings[[label]])
    settings[[label]] <- settings[[label]][min(k, length(settings[[label]]))]
  }
  settings[c("col", "pch", "cex", "lty", "lwd", "type", if (several) "main")] <- NULL
  do.call(graphics::plot, c(utils::modifyList(frame, settings), type = "n"))
  graphics::mtext(cell$panel, line = 0.3, cex = graphics::par("cex"))
}

fill_panel <- function(figure, cell, style) {
  here <- function(rows) rows[rows$measure == cell$measure & rows$panel == cell$panel, ]
  points <- thin_rows(here(figure$points))
  series <- if (nlevels(points$series)) as.integer(points$series) else 1L
  if (!is.null(points[["lower"]])) {
    graphics::segments(points$x, points$lower, y1 = points$upper,
                       col = grDevices::adjustcolor(style$point_colours[series], 0.6))
  }
  for (k in unique(series)) {
    # R's filled diamond is smaller than its other shapes.
    graphics::points(points$x[series == k], points$y[series == k], col = style$point_colours[k],
                     pch = style$shapes[k], cex = style$size * (1 + 0.4 * (style$shapes[k] == 18)),
                     type = style$type)
  }
  if (is.null(figure$curves)) return(invisible())
  curves <- here(figure$curves)
  for (curve in split(curves, list(curves$model, addNA(curves$series)), drop = TRUE)) {
    model <- as.integer(curve$model[1L])
    own <- match(curve$series[1L], levels(points$series))
    graphics::lines(curve$x, curve$y, lty = style$dashes[model], lwd = style$width,
                    col = if (is.na(own)) style$model_colours[model] else style$point_colours[own])
  }
}

thin_rows <- function(rows, most = 20000L) {
  if (nrow(rows) > most) rows[round(seq(1, nrow(rows), length.out = most)), ] else rows
}

# The arguments of `legend()`: the series or the data, then the models.
figure_key <- function(figure, style) {
  series <- levels(figure$points$series)
  models <- levels(figure$curves$model)
  banded <- !is.null(figure$points[["lower"]])
  data <- if (length(series)) series else if (length(models) || banded) "Empirical"
  if (!length(data)) return(list())
  blank <- function(entries) rep(NA, length(entries))
  title <- if (length(series)) figure$legend
  if (banded && length(series)) title <- paste0(title, "; ", figure$band, "s")
  if (banded && !length(series)) data <- paste0(data, ", with ", figure$band)
  list(legend = c(data, models), col = c(style$point_colours, style$model_colours),
       pch = c(style$shapes, blank(models)), lty = c(blank(data), style$dashes), lwd = style$width,
       title = title, bty = "n", seg.len = 2.5)
}

key_columns <- function(labels) {
  widest <- max(0, graphics::strwidth(labels, "inches")) + 0.7
  most <- max(floor(graphics::par("din")[1L] / widest), 1)
  max(ceiling(length(labels) / max(ceiling(length(labels) / most), 1)), 1)
}

# Under several panels, or in the emptiest corner of one.
draw_key <- function(key, figure, several) {
  if (several) {
    at <- list(x = graphics::grconvertX(0.5, "ndc"), y = graphics::grconvertY(0, "ndc"),
               xjust = 0.5, yjust = 0, xpd = NA,
               text.width = max(graphics::strwidth(paste0(key$legend, "m"))))
  } else {
    rows <- thin_rows(figure$points)
    x <- graphics::grconvertX(c(rows$x, figure$curves$x), to = "npc")
    y <- graphics::grconvertY(c(rows$y, figure$curves$y), to = "npc")
    corners <- list(topright = x > 0.55 & y > 0.7, bottomright = x > 0.55 & y < 0.3,
                    bottomleft = x < 0.45 & y < 0.3, topleft = x < 0.45 & y > 0.7,
                    top = abs(x - 0.5) < 0.23 & y > 0.7)
    at <- list(x = names(which.min(vapply(corners, sum, 0, na.rm = TRUE))), cex = 0.85,
               inset = 0.02)
  }
  do.call(graphics::legend, c(at, key))
}
