pixels_of <- function(side) as.matrix(expand.grid(x = seq_len(side), y = seq_len(side))) + 0

lasting_storms <- function() spacetime(brown_resnick(1.5, 1.2), range.t = 1, smooth.t = 1)

# Every pair of observed values within reach, each once, found from the times and the places alone.
# `h1` and `h2` lead from the earlier value, `x`, to the later, `y`.
value_pairs <- function(z, coord, time, max.dist, max.lag) {
  cells <- which(!is.na(z), arr.ind = TRUE)
  both <- expand.grid(a = seq_len(nrow(cells)), b = seq_len(nrow(cells)))
  a <- cells[both$a, ]
  b <- cells[both$b, ]
  h <- coord[b[, 2L], ] - coord[a[, 2L], ]
  pairs <- data.frame(x = z[a], y = z[b], h1 = h[, 1L], h2 = h[, 2L], dist = sqrt(rowSums(h^2)),
                      lag = time[b[, 1L]] - time[a[, 1L]])
  forward <- pairs$lag > 0 | (pairs$lag == 0 & (h[, 1L] > 0 | (h[, 1L] == 0 & h[, 2L] > 0)))
  pairs[forward & pairs$lag <= max.lag & pairs$dist <= max.dist, ]
}

# A short series on a grid with a missing pixel, missing values, and short and long gaps in time.
ragged_series <- function(model = lasting_storms()) {
  time <- c(1:14, 16:22, 25:33, 1000:1012)
  coord <- pixels_of(3)[-5L, ]
  z <- rspacetime(coord = coord, model = model, time = time)
  z[sample(length(z), 30L)] <- NA
  list(z = z, coord = coord, time = time)
}
