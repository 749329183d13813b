#' Draw with ggplot2
#'
#' Whatever `plot()` draws of a fit, a summary or a set of records, ggplot2's `autoplot()` gives as
#' a plot that can be themed and added to. `with_ggplot2()` does the same for the functions that
#' draw as they compute, such as [map()], [qq_groups()] and [profile()].
#'
#' Of the graphical parameters, the titles, limits, colours, symbols and dashes apply.
#'
#' @param object A fit, a [sitedata], one of the [summaries], an [stmadogram()] or a
#'   [threshold_stability()].
#' @param ... The arguments of its `plot()` method, such as further fits to compare.
#' @param code A call that draws a figure of this package. It stops there, and draws nothing.
#' @return A ggplot, whose data are the points. Their column `cell` numbers the panels.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' ggplot2::autoplot(fit)
#' ggplot2::autoplot(flmadogram(rainsim, lambda = c(1, 3), n.bins = 9), fit)
#' with_ggplot2(profile(fit, "range")) + ggplot2::labs(x = "Range (km)")
#' @name autoplot.maxmix_fit
#' @rawNamespace S3method(ggplot2::autoplot, maxmix_stability, autoplot.maxmix_fit)
#' S3method(ggplot2::autoplot, maxmix_stmadogram, autoplot.maxmix_fit)
#' S3method(ggplot2::autoplot, maxmix_summary, autoplot.maxmix_fit)
#' S3method(ggplot2::autoplot, sitedata, autoplot.maxmix_fit)
#' @exportS3Method ggplot2::autoplot
autoplot.maxmix_fit <- function(object, ...) with_ggplot2(plot(object, ...))

#' @rdname autoplot.maxmix_fit
#' @export
with_ggplot2 <- function(code) {
  need_package("ggplot2", "to draw with it")
  withRestarts(maxmix_figure = ggplot_figure, {
    force(code)
    abort("`code` drew no figure that ggplot2 can show.", "Give a call such as `map(fit)`.")
  })
}

ggplot_figure <- function(figure) {
  figure <- on_common_axes(figure)
  panels <- figure$panels
  looks <- lapply(figure$layers, key_looks)
  key <- unique(do.call(rbind, looks))
  key$id <- make.unique(ifelse(is.na(key$label), "", key$label))
  spelling <- function(looks) do.call(paste, looks[names(looks) != "id"])
  layers <- Map(function(layer, looks) {
    layer$ids <- factor(key$id, key$id)[match(spelling(looks), spelling(key))]
    layer$rows <- ggplot_rows(layer, panels, figure[["scale"]])
    layer
  }, figure$layers, looks)
  corners <- do.call(rbind, lapply(seq_along(panels), function(cell) {
    data.frame(panels[[cell]][c("x", "y")], cell)
  }))
  shown <- Find(function(layer) layer$main, layers) %||%
    Find(function(layer) layer$kind == "points", layers) %||% layers[[1L]]
  ggplot2::ggplot(shown$rows, map_columns(x = "x", y = "y")) + ggplot2::geom_blank(data = corners) +
    lapply(layers, ggplot_marks) + ggplot_keys(key, figure[["legend"]], figure[["scale"]]) +
    ggplot2::theme_bw() + ggplot_axes(figure) + ggplot_panels(figure) +
    ggplot2::theme(legend.position = if (is.null(figure[["scale"]])) "bottom" else "right",
                   strip.background = ggplot2::element_blank(), strip.placement = "outside")
}

map_columns <- function(...) {
  do.call(ggplot2::aes, lapply(c(...), function(x) if (is.character(x)) as.name(x) else x))
}

varies <- function(panels, field) length(unique(lapply(panels, `[[`, field))) > 1L

# Facets share their kind of axis, so a lone logarithmic one shows the logarithms instead.
on_common_axes <- function(figure) {
  for (axis in c("x", "y")) {
    logged <- which(vapply(figure$panels, is_logged, NA, axis))
    if (length(logged) == length(figure$panels)) next
    for (cell in logged) {
      panel <- figure$panels[[cell]]
      label <- paste0(axis, "lab")
      figure$panels[[cell]][c(axis, label, "log")] <-
        list(log10(panel[[axis]]), bquote(log[10] ~ .(panel[[label]])), sub(axis, "", panel$log))
    }
    figure$layers <- lapply(figure$layers, function(layer) {
      here <- layer$rows$cell %in% logged
      for (name in intersect(c(axis, if (axis == "y") c("lower", "upper")), names(layer$rows))) {
        if (any(here)) layer$rows[[name]][here] <- log10(layer$rows[[name]][here])
      }
      layer
    })
  }
  figure
}

