test_that("every kind of model has the madograms of its cdf", {
  near <- brown_resnick(range = 0.5, smooth = 1)
  models <- list(
    near, inverted(extremal_t(range = 1, smooth = 1, DoF = 3)), gauss_copula(range = 1, smooth = 1),
    maxmix(teg(range = 1, smooth = 1, radius = 0.6), near, a = 0.4),
    maxmix(near, gauss_copula(range = 2, smooth = 1.5), a = 0.7)
  )
  cases <- expand.grid(lambda = c(0.5, 1, 8), h = c(0.1, 0.9))
  targets <- ls_targets(cbind(cases$h, 0), lambda = cases$lambda)
  for (model in models) {
    expected <- mapply(integrated_madogram, list(model), cases$h, cases$lambda)
    expect_equal(target_values(specified_model(model, 2L), targets), expected, tolerance = 1e-6)
  }
})

test_that("exact targets of both kinds give back a space-time model", {
  truth <- new_model("brown_resnick", list(range = 2, smooth = 1.4, range.t = 3, smooth.t = 0.8),
                     time = "separable")
  cases <- expand.grid(h = 0:4, lag = 0:3)[-1L, ]
  theta <- 2 * pnorm(sqrt(((cases$h / 2)^1.4 + (cases$lag / 3)^0.8) / 2))
  kind <- rep_len(c("extcoeff", "madogram"), nrow(cases))
  value <- ifelse(kind == "extcoeff", theta, 0.5 - 1 / (theta + 1))
  targets <- ls_targets(cbind(0, cases$h), replace(value, 3L, NA), cases$lag, kind, weight = 1e6)
  fit <- least_squares(settle_model(set_values(truth, model_values(truth) * NA), 2L), targets)
  expect_equal(fit$optimum$values, model_values(truth), tolerance = 1e-4)
  expect_equal(fit$fitted, value, tolerance = 1e-5)
  moved <- set_values(specified_model(truth, 2L), c(range.t = 3.001))
  expect_equal(fit$jacobian[, "range.t"], (target_values(moved, targets) - value) / 0.001,
               tolerance = 1e-3)
})

test_that("exact madograms give back a mixture, with or without a whitener", {
  truth <- maxmix(brown_resnick(range = 0.2, smooth = 1), brown_resnick(range = 2, smooth = 1), 0.6)
  targets <- ls_targets(cbind(rep(1:12 / 10, each = 3L), 0), lambda = c(0.5, 2, 8))
  targets <- ls_targets(targets$h, target_values(specified_model(truth, 2L), targets),
                        lambda = targets$lambda)
  model <- settle_model(maxmix(brown_resnick(smooth = 1), brown_resnick(smooth = 1)), 2L)
  for (whitener in list(NULL, rbind(c(1, -1, 0), c(0, 1, -2), c(0, 0, 0.1)))) {
    fit <- least_squares(model, targets, whitener = whitener)
    expect_equal(fit$optimum$values, model_values(truth), tolerance = 1e-3)
    expect_equal(crossprod(fit$loadings, fit$jacobian), fit$information, tolerance = 1e-3)
  }
})
