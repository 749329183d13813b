#' Plot the model-free estimate of a mixture
#'
#' The first panel shows the criterion against \eqn{a}, with the estimate and its interval. A flat
#' stretch means that the data cannot choose among those values. The second shows the extremal
#' coefficients of the two parts at the estimate, against distance.
#'
#' @param x A fit from [fitflambda()].
#' @param which The panels to draw: `"criterion"`, `"theta"` or both.
#' @param level The confidence level of the interval.
#' @param ... Arguments for [plot.default()], such as `main`.
#' @return `x`, invisibly.
#' @examples
#' plot(fitflambda(rainsim, B = 0), which = "criterion")
#' @export
plot.maxmix_flambda <- function(x, which = c("criterion", "theta"), level = 0.95, ...) {
  which <- vapply(which, check_choice, "", c("criterion", "theta"), "which")
  level <- check_probability(level)
  if (length(which) > 1L) {
    old <- graphics::par(mfrow = c(1L, length(which)))
    on.exit(graphics::par(old))
  }
  for (panel in which) {
    if (panel == "criterion") plot_criterion(x, level, list(...)) else plot_parts(x, list(...))
  }
  invisible(x)
}

plot_criterion <- function(fit, level, dots) {
  grid <- fit$criterion
  pooled <- fit$method == "pooled"
  colours <- c(line_colours(2L), "grey88")
  # The scale is logarithmic, as the valley is shallow beside the walls.
  height <- pmax(grid$criterion, 1e-6 * max(grid$criterion), .Machine$double.eps)
  empty_panel(list(x = grid$a, y = height, xlim = 0:1, log = "y",
                   ylim = range(height) * c(1, max(1.2, (max(height) / min(height))^0.3)),
                   xlab = "Share of the max-stable part, a",
                   ylab = if (pooled) "Generalised sum of squares" else "Criterion DC(a)"), dots)
  ends <- if (nrow(grid) > 1L) share_interval(fit, level) else NA
  if (!anyNA(ends)) {
    frame <- 10^graphics::par("usr")[3:4]
    graphics::rect(ends[1L], frame[1L], ends[2L], frame[2L], col = colours[3L], border = NA)
    graphics::box()
  }
  graphics::lines(grid$a, height, type = "o", pch = 20L, cex = 0.6, lwd = 2, col = colours[1L])
  graphics::abline(v = fit$param[["a"]], col = colours[2L], lwd = 2, lty = 2L)
  labels <- c("Criterion", sprintf("Estimate, %.2f", fit$param[["a"]]),
              if (!anyNA(ends)) paste(percent_labels(level), "interval"))
  graphics::legend(if (fit$param[["a"]] > 0.5) "topleft" else "topright", labels, col = colours,
                   lty = c(1L, 2L, 1L), lwd = c(2, 2, 8), bty = "n", cex = 0.85)
}

plot_parts <- function(fit, dots) {
  theta <- fit$theta
  empty_panel(list(x = c(0, max(theta$dist)), y = c(0.85, 2), ylab = "Extremal coefficient",
                   xlab = distance_label(fit$coord)), dots)
  graphics::abline(h = 1:2, col = "grey70", lty = 3L)
  pooled <- fit$method == "pooled"
  graphics::matpoints(theta$dist, theta[-1L], type = if (pooled) "o" else "p", lty = 1:2, lwd = 2,
                      pch = 16:17, cex = if (pooled) 1 else 0.4, col = line_colours(2L))
  shown <- !is.na(unlist(theta[1L, -1L]))
  graphics::legend("bottomright", c("Max-stable part", "Inverted part")[shown], bty = "n",
                   cex = 0.85, pch = c(16L, 17L)[shown], col = line_colours(2L)[shown])
}
