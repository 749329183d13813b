set.seed(21)
field <- gev_sample(80, 6)
terrain <- data.frame(height = runif(6), coast = factor(c("no", "yes")))
decades <- cbind(decade = (1:80 - 40) / 10)
joint <- fitmaxstab(field$y, field$coord, loc.form = ~ east + height + coast, scale.form = ~ east,
                    marg.cov = terrain, temp.cov = decades, temp.form.loc = ~ decade,
                    link = c(scale = "log"))
plane <- fitmaxstab(field$y, field$coord, loc.form = ~ east)
alone <- fitspatgev(field$y, field$coord, ~ east)
places <- data.frame(east = c(0.3, 0.6), north = 0.5, height = c(0.9, 0.1), coast = c("yes", "no"),
                     decade = 3)
joint_gev <- function(b) {
  b <- as.list(b)
  list(loc = b$locCoeff1 + b$locCoeff2 * places$east + b$locCoeff3 * places$height +
         b$locCoeff4 * c(1, 0) + b$tempCoeffLoc1 * 3,
       scale = exp(b$scaleCoeff1 + b$scaleCoeff2 * places$east), shape = b$shapeCoeff1)
}

# The value of `f` at a fit's estimates, and its error by the delta method.
delta <- function(fit, f) {
  slopes <- rbind(apply(diag(1e-6, length(coef(fit))), 1, function(e) {
    (f(coef(fit) + e) - f(coef(fit) - e)) / 2e-6
  }))
  data.frame(estimate = f(coef(fit)), std.err = sqrt(diag(slopes %*% vcov(fit) %*% t(slopes))))
}

test_that("levels and parameters at new places and times have the delta method's errors", {
  expect_equal(return_level(joint, 50, places)[c("estimate", "std.err")],
               delta(joint, function(b) do.call(qgev, c(0.98, joint_gev(b)))), tolerance = 1e-5)
  answer <- predict(joint, places)
  expect_equal(answer[c("scale", "scale.std.err")], delta(joint, function(b) joint_gev(b)$scale),
               tolerance = 1e-5, ignore_attr = TRUE)
  logged <- update(alone, link = c(loc = "log"), shapeCoeff1 = 0)
  expect_equal(return_level(logged, 10, cbind(east = 0.5))[c("estimate", "std.err")],
               delta(logged, function(b) qgev(0.9, exp(b[[1]] + b[[2]] / 2), b[[3]], 0)),
               tolerance = 1e-5)
})

test_that("a joint chance carries the errors of surfaces and dependence together", {
  both <- function(b) {
    z <- do.call(gev2frech, c(list(c(55, 55)), joint_gev(b)))
    1 - sum(exp(-1 / z)) + ppair(z[1], z[2], 0.3, brown_resnick(b[["range"]], b[["smooth"]]))
  }
  expect_equal(exceedance(joint, places, value = 55)[c("estimate", "std.err")], delta(joint, both),
               tolerance = 1e-4)
})

test_that("gauges bring their own covariates, wherever those came from", {
  gauges <- predict(joint)
  expect_equal(gauges, predict(joint, cbind(field$coord, terrain)))
  later <- predict(joint, data.frame(site = "s4", decade = 2))
  expect_equal(later$loc, gauges$loc[4] + 2 * coef(joint)[["tempCoeffLoc1"]])
  expect_equal(augment_of_fit(joint)$height, rep(terrain$height, each = 80))
  depth <- terrain$height
  expect_equal(predict(fitspatgev(field$y, loc.form = ~ depth))[, "loc"],
               predict(fitspatgev(field$y, terrain, ~ height))$loc, ignore_attr = TRUE)
  degrees <- cbind(lon = 8 + field$coord[, 1], lat = 47 + field$coord[, 2])
  planar <- fitmaxstab(field$y, degrees, loc.form = ~ x_km, lonlat = TRUE)
  expect_equal(predict(planar, degrees)[, "loc"],
               coef(planar)[["locCoeff1"]] + coef(planar)[["locCoeff2"]] * planar$coord[, 1])
})

