# The values are those of a slow implementation that shares no code with the package.

test_that("the Swiss reference fits are reproduced from default starts", {
  swiss <- real_data("swiss-summer-maxima")
  fit <- function(fitter, ...) fitter(swiss$values, swiss$coord, ..., margins = "empirical")
  expect_reference_fit(
    fit(fitmaxstab, smith()), loglik = -579358.846, clic = 1159593.6,
    estimates = c(cov11 = 419.829, cov12 = 58.2831, cov22 = 238.744),
    errors = c(66.25, 22.52, 35.71)
  )
  expect_reference_fit(
    fit(fitmaxstab, brown_resnick()), loglik = -567084.788, clic = 1134959,
    estimates = c(range = 35.9162, smooth = 0.622874),
    errors = c(6.21, 0.05531)
  )
  expect_reference_fit(
    fit(fitmaxstab, schlather()), loglik = -568437.582, clic = 1137359.3,
    estimates = c(range = 38.465, smooth = 0.852421),
    errors = c(7.183, 0.09557)
  )
  expect_reference_fit(
    fit(fitmaxstab, extremal_t()), loglik = -566411.628, clic = 1133646.5,
    estimates = c(range = 336.628, smooth = 0.712227, DoF = 4.41959),
    errors = c(216.2, 0.06731, 1.439)
  )
  expect_reference_fit(
    fit(fitinvmaxstab, brown_resnick()), loglik = -572719.302, clic = 1146312.9,
    estimates = c(range = 26.647, smooth = 0.576086),
    errors = c(5.137, 0.05755)
  )
  expect_reference_fit(
    fit(fitmaxmix, brown_resnick(), brown_resnick()), loglik = -566427.364, clic = 1133985.8,
    estimates = c(a = 0.831362, range.x = 56.9637, smooth.x = 0.753612, range.y = 22.6505,
      smooth.y = 0.734493),
    errors = c(0.09605, 13.83, 0.07629, 17.3, 0.4215)
  )
  expect_reference_fit(
    fit(fitmaxstab, "brown", threshold = 0.8), loglik = -310142.285, clic = 620679.4,
    estimates = c(range = 37.993, smooth = 0.642963),
    errors = c(7.407, 0.07111)
  )
  expect_reference_fit(
    fit(fitmaxstab, "brown", threshold = 0.8, censoring = "joint"), loglik = -346264.628,
      clic = 693196.1,
    estimates = c(range = 33.4488, smooth = 0.551346),
    errors = c(7.168, 0.06307)
  )
})

test_that("the Australian reference fits are reproduced, and the mixture wins", {
  monthly <- real_data("australia-monthly-maxima")
  fit <- function(fitter, ..., values = monthly$values) {
    fitter(values, monthly$coord, ..., margins = "empirical")
  }
  fits <- list(stable = fit(fitmaxstab), inverted = fit(fitinvmaxstab),
               teg = fit(fitmaxstab, teg(smooth = 1)), mixture = fit(fitmaxmix))
  expect_reference_fit(
    fits$stable, loglik = -331070.996, clic = 662199.8,
    estimates = c(range = 78.2368, smooth = 0.634325),
    errors = c(6.029, 0.03415)
  )
  expect_reference_fit(
    fits$inverted, loglik = -330713.42, clic = 661485.5,
    estimates = c(range = 84.0375, smooth = 0.620196),
    errors = c(6.415, 0.03227)
  )
  expect_reference_fit(
    fits$teg, loglik = -331385.365, clic = 662830.1,
    estimates = c(range = 83.724, radius = 1076.58),
    errors = c(5.719, 153)
  )
  expect_reference_fit(
    fits$mixture, loglik = -330516.327, clic = 661134.4,
    estimates = c(a = 0.323944, range.x = 34.5056, smooth.x = 0.826987, range.y = 323.651,
      smooth.y = 0.785693),
    errors = c(0.0727, 7.678, 0.2203, 76.97, 0.05643)
  )
  expect_identical(rownames(CLIC(fits))[1], "mixture")
  expect_equal(unname(fits$mixture$ends), c(fits$inverted$logLik, fits$stable$logLik))

  daily <- real_data("australia-daily")
  season <- as.integer(substr(daily$date, 6, 7)) %in% 4:9
  censored <- function(...) fit(fitmaxstab, threshold = 0.9, values = daily$values[season, ], ...)
  expect_reference_fit(
    censored(), loglik = -3681710.268, clic = 7363462.6,
    estimates = c(range = 63.1184, smooth = 0.694987),
    errors = c(1.846, 0.01029)
  )
  expect_reference_fit(
    censored(block = substr(daily$date[season], 1, 4)), loglik = -3681710.268, clic = 7363512.0,
    estimates = c(range = 63.1184, smooth = 0.694987),
    errors = c(2.650, 0.01441)
  )
})
