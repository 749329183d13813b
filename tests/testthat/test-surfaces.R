test_that("model M5 of Padoan et al. is reproduced, in centimetres and in millimetres", {
  us <- real_data("us-annual-maxima")
  m5 <- function(values, elev) {
    fitmaxstab(values, us$coord, "gauss", ~ lat + elev, ~ lat + elev, ~1, marg.cov = cbind(elev))
  }
  fit <- m5(us$values, us$stations$elev / 1000)
  expect_reference_fit(
    fit, loglik = -412113.323, clic = 825592.4,
    estimates = c(cov11 = 0.0632266, cov12 = 0.0133405, cov22 = 0.0258131, locCoeff1 = 19.2162,
      locCoeff2 = -0.365450, locCoeff3 = 0.683140, scaleCoeff1 = 6.54279, scaleCoeff2 = -0.136666,
      scaleCoeff3 = 0.798496, shapeCoeff1 = 0.130135),
    errors = c(0.01006, 0.005544, 0.006628, 0.9203, 0.02489, 0.3209, 0.5914, 0.01584, 0.2491,
      0.01326)
  )

  mm <- m5(10 * us$values, us$stations$elev)
  units <- c(1, 1, 1, 10, 10, 0.01, 10, 10, 0.01, 1)
  expect_lt(max(abs(coef(mm) / units / coef(fit) - 1)), 1e-5)
  expect_lt(max(abs(mm$std.err / units / fit$std.err - 1)), 1e-4)
  expect_equal(mm$logLik, fit$logLik - 45 * sum(!is.na(us$values)) * log(10))
})

test_that("the likelihood is the sum of pair densities and Jacobians, for every kind of model", {
  set.seed(1)
  x <- trend_sample(25, 4)
  x$y[c(3, 40, 41)] <- NA
  time <- cbind(t = (1:25 - 13) / 10)
  loc <- outer(0.5 * time[, 1], 29 + 0.1 * x$coord[, "east"], `+`)
  z <- (1 + 0.12 * (x$y - loc) / exp(2))^(1 / 0.12)
  jacobian <- (1 - 0.12) * log(z) - 2
  weights <- c(1, 0.5, 2, 0, 1, 3)
  for (model in list(schlather(40, 1), inverted(brown_resnick(60, 1)),
                     maxmix(brown_resnick(20, 1), brown_resnick(80, 1.5), 0.4))) {
    fitter <- if (maxmix:::is_max_stable(model)) fitmaxstab else
      if (is.null(model$x)) fitinvmaxstab else fitmaxmix
    fit <- fitter(x$y, x$coord, model, loc.form = ~east, temp.cov = time, temp.form.loc = ~t,
                  link = "log", weights = weights, locCoeff1 = 29, locCoeff2 = 0.1, scaleCoeff1 = 2,
                  shapeCoeff1 = 0.12, tempCoeffLoc1 = 0.5)
    by_pair <- combn(4, 2, function(s) {
      h <- sqrt(sum((x$coord[s[1], ] - x$coord[s[2], ])^2))
      sum(dpair(z[, s[1]], z[, s[2]], h, model, log = TRUE) + rowSums(jacobian[, s]), na.rm = TRUE)
    })
    expect_equal(fit$logLik, sum(weights * by_pair), tolerance = 1e-10)
  }
})

test_that("gradients, Hessians and the sandwich match differences", {
  set.seed(2)
  x <- trend_sample(80, 6, maxmix(brown_resnick(20, 1), brown_resnick(150, 1), 0.5))
  x$y[sample(length(x$y), 20)] <- NA
  time <- cbind(t = (1:80 - 40) / 40)
  fit <- function(fitter, ...) {
    fitter(x$y, x$coord, ..., loc.form = ~east, scale.form = ~north, temp.cov = time,
           temp.form.loc = ~t, temp.form.shape = ~t)
  }
  for (one in list(fit(fitmaxstab), fit(fitinvmaxstab, link = c(loc = "log", scale = "log")),
                   fit(fitmaxmix, brown_resnick(20, 1), brown_resnick(smooth = 1), a = 0.5),
                   fit(fitmaxstab, threshold = 0.5, block.size = 3))) {
    free <- names(one$param) %in% names(coef(one))
    at <- function(values, ...) score_at(one, replace(one$param, free, values), ...)
    step <- 1e-4 * one$std.err
    away <- coef(one) + 0.05 * one$std.err
    expect_equal(at(away)$gradient[free] * step,
                 differences(function(p) at(p)$value, away, step) * step, tolerance = 1e-5)
    expect_lt(max(abs(at(coef(one))$gradient[free] / sqrt(diag(one$hessian)))), 0.01)
    hessian <- -differences(function(p) at(p)$gradient[free], coef(one), step)
    expect_lt(max(abs(one$hessian - hessian) / sqrt(tcrossprod(diag(hessian)))), 1e-4)
    moves <- at(coef(one), rows = TRUE)$scores[, free] %*% solve(hessian)
    expect_lt(max(abs(one$std.err / sqrt(colSums(moves^2)) - 1)), 1e-3)
  }
})