test_that("a map holds the return levels of its cells", {
  heights <- matrix(c(0.9, 0.1, NA, 0), 2)
  surface <- drawn(map(joint, c(0.3, 0.6), c(0.5, 1), ret.per = 20,
                       list(height = heights, coast = "yes", decade = 3)))
  expected <- return_level(joint, 20, replace(places, "coast", "yes"))
  expect_equal(c(surface$z[, 1], surface$upper[, 1]), c(expected$estimate, expected$upper))
  expect_equal(is.na(surface$z), is.na(heights))
  expect_equal(map(alone, 0:1, 0:1, param = "loc", show = "none")$z[, 2], cumsum(coef(alone)[1:2]),
               ignore_attr = TRUE)
  given <- condmap(plane, "s1", 0:1, 0:1, ret.per1 = 50, ret.per2 = 4, show = "none")
  levels <- cbind(given$z[2, 1], return_level(plane, 50, 1)$estimate)
  expect_equal(exceedance(plane, cbind(1, 0), levels, given = 1)$estimate, 0.25, tolerance = 1e-5)
})

test_that("what is added to a map falls in place", {
  withr::local_pdf(NULL)
  corner <- function() c(grconvertX(0.2, to = "ndc"), grconvertY(0.7, to = "ndc"))
  map(plane, 0:4 / 4, 0:4 / 4)
  after <- corner()
  graphics::par(mar = c(4.1, 4.1, 4.1, 5.6))
  graphics::image(0:4 / 4, 0:4 / 4, diag(5), asp = 1)
  expect_equal(after, corner())
})

test_that("daily fits answer about the maxima of their blocks", {
  set.seed(22)
  z <- rmaxstab(3000, field$coord, brown_resnick(0.5, 1))
  days <- frech2gev(z / 50, 30 + 10 * field$coord[col(z), "east"], 8, 0.1)
  years <- rep(1:60, each = 50)
  censored <- fitmaxstab(days, field$coord, loc.form = ~ east, threshold = 0.9, block.size = 50,
                         block = years)
  steps <- fittwostep(days, field$coord, loc.form = ~ east, threshold = 0.9, block = years)
  for (fit in list(censored, steps)) {
    expect_equal(return_level(fit, 5, cbind(0, 0))[c("estimate", "std.err")],
                 delta(fit, function(b) qgev(0.8, b[[3]], b[[5]], b[[6]])), tolerance = 1e-5)
    either <- joint_return_level(fit, 1:2, 5, event = "any")$estimate
    gev <- predict(fit, 1:2)
    at <- gev2frech(c(either, either), gev[, "loc"], gev[, "scale"], gev[, "shape"])
    expect_equal(ppair(at[1], at[2], c(dist(field$coord[1:2, ])), fit), 0.8, tolerance = 1e-6)
    expect_lt(mean(outside_band(qq_margins(fit, plot = FALSE))), 0.2)
  }
  expect_equal(exceedance(censored, 1, value = return_level(censored, 5, 1)$estimate)$estimate,
               1 - 0.8^(1 / 50))
  here <- condmap(censored, c(0, 0), 0:1, 0:1, ret.per2 = 2, param = "period", show = "none")
  expect_equal(here$z[1, 1], 1 / (1 - sqrt(0.99)), tolerance = 1e-3)
  expect_warning(exceedance(censored, 1, value = 10), "threshold", class = "maxmix_warning_margins")
  expect_error(qqgev(censored), "block.size", class = "maxmix_error_margins")
})

test_that("a period that would not be in years says so", {
  monthly <- fitspatgev(rainsim)
  expect_warning(return_level(monthly, 10), "12 rows", class = "maxmix_warning_period")
  expect_silent(return_level(monthly, 10, per.year = 12))
  expect_silent(return_level(alone, 10))
})

