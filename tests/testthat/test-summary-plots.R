plotted_case <- function(model = brown_resnick(30, 1)) {
  set.seed(1)
  coord <- cbind(x_km = stats::runif(12, 0, 100), y_km = stats::runif(12, 0, 100))
  list(model = model, coord = coord, z = rmaxstab(200, coord, model))
}

test_that("a fit's plot holds taildep()'s points and dependence()'s curves", {
  local_null_device()
  case <- plotted_case()
  fit <- fitmaxstab(case$z, case$coord, brown_resnick(), max.dist = 70)
  before <- par("mfrow", "mar", "oma", "cex")
  drawn <- expect_invisible(plot(fit, fading = inverted(case$model), n.bins = 3, main = "Rain"))
  expect_equal(par(names(before)), before)
  expect_equal(levels(drawn$points$panel), c("u = 0.5", "u = 0.8", "u = 0.95"))
  tails <- taildep(case$z, case$coord, c(0.5, 0.8, 0.95), n.bins = 3, max.dist = 70)
  expect_equal(drawn$points$y, c(tails$chi, tails$chibar))
  expect_equal(levels(drawn$curves$model), c("Brown-Resnick", "fading"))
  curve <- subset(drawn$curves, model == "fading" & measure == "chibar" & panel == "u = 0.8")
  expect_equal(curve$y, dependence(inverted(case$model), curve$x, 0.8)$chibar_u)
  wide <- plot(fit, list(fit), u = 0.9, which = "chi", max.dist = Inf, B = 20)
  expect_gt(max(wide$points$x), 70)
  expect_true(all(wide$points$lower <= wide$points$y & wide$points$y <= wide$points$upper))
  expect_equal(nlevels(wide$curves$model), 2)
  expect_error(plot(fit, nbins = 3), "Did you mean `n.bins`")
  expect_error(plot(fit, brown_resnick()), class = "maxmix_error")
})

test_that("the default levels start at the threshold and stop where the rows do", {
  expect_equal(plotted_levels(47, list()), c(0.5, 0.8, 0.9))
  expect_equal(plotted_levels(6, list()), c(0.5, 0.25))
  expect_equal(plotted_levels(5000, list(margins = list(threshold = 0.9))), c(0.9, 0.98, 0.998))
})

test_that("a large fit is plotted from pairs spread over its distances", {
  coord <- cbind(1:400, 0)
  pairs <- select_pairs(coord)
  some <- plotted_pairs(list(pairs = pairs, coord = coord, data = matrix(0, 10)), NULL, NULL)
  expect_length(some$dist, 5e4)
  expect_equal(quantile(some$dist), quantile(pairs$dist), tolerance = 0.01)
})

test_that("an anisotropic model is drawn by sector, or in its two extreme directions", {
  local_null_device()
  case <- plotted_case(brown_resnick(40, 1, iso = FALSE, angle = pi / 4, ratio = 0.25))
  fit <- fitmaxstab(case$z, case$coord, brown_resnick(iso = FALSE))
  curves <- plot(fit, u = 0.8, which = "chi")$curves
  strength <- tapply(curves$y, curves$series, mean)
  expect_equal(unname(c(which.max(strength), which.min(strength))), c(2, 4))
  curves <- plot(madogram(case$z, case$coord, plot = FALSE), case$model, which = "ext")$curves
  range <- ifelse(grepl("strongest", curves$model), 40, 10)
  expect_equal(curves$y, 2 * pnorm(sqrt(curves$x / range / 2)), tolerance = 1e-7)
})

test_that("summaries draw as they compute, and take their data from a fit", {
  local_null_device()
  case <- plotted_case()
  fit <- fitmaxstab(case$z, case$coord, brown_resnick(), margins = "gev")
  own <- expect_invisible(fmadogram(fitted = fit, marge = "model", col = 1:2, ylab = c("a", "b")))
  expect_equal(own, fmadogram(case$z, case$coord, marge = "mle", which = "ext", add = TRUE))
  expect_error(fmadogram(case$z + 1, case$coord, fit, marge = "model"), "Leave `data` out")
  expect_equal(dim(lmadogram(case$z, case$coord, n.bins = 4)$madogram), c(11, 5))
  banded <- lmadogram(case$z, case$coord, n.bins = 1, angles = 2, B = 10, fitted = fit)
  expect_named(banded, c("lambda", "dist", "madogram", "sector", "lower", "upper"))
  expect_equal(colnames(variogram(log(case$z), case$coord, 2, angles = 2, B = 10)),
               c("dist", "variogram", "sector", "variogram.lower", "variogram.upper"))
  expect_equal(levels(plot(fitextcoeff(case$z, case$coord), fit)$curves$model),
               c("Brown-Resnick", "loess smoother"))
  tests <- indeptest(case$z[1:15, ], case$coord)
  expect_equal(plot(tests)$points$series == "rejected", tests$p.value < 0.05)
})

test_that("many levels are drawn along the axis, with a colour for each class of distance", {
  local_null_device()
  case <- plotted_case()
  points <- plot(pickands(case$z, case$coord), case$model)$points
  expect_equal(nlevels(points$series), 4)
  expect_equal(points$y[points$x == 0], rep(1, 4))
  expect_error(fmadogram(case$z, case$coord, angles = c(0, 1e-6)), "no estimate")
  expect_error(plot(fmadogram(case$z, case$coord), against = "level"), "no levels")
})

test_that("a summary prints and subsets as the plain data that it holds", {
  local_null_device()
  case <- plotted_case()
  tails <- taildep(case$z, case$coord, c(0.8, 0.9))
  expect_equal(levels(plot(subset(tails, u == 0.9))$points$panel), "u = 0.9")
  expect_identical(class(tails[c("dist", "chi")]), "data.frame")
  matrix <- fmadogram(case$z, case$coord, plot = FALSE)
  expect_identical(capture.output(matrix), capture.output(matrix[, ]))
  expect_identical(data.frame(matrix), data.frame(matrix[, ]))
  expect_named(as.data.frame(matrix, full = TRUE),
               c("site1", "site2", "dist", "madogram", "ext.coeff", "n"))
})

test_that("autoplot() draws the same points and curves as plot()", {
  skip_if_not_installed("ggplot2")
  local_null_device()
  case <- plotted_case()
  fit <- fitmaxstab(case$z, case$coord, brown_resnick())
  objects <- list(fit, fmadogram(case$z, case$coord, plot = FALSE),
                  pickands(case$z, case$coord, n.bins = 1, angles = 2, B = 10))
  for (object in objects) {
    drawn <- plot(object, inverted(case$model))
    layers <- ggplot2::ggplot_build(ggplot2::autoplot(object, inverted(case$model)))$data
    heights <- lapply(layers, function(layer) sort(layer[["y"]]))
    shown <- function(y) any(vapply(heights, identical, NA, sort(y)))
    expect_true(shown(drawn$points$y) && shown(drawn$curves$y))
  }
  expect_error(ggplot2::autoplot(fit, bins = 3), "n.bins")
})

test_that("a coordinate that the fit did not use is no part of the distance", {
  case <- plotted_case()
  fit <- fitmaxstab(case$z, case$coord, brown_resnick())
  found <- fmadogram(case$z, cbind(case$coord, alt = 100 * 1:12), fit, plot = FALSE)
  expect_equal(found[, "dist"], c(dist(case$coord)))
})
