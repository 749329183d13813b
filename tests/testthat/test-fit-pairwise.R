square <- withr::with_seed(1, matrix(runif(24), 12))
stable <- withr::with_seed(2, rmaxstab(150, square, brown_resnick(0.5, 1)))
rain <- frech2gev(stable, 30, 10, 0.1)

test_that("every family's parameters are recovered from its own data", {
  truths <- list(
    brown_resnick(0.4, 1.2, nugget = 0.3), smith(0.1, 0.04, 0.06), logistic(0.5),
    brown_resnick(0.6, 1, angle = 2, ratio = 0.4), schlather(0.3, 1.5, "whitmat"),
    extremal_t(0.8, 1, 3), teg(0.5, 1, 0.4), geom_gauss(3, 0.5, 1),
    gauss_copula(0.5, 0.8, "cauchy"),
    inverted(schlather(0.9, cor = "spherical")), schlather(0.2, 2, "bessel", nugget = 0.2),
    maxmix(brown_resnick(0.15, 1), brown_resnick(1, 1), 0.5),
    maxmix(teg(0.3, 1, 0.25), gauss_copula(1, 1), 0.6)
  )
  set.seed(3)
  for (truth in truths) {
    values <- model_values(truth)
    z <- simulate_process(600, square, specified_model(truth, 2L))
    fitter <- if (is_mixture(truth)) fitmaxmix else if (is_max_stable(truth)) fitmaxstab else
      fitinvmaxstab
    fit <- fitter(z, square, set_values(truth, values * NA))
    expect_lt(max(abs(coef(fit) - values) / fit$std.err), 4, label = format(truth))
    expect_gte(fit$logLik, likelihood_at(fit_problem(fit), values)$value)
  }
})

test_that("the likelihood is the weighted sum of dpair() over observed pairs", {
  z <- replace(stable[, 1:4], c(3, 160, 161), NA)
  weights <- c(1, 0, 2, 0.5, 1, 3)
  fit <- fitmaxstab(z, square[1:4, ], weights = weights)
  terms <- combn(4, 2, function(k) {
    sum(dpair(z[, k[1]], z[, k[2]], dist(square[k, ])[1], fit, log = TRUE), na.rm = TRUE)
  })
  expect_equal(as.numeric(logLik(fit)), sum(weights * terms))
  expect_equal(CLIC(fit, rescale = TRUE), CLIC(fit) / (2 * sum(weights) / 4))
})

test_that("fits do not depend on units, site order, empty rows or the scale of the weights", {
  same <- function(other, fit, units = 1) {
    expect_equal(coef(other) / units, coef(fit), tolerance = 1e-4)
    expect_equal(other$std.err / units, fit$std.err, tolerance = 1e-3)
  }
  for (margins in c("empirical", "gev", "gumbel", "gpd")) {
    refit <- function(values, coord, ...) {
      fitmaxstab(values, coord, margins = margins, threshold = if (margins == "gpd") 0.7, ...)
    }
    fit <- refit(rain, square)
    same(refit(rain / 25.4, square * 1e5), fit, c(1e5, 1))
    same(refit(rain[, 12:1], square[12:1, ]), fit)
    same(refit(rbind(rain, NA, NA), square, weights = rep(10, 66)), fit)
  }
})

test_that("results do not depend on threads or on the instruction set", {
  run <- function(...) {
    withr::with_options(list(...), fitmaxmix(rainsim, margins = "empirical", threshold = 0.5))
  }
  one <- run(maxmix.threads = 1)
  expect_identical(run(maxmix.threads = 2)[c("param", "var.cov")], one[c("param", "var.cov")])
  for (set in rs_instruction_sets()) {
    found <- withr::with_options(list(maxmix.simd = set),
                                 likelihood_at(fit_problem(one), one$param))
    expect_equal(found$value, one$logLik, tolerance = 1e-12)
  }
  expect_error(run(maxmix.simd = "mmx"), "processor lacks", class = "maxmix_error_input")
})

test_that("a forked process can fit", {
  skip_on_os("windows")
  fit <- fitmaxstab(stable, square)
  forked <- parallel::mclapply(1:2, function(i) coef(fitmaxstab(stable, square)), mc.cores = 2)
  expect_identical(forked[[2]], coef(fit))
})

test_that("distance limits, neighbours and weights choose the same pairs", {
  d <- dist(square)
  near <- fitmaxstab(stable, square, max.dist = 0.4)
  expect_equal(coef(fitmaxstab(stable, square, weights = d <= 0.4)), coef(near))
  expect_equal(coef(fitmaxstab(stable, square, weights = function(h) h <= 0.4)), coef(near))
  among <- t(apply(as.matrix(d), 1, rank)) <= 4
  expect_equal(fitmaxstab(stable, square, neighbours = 3)$pairs$dist,
               d[as.dist(among | t(among)) > 0])
})

