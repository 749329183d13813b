#' Plot the model-free estimate of a mixture
#'
#' The first panel shows the criterion against \eqn{a}, with the estimate and its interval. A flat
#' stretch means that the data cannot choose among those values. The second shows the extremal
#' coefficients of the two parts at the estimate, against distance.
#'
#' @param x A fit from [fitflambda()].
#' @param which The panels to draw: `"criterion"`, `"theta"` or both.
#' @param level The confidence level of the interval.
#' @param ... Graphical parameters. Given other fits or models, in any place, the plot is that of
#'   [plot.maxmix_fit()].
#' @return `x`, invisibly.
#' @examples
#' plot(fitflambda(rainsim, B = 0), which = "criterion")
#' @export
plot.maxmix_flambda <- function(x, which = c("criterion", "theta"), level = 0.95, ...) {
  if (compares(which, level, ...)) return(NextMethod())
  which <- vapply(which, check_choice, "", c("criterion", "theta"), "which")
  level <- check_probability(level)
  figures <- lapply(which, switch, criterion = criterion_figure(x, level), theta = parts_figure(x))
  draw_figure(join_figures(figures), list(...), x)
}

criterion_figure <- function(fit, level) {
  grid <- fit$criterion
  # The scale is logarithmic, as the valley is shallow beside the walls.
  height <- pmax(grid$criterion, 1e-6 * max(grid$criterion), .Machine$double.eps)
  reach <- range(height) * c(1, max(1.2, (max(height) / min(height))^0.3))
  ends <- if (nrow(grid) > 1L) share_interval(fit, level) else NA
  a <- fit$param[["a"]]
  panel <- figure_panel(0:1, reach, "Share of the max-stable part, a", log = "y",
                        if (fit$method == "pooled") "Sum of squares" else "Criterion DC(a)")
  new_figure(list(panel), list(
    if (!anyNA(ends)) {
      figure_layer("band", list(x = unname(ends), lower = reach[1L], upper = reach[2L]),
                   paste(percent_labels(level), "interval"), "grey88")
    },
    figure_layer("points", cbind(grid, x = grid$a, y = height), col = "grey15", cex = 0.6,
                 lwd = 1.5, type = if (nrow(grid) > 1L) "o" else "p", main = TRUE),
    figure_layer("rules", list(x = a), sprintf("Estimate, %.2f", a), lty = 2L, lwd = 1.5)
  ))
}

parts_figure <- function(fit) {
  theta <- fit$theta
  parts <- c("Max-stable part", "Inverted part")
  rows <- stats::na.omit(data.frame(dist = theta$dist, theta = c(theta$theta.x, theta$theta.y),
                                    part = factor(rep(parts, each = nrow(theta)), parts)))
  pooled <- fit$method == "pooled"
  panel <- figure_panel(c(0, theta$dist), 1:2, distance_label(fit$coord), "Extremal coefficient")
  new_figure(list(panel), list(
    figure_layer("rules", list(y = 1:2), col = "grey70", lty = 3L),
    figure_layer("points", cbind(rows, x = rows$dist, y = rows$theta, look = rows$part),
                 replace(parts, !parts %in% rows$part, NA), line_colours(2L), pch = 16:17,
                 lty = 1:2, lwd = 2, cex = if (pooled) 1 else 0.4,
                 type = if (pooled && nrow(theta) > 1L) "o" else "p", main = TRUE)
  ))
}
