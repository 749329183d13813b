# The largest gap, in standard errors, between ppair() and the share of pairs below some levels, at
# lags in space, in time and in both. Series are pooled over time, and the errors come from their
# spread, since Schlather's process is not ergodic.
worst_series_gap <- function(model, coord, time = 1:12, series = 400L, lags = c(0, 1, 3)) {
  cases <- expand.grid(from = 1:2, to = c(1:3, nrow(coord)), lag = lags, level = c(0.8, 3))
  first <- lapply(cases$lag, function(lag) which((time + lag) %in% time))
  second <- Map(function(rows, lag) match(time[rows] + lag, time), first, cases$lag)
  shares <- replicate(series, {
    z <- rspacetime(coord = coord, model = model, time = time)
    mapply(function(first, second, from, to, level) {
      mean(z[first, from] <= level & z[second, to] <= 1.5)
    }, first, second, cases$from, cases$to, cases$level)
  })
  p <- ppair(cases$level, 1.5, coord[cases$to, , drop = FALSE] - coord[cases$from, , drop = FALSE],
             model, lag = cases$lag)
  max(abs(rowMeans(shares) - p) / apply(shares, 1L, sd) * sqrt(series))
}

square <- as.matrix(expand.grid(x = 0:2, y = 0:1)) + 0

test_that("series follow ppair() in space, in time and in both, for every model", {
  set.seed(1)
  models <- list(
    spacetime(brown_resnick(1.5, 1.5), 2.5, 1),
    spacetime(brown_resnick(2, 1, nugget = 0.2, angle = 1, ratio = 0.4), 2, 1.7),
    spacetime(smith(1, 0.4, 2), 1.5),
    spacetime(schlather(2, 1.5), 3, 1),
    spacetime(schlather(2, 1, "cauchy"), 2, 1.5, beta = 0.8),
    spacetime(extremal_t(3, 1, 3, nugget = 0.1), 4, 2),
    spacetime(teg(3, 1, 1.5), 4, 1, duration = 3.5),
    spacetime(teg(3, 1, 1.5), 4, 1, beta = 0.5, duration = 2),
    spacetime(gauss_copula(2, 1), 3, 1),
    max_ar(smith(cov = 1), 0.7, 1, 1),
    max_ar(brown_resnick(1.5, 1, nugget = 0.3), 0.6, -1, 0),
    max_ar(schlather(2, 1.5), 0.5, 0.63, 0.2),
    max_ar(teg(2, 1, 1.2), 0.8, 0, 0),
    inverted(spacetime(brown_resnick(3, 1), 4, 1)),
    maxmix(max_ar(smith(cov = 1), 0.7, 1, 0), spacetime(brown_resnick(3, 1), 4, 1), 0.5),
    maxmix(spacetime(smith(cov = 2), 3), gauss_copula(3, 1), 0.5),
    maxmix(extremal_t(3, 1, 2), spacetime(brown_resnick(3, 1), 4, 1), 0.5)
  )
  for (model in models) {
    expect_lt(worst_series_gap(model, square, series = 250L), 5, label = format(model))
  }
})

test_that("long series, drawn in a moving frame or by embedding, follow ppair()", {
  set.seed(2)
  models <- list(
    spacetime(brown_resnick(1.5, 1), 0.8, 1.5), spacetime(brown_resnick(1.5, 1), 3, 0.5),
    spacetime(schlather(2, 1), 3, 1), max_ar(smith(cov = 1), 0.5, 0.7, 0)
  )
  for (model in models) {
    gap <- worst_series_gap(model, square[c(1, 2, 5), ], 1:700, 50L, c(0, 1, 10))
    expect_lt(gap, 5, label = format(model))
  }
  gneiting <- spacetime(extremal_t(2, 1, 2), 3, 0.8, beta = 1)
  expect_lt(worst_series_gap(gneiting, square, 1:40, 100L), 5)
})

test_that("a lag is a difference of times, not of rows", {
  set.seed(3)
  time <- c(-3, -2, 1, 2, 5, 40, 41, 43)
  for (model in list(spacetime(brown_resnick(2, 1), 3, 1), spacetime(schlather(2, 1), 3, 1),
                     max_ar(smith(cov = 1), 0.8, 0.5, 0))) {
    expect_lt(worst_series_gap(model, square, time), 5, label = format(model))
  }
  far <- rspacetime(coord = square, model = spacetime(smith(cov = 1), 2), time = c(1, 2, 1e12))
  expect_true(all(far > 0 & is.finite(far)))
})

