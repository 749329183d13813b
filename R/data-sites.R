# Every analysis starts here. The result is a checked `sitedata` whose `$coord` is planar; if it was
# projected, `$projection` holds the centre and `$degrees` the coordinates as they were given.
prepare_sites <- function(data, coord = NULL, lonlat = NULL, least_rows = 3L, least_sites = 2L) {
  if (!is.null(lonlat)) check_flag(lonlat)
  if (inherits(coord, "maxmix_model") || (is.character(coord) && length(coord) == 1L)) {
    abort("`coord` was given a model.",
          "Name that argument, as in `cov.mod =` or `model =`.")
  }
  sites <- bare_records(data, "data")
  if (is.null(coord) && is.null(sites$coord)) {
    abort("`coord` is missing.", "Give a row of coordinates for each column of `data`.")
  }
  check_values_by_site(sites$values, least_rows, least_sites)
  if (!inherits(data, "sitedata")) warn_of_codes(sites$values, "data")
  if (!is.null(coord)) {
    sites$coord <- match_sites(check_coord(coord), sites$values)
    sites[c("lonlat", "projection", "degrees")] <- list(FALSE, NULL, NULL)
  } else {
    sites$coord <- check_coord(sites$coord)
  }
  if (is.null(sites[["projection"]]) && (lonlat %||% isTRUE(sites$lonlat))) {
    sites$projection <- projection_centre(sites$coord)
    sites$degrees <- unbroken_degrees(sites$coord)
    sites$coord <- project(sites$coord, sites$projection)
    check_distortion(sites$coord)
  }
  sites$lonlat <- FALSE
  sites
}

# Records as they are, or a table of numbers as records. A series keeps its times.
bare_records <- function(x, arg) {
  if (inherits(x, "sitedata")) return(x)
  if (!inherits(x, "zoo")) return(new_sitedata(numeric_table(x, arg)))
  time <- series_times(x)
  new_sitedata(numeric_table(as.matrix(zoo::coredata(x)), arg), time = time)
}

numeric_table <- function(x, arg) {
  if (is.data.frame(x)) {
    usable <- vapply(x, function(column) is.numeric(column) || all(is.na(column)), NA)
    if (!all(usable)) {
      abort("`{arg}` has columns that are not numbers: {some_of(names(x)[!usable])}.",
            "Remove them, or convert them.")
    }
    units <- vapply(x, function(column) own_units(column) %||% NA_character_, "")
    x <- data.matrix(x)
    x <- in_one_unit(list(values = x), units, paste0("`", arg, "`"))$values
  }
  if (!is.matrix(x) || !is.numeric(x)) {
    abort("`{arg}` must be a numeric matrix or data frame, not {describe(x)}.")
  }
  if (!is.double(x)) storage.mode(x) <- "double"
  x
}

check_coord <- function(coord, arg = "coord") {
  if (is.numeric(coord) && is.null(dim(coord))) coord <- as.matrix(coord)
  coord <- numeric_table(coord, arg)
  if (!ncol(coord) %in% 1:3 || !nrow(coord)) {
    abort("`{arg}` has {nrow(coord)} row{?s} and {ncol(coord)} column{?s}.",
          "Give one row per site, with one to three coordinates.")
  }
  ids <- colnames(coord)[column_keys(colnames(coord) %||% "") %in% usual_keys$id]
  if (length(ids) && ncol(coord) > 1L) {
    abort("`{arg}` has the column {quoted(ids[1])}, which would count as a coordinate.",
          "Remove it, or make it the row names.")
  }
  if (!all(is.finite(coord))) {
    abort("`{arg}` is missing or infinite for site",
          "{some_of(site_names(t(coord))[!is.finite(rowSums(coord))])}.",
          "Give every site a place, or drop it.")
  }
  coord
}

# `coord`, or any table with a row per site, in the order of the columns of `values`.
match_sites <- function(coord, values, arg = "coord") {
  wanted <- colnames(values)
  known <- rownames(coord)
  # Row numbers left over from subsetting a data frame are not names.
  numbered <- all(grepl("^[1-9][0-9]*$", known)) && !all(wanted %in% known)
  if (!numbered && !identical(wanted, known) && any(wanted %in% known)) {
    absent <- setdiff(wanted, known)
    repeated <- unique(c(wanted[duplicated(wanted)], intersect(known[duplicated(known)], wanted)))
    if (length(absent)) {
      abort("`{arg}` has no row named {some_of(absent)}.",
            "Name every site alike in both, or remove the names to match by position.")
    }
    if (length(repeated)) {
      abort("`data` and `{arg}` cannot be matched by name, as {some_of(repeated)} is repeated.",
            "Give each site a name of its own.")
    }
    return(coord[match(wanted, known), , drop = FALSE])
  }
  if (nrow(coord) != ncol(values)) {
    abort("`{arg}` has {nrow(coord)} row{?s} but `data` has {ncol(values)} column{?s}.",
          "Give one row per site.")
  }
  coord
}

site_names <- function(values) colnames(values) %||% as.character(seq_len(ncol(values)))

