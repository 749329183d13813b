# Draws a figure with base graphics. A single panel keeps to the user's layout, and can be added to.
base_figure <- function(figure) {
  if (isTRUE(figure$settings[["add"]])) return(base_layers(figure, 1L))
  key <- unique(do.call(rbind, lapply(figure$layers, key_looks)))
  key <- key[!is.na(key$label), ]
  if (length(figure$panels) > 1L) return(base_pages(figure, key))
  if (!is.null(figure[["scale"]])) {
    names <- names(figure$panels[[1L]]$ticks)
    left <- max(4.1, graphics::strwidth(names, "inches", cex = tick_size(names)) /
                  graphics::par("csi") + 1.5)
    saved <- graphics::par(mar = c(4.1, left, if (is.null(figure[["main"]])) 2.1 else 4.1, 5.6))
    on.exit(restore_margins(saved))
  }
  base_panel(figure, 1L, figure[["main"]])
  base_colour_bar(figure[["scale"]], "npc")
  base_key(figure, key, list(x = emptiest_corner(figure$layers), cex = 0.85, inset = 0.02))
}

# Several panels, with the key under each page of them.
base_pages <- function(figure, key) {
  saved <- graphics::par(c("mfrow", "cex", "mar", "oma", "mgp", "pty"))
  on.exit(graphics::par(saved))
  cells <- figure[["layout"]] %||% t(array(seq_len(prod(figure$shape)), rev(figure$shape)))
  graphics::layout(cells)
  titled <- any(nzchar(vapply(figure$panels, `[[`, "", "title")))
  graphics::par(mar = c(3.4, 3.8, 0.8 + titled, 0.8), mgp = c(2.2, 0.7, 0),
                pty = if (isTRUE(figure[["square"]])) "s" else "m",
                cex = if (length(cells) > 12L) 0.62 else max(graphics::par("cex"), 0.75))
  widths <- graphics::strwidth(key$label, "inches") + 0.7
  room <- graphics::par("din")[1L]
  rows <- ceiling(nrow(key) / max(room %/% max(widths, 1), if (sum(widths) < room) nrow(key), 1))
  graphics::par(oma = c(if (rows) rows + 0.8 + !is.null(figure[["legend"]]) else 0, 0,
                        2 * !is.null(figure[["main"]]), 6 * !is.null(figure[["scale"]])))
  for (cell in seq_along(figure$panels)) {
    base_panel(figure, cell)
    if (cell %% max(cells) && cell < length(figure$panels)) next
    graphics::title(figure[["main"]], outer = TRUE)
    base_colour_bar(figure[["scale"]], "nic")
    base_key(figure, key, list(
      x = graphics::grconvertX(0.5, "ndc"), y = graphics::grconvertY(0, "ndc"), xjust = 0.5,
      yjust = 0, xpd = NA, ncol = ceiling(nrow(key) / rows), text.width = NA
    ))
  }
}

contour_settings <- c("labcex", "drawlabels", "method", "vfont")

base_panel <- function(figure, cell, main = NULL) {
  panel <- figure$panels[[cell]]
  frame <- c(panel[intersect(names(panel), c("x", "y", "log", "asp"))],
             lapply(panel[c("xlab", "ylab")], as.expression), type = "n")
  frame$main <- if (is.language(main)) as.expression(main) else main
  if ("tiles" %in% vapply(figure$layers, `[[`, "", "kind")) frame[c("xaxs", "yaxs")] <- "i"
  if (!is.null(panel$ticks)) frame$yaxt <- "n"
  unused <- c(contour_settings, "levels", "nlevels", "labels", "zlim", "breaks", "useRaster",
              "oldstyle", "add")
  frame <- utils::modifyList(frame, figure$settings[setdiff(names(figure$settings), unused)])
  do.call(graphics::plot.default, frame)
  if (!is.null(panel$ticks)) {
    graphics::axis(2L, panel$ticks, names(panel$ticks), las = 1L, tick = FALSE, line = -0.5,
                   cex.axis = tick_size(panel$ticks), gap.axis = -1)
  }
  graphics::mtext(panel$title, line = 0.3, cex = graphics::par("cex"))
  base_layers(figure, cell)
  # Bands and tiles may have covered the frame.
  if (frame[["frame.plot"]] %||% frame[["axes"]] %||% TRUE) {
    graphics::box(bty = frame[["bty"]] %||% graphics::par("bty"))
  }
}

tick_size <- function(ticks) min(0.8, 25 / length(ticks))

base_layers <- function(figure, cell) {
  for (layer in figure$layers) {
    rows <- layer$rows[layer$rows$cell == cell, , drop = FALSE]
    for (part in split(rows, rows$look)) {
      base_marks(layer, part, layer$looks[part$look[1L], ], figure[["scale"]], figure$settings)
    }
  }
}

