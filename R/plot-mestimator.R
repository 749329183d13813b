#' Plot an M-estimate against k, or against the data
#'
#' `which = "k"` fits the model again at each `k`, and draws each estimate with its pointwise
#' confidence band. Choose `k` where the estimates have settled and have not yet begun to drift.
#'
#' `which = "pairs"` draws what the estimator matches: for each pair, the empirical and the fitted
#' integral \eqn{\psi} of the stable tail dependence function. It is shown as \eqn{3(1 - \psi)},
#' which is 0 under independence and 1 under complete dependence.
#'
#' @param x A fit from [fitmest()].
#' @param which `"k"` or `"pairs"`.
#' @param k The values to try; by default about ten, from a third of the fit's to twice it.
#' @param level The confidence level of the bands.
#' @param sites Four sites, for the panels of [plot.maxmix_fit()] instead.
#' @param ... Graphical parameters.
#' @return Invisibly, a data frame of what was drawn. For `"k"` it has `k`, `parameter`,
#'   `estimate`, `lower` and `upper`; the last two are `NA` where there is no standard error.
#' @examples
#' set.seed(1)
#' sites <- expand.grid(x = 1:4, y = 1:3)
#' z <- rmaxstab(1000, sites, brown_resnick(range = 2, smooth = 1))
#' fit <- fitmest(z, sites, k = 60, max.dist = 2)
#' plot(fit, k = seq(20, 140, by = 20))
#' plot(fit, "pairs")
#' @export
plot.maxmix_mest <- function(x, which = "k", k = NULL, level = 0.95, ..., sites = NULL) {
  if (!is.null(sites)) return(plot_site_panels(x, sites))
  if (check_choice(which, c("k", "pairs")) == "pairs") return(plot_integrals(x, ...))
  if (!length(x$fitted.values)) {
    abort("The fit has no estimated parameter to plot against `k`.", "Use `which = \"pairs\"`.")
  }
  path <- estimates_by_k(x, k, check_probability(level))
  panels <- split(path, factor(path$parameter, names(x$fitted.values)))
  if (length(panels) > 1L) {
    old <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))))
    on.exit(graphics::par(old))
  }
  for (panel in panels) plot_against_k(panel, x, level, ...)
  invisible(path)
}

plot_against_k <- function(panel, fit, level, ...) {
  name <- panel$parameter[1L]
  colour <- line_colours(1L)
  band <- grDevices::adjustcolor(colour, 0.2)
  unit <- c("", " (%s)", " (%s, squared)")[1L + model_rules(fit$specification)[[name]]$power]
  # One wild interval at a small k would flatten all the rest.
  typical <- stats::median(panel$upper - panel$lower, na.rm = TRUE)
  shown <- range(panel$estimate, pmax(panel$lower, min(panel$estimate) - typical),
                 pmin(panel$upper, max(panel$estimate) + typical), finite = TRUE)
  empty_panel(list(
    x = panel$k, y = panel$estimate, ylim = shown + c(0, 0.3 * diff(shown)),
    xlab = "k (largest values per site)",
    ylab = paste0(name, sub("%s", distance_unit(fit$coord), unit))
  ), list(...))
  known <- is.finite(panel$lower + panel$upper)
  for (run in split(panel[known, ], cumsum(!known)[known])) {
    graphics::polygon(c(run$k, rev(run$k)), c(run$lower, rev(run$upper)), col = band, border = band)
  }
  graphics::abline(v = fit$k, lty = 2L, col = "grey40")
  graphics::lines(panel$k, panel$estimate, type = "o", pch = 16L, col = colour, lwd = 2)
  graphics::legend("topright", c("Estimate", sprintf("%g %% interval", 100 * level), "The fit's k"),
                   col = c(colour, band, "grey40"), lty = c(1L, 1L, 2L), lwd = c(2, 8, 1),
                   bg = "white", box.lty = 0L, inset = 0.01, cex = 0.8)
}

plot_integrals <- function(fit, ...) {
  table <- fit$integrals
  table[c("observed", "fitted")] <- 3 * (1 - table[c("observed", "fitted")])
  colours <- line_colours(2L)
  empty_panel(list(
    x = table$dist, y = table$observed, ylim = range(0, 1, table$observed),
    xlab = distance_label(fit$coord),
    ylab = "Tail dependence (0 none, 1 complete)"
  ), list(...))
  graphics::points(table$dist, table$observed, col = colours[1L])
  curve <- !is_directional(fit$process)
  rising <- order(table$dist)
  graphics::lines(table$dist[rising], table$fitted[rising], type = if (curve) "l" else "p",
                  pch = 3L, col = colours[2L], lwd = 2)
  graphics::legend("topright", c("Pair of sites", model_label(fit$process)), col = colours,
                   pch = c(1L, if (curve) NA else 3L), lty = c(NA, if (curve) 1L else NA),
                   lwd = 1:2, bty = "n")
  invisible(table)
}
