# The highest of the climbs from `starts`, a row each, which share nothing with the search.
best_climb <- function(fit, starts) {
  climb <- function(i) {
    update(fit, start = as.list(starts[i, ]), control = list(search = FALSE, std.err = FALSE))
  }
  max(vapply(seq_len(nrow(starts)), function(i) climb(i)$logLik, 0))
}

storm_matrix <- function(values) {
  matrix(values[paste0("cov", c(11, 12, 13, 12, 22, 23, 13, 23, 33))], 3L)
}

test_that("weakly dependent data give Smith's model its highest maximum", {
  axes <- expand.grid(angle = pi * (1:10) / 10, major = c(0.01, 0.1), minor = 5e-4)
  starts <- with(axes, data.frame(cov11 = major * cos(angle)^2 + minor * sin(angle)^2,
                                  cov12 = (major - minor) * cos(angle) * sin(angle),
                                  cov22 = major * sin(angle)^2 + minor * cos(angle)^2))
  for (seed in 1:6) {
    set.seed(seed)
    coord <- matrix(runif(24), 12L)
    z <- rmaxstab(40, coord, brown_resnick(range = 0.02, smooth = 0.5))
    fit <- fitmaxstab(z, coord, smith(), warn = FALSE)
    expect_gt(fit$logLik, best_climb(fit, starts) - 0.1)
  }
})

test_that("a free nugget does not strand the range", {
  for (seed in 1:10) {
    set.seed(seed)
    coord <- matrix(runif(24, 0, 1e4), 12L)
    truth <- data.frame(sigma2 = 2, nugget = 0.6, range = 1500, smooth = 4)
    z <- rmaxstab(40, coord, do.call(geom_gauss, c(truth, cor = "bessel")))
    fit <- fitmaxstab(z, coord, geom_gauss(cor = "bessel", nugget = NA), warn = FALSE)
    expect_gt(fit$logLik, best_climb(fit, truth) - 0.1)
  }
})

test_that("storms that drift far are found", {
  coord <- as.matrix(expand.grid(1:4, 1:3))
  truth <- data.frame(cov = 0.02, delta = 0.7, tau1 = -1.3, tau2 = 0.8)
  model <- with(truth, max_ar(smith(cov = cov), delta, tau1, tau2))
  for (seed in 1:4) {
    set.seed(seed)
    fit <- fitspacetime(rspacetime(60, coord, model), coord, max_ar(smith(iso = TRUE)), "pairwise",
                        max.lag = 2, warn = FALSE)
    expect_gt(fit$logLik, best_climb(fit, truth) - 0.1)
  }
})

test_that("a margin for each site converges under very strong dependence", {
  set.seed(1)
  coord <- matrix(runif(24), 12L)
  z <- rmaxstab(40, coord, smith(100, 25, 220))
  fit <- fitmaxstab(z, coord, "gauss", fit.marge = TRUE, warn = FALSE)
  expect_identical(fit$convergence, "successful")
})

test_that("truncated storms do not collapse on to equal ranks", {
  set.seed(1)
  coord <- matrix(runif(24), 12L)
  z <- rmaxstab(40, coord, teg(range = 0.3, smooth = 1, radius = 0.4))
  fit <- fitmaxstab(z, coord, teg(), margins = "empirical", warn = FALSE)
  spike <- list(range = 1e4, smooth = 2, radius = 0.2)
  from_spike <- update(fit, start = spike, control = list(search = FALSE))
  expect_match(from_spike$convergence, "collapsed")
  expect_identical(fit$convergence, "successful")
})

test_that("the M-estimator's storm covariance is positive definite", {
  for (seed in 1:3) {
    set.seed(seed)
    coord <- matrix(runif(24), 8L)
    z <- rmaxstab(60, coord, brown_resnick(range = 0.1, smooth = 1))
    for (model in list(smith(), smith(cov23 = 0.01), smith(cov12 = 500), smith(0.01, cov13 = 9))) {
      fit <- fitmest(z, coord, model, k = 12, weighting = "identity", warn = FALSE,
                     control = list(std.err = FALSE))
      expect_gt(min(eigen(cov2cor(storm_matrix(fit$param)))$values), 0)
    }
  }
})

test_that("Smith fits to real subsets reach the maxima that SpatialExtremes finds", {
  cases <- list(list("us-annual-maxima", 5L, c(0.1049, 0.1018, 0.1995)),
                list("australia-seasonal-maxima", 26L, c(0.06542, -0.1157, 1.037)))
  for (case in cases) {
    records <- real_data(case[[1L]])
    set.seed(case[[2L]])
    kept <- sort(sample(ncol(records$values), sample(10:20, 1L)))
    fit <- fitmaxstab(records$values[, kept], as.matrix(records$stations[kept, c("lon", "lat")]),
                      smith(), margins = "empirical", warn = FALSE)
    expect_gt(fit$logLik, -fit$nllh(case[[3L]]) - 0.01)
  }
})
