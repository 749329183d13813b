#' Draw fits and summaries with ggplot2
#'
#' Methods for ggplot2's `autoplot()`. They show what [plot.maxmix_fit()] and
#' [plot.maxmix_summary()] show, as a plot that can be themed and added to.
#'
#' @inheritParams plot.maxmix_fit
#' @param object A fit, or one of the [summaries].
#' @param ... Further fits or models, which the legend calls by the names given here.
#' @param which The columns to draw, such as `"chi"`.
#' @param against `"distance"` or `"level"`; see [plot.maxmix_summary()].
#' @return A ggplot, whose data are the points.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' ggplot2::autoplot(fit)
#' ggplot2::autoplot(flmadogram(rainsim, lambda = c(1, 3), n.bins = 9), fit)
#' @name autoplot.maxmix_fit
#' @exportS3Method ggplot2::autoplot
autoplot.maxmix_fit <- function(object, ..., u = NULL, which = NULL, n.bins = NULL, breaks = NULL,
                                angles = NULL, max.dist = NULL, neighbours = NULL, B = 0,
                                block = NULL, conf = 0.95) {
  dots <- split_models(list(...))
  check_dots(dots$others, others = names(formals()))
  ggplot_figure(fit_figure(object, dots$models, environment()))
}

#' @rdname autoplot.maxmix_fit
#' @exportS3Method ggplot2::autoplot
autoplot.maxmix_summary <- function(object, ..., which = NULL, against = NULL) {
  dots <- split_models(list(...))
  check_dots(dots$others, others = names(formals()))
  ggplot_figure(summary_figure(object, dots$models, which, against))
}

#' @rdname threshold_stability
#' @exportS3Method ggplot2::autoplot
autoplot.maxmix_stability <- function(object, parm = NULL, ...) {
  check_dots(list(...), others = "parm")
  ggplot_figure(stability_figure(object, parm))
}

#' @rdname plot.maxmix_spatgev
#' @exportS3Method ggplot2::autoplot
autoplot.maxmix_spatgev <- function(object, sites = NULL, level = 0.95, ...) {
  check_dots(list(...), others = names(formals()))
  ggplot_margins(object, sites, level)
}

#' @rdname plot.maxmix_spatgev
#' @exportS3Method ggplot2::autoplot
autoplot.maxmix_flambda <- function(object, which = c("criterion", "theta"), level = 0.95, ...) {
  check_dots(list(...), others = names(formals()))
  if (check_choice(which, c("criterion", "theta")) == "theta") return(ggplot_parts(object))
  ggplot_criterion(object, check_probability(level))
}

ggplot_figure <- function(figure) {
  need_package("ggplot2", "for `autoplot()`")
  style <- figure_style(figure, list())
  points <- figure$points[!is.na(figure$points$y), ]
  points <- do.call(rbind, unname(lapply(split(points, points[c("measure", "panel")]), thin_rows)))
  plot <- ggplot2::ggplot(points, map_columns(x = "x", y = "y")) +
    ggplot_points(points, style) + ggplot_curves(figure, style) + ggplot_panels(figure) +
    ggplot2::labs(x = figure$xlab, caption = if (!is.null(points[["lower"]])) {
      paste0("Bars: ", figure$band, "s")
    }) +
    plain_theme() +
    ggplot2::theme(legend.box = "vertical", strip.placement = "outside",
                   legend.key.width = ggplot2::unit(2.2, "lines"),
                   legend.margin = ggplot2::margin(), strip.text = ggplot2::element_text(size = 11))
  if (figure$from_zero) plot <- plot + ggplot2::expand_limits(x = 0)
  if (!nlevels(points$series)) return(plot)
  plot + ggplot2::scale_colour_manual(figure$legend, values = style$point_colours, drop = FALSE) +
    ggplot2::scale_shape_manual(figure$legend, values = style$shapes, drop = FALSE)
}

map_columns <- function(...) do.call(ggplot2::aes, lapply(c(...), as.name))

ggplot_points <- function(points, style) {
  series <- if (nlevels(points$series)) "series"
  fixed <- c(list(na.rm = TRUE), if (is.null(series)) list(colour = style$point_colours))
  bars <- if (!is.null(points[["lower"]])) {
    mapping <- map_columns(ymin = "lower", ymax = "upper", colour = series)
    do.call(ggplot2::geom_linerange, c(list(mapping, alpha = 0.6, show.legend = FALSE), fixed))
  }
  mapping <- map_columns(colour = series, shape = series)
  list(bars, do.call(ggplot2::geom_point, c(list(mapping, size = 1.8 * style$size), fixed)))
}

ggplot_curves <- function(figure, style) {
  curves <- figure$curves
  if (is.null(curves)) return(NULL)
  shared <- is.na(curves$series)
  by_model <- if (!nlevels(figure$points$series)) "model"
  guide <- ggplot2::guide_legend(ncol = if (sum(nchar(levels(curves$model))) > 60L) 1L)
  line <- function(rows, ...) {
    if (any(rows)) ggplot2::geom_line(map_columns(linetype = "model", ...), curves[rows, ])
  }
  list(
    line(shared, colour = by_model), line(!shared, colour = "series"),
    ggplot2::scale_linetype_manual(NULL, values = style$dashes, guide = guide),
    if (!is.null(by_model)) {
      ggplot2::scale_colour_manual(NULL, values = style$model_colours, guide = guide)
    }
  )
}

# A measure's name stands where its axis label would.
ggplot_panels <- function(figure) {
  label <- ggplot2::labeller(measure = ggplot2::as_labeller(figure$ylab, ggplot2::label_parsed))
  panels <- nlevels(figure$points$panel) > 1L || nzchar(levels(figure$points$panel))
  if (length(figure$ylab) == 1L) {
    return(list(if (panels) ggplot2::facet_wrap("panel"), ggplot2::ylab(str2lang(figure$ylab))))
  }
  facets <- if (panels) {
    ggplot2::facet_grid(measure ~ panel, scales = "free_y", switch = "y", labeller = label)
  } else {
    ggplot2::facet_wrap("measure", scales = "free_y", strip.position = "left", labeller = label)
  }
  list(facets, ggplot2::ylab(NULL))
}
