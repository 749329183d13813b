#' Read a variable from a NetCDF file
#'
#' Reads a regular or curvilinear grid, or a set of stations, that follows the CF conventions, and
#' WRF's output. The dimensions may be in any order. Only the part within `bbox`, `from` and `to` is
#' loaded. Fill values, missing values and values outside the valid range are missing, and packed
#' values are unpacked. Pixels with no value at any time, such as the sea, are left out. Longitudes
#' and latitudes become degrees east and north. Other coordinates keep their units, which `crs`
#' then states.
#'
#' @section Times:
#' Times are on the file's own clock, with its offset from UTC. They may be an axis, an auxiliary or
#' scalar coordinate, WRF's `Times` or CDO's absolute dates, and single precision is rounded off.
#' Daily records have dates, and monthly ones the first day of each month. With bounds, a value
#' belongs to the day and month that hold most of its interval, and one shorter than a day is
#' labelled by its start. Without, it keeps the date of its stamp.
#'
#' Julian dates from 1924 to 2099 are kept as written; others become the Gregorian dates of the same
#' days. Records finer than a month in a climate model's calendar keep it as `calendar`, which
#' [block_maxima()] uses. `noleap` times are ordinary dates. `360_day` and `all_leap` have days that
#' no date can hold, so their times are decimal years, and `from` and `to` are years too.
#'
#' @param file The path of the file, or of several, such as one for each year. They are joined as by
#'   [rbind.sitedata()].
#' @param var The variable's name. It may be left out if only one varies in space and time.
#' @param bbox The window to read: `c(west, south, east, north)`, in the grid's coordinates.
#'   Longitudes may be from -180 to 180 or from 0 to 360, whichever the file has, and are returned
#'   as in `bbox`.
#' @param slice The position to take along each further dimension, such as `list(level = 2)`.
#' @inheritParams read_ghcnd
#' @return A [sitedata] object. Pixels are named by their row and column in the file.
#' @examplesIf requireNamespace("ncdf4", quietly = TRUE)
#' file <- tempfile(fileext = ".nc")
#' rain <- ncdf4::ncvar_def("rain", "mm", list(
#'   ncdf4::ncdim_def("lon", "degrees_east", 1:4), ncdf4::ncdim_def("lat", "degrees_north", 50:52),
#'   ncdf4::ncdim_def("time", "days since 2001-01-01", 0:9)
#' ))
#' nc <- ncdf4::nc_create(file, rain)
#' ncdf4::ncvar_put(nc, rain, rexp(120))
#' ncdf4::nc_close(nc)
#' read_netcdf(file, "rain", bbox = c(2, 50, 3, 51), from = "2001-01-05")
#' @export
read_netcdf <- function(file, var = NULL, bbox = NULL, from = NULL, to = NULL, slice = NULL) {
  need_package("ncdf4", "to read NetCDF files")
  sources <- check_files(file, "file")
  if (!is.null(bbox)) bbox <- check_bbox(bbox)
  clocks <- lapply(sources, with_netcdf, function(nc) {
    var <<- netcdf_variable(nc, var)
    if (identical(nc$source, sources[[1L]])) tell_of_netcdf(nc, var)
    netcdf_clock(nc, var)
  })
  clock <- joint_clock(clocks, sources)
  kept <- in_window(clock$time, from, to)
  if (!any(kept)) {
    abort_in(sources[[1L]], NULL, "no time lies between `from` and `to`.",
             "The record covers {paste(format_time(range(clock$time)), collapse = ' to ')}.")
  }
  read <- function(k) {
    time <- clock$time[clock$file == k]
    steps <- intersect(order(time), which(kept[clock$file == k]))
    x <- with_netcdf(sources[[k]], function(nc) {
      netcdf_records(nc, var, stats::setNames(list(steps), clocks[[k]]$along[1L]), time[steps],
                     bbox, slice)
    })
    if (is.null(x)) return(NULL)
    x$calendar <- clock$calendar
    x$origin <- list(source = sources[[k]])
    list(x)
  }
  read_parts(unique(clock$file[kept]), read, paste("values of", quoted(var)))$records
}

