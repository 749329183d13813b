extcoeff_estimator <- function(estim, prob, frechet) {
  if (estim == "Smith") {
    return(list(
      kind = "fitextcoeff", scale = function(values) 1 / frechet(values), settings = 0,
      means = function(x, pairs, level) term_means(x, pairs, "least"),
      finish = function(means, level) list(ext.coeff = 1 / means$mean)
    ))
  }
  cap <- -log(prob)
  list(
    kind = "fitextcoeff", settings = prob,
    scale = function(values) {
      x <- 1 / frechet(values)
      x / rep(colMeans(x, na.rm = TRUE), each = nrow(x))
    },
    means = function(x, pairs, level) {
      c(term_means(pmin(x, cap), pairs, "least"),
        list(above = if (prob > 0) pair_means((x < cap) + 0, pairs, "greatest") else
          rep(1, length(pairs$first))))
    },
    finish = function(means, level) list(ext.coeff = pmin(pmax(means$above / means$mean, 1), 2))
  )
}

jackknife_errors <- function(estimator, values, result, block, most = 200L) {
  groups <- jackknife_groups(values, row_blocks(block, nrow(values)), most)
  count <- max(groups)
  if (count < 3L) return(NA_real_)
  shifts <- squares <- 0
  for (group in seq_len(count)) {
    rest <- estimate_summary(estimator, values[groups != group, , drop = FALSE], result$classes)
    shift <- rest$ext.coeff - result$table$ext.coeff
    shifts <- shifts + shift
    squares <- squares + shift^2
  }
  # SpatialExtremes's factor, where the usual one has count - 1.
  sqrt(pmax(squares - shifts^2 / count, 0) * (count - 2) / count)
}
