set.seed(31)
field <- gev_sample(150, 6)
coord <- field$coord
series <- rspacetime(150, coord, spacetime(brown_resnick(0.5, 1), range.t = 0.5, smooth.t = 1))
fits <- list(
  likelihood = fitmaxstab(field$y, coord, loc.form = ~ east),
  squares = fitls(field$y, coord),
  mestimator = fitmest(field$y, coord, k = 30),
  flambda = fitflambda(field$y, coord, a = 0.6, warn = FALSE),
  spatgev = fitspatgev(field$y, coord, ~ east),
  spacetime = fitspacetime(series, coord, spacetime(), max.lag = 2)
)

# The description that `code` would draw.
described <- function(code) withRestarts(code, maxmix_figure = identity)

key_labels <- function(figure) {
  c(stats::na.omit(unlist(lapply(figure$layers, function(layer) layer$looks$label))))
}

# The heights of all the points and lines that `code` sends to a base device, or ggplot2 builds.
base_heights <- function(code) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  code
  calls <- lapply(grDevices::recordPlot()[[1L]], function(entry) as.list(entry[[2L]]))
  names <- vapply(calls, function(call) paste0("", as.list(call[[1L]])$name), "")
  # The key comes after the last frame.
  inside <- seq_along(calls) < max(which(names == "C_box"))
  marks <- Filter(function(call) call[[3L]] != "n", calls[names == "C_plotXY" & inside])
  unlist(lapply(marks, function(call) call[[2L]]$y))
}

ggplot_heights <- function(plot) {
  marks <- vapply(plot$layers, function(layer) inherits(layer$geom, c("GeomPoint", "GeomPath")), NA)
  unlist(lapply(ggplot2::ggplot_build(plot)$data[marks], `[[`, "y"))
}

test_that("plot() and autoplot() show the same points and lines", {
  skip_if_not_installed("ggplot2")
  lags <- stmadogram(series, coord, max.lag = 2, n.bins = 2)
  cases <- list(
    list(fits$likelihood), list(fits$mestimator, k = c(20, 40)), list(fits$mestimator, "pairs"),
    list(fits$flambda, "theta"), list(fits$spatgev, 1:2), list(fits$spacetime),
    list(lags, fits$spacetime, type = "joint"), list(as_sitedata(field$y, coord), fun = mean)
  )
  for (case in cases) {
    plot <- do.call(ggplot2::autoplot, case)
    expect_gt(nrow(plot$data), 1)
    expect_setequal(ggplot_heights(plot), base_heights(do.call("plot", case)))
  }
})

test_that("every kind of figure is drawn by both renderers, which leave the settings alone", {
  skip_if_not_installed("ggplot2")
  fit <- fits$likelihood
  grid <- as_sitedata(array(c(NA, 2:50), c(5, 5, 2)))
  vectors <- stmadogram(rspacetime(30, expand.grid(1:3, 1:3), fits$spacetime$process),
                        expand.grid(1:3, 1:3), max.lag = 1, lags = "vector")
  calls <- alist(
    map(fit, 0:3 / 3, 0:3 / 3), condmap(fit, "s1", 0:1, 0:1), profile(fit, "range", n = 3),
    profile2d(fit, c("range", "smooth"), n = 2), qq_groups(fit, nsim = 5), qqgev(fit),
    qqextcoeff(fit, col = 1:15, pch = "+"), extcoeff(fit, n = 5, levels = 1.5, labcex = 1),
    symbolplot(field$y, coord), plot(fit, sites = 1:4), plot(fits$flambda), plot(grid),
    plot(grid, "gaps"), plot(vectors, type = "surface"), plot(fits$spacetime, type = "surface")
  )
  for (call in calls) {
    expect_no_warning(drawn(eval(call)))
    expect_no_warning(drawn(ggplot2::ggplotGrob(with_ggplot2(eval(call)))))
  }
  expect_error(with_ggplot2(coef(fit)), "no figure", class = "maxmix_error")
})