test_that("max-stable, inverted and mixed models are recovered with their surfaces", {
  set.seed(3)
  margins <- c(locCoeff1 = 30, locCoeff2 = 0.1, scaleCoeff1 = 8, shapeCoeff1 = 0.1)
  x <- trend_sample(300, 12)
  expect_recovers(fitmaxstab(x$y, x$coord, loc.form = ~east), c(range = 30, smooth = 1, margins))
  x <- trend_sample(300, 12, inverted(brown_resnick(30, 1)))
  expect_recovers(fitinvmaxstab(x$y, x$coord, loc.form = ~east), c(range = 30, smooth = 1, margins))
  x <- trend_sample(600, 12, maxmix(brown_resnick(15, 1), brown_resnick(200, 1), 0.5))
  mix <- fitmaxmix(x$y, x$coord, loc.form = ~east, smooth.x = 1, smooth.y = 1)
  expect_recovers(mix, c(a = 0.5, range.x = 15, range.y = 200, margins))
  ends <- c(fitinvmaxstab(x$y, x$coord, loc.form = ~east, smooth = 1)$logLik,
            fitmaxstab(x$y, x$coord, loc.form = ~east, smooth = 1)$logLik)
  expect_equal(unname(mix$ends), ends)
  expect_gt(mix$logLik, max(ends))
})

test_that("the likelihood is smooth through a shape of zero", {
  set.seed(4)
  x <- trend_sample(shape = 0)
  gumbel <- fitmaxstab(x$y, x$coord, loc.form = ~east, shapeCoeff1 = 0)
  centre <- score_at(gumbel)
  for (shape in c(-1e-7, -1e-15, 1e-300, 1e-11, 1e-7)) {
    near <- score_at(gumbel, replace(gumbel$param, "shapeCoeff1", shape))
    expect_equal(near$value, centre$value + shape * centre$gradient[6], tolerance = 1e-13)
    expect_lt(max(abs(near$gradient - centre$gradient)), 1e-2)
  }
  free <- fitmaxstab(x$y, x$coord, loc.form = ~east, start = list(shapeCoeff1 = 0))
  expect_recovers(free, c(shapeCoeff1 = 0))
  expect_gte(free$logLik, gumbel$logLik)
})

test_that("short and heavy tails, outliers and impossible starts are no trouble", {
  set.seed(5)
  for (shape in c(-0.4, 0.9)) {
    x <- trend_sample(150, shape = shape)
    fit <- fitmaxstab(x$y, x$coord, loc.form = ~east)
    expect_recovers(fit, c(shapeCoeff1 = shape, locCoeff2 = 0.1))
    outside <- update(fit, start = list(shapeCoeff1 = sign(shape) * 0.95, scaleCoeff1 = 0.5))
    expect_equal(outside$logLik, fit$logLik, tolerance = 1e-8)
    expect_lte(update(fit, shapeCoeff1 = shape)$logLik, fit$logLik)
    expect_identical(score_at(fit, replace(fit$param, "scaleCoeff1", 0.5))$value, -Inf)
  }
  x <- trend_sample()
  for (outlier in c(-150, 1e5)) {
    fit <- fitmaxstab(replace(x$y, 1, outlier), x$coord, loc.form = ~east, warn = FALSE)
    expect_identical(fit$convergence, "successful")
    expect_lt(max(abs(score_at(fit)$gradient / sqrt(diag(fit$hessian)))[-(1:2)]), 0.01)
  }
  x <- trend_sample(150, shape = -0.7)
  expect_warning(fitmaxstab(x$y, x$coord, loc.form = ~east), "shape is below -0.5")
})

