#' Read a variable from a NetCDF file
#'
#' Reads a regular or curvilinear grid, or a set of stations, that follows the CF conventions. The
#' dimensions may be in any order. Only the part within `bbox`, `from` and `to` is loaded. Fill
#' values, missing values and values outside the valid range are missing, and packed values are
#' unpacked. Pixels with no value at any time, such as the sea, are left out.
#'
#' @section Times:
#' A time with bounds is the start of its interval. Daily records have dates, and monthly ones the
#' first day of each month. Julian dates become the Gregorian dates of the same days. Records finer
#' than a month in a climate model's calendar keep it as `calendar`, which [block_maxima()] uses.
#' `noleap` times are ordinary dates. `360_day` and `all_leap` have days that no date can hold, so
#' their times are decimal years, and `from` and `to` are years too.
#'
#' @param file The path of the file.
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
  source <- check_file(file)
  if (!is.null(bbox)) bbox <- check_bbox(bbox)
  check_netcdf_length(source)
  nc <- netcdf_call(ncdf4::nc_open(source$path), source)
  on.exit(ncdf4::nc_close(nc))
  nc$source <- source
  var <- netcdf_variable(nc, var)
  dims <- netcdf_dims(nc, var)
  along <- Filter(function(name) grepl(" since ", nc$dim[[name]]$units, ignore.case = TRUE), dims)
  if (!length(along)) along <- dims[tolower(dims) %in% c("time", "t", "year")]
  along <- utils::tail(along, 1L)
  clock <- if (length(along)) netcdf_times(nc, along) else list(time = 1)
  rank <- order(clock$time)
  steps <- rank[in_window(clock$time[rank], from, to)]
  if (!length(steps)) {
    abort_in(source, NULL, "no time lies between `from` and `to`.",
             "The file covers {paste(format_time(range(clock$time)), collapse = ' to ')}.")
  }
  places <- netcdf_places(nc, var, setdiff(dims, along), bbox)
  check_limit(length(steps) * as.double(nrow(places$index)), "cells", source$label)
  fixed <- netcdf_slice(nc, setdiff(dims, c(along, colnames(places$index))), slice)
  values <- netcdf_window(nc, var, places$index, stats::setNames(list(steps), along[1L]), fixed)
  if (all(is.na(values))) abort_in(source, NULL, "{quoted(var)} has no values in this window.")
  settings <- list(time = clock$time[steps], lonlat = places$lonlat,
                   units = netcdf_attribute(nc, var, "units", is.character))
  x <- if (ncol(places$index) == 2L) {
    do.call(grid_sitedata, c(list(values, places$coord, places$col, places$index[, 2L]), settings))
  } else {
    colnames(values) <- netcdf_station_ids(nc, colnames(places$index))[places$index]
    do.call(as_sitedata, c(list(values, places$coord), settings))
  }
  mapping <- netcdf_attribute(nc, var, "grid_mapping", is.character)
  if (!places$lonlat && isTRUE(mapping %in% names(nc$var))) {
    x$crs <- netcdf_attribute(nc, mapping, "crs_wkt") %||%
      netcdf_attribute(nc, mapping, "spatial_ref")
  }
  x$calendar <- clock$calendar
  x
}

# ncdf4 prints its complaints as well as raising them.
netcdf_call <- function(code, source) {
  utils::capture.output(value <- or_damaged(suppressWarnings(code), source))
  value
}

netcdf_attribute <- function(nc, var, name, is_valid = function(x) TRUE) {
  if (isFALSE(nc$dim[[var]]$create_dimvar) && is.null(nc$var[[var]])) return(NULL)
  found <- netcdf_call(ncdf4::ncatt_get(nc, var, name), nc$source)
  if (found$hasatt && is_valid(found$value)) found$value
}

netcdf_dims <- function(nc, var) {
  if (is.null(nc$var[[var]])) var else vapply(nc$var[[var]]$dim, `[[`, "", "name")
}

netcdf_sizes <- function(nc, dims) vapply(nc$dim[dims], function(d) as.double(d$len), 1)

netcdf_variable <- function(nc, var) {
  ranks <- vapply(nc$var, function(v) v$ndims * !v$prec %in% c("char", "string"), 1)
  fields <- names(ranks)[ranks == max(ranks, 1) & !grepl("_(bnds|bounds)$", names(ranks))]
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
  with_values <- Filter(function(name) nc$dim[[name]]$create_dimvar, dims)
  candidates <- unique(c(intersect(listed, names(nc$var)), with_values, names(nc$var)))
  Find(function(name) {
    over <- netcdf_dims(nc, name)
    length(over) && all(over %in% dims) && name != var &&
      (isTRUE(grepl(units, (nc$var[[name]] %||% nc$dim[[name]])$units, ignore.case = TRUE)) ||
         isTRUE(netcdf_attribute(nc, name, "standard_name") %in% standard) ||
         tolower(name) %in% names)
  }, candidates)
}

