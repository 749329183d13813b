# Cases in which SpatialExtremes 2.1-0 is wrong or stops.

expect_within <- function(object, expected, share) {
  testthat::expect_lt(max(abs(unname(object) / expected - 1)), share)
}

test_that("errors and TIC come from the Hessian, not from products of scores", {
  swiss <- swiss_gauges(79)
  expect_within(fitmaxstab(swiss$z, swiss$coord, "gauss")$std.err, c(66.25, 22.52, 35.71), 0.02)
  swiss <- swiss_gauges()
  storms <- fitmaxstab(swiss$z, swiss$coord, "gauss")
  brown <- fitmaxstab(swiss$z, swiss$coord, "brown")
  expect_within(c(storms$std.err, brown$std.err), c(161.2, 39.8, 36.0, 6.64, 0.0786), 0.02)
  expect_within(TIC(storms, brown), c(38859.0, 39577.2), 5e-5)
})

test_that("errors ignore the scale of weights, empty rows and the order of `start`", {
  swiss <- swiss_gauges()
  errors <- function(z = swiss$z, ...) fitmaxstab(z, swiss$coord, "brown", ...)$std.err
  plain <- errors()
  expect_equal(errors(weights = rep(10, 105)), plain, tolerance = 1e-3)
  expect_equal(errors(rbind(swiss$z, NA * swiss$z)), plain, tolerance = 1e-3)
  expect_equal(errors(start = list(smooth = 0.5, range = 20)), plain, tolerance = 1e-3)
  set.seed(1)
  thinned <- replicate(10, errors(replace(swiss$z, runif(length(swiss$z)) < 0.3, NA)))
  expect_true(all(rowMeans(thinned) > plain))
})

test_that("a fit mixed with independence needs no weights, and nlm's succeeds in plain English", {
  swiss <- swiss_gauges()
  fit <- fitmaxstab(swiss$z, swiss$coord, "ipowexp", nugget = 0, method = "nlm", warn = FALSE)
  expect_gt(fit$logLik, -19462.75)
  expect_equal(fit$logLik, update(fit, weights = rep(1, 105))$logLik)
  expect_identical(fit$convergence, "successful")
})

test_that("the Bessel likelihood is right at a large order", {
  swiss <- swiss_gauges(8)
  fit <- fitmaxstab(swiss$z, swiss$coord, "bessel", warn = FALSE)
  expect_within(fit$logLik, -5166, 0.01)
  # The series of the correlation, whose Gamma function and J overflow and underflow apart.
  series <- function(u, k = 0:40) {
    sum((-u^2 / 4)^k * exp(lgamma(166) - lgamma(166 + k) - lgamma(k + 1)))
  }
  at <- update(fit, nugget = 0, range = 2, smooth = 165)
  expect_equal(at$cov.fun(c(1, 60)), c(series(0.5), series(30)))
})

test_that("Smith's model is fitted on a line and in space", {
  set.seed(2)
  line <- cbind(runif(8, 0, 5))
  expect_within(fitmaxstab(rmaxstab(400, line, "gauss", var = 2), line, "gauss")$par, 2, 0.25)
  space <- matrix(runif(36, 0, 3), 12)
  z <- rmaxstab(400, space, smith(cov = 2))
  expect_within(fitmaxstab(z, space, "gauss", iso = TRUE)$fitted, 2, 0.25)
  full <- fitmaxstab(z, space, "gauss")
  expect_named(full$par, c("cov11", "cov12", "cov13", "cov22", "cov23", "cov33"))
  expect_lt(max(abs(full$par - c(2, 0, 0, 2, 0, 2)) / full$std.err), 4)
})

test_that("plots and predictions work for every kind of fit", {
  set.seed(3)
  field <- gev_sample(40, 6)
  fit <- function(...) fitmaxstab(field$z, field$coord, ...)
  brown <- fit("brown")
  expect_equal(predict(brown, ret.per = 10)[1, -(1:2)],
               c(loc = 1, scale = 1, shape = 1, Q10 = -1 / log(0.9)))
  surface <- drawn(extcoeff(brown, n = 3))
  expect_equal(surface$z[3, 2], brown$ext.coeff(surface$x[3]))
  surface <- drawn(extcoeff(cov.mod = "powexp", param = c(0, 2, 1), n = 3))
  expect_equal(surface$z[3, 2], 1 + sqrt((1 - exp(-surface$x[3] / 2)) / 2))
  squares <- fitcovariance(field$y, field$coord, "powexp", nugget = 0, smooth = 1)
  expect_equal(drawn(qqextcoeff(squares))[, "model"], squares$ext.coeff(distance(field$coord)),
               tolerance = 1e-4, ignore_attr = TRUE)
  withr::local_pdf(NULL)
  expect_equal(nrow(concprob(fitted = fit("gauss", iso = TRUE))), 15)
  expect_equal(nrow(madogram(fitted = fit("gauss"))), 15)
  expect_false(anyNA(variogram(replace(field$y, 1:3, NA), field$coord)[, "variogram"]))
})

test_that("simulation takes Smith's limit, repeated sites and the exact geometric method", {
  set.seed(4)
  coord <- cbind(c(0, 1, 1), c(0, 0, 0))
  extremal <- function(z) 1 / mean(1 / pmax(z[, 1], z[, 2]))
  z <- rmaxstab(5000, coord, "brown", range = 1, smooth = 2)
  expect_equal(z[, 2], z[, 3])
  expect_within(extremal(z), 2 * pnorm(sqrt(0.5)), 0.05)
  z <- rmaxstab(5000, coord, "gpowexp", sigma2 = 9, nugget = 0, range = 1, smooth = 1,
                control = list(method = "exact"))
  expect_within(colMeans(1 / z), 1, 0.05)
  z <- rmaxstab(5000, coord, "brown", range = 0.1, smooth = 1, control = list(method = "direct"))
  expect_within(colMeans(1 / z), 1, 0.05)
  z <- rmaxstab(2000, matrix(runif(30), 15), "ipowexp", alpha = 0.3, nugget = 0, range = 1,
                smooth = 1)
  expect_within(mean(1 / z), 1, 0.06)
})

