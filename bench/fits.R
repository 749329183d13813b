# Whole fits of the Swiss summer maxima, standard errors included, beside SpatialExtremes: one
# thread each, the same free parameters, and data that are already on the Frechet scale.
source("bench/harness.R")

swiss <- bench_data("swiss-summer-maxima")
z <- apply(swiss$values, 2L, gev2frech, emp = TRUE)
compare <- have_spatialextremes()

rows <- function(job, ours, theirs, repeats = 5L) {
  jobs <- c(list(maxmix = ours), on_narrower(ours), if (compare) list(SpatialExtremes = theirs))
  seconds <- do.call(side_by_side, c(jobs, repeats = repeats, least = 0.7))
  fits <- attr(seconds, "values")
  if (compare) stopifnot(fits$maxmix$logLik >= fits$SpatialExtremes$logLik)
  do.call(rbind, lapply(setdiff(names(jobs), "SpatialExtremes"), function(name) {
    data.frame(job, instructions = instructions(name),
               speed_ratio(seconds, name), loglik = fits[[name]]$logLik,
               baseline_loglik = if (compare) fits$SpatialExtremes$logLik else NA)
  }))
}

same_call <- function(job, ..., repeats = 5L) {
  rows(job, function() maxmix::fitmaxstab(z, swiss$coord, ...),
       function() SpatialExtremes::fitmaxstab(z, swiss$coord, ...), repeats)
}

write_results(name = "fits", rbind(
  same_call("Brown-Resnick", "brown"),
  same_call("Smith", "gauss", repeats = 3L),
  same_call("Schlather, powered exponential", "powexp", nugget = 0),
  same_call("Schlather, Matern", "whitmat", nugget = 0),
  same_call("extremal-t", "tpowexp", nugget = 0, repeats = 2L),
  rows("five-parameter mixture, against their Smith fit", function() fitmaxmix(z, swiss$coord),
       function() SpatialExtremes::fitmaxstab(z, swiss$coord, "gauss"), 2L)
))
