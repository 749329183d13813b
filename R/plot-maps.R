#' Maps of return levels, and of levels given an extreme elsewhere
#'
#' `map()` draws a return level or a GEV parameter over a grid. `condmap()` draws the level that
#' each place exceeds with chance `1 / ret.per2`, given that `fix.coord` exceeds its `ret.per1`-year
#' level in the same row. Both return the limits of an interval too; see [return_level()].
#'
#' A map of levels needs margins everywhere: GEV surfaces, or unit Frechet data. With sitewise
#' margins `condmap(param = "period")` still works, and gives each level as its own place's return
#' period.
#'
#' Borders or points can be added afterwards, in the coordinates of the sites. [with_ggplot2()]
#' gives the map as a ggplot.
#'
#' @inheritParams return_level
#' @param fitted A fit to sites with two coordinates. If a [fitspatgev()] fit has none, the first
#'   two of its `covariables` are taken for them.
#' @param x,y The increasing axes of the grid, in the coordinates that the sites were given in. By
#'   default 100 points span the sites.
#' @param covariates Further covariates: an array, `x` by `y` by named covariate; or a named list of
#'   such matrices and of single values, as in `list(year = 2050)`. A cell with `NA` is left blank.
#' @param param What to draw: the level (`"quant"`); for `map()`, `"loc"`, `"scale"` or `"shape"`;
#'   for `condmap()`, `"period"`.
#' @param years A return period, in years.
#' @param ret.per,ret.per1 A return period in units of `per.year` rows, instead of `years`.
#' @param ret.per2 The reciprocal of the conditional chance.
#' @param fix.coord The place that is conditioned on: its coordinates, or the name of a fitted site.
#' @param col The colours.
#' @param plot.contour Whether to add contours.
#' @param show Which surface to draw: `"estimate"`, `"lower"`, `"upper"`, `"std.err"` or `"none"`.
#' @param ... Graphical parameters, for [image()].
#' @return Invisibly, a list of `x`, `y` and the matrices `z` (the estimate), `std.err`, `lower` and
#'   `upper`.
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), loc.form = ~ x_km + y_km,
#'                   scale.form = ~ 1, shape.form = ~ 1)
#' map(fit, years = 50)
#' axis <- seq(0, 200, length.out = 30)
#' condmap(fit, c(100, 100), axis, axis, years = 50, ret.per2 = 2)
#' @export
map <- function(fitted, x = NULL, y = NULL, covariates = NULL, param = "quant", ret.per = 100,
                col = grDevices::hcl.colors(64), plot.contour = TRUE, ..., level = 0.95,
                per.year = NULL, show = "estimate", years = NULL) {
  param <- check_choice(param, c("quant", "loc", "scale", "shape"))
  grid <- map_grid(fitted, x, y, covariates, need_margins = TRUE)
  margins <- place_margins(fitted, grid$places, error_directions(fitted))
  if (param == "quant") {
    asked <- map_period(fitted, ret.per, years, per.year, !missing(ret.per), "ret.per")
    answer <- return_levels(fitted, margins, asked$chance, level)[[1L]]
    title <- label_in_units(paste0(asked$period, "-year return level"), fitted)
  } else {
    k <- match(param, c("loc", "scale", "shape"))
    answer <- margin_parameter(margins, k, level)
    title <- c(label_in_units(c("GEV location", "GEV scale"), fitted), "GEV shape")[k]
  }
  draw_map(fitted, grid, answer, title, show, col, plot.contour, list(...))
}

#' @rdname map
#' @export
condmap <- function(fitted, fix.coord, x = NULL, y = NULL, covariates = NULL, ret.per1 = 100,
                    ret.per2 = ret.per1, col = grDevices::hcl.colors(64), plot.contour = TRUE, ...,
                    param = "quant", level = 0.95, per.year = NULL, show = "estimate",
                    years = NULL) {
  need_process(fitted, "fitted")
  in_units <- check_choice(param, c("quant", "period")) == "quant"
  grid <- map_grid(fitted, x, y, covariates, need_margins = in_units)
  fixed <- read_places(fitted, if (is.numeric(fix.coord)) rbind(unname(fix.coord)) else fix.coord,
                       "fix.coord")
  if (length(fixed$site) != 1L) abort("`fix.coord` must be one place.")
  asked <- map_period(fitted, ret.per1, years, per.year, !missing(ret.per1), "ret.per1")
  ret.per1 <- asked$period
  answer <- conditional_levels(fitted, grid$places, fixed, asked,
                               1 / check_number(ret.per2, 1, open = c(TRUE, TRUE)), in_units, level)
  title <- sprintf("%s exceeded with chance 1/%s,\ngiven a %s-year event at the cross",
                   if (in_units) label_in_units("Level", fitted) else "Return period (years)",
                   ret.per2, ret.per1)
  draw_map(fitted, grid, answer, title, show, col, plot.contour, list(...),
           cross = fixed$table[colnames(given_coord(fitted))])
}

draw_map <- function(fit, grid, answer, title, show, col, plot.contour, settings, cross = NULL) {
  show <- check_choice(show, c("estimate", "lower", "upper", "std.err", "none"))
  surfaces <- lapply(answer, function(v) matrix(replace(v, grid$places$masked, NA), length(grid$x)))
  result <- c(grid[c("x", "y")], list(z = surfaces$estimate), surfaces[-1L])
  if (show == "none") return(invisible(result))
  z <- surfaces[[show]]
  if (!any(is.finite(z))) abort("The map has no {show} to draw.", "Check `covariates` and the fit.")
  scale <- colour_scale(z, show, settings, col)
  edges <- lapply(grid[c("x", "y")], tile_edges)
  coord <- map_coord(fit)
  panel <- map_panel(edges$x, edges$y, colnames(coord), !is.null(fit$sites[["projection"]]))
  dark <- colMeans(grDevices::col2rgb(scale$colours[c(1L, seq_along(scale$colours))])) < 110
  figure <- new_figure(list(panel), list(
    figure_layer("tiles", grid = c(edges, list(z = z))),
    if (check_flag(plot.contour) && !scale$flat && all(dim(z) > 1L)) {
      figure_layer("contours", col = ifelse(dark, "white", "black"), levels = scale$breaks,
                   grid = list(x = grid$x, y = grid$y, z = z))
    },
    figure_layer("points", list(x = coord[, 1L], y = coord[, 2L]), pch = 21L, bg = "white",
                 cex = 0.7),
    if (!is.null(cross)) {
      figure_layer("points", list(x = cross[[1L]], y = cross[[2L]]), col = line_colours(2L)[2L],
                   pch = 4L, lwd = 3, cex = 1.5)
    }
  ), scale = scale, main = title)
  draw_figure(figure, utils::modifyList(list(cex.main = 1), settings), result)
}
