plain_madograms <- function(values, lambda = 1) {
  u <- apply(values, 2L, function(x) (rank(x, na.last = "keep") - 0.5) / sum(!is.na(x)))
  c(combn(ncol(u), 2L, function(k) mean(abs(diff(t(u[, k]^lambda))), na.rm = TRUE) / 2))
}

set.seed(41)
stable <- mixture_sample(1, 120, 8)

test_that("the fit is the minimum of the weighted sum of squares, with gaps and ties", {
  values <- replace(round(log(stable$z), 1L), seq(1L, 960L, by = 7L), NA)
  h <- c(dist(stable$coord))
  squares <- function(p) {
    theta <- 2 * pnorm(sqrt((h / exp(p[1L]))^p[2L] / 2))
    sum((plain_madograms(values, 2) - 2 / 3 * (theta - 1) / (2 + theta))^2 / h)
  }
  best <- optim(c(-1, 1), squares, control = list(reltol = 1e-12))
  fit <- fitls(values, stable$coord, lambda = 2, weights = function(h) 1 / h)
  expect_equal(unname(coef(fit)), c(exp(best$par[1L]), best$par[2L]), tolerance = 1e-3)
  expect_equal(fit$opt.value, best$value, tolerance = 1e-6)
  expect_equal(fit$targets$value, plain_madograms(values, 2))
})

test_that("a change of units or of the weights' scale changes nothing else", {
  fit <- fitls(stable$z, stable$coord)
  other <- fitls(log(stable$z), 1000 * stable$coord, weights = rep(1e-6, 28L))
  expect_equal(coef(other), coef(fit) * c(1000, 1), tolerance = 1e-4)
  expect_equal(other$std.err, fit$std.err * c(1000, 1), tolerance = 1e-3)
})

test_that("the errors are those of a jackknife that refits the margins and the model", {
  block <- rep(1:20, each = 6L)
  for (margins in c("empirical", "gev")) {
    values <- frech2gev(stable$z, 30, 8, 0.1)
    refit <- function(k) {
      coef(fitls(values[block != k, ], stable$coord, margins = margins,
                 control = list(std.err = FALSE)))
    }
    expected <- apply(sapply(1:20, refit), 1L, sd) * 19 / sqrt(20)
    fit <- fitls(values, stable$coord, margins = margins, block = block)
    expect_equal(fit$std.err / expected, c(range = 1, smooth = 1), tolerance = 0.05)
  }
})

test_that("copies of a row within a block add no information", {
  once <- fitls(stable$z, stable$coord)
  copy <- rep(1:120, each = 3L)
  expect_equal(fitls(stable$z[copy, ], stable$coord, block = copy)$std.err, once$std.err,
               tolerance = 1e-3)
})

test_that("a mixture, an inverted model and a Gaussian copula are recovered", {
  set.seed(42)
  recovered <- function(fit, truth) {
    expect_lt(max(abs(coef(fit) - truth) / fit$std.err), 3.5)
    expect_lt(max(fit$std.err / truth), 0.35)
  }
  mixed <- mixture_sample(0.5, 3000)
  coord <- mixed$coord
  recovered(fitls(mixed$z, coord, maxmix(), smooth.x = 1, smooth.y = 1), c(0.5, 0.2, 0.8))
  y <- rinvmaxstab(500, coord, brown_resnick(range = 0.8, smooth = 1))
  recovered(fitls(y, coord, inverted(brown_resnick())), c(0.8, 1))
  normal <- matrix(rnorm(7500), 500) %*% chol(exp(-as.matrix(dist(coord)) / 0.4))
  recovered(fitls(normal, coord, gauss_copula()), c(0.4, 1))
})

