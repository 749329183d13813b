# The fixtures come from data-raw/saved-work.R, one file for each format that there has been.
saved <- lapply(dir(test_path("fixtures"), "^format-", full.names = TRUE), readRDS)
present <- readRDS(test_path("fixtures", sprintf("format-%d.rds", format_version)))
registered <- getNamespaceInfo("maxmix", "S3methods")

from_the_future <- function(x) {
  holder <- intersect(c("summary", "about"), names(attributes(x)))
  if (length(holder)) attr(x, holder)$format_version <- 99L else x[["format_version"]] <- 99L
  x
}

test_that("every class that is stored has a fixture", {
  passing <- c("maxmix_clic", "maxmix_rb", "maxmix_stability",
               unlist(lapply(c(lapply(margin_kinds, `[[`, "class"),
                               lapply(estimator_kinds, `[[`, "by")), class)))
  classes <- setdiff(grep("^(maxmix_|sitedata)", registered[, 2L], value = TRUE), passing)
  expect_equal(setdiff(classes, unlist(lapply(c(present$fits, present$others), class))),
               character())
})

test_that("saved fits still print, predict what they did, and simulate", {
  for (file in saved) for (name in names(file$fits)) {
    fit <- file$fits[[name]]
    expect_output(print(fit), names(coef(fit))[1L], fixed = TRUE)
    expect_output(print(summary(fit)), names(coef(fit))[1L], fixed = TRUE)
    expect_equal(predict(fit), file$predictions[[name]], tolerance = 1e-6, label = name)
    draws <- simulate(fit, 20, seed = 1)
    expect_equal(dim(draws), c(20L, ncol(fit$data)))
    expect_true(all(is.finite(draws)), label = name)
  }
})

test_that("saved records, models and summaries still work", {
  withr::local_pdf(NULL)
  for (file in saved) with(file$others, {
    for (object in file$others) expect_output(print(object), "[0-9]")
    expect_equal(dim(block_maxima(sitedata, 5)$values), c(1L, 8L))
    expect_equal(dependence(model, 10)$chi, 0.5 * dependence(teg(30, 1, 50), 10)$chi)
    expect_equal(dim(confint(bootstrap)), c(1L, 2L))
    expect_equal(as.data.frame(study)$square, c(1, 4, 9))
    expect_equal(predict(spline, cars$speed)[, 2L], c(spline$y), ignore_attr = TRUE)
    expect_no_error(plot(summary))
    expect_no_error(plot(space_time_summary))
    expect_no_error(plot(f_lambda))
  })
})

test_that("every method refuses an object from a newer format", {
  withr::local_pdf(NULL)
  generics <- c("print", "summary", "coef", "vcov", "confint", "nobs", "logLik", "profile",
                "predict", "simulate", "plot", "format", "as.data.frame", "as.matrix")
  objects <- c(present$fits, present$others)
  for (name in names(objects)) {
    object <- from_the_future(objects[[name]])
    methods <- intersect(generics, registered[registered[, 2L] %in% class(object), 1L])
    # A summary's table is an ordinary one in any format, and so it prints.
    if (is.data.frame(object)) methods <- setdiff(methods, "print")
    if (name == "f_lambda") methods <- setdiff(methods, c("predict", "simulate"))
    for (generic in methods) {
      expect_error(match.fun(generic)(object), "newer version of maxmix, in format 99",
                   class = "maxmix_error_format", label = paste(generic, name))
    }
  }
})

test_that("every function refuses a fit, records or a model from a newer format", {
  withr::local_pdf(NULL)
  fit <- from_the_future(present$fits$mixture)
  x <- from_the_future(present$others$sitedata)
  model <- from_the_future(brown_resnick(1, 1))
  calls <- alist(
    update(fit), anova(fit, fit),
    CLIC(present$fits$mixture, fit), TIC(fit), mixtest(fit, 0.5), bootstrap_fit(fit),
    return_level(fit), exceedance(fit, 1:2, value = 50), joint_return_level(fit, 1:2), map(fit),
    qq_margins(fit), qq_groups(fit), dependence(fit, 1), extcoeff(fit),
    isotropy_test(from_the_future(present$fits$m_estimator)),
    x[1:2, ], as_sitedata(x), block_maxima(x), fitmaxstab(x), fitspatgev(x), fittwostep(x),
    fitls(x), fitmest(x), fitflambda(x), fitspacetime(x), madogram(x), taildep(x), stmadogram(x),
    remove_season(x), dpair(1, 1, 1, model), rmaxstab(1, 1:2, model), inverted(model),
    maxmix(model), spacetime(model), fitmaxstab(rainsim, cov.mod = model)
  )
  for (call in calls) {
    expect_error(eval(call), class = "maxmix_error_format", label = deparse1(call))
  }
})

test_that("a checkpoint from a newer format is refused", {
  file <- withr::local_tempfile()
  study <- function() withr::with_seed(1, run_study(2, function(i) c(i = i), checkpoint = file))
  study()
  saveRDS(from_the_future(readRDS(file)), file)
  expect_error(study(), "`checkpoint`", class = "maxmix_error_format")
})
