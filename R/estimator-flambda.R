# The share of a mixture from its F^lambda-madograms, with no families assumed. The estimator has
# its `method`, the `shares` to try, and `lambda`, `lambda.check`, `n.bins` and `B` as asked.
#' @export
find_estimates.maxmix_by_flambda <- function(problem, start, ...) {
  estimator <- problem$estimator
  shares <- estimator$shares
  problem$pairs <- observed_pairs(problem$z, problem$pairs)
  found <- (if (estimator$method == "pooled") pooled_estimator else printed_estimator)(problem)
  free <- length(shares) > 1L
  replicates <- if (estimator$B > 0L && problem$control$std.err) {
    run_replicates(estimator$B, found$replicate)$values
  }
  each <- function(name) sapply(replicates, `[[`, name, simplify = name != "theta")
  bootstrap <- if (length(replicates)) data.frame(a = each("a"), excess = each("excess"))
  # On a bound the replicates pile up, and their spread says nothing of the error.
  errors <- if (free && !is.null(bootstrap)) {
    list(moves = cbind(a = if (found$a %in% range(shares)) NA_real_ else stats::sd(bootstrap$a)),
         units = NULL)
  }
  fields <- c(found[c("lambda", "theta", "madogram")],
              list(criterion = data.frame(a = shares, criterion = found$criterion),
                   max.stability = found$max.stability, bootstrap = bootstrap,
                   curves = each("theta"), pairs = problem$pairs))
  doubt <- if (free) share_notes(c(fields, estimator["method"], list(values = c(a = found$a))))
  list(optimum = list(values = found$a, status = "successful", evaluations = length(shares)),
       errors = errors, notes = c(doubt, found$notes), fields = fields)
}

#' @export
profile_limits.maxmix_by_flambda <- function(fit, parm, level, ...) {
  if (fit$method == "printed" && is.null(fit$bootstrap)) {
    abort("The printed estimator has no interval without a bootstrap.",
          "Fit it again with `B = 199`, say.", kind = "method")
  }
  outer(rep(1, length(parm)), share_interval(fit, level))
}

# The pairs whose sites were ever observed together.
observed_pairs <- function(z, pairs) {
  if (!anyNA(z)) return(pairs)
  seen <- pair_sums(z, pairs)$count > 0
  if (!any(seen)) no_shared_rows()
  subset_pairs(pairs, seen)
}

# The fields `theta` and `madogram` of a fit. `empirical` has a value for each `lambda` at each
# `dist`, and `theta` a row for each `dist`.
flambda_tables <- function(a, theta, dist, lambda, empirical) {
  each <- rep(seq_along(dist), each = length(lambda))
  madogram <- data.frame(dist = dist[each], lambda = lambda, empirical = c(empirical))
  madogram$fitted <- engine(rs_mixture_madogram, a = a, lambda = madogram$lambda,
                            theta_x = theta[each, 1L], theta_y = theta[each, 2L])
  theta[, c(a == 0, a == 1)] <- NA
  list(a = a, lambda = lambda, madogram = madogram,
       theta = data.frame(dist = dist, theta.x = theta[, 1L], theta.y = theta[, 2L]))
}

# Of shares that fit equally well, the largest needs the least of Y.
last_minimum <- function(criterion) max(which(criterion == min(criterion)))

# The criterion between its grid points: `a`, its `excess` over the least, and that excess `at_a`.
criterion_curve <- function(shares, criterion, a) {
  curve <- stats::splinefun(shares, criterion, method = "fmm")
  fine <- sort(unique(c(seq(min(shares), max(shares), length.out = 501L), a)))
  least <- min(curve(fine))
  list(a = fine, excess = curve(fine) - least, at_a = curve(a) - least)
}

