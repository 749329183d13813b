# The likelihood of the ranks' cells, and the errors and censoring of margins fitted at each site.

set.seed(41)
coord <- matrix(runif(10), 5)
process <- brown_resnick(0.5, 1)
rain <- frech2gev(rmaxstab(300, coord, process), 12, 10, 0.1)
loglik <- function(values, model, ...) {
  fitmaxmix(values, coord, model, margins = "rank", warn = FALSE, ...)$logLik
}
mixture <- function(a, range) maxmix(brown_resnick(range, 1), brown_resnick(1, 1), a = a)

# The log probabilities of all the pairs of cells, from the cdf at their corners.
rectangles <- function(values, model, threshold = 0) {
  edge <- function(ties) {
    ranks <- apply(values, 2L, rank, na.last = "keep", ties.method = ties) - (ties == "min")
    sweep(ranks, 2L, colSums(!is.na(values)), `/`)
  }
  lower <- edge("min")
  upper <- edge("max")
  for (site in seq_len(ncol(values))) {
    low <- which(lower[, site] + upper[, site] <= 2 * threshold)
    upper[low, site] <- max(0, upper[low, site])
    lower[low, site] <- 0
  }
  sum(utils::combn(ncol(values), 2L, function(pair) {
    rows <- stats::complete.cases(values[, pair])
    cdf <- function(first, second) {
      ppair(1 / abs(log(first[rows, pair[1L]])), 1 / abs(log(second[rows, pair[2L]])),
            c(stats::dist(coord[pair, ])), model)
    }
    sum(log(cdf(upper, upper) - cdf(lower, upper) - cdf(upper, lower) + cdf(lower, lower)))
  }))
}

test_that("rounded, dry and missing values have the probabilities of their cells", {
  coarse <- replace(pmin(round(pmax(rain - 10, 0) / 8), 4), seq(3, 1500, by = 7), NA)
  models <- list(mixture(0.7, 0.4), mixture(0.2, 2))
  for (threshold in list(NULL, 0.7)) {
    found <- vapply(models, loglik, 0, values = coarse, threshold = threshold)
    expected <- vapply(models, rectangles, 0, values = coarse, threshold = max(0, threshold))
    expect_equal(diff(found), diff(expected), tolerance = 1e-8)
  }
})

test_that("untied ranks have nearly the density at their middles, on its scale", {
  middles <- -1 / log((apply(rain, 2L, rank) - 0.5) / 300)
  known <- fitmaxmix(middles, coord, mixture(0.7, 0.4))$logLik
  expect_lt(abs(loglik(rain, mixture(0.7, 0.4)) - known), 2)
  expect_identical(loglik(exp(rain / 10), mixture(0.7, 0.4)), loglik(rain, mixture(0.7, 0.4)))
})

test_that("a part that collapses on to equal ranks gains nothing", {
  expect_equal(loglik(rain, mixture(0.1, 1e30)), loglik(rain, mixture(0.1, 1e15)))
  expect_lt(loglik(rain, mixture(0.1, 1e30)), loglik(rain, mixture(0.9, 0.5)))
})

test_that("dry spells and rounding leave the estimates where they were", {
  estimate <- function(values, ...) {
    coef(fitmaxstab(values, coord, smooth = 1, margins = "rank", ...))
  }
  dry <- pmax(rain, rep(apply(rain, 2L, function(y) sort(y)[180L]), each = 300L))
  expect_equal(estimate(dry), estimate(rain, threshold = 0.6), tolerance = 1e-4)
  expect_equal(estimate(round(rain / 10)), estimate(rain), tolerance = 0.1)
  expect_no_warning(fitmaxstab(dry, coord, margins = "rank"))
  expect_warning(fitls(dry, coord, margins = "rank"), "tied at their site's least")
})

test_that("the summary of a mixture with ranks as values names the cure", {
  notes <- function(fitter, margins, ...) {
    fit <- expect_no_warning(fitter(rain, coord, ..., margins = margins))
    paste(summary(fit)$notes, collapse = " ")
  }
  model <- maxmix(brown_resnick(smooth = 1), brown_resnick(1, 1), a = 0.8)
  expect_match(notes(fitmaxmix, "empirical", model), "margins = \"rank\"", fixed = TRUE)
  expect_no_match(notes(fitmaxmix, "rank", model), "margins = ")
  expect_no_match(notes(fitmaxstab, "empirical"), "margins = ")
})

test_that("censored GEV margins maximise their likelihood, and censor the pairs at their levels", {
  values <- cbind(pmax(rain[, 1:2] - 5, 0), rain[, 3:5] + 20)
  for (threshold in list(NULL, 0.8)) {
    fit <- fitmaxstab(values, coord, process, margins = "gev", threshold = threshold, warn = FALSE)
    margins <- fit$margins
    expect_identical(margins$dry, 1:5 <= 2)
    expect_identical(is.na(margins$levels), !margins$dry & is.null(threshold))
    y <- values[, 1L]
    level <- stats::quantile(y, max(0.5, threshold), type = 6L, names = FALSE)
    censored <- function(p) {
      sum(y <= level) * log(pgev(level, p[1L], exp(p[2L]), p[3L])) +
        sum(dgev(y[y > level], p[1L], exp(p[2L]), p[3L], log = TRUE))
    }
    best <- stats::optim(c(7, log(10), 0.1), censored, control = list(fnscale = -1, reltol = 1e-14))
    expect_equal(unname(margins$estimates[1L, ]), replace(best$par, 2L, exp(best$par[2L])),
                 tolerance = 1e-4)
    shuffled <- values
    shuffled[y < level - 1, 1L] <- sample(y[y < level - 1])
    expect_equal(update(fit, data = shuffled)$logLik, fit$logLik)
  }
})

test_that("a row's influence on a site's margin is the effect of leaving it out", {
  for (margins in list(list(kind = "gev"), list(kind = "gumbel"))) {
    estimates <- function(values) engine(rs_margins, values = values, margins = margins)$estimates
    values <- rain[, 1:2] + 20
    found <- engine(rs_margins, values = values, margins = margins, influence = TRUE)$influence
    for (row in 1:3) {
      expect_equal(found[row, , ], estimates(values) - estimates(values[-row, ]), tolerance = 0.05)
    }
  }
})

test_that("return levels have the same errors from many rows as from a few groups of them", {
  for (arguments in list(list(margins = "gev"), list(margins = "gpd", threshold = 0.6))) {
    fit <- do.call(fitmaxstab, c(list(rain + 20, coord), arguments))
    errors <- function(groups) {
      return_level(replace(fit, "control", list(list(groups = groups))), period = 20)$std.err
    }
    expect_equal(errors(50L), errors(300L), tolerance = 0.15)
  }
})

test_that("rounding and dry spells leave a series its estimates, and add no bias", {
  z <- rspacetime(600, coord, spacetime(process, 1.5, 1))
  fit <- function(values) {
    fitspacetime(values, coord, spacetime(brown_resnick()), "pairwise", max.lag = 2,
                 margins = "rank")
  }
  coarse <- fit(pmax(round(3 * log(z)), 0))
  expect_lt(max(abs(log(coef(coarse) / coef(fit(z))))), 0.3)
  expect_lt(max(abs(coarse$bias) / coarse$std.err), 1)
})
