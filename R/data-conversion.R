#' Make records at sites from R objects
#'
#' @param x One of:
#' * a matrix with a row per time and a column per site;
#' * a data frame, wide or long, laid out as for [read_sites()];
#' * an array of x by y by time;
#' * a `ts`, xts or zoo series;
#' * an sf object, with a row per site and time, or with a row per site and a column per time.
#'   Shapes other than points stand at their centroids;
#' * a stars object, a raster or a set of geometries by time, or a terra `SpatRaster` or
#'   `SpatVector`;
#' * a [sitedata] object, to which `coord`, `time` or `units` are to be added.
#' @param coord The sites' places: a matrix with 1 to 3 columns, a data frame of stations as for
#'   [read_sites()], or an sf object. Rows are matched by id if both they and the sites have ids,
#'   and otherwise by position. For an array, a list of the x and the y of the grid's lines;
#'   the default is its numeric `dimnames`.
#' @param time A time for each row: dates, numbers, or text in the forms that [read_sites()] takes.
#'   For a data frame it may be the name of the column instead. The default is a series' own times,
#'   or row names that are dates or years. Rows are sorted by time.
#' @param lonlat Whether the coordinates are longitude and latitude. By default they are if their
#'   names or their coordinate system say so.
#' @param units The units of the values, as text. Values that have units of their own, as with the
#'   units package, are converted to these, or else to those of the first column.
#' @param crs The coordinate system of `coord`, as anything that `sf::st_crs()` takes.
#' @param id,value,coords,date.format As for [read_sites()]. For a stars object, `value` names the
#'   attribute.
#' @param ... Passed to the method. Unknown arguments are refused.
#' @return A [sitedata] object. Coordinates keep the units of their system, which is kept as `crs`.
#'   The pixels of a grid are named by row and column, and those with no value at any time are left
#'   out. Numbers are taken as they are, with a warning if one looks like a missing-value code.
#' @examples
#' rain <- cbind(a = c(0, 12.5, 3), b = c(1, NA, 40))
#' as_sitedata(rain, coord = rbind(b = c(10, 5), a = c(0, 0)), time = c("2001", "2002", "2003"))
#'
#' long <- data.frame(station = c("007", "007", "012"), lon = c(150, 150, 151), lat = -33,
#'                    date = c("2001-01-01", "2001-01-02", "2001-01-02"), rain = c(0, 4.2, 7))
#' as_sitedata(long, units = "mm")
#' @export
as_sitedata <- function(x, ...) UseMethod("as_sitedata")

#' @export
as_sitedata.default <- function(x, ...) {
  if (is.numeric(x) && length(dim(x)) <= 1L) return(as_sitedata.matrix(as_column(x), ...))
  if (is.numeric(x) && is.matrix(x)) return(as_sitedata.matrix(x, ...))
  if (is.numeric(x)) return(as_sitedata.array(x, ...))
  abort("`x` must be a matrix, a data frame, an array, or an sf, stars or terra object,",
        "not {describe(x)}.", if (is.character(x)) "Use `read_sites()` to read a file.")
}

as_column <- function(x) {
  `attr<-`(with_units_of(matrix(x, dimnames = list(names(x), NULL)), x), "tsp", attr(x, "tsp"))
}

#' @export
as_sitedata.zoo <- function(x, coord = NULL, time = NULL, ...) {
  as_sitedata(zoo::coredata(x), coord = coord, time = time %||% series_times(x), ...)
}

# An xts object gives its index only once its package is loaded.
series_times <- function(x) {
  need_package(if (inherits(x, "xts")) "xts" else "zoo", "to read a series")
  plain_times(zoo::index(x))
}

# The times that a series or the names of its rows state, or NULL.
own_times <- function(x) {
  series <- attr(x, "tsp")
  if (!is.null(series)) {
    years <- series[1L] + (seq_len(nrow(x)) - 1) / series[3L]
    return(if (series[3L] %in% c(4, 12)) month_start(round(12 * years)) else years)
  }
  # A data frame's own row numbers are no years.
  labels <- if (is.data.frame(x)) Filter(is.character, list(attr(x, "row.names"))) else rownames(x)
  labels <- as.character(unlist(labels))
  if (length(labels) && all(looks_like_date(labels) | grepl("^[12][0-9]{3}$", labels))) labels
}

#' @rdname as_sitedata
#' @export
as_sitedata.sitedata <- function(x, coord = NULL, time = NULL, lonlat = NULL, units = NULL,
                                 crs = NULL, ...) {
  check_dots(list(...), others = names(formals()))
  if (!is.null(time)) x <- with_times(x, time)
  if (is.null(coord) && !is.null(x$coord) && !(is.null(lonlat) && is.null(crs))) coord <- x$coord
  x <- attach_stations(x, as_stations(coord, lonlat = lonlat, crs = crs))
  with_units(x, units)
}

