# The largest gap, in standard errors, between the share of draws below some levels and ppair().
# Thousands of such gaps are looked at in this file, so the bound is 5.
worst_gap <- function(z, coord, model, pairs = utils::combn(ncol(z), 2L)) {
  coord <- as.matrix(coord)
  levels <- rbind(c(0.6, 0.6), c(1, 4), c(8, 8), c(1.5, 1e12), c(1e12, 1.5))
  max(apply(pairs, 2L, function(pair) {
    p <- ppair(levels[, 1L], levels[, 2L], rbind(coord[pair[2L], ] - coord[pair[1L], ]), model)
    first <- z[, pair[1L]]
    second <- z[, pair[2L]]
    seen <- apply(levels, 1L, function(level) mean(first <= level[1L] & second <= level[2L]))
    abs(seen - p) / sqrt(p * (1 - p) / nrow(z))
  }))
}

scattered <- function(sites, dimension = 2L) matrix(runif(sites * dimension, 0, 2), sites)

max_stable_examples <- list(
  brown_resnick(0.8, 1), brown_resnick(0.8, 2), brown_resnick(1, 1.99), brown_resnick(1e-7, 2),
  brown_resnick(1, 1.5, nugget = 0.3, angle = 0.6, ratio = 0.3),
  brown_resnick(0.7, 1, vario = "whitmat", sill = 3),
  smith(0.5, 0.2, 0.3), smith(cov = 0.4, nugget = 0.2),
  schlather(1, 1), schlather(3, 2), schlather(0.5, 1.5, "whitmat", nugget = 0.2),
  schlather(0.7, 1, "cauchy"), schlather(0.7, 1, "caugen", smooth2 = 1.2),
  schlather(0.2, 0, "bessel"), schlather(1.5, cor = "spherical", angle = 2, ratio = 0.5),
  extremal_t(1.5, 1, 4.5), extremal_t(0.5, 1.5, 0.3),
  teg(1, 1, 0.7), teg(2, 1.5, 1.2, angle = 1, ratio = 0.4),
  geom_gauss(9, 1, 1, nugget = 0.1), logistic(0.4), logistic(1)
)

test_that("simulated pairs follow ppair() for every family", {
  set.seed(1)
  coord <- scattered(9L)
  pairs <- cbind(rbind(1:8, 9L), rbind(1:4, 2:5))
  for (model in max_stable_examples) {
    expect_lt(worst_gap(rmaxstab(20000, coord, model), coord, model, pairs), 5,
              label = format(model))
  }
})

test_that("inversions and mixtures follow ppair()", {
  set.seed(2)
  coord <- scattered(5L)
  for (model in list(brown_resnick(1, 1), teg(1, 1, 0.8), logistic(0.5), gauss_copula(1, 1.5))) {
    mixture <- maxmix(extremal_t(1, 1, 2), model, a = 0.4)
    expect_lt(worst_gap(rinvmaxstab(20000, coord, model), coord, mixture$y), 5)
    expect_lt(worst_gap(rmaxmix(20000, coord, mixture$x, model, 0.4), coord, mixture), 5)
  }
})

test_that("draws are exact at many sites, where screens and head starts do the work", {
  set.seed(3)
  coord <- scattered(150L)
  pairs <- matrix(sample(150L, 60L), 2L)
  models <- list(brown_resnick(0.5, 1), brown_resnick(0.5, 1.9), smith(cov = 0.1),
                 schlather(0.5, 1), extremal_t(1, 1.8, 3), teg(1, 1, 0.6))
  for (model in models) {
    z <- rmaxstab(3000, coord, model)
    expect_lt(worst_gap(z, coord, model, pairs), 5, label = format(model))
    rates <- rowMeans(1 / z)
    expect_lt(abs(mean(rates) - 1), 4 * sd(rates) / sqrt(3000))
  }
})

test_that("the maximum over many sites has the extremal coefficient of the definition", {
  set.seed(4)
  coord <- scattered(60L)
  w <- matrix(rnorm(60 * 40000), ncol = 60) %*% chol(exp(-as.matrix(dist(coord))))
  peak <- pmax(apply(w, 1L, max), 0)
  cases <- list(list(schlather(1, 1), sqrt(2 * pi) * peak),
                list(geom_gauss(1, 1, 1), exp(apply(w, 1L, max) - 0.5)))
  for (case in cases) {
    rate <- 1 / apply(rmaxstab(20000, coord, case[[1L]]), 1L, max)
    expect_lt(abs(mean(rate) * mean(case[[2L]]) - 1), 4 * sqrt(1 / 20000 + 1 / 40000))
  }
})

test_that("one and three dimensions work", {
  set.seed(5)
  line <- c(0, 0.3, 1, 1.4)
  space <- scattered(5L, 3L)
  expect_lt(worst_gap(rmaxstab(20000, line, var = 0.5), line, smith(cov = 0.5)), 5)
  for (model in list(teg(2, 1, 0.6), teg(2, 1, 0.6, overlap = "linear"))) {
    expect_lt(worst_gap(rmaxstab(20000, line, model), line, model), 5)
  }
  for (model in list(teg(3, 1, 1.2), smith(1, 0.2, 1, cov13 = 0.5, cov23 = 0, cov33 = 2))) {
    expect_lt(worst_gap(rmaxstab(20000, space, model), space, model), 5)
  }
  expect_error(rmaxstab(1, space, teg(1, 1, 1, overlap = "linear")), "no process")
})

