set.seed(30)
field <- gev_sample(40, 5)
field$coord <- 50 * field$coord
correlations <- c("whitmat", "cauchy", "powexp", "bessel", "caugen")
strings <- c("gauss", "brown", outer(c("", "i", "g", "t"), correlations, paste0))
trial <- c(cov11 = 200, cov12 = 30, cov22 = 150, alpha = 0.2, sigma2 = 3, nugget = 0.1, range = 20,
           smooth = 0.9, smooth2 = 1.4, DoF = 2.5, locCoeff1 = 30, locCoeff2 = 0.2, scaleCoeff1 = 9,
           shapeCoeff1 = 0.05)

test_that("every shared function takes SpatialExtremes's arguments, in its order", {
  skip_if_not_installed("SpatialExtremes")
  exports <- getNamespaceExports("SpatialExtremes")
  for (name in intersect(exports, getNamespaceExports("maxmix"))) {
    wanted <- names(formals(getExportedValue("SpatialExtremes", name)))
    have <- names(formals(getExportedValue("maxmix", name)))
    positional <- wanted[cumsum(wanted == "...") == 0]
    expect_equal(have[seq_along(positional)], positional, label = name)
    expect_equal(setdiff(wanted, c(have, "...")), character(), label = name)
  }
  listed <- c(
    "condrgp", "condrmaxlin", "condrmaxstab", "latent", "map.latent", "DIC", "fitcopula", "rcopula",
    "rgp", "kriging", "rmaxlin", "concurrencemap", "getsubregions", "swiss", "vdc", "logit", "cv",
    "gcv", "modeldef", "modeldef.lm", "modeldef.rb"
  )
  absent <- setdiff(exports, getNamespaceExports("maxmix"))
  internal <- "(full|form)$|^(anova|logLik|plot|predict|print|profile|profile2d|TIC)\\."
  expect_setequal(grep(internal, absent, value = TRUE, invert = TRUE), listed)
})

test_that("each of the 22 strings has that package's likelihood, and a maximum no lower", {
  for (string in strings) {
    # Its "i" fits need explicit weights, and its Bessel likelihood is wrong at a large `smooth`.
    fixed <- if (grepl("bessel", string)) list(smooth = 1.5)
    arguments <- c(list(field$z, field$coord, string, weights = rep(1, 10), warn = FALSE), fixed)
    theirs <- do.call(their_call, c("fitmaxstab", arguments))
    ours <- do.call(fitmaxstab, arguments)
    expect_named(ours$par, names(theirs$par))
    expect_named(ours$fitted, names(theirs$fitted))
    expect_equal(c(ours$model, ours$cov.mod, ours$est), c(theirs$model, theirs$cov.mod, theirs$est))
    expect_gte(ours$logLik, theirs$logLik - 1e-4, label = string)
    p <- trial[names(ours$fitted)]
    expect_equal(ours$nllh(p), do.call(theirs$nllh, c(list(p), fixed)), label = string)
    at_theirs <- do.call(fitmaxstab, c(arguments, as.list(theirs$fitted)))
    expect_equal(at_theirs$logLik, theirs$logLik, tolerance = 1e-7, label = string)
    expect_equal(at_theirs$ext.coeff(c(3, 10)), c(theirs$ext.coeff(c(3, 10))), tolerance = 1e-6,
                 label = string)
    if (!string %in% c("gauss", "brown")) {
      expect_equal(at_theirs$cov.fun(c(0, 3, 10)), theirs$cov.fun(c(0, 3, 10)), label = string)
    }
  }
})

test_that("each string has that package's likelihood with surfaces, and no greater least squares", {
  for (string in strings) {
    arguments <- list(field$y, field$coord, string, y ~ east, y ~ 1, y ~ 1, weights = rep(1, 10),
                      control = list(maxit = 2), warn = FALSE)
    ours <- do.call(fitmaxstab, arguments)
    start <- as.list(trial[names(ours$fitted)])
    theirs <- do.call(their_call, c("fitmaxstab", arguments, list(start = start)))
    expect_named(ours$par, names(theirs$par))
    expect_equal(-ours$nllh(theirs$fitted), theirs$logLik, label = string)
    theirs <- their_call("lsmaxstab", field$y, field$coord, string)
    ours <- lsmaxstab(field$y, field$coord, string, control = list(std.err = FALSE), warn = FALSE)
    expect_named(ours$par, names(theirs$par))
    expect_equal(c(ours$model, ours$cov.mod, ours$est), c(theirs$model, theirs$cov.mod, theirs$est))
    expect_lte(ours$opt.value, theirs$opt.value + 1e-4, label = string)
  }
})

