# One record, written in every way that it can be, has one set of maxima.

# Values at three sites, with the year and month in which each row belongs.
random_record <- function(rows, year, month) {
  values <- matrix(round(stats::rexp(3 * rows, 0.1), 1), rows, dimnames = list(NULL, letters[1:3]))
  maxima <- apply(values, 2L, tapply, 12 * year + month, max)
  list(values = values, maxima = unname(maxima),
       months = month_start(as.numeric(rownames(maxima)) - 1))
}

expect_maxima <- function(x, record, label) {
  maxima <- suppressMessages(block_maxima(x, "month", max.missing = 1))
  testthat::expect_equal(unname(maxima$values), record$maxima, label = label, tolerance = 1e-6)
  testthat::expect_equal(maxima$time, record$months, label = label)
}

# `stamps` has a column, or several, for the time; a list gives each site its own.
table_files <- function(record, stamps, layout, envir = parent.frame()) {
  own <- function(j) if (is.data.frame(stamps)) stamps else stamps[[j]]
  long <- do.call(rbind, lapply(1:3, function(j) {
    data.frame(station = letters[j], own(j), rain = record$values[, j])
  }))
  tables <- switch(
    layout, wide = list(data.frame(stamps, record$values)), long = list(long[order(long[[1L]]), ]),
    by_site = split(long, long$station),
    by_period = split(long, rep(seq_len(nrow(record$values)) > nrow(record$values) / 2, 3L))
  )
  vapply(tables, function(table) {
    path <- withr::local_tempfile(fileext = ".csv", .local_envir = envir)
    utils::write.csv(table, path, row.names = FALSE)
    path
  }, "")
}

offset_text <- function(time) sub("(..)$", ":\\1", format(time, "%FT%T%z"))
zones <- c("UTC", "Australia/Brisbane", "Asia/Kolkata", "America/St_Johns", "Europe/Paris",
           "Pacific/Auckland", "America/Los_Angeles")

test_that("a daily table keeps its dates in any layout, zone and hour of reading", {
  withr::local_seed(11)
  days <- as.Date("1999-12-01") + 0:139
  record <- random_record(140L, as.numeric(format(days, "%Y")), as.numeric(format(days, "%m")))
  read_at <- function() {
    hours <- sample(c(0:1, 4:23), 1L) + c(0, 0.5)[1 + (days > "2000-02-10")]
    clock <- sprintf("%s %02d:%02d", days, floor(hours), 60 * hours %% 1)
    data.frame(date = offset_text(as.POSIXct(clock, sample(zones, 1L))))
  }
  for (layout in c("wide", "long", "by_site", "by_period")) {
    forms <- list(
      offset = read_at(), ordinal = data.frame(date = format(days, "%Y-%j")),
      packed = data.frame(date = format(days, "%Y%j")),
      ending = data.frame(date = paste(days, "24:00")),
      yday = data.frame(year = format(days, "%Y"), doy = as.numeric(format(days, "%j"))),
      own_hours = if (layout != "wide") replicate(3L, read_at(), FALSE)
    )
    for (form in names(Filter(length, forms))) {
      x <- suppressMessages(read_sites(table_files(record, forms[[form]], layout)))
      expect_maxima(x, record, paste(layout, form))
      expect_equal(local_date(x$time), days, label = paste(layout, form))
    }
  }
})

test_that("hours keep their instants and local months, through changes of the clocks", {
  withr::local_seed(12)
  for (zone in zones) {
    time <- as.POSIXct("2001-02-27", zone) + 3 * 3600 * 0:399
    record <- random_record(400L, 2001, as.numeric(format(time, "%m")))
    layout <- sample(c("wide", "long", "by_site"), 1L)
    x <- read_sites(table_files(record, data.frame(time = offset_text(time)), layout))
    expect_maxima(x, record, zone)
    expect_equal(as.numeric(x$time), as.numeric(time))
  }
  record <- random_record(48L, rep(1990:1991, each = 24L), rep(c(12, 1), each = 24L))
  record$values[24L, ] <- record$maxima[1L, ] <- 900
  ending <- data.frame(date = rep(c("1990-12-31", "1991-01-01"), each = 24L), hour = 1:24)
  x <- read_sites(table_files(record, ending, "wide"))
  expect_maxima(x, record, "hours 1 to 24")
  expect_equal(block_maxima(x, "day", max.missing = 0)$values[[1L]], 900)
})

