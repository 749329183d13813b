#' Contours of the extremal coefficient
#'
#' Draws \eqn{\theta(h)} over the plane of lag vectors, out to where it has nearly reached its
#' limit.
#'
#' @param fitted A fit.
#' @param cov.mod,param If no fit is given, a model or its string, and the values of its parameters:
#'   by name, or in the order in which a fit lists them.
#' @param n The number of lags along each axis.
#' @param xlab,ylab,... Graphical parameters, for [contour()].
#' @return A list of the lags `x` and `y` and the matrix `z` of \eqn{\theta}, invisibly.
#' @examples
#' extcoeff(cov.mod = "gauss", param = c(300, 100, 150), n = 50)
#' @export
extcoeff <- function(fitted, cov.mod, param = NULL, n = 200,
                     xlab = "Lag along the first coordinate",
                     ylab = "Lag along the second coordinate", ...) {
  if (missing(fitted) && missing(cov.mod)) {
    abort("No model is given.", "Give a fit as `fitted`, or `cov.mod` and `param`.")
  }
  model <- if (missing(fitted)) model_from_vector(cov.mod, param) else
    need_process(fitted, "fitted")
  dimension <- model_parts(model)[[1L]]$dimension
  theta <- function(x, y) {
    h <- if (dimension == 1L) cbind(sqrt(x^2 + y^2)) else cbind(x, y, 0)[, seq_len(dimension)]
    dependence(model, h)$theta
  }
  reach <- 2^seq(-20, 30, by = 0.25)
  weakest <- pmin(theta(reach, 0), theta(0, reach))
  if (all(weakest == 2)) {
    abort("The model ({model_label(model)}) has an extremal coefficient of 2 at every lag.",
          "Use `dependence()` for its eta.", kind = "model")
  }
  far <- reach[which(weakest >= weakest[1L] + 0.9 * (weakest[length(reach)] - weakest[1L]))[1L]]
  lags <- seq(-far, far, length.out = check_count(n, 2L))
  surface <- list(x = lags, y = lags, z = outer(lags, lags, theta))
  draw <- function(..., asp = 1) graphics::contour(surface, ..., asp = asp)
  draw(xlab = xlab, ylab = ylab, ...)
  invisible(surface)
}

model_from_vector <- function(cov.mod, param) {
  model <- read_model(cov.mod, "cov.mod")
  open <- names(which(is.na(model_values(model))))
  if (is.null(names(param))) {
    if (length(param) != length(open)) {
      abort("`param` has {length(param)} value{?s}.", "Give {toString(open)}, in that order.")
    }
    param <- stats::setNames(as.list(param), open)
  }
  specified_model(model, 2L, as.list(param))
}

#' Fitted against empirical extremal coefficients and GEV parameters
#'
#' `qqextcoeff()` plots each pair's fitted extremal coefficient against the estimate from
#' [fitextcoeff()]. For an inverted or mixed model it is the value that those estimates tend to,
#' which lies below the limit \eqn{2 - \chi}. `"ST"` is censored at the fit's `threshold`.
#'
#' `qqgev()` plots the fitted location, scale and shape against the estimates from each site alone.
#' Those that change with time are averaged over the rows.
#'
#' @param fitted A fit; for `qqgev()`, one with GEV margins.
#' @param estim,marge The estimator and the margins, as in [fitextcoeff()].
#' @param xlab,ylab,... Graphical parameters. `qqgev()` takes a label for each of its three panels.
#' @return What is drawn, invisibly: a matrix with the columns `empirical` and `model`, or for
#'   `qqgev()` a list of three such matrices.
#' @seealso [qq_margins()] and [qq_groups()], which have envelopes.
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = "brown", margins = "gumbel")
#' qqextcoeff(fit)
#' qqgev(fit)
#' @export
qqextcoeff <- function(fitted, estim = "ST", marge = "emp", xlab = "Semi-Empirical", ylab = "Model",
                       ...) {
  model <- need_process(fitted, "fitted")
  pairs <- pair_extcoeffs(fitted, model, estim, marge)
  invisible(against_diagonal(pairs$empirical, pairs$model, xlab = xlab, ylab = ylab, ...))
}

