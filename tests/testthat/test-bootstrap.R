few <- rainsim[, 1:8]
fit <- fitmaxstab(few, margins = "empirical")

test_that("both bootstraps find the errors of the sandwich", {
  set.seed(1)
  z <- rmaxstab(200, few$coord, brown_resnick(100, 1))
  true <- fitmaxstab(z, few$coord, margins = "empirical")
  for (type in c("block", "parametric")) {
    boot <- bootstrap_fit(true, 99, type)
    expect_equal(sqrt(diag(vcov(boot))) / true$std.err, c(range = 1, smooth = 1), tolerance = 0.2)
    expect_equal(coef(boot), coef(true))
    expect_equal(unname(confint(boot, "range", 0.9)[1L, ]), sort(boot$replicates[, 1L])[c(5L, 95L)])
  }
  expect_output(print(boot), "99 replicates from the fitted model")
  expect_warning(confint(boot, level = 0.999), "too few")
})

test_that("copies of a row in one block add no information", {
  twice <- fitmaxstab(few$values[rep(1:200, each = 2L), ], few$coord, margins = "gev",
                      block = rep(1:200, each = 2L))
  draw <- function(fit, ...) with_seed(1, bootstrap_fit(fit, 4, ...)$replicates)
  expect_equal(draw(twice), draw(fitmaxstab(few, margins = "gev")), tolerance = 1e-3)
  expect_equal(draw(twice), draw(twice, block = 2))
})

test_that("simulated data keep the gaps, and the ties of empirical margins", {
  values <- round(few$values / 5)
  values[1:30, 2L] <- NA
  set.seed(1)
  drawn <- replicate_data(fitmaxstab(values, few$coord, margins = "empirical"))
  expect_identical(is.na(drawn), is.na(values))
  expect_equal(apply(unname(drawn), 2L, sort), apply(unname(values), 2L, sort))
  expect_lt(abs(cor(drawn[, 1L], values[, 1L], use = "complete.obs")), 0.3)
})

test_that("a refit to the fit's own rows gives its estimates, whatever the estimator", {
  saved <- local({
    model <- brown_resnick()
    list(fitls(few, model = model, neighbours = 3, lambda = c(1, 3)),
         fitmest(few, cov.mod = model, k = 30, neighbours = 2, ties = "floor"))
  })
  others <- list(lsmaxstab(few, cov.mod = "brown"), fitflambda(few, B = 0, warn = FALSE))
  for (own in c(saved, others)) {
    expect_equal(coef(refit(own, rows = 200:1, search = TRUE)), coef(own), tolerance = 1e-3)
    expect_equal(dim(with_seed(1, bootstrap_fit(own, 3))$replicates), c(3L, length(coef(own))))
  }
  expect_error(bootstrap_fit(others[[2L]], 2, "parametric"), "no model of dependence")
})

test_that("bootstraps find the errors of least squares and of the M-estimator", {
  set.seed(1)
  z <- rmaxstab(500, few$coord, brown_resnick(100, 1))
  model <- brown_resnick(smooth = 1)
  for (own in list(fitls(z, few$coord, model),
                   fitmest(z, few$coord, model, k = 50, weighting = "identity"))) {
    for (type in c("block", "parametric")) {
      expect_equal(sqrt(vcov(bootstrap_fit(own, 60, type))[[1L]]) / own$std.err[[1L]], 1,
                   tolerance = 0.35)
    }
  }
})

test_that("angles are unwrapped, and a part without a share has no estimates", {
  at <- function(values) {
    model <- maxmix(brown_resnick(20, 1, ratio = 0.5), brown_resnick(smooth = 1))
    list(specification = model, fitted.values = values, values = values,
         margins = read_margins("frechet"))
  }
  expect_equal(comparable_estimates(at(c(a = 1, angle.x = 3.1, range.y = 3)),
                                    at(c(a = 0.5, angle.x = 0.1, range.y = 2))),
               c(a = 1, angle.x = 3.1 - pi, range.y = NA))
})

test_that("bad requests name their cause", {
  expect_error(bootstrap_fit(1), "fitted model")
  expect_error(bootstrap_fit(fit, 1), "`B` must be")
  expect_error(bootstrap_fit(fit, block = 1:3), "a label for each")
  expect_error(bootstrap_fit(fit, type = "parametric", block = 5), "block bootstrap")
  expect_warning(bootstrap_fit(fit, 2, block = 50), "only 4 blocks")
  expect_error(bootstrap_fit(update(fit, range = 50, smooth = 1)), "no estimated parameter")
  fit$control$maxit <- 0L
  expect_error(bootstrap_fit(fit, 2), "did not converge")
})
