# Thesis (4.1), as printed.
closed_form <- function(a, lambda, x, y) {
  lambda / (1 + lambda) - 2 * lambda / (a * (x - 1) + 1 + lambda) + lambda / (a * x + lambda) -
    lambda * y / ((1 - a) * y + a * x + lambda) * beta((a * x + lambda) / (1 - a), y)
}

set.seed(43)
mixed <- mixture_sample(0.4, 1500, 20)
fit <- fitflambda(mixed$z, mixed$coord, B = 19)

test_that("the default recovers the share and both curves", {
  expect_lt(abs(coef(fit) - 0.4), 0.1)
  known <- update(fit, a = 0.4)$theta
  theta <- function(range) 2 * pnorm(sqrt(fit$theta$dist / range / 2))
  expect_lt(mean(abs(known$theta.x - theta(0.2))), 0.1)
  expect_lt(mean(abs(known$theta.y - theta(0.8))), 0.1)
  expect_false(is.unsorted(fit$theta$theta.x) || is.unsorted(fit$theta$theta.y))
  at <- merge(fit$madogram, fit$theta)
  expect_equal(at$fitted, closed_form(coef(fit), at$lambda, at$theta.x, at$theta.y))
})

test_that("the interval holds the estimate, is informative, and widens with its level", {
  ends <- confint(fit)
  expect_true(ends[1L] < coef(fit) && coef(fit) < ends[2L])
  expect_lt(diff(c(ends)), 0.25)
  expect_lt(diff(c(confint(fit, level = 0.5))), diff(c(ends)))
  expect_equal(c(vcov(fit)), var(fit$bootstrap$a))
})

test_that("the estimate is the minimiser, whatever the test of max-stability beside it says", {
  expect_lt(fit$max.stability$p.value, 1e-4)
  expect_output(print(fit), "Max-stability: chi-squared = [0-9.]+ on 7 df")
  set.seed(51)
  for (i in 1:6) {
    weak <- mixture_sample(0.8, 150, 8)
    small <- fitflambda(weak$z, weak$coord, B = 0, warn = FALSE)
    grid <- small$criterion
    expect_lte(abs(coef(small) - grid$a[which.min(grid$criterion)]), 0.025)
    expect_equal(confint(small)[2L] == 1, small$max.stability$p.value >= 0.05)
  }
  expect_null(update(small, a = 0:5 / 10)$max.stability)
})

test_that("max-stable data cannot determine the share, and inverted data give about 0", {
  set.seed(44)
  stable <- mixture_sample(1, 600)
  expect_warning(fit <- fitflambda(stable$z, stable$coord, B = 3),
                 "do not depart from max-stability, so they cannot determine `a`")
  expect_equal(confint(fit)[2L], 1)
  inverted <- mixture_sample(0, 600)
  expect_lt(coef(fitflambda(inverted$z, inverted$coord, B = 0)), 0.15)
})

test_that("the interval for inverted data reaches 0, though the estimate lies above it", {
  set.seed(50)
  fits <- replicate(8L, simplify = FALSE, {
    inverted <- mixture_sample(0, 500)
    fitflambda(inverted$z, inverted$coord, B = 0, warn = FALSE)
  })
  expect_gt(mean(sapply(fits, coef)), 0.01)
  expect_gte(sum(sapply(fits, confint)[1L, ] == 0), 7L)
})

test_that("independent sites cannot determine the share, and the fit says so", {
  set.seed(45)
  expect_warning(fitflambda(matrix(runif(2000), 200), 1:10, B = 19), "cannot determine `a`",
                 class = "maxmix_warning_fit")
})

test_that("data that are no max-mixture are reported", {
  set.seed(46)
  # Tied by their middle values alone.
  common <- runif(1000)
  values <- replicate(6L, {
    ifelse(abs(common - 0.5) < 0.3, common, (0.8 + 0.4 * runif(1000)) %% 1) + rnorm(1000, 0, 0.01)
  })
  expect_match(fitflambda(values, 1:6, B = 0, warn = FALSE)$notes, "No max-mixture", all = FALSE)
})

test_that("the influences match the spread of the pooled madograms of ranked data with gaps", {
  set.seed(47)
  coord <- mixed$coord[1:6, ]
  pairs <- select_pairs(coord)
  z <- rmaxstab(200 * 150, coord, brown_resnick(range = 0.5, smooth = 1))
  z[runif(length(z)) < 0.1] <- NA
  runs <- sapply(split(seq_len(nrow(z)), 1:150), function(rows) {
    problem <- c(list(pairs = pairs), fit_margins(z[rows, ], "empirical"))
    pooled <- pooled_madograms(problem, nested_bins(pairs$dist, 2L), c(1, 5))
    c(pooled$values, colSums(pooled$influence^2))
  })
  # The standard deviation of 150 runs is itself known to 6 %.
  expect_lt(max(abs(sqrt(rowMeans(runs[5:8, ])) / apply(runs[1:4, ], 1L, sd) - 1)), 0.2)
})