share_interval <- function(fit, level = 0.95) {
  a <- fit$values[["a"]]
  if (fit$method == "printed") {
    return(stats::quantile(fit$bootstrap$a, (1 + c(-1, 1) * level) / 2, names = FALSE, type = 6L))
  }
  curve <- criterion_curve(fit$criterion$a, fit$criterion$criterion, a)
  # The freedom of the end on each side counts the more, the less the criterion `climbs` on the way
  # there. The weight is that of the conditional likelihood ratio test for weak instruments.
  side <- 1L + (curve$a > a)
  ends <- c(curve$excess, Inf)[match(0:1, curve$a, length(curve$a) + 1L)]
  climbs <- pmax(ends[side] - curve$excess, 0)
  df <- 1 + (end_freedom(nrow(fit$theta))[side] - 1) / (1 + climbs / stats::qchisq(level, 1L))
  range(a, curve$a[curve$excess <= stats::qchisq(level, df)])
}

share_notes <- function(fit) {
  ends <- share_interval(fit)
  if (isTRUE(fit$max.stability$p.value > 0.05) && ends[1L] > 0) {
    paste("The data do not depart from max-stability, so they cannot determine `a`: a max-stable",
          "process is also a mixture with any `a` from 0.5 up, whose other part is completely",
          "dependent or independent.")
  } else if (isTRUE(diff(ends) > 0.5)) {
    sprintf(paste("The data cannot determine `a`: every value from %.2f to %.2f fits them.",
                  "More rows, or the families that `fitmaxmix()` assumes, would narrow this."),
            ends[1L], ends[2L])
  }
}

#' @export
own_outline.maxmix_by_flambda <- function(fit, outline) {
  outline[["Model"]] <- "max-mixture, with no families assumed"
  outline[["Estimator"]] <- sprintf(
    "F^lambda-madograms at lambda = %s, %s", toString(signif(fit$lambda, 3L)),
    if (fit$method == "pooled") sprintf("pooled in %d bins", nrow(fit$theta)) else "pair by pair"
  )
  test <- fit[["max.stability"]]
  c(outline, `Max-stability` = if (!is.null(test)) {
    sprintf("chi-squared = %.1f on %.3g df, p-value %s", test$statistic, test$parameter,
            format.pval(test$p.value, 2L, eps = 1e-4))
  }, Bootstrap = if (!is.null(fit$bootstrap)) paste(nrow(fit$bootstrap), "replicates"))
}

#' @export
fit_remarks.maxmix_by_flambda <- function(fit) {
  if (fit$method == "printed") "The printed estimator is biased. Prefer `method = \"pooled\"`."
}

# A fit's curves in bins of distance: each pair's `bin`, the bins' mean `dist`, and `versions` of
# `a` and `theta`. The first is the estimate, and the others are the bootstrap's, whose spread needs
# a `widening`.
binned_curves <- function(fit) {
  pairs <- fit$pairs
  pooled <- fit$method == "pooled"
  count <- if (pooled) fit$estimator$n.bins %||% default_bins(count_shared_rows(fit$data)) else 12L
  bin <- nested_bins(pairs$dist, count)
  version <- function(a, theta) {
    if (!pooled) theta <- cbind(bin_means(theta[, 1L], bin, pairs$weight),
                                bin_means(theta[, 2L], bin, pairs$weight))
    # A part that has no share has no coefficients, and any will do.
    list(a = a, theta = replace(theta, is.na(theta), 2))
  }
  curves <- fit[["curves"]]
  list(bin = bin, dist = bin_means(pairs$dist, bin, pairs$weight), widening = curve_widening(fit),
       versions = Map(version, c(fit$values[["a"]], fit$bootstrap$a[seq_along(curves)]),
                      c(list(as.matrix(fit$theta[c("theta.x", "theta.y")])), curves)))
}

# The bootstrap draws about curves that rest on their constraints, so its replicates spread too
# little. They are widened until those of `a` reach as far as its interval does.
curve_widening <- function(fit) {
  a <- fit$values[["a"]]
  spread <- sqrt(mean((fit$bootstrap$a - a)^2))
  if (fit$method != "pooled" || !isTRUE(spread > 0)) return(1)
  max(1, abs(share_interval(fit) - a) / (stats::qnorm(0.975) * spread))
}

# Where a pair's two values are equal, its law depends only on `a` and the parts' extremal
# coefficients. So logistic parts with those coefficients stand for any others.
diagonal_mixture <- function(a, theta.x, theta.y) {
  part <- function(theta) logistic(min(max(log2(theta), 1e-3), 1))
  maxmix(part(theta.x), part(theta.y), a)
}
