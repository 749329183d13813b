set.seed(20)
field <- gev_sample(200, 6)
sitewise <- fitmaxstab(field$y, field$coord, margins = "gev")
ranked <- fitmaxstab(field$y, field$coord, margins = "empirical")
tailed <- fitmaxstab(field$y, field$coord, margins = "gpd", threshold = 0.8)
known <- fitmaxstab(field$z, field$coord)
gap <- function(i, j) sqrt(sum((field$coord[i, ] - field$coord[j, ])^2))

test_that("a return level is the fitted quantile, in rows or in years", {
  gev <- gevmle(field$y[, 2])
  answer <- return_level(sitewise, c(10, 100), "s2")
  expect_equal(answer$estimate, qgev(c(0.9, 0.99), gev[1], gev[2], gev[3]), tolerance = 1e-6,
               ignore_attr = TRUE)
  expect_true(all(answer$upper - answer$estimate > answer$estimate - answer$lower))
  expect_equal(return_level(sitewise, 10, 2, per.year = 10)[-2], answer[2, -2], ignore_attr = TRUE)
  expect_equal(return_level(known, 100, cbind(9, 9))[c("estimate", "std.err")],
               data.frame(estimate = -1 / log(0.99), std.err = 0))
})

test_that("a sitewise level's error is that of the textbook formula for Gumbel data", {
  set.seed(1)
  long <- gev_sample(3000, 4, shape = 0)
  fit <- fitmaxstab(long$y, long$coord, margins = "gumbel", control = list(groups = 300))
  y <- -log(-log(0.99))
  expect_equal(mean(return_level(fit, 100)$std.err),
               8 * sqrt((1.1087 + 0.514 * y + 0.6079 * y^2) / 3000), tolerance = 0.1)
})

test_that("repeating every row within a block leaves the errors as they were", {
  twice <- function(margins) {
    fitmaxstab(field$y[rep(1:200, each = 2), ], field$coord, margins = margins,
               block = rep(1:200, each = 2))
  }
  expect_equal(return_level(twice("gev"), 50), return_level(sitewise, 50), tolerance = 1e-3)
  expect_equal(return_level(twice("empirical"), 5)$std.err, return_level(ranked, 5)$std.err,
               tolerance = 0.1)
})

test_that("empirical margins answer within the record only", {
  record <- sort(field$y[, 1])
  answer <- return_level(ranked, c(10, 150), 1)
  expect_equal(answer$estimate, quantile(record, 1 - 1 / c(10, 150), type = 6), ignore_attr = TRUE)
  expect_equal(c(answer$lower[1], answer$upper), c(record[c(171, 189)], Inf))
  expect_error(return_level(ranked, 500), "beyond the record", class = "maxmix_error_margins")
  expect_warning(some <- return_level(ranked, c(10, 500), 1), class = "maxmix_warning_margins")
  expect_equal(is.na(some$estimate), c(FALSE, TRUE))
  expect_error(exceedance(ranked, 1:2, value = 1000), "s1, s2", class = "maxmix_error_margins")
  expect_error(joint_return_level(ranked, 1:2, 5000), class = "maxmix_error_margins")
})

test_that("a Pareto tail answers above its threshold, and the record below it", {
  tail <- tailed$margins$estimates[3, ]
  answer <- return_level(tailed, c(2, 1000), 3)
  expect_equal(answer[1, ], return_level(ranked, 2, 3))
  expect_equal(answer$estimate[2],
               qgpd(0.999, tail[[1]], tail[[2]], tail[[3]], lambda = 1 - tail[[4]]))
})

test_that("the chance of exceeding a return level is one over its period", {
  for (fit in list(sitewise, ranked, tailed, known)) {
    levels <- return_level(fit, c(2, 20), 4)
    expect_equal(exceedance(fit, 4, value = levels$estimate)$estimate, 1 / c(2, 20))
    # The 3-year level lies below the threshold of the censored fit.
    doubt <- if (is.null(fit$margins$threshold)) NA else "below the fit's `threshold`"
    expect_warning(joint <- joint_return_level(fit, c(1, 4), c(3, 20)), doubt)
    expect_warning(chance <- exceedance(fit, c(1, 4), value = joint$estimate), doubt)
    expect_equal(chance$estimate, 1 / c(3, 20), tolerance = 1e-6)
    expect_true(all(joint$lower < joint$estimate & joint$estimate < joint$upper))
  }
  columns <- c("estimate", "lower", "upper")
  expect_equal(joint_return_level(sitewise, 4, 50)[columns], return_level(sitewise, 50, 4)[columns],
               tolerance = 1e-5)
})

