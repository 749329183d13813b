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
#' Borders or points can be added afterwards, in the coordinates of the sites.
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
#' @param ret.per,ret.per1 A return period, in years.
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
#' map(fit, ret.per = 50, per.year = 12)
#' axis <- seq(0, 200, length.out = 30)
#' condmap(fit, c(100, 100), axis, axis, ret.per1 = 50, ret.per2 = 2, per.year = 12)
#' @export
map <- function(fitted, x = NULL, y = NULL, covariates = NULL, param = "quant", ret.per = 100,
                col = grDevices::hcl.colors(64), plot.contour = TRUE, ..., level = 0.95,
                per.year = NULL, show = "estimate") {
  param <- check_choice(param, c("quant", "loc", "scale", "shape"))
  grid <- map_grid(fitted, x, y, covariates, need_margins = TRUE)
  directions <- error_directions(fitted)
  margins <- place_margins(fitted, grid$places, directions)
  if (param == "quant") {
    chance <- period_chance(fitted, check_number(ret.per), per.year, "ret.per")
    answer <- return_levels(fitted, margins, directions, chance, level)[[1L]]
    title <- label_in_units(paste0(ret.per, "-year return level"), fitted)
  } else {
    k <- match(param, c("loc", "scale", "shape"))
    answer <- margin_parameter(margins, k, interval_reach(level, directions))
    title <- c(label_in_units(c("GEV location", "GEV scale"), fitted), "GEV shape")[k]
  }
  draw_map(fitted, grid, answer, title, show, col, plot.contour, list(...))
}

#' @rdname map
#' @export
condmap <- function(fitted, fix.coord, x = NULL, y = NULL, covariates = NULL, ret.per1 = 100,
                    ret.per2 = ret.per1, col = grDevices::hcl.colors(64), plot.contour = TRUE, ...,
                    param = "quant", level = 0.95, per.year = NULL, show = "estimate") {
  process <- need_process(fitted, "fitted")
  in_units <- check_choice(param, c("quant", "period")) == "quant"
  grid <- map_grid(fitted, x, y, covariates, need_margins = in_units)
  fixed <- read_places(fitted, if (is.numeric(fix.coord)) rbind(unname(fix.coord)) else fix.coord,
                       "fix.coord")
  if (length(fixed$site) != 1L) abort("`fix.coord` must be one place.")
  h <- sweep(place_coord(fitted, grid$places), 2L, c(place_coord(fitted, fixed)))
  condition <- period_chance(fitted, check_number(ret.per1), per.year, "ret.per1")
  target <- condition / check_number(ret.per2, 1, open = c(TRUE, TRUE))
  directions <- error_directions(fitted, margins = FALSE)
  reach <- interval_reach(level, directions)
  partner <- partner_level(fitted, directions, process, h, condition, target)
  if (in_units) {
    check_above_threshold(fitted, -expm1(-exp(-partner$log_z)))
    margins <- place_margins(fitted, grid$places, directions)
    answer <- formula_level(margins, partner$log_z, partner$deviations, reach)
  } else {
    period <- function(log_z) {
      -1 / ((per.year %||% 1) * expm1(-rows_per_block(fitted) * exp(-log_z)))
    }
    error <- sqrt(rowSums(partner$deviations^2))
    limits <- period(partner$log_z + reach(partner$deviations) * error)
    answer <- data.frame(
      estimate = period(partner$log_z),
      std.err = (period(partner$log_z + 1e-4) - period(partner$log_z - 1e-4)) / 2e-4 * error,
      lower = limits[, 1L], upper = limits[, 2L]
    )
  }
  title <- sprintf("%s exceeded with chance 1/%s,\ngiven a %s-year event at the cross",
                   if (in_units) label_in_units("Level", fitted) else "Return period (years)",
                   ret.per2, ret.per1)
  draw_map(fitted, grid, answer, title, show, col, plot.contour, list(...),
           cross = fixed$table[colnames(given_coord(fitted))])
}

# The log Frechet level at each lag `h` that is exceeded jointly with the chance `target`, when the
# first site has the chance `condition`; and its deviations, by the implicit function theorem.
partner_level <- function(fit, directions, process, h, condition, target) {
  log_joint <- function(log_z, process) {
    pair_term("survival", frechet_level(condition), exp(log_z), h, process, log = TRUE)
  }
  # The joint chance lies between Frechet's bounds.
  ends <- log(frechet_level(c(target + (1 - condition), target)))
  log_z <- rep(mean(ends), nrow(h))
  for (step in diff(ends) / 2^(2:13)) {
    log_z <- log_z + ifelse(log_joint(log_z, process) > log(target), step, -step)
  }
  # The root now lies within one step, across which the curve is as good as straight.
  below <- log_joint(log_z - step, process)
  slope <- (log_joint(log_z + step, process) - below) / (2 * step)
  log_z <- log_z - step + (log(target) - below) / slope
  moved <- dependence_deviations(fit, directions, function(other) log_joint(log_z, other), nrow(h))
  list(log_z = log_z, deviations = -moved / slope)
}