test_that("a fit answers the common methods", {
  fit <- fitls(rainsim, margins = "gev")
  expect_s3_class(fit, c("maxmix_ls", "maxmix_fit"), exact = TRUE)
  expect_output(print(summary(fit)), "least squares.*F-madograms.*97.5 %")
  limits <- confint(fit, B = 39)
  expect_true(all(limits[, 1L] < coef(fit) & coef(fit) < limits[, 2L]))
  expect_equal(sqrt(diag(vcov(fit))), fit$std.err)
  expect_equal(nobs(fit), 200L)
  expect_equal(dim(simulate(fit, 3L)), c(3L, 20L))
  expect_named(coef(update(fit, smooth = 1)), "range")
  expect_output(print(update(fit, lambda = 1:2, smooth = 1, range = 50)), "lambda = 1, 2")
  withr::local_pdf(NULL)
  expect_no_error(plot(fit))
})

test_that("duplicated sites and pairs that never meet are harmless", {
  values <- cbind(stable$z, stable$z[, 1L])
  values[1:60, 2L] <- values[61:120, 3L] <- NA
  expect_warning(fit <- fitls(values, rbind(stable$coord, stable$coord[1L, ])), "duplicates")
  expect_equal(sum(is.na(fit$targets$value)), 1L)
  expect_true(all(is.finite(fit$std.err)))
  expect_error(fitls(values[, 2:3], stable$coord[2:3, ]), "No pair", class = "maxmix_error")
})

test_that("what least squares cannot do is refused or reported", {
  fit <- function(...) fitls(stable$z, stable$coord, ...)
  expect_error(fit(maxmix(), lambda = 1), "at least 2 distinct", class = "maxmix_error")
  expect_error(fit(lambda = c(0, 1)), "`lambda`", class = "maxmix_error")
  expect_error(fit(spacetime(brown_resnick())), "fitspacetime", class = "maxmix_error_model")
  expect_error(fit(rnage = 1), "`range`", class = "maxmix_error_argument")
  expect_error(fitls(rainsim, smith()), "`coord` was given a model", class = "maxmix_error")
  expect_warning(fitls(stable$z[, 1:2], stable$coord[1:2, ]), class = "maxmix_warning_fit")
})

test_that("the doors minimise the squared standardised residuals of Smith's estimate", {
  smith <- fitextcoeff(stable$z, stable$coord, estim = "Smith", plot = FALSE, loess = FALSE)
  fit <- lsmaxstab(stable$z, stable$coord, "brown")
  theta <- dependence(fit, smith[, "distance"])$theta
  expect_equal(fit$opt.value, sum(((theta - smith[, "ext.coeff"]) / smith[, "std.err"])^2))
  expect_output(print(fit), "Smith's extremal coefficients, weighted")
  expect_equal(coef(fitcovmat(stable$z, stable$coord, iso = TRUE)),
               coef(lsmaxstab(stable$z, stable$coord, iso = TRUE)))
  expect_error(lsmaxstab(stable$z, stable$coord, maxmix()), class = "maxmix_error_model")
})

test_that("the doors agree with SpatialExtremes", {
  skip_if_not_installed("SpatialExtremes")
  swiss <- new.env()
  utils::data("rainfall", package = "SpatialExtremes", envir = swiss)
  cases <- list(
    fitcovariance = list("powexp"), fitcovariance = list("twhitmat", nugget = 0, DoF = 3),
    fitcovmat = list(), lsmaxstab = list("brown"), lsmaxstab = list("ipowexp", nugget = 0),
    lsmaxstab = list("brown", marge = "mle", weighted = FALSE),
    lsmaxstab = list("gpowexp", nugget = 0, sigma2 = 2, control = list(reltol = 1e-12))
  )
  for (k in seq_along(cases)) {
    arguments <- c(list(swiss$rain[, 1:15], swiss$coord[1:15, 1:2]), cases[[k]])
    theirs <- do.call(getExportedValue("SpatialExtremes", names(cases)[k]), arguments)
    ours <- do.call(names(cases)[k], arguments)
    expect_equal(ours$opt.value, theirs$opt.value, tolerance = 1e-3)
    expect_equal(ours$fitted.values, theirs$fitted.values, tolerance = 0.01)
    expect_equal(ours$param, theirs$param, tolerance = 0.01)
    for (field in c("est", "weighted", "convergence", "model", "cov.mod")) {
      expect_identical(do.call(`$`, list(ours, field)), theirs[[field]])
    }
  }
})