test_that("units and origins of data and covariates change nothing", {
  set.seed(6)
  x <- trend_sample()
  fit <- function(y, east, year) {
    fitmaxstab(y, x$coord, "brown", ~ e + I(e^2), ~e, marg.cov = cbind(e = east),
               temp.cov = cbind(year), temp.form.loc = ~year)
  }
  plain <- fit(x$y, x$coord[, 1] / 100, 1:60 / 60)
  for (unit in c(1e-6, 1e6)) {
    other <- fit(unit * (x$y - 500), 6e5 + 1e3 * x$coord[, 1], 1950 + 1:60)
    same <- c("range", "smooth", "shapeCoeff1")
    expect_equal(coef(other)[same], coef(plain)[same], tolerance = 1e-4)
    expect_equal(other$std.err[same], plain$std.err[same], tolerance = 1e-3)
    expect_equal(other$logLik + 7 * length(x$y) * log(unit), plain$logLik)
    expect_equal(maxmix:::clic_penalty(other), maxmix:::clic_penalty(plain), tolerance = 1e-3)
  }
})

test_that("sitewise margins are a factor's, and near each site's own fit", {
  set.seed(7)
  x <- trend_sample(120, 4)
  fit <- fitmaxstab(x$y, x$coord, fit.marge = TRUE)
  expect_named(coef(fit)[-(1:2)], paste0(rep(c("loc", "scale", "shape"), each = 4), 1:4))
  alone <- c(t(apply(x$y, 2, gevmle)))
  expect_lt(max(abs(coef(fit)[-(1:2)] - alone) / fit$std.err[-(1:2)]), 1)
  expect_equal(fitmaxstab(x$y, x$coord, "brown", ~site, ~site, ~site)$logLik, fit$logLik)
  apart <- fitspatgev(x$y, NULL, ~ 0 + site, ~ 0 + site, ~ 0 + site)
  expect_equal(unname(coef(apart)), alone, tolerance = 1e-3)
  expect_output(print(fit), "loc<site>")
  x$y[-(1:8), 3] <- NA
  expect_warning(fitmaxstab(x$y, x$coord, fit.marge = TRUE), "site 3 rest on fewer than 10")
})

test_that("fitspatgev() maximises the GEV likelihood, and its errors allow for dependence", {
  set.seed(8)
  x <- trend_sample(80)
  fit <- fitspatgev(x$y, x$coord, ~east)
  by_row <- function(p) {
    rowSums(matrix(dgev(x$y, p[1] + p[2] * x$coord[col(x$y), 1], p[3], p[4], log = TRUE), 80))
  }
  expect_equal(fit$logLik, sum(by_row(coef(fit))))
  expect_lt(max(abs(colSums(differences(by_row, coef(fit))) * fit$std.err)), 0.01)
  hessian <- -differences(function(p) colSums(differences(by_row, p, 1e-3 * fit$std.err)),
                          coef(fit), 1e-3 * fit$std.err)
  moves <- differences(by_row, coef(fit)) %*% solve(hessian)
  expect_equal(unname(vcov(fit)), crossprod(moves), tolerance = 1e-3)
  # A second copy of every site adds no information.
  twice <- fitspatgev(cbind(x$y, x$y), rbind(x$coord, x$coord), ~east, warn = FALSE)
  expect_equal(twice$std.err, fit$std.err, tolerance = 1e-3)
  expect_error(vcov(fit, method = "simulation"), "no model of dependence")
})

test_that("intervals follow the skewness and kurtosis of the rows' influences", {
  set.seed(14)
  x <- trend_sample(80)
  fit <- fitspatgev(x$y, x$coord, ~east)
  moves <- score_at(fit, rows = TRUE)$scores %*% solve(fit$hessian)
  u <- moves[, 4] / sqrt(sum(moves[, 4]^2))
  quantile <- qt(0.95, 2 / (sum(u^4) - 1 / 80))
  skew <- sum(u^3) * (2 * qnorm(0.95)^2 + 1) / 6
  steps <- function(...) (c(confint(fit, 4, 0.9, ...)) - coef(fit)[[4]]) / fit$std.err[[4]]
  expect_equal(steps(), c(-quantile, quantile) + range(0, skew), tolerance = 1e-6)
  expect_equal(steps(margins = "known"), qt(c(0.05, 0.95), nobs(fit) - 1))
  expect_true(all(is.na(confint(update(fit, control = list(std.err = FALSE))))))
})