with_netcdf <- function(source, use) {
  check_netcdf_length(source)
  nc <- netcdf_call(ncdf4::nc_open(source$path), source)
  on.exit(ncdf4::nc_close(nc))
  nc$source <- source
  use(nc)
}

# What the file says of its values, and the reader does not act on.
tell_of_netcdf <- function(nc, var) {
  listed <- strsplit(netcdf_attribute(nc, var, "ancillary_variables", is.character) %||% "", " +")
  flags <- Filter(function(name) !is.null(netcdf_attribute(nc, name, "flag_meanings")),
                  intersect(listed[[1L]], names(nc$var)))
  if (length(flags)) {
    inform("In {nc$source$label}, the flags in {some_of(quoted(flags))} were not applied.",
           "Read them as `var`, and set the values that they mark to NA.", kind = "flags")
  }
  if (var %in% c("RAINNC", "RAINC", "RAINSH", "SNOWNC", "GRAUPELNC", "HAILNC")) {
    warn("WRF's {var} is a total since the start of the run, and was read as such.",
         "Take the differences between its times before any maxima.")
  }
}

# The records at some `steps`, or NULL if they hold no value.
netcdf_records <- function(nc, var, steps, time, bbox, slice) {
  dims <- setdiff(netcdf_dims(nc, var), names(steps))
  places <- netcdf_places(nc, var, dims, names(steps), bbox)
  check_records_size(length(time), nrow(places$index))
  fixed <- netcdf_slice(nc, setdiff(dims, colnames(places$index)), slice)
  cells <- length(time) * as.double(nrow(places$index))
  slabs <- split(seq_along(time), ceiling(seq_along(time) / length(time) * min(cells / 2^19, 40)))
  slab <- function(rows, sites) {
    sweep_garbage(80 * length(rows) * nrow(places$index))
    netcdf_window(nc, var, places$index[sites, , drop = FALSE], lapply(steps, `[`, rows), fixed)
  }
  gridded <- ncol(places$index) == 2L
  seen <- rep(!gridded, nrow(places$index))
  for (rows in slabs) {
    if (all(seen)) break
    seen <- seen | has_values(slab(rows, TRUE))
  }
  if (!any(seen)) return(NULL)
  index <- places$index[seen, , drop = FALSE]
  ids <- if (gridded) pixel_ids(index[, 2L], places$col[seen]) else
    netcdf_station_ids(nc, colnames(index))[index]
  values <- matrix(NA_real_, length(time), nrow(index), dimnames = list(NULL, ids))
  for (rows in slabs) values[rows, ] <- slab(rows, seen)
  if (!any(has_values(values))) return(NULL)
  units <- netcdf_units(nc, var)
  x <- as_sitedata.matrix(values, `rownames<-`(places$coord[seen, , drop = FALSE], NULL), time,
                          places$lonlat, if (nzchar(units)) units)
  if (gridded) x$covariates <- data.frame(row = index[, 2L] + 0, col = places$col[seen] + 0)
  if (!places$lonlat) x$crs <- netcdf_crs(nc, var, places$units)
  x
}

# The grid's coordinate system, in the `units` of its axes.
netcdf_crs <- function(nc, var, units) {
  mapping <- sub(":.*", "", netcdf_attribute(nc, var, "grid_mapping", is.character))
  if (!isTRUE(mapping %in% names(nc$var))) return(NULL)
  crs_in_units(netcdf_attribute(nc, mapping, "crs_wkt", is.character) %||%
                 netcdf_attribute(nc, mapping, "spatial_ref", is.character), units)
}

# ncdf4 prints its complaints as well as raising them.
netcdf_call <- function(code, source) {
  utils::capture.output(value <- or_damaged(suppressWarnings(code), source))
  value
}

netcdf_attribute <- function(nc, var, name, is_valid = function(x) TRUE) {
  if (isFALSE(nc$dim[[var]]$create_dimvar) && is.null(nc$var[[var]])) return(NULL)
  found <- netcdf_call(ncdf4::ncatt_get(nc, var, name), nc$source)
  if (found$hasatt && is_valid(found$value)) readable(found$value)
}