test_that("sitewise margins say nothing of a new place, but dependence does", {
  place <- data.frame(east = 0.5, north = 0.5)
  expect_error(predict(sitewise, place), "not gauges", class = "maxmix_error_margins")
  expect_error(exceedance(sitewise, place, value = 50), class = "maxmix_error_margins")
  expect_error(map(sitewise), "cannot be mapped", class = "maxmix_error_margins")
  expect_equal(exceedance(sitewise, place, given = "s1", period = 1e8)$estimate,
               dependence(sitewise, sqrt(sum((field$coord[1, ] - 0.5)^2)))$chi, tolerance = 1e-6)
  expect_equal(predict(sitewise, field$coord[3:2, ]), predict(sitewise)[3:2, ])
})

test_that("a conditional chance is the thesis's (4.9) for every class of model", {
  period <- c(4, 20, 500)
  z <- -1 / log(1 - 1 / period)
  theta <- function(range) 2 * pnorm(sqrt(gap(1, 2) / range / 2))
  for (a in c(0, 0.4, 1)) {
    fit <- fitmaxmix(field$z, field$coord, brown_resnick(0.3, 1), brown_resnick(0.9, 1), a = a)
    f <- exp((a - 1) / z)
    below <- exp(-a * theta(0.3) / z) * (2 * f - 1 + (1 - f)^theta(0.9))
    answer <- exceedance(fit, 1, given = 2, period = period)
    expect_equal(answer$estimate, (1 - 2 * exp(-1 / z) + below) * period)
    expect_equal(answer$std.err, numeric(3))
  }
})

test_that("an inverted model's joint chance keeps its accuracy far into the tail", {
  fit <- fitinvmaxstab(field$z, field$coord)
  expect_equal(log(exceedance(fit, 1:2, period = 1e12)$estimate),
               log(1e-12) / dependence(fit, gap(1, 2))$eta)
})

test_that("the error of a chance is the delta method's", {
  chi <- function(p) 2 - 2 * pnorm(sqrt((gap(1, 2) / p[[1]])^p[[2]] / 2))
  for (fit in list(known, ranked)) {
    slope <- apply(diag(1e-6, 2), 1, function(e) (chi(coef(fit) + e) - chi(coef(fit) - e)) / 2e-6)
    expect_equal(exceedance(fit, 1, given = 2, period = 1e9)$std.err,
                 sqrt(drop(slope %*% vcov(fit) %*% slope)), tolerance = 1e-4)
  }
})

test_that("errors through margins and dependence together match a jackknife of whole refits", {
  groups <- rep(1:50, each = 4)
  squares <- fitls(field$y, field$coord, brown_resnick(), margins = "gev")
  for (fit in list(update(sitewise, block = 4), ranked, squares)) {
    chances <- vapply(1:50, function(g) {
      refit <- update(fit, data = field$y[groups != g, ], control = list(std.err = FALSE))
      z <- -1 / log(vapply(1:2, function(j) {
        y <- field$y[groups != g, j]
        if (fit$margins$kind == "empirical") return(mean(y <= 45))
        do.call(pgev, as.list(c(45, gevmle(y))))
      }, 0))
      1 - sum(exp(-1 / z)) + ppair(z[1], z[2], gap(1, 2), refit)
    }, 0)
    # With ranks the package sums over rows rather than over these groups, which adds noise.
    expect_equal(exceedance(fit, 1:2, value = 45)$std.err / (sd(chances) * 49 / sqrt(50)), 1,
                 tolerance = if (fit$margins$kind == "empirical") 0.2 else 0.03)
  }
})

test_that("simulated sets agree with the logistic model's closed form", {
  set.seed(2)
  fit <- fitmaxstab(field$z, field$coord, logistic())
  below <- function(k, dep = coef(fit)[[1]]) 0.9^(k^dep)
  all_four <- function(dep) sum((-1)^(0:4) * choose(4, 0:4) * below(0:4, dep))
  expect_close <- function(answer, truth) expect_lt(abs(answer$estimate - truth), 4 * answer$mc.err)
  every <- exceedance(fit, 1:4, period = 10)
  expect_close(every, all_four(coef(fit)[[1]]))
  expect_close(exceedance(fit, 1:4, period = 10, event = "any", nsim = 2e4), 1 - below(4))
  expect_close(exceedance(fit, 1:3, given = 4, period = 10, nsim = 2e4),
               10 * all_four(coef(fit)[[1]]))
  slope <- (all_four(coef(fit)[[1]] + 1e-6) - all_four(coef(fit)[[1]])) / 1e-6
  expect_equal(sqrt(every$std.err^2 - every$mc.err^2) / abs(slope * fit$std.err[[1]]), 1,
               tolerance = 0.15)
  level <- joint_return_level(fit, 1:4, 10, event = "any", nsim = 5e4)
  expect_equal(level$estimate, -4^coef(fit)[[1]] / log(0.9), tolerance = 0.06)
  expect_error(exceedance(fit, 1:4, period = 1e9, nsim = 100), class = "maxmix_error_simulation")
  expect_warning(exceedance(fit, 1:4, period = 10, nsim = 300), class = "maxmix_warning_simulation")
})