map_grid <- function(fit, x, y, covariates, need_margins) {
  coord <- map_coord(check_fit(fit, "fitted"))
  if (ncol(coord) != 2L) abort("A map needs sites with two coordinates, not {ncol(coord)}.")
  if (need_margins && (has_site_margins(fit) || has_gauge_surfaces(fit))) {
    abort("The margins are of single gauges, so they cannot be mapped.",
          "Fit GEV surfaces with `loc.form`, `scale.form` and `shape.form`; or use",
          "`return_level()` at the gauges, or `condmap(param = \"period\")`.", kind = "margins")
  }
  layers <- map_layers(covariates)
  shape <- dim(Find(is.matrix, layers))
  x <- map_axis(x, coord[, 1L], shape[1L], "x")
  y <- map_axis(y, coord[, 2L], shape[2L], "y")
  check_memory(2000 * length(x) * length(y), "A map this fine", "Shorten `x` and `y`.")
  table <- stats::setNames(expand.grid(x, y, KEEP.OUT.ATTRS = FALSE), colnames(coord))
  for (name in names(layers)) {
    if (length(layers[[name]]) != 1L && !identical(dim(layers[[name]]), c(length(x), length(y)))) {
      abort("`covariates` must give `{name}` as one value, or as a {length(x)} by {length(y)}",
            "matrix.")
    }
    table[[name]] <- c(layers[[name]])
  }
  absent <- setdiff(names(surface_variables(fit, FALSE)),
                    names(with_projection(table[1L, ], fit$sites)))
  if (need_margins && length(absent)) {
    abort("The margins depend on {some_of(absent)}, which `covariates` lacks.",
          "Give a matrix or one value, as in `covariates = list({absent[1]} = ...)`.",
          kind = "covariate")
  }
  list(x = x, y = y, places = list(site = rep(NA_integer_, nrow(table)), table = table,
                                   masked = !stats::complete.cases(table), arg = "covariates"))
}

map_coord <- function(fit) {
  coord <- given_coord(fit)
  table <- gauge_table(fit)
  if (ncol(coord) || ncol(table) < 2L) coord else numeric_table(table[1:2], "covariables")
}

map_layers <- function(covariates) {
  if (length(dim(covariates)) == 3L) covariates <- asplit(covariates, 3L)
  named <- is.list(covariates) && !is.null(names(covariates)) && all(nzchar(names(covariates)))
  if (length(covariates) && !named) {
    abort("`covariates` must be a named list, or an array with names on its third dimension.")
  }
  covariates
}

map_axis <- function(axis, sites, size, arg) {
  axis <- axis %||% seq(min(sites), max(sites), length.out = size %||% 100L)
  if (!is.numeric(axis) || !length(axis) || !all(is.finite(axis)) || any(diff(axis) <= 0)) {
    abort("`{arg}` must be increasing numbers, not {describe(axis)}.")
  }
  axis
}

# Puts the margins back, and moves the axes' ends so that what is added to the map falls in place.
restore_margins <- function(saved) {
  drawn <- graphics::par("usr", "plt")
  graphics::par(saved)
  along <- function(k) {
    drawn$usr[k[1L]] +
      (graphics::par("plt")[k] - drawn$plt[k[1L]]) * diff(drawn$usr[k]) / diff(drawn$plt[k])
  }
  graphics::par(usr = c(along(1:2), along(3:4)))
  do.call(graphics::clip, as.list(drawn$usr))
}

draw_map <- function(fit, grid, answer, title, show, col, plot.contour, settings, cross = NULL) {
  show <- check_choice(show, c("estimate", "lower", "upper", "std.err", "none"))
  surfaces <- lapply(answer, function(v) matrix(replace(v, grid$places$masked, NA), length(grid$x)))
  result <- c(grid[c("x", "y")], list(z = surfaces$estimate), surfaces[-1L])
  if (show == "none") return(invisible(result))
  z <- surfaces[[show]]
  if (!any(is.finite(z))) abort("The map has no {show} to draw.", "Check `covariates` and the fit.")
  flat <- diff(range(z, finite = TRUE)) <= 1e-9 * max(abs(z), na.rm = TRUE)
  breaks <- pretty(settings[["zlim"]] %||% (range(z, finite = TRUE) + flat * c(-0.5, 0.5)), 10L)
  colours <- col[round(seq(1, length(col), length.out = length(breaks) - 1L))]
  coord <- map_coord(fit)
  degrees <- !is.null(fit$sites[["projection"]])
  labels <- if (degrees) c("Longitude (\u00b0E)", "Latitude (\u00b0N)") else colnames(coord)
  saved <- graphics::par(mar = c(4.1, 4.1, 4.1, 5.6))
  on.exit(graphics::par(saved))
  chart <- list(x = grid$x, y = grid$y, z = z, col = colours, breaks = breaks, xlab = labels[1L],
                ylab = labels[2L], main = title, cex.main = 1,
                asp = if (degrees) 1 / cospi(min(abs(mean(grid$y)), 80) / 180) else 1)
  chart <- utils::modifyList(chart, settings)
  # Cells that are drawn one by one leave seams.
  preferred <- options(preferRaster = TRUE)
  tryCatch(do.call(graphics::image, chart), finally = options(preferred))
  if (check_flag(plot.contour) && !flat && all(dim(z) > 1L)) {
    dark <- colMeans(grDevices::col2rgb(chart$col[c(1L, seq_along(chart$col))])) < 110
    graphics::contour(grid$x, grid$y, z, levels = chart$breaks, add = TRUE, vfont = NULL,
                      labcex = 0.7, col = ifelse(dark, "white", "black"))
  }
  graphics::points(coord, pch = 21L, bg = "white", cex = 0.7)
  if (!is.null(cross)) {
    graphics::points(cross, pch = 4L, lwd = 3, cex = 1.5, col = line_colours(2L)[2L])
  }
  margin_key(chart$breaks, chart$col, show)
  on.exit(restore_margins(saved))
  invisible(result)
}
