# Tests, profiles and bootstraps of fits whose margins are GEV surfaces.

set.seed(1)
coord <- cbind(east = runif(8, 0, 100), north = runif(8, 0, 100))
year <- rep(1:40, each = 30L)
z <- rmaxstab(length(year), coord, brown_resnick(range = 30, smooth = 1))
daily <- frech2gev(z / 30, loc = 30 + 0.1 * coord[col(z), "east"], scale = 8, shape = 0.1)
maxima <- apply(daily, 2L, tapply, year, max)
trend <- data.frame(time = 1:40)
fitters <- list(
  joint = function(...) fitmaxstab(maxima, coord, scale.form = ~ 1, ...),
  alone = function(...) fitspatgev(maxima, coord, ...),
  twostep = function(...) fittwostep(daily, coord, block = year, threshold = 0.9, ...)
)
fulls <- lapply(fitters, function(fitter) fitter(loc.form = ~ north + east))
own_loglik <- function(fit) fit$first.logLik %||% fit$logLik

test_that("dropping a covariate is fixing its coefficient, in the likelihood that estimates it", {
  for (kind in names(fitters)) {
    full <- fulls[[kind]]
    small <- fitters[[kind]](loc.form = ~ east)
    fixed <- fitters[[kind]](loc.form = ~ north + east, locCoeff2 = 0)
    wald <- coef(full)[["locCoeff2"]]^2 / vcov(full)["locCoeff2", "locCoeff2"]
    expect_equal(anova(small, full, "Wald")$Chisq[2L], wald)
    expect_equal(anova(small, full)$Chisq[2L], 2 * (own_loglik(full) - own_loglik(small)))
    expect_equal(-diff(anova(small, full)$Deviance), anova(small, full)$Chisq[2L])
    for (method in c("CB", "Pace", "score")) {
      statistic <- anova(small, full, method)$Chisq[2L]
      expect_equal(anova(fixed, full, method)$Chisq[2L], statistic, tolerance = 1e-2)
      expect_equal(statistic / wald, 1, tolerance = 0.15)
    }
    expect_output(print(anova(small, full)), "no north in loc")
    expect_lt(anova(fitters[[kind]](loc.form = ~ north), full)[2L, 5L], 0.01)
  }
})

test_that("surfaces nest by what they span", {
  alone <- fitters$alone
  wald <- function(small, large) anova(small, large, "Wald")$Chisq[2L]
  linear <- alone(loc.form = ~ east)
  expect_equal(wald(linear, alone(loc.form = ~ poly(east, 2))),
               wald(linear, alone(loc.form = ~ east + I(east^2))), tolerance = 1e-3)
  contrast <- (names(coef(fulls$alone)) == "locCoeff2") - (names(coef(fulls$alone)) == "locCoeff3")
  expect_equal(wald(alone(loc.form = ~ I(north + east)), fulls$alone),
               sum(contrast * coef(fulls$alone))^2 /
                 drop(contrast %*% vcov(fulls$alone) %*% contrast))
  warming <- alone(loc.form = ~ east, temp.cov = trend, temp.form.loc = ~ time)
  expect_equal(wald(linear, warming), unname(utils::tail(coef(warming) / warming$std.err, 1L))^2)
  sitewise <- fitmaxstab(maxima[, 1:4], coord[1:4, ], fit.marge = TRUE)
  plane <- fitmaxstab(maxima[, 1:4], coord[1:4, ], loc.form = ~ east)
  expect_equal(anova(plane, sitewise)$Df[2L], 8)
  refused <- function(small, text) expect_error(anova(small, linear), text, class = "maxmix_error")
  refused(alone(loc.form = ~ north + I(north^2)), "`loc` surface is not a special case")
  refused(alone(loc.form = ~ 1, link = c(scale = "log")), "different links")
})

test_that("a hypothesis on both steps of a two-step fit has a Wald test alone", {
  full <- fulls$twostep
  expect_equal(anova(fitters$twostep(loc.form = ~ north + east, smooth = 1), full)$Deviance[2L],
               -2 * full$logLik)
  small <- fitters$twostep(loc.form = ~ east, smooth = 1)
  tested <- c("smooth", "locCoeff2")
  expect_equal(anova(small, full, "Wald")$Chisq[2L],
               mahalanobis(c(1, 0), coef(full)[tested], vcov(full)[tested, tested]))
  expect_error(anova(small, full), "no ratio covers both", class = "maxmix_error_comparison")
  expect_error(profile2d(full, tested, plot = FALSE), "no ratio covers both")
})

test_that("a coefficient's profile interval ends where its test starts to reject", {
  for (kind in names(fitters)) {
    for (end in confint(fulls[[kind]], "shapeCoeff1", method = "profile")) {
      fixed <- fitters[[kind]](loc.form = ~ north + east, shapeCoeff1 = end)
      expect_equal(anova(fixed, fulls[[kind]])[2L, 5L] / 0.05, 1, tolerance = 1e-2)
    }
    table <- profile(fulls[[kind]], "locCoeff2", c(0, 0.01), n = 2, plot = FALSE)
    expect_equal(table[[1L, "llik"]], own_loglik(fitters[[kind]](loc.form = ~ east)))
  }
})

test_that("bootstraps find the sandwich's errors of surfaces and dependence alike", {
  set.seed(1)
  for (kind in names(fitters)) {
    for (type in c("block", if (kind != "alone") "parametric")) {
      boot <- bootstrap_fit(fulls[[kind]], 40, type)
      # Each spread is good to 11 %, and with 40 rows the sandwich's is no better.
      expect_lt(max(abs(log(sqrt(diag(vcov(boot))) / fulls[[kind]]$std.err))), log(1.7))
    }
  }
  expect_error(bootstrap_fit(fulls$alone, 2, "parametric"), "no model of dependence")
})

test_that("resampled rows keep their covariates of time", {
  warming <- fitspatgev(maxima + 1:40, coord, ~ east, temp.cov = trend, temp.form.loc = ~ time)
  set.seed(1)
  slopes <- bootstrap_fit(warming, 10)$replicates[, length(coef(warming))]
  expect_lt(max(abs(slopes - 1)), 0.4)
})

test_that("the share is tested under surfaces too", {
  parts <- maxmix(brown_resnick(smooth = 1), brown_resnick(100, 1))
  joint <- function(...) fitmaxmix(maxima, coord, parts, loc.form = ~ east, warn = FALSE, ...)
  two <- function(...) fitters$twostep(cov.mod = parts, loc.form = ~ east, warn = FALSE, ...)
  for (fitter in list(joint, two)) {
    fit <- fitter()
    set.seed(1)
    test <- mixtest(fit, 0.4, B = 2)
    expect_equal(test$statistic[[1L]] * test$scale, 2 * (fit$logLik - fitter(a = 0.4)$logLik),
                 tolerance = 1e-3)
    expect_length(test$replicates, 2L)
    expect_equal(mixtest(fit, 0, B = 2)$statistic[[1L]], 2 * (fit$logLik - fitter(a = 0)$logLik),
                 tolerance = 0.02)
  }
})
