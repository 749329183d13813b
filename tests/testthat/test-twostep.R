daily_fit <- function(x, ...) fittwostep(x$y, x$coord, ..., loc.form = ~east, block = x$block)

test_that("the first step is the paper's equation 3, or its exact version", {
  set.seed(1)
  x <- trend_sample(30, 4, days = 50)
  x$y[sample(length(x$y), 100)] <- NA
  for (poisson in c(TRUE, FALSE)) {
    fit <- daily_fit(x, poisson = poisson, threshold = c(0.9, 0.9, 0.8, 0.95))
    u <- fit$margins$exceedances$levels[col(x$y)]
    expect_equal(colMeans(x$y <= u, na.rm = TRUE), c(0.9, 0.9, 0.8, 0.95), tolerance = 1e-3)
    first_step <- function(p) {
      rate <- function(y) (1 + p[4] * (y - p[1] - p[2] * x$coord[col(x$y), 1]) / p[3])^(-1 / p[4])
      top <- pmax(x$y, u)
      sum((x$y > u) * ((1 + p[4]) * log(rate(top)) - log(p[3])) -
            rate(if (poisson) u else top) / 50, na.rm = TRUE)
    }
    margins <- coef(fit)[3:6]
    expect_equal(fit$first.logLik, first_step(margins))
    expect_lt(max(abs(differences(first_step, margins) * fit$std.err[3:6])), 0.01)
  }
})

test_that("the second step is a pairwise fit to the maxima, with those margins", {
  set.seed(2)
  x <- trend_sample(40, 6, days = 100)
  fit <- daily_fit(x, threshold = 0.85)
  maxima <- unname(apply(x$y, 2, tapply, x$block, max))
  expect_equal(unname(fit$data), maxima)
  p <- coef(fit)
  known <- fitmaxstab(gev2frech(maxima, p[3] + p[4] * x$coord[col(maxima), 1], p[5], p[6]), x$coord)
  expect_equal(p[1:2], coef(known), tolerance = 1e-4)
  expect_equal(vcov(fit, margins = "known")[1:2, 1:2], vcov(known), tolerance = 1e-3)
  expect_output(print(fit), "3,600 values above the 0.85 quantile, in blocks of 100 rows")
})

test_that("the covariance is the paper's, with its triangular derivative", {
  set.seed(3)
  x <- trend_sample(40, 6, days = 40)
  # At this threshold some maxima are censored.
  for (fit in list(daily_fit(x, threshold = 0.7), daily_fit(x, inverted(brown_resnick())))) {
    a <- differences(function(p) score_at(fit, p)$gradient, coef(fit), 1e-4 * fit$std.err)
    expect_equal(a[3:6, 1:2], matrix(0, 4, 2))
    moves <- score_at(fit, rows = TRUE)$scores %*% t(solve(a))
    expect_lt(max(abs(vcov(fit) - crossprod(moves)) / tcrossprod(fit$std.err)), 1e-3)
  }
  expect_equal(fit$margins$levels, fit$margins$exceedances$levels)
})

test_that("the truth is recovered, more closely than from the maxima alone", {
  set.seed(4)
  x <- trend_sample(80, 10, days = 90)
  fit <- daily_fit(x)
  truth <- c(range = 30, smooth = 1, locCoeff1 = 30, locCoeff2 = 0.1, scaleCoeff1 = 8,
             shapeCoeff1 = 0.1)
  expect_recovers(fit, truth)
  joint <- fitmaxstab(fit$data, x$coord, loc.form = ~east)
  expect_true(all((fit$std.err < joint$std.err)[c("locCoeff2", "shapeCoeff1")]))
  expect_equal(sqrt(diag(vcov(fit, method = "simulation", nsim = 40))) / fit$std.err,
               truth / truth, tolerance = 0.3)
})

test_that("a mixture is fitted to the maxima, and its replicates keep model and margins", {
  set.seed(5)
  x <- trend_sample(300, 8, days = 20)
  truth <- maxmix(brown_resnick(15, 1), brown_resnick(200, 1), 0.5)
  days <- maxmix:::replicate_data(daily_fit(x, truth, threshold = 0.7))
  source <- daily_fit(x, maxmix(brown_resnick(smooth = 1), brown_resnick(smooth = 1)),
                      threshold = 0.7, warn = FALSE)
  expect_gte(source$logLik, daily_fit(x, smooth = 1, threshold = 0.7)$logLik - 1e-3)
  refit <- maxmix:::solve_problem(maxmix:::fit_problem(source, values = days))
  expect_recovers(refit, c(a = 0.5, range.x = 15, coef(source)[4:7]))
})