# The sites within `bbox`: their `index` along each dimension of space, and their `coord`.
netcdf_places <- function(nc, var, dims, bbox) {
  find <- function(...) netcdf_coordinate(nc, var, dims, ...)
  axes <- c(find("^degrees?_?e(ast)?$", "longitude", usual_keys$lon),
            find("^degrees?_?n(orth)?$", "latitude", usual_keys$lat))
  lonlat <- length(axes) == 2L
  if (!lonlat) {
    axes <- c(find("^easting$", c("projection_x_coordinate", "grid_longitude"), c("x", "easting")),
              find("^northing$", c("projection_y_coordinate", "grid_latitude"), c("y", "northing")))
  }
  space <- unique(unlist(lapply(axes, netcdf_dims, nc = nc)))
  if (length(axes) != 2L || length(space) > 2L) {
    abort_in(nc$source, NULL, "{quoted(var)} has no longitude and latitude, and no x and y.",
             "Load it with ncdf4, and pass it to `as_sitedata()`.")
  }
  sizes <- netcdf_sizes(nc, space)
  along <- lapply(axes, function(name) {
    if (is.null(nc$var[[name]])) return(as.vector(nc$dim[[name]]$vals))
    check_limit(prod(netcdf_sizes(nc, netcdf_dims(nc, name))), "cells", nc$source$label)
    netcdf_values(nc, name)
  })
  lines <- lapply(sizes, seq_len)
  # The axes of a regular grid are cut first, so that the whole grid is never laid out.
  if (!is.null(bbox) && length(space) == 2L && all(lengths(along) == sizes)) {
    lines[[1L]] <- which(in_bbox(along[[1L]], bbox[2L], bbox, lonlat))
    lines[[2L]] <- which(in_bbox(bbox[1L], along[[2L]], bbox, lonlat))
  }
  check_limit(prod(lengths(lines)), "cells", nc$source$label)
  index <- as.matrix(expand.grid(lines))
  coord <- cbind(along[[1L]][index[, netcdf_dims(nc, axes[1L]), drop = FALSE]],
                 along[[2L]][index[, netcdf_dims(nc, axes[2L]), drop = FALSE]])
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
       lonlat = lonlat)
}

netcdf_station_ids <- function(nc, dim) {
  labels <- Filter(function(name) {
    nc$var[[name]]$prec %in% c("char", "string") && dim %in% netcdf_dims(nc, name)
  }, names(nc$var))
  marked <- Filter(function(name) identical(netcdf_attribute(nc, name, "cf_role"), "timeseries_id"),
                   names(nc$var))
  name <- c(marked, labels)[1L]
  ids <- if (is.na(name)) nc$dim[[dim]]$vals else netcdf_call(ncdf4::ncvar_get(nc, name), nc$source)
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
    position <- outer(in_time + 1, Reduce(`+`, offsets[colnames(index)]), "+")
    values[, sites] <- netcdf_values(nc, var, start, count)[as.vector(position)]
  }
  values
}

# Fill values and valid ranges apply to the numbers as stored, before they are unpacked.
netcdf_values <- function(nc, var, start = NA, count = NA) {
  stated <- function(name) netcdf_attribute(nc, var, name)
  number <- function(name) suppressWarnings(as.numeric(stated(name)))
  type <- nc$var[[var]]$prec
  # ncdf4 cannot cope with several missing values, though it is told not to apply them.
  nc$var[[var]]$missval <- NA
  values <- netcdf_call(
    ncdf4::ncvar_get(nc, var, start, count, collapse_degen = FALSE, raw_datavals = TRUE), nc$source
  )
  unwritten <- c(short = -32767, int = -2147483647, `unsigned short` = 65535,
                 float = 9.969209968386869e36, double = 9.969209968386869e36)[type]
  codes <- c(number("_FillValue"), number("missing_value"))
  if (is.null(stated("_FillValue"))) codes <- c(codes, unwritten)
  # Attributes are often written as doubles for a variable of floats.
  as_stored <- function(x) {
    if (type == "float") readBin(writeBin(as.double(x), raw(), 4L), "double", length(x), 4L) else x
  }
  values[values %in% as_stored(codes) | is.nan(values)] <- NA
  limits <- number("valid_range")
  limits <- as_stored(c(c(limits[1L][length(limits) > 1L], number("valid_min"), -Inf)[1L],
                        c(limits[2L][length(limits) > 1L], number("valid_max"), Inf)[1L]))
  if (identical(tolower(stated("_Unsigned")), "true") && type %in% c("byte", "short", "int")) {
    span <- c(byte = 2^8, short = 2^16, int = 2^32)[[type]]
    values <- values %% span
    limits[is.finite(limits)] <- limits[is.finite(limits)] %% span
  }
  unpack <- function(x) x * c(number("scale_factor"), 1)[1L] + c(number("add_offset"), 0)[1L]
  # Some reanalyses give the range of packed integers in unpacked units, which its type shows.
  unpacked_range <- !type %in% c("float", "double") && !is.null(stated("scale_factor")) &&
    is.double(c(stated("valid_range"), stated("valid_min"), stated("valid_max")))
  tested <- if (unpacked_range) unpack(values) else values
  values[which(tested < limits[1L] | tested > limits[2L])] <- NA
  unpack(values)
}
