test_that("madograms and the variogram match plain R on data with gaps and ties", {
  set.seed(1)
  s <- ragged_sites()
  u <- plain_uniform(s$data)
  gap <- function(x, y) mean(abs(x - y)) / 2
  f <- fmadogram(s$data, s$coord, plot = FALSE)
  expect_equal(f[, "dist"], c(dist(s$coord)))
  expect_equal(f[, "madogram"], over_pairs(u, gap))
  expect_equal(madogram(s$data, s$coord, plot = FALSE)[, "ext.coeff"],
               exp(over_pairs(-log(-log(u)), gap)))
  expect_equal(variogram(s$data, s$coord, plot = FALSE)[, "variogram"],
               over_pairs(s$data, function(x, y) mean((x - y)^2) / 2))
  fl <- flmadogram(s$data, s$coord, c(0.5, 3))
  expect_named(fl, c("site1", "site2", "dist", "lambda", "madogram", "n"))
  expect_equal(fl$madogram, c(over_pairs(u^0.5, gap), over_pairs(u^3, gap)))
  expect_equal(fl$n[1:15], over_pairs(u, function(x, y) length(x)))
  corrected <- over_pairs(u, function(x, y) {
    gap(x^0.25, y^0.75) - mean(1 - x^0.25) / 8 - 3 * mean(1 - y^0.75) / 8 + 0.8125 / 4.375
  })
  expect_equal(lmadogram(s$data, s$coord, n.lambda = 5, plot = FALSE)$madogram[2, ],
               corrected[order(dist(s$coord))])
  greatest <- over_pairs(u, function(x, y) gap(x^1.25, y^5)) + (1 / 2.25 + 1 / 6) / 2
  expect_equal(pickands(s$data, s$coord, c(0, 0.2, 1))$pickands,
               c(rep(1, 15), greatest / (1 - greatest), rep(1, 15)))
})

test_that("tail summaries match plain R on data with gaps and ties", {
  set.seed(2)
  s <- ragged_sites(150)
  u <- plain_uniform(s$data)
  p <- over_pairs(u, function(x, y) mean(c(x, y) > 0.81))
  both <- over_pairs(u, function(x, y) mean(x > 0.81 & y > 0.81))
  neither <- over_pairs(u, function(x, y) mean(x <= 0.81 & y <= 0.81))
  tails <- taildep(s$data, s$coord, 0.81)
  expect_equal(tails$chi, 2 - log(neither) / log(1 - p))
  expect_equal(tails$chibar, 2 * log(p) / log(both) - 1)
  expect_equal(tails$joint, both * tails$n)
  expect_equal(tails$eta, over_pairs(u, function(x, y) {
    least <- sort(1 / (1 - pmin(x, y)), decreasing = TRUE)
    threshold <- least[floor(0.19 * length(x) + 1e-9) + 1]
    mean(log(least[least > threshold] / threshold))
  }))
  expect_equal(extremogram(s$data, s$coord, 0.81)$extremogram, both / p)
})

test_that("a value on the threshold does not exceed it", {
  expect_equal(extremogram(cbind(1:99, 1:99), 1:2, u = 1:98 / 100)$joint, 98:1)
})

test_that("extremal coefficients and concurrence match plain R on data with gaps and ties", {
  set.seed(3)
  s <- ragged_sites()
  e <- -log(plain_uniform(s$data))
  run <- function(...) fitextcoeff(s$data, s$coord, ..., plot = FALSE, loess = FALSE)[, 2]
  expect_equal(run(estim = "Smith"), over_pairs(e, function(x, y) 1 / mean(pmin(x, y))))
  scaled <- sweep(e, 2, colMeans(e, na.rm = TRUE), "/")
  expect_equal(run(prob = 0.4), over_pairs(scaled, function(x, y) {
    loglik <- function(theta) {
      sum(pmin(x, y) < -log(0.4)) * log(theta) - theta * sum(pmin(x, y, -log(0.4)))
    }
    optimize(loglik, 1:2, maximum = TRUE, tol = 1e-9)$maximum
  }), tolerance = 1e-6)
  conc <- function(...) concprob(s$data, s$coord, ..., plot = FALSE)[, "conc.prob"]
  expect_equal(conc(), over_pairs(s$data, function(x, y) {
    max(0, sum(sign(outer(x, x, "-") * outer(y, y, "-"))) / (length(x) * (length(x) - 1)))
  }))
  expect_equal(conc(which = "boot", block.size = 4), over_pairs(s$data, function(x, y) {
    sum(choose(rowSums(outer(x, x, ">") & outer(y, y, ">")), 3)) / choose(length(x), 4)
  }))
  expect_equal(conc(which = "emp", block.size = 4), over_pairs(s$data, function(x, y) {
    peaks <- function(v) apply(matrix(head(v, length(v) %/% 4 * 4), 4), 2, which.max)
    mean(peaks(x) == peaks(y))
  }))
})