test_that("any two fits are compared, in either order", {
  local_null_device()
  for (first in fits) for (second in fits) {
    figure <- described(plot(first, other = second))
    expect_length(setdiff(key_labels(figure), c("Empirical", "95 % band")), 2L)
    expect_true("other" %in% key_labels(figure))
    expect_no_warning(plot(first, second))
  }
  three <- plot(fits$mestimator, fits$spatgev, fits$flambda, which = "chi", u = 0.8)
  expect_equal(three$points, plot(fits$spatgev, fits$squares, which = "chi", u = 0.8)$points)
  expect_equal(nlevels(three$curves$model), 3)
  expect_lt(max(abs(three$curves$y[grepl("independent", three$curves$model)])), 1e-12)
  expect_equal(levels(plot(fits$mestimator, u = 0.8)$points$panel), "u = 0.8")
  expect_equal(levels(plot(fits$spacetime, which = "chi")$points$measure), "chi")
  in_time <- plot(fits$spacetime, spatial = fits$squares)$curves
  expect_equal(unique(as.character(in_time$measure[in_time$model == "spatial"])), "spatial")
  margins <- plot(fits$spatgev, flat = fitspatgev(field$y, coord, ~ 1), sites = 2)
  expect_equal(c(table(margins$fit)), c(`Fit 1` = 150, flat = 150))
})

test_that("a model-free fit has the curves of its own mixture", {
  local_null_device()
  fit <- fits$flambda
  u <- 0.9
  curve <- plot(fit, fits$squares, u = u, which = "chi")$curves
  # Both below: the max-stable part's chance, times that of the inverted part.
  both <- u^(0.6 * fit$theta$theta.x) * (2 * u^0.4 - 1 + (1 - u^0.4)^fit$theta$theta.y)
  expect_equal(curve$y[curve$model == "model-free mixture"], 2 - log(both) / log(u),
               tolerance = 1e-3)
  expect_error(plot(pickands(field$y, coord), fit), "whole model", class = "maxmix_error_model")
})

test_that("diagnostics take a fitted trend out of the data", {
  local_null_device()
  t <- cbind(t = seq(-1, 1, length.out = 150))
  rising <- field$y + 40 * c(t)
  fit <- fitmaxstab(rising, coord, loc.form = ~ east, temp.cov = t, temp.form.loc = ~ t)
  level <- rising - coef(fit)[[length(coef(fit))]] * c(t)
  expect_equal(plot(fit, u = 0.8, which = "chi", n.bins = 2)$points$y,
               taildep(level, coord, 0.8, n.bins = 2)$chi)
  for (summary in list(fmadogram, madogram, lmadogram, variogram, concprob)) {
    expect_equal(summary(fitted = fit, plot = FALSE), summary(level, coord, plot = FALSE))
  }
  theta <- fitextcoeff(level, coord, plot = FALSE, loess = FALSE)[, "ext.coeff"]
  expect_equal(qqextcoeff(fit)[, "empirical"], theta)
  layers <- described(plot(fit, sites = 1:4))$layers
  expect_equal(Find(function(layer) all(layer$rows$cell == 12L), layers)$rows$y, theta)
  expect_equal(qqgev(fit)$scale[[1L, "empirical"]], gevmle(level[, 1L])[["scale"]],
               tolerance = 1e-4)
})

test_that("the sites that fit worst are shown first", {
  set.seed(32)
  many <- gev_sample(100, 14)
  many$y[, 7L] <- many$y[, 7L] + 25
  many$y[, 12L] <- many$y[, 12L] - 9
  shown <- unique(qq_margins(fitspatgev(many$y, many$coord, ~ east), plot = FALSE)$site)
  expect_length(shown, 9L)
  expect_equal(shown[1:2], c("s7", "s12"))
})

test_that("graphical parameters reach the description", {
  figure <- described(fmadogram(field$y, coord, fits$squares, ylab = c("a", "b"), main = "Rain",
                                col = c("red", "blue"), pch = 3, log = "x", las = 1))
  expect_equal(lapply(figure$panels, `[[`, "ylab"), list("a", "b"))
  expect_equal(figure$panels[[1L]]$x, range(dist(coord)))
  expect_equal(vapply(figure$layers, function(layer) layer$looks$col, ""),
               c("#FF0000FF", "#0000FFFF"))
  expect_equal(figure$layers[[1L]]$looks$pch, 3)
  expect_equal(figure$settings$las, 1)
})
