# What is known of each parameter. It is valid between `lower` and `upper`, less the `open` ends,
# and a fit looks for it within `search`, from `start`. `trials` are further starts, where the
# likelihood tends to have several maxima. A parameter in units of distance^`power` has these in
# multiples of a typical distance. `scale` is the optimiser's.
parameter_rule <- function(start, lower = 0, upper = Inf, open = c(TRUE, TRUE),
                           search = c(1e-5, 1e5), scale = "log", power = 0, trials = numeric()) {
  list(start = start, lower = lower, upper = upper, open = open, search = search, scale = scale,
       power = power, trials = trials)
}

share_rule <- function(start, open = c(FALSE, FALSE), search = c(0, 1)) {
  parameter_rule(start, upper = 1, open = open, search = search, scale = "linear")
}

signed_rule <- function(scale = "linear", ...) {
  parameter_rule(0, lower = -Inf, search = c(-Inf, Inf), scale = scale, ...)
}

parameter_rules <- local({
  exponent <- parameter_rule(1, upper = 2, open = c(TRUE, FALSE), search = c(0.01, 2))
  variance <- parameter_rule(0.25, search = c(1e-10, 1e10), power = 2)
  covariance <- signed_rule("covariance", power = 2)
  drift <- signed_rule(power = 1, trials = c(-0.31, 0.31))
  list(
    a = share_rule(0.5, search = c(1e-6, 1 - 1e-6)),
    alpha = share_rule(0.2),
    angle = signed_rule(trials = pi * c(0.25, 0.5, 0.75)),
    beta = share_rule(0.5),
    cov = variance, cov11 = variance, cov22 = variance, cov33 = variance,
    cov12 = covariance, cov13 = covariance, cov23 = covariance,
    delta = share_rule(0.5, open = c(TRUE, TRUE), search = c(1e-4, 1 - 1e-4)),
    dep = share_rule(0.6, open = c(TRUE, FALSE), search = c(0.01, 1)),
    DoF = parameter_rule(3, upper = 1e4, open = c(TRUE, FALSE), search = c(0.05, 200)),
    duration = parameter_rule(4.5, search = c(1, 1e5), trials = c(1.5, 2.5, 12)),
    nugget = share_rule(0.05, open = c(FALSE, TRUE), search = c(0, 0.999)),
    radius = parameter_rule(0.8, power = 1, trials = c(0.15, 0.3, 0.5, 1.5, 4)),
    range = parameter_rule(0.7, power = 1),
    range.t = parameter_rule(1),
    ratio = parameter_rule(0.7, upper = 1, open = c(TRUE, FALSE), search = c(1e-3, 1)),
    sigma2 = parameter_rule(2, search = c(1e-3, 1e3)),
    sill = parameter_rule(2, search = c(1e-3, 1e3)),
    smooth = exponent, smooth2 = exponent, smooth.t = exponent,
    tau1 = drift, tau2 = drift, tau3 = drift
  )
})

part_rule <- function(name, part) {
  if (name == "nugget" && part$family %in% c("brown_resnick", "smith")) {
    return(parameter_rule(0.05, open = c(FALSE, TRUE), search = c(0, 1e3), scale = "linear"))
  }
  if (name == "sigma2" && !is.null(part$sigma2Bound)) {
    return(parameter_rule(min(2, part$sigma2Bound / 2), search = c(1e-3, part$sigma2Bound)))
  }
  if (name != "smooth" || is.null(part$cor) || part$cor == "powexp") return(parameter_rules[[name]])
  if (part$cor != "bessel") {
    return(parameter_rule(0.5, upper = 1000, open = c(TRUE, FALSE), search = c(0.01, 100)))
  }
  least <- ((part$dimension %||% 1L) - 2) / 2
  parameter_rule(1.5, least, 1000, c(FALSE, FALSE), c(least, 100), "linear", trials = 8)
}

# The rules of all a model's parameters, by name.
model_rules <- function(model) {
  own <- function(part) lapply(names(part$values), part_rule, part)
  rules <- own(model)
  if (is_mixture(model) && !is.null(model$x)) rules <- c(rules, own(model$x), own(model$y))
  stats::setNames(rules, names(model_values(model)))
}

# A named list of values as a vector, each NA or within the domain that it has in `model`.
check_values <- function(values, model) {
  rules <- if (length(model$values)) model_rules(model)
  vapply(names(values), function(name) {
    value <- values[[name]]
    if (is.atomic(value) && length(value) == 1L && is.na(value)) return(NA_real_)
    rule <- rules[[name]] %||% part_rule(name, model)
    check_number(value, rule$lower, rule$upper, rule$open, arg = name, kind = "parameter")
  }, 0)
}

check_start <- function(start, model) {
  values <- model_values(model)
  if (!is.vector(start) || is.null(names(start))) {
    abort("`start` must be a named list, as in `list(range = 50)`, not {describe(start)}.")
  }
  unknown <- setdiff(names(start), names(values)[is.na(values)])
  if (length(unknown)) {
    abort("`start` names `{unknown[1]}`, which is not a parameter that is being estimated.",
          "{suggest(unknown[1], names(values)[is.na(values)])}", kind = "argument")
  }
  start <- check_values(as.list(start), model)
  start[!is.na(start)]
}

# The parameters as the optimiser reads them. `distance` is a typical distance between paired sites.
search_request <- function(model, distance, start = NULL) {
  values <- model_values(model)
  rules <- model_rules(model)
  given <- c(if (length(start)) check_start(start, model), model_values(model, "start"))
  lapply(names(values), function(name) {
    rule <- rules[[name]]
    unit <- distance^rule$power
    free <- is.na(values[[name]])
    chosen <- if (!free) values[[name]] else if (name %in% names(given)) given[[name]]
    variances <- if (rule$scale == "covariance") {
      match(c(sub("cov(.).", "cov\\1\\1", name), sub("cov.(.)", "cov\\1\\1", name)), names(values))
    }
    role <- if (is_mixture(model)) substring(name, nchar(name)) else "x"
    list(free = free, role = role, start = chosen %||% (rule$start * unit),
         bounds = rule$search * unit, scale = rule$scale, unit = unit, variances = variances,
         power = if (is.null(chosen)) rule$power else 0,
         trials = if (is.null(chosen)) rule$trials * unit else numeric(), chosen = !is.null(chosen))
  })
}