test_that("answers change with the units of the data, and no more", {
  inches <- fitmaxstab(field$y / 25.4, field$coord, margins = "gev")
  expect_equal(joint_return_level(inches, 1:2, 50)[-1] * 25.4,
               joint_return_level(sitewise, 1:2, 50)[-1], tolerance = 1e-3)
  thresholds <- rbind(c(50, 60), c(70, 40))
  expect_equal(exceedance(inches, 1, thresholds / 25.4, given = 2)[-(1:2)],
               exceedance(sitewise, 1, thresholds, given = 2)[-(1:2)], tolerance = 1e-3)
})

test_that("a fit without errors gives estimates without intervals", {
  bare <- update(known, control = list(std.err = FALSE))
  answer <- exceedance(bare, 1:2, period = 10)
  expect_equal(answer$estimate, exceedance(known, 1:2, period = 10)$estimate)
  expect_true(is.na(answer$lower))
  expect_true(is.na(joint_return_level(bare, 1:2)$upper))
})

test_that("a threshold beyond a fitted end point is said to be so", {
  set.seed(3)
  short <- gev_sample(100, 3, shape = -0.4)
  fit <- fitmaxstab(short$y, short$coord, margins = "gev")
  expect_warning(answer <- exceedance(fit, 1:2, value = 500), class = "maxmix_warning_margins")
  expect_equal(c(answer$estimate, answer$upper), c(0, 0))
})

test_that("a conditional map holds the level with the asked conditional chance", {
  inverse <- fitinvmaxstab(field$z, field$coord, smith())
  for (fit in list(known, inverse)) {
    surface <- drawn(condmap(fit, c(0.2, 0.3), c(0.2, 0.7), c(0.3, 0.4, 1), ret.per1 = 50,
                             ret.per2 = 4))
    answer <- exceedance(fit, cbind(0.7, 0.4), given = cbind(0.2, 0.3),
                         value = cbind(surface$z[2, 2], -1 / log(0.98)))
    expect_equal(answer$estimate, 0.25, tolerance = 1e-5)
    expect_equal(surface$z[1, 1], -1 / log(1 - 1 / 200), tolerance = 1e-4)
    expect_true(surface$lower[2, 2] < surface$z[2, 2] && surface$z[2, 2] < surface$upper[2, 2])
  }
  periods <- condmap(ranked, "s1", 0:1, 0:1, ret.per2 = 2, param = "period", show = "none")
  expect_equal(exceedance(ranked, cbind(1, 0), given = "s1",
                          period = cbind(periods$z[2, 1], 100))$estimate,
               0.5, tolerance = 1e-5)
})

test_that("places in degrees are projected as the sites were", {
  degrees <- cbind(lon = 8 + field$coord[, 1], lat = 47 + field$coord[, 2])
  fit <- fitmaxstab(field$z, degrees, lonlat = TRUE)
  expect_equal(exceedance(fit, degrees[1:2, ] + 1e-6, period = 20),
               exceedance(fit, 1:2, period = 20),
               tolerance = 1e-5)
})

test_that("quantile plots pass a true model, and show a false one", {
  set.seed(4)
  stray <- function(table) mean(table$observed < table$lower | table$observed > table$upper)
  expect_lt(stray(drawn(qq_margins(sitewise))), 0.05)
  expect_lt(stray(drawn(qq_groups(ranked, nsim = 60))), 0.15)
  expect_gt(min(qq_margins(tailed, 1, plot = FALSE)$p), 0.8)
  heavy <- gev_sample(200, 3, shape = 0.6)
  expect_gt(stray(qq_margins(fitmaxstab(heavy$y, heavy$coord, margins = "gumbel"), plot = FALSE)),
            0.3)
  loose <- update(sitewise, cov.mod = brown_resnick(0.01, 1))
  table <- qq_groups(loose, list(all = 1:6), nsim = 40, plot = FALSE)
  expect_gt(mean(table$observed < table$lower), 0.8)
  expect_equal(qq_groups(known, 2:3, nsim = 2, plot = FALSE)$observed,
               sort(log(pmax(field$z[, 2], field$z[, 3]))))
  expect_error(qq_margins(ranked), "nothing to check", class = "maxmix_error_margins")
})

