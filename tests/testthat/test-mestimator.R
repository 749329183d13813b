grid_sites <- as.matrix(expand.grid(x = 1:4, y = 1:3))

grid_storms <- function(model = brown_resnick(2, 1), rows = 1000) {
  set.seed(1)
  rmaxstab(rows, grid_sites, model)
}

test_that("the gusts give the reference estimates under each treatment of ties", {
  gusts <- real_data("netherlands-gusts")
  fit <- function(...) fitmest(gusts$values, gusts$coord, brown_resnick(), 60, 0.5, ...)
  off <- function(ties, expected) max(abs(coef(fit("identity", ties = ties)) - expected))
  expect_lt(off("average", c(0.35221, 0.37025)), 1e-4)
  expect_lt(off("floor", c(0.41495, 0.38003)), 1e-4)
  expect_lt(off("first", c(0.205, 0.285)), 5e-4)
  expect_output(print(summary(fit())), "k = 60, optimal.*29 pairs.*`ties` can move")
})

test_that("empirical integrals equal plain R's, with gaps and ties", {
  z <- round(log(grid_storms(rows = 200)), 1)
  z[sample(length(z), 300)] <- NA
  z[7, ] <- NA
  ranks <- list(average = rank, floor = function(y) floor(rank(y)),
                first = function(y) rank(y, ties.method = "first"))
  for (ties in c(names(ranks), "spread")) {
    fit <- fitmest(z, grid_sites, k = 25, max.dist = 1.5, weighting = "identity", ties = ties)
    expected <- mapply(function(first, second) {
      both <- stats::na.omit(z[, c(first, second)])
      k <- 25 * nrow(both) / 199
      w <- apply(both, 2L, function(y) {
        w <- pmin((length(y) + 0.5 - (ranks[[ties]] %||% ranks$first)(y)) / k, 1)
        if (ties == "spread") stats::ave(w, y) else w
      })
      sum(1 - w[, 1L] * w[, 2L]) / k
    }, fit$pairs$first, fit$pairs$second)
    expect_equal(fit$integrals$observed, expected, tolerance = 1e-12)
  }
})

test_that("the error equals that from the paper's four-dimensional integrals", {
  set.seed(2)
  fit <- fitmest(rmaxstab(5000, 1:3, logistic(0.5)), 1:3, logistic(), k = 100, weighting = "id")
  dep <- coef(fit)[["dep"]]
  nodes <- (1:24 - 0.5) / 24
  square <- as.matrix(expand.grid(nodes, nodes))
  ell <- function(x, dep) rowSums(x^(1 / dep))^dep
  # The integral of B is a weighted sum of W at these points, on the square and on its two axes.
  slopes <- rowsum((square[, 1L] / ell(square, dep))^(1 / dep - 1), square[, 1L])
  weight <- c(rep(1, 24^2), -slopes, -slopes) / 24^2
  points <- rbind(square, cbind(nodes, 0), cbind(0, nodes))^(1 / dep)
  entry <- function(x, y) {
    joint <- Reduce(`+`, lapply(1:3, function(j) outer(x[, j], y[, j], pmax)))^dep
    drop(weight %*% (outer(rowSums(x)^dep, rowSums(y)^dep, `+`) - joint) %*% weight)
  }
  gamma <- c(entry(cbind(points, 0), cbind(points, 0)), entry(cbind(points, 0), cbind(0, points)))
  rate <- mean(ell(square, dep + 1e-5) - ell(square, dep - 1e-5)) / 2e-5
  expected <- sqrt((gamma[1L] + 2 * gamma[2L]) / 3 / 100) / rate
  expect_equal(fit$std.err[["dep"]] / expected, 1, tolerance = 0.02)
})

test_that("every family is recovered within its errors", {
  truths <- list(
    brown_resnick(2, 1.2), smith(1, 0.5, 1.5), schlather(3, 1), extremal_t(4, 1, 3),
    teg(5, 1, 2), geom_gauss(2, 3, 1), logistic(0.6)
  )
  free <- list(c("range", "smooth"), c("cov11", "cov12", "cov22"), c("range", "smooth"), "range",
               "radius", "range", "dep")
  for (i in seq_along(truths)) {
    model <- set_values(truths[[i]], stats::setNames(rep(NA, length(free[[i]])), free[[i]]))
    fit <- fitmest(grid_storms(truths[[i]], 10000), grid_sites, model, k = 150, max.dist = 2)
    truth <- truths[[i]]$values[free[[i]]]
    expect_lt(max(abs(coef(fit) - truth) / fit$std.err), 3.5)
    expect_lt(max(fit$std.err / truth), 0.25)
  }
})

