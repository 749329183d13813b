quiet_fit <- function(...) fitspacetime(..., warn = FALSE)

expect_near_truth <- function(fit, truth) {
  errors <- (coef(fit) - model_values(truth)[names(coef(fit))]) / fit$std.err
  # Student's distribution with 11 degrees of freedom passes 5 once in 2,500 draws.
  expect_lt(max(abs(errors)), 5, label = paste(format(truth), "by", fit$method))
  expect_identical(fit$convergence, "successful")
}

test_that("the likelihood is the sum of dpair() over all pairs of values within reach", {
  set.seed(1)
  models <- list(lasting_storms(), max_ar(smith(1, 0.3, 2), 0.6, tau = c(0.7, -0.4)),
                 maxmix(spacetime(schlather(2, 1), 2, 1), lasting_storms(), 0.4))
  for (model in models) {
    series <- ragged_series(model)
    pairs <- value_pairs(series$z, series$coord, series$time, 2, 3)
    terms <- dpair(pairs$x, pairs$y, cbind(pairs$h1, pairs$h2), model, log = TRUE, lag = pairs$lag)
    fit <- function(...) {
      quiet_fit(series$z, series$coord, model, "pairwise", 2, 3, series$time, ...)
    }
    expect_equal(fit()$logLik, sum(terms))
    expect_equal(fit(weights = function(h, l) 1 / (1 + h + l))$logLik,
                 sum(terms / (1 + pairs$dist + pairs$lag)))
    expect_equal(fit(weights = function(h) 1 / h)$logLik, sum(terms / pmax(pairs$dist, 1)))
  }
})

test_that("the schemes minimise (5.17) to (5.19), and AICc is (5.28)", {
  set.seed(2)
  coord <- pixels_of(6)
  z <- rspacetime(300, coord, lasting_storms())
  table <- stmadogram(z, coord, 3, 6, margins = "frechet")
  squares <- function(p, rows, weight = 1) {
    gamma <- (table$dist / p[1])^p[2] + (table$lag / p[3])^p[4]
    sum((weight * (table$madogram - 0.5 + 1 / (2 * pnorm(sqrt(gamma / 2)) + 1))^2)[rows])
  }
  least <- function(...) nlminb(rep(1, 4), function(p) 1e4 * squares(p, ...), lower = 0.01)
  joint <- quiet_fit(z, coord, spacetime(), "scheme2", 3, 6)
  expect_equal(unname(coef(joint)), least(TRUE)$par, tolerance = 1e-3)
  fading <- function(h, l) exp(-h - l)
  weighted <- quiet_fit(z, coord, max.dist = 3, max.lag = 6, weights = fading)
  expect_equal(unname(coef(weighted)), least(TRUE, exp(-table$dist - table$lag))$par,
               tolerance = 1e-3)

  apart <- fitspacetime(z, coord, spacetime(), "scheme1", 3, 6)
  space <- least(table$type == "spatial")
  time <- least(table$type == "temporal")
  expect_equal(unname(coef(apart)), c(space$par[1:2], time$par[3:4]), tolerance = 1e-3)
  aic <- 6 * log(space$objective / 6e4) + 6 * log(time$objective / 6e4) + 12
  expect_equal(c(AICc(apart, corrected = FALSE), AICc(apart)), aic + c(0, 12), tolerance = 1e-3)
  smooth <- update(apart, model = spacetime(smith(iso = TRUE)))
  expect_identical(rownames(AICc(smooth, apart)), c("apart", "smooth"))
  expect_identical(AICc(update(apart, max.lag = 2)), Inf)
  expect_error(AICc(apart, joint), "`joint` is not")
  expect_error(AICc(update(apart, weights = function(h) 1 / h)), "unweighted")
  expect_error(AICc(apart, update(apart, max.lag = 5)), class = "maxmix_error_comparison")
})

test_that("Scheme 2 and the likelihood recover models, on grids and at gauges", {
  set.seed(3)
  gauges <- matrix(runif(40, 0, 5), 20)
  cases <- list(
    list(spacetime(brown_resnick(2, 1, angle = 1, ratio = 0.4), 1, 1.5),
         spacetime(brown_resnick(iso = FALSE)), pixels_of(5)),
    list(spacetime(smith(1, 0.4, 2), 1.5), spacetime(smith()), gauges),
    list(spacetime(teg(3, 1, 1.7), 4, 1, duration = 3.5),
         spacetime(teg(smooth = 1, radius = 1.7), smooth.t = 1, duration = 3.5), gauges),
    list(inverted(lasting_storms()), inverted(spacetime()), pixels_of(5)),
    list(max_ar(smith(cov = 1), 0.7, tau = c(-1.6, 0.7)), max_ar(smith(iso = TRUE)), pixels_of(5)),
    list(max_ar(extremal_t(2, 1, 3), 0.5, tau = c(0.3, -0.6)), max_ar(extremal_t(DoF = 3)), gauges),
    list(max_ar(brown_resnick(2, 1), 0.6, tau = -0.7), max_ar(), cbind(1:12))
  )
  for (case in cases) {
    z <- rspacetime(400, case[[3L]], case[[1L]])
    for (method in c("scheme2", "pairwise")) {
      expect_near_truth(quiet_fit(z, case[[3L]], case[[2L]], method, 2.5, 2), case[[1L]])
    }
  }
})

