# Geometries and coordinate systems, through sf.

# A coordinate system as `text`, and whether it is `lonlat`; both NULL if it is unknown.
describe_crs <- function(crs) {
  need_package("sf", "for coordinate systems")
  system <- attempt(suppressWarnings(sf::st_crs(crs)), function(e) {
    abort("`crs` is not a coordinate system that sf knows.", "Give a code such as \"EPSG:4326\".")
  })
  if (!is.na(system)) list(text = system$wkt, lonlat = isTRUE(sf::st_is_longlat(system)))
}

# The text of a projected system, restated for coordinates in `units`.
crs_in_units <- function(crs, units) {
  metres <- converted(1, units, "m")
  if (is.null(crs) || is.null(metres)) return(crs)
  stated <- as.numeric(captures(crs, "(?s).*UNIT\\[\"[^\"]*\", *([0-9]+\\.?[0-9]*)")[, 1L])
  if (!isTRUE(abs(metres / stated - 1) > 1e-4)) return(crs)
  halves <- captures(describe_crs(crs)$text, "(?s)^(.*\\bCS\\[)(.*?)(?:,\\s*ID\\[[^][]*\\])?\\]$")
  paste0(halves[1L], gsub("LENGTHUNIT\\[([^][]|\\[[^][]*\\])*\\]",
                          sprintf("LENGTHUNIT[\"%s\",%.15g]", gsub("\\W", "", units), metres),
                          halves[2L], perl = TRUE), "]")
}

geometry_coordinates <- function(geometry) {
  if (!inherits(geometry, "sfc_POINT")) geometry <- sf::st_centroid(geometry)
  coord <- unname(sf::st_coordinates(geometry)[, 1:2, drop = FALSE])
  colnames(coord) <- if (isTRUE(sf::st_is_longlat(geometry))) c("lon", "lat") else c("x", "y")
  coord
}

# The attributes and then the two coordinates, which displace any attributes of the same name.
geometry_frame <- function(x) {
  coord <- matrix_columns(geometry_coordinates(sf::st_geometry(x)))
  fields <- if (inherits(x, "sf")) as.list(sf::st_drop_geometry(x))
  list2DF(c(fields[!tolower(names(fields)) %in% names(coord)], coord))
}

geometry_stations <- function(x, arg) {
  need_package("sf", "to read geometries")
  spatial_class <- if (inherits(x, "SpatVector")) "terra" else "sf"
  if (inherits(x, "SpatVector")) x <- sf::st_as_sf(x)
  frame <- geometry_frame(x)
  stations <- as_stations(frame, coords = ncol(frame) - 1:0, crs = sf::st_crs(x), arg = arg)
  c(stations, spatial_class = spatial_class)
}

# Longitude and latitude with no stated datum are taken as WGS 84.
sitedata_crs <- function(x) sf::st_crs(x$crs %||% if (x$lonlat) "EPSG:4326" else NA)

#' @rawNamespace S3method(sf::st_as_sf, sitedata, sitedata_to_sf)
sitedata_to_sf <- function(x, ..., shape = c("long", "wide")) {
  if (NCOL(x$coord) < 2L) {
    abort("An sf object needs two coordinates for each site.",
          "Add them with `as_sitedata(x, coord)`.")
  }
  frame <- if (check_choice(shape, c("long", "wide")) == "long") as.data.frame(x) else
    list2DF(c(site_frame(x), stats::setNames(matrix_columns(t(x$values)), format_time(x$time))))
  sf::st_as_sf(frame, coords = colnames(x$coord), crs = sitedata_crs(x))
}