test_that("a fit depends on ranks alone, and not on units, threads or the random stream", {
  z <- grid_storms()
  stream <- .Random.seed
  old <- options(maxmix.threads = 1L)
  on.exit(options(old))
  fit <- fitmest(z, grid_sites, k = 50, max.dist = 1.5)
  expect_identical(.Random.seed, stream)
  options(maxmix.threads = 2L)
  set.seed(5)
  again <- fitmest(log(z), grid_sites, k = 50, max.dist = 1.5)
  expect_identical(again[c("param", "var.cov")], fit[c("param", "var.cov")])
  # On an exact grid, rounding decides between equal pivots, and so which storms are drawn.
  uneven <- jitter(grid_sites, amount = 0.01)
  near <- fitmest(z, uneven, k = 50, max.dist = 1.5)
  far <- fitmest(z, uneven * 1e6, k = 50, max.dist = 1.5e6)
  expect_equal(coef(far) / c(1e6, 1), coef(near), tolerance = 1e-5)
  expect_equal(far$std.err / c(1e6, 1), near$std.err, tolerance = 1e-5)
  expect_true(all(fit$std.err < update(fit, weighting = "identity")$std.err))
  expect_equal(dim(simulate(fit, 2)), c(2L, 12L))
})

test_that("the test of isotropy finds an anisotropy, and only that", {
  z <- grid_storms(brown_resnick(3, 1, angle = 2, ratio = 0.5), 4000)
  fit <- fitmest(z, grid_sites, brown_resnick(iso = FALSE), 200, 1.5, "identity")
  test <- isotropy_test(fit)
  expect_s3_class(test, "htest")
  expect_lt(test$p.value, 1e-4)
  expect_equal(test$estimate, coef(fit)[c("angle", "ratio")], tolerance = 1e-3)
  round <- fitmest(grid_storms(smith(cov = 2)), grid_sites, smith(), k = 50, max.dist = 1.5)
  expect_gt(isotropy_test(round)$p.value, 0.01)
  cube <- as.matrix(expand.grid(1:2, 1:2, 1:2))
  tall <- rmaxstab(2000, cube * rep(c(1, 1, 2), each = 8L), brown_resnick(3, 1))
  test <- isotropy_test(fitmest(tall, cube, k = 100))
  expect_equal(test$parameter, c(df = 5))
  expect_lt(test$p.value, 1e-3)
})

test_that("the plot against k shows the fits at each k", {
  z <- grid_storms()
  fit <- fitmest(z, grid_sites, k = 50, max.dist = 2, weighting = "identity")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  path <- plot(fit, k = c(80, 30), level = 0.9, main = "Grid")
  expect_equal(as.matrix(path[path$k == 80, c("lower", "upper")]),
               confint(update(fit, k = 80), level = 0.9), ignore_attr = TRUE)
  expect_equal(graphics::par("mfrow"), c(1L, 1L))
  expect_equal(plot(fit, "pairs")$observed, 3 * (1 - fit$integrals$observed))
  expect_error(plot(fit, k = c(30, NA)), "`k`", class = "maxmix_error")
})

test_that("doubtful fits say so, and impossible ones are refused", {
  z <- grid_storms(rows = 300)
  fit <- function(..., data = z) fitmest(data, grid_sites, max.dist = 1.5, ...)
  expect_error(fit(k = 300), "only 300 rows", class = "maxmix_error")
  expect_error(fit(ties = "none"), "`ties`", class = "maxmix_error")
  expect_error(fit(cov.mod = gauss_copula()), "max-stable", class = "maxmix_error_model")
  expect_error(fitmest(matrix(stats::runif(700), 10), 1:70), "2,000", class = "maxmix_error")
  linear <- teg(range = 5, smooth = 1, overlap = "linear")
  expect_error(fit(cov.mod = linear), "no optimal weights", class = "maxmix_error_model")
  expect_warning(fit(cov.mod = linear, weighting = "identity"), "no standard errors")
  expect_warning(fit(data = pmax(z, 30), k = 40), "run of over 2k equal values")
  apart <- z
  apart[1:150, 1L] <- apart[151:300, 2L] <- NA
  expect_warning(fit(data = apart), "1 pair had too few shared rows")
  expect_warning(flat <- fitmest(z, grid_sites, max.dist = 1), "do not determine")
  expect_true(all(is.na(flat$std.err)))
  expect_error(isotropy_test(fit(cov.mod = logistic())), "cannot determine", class = "maxmix_error")
  expect_error(isotropy_test(fitmest(z[, 1:4], 1:4)), "one coordinate", class = "maxmix_error")
})