#' @rdname as_sitedata
#' @export
as_sitedata.matrix <- function(x, coord = NULL, time = NULL, lonlat = NULL, units = NULL,
                               crs = NULL, ...) {
  check_dots(list(...), others = names(formals()))
  if (!is.numeric(x) || !length(x)) abort("`x` must hold numbers, and at least one.")
  stations <- as_stations(coord, lonlat = lonlat, crs = crs)
  ids <- colnames(x)
  if (is.null(ids) && !is.null(stations) && nrow(stations$coord) != ncol(x)) {
    abort("`coord` has {nrow(stations$coord)} row{?s} but `x` has {ncol(x)} column{?s}.",
          "Give one row per site.")
  }
  ids <- ids %||% stations$id %||% paste0("site", seq_len(ncol(x)))
  odd <- match(TRUE, is.na(ids) | !nzchar(ids) | duplicated(ids))
  if (!is.na(odd)) {
    abort("Column {odd} of `x` has an empty or repeated name, {quoted(ids[odd])}.",
          "Give each site a name of its own.")
  }
  bare <- list(dim = dim(x), dimnames = list(NULL, ids))
  values <- if (is.double(x) && identical(attributes(x), bare)) x else
    `attributes<-`(as.double(x), bare)
  screen_values(values)
  time <- time %||% own_times(x)
  x <- attach_stations(new_sitedata(values, units = own_units(x)), stations, function(k) "`x`")
  with_units(if (is.null(time)) x else with_times(x, time), units)
}

#' @rdname as_sitedata
#' @export
as_sitedata.data.frame <- function(x, coord = NULL, time = NULL, lonlat = NULL, units = NULL,
                                   crs = NULL, id = NULL, value = NULL, coords = NULL,
                                   date.format = NULL, ...) {
  check_dots(list(...), others = names(formals()))
  if (is.null(time) && !any(column_keys(names(x)) %in% c(usual_keys$date, usual_keys$year))) {
    time <- own_times(x)
  }
  names_columns <- is.character(time) && all(tolower(time) %in% tolower(names(x)))
  if (!is.null(time) && !names_columns) {
    check_time_count(time, nrow(x))
    x <- list2DF(c(list(`(time)` = time), x))
    time <- "(time)"
  }
  stations <- as_stations(coord, coords = coords, lonlat = lonlat, crs = crs)
  x <- table_sitedata(
    frame_table(x, "x"), stations, list(time = time, id = id, value = value, coords = coords),
    number_style(), check_date_format(date.format), lonlat,
    screen = function(table, js, values) screen_values(values)
  )
  as_sitedata(x, units = units, crs = if (is.null(stations)) crs)
}

#' @rdname as_sitedata
#' @export
as_sitedata.array <- function(x, coord = NULL, time = NULL, ...) {
  size <- dim(x)
  if (length(size) != 3L || !is.numeric(x)) {
    abort("An array must hold numbers and have three dimensions: x, y and time.")
  }
  lines <- lapply(dimnames(x)[1:2], function(labels) suppressWarnings(as.numeric(labels)))
  if (is.null(coord) && identical(unname(lengths(lines)), size[1:2]) && !anyNA(unlist(lines))) {
    coord <- lines
  }
  time <- time %||% own_times(matrix(0, size[3L], dimnames = dimnames(x)[3L]))
  coord <- coord %||% list(x = seq_len(size[1L]), y = seq_len(size[2L]))
  if (!is.list(coord) || !identical(unname(lengths(coord)), size[1:2])) {
    abort("For this array `coord` must be a list of {size[1]} x and {size[2]} y coordinates.")
  }
  names(coord) <- names(coord) %||% c("x", "y")
  values <- t(matrix(x, ncol = size[3L]))
  grid_sitedata(with_units_of(values, x), as.matrix(expand.grid(coord)),
                col = rep(seq_len(size[1L]), size[2L]),
                row = rep(seq_len(size[2L]), each = size[1L]), time = time, ...)
}