test_that("sites are matched by name, and degrees become kilometres", {
  named <- `colnames<-`(stable, letters[1:12])
  shuffled <- as.data.frame(`rownames<-`(square, letters[1:12])[12:1, ])
  expect_equal(coef(fitmaxstab(as.data.frame(named), shuffled)), coef(fitmaxstab(stable, square)))
  degrees <- cbind((179.5 + square[, 1] + 180) %% 360 - 180, 60 + square[, 2])
  fit <- fitmaxstab(stable, degrees, lonlat = TRUE)
  at <- degrees[1:2, ] * pi / 180
  arc <- acos(prod(sin(at[, 2])) + prod(cos(at[, 2])) * cos(diff(at[, 1])))
  expect_equal(fit$pairs$dist[1], 6371 * arc, tolerance = 1e-4)
  expect_warning(fitmaxstab(stable, square * 80, lonlat = TRUE),
                 class = "maxmix_warning_projection")
})

test_that("errors allow for margins, blocks and simulation", {
  fit <- fitmaxstab(stable, square, margins = "empirical")
  expect_gt(vcov(fit)[1, 1], 2 * vcov(fit, margins = "known")[1, 1])
  set.seed(4)
  ratio <- sqrt(diag(vcov(fit, method = "simulation"))) / fit$std.err
  expect_true(all(ratio > 0.75 & ratio < 1.33))
  once <- fitmaxstab(stable, square)
  twice <- fitmaxstab(rbind(stable, stable), square, block = rep(1:150, 2))
  expect_equal(twice$std.err, once$std.err, tolerance = 1e-4)
  ranked <- fitmaxstab(apply(stable, 2, gev2frech, emp = TRUE), square)
  expect_equal(vcov(ranked), vcov(fit, margins = "known"))
  expect_output(print(summary(ranked)), "look like ranks")
})

test_that("a doubtful fit says so, and loses only the errors concerned", {
  expect_warning(fit <- fitmaxmix(stable, square, a = 1), "max-stable part alone")
  expect_equal(unname(fit$std.err), c(unname(fitmaxstab(stable, square)$std.err), NA, NA),
               tolerance = 1e-4)
  expect_length(dependence(fit, 0.3)$chi, 1)
  expect_warning(fit <- fitmaxstab(stable[, 1:2], square[1:2, ]), "flat")
  expect_true(all(is.na(fit$std.err)))
  expect_warning(fitmaxstab(stable, square, control = list(maxit = 1)), "did not converge")
  expect_warning(fitmaxstab(stable, square, block = rep(1:3, 50)), "only 3 independent")
  line <- c(0, 0.1, 1)
  expect_warning(fit <- fitmaxstab(stable[, c(1, 1, 2)] * exp(sin(1:450) / 1e3), line),
                 "bound \\(2\\)")
  expect_identical(is.na(fit$std.err), c(range = FALSE, smooth = TRUE))
})

test_that("a fit answers the usual methods, and survives being saved", {
  fit <- fitmaxstab(rain, square, "powexp", nugget = 0, margins = "gev", start = list(range = 2))
  expect_identical(fit$fixed, c(nugget = 0))
  expect_identical(nobs(fit), 150L)
  reach <- qt(c(0.05, 0.95), 149) * fit$std.err[["range"]] / coef(fit)[["range"]]
  expect_equal(c(confint(fit, "range", 0.9, "wald")), coef(fit)[["range"]] * exp(reach))
  expect_named(coef(update(fit, smooth = 1)), "range")
  expect_named(coef(fitmaxstab(stable, square, "gauss", iso = TRUE)), "cov")
  expect_length(coef(fitmaxstab(stable, square, "gauss", iso = TRUE, cov = 0.1)), 0)
  stored <- unserialize(serialize(fit, NULL))
  expect_identical(simulate(stored, 2, seed = 1), simulate(fit, 2, seed = 1))
  expect_output(print(stored), "Schlather.*GEV at each site.*CLIC.*Fixed: nugget = 0")
  expect_output(print(CLIC(a = fit, update(fit, smooth = 1))), "a: +Schlather")
})

test_that("simulations come back in the data's units", {
  levels <- c(0.2, 0.6, 0.9)
  for (margins in c("empirical", "gev", "gpd")) {
    fit <- fitmaxstab(rain, square, margins = margins, threshold = if (margins == "gpd") 0.7)
    draws <- simulate(fit, 4000, seed = 5)[, 1]
    expect_lt(max(abs(ecdf(rain[, 1])(quantile(draws, levels)) - levels)), 0.06)
  }
})