test_that("results equal those of SpatialExtremes on complete data", {
  skip_if_not_installed("SpatialExtremes")
  local_null_device()
  set.seed(4)
  s <- ragged_sites(47, 8, gaps = 0)
  data <- s$data + round(runif(length(s$data)), 1)
  agree <- function(name, ..., tolerance = 1e-10, coord = s$coord) {
    ours <- bare_summary(get(name)(data, coord, ...))
    theirs <- getExportedValue("SpatialExtremes", name)(data, coord, ...)
    if (is.matrix(theirs)) rownames(theirs) <- NULL
    if (is.list(theirs)) theirs <- lapply(theirs, unname)
    expect_equal(ours, theirs, tolerance = tolerance, label = name)
  }
  for (name in c("madogram", "fmadogram", "variogram", "lmadogram", "concprob")) {
    agree(name)
    agree(name, n.bins = 3)
  }
  agree("lmadogram", n.lambda = 4, coord = as.matrix(expand.grid(1:4, 1:2)) + 0)
  agree("madogram", gev.param = c(1, 2, 0.2))
  agree("fmadogram", angles = c(-pi, 0, pi))
  agree("fmadogram", marge = "mle", tolerance = 1e-3)
  agree("concprob", compute.std.err = TRUE)
  agree("concprob", which = "emp")
  agree("concprob", which = "boot", block.size = 5)
  agree("fitextcoeff", estim = "Smith", loess = FALSE)
  agree("fitextcoeff", loess = FALSE, tolerance = 1e-4)
  agree("fitextcoeff", prob = 0.5, loess = FALSE, tolerance = 1e-4)
  expect_equal(fitted(fitextcoeff(data, s$coord, estim = "Smith")$loess),
               fitted(SpatialExtremes::fitextcoeff(data, s$coord, estim = "Smith")$loess))
})

test_that("a missing value is not ranked, and an empty row changes nothing", {
  skip_if_not_installed("SpatialExtremes")
  swiss <- new.env()
  data("rainfall", package = "SpatialExtremes", envir = swiss)
  rain <- swiss$rain[, 1:2]
  rain[1:15, ] <- NA
  run <- function(data, ...) fitextcoeff(data, 1:2, ..., plot = FALSE, loess = FALSE)[1, ]
  expect_equal(run(rain)[[2]], 1.371, tolerance = 5e-4)
  expect_equal(run(rain, estim = "Smith")[[2]], 1.446, tolerance = 5e-4)
  expect_equal(lmadogram(rain, 1:2, plot = FALSE)$madogram[6], 0.0750, tolerance = 1e-3)
  expect_equal(run(rain, estim = "Smith"), run(rain[-(1:15), ], estim = "Smith"))
})

test_that("bins and sectors pool the terms of their pairs", {
  set.seed(5)
  s <- ragged_sites(40, 12)
  single <- flmadogram(s$data, s$coord, 2, angles = 4)
  step <- s$coord[single$site2, ] - s$coord[single$site1, ]
  expect_equal(as.integer(single$sector), round(atan(step[, 2] / step[, 1]) / (pi / 4)) %% 4 + 1)
  pooled <- flmadogram(s$data, s$coord, 2, breaks = c(0.1, 0.4, 0.8), angles = 4)
  cells <- split(single, list(cut(single$dist, c(0.1, 0.4, 0.8)), single$sector), drop = TRUE)
  over_cells <- function(fun) unname(vapply(cells, fun, 0))
  expect_equal(pooled$madogram, over_cells(function(x) weighted.mean(x$madogram, x$n)))
  expect_equal(pooled$dist, over_cells(function(x) mean(x$dist)))
  expect_equal(pooled$pairs, over_cells(nrow))
  near <- flmadogram(s$data, s$coord, 2, max.dist = 0.4)
  expect_equal(near$madogram, single$madogram[single$dist <= 0.4])
})

test_that("equal distances and directions on a grid stay together", {
  set.seed(6)
  coord <- as.matrix(expand.grid(1:5 / 10, 1:5 / 10))
  data <- matrix(runif(250), 10)
  counts <- function(coord) flmadogram(data, coord, 1, n.bins = 6, angles = 2)$pairs
  expect_equal(counts(coord), counts(round(coord * 10)))
})

