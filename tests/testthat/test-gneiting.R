# The thesis's Tables 2.2 and 2.3, with the models that stand for their rows.
phis <- list(
  list(function(r) exp(-(sqrt(r) / 2)^1.5), schlather(2, 1.5)),
  list(function(r) (1 + (sqrt(r) / 2)^1.5)^-0.8, schlather(2, 1.5 * 0.8, "caugen", smooth2 = 1.5)),
  list(function(r) sqrt(0.8 * r)^0.8 * besselK(sqrt(0.8 * r), 0.8) / (2^-0.2 * gamma(0.8)),
       schlather(1 / sqrt(0.8), 0.8, "whitmat"))
)
psis <- list(gneiting = function(g) (g + 1)^0.8,
             gneiting_log = function(g) log(g + 1.25) / log(1.25),
             gneiting_ratio = function(g) (g + 0.2) / (0.2 * (g + 1)))

test_that("every pair of rows of the two tables has its closed form", {
  h <- c(0, 0.5, 1, 3)
  lag <- c(1, 0, 2, 1)
  g <- (lag / 3)^0.9
  for (phi in phis) for (cor in names(psis)) {
    psi <- psis[[cor]](g)
    rho <- replace(phi[[1L]](h^2 / psi), 1L, 1) / psi / (1 + g)
    model <- spacetime(phi[[2L]], 3, 0.9, cor, beta = 0.8)
    expect_equal(-log(ppair(1, 1, h, model, lag = lag)), 1 + sqrt((1 - rho) / 2), tolerance = 1e-7)
  }
})

test_that("each stretch is simulated with its correlation, and recovered by a fit", {
  set.seed(1)
  coord <- cbind(c(0, 1, 2, 0), c(0, 0, 0, 1))
  for (cor in names(psis)[-1L]) {
    z <- rspacetime(4000, coord, spacetime(gauss_copula(2, 1), 3, 1, cor, beta = 0.8))
    w <- qnorm(exp(-1 / z))
    psi <- psis[[cor]](1 / 3)
    # A mean square of differences is little swayed by the long memory.
    expect_equal(1 - mean((w[-1L, 1L] - w[-4000L, 2L])^2) / 2,
                 exp(-0.5 / sqrt(psi)) / psi / (4 / 3), tolerance = 0.15)
    model <- spacetime(gauss_copula(2, 1), 3, 1, cor)
    fit <- fitspacetime(z, coord, model, "pairwise", max.lag = 2, warn = FALSE)
    expect_lt(abs(coef(fit) - 0.8), min(4 * fit$std.err, 0.1))
  }
})

test_that("a stretch that would be infinite is refused", {
  for (cor in names(psis)[-1L]) {
    expect_error(spacetime(schlather(), cor = cor, beta = 1), "`beta`", class = "maxmix_error")
    expect_error(spacetime(brown_resnick(), cor = cor), "not valid", class = "maxmix_error")
  }
})
