# The default estimator of `fitflambda()`; see `printed_estimator()` for what it returns.
pooled_estimator <- function(problem) {
  asked <- problem$estimator
  rows <- count_shared_rows(problem$z)
  lambda <- check_powers(asked[["lambda"]] %||% c(0.3, 1, 3, 10, if (rows >= 300L) 30), 3L)
  n.bins <- check_count(asked$n.bins %||% default_bins(rows), arg = "n.bins")
  bin <- nested_bins(problem$pairs$dist, n.bins)
  size <- max(bin) * length(lambda)
  if (rows < size + 8L) {
    abort("`data` has {rows} usable rows, too few to weigh {size} madograms against each other.",
          "Lower `n.bins`, or give fewer `lambda`.")
  }
  pooled <- pooled_madograms(problem, bin, lambda)
  influence <- pooled$influence * weights_optimism(pooled$influence, rows)
  units <- sum_by_block(influence, problem$block)
  design <- list(lambda = lambda, precision = madogram_precision(influence, units),
                 shares = asked$shares)
  best <- pooled_share(design, pooled$values)
  tables <- flambda_tables(best$a, best$theta, pooled$dist, lambda, pooled$values)
  c(tables, list(
    criterion = best$criterion,
    max.stability = stability_test(design$shares, best$criterion, max(bin)),
    notes = c(misfit_note(min(best$criterion), size - max(bin)), few_units_note(nrow(units), 1L)),
    replicate = pooled_replicate(design, tables$madogram$fitted, units, best$a)
  ))
}

count_shared_rows <- function(values) sum(rowSums(!is.na(values)) > 1L)

default_bins <- function(rows) min(max(rows %/% 40L, 3L), 12L)

# Bin k ends at the quantile (k / bins)^2 of the distances, as dependence changes fastest nearby.
nested_bins <- function(dist, bins) {
  dist <- signif(dist, 10L)
  ends <- stats::quantile(dist, (seq_len(bins) / bins)^2, names = FALSE, type = 1L)
  findInterval(dist, unique(ends), left.open = TRUE) + 1L
}

# The `values` of the madograms for each lambda within each bin, each row's `influence` on them, and
# the bins' mean `dist`.
pooled_madograms <- function(problem, bin, lambda) {
  z <- centre_ranks(problem$z, problem$margins)
  pairs <- problem$pairs
  sums <- lapply(lambda, madogram_sums, z = z, pairs = pairs, bin = bin, block = seq_len(nrow(z)))
  of_bin <- rep(seq_len(max(bin)), each = length(lambda))
  by_row <- do.call(cbind, lapply(sums, `[[`, "sum"))
  by_row <- by_row[, of_bin + max(bin) * (seq_along(lambda) - 1L), drop = FALSE]
  counts <- sums[[1L]]$count[, of_bin, drop = FALSE]
  values <- colSums(by_row) / colSums(counts)
  influence <- by_row - sweep(counts, 2L, values, `*`)
  if (margins_are(problem$margins, "ranks")) {
    influence <- influence + engine(rs_rank_influence, u = exp(-1 / z), lambda = lambda, bin = bin,
                                    bins = max(bin), pairs = pairs, coord = matrix(0))
  }
  list(values = values + c(spread_correction(problem, z, bin, lambda)),
       influence = sweep(influence, 2L, colSums(counts), `/`),
       dist = bin_means(pairs$dist, bin, pairs$weight))
}

bin_means <- function(x, bin, weight) {
  c(rowsum(x * weight, bin, na.rm = TRUE) / rowsum(weight * !is.na(x), bin))
}

# A madogram is concave in theta, so a bin of unequal pairs looks like a mixture. This is the second
# term of (4.2) about the bin's mean. Theta's variance over the pairs is taken as the covariance of
# its estimates from two halves of the rows, which is free of their noise.
spread_correction <- function(problem, z, bin, lambda) {
  half <- (problem$block %||% seq_len(nrow(z))) %% 2L == 0L
  theta <- lapply(list(half, !half), function(rows) {
    nu <- pair_means(exp(-1 / z[rows, , drop = FALSE]), problem$pairs)
    pmin((1 + 2 * nu) / (1 - 2 * nu), 3)
  })
  weight <- problem$pairs$weight * !is.na(theta[[1L]] + theta[[2L]])
  means <- lapply(theta, bin_means, bin, weight)
  variance <- bin_means(theta[[1L]] * theta[[2L]], bin, weight) - means[[1L]] * means[[2L]]
  correction <- outer(lambda, variance) / outer(lambda, (means[[1L]] + means[[2L]]) / 2, `+`)^3
  replace(correction, is.na(correction), 0)
}

