skip_if_not_installed("ncdf4")

# A file whose variable "v" is `fill(lon, lat, step)`, with its dimensions in the given `order`.
local_netcdf <- function(order = 1:3, lon = c(0, 90, 180, 270), time = 0:4, calendar = NA,
                         units = "days since 2000-02-27", type = "double", attributes = list(),
                         fill = function(lon, lat, step) lon + lat / 100 + 1000 * step,
                         envir = parent.frame(), ...) {
  path <- withr::local_tempfile(fileext = ".nc", .local_envir = envir)
  dims <- list(ncdf4::ncdim_def("a", "degrees_east", lon),
               ncdf4::ncdim_def("b", "degrees_north", c(30, 20, 10)),
               ncdf4::ncdim_def("c", units, as.double(time), unlim = order[3L] == 3L,
                                calendar = calendar))
  variable <- ncdf4::ncvar_def("v", "mm", dims[order], missval = NULL, prec = type)
  nc <- ncdf4::nc_create(path, variable, ...)
  at <- expand.grid(lon, c(30, 20, 10), seq_along(time))
  values <- array(fill(at[[1L]], at[[2L]], at[[3L]]), c(length(lon), 3L, length(time)))
  ncdf4::ncvar_put(nc, "v", aperm(values, order))
  for (name in names(attributes)) ncdf4::ncatt_put(nc, "v", name, attributes[[name]])
  ncdf4::nc_close(nc)
  path
}

test_that("values meet their places and times in any order of dimensions, and in any window", {
  for (order in list(1:3, c(2, 1, 3), c(3, 1, 2), c(1, 3, 2), 3:1, c(2, 3, 1))) {
    path <- local_netcdf(order, force_v4 = order[1L] == 2)
    x <- read_netcdf(path)
    expect_equal(x$values[3L, ], x$coord[, "lon"] + x$coord[, "lat"] / 100 + 3000)
    expect_equal(x$time, as.Date("2000-02-27") + 0:4)
    part <- read_netcdf(path, "v", c(-100, 15, 10, 35), from = "2000-02-29", to = "2000-03-01")
    expect_setequal(part$coord[, "lon"], c(-90, 0))
    expect_equal(part$values[2L, ], part$coord[, "lon"] %% 360 + part$coord[, "lat"] / 100 + 4000)
    expect_equal(dim(block_maxima(part, 2, cells = 2)), c(1L, 1L))
  }
})

test_that("a window is read without loading the rest", {
  path <- local_netcdf()
  withr::local_options(maxmix.max_cells = 10)
  expect_error(read_netcdf(path), class = "maxmix_error_limit")
  expect_equal(dim(read_netcdf(path, bbox = c(80, 15, 190, 25))), c(5L, 2L))
})

test_that("fill values and valid ranges apply before unpacking", {
  series <- function(stored, type, ...) {
    path <- local_netcdf(type = type, attributes = list(...), fill = function(x, y, t) stored[t])
    read_netcdf(path)$values[, 1L]
  }
  expect_equal(series(c(10, -5, -6, 301, -32767), "short", scale_factor = 0.5, add_offset = 100,
                      missing_value = c(-5L, -6L), valid_max = 300L), c(105, NA, NA, NA, NA))
  expect_equal(series(c(1, -99.9, NaN, 2, 3), "float", missing_value = -99.9), c(1, NA, NA, 2, 3))
  expect_equal(series(c(1, -2, 3, 4, 5), "short", `_Unsigned` = "true"), c(1, 65534, 3, 4, 5))
})

test_that("CF times follow their units and calendars", {
  times <- function(offset, units, calendar = "standard") {
    path <- local_netcdf(time = offset, units = units, calendar = calendar)
    format_time(suppressMessages(read_netcdf(path))$time)
  }
  expect_equal(times(0:1, "Hour since 2001-12-31T23:00:00Z"),
               c("2001-12-31 23:00", "2002-01-01 00:00"))
  local <- read_netcdf(local_netcdf(time = 30, units = "minutes since 1992-10-8 15:15:0.0 -6:00"))
  expect_equal(format(local$time, "%F %R %z"), "1992-10-08 15:45 -0600")
  # The first time of the NCEP/NCAR reanalysis, whose origin is a Julian date.
  expect_equal(times(17067072, "hours since 1-1-1 00:00:0.0"), "1948-01-01")
  expect_equal(times(1, "days since 1582-10-04"), "1582-10-15")
  expect_equal(times(0, "days since 1917-10-25", "julian"), "1917-11-07")
  expect_equal(times(0:1 + 0.5, "days since 2000-02-28", "noleap"), c("2000-02-28", "2000-03-01"))
  expect_equal(times(c(375, 405), "days since 2000-01-01", "360_day"),
               c("2001-01-01", "2001-02-01"))
  expect_equal(times(c(0.5, 13.5), "months since 1960-01-01"), c("1960-01-01", "1961-02-01"))
  expect_error(times(1, "fortnights since 1960-01-01"), "not understood")
})

