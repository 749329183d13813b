# The log Frechet level at each lag `h` that is exceeded jointly with the chance `target`, when the
# first site has the chance `condition`; and its deviations, by the implicit function theorem.
partner_level <- function(fit, directions, process, h, condition, target) {
  at_lags <- function(process) model_at_lags(process, h, 0, list())
  log_joint <- function(log_z, at) {
    log_pair_term("survival", at, rep(frechet_level(condition), nrow(h)), exp(log_z))
  }
  fitted <- at_lags(process)
  # The joint chance lies between Frechet's bounds.
  ends <- log(frechet_level(c(target + (1 - condition), target))) + c(-0.01, 0.01)
  log_z <- rising_root(function(x) log(target) - log_joint(x, fitted), rep(ends[1L], nrow(h)),
                       rep(ends[2L], nrow(h)), 12L)
  slope <- (log_joint(log_z + 1e-4, fitted) - log_joint(log_z - 1e-4, fitted)) / 2e-4
  moved <- dependence_slopes(fit, directions, at_lags)(function(at) log_joint(log_z, at), nrow(h))
  list(log_z = log_z, deviations = -moved / slope)
}

# What `condmap()` draws: at each of `places`, the level (or, unless `in_units`, its return period)
# that is exceeded with this `chance`, given that the place `fixed` exceeds its level of the period
# that was `asked`.
conditional_levels <- function(fit, places, fixed, asked, chance, in_units, level) {
  h <- sweep(place_coord(fit, places), 2L, c(place_coord(fit, fixed)))
  directions <- error_directions(fit, margins = FALSE)
  partner <- partner_level(fit, directions, need_process(fit, "fitted"), h, asked$chance,
                           asked$chance * chance)
  if (!in_units) {
    return(interval(single_quantity(function(move) {
      -1 / (asked$per.year * expm1(-rows_per_block(fit) * exp(-partner$log_z - move)))
    }, partner$deviations, directions), level))
  }
  own <- -expm1(-exp(-partner$log_z))
  check_above_threshold(fit, own)
  interval(level_quantity(place_margins(fit, places, directions), own, partner$deviations), level)
}

map_grid <- function(fit, x, y, covariates, need_margins) {
  coord <- map_coord(check_fit(fit, "fitted"))
  if (ncol(coord) != 2L) abort("A map needs sites with two coordinates, not {ncol(coord)}.")
  if (need_margins && (has_site_margins(fit) || has_gauge_surfaces(fit))) {
    abort("The margins are of single gauges, so they cannot be mapped.",
          "Fit GEV surfaces with `loc.form`, `scale.form` and `shape.form`; or use",
          "`return_level()` at the gauges, or `condmap(param = \"period\")`.", kind = "margins")
  }
  layers <- map_layers(covariates)
  shape <- dim(Find(is.matrix, layers))
  x <- map_axis(x, coord[, 1L], shape[1L], "x")
  y <- map_axis(y, coord[, 2L], shape[2L], "y")
  check_memory(2000 * length(x) * length(y), "A map this fine", "Shorten `x` and `y`.")
  table <- stats::setNames(expand.grid(x, y, KEEP.OUT.ATTRS = FALSE), colnames(coord))
  for (name in names(layers)) {
    if (length(layers[[name]]) != 1L && !identical(dim(layers[[name]]), c(length(x), length(y)))) {
      abort("`covariates` must give `{name}` as one value, or as a {length(x)} by {length(y)}",
            "matrix.")
    }
    table[[name]] <- c(layers[[name]])
  }
  absent <- setdiff(names(surface_variables(fit, FALSE)),
                    names(with_projection(table[1L, ], fit$sites)))
  if (need_margins && length(absent)) {
    abort("The margins depend on {some_of(absent)}, which `covariates` lacks.",
          "Give a matrix or one value, as in `covariates = list({absent[1]} = ...)`.",
          kind = "covariate")
  }
  list(x = x, y = y, places = list(site = rep(NA_integer_, nrow(table)), table = table,
                                   masked = !stats::complete.cases(table), arg = "covariates"))
}

map_coord <- function(fit) {
  coord <- given_coord(fit)
  table <- gauge_table(fit)
  if (ncol(coord) || ncol(table) < 2L) coord else numeric_table(table[1:2], "covariables")
}

map_layers <- function(covariates) {
  if (length(dim(covariates)) == 3L) covariates <- asplit(covariates, 3L)
  named <- is.list(covariates) && !is.null(names(covariates)) && all(nzchar(names(covariates)))
  if (length(covariates) && !named) {
    abort("`covariates` must be a named list, or an array with names on its third dimension.")
  }
  covariates
}

map_axis <- function(axis, sites, size, arg) {
  axis <- axis %||% seq(min(sites), max(sites), length.out = size %||% 100L)
  if (!is.numeric(axis) || !length(axis) || !all(is.finite(axis)) || any(diff(axis) <= 0)) {
    abort("`{arg}` must be increasing numbers, not {describe(axis)}.")
  }
  axis
}

map_period <- function(fit, period, years, per.year, gave, arg) {
  read_period(fit, check_number(period, arg = arg), if (!is.null(years)) check_number(years),
              per.year, gave, arg)
}
