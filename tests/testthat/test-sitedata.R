three_gauges <- function(ids = c("007", "012", "031")) {
  days <- as.Date("2000-12-30") + 0:39
  values <- matrix(seq_len(120) / 2, 40L, dimnames = list(NULL, ids))
  values[1:4, 2L] <- NA
  gauges <- data.frame(id = ids, lon = c(150, 151, 149), lat = c(-33, -31, -30), elev = c(5, 50, 9))
  as_sitedata(values, gauges[3:1, ], days, units = "mm")
}

test_that("coordinates are matched by id, and rows are sorted by time", {
  x <- three_gauges()
  expect_equal(x$coord["031", ], c(lon = 149, lat = -30))
  expect_equal(x$covariates$elev, c(5, 50, 9))
  expect_true(x$lonlat)
  reversed <- as_sitedata(x$values[40:1, ], x$coord[3:1, ], format(rev(x$time)))
  expect_equal(reversed[c("values", "coord", "time")], x[c("values", "coord", "time")])
  expect_equal(as_sitedata(x$values, x$coord[, 2:1])$coord, x$coord)
  expect_false(as_sitedata(x$values, unname(x$coord))$lonlat)
})

test_that("objects that cannot be records are refused with the cause", {
  x <- three_gauges()
  expect_error(as_sitedata(x$values, unname(x$coord[1:2, ])), "2 rows", class = "maxmix_error")
  expect_error(as_sitedata(unname(x$values), x$coord[1:2, ]), "3 columns")
  expect_error(as_sitedata(x$values, x$coord[1:2, ]), "\"031\" is not among")
  expect_error(as_sitedata(x$values, time = rep(1, 40)), "repeated")
  expect_error(as_sitedata(x$values, time = 1:3), "one time per row")
  expect_error(as_sitedata(x$values, unname(x$coord[, 2:1]), lonlat = TRUE), "beyond 90")
  expect_error(as_sitedata(x$values, cord = 1), "Did you mean `coord`")
  expect_error(as_sitedata(cbind(a = 1, a = 2)), "repeated name")
  expect_error(as_sitedata(cbind(1, Inf)), "infinite")
  expect_error(as_sitedata("rain.csv"), "read_sites")
  expect_warning(as_sitedata(cbind(1, -9999)), "-9999")
})

test_that("subsets keep values, times, places and covariates together", {
  x <- three_gauges()
  january <- x["2001-01", c("031", "007")]
  expect_equal(january$time, as.Date("2001-01-01") + 0:30)
  expect_equal(january$values, x$values[3:33, c(3L, 1L)])
  expect_equal(january$covariates, data.frame(elev = c(9, 5)))
  expect_equal(january$coord, x$coord[c(3L, 1L), ])
  expect_equal(x["2001-01-01/2001-01", c(3, 1)], january)
  expect_equal(x[january$time, c(3, 1)], january)
  expect_equal(nrow(x["/2000", ]), 2L)
  expect_equal(nrow(x["2001-02/", ]), 7L)
  expect_equal(as_sitedata(1:5, time = 2001:2005)["2002/2003", ]$time, c(2002, 2003))
  hourly <- as_sitedata(1:48, time = as.POSIXct("2001-01-01", tz = "Asia/Tokyo") + 3600 * 0:47)
  expect_equal(hourly["2001-01-01 22:00/2001-01-02", ]$values[, 1L], 23:48)
  expect_error(x[, "7"], "no site \"7\"")
  expect_error(x[41, ], "1 to 40")
  expect_error(x["1990", ], "no times")
  expect_error(x["soon", ], "not a period")
  expect_error(x[1], "by time and by site")
})

test_that("records survive the trip through long and wide data frames", {
  x <- three_gauges()
  expect_equal(as_sitedata(as.data.frame(x), units = "mm"), x)
  expect_equal(as_sitedata(as.data.frame(x, shape = "wide"), site_frame(x), units = "mm"), x)
  expect_equal(as_sitedata(as.data.frame(x$values), time = x$time)$values, x$values)
  expect_equal(as_sitedata(as.data.frame(x$values))$time, 1:40)
})

test_that("print and summary describe the records", {
  x <- three_gauges()
  expect_output(print(x), "3 sites and 40 times.*2000-12-30 to 2001-02-07, every day.*3.33 %")
  expect_equal(as.list(summary(x)[2L, c("first", "n", "missing", "max")]),
               list(first = as.Date("2001-01-03"), n = 36L, missing = 0.1, max = 40))
})

test_that("the chart of gaps counts absent rows as missing", {
  share <- missing_shares(three_gauges()[-(11:15), ], most = 4L)$share
  expect_equal(share[, 2L], c(0.4, 0.5, 0, 0))
})

test_that("a site's name stays plain text", {
  ids <- c("{stop('x')} 100%s", "a\\b \"c\" <i>", "red\033[31m")
  x <- three_gauges(ids)
  expect_output(print(x), "{stop('x')} 100%s, a\\b \"c\" <i>, red\\033[31m", fixed = TRUE)
  expect_error(x[, "{1 + 1}"], "\"{1 + 1}\"", fixed = TRUE)
  expect_error(as_sitedata(x$values, x$coord[-1L, ]), ids[1L], fixed = TRUE)
  expect_equal(colnames(as_sitedata(as.data.frame(x))), ids)
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, {
    plot(x)
    plot(x, "gaps")
    plot(as_sitedata(array(1:50, c(5, 5, 2))), fun = mean)
  })
  expect_length(grep("} 100%s", readLines(file), fixed = TRUE, useBytes = TRUE), 2L)
})

