# What is known of each parameter. It is valid between `lower` and `upper`, less the `open` ends,
# and a fit looks for it within `search`, from `start`. `trials` are further starts, where the
# likelihood tends to have a few maxima. Where it has many (a `rugged` parameter is free), or where
# the best is on a plateau, more starts are scattered over each parameter's `span`; that of a
# covariance is one of correlations. A parameter in units of distance^`power` has all these in
# multiples of a typical distance. `scale` is the optimiser's. Code that treats some parameters
# apart knows them by their `meaning`, and by the `axes` along which they act.
parameter_rule <- function(start, lower = 0, upper = Inf, open = c(TRUE, TRUE),
                           search = c(1e-5, 1e5), scale = "log", power = 0, trials = numeric(),
                           span = NULL, rugged = FALSE, meaning = "dependence", axes = NULL) {
  list(start = start, lower = lower, upper = upper, open = open, search = search, scale = scale,
       power = power, trials = trials, span = span, rugged = rugged, meaning = meaning, axes = axes)
}

share_rule <- function(start, open = c(FALSE, FALSE), search = c(0, 1), span = c(0.1, 0.9), ...) {
  parameter_rule(start, upper = 1, open = open, search = search, scale = "linear", span = span, ...)
}

signed_rule <- function(scale = "linear", ...) {
  parameter_rule(0, lower = -Inf, search = c(-Inf, Inf), scale = scale, ...)
}

parameter_rules <- local({
  up_to <- function(start, upper, search, ...) {
    parameter_rule(start, upper = upper, open = c(TRUE, FALSE), search = search, ...)
  }
  variance <- function(...) {
    parameter_rule(0.25, search = c(1e-10, 1e10), power = 2, span = c(0.002, 2), ...)
  }
  storm <- function(i, j) {
    if (i == j) variance(meaning = "storm", axes = c(i, j)) else
      signed_rule("covariance", power = 2, span = c(-0.995, 0.995), rugged = TRUE,
                  meaning = "storm", axes = c(i, j))
  }
  drift <- function(i) {
    signed_rule(power = 1, span = c(-1, 1), rugged = TRUE, meaning = "drift", axes = i)
  }
  exponent <- function(...) up_to(1, 2, c(0.01, 2), span = c(0.5, 2), ...)
  list(
    a = share_rule(0.5, search = c(1e-6, 1 - 1e-6), meaning = "share"),
    alpha = share_rule(0.2),
    angle = signed_rule(span = c(0, pi), rugged = TRUE, meaning = "angle"),
    beta = share_rule(0.5, rugged = TRUE, meaning = "time"),
    cov = variance(), cov11 = storm(1L, 1L), cov22 = storm(2L, 2L), cov33 = storm(3L, 3L),
    cov12 = storm(1L, 2L), cov13 = storm(1L, 3L), cov23 = storm(2L, 3L),
    delta = share_rule(0.5, open = c(TRUE, TRUE), search = c(1e-4, 1 - 1e-4), meaning = "time"),
    dep = share_rule(0.6, open = c(TRUE, FALSE), search = c(0.01, 1)),
    DoF = up_to(3, 1e4, c(0.05, 200), span = c(1, 12)),
    duration = parameter_rule(4.5, search = c(1, 1e5), trials = c(1.5, 2.5, 12), meaning = "time"),
    nugget = share_rule(0.05, open = c(FALSE, TRUE), search = c(0, 0.999), span = c(0, 0.7)),
    radius = parameter_rule(0.8, power = 1, trials = c(0.15, 0.3, 0.5, 1.5, 4), span = c(0.1, 3)),
    range = parameter_rule(0.7, power = 1, span = c(0.03, 4)),
    range.t = parameter_rule(1, span = c(0.1, 5), meaning = "fading"),
    ratio = up_to(0.7, 1, c(1e-3, 1), span = c(0.008, 0.6), meaning = "ratio"),
    sigma2 = parameter_rule(2, search = c(1e-3, 1e3), span = c(1, 10)),
    sill = parameter_rule(2, search = c(1e-3, 1e3), span = c(1, 10)),
    smooth = exponent(), smooth2 = exponent(), smooth.t = exponent(meaning = "fading"),
    tau1 = drift(1L), tau2 = drift(2L), tau3 = drift(3L)
  )
})

parameter_meanings <- vapply(parameter_rules, `[[`, "", "meaning")

of_time <- c("time", "fading", "drift")

part_rule <- function(name, part) {
  if (name == "nugget" && part$family %in% c("brown_resnick", "smith")) {
    return(parameter_rule(0.05, open = c(FALSE, TRUE), search = c(0, 1e3), scale = "linear",
                          span = c(0, 1)))
  }
  if (name == "sigma2" && !is.null(part$sigma2Bound)) {
    return(parameter_rule(min(2, part$sigma2Bound / 2), search = c(1e-3, part$sigma2Bound)))
  }
  if (name == "beta" && part$time != "gneiting") {
    open <- c(part$time == "gneiting_log", TRUE)
    return(share_rule(0.5, open, 0:1 + c(1e-4, -1e-4) * open, meaning = "time"))
  }
  if (name != "smooth" || is.null(part$cor) || part$cor == "powexp") return(parameter_rules[[name]])
  if (part$cor != "bessel") {
    return(parameter_rule(0.5, upper = 1000, open = c(TRUE, FALSE), search = c(0.01, 100),
                          span = c(0.3, 5)))
  }
  least <- ((part$dimension %||% 1L) - 2) / 2
  parameter_rule(1.5, least, 1000, c(FALSE, FALSE), c(least, 100), "linear",
                 span = c(max(least, 0), 8), rugged = TRUE)
}

