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
  settings <- list(...)
  levels <- settings[["levels"]] %||%
    pretty(settings[["zlim"]] %||% range(surface$z), settings[["nlevels"]] %||% 10L)
  contours <- figure_layer("contours", label = rep(NA, length(levels)), grid = surface,
                           levels = levels, labels = settings[["labels"]], main = TRUE)
  draw_figure(new_figure(list(figure_panel(lags, lags, "", "", asp = 1)), list(contours)),
              c(settings, list(xlab = xlab, ylab = ylab)), surface)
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
#' Those that change with time are averaged over the rows. Both functions take a fitted trend out
#' of the data.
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
  found <- pair_extcoeffs(fitted, check_choice(estim, c("ST", "Smith")), marge_kind(marge))
  table <- cbind(empirical = found$ext.coeff, model = censored_extcoeff(
    model, distance(fitted$coord, vec = TRUE), attr(found, "summary")$settings
  ))
  draw_figure(diagonal_figure(table), list(xlab = xlab, ylab = ylab, ...), table)
}

#' @rdname qqextcoeff
#' @export
qqgev <- function(fitted, xlab = paste(c("Location", "Scale", "Shape"), "at the site alone"),
                  ylab = paste("Fitted", c("location", "scale", "shape")), ...) {
  check_fit(fitted, "fitted")
  if (!margins_are(fitted$margins, c("sitewise", "surfaces")) ||
        margins_are(fitted$margins, "pareto")) {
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
  alone <- fit_margins(detrended_data(fitted), "gev")$margins$estimates
  tables <- lapply(c(loc = 1L, scale = 2L, shape = 3L), function(k) {
    cbind(empirical = alone[, k], model = model[, k])
  })
  draw_figure(join_figures(lapply(tables, diagonal_figure), square = TRUE),
              list(xlab = xlab, ylab = ylab, ...), tables)
}

diagonal_figure <- function(table) {
  new_figure(list(figure_panel(c(table), c(table), "", "")), list(
    figure_layer("rules"),
    figure_layer("points", list(x = unname(table[, 1L]), y = unname(table[, 2L])),
                 col = line_colours(1L), pch = 1L, main = TRUE)
  ))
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
  coord <- cbind(unname(sites$coord), 0)
  figures <- lapply(colnames(departures), function(name) {
    v <- unname(departures[, name])
    largest <- max(abs(v), .Machine$double.xmin)
    title <- if (plot.legend) sprintf("%s (largest circle: %.2g)", name, largest) else name
    panel <- map_panel(coord[, 1L], coord[, 2L], colnames(sites$coord), title = title)
    new_figure(list(panel), list(
      figure_layer("points", list(x = coord[, 1L], y = coord[, 2L], look = 1L + (v < 0),
                                  size = 2 * scale * sqrt(abs(v) / largest)),
                   if (plot.legend) paste(c("Above", "Below"), "the average") else NA,
                   bg = rep_len(col, 2L), pch = 21L, cex = 1.5)
    ))
  })
  border <- if (!is.null(plot.border)) as.call(list(plot.border, add = TRUE))
  draw_figure(join_figures(figures, square = TRUE), list(panel.first = border), departures)
}
