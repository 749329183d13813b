# Storms of unit variance that fade by `delta` and drift one unit east at each step.
delta <- 0.7
drifting <- max_ar(smith(cov = 1), delta = delta, tau = c(1, 0))
line <- cbind(x = 0:2, y = 0)

# The exponent of max_ar() at (z1, z2), for a later site `east` of the earlier: Smith's at the lag
# that is left after the drift, and the storms that are born in between.
drifting_exponent <- function(z1, z2, east, lag) {
  a <- pmax(abs(east - lag), 1e-9)
  far <- z2 / delta^lag
  pnorm(a / 2 + log(far / z1) / a) / z1 + pnorm(a / 2 + log(z1 / far) / a) / far +
    (1 - delta^lag) / z2
}

true_extremogram <- function(u, east, lag) {
  (1 - 2 * u + u^drifting_exponent(1, 1, east, lag)) / (1 - u)
}

true_lmadogram <- function(lambda, east, lag) {
  exponent <- drifting_exponent(lambda, 1 - lambda, east, lag)
  exponent / (1 + exponent) - 3 / (2 * (1 + lambda) * (2 - lambda))
}

set.seed(41)
series <- rspacetime(40000, line, drifting)

test_that("the extremogram in space and time converges to its closed form", {
  found <- extremogram(series, line, 0.9, max.lag = 2)
  expect_equal(c(table(found$lag)), c(`0` = 3, `1` = 9, `2` = 9))
  truth <- true_extremogram(0.9, found$site2 - found$site1, found$lag)
  expect_lt(max(abs(found$extremogram - truth)), 0.03)
  expect_equal(found[found$lag == 0, ]$extremogram, extremogram(series, line, 0.9)$extremogram)
})

test_that("the lambda-madogram in space and time, and its curves, follow the closed form", {
  local_null_device()
  halves <- c(-0.5, 0.5, 1.5) * pi
  found <- lmadogram(series, line, n.lambda = 6, max.lag = 2, angles = halves, plot = FALSE)
  expect_equal(dim(found$madogram), c(6, length(found$lag)))
  table <- subset(as.data.frame(found), lambda > 0 & lambda < 1)
  east <- table$dist * ifelse(as.integer(table$sector) == 2L, -1, 1)
  expect_lt(max(abs(table$madogram - true_lmadogram(table$lambda, east, table$lag))), 0.004)
  curves <- plot(found, drifting, against = "distance")$curves
  for (sign in c(1, -1)) {
    curve <- curves[curves$panel == paste("lambda = 0.2,", levels(table$sector)[1.5 - sign / 2]), ]
    lag <- as.integer(as.character(curve$series))
    expect_gte(nrow(curve), 4)
    expect_equal(curve$y, true_lmadogram(0.2, sign * curve$x, lag), tolerance = 1e-6)
  }
})

test_that("a model's extremogram is averaged over the pairs of each point", {
  local_null_device()
  found <- extremogram(series[1:500, ], line, 0.9, max.lag = 7)
  drawn <- plot(found, drifting, spatial = smith(cov = 1, iso = TRUE))
  expect_equal(range(drawn$points$x), c(0, 7))
  curve <- drawn$curves[drawn$curves$model != "spatial", ]
  apart <- as.numeric(as.character(curve$series))
  expect_equal(curve$y, (true_extremogram(0.9, apart, curve$x) +
                           true_extremogram(0.9, -apart, curve$x)) / 2, tolerance = 1e-7)
  expect_equal(unique(drawn$curves$x[drawn$curves$model == "spatial"]), 0)
  expect_equal(nlevels(plot(found, against = "distance")$points$series), 6)
  expect_error(plot(extremogram(series[1:500, ], line), against = "lag"), "no lags")
})

test_that("lags are differences of times, with gaps and missing values", {
  set.seed(42)
  s <- ragged_sites(80L, 3L)
  time <- as.Date("2001-01-01") + sort(sample(130, 80))
  above <- plain_uniform(s$data) > 0.6
  found <- extremogram(s$data, s$coord, 0.6, max.lag = 3, time = time)
  plain <- mapply(function(first, second, lag) {
    pair <- stats::na.omit(cbind(above[, first], above[match(time + lag, time), second]))
    c(mean(pair[, 1] & pair[, 2]) / mean(pair), nrow(pair))
  }, found$site1, found$site2, found$lag)
  expect_equal(rbind(found$extremogram, found$n), plain)
  pooled <- extremogram(as_sitedata(s$data, s$coord, time), u = 0.6, max.lag = 3, n.bins = 0)
  expect_equal(pooled$n, c(rowsum(found$n, 2 * found$lag + (found$dist > 0))))
  expect_equal(pooled$to == 0, pooled$dist == 0)
  fit <- fitspacetime(s$data, s$coord, spacetime(smooth.t = 1), max.lag = 3, time = time,
                      margins = "empirical", warn = FALSE)
  suppressWarnings(classes = "maxmix_warning_ties", expect_equal(
    lmadogram(fitted = fit, max.lag = 2, plot = FALSE)$madogram,
    lmadogram(s$data, s$coord, max.lag = 2, time = time, plot = FALSE)$madogram
  ))
})

test_that("no lag of the bootstrap spans two blocks", {
  # A steady rise is dependent at every lag, but for the joins of shuffled blocks.
  set.seed(43)
  found <- extremogram(cbind(1:1200, 1:1200), 1:2, 0.5, max.lag = 3, B = 40, block = 4)
  expect_lt(max(found$extremogram.upper - found$extremogram.lower), 0.03)
  expect_equal(spaced_rows(c(3:4, 3:4, 5L), 2L), c(3, 4, NA, NA, 3, 4, 5))
})

test_that("bad lags and times are refused by name", {
  short <- series[1:20, ]
  expect_error(extremogram(short, line, max.lag = -1), "`max.lag`", class = "maxmix_error")
  expect_error(lmadogram(short, line, max.lag = 20), "longer than", class = "maxmix_error")
  expect_error(extremogram(short, line, max.lag = 1, time = 1:3), "`time`", class = "maxmix_error")
  expect_error(extremogram(short, line, maxlag = 1), "`max.lag`", class = "maxmix_error")
})