test_that("a conditional map uses the fitted model's own pair distribution", {
  swiss <- swiss_gauges(10)
  for (string in c("brown", "tpowexp")) {
    fit <- fitmaxstab(swiss$y, swiss$coord, string, y ~ lon + lat, y ~ 1, y ~ 1, warn = FALSE)
    level <- condmap(fit, c(700, 250), 710:711, 251:252, ret.per2 = 2, show = "none")$z[1, 1]
    gev <- predict(fit, cbind(lon = 710, lat = 251))
    z <- c(-1 / log(0.99), gev2frech(level, gev[, "loc"], gev[, "scale"], gev[, "shape"]))
    both <- 1 - sum(exp(-1 / z)) + ppair(z[1], z[2], sqrt(101), fit)
    expect_equal(unname(both) / 0.01, 0.5, tolerance = 1e-5)
  }
})

test_that("predictions keep the fitted basis, fixed coefficients and sitewise margins", {
  set.seed(5)
  field <- gev_sample(40, 8)
  fit <- function(...) fitmaxstab(field$y, field$coord, "brown", ...)
  curved <- fit(y ~ poly(east, 2), y ~ 1, y ~ 1)
  expect_equal(predict(curved, field$coord[1:4, ])[, "loc"],
               c(cbind(1, poly(field$coord[, 1], 2))[1:4, ] %*% curved$par[3:5]),
               ignore_attr = TRUE)
  held <- fit(y ~ east, y ~ 1, y ~ 1, locCoeff2 = 10)
  expect_equal(predict(held, ret.per = 10)[, "loc"],
               held$par[["locCoeff1"]] + 10 * field$coord[, 1])
  own <- fit(fit.marge = TRUE)
  expect_equal(predict(own, ret.per = 10)[3, "Q10"],
               qgev(0.9, own$par[["loc3"]], own$par[["scale3"]], own$par[["shape3"]]))
  broken <- fit(y ~ rb(east, knots = c(0.3, 0.6), degree = 1, penalty = 0.5), y ~ 1, y ~ 1)
  design <- cbind(1, abs(outer(field$coord[, 1], c(0.3, 0.6), "-")))
  expect_equal(rb(field$coord[, 1], knots = c(0.3, 0.6), degree = 1, penalty = 0.5)$dsgn.mat,
               design, ignore_attr = TRUE)
  expect_equal(predict(broken)[, "loc"], drop(design %*% broken$par[3:5]))
})

test_that("the shape may change with time while the scale does not", {
  set.seed(6)
  field <- gev_sample(400, 4)
  t <- seq(-1, 1, length.out = 400)
  fit <- fitmaxstab(frech2gev(field$z, 30, 8, 0.1 + 0.2 * t[row(field$z)]), field$coord, "brown",
                    y ~ 1, y ~ 1, y ~ 1, temp.cov = cbind(t), temp.form.shape = y ~ t)
  expect_lt(abs(fit$par[["tempCoeffShape1"]] - 0.2), 3 * fit$std.err[["tempCoeffShape1"]])
  expect_lt(fit$std.err[["tempCoeffShape1"]], 0.07)
})

test_that("large grids and unequal axes are simulated as they are", {
  set.seed(7)
  axes <- cbind(c(0, 0.1, 0.2), c(0, 10, 20))
  z <- rmaxstab(3000, axes, "brown", range = 1, smooth = 1, grid = TRUE)
  theta <- function(other) 1 / mean(1 / pmax(z[1, 1, ], other))
  expect_within(c(theta(z[2, 1, ]), theta(z[1, 2, ])), c(1.18, 1.97), 0.06)
  z <- rmaxstab(3000, axes, "powexp", nugget = 0, range = 1, smooth = 1, grid = TRUE)
  expect_within(theta(z[1, 2, ]), 1.71, 0.06)
  z <- rmaxstab(1, cbind(1:32, 1:32), "brown", range = 1, smooth = 1, grid = TRUE)
  expect_within(mean(exp(-1 / z)), 0.5, 0.25)
})

test_that("gaps are not ranked as the largest values", {
  swiss <- swiss_gauges()
  y <- swiss$y[, 1:2]
  y[1:15, ] <- NA
  first <- function(estim) {
    fitextcoeff(y, swiss$coord[1:2, ], estim = estim, plot = FALSE, loess = FALSE)[1, "ext.coeff"]
  }
  expect_within(c(first("ST"), first("Smith")), c(1.371, 1.446), 1e-3)
  expect_within(drawn(lmadogram(y, swiss$coord[1:2, ], n.lambda = 3))$madogram[2, 1], 0.0750, 2e-3)
})

test_that("the GEV functions hold near a zero shape, in the tail and with a fixed parameter", {
  expect_equal(c(pgev(1, 0, 1, 1e-15), pgev(1, 0, 1, 1e-17)), rep(exp(-exp(-1)), 2))
  expect_equal(c(qgev(0.99, 0, 1, 1e-17), gev2frech(1, 0, 1, 1e-17)), c(-log(-log(0.99)), exp(1)))
  expect_equal(c(log(pgev(40, lower.tail = FALSE)), dgpd(0)), c(-40, 1))
  y <- swiss_gauges(2)$y[, 1]
  expect_within(gevmle(y, loc = 25), c(25, 8.77, 0.153), 5e-3)
  expect_equal(gpdmle(y, 20, scale = 9)[["scale"]], 9)
})
