set.seed(30)
field <- gev_sample(40, 5)
field$coord <- 50 * field$coord
correlations <- c("whitmat", "cauchy", "powexp", "bessel", "caugen")
strings <- c("gauss", "brown", outer(c("", "i", "g", "t"), correlations, paste0))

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
    p <- c(cov11 = 200, cov12 = 30, cov22 = 150, alpha = 0.2, sigma2 = 3, nugget = 0.1, range = 20,
           smooth = 0.9, smooth2 = 1.4, DoF = 2.5)[names(ours$fitted)]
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

test_that("a fit has the fields that scripts read", {
  fit <- fitmaxstab(field$z, field$coord, "powexp", nugget = 0, corr = TRUE, method = "BFGS",
                    start = list(smooth = 1, range = 10), control = list(maxit = 1e4, reltol = 1e-12))
  expect_equal(fit$par, c(nugget = 0, fitted(fit)))
  expect_equal(fit$fixed, c(nugget = 0))
  expect_equal(c(deviance(fit), AIC(fit), fit$opt.value), c(-2, -2, -1) * fit$logLik + c(0, 4, 0))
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
  expect_null(fit$cov.fun)
  fit <- fitmaxstab(field$z, field$coord, "gauss", cov11 = 100, cov12 = 0, cov22 = 25)
  expect_equal(fit$ext.coeff(c(0, 10)), 2 * pnorm(1))
})

test_that("optimiser arguments are checked, and the bound on sigma2 holds in refits", {
  fit <- function(...) fitmaxstab(field$z, field$coord, "gpowexp", nugget = 0, smooth = 1, ...)
  bounded <- fit(control = list(sigma2Bound = 0.3, trace = 0), warn = FALSE)
  expect_equal(bounded$par[["sigma2"]], 0.3)
  expect_equal(fit_pairwise(fit_problem(bounded))$param, bounded$param)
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
  expect_error(covariance(update(fit, cov.mod = "brown", nugget = NULL)), class = "maxmix_error_model")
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