test_that("block maxima follow a model's calendar", {
  lengths <- list(`360_day` = c(30, 30, 30), noleap = c(31, 28, 31), all_leap = c(31, 29, 31))
  for (calendar in names(lengths)) {
    path <- local_netcdf(time = seq_len(sum(lengths[[calendar]])) - 0.5, calendar = calendar,
                         units = "days since 2004-01-01", fill = function(x, y, step) step)
    maxima <- block_maxima(read_netcdf(path), "month", max.missing = 0)
    expect_equal(maxima$values[, 1L], cumsum(lengths[[calendar]]))
    expect_equal(maxima$time, as.Date(c("2004-01-01", "2004-02-01", "2004-03-01")))
  }
})

test_that("stations, further dimensions and time bounds are read", {
  path <- withr::local_tempfile(fileext = ".nc")
  count <- function(name, n) ncdf4::ncdim_def(name, "", seq_len(n), create_dimvar = FALSE)
  station <- count("station", 2L)
  time <- ncdf4::ncdim_def("time", "days since 2000-01-01", c(1, 2, 3))
  nc <- ncdf4::nc_create(path, list(
    ncdf4::ncvar_def("v", "", list(time, count("level", 2L), station)),
    ncdf4::ncvar_def("lon", "degrees_east", station),
    ncdf4::ncvar_def("lat", "degrees_north", station),
    ncdf4::ncvar_def("code", "", list(count("letters", 3L), station), prec = "char"),
    ncdf4::ncvar_def("edges", "", list(count("ends", 2L), time))
  ))
  content <- list(v = 1:12, lon = 5:6, lat = 50:51, code = c("007", "012"), edges = rbind(0:2, 1:3))
  for (name in names(content)) ncdf4::ncvar_put(nc, name, content[[name]])
  ncdf4::ncatt_put(nc, "time", "bounds", "edges")
  ncdf4::nc_close(nc)
  expect_error(read_netcdf(path), "slice = list(level = 1)", fixed = TRUE)
  x <- read_netcdf(path, slice = list(level = 2))
  expect_equal(x$values, cbind(`007` = 4:6, `012` = 10:12))
  expect_equal(x$coord["012", ], c(lon = 6, lat = 51))
  expect_equal(x$time, as.Date("2000-01-01") + 0:2)
})

test_that("truncated and damaged files are refused", {
  for (path in list(local_netcdf(), local_netcdf(3:1), local_netcdf(force_v4 = TRUE))) {
    expect_error(read_netcdf(local_file_of(utils::head(bytes_of(path), -4L))), "truncated")
  }
  expect_error(read_netcdf(local_file_of("date,a")), "not a NetCDF")
  expect_error(read_netcdf(path, "rain"), "such as \"v\"")
  expect_error(read_netcdf(path, bbox = c(1, 1, 2, 2)), "covers c(0, 10, 270, 30)", fixed = TRUE)
  expect_error(read_netcdf(path, from = 2010), "covers 2000-02-27")
  withr::local_seed(5)
  expect_survives_damage(bytes_of(local_netcdf()), read_netcdf, 60L)
})

test_that("real regular and curvilinear grids agree with ncdf4's arrays", {
  radar <- "Total_precipitation_surface_1_Hour_Accumulation"
  for (case in list(c("bcsd_obs_1999.nc", "pr"), c("test_stageiv_xyt.nc", radar))) {
    nc <- ncdf4::nc_open(real_path("raw", case[1L]))
    known <- ncdf4::ncvar_get(nc, case[2L])
    lon <- if (case[2L] == radar) ncdf4::ncvar_get(nc, "lon") else
      matrix(nc$dim$longitude$vals, nrow(known), ncol(known))
    ncdf4::nc_close(nc)
    x <- read_netcdf(real_path("raw", case[1L]), case[2L])
    at <- cbind(x$covariates$col, x$covariates$row)
    expect_equal(unname(x$values[7L, ]), known[cbind(at, 7L)])
    expect_equal(sum(x$values, na.rm = TRUE), sum(known, na.rm = TRUE))
    expect_equal(unname(x$coord[, "lon"]), lon[at])
    box <- c(-80, 34, -79, 35)
    inside <- abs(x$coord[, "lon"] + 79.5) <= 0.5 & abs(x$coord[, "lat"] - 34.5) <= 0.5
    expect_equal(read_netcdf(real_path("raw", case[1L]), case[2L], box), x[, inside])
  }
  expect_equal(read_netcdf(real_path("raw", "bcsd_obs_1999.nc"), "tas")$time,
               seq(as.Date("1999-01-01"), by = "month", length.out = 12L))
})

# A file of `variables`, each a list of its dimensions, units, values and further attributes.
local_described <- function(sizes, variables, envir = parent.frame(), ...) {
  path <- withr::local_tempfile(fileext = ".nc", .local_envir = envir)
  dims <- Map(function(name, n) ncdf4::ncdim_def(name, "", seq_len(n), create_dimvar = FALSE),
              names(sizes), sizes)
  nc <- ncdf4::nc_create(path, Map(function(name, v) {
    type <- v$type %||% if (is.character(v[[3L]])) "char" else "double"
    ncdf4::ncvar_def(name, v[[2L]], unname(dims[v[[1L]]]), missval = NULL, prec = type)
  }, names(variables), variables), ...)
  on.exit(ncdf4::nc_close(nc))
  for (name in names(variables)) {
    v <- variables[[name]]
    if (length(v[[3L]])) ncdf4::ncvar_put(nc, name, v[[3L]])
    for (key in setdiff(names(v), c("", "type"))) ncdf4::ncatt_put(nc, name, key, v[[key]])
  }
  path
}