test_that("the likelihood recovers a mixture's share, which least squares refuses", {
  set.seed(4)
  truth <- maxmix(spacetime(smith(cov = 0.3), 0.7), spacetime(smith(cov = 6), 4), 0.5)
  z <- rspacetime(1000, pixels_of(4), truth)
  part <- spacetime(smith(iso = TRUE))
  expect_near_truth(quiet_fit(z, pixels_of(4), maxmix(part, part), "pairwise", 2, 2), truth)
  expect_error(fitspacetime(z, pixels_of(4), maxmix(part, part)), "identify `a`",
               class = "maxmix_error_identification")
})

test_that("estimates follow a change of units", {
  set.seed(5)
  z <- rspacetime(300, pixels_of(5), max_ar(brown_resnick(2, 1), 0.6, tau = c(0.7, 0.4)))
  for (method in c("scheme1", "scheme2", "pairwise")) {
    fit <- function(unit) {
      coef(quiet_fit(z, unit * pixels_of(5), max_ar(delta = 0.6), method, 2.1 * unit, 3))
    }
    metres <- fit(1000)
    expect_equal(metres / ifelse(names(metres) == "smooth", 1, 1000), fit(1), tolerance = 1e-3)
  }
})

test_that("Scheme 1's errors carry those of its first stage into its second", {
  set.seed(6)
  z <- rspacetime(2400, pixels_of(4), max_ar(smith(cov = 1), 0.7, tau = c(1, 0)))
  fit <- function(z) quiet_fit(z, pixels_of(4), max_ar(smith(iso = TRUE), 0.7), "scheme1", 2, 3)
  whole <- fit(z)
  left_out <- sapply(1:12, function(k) coef(fit(replace(z, whole$block[row(z)] == k, NA))))
  expect_equal(vcov(whole) * 1e4, cov(t(left_out)) * 11^2 / 12 * 1e4, tolerance = 0.05)
})

test_that("the bias of estimated margins is measured, and intervals allow for it", {
  set.seed(7)
  # Sites so far apart are independent series, so the bias stands out from the noise.
  truth <- spacetime(smith(cov = 0.01), 3)
  z <- rspacetime(100, 1:600, truth)
  for (method in c("scheme2", "pairwise")) {
    expect_warning(fit <- fitspacetime(z, 1:600, spacetime(smith(cov = 0.01)), method, 1, 2,
                                       margins = "empirical"), "series is short")
    error <- coef(fit)[[1L]] - 3
    expect_lt(error, -3 * fit$std.err)
    expect_equal(fit$bias[[1L]], error, tolerance = 0.35)
    expect_gt(confint(fit, method = "adjusted")[2L], 3)
    reach <- function(fit, method) log(c(confint(fit, method = method)) / coef(fit)) * coef(fit)
    expect_equal(reach(fit, "wald"), qt(c(0.025, 0.975), 11) * fit$std.err, ignore_attr = TRUE)
    unbiased <- replace(fit, "bias", list(NULL))
    expect_equal(reach(fit, "adjusted") - reach(unbiased, "adjusted"), -c(0, fit$bias),
                 ignore_attr = TRUE)
  }
  expect_null(update(fit, margins = "frechet")[["bias"]])
})

test_that("what a scheme cannot identify is said", {
  set.seed(8)
  coord <- pixels_of(5)
  z <- rspacetime(400, coord, max_ar(smith(cov = 1), 0.7, tau = c(-1, 1)))
  drifting <- max_ar(smith(iso = TRUE), delta = 0.7)
  expect_warning(fit <- fitspacetime(z, coord, drifting, "scheme1", 3), "direction of tau")
  expect_named(coef(fit), c("cov", "tau1"))
  expect_equal(coef(fit)[["tau1"]], sqrt(2), tolerance = 0.15)
  unidentified <- function(message, ...) {
    expect_error(fitspacetime(z, coord, ...), message, class = "maxmix_error_identification")
  }
  unidentified("`tau1`, `tau2`", drifting, lags = "length")
  unidentified("`cov22`", spacetime(smith()), "scheme1", lags = "length")
  unidentified("1 spatial lag .* `range`, `smooth`", spacetime(), "scheme1", max.dist = 1)
  unidentified("1 temporal lag .* `delta`, `tau1`", max_ar(), "scheme1", max.lag = 1)
  unidentified("`range.t`, `smooth.t`", spacetime(), "pairwise", max.lag = 1)
  unidentified("1 temporal lag", max.lag = 3, time = c(outer(1:2, 10 * 1:200, "+")))
  expect_warning(fitspacetime(z, coord, max.dist = 1), "do not determine `range`, `smooth`")

  expect_warning(fitspacetime(z, coord, drifting, max.dist = 1), "extrapolation")
  expect_warning(fitspacetime(z, coord, drifting, "pairwise", 1.5, 1), "unbounded")
  fixed <- max_ar(smith(iso = TRUE), tau = c(-1, 1))
  expect_message(fit <- fitspacetime(z, coord, fixed, "pairwise", 1.5, 1), "16 pairs .* left out")
  expect_near_truth(fit, max_ar(smith(cov = 1), 0.7))
})

