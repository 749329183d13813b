# `where` is NULL for every gauge, the names or numbers of gauges, or a table or spatial object of
# places. The result has each place's gauge number `site` (NA if it is new), a `table` of
# coordinates and covariates, the spatial `layout` that it came in, and the rows that are `masked`
# in a grid.
read_places <- function(fit, where, arg = "newdata") {
  if (is.null(where) || (is.atomic(where) && is.null(dim(where)))) {
    site <- if (is.null(where)) seq_len(ncol(fit$data)) else site_numbers(fit, where, arg)
    return(list(site = site, table = gauge_table(fit)[site, , drop = FALSE], arg = arg,
                gauges = TRUE, layout = gauge_layout(fit, site, whole = is.null(where))))
  }
  places <- if (inherits(where, c("sf", "sfc", "stars", "SpatVector", "SpatRaster"))) {
    spatial_places(fit, where, arg)
  } else {
    list(table = place_table(fit, where, arg))
  }
  if (!nrow(places$table)) abort("`{arg}` has no rows.", "Give at least one place.")
  if ("site" %in% names(places$table) && !"site" %in% names(gauge_table(fit))) {
    site <- site_numbers(fit, places$table$site, paste0(arg, "$site"))
    known <- gauge_table(fit)[site, , drop = FALSE]
    absent <- setdiff(names(known), names(places$table))
    places$table[absent] <- known[absent]
    return(c(places, list(site = site, arg = arg)))
  }
  c(places, list(site = gauges_at(fit, places$table), arg = arg))
}

place_table <- function(fit, where, arg) {
  if (!is.matrix(where) && !is.data.frame(where)) {
    abort("`{arg}` must be sites of the fit, or a table, sf or stars object of places;",
          "it is {describe(where)}.")
  }
  if (is.null(colnames(where))) {
    known <- list(colnames(given_coord(fit)), names(gauge_table(fit)))
    colnames(where) <- Find(function(names) length(names) == ncol(where), known)
  }
  table <- as.data.frame(where)
  axes <- utils::head(colnames(given_coord(fit)), 2L)
  if (!is.null(fit$sites[["projection"]]) && in_kilometres(names(table)) &&
        !all(axes %in% names(table)) && !has_own_kilometres(fit)) {
    planar <- numeric_table(table[c("x_km", "y_km")], arg)
    table[axes] <- matrix_columns(unproject(planar, fit$sites$projection))
  }
  table
}

# The gauge that stands at each place, if exactly one does.
gauges_at <- function(fit, table) {
  coord <- given_coord(fit)
  if (!ncol(coord) || !all(colnames(coord) %in% names(table))) return(rep(NA_integer_, nrow(table)))
  table <- with_longitudes_like(table, matrix_columns(coord), fit$sites[["degrees"]])
  wanted <- t(numeric_table(table[colnames(coord)], "newdata"))
  # A change of coordinate system and back moves a point by a few millimetres.
  tolerance <- 1e-6 * max(apply(coord, 2L, function(axis) diff(range(axis))))
  near <- lapply(asplit(coord, 1L),
                 function(gauge) which(colSums(abs(wanted - c(gauge))) <= tolerance))
  place <- unlist(near, use.names = FALSE)
  site <- replace(rep(NA_integer_, nrow(table)), place, rep(seq_along(near), lengths(near)))
  replace(site, place[duplicated(place)], NA)
}

# The places on the plane that the model was fitted on.
place_coord <- function(fit, places) {
  if (!anyNA(places$site)) return(fit$coord[places$site, , drop = FALSE])
  axes <- colnames(given_coord(fit))
  absent <- setdiff(axes, names(places$table))
  if (length(absent)) {
    abort("`{places$arg}` has no column {some_of(absent)}.",
          "Give the coordinates {toString(axes)}.")
  }
  coord <- check_coord(places$table[axes], places$arg)
  centre <- fit$sites[["projection"]]
  if (is.null(centre)) coord else project_like_fit(coord, centre, places$arg)
}

fit_crs <- function(fit) {
  sitedata_crs(list(crs = fit$sites[["crs"]], lonlat = !is.null(fit$sites[["projection"]])))
}

