set.seed(23)
field <- gev_sample(300, 5)
y <- field$y
coord <- field$coord
series <- rspacetime(300, coord, spacetime(brown_resnick(0.5, 1), range.t = 0.3, smooth.t = 1))
series <- frech2gev(series, 30, 8, 0.1)
fits <- list(
  frechet = fitmaxstab(field$z, coord),
  ranks = fitmaxmix(y, coord, brown_resnick(smooth = 1), brown_resnick(1, 1), a = 0.8,
                    margins = "empirical"),
  gumbel = fitinvmaxstab(y, coord, margins = "gumbel"),
  pareto = fitmaxstab(y, coord, margins = "gpd", threshold = 0.7),
  sitewise = fitmaxstab(y, coord, fit.marge = TRUE),
  trend = fitmaxstab(y, coord, loc.form = ~ east, temp.cov = cbind(t = -149:150),
                     temp.form.loc = ~ t),
  spatgev = fitspatgev(y, coord, ~ east),
  twostep = fittwostep(y, coord, loc.form = ~ east, threshold = 0.7, block = rep(1:30, each = 10)),
  squares = fitls(y, coord, margins = "gev"),
  coefficients = fitcovmat(y, coord, iso = TRUE),
  mestimator = fitmest(y, coord, k = 40),
  flambda = fitflambda(y, coord, B = 0, warn = FALSE),
  scheme = fitspacetime(series, coord, spacetime(), max.lag = 3, margins = "gev"),
  lagged = fitspacetime(series, coord, spacetime(), "pairwise", max.lag = 2, margins = "empirical")
)

for (kind in names(fits)) {
  fit <- unserialize(serialize(fits[[kind]], NULL))

  test_that(paste("the generics agree with one another:", kind), {
    expect_output(print(fit), names(coef(fit))[1])
    expect_equal(summary(fit)$coefficients[, 1], coef(fit), ignore_attr = TRUE)
    expect_equal(rownames(vcov(fit)), names(coef(fit)))
    limits <- confint(fit, B = 39)
    expect_true(all(limits[, 1] <= coef(fit) & coef(fit) <= limits[, 2]))
    expect_equal(nobs(fit), nrow(fit$data))
    expect_equal(coef(update(fit)), coef(fit))
    level <- predict(fit, ret.per = 4)[, "Q4"]
    expect_equal(level, return_level(fit, 4)$estimate, ignore_attr = TRUE)
    expect_lt(abs(mean(t(fit$data) > level) - 0.25), 0.1)
    expect_no_warning(drawn(plot(fit)))
    if (kind != "flambda") {
      expect_lt(abs(mean(t(simulate(fit, 3000, seed = 1)) > level) - 0.25), 0.03)
    }
    if (!is.null(fit$logLik)) expect_equal(fit$nllh(coef(fit)), -fit$logLik)
  })

  test_that(paste("the reports agree with the generics:", kind), {
    for (package in c("generics", "ggplot2", "sandwich")) skip_if_not_installed(package)
    expect_equal(generics::tidy(fit, conf.int = TRUE, B = 39)$conf.low,
                 unname(confint(fit, B = 39)[, 1]))
    expect_equal(generics::glance(fit)[c("nobs", "df")],
                 data.frame(nobs = nobs(fit), df = length(coef(fit))))
    rows <- generics::augment(fit)
    expect_equal(rows$value, c(fit$data))
    expect_lt(abs(mean(rows$.prob) - 0.5), 0.1)
    expect_equal(generics::augment(fit, "s2", ret.per = 4)$.Q4, return_level(fit, 4, 2)$estimate)
    plot <- ggplot2::autoplot(fit)
    expect_no_warning(drawn(ggplot2::ggplotGrob(plot)))
    expect_gt(nrow(plot$data), 1)
    if (kind == "flambda") {
      expect_error(sandwich::sandwich(fit), "vcov", class = "maxmix_error")
    } else {
      expect_equal(sandwich::sandwich(fit), vcov(fit))
    }
  })
}

test_that("a fit with no model of dependence draws what it has", {
  skip_if_not_installed("ggplot2")
  expect_equal(ggplot2::autoplot(fits$spatgev, 2)$data$observed, sort(y[, 2]))
  parts <- ggplot2::autoplot(update(fits$flambda, a = 0.5), "theta")
  expect_equal(levels(droplevels(parts$data$part)), c("Max-stable part", "Inverted part"))
  expect_error(extcoeff(fits$gumbel), "eta", class = "maxmix_error_model")
})
