test_that("densities integrate to the distribution functions, which the quantiles invert", {
  for (shape in c(-0.3, 0, 0.4)) {
    expect_equal(integrate(dgev, -Inf, 3, 1, 2, shape)$value, pgev(3, 1, 2, shape),
                 tolerance = 1e-6)
    expect_equal(integrate(dgpd, 1, 3, 1, 2, shape)$value, pgpd(3, 1, 2, shape), tolerance = 1e-6)
    expect_equal(qgev(pgev(3, 1, 2, shape, FALSE), 1, 2, shape, FALSE), 3)
    expect_equal(qgpd(pgpd(3, 1, 2, shape, lambda = 0.9), 1, 2, shape, lambda = 0.9), 3)
    expect_equal(frech2gev(gev2frech(3, 1, 2, shape), 1, 2, shape), 3)
  }
  expect_equal(pgev(2, 1, 1, 1), exp(-1 / 2))
  expect_equal(pgpd(1:3, 0, 2), pexp(1:3, 1 / 2))
})

test_that("a shape near zero, the far tail and the ends of the support are accurate", {
  expect_equal(pgev(1, 0, 1, c(1e-15, 1e-17)), rep(exp(-exp(-1)), 2))
  expect_equal(qgev(0.99, shape = 1e-17), -log(-log(0.99)))
  expect_equal(gev2frech(1, 0, 1, 1e-17), exp(1))
  expect_equal(pgev(40, lower.tail = FALSE) / exp(-40), 1)
  expect_equal(dgpd(c(-1, 0)), c(0, 1))
  expect_equal(pgev(c(-9, 9, NA), shape = c(0.5, -0.5, 0)), c(0, 1, NA))
  expect_equal(dgev(c(-9, 9), shape = c(0.5, -0.5)), c(0, 0))
  expect_equal(qgev(0:1, shape = c(0.5, -0.5)), c(-2, 2))
  expect_equal(gev2frech(c(5, NA, 1, 5), emp = TRUE), -1 / log(c(2.5, NA, 1, 2.5) / 4))
})

test_that("fits reach the maximum of the density, with fixed parameters in their places", {
  set.seed(1)
  x <- rgev(300, 25, 9, 0.15)
  top <- optim(c(25, 9, 0.1), function(p) -sum(dgev(x, p[1], p[2], p[3], log = TRUE)),
               control = list(reltol = 1e-14))
  expect_equal(gevmle(c(x, NA)), c(loc = 1, scale = 1, shape = 1) * top$par, tolerance = 1e-4)
  expect_identical(gevmle(x, loc = 25)[["loc"]], 25)
  y <- rgpd(300, 20, 10, 0.2)
  expect_equal(gpdmle(y, 25, shape = 0), c(scale = mean(y[y > 25] - 25), shape = 0),
               tolerance = 1e-5)
  expect_warning(gpdmle(1:9, 0), "no proper maximum", class = "maxmix_warning_margins")
})

test_that("bad arguments are refused by name", {
  expect_error(dgev(1, scale = 0), "`scale`", class = "maxmix_error_parameter")
  expect_error(qgev(2), "`p`", class = "maxmix_error")
  expect_error(pgev("1"), "`q` must be numeric", class = "maxmix_error")
  expect_error(frech2gev(-1, 0, 1, 0), "negative", class = "maxmix_error")
  expect_error(gevmle(c(1, 1, 1)), "too few", class = "maxmix_error")
  expect_error(gevmle(1:9, location = 1), "Unknown argument", class = "maxmix_error")
})