# The parameter table: each parameter's rule, with its `part` ("a", "x" or "y") and its `value` (NA
# if it is free). `coefficients` are the values of any that belong to the margins.
parameter_table <- function(model, coefficients = NULL) {
  rows <- function(component, part) {
    values <- component$values
    lapply(names(values), function(name) {
      c(part_rule(name, component), list(part = part, value = values[[name]]))
    })
  }
  table <- if (is_mixture(model)) c(rows(model, "a"), rows(model$x, "x"), rows(model$y, "y")) else
    rows(model, "x")
  c(stats::setNames(table, names(model_values(model))), lapply(coefficients, function(value) {
    c(signed_rule(meaning = "margin"), list(part = "margins", value = value))
  }))
}

parameter_column <- function(table, field) unlist(lapply(table, `[[`, field))

# Which of a model's parameters have one of these meanings.
means <- function(model, meanings) {
  own <- c(names(model$values), names(model[["x"]]$values), names(model[["y"]]$values))
  stats::setNames(parameter_meanings[own] %in% meanings, names(model_values(model)))
}

# The names of the parameters that are to be estimated, or of those among them with these meanings.
free_names <- function(model, meanings = parameter_meanings) {
  as.character(names(which(means(model, meanings) & is.na(model_values(model)))))
}

# The parameters of the part that has no share at these `values`.
idle_parameters <- function(table, values) {
  part <- parameter_column(table, "part")
  end <- match(values[names(which(part == "a"))], 0:1)
  as.character(names(which(part == c("x", "y")[end[1L]])))
}

# A `move` from `value` on a scale on which the parameter is unbounded, in the parameter's own units
# at `value`. An upper limit that is only numerical (as for `DoF`) does not count.
moved_parameter <- function(value, move, rule) {
  if (is.infinite(rule$lower)) return(value + move)
  above <- value - rule$lower
  if (rule$upper > 2) return(rule$lower + above * exp(move / above))
  width <- rule$upper - rule$lower
  share <- above / width
  rule$lower + width * stats::plogis(stats::qlogis(share) + move / (above * (1 - share)))
}

# A named list of values as a vector, each NA or within the domain that it has in `model`.
check_values <- function(values, model) {
  rules <- if (length(model$values)) parameter_table(model)
  vapply(names(values), function(name) {
    value <- values[[name]]
    if (is_unset(value)) return(NA_real_)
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

# The parameter table as the optimiser reads it. `distance` is a typical one between paired sites.
search_request <- function(model, distance, start = NULL) {
  table <- parameter_table(model)
  given <- c(if (length(start)) check_start(start, model), model_values(model, "start"))
  variance_at <- function(axis, part) {
    Position(function(row) row$part == part && identical(row$axes, c(axis, axis)), table)
  }
  request <- Map(function(row, name) {
    unit <- distance^row$power
    free <- is.na(row$value)
    chosen <- if (!free) row$value else if (name %in% names(given)) given[[name]]
    list(free = free, part = row$part, role = row$part, start = chosen %||% (row$start * unit),
         bounds = row$search * unit, scale = row$scale, unit = unit,
         variances = if (row$scale == "covariance") vapply(row$axes, variance_at, 0L, row$part),
         power = if (is.null(chosen)) row$power else 0,
         span = if (is.null(chosen) && length(row$span)) {
           row$span * if (row$scale == "covariance") 1 else unit
         },
         rugged = row$rugged && is.null(chosen),
         trials = if (is.null(chosen)) row$trials * unit else numeric(), chosen = !is.null(chosen))
  }, table, names(table))
  with_room_for_covariances(request)
}

# Raises the starts of a storm's open variances until they admit the covariances that are given.
with_room_for_covariances <- function(request) {
  for (row in Filter(function(row) row$scale == "covariance" && row$start != 0, request)) {
    for (side in 1:2) {
      own <- row$variances[side]
      other <- request[[row$variances[3L - side]]]
      if (request[[own]]$chosen) next
      needed <- 3 * if (other$chosen) row$start^2 / other$start else abs(row$start)
      request[[own]]$start <- max(request[[own]]$start, needed)
    }
  }
  request
}

# The inverse of `moved_parameter()`: the move that takes `value` to `target`.
parameter_move <- function(value, target, rule) {
  if (is.infinite(rule$lower)) return(target - value)
  above <- c(value, target) - rule$lower
  if (rule$upper > 2) return(above[1L] * log(above[2L] / above[1L]))
  share <- above / (rule$upper - rule$lower)
  above[1L] * (1 - share[1L]) * diff(stats::qlogis(share))
}