test_that("pairs that share no row, or one place, are handled", {
  data <- cbind(a = c(1:5, rep(NA, 5)), b = c(rep(NA, 5), 1:5), c = c(1, 3, 2, 4:10))
  coord <- c(0, 1, 1)
  expect_identical(fmadogram(data, coord, plot = FALSE)[1, "madogram"], c(madogram = NA_real_))
  for (summary in list(indeptest(data, coord), pickands(data, coord))) {
    expect_identical(summary$site2[1:3], c("b", "c", "c"))
    expect_true(is.na(summary[[match("n", names(summary)) - 1L]][1]) && summary$n[1] == 0)
  }
  # Site c is above its median whenever b is observed, which leaves no row with both below.
  expect_equal(is.na(taildep(data, coord, 0.5)$chi), c(TRUE, FALSE, TRUE))
  expect_equal(flmadogram(data, coord, 1, n.bins = 0)$n, 10)
  expect_equal(lmadogram(data, coord, plot = FALSE)$dist, 0:1)
  expect_true(is.na(concprob(data, coord, plot = FALSE, compute.std.err = TRUE)[1, "std.err"]))
})

test_that("bands have the spread of the estimate, and blocks allow for repeated rows", {
  set.seed(7)
  draw <- function() rnorm(100) + matrix(rnorm(500), 100)
  run <- function(data, ...) flmadogram(data, 1:5, 1, n.bins = 0, ...)
  spread <- sd(replicate(300, run(draw())$madogram))
  error <- function(x) (x$madogram.upper - x$madogram.lower) / (2 * qnorm(0.9))
  data <- draw()
  expect_equal(error(run(data, B = 300, conf = 0.8)) / spread, 1, tolerance = 0.25)
  banded <- function(...) withr::with_seed(1, run(data[rep(1:100, each = 4), ], B = 100, ...))
  expect_equal(error(banded(block = 4)) / error(banded()), 2, tolerance = 0.25)
  expect_identical(banded(block = 4), banded(block = paste0("y", rep(1:100, each = 4))))
  x <- matrix(c(runif(59), NA), 3)
  expect_equal(row_quantiles(x, 0.3)[[1]], apply(x, 1, quantile, 0.3, TRUE, FALSE, 6))
})

test_that("the test of independence holds its level with ties, and is as printed on request", {
  set.seed(8)
  dry <- matrix(pmax(rnorm(200 * 60) - 0.3, 0), 200)
  dry[sample(length(dry), 1000)] <- NA
  tests <- indeptest(dry, 1:60)
  expect_lt(abs(mean(tests$p.value < 0.05) - 0.05), 0.015)
  expect_equal(sd(indeptest(dry, 1:60, breaks = 0:59)$statistic), 1, tolerance = 0.25)
  printed <- over_pairs(plain_uniform(dry[, 1:5]), function(x, y) {
    sqrt(length(x)) * (mean(abs(x - y) / 2) - 1 / 6) / sd(abs(x - y) / 2)
  })
  expect_equal(indeptest(dry[, 1:5], 1:5, "thesis")$p.value, pnorm(printed))
  expect_lt(max(indeptest(rnorm(200) + matrix(rnorm(600), 200), 1:3)$p.value), 1e-4)
})

test_that("bad arguments are named", {
  set.seed(9)
  s <- ragged_sites()
  refused <- function(fun, name, ...) {
    expect_error(fun(s$data, s$coord, ...), name, class = "maxmix_error")
  }
  refused(flmadogram, "`lambda`", lambda = 0)
  refused(taildep, "`u`", u = c(0.5, NA))
  refused(pickands, "`t`", t = 2)
  refused(taildep, "`n.bins`", n.bins = 2, breaks = 0:1)
  refused(taildep, "`breaks`", breaks = 2:1)
  refused(taildep, "`breaks`", breaks = 5:6)
  refused(taildep, "radians", angles = c(0, 90))
  refused(taildep, "`block`", block = 1:7)
  refused(taildep, "`block`", block = 100)
  refused(taildep, "`B`", B = 3)
  refused(madogram, "`gev.param`", gev.param = c(0, 1, 1))
  refused(fmadogram, "Did you mean `n.bins`", nbins = 3)
  refused(fmadogram, "`fitted`", fitted = 3)
  refused(fmadogram, "needs a fit", marge = "mod")
  refused(concprob, "`block.size`", block.size = 100)
  expect_error(fmadogram(), "`data` is missing")
  expect_error(taildep(s$data, 1:6, angles = 2), "on a line")
  expect_warning(taildep(s$data, s$coord, 0.999), "0.999", class = "maxmix_warning_level")
  expect_warning(concprob(s$data, s$coord, n.bins = 2, compute.std.err = TRUE, plot = FALSE), "`B`")
})
