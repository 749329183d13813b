test_that("the censored likelihood is Jeon's, with F^(1/M) and a nugget", {
  set.seed(1)
  x <- trend_sample(4, 2, days = 25)
  model <- brown_resnick(30, 1, nugget = 0.2)
  fit <- fitmaxstab(x$y, x$coord, model, ~east, threshold = 0.8, block.size = 25, locCoeff1 = 30,
                    locCoeff2 = 0.1, scaleCoeff1 = 8, shapeCoeff1 = 0.1)
  u <- fit$margins$levels
  expect_equal(colSums(x$y > rep(u, each = 100)), c(20, 20))
  daily <- function(y) {
    z <- gev2frech(y, 30 + 0.1 * x$coord[, 1], 8, 0.1)
    ppair(z[1], z[2], c(dist(x$coord)), model)^(1 / 25)
  }
  terms <- apply(x$y, 1, function(y) {
    step <- rep(0.01, 2)
    switch(1 + sum(y > u), daily(u), differences(daily, pmax(y, u), step)[y > u],
           differences(function(y) differences(daily, y, step)[1], y, step)[2])
  })
  expect_equal(fit$logLik, sum(log(terms)), tolerance = 1e-5)
})

test_that("daily data give the maxima's parameters, whatever lies below the threshold", {
  set.seed(2)
  x <- trend_sample(40, 10, brown_resnick(30, 1, nugget = 0.3), shape = -0.15, days = 92)
  fit <- function(y) {
    fitmaxstab(y, x$coord, brown_resnick(nugget = NA), ~east, threshold = 0.9, block.size = 92)
  }
  plain <- fit(x$y)
  expect_recovers(plain, c(range = 30, smooth = 1, nugget = 0.3, locCoeff1 = 30, locCoeff2 = 0.1,
                           scaleCoeff1 = 8, shapeCoeff1 = -0.15))
  low <- apply(x$y, 2, rank) < 3000
  expect_equal(coef(fit(replace(x$y, low, -50))), coef(plain))
  expect_output(print(plain), "Maxima of: +92 rows")
  below <- exp(-1 / maxmix:::frechet_data(plain))
  expect_lt(max(abs(quantile(below, c(0.1, 0.5, 0.95)) - c(0.1, 0.5, 0.95))), 0.02)
})

test_that("inverted and mixed days are recovered above a threshold", {
  set.seed(3)
  margins <- c(locCoeff1 = 30, locCoeff2 = 0.1, scaleCoeff1 = 8, shapeCoeff1 = 0.1)
  fit <- function(fitter, model, ...) {
    x <- trend_sample(40, 10, model, days = 92)
    fitter(x$y, x$coord, loc.form = ~east, threshold = 0.85, block.size = 92, ...)
  }
  expect_recovers(fit(fitinvmaxstab, inverted(brown_resnick(60, 1))), c(range = 60, margins))
  truth <- maxmix(brown_resnick(15, 1), brown_resnick(200, 1), 0.5)
  expect_recovers(fit(fitmaxmix, truth, smooth.x = 1, smooth.y = 1), c(a = 0.5, margins))
})

test_that("the path over thresholds is that of separate fits", {
  set.seed(4)
  x <- trend_sample(30, 6, days = 60)
  fits <- list(
    fitmaxstab(x$y, x$coord, loc.form = ~east, threshold = 0.9, block.size = 60, block = x$block),
    fitinvmaxstab(x$y, x$coord, margins = "gpd", threshold = 0.9),
    fittwostep(x$y, x$coord, loc.form = ~east, threshold = 0.9, block = x$block)
  )
  for (fit in fits) {
    path <- threshold_stability(fit, c(0.9, 0.8), level = 0.9)
    lower <- update(fit, threshold = 0.8)
    expect_equal(path$estimate, unname(c(coef(lower), coef(fit))))
    expect_equal(path$upper[path$threshold == 0.8], unname(confint(lower, level = 0.9)[, 2]))
  }
  expect_equal(range(threshold_stability(fits[[1]])$threshold), c(0.6, 0.975))
  withr::local_pdf(NULL)
  expect_equal(plot(path)$points$y, path$estimate)
  expect_equal(plot(path, "range")$points$x, c(0.8, 0.9))
  expect_error(plot(path, "sill"), "must name estimated parameters")
  expect_error(threshold_stability(fit, 90), "`thresholds` must")
  expect_error(threshold_stability(fit, "high"), "must be probabilities")
  expect_error(threshold_stability(fitspatgev(x$y, x$coord)), "can have a threshold")
  x$y <- x$y + 1
  expect_equal(threshold_stability(fit, c(0.8, 0.9), level = 0.9), path)
  skip_if_not_installed("ggplot2")
  expect_equal(ggplot2::autoplot(path, "smooth")$data$y, path$estimate[path$parameter == "smooth"])
})

test_that("a max-stable fit to inverted data weakens as the threshold rises", {
  set.seed(5)
  x <- trend_sample(3000, 8, inverted(brown_resnick(100, 1)))
  fit <- fitmaxstab(x$y, x$coord, smooth = 1, margins = "empirical")
  path <- threshold_stability(fit, c(0.5, 0.8, 0.97))
  expect_true(all(diff(path$estimate) < 0))
  expect_lt(path$upper[3], path$lower[1])
})

test_that("a threshold fit to North Carolina's summers matches the counts of hotter days", {
  heat <- real_data("north-carolina-tmax")
  summer <- substr(heat$date, 6, 7) %in% c("06", "07", "08")
  fit <- fitmaxstab(heat$values[summer, ], heat$coord, brown_resnick(nugget = NA), ~ 0 + site,
                    threshold = 0.95, block.size = 92, block = substr(heat$date[summer], 1, 4),
                    lonlat = TRUE)
  expect_identical(fit$convergence, "successful")
  expect_lt(confint(fit, "shapeCoeff1")[2], 0)
  gev <- maxmix:::gev_parameters(fit)
  daily <- pgev(t(fit$data), gev[, "loc"], gev[, "scale"], gev[1, "shape"])^(1 / 92)
  for (p in c(0.02, 0.005)) expect_lt(abs(mean(daily > 1 - p, na.rm = TRUE) / p - 1), 0.2)
})

test_that("the path names its units, and says where a fit is doubtful", {
  set.seed(6)
  x <- trend_sample(200, 4)
  fit <- fitmaxstab(x$y, x$coord / 100, smooth = 1, margins = "empirical", lonlat = TRUE)
  expect_warning(path <- threshold_stability(fit, c(0.5, 0.992)), "doubtful at threshold 0.992")
  expect_match(attr(path, "about")$labels[["range"]], "range (km)", fixed = TRUE)
  expect_error(threshold_stability(update(fit, range = 30)), "no estimated parameter")
})
