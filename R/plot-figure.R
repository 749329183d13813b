# A figure is plain data, which `base_figure()` or `ggplot_figure()` draws. Nothing else draws.
#   panels  a list of `figure_panel()`s, which the layers call by their number, the `cell`
#   layers  a list of `figure_layer()`s, from the bottom up
#   shape   the numbers of rows and columns of panels; or `layout`, a matrix of their cells
#   legend  the title of the key, which lists every look that has a label
#   scale   a `colour_scale()`, for the layers that have values
#   main    a title over all
#   square  TRUE if several panels are each to be square
new_figure <- function(panels, layers, shape = rev(grDevices::n2mfrow(length(panels))), ...) {
  list(panels = unname(panels), layers = Filter(length, layers), shape = shape, ...)
}

# The axes reach over `x` and `y`. Labels are strings, or calls for plotmath. `...` may give `log`,
# `asp`, and `ticks`: the named places of the labels on the vertical axis.
figure_panel <- function(x, y, xlab, ylab, title = "", ...) {
  list(x = x, y = y, xlab = xlab, ylab = ylab, title = title, ...)
}

# The `rows` of a layer have a `cell`, a `look` (both 1 by default), and by its `kind`:
#   points, lines  x, y; perhaps a `size` that scales the look's, and a `value` that fills it
#   bars, band     x, lower, upper
#   polygons       x, y, value, `group`
#   rules          x for an upright line, y for a level one, or neither for the diagonal
#   text           x, y, text
#   tiles          nothing more; `grid` has the edges x and y, and the matrix z of values
#   contours       likewise, with x and y at the values; and a look for each of the `levels`
# The arguments from `label` to `type` give the looks. The `main` layer shows the data, and takes
# the user's colours and symbols.
figure_layer <- function(kind, rows = list(cell = 1L), label = NA, col = "black", bg = NA,
                         pch = 16L, cex = 1, lty = 1L, lwd = 1,
                         type = if (kind == "points") "p" else "l", ..., main = FALSE) {
  rows <- as.data.frame(rows)
  for (name in c("cell", "look")) {
    rows[[name]] <- rep_len(as.integer(rows[[name]] %||% 1L), nrow(rows))
  }
  looks <- list(label = as.character(label), col = col, bg = bg, pch = pch, cex = cex, lty = lty,
                lwd = lwd, type = type)
  list(kind = kind, rows = rows, looks = look_table(looks), main = main, ...)
}

# A row for each look, with one spelling of each colour, symbol and dash.
look_table <- function(looks) {
  looks <- as.list(looks)
  looks[c("col", "bg")] <- lapply(looks[c("col", "bg")], grDevices::adjustcolor)
  if (is.character(looks$pch)) looks$pch <- vapply(substr(looks$pch, 1L, 1L), utf8ToInt, 0L)
  if (is.numeric(looks$lty)) {
    dashes <- c("blank", "solid", "dashed", "dotted", "dotdash", "longdash", "twodash")
    looks$lty <- dashes[1L + (looks$lty > 0) * ((looks$lty - 1L) %% 6L + 1L)]
  }
  list2DF(lapply(looks, rep_len, max(lengths(looks))))
}

# A layer's looks as the key shows them: a symbol, a line or both.
key_looks <- function(layer) {
  looks <- layer$looks
  if (layer$kind == "band") looks[c("pch", "cex", "type")] <- list(15L, 2, "p")
  looks$pch[looks$type %in% c("l", "n")] <- NA
  looks$lty[looks$type %in% c("p", "n")] <- "blank"
  looks
}