# A layer as one data frame, in which grids are spelt out and bands stop at their panel's edge.
ggplot_rows <- function(layer, panels, scale) {
  rows <- layer$rows
  grid <- layer[["grid"]]
  if (layer$kind == "tiles") {
    i <- c(row(grid$z))
    j <- c(col(grid$z))
    rows <- data.frame(cell = rows$cell, look = 1L, x = grid$x[i], xmax = grid$x[i + 1L],
                       y = grid$y[j], ymax = grid$y[j + 1L], value = c(grid$z))[!is.na(grid$z), ]
  } else if (layer$kind == "contours") {
    paths <- grDevices::contourLines(grid, levels = layer$levels)
    along <- function(name) as.double(unlist(lapply(paths, `[[`, name)))
    group <- rep(seq_along(paths), lengths(lapply(paths, `[[`, "x")))
    look <- match(along("level"), layer$levels)[group]
    rows <- data.frame(cell = rep(rows$cell, length(group)), look, group, x = along("x"),
                       y = along("y"), text = (layer[["labels"]] %||% layer$levels)[look])
  }
  reach <- function(panel) panel$y + c(-0.04, 0.04) * diff(panel$y) * !is_logged(panel, "y")
  ends <- vapply(panels, reach, c(0, 0))[, rows$cell, drop = FALSE]
  for (name in intersect(c("lower", "upper"), names(rows)[layer$kind != "points"])) {
    rows[[name]] <- pmin(pmax(rows[[name]], ends[1L, ]), ends[2L, ])
  }
  if (!is.null(rows[["value"]])) rows$class <- scale_classes(rows$value, scale) - 0.5
  rows$size <- 1.8 * layer$looks$cex[rows$look] * (rows[["size"]] %||% 1)
  rows$group <- rows[["group"]] %||% rows$look
  rows$look <- layer$ids[rows$look]
  rows
}

ggplot_marks <- function(layer) {
  rows <- layer$rows
  looks <- layer$looks
  geom <- function(name, columns, ..., data = rows, key = FALSE) {
    ggplot2::layer(name, "identity", data, map_columns(columns), "identity",
                   params = Filter(length, list(..., na.rm = TRUE)),
                   inherit.aes = !name %in% c("vline", "hline", "abline"),
                   show.legend = c(colour = key && !all(is.na(looks$label)), fill = NA),
                   key_glyph = if (name == "vline") "path")
  }
  line <- function(name, ..., key = TRUE) {
    geom(name, c(..., colour = "look", linetype = "look"), linewidth = 0.35 * looks$lwd[1L],
         key = key)
  }
  valued <- !is.null(rows[["class"]])
  # An outline in its own colour closes the seams round a shape.
  filled <- function(name, ...) {
    geom(name, c(..., fill = "class", colour = quote(ggplot2::after_scale(fill))), linewidth = 0.15)
  }
  switch(
    layer$kind,
    points = , lines = list(
      if (any(!looks$type %in% c("p", "n"))) line("path", group = "group"),
      if (any(!looks$type %in% c("l", "n"))) {
        geom("point", c(colour = "look", shape = "look", size = "size", fill = if (valued) "class"),
             fill = if (!valued) looks$bg[match(rows$look, layer$ids)], key = TRUE,
             stroke = if (looks$type[1L] == "p") 0.5 * looks$lwd[1L])
      }
    ),
    bars = line("linerange", y = "lower", ymin = "lower", ymax = "upper", key = FALSE),
    band = geom("ribbon", c(y = "lower", ymin = "lower", ymax = "upper"), fill = looks$col),
    polygons = filled("polygon", group = "group"),
    tiles = filled("rect", xmin = "x", xmax = "xmax", ymin = "y", ymax = "ymax"),
    rules = if (!is.null(rows[["x"]])) {
      line("vline", xintercept = "x")
    } else if (!is.null(rows[["y"]])) {
      line("hline", yintercept = "y")
    } else {
      line("abline", list(slope = 1, intercept = 0))
    },
    text = geom("text", c(label = "text", colour = "look"), vjust = -0.8, size = 3.8 * looks$cex),
    contours = list(line("path", group = "group"), geom(
      "text", c(label = "text", colour = "look"), size = 3, vjust = -0.2, check_overlap = TRUE,
      data = rows[cumsum(tabulate(rows$group)) - tabulate(rows$group) %/% 2L, ]
    ))
  )
}