test_that("ties and endless dependence are reported, and bad requests refused", {
  set.seed(9)
  coord <- pixels_of(4)
  z <- rspacetime(600, coord, lasting_storms())
  rain <- pmax(z - 2, 0)
  expect_warning(fitspacetime(rain, coord, margins = "empirical"), "[56][0-9] % of the values")
  censored <- fitspacetime(rain, coord, spacetime(), "pairwise", 2, 2, margins = "empirical",
                           threshold = 0.8)
  expect_length(censored$notes, 0L)
  expect_near_truth(censored, lasting_storms())
  expect_warning(fitspacetime(z, coord, spacetime(schlather())), "outlasts a block")

  refused <- function(message, ...) {
    expect_error(fitspacetime(z, coord, ...), message, class = "maxmix_error")
  }
  refused("not sorted", time = 600:1)
  refused("repeated", time = c(1, 1:599))
  refused("longer than the series", max.lag = 600)
  refused("does not depend on time", brown_resnick())
  refused("cannot censor", threshold = 0.9)
  refused("`lags`", method = "pairwise", lags = "vector")
  refused("`block`", block = 3)
  refused("no pair", weights = function(h, l) 0 * h)
  refused("`max.lag`\\?", max.lagg = 2)
  refused("`start`", start = list(delta = 0.5))
  expect_error(fitspacetime(z, spacetime()), "`coord` was given a model")
})

test_that("a fit to seasons answers every method, in the data's rows and units", {
  withr::local_pdf(NULL)
  set.seed(10)
  steps <- c(outer(1:30, 365 * 0:11, "+"))
  values <- frech2gev(rspacetime(coord = pixels_of(3), model = lasting_storms(), time = steps),
                      30, 8, 0.1)
  rain <- as_sitedata(values, pixels_of(3), as.Date("2001-06-01") + steps)
  for (method in c("scheme1", "scheme2", "pairwise")) {
    fit <- fitspacetime(rain, method = method, max.lag = 3, margins = "gev", block = 365)
    expect_equal(dim(fit$data), c(360 + 11 * 3, 9))
    expect_equal(fit$data[fit$rows, ], values, ignore_attr = TRUE)
    expect_identical(nobs(fit), 360L)
    expect_output(print(summary(fit)), "9 sites, 360 rows, [0-9]+ pairs\nLags.*Blocks: +12")
    expect_identical(unserialize(serialize(fit, NULL)), fit)
    expect_named(coef(update(fit, smooth.t = 1)), c("range", "smooth", "range.t"))
    expect_equal(mean(predict(fit)[, "loc"]), 30, tolerance = 0.1)

    series <- stmadogram(simulate(fit, 3000), pixels_of(3), max.lag = 1)
    expect_equal(series$ext.coeff, dependence(fit, series$dist, lag = series$lag)$theta,
                 tolerance = 0.04)
    expect_identical(is.na(replicate_data(fit)), is.na(fit$data))
    expect_equal(coef(refit(fit, rows = seq_len(nrow(fit$data)), search = TRUE)), coef(fit),
                 tolerance = 1e-4)
    for (type in c("block", "parametric")) {
      ratios <- sqrt(diag(vcov(bootstrap_fit(fit, 15, type)))) / fit$std.err
      expect_lt(abs(mean(log(ratios))), log(2))
    }

    drawn <- plot(fit)
    expect_equal(drawn$curves$y, drawn$points$y, tolerance = 0.05)
    expect_identical(unique(plot(fit, type = "surface")$lag), 0:3)
    expect_identical(levels(plot(fit, type = "tails")$points$measure), c("chi", "chibar"))
    expect_identical(nrow(qq_margins(fit, 1, plot = FALSE)), 360L)
  }
  test <- anova(update(fit, smooth = 2), fit)
  expect_lt(test[2L, ncol(test)], 0.01)
  expect_lt(CLIC(fit), CLIC(update(fit, model = spacetime(smith(iso = TRUE)))))
  skip_if_not_installed("generics")
  expect_equal(generics::tidy(fit, conf.int = TRUE, B = 39)$conf.low,
               unname(confint(fit, B = 39)[, 1L]))
  expect_identical(generics::glance(update(fit, method = "scheme2"))$estimator,
                   "least squares, Scheme 2")
  expect_equal(generics::augment(fit)$value, c(values))
})
