fmadogram_columns <- function(madogram) {
  list(madogram = madogram, ext.coeff = (1 + 2 * madogram) / (1 - 2 * madogram))
}

gev_madogram_columns <- function(madogram, gev) {
  list(madogram = madogram,
       ext.coeff = gev2frech(madogram / gamma(1 - gev[3L]), 0, gev[2L], gev[3L]))
}

check_gev_scale <- function(gev.param) {
  usable <- is.numeric(gev.param) && length(gev.param) == 3L && all(is.finite(gev.param))
  if (!usable || gev.param[2L] <= 0 || gev.param[3L] >= 1) {
    abort("`gev.param` must be a location, a positive scale and a shape below 1.",
          "With a heavier tail the madogram is infinite; use `fmadogram()`.")
  }
  as.double(gev.param)
}

lambda_madogram_means <- function(z, pairs, lambda) {
  x <- exp(-lambda / z)
  y <- exp((lambda - 1) / z)
  means <- term_means(x, pairs, y = y)
  shortfall <- lambda * (1 - pair_means(x, pairs, "first", y)) +
    (1 - lambda) * (1 - pair_means(x, pairs, "second", y))
  expected <- (1 - lambda + lambda^2) / ((2 - lambda) * (1 + lambda))
  means$mean <- means$mean + (expected - shortfall) / 2
  means
}

# The greatest of each run of distances that differ only by rounding.
distinct_distances <- function(dist) {
  dist <- sort(pmax(dist, .Machine$double.xmin))
  dist[c(diff(dist) > 1e-12 * dist[-1L], TRUE)]
}