# Every pair's estimate and the model's value for it, above the fit's threshold if `estim` allows.
pair_extcoeffs <- function(fit, model, estim = "ST", marge = "emp") {
  prob <- if (identical(estim, "ST")) fit$margins[["threshold"]] %||% 0 else 0
  found <- fitextcoeff(fit$data, fit$coord, estim = estim, marge = marge, prob = prob, plot = FALSE,
                       loess = FALSE, std.err = FALSE)
  data.frame(dist = found[, "distance"], empirical = found[, "ext.coeff"],
             model = censored_extcoeff(model, distance(fit$coord, vec = TRUE), prob))
}

#' @rdname qqextcoeff
#' @export
qqgev <- function(fitted, xlab = paste(c("Location", "Scale", "Shape"), "at the site alone"),
                  ylab = paste("Fitted", c("location", "scale", "shape")), ...) {
  check_fit(fitted, "fitted")
  if (!has_surfaces(fitted) && !fitted$margins$kind %in% c("gev", "gumbel")) {
    abort("`fitted` has no GEV margins to check.",
          "Fit with `loc.form`, `scale.form` and `shape.form`, or use `qq_margins()`.",
          kind = "margins")
  }
  daily <- rows_per_block(fitted) != 1 || !is.null(fitted$margins$threshold)
  if (has_surfaces(fitted) && daily) {
    abort("`fitted` has a `threshold` or a `block.size`, so a GEV fitted to all of a site's rows",
          "is no check on it. Use `qq_margins()`.", kind = "margins")
  }
  model <- if (has_surfaces(fitted)) sapply(gev_cells(fitted), colMeans) else
    fitted$margins$estimates
  alone <- fit_margins(fitted$data, "gev")$margins$estimates
  saved <- graphics::par(mfrow = c(1L, 3L), pty = "s")
  on.exit(graphics::par(saved))
  invisible(lapply(c(loc = 1L, scale = 2L, shape = 3L), function(k) {
    against_diagonal(alone[, k], model[, k], xlab = rep_len(xlab, 3L)[k],
                     ylab = rep_len(ylab, 3L)[k], ...)
  }))
}

against_diagonal <- function(empirical, model, ..., xlim = range(empirical, model, finite = TRUE),
                             ylim = xlim, col = line_colours(1L)) {
  graphics::plot(empirical, model, xlim = xlim, ylim = ylim, col = col, ...)
  graphics::abline(0, 1)
  cbind(empirical, model)
}

#' Map each site's departure from the average
#'
#' A circle at each site has an area in proportion to how far the site's statistic lies from the
#' average over sites. A pattern suggests a covariate for the GEV surfaces.
#'
#' @inheritParams fitmaxmix
#' @param which `"gev"` (a map for each of the three parameters), `"mean"` or `"median"`.
#' @param plot.border A function that draws a border; it is called with `add = TRUE`.
#' @param col The colours for sites above and below the average.
#' @param plot.legend Whether to draw a key.
#' @param scale A factor for the size of the circles.
#' @return The departures, a matrix with a row per site, invisibly.
#' @examples
#' symbolplot(rainsim, which = "median")
#' @export
symbolplot <- function(data, coord = NULL, which = "gev", plot.border = NULL,
                       col = c("#FF000080", "#0000FF80"), plot.legend = TRUE, scale = 1) {
  sites <- prepare_sites(data, coord, lonlat = FALSE)
  check_flag(plot.legend)
  check_number(scale, 0, open = c(TRUE, TRUE))
  if (!is.null(plot.border) && !is.function(plot.border)) {
    abort("`plot.border` must be a function, not {describe(plot.border)}.")
  }
  statistic <- switch(
    check_choice(which, c("gev", "mean", "median")),
    gev = fit_margins(sites$values, "gev")$margins$estimates,
    mean = cbind(mean = colMeans(sites$values, na.rm = TRUE)),
    median = cbind(median = apply(sites$values, 2L, stats::median, na.rm = TRUE))
  )
  departures <- sweep(statistic, 2L, colMeans(statistic))
  if (ncol(departures) > 1L) {
    saved <- graphics::par(mfrow = c(1L, 3L), pty = "s")
    on.exit(graphics::par(saved))
  }
  col <- rep_len(col, 2L)
  for (name in colnames(departures)) {
    largest <- max(abs(departures[, name]), .Machine$double.xmin)
    size <- function(v) 3 * scale * sqrt(abs(v) / largest)
    empty_map(sites$coord, main = name, headroom = 0.2 * plot.legend)
    if (!is.null(plot.border)) plot.border(add = TRUE)
    graphics::points(cbind(sites$coord, 0), pch = 21L, cex = size(departures[, name]),
                     bg = col[1L + (departures[, name] < 0)])
    if (plot.legend) {
      key <- signif(largest, 2L) * c(1, -1)
      graphics::legend("top", sprintf("%+g    ", key), pch = 21L, pt.bg = col, pt.cex = size(key),
                       horiz = TRUE, bty = "n", x.intersp = 1.5, title = "From the average")
    }
  }
  invisible(departures)
}

