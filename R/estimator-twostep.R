# Two steps: the surfaces from the days' exceedances, and then the dependence from the maxima.

# The penalty belongs to the first step.
unpenalised <- function(surfaces) {
  replace(surfaces, c("root", "roughness"), list(surfaces$root[0L, , drop = FALSE], numeric()))
}

# The value is the second step's. The gradient and the scores are each parameter's own step's.
#' @export
likelihood_at.maxmix_by_steps <- function(problem, values, rows = FALSE) {
  margins <- problem$margins
  first <- ask_independence(problem, exceedance_readings(margins$exceedances), values = values)
  score <- joint_score(problem, values, rows, unpenalised(surface_request(margins$surfaces)))
  margin <- seq_along(values) > length(model_values(problem$model))
  score$gradient[margin] <- first$gradient
  if (rows) score$scores[, margin] <- first$scores
  score
}

#' @export
find_estimates.maxmix_by_steps <- function(problem, start, ...) {
  solve_surfaces(problem, start, errors_of = twostep_errors, function(basis, parameters) {
    first <- ask_independence(problem, exceedance_readings(problem$margins$exceedances), basis)
    reply <- ask_joint(rs_joint_fit, problem, unpenalised(basis$request), parameters = parameters,
                       jointly = FALSE, coefficients = first$optimum$values,
                       widening = basis$widening, control = problem$control)
    if (first$optimum$status != "successful") reply$optimum$status <- first$optimum$status
    c(reply, list(first = first, fields = list(first.logLik = first$value)))
  })
}

# The two steps' estimating equations have a triangular derivative. Eliminating its corner leaves a
# block-diagonal H, and adds to the second step's scores `carry` times the `first` step's.
twostep_errors <- function(hessian, pairwise, units, held, first, basis) {
  margin <- colnames(basis$to)
  own <- setdiff(colnames(hessian), margin)
  dimnames(first$information) <- list(margin, margin)
  scores <- pairwise
  scores[, margin] <- first$scores
  carry <- -inverse_or_zero(first$information) %*% hessian[margin, own, drop = FALSE]
  carry[is.na(carry)] <- 0
  hessian[margin, own] <- hessian[own, margin] <- 0
  hessian[margin, margin] <- first$information
  errors <- likelihood_errors(hessian, scores, carried_scores(scores, carry), units, held, own)
  # CLIC's penalty is the covariance of the pairwise score with the estimates, whatever made them.
  c(errors, list(fields = list(carry = basis$to %*% carry,
                               clic.penalty = sum(pairwise * errors$moves, na.rm = TRUE))))
}

carried_scores <- function(scores, carry) {
  if (!length(carry)) return(scores)
  own <- colnames(carry)
  scores[, own] <- scores[, own] + scores[, rownames(carry), drop = FALSE] %*% carry
  scores
}

#' @export
own_outline.maxmix_by_steps <- function(fit, outline) {
  found <- fit$margins$exceedances
  own_outline.maxmix_by_likelihood(fit, append(outline, after = 3L, c(`First step` = sprintf(
    "%s %s above the %s quantile, in blocks of %s rows", with_commas(length(found$y)),
    if (found$run > 0L) "cluster peaks" else "values",
    paste(unique(range(found$threshold)), collapse = " to "), found$size
  ))))
}