test_that("resampled blocks take their exceedances with them", {
  set.seed(6)
  x <- trend_sample(30, 5, days = 60)
  fit <- daily_fit(x)
  order <- sample(30)
  refit <- maxmix:::solve_problem(maxmix:::fit_problem(fit, rows = order))
  expect_equal(coef(refit), coef(fit), tolerance = 1e-4)
  expect_equal(refit$std.err, fit$std.err, tolerance = 1e-3)
})

test_that("declustering undoes the doubling of every day", {
  set.seed(7)
  x <- trend_sample(60, 6, days = 200)
  twice <- rep(seq_along(x$block), each = 2)
  doubled <- list(y = x$y[twice, ], coord = x$coord, block = x$block[twice])
  fit <- function(x, ...) daily_fit(x, threshold = 0.97, poisson = TRUE, ...)
  peaks <- fit(doubled, decluster = TRUE)
  expect_equal(coef(peaks), coef(fit(x, decluster = 1)), tolerance = 1e-4)
  expect_output(print(peaks), "cluster peaks")
  # Counting each twice raises the location by about scale * log(2).
  expect_gt(coef(fit(doubled))[["locCoeff1"]] - coef(peaks)[["locCoeff1"]], 5)

  days <- list(values = cbind(replace(numeric(40), c(2, 3, 5, 9, 20, 21), c(1, 3, 2, 4, 6, 5))),
               time = 1:40)
  found <- function(run) {
    sort(find_exceedances(c(days, list(block = rep(1:2, each = 20))), 0.5, run, NULL, FALSE)$y)
  }
  expect_equal(lapply(c(0, 1, 2, 4), found), list(1:6, 2:6, 3:6, 4:6))
})

test_that("a trend over blocks is recovered, whichever way it is given", {
  set.seed(8)
  x <- trend_sample(50, 6, days = 90)
  decade <- (1:50 - 25) / 10
  x$y <- x$y + 0.5 * decade[x$block]
  fit <- daily_fit(x, temp.cov = cbind(decade), temp.form.loc = ~decade)
  expect_recovers(fit, c(tempCoeffLoc1 = 0.5))
  by_day <- daily_fit(x, temp.cov = cbind(decade = decade[x$block]), temp.form.loc = ~decade)
  expect_equal(coef(by_day), coef(fit))
  expect_error(daily_fit(x, temp.cov = cbind(t = seq_along(x$block)), temp.form.loc = ~t),
               "constant within them")
})

test_that("dates give the blocks, and gaps remove maxima but not exceedances", {
  set.seed(9)
  time <- seq(as.Date("1981-01-01"), as.Date("2000-12-31"), by = "day")
  x <- trend_sample(21, 4, days = 365)
  y <- x$y[seq_along(time), ]
  y[1:200, 1] <- NA
  fit <- fittwostep(as_sitedata(y, x$coord, time = time), loc.form = ~east)
  expect_identical(dim(fit$data), c(20L, 4L))
  expect_identical(which(is.na(fit$data)), 1L)
  expect_equal(fit$margins$exceedances$days[1, ], c(165, 365, 365, 365))
})

test_that("bad input to fittwostep() names its cause", {
  set.seed(10)
  x <- trend_sample(12, 4, days = 30)
  refuses <- function(pattern, ...) expect_error(daily_fit(x, ...), pattern, class = "maxmix_error")
  refuses("one for each of the 4 sites", threshold = c(0.9, 0.95))
  refuses("`threshold` must", threshold = 25)
  refuses("No value lies above", threshold = 0.9999)
  refuses("`decluster` must", decluster = -1)
  refuses("fewer than 3 blocks with a maximum", block.size = 365)
  refuses("A block has 30 values", block.size = 20)
  refuses("Unknown argument `treshold`", treshold = 0.9)
  expect_error(fittwostep(x$y, x$coord), "`block` is missing")
  expect_error(fittwostep(x$y, x$coord, block = 1:3), "a label for each")
})

test_that("California's winter maxima pass their two-step return levels as often as they should", {
  rain <- real_data("california-daily")
  date <- as.Date(rain$date)
  wet <- format(date, "%m") %in% c("12", "01", "02", "03")
  north <- rain$stations$lat > 37 & rain$stations$lon < -120.5
  fit <- fittwostep(rain$values[wet, north], rain$coord[north, ], loc.form = ~ 0 + site,
                    scale.form = ~ 0 + site, block = format(date[wet] + 31, "%Y"), decluster = TRUE,
                    lonlat = TRUE, warn = FALSE)
  expect_identical(fit$convergence, "successful")
  expect_true(all(fit$std.err > 0))
  gev <- maxmix:::gev_parameters(fit)
  chance <- pgev(t(fit$data), gev[, "loc"], gev[, "scale"], gev[1, "shape"], lower.tail = FALSE)
  # Within a binomial error for 54 winters, even if all gauges moved as one.
  for (p in c(0.1, 0.5)) expect_lt(abs(mean(chance < p, na.rm = TRUE) - p), sqrt(p * (1 - p) / 54))
})
