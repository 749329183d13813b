test_that("a max-stable model's curves have their closed forms", {
  model <- brown_resnick(30, 1)
  h <- cbind(c(0.5, 20, 400), 0)
  theta <- 2 * pnorm(sqrt(h[, 1] / 60))
  theory <- function(kind, level = NA, settings = NULL) {
    summary_displays[[kind]]$theory(model, h, level, settings)
  }
  expect_equal(theory("flmadogram", 3)$madogram, 3 / 4 * (theta - 1) / (3 + theta))
  expect_equal(theory("fmadogram")$ext.coeff, theta)
  for (shape in c(-0.5, 0, 0.8)) {
    expect_equal(theory("madogram", settings = c(1, 2, shape))$ext.coeff, theta, tolerance = 1e-7)
  }
  for (prob in c(0, 0.9)) {
    expect_equal(theory("fitextcoeff", settings = prob)$ext.coeff, theta, tolerance = 1e-6)
  }
  expect_equal(theory("pickands", 0.2)$pickands, dependence(model, h, t = 0.2)$pickands,
               tolerance = 1e-6)
  expect_equal(theory("extremogram", 0.9)$extremogram, (0.9^theta - 0.8) / 0.1)
  expect_equal(hill_theory(inverted(model), h, 0.9), 1 / theta, tolerance = 1e-6)
  expect_equal(kendall_tau(logistic(0.5), h), rep(0.5, 3), tolerance = 0.005)
})

test_that("every summary converges to its model's curve", {
  set.seed(1)
  coord <- cbind(c(0, 10, 45), 0)
  h <- cbind(c(dist(coord)), 0)
  x <- brown_resnick(30, 1)
  y <- brown_resnick(60, 1.5)
  cases <- list(list(x, rmaxstab(6e4, coord, x)), list(inverted(y), rinvmaxstab(6e4, coord, y)),
                list(maxmix(x, y, 0.4), rmaxmix(6e4, coord, x, y, 0.4)))
  for (case in cases) {
    z <- case[[2]]
    converges <- function(summary, allowance) {
      about <- attr(summary, "summary")
      table <- as.data.frame(summary, full = TRUE)
      display <- summary_displays[[about$kind]]
      level <- if (!is.null(about$level)) table[[about$level]][1]
      theory <- display$theory(case[[1]], h, level, about$settings)[display$values]
      expect_lt(max(abs(unlist(table[display$values]) - unlist(theory))), allowance,
                label = paste(about$kind, "of", format(case[[1]])))
    }
    converges(madogram(z, coord, gev.param = c(0, 1, -0.2), plot = FALSE), 0.012)
    converges(fmadogram(z, coord, plot = FALSE), 0.012)
    converges(flmadogram(z, coord, 3), 0.002)
    converges(pickands(z, coord, 0.3), 0.006)
    converges(variogram(log(z), coord, plot = FALSE), 0.05)
    converges(fitextcoeff(z, coord, prob = 0.5, plot = FALSE), 0.02)
    converges(fitextcoeff(z, coord, estim = "Smith", std.err = FALSE, plot = FALSE), 0.015)
    converges(concprob(z, coord, plot = FALSE), 0.01)
    converges(taildep(z, coord, 0.9), 0.035)
    converges(extremogram(z, coord, 0.9), 0.02)
    expect_lt(max(abs(lmadogram(z, coord, n.lambda = 5, plot = FALSE)$madogram[2, ] -
                        power_madogram(case[[1]], h[order(h[, 1]), ], 0.25, 0.75))), 0.002)
  }
})