# Colours that readers with any common colour blindness can tell apart (Okabe and Ito).
line_colours <- function(n) {
  rep_len(c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"), n)
}

surface_colours <- function(n = 64L) grDevices::hcl.colors(n, "viridis")

# Round classes of `values`, coloured evenly from `col`, unless the user's `settings` say otherwise.
colour_scale <- function(values, title, settings = list(), col = surface_colours()) {
  ends <- if (any(is.finite(values))) range(values, finite = TRUE) else 0:1
  flat <- diff(ends) <= 1e-9 * max(abs(ends))
  breaks <- settings[["breaks"]] %||%
    pretty(settings[["zlim"]] %||% (ends + flat * c(-0.5, 0.5)), 10L)
  list(breaks = breaks, labels = breaks, title = title, flat = flat,
       colours = col[round(seq(1, length(col), length.out = length(breaks) - 1L))])
}

scale_classes <- function(values, scale) .bincode(values, scale$breaks, include.lowest = TRUE)

# The edges of tiles that are centred on the increasing values `at`.
tile_edges <- function(at) {
  steps <- if (length(at) > 1L) diff(at) else 1
  c(at[1L] - steps[1L] / 2, at + c(steps, steps[length(steps)])[seq_along(at)] / 2)
}

# A panel over places. Degrees of longitude are shortened as they are at its middle.
map_panel <- function(x, y, names, degrees = FALSE, ...) {
  labels <- if (degrees) c("Longitude (\u00b0E)", "Latitude (\u00b0N)") else
    c(names %||% c("x", "y"), "")
  figure_panel(x, y, labels[1L], labels[2L], ...,
               asp = if (degrees) 1 / cospi(min(abs(mean(range(y))), 80) / 180) else 1)
}

# One figure with the panels of all the `figures`.
join_figures <- function(figures, ...) {
  panels <- lapply(unname(figures), `[[`, "panels")
  layers <- Map(function(figure, before) {
    lapply(figure$layers, function(layer) {
      layer$rows$cell <- layer$rows$cell + before
      layer
    })
  }, unname(figures), cumsum(lengths(panels)) - lengths(panels))
  new_figure(do.call(c, panels), do.call(c, layers), ...)
}

# Draws a figure with the user's graphical `settings`, or hands it to a waiting `with_ggplot2()`.
draw_figure <- function(figure, settings = list(), result = NULL) {
  figure <- with_settings(figure, settings)
  tryInvokeRestart("maxmix_figure", figure)
  base_figure(figure)
  invisible(result)
}

# Settles the labels, limits and looks. What is left of the `settings` is for base graphics alone.
with_settings <- function(figure, settings) {
  settings <- Filter(Negate(is.null), settings)
  take <- function(names) settings[intersect(names, names(settings))]
  figure$panels <- Map(function(panel, cell) {
    panel <- utils::modifyList(panel, take(c("xlim", "ylim", "log", "asp")))
    for (axis in c("x", "y")) {
      given <- settings[[paste0(axis, "lab")]]
      if (is.call(given) || is.name(given)) given <- list(given)
      if (length(given)) {
        panel[[paste0(axis, "lab")]] <- given[[min(panel$measure %||% cell, length(given))]]
      }
      values <- panel[[axis]][is.finite(panel[[axis]])]
      if (is_logged(panel, axis)) values <- values[values > 0]
      panel[[axis]] <- range(if (length(values)) values else 1)
    }
    panel
  }, figure$panels, seq_along(figure$panels))
  style <- take(c("col", "bg", "pch", "cex", "lty", "lwd", "type"))
  figure$layers <- lapply(figure$layers, restyle, style)
  figure$main <- settings[["main"]] %||% figure[["main"]]
  used <- c("xlab", "ylab", "main", "log", "asp", names(style))
  c(figure, list(settings = settings[setdiff(names(settings), used)]))
}

is_logged <- function(panel, axis) grepl(axis, panel[["log"]] %||% "")

restyle <- function(layer, style) {
  if (!layer$main || !length(style)) return(layer)
  count <- nrow(layer$looks)
  # As in plot(), a vector styles plain points one by one.
  if (count == 1L && is.na(layer$looks$label) && any(lengths(style) > 1L)) {
    layer$rows$look <- stats::ave(layer$rows$look, layer$rows$cell, FUN = seq_along)
    count <- max(layer$rows$look)
  }
  layer$looks <- look_table(lapply(utils::modifyList(as.list(layer$looks), style), rep_len, count))
  layer
}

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
