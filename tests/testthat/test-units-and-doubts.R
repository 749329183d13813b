set.seed(50)
field <- gev_sample(60, 6)

test_that("a year has as many rows as the record's dates say", {
  days <- seq(as.Date("1990-03-10"), as.Date("2010-08-01"), by = "day")
  months <- seq(as.Date("1990-03-01"), by = "month", length.out = 100)
  in_months <- function(time, chosen) time[as.integer(format(time, "%m")) %in% chosen]
  cases <- list(
    list(days, 365.25), list(in_months(days, 4:9), 183), list(in_months(days, c(12, 1, 2)), 90.25),
    list(months, 12), list(in_months(months, 4:9), 6), list(months[-c(20, 45)], 12),
    list(months[1:14], 12), list(seq(months[1], by = "year", length.out = 30)[-(5:9)], 1),
    list(seq(months[1], by = "5 years", length.out = 12), 0.2),
    list(as.POSIXct("2020-06-01", "UTC") + 3600 * 1:500, 24 * 365.25)
  )
  for (case in cases) {
    expect_equal(rows_per_year(list(time = case[[1L]])), case[[2L]], tolerance = 2e-3)
  }
})

test_that("`years` is taken wherever a period is, and a period that is not in years warns", {
  fit <- fitmaxstab(rainsim[, 1:8], loc.form = ~1)
  same <- function(f, arg, ...) {
    in_rows <- stats::setNames(list(20), arg)
    expect_equal(f(fit, ..., years = 20), do.call(f, c(list(fit, ..., per.year = 12), in_rows)))
    expect_warning(do.call(f, c(list(fit, ...), in_rows)), "years", class = "maxmix_warning_period")
    expect_error(do.call(f, c(list(fit, ..., years = 20), in_rows)), "both given")
  }
  same(return_level, "period", newdata = 1)
  same(predict, "ret.per", newdata = 1)
  same(exceedance, "period", sites = 1:2)
  same(joint_return_level, "period", sites = 1:2)
  same(map, "ret.per", x = 1:2, y = 1:2, show = "none")
  same(condmap, "ret.per1", fix.coord = c(50, 50), x = 1:2, y = 1:2, show = "none")
  undated <- fitmaxstab(field$y, field$coord, margins = "gev")
  expect_error(return_level(undated, years = 10), "per.year", class = "maxmix_error")
  expect_equal(return_level(undated, years = 10, per.year = 2)$estimate,
               return_level(undated, 20)$estimate)
  annual <- update(undated, data = as_sitedata(field$y, field$coord, time = 1951:2010))
  expect_message(return_level(annual, years = 10), "taken as years")
})

test_that("places that come with a fit are in degrees if its own were", {
  degrees <- cbind(lon = 5 + field$coord[, 1], lat = 52 + field$coord[, 2])
  fit <- fitmaxstab(field$y, degrees, lonlat = TRUE, loc.form = ~lon)
  draw <- function(f, coord, ...) unname(with_seed(1, f(5, coord, fit, ...)))
  expected <- with_seed(1, unname(rmaxstab(5, fit$coord, fit$process)))
  for (f in list(rmaxstab, rmaxmix, rspacetime)) {
    expect_equal(draw(f, degrees), expected)
    expect_equal(draw(f, fit$coord), expected)
    expect_equal(draw(f, unname(fit$coord), lonlat = FALSE), expected)
  }
  expect_error(draw(rmaxstab, unname(fit$coord)), "degrees", class = "maxmix_error")
  expect_equal(return_level(fit, 10, fit$coord)$estimate, return_level(fit, 10)$estimate)
  expect_equal(fmadogram(field$y, degrees, fit, plot = FALSE)[, "dist"], c(dist(fit$coord)))
  expect_equal(fitls(field$y, degrees, fit, warn = FALSE)$coord, fit$coord)
})

