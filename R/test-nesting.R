# How one fit is a special case of another. A nesting is a list of constraints g = 0 on the larger
# fit's parameters, and the point `null` (all those parameters) at which it equals the smaller fit.
# A constraint has:
# * `label`, and whether it puts a parameter on its `bound`;
# * `value` and `slope`: g and its named gradient, at the larger fit's estimates;
# * `direction`: the named step from `null` that raises this g by one and leaves the others. `at`
#   changes values of `null` that have no effect there but decide what that step does.
constraint <- function(label, value, slope, direction = slope, at = NULL, bound = FALSE) {
  list(label = label, value = value, slope = slope, direction = direction, at = at, bound = bound)
}

not_nested <- function(..., envir = parent.frame()) {
  abort("The fits are not nested:", ..., "Compare them by `CLIC()`.", kind = "comparison",
        envir = envir)
}

share_on_bound <- function() {
  abort("The smaller model is the mixture at a = 0 or 1, where the other part's parameters vanish",
        "and no chi-squared law holds.", "Use `mixtest()` on the mixture, with `a0 = 0` or `1`.",
        kind = "comparison")
}

nesting <- function(small, large) {
  inner <- asked_model(small)
  outer <- asked_model(large)
  if (is_mixture(outer) && !is_mixture(inner)) {
    part <- outer[[if (is_max_stable(inner)) "x" else "y"]]
    if (is.na(outer$values) && part$family == inner$family) share_on_bound()
  }
  if (is_mixture(outer) != is_mixture(inner)) not_nested("only one is a mixture.")
  if (is_mixture(outer) && inner$values %in% 0:1 && is.na(outer$values)) share_on_bound()
  suffixes <- if (is_mixture(outer)) c(".x", ".y") else ""
  parts <- if (!is.null(outer)) {
    Map(part_nesting, model_parts(inner), model_parts(outer), suffixes,
        MoreArgs = list(small = small, large = large))
  }
  if (is_mixture(outer)) parts <- c(list(value_nesting(small$values["a"], small, large)), parts)
  if (has_surfaces(large)) parts <- c(parts, list(surface_nesting(small, large)))
  nested <- join_nestings(parts)
  if (!length(nested$constraints)) not_nested("they are the same model.")
  nested$null <- nested$null[names(large$values)]
  nested
}

join_nestings <- function(parts) {
  gather <- function(field) do.call(c, unname(lapply(parts, `[[`, field)))
  list(null = gather("null"), constraints = gather("constraints"))
}

# Parameters that mean the same in both fits, or that the smaller one implies: `null` has their
# values there.
value_nesting <- function(null, small, large) {
  free <- function(fit) names(null) %in% names(fit$fitted.values)
  clash <- !free(large) & (free(small) | null != large$values[names(null)])
  if (any(clash)) {
    not_nested("`{names(null)[clash][1]}` is fixed in the larger one, and not at that value in the",
               "smaller.")
  }
  rules <- parameter_table(large$specification)
  constraints <- lapply(names(null)[free(large) & !free(small)], function(name) {
    constraint(format_values(null[name]), large$values[[name]] - null[[name]],
               stats::setNames(1, name),
               bound = null[[name]] %in% c(rules[[name]]$lower, rules[[name]]$upper))
  })
  list(null = null, constraints = constraints)
}

# The values at which a parameter drops out of a model.
neutral_values <- c(nugget = 0, alpha = 0, DoF = 1)

