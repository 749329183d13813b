few <- rainsim[1:72, 1:7]
rough <- brown_resnick(smooth = 1)

test_that("update() evaluates only what it is given", {
  make <- function(x, reach) fitmaxstab(x, cov.mod = "brown", margins = "gev", max.dist = reach)
  fit <- make(few, 120)
  x <- few[1:30, ]
  reach <- 1
  count <- 0
  fixed <- update(fit, smooth = {
    count <- count + 1
    1
  })
  expect_equal(count, 1)
  expect_equal(coef(fixed), coef(fitmaxstab(few, NULL, rough, margins = "gev", max.dist = 120)))
  expect_equal(coef(update(fixed, smooth = NULL)), coef(fit))
  expect_equal(update(fixed, cov.mod = "powexp", nugget = 0)$fixed, c(nugget = 0, smooth = 1))
  expect_equal(coef(update(fit, data = x, max.dist = NULL)), coef(make(x, Inf)))
  expect_equal(update(fit, threshold = p, evaluate = FALSE)$threshold, quote(p))
  expect_error(update(fit, x), "no name", class = "maxmix_error_argument")
  expect_error(update(fit, thresold = 0.5), "threshold", class = "maxmix_error_argument")
})

test_that("a fit keeps what its formulas and its weights took from the workspace", {
  skip_if_not_installed("callr")
  height <- few$covariates$elev / 1000
  power <- 2
  fade <- function(h) exp(-h / scale)
  scale <- 80
  fit <- fitmaxstab(few, NULL, rough, ~ I(height^power), weights = function(h) fade(h))
  expected <- coef(update(fit, shapeCoeff1 = 0))
  height <- power <- scale <- NULL
  expect_equal(coef(update(fit, shapeCoeff1 = 0)), expected)
  elsewhere <- callr::r(function(fit) {
    loadNamespace("maxmix")
    list(stats::coef(stats::update(fit, shapeCoeff1 = 0)), maxmix::threshold_stability(fit, 0.5),
         stats::profile(fit, "range", n = 2, plot = FALSE))
  }, list(fit))
  expect_equal(elsewhere, list(expected, threshold_stability(fit, 0.5),
                               profile(fit, "range", n = 2, plot = FALSE)))
})

test_that("update() gives back degrees, gaps in time and days as they came", {
  set.seed(1)
  degrees <- cbind(lon = 8 + runif(6), lat = 47 + runif(6))
  time <- c(1:60, 201:260)
  z <- rspacetime(coord = degrees, model = spacetime(brown_resnick(40, 1), 1, 1), time = time,
                  lonlat = TRUE)
  series <- function(...) fitspacetime(as_sitedata(z, degrees, time = time), ..., warn = FALSE)
  expect_equal(update(series(max.lag = 2), max.lag = 4)[c("fitted.values", "data", "coord")],
               series(max.lag = 4)[c("fitted.values", "data", "coord")])
  steps <- function(...) fittwostep(log(z), degrees, rough, lonlat = TRUE, ..., warn = FALSE)
  expect_equal(coef(update(steps(block = 6, threshold = 0.8), block = 4, threshold = 0.6)),
               coef(steps(block = 4, threshold = 0.6)))
})

test_that("a two-step fit that was saved without its days can still raise its threshold", {
  set.seed(2)
  days <- frech2gev(rmaxstab(600, few$coord, brown_resnick(40, 1)), 10, 4, 0.1)
  fit <- fittwostep(days, few$coord, rough, threshold = 0.8, block = 20)
  bare <- fit
  bare$margins$daily <- NULL
  expect_equal(threshold_stability(bare, c(0.8, 0.9)), threshold_stability(fit, c(0.8, 0.9)))
  expect_equal(coef(update(bare, threshold = 0.9)), coef(update(fit, threshold = 0.9)))
  expect_error(update(bare, threshold = 0.7), "daily records", class = "maxmix_error_refit")
  expect_error(update(bare, decluster = TRUE), "`decluster`", class = "maxmix_error_refit")
})

test_that("every way of reading a field agrees", {
  fit <- fitmaxstab(few, cov.mod = smith(iso = TRUE), margins = "empirical")
  expect_true(all(c("deviance", "ext.coeff", "nllh", "logLik") %in% names(fit)))
  expect_false("cov.fun" %in% names(fit))
  expect_named(fit[["param"]], c("cov11", "cov12", "cov22"))
  expect_equal(fit[c("deviance", "model")], list(deviance = -2 * fit$logLik, model = "Smith"))
  expect_equal(fit[[match("deviance", names(fit))]], fit$deviance)
  expect_length(fit, length(names(fit)))
  expect_equal(fit$conv, "successful")
  expect_null(fit[["conv"]])
  expect_true("ext.coeff" %in% utils::.DollarNames(fit, "^ext"))
})

test_that("clusters in the sandwich package match a fit with those blocks", {
  skip_if_not_installed("sandwich")
  years <- rep(1:12, each = 6)
  for (margins in c("empirical", "gev")) {
    fit <- fitmaxstab(few, margins = margins)
    expect_equal(sandwich::vcovCL(fit, years, type = "HC0", cadjust = FALSE, margins = "known"),
                 vcov(update(fit, block = years), margins = "known"))
    expect_equal(diag(sandwich::vcovHAC(fit)) / diag(vcov(fit)), c(range = 1, smooth = 1),
                 tolerance = 0.5)
  }
})