netcdf_units <- function(nc, name) readable((nc$var[[name]] %||% nc$dim[[name]])$units %||% "")[1L]

# Older files hold their degree signs in Latin-1.
readable <- function(x) {
  if (!is.character(x)) x else if (all(validUTF8(x))) `Encoding<-`(x, "UTF-8") else
    iconv(x, "latin1", "UTF-8")
}

netcdf_dims <- function(nc, var) {
  if (is.null(nc$var[[var]])) var else vapply(nc$var[[var]]$dim, `[[`, "", "name")
}

netcdf_sizes <- function(nc, dims) vapply(nc$dim[dims], function(d) as.double(d$len), 1)

netcdf_variable <- function(nc, var) {
  ranks <- vapply(nc$var, function(v) v$ndims * !v$prec %in% c("char", "string"), 1)
  fields <- names(ranks)[ranks == max(ranks, 1) & !grepl("_(bnds|bounds)$|^XL[OA]", names(ranks))]
  if (is.null(var) && length(fields) == 1L) return(fields)
  if (!is.character(var) || length(var) != 1L || !isTRUE(ranks[var] > 0)) {
    abort_in(nc$source, NULL, "`var` must name a variable, such as {some_of(quoted(fields), 10)}.")
  }
  var
}

netcdf_slice <- function(nc, dims, slice) {
  sizes <- netcdf_sizes(nc, dims)
  slice <- check_dots(as.list(slice), dims)
  lapply(stats::setNames(nm = dims), function(name) {
    at <- slice[[name]] %||% if (sizes[[name]] == 1) 1
    if (!is.numeric(at) || !isTRUE(at %in% seq_len(sizes[[name]]))) {
      abort_in(nc$source, NULL, "the dimension {quoted(name)} has {sizes[[name]]} positions.",
               "Choose one, as in `slice = list({plain_text(name)} = 1)`.")
    }
    at
  })
}

# The variable that is the coordinate with these `units`, `standard` name or `names`.
netcdf_coordinate <- function(nc, var, dims, units, standard, names) {
  listed <- strsplit(netcdf_attribute(nc, var, "coordinates", is.character) %||% "", " +")[[1L]]
  with_values <- Filter(function(name) isTRUE(nc$dim[[name]]$create_dimvar), dims)
  candidates <- unique(c(intersect(listed, names(nc$var)), with_values, names(nc$var)))
  Find(function(name) {
    over <- netcdf_dims(nc, name)
    if (name == var || !all(over %in% dims)) return(FALSE)
    stated <- netcdf_attribute(nc, name, "standard_name", is.character) %||% ""
    # The axes of a rotated or projected grid may be called lon and lat too.
    foreign <- standard[1L] %in% c("longitude", "latitude") &&
      (grepl("^(grid|projection)_", stated) || length(converted(1, netcdf_units(nc, name), "m")))
    !foreign && (grepl(units, netcdf_units(nc, name), ignore.case = TRUE) ||
                   stated %in% standard || tolower(name) %in% names)
  }, candidates)
}

# A coordinate's values, in degrees east or north if it is an `angle`. WRF repeats them in time.
netcdf_axis <- function(nc, name, along, angle) {
  over <- netcdf_dims(nc, name)
  sizes <- netcdf_sizes(nc, over)
  timed <- over %in% along
  check_records_size(1, prod(sizes[!timed]), 8)
  at <- function(step) netcdf_values(nc, name, ifelse(timed, step, 1), ifelse(timed, 1, sizes))
  values <- if (any(timed)) at(1) else netcdf_values(nc, name)
  if (any(timed) && !identical(values, at(sizes[timed]))) {
    abort_in(nc$source, NULL, "the coordinate {quoted(name)} varies in time.",
             "Records need fixed sites: put the variable on a fixed grid first.")
  }
  units <- netcdf_units(nc, name)
  if (angle) values <- converted(values, units, "degree") %||% values
  if (angle && grepl("^degrees?_?(w|west|s|south)$", units, ignore.case = TRUE)) values <- -values
  array(values, c(sizes[!timed], if (all(timed)) 1L))
}