test_that("NetCDF gives the same maxima in any calendar, zone, precision and place for its times", {
  skip_if_not_installed("ncdf4")
  withr::local_seed(13)
  here <- environment()
  calendars <- list(standard = c(31, 31, 29), noleap = c(31, 31, 28), all_leap = c(31, 31, 29),
                    `360_day` = c(30, 30, 30), julian = c(31, 31, 29))
  for (case in 1:40) {
    calendar <- names(calendars)[case %% 5L + 1L]
    per_day <- sample(c(1, 1, 8, 24), 1L)
    size <- calendars[[calendar]] * per_day
    record <- random_record(sum(size), rep(c(2003, 2004, 2004), size), rep(c(12, 1, 2), size))
    start <- (seq_len(sum(size)) - 1) / per_day
    bounded <- stats::runif(1L) < 0.5
    # An interval may open before its day, and be stamped after it.
    if (bounded) start <- start + sample(c(-0.375, 0, 0.25), 1L) / per_day
    stamps <- start + sample(c(0, 0.5, if (bounded) 1), 1L) / per_day
    unit <- sample(c(days = 1, hours = 24, minutes = 1440), 1L)
    units <- paste(names(unit), "since 2003-12-01 00:00:00", sample(c("", "+10:00", "-3:30"), 1L))
    rows <- split(seq_along(start), seq_along(start) > sample(c(0, 1, 40), 1L))
    auxiliary <- stats::runif(1L) < 0.5
    files <- vapply(rev(rows), function(rows) {
      local_series(record$values[rows, , drop = FALSE], stamps[rows] * unit, units, calendar,
                   if (bounded) rbind(start[rows], start[rows] + 1 / per_day) * unit, auxiliary,
                   envir = here)
    }, "")
    x <- suppressMessages(read_netcdf(files, "v"))
    expect_maxima(x, record, paste("case", case))
    expect_false(anyNA(block_maxima(x, "month", max.missing = 0)$values))
  }
})

test_that("series and rasters keep their times", {
  for (package in c("xts", "terra")) skip_if_not_installed(package)
  withr::local_seed(14)
  months <- seq(as.Date("2000-11-01"), by = "month", length.out = 5L)
  record <- random_record(5L, c(2000, 2000, 2001, 2001, 2001), c(11, 12, 1:3))
  raster <- terra::rast(nrows = 1, ncols = 3, nlyrs = 5, vals = c(t(record$values)))
  named <- stats::setNames(raster, format(months, "X%Y.%m.%d"))
  terra::time(raster, tstep = "yearmonths") <- months
  forms <- list(zoo::zoo(record$values, months), zoo::zoo(record$values, zoo::as.yearmon(months)),
                xts::xts(record$values, as.POSIXct(format(months), "Asia/Tokyo")), raster, named,
                data.frame(date = zoo::as.yearmon(months), record$values))
  for (x in forms) expect_maxima(x, record, class(x)[1L])
  expect_equal(prepare_sites(xts::xts(record$values, months), cbind(1:3))$time, months)
})

test_that("a block is judged by the time that it covers, whatever the step", {
  start <- as.POSIXct("2001-01-01", "UTC")
  time <- c(start + 3600 * 0:743, start + 31 * 86400 + 600 * 0:(144 * 59 - 1))
  x <- as_sitedata(cbind(a = seq_along(time)), time = time)
  expect_message(maxima <- block_maxima(x, "month", max.missing = 0), "step of `x` varies")
  expect_equal(maxima$values[, 1L], 744 + c(0, 28, 59) * 144)
  holed <- suppressMessages(block_maxima(x[-c(100:200, 1000:1500), ], "month"))
  expect_equal(is.na(holed$values[, 1L]), c(TRUE, TRUE, FALSE))
  hourly <- as_sitedata(cbind(b = 1:2160), time = start + 3600 * 0:2159)
  both <- suppressMessages(block_maxima(cbind(x, hourly), "month", max.missing = 0))
  expect_equal(both$values[, "b"], 24 * c(31, 59, 90))
})