test_that("simulated envelopes keep the data's gaps", {
  set.seed(5)
  gappy <- field$z
  gappy[-(1:10), 2:6] <- NA
  fit <- fitmaxstab(gappy, field$coord, brown_resnick(0.01, 1))
  expect_equal(qq_groups(fit, 1:6, nsim = 50, plot = FALSE)$model[100], -log(log(2)),
               tolerance = 0.4)
})

test_that("bad questions are refused by name", {
  expect_error(return_level(sitewise, 1), "`period`", class = "maxmix_error")
  expect_error(return_level(sitewise, 10, "nowhere"), "nowhere", class = "maxmix_error")
  expect_error(return_level(field), "must be a fit", class = "maxmix_error")
  expect_error(predict(sitewise, ret.pr = 10), "ret.per", class = "maxmix_error_argument")
  expect_error(exceedance(sitewise, 1:2), "Exactly one", class = "maxmix_error")
  expect_error(exceedance(sitewise, 1:2, cbind(1, 2, 3)), "3 columns", class = "maxmix_error")
  expect_error(exceedance(known, data.frame(east = 1:2), period = 5), "north",
               class = "maxmix_error")
  expect_error(map(known, 3:1), "increasing", class = "maxmix_error")
  expect_error(map(known, 1:2, 1:2, covariates = diag(2)), "`covariates`", class = "maxmix_error")
})

test_that("answers come back as sf or stars when that came in", {
  skip_if_not_installed("stars")
  points <- sf::st_as_sf(data.frame(id = letters[1:6], lon = 8 + field$coord[, 1],
                                    lat = 47 + field$coord[, 2]), coords = 2:3, crs = 4326)
  fit <- fitmaxstab(as_sitedata(unname(field$y), points), margins = "gev")
  answer <- predict(fit, ret.per = 10)
  expect_s3_class(answer, "sf")
  expect_equal(sf::st_coordinates(answer), sf::st_coordinates(points), ignore_attr = TRUE)
  expect_equal(answer$Q10, unname(predict(sitewise, ret.per = 10)[, "Q10"]))
  swiss <- sf::st_transform(points[2:1, ], 2056)
  expect_equal(sf::st_crs(predict(fit, swiss)), sf::st_crs(2056))
  expect_equal(return_level(fit, c(10, 20), swiss)$estimate[1:2], answer$Q10[2:1])

  cube <- stars::st_as_stars(list(rain = array(t(field$y), c(3, 2, 200))), dimensions =
                               stars::st_dimensions(x = 1:3 * 10, y = 2:1 * 10, time = 1:200))
  fit <- fitmaxstab(as_sitedata(cube), margins = "gev", warn = FALSE)
  levels <- as.data.frame(return_level(fit, c(10, 20)))
  expected <- as.data.frame(predict(fit, as.data.frame(fit$coord), ret.per = 20))
  both <- merge(levels[levels$period == 20, ], expected, by = 1:2)
  expect_equal(nrow(both), 6)
  expect_equal(both$estimate, both$Q20)
})

test_that("every fit drops into a table", {
  skip_if_not_installed("generics")
  squares <- fitls(field$y, field$coord, brown_resnick(), margins = "empirical")
  fits <- list(sitewise, squares, fitflambda(field$y, field$coord, B = 19, warn = FALSE))
  for (fit in fits) {
    table <- generics::tidy(fit, conf.int = TRUE, conf.level = 0.9)
    expect_equal(setNames(table$estimate, table$term), coef(fit))
    expect_equal(table$conf.high, unname(confint(fit, level = 0.9)[, 2]))
    expect_equal(generics::augment(fit)$value, c(field$y))
  }
  rows <- do.call(rbind, lapply(fits, generics::glance))
  expect_equal(rows$CLIC, c(CLIC(sitewise), NA, NA))
  expect_equal(generics::augment(ranked)$.prob, c(apply(field$y, 2, rank)) / 201)
  expect_equal(generics::augment(sitewise, data.frame(site = "s2"), ret.per = 10)$.Q10,
               return_level(sitewise, 10, 2)$estimate)
})

test_that("the sandwich package reproduces the covariance", {
  skip_if_not_installed("sandwich")
  years <- rep(1:40, each = 5)
  for (fit in list(known, ranked, tailed, update(sitewise, block = years),
                   fitls(field$y, field$coord, brown_resnick(), margins = "gev"))) {
    expect_equal(sandwich::sandwich(fit), vcov(fit))
  }
  expect_equal(sandwich::vcovCL(known, cluster = years, type = "HC0", cadjust = FALSE),
               vcov(update(known, block = years)))
  expect_equal(sandwich::estfun(ranked, margins = "known"), ranked$scores)
  expect_error(sandwich::sandwich(update(known, control = list(std.err = FALSE))), "no scores")
})