test_that("a bin of unequal pairs has the madogram of its mean extremal coefficient", {
  set.seed(48)
  coord <- cbind(c(0, 0.01, 0.02, 1, 3), 0)
  z <- rmaxstab(20000, coord, brown_resnick(range = 0.5, smooth = 1))
  pairs <- select_pairs(coord)
  problem <- c(list(pairs = pairs), fit_margins(z, "empirical"))
  theta <- mean(2 * pnorm(sqrt(pairs$dist)))
  # Uncorrected, the first is 0.008 too small.
  expect_lt(max(abs(pooled_madograms(problem, rep(1L, 10L), c(1, 3))$values -
                      c(1 / 2, 3 / 4) * (theta - 1) / (c(1, 3) + theta))), 0.002)
})

test_that("blocks of copied rows do not narrow the interval", {
  rows <- rep(1:400, each = 3L)
  width <- function(...) diff(c(confint(fitflambda(..., n.bins = 4, B = 0, warn = FALSE))))
  once <- width(mixed$z[1:400, ], mixed$coord, lambda = c(1, 3, 10))
  copied <- width(mixed$z[rows, ], mixed$coord, lambda = c(1, 3, 10), block = rows)
  expect_equal(copied / once, 1, tolerance = 0.1)
})

test_that("the printed method is (4.5) and (4.6) in plain R", {
  values <- replace(mixed$z[1:300, 1:3], 1:20, NA)
  u <- apply(values, 2L, function(x) rank(x, na.last = "keep") / (sum(!is.na(x)) + 1))
  criterion <- function(a) {
    sum(c(1, 2, 3) * combn(3L, 2L, function(k) {
      nu <- sapply(c(1, 3, 1.5), function(l) mean(abs(diff(t(u[, k]^l))), na.rm = TRUE) / 2)
      squares <- function(p) 1e6 * sum((nu[1:2] - closed_form(a, c(1, 3), p[1L], p[2L]))^2)
      # Both ends of theta_X can hold a minimum, and descents from the corners can all miss one.
      grid <- as.matrix(expand.grid(c(1, 1.5, 2), 0:100 / 100 + 1))
      start <- grid[which.min(apply(grid, 1L, squares)), ]
      best <- nlminb(start, squares, lower = 1, upper = 2)$par
      (nu[3L] / closed_form(a, 1.5, best[1L], best[2L]) - 1)^2
    }))
  }
  shares <- c(0, 0.2, 0.4, 0.9)
  fit <- fitflambda(values, mixed$coord[1:3, ], "printed", a = shares, weights = 1:3)
  expected <- sapply(shares, criterion)
  expect_equal(fit$criterion$criterion / expected, rep(1, 4L), tolerance = 0.01)
  expect_equal(coef(fit), c(a = shares[which.min(expected)]))
  expect_error(confint(fit), "B = 199", class = "maxmix_error_method")
  expect_output(print(fit), "biased")
})

test_that("the bootstraps follow the seed", {
  for (method in c("pooled", "printed")) {
    run <- function() {
      set.seed(49)
      fitflambda(mixed$z[1:200, 1:5], mixed$coord[1:5, ], method, a = 0:10 / 10, B = 9,
                 block = rep(1:40, each = 5L), warn = FALSE)
    }
    first <- run()
    expect_identical(first$bootstrap, run()$bootstrap)
    expect_gt(diff(c(confint(first))), 0)
  }
})

test_that("a fit answers the common methods or says why not", {
  expect_output(print(summary(fit)), "no families assumed.*19 replicates.*97.5 %")
  expect_equal(nobs(fit), 1500L)
  fixed <- update(fit, a = 0.4)
  expect_length(coef(fixed), 0L)
  expect_output(print(fixed), "Fixed: a = 0.4")
  expect_equal(fixed$criterion$criterion, fit$criterion$criterion[9L], tolerance = 0.02)
  expect_error(simulate(fit), "fitls", class = "maxmix_error_method")
  withr::local_pdf(NULL)
  expect_identical(plot(fit), fit)
  expect_no_error(plot(fixed, main = "Fixed"))
  expect_error(plot(fit, "map"), "`which`", class = "maxmix_error")
})

