# The log Frechet level at each lag `h` that is exceeded jointly with the chance `target`, when the
# first site has the chance `condition`; and its deviations, by the implicit function theorem.
partner_level <- function(fit, directions, process, h, condition, target) {
  log_joint <- function(log_z, process) {
    pair_term("survival", frechet_level(condition), exp(log_z), h, process, log = TRUE)
  }
  # The joint chance lies between Frechet's bounds.
  ends <- log(frechet_level(c(target + (1 - condition), target)))
  log_z <- rep(mean(ends), nrow(h))
  for (step in diff(ends) / 2^(2:13)) {
    log_z <- log_z + ifelse(log_joint(log_z, process) > log(target), step, -step)
  }
  # The root now lies within one step, across which the curve is as good as straight.
  below <- log_joint(log_z - step, process)
  slope <- (log_joint(log_z + step, process) - below) / (2 * step)
  log_z <- log_z - step + (log(target) - below) / slope
  moved <- dependence_deviations(fit, directions, function(other) log_joint(log_z, other), nrow(h))
  list(log_z = log_z, deviations = -moved / slope)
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
