#' Fields of a fit that SpatialExtremes scripts read
#'
#' A fit stores plain data only. The other fields of a SpatialExtremes fit are built when they are
#' asked for. `$`, `[[`, `[`, [names()] and [as.list()] see them all (see [maxmix_fit]).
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
#' @param name,... The field.
#' @param exact Whether it must be named in full.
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
  if (!is.null(stored) && name != "param") return(stored)
  build <- derived_fields[[name]]
  if (is.null(build)) .subset2(x, name, exact = FALSE) else build(x)
}

#' @rdname fit_fields
#' @export
`[[.maxmix_fit` <- function(x, ..., exact = TRUE) {
  i <- ..1
  if (length(i) > 1L) return(x[[i[1L]]][[i[-1L]]])
  if (!is.character(i)) i <- names(x)[[i]]
  if (exact && is.null(derived_fields[[i]])) .subset2(check_format(x), i) else `$.maxmix_fit`(x, i)
}

#' @export
`[.maxmix_fit` <- function(x, i, ...) {
  if (missing(i)) return(x)
  sapply(if (is.character(i)) i else names(x)[i], function(name) x[[name]], simplify = FALSE)
}

#' @export
names.maxmix_fit <- function(x) {
  stored <- attr(x, "names")
  others <- setdiff(sort(names(derived_fields), method = "radix"), stored)
  c(stored, Filter(function(name) {
    if (name %in% c("nllh", "lik.fun")) "logLik" %in% stored else !is.null(x[[name]])
  }, others))
}

#' @export
length.maxmix_fit <- function(x) length(names(x))

#' @export
as.list.maxmix_fit <- function(x, ...) x[names(x)]

# A field that exists only where the fit stores the one that it `needs`.
field_from <- function(needs, build) function(fit) if (!is.null(fit[[needs]])) build(fit)

process_field <- function(build) function(fit) if (has_process(fit)) build(fit)

# Version 0.1.0 gave these stand-ins for the model of a fit that has none.
model_stand_in <- function(field) {
  function(fit) {
    if (inherits(fit, "maxmix_spatgev")) {
      if (field == "process") logistic(dep = 1) else new_model("independence", list())
    } else if (field != "process") {
      list(family = "share", values = fit$estimator$values)
    }
  }
}

added_field <- function(name) {
  force(name)
  function(fit) if (fit$format_version < 2L) format_2_fields[[name]](fit)
}

derived_fields <- list2env(c(sapply(c("values", "control", "estimator", "uncertainty", "request"),
                                    added_field), list(
  process = model_stand_in("process"), specification = model_stand_in("specification"),
  fitted = function(fit) fit[["fitted.values"]],
  param = function(fit) written_out_storm(.subset2(fit, "param"), NCOL(fit[["coord"]])),
  par = function(fit) fit$param,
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
)))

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
  values <- replace(fit$values, if (setequal(names(p), free)) names(p) else free, p)
  dots <- check_dots(dots, setdiff(names(values), free))
  replace(values, names(dots), vapply(names(dots), function(name) {
    check_number(dots[[name]], arg = name)
  }, 0))
}

# Optimisers step outside a model's domain, and are told so by an infinite value.
negative_likelihood <- function(fit) {
  problem <- fit_problem(fit)
  function(p, ...) {
    values <- parameters_at(fit, p, list(...))
    if (has_process(fit) && is.null(valid_process(fit, values))) return(Inf)
    -likelihood_at(problem, values)$value
  }
}
