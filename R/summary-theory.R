# What each empirical summary converges to under a model. Every function here takes a model and a
# matrix `h` of lag vectors, and gives a value for each of its rows.

# Integrals over a margin are taken on the Gumbel scale, where the integrands are smooth and die
# away at both ends, so that the trapezium rule is good to about nine digits.
gumbel_step <- 0.4
gumbel_nodes <- seq(-4, 30, by = gumbel_step)

# P(Z1 <= z1, Z2 <= z2), with a row for each z1 and z2, and a column for each lag.
pair_cdf_table <- function(model, h, z1, z2, log = FALSE, lag = 0) {
  each <- rep(seq_len(nrow(h)), each = length(z1))
  matrix(ppair(z1, z2, h[each, , drop = FALSE], model, log = log,
               lag = rep_len(lag, nrow(h))[each]), length(z1))
}

# Half the chance that just one site is below its value. The logarithms avoid cancellation.
split_chance <- function(model, h, z1, z2, lag = 0) {
  (expm1(-1 / z1) + expm1(-1 / z2)) / 2 - expm1(pair_cdf_table(model, h, z1, z2, TRUE, lag))
}

# E|U^first - V^second| / 2, for the pair (U, V) on the uniform scale.
power_madogram <- function(model, h, first, second = first, lag = 0) {
  if (any(c(first, second) %in% c(0, Inf))) return(rep(1 / 4, nrow(h)))
  z <- exp(gumbel_nodes)
  colSums(split_chance(model, h, first * z, second * z, lag) * exp(-1 / z) / z) * gumbel_step
}

gev_madogram <- function(model, h, gev) {
  # A heavy tail needs a longer range.
  z <- exp(seq(-4, min(25 / (1 - max(gev[3L], 0)), 600), by = gumbel_step))
  colSums(split_chance(model, h, z, z) * z^gev[3L]) * gev[2L] * gumbel_step
}

# The censored estimate is P(M < cap) / E min(M, cap), for M = min(1 / Z1, 1 / Z2).
censored_extcoeff <- function(model, h, prob) {
  cap <- if (prob > 0) -log(prob) else 40
  # With m = cap / (1 + z), the integrand dies away at both ends of log z.
  z <- exp(seq(-20, 25, by = gumbel_step))
  below <- pair_cdf_table(model, h, (1 + z) / cap, (1 + z) / cap)
  (1 - below[1L, ]) / (colSums(below * cap * z / (1 + z)^2) * gumbel_step)
}

# Kendall's tau of the copula on a grid of cells. Its error falls with the square of their width
# unless the dependence is nearly complete, and is below 0.02 even then.
kendall_tau <- function(model, h, cells = 60L) {
  z <- -1 / log(seq_len(cells - 1L) / cells)
  inner <- pair_cdf_table(model, h, rep(z, cells - 1L), rep(z, each = cells - 1L))
  apply(inner, 2L, function(cdf) {
    edge <- 0:cells / cells
    cdf <- cbind(0, rbind(0, matrix(cdf, cells - 1L), edge[2:cells]), edge)
    corners <- cdf[-1L, ] + cdf[-(cells + 1L), ]
    sum(t(diff(t(diff(cdf)))) * (corners[, -1L] + corners[, -(cells + 1L)])) - 1
  })
}

# The data's distribution as steps: the probabilities `at` which it jumps, and the `jump`s.
pooled_margin <- function(values) {
  some <- sort(values[seq.int(1, length(values), length.out = min(length(values), 1e5))])
  cell <- findInterval(-log(-log(seq_along(some) / (length(some) + 1))), seq(-2, 9, by = 0.3))
  sizes <- c(rowsum(rep(1, length(some)), cell))
  list(at = utils::head(cumsum(sizes), -1L) / length(some),
       jump = diff(c(rowsum(some, cell)) / sizes))
}

# Hoeffding's formula, for two sites with that distribution.
margin_variogram <- function(model, h, margin) {
  steps <- length(margin$at)
  first <- rep(margin$at, steps)
  second <- rep(margin$at, each = steps)
  cdf <- pair_cdf_table(model, h, -1 / log(first), -1 / log(second))
  colSums((pmin(first, second) - cdf) * c(outer(margin$jump, margin$jump)))
}