# The `rows` of a layer that share a panel and a `look`.
base_marks <- function(layer, rows, look, scale, settings) {
  fill <- if (!is.null(rows[["value"]])) scale$colours[scale_classes(rows$value, scale)]
  stroke <- as.list(look[c("col", "lty", "lwd")])
  switch(
    layer$kind,
    points = , lines = graphics::points(
      rows$x, rows$y, type = look$type, col = look$col, bg = fill %||% look$bg, pch = look$pch,
      cex = look$cex * (rows[["size"]] %||% 1), lty = look$lty, lwd = look$lwd
    ),
    bars = graphics::segments(rows$x, rows$lower, y1 = rows$upper, col = look$col),
    band = {
      known <- is.finite(rows$lower + rows$upper)
      for (run in split(rows[known, ], cumsum(!known)[known])) {
        graphics::polygon(c(run$x, rev(run$x)), c(run$lower, rev(run$upper)), col = look$col,
                          border = look$col)
      }
    },
    polygons = {
      first <- !duplicated(rows$group)
      outline <- function(at) c(rbind(matrix(at, ncol = sum(first)), NA))
      graphics::polygon(outline(rows$x), outline(rows$y), col = fill[first], border = fill[first])
    },
    rules = {
      at <- list(v = rows[["x"]], h = rows[["y"]])
      do.call(graphics::abline, c(if (length(unlist(at))) at else list(0, 1, untf = TRUE), stroke))
    },
    text = graphics::text(rows$x, rows$y, rows$text, col = look$col, cex = look$cex, pos = 3L,
                          xpd = NA),
    tiles = {
      # Cells that are drawn one by one leave seams.
      preferred <- options(preferRaster = !isFALSE(settings[["useRaster"]]))
      on.exit(options(preferred))
      graphics::image(as.numeric(layer$grid$x), layer$grid$y, layer$grid$z, col = scale$colours,
                      breaks = scale$breaks, add = TRUE)
    },
    contours = do.call(graphics::contour, utils::modifyList(
      c(layer$grid, layer$looks[names(stroke)], labcex = 0.75, add = TRUE,
        list(levels = layer$levels, labels = layer[["labels"]], vfont = NULL)),
      settings[intersect(names(settings), contour_settings)]
    ))
  )
}

base_key <- function(figure, key, place) {
  if (!nrow(key)) return(invisible())
  do.call(graphics::legend, c(place, key[c("col", "pch", "lty", "lwd")], list(
    legend = paste0(key$label, "  "), pt.bg = key$bg, pt.cex = pmax(key$cex, 0.9), pt.lwd = 1,
    bty = "n", seg.len = if (all(key$lty == "blank")) 0.8 else 2.5, title = figure[["legend"]]
  )))
}

emptiest_corner <- function(layers) {
  crowds <- lapply(layers, function(layer) {
    rows <- layer$rows
    # A rule runs through every place along its other axis.
    x <- graphics::grconvertX(rows[["x"]] %||% NA, to = "npc")
    y <- graphics::grconvertY(unlist(rows[intersect(c("y", "lower", "upper"), names(rows))]) %||%
                                NA, to = "npc")
    count <- function(across, up) {
      inside <- across & up
      if (layer$kind == "rules") 5 * sum(!inside %in% FALSE) else sum(inside, na.rm = TRUE)
    }
    c(topright = count(x > 0.55, y > 0.7), bottomright = count(x > 0.55, y < 0.3),
      bottomleft = count(x < 0.45, y < 0.3), topleft = count(x < 0.45, y > 0.7),
      top = count(abs(x - 0.5) < 0.23, y > 0.7), bottom = count(abs(x - 0.5) < 0.23, y < 0.3))
  })
  names(which.min(Reduce(`+`, crowds)))
}

# To the right of the panel ("npc") or of all the panels ("nic"), with a label at each break.
base_colour_bar <- function(scale, region) {
  if (is.null(scale)) return(invisible())
  edge <- graphics::grconvertX(1, region, "inches")
  across <- graphics::grconvertX(edge + c(0.15, 0.33), "inches")
  up <- graphics::grconvertY(seq(0.15, 0.85, length.out = length(scale$breaks)), region)
  graphics::rect(across[1L], up[-length(up)], across[2L], up[-1L], col = scale$colours, xpd = NA)
  graphics::text(across[2L], up, scale$labels, pos = 4L, cex = 0.8, xpd = NA)
  graphics::text(across[1L], graphics::grconvertY(0.92, region), as.expression(scale$title),
                 adj = 0, cex = 0.8, xpd = NA)
}

# Puts the margins back, and moves the axes' ends so that what is added to the panel falls in place.
restore_margins <- function(saved) {
  drawn <- graphics::par("usr", "plt", "xlog", "ylog")
  graphics::par(saved)
  along <- function(k) {
    drawn$usr[k[1L]] +
      (graphics::par("plt")[k] - drawn$plt[k[1L]]) * diff(drawn$usr[k]) / diff(drawn$plt[k])
  }
  # If the panel could not be opened, that error is the one to see.
  try(silent = TRUE, {
    graphics::par(usr = c(along(1:2), along(3:4)))
    ends <- ifelse(rep(c(drawn$xlog, drawn$ylog), each = 2L), 10^drawn$usr, drawn$usr)
    do.call(graphics::clip, as.list(ends))
  })
}
