set.seed(40)
field <- gev_sample(120, 7)
mixed <- rmaxmix(200, field$coord, brown_resnick(0.2, 1), brown_resnick(1.5, 1), a = 0.5)
mixture <- fitmaxmix(mixed, field$coord, brown_resnick(smooth = 1), brown_resnick(1.5, 1))

test_that("few blocks get Student's quantile, in every kind of answer", {
  fit <- fitmaxstab(field$y, field$coord, margins = "empirical", block = 24, warn = FALSE)
  reach <- qt(c(0.025, 0.975), 4) * fit$std.err[["range"]] / coef(fit)[["range"]]
  expect_equal(c(confint(fit, "range", method = "wald")), coef(fit)[["range"]] * exp(reach))
  expect_equal(summary(fit)$coefficients[, 3:4], confint(fit))
  chance <- exceedance(fit, 1, given = 2, period = 10)
  logit_error <- chance$std.err / (chance$estimate * (1 - chance$estimate))
  expect_gte(diff(qlogis(c(chance$lower, chance$upper))) / 2, 0.999 * qt(0.975, 4) * logit_error)
  ends <- confint(fit, "range", method = "profile")
  expect_equal(anova(update(fit, range = ends[2L]), fit)[2L, 5L], 0.05, tolerance = 0.02)
})

test_that("the studentised bootstrap recovers the exact law of a known pivot", {
  # The mean of n exponential values is a gamma variable.
  set.seed(1)
  draws <- matrix(rexp(10 * 40000), 10)
  pivots <- cbind(rate = (colMeans(draws) - 1) / (colMeans(draws) / sqrt(10)))
  quantity <- single_quantity(function(move) 2 + move, cbind(2 / sqrt(10)), list(), pivots = pivots)
  expect_equal(unlist(interval(quantity, 0.9, "bootstrap")[3:4]), 2 / qgamma(c(0.95, 0.05), 10, 10),
               tolerance = 0.01, ignore_attr = TRUE)
})

test_that("a mixture's default interval is a bootstrap, reproducible and off the user's stream", {
  set.seed(2)
  before <- .Random.seed
  limits <- confint(mixture, B = 39)
  expect_identical(.Random.seed, before)
  expect_true(all(limits[, 1L] < coef(mixture) & coef(mixture) < limits[, 2L]))
  withr::with_seed(3, .rng_kind = "L'Ecuyer-CMRG", {
    expect_false(identical(confint(mixture, B = 39, seed = 2), limits))
    expect_identical(confint(mixture, "a", method = "bootstrap", B = 39),
                     limits["a", , drop = FALSE])
    expect_equal(RNGkind()[1L], "L'Ecuyer-CMRG")
  })
  expect_warning(confint(mixture, B = 9), "too few", class = "maxmix_warning_bootstrap")
  expect_equal(summary(mixture)$coefficients[, 3:4], confint(mixture, method = "adjusted"))
  expect_match(summary(mixture)$notes, "only approximate", all = FALSE)
  expect_error(confint(fitspatgev(field$y), method = "bootstrap"), class = "maxmix_error_method")
})

test_that("anova() and a profile take the law of a mixture's share from a bootstrap", {
  half <- update(mixture, a = 0.5)
  table <- anova(half, mixture, B = 19)
  expect_match(attr(table, "heading"), "19 bootstrap", all = FALSE)
  expect_equal(table[2L, 5L], with_own_stream(1, mixtest(mixture, 0.5, B = 19))$p.value,
               tolerance = 0.1)
  expect_equal(anova(half, mixture, B = 0)[2L, 5L], mixtest(mixture, 0.5, B = 0)$p.value,
               tolerance = 1e-3)
  expect_false(isTRUE(all.equal(confint(mixture, "a", 0.9, "profile", B = 19),
                                confint(mixture, "a", 0.9, "profile", B = 0))))
})

test_that("the limits of a chance are where the level's limits cross its threshold", {
  fits <- list(fitmaxstab(field$y, field$coord, margins = "gev"),
               fitmaxstab(field$y, field$coord, margins = "gpd", threshold = 0.7),
               fitmaxstab(field$y, field$coord, loc.form = ~east), fitspatgev(field$y))
  for (fit in fits) {
    level <- suppressWarnings(return_level(fit, c(20, 500), 2), "maxmix_warning_level")
    expect_equal(suppressWarnings(exceedance(fit, 2, value = level$upper))$upper, 1 / c(20, 500),
                 tolerance = 1e-4)
    expect_equal(exceedance(fit, 2, value = level$lower)$lower, 1 / c(20, 500), tolerance = 1e-4)
  }
  joint <- joint_return_level(fits[[1L]], 1:2, 30)
  chance <- exceedance(fits[[1L]], 1:2, value = c(joint$lower, joint$upper))
  expect_equal(c(chance$lower[1L], chance$upper[2L]), c(1, 1) / 30, tolerance = 1e-3)
})

test_that("the limits of a chance fall as its threshold rises, beyond the end of the tail too", {
  for (seed in 1:4) {
    set.seed(seed)
    heat <- gev_sample(40, 5, shape = -0.25)
    for (fit in list(fitmaxstab(heat$y, heat$coord, loc.form = ~east, warn = FALSE),
                     suppressWarnings(fitmaxstab(heat$y, heat$coord, margins = "gev")))) {
      for (sites in list(1, 1:2)) {
        chance <- suppressWarnings(exceedance(fit, sites, value = seq(40, 100, by = 4)))
        expect_true(all(diff(chance$upper) <= 0, diff(chance$lower) <= 0))
      }
    }
  }
})

test_that("a chance at a lag in time is the model's, with the condition first", {
  set.seed(5)
  line <- cbind(x = 0:3)
  model <- max_ar(brown_resnick(1, 1), delta = 0.7, tau = 0.8)
  fit <- fitspacetime(rspacetime(100, line, model), line, model, max.lag = 2)
  z <- -1 / log(0.9)
  both <- function(h) 1 - 1.8 + ppair(z, z, cbind(h), model, lag = 1)
  expect_equal(exceedance(fit, 1:2, period = 10, lag = 1)$estimate, both(1))
  expect_equal(exceedance(fit, 2, given = 1, period = 10, lag = 1)$estimate, 10 * both(1))
  expect_equal(exceedance(fit, 1, given = 2, period = 10, lag = 1)$estimate, 10 * both(-1))
  expect_equal(exceedance(fit, c(1, 1), period = 10, lag = 1)$estimate, both(0))
  expect_error(exceedance(fit, 1, period = 10, lag = 1), "two places", class = "maxmix_error")
  expect_error(exceedance(mixture, 1:2, period = 10, lag = 1), "spatial", class = "maxmix_error")
})

test_that("a level lies between its limits, however short the record", {
  set.seed(8)
  short <- gev_sample(14, 30, shape = -0.3)
  fit <- suppressWarnings(fitmaxstab(short$y, short$coord, margins = "gev", neighbours = 2))
  level <- suppressWarnings(return_level(fit, c(10, 100)))
  expect_true(all(level$lower <= level$estimate & level$estimate <= level$upper))
  turning <- list(value = function(move) move[, 1L] + move[, 2L]^2, directions = list(df = Inf),
                  inputs = list(cbind(1), cbind(1)))
  limits <- interval(turning, 2 * pnorm(2) - 1, "wald")
  expect_equal(c(limits$lower, limits$upper), c(-0.25, 6), tolerance = 1e-6)
})