# The sites within `bbox`: their `index` along each dimension of space, and their `coord`.
netcdf_places <- function(nc, var, dims, timed, bbox) {
  find <- function(...) netcdf_coordinate(nc, var, c(dims, timed), ...)
  axes <- c(find("^degrees?_?(e|east|w|west)$", "longitude", c(usual_keys$lon, "xlong")),
            find("^degrees?_?(n|north|s|south)$", "latitude", c(usual_keys$lat, "xlat")))
  lonlat <- length(axes) == 2L
  if (!lonlat) {
    axes <- c(find("^easting$", c("projection_x_coordinate", "grid_longitude"),
                   c("x", "easting", "lon", "rlon")),
              find("^northing$", c("projection_y_coordinate", "grid_latitude"),
                   c("y", "northing", "lat", "rlat")))
  }
  over <- lapply(axes, function(name) setdiff(netcdf_dims(nc, name), timed))
  space <- unique(unlist(over))
  if (length(axes) != 2L || length(space) > 2L) {
    abort_in(nc$source, NULL, "{quoted(var)} has no longitude and latitude, and no x and y.",
             "Load it with ncdf4, and pass it to `as_sitedata()`.")
  }
  # A file of one station has scalar coordinates.
  sizes <- if (length(space)) netcdf_sizes(nc, space) else c(`(site)` = 1)
  along <- lapply(axes, netcdf_axis, nc = nc, along = timed, angle = lonlat)
  units <- vapply(axes, netcdf_units, "", nc = nc)
  if (!lonlat) along[[2L]] <- converted(along[[2L]], units[[2L]], units[[1L]]) %||% along[[2L]]
  lines <- lapply(sizes, seq_len)
  # The axes of a regular grid are cut first, so that the whole grid is never laid out.
  if (!is.null(bbox) && length(space) == 2L && all(lengths(along) == sizes)) {
    lines[[1L]] <- which(in_bbox(along[[1L]], bbox[2L], bbox, lonlat))
    lines[[2L]] <- which(in_bbox(bbox[1L], along[[2L]], bbox, lonlat))
  }
  check_records_size(1, prod(lengths(lines)), 8)
  index <- as.matrix(expand.grid(lines))
  at <- function(k) along[[k]][if (length(over[[k]])) index[, over[[k]], drop = FALSE] else 1L]
  coord <- cbind(at(1L), at(2L))
  kept <- if (is.null(bbox)) is.finite(rowSums(coord)) else
    in_bbox(coord[, 1L], coord[, 2L], bbox, lonlat)
  if (!any(kept)) {
    abort_in(nc$source, NULL, "no site lies in `bbox`.",
             "The file covers c({toString(signif(t(sapply(along, range, finite = TRUE)), 6))}).")
  }
  col <- index[, 1L]
  if (lonlat && !is.null(bbox)) {
    turns <- (coord[, 1L] - bbox[1L]) %/% 360
    coord[, 1L] <- coord[, 1L] - 360 * turns
    # Columns run on where a window crosses the seam of a global grid.
    if (all(lengths(along) == sizes)) col <- col + sizes[[1L]] * (max(turns) - turns)
  }
  colnames(coord) <- c("x", "y")
  list(index = index[kept, , drop = FALSE], coord = coord[kept, , drop = FALSE], col = col[kept],
       lonlat = lonlat, units = units[[1L]])
}

netcdf_station_ids <- function(nc, dim) {
  labels <- Filter(function(name) {
    nc$var[[name]]$prec %in% c("char", "string") && dim %in% netcdf_dims(nc, name)
  }, names(nc$var))
  marked <- Filter(function(name) identical(netcdf_attribute(nc, name, "cf_role"), "timeseries_id"),
                   names(nc$var))
  name <- c(marked, labels)[1L]
  ids <- if (!is.na(name)) netcdf_call(ncdf4::ncvar_get(nc, name), nc$source) else
    nc$dim[[dim]]$vals %||% tools::file_path_sans_ext(basename(nc$source$path))
  if (is.numeric(ids)) return(sprintf("%.15g", ids))
  trim_cells(decode_text(as.vector(ids), NULL, nc$source))
}

