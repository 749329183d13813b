# Arguments of SpatialExtremes's fitters that steer optim(), nlm() or nlminb().

optim_methods <- c("Nelder-Mead", "BFGS", "CG", "L-BFGS-B", "SANN", "Brent", "nlm", "nlminb")

optim_settings <- c(
  "trace", "fnscale", "parscale", "ndeps", "abstol", "reltol", "alpha", "beta", "gamma", "REPORT",
  "warn.1d.NelderMead", "type", "lmm", "factr", "pgtol", "temp", "tmax", "eval.max", "abs.tol",
  "rel.tol", "x.tol", "xf.tol", "step.min", "step.max", "sing.tol", "scale.init", "diff.g"
)

# `control` without the entries that only those optimisers read. `sigma2Bound` goes on the model.
request_control <- function(asked) {
  control <- asked$control
  if (is.null(names(control))) return(control)
  names(control)[names(control) == "iter.max"] <- "maxit"
  control[!names(control) %in% c(optim_settings, "sigma2Bound")]
}

# The bound is kept with the model so that every refit respects it.
with_sigma2_bound <- function(model, control) {
  bound <- if (is.list(control)) control[["sigma2Bound"]]
  if (!is.null(bound)) check_number(bound, 0.01, 1e3, arg = "control$sigma2Bound")
  map_parts(model, function(part) {
    if (part$family == "geom_gauss") {
      part$sigma2Bound <- bound %||% part$sigma2Bound %||% if (isTRUE(part$from_string)) 50
    }
    part
  })
}

# The gradient vanishes at the estimates, so it is checked a little way off.
gradient_table <- function(fit) {
  problem <- fit_problem(fit)
  score <- function(values) likelihood_at(problem, values)
  free <- names(fit$fitted.values)
  values <- replace(fit$values, free, 0.999 * fit$fitted.values)
  differences <- vapply(free, function(name) {
    step <- 1e-5 * abs(values[[name]])
    at <- function(side) score(replace(values, name, values[[name]] + side * step))$value
    if (step > 0) (at(1) - at(-1)) / (2 * step) else NA_real_
  }, 0)
  cbind(at = values[free], analytical = score(values)$gradient[match(free, names(values))],
        numerical = differences)
}