test_that("a fit has the fields that scripts read", {
  fit <- fitmaxstab(field$z, field$coord, "powexp", nugget = 0, corr = TRUE, method = "BFGS",
                    start = list(smooth = 1, range = 10),
                    control = list(maxit = 1e4, reltol = 1e-12))
  expect_equal(fit$par, c(nugget = 0, fitted(fit)))
  expect_equal(fit$fixed, c(nugget = 0))
  expect_warning(akaike <- AIC(fit), "CLIC")
  expect_equal(c(deviance(fit), akaike, fit$opt.value), c(-2, -2, -1) * fit$logLik + c(0, 4, 0))
  expect_equal(fit$ihessian %*% fit$var.score %*% fit$ihessian, fit$var.cov)
  expect_equal(fit$corr, cov2cor(fit$var.cov))
  expect_output(print(fit), "Correlation of the estimates")
  expect_equal(c(fit$fit.marge, fit$iso, fit$weighted), c(FALSE, TRUE, FALSE))
  expect_true(update(fit, weights = 1:10)$weighted)
  rho <- exp(-(c(0, 7) / fit$par[["range"]])^fit$par[["smooth"]])
  expect_equal(fit$cov.fun(c(0, 7)), rho)
  expect_equal(fit$ext.coeff(c(0, 7)), 1 + sqrt((1 - rho) / 2))
  expect_equal(fit$lik.fun(rev(fit$fitted)), -fit$logLik)
  expect_gt(fit$nllh(fit$fitted, nugget = 0.9), -fit$logLik)
  expect_equal(fit$nllh(c(-1, 1)), Inf)
  expect_error(fit$nllh(1), "range, smooth", class = "maxmix_error")
  expect_equal(fit$conv, "successful")
  expect_equal(update(fit, control = list(maxit = 1), warn = FALSE)$convergence,
               "iteration limit reached")
  expect_true("ext.coeff" %in% utils::.DollarNames(fit, "^e"))
  expect_false(any(rapply(unclass(fit), is.function)))
})

test_that("the concurrence probability of the logistic model is one less its parameter", {
  expect_equal(fitmaxstab(field$z, field$coord, logistic(0.6))$conc.prob(c(1, 9)), c(0.4, 0.4),
               tolerance = 2e-3)
})

test_that("an isotropic Smith fit writes out its storm, and an anisotropic one takes lag vectors", {
  fit <- fitmaxstab(field$z, field$coord, "gauss", iso = TRUE)
  expect_equal(fit$par, c(cov11 = 1, cov12 = 0, cov22 = 1) * fit$fitted[["cov"]])
  expect_identical(fit$param, fit$par)
  expect_null(fit$cov.fun)
  fit <- fitmaxstab(field$z, field$coord, "gauss", cov11 = 100, cov12 = 0, cov22 = 25)
  expect_equal(fit$ext.coeff(c(0, 10)), 2 * pnorm(1))
})

test_that("writing the storm out changes no result of an isotropic Smith fit", {
  iso <- fitmaxstab(field$y, field$coord, "gauss", y ~ east, iso = TRUE)
  # It is the Brown-Resnick model with smooth = 2.
  brown <- fitmaxstab(field$y, field$coord, brown_resnick(smooth = 2), y ~ east)
  results <- function(fit) {
    list(exceedance(fit, 1:2, value = 50), fit$nllh(coef(fit)), augment_of_fit(fit)$.prob,
         anova(update(fit, loc.form = ~ 1), fit)[2, 5],
         confint(fit, "locCoeff2", method = "profile"))
  }
  expect_equal(results(iso), results(brown), tolerance = 1e-3)
  expect_equal(anova(iso, update(iso, iso = FALSE))$Df[2], 2)
  expect_equal(dim(vcov(iso, method = "simulation", nsim = 10)), c(5, 5))
})

test_that("optimiser arguments are checked, and the bound on sigma2 holds in refits", {
  fit <- function(...) fitmaxstab(field$z, field$coord, "gpowexp", nugget = 0, smooth = 1, ...)
  bounded <- fit(control = list(sigma2Bound = 0.3, trace = 0), warn = FALSE)
  expect_equal(bounded$par[["sigma2"]], 0.3)
  expect_equal(solve_problem(fit_problem(bounded))$param, bounded$param)
  expect_error(fit(method = "Newton"), "`method`", class = "maxmix_error")
  expect_error(fit(control = list(reltoll = 1)), class = "maxmix_error_argument")
  shown <- capture.output(invisible(fit(check.grad = TRUE, sigma2 = 2)))
  table <- read.table(text = shown)
  expect_equal(table$analytical, table$numerical, tolerance = 1e-3)
})