# The factor by which errors are too small if the rows that they weigh also gave the weights. For
# normal rows its square is that of Hartlap et al. (2007). But a few rows carry much of what is
# known of `a`, and the excess is measured by weighing each row with the others' weights. It counts
# twice: the weights are both too large and off their best.
weights_optimism <- function(influence, rows) {
  size <- ncol(influence)
  normal <- (rows - 1) / (rows - size - 2)
  leverage <- rowSums(influence %*% madogram_precision(influence, influence) * influence)
  max(sum(leverage / (1 - leverage)) / size, normal) / sqrt(normal)
}

# The weights come from the rows, as blocks are usually too few to estimate so large a covariance.
# The blocks (`units`) then set their scale.
madogram_precision <- function(influence, units) {
  covariance <- crossprod(influence)
  if (!all(diag(covariance) > 1e-24)) {
    abort("The closest sites in `data` have identical ranks, so their madograms cannot be weighed.",
          "Drop duplicated sites, or lower `n.bins`.")
  }
  precision <- chol2inv(chol(covariance + diag(1e-7 * diag(covariance))))
  precision / max(1, sum(precision * crossprod(units)) / ncol(units))
}

pooled_profile <- function(design, values, shares = design$shares) {
  engine(rs_flambda_pooled, values = values, lambda = design$lambda, precision = design$precision,
         a = shares)
}

# The minimiser `a`, the curves `theta` there, and the `criterion` on the grid.
pooled_share <- function(design, values) {
  shares <- design$shares
  criterion <- pooled_profile(design, values)$criterion
  a <- vertex(shares, criterion)
  near <- sort(unique(c(a, shares[abs(shares - a) < 0.11])))
  list(a = a, theta = pooled_profile(design, values, near)$theta[[match(a, near)]],
       criterion = criterion)
}

# The degrees of freedom of the criterion's rise at a = 0 and at 1. There a part's coefficients drop
# out, but they are bounded and must rise, so that each is worth less than one. No chi-squared law
# holds exactly: these match its simulated 95 % points for 5 and 12 bins.
end_freedom <- function(bins) pmin(bins / 3 + c(1, 3), bins + 1)

stability_test <- function(shares, criterion, bins) {
  if (length(shares) == 1L || max(shares) < 1) return(NULL)
  gain <- criterion_curve(shares, criterion, 1)$at_a
  df <- end_freedom(bins)[2L]
  structure(list(statistic = c(`X-squared` = gain), parameter = c(df = df),
                 p.value = stats::pchisq(gain, df, lower.tail = FALSE),
                 method = "Test of max-stability", data.name = "pooled F^lambda-madograms"),
            class = "htest")
}

# The bottom of the parabola through the least `y` and its two neighbours.
vertex <- function(x, y) {
  k <- last_minimum(y)
  if (k %in% c(1L, length(x))) return(x[k])
  around <- k + -1:1
  slopes <- diff(y[around]) / diff(x[around])
  middles <- x[k] + (x[k + c(-1L, 1L)] - x[k]) / 2
  middles[1L] - slopes[1L] * diff(middles) / diff(slopes)
}

# Resampling the rows themselves would tie their ranks, which the weights are too sharp to bear.
pooled_replicate <- function(design, fitted, units, a) {
  list(design, fitted, units, a)
  function(i) {
    count <- nrow(units)
    noise <- colSums(units[resample_rows(seq_len(count)), , drop = FALSE])
    best <- pooled_share(design, fitted + noise * sqrt(count / (count - 1)))
    excess <- if (length(design$shares) == 1L) 0 else
      criterion_curve(design$shares, best$criterion, a)$at_a
    list(a = best$a, excess = excess, theta = best$theta)
  }
}

misfit_note <- function(criterion, freedom) {
  if (criterion > 1.5 * stats::qchisq(0.999, freedom)) {
    sprintf(paste(
      "No max-mixture fits these madograms (the criterion is %.0f, where about %d is expected),",
      "so the estimate is only a description. Heavy ties, trends and serial dependence can cause",
      "this: use block maxima, or give `block`."
    ), criterion, freedom)
  }
}