test_that("questions that the surfaces cannot answer are refused, with the cause", {
  expect_error(predict(joint, places[-3]), "`height`", class = "maxmix_error_covariate")
  expect_error(predict(joint, replace(places, "coast", "lake")), "lake", class = "maxmix_error")
  expect_error(map(joint), "height, coast", class = "maxmix_error_covariate")
  expect_error(map(joint, 1:2, 1:2, list(height = 1:3)), "2 by 2", class = "maxmix_error")
  gap <- replace(places, "height", c(NA, 1))
  expect_equal(is.na(return_level(joint, 10, gap)$upper), c(TRUE, FALSE))
  expect_error(exceedance(joint, gap, value = 50), "place 1", class = "maxmix_error_covariate")
  expect_error(exceedance(alone, 1:2, value = 50), "dependence", class = "maxmix_error_model")
  expect_null(alone$ext.coeff)
  own <- fitmaxstab(field$y, field$coord, fit.marge = TRUE)
  expect_error(return_level(own, 10, cbind(9, 9)), "not gauges", class = "maxmix_error_margins")
  expect_error(map(own), "cannot be mapped", class = "maxmix_error_margins")
  dated <- update(alone, temp.cov = cbind(year = 1941:2020), temp.form.loc = ~ year)
  expect_warning(return_level(dated), "year", class = "maxmix_warning_covariate")
  expect_true(all(is.na(return_level(update(plane, control = list(std.err = FALSE)))$lower)))
})

test_that("a trend is taken out before the margins are checked", {
  rising <- fitspatgev(field$y + 20 * c(decades), field$coord, ~ east, temp.cov = decades,
                       temp.form.loc = ~ decade)
  table <- drawn(plot(rising, sites = 2))
  b <- coef(rising)
  expect_equal(table$observed, sort(log(gev2frech(
    field$y[, 2] + (20 - b[[5]]) * c(decades), b[[1]] + b[[2]] * field$coord[2, 1], b[[3]], b[[4]]
  ))))
  expect_equal(drawn(qqgev(joint))$scale[, "model"], predict(joint)$scale, ignore_attr = TRUE)
})

test_that("surfaces predict on a grid of covariates, and keep its form", {
  skip_if_not_installed("stars")
  grid <- stars::st_as_stars(list(height = matrix(c(1:5 / 5, NA), 3)),
                             dimensions = stars::st_dimensions(x = 1:3 / 4, y = 1:2 / 4))
  fit <- update(plane, loc.form = ~ east + height, marg.cov = terrain)
  answer <- predict(fit, grid, ret.per = 10)
  expect_s3_class(answer, "stars")
  cells <- stats::setNames(as.data.frame(grid), c("east", "north", "height"))
  expect_equal(c(answer$Q10), predict(fit, cells, ret.per = 10)$Q10)
  skip_if_not_installed("terra")
  raster <- terra::rast(nrows = 1, ncols = 2, xmin = 0, xmax = 1, ymin = 0, ymax = 1, crs = "",
                        vals = c(0.2, 0.4), names = "height")
  expect_equal(c(predict(fit, raster)$loc),
               predict(fit, data.frame(east = c(0.25, 0.75), height = c(0.2, 0.4)))$loc)
})

test_that("an interval is Student's for even influences, and reaches further towards a skew", {
  reach <- function(u) {
    directions <- list(shares = cbind(u / sqrt(sum(u^2))), df = length(u) - 1)
    unname(as.matrix(interval(single_quantity(identity, cbind(c(1, -1)), directions))[3:4]))
  }
  expect_equal(reach(rep(c(-1, 1), 10))[1, ], qt(c(0.025, 0.975), 19))
  # The mean of exponential values, whose Student interval often lies too low.
  set.seed(23)
  misses <- replicate(2000, {
    x <- rexp(20)
    sign(mean(x) + reach(x - mean(x))[1, ] * sd(x) / sqrt(20) - 1) == c(1, -1)
  })
  expect_lt(mean(misses[2, ]), 0.06)
  expect_lt(abs(mean(colSums(misses)) - 0.05), 0.02)
  skewed <- reach(c(9, rep(-1, 9)))
  expect_equal(skewed[1, ], -rev(skewed[2, ]))
})