part_nesting <- function(inner, outer, suffix, small, large) {
  as_outer <- inner
  if (inner$family == "schlather" && outer$family == "extremal_t") as_outer$family <- outer$family
  kind <- c("family", "cor", "overlap", "time", "inverted")
  if (!identical(unclass(as_outer)[kind], unclass(outer)[kind])) {
    not_nested("{model_label(inner)} is not a known special case of {model_label(outer)}.")
  }
  named <- function(x) stats::setNames(x, paste0(names(x), suffix, recycle0 = TRUE))
  own <- function(fit, part) replace(part$values, TRUE, fit$values[names(named(part$values))])
  values <- own(small, inner)
  added <- setdiff(names(outer$values), names(values))
  values <- c(values, neutral_values[intersect(added, names(neutral_values))])
  round <- if ("ratio" %in% added) {
    isotropy_nesting(outer, own(large, outer), named)
  } else if ("cov11" %in% added && "cov" %in% names(values)) {
    storm_nesting(inner, outer, values[["cov"]], own(large, outer), named)
  }
  if (length(round)) values <- values[names(values) != "cov"]
  # A nugget that is fixed at zero is as good as none.
  spare <- setdiff(names(values), names(outer$values))
  idle <- spare[which(inner$values[spare] == neutral_values[spare])]
  if (length(spare) > length(idle)) {
    not_nested("only the smaller one has `{setdiff(spare, idle)[1]}{suffix}`.")
  }
  plain <- value_nesting(named(values[!names(values) %in% idle]), small, large)
  if (length(round) && is.na(outer$values["angle"]) && "range" %in% names(values) &&
        !is.na(inner$values[["range"]])) {
    abort("Isotropy can be tested only where both fits estimate the range.", kind = "comparison")
  }
  list(null = c(plain$null, round$null), constraints = c(plain$constraints, round$constraints))
}

# At ratio = 1 the angle has no effect, but the model is smooth there in
# (u, v) = -log(ratio) (cos 2 angle, sin 2 angle), so isotropy is the regular hypothesis u = v = 0.
isotropy_nesting <- function(outer, estimates, named) {
  ratio <- estimates[["ratio"]]
  angle <- estimates[["angle"]]
  null <- named(c(angle = angle, ratio = 1))
  inwards <- named(c(ratio = -1))
  if (!is.na(outer$values[["ratio"]])) not_nested("the larger one has a fixed `ratio`.")
  if (!is.na(outer$values[["angle"]])) {
    return(list(null = null, constraints = list(
      constraint(format_values(named(c(ratio = 1))), 1 - ratio, inwards, bound = TRUE)
    )))
  }
  constraints <- lapply(c(0, pi / 4), function(axis) {
    turn <- 2 * (angle - axis)
    slope <- c(angle = 2 * log(ratio) * sin(turn), ratio = -cos(turn) / ratio)
    constraint("isotropy", -log(ratio) * cos(turn), named(slope), inwards, named(c(angle = axis)))
  })
  list(null = null, constraints = constraints)
}

# Smith's isotropic storms: equal variances, and no covariances.
storm_nesting <- function(inner, outer, variance, estimates, named) {
  entries <- covariance_names(outer$dimension)
  diagonal <- substr(entries, 4L, 4L) == substr(entries, 5L, 5L)
  null <- stats::setNames(variance * diagonal, entries)
  fixed <- !is.na(outer$values[entries])
  tied <- diagonal & is.na(inner$values[["cov"]])
  if (any(fixed & (tied | outer$values[entries] != null))) {
    not_nested("the larger one fixes its storms' covariance in another way.")
  }
  constraints <- lapply(which(!fixed & !(tied & entries == "cov11")), function(k) {
    step <- stats::setNames(1, entries[k])
    slope <- c(step, if (tied[k]) c(cov11 = -1))
    constraint("isotropy", sum(slope * (estimates - null[names(estimates)])[names(slope)]),
               named(slope), named(step))
  })
  list(null = named(null), constraints = constraints)
}

# A row for each constraint, and a column for each parameter that any of them involves.
constraint_jacobian <- function(constraints) {
  slopes <- lapply(constraints, `[[`, "slope")
  names <- unique(unlist(lapply(slopes, names)))
  jacobian <- matrix(0, length(slopes), length(names), dimnames = list(NULL, names))
  for (k in seq_along(slopes)) jacobian[k, names(slopes[[k]])] <- slopes[[k]]
  jacobian
}