test_that("TIC is named by its arguments, sorted, and for k = 2 equal to CLIC", {
  brown <- fitmaxstab(field$z, field$coord, "brown")
  storms <- fitmaxstab(field$z, field$coord, "gauss")
  expect_equal(TIC(storms, brown), c(brown = CLIC(brown), storms = CLIC(storms)))
  expect_equal(TIC(brown, k = 0), c(brown = deviance(brown)))
  expect_error(TIC(brown, update(brown, weights = 1:10)), class = "maxmix_error_comparison")
  expect_error(TIC(field), "not a likelihood fit", class = "maxmix_error")
})

test_that("distances and covariances follow their definitions", {
  expect_equal(distance(field$coord), c(dist(field$coord)))
  expect_equal(distance(cbind(c(0, 1, 3), c(0, 5, 1)), vec = TRUE), cbind(c(1, 3, 2), c(5, 1, -4)))
  expect_equal(distance(c(1, 3, 7)), c(2, 6, 4))
  values <- drawn(covariance(nugget = 0.2, sill = 3, range = 2, smooth = 1.5, dist = 0:2))
  expect_equal(values$cov.val, c(3.2, 3 * (1 + 1:2 / 2) * exp(-1:-2 / 2)))
  fit <- fitmaxstab(field$z, field$coord, "cauchy", nugget = 0.25, range = 10, smooth = 1)
  expect_equal(drawn(covariance(fit, xlim = c(0, 5)))(c(0, 10)), c(1, 0.375))
  expect_error(covariance(update(fit, cov.mod = "brown", nugget = NULL)),
               class = "maxmix_error_model")
})

test_that("the plots draw what they say", {
  surface <- drawn(extcoeff(cov.mod = "gauss", param = c(100, 0, 25), n = 5))
  expect_equal(surface$z, 2 * pnorm(sqrt(outer(surface$x^2 / 100, surface$y^2 / 25, "+")) / 2))
  fit <- fitmaxstab(field$y, field$coord, "brown", margins = "gumbel")
  expect_equal(drawn(qqextcoeff(fit))[, "model"], fit$ext.coeff(distance(field$coord)),
               tolerance = 1e-4, ignore_attr = TRUE)
  expect_equal(drawn(qqgev(fit))$shape[1, ], c(empirical = gevmle(field$y[, 1])[[3]], model = 0))
  means <- colMeans(field$y)
  border <- function(add) graphics::abline(h = 0)
  expect_equal(drawn(symbolplot(field$y, field$coord, "mean", border))[, 1], means - mean(means))
  expect_equal(dim(drawn(symbolplot(field$y, field$coord))), c(5, 3))
  expect_identical(drawn(plot(fit, sites = c(1, 2, 3, 5))), fit)
  expect_error(plot(fit, sites = 1:3), "four", class = "maxmix_error")
})

test_that("both packages can be attached, in either order", {
  skip_if_not_installed("SpatialExtremes")
  skip_if_not_installed("callr")
  session <- function(order, z, coord) {
    for (package in order) library(package, character.only = TRUE, warn.conflicts = FALSE)
    grDevices::pdf(NULL)
    ours <- maxmix::fitmaxstab(z, coord, "powexp", margins = "empirical")
    theirs <- SpatialExtremes::fitmaxstab(z, coord, "powexp")
    plot(ours)
    plot(theirs)
    ranges <- rbind(c(10, 30), c(0.5, 1.5))
    surface <- function(fit) profile2d(fit, c("range", "smooth"), ranges, n = 2, plot = FALSE)$llik
    utils::capture.output(surfaces <- lapply(list(ours, theirs), surface))
    list(ours = utils::capture.output(ours)[1], theirs = utils::capture.output(theirs)[1],
         tic = c(TIC(ours), TIC(theirs)), surfaces = surfaces,
         expected = c(ours = maxmix::CLIC(ours), SpatialExtremes::TIC(theirs)))
  }
  for (order in list(c("maxmix", "SpatialExtremes"), c("SpatialExtremes", "maxmix"))) {
    seen <- callr::r(session, list(order, unname(field$z), field$coord))
    expect_match(seen$ours, "^Model: +Schlather")
    expect_match(seen$theirs, "Estimator: MPLE")
    expect_equal(seen$tic, seen$expected)
    expect_equal(lengths(seen$surfaces), c(4, 4))
  }
  theirs <- their_call("fitmaxstab", field$z, field$coord, "brown")
  expect_error(map(theirs), "made by SpatialExtremes", class = "maxmix_error")
})

