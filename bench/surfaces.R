# Whole fits of the Swiss summer maxima with GEV trend surfaces, standard errors included, beside
# SpatialExtremes: one thread each, the same call, and default starts. Location and scale are linear
# in both coordinates and the shape is constant, so there are nine parameters.
source("bench/harness.R")

swiss <- bench_data("swiss-summer-maxima")
coord <- cbind(lon = swiss$coord[, 1L], lat = swiss$coord[, 2L])
compare <- have_spatialextremes()

trend_fit <- function(fitter, ...) {
  function() {
    fitter(swiss$values, coord, ..., loc.form = y ~ lon + lat, scale.form = y ~ lon + lat,
           shape.form = y ~ 1)
  }
}

ours <- trend_fit(maxmix::fitmaxstab, "brown")
jobs <- c(
  list(maxmix = ours), on_narrower(ours),
  mixture = trend_fit(fitmaxmix),
  sitewise = function() maxmix::fitmaxstab(swiss$values, coord, fit.marge = TRUE, warn = FALSE),
  if (compare) list(SpatialExtremes = trend_fit(SpatialExtremes::fitmaxstab, "brown"))
)
repeats <- as.integer(c(commandArgs(TRUE), 2L)[1L])
seconds <- do.call(side_by_side, c(jobs, repeats = repeats, least = 0.5))
fits <- attr(seconds, "values")
if (compare) stopifnot(fits$maxmix$logLik >= fits$SpatialExtremes$logLik)

labels <- c(maxmix = "Brown-Resnick with GEV trend surfaces",
            avx2 = "Brown-Resnick with GEV trend surfaces",
            mixture = "mixture with trend surfaces, against their Brown-Resnick fit",
            sitewise = "Brown-Resnick with 237 GEV parameters, against their trend fit")
timed <- intersect(names(labels), names(jobs))
write_results(name = "surfaces", data.frame(
  job = labels[timed], instructions = instructions(timed),
  do.call(rbind, lapply(timed, speed_ratio, seconds = seconds)),
  loglik = vapply(fits[timed], `[[`, 0, "logLik"),
  baseline_loglik = if (compare) fits$SpatialExtremes$logLik else NA
))
