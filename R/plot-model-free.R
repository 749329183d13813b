#' Plot a fit that has no model of dependence
#'
#' `plot()` and ggplot2's `autoplot()` show a [fitspatgev()] fit as [qq_margins()] does. For a
#' [fitflambda()] fit, `autoplot()` draws one of the panels of [plot.maxmix_flambda()].
#'
#' @inheritParams qq_margins
#' @param x,object A fit.
#' @param which `"criterion"` or `"theta"`.
#' @param ... Not used.
#' @return `plot()` gives the table of [qq_margins()], invisibly, and `autoplot()` a ggplot.
#' @examples
#' plot(fitspatgev(rainsim, loc.form = ~ x_km + y_km), sites = 1:4)
#' @export
plot.maxmix_spatgev <- function(x, sites = NULL, level = 0.95, ...) {
  check_dots(list(...), others = names(formals()))
  qq_margins(x, sites, level)
}

ggplot_margins <- function(fit, sites, level) {
  table <- qq_margins(fit, sites, level, plot = FALSE)
  table$site <- factor(plain_text(table$site), unique(plain_text(table$site)))
  table$band <- factor(outside_band(table), c(FALSE, TRUE), c("inside", "outside"))
  labels <- quantile_labels(c("Model", "Observed"), fit)
  key <- paste(percent_labels(level), "band")
  ggplot2::ggplot(table, map_columns(x = "model", y = "observed")) +
    ggplot2::geom_ribbon(map_columns(ymin = "lower", ymax = "upper"), fill = "grey85") +
    ggplot2::geom_abline() +
    ggplot2::geom_point(map_columns(colour = "band", shape = "band")) +
    ggplot2::scale_colour_manual(key, values = line_colours(2L), drop = FALSE) +
    ggplot2::scale_shape_manual(key, values = c(20L, 4L), drop = FALSE) +
    ggplot2::facet_wrap("site", scales = "free") +
    ggplot2::labs(x = labels[1L], y = labels[2L]) + plain_theme()
}

ggplot_criterion <- function(fit, level) {
  grid <- fit$criterion
  grid$criterion <- pmax(grid$criterion, 1e-6 * max(grid$criterion), .Machine$double.eps)
  ends <- if (nrow(grid) > 1L) share_interval(fit, level) else NA
  ggplot2::ggplot(grid, map_columns(x = "a", y = "criterion")) +
    list(if (!anyNA(ends)) {
      ggplot2::annotate("rect", xmin = ends[1L], xmax = ends[2L], ymin = min(grid$criterion),
                        ymax = Inf, fill = "grey88")
    }) +
    list(if (nrow(grid) > 1L) ggplot2::geom_line(colour = line_colours(1L))) +
    ggplot2::geom_point(colour = line_colours(1L)) +
    ggplot2::geom_vline(xintercept = fit$param[["a"]], colour = line_colours(2L)[2L],
                        linetype = 2L) +
    ggplot2::scale_y_log10() +
    ggplot2::labs(x = "Share of the max-stable part, a", y = "Criterion", caption = paste0(
      "Dashed: the estimate",
      if (!anyNA(ends)) sprintf(". Shaded: its %s interval", percent_labels(level))
    )) + plain_theme()
}

ggplot_parts <- function(fit) {
  theta <- fit$theta
  parts <- c("Max-stable part", "Inverted part")
  table <- data.frame(dist = theta$dist, theta = c(theta$theta.x, theta$theta.y),
                      part = factor(rep(parts, each = nrow(theta)), parts))
  ggplot2::ggplot(table[!is.na(table$theta), ],
                  map_columns(x = "dist", y = "theta", colour = "part", shape = "part")) +
    ggplot2::geom_point() + list(if (fit$method == "pooled") ggplot2::geom_line()) +
    ggplot2::scale_colour_manual(NULL, values = stats::setNames(line_colours(2L), parts)) +
    ggplot2::expand_limits(x = 0, y = 1:2) +
    ggplot2::labs(x = distance_label(fit$coord), y = "Extremal coefficient", shape = NULL) +
    plain_theme()
}

plain_theme <- function() {
  ggplot2::theme_bw() +
    ggplot2::theme(legend.position = "bottom", strip.background = ggplot2::element_blank())
}