# A matrix of times by sites. Each unbroken run along the first dimension of space is one read.
netcdf_window <- function(nc, var, index, steps, fixed) {
  dims <- netcdf_dims(nc, var)
  lines <- sort(unique(index[, 1L]))
  run <- cumsum(c(1L, diff(lines) > 1L))[match(index[, 1L], lines)]
  values <- matrix(NA_real_, length(steps[[1L]]), nrow(index))
  for (sites in split(seq_along(run), run)) {
    wanted <- c(matrix_columns(index[sites, , drop = FALSE]), steps, fixed)[dims]
    start <- vapply(wanted, min, 1)
    count <- vapply(wanted, max, 1) - start + 1
    check_limit(prod(count), "cells", nc$source$label)
    offsets <- Map(function(at, from, stride) (at - from) * stride, wanted, start,
                   cumprod(c(1, count))[seq_along(count)])
    in_time <- if (names(steps) %in% dims) offsets[[names(steps)]] else 0
    in_space <- Reduce(`+`, offsets[names(offsets) %in% colnames(index)], 0)
    position <- outer(in_time + 1, in_space, "+")
    values[, sites] <- netcdf_values(nc, var, start, count)[as.vector(position)]
  }
  values
}

# Fill values and valid ranges apply to the numbers as stored, before they are unpacked.
netcdf_values <- function(nc, var, start = NA, count = NA) {
  stated <- function(name) netcdf_attribute(nc, var, name)
  number <- function(name) suppressWarnings(as.numeric(stated(name)))
  unpack <- function(x) x * c(number("scale_factor"), 1)[1L] + c(number("add_offset"), 0)[1L]
  if (is.null(nc$var[[var]])) return(unpack(suppressWarnings(as.double(nc$dim[[var]]$vals))))
  type <- nc$var[[var]]$prec
  # ncdf4 cannot cope with several missing values, though it is told not to apply them.
  nc$var[[var]]$missval <- NA
  values <- netcdf_call(
    ncdf4::ncvar_get(nc, var, start, count, collapse_degen = FALSE, raw_datavals = TRUE), nc$source
  )
  codes <- c(number("_FillValue"), number("missing_value"))
  # ncdf4 misspells the name of one type.
  if (is.null(stated("_FillValue"))) codes <- c(codes, netcdf_fills[sub("singed", "signed", type)])
  limits <- number("valid_range")
  limits <- c(c(limits[1L][length(limits) > 1L], number("valid_min"), -Inf)[1L],
              c(limits[2L][length(limits) > 1L], number("valid_max"), Inf)[1L])
  # Attributes are often written as doubles for a variable of floats.
  if (type == "float") {
    codes <- as_float(codes)
    limits <- as_float(limits)
  }
  if (identical(tolower(stated("_Unsigned")), "true") && type %in% c("byte", "short", "int")) {
    span <- c(byte = 2^8, short = 2^16, int = 2^32)[[type]]
    values <- values %% span
    # The signed type's own fill lies in the middle of the unsigned range.
    codes <- replace(codes, names(codes) %in% type, -1) %% span
    limits[is.finite(limits)] <- limits[is.finite(limits)] %% span
  }
  for (code in codes[!is.na(codes)]) values[values == code] <- NA
  # Some reanalyses give the range of packed integers in unpacked units, which its type shows.
  unpacked_range <- !type %in% c("float", "double") && !is.null(stated("scale_factor")) &&
    is.double(c(stated("valid_range"), stated("valid_min"), stated("valid_max")))
  if (any(is.finite(limits))) {
    tested <- if (unpacked_range) unpack(values) else values
    values[tested < limits[1L] | tested > limits[2L]] <- NA
  }
  values <- unpack(values)
  if (anyNA(values)) values[is.nan(values)] <- NA
  values
}

# What each type holds where nothing was written.
netcdf_fills <- c(
  byte = -127, `unsigned byte` = 255, short = -32767, `unsigned short` = 65535, int = -2147483647,
  `unsigned int` = 4294967295, `8 byte int` = -2^63, `unsigned 8 byte int` = 2^64,
  float = 9.969209968386869e36, double = 9.969209968386869e36
)