test_that("a trend or a common shape leaves each site its own location and scale", {
  set.seed(1)
  time <- cbind(t = seq(-1, 1, length.out = 60))
  loc <- seq(20, 60, length.out = 6)
  y <- frech2gev(field$z, loc[col(field$z)] + 3 * time[row(field$z)], 2, 0.1)
  fit <- function(...) fitmaxstab(y, field$coord, margins = "gev", ...)
  trend <- fit(temp.cov = time, temp.form.loc = ~t)
  common <- fit(shape.form = ~1, temp.cov = time, temp.form.loc = ~t)
  for (own in list(trend, common)) {
    expect_equal(unname(predict(own)[, "loc"]), loc, tolerance = 0.03)
    expect_equal(coef(own)[["tempCoeffLoc1"]], 3, tolerance = 0.3)
  }
  expect_length(unique(predict(trend)[, "shape"]), 6L)
  expect_length(unique(predict(common)[, "shape"]), 1L)
  expect_output(print(common), "Scale: +scale<site>\nShape: +shapeCoeff1")
  expect_no_warning(return_level(common, 50, data.frame(site = 1:6, t = 10)))
})

test_that("a level that is at odds with a site's record names the site", {
  doubt <- function(fit, pattern, ...) {
    expect_warning(return_level(fit, ...), pattern, class = "maxmix_warning_level")
  }
  fit <- function(y, ...) suppressWarnings(fitmaxstab(y, field$coord, ...))
  expect_no_warning(return_level(fit(field$y, margins = "gev"), c(2, 100, 1000)))
  spoilt <- replace(field$y, cbind(1, 3), 900)
  said <- doubt(fit(spoilt, margins = "gev"), "above the rest at s3,", 100)
  expect_equal(said$places, list(outlier = "s3"))
  pooled <- fit(field$y, loc.form = ~1)
  apart <- update(pooled, data = sweep(field$y, 2L, c(1, 1, 1, 1, 3, 0.2), `*`), warn = FALSE,
                  locCoeff1 = 35, scaleCoeff1 = 8, shapeCoeff1 = 0)
  doubt(apart, "above the record at s6. .*too often at s5", 100)
  sloping <- fit(field$y, loc.form = ~east)
  doubt(sloping, "negative at place 2", 10, cbind(east = c(0, -30), north = 0))
  doubt(sloping, "above the record at place 1", 10, cbind(east = 100, north = 0))
})

test_that("copies of a record are named, with gaps or in other units too", {
  copied <- function(copy, fitter = fitmaxstab, ...) {
    y <- field$y
    y[, 5] <- copy
    expect_warning(fitter(y, field$coord, ...), "duplicates.*s2 with s5")
  }
  copied(field$y[, 2], margins = "gev")
  copied(replace(field$y[, 2], c(3, 9, 20), c(NA, NA, 31)), margins = "empirical")
  copied(field$y[, 2] / 25.4, fitls)
  copied(field$y[, 2], fitspatgev)
  close <- rmaxstab(60, field$coord, smith(cov = 400))
  expect_length(grep("duplicates", fitmaxstab(close, field$coord, warn = FALSE)$notes), 0L)
})

test_that("a station table's own kilometres are covariates, and no projection stands for them", {
  stations <- data.frame(id = rownames(field$coord), lon = 5 + field$coord[, 1L],
                         lat = 52 + field$coord[, 2L], x_km = 150 + 68 * field$coord[, 1L],
                         y_km = 450 + 111 * field$coord[, 2L])
  fit <- fitmaxstab(as_sitedata(field$y, stations), loc.form = ~x_km, warn = FALSE)
  at_gauge <- return_level(fit, 10, "s2")$estimate
  expect_equal(return_level(fit, 10, stations[2L, -1L])$estimate, at_gauge)
  expect_equal(return_level(fit, 10, stations[2L, 4:5])$estimate, at_gauge)
  expect_error(return_level(fit, 10, stations[2L, 2:3]), "x_km", class = "maxmix_error")
})

test_that("a covariate of time under another name is not taken for zero in silence", {
  fit <- fitmaxstab(field$y, field$coord, margins = "gev", temp.form.loc = ~decade, warn = FALSE,
                    temp.cov = data.frame(decade = (1:60 - 30) / 10), shape.form = ~1)
  expect_warning(return_level(fit, 10, data.frame(site = "s1", year = 2050)), "year plays no part")
  expect_no_warning(return_level(fit, 10, data.frame(site = "s1", decade = 2)))
})
