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
#' @param ... Graphical parameters. Given other fits or models, in any place, or an argument of
#'   [plot.maxmix_fit()] such as `u`, the plot is that method's.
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
  if (compares(which, k, level, ...) || !is.null(sites) || asks_for_tails(..., which = which)) {
    return(NextMethod())
  }
  if (check_choice(which, c("k", "pairs")) == "pairs") return(draw_integrals(x, list(...)))
  if (!length(x$fitted.values)) {
    abort("The fit has no estimated parameter to plot against `k`.", "Use `which = \"pairs\"`.")
  }
  path <- estimates_by_k(x, k, check_probability(level))
  draw_figure(path_figure(path, x, level), list(...), path)
}

path_figure <- function(path, fit, level) {
  rows <- cbind(path, x = path$k, y = path$estimate,
                cell = match(path$parameter, names(fit$fitted.values)))
  panels <- lapply(split(rows, rows$cell), function(part) {
    name <- part$parameter[1L]
    unit <- c("", " (%s)", " (%s, squared)")[1L + fit_parameters(fit)[[name]]$power]
    # One wild interval at a small k would flatten all the rest.
    typical <- stats::median(part$upper - part$lower, na.rm = TRUE)
    shown <- c(part$y, pmax(part$lower, min(part$y) - typical),
               pmin(part$upper, max(part$y) + typical))
    figure_panel(part$k, shown, "k (largest values per site)",
                 paste0(name, sub("%s", distance_unit(fit$coord), unit)))
  })
  new_figure(panels, list(
    figure_layer("band", rows, paste(percent_labels(level), "interval"), "#CCE3F0"),
    figure_layer("rules", list(x = fit$k, cell = seq_along(panels)), "The fit's k", "grey40",
                 lty = 2L),
    figure_layer("points", rows, "Estimate", line_colours(1L), type = "o", lwd = 2, main = TRUE)
  ))
}

draw_integrals <- function(fit, settings) {
  table <- fit$integrals
  table[c("observed", "fitted")] <- 3 * (1 - table[c("observed", "fitted")])
  rows <- cbind(table, x = table$dist, y = table$observed)[order(table$dist), ]
  panel <- figure_panel(rows$x, c(0, 1, rows$y), distance_label(fit$coord),
                        "Tail dependence (0 none, 1 complete)")
  draw_figure(new_figure(list(panel), list(
    figure_layer("points", rows, "Pair of sites", line_colours(1L), pch = 1L, main = TRUE),
    figure_layer(if (is_directional(fit$process)) "points" else "lines",
                 list(x = rows$x, y = rows$fitted), model_label(fit$process), line_colours(2L)[2L],
                 pch = 3L, lwd = 2)
  )), settings, table)
}