test_that("GEV surfaces have that package's coefficients, likelihood, predictions and map", {
  heights <- cbind(alt = c(5, 4, 6, 9, 3))
  forms <- list(loc.form = y ~ east + alt, scale.form = y ~ 1, shape.form = y ~ 1,
                temp.cov = cbind(t = (1:40 - 20) / 10), temp.form.loc = y ~ t)
  calls <- list(fitspatgev = c(list(field$y, cbind(field$coord, heights)), forms),
                fitmaxstab = c(list(field$y, field$coord, "brown", marg.cov = heights), forms))
  for (name in names(calls)) {
    theirs <- do.call(their_call, c(name, calls[[name]]))
    ours <- do.call(name, calls[[name]])
    expect_named(ours$fitted, names(theirs$fitted))
    expect_gte(ours$logLik, theirs$logLik - 1e-4)
    expect_equal(ours$nllh(theirs$fitted), -theirs$logLik)
    for (field_name in c("marg.cov", "covariables", "loc.form")) {
      expect_equal(ours[[field_name]], theirs[[field_name]], ignore_formula_env = TRUE)
    }
    expected <- predict(theirs, ret.per = c(10, 50))
    expect_equal(colnames(predict(ours, ret.per = c(10, 50))), colnames(expected))
    at_theirs <- do.call(name, c(calls[[name]], as.list(theirs$fitted)))
    expect_equal(predict(at_theirs, ret.per = 50)[, "Q50"], expected[, "Q50"], ignore_attr = TRUE)
  }
  grid <- list(c(10, 20), c(5, 15, 25), array(1:6, c(2, 3, 1), list(NULL, NULL, "alt")))
  expect_equal(drawn(do.call(map, c(list(at_theirs), grid)))[c("x", "y", "z")],
               do.call(their_call, c(list("map", theirs), grid)))
})

test_that("summaries and margins come out as in that package", {
  y <- unname(field$y)
  same <- function(name, ...) {
    bare <- function(x) if (is.list(x)) lapply(x, c) else list(dim(x), colnames(x), c(x))
    expect_equal(bare(drawn(do.call(name, list(...)))), bare(their_call(name, ...)), label = name,
                 tolerance = 2e-3)
  }
  for (name in c("madogram", "fmadogram", "lmadogram", "variogram", "concprob")) {
    same(name, y, field$coord)
    same(name, y, field$coord, n.bins = 3)
  }
  same("concprob", y, field$coord, which = "boot")
  for (estim in c("ST", "Smith")) same("fitextcoeff", y, field$coord, estim = estim, loess = FALSE)
  same("distance", field$coord, vec = TRUE)
  same("gevmle", y[, 1])
  same("gpdmle", y[, 1], 30)
  same("gev2frech", y[, 1], emp = TRUE)
  same("qgpd", c(0.5, 0.9), 0, 2, 0.1, TRUE, 0.3)
})

test_that("a penalised spline is that package's, and its penalty scores no worse", {
  x <- seq(0, 3, length.out = 40)
  y <- sin(2 * x) + field$y[, 2] / 50
  for (penalty in list(2, "gcv", "cv")) {
    theirs <- their_call("rbpspline", y, x, 1:5 / 2, 3, penalty)
    ours <- rbpspline(y, x, 1:5 / 2, 3, theirs$penalty)
    for (name in c("x", "obs", "y", "beta", "df", "res.df", "dsgn.mat", "pen.mat")) {
      expect_equal(c(ours[[name]]), c(theirs[[name]]), tolerance = 1e-5, label = name)
    }
    if (is.character(penalty)) {
      expect_lte(rbpspline(y, x, 1:5 / 2, 3, penalty)$cv, theirs$cv + 1e-6)
    }
  }
})

test_that("a spline runs from least squares on its basis to a straight line", {
  spline <- function(penalty) rbpspline(cars$dist, cars$speed, c(8, 13, 17), 3, penalty)
  line <- lm(dist ~ speed, cars)
  expect_equal(predict(spline(1e4), c(5, 30))[, "y.hat"], predict(line, list(speed = c(5, 30))),
               tolerance = 1e-4, ignore_attr = TRUE)
  free <- lm(dist ~ speed + I(abs(outer(speed, c(8, 13, 17), "-"))^3), cars)
  expect_equal(c(spline(0)$y, spline(0)$df), c(fitted(free), 5), ignore_attr = TRUE)
  expect_lte(spline("cv")$cv, sum(rstandard(line, type = "predictive")^2) * (1 + 1e-6))
  expect_output(print(spline("gcv")), "3 knots, 50 values")
  expect_error(rbpspline(1:4, 1:4, 2:3, 3), "too few", class = "maxmix_error")
  expect_error(rbpspline(1:4, 1:5, 2, 3), "one length", class = "maxmix_error")
})

test_that("the concurrence probability is Kendall's tau of the simulated process", {
  set.seed(31)
  fit <- fitmaxstab(field$z, field$coord, "powexp", nugget = 0, range = 25, smooth = 1)
  z <- rmaxstab(40000, c(0, 5), schlather(25, 1))
  odd <- c(TRUE, FALSE)
  expect_equal(fit$conc.prob(5), mean(sign(apply(z[odd, ] - z[!odd, ], 1, prod))), tolerance = 0.03)
})
