#' Fields of a fit that SpatialExtremes scripts read
#'
#' A fit stores plain data only. `$` adds the other fields of a SpatialExtremes fit, and builds each
#' when it is asked for. `[[` gives the stored fields alone (see [maxmix_fit]).
#'
#' | Field | Content |
#' |---|---|
#' | `fitted` | the estimates |
#' | `par`, `param` | all the parameters, with an isotropic Smith model's `cov` written out |
#' | `deviance`, `opt.value` | \eqn{-2\ell} and \eqn{-\ell} |
#' | `var.score`, `corr` | \eqn{J} in \eqn{H^{-1} J H^{-1}}; the correlation of the estimates |
#' | `model`, `cov.mod` | the names of the family and of its correlation function |
#' | `iso`, `weighted`, `fit.marge` | how the fit was made |
#' | `ext.coeff` | \eqn{\theta(h)}, of distances; of lag vectors if the model is anisotropic |
#' | `cov.fun` | \eqn{\rho(h)}, for a family with a correlation function |
#' | `conc.prob` | the concurrence probability of a max-stable model, by quadrature |
#' | `nllh`, `lik.fun` | \eqn{-\ell} of the free parameters; fixed ones may be changed by name |
#'
#' A field that has no meaning for a fit is `NULL`. [fitted()], [deviance()] and [AIC()] work
#' through these fields. AIC's penalty is far too small for a pairwise likelihood, so prefer
#' [CLIC()].
#'
#' @param x A fit.
#' @param name The field.
#' @return The field's value.
#' @seealso [spatialextremes]
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = "powexp", nugget = 0, margins = "empirical")
#' fit$par
#' fit$ext.coeff(c(10, 50))
#' fit$nllh(fit$fitted) - fit$nllh(fit$fitted, nugget = 0.1)
#' @name fit_fields
#' @export
`$.maxmix_fit` <- function(x, name) {
  stored <- .subset2(check_format(x), name)
  # The parameters as the engine takes them are `fit[["param"]]`.
  if (name == "param") return(derived_fields$par(x))
  if (!is.null(stored)) return(stored)
  build <- derived_fields[[name]]
  if (is.null(build)) .subset2(x, name, exact = FALSE) else build(x)
}

#' @importFrom utils .DollarNames
#' @rawNamespace S3method(.DollarNames, maxmix_fit, field_names)
field_names <- function(x, pattern = "") {
  grep(pattern, union(names(x), names(derived_fields)), value = TRUE)
}

# A field that exists only where the fit stores the one that it `needs`.
field_from <- function(needs, build) function(fit) if (!is.null(fit[[needs]])) build(fit)

process_field <- function(build) function(fit) if (has_process(fit)) build(fit)

derived_fields <- list2env(list(
  fitted = function(fit) fit[["fitted.values"]],
  par = function(fit) written_out_storm(fit[["param"]], NCOL(fit[["coord"]])),
  deviance = field_from("logLik", function(fit) -2 * fit$logLik),
  opt.value = field_from("logLik", function(fit) -fit$logLik),
  var.score = field_from("influence", function(fit) crossprod(fit$influence)),
  corr = field_from("var.cov", function(fit) fit$var.cov / tcrossprod(fit$std.err)),
  model = process_field(function(fit) family_name(fit$process, fit$est)),
  cov.mod = process_field(function(fit) correlation_name(fit$process)),
  iso = process_field(function(fit) !is_directional(fit$process)),
  weighted = field_from("pairs", function(fit) {
    any(fit$pairs$weight != 1) || length(fit$pairs$first) < choose(ncol(fit$data), 2)
  }),
  fit.marge = function(fit) has_surfaces(fit),
  ext.coeff = process_field(function(fit) extremal_coefficient(fit$process)),
  cov.fun = process_field(function(fit) correlation_function(fit$process)),
  conc.prob = process_field(function(fit) concurrence_function(fit$process)),
  nllh = field_from("logLik", function(fit) negative_likelihood(fit)),
  lik.fun = field_from("logLik", function(fit) negative_likelihood(fit))
))

written_out_storm <- function(values, dimension) {
  at <- match("cov", names(values))
  if (is.na(at)) return(values)
  entries <- diag(values[[at]], dimension)[lower.tri(diag(dimension), diag = TRUE)]
  append(values[-at], stats::setNames(entries, covariance_names(dimension)), at - 1L)
}

family_name <- function(model, estimator) {
  if (!is_max_stable(model)) return(model_label(model))
  if ("alpha" %in% names(model$values) && estimator == "Least Squares") return("iSchlather")
  switch(model$family, geom_gauss = "Geometric", extremal_t = "Extremal-t",
         family_labels[[model$family]])
}

correlation_name <- function(model) {
  model[["cor"]] %||% switch(model$family, smith = "Gaussian", brown_resnick = "brown")
}

# A model that differs by direction reads a plain vector as one lag vector.
as_lags <- function(h, model) if (is_directional(model) && is.null(dim(h))) rbind(h) else h

extremal_coefficient <- function(model) {
  force(model)
  function(h) {
    theta <- dependence(model, if (is_directional(model)) as_lags(h, model) else c(h))$theta
    if (is_directional(model)) theta else replace(h, TRUE, theta)
  }
}

# The engine knows a correlation through the Schlather model, whose chi is 1 - sqrt((1 - rho) / 2).
correlation_function <- function(model) {
  if (is.null(model[["cor"]])) return(NULL)
  own <- intersect(c("nugget", "range", "smooth", "smooth2", "angle", "ratio"), names(model$values))
  carrier <- do.call(schlather, c(as.list(model$values[own]), cor = model$cor))
  carrier$dimension <- model$dimension
  theta <- extremal_coefficient(carrier)
  function(dist) 1 - 2 * (theta(dist) - 1)^2
}

concurrence_function <- function(model) {
  if (!is_max_stable(model)) return(NULL)
  function(h) kendall_tau(model, model_at_lags(model, as_lags(h, model), 0, list())$h)
}

# All of a fit's parameters, with the free ones at `p` and any others as named in `dots`.
parameters_at <- function(fit, p, dots = list()) {
  free <- names(fit$fitted.values)
  if (!is.numeric(p) || length(p) != length(free) || anyNA(p)) {
    abort("`p` must hold a number for each of {some_of(free, 15L)}; it is {describe(p)}.")
  }
  values <- replace(fit[["param"]], if (setequal(names(p), free)) names(p) else free, p)
  dots <- check_dots(dots, setdiff(names(values), free))
  replace(values, names(dots), vapply(names(dots), function(name) {
    check_number(dots[[name]], arg = name)
  }, 0))
}

# Optimisers step outside a model's domain, and are told so by an infinite value.
negative_likelihood <- function(fit) {
  score <- score_function(fit)
  own <- names(model_values(fit$specification))
  function(p, ...) {
    values <- parameters_at(fit, p, list(...))
    if (length(own) && is.null(valid_process(fit, values))) return(Inf)
    -score(values)$value
  }
}

# The log-likelihood of a fit's data as a function of all its parameters: `value` and `gradient`.
score_function <- function(fit) {
  problem <- fit_problem(fit)
  function(values) pairwise_score(problem, values)
}
