test_that("madograms are the means over all pairs of values, with lags taken from the times", {
  set.seed(1)
  series <- ragged_series()
  pairs <- value_pairs(series$z, series$coord, series$time, sqrt(5), 4)
  pairs$madogram <- abs(exp(-1 / pairs$x) - exp(-1 / pairs$y)) / 2
  for (lags in c("length", "vector")) {
    keys <- c(if (lags == "vector") c("h1", "h2") else "dist", "lag")
    found <- stmadogram(series$z, series$coord, sqrt(5), 4, series$time, lags, margins = "frechet")
    key <- function(table) do.call(paste, unname(as.list(table[keys])))
    expect_setequal(key(found), key(pairs))
    expect_equal(found$madogram, as.vector(tapply(pairs$madogram, key(pairs), mean)[key(found)]))
    expect_equal(found$n, as.vector(table(key(pairs))[key(found)]))
  }
  binned <- stmadogram(series$z, series$coord, max.lag = 4, time = series$time,
                       breaks = c(0, 1.5, 2.5), margins = "frechet")
  near <- pairs$lag == 2 & pairs$dist > 0 & pairs$dist < 1.5
  expect_equal(unlist(binned[binned$lag == 2, c("dist", "madogram")][2L, ]),
               colMeans(pairs[near, c("dist", "madogram")]))
})

test_that("the pairs are those that Example 5.1 of the thesis counts", {
  set.seed(2)
  found <- stmadogram(matrix(runif(48), 3), pixels_of(4), max.lag = 2)
  count <- function(dist, lag) found$n[found$dist == dist & found$lag == lag]
  expect_equal(c(count(0, 1), count(0, 2), count(1, 0), count(2, 0), count(3, 2)),
               c(32, 16, 72, 48, 16))
  expect_identical(as.character(found$type[c(1, 10, 11)]), c("spatial", "temporal", "joint"))
})

test_that("dates, months and hours count their own steps, and units do not part equal lags", {
  set.seed(3)
  z <- matrix(runif(24 * 9), 24)
  steps <- c(outer(5:8, 12 * 0:5, "+"))
  madograms <- function(time, coord = pixels_of(3)) {
    stmadogram(z, coord, max.lag = 9, time = time)[c("lag", "madogram", "n")]
  }
  expected <- madograms(steps)
  expect_identical(unique(expected$lag[expected$n == 0]), 4:8)
  start <- as.Date("2001-01-01")
  expect_equal(madograms(seq(start, by = "month", length.out = 72)[steps]), expected)
  expect_equal(madograms(start + 7 * steps), expected)
  expect_equal(madograms(as.POSIXlt(as.POSIXct("2001-03-25", "Europe/London") + 1800 * steps)),
               expected)
  expect_equal(madograms(steps / 10, 0.1 * pixels_of(3) + 1e4), expected)
  expect_message(halves <- madograms(c(0, seq(1, 45, by = 2))), "shortest gap")
  expect_equal(halves$n[halves$lag == 1][1L], 9)
})

test_that("extremal coefficients match theory, and show where storms move", {
  set.seed(4)
  model <- max_ar(smith(1, 0.3, 0.6), 0.7, tau = c(1, -1))
  z <- rspacetime(4000, pixels_of(6), model)
  found <- stmadogram(z, pixels_of(6), 3, 2, lags = "vector")
  theory <- dependence(model, cbind(found$h1, found$h2), lag = found$lag)$theta
  expect_lt(max(abs(found$ext.coeff - theory)), 0.05)
  next_step <- found[found$lag == 1, ]
  expect_equal(unlist(next_step[which.min(next_step$madogram), c("h1", "h2")]), c(h1 = 1, h2 = -1))
})

test_that("bands hold their level under one kind of independence, and see the other kind", {
  set.seed(5)
  below <- function(z, type, ...) {
    found <- stmadogram(z, pixels_of(3), max.lag = 2, B = 19, conf = 0.8, ...)
    mean((found$madogram < found$madogram.lower)[found$type == type])
  }
  in_space <- function() rmaxstab(60, pixels_of(3), brown_resnick(10, 1))
  in_time <- function() rspacetime(60, 1e4 * pixels_of(3), spacetime(smith(cov = 1), 3))
  # Each rate should be 0.1, and 40 series give it an error of at most 0.047.
  expect_lt(mean(replicate(40, below(in_space(), "temporal"))), 0.22)
  expect_lt(mean(replicate(40, below(in_time(), "spatial"))), 0.22)
  expect_identical(c(below(in_space(), "spatial"), below(in_time(), "temporal")), c(1, 1))

  z <- in_space()
  thesis <- stmadogram(z, pixels_of(3), max.lag = 1, B = 99, permute = "values")
  middle <- (thesis$madogram.lower + thesis$madogram.upper) / 2
  spatial <- thesis$type == "spatial"
  expect_equal(middle[1L], weighted.mean(thesis$madogram[spatial], thesis$n[spatial]),
               tolerance = 0.05)
  expect_equal(mean(middle[!spatial]), 1 / 6, tolerance = 0.03)
})