check_values_by_site <- function(values, least_rows, least_sites) {
  if (ncol(values) < least_sites) {
    abort("`data` has {ncol(values)} column{?s}.", "Give at least {least_sites} sites.")
  }
  if (nrow(values) < least_rows) {
    abort("`data` has {nrow(values)} row{?s}, which is too few.", "Give at least {least_rows}.")
  }
  extent <- engine(rs_site_extents, values = values)
  refuse <- function(bad, problem, cure) {
    if (any(bad)) abort("`data` {problem} at site {some_of(site_names(values)[bad])}.", cure)
  }
  refuse(extent$count == 0, "is all missing", "Drop that site.")
  refuse(is.infinite(extent$least) | is.infinite(extent$most), "has infinite values",
         "Use NA for a missing value.")
  refuse(extent$count < least_rows, paste("has fewer than", least_rows, "values"),
         "Drop that site.")
  refuse(extent$least == extent$most, "is constant", "Drop that site, which has no extremes.")
}

# Longitudes that differ by whole turns are one. These lie nearest to the middle of `known`.
near_longitudes <- function(lon, known) lon - 360 * round((lon - mean(range(known))) / 360)

# Longitude and latitude with no jump of 360 degrees among the sites, for use in a formula.
# The circle is cut at the widest gap, and the first site keeps its longitude.
unbroken_degrees <- function(degrees) {
  lon <- degrees[, 1L]
  east <- sort(lon %% 360)
  gaps <- diff(c(east, east[1L] + 360))
  if (diff(range(lon)) <= 360 - max(gaps) + 1e-9 || max(gaps) < 30) return(degrees)
  lon <- near_longitudes(lon, east[which.max(gaps)] + max(gaps) / 2 + 180)
  degrees[, 1L] <- degrees[, 1L] + 360 * round((lon - degrees[, 1L] - lon[1L] + degrees[1L]) / 360)
  degrees
}

# A table of `places`, with its longitudes in the convention of the same columns of `known`. Those
# are the first of `degrees`, and any other that is named so, where a turn brings it near the sites.
with_longitudes_like <- function(places, known, degrees = NULL) {
  shared <- intersect(names(places), names(known))
  stated <- shared %in% colnames(degrees)[1L]
  for (k in which(stated | column_keys(shared) %in% usual_keys$lon)) {
    lon <- places[[shared[k]]]
    own <- known[[shared[k]]]
    if (!is.numeric(lon) || !is.numeric(own) || (!stated[k] && any(abs(own) > 360))) next
    near <- near_longitudes(lon, own)
    turned <- which(stated[k] | (near > min(own) - 30 & near < max(own) + 30))
    places[[shared[k]]][turned] <- near[turned]
  }
  places
}

earth_radius <- 6371.0088

unit_vectors <- function(degrees) {
  lon <- degrees[, 1L] * pi / 180
  lat <- degrees[, 2L] * pi / 180
  cbind(cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat))
}

# The centroid on the sphere, so that a network may straddle the date line.
projection_centre <- function(degrees) {
  swapped <- column_keys(colnames(degrees)[1L] %||% "") %in% usual_keys$lat
  if (ncol(degrees) < 2L || swapped || any(abs(degrees[, 2L]) > 90 | abs(degrees[, 1L]) > 360)) {
    abort("`lonlat` is TRUE, but `coord` is not longitude and then latitude, in degrees.",
          "Check the order of its columns, or use `lonlat = FALSE`.")
  }
  middle <- colMeans(unit_vectors(degrees))
  180 / pi * c(lon = atan2(middle[2L], middle[1L]),
               lat = atan2(middle[3L], sqrt(sum(middle[1:2]^2))))
}

# The azimuthal equidistant projection, in kilometres. A third column is kept as it is.
project <- function(degrees, centre) {
  turned <- unit_vectors(cbind(degrees[, 1L] - centre[[1L]], degrees[, 2L]))
  tilt <- centre[[2L]] * pi / 180
  east <- turned[, 2L]
  north <- cos(tilt) * turned[, 3L] - sin(tilt) * turned[, 1L]
  sine <- sqrt(east^2 + north^2)
  angle <- atan2(sine, sin(tilt) * turned[, 3L] + cos(tilt) * turned[, 1L])
  degrees[, 1:2] <- cbind(east, north) * earth_radius * ifelse(sine > 0, angle / sine, 1)
  colnames(degrees) <- c("x_km", "y_km", colnames(degrees)[-(1:2)], "z")[seq_len(ncol(degrees))]
  degrees
}

unproject <- function(planar, centre) {
  angle <- sqrt(rowSums(planar^2)) / earth_radius
  along <- planar / earth_radius * ifelse(angle > 0, sin(angle) / angle, 1)
  tilt <- centre[[2L]] * pi / 180
  180 / pi * cbind(
    centre[[1L]] * pi / 180 + atan2(along[, 1L], cos(tilt) * cos(angle) - sin(tilt) * along[, 2L]),
    asin(sin(tilt) * cos(angle) + cos(tilt) * along[, 2L])
  )
}

# Distances are stretched only across the line to the centre, and most at the rim, so the pairs
# among the outermost sites hold the worst case.
check_distortion <- function(planar) {
  angle <- sqrt(rowSums(planar[, 1:2, drop = FALSE]^2)) / earth_radius
  rim <- utils::head(order(angle, decreasing = TRUE), 300L)
  planar <- planar[rim, 1:2, drop = FALSE]
  angle <- angle[rim]
  sphere <- cbind(planar / earth_radius * ifelse(angle > 0, sin(angle) / angle, 1), cos(angle))
  true <- 2 * earth_radius * asin(pmin(stats::dist(sphere) / 2, 1))
  error <- max(0, (stats::dist(planar) / true - 1)[true > 1e-6])
  if (error > 0.02) {
    warn("The sites span so much of the globe that projecting `coord` makes a distance",
         "{round(100 * error, 1)} % too long.", "Analyse smaller regions, or project it yourself.",
         kind = "projection")
  }
}