#' @rdname as_sitedata
#' @export
as_sitedata.sf <- function(x, time = NULL, id = NULL, ...) {
  need_package("sf", "to read an sf object")
  frame <- geometry_frame(x)
  places <- ncol(frame) - 1:0
  table <- frame_table(frame, "x")
  labels <- sub("^X(?=[0-9])", "", table$names, perl = TRUE)
  timed <- which(vapply(frame, is.numeric, NA) &
                   (looks_like_date(labels) | grepl("^[0-9.]+$", labels)))
  id <- if (is.null(id)) usual_column(table, "id") else named_columns(table, id, "id")
  if (length(timed)) {
    sites <- frame[-c(timed, id)]
    if (length(id)) sites$id <- frame[[id]]
    stations <- sf::st_sf(sites, geometry = sf::st_geometry(x))
    return(as_sitedata(unname(t(as.matrix(frame[timed]))), stations, time %||% labels[timed], ...))
  }
  if (is.null(id)) {
    spot <- complex(real = frame[[places[1L]]], imaginary = frame[[places[2L]]])
    frame$id <- paste0("site", match(spot, unique(spot)))
  }
  records <- as_sitedata(frame, time = time, id = id, coords = places, crs = sf::st_crs(x), ...)
  records$spatial_class <- "sf"
  records
}

#' @rdname as_sitedata
#' @export
as_sitedata.stars <- function(x, value = NULL, time = NULL, units = NULL, ...) {
  check_dots(list(...), others = names(formals()))
  need_package("stars", "to read a stars object")
  if (is.null(value) && length(x) > 1L) {
    abort("`x` has the attributes {some_of(quoted(names(x)))}.", "Name one as `value`.")
  }
  x <- stars::st_as_stars(x[check_choice(value %||% names(x), names(x), "value")])
  dimensions <- stars::st_dimensions(x)
  shapes <- Filter(function(name) inherits(dimensions[[name]]$values, "sfc"), names(dimensions))
  space <- if (length(shapes)) shapes[1L] else attr(dimensions, "raster")$dimensions
  others <- setdiff(names(dimensions), space)
  if (anyNA(space) || sum(dim(x)[others] > 1L) > 1L) {
    abort("`x` must have dimensions of space and at most one more, for time.",
          "It has {toString(names(dimensions))}. Take a slice of it.")
  }
  others <- others[order(-dim(x)[others])]
  x <- aperm(x, c(space, others))
  if (is.null(time) && length(others)) {
    time <- stars::st_get_dimension_values(x, others[1L], center = FALSE)
    known <- inherits(time, c("Date", "POSIXt", "PCICt")) || is.numeric(time)
    if (!known && !all(looks_like_date(format(time)))) time <- NULL
  }
  wanted <- units
  units <- own_units(x[[1L]])
  values <- t(matrix(as.double(x[[1L]]), prod(dim(x)[space])))
  if (length(shapes)) {
    records <- as_sitedata(values, dimensions[[space]]$values, time = time, units = units)
  } else {
    pixels <- expand.grid(lapply(dim(x)[space], seq_len))
    plane <- do.call(`[`, c(list(x, TRUE, TRUE, TRUE), rep(list(1L), length(others))))
    records <- grid_sitedata(values, as.matrix(sf::st_coordinates(plane)[space]), pixels[[1L]],
                             pixels[[2L]], time = time, units = units, crs = sf::st_crs(x))
  }
  records$spatial_class <- "stars"
  with_units(records, wanted)
}

#' @rdname as_sitedata
#' @export
as_sitedata.SpatRaster <- function(x, time = NULL, units = NULL, ...) {
  check_dots(list(...), others = names(formals()))
  need_package("terra", "to read a SpatRaster")
  cells <- seq_len(terra::ncell(x))
  check_records_size(terra::nlyr(x), length(cells), 3)
  stated <- replace(terra::units(x), !nzchar(terra::units(x)), NA)
  layers <- in_one_unit(list(values = terra::values(x)), stated, "`x`")
  records <- grid_sitedata(
    t(layers$values), terra::xyFromCell(x, cells), terra::colFromCell(x, cells),
    terra::rowFromCell(x, cells), time = time %||% raster_times(x), units = layers$units,
    lonlat = nzchar(terra::crs(x)) && isTRUE(terra::is.lonlat(x))
  )
  if (nzchar(terra::crs(x))) records$crs <- terra::crs(x)
  records$spatial_class <- "terra"
  with_units(records, units)
}

# The times that a raster states, or else those in the names of its layers, such as X2001.01.31.
raster_times <- function(x) {
  time <- terra::time(x)
  if (anyNA(time)) return(own_times(cbind(stats::setNames(nm = sub("^X", "", names(x))))))
  if (terra::timeInfo(x)$step[1L] == "yearmonths") month_start(round(12 * time)) else time
}