test_that("shuffles keep each series' values and the gaps", {
  set.seed(6)
  u <- matrix(runif(60), 12)
  u[4, ] <- u[7, 2] <- NA
  for (shuffled in list(turn_series(u), shuffle_within(u, col(u)), shuffle_rows(u))) {
    expect_equal(apply(shuffled, 2L, sort), apply(u, 2L, sort))
    expect_true(all(is.na(shuffled[4, ])))
    expect_false(identical(shuffled, u))
  }
})

test_that("plots draw the estimates and the models' values, and leave the settings alone", {
  withr::local_pdf(NULL)
  set.seed(7)
  model <- lasting_storms()
  z <- rspacetime(80, pixels_of(4), model)
  found <- stmadogram(z, pixels_of(4), max.lag = 7, B = 39)
  before <- par("mfrow", "mar", "oma", "cex")
  drawn <- plot(found, truth = model, which = "ext.coeff")
  expect_equal(drawn$points$y, found$ext.coeff[found$type != "joint"])
  expect_equal(drawn$points$upper, found$ext.coeff.upper[found$type != "joint"])
  in_time <- drawn$curves[drawn$curves$measure == "temporal", ]
  expect_equal(in_time$y, 2 * pnorm(sqrt(in_time$x / 2)))
  joint <- plot(found[found$lag == 3, ], model, type = "joint", which = "ext.coeff")$curves
  expect_equal(joint$y, 2 * pnorm(sqrt(((joint$x / 1.5)^1.2 + 3) / 2)))
  expect_identical(nlevels(plot(found, type = "joint")$points$series), 5L)
  expect_identical(nrow(plot(found, type = "surface")), nrow(found))
  for (coord in list(pixels_of(4), matrix(runif(32), 16), 1:16, cbind(pixels_of(4), 0:1))) {
    vectors <- stmadogram(z, coord, max.lag = 1, lags = "vector")
    expect_identical(unique(plot(vectors, type = "surface")$lag), 0:1)
  }
  expect_equal(par("mfrow", "mar", "oma", "cex"), before)
  expect_error(plot(found, model, type = "surface"), "no model")
  expect_error(plot(found[c("dist", "lag")]), "lost")
  expect_error(plot(found[found$type == "joint", ]), "no estimate")
  expect_error(plot(found, typ3 = "joint"), "`type`")
})

test_that("bad times and lags are refused by name", {
  z <- matrix(runif(40), 10)
  refused <- function(message, ...) {
    expect_error(stmadogram(z, pixels_of(2), ...), message, class = "maxmix_error")
  }
  refused("not sorted: row 3", time = c(1, 3, 2, 4:10))
  refused("repeated value, 2001-01-03", time = as.Date("2001-01-01") + c(0:2, 2:8))
  refused("longer than the series", max.lag = 10)
  refused("not evenly sampled", time = c(1:9, 10.3))
  refused("not evenly sampled", time = c(1:9, 9.001))
  refused("none missing", time = c(1:9, NA))
  refused("numbers, dates", time = letters[1:10])
  refused("9 values", time = 1:9)
  refused("`max.lag`", max.lag = 1.5)
  refused("at least 39", B = 20)
  refused("no vector", lags = "vector", n.bins = 1)
  withr::local_options(maxmix.memory = 1e8)
  refused("gaps", time = c(1:9, 1e9), max.lag = 1e8)
})

test_that("remove_season() is equation (5.25), by the calendar or by a period", {
  set.seed(8)
  days <- seq(as.Date("2007-01-01"), as.Date("2012-12-31"), by = "day")
  wet <- days[as.POSIXlt(days)$mon %in% 5:8]
  x <- matrix(rexp(2 * 732), 732, dimnames = list(NULL, c("a", "b")))
  x[5, 1] <- NA
  expected <- apply(x, 2L, function(v) v - rowMeans(matrix(v, 122), na.rm = TRUE))
  expect_equal(remove_season(x, 122), expected)
  expect_equal(remove_season(as_sitedata(x, time = wet))$values, expected)

  cycle <- function(time, format) cbind(as.numeric(sub("0229", "0228", format(time, format))))
  months <- days[format(days, "%d") == "01"]
  hours <- seq(as.POSIXct("2001-01-01", "UTC"), by = "6 hours", length.out = 2 * 1460)
  expect_equal(range(remove_season(cycle(days, "%m%d"), time = days)), c(0, 0))
  expect_equal(range(remove_season(cycle(months, "%m"), time = months)), c(0, 0))
  expect_equal(range(remove_season(cycle(hours, "%m%d%H"), time = hours)), c(0, 0))
  expect_equal(range(remove_season(cycle(hours[-9], "%H"), 4, hours[-9])), c(0, 0))

  expect_warning(short <- remove_season(cbind(1:5), 3), "1 value had no other")
  expect_equal(c(short), c(-1.5, -1.5, NA, 1.5, 1.5))
  expect_error(remove_season(x), "`period`")
  expect_error(remove_season(x, 732), "twice")
  expect_error(remove_season(x / 0, 2), "infinite")
})