test_that("exceedance() is (4.9) at the fitted curves, and near the truth", {
  coord <- mixed$coord
  h <- fit$theta$dist[4L]
  places <- data.frame(x = c(0, h), y = 0)
  z <- -1 / log(1 - 1 / c(5, 50))
  a <- coef(fit)[[1L]]
  inverted <- -1 + 2 * exp(-(1 - a) / z) + (1 - exp(-(1 - a) / z))^fit$theta$theta.y[4L]
  both <- 1 - 2 * exp(-1 / z) + exp(-a * fit$theta$theta.x[4L] / z) * inverted
  given <- exceedance(fit, places[1L, ], given = places[2L, ], period = c(5, 50))
  expect_equal(given$estimate, both / (1 - exp(-1 / z)))
  expect_equal(exceedance(fit, places, period = c(5, 50), event = "any")$estimate,
               2 / c(5, 50) - both)
  truth <- maxmix(brown_resnick(0.2, 1), brown_resnick(0.8, 1), 0.4)
  true <- (1 - 2 * exp(-1 / z) + ppair(z, z, h, truth)) * c(5, 50)
  expect_lt(max(abs(given$estimate - true) / given$std.err), 3)
  expect_true(all(given$lower < given$estimate & given$upper - given$lower < 0.15))
  known <- fitflambda(mixed$z[1:300, ], coord, a = 0.4, B = 9, margins = "frechet")
  expect_equal(exceedance(known, 1:2, value = z)[-1L],
               exceedance(known, 1:2, period = c(5, 50))[-1L])
  expect_true(is.na(exceedance(update(known, B = 0), 1:2, period = 5)$lower))
  printed <- fitflambda(mixed$z[, 1:8], coord[1:8, ], "printed", a = 0.4, B = 3)
  expect_equal(exceedance(printed, 1:2, period = 5)$estimate,
               exceedance(fit, 1:2, period = 5)$estimate, tolerance = 0.15)
})

test_that("exceedance() refuses what the curves cannot answer", {
  refused <- function(pattern, ...) {
    expect_error(exceedance(fit, ...), pattern, class = "maxmix_error_model")
  }
  refused("3 places", 1:3, period = 5)
  refused("`lag`", 1:2, period = 5, lag = 1)
  refused("equally rare", 1:2, period = cbind(5, 10))
  refused("`value`", 1:2, value = 3)
  refused("9 apart", data.frame(x = c(0, 9), y = 0), period = 5)
})

test_that("families fitted to the curves minimise (4.8), and make an ordinary fit", {
  rough <- brown_resnick(smooth = 1)
  whole <- fitls(fit, model = maxmix(rough, rough))
  expect_equal(coef(whole)[["a"]], coef(fit)[["a"]])
  bin <- nested_bins(fit$pairs$dist, 12L)
  by_hand <- vapply(fit$theta[-1L], function(theta) {
    curve <- function(range) tapply(2 * pnorm(sqrt(fit$pairs$dist / range / 2)), bin, mean)
    optimize(function(range) sum((theta - curve(range))^2), c(0.01, 5))$minimum
  }, 0)
  expect_equal(unname(coef(whole)[-1L] / by_hand), c(1, 1), tolerance = 0.01)
  expect_lt(max(abs(coef(whole) - c(0.4, 0.2, 0.8)) / whole$std.err), 3)
  expect_equal(coef(update(whole)), coef(whole))
  expect_equal(coef(refit(whole)), coef(whole), tolerance = 1e-3)
  expect_equal(update(whole, a = 0.4)$targets$value, unlist(update(fit, a = 0.4)$theta[-1L]),
               ignore_attr = TRUE)
  expect_equal(unique(fitls(fit, model = inverted(rough), warn = FALSE)$targets$part), "y")
  expect_error(fitls(fit, lambda = 2), "`lambda`", class = "maxmix_error")
  for (model in list(smith(), maxmix(rough, gauss_copula()))) {
    expect_error(fitls(fit, model = model), "isotropic max-stable", class = "maxmix_error_model")
  }
})

test_that("bad arguments are refused", {
  refused <- function(pattern, ..., rows = 1:100) {
    expect_error(fitflambda(mixed$z[rows, ], mixed$coord, ...), pattern, class = "maxmix_error")
  }
  refused("`a`", a = c(0, 2))
  refused("at least 3 distinct", lambda = c(1, 3))
  refused("`lambda.check`", method = "printed", lambda.check = 3)
  refused("`B`", B = -1)
  refused("too few", rows = 1:15)
  expect_error(fitflambda(mixed$z[, c(1, 1)], 1:2), "identical ranks", class = "maxmix_error")
})
