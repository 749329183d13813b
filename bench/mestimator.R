# The M-estimator with its covariance: on the Dutch gusts, and on the 10 x 10 grid of Einmahl et al.
source("bench/harness.R")

gusts <- bench_data("netherlands-gusts")
on_gusts <- function(...) fitmest(gusts$values, gusts$coord, k = 60, max.dist = 0.5, ...)
fit <- on_gusts()

set.seed(1)
grid <- expand.grid(x = 1:10, y = 1:10)
z <- rmaxstab(500, grid, brown_resnick(3, 1, angle = -0.5, ratio = 0.5))
on_grid <- function(...) fitmest(z, grid, brown_resnick(iso = FALSE), k = 50, ...)

seconds <- side_by_side(
  `gusts, 29 pairs, identity weights` = function() on_gusts(weighting = "identity"),
  `gusts, 29 pairs, optimal weights` = on_gusts,
  `gusts, test of isotropy` = function() isotropy_test(fit),
  `grid, 342 pairs, optimal weights` = function() on_grid(max.dist = 1.5),
  `grid, 4950 pairs, identity weights` = function() on_grid(weighting = "identity"),
  repeats = 3L
)
write_results(data.frame(case = colnames(seconds), seconds = apply(seconds, 2L, stats::median),
                         least = apply(seconds, 2L, min), most = apply(seconds, 2L, max)),
              "mestimator")