test_that("a wide table of gauges that are read at different hours has a row a day", {
  x <- read_rows("time,a,b", paste0("1990-01-0", rep(1:3, each = 2L), c(" 07:00,1,", " 09:00,,2")))
  expect_equal(x$values, cbind(a = rep(1, 3L), b = 2))
  expect_equal(x$time, as.Date("1990-01-01") + 0:2)
  annual <- suppressMessages(read_rows("year,doy,a", "1990,200,5", "1991,31,6"))
  expect_equal(annual$time, 1990:1991)
  expect_error(read_rows("year,doy,a", "1990,365,5", "1990,366,6"), "line 3.*not in the calendar")
})

test_that("units are converted wherever they are stated", {
  inches <- cbind(a = c(25.4, 50.8), b = c(25.4, 50.8))
  rows <- c("2001,25.4,1", "2002,50.8,2")
  expect_message(x <- read_rows("year,a,b", ",mm,in", rows), "\"in\" became \"mm\"")
  expect_equal(x[c("values", "units")], list(values = inches, units = "mm"))
  expect_equal(suppressMessages(read_rows("year,a (mm),b (in)", rows))$values[[4L]], 50.8)
  expect_equal(read_rows("year,Gary (IN),Erie (PA)", rows)$values[[4L]], 2)
  expect_warning(read_rows("year,a,b", ",mm,K", rows), "cannot be converted")
  expect_equal(suppressMessages(as_sitedata(x, units = "cm"))$values, inches / 10)
  skip_if_not_installed("units")
  pairs <- list(c("degF", "degC"), c("K", "degF"), c("knot", "m s-1"), c("mi/h", "km/h"),
                c("ft^3/s", "m3 s-1"), c("mm/day", "mm h-1"), c("kPa", "mbar"), c("rad", "degree"))
  for (pair in pairs) {
    given <- units::set_units(c(-3, 41), pair[1L], mode = "standard")
    known <- units::set_units(given, pair[2L], mode = "standard")
    expect_equal(converted(c(-3, 41), pair[1L], pair[2L]), as.numeric(known), label = pair[1L])
    x <- suppressMessages(as_sitedata(data.frame(year = 1:2, a = known, b = given)))
    expect_equal(x$values[, "b"], as.numeric(known), label = pair[1L])
  }
})

test_that("longitudes are unbroken across either seam, and stay as given elsewhere", {
  withr::local_seed(15)
  for (case in 1:50) {
    east <- sample(c(0, 180, 261), 1L) + stats::runif(6L, -20, 20)
    given <- east %% 360 - 360 * (east %% 360 > 180 & stats::runif(6L) < sample(0:2 / 2, 1L))
    lon <- unbroken_degrees(cbind(given, 0))[, 1L]
    expect_equal(lon - lon[1L], east - east[1L])
    expect_identical(lon[1L], given[1L])
    expect_equal(near_longitudes(east + 360 * sample(-1:1, 6L, TRUE), lon), lon)
  }
})

test_that("a fit and its answers do not depend on the convention of longitude", {
  values <- rainsim$values[, 1:8]
  east <- c(-3.5, -2, -1.2, -0.3, 0.4, 1.5, 2.2, 3)
  lat <- c(50, 52, 51, 53, 50.5, 52.5, 51.5, 53.5)
  levels <- function(lon, at, covariables = NULL, data = as_sitedata(values, cbind(lon, lat))) {
    fit <- fitspatgev(data, covariables, loc.form = ~lon, scale.form = ~1, shape.form = ~1)
    return_level(fit, 100, newdata = data.frame(lon = at, lat = 51))$estimate
  }
  known <- levels(east, c(-1, 1))
  for (middle in c(0, 180, 261)) {
    lon <- (east + middle) %% 360
    at <- (c(-1, 1) + middle) %% 360
    signed <- function(x) x - 360 * (x > 180)
    expect_equal(levels(lon, signed(at)), known, tolerance = 1e-6)
    expect_equal(levels(signed(lon), at, cbind(lon = signed(lon))), known, tolerance = 1e-6)
    expect_equal(levels(lon, c(-1, 1), cbind(lon = east)), known, tolerance = 1e-6)
  }
  expect_equal(levels(NULL, c(-100, -98), cbind(lon = east + 261), values), known, tolerance = 1e-6)
  gauge <- fitmaxstab(as_sitedata(values, cbind(lon = east + 261, lat)), cov.mod = brown_resnick(),
                      margins = "gev")
  expect_equal(return_level(gauge, 10, data.frame(lon = -102.5, lat = 50))$estimate,
               return_level(gauge, 10)$estimate[1L])
})
