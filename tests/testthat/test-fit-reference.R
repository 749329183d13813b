expect_reference_fit <- function(fit, table, case) {
  rows <- table[table$case == case, ]
  expect_gt(fit$logLik, rows$loglik[1] - 0.05)
  expect_lt(fit$logLik, rows$loglik[1] + 0.05)
  expect_named(coef(fit), rows$parameter)
  expect_lt(max(abs(coef(fit) / rows$estimate - 1)), 1e-3)
  expect_lt(max(abs(sqrt(diag(vcov(fit, margins = "known"))) / rows$std_error - 1)), 0.02)
  expect_lt(abs(CLIC(fit) - rows$clic[1]), 0.2)
}

test_that("the Swiss reference fits are reproduced from default starts", {
  swiss <- real_data("swiss-summer-maxima")
  table <- reference_table("swiss-fits.csv")
  check <- function(case, fitter, ...) {
    expect_reference_fit(fitter(swiss$values, swiss$coord, ..., margins = "empirical"), table, case)
  }
  check("smith", fitmaxstab, smith())
  check("brown_resnick", fitmaxstab, brown_resnick())
  check("schlather", fitmaxstab, schlather())
  check("extremal_t", fitmaxstab, extremal_t())
  check("inverted brown_resnick", fitinvmaxstab, brown_resnick())
  check("maxmix", fitmaxmix, brown_resnick(), brown_resnick())
  check("brown_resnick threshold 0.8 partial", fitmaxstab, "brown", threshold = 0.8)
  check("brown_resnick threshold 0.8 joint", fitmaxstab, "brown", threshold = 0.8,
        censoring = "joint")
})

test_that("the Australian reference fits are reproduced, and the mixture wins", {
  monthly <- real_data("australia-monthly-maxima")
  table <- reference_table("australia-fits.csv")
  fit <- function(fitter, ..., values = monthly$values) {
    fitter(values, monthly$coord, ..., margins = "empirical")
  }
  fits <- list(brown_resnick = fit(fitmaxstab), `inverted brown_resnick` = fit(fitinvmaxstab),
               `teg smooth 1` = fit(fitmaxstab, teg(smooth = 1)), maxmix = fit(fitmaxmix))
  for (case in names(fits)) expect_reference_fit(fits[[case]], table, case)
  expect_identical(rownames(CLIC(fits))[1], "maxmix")
  expect_equal(unname(fits$maxmix$ends), c(fits[[2]]$logLik, fits[[1]]$logLik))

  daily <- real_data("australia-daily")
  season <- as.integer(substr(daily$date, 6, 7)) %in% 4:9
  censored <- function(...) fit(fitmaxstab, threshold = 0.9, values = daily$values[season, ], ...)
  expect_reference_fit(censored(), table, "daily brown_resnick threshold 0.9")
  expect_reference_fit(censored(block = substr(daily$date[season], 1, 4)), table,
                       "daily brown_resnick threshold 0.9 block year")
})
