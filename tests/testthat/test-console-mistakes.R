# Slips at the console that would otherwise give a plausible, wrong number.

slip_sample <- function(rows) {
  set.seed(1)
  coord <- cbind(x = runif(8, 0, 100), y = runif(8, 0, 100))
  list(coord = coord, z = rmaxstab(rows, coord, brown_resnick(30, 1)))
}

test_that("dry days are noted by every fit or summary that they bias, and by no other", {
  sample <- slip_sample(400)
  coord <- sample$coord
  rain <- pmax(log(sample$z) + log(-log(0.8)), 0)
  noted <- function(fit) expect_warning(fit, "tied at their site's least")
  noted(fitls(rain, coord))
  expect_length(capture_warnings(lsmaxstab(rain, coord, "brown")), 1L)
  noted(fmadogram(rain, coord, plot = FALSE))
  noted(taildep(rain, coord, u = c(0.7, 0.9)))
  expect_silent(taildep(rain, coord, u = 0.9))
  noted(fitmaxstab(rain, coord, margins = "empirical"))
  noted(fitmaxstab(rain, coord, margins = "gpd", threshold = 0.7))
  noted(fitmaxstab(rain, coord, margins = "gumbel", threshold = 0.7))
  expect_silent(fitmaxstab(rain, coord, margins = "gumbel", threshold = 0.9))
  noted(fitmaxstab(rain, coord, margins = "empirical", threshold = 0.9, censoring = "joint"))
  expect_match(expect_silent(fitls(rain, coord, warn = FALSE))$notes, "tied", all = FALSE)
  censored <- expect_silent(fitmaxstab(rain, coord, margins = "empirical", threshold = 0.9))
  expect_equal(coef(censored), coef(update(censored, data = sample$z)))
  expect_warning(exceedance(censored, 1:2, period = 5), "below the fit's `threshold`")
  expect_silent(exceedance(censored, 1:2, period = 10))
  expect_silent(exceedance(censored, 1, period = 5))
  expect_silent(fitmest(rain, coord, weighting = "identity", control = list(std.err = FALSE)))
  expect_equal(tied_share(cbind(c(0, 0, 0, 1), c(1, 2, 3, NA))), 2 / 7)
})

test_that("dry months do not bend a GEV margin, and the record stands for them", {
  sample <- slip_sample(200)
  rain <- frech2gev(sample$z, 20, 8, 0.1)
  expect_silent(fitmaxstab(rain, sample$coord, margins = "gev"))
  lost <- quantile(rain[, 3], 0.25, names = FALSE)
  rain[, 3] <- pmax(rain[, 3] - lost, 0)
  expect_warning(fit <- fitmaxstab(rain, sample$coord, margins = "gev"), "dry blocks at site 3,")
  level <- return_level(fit, c(1.2, 200), 3)
  truth <- qgev(1 - 1 / 200, 20, 8, 0.1) - lost
  expect_true(level$lower[2L] < truth && truth < level$upper[2L])
  expect_equal(level$estimate[1L], 0)
  expect_equal(exceedance(fit, 3, value = 0)$estimate, 0.75, tolerance = 0.01)
  expect_gt(exceedance(fit, 2:3, value = max(rain))$estimate, 0)
  expect_true(all(is.finite(unlist(joint_return_level(fit, 2:3, 500)))))
  drawn <- simulate(fit, 4000, seed = 1)
  expect_equal(mean(drawn[, 3] == 0), 0.25, tolerance = 0.1)
  wide <- frech2gev(sample$z, 20, 8, -0.3)
  wide <- wide - min(wide) + 0.01
  expect_equal(min(simulate(fitmaxstab(wide, sample$coord, loc.form = ~1), 1e5, seed = 1)), 0)
  # A heavy tail alone is no fault.
  expect_silent(fitmaxstab(sample$z^1.3, sample$coord, margins = "gev"))
})

test_that("pairs at a single distance never give errors for both range and smooth", {
  set.seed(1)
  grid <- expand.grid(x = 1:4, y = 1:4)
  for (i in 1:6) {
    z <- rmaxstab(60, grid, brown_resnick(2, 1))
    expect_warning(plain <- fitmaxstab(z, grid, max.dist = 1), "do not determine")
    y <- frech2gev(z, 30, 8, 0.1)
    expect_warning(joint <- fitmaxstab(y, grid, loc.form = ~1, max.dist = 1), "do not determine")
    expect_equal(unname(is.na(c(plain$std.err, joint$std.err))), rep(c(TRUE, FALSE), 4:3))
  }
  expect_silent(fitmaxstab(z, grid, max.dist = 1, smooth = 1))
  expect_silent(fitmaxstab(z, grid, max.dist = 1.5))
  # A curvature that has underflowed is none.
  tiny <- matrix(c(1, 0, 0, 1e-320), 2, dimnames = list(NULL, c("range", "range.t")))
  expect_identical(flat_parameters(tiny), "range.t")
})

test_that("columns that are named as something else are not taken for coordinates", {
  sample <- slip_sample(30)
  degrees <- data.frame(Latitude = 45 + sample$coord[, 2] / 111, lon = 5 + sample$coord[, 1] / 78)
  expect_error(fitmaxstab(sample$z, degrees, lonlat = TRUE), "order of its columns")
  expect_error(rmaxstab(1, degrees, brown_resnick(30, 1), lonlat = TRUE), "order of its columns")
  expect_silent(taildep(sample$z, degrees[2:1], u = 0.8, lonlat = TRUE))
  expect_error(fitls(sample$z, data.frame(station = 101:108, sample$coord)), "\"station\"")
})

test_that("a code for a missing value in a plain matrix gets a warning", {
  sample <- slip_sample(30)
  expect_warning(taildep(replace(sample$z, 3, -9999), sample$coord, u = 0.8), "`data` holds -9999")
  expect_error(taildep(replace(sample$z, 3, "n/a"), sample$coord), "not a matrix of text")
})

test_that("`block` may be the length of a run in every fitter", {
  sample <- slip_sample(60)
  for (fitter in list(fitmaxstab, fitls)) {
    expect_equal(vcov(fitter(sample$z, sample$coord, block = 5)),
                 vcov(fitter(sample$z, sample$coord, block = rep(1:12, each = 5))))
  }
})

test_that("methods refuse what a fit cannot answer", {
  sample <- slip_sample(60)
  squares <- fitls(sample$z, sample$coord)
  expect_error(vcov(squares, margins = "known"), class = "maxmix_error_argument")
  expect_error(confint(squares, levl = 0.5), "Did you mean `level`")
  expect_error(summary(squares, levl = 0.5), "Did you mean `level`")
  expect_error(update(squares, neigh = 3), "Did you mean `neighbours`")
  for (method in list(logLik, AIC, anova, profile)) {
    expect_error(method(squares), "must be a pairwise likelihood fit")
  }
  expect_error(dependence(fitspatgev(log(sample$z)), 10), "no model of the dependence")

  full <- fitmaxstab(sample$z, sample$coord)
  fixed <- update(full, smooth = 1)
  expect_warning(table <- AIC(full, fixed), "CLIC")
  expect_equal(table, data.frame(df = 2:1, AIC = c(4, 2) - 2 * c(full$logLik, fixed$logLik),
                                 row.names = c("full", "fixed")))
  expect_warning(expect_equal(BIC(full), 2 * log(60) - 2 * full$logLik), "CLIC")
})
