# Every estimator, with every kind of margin, against every generic. A cell works, or is refused by
# a classed error that says what is not available.
set.seed(30)
place <- cbind(east = runif(7), north = runif(7))
process <- maxmix(brown_resnick(0.4, 1), brown_resnick(1, 1), a = 0.7)
unit <- rmaxmix(120, place, process)
series <- rspacetime(120, place, spacetime(brown_resnick(0.4, 1), 1.5, 1))
rough <- brown_resnick(smooth = 1)
lasting <- spacetime(rough, smooth.t = 1)

margin_arguments <- c(
  sapply(setdiff(margin_choices(), "gpd"), function(kind) list(margins = kind), simplify = FALSE),
  list(gpd = list(margins = "gpd", threshold = 0.6), surfaces = list(loc.form = ~east),
       sitewise = list(fit.marge = TRUE))
)
by_site <- setdiff(margin_choices(), "gpd")
in_time <- function(method) {
  function(x, ...) fitspacetime(x, place, lasting, method, max.lag = 2, ...)
}
fitter <- function(fit, margins, lacks = NULL, data = unit) {
  list(fit = fit, margins = margins, lacks = lacks, data = data)
}
of_likelihood <- c("logLik", "CLIC", "profile", "anova", "threshold_stability")
of_process <- c("dependence", "parametric", "qq_groups", "joint_return_level")
estimators <- list(
  stable = fitter(function(x, ...) fitmaxstab(x, place, rough, ...), names(margin_arguments)),
  inverted = fitter(function(x, ...) fitinvmaxstab(x, place, rough, ...), names(margin_arguments)),
  mixture = fitter(function(x, ...) fitmaxmix(x, place, rough, brown_resnick(1, 1), ...),
                   names(margin_arguments)),
  spatgev = fitter(function(x, ...) fitspatgev(x, place, ...), "surfaces",
                   c(of_process, "exceedance", "threshold_stability")),
  twostep = fitter(function(x, ...) fittwostep(x, place, rough, ..., threshold = 0.6, block = 3),
                   c("surfaces", "sitewise")),
  squares = fitter(function(x, ...) fitls(x, place, rough, ...), by_site, of_likelihood),
  coefficients = fitter(function(x, margins = "emp", ...) {
    lsmaxstab(x, place, rough, marge = margins, ...)
  }, by_site, of_likelihood),
  moments = fitter(function(x, ...) {
    given <- list(...)[names(list(...)) != "margins" | !list(...) %in% "empirical"]
    do.call(fitmest, c(list(x, place, rough, k = 20, weighting = "identity"), given))
  }, "empirical", of_likelihood),
  flambda = fitter(function(x, ...) fitflambda(x, place, B = 19, ...), by_site,
                   c(of_likelihood, of_process, "simulate", "sandwich")),
  curves = fitter(function(x, ...) {
    fitls(fitflambda(x, place, B = 5, ...), model = maxmix(rough, rough, 0.7), warn = FALSE)
  }, by_site, c(of_likelihood, "sandwich")),
  optimal = fitter(function(x, ...) {
    fitls(x, place, rough, ..., weighting = "optimal", control = list(groups = 10))
  }, by_site, of_likelihood),
  scheme1 = fitter(in_time("scheme1"), by_site, of_likelihood, series),
  scheme2 = fitter(in_time("scheme2"), by_site, of_likelihood, series),
  lagged = fitter(in_time("pairwise"), margin_choices(), NULL, series)
)

same_limits <- function(table, limits) {
  expect_equal(unname(as.matrix(table)), unname(limits))
}
brackets <- function(answer) {
  expect_true(all(answer$lower <= answer$estimate & answer$estimate <= answer$upper))
}

