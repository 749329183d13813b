few <- rainsim[, 1:8]
stable <- function(...) fitmaxstab(few, margins = "empirical", warn = FALSE, ...)
fit <- stable()

test_that("a profile is the likelihood of fits made separately", {
  table <- profile(fit, "smooth", c(0.5, 2), n = 4, plot = FALSE)
  expect_equal(colnames(table), c("llik", "range", "smooth"))
  for (k in 1:4) {
    alone <- stable(smooth = k / 2)
    expect_equal(table[k, "llik"], c(llik = alone$logLik), tolerance = 1e-9)
    expect_equal(table[k, -1L], alone$param, tolerance = 1e-3)
  }
  flat <- profile(fit, "smooth", c(0.5, 2), n = 4, plot = FALSE, method = "CB")
  expect_equal((fit$logLik - table[, 1L]) / (fit$logLik - flat[, 1L]),
               rep(vcov(fit)[2L, 2L] / fit$ihessian[2L, 2L], 4L))
})

test_that("a surface has a row for each value of the first parameter", {
  surface <- profile2d(fit, c("range", "smooth"), rbind(c(50, 90), c(0.5, 1)), 3, plot = FALSE)
  expect_equal(surface$coord, cbind(range = c(50, 70, 90), smooth = c(0.5, 0.75, 1)))
  expect_equal(surface$llik[3L, 1L], stable(range = 90, smooth = 0.5)$logLik)
})

test_that("the ends of a profile interval are where the test starts to reject", {
  ends <- confint(fit, method = "profile", level = 0.9)
  expect_equal(dimnames(ends), dimnames(confint(fit, level = 0.9)))
  for (end in ends["range", ]) {
    expect_equal(anova(stable(range = end), fit)[2L, 5L], 0.1, tolerance = 1e-2)
  }
  mixture <- fitmaxmix(few, smooth.x = 1, smooth.y = 1.5, margins = "empirical")
  for (end in confint(mixture, "a", method = "profile", B = 0)) {
    expect_equal(mixtest(mixture, end, B = 0)$p.value / 0.05, 1, tolerance = 0.05)
  }
})

test_that("an interval stops at a bound, even if the estimate is on it", {
  edge <- stable(cov.mod = brown_resnick(smooth = 0.3, nugget = NA))
  ends <- confint(edge, "nugget", method = "profile")
  expect_identical(ends[[1L]], 0)
  expect_gt(ends[[2L]], 0)
})

test_that("values that give no model are NA", {
  storms <- stable(cov.mod = smith(cov11 = 2000, cov22 = 2000))
  llik <- profile(storms, "cov12", c(0, 3000), n = 3, plot = FALSE)[, "llik"]
  expect_equal(is.na(llik), c(FALSE, FALSE, TRUE))
})

test_that("drawing changes nothing, and bad requests name their cause", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (method in c("RJ", "CB", "none")) {
    expect_equal(expect_invisible(profile(fit, "range", n = 3, method = method, main = "A")),
                 profile(fit, "range", n = 3, method = method, plot = FALSE))
  }
  expect_equal(dim(expect_invisible(profile2d(fit, 1:2, n = 3))$llik), c(3L, 3L))
  expect_error(profile(fit), "must name 1")
  expect_error(profile(fit, "sill"), "estimated parameters")
  expect_error(profile(fit, "smooth", c(1, 3)), "goes beyond")
  expect_error(profile(fit, "smooth", 1), "two different")
  expect_error(profile2d(fit, c("range", "smooth"), 1:4), "2 by 2")
  expect_error(profile2d(1), "pairwise likelihood fit")
})