#' @export
as_sitedata.SpatVector <- function(x, ...) {
  need_package("sf", "to read a SpatVector")
  records <- as_sitedata(sf::st_as_sf(x), ...)
  records$spatial_class <- "terra"
  records
}

# `values` has a column, and `coord` a row, for each pixel.
grid_sitedata <- function(values, coord, col, row, ...) {
  seen <- has_values(values)
  if (!any(seen)) abort("No pixel has any value.")
  if (!all(seen)) values <- values[, seen, drop = FALSE]
  ids <- pixel_ids(row, col)[seen]
  if (!identical(dimnames(values), list(NULL, ids))) dimnames(values) <- list(NULL, ids)
  x <- as_sitedata.matrix(values, `rownames<-`(coord[seen, , drop = FALSE], NULL), ...)
  x$covariates <- data.frame(row = as.double(row[seen]), col = as.double(col[seen]))
  x
}

screen_values <- function(values) {
  if (is.infinite(min(0, values, na.rm = TRUE)) || is.infinite(max(0, values, na.rm = TRUE))) {
    abort("`x` holds an infinite value, in row {which(is.infinite(values), TRUE)[1]}.",
          "Correct it, or set it to NA.")
  }
  warn_of_codes(values, "x")
}

warn_of_codes <- function(values, arg) {
  code <- suspicious_codes(values, c(missing_codes, doubtful_codes[abs(doubtful_codes) > 10]))
  if (length(code)) {
    warn("`{arg}` holds {signif(code[1], 7)}, which looks like a code for a missing value.",
         "If it is one, set it to NA.")
  }
}

check_time_count <- function(time, rows) {
  if (length(time) != rows) {
    abort("`time` has {length(time)} element{?s} but `x` has {rows} row{?s}.",
          "Give one time per row.")
  }
}

with_times <- function(x, time) {
  check_time_count(time, nrow(x))
  calendar <- NULL
  if (inherits(time, "PCICt")) {
    kind <- cf_calendars[[sub("^(36[056])$", "\\1_day", attr(time, "cal"))]]
    kind <- if (kind %in% model_calendars) kind
    origin <- if (is.null(kind)) 0 else model_month_start(12 * 1970, kind)
    clock <- interval_times(origin + as.numeric(time) / seconds_per_day, calendar = kind)
    time <- clock$time
    calendar <- clock$calendar
  }
  time <- plain_times(time)
  table <- frame_table(list2DF(list(time = time)), "time")
  time <- table_times(table, 1L, if (is.numeric(time)) "number", settable = FALSE)
  twice <- anyDuplicated(time)
  if (twice) abort_row(table, twice, "{format_time(time[twice])} is repeated.", "Keep one row.")
  timed <- timed_records(x$values, time)
  x[c("values", "time")] <- timed[c("values", "time")]
  x$time_of_max <- NULL
  x$calendar <- calendar
  x$stamps <- timed$stamps
  x
}

# Stations from a matrix, a data frame or an sf object.
as_stations <- function(coord, coords = NULL, lonlat = NULL, crs = NULL, arg = "coord",
                        style = number_style()) {
  if (is.null(coord)) return(NULL)
  if (inherits(coord, c("sf", "sfc", "SpatVector"))) return(geometry_stations(coord, arg))
  if (!is.null(crs)) {
    crs <- describe_crs(crs)
    lonlat <- lonlat %||% crs$lonlat
  }
  if (is.numeric(coord) && length(dim(coord)) <= 2L) {
    coord <- as.matrix(coord)
    if (!ncol(coord) %in% 1:3) abort("`{arg}` must have 1 to 3 columns, not {ncol(coord)}.")
    colnames(coord) <- colnames(coord) %||% c("x", "y", "z")[seq_len(ncol(coord))]
    coords <- coords %||% seq_len(ncol(coord))
    ids <- rownames(coord)
    coord <- list2DF(matrix_columns(coord))
  } else if (is.data.frame(coord)) {
    ids <- if (is.character(attr(coord, "row.names"))) rownames(coord)
  } else {
    abort("`{arg}` must be a matrix, a data frame or an sf object, not {describe(coord)}.")
  }
  table <- frame_table(coord, arg)
  id <- usual_column(table, "id")
  js <- coordinate_columns(table, coords)
  others <- setdiff(seq_along(coord), id)
  if (is.null(js) && length(others) %in% 1:3) js <- others
  stations <- table_stations(table, style, lonlat = lonlat, id = id, js = js)
  if (is.null(id) && !is.null(ids)) stations$id <- check_station_ids(ids, table)
  stations$crs <- crs_in_units(crs$text, if (!stations$lonlat) column_units(table, js[1L]))
  stations
}
