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