empty_map <- function(coord, ..., headroom = 0) {
  labels <- c(colnames(coord) %||% c("x", "y"), "")
  north <- range(cbind(coord, 0)[, 2L])
  graphics::plot(range(coord[, 1L]), north + c(0, headroom * diff(north)), type = "n", asp = 1,
                 xlab = labels[1L], ylab = labels[2L], ...)
}

# `plot(fit, sites =)`: each site against its margin on the diagonal, the maxima of each pair above
# it, and below it the maximum over all the sites, the extremal coefficients and a map.
plot_site_panels <- function(fit, sites, nsim = 200L) {
  model <- need_process(fit, "x")
  chosen <- site_numbers(fit, sites)
  if (length(chosen) != 4L || anyDuplicated(chosen)) {
    abort("`sites` must be four different sites, not {describe(sites)}.")
  }
  panels <- diag(1:4)
  panels[upper.tri(panels)] <- 4L + c(1L, 2L, 4L, 3L, 5L, 6L)
  panels[lower.tri(panels)] <- c(11L, 12L, 12L, 12L, 12L, 13L)
  saved <- graphics::par(c("mfrow", "mar", "mgp", "cex"))
  on.exit(graphics::par(saved))
  graphics::layout(panels)
  graphics::par(mar = c(3, 3, 1.6, 0.5), mgp = c(1.8, 0.6, 0))
  for (site in chosen) return_level_panel(fit, site)
  groups <- c(utils::combn(chosen, 2L, simplify = FALSE), list(chosen))
  draw_quantiles(qq_groups(fit, groups, nsim = nsim, plot = FALSE), "Model (Gumbel)",
                 "Observed (Gumbel)")
  pairs <- pair_extcoeffs(fit, model)
  graphics::plot(pairs$dist, pairs$empirical, col = "grey60", ylim = 1:2, xlab = "Distance",
                 ylab = "Extremal coefficient", main = "Pairs and model")
  graphics::lines(pairs[order(pairs$dist), c("dist", "model")], lwd = 2, pch = 20L,
                  type = if (is_directional(model)) "p" else "l", col = line_colours(1L))
  empty_map(fit$coord, main = "Sites")
  graphics::points(cbind(fit$coord, 0), pch = 20L, col = "grey60")
  graphics::text(cbind(fit$coord, 0)[chosen, 1:2], plain_text(site_names(fit$data)[chosen]),
                 col = line_colours(1L), font = 2L, xpd = NA, pos = 3L, offset = 0.2)
  invisible(fit)
}

return_level_panel <- function(fit, site) {
  points <- margin_quantiles(fit, site, z = if (has_trend(fit)) frechet_data(fit))
  period <- 1 / (1 - points$p)
  graphics::plot(period, points$observed, log = "x", type = "n", xlab = "Return period (rows)",
                 ylab = if (has_trend(fit)) "Level (Gumbel)" else label_in_units("Level", fit),
                 main = plain_text(points$site[1L]), ylim = range(points$observed, points$model))
  draw_band(period, points$lower, points$upper)
  graphics::lines(period, points$model)
  graphics::points(period, points$observed, pch = 20L, col = line_colours(1L))
}