test_that("WRF's files are read, one step to a file too", {
  wrf <- function(hours, lon = c(1, 2, 1, 2), envir = parent.frame()) {
    grid <- c("west_east", "south_north", "Time")
    n <- length(hours)
    local_described(c(west_east = 2, south_north = 2, Time = n, DateStrLen = 19), list(
      Times = list(c("DateStrLen", "Time"), "", sprintf("2001-01-01_%02d:00:00", hours)),
      XLONG = list(grid, "degree_east", rep_len(lon, 4 * n)),
      XLAT = list(grid, "degree_north", rep(c(5, 5, 6, 6), n)),
      T2 = list(grid, "K", 1:4 + rep(hours, each = 4L)), RAINNC = list(grid, "mm", numeric(4 * n))
    ), envir)
  }
  x <- read_netcdf(c(wrf(0), wrf(1:2)), "T2")
  expect_equal(x$time, as.POSIXct("2001-01-01", "UTC") + 3600 * 0:2)
  expect_equal(unname(x$coord), cbind(c(1, 2, 1, 2), c(5, 5, 6, 6)))
  expect_equal(unname(x$values), outer(0:2, 1:4, "+"))
  expect_warning(read_netcdf(wrf(0:1), "RAINNC"), "since the start of the run")
  expect_error(read_netcdf(wrf(0:1, 1:8), "T2"), "\"XLONG\" varies in time")
})

test_that("coordinates obey their units and attributes", {
  grid <- function(x, y, ..., envir = parent.frame()) {
    read_netcdf(local_described(c(i = 1, j = 1), list(
      v = list(c("i", "j"), "mm", 1, grid_mapping = "crs"), lon = c("i", x), lat = c("j", y),
      t = list(NULL, "day as %Y%m%d.%f", 20010203), ...
    ), envir), "v")
  }
  x <- grid(list("radian", 1), list("degrees_south", 3000, scale_factor = 0.01))
  expect_equal(x$coord[1L, ], c(lon = 180 / pi, lat = -30))
  expect_equal(x$time, as.Date("2001-02-03"))
  rotated <- grid(list("degrees", 1, standard_name = "grid_longitude"), list("degrees", 2))
  expect_false(rotated$lonlat)
  skip_if_not_installed("sf")
  x <- grid(list("km", 500), list("m", 5700000),
            crs = list(NULL, "", 0, crs_wkt = sf::st_crs(32631)$wkt))
  expect_equal(unname(x$coord[1L, ]), c(500, 5700))
  known <- sf::sf_project("EPSG:32631", "OGC:CRS84", cbind(500000, 5700000))
  expect_equal(c(sf::st_coordinates(sf::st_transform(sf::st_as_sf(x), 4326))), c(known))
})

test_that("what was never written is missing in every type, and flags are reported", {
  for (type in c("byte", "short", "integer", "float", "double")) {
    path <- local_described(c(time = 2), list(
      v = list("time", "mm", NULL, type = type, ancillary_variables = "q"),
      q = list("time", "", 0:1, flag_meanings = "good bad"), lon = list(NULL, "degrees_east", 4),
      lat = list(NULL, "degrees_north", 5), times = list("time", "days since 2001-01-01", 0:1)
    ))
    nc <- ncdf4::nc_open(path, write = TRUE)
    ncdf4::ncvar_put(nc, "v", 7, 1, 1)
    ncdf4::nc_close(nc)
    expect_message(x <- read_netcdf(path, "v"), "\"q\" were not applied")
    expect_equal(x$values[, 1L], c(7, NA), label = type)
  }
})

test_that("long intervals and coarse stamps find their own months and hours", {
  time <- function(stamps, bounds = NULL, units = "days since 2001-01-01") {
    path <- local_series(cbind(seq_along(stamps)), stamps, units, bounds = bounds, auxiliary = TRUE)
    format_time(read_netcdf(path, "v")$time)
  }
  expect_equal(time(c(31, 59), rbind(c(0, 31), c(31, 59)) - 0.625), c("2001-01-01", "2001-02-01"))
  expect_equal(time(c(182, 547), rbind(c(0, 365), c(365, 730))), c("2001-01-01", "2002-01-01"))
  expect_equal(time(1:2 + 0.5, rbind(0:1, 1:2) + 0.5), c("2001-01-02", "2001-01-03"))
  expect_equal(time(43830 + 0:2 / 24, units = "days since 1900-01-01"),
               paste0("2020-01-02 0", 0:2, ":00"))
  expect_error(time(1:2, rbind(0, 1:2)), "starts with an earlier one")
})
