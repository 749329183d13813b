# An estimator gives `flambda_tables()`, the `criterion` at each share, its `notes`, and a function
# that makes one bootstrap `replicate`.
printed_estimator <- function(problem) {
  lambda.check <- problem$estimator$lambda.check
  lambda <- check_powers(problem$estimator[["lambda"]] %||% c(1, 3), 2L)
  lambda <- c(lambda, check_number(lambda.check, 0.01, 100))
  if (anyDuplicated(lambda)) {
    abort("`lambda.check` ({lambda.check}) is among `lambda`, where every `a` fits.",
          "Give another value.")
  }
  check_memory(40 * length(problem$estimator$shares) * length(problem$pairs$first),
               "Fitting every pair at every `a`", "Use `max.dist`, or fewer values of `a`.")
  profile <- printed_profile(problem$z, problem, lambda)
  best <- last_minimum(profile$criterion)
  a <- problem$estimator$shares[best]
  c(flambda_tables(a, profile$theta[[best]], problem$pairs$dist, lambda, profile$empirical),
    list(criterion = profile$criterion, replicate = printed_replicate(problem, lambda, best)))
}

printed_profile <- function(z, problem, lambda) {
  empirical <- pair_madograms(z, problem$pairs, lambda)
  seen <- !is.na(empirical[1L, ])
  profile <- engine(rs_flambda_printed, values = t(empirical[, seen, drop = FALSE]),
                    lambda = lambda, weights = problem$pairs$weight[seen],
                    a = problem$estimator$shares)
  # A resample can miss every row that two sites share.
  rows <- replace(cumsum(seen), !seen, NA)
  list(criterion = profile$criterion, empirical = empirical,
       theta = lapply(profile$theta, function(theta) theta[rows, , drop = FALSE]))
}

printed_replicate <- function(problem, lambda, best) {
  force(lambda)
  force(best)
  problem$z <- NULL
  values <- problem$sites$values
  blocks <- split(seq_len(nrow(values)), row_blocks(problem$block, nrow(values)))
  function(i) {
    z <- refit_margins(values[resample_rows(blocks), , drop = FALSE], problem$margins)
    profile <- printed_profile(z, problem, lambda)
    least <- last_minimum(profile$criterion)
    list(a = problem$estimator$shares[least],
         excess = profile$criterion[best] - profile$criterion[least],
         theta = profile$theta[[least]])
  }
}