test_that("bases and factor levels are those of the fit, at any new places", {
  set.seed(9)
  x <- trend_sample(40, 14)
  places <- data.frame(x$coord, zone = rep(c("coast", "hills"), 7))
  knots <- c(30, 60)
  for (form in c(~ poly(east, 2) + zone, ~ ns(east, 3), ~ splines::bs(east, df = 4), ~ scale(north),
                 ~ rb(east, knots = knots, penalty = 0.1) + north, ~ east * zone,
                 ~ maxmix::rb(east, knots = quantile(east, 1:2 / 3), degree = 1))) {
    fit <- fitspatgev(x$y, places, form)
    expect_equal(unname(maxmix:::gev_parameters(fit, places[c(5, 1, 3), ])),
                 unname(maxmix:::gev_parameters(fit)[c(5, 1, 3), ]))
  }
  expect_equal(fitspatgev(x$y, places, ~ poly(east, 2))$logLik,
               fitspatgev(x$y, places, ~ east + I(east^2))$logLik)
  fit <- fitspatgev(x$y, places, ~ east + zone)
  at <- function(...) maxmix:::gev_parameters(fit, data.frame(...))
  expect_equal(at(east = 10, zone = "hills")[[1, "loc"]], sum(coef(fit)[1:3] * c(1, 10, 1)))
  expect_true(is.na(at(east = NA, zone = "hills")[[1, "loc"]]))
  expect_error(at(east = 10), "no column `zone`", class = "maxmix_error_covariate")
  expect_error(at(east = 10, zone = "moon"), "has not seen")
  expect_error(at(east = "ten", zone = "hills"), "must have numbers")
  fit <- fitspatgev(x$y, places, ~ I(east - mean(east)))
  expect_error(at(east = 10), "depends on all the rows")
  fit <- fitspatgev(x$y, places, ~east, ~east, scaleCoeff2 = 0.01)
  expect_warning(at(east = -1e5), "scale is not positive")
})

test_that("a spline's penalty is as documented, and a heavy one leaves a line", {
  set.seed(10)
  x <- trend_sample(40, 14)
  knots <- c(25, 50, 75)
  spline <- function(penalty) {
    fitspatgev(x$y, x$coord, ~ rb(east, knots = knots, degree = 3, penalty = penalty))
  }
  fit <- spline(2)
  basis <- rb(x$coord[, "east"], knots = knots, degree = 3, penalty = 2)
  expect_equal(basis$dsgn.mat[, 4], abs(x$coord[, "east"] - 50)^3)
  beta <- coef(fit)[1:5]
  plain <- dgev(x$y, (basis$dsgn.mat %*% beta)[col(x$y)], coef(fit)[6], coef(fit)[7], log = TRUE)
  roughness <- sum((abs(outer(knots, knots, `-`))^1.5 %*% beta[3:5])^2)
  expect_equal(fit$logLik, sum(plain) - 2^3 * roughness)
  expect_equal(spline(1e5)$logLik, fitspatgev(x$y, x$coord, ~east)$logLik)
  expect_error(rb(1:3), "needs `knots`")
  expect_error(rb(1:3, knots = 2, degree = 2), "must be odd")
  expect_error(rb(1:3, 1:3, knots = 2), "a column for each")
  expect_error(fitspatgev(x$y, x$coord, ~ north:rb(east, knots = 50, penalty = 1)), "interaction")
})

test_that("a fit is plain data, and simulates in the data's units with its trend", {
  set.seed(11)
  x <- trend_sample(200)
  year <- cbind(t = rep(0:1, each = 100))
  fit <- fitmaxstab(x$y + 20 * year[, 1], x$coord, loc.form = ~east, temp.cov = year,
                    temp.form.loc = ~t)
  expect_recovers(fit, c(tempCoeffLoc1 = 20))
  expect_lt(length(serialize(fit, NULL)), 1e5)
  draws <- simulate(unserialize(serialize(fit, NULL)), 4000)
  p <- coef(fit)
  loc <- outer(p[["tempCoeffLoc1"]] * rep(year, 20), p[[3]] + p[[4]] * x$coord[, 1], `+`)
  expect_gt(ks.test(pgev(draws[, 2], loc[, 2], p[[5]], p[[6]]), "punif")$p.value, 0.001)
  expect_equal(c(maxmix:::frechet_data(fit)), c(gev2frech(fit$data, loc[1:200, ], p[[5]], p[[6]])))
  expect_output(print(fit), "locCoeff1 + locCoeff2 * east + tempCoeffLoc1 * t", fixed = TRUE)
})