generics <- list(
  print = function(fit) expect_output(print(fit), names(coef(fit))[1L], fixed = TRUE),
  summary = function(fit) expect_equal(unname(summary(fit)$coefficients[, 1L]), unname(coef(fit))),
  vcov = function(fit) expect_equal(sqrt(diag(vcov(fit))), fit$std.err),
  confint = function(fit) {
    limits <- confint(fit, method = if (!inherits(fit, "maxmix_flambda")) "adjusted")
    expect_true(all(limits[, 1L] <= coef(fit) & coef(fit) <= limits[, 2L], na.rm = TRUE))
  },
  nobs = function(fit) expect_equal(nobs(fit), nrow(fit$data)),
  fields = function(fit) {
    for (name in names(fit)) {
      expect_equal(fit[[name]], do.call(`$`, list(fit, name)), ignore_function_env = TRUE)
    }
    expect_named(as.list(fit), names(fit))
  },
  predict = function(fit) expect_equal(nrow(predict(fit)), 7L),
  simulate = function(fit) expect_true(all(is.finite(simulate(fit, 3)))),
  update = function(fit) {
    stored <- unserialize(serialize(fit, NULL))
    expect_equal(coef(update(stored, warn = FALSE)), coef(fit))
  },
  plot = function(fit) expect_no_error(drawn(plot(fit))),
  logLik = function(fit) expect_equal(c(logLik(fit)), -fit$nllh(coef(fit))),
  CLIC = function(fit) expect_gt(CLIC(fit), fit$deviance),
  profile = function(fit) {
    peak <- peak_loglik(fit, names(coef(fit))[1L])
    expect_lte(max(profile(fit, 1L, c(0.9, 1) * coef(fit)[[1L]], 2L, FALSE)[, "llik"]), peak + 1e-3)
  },
  anova = function(fit) {
    if (is.null(fit$logLik)) anova(fit, fit)
    # An estimate on its bound has no error by which to scale a test.
    fixed <- do.call(update, c(list(fit), 0.95 * coef(fit)[!is.na(fit$std.err)][1L]))
    expect_true(in_interval(anova(fixed, fit, B = 2)[2L, 5L], 0, 1, c(FALSE, FALSE)))
  },
  threshold_stability = function(fit) {
    method <- default_method(fit, instant = TRUE)
    path <- threshold_stability(fit, 0.6, method = method)
    same_limits(path[c("lower", "upper")], confint(update(fit, threshold = 0.6), method = method))
  },
  bootstrap = function(fit) expect_equal(ncol(bootstrap_fit(fit, 2)$replicates), length(coef(fit))),
  parametric = function(fit) expect_equal(coef(bootstrap_fit(fit, 2, "parametric")), coef(fit)),
  dependence = function(fit) expect_gt(dependence(fit, 0.1)$chi_u, dependence(fit, 1)$chi_u),
  return_level = function(fit) brackets(return_level(fit, 5)),
  exceedance = function(fit) brackets(exceedance(fit, 1, given = 2, period = 5)),
  joint_return_level = function(fit) brackets(joint_return_level(fit, 1:2, 8)),
  qq_groups = function(fit) expect_gt(nrow(qq_groups(fit, 1:3, nsim = 2, plot = FALSE)), 5L),
  tidy = function(fit) {
    skip_if_not_installed("generics")
    expect_equal(generics::tidy(fit)$estimate, unname(coef(fit)))
    expect_equal(generics::glance(fit)$nobs, nobs(fit))
    expect_equal(generics::augment(fit)$value, c(fit$data))
  },
  sandwich = function(fit) {
    skip_if_not_installed("sandwich")
    for (margins in c("estimated", if (!is.null(fit$scores)) "known")) {
      right <- if (margins == "known") vcov(fit, margins = margins) else vcov(fit)
      right <- right[!is.na(diag(right)), !is.na(diag(right)), drop = FALSE]
      rows <- seq_len(nrow(sandwich::estfun(fit)))
      expect_equal(sandwich::sandwich(fit, margins = margins), right, tolerance = 1e-6)
      expect_equal(sandwich::vcovCL(fit, rows, type = "HC0", cadjust = FALSE, margins = margins),
                   right, tolerance = 1e-6)
      expect_equal(sandwich::vcovHAC(fit, weights = 1, adjust = FALSE, margins = margins), right,
                   tolerance = 1e-6)
    }
  }
)

for (name in names(estimators)) for (kind in names(margin_arguments)) {
  test_that(paste("every generic answers or refuses:", name, "with", kind, "margins"), {
    withr::local_seed(1)
    withr::local_options(maxmix.progress = FALSE)
    own <- estimators[[name]]
    data <- if (kind == "frechet") own$data else
      frech2gev(own$data, 30 + 10 * place[col(own$data), "east"], 8, 0.1)
    make <- function(arguments) do.call(own$fit, c(list(data, warn = FALSE), arguments))
    asked <- margin_arguments[[kind]]
    if (!kind %in% own$margins) {
      return(expect_error(make(asked[1L]), paste0(names(asked)[1L], "|marge"), "maxmix_error"))
    }
    fit <- make(asked)
    for (generic in names(generics)) {
      run <- function() suppressWarnings(generics[[generic]](fit), "maxmix_warning")
      if (generic %in% own$lacks) expect_error(run(), "`", class = "maxmix_error") else run()
    }
  })
}
