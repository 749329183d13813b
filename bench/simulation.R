# Exact simulation: Brown-Resnick beside SpatialExtremes, then grids and space-time series alone.
source("bench/harness.R")
set.seed(1)

compare <- have_spatialextremes()
scattered <- function(sites, n) {
  coord <- matrix(runif(2 * sites, 0, 10), sites)
  jobs <- list(maxmix = function() rmaxstab(n, coord, "brown", range = 3, smooth = 1))
  if (compare) {
    jobs$SpatialExtremes <- function() {
      SpatialExtremes::rmaxstab(n, coord, "brown", range = 3, smooth = 1,
                                control = list(method = "exact"))
    }
  }
  cbind(job = sprintf("exact Brown-Resnick simulation, %d sites x %d", sites, n),
        speed_ratio(do.call(side_by_side, c(jobs, repeats = 5L, least = 0.5))))
}
write_results(rbind(scattered(50L, 1000L), scattered(500L, 20L)), "simulation")

on_grid <- function(side, n, model, ...) {
  force(model)
  function() rspacetime(n, cbind(1:side, 1:side), model, grid = TRUE, ...)
}
lasting <- spacetime(brown_resnick(0.8^(-1 / 1.5), 1.5), range.t = 2.5, smooth.t = 1)
seconds <- side_by_side(
  "Brown-Resnick, 100 x 100" = on_grid(100L, 1L, brown_resnick(20, 1)),
  "space-time Brown-Resnick, 20 x 20 x 200" = on_grid(20L, 200L, lasting),
  "space-time Brown-Resnick, 14 x 14 x 732" = on_grid(14L, 732L, lasting),
  "space-time Brown-Resnick, 14 x 14 x 7320" = on_grid(14L, 7320L, lasting),
  "max-autoregressive Smith, 20 x 20 x 200" = on_grid(20L, 200L, max_ar(smith(cov = 1), 0.7, 1, 1)),
  repeats = 1L
)
write_results(data.frame(job = colnames(seconds), seconds = seconds[1L, ]), "simulation-grids")