test_that("degrees and kilometres are both covariates of projected sites", {
  set.seed(12)
  x <- trend_sample()
  degrees <- cbind(lon = 8 + x$coord[, 1] / 100, lat = 47 + x$coord[, 2] / 100)
  fit <- fitmaxstab(x$y, degrees, loc.form = ~ x_km + lat, lonlat = TRUE)
  expect_equal(maxmix:::gev_parameters(fit, degrees), maxmix:::gev_parameters(fit))
})

test_that("bad covariates, formulas and coefficients get errors that name the cause", {
  set.seed(13)
  x <- trend_sample(20)
  refuses <- function(pattern, ..., y = x$y) {
    expect_error(fitmaxstab(y, x$coord, ...), pattern, class = "maxmix_error")
  }
  refuses("`eest`, which is not among.*Did you mean `east`", loc.form = ~eest)
  refuses("`alt`, which is missing or infinite at site number 2", loc.form = ~alt,
          marg.cov = cbind(alt = c(1, NA, 3:8)))
  refuses("missing or infinite at site number 1", loc.form = ~ log(alt),
          marg.cov = cbind(alt = 0:7))
  refuses("collinear: `twice`", scale.form = ~ east + twice,
          marg.cov = cbind(twice = 2 * x$coord[, 1]))
  refuses("collinear: `t`", temp.form.loc = ~t, temp.cov = cbind(t = rep(3, 20)))
  refuses("collinear", loc.form = ~ site + east)
  refuses("`marg.cov` has 3 rows", loc.form = ~alt, marg.cov = cbind(alt = 1:3))
  refuses("named columns", loc.form = ~east, marg.cov = 1:8)
  refuses("`temp.cov` has 5 rows", temp.form.loc = ~t, temp.cov = cbind(t = 1:5))
  refuses("missing or infinite at row 20", temp.form.loc = ~t, temp.cov = cbind(t = c(1:19, NA)))
  refuses("no formula uses it", loc.form = ~east, temp.cov = cbind(t = 1:20))
  refuses("no GEV surfaces", block.size = 92)
  refuses("must be a formula", loc.form = "east")
  refuses("has an offset", loc.form = ~ offset(east))
  refuses("cannot be evaluated", loc.form = ~ poly(east, 20))
  refuses("`link` must give", loc.form = ~east, link = c(shape = "log"))
  refuses("log of the location", loc.form = ~east, link = c(loc = "log"), y = x$y - 100)
  refuses("Leave out one or the other", loc.form = ~east, margins = "empirical")
  refuses("Unknown argument `locCoeff3`", loc.form = ~east, locCoeff3 = 1)
  refuses("`shapeCoeff1` must", loc.form = ~east, shapeCoeff1 = "a")
  refuses("Unknown argument `locCoeff9`", loc.form = ~east, start = list(locCoeff9 = 1))
  refuses("not finite at the starting values", loc.form = ~east, scaleCoeff1 = -1)
  refuses("`block.size` must", loc.form = ~east, block.size = 0)
  refuses("No value lies above", loc.form = ~east, threshold = 0.99)
  refuses("`scale.form` has no term", scale.form = ~0)
})

test_that("SpatialExtremes has the same likelihood at our estimates", {
  swiss <- swiss_gauges(8)
  time <- cbind(t = (1:47 - 24) / 47)
  trend <- list(loc.form = y ~ lon + lat, scale.form = y ~ lon, shape.form = y ~ 1)
  spline <- list(loc.form = y ~ rb(lon, knots = c(680, 720), degree = 3, penalty = 0.5))
  cases <- list(
    c("brown", trend), c("gauss", trend), c("tpowexp", trend, nugget = 0),
    c("whitmat", trend, nugget = 0, list(weights = rep(1:2, 14))),
    c("brown", trend, list(temp.cov = time, temp.form.loc = y ~ t, temp.form.scale = y ~ t)),
    c("brown", spline, trend[-1])
  )
  for (case in cases) {
    arguments <- c(list(swiss$y, swiss$coord), case)
    ours <- do.call(fitmaxstab, arguments)
    theirs <- do.call(their_call, c("fitmaxstab", arguments,
                                    list(start = as.list(coef(ours)), control = list(maxit = 30))))
    expect_equal(theirs$logLik, ours$logLik, tolerance = 1e-8)
  }
  ours <- do.call(fitspatgev, c(list(swiss$y, swiss$coord), trend))
  theirs <- do.call(their_call, c(list("fitspatgev", swiss$y, swiss$coord), trend))
  expect_gte(ours$logLik, theirs$logLik)
  expect_equal(score_at(ours, theirs$param)$value, theirs$logLik)
})