test_that("sf objects keep their coordinate system, both ways", {
  skip_if_not_installed("sf")
  x <- three_gauges()
  for (shape in c("long", "wide")) {
    points <- sf::st_as_sf(x, shape = shape)
    fields <- c("values", "coord", "time", "lonlat", "covariates")
    expect_equal(as_sitedata(points)[fields], x[fields])
    projected <- as_sitedata(sf::st_transform(points, 32756))
    expect_false(projected$lonlat)
    expect_true(sf::st_crs(sf::st_as_sf(projected)) == sf::st_crs(32756))
    expect_equal(projected$spatial_class, "sf")
  }
  expect_equal(as_sitedata(x$values, points[3:1, "id"])$coord, x$coord)
  expect_true(as_sitedata(x$values, unname(x$coord), crs = 4326)$lonlat)
  expect_error(as_sitedata(x$values, x$coord, crs = "nonsense"), "`crs`")
})

test_that("stars and terra rasters put each value at its pixel's centre", {
  skip_if_not_installed("stars")
  skip_if_not_installed("terra")
  days <- as.Date("2001-01-01") + 0:1
  raster <- terra::rast(nrows = 2, ncols = 3, nlyrs = 2, xmin = 10, xmax = 13, ymin = 50, ymax = 52,
                        crs = "EPSG:4326")
  centre <- terra::xyFromCell(raster, 1:6)
  terra::values(raster) <- outer(centre[, 1L] + 100 * centre[, 2L], c(0, 1), "+")
  terra::time(raster) <- days
  cube <- stars::st_set_dimensions(stars::st_as_stars(raster), 3L, values = days, names = "time")
  for (x in list(as_sitedata(raster), as_sitedata(cube), as_sitedata(aperm(cube, c(3, 2, 1))))) {
    expect_equal(x$values[2L, ], x$coord[, "lon"] + 100 * x$coord[, "lat"] + 1)
    expect_equal(x$time, days)
    expect_true(sf::st_is_longlat(sf::st_crs(x$crs)))
  }
  lon <- outer(1:3, 1:2, function(i, j) i + j / 10)
  bent <- stars::st_as_stars(stars::st_as_stars(list(v = array(c(lon, lon + 1), c(3, 2, 2)))),
                             curvilinear = list(X1 = lon, X2 = 50 - lon))
  expect_equal(as_sitedata(bent)$coord[, "lon"], as_sitedata(bent)$values[1L, ])
  points <- sf::st_as_sf(three_gauges(), shape = "wide")
  series <- stars::st_as_stars(list(rain = matrix(1:6, 3L)), dimensions = stars::st_dimensions(
    site = sf::st_geometry(points), time = days
  ))
  expect_equal(unname(as_sitedata(series)$values), matrix(1:6, 2L, byrow = TRUE))
  expect_equal(as_sitedata(terra::vect(sf::st_as_sf(three_gauges())))$values, three_gauges()$values)
})

test_that("series, row names and an array's dimnames give the times and places", {
  months <- as.Date(c("1990-12-01", "1991-01-01"))
  expect_equal(as_sitedata(ts(cbind(a = 1:2, b = 3:4), c(1990, 12), frequency = 12))$time, months)
  expect_equal(as_sitedata(ts(c(5, 6), 1990))$time, 1990:1991)
  expect_equal(as_sitedata(rbind(`1991` = 1:2, `1990` = 3:4))$values[, 1L], c(3, 1))
  expect_equal(as_sitedata(data.frame(a = 1:2, row.names = format(months)))$time, months)
  expect_equal(as_sitedata(data.frame(a = 1:2000)[1990:1991, , drop = FALSE])$time, 1:2)
  expect_equal(colnames(as_sitedata(data.frame(x = 1:2, y = 3:4))), c("x", "y"))
  x <- as_sitedata(array(1:8, c(2, 2, 2), list(lon = 4:5, lat = 50:51, time = format(months))))
  expect_equal(x$time, months)
  expect_true(x$lonlat)
  expect_equal(x$values[, x$coord[, "lon"] == 5 & x$coord[, "lat"] == 50], c(2, 6))
})

test_that("values are replaced by time and site, or by a logical matrix", {
  x <- as_sitedata(cbind(a = c(1, 900, NA), b = 4:6), time = as.Date("1990-12-30") + 0:2)
  x[x$values > 500] <- NA
  x["1991", "b"] <- 0
  expect_equal(x$values, cbind(a = c(1, NA, NA), b = c(4, 5, 0)))
  maxima <- block_maxima(x, max.missing = 1)
  maxima[1, "a"] <- NA
  expect_equal(format(maxima$time_of_max[1L, ]), c(a = NA, b = "1990-12-31"))
  expect_error(x[2] <- NA, "by time and by site", class = "maxmix_error")
  expect_error(x[1, 1] <- "wet", "hold numbers", class = "maxmix_error")
})
