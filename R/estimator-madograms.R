# Least squares on a summary of each pair of sites: its madograms at the powers `lambda`, or its
# extremal coefficient, perhaps `weighted` by its precision.

#' @export
find_estimates.maxmix_by_madograms <- function(problem, start, ...) {
  lambda <- problem$estimator$lambda
  solve_by_pair(problem, start, function(z) c(pair_madograms(z, problem$pairs, lambda)), lambda)
}

#' @export
find_estimates.maxmix_by_extcoeff <- function(problem, start, ...) {
  pairs <- problem$pairs
  measure <- function(z) 1 / pair_means(1 / z, pairs, "least")
  if (problem$estimator$weighted) {
    errors <- pair_errors(problem$sites$values, NULL, function(values) {
      measure(refit_margins(values, problem$margins))
    })
    usable <- !is.na(errors) & errors > 1e-8
    if (!any(usable)) {
      abort("No pair of sites has a standard error to be weighted by.", "Use `weighted = FALSE`.")
    }
    problem$pairs$weight <- ifelse(usable, 1 / errors^2, 0)
  }
  solution <- solve_by_pair(problem, start, measure)
  solution$fields$pairs <- problem$pairs
  solution
}

solve_by_pair <- function(problem, start, measure, lambda = NULL) {
  powers <- max(length(lambda), 1L)
  check_target_count(powers * length(problem$pairs$first), problem$model)
  pairs <- lapply(problem$pairs, rep, each = powers)
  targets <- ls_targets(pair_vectors(problem$sites$coord, pairs), measure(estimator_scale(problem)),
                        lambda = lambda %||% NA, weight = pairs$weight)
  whitener <- if (powers > 1L) power_whitener(problem, measure, targets$value, powers)
  solve <- function(...) least_squares(..., whitener = whitener)
  squares_solution(problem, solve, start, targets, measure,
                   c(pair_keys(pairs, problem$sites), if (length(lambda)) targets["lambda"]))
}

check_target_count <- function(count, model) {
  check_memory(8 * (20 + 8 * length(model_values(model))) * count, "A fit to this many pairs",
               "Use `max.dist` or `neighbours`, and in time `max.lag`.")
}

# The inverse root of the covariance of a pair's madograms across lambda, averaged over the pairs.
power_whitener <- function(problem, measure, whole, powers) {
  values <- problem$sites$values
  covariance <- Reduce(`+`, leave_out(values, jackknife_groups(values, NULL, 20L), function(rest) {
    change <- measure(estimator_scale(problem, refit_margins(rest, problem$margins))) - whole
    tcrossprod(matrix(replace(change, !is.finite(change), 0), powers))
  }))
  if (!all(diag(covariance) > 0)) return(NULL)
  # The ridge keeps close values of lambda from magnifying the bias of the ranks.
  covariance <- covariance / mean(diag(covariance))
  t(backsolve(chol(covariance + diag(1e-3 * diag(covariance))), diag(powers)))
}

#' @export
own_outline.maxmix_by_madograms <- function(fit, outline) {
  c(outline, squares_outline(fit, if (identical(fit$lambda, 1)) "F-madograms" else
    paste("F^lambda-madograms at lambda =", toString(signif(fit$lambda, 3L)))))
}

#' @export
own_outline.maxmix_by_extcoeff <- function(fit, outline) {
  c(outline, squares_outline(fit, paste0("Smith's extremal coefficients",
                                         if (fit$weighted) ", weighted by their precision")))
}

# The F^lambda-madograms of each pair, with a row for each `lambda`.
pair_madograms <- function(z, pairs, lambda) {
  do.call(rbind, lapply(lambda, function(power) pair_means(exp(-power / z), pairs)))
}
