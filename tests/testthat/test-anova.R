few <- rainsim[, 1:10]
stable <- function(model, data = few, ...) {
  fitmaxstab(data, cov.mod = model, margins = "empirical", warn = FALSE, ...)
}
methods <- c("RJ", "CB", "Pace", "Wald", "score")
p_value <- function(...) anova(...)[2L, "Pr(> sum lambda Chisq)"]
statistics <- function(small, large) {
  vapply(methods, function(m) nested_test(small, large, m)$statistic, 0)
}
full <- stable(brown_resnick())

test_that("one fixed parameter gives the textbook statistics, in either order", {
  small <- stable(brown_resnick(smooth = 0.7))
  table <- anova(small, full)
  expect_s3_class(table, c("anova", "data.frame"), exact = TRUE)
  expect_named(table, c("MDf", "Deviance", "Df", "Chisq", "Pr(> sum lambda Chisq)"))
  expect_equal(table, anova(full, small))
  ratio <- 2 * (full$logLik - small$logLik)
  naive <- solve(full$hessian)[2L, 2L]
  robust <- vcov(full)[2L, 2L]
  expect_equal(table$Chisq[2L], ratio)
  for (method in methods[1:3]) {
    expect_equal(p_value(small, full, method),
                 pchisq(ratio * naive / robust, 1, lower.tail = FALSE))
  }
  expect_equal(anova(small, full, "Wald")$Chisq[2L], (coef(full)[[2L]] - 0.7)^2 / robust)
  height <- function(smooth) stable(brown_resnick(coef(small), smooth))$logLik
  score <- (height(0.7001) - height(0.6999)) / 2e-4
  expect_equal(anova(small, full, "score")$Chisq[2L], (score * naive)^2 / robust, tolerance = 1e-4)
  expect_equal(attr(anova(small, full, margins = "known"), "eigenvalues"),
               vcov(full, margins = "known")[2L, 2L] / naive)
  expect_output(print(table), "Hypothesis: smooth = 0.7")
})

test_that("near the estimate all but Rotnitzky and Jewell's agree for two constraints", {
  near <- coef(full) * c(1.01, 0.995)
  found <- statistics(stable(brown_resnick(near[[1L]], near[[2L]])), full)
  wald <- mahalanobis(near, coef(full), vcov(full))
  expect_equal(unname(found[-1L]) / wald, rep(1, 4L), tolerance = 0.05)
})

test_that("`square` gives the ratio of the likelihood with its parameters stretched", {
  small <- stable(brown_resnick(smooth = 0.7))
  symmetric <- function(x) with(eigen(x), vectors %*% diag(sqrt(values)) %*% t(vectors))
  roots <- list(chol = chol, svd = symmetric)
  for (square in names(roots)) {
    stretch <- solve(roots[[square]](full$hessian), roots[[square]](solve(vcov(full))))
    depth <- function(range) full$nllh(coef(full) + c(stretch %*% (c(range, 0.7) - coef(full))))
    least <- optimize(depth, c(0.5, 2) * coef(full)[[1L]])$objective
    expect_equal(anova(small, full, "CB", square)$Chisq[2L], 2 * (full$logLik + least),
                 tolerance = 1e-4)
  }
  near <- do.call(brown_resnick, as.list(coef(full) * c(1.01, 0.995)))
  expect_equal(anova(stable(near), full, "CB", "svd")$Chisq[2L] /
                 mahalanobis(near$values, coef(full), vcov(full)), 1, tolerance = 0.02)
  expect_equal(anova(small, full, square = "svd"), anova(small, full))
  expect_error(anova(full, stable(brown_resnick(iso = FALSE)), "CB", "chol"), "`square`",
               class = "maxmix_error_test")
})

test_that("H and J by simulation are the expected curvature and the variance of the score", {
  set.seed(1)
  coord <- cbind(0:1, 0)
  # The likelihood of two sites is a full one, so the sandwich is the inverse of H, and of J.
  fit <- fitmaxstab(rmaxstab(15, coord, logistic(0.5)), coord, logistic(), warn = FALSE)
  z <- rmaxstab(1e5, coord, fit)
  height <- function(by) dpair(z[, 1L], z[, 2L], 1, logistic(coef(fit) + by), log = TRUE)
  information <- 15 * var((height(1e-5) - height(-1e-5)) / 2e-5)
  both <- with_seed(2, vcov(fit, method = "simulation", nsim = 300, hessian = "simulation"))
  only <- with_seed(2, vcov(fit, method = "simulation", nsim = 300))
  # The two share J, so their ratio shows H alone.
  expect_equal(c(fit$hessian * sqrt(only / both)), information, tolerance = 0.05)
  expect_equal(c(both) * information, 1, tolerance = 0.25)
  expect_error(vcov(fit, hessian = "simulation"), "`hessian`", class = "maxmix_error")
})

