rough <- brown_resnick(smooth = 1)

test_that("optimal weights minimise the generalised sum of squares, written out in plain R", {
  set.seed(1)
  coord <- matrix(runif(10), 5)
  z <- rmaxstab(100, coord, brown_resnick(0.5, 1))
  fit <- fitls(z, coord, rough, margins = "frechet", weighting = "optimal",
               control = list(tolerance = 1e-10))
  # There are as many runs as rows, and a tenth as many madograms.
  terms <- combn(5L, 2L, function(k) abs(exp(-1 / z[, k[1L]]) - exp(-1 / z[, k[2L]])) / 2)
  covariance <- cov(terms)
  covariance <- covariance + diag(1e-3 * mean(diag(covariance)), 10L)
  # Each row's departure from the mean counts as it would under the weights of the other rows.
  centred <- scale(terms, scale = FALSE)
  crossed <- apply(centred, 1L, function(row) solve(covariance - tcrossprod(row) / 99, row))
  madograms <- colMeans(terms) + c(covariance %*% rowMeans(crossed))
  squares <- function(range) {
    theta <- 2 * pnorm(sqrt(c(dist(coord)) / range / 2))
    mahalanobis(madograms, (theta - 1) / (theta + 1) / 2, covariance)
  }
  expect_equal(coef(fit)[["range"]], optimize(squares, c(0.1, 2), tol = 1e-8)$minimum,
               tolerance = 1e-4)
  expect_output(print(fit), "Weighting: +optimal")
  expect_equal(coef(update(fit, weighting = "equal")),
               coef(fitls(z, coord, rough, margins = "frechet", control = fit$control)))
})

test_that("the errors are those of leaving each block out and fitting afresh", {
  set.seed(2)
  coord <- matrix(runif(24), 12)
  z <- rmaxstab(100, coord, brown_resnick(0.5, 1))
  block <- rep(1:10, each = 10L)
  fit <- function(rows, ...) {
    fitls(z[rows, ], coord, margins = "frechet", weighting = "optimal", ...)
  }
  left <- sapply(1:10, function(k) coef(fit(block != k, control = list(std.err = FALSE))))
  expect_equal(fit(TRUE, block = block)$std.err / sqrt(8.1 * apply(left, 1L, var)),
               c(range = 1, smooth = 1), tolerance = 0.05)
})

test_that("both schemes gain from optimal weights, with more lags than blocks", {
  set.seed(3)
  grid <- expand.grid(x = 1:7, y = 1:7)
  truth <- max_ar(schlather(2, 1.5), 0.3, 1, 0)
  model <- max_ar(schlather(smooth = 1.5), tau = c(1, 0))
  errors <- replicate(8L, {
    z <- suppressMessages(rspacetime(150, grid, truth))
    mapply(function(method, weighting) {
      coef(fitspacetime(z, grid, model, method, 3, 2, weighting = weighting, warn = FALSE,
                        control = list(std.err = FALSE)))[["range"]] - 2
    }, rep(c("scheme1", "scheme2"), each = 2L), c("equal", "optimal"))
  })
  rmse <- sqrt(rowMeans(errors^2))
  expect_true(all(rmse[c(2L, 4L)] < rmse[c(1L, 3L)]))
})

test_that("a weighted scheme has errors and refits, but no AICc", {
  set.seed(4)
  grid <- expand.grid(x = 1:5, y = 1:5)
  z <- rspacetime(240, grid, spacetime(brown_resnick(2, 1), 2, 1))
  z[runif(length(z)) < 0.05] <- NA
  for (method in c("scheme2", "scheme1")) {
    fit <- fitspacetime(z, grid, spacetime(), method, 3, 4, margins = "empirical",
                        weighting = "optimal", warn = FALSE)
    expect_lt(max(abs(coef(fit) - c(2, 1, 2, 1)) / fit$std.err), 4)
    expect_equal(coef(refit(fit)), coef(fit), tolerance = 1e-3)
    expect_true(all(is.finite(bootstrap_fit(fit, 2)$replicates)))
  }
  expect_error(AICc(fit), "unweighted", class = "maxmix_error")
  expect_error(update(fit, method = "pairwise"), "`weighting`", class = "maxmix_error")
  expect_error(update(fit, weighting = "best"), "`weighting`", class = "maxmix_error")
})