spatial_places <- function(fit, where, arg) {
  need_package("sf", "for places with a geometry")
  if (inherits(where, c("stars", "SpatRaster"))) need_package("stars", "for places on a grid")
  if (inherits(where, "SpatRaster")) where <- raster_as_stars(where)
  if (inherits(where, c("SpatVector", "sfc"))) where <- sf::st_as_sf(where)
  grid <- inherits(where, "stars")
  points <- if (grid) sf::st_as_sf(where, as_points = TRUE, na.rm = FALSE) else where
  if (grid && nrow(points) != prod(dim(where))) {
    abort("`{arg}` has dimensions besides space.",
          "Take one slice, with a covariate per attribute.")
  }
  geometry <- sf::st_geometry(points)
  if (!is.na(fit_crs(fit)) && !is.na(sf::st_crs(geometry))) {
    geometry <- sf::st_transform(geometry, fit_crs(fit))
  } else if (isTRUE(sf::st_is_longlat(geometry)) && any(abs(given_coord(fit)) > 360)) {
    abort("`{arg}` is in degrees, but the fit's coordinates are not, and their system is unknown.",
          "Transform it with `sf::st_transform()`.")
  }
  table <- as.data.frame(sf::st_drop_geometry(points))
  masked <- if (grid) !stats::complete.cases(table)
  axes <- utils::head(colnames(given_coord(fit)), 2L)
  table[axes] <- as.data.frame(geometry_coordinates(geometry))[seq_along(axes)]
  list(table = table, layout = where, masked = masked)
}

# An attribute for each layer. stars cannot read a raster that has no coordinate system.
raster_as_stars <- function(raster) {
  layers <- names(raster)
  bare <- !nzchar(terra::crs(raster))
  if (bare) terra::crs(raster) <- "EPSG:3857"
  grid <- stars::st_as_stars(raster)
  if (bare) sf::st_crs(grid) <- NA
  stats::setNames(if (length(dim(grid)) == 3L) split(grid, 3L) else grid, layers)
}

# The gauges as points or pixels, if they came in that form.
gauge_layout <- function(fit, site, whole) {
  coord <- given_coord(fit)
  if (is.null(fit$sites[["spatial_class"]]) || ncol(coord) < 2L) return(NULL)
  need_package("sf", "to return places with a geometry")
  points <- sf::st_as_sf(as.data.frame(coord[site, 1:2, drop = FALSE]), coords = 1:2,
                         crs = fit_crs(fit))
  structure(points, cube = whole && fit$sites$spatial_class == "stars")
}

# `answer` has a row per place, or several such blocks of rows, one for each of the `periods`.
in_layout <- function(answer, layout, periods = NULL) {
  if (inherits(layout, "sf")) {
    geometry <- sf::st_geometry(layout)
    if (!isTRUE(attr(layout, "cube"))) {
      return(sf::st_sf(answer, geometry = rep(geometry, length.out = nrow(answer))))
    }
    need_package("stars", "to return a stars object")
    coord <- sf::st_coordinates(geometry)
    pixels <- if (nrow(coord) > 3L) pixel_grid(list(coord = coord))
    if (!is.null(pixels) && all(apply(pixels, 2L, max) > 0)) {
      layout <- stars::st_as_stars(data.frame(coord, row = seq_len(nrow(coord))), dims = 1:2)
      sf::st_crs(layout) <- sf::st_crs(geometry)
      answer <- answer[c(outer(c(layout$row), seq(0L, nrow(answer) - 1L, nrow(coord)), "+")), ]
    } else {
      layout <- stars::st_as_stars(sf::st_sf(row = seq_along(geometry), geometry = geometry))
    }
  }
  if (!inherits(layout, "stars")) return(answer)
  dimensions <- stars::st_dimensions(layout)
  if (length(periods) > 1L) {
    dimensions[["period"]] <- stars::st_dimensions(period = periods, point = TRUE)[["period"]]
  }
  layers <- Filter(is.numeric, answer[names(answer) != "period"])
  stars::st_as_stars(lapply(layers, array, dim(dimensions)), dimensions = dimensions)
}