test_that("storms of a max-autoregression move along tau", {
  set.seed(4)
  z <- rspacetime(4000, 0.1 * (1:3), max_ar(brown_resnick(0.01, 1, nugget = 1), 0.6, tau = 0.1))
  carried <- function(from, to) mean(abs(z[-1L, to] / z[-4000L, from] - 0.6) < 1e-9)
  expect_equal(c(carried(1, 2), carried(2, 3)), c(0.6, 0.6), tolerance = 0.06)
  expect_identical(c(carried(2, 1), carried(2, 2)), c(0, 0))
})

test_that("a window keeps the margins of a max-autoregression, and cuts its memory", {
  set.seed(5)
  z <- rspacetime(40000, 0, max_ar(smith(cov = 1), 0.5, 0), method = "window", tolerance = 0.3)
  theta <- function(lag) 1 / mean(1 / pmax(head(z, -lag), tail(z, -lag)))
  expect_equal(mean(1 / z), 1, tolerance = 0.03)
  expect_equal(c(theta(1), theta(3)), c(1.5, 2), tolerance = 0.03)
})

test_that("a spatial part of a mixture is independent from one time to the next", {
  brief <- spacetime(smith(cov = 1), range.t = 0.01)
  for (model in list(maxmix(schlather(2, 1), brief, 0.4), maxmix(brief, gauss_copula(2, 1), 0.4),
                     maxmix(brief, extremal_t(2, 1, 3), 0.4))) {
    expect_equal(ppair(1, 2, c(0, 1), model, lag = 1), rep(exp(-1.5), 2))
    expect_equal(dpair(1, 2, c(0, 1), model, lag = -2), rep(exp(-1.5) / 4, 2))
  }
})

test_that("the constructors give the extremal coefficients of their formulas", {
  theta <- function(model, h, lag) dependence(model, h, lag = lag)$theta
  expect_equal(theta(spacetime(brown_resnick(2, 1.5), 3, 0.5), 1, 2),
               2 * pnorm(sqrt((0.5^1.5 + (2 / 3)^0.5) / 2)))
  rho <- 2^-1.5 * exp(-0.5 / 2^0.25)
  expect_equal(theta(spacetime(schlather(2, 1), 2, 1, beta = 0.5), 1, 2), 1 + sqrt((1 - rho) / 2))
  expect_equal(theta(max_ar(smith(cov = 1), 0.7, tau = c(1, 2)), cbind(2, 4), 2), 2 - 0.49)
})

test_that("a max-autoregression forgets its past, however few its degrees of freedom", {
  # The engine keeps delta^l above exp(-200 DoF), which is 5e-5 at the least DoF of a fit.
  for (DoF in c(0.05, 0.24, 3)) {
    model <- max_ar(extremal_t(2, 1, DoF), 0.2, tau = c(0, 0))
    expect_equal(dependence(model, 0, lag = c(1, 5, 61, 5000))$theta, 2 - 0.2^c(1, 5, 61, 5000),
                 tolerance = 5e-5)
    expect_equal(dpair(1, 2, 1, model, lag = 61), exp(-1.5) / 4, tolerance = 1e-4)
  }
})

test_that("models and requests that make no sense are refused by name", {
  expect_error(spacetime(brown_resnick(), cor = "gneiting"), "not valid")
  expect_error(spacetime(schlather(cor = "bessel"), beta = 0.5), "not valid")
  expect_error(spacetime(schlather(), cor = "separable", beta = 0.5), "`beta`")
  expect_error(spacetime(smith(), smooth.t = 1), "`smooth.t`")
  expect_error(spacetime(duration = 2), "`duration`")
  expect_error(spacetime(range.t = -1), "`range.t`", class = "maxmix_error_parameter")
  expect_error(spacetime(maxmix()), "Mix afterwards")
  expect_error(max_ar(spacetime()), "already")
  expect_error(max_ar(logistic()), "not defined")
  expect_error(max_ar(delta = 1), "`delta`")
  expect_error(max_ar(tau1 = 1, tau = c(1, 1)), "`tau1`")
  expect_identical(max_ar(smith(start = c(cov11 = 2)), start = c(delta = 0.2))$start,
                   c(delta = 0.2, cov11 = 2))
  model <- spacetime(schlather(1, 1), 1, 1)
  expect_error(rspacetime(3, square, model, time = c(1, 3, 2)), "increasing")
  expect_error(rspacetime(3, square, model, time = c(1, 2, 2)), "repeats 2")
  expect_error(rspacetime(2, square, model, time = c(1, 1.5)), "whole")
  expect_error(rspacetime(3, square, model, time = 1:2), "`n`")
  expect_error(rspacetime(3, square, model, tolerance = 0.1), "window")
  expect_error(rspacetime(2, square, model, time = c(1, 1e14)), class = "maxmix_error_memory")
})
