test_that("each correlation function has its textbook form", {
  u <- c(0.001, 0.4, 0.9, 3, 25)
  forms <- list(
    powexp = exp(-u^1.3), whitmat = 2^-0.3 * u^1.3 * besselK(u, 1.3) / gamma(1.3),
    cauchy = (1 + u^2)^-1.3, bessel = gamma(2.3) * (2 / u)^1.3 * besselJ(u, 1.3),
    spherical = ifelse(u < 1, 1 - 1.5 * u + 0.5 * u^3, 0), caugen = (1 + u^0.7)^(-1.3 / 0.7)
  )
  for (cor in names(forms)) {
    model <- schlather(2, 1.3, cor, smooth2 = if (cor == "caugen") 0.7 else NA, nugget = 0.1)
    expect_equal(dependence(model, 2 * u)$theta, 1 + sqrt((1 - 0.9 * forms[[cor]]) / 2),
                 tolerance = 1e-10)
  }
})

test_that("extremal coefficients have their closed forms", {
  theta <- function(model, h = 3, ...) dependence(model, h, ...)$theta
  rho <- exp(-1.5)
  gaussian <- function(gamma) 2 * pnorm(sqrt(gamma / 2))
  expect_equal(theta(brown_resnick(2, 1, nugget = 0.2)), gaussian(1.7))
  expect_equal(theta(brown_resnick(2, 1, "powexp", sill = 3)), gaussian(3 * (1 - rho)))
  expect_equal(theta(geom_gauss(3, 2, 1)), gaussian(3 * (1 - rho)))
  expect_equal(theta(smith(cov = 4)), gaussian(9 / 8))
  expect_equal(theta(extremal_t(2, 1, 4)), 2 * pt(sqrt(5 * (1 - rho) / (1 + rho)), 5))
  expect_equal(theta(logistic(0.3)), 2^0.3)
  shared <- 1 - sqrt((1 - rho) / 2)
  expect_equal(theta("ipowexp", alpha = 0.3, range = 2, smooth = 1), 2 - 0.7 * shared)
  expect_equal(theta(teg(2, 1, 3, overlap = "linear")), 2 - shared / 2)
  expect_equal(theta(teg(2, 1, 3), cbind(3)), 2 - shared / 2)
  expect_equal(theta(teg(2, 1, 3), cbind(0, 0, 3)), 2 - shared * 5 / 16)
  sigma <- matrix(c(3, 1, 0.5, 1, 2, -0.4, 0.5, -0.4, 1), 3)
  storm <- smith(3, 1, 2, cov13 = 0.5, cov23 = -0.4, cov33 = 1)
  expect_equal(theta(storm, rbind(1:3)), gaussian(mahalanobis(1:3, 0, sigma) / 2))
  axes <- rbind(c(cos(0.5), sin(0.5)), c(-sin(0.5), cos(0.5)))
  expect_equal(theta(brown_resnick(2, 1, angle = 0.5, ratio = 0.25), axes), gaussian(c(0.5, 2)))
  expect_equal(theta(schlather(2, 1, nugget = 0.5), 0), 1)
})

test_that("the Gaussian copula agrees with numerical integration", {
  z <- c(0.3, 40)
  s <- qnorm(exp(-1 / z))
  for (h in c(1e-3, 0.3, 4)) {
    rho <- exp(-h)
    inner <- function(x) dnorm(x) * pnorm((s[2] - rho * x) / sqrt(1 - rho^2))
    expect_equal(ppair(z[1], z[2], h, gauss_copula(1, 1)),
                 integrate(inner, -Inf, s[1], rel.tol = 1e-12)$value, tolerance = 1e-9)
    expect_equal(dependence(gauss_copula(1, 1), h)$eta, (1 + rho) / 2)
  }
})

test_that("a mixture's dependence follows its parts", {
  theta <- 2 * pnorm(sqrt(c(1, 0.25) / 2))
  u <- c(0.5, 0.99)
  found <- dependence(maxmix(brown_resnick(1, 1), brown_resnick(4, 1), 0.3), 1, u)
  both_below <- u^(0.3 * theta[1]) * (2 * u^0.7 - 1 + (1 - u^0.7)^theta[2])
  expect_equal(found$chi_u, 2 - log(both_below) / log(u))
  expect_equal(found$chibar_u, 2 * log(1 - u) / log(1 - 2 * u + both_below) - 1)
  expect_equal(found$chi, rep(0.3 * (2 - theta[1]), 2))
  beyond <- dependence(maxmix(teg(1, 1, 0.4), brown_resnick(4, 1), 0.3), c(0.5, 1))
  expect_equal(beyond$eta, c(1, 1 / theta[2]))
  t <- c(0, 0.2, 1)
  expect_equal(dependence(logistic(0.5), 1, t = t)$pickands, sqrt(t^2 + (1 - t)^2))
})

test_that("values at the ends of the scale give the limits", {
  model <- inverted(schlather(1, 1))
  expect_equal(ppair(c(0, -1, Inf, NA), 2, 1, model), c(0, 0, exp(-0.5), NA))
  expect_equal(dpair(c(0, Inf), 2, 1, model), c(0, 0))
  expect_true(is.finite(dpair(1e-4, 1e9, 1, model, log = TRUE)))
  expect_length(ppair(numeric(), 1, 1, model), 0)
})

test_that("bad models and lags are refused by name", {
  refused <- function(call, text) expect_error(call, text, class = "maxmix_error")
  refused(brown_resnick(smooth = 2.5), "`smooth` must be one number in \\(0, 2\\]")
  refused(brown_resnick(rnage = 1), "Did you mean `range`")
  refused(brown_resnick(sill = 1), "`sill` needs a bounded")
  refused(schlather(cor = "matern"), "`cor` must be one of")
  refused(maxmix(a = 2), "`a` must be")
  refused(maxmix(gauss_copula()), "`x` must be a max-stable")
  refused(maxmix(y = maxmix()), "`y` cannot be")
  refused(dpair(1, 1, 1, brown_resnick(1)), "no value for `smooth`")
  refused(dpair(1, 1, 1, "browm"), "names no model")
  refused(dpair(1, 1, 1, brown_resnick), "must be a model")
  refused(dpair(1, 1, 0, brown_resnick(1, 1)), "no joint density")
  refused(dpair(1:2, 1:3, 1, logistic(0.5)), "`z1` has length 2")
  refused(dpair(1, 1, -1, logistic(0.5)), "negative distance")
  refused(dpair(1, 1, 1, logistic(0.5), lag = 1), "purely spatial")
  refused(dpair(1, 1, 1, smith(1, 0, 2)), "lag vectors")
  refused(dpair(1, 1, cbind(1, 1), smith(1, 2, 1)), "positive definite")
  refused(dpair(1, 1, cbind(1, 1, 1), schlather(1, 0.2, "bessel")), "`smooth` must be")
  refused(dependence(logistic(0.5), 1, u = 1), "`u` must be")
  refused(dependence(gauss_copula(1, 1), 1, t = 0.5), "Pickands")
})

test_that("a model prints what is fixed and what is not", {
  expect_output(print(maxmix(teg(smooth = 1), "brown")),
                "inverted Brown-Resnick.*fixed: smooth.x = 1.*estimated: a, range.x, radius.x")
})