test_that("strings mean what they do in SpatialExtremes", {
  set.seed(6)
  coord <- scattered(15L)
  z <- rmaxstab(20000, coord, "ipowexp", alpha = 0.4, nugget = 0, range = 1, smooth = 1)
  theta <- 0.8 + 0.6 * (1 + sqrt((1 - exp(-dist(coord[14:15, ])[1L])) / 2))
  expect_equal(mean(1 / pmax(z[, 14L], z[, 15L])), 1 / theta, tolerance = 0.03)
  expect_equal(mean(1 / z), 1, tolerance = 0.03)
  z <- rmaxstab(20000, coord[1:3, ], "gpowexp", sigma2 = 9, range = 1, smooth = 1,
                control = list(method = "direct", uBound = 3))
  expect_lt(worst_gap(z, coord, geom_gauss(9, 1, 1)), 5)
  expect_lt(worst_gap(rmaxstab(20000, coord[1:3, ], cov = 2), coord, smith(2, 0, 2)), 5)
})

test_that("a grid keeps its axes apart and in order", {
  set.seed(7)
  axes <- cbind(c(0, 0.1, 0.2), c(0, 10, 20))
  for (model in list(schlather(1, 1), brown_resnick(1, 1))) {
    z <- rmaxstab(20000, axes, model, grid = TRUE)
    expect_identical(dim(z), c(3L, 3L, 20000L))
    theta <- 1 / c(mean(1 / pmax(z[1, 1, ], z[2, 1, ])), mean(1 / pmax(z[1, 1, ], z[1, 2, ])))
    expect_equal(theta, dependence(model, c(0.1, 10))$theta, tolerance = 0.03)
  }
  expect_identical(dim(rmaxstab(1, list(1:4, 1:3, 1:2), cov = 1, grid = TRUE)), c(4L, 3L, 2L))
})

test_that("a thousand sites and more still give Frechet values", {
  set.seed(8)
  z <- rmaxstab(40, cbind(1:32, 1:32), "brown", range = 1, smooth = 1, grid = TRUE)
  rates <- apply(1 / z, 3L, mean)
  expect_true(all(z > 0 & is.finite(z)))
  expect_lt(abs(mean(rates) - 1), 4 * sd(rates) / sqrt(40))
})

test_that("sites at one place get one value, even with a nugget", {
  coord <- rbind(a = c(0, 0), b = c(1, 0), c = c(-0, 0))
  for (model in c(max_stable_examples, list(gauss_copula(1, 1, nugget = 0.5)))) {
    z <- rmaxstab(5, coord, model)
    expect_identical(z[, "a"], z[, "c"])
    expect_identical(dim(rmaxstab(2, coord[1L, , drop = FALSE], model)), c(2L, 1L))
  }
})

test_that("a seed gives the same draws on any number of threads", {
  coord <- scattered(600L)
  draw <- function(threads, seed = 9) {
    withr::local_options(maxmix.threads = threads)
    set.seed(seed)
    rmaxmix(8, coord, brown_resnick(1, 1), schlather(1, 1), 0.5)
  }
  z <- draw(1L)
  expect_identical(draw(3L), z)
  expect_false(any(draw(1L, 10) == z))
})

test_that("degrees are projected to kilometres", {
  set.seed(10)
  z <- rmaxstab(20000, cbind(c(10, 11), 60), brown_resnick(50, 1), lonlat = TRUE)
  expect_lt(worst_gap(z, c(0, 55.6), brown_resnick(50, 1)), 5)
})

test_that("bad requests are refused by name", {
  coord <- scattered(3L)
  model <- brown_resnick(1, 1)
  expect_identical(dim(rmaxstab(0, coord, model)), c(0L, 3L))
  expect_error(rmaxstab(-1, coord, model), "`n`")
  expect_error(rmaxstab(1, coord, "brown", range = 1), "smooth", class = "maxmix_error_parameter")
  expect_error(rmaxstab(1, coord, model, rnage = 2), "range", class = "maxmix_error_argument")
  expect_error(rmaxstab(1, coord, model, control = list(method = "x")), "control\\$method")
  expect_error(rmaxstab(1, rbind(coord, NA), model), "`coord`")
  expect_error(rmaxstab(1, coord, spacetime(model, 1, 1)), "rspacetime")
  expect_error(rmaxmix(1, coord, model, a = 0.5), "`inv.mod`")
  expect_error(rmaxmix(1, coord, model, model), "`a`")
  withr::local_options(maxmix.memory = 1e8)
  expect_error(rmaxstab(1e9, coord, model), "`n`", class = "maxmix_error_memory")
  expect_error(rmaxstab(1, scattered(50000L), model), "`coord`", class = "maxmix_error_memory")
  expect_length(rmaxstab(1, scattered(5000L), smith(cov = 1)), 5000L)
})

test_that("the example data say that they are simulated, and have their stated margins", {
  expect_output(print(rainsim), "Simulated records at 20 sites and 200 times")
  elev <- rainsim$covariates$elev[col(rainsim$values)]
  rates <- (1 + 0.1 * (rainsim$values - 30 - 0.02 * elev) / (8 + 0.004 * elev))^-10
  expect_equal(mean(rates, na.rm = TRUE), 1, tolerance = 0.2)
})

test_that("draws on a grid that is large enough to be embedded follow ppair()", {
  set.seed(11)
  coord <- as.matrix(expand.grid(1:48, 1:44))
  pairs <- rbind(c(1, 1, 1000, 1000, 2000, 1), c(2, 49, 1049, 1047, 2010, 2112))
  for (model in list(brown_resnick(15, 1.2, angle = 0.7, ratio = 0.8), schlather(4, 1))) {
    expect_lt(worst_gap(rmaxstab(250, coord, model), coord, model, pairs), 5, label = format(model))
  }
})