# One legend for all the looks that have a label, and a stepped bar for the scale.
ggplot_keys <- function(key, title, scale) {
  listed <- key[!is.na(key$label), ]
  rows <- ceiling(sum(nchar(listed$label) + 8) / 90)
  guide <- if (!nrow(listed)) "none" else ggplot2::guide_legend(
    nrow = if (is.null(scale)) rows, title.position = "top", title.hjust = 0.5,
    keywidth = if (all(listed$lty == "blank")) 1 else 2.2,
    override.aes = list(size = 1.8 * pmax(listed$cex, 0.9), fill = listed$bg)
  )
  manual <- function(aesthetic, values, guide = "legend") {
    ggplot2::scale_discrete_manual(aesthetic, values = stats::setNames(values, key$id),
                                   name = title, limits = key$id, breaks = listed$id,
                                   labels = listed$label, guide = guide)
  }
  count <- length(scale$colours)
  list(
    manual("colour", key$col, guide), manual("shape", key$pch), manual("linetype", key$lty),
    ggplot2::scale_size_identity(),
    if (count) ggplot2::scale_fill_gradientn(
      name = scale$title, colours = rep(scale$colours, each = 2L), limits = c(0, count),
      values = c(rbind(1:count - 1, 1:count - 1e-6)) / (count - 1e-6), breaks = 0:count,
      labels = scale$labels, na.value = "transparent",
      guide = ggplot2::guide_colourbar(barheight = count + 2, title.vjust = 3)
    )
  )
}

ggplot_axes <- function(figure) {
  panel <- figure$panels[[1L]]
  alike <- !any(vapply(c("x", "y", "asp"), varies, NA, panels = figure$panels))
  limits <- c(figure$settings[intersect(c("xlim", "ylim"), names(figure$settings))],
              expand = !"tiles" %in% vapply(figure$layers, `[[`, "", "kind"))
  list(
    if (is_logged(panel, "x")) ggplot2::scale_x_log10(),
    if (is_logged(panel, "y")) ggplot2::scale_y_log10(),
    if (!is.null(panel$ticks)) ggplot2::scale_y_continuous(breaks = panel$ticks),
    if (alike && isTRUE(panel$asp > 0)) {
      do.call(ggplot2::coord_fixed, c(limits, ratio = panel$asp))
    } else if (!identical(limits, list(expand = TRUE))) {
      do.call(ggplot2::coord_cartesian, limits)
    }
  )
}

# Labels that differ between panels move to their strips, which stand where the labels would.
ggplot_panels <- function(figure) {
  panels <- figure$panels
  sides <- c(title = "top", xlab = "bottom", ylab = "left")
  differ <- Filter(function(field) varies(panels, field), names(sides))
  common <- function(field) {
    if (!field %in% differ && !identical(panels[[1L]][[field]], "")) panels[[1L]][[field]]
  }
  titles <- ggplot2::labs(x = common("xlab"), y = common("ylab"), subtitle = common("title"),
                          title = figure[["main"]])
  if (length(panels) == 1L) return(titles)
  strip <- function(panel, fields) {
    if (length(fields) < 2L) return(panel[[c(fields, "title")[1L]]])
    axes <- bquote(atop(.(panel$ylab), "against" ~ .(panel$xlab)))
    if (nzchar(panel$title)) bquote(atop(.(panel$title), .(axes))) else axes
  }
  free <- c(varies(panels, "x"), varies(panels, "y"))
  scales <- c("fixed", "free_x", "free_y", "free")[1L + sum(1:2 * free)]
  crossed <- identical(differ, c("title", "ylab"))
  label <- function(cells) {
    fields <- if (crossed) names(cells) else differ
    list(lapply(panels[as.integer(cells[[1L]])], function(one) as.expression(strip(one, fields))))
  }
  across <- figure$shape[2L]
  facets <- if (crossed) {
    first <- function(...) do.call(ggplot2::vars, list(...))
    ggplot2::facet_grid(first(ylab = bquote(cell - (cell - 1) %% .(across))),
                        first(title = bquote((cell - 1) %% .(across) + 1)), scales = scales,
                        switch = "y", labeller = label)
  } else {
    ggplot2::facet_wrap("cell", ncol = across, scales = scales, labeller = label,
                        strip.position = if (length(differ) == 1L) sides[[differ]] else "top")
  }
  size <- if (length(differ) > 1L && !crossed) 9 else 11
  square <- isTRUE(figure[["square"]]) && all(free)
  list(titles, facets, ggplot2::theme(strip.text = ggplot2::element_text(size = size),
                                      aspect.ratio = if (square) 1))
}
