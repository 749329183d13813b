# A design of `sites` places in the unit square, with `rows` draws of a max-mixture on it.
mixture_sample <- function(a, rows, sites = 15, x = brown_resnick(range = 0.2, smooth = 1),
                           y = brown_resnick(range = 0.8, smooth = 1)) {
  coord <- matrix(runif(2 * sites), sites)
  list(z = rmaxmix(rows, coord, x, y, a = a), coord = coord)
}

# The F^lambda-madogram of a model at one lag, by numerical integration of its cdf.
integrated_madogram <- function(model, h, lambda, lag = 0) {
  cdf <- function(w) ppair(-lambda / log(w), -lambda / log(w), h, model, lag = lag)
  lambda / (1 + lambda) - integrate(cdf, 0, 1, rel.tol = 1e-10)$value
}