test_that("bad input is refused by name", {
  refused <- function(text, data = stable, coord = square, ...) {
    expect_error(fitmaxstab(data, coord, ...), text, class = "maxmix_error")
  }
  named <- `colnames<-`(stable, c("100% {wet}", letters[2:12]))
  with_first <- function(values) replace(named, 1:150, values)
  refused("`coord` has 11 rows but `data` has 12", coord = square[-1, ])
  refused("`coord` is missing", coord = NULL)
  refused("`coord` is missing or infinite for site 1", coord = replace(square, 1, NA))
  refused("one to three coordinates", coord = cbind(square, square))
  refused("no row named", named, `rownames<-`(square, letters[1:12]))
  refused("Name that argument", coord = smith())
  refused("constant at site 100% \\{wet\\}", with_first(2))
  refused("all missing at site 100%", with_first(NA))
  refused("infinite values at site 100%", replace(named, 1, Inf))
  refused("zero or less at site 100%", replace(named, 1, 0))
  refused("2 rows", stable[1:2, ])
  refused("not numbers: day", data.frame(day = "x", stable))
  refused("both were observed", cbind(c(1:3, NA, NA, NA), c(NA, NA, NA, 1:3)), 1:2)
  refused("`smooth` must be", smooth = 3)
  refused("Did you mean `threshold`", treshold = 0.9)
  refused("`start` names `smoth`", start = list(smoth = 1))
  refused("`margins` must be one of", margins = "ranks")
  refused("needs a `threshold`", margins = "gpd")
  refused("`threshold` must be", threshold = 20)
  refused("No value lies above", margins = "empirical", threshold = 0.999)
  refused("cannot be fitted at site", margins = "gpd", threshold = 0.99)
  refused("66 pairs", weights = 1:3)
  refused("negative", weights = rep(-1, 66))
  refused("No pair of sites is left", max.dist = 1e-6)
  refused("`block` must have a label", block = 1:3)
  refused("not longitude", coord = square * 1000, lonlat = TRUE)
  refused("Did you mean `maxit`", control = list(maxiter = 5))
  refused("max-stable model", cov.mod = gauss_copula())
  refused("every pair of sites at one place", coord = square * 0)
  expect_warning(fitmaxstab(rain, square, warn = FALSE), "plainly",
                 class = "maxmix_warning_margins")
  expect_warning(fit <- fitmaxstab(stable, square[c(1, 1, 3:12), ]), "1 with 2")
  expect_length(fit$pairs$first, 65)
  expect_error(CLIC(fit, fitmaxstab(stable, square)), "pairs", class = "maxmix_error_comparison")
  expect_error(CLIC(fit, lm(1 ~ 1)), "not a pairwise", class = "maxmix_error")
})

test_that("a request too large for memory is refused before it starts", {
  withr::local_options(maxmix.memory = 1e7)
  line <- seq_len(2000)
  z <- matrix(stable[, 1:10], 3, 2000)
  expect_error(fitmaxstab(z, line), "1,999,000 pairs.*`max.dist`", class = "maxmix_error_memory")
  expect_error(fitmaxstab(z, line, max.dist = 900), class = "maxmix_error_memory")
})

test_that("a radius that ends on a kink converges, and keeps an honest error", {
  # On a line with few distinct distances, the likelihood often peaks where 2r is one of them.
  set.seed(1)
  fits <- replicate(25, simplify = FALSE, {
    fitmaxstab(rmaxstab(80, 1:12, teg(4, 1, 2)), 1:12, teg(smooth = 1), warn = FALSE)
  })
  radius <- vapply(fits, function(fit) coef(fit)[["radius"]], 0)
  errors <- vapply(fits, function(fit) fit$std.err[["radius"]], 0)
  expect_true(any(abs(2 * radius - round(2 * radius)) < 1e-5))
  expect_setequal(vapply(fits, `[[`, "", "convergence"), "successful")
  expect_gt(min(errors), sd(radius) / 5)
})

test_that("a mixture does not collapse on to equal ranks", {
  set.seed(1)
  coord <- matrix(runif(20), 10)
  for (a in c(0, 0, 0, 1, 1, 1)) {
    z <- rmaxmix(100, coord, brown_resnick(0.5, 1), brown_resnick(0.5, 1), a = a)
    fit <- fitmaxmix(z, coord, margins = "empirical", warn = FALSE)
    spike <- c(a = 0.03, range.x = 1e4, smooth.x = 2, range.y = 0.5, smooth.y = 1)
    from_spike <- update(fit, start = spike, control = list(search = FALSE))
    at_spike <- update(from_spike, control = list(maxit = 0))
    expect_gt(at_spike$logLik, fit$logLik)
    expect_lte(from_spike$logLik, fit$logLik + 0.01)
  }
  expect_warning(update(fit, a = 0.03, start = spike[-1L], warn = TRUE), "collapsed",
                 class = "maxmix_warning_fit")
})
