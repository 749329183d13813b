# What tests and profiles share: a likelihood maximised with some parameters held, and the matrices
# that say how far a pairwise likelihood overstates the evidence about them.

check_likelihood_fit <- function(fit, arg) {
  if (!inherits(fit, "maxmix_pairwise")) {
    abort("`{arg}` must be a pairwise likelihood fit, not",
          "{if (inherits(fit, 'maxmix_fit')) paste('one by', fit$est) else describe(fit)}.",
          "Use `fitmaxmix()`, `fitmaxstab()` or `fitinvmaxstab()`; `bootstrap_fit()` gives",
          "intervals for any fit.")
  }
}

# The maximum of `problem` with the parameters in `held` fixed, without errors. It is climbed to
# from the named values `from` if there are any, and sought everywhere if `search`.
restricted_fit <- function(problem, held, from = NULL, search = is.null(from)) {
  problem <- hold_values(problem, held)
  solve <- function(start) {
    problem$control[c("search", "std.err")] <- list(is.null(start), FALSE)
    solve_problem(problem, start)
  }
  # The values in `from` need not be feasible beside those in `held`.
  warm <- if (!is.null(from)) {
    tryCatch(solve(from[!names(from) %in% names(held)]), maxmix_error_numerical = function(e) NULL)
  }
  if (is.null(warm)) return(solve(NULL))
  if (!search) return(warm)
  cold <- solve(NULL)
  if (cold$logLik > warm$logLik) cold else warm
}

# A fit that stays at `values`, for its H and J there.
fit_at <- function(problem, values) {
  problem$control[c("search", "std.err", "maxit")] <- list(FALSE, TRUE, 0L)
  solve_problem(problem, values)
}

# The Jacobian of "these parameters have given values".
unit_rows <- function(names) {
  matrix(diag(length(names)), length(names), dimnames = list(names, names))
}

# For the functions of the parameters that have this `jacobian` (a named column for each parameter
# that they involve): their block of the inverse of H (`naive`) and of the sandwich (`robust`), and
# the eigenvalues of the one's inverse times the other (`inflation`). NULL where H is singular.
tested_variances <- function(fit, jacobian) {
  tested <- colnames(jacobian)
  held <- setdiff(colnames(fit$hessian)[!open_parameters(fit)], tested)
  errors <- sandwich_errors(fit$hessian, fit$influence, NULL, held)
  project <- function(x) jacobian %*% x[tested, tested, drop = FALSE] %*% t(jacobian)
  naive <- project(errors$inverse)
  robust <- project(covariance_of(errors$moves))
  if (!all(is.finite(naive), is.finite(robust))) return(NULL)
  scale <- tcrossprod(sqrt(diag(naive)))
  inflation <- Re(eigen(solve(naive / scale, robust / scale), only.values = TRUE)$values)
  if (min(inflation) <= 1e-10 * max(inflation)) return(NULL)
  list(naive = naive, robust = robust, inflation = inflation)
}

# The field with the log-likelihood whose maximum gave these parameters: two steps have one each.
loglik_field <- function(fit, names) {
  marginal <- names %in% names(fit$margins[["surfaces"]]$values)
  if (is.null(fit[["first.logLik"]]) || !any(marginal)) return("logLik")
  if (!all(marginal)) {
    abort("A two-step fit has one likelihood for its margins and another for its dependence, so",
          "no ratio covers both.", "Take them one at a time, or use the Wald test.",
          kind = "comparison")
  }
  "first.logLik"
}

peak_loglik <- function(fit, names) fit[[loglik_field(fit, names)]]

# Twice the log-likelihood that `fit` gains over a restriction of the parameters in `names`, which
# has `loglik`.
likelihood_ratio <- function(fit, loglik, names) {
  gain <- peak_loglik(fit, names) - loglik
  if (gain < -negligible_gain(fit)) {
    warn("A restricted model has a log-likelihood {signif(-gain, 3)} above the full fit's, which",
         "is therefore not at its maximum. Fit it again from another `start`.", kind = "fit")
  }
  2 * max(gain, 0)
}

# A gain in log-likelihood that no test would notice. Tests divide it by about the number of times
# that a value is counted, so this is worth about 0.2 on the chi-squared scale, whatever the size.
negligible_gain <- function(fit) 0.1 * site_weight(fit)

# The degrees of freedom of the scale of a likelihood ratio. Rows are taken to be many.
ratio_df <- function(fit) if (is.null(fit[["block"]])) Inf else error_df(fit$uncertainty)