tail_theory <- function(model, h, u, settings, lag = 0) {
  theory <- dependence(model, h, u, lag)
  list(chi = theory$chi_u, chibar = theory$chibar_u,
       extremogram = (1 - u)^(2 / (1 + theory$chibar_u) - 1))
}

# The mean excess of the pair's minimum, on the exponential scale, over its own quantile u. The
# logarithm of its survival function is nearly linear, and is interpolated so.
hill_theory <- function(model, h, u) {
  level <- -log1p(-u) * seq(1e-6, 1, length.out = 20L)
  level <- c(level, max(level) + 0.2 * 1.2^(0:26))
  z <- -1 / log1p(-exp(-level))
  lags <- h[rep(seq_len(nrow(h)), each = length(z)), , drop = FALSE]
  rarity <- -matrix(pair_term("survival", z, z, lags, model, log = TRUE), length(z))
  apply(rarity + log1p(-u), 2L, function(beyond) {
    start <- stats::approx(beyond, level, 0, rule = 2L, ties = "ordered")$y
    kept <- beyond > 1e-9 & is.finite(beyond)
    steps <- c(0, beyond[kept])
    sum(-diff(exp(-steps)) * diff(c(start, level[kept])) / diff(steps))
  })
}

fmadogram_theory <- function(model, h, level, settings) {
  fmadogram_columns(power_madogram(model, h, 1))
}

# For each kind of summary: the columns that are drawn, their axis labels (as plotmath), and
# `theory(model, h, level, settings)`, which gives those columns under a model. Those with lags in
# time take a `lag` too. A `diagonal` one needs a pair's law only where its two values are equal.
summary_displays <- local({
  display <- function(labels, theory, diagonal = TRUE) {
    list(values = names(labels), labels = lapply(labels, str2lang), theory = theory,
         diagonal = diagonal)
  }
  theta <- c(ext.coeff = "'Extremal coefficient'~theta")
  chi <- c(chi = "chi[u]", chibar = "bar(chi)[u]")
  list(
    madogram = display(c(madogram = "Madogram", theta), function(model, h, level, gev) {
      gev_madogram_columns(gev_madogram(model, h, gev), gev)
    }),
    fmadogram = display(c(madogram = "'F-madogram'", theta), fmadogram_theory),
    indeptest = display(c(madogram = "'F-madogram'"), fmadogram_theory),
    flmadogram = display(c(madogram = "F^lambda*'-madogram'"), function(model, h, lambda, ...) {
      list(madogram = power_madogram(model, h, lambda))
    }),
    lmadogram = display(c(madogram = "lambda*'-madogram'"), function(model, h, at, ..., lag = 0) {
      list(madogram = power_madogram(model, h, at, 1 - at, lag))
    }, diagonal = FALSE),
    pickands = display(c(pickands = "'Pickands function'~A(t)"), function(model, h, t, ...) {
      list(pickands = madogram_to_pickands(power_madogram(model, h, 1 / (1 - t), 1 / t), t))
    }, diagonal = FALSE),
    variogram = display(c(variogram = "'Variogram (squared units of the data)'"),
                        function(model, h, level, margin) {
                          list(variogram = margin_variogram(model, h, margin))
                        }, diagonal = FALSE),
    fitextcoeff = display(theta, function(model, h, level, prob) {
      list(ext.coeff = censored_extcoeff(model, h, prob))
    }),
    concprob = display(c(conc.prob = "'Concurrence probability'"), function(model, h, ...) {
      list(conc.prob = kendall_tau(model, h))
    }, diagonal = FALSE),
    taildep = display(c(chi, eta = "eta"), function(model, h, u, ...) {
      c(tail_theory(model, h, u), list(eta = hill_theory(model, h, u)))
    }),
    chi = display(chi, tail_theory),
    extremogram = display(c(extremogram = "Extremogram"), tail_theory)
  )
})
