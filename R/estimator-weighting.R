# Least squares weighted by the inverse covariance of its targets.

# Short runs of rows, none of which crosses a group of the jackknife. Blocks are too few to estimate
# a covariance from, and weights need not be exact.
weighting_runs <- function(problem) {
  values <- problem$sites$values
  labels <- paste(problem_groups(problem),
                  jackknife_groups(values, NULL, 2L * problem$control$groups))
  match(labels, unique(labels))
}

# A column for each run: how far it moves each target.
target_spread <- function(problem, targets, remeasure) {
  t(jackknife(problem$sites$values, weighting_runs(problem), function(values) {
    change <- remeasure(values) - targets$value
    replace(change, !is.finite(change), 0)
  }))
}

# With the plain weights W, the targets' covariance is taken as proportional to W^-1 + S S' / ridge,
# for their `spread` S. Its inverse is W - C'C, where C is `common`, given that `weighed` is W S.
#
# The runs can tell only the largest errors, so the ridge is the eigenvalue that is a tenth of the
# way down. Its floor keeps the weights from magnifying small biases, such as that of the ranks.
#
# A run with large terms also has a large spread, so the weights count it too little, which biases
# the madograms down. With the `shift`, each run counts as under the weights of the others alone.
common_errors <- function(spread, weighed) {
  spectrum <- eigen(crossprod(spread, weighed), symmetric = TRUE)
  sizes <- pmax(spectrum$values, 0)
  least <- 1e-3 * sum(sizes) / sum(rowSums(weighed != 0) > 0)
  ridge <- max(sizes[1L + length(sizes) %/% 10L], least)
  if (!isTRUE(ridge > 0)) return(NULL)
  leverage <- spectrum$vectors^2 %*% (sizes / (sizes + ridge))
  list(common = t(weighed %*% spectrum$vectors) / sqrt(sizes + ridge),
       shift = drop(spread %*% (leverage / (1 - leverage))) * sqrt(1 - 1 / ncol(spread)))
}

# The weights are fitted to the same noise as the estimates, which a sandwich that holds them fixed
# cannot see. So each group leaves the weights too, and the fit is made again without it.
reweighted_influence <- function(problem, solve, found, targets, remeasure) {
  values <- problem$sites$values
  runs <- weighting_runs(problem)
  estimates <- found$optimum$values[colnames(found$loadings)]
  open <- !names(estimates) %in% found$held$names
  model <- set_values(problem$model, estimates[!open])
  control <- replace(problem$control, "search", FALSE)
  moves <- jackknife(values, problem_groups(problem), function(rest) {
    value <- remeasure(rest)
    targets$value <- ifelse(is.finite(value), value, targets$value)
    kept <- targets$spread[, unique(runs[rowSums(!is.na(rest)) > 0L]), drop = FALSE]
    targets$spread <- (kept - rowMeans(kept)) * max(runs) / ncol(kept)
    solve(model, targets, estimates[open], control)$optimum$values[names(estimates)]
  })
  moves[, open] <- moves[, open, drop = FALSE] %*% found$information[open, open]
  moves
}