test_that("isotropy is tested alike in Smith's and in the angle's parameters", {
  # The statistics are equivalent under the hypothesis, as the rows grow many.
  set.seed(1)
  z <- rmaxstab(5000, few$coord, smith(cov = 1e4))
  round <- function(model) fitmaxstab(z, few$coord, model)
  by_angle <- statistics(round(brown_resnick(smooth = 2)),
                         round(brown_resnick(smooth = 2, iso = FALSE)))
  by_storm <- statistics(round(smith(iso = TRUE)), round(smith()))
  expect_lt(max(abs(by_angle / by_storm - 1)), 0.05)
  expect_lt(max(abs(by_angle[-1L] / by_storm[["Wald"]] - 1)), 0.05)
  z <- rmaxstab(200, few$coord, brown_resnick(200, 1, angle = 1, ratio = 0.3))
  fits <- lapply(c(TRUE, FALSE), function(iso) fitmaxstab(z, few$coord, brown_resnick(iso = iso)))
  expect_equal(anova(fits[[1L]], fits[[2L]])$Df[2L], 2)
  for (method in methods) expect_lt(p_value(fits[[1L]], fits[[2L]], method), 1e-3)
  expect_equal(anova(fits[[1L]], fitmaxstab(z, few$coord, brown_resnick(angle = 1)))$Df[2L], 1)
})

test_that("a nugget of zero is on a bound, which halves the p-value", {
  set.seed(1)
  z <- rmaxstab(200, few$coord, brown_resnick(200, 1.5, nugget = 0.1))
  fits <- lapply(c(0, NA), function(x) fitmaxstab(z, few$coord, brown_resnick(nugget = x)))
  table <- anova(fits[[1L]], fits[[2L]], "CB")
  expect_gt(table$Chisq[2L], 0)
  expect_equal(table[2L, 5L] / pchisq(table$Chisq[2L], 1, lower.tail = FALSE), 0.5)
  rough <- lapply(c(0, NA), function(x) stable(brown_resnick(smooth = 0.3, nugget = x)))
  expect_equal(coef(rough[[2L]])[["nugget"]], 0)
  for (method in methods) expect_equal(p_value(rough[[1L]], rough[[2L]], method), 1)
})

test_that("Schlather's model is the extremal-t with one degree of freedom", {
  large <- stable(extremal_t(smooth = 1))
  expect_equal(p_value(stable(schlather(smooth = 1)), large, "Wald"),
               p_value(stable(extremal_t(smooth = 1, DoF = 1)), large, "Wald"))
})

test_that("mixtures nest in their parts' parameters, and a = 0 or 1 is sent to mixtest()", {
  mixture <- function(...) fitmaxmix(few, margins = "empirical", smooth.x = 1, warn = FALSE, ...)
  large <- mixture()
  expect_equal(p_value(mixture(a = 0.6), large, B = 0), mixtest(large, 0.6, B = 0)$p.value,
               tolerance = 1e-3)
  expect_output(print(anova(mixture(smooth.y = 1.5), large)), "smooth.y = 1.5")
  expect_error(anova(stable(brown_resnick(smooth = 1)), large), "mixtest")
  expect_error(anova(mixture(a = 0), large), "mixtest")
})

test_that("fits that are not nested, or not on the same data, are refused with the cause", {
  small <- brown_resnick(smooth = 1)
  refused <- function(fit, text, large = full) {
    expect_error(anova(fit, large), text, class = "maxmix_error_comparison")
  }
  refused(full, "same model")
  refused(stable(schlather(smooth = 1)), "not a known special case")
  refused(stable(small), "`range` is fixed in the larger", stable(brown_resnick(range = 50)))
  refused(stable(brown_resnick(smooth = 1, nugget = 0.1)), "only the smaller one has `nugget`")
  refused(stable(small, few[-1L, ]), "differ in their data")
  refused(stable(small, neighbours = 2), "pairs or weights")
  refused(stable(small, few$values, coord = 2 * few$coord), "coordinates")
  expect_error(anova(full), "`object2` is missing")
  expect_error(anova(full, 1), "pairwise likelihood fit")
  expect_error(anova(stable(small), full, "nope"), "`method` must be")
})
