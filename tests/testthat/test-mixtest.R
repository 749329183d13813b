x_part <- brown_resnick(smooth = 1)
y_part <- brown_resnick(smooth = 1.5)
few <- rainsim[, 1:8]
mixture <- function(data, ...) {
  fitmaxmix(data, cov.mod = x_part, inv.mod = y_part, margins = "empirical", warn = FALSE, ...)
}
fit <- mixture(few)

test_that("LR_a and Z_a are the thesis's formulas, from fits made separately", {
  ratio <- 2 * (fit$logLik - mixture(few, a = 0.7)$logLik)
  for (margins in c("estimated", "known")) {
    variance <- vcov(fit, margins = margins)["a", "a"]
    test <- mixtest(fit, 0.7, B = 0, margins = margins)
    expect_s3_class(test, "htest")
    expect_equal(test$statistic[[1L]], ratio * solve(fit$hessian)["a", "a"] / variance,
                 tolerance = 1e-4)
    expect_equal(test$p.value, 2 * pnorm(-sqrt(test$statistic[[1L]])))
    expect_equal(mixtest(fit, 0.7, "Z", B = 0, margins = margins)$statistic[[1L]],
                 (coef(fit)[["a"]] - 0.7) / sqrt(variance))
  }
  expect_output(print(test), "true a is not equal to 0.7")
})

test_that("near the estimate LR_a is the square of Z_a", {
  near <- coef(fit)[["a"]] + 0.01
  statistic <- function(kind) mixtest(fit, near, kind, B = 0)$statistic[[1L]]
  expect_equal(statistic("LR") / statistic("Z")^2, 1, tolerance = 0.05)
})

test_that("with many rows the bootstrap inside (0, 1) finds the chi-squared and normal laws", {
  set.seed(1)
  z <- rmaxmix(2000, few$coord[1:5, ], brown_resnick(30, 1), brown_resnick(400, 1.5), a = 0.5)
  long <- mixture(z, coord = few$coord[1:5, ])
  ratio <- mixtest(long, 0.5, B = 30)
  expect_gt(ks.test(ratio$replicates, "pchisq", 1)$p.value, 1e-3)
  expect_gt(ks.test(mixtest(long, 0.5, "Z", B = 30)$replicates, "pnorm")$p.value, 1e-3)
  other <- mixture(simulate(long, 2000), coord = few$coord[1:5, ])
  expect_gt(ks.test(mixtest(long, other, B = 20)$replicates, "pnorm")$p.value, 1e-3)
  expect_equal(ratio$p.value, (1 + sum(ratio$replicates >= ratio$statistic)) / 31)
  expect_equal(ratio$asymptotic.p.value, mixtest(long, 0.5, B = 0)$p.value)
})

test_that("the bootstrap is the default wherever the asymptotic law is in doubt", {
  expect_equal(default_replicates(list(fit), 0.5, "estimated"), 199L)
  expect_equal(default_replicates(list(fit), 0.5, "known"), 0L)
  expect_equal(default_replicates(list(fit), 1, "known"), 199L)
  quick <- function(...) fitmaxmix(..., control = list(maxit = 0L), warn = FALSE)
  ranks <- quick(apply(few$values, 2L, gev2frech, emp = TRUE), few$coord)
  expect_equal(default_replicates(list(ranks), 0.5, "estimated"), 199L)
  known <- quick(rmaxstab(50, few$coord, brown_resnick(100, 1)), few$coord)
  expect_equal(default_replicates(list(known), 0.5, "estimated"), 0L)
  linear <- quick(few, cov.mod = teg(overlap = "linear"), margins = "empirical")
  expect_equal(default_replicates(list(linear), 0.5, "estimated"), 0L)
})

test_that("two samples are compared by their difference over its error", {
  first <- mixture(rainsim[1:100, ])
  second <- mixture(rainsim[101:200, ])
  test <- mixtest(first, second, B = 0)
  z <- (coef(first) - coef(second))[["a"]] / sqrt(vcov(first)[1L] + vcov(second)[1L])
  expect_equal(test$statistic[["Z"]], z)
  expect_equal(test$p.value, 2 * pnorm(-abs(z)))
  expect_equal(test$data.name, "first and second")
  expect_error(mixtest(first, first), "same data")
  expect_error(mixtest(first, second, "LR"), "compared by Z")
})

test_that("the bootstrap rejects a max-stable model for a mixture, reproducibly", {
  set.seed(1)
  z <- rmaxmix(500, few$coord, brown_resnick(20, 1), brown_resnick(500, 1.5), a = 0.3)
  strong <- mixture(z, coord = few$coord)
  set.seed(1)
  test <- mixtest(strong, 1, B = 19)
  stable <- fitmaxstab(z, few$coord, x_part, margins = "empirical")
  expect_equal(test$statistic[["LR"]], 2 * (strong$logLik - stable$logLik), tolerance = 1e-2)
  expect_equal(test$p.value, 1 / 20)
  expect_equal(test$alternative, "less")
  set.seed(1)
  expect_equal(mixtest(strong, 1, B = 3)$replicates, test$replicates[1:3])
  expect_length(mixtest(fit, 0, "Z", B = 2)$replicates, 2L)
  expect_length(mixtest(fit, 0.4, B = 2)$replicates, 2L)
})

test_that("a part of isotropic storms, whose `$param` is written out, is bootstrapped too", {
  storms <- fitmaxmix(few, cov.mod = smith(iso = TRUE), inv.mod = y_part, margins = "empirical",
                      warn = FALSE)
  set.seed(1)
  expect_equal(mixtest(storms, 1, B = 1)$statistic[[1L]],
               2 * (storms$logLik - storms$ends[["a = 1"]]), tolerance = 1e-2)
  expect_length(mixtest(storms, 0.4, B = 2)$replicates, 2L)
})

test_that("an estimate on the bound has no Z, but still a likelihood ratio", {
  set.seed(2)
  z <- rmaxstab(150, few$coord, brown_resnick(100, 1))
  edge <- fitmaxmix(z, few$coord, x_part, brown_resnick(1e-3, 1), warn = FALSE,
                    start = list(a = 1), control = list(search = FALSE))
  expect_equal(coef(edge)[["a"]], 1)
  expect_error(mixtest(edge, 0.5, "Z"), "no standard error")
  expect_lt(mixtest(edge, 0.5)$p.value, 0.01)
})

test_that("bad requests name their cause", {
  expect_error(mixtest(fit), "`a0` is missing")
  expect_error(mixtest(fit, 1.2), "`a0` must be one number")
  expect_error(mixtest(fit, 1, B = 0), "no chi-squared law")
  expect_error(mixtest(fit, 1, B = -1), "`B` must be")
  expect_error(mixtest(1, 0.5), "pairwise likelihood fit")
  expect_error(mixtest(mixture(few, a = 0.5), 0.5), "no estimate of `a`")
  expect_error(mixtest(mixture(few, control = list(std.err = FALSE)), 0.5), "standard errors")
  expect_warning(mixtest(mixture(few, block = rep(1:50, each = 4)), 1, B = 1), "independent")
})
