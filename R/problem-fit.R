# The problem that a fit holds: its sites, its model and its parameters.

check_fit <- function(fit, arg = "fit") {
  if (inherits(fit, c("maxstab", "spatgev"))) {
    abort("`{arg}` was made by SpatialExtremes.",
          "Call that package's function with `SpatialExtremes::`, or fit again with maxmix.")
  }
  if (!inherits(fit, "maxmix_fit")) abort("`{arg}` must be a fit, not {describe(fit)}.")
  invisible(fit)
}

# The problem that a fit solved, with any changes that `change_problem()` takes.
fit_problem <- function(fit, ...) {
  change_problem(list(
    estimator = fit$estimator, sites = fit_sites(fit), model = asked_model(fit),
    margins = fit$margins, pairs = fit[["pairs"]], censoring = fit[["censoring"]],
    block = fit[["block"]], control = fit$control,
    series = if (!is.null(fit[["steps"]])) fit[c("rows", "steps", "max.lag")]
  ), ...)
}

# The model as it was asked for, or NULL if the estimator has none.
asked_model <- function(fit) if (has_process(fit)) fit$specification

fit_parameters <- function(fit) {
  parameter_table(asked_model(fit), fit$margins[["surfaces"]]$values)
}

has_process <- function(fit) !inherits(fit, c("maxmix_spatgev", "maxmix_flambda"))

need_process <- function(fit, arg = "fit") {
  if (!has_process(check_fit(fit, arg))) {
    abort("`{arg}` has no model of the dependence between sites.",
          "Use a fit from `fitmaxstab()`, `fitinvmaxstab()` or `fitmaxmix()`.", kind = "model")
  }
  fitted_process(fit)
}

site_numbers <- function(fit, sites, arg = "sites") {
  known <- site_names(fit$data)
  found <- match(sites, if (is.numeric(sites)) seq_along(known) else known)
  if (!length(found) || anyNA(found)) {
    abort("`{arg}` must name or number sites of the fit, which are {some_of(known)}.",
          if (anyNA(found)) "It has {some_of(sites[is.na(found)])}.")
  }
  found
}

# The fitted sites' coordinates as the user gave them, always with names.
given_coord <- function(fit) {
  coord <- fit$sites[["degrees"]] %||% fit$coord
  # `fitspatgev()` numbers sites that have no place.
  numbered <- inherits(fit, "maxmix_spatgev") && identical(c(coord), as.double(seq_along(coord)))
  if (is.null(coord) || numbered) return(matrix(0, ncol(fit$data), 0L))
  if (is.null(colnames(coord))) colnames(coord) <- c("x", "y", "z")[seq_len(ncol(coord))]
  coord
}

# The gauges' coordinates and covariates. Of two with one name the later counts, as in a formula.
gauge_table <- function(fit) {
  given <- fit[["marg.cov"]] %||% fit[["covariables"]]
  used <- surface_variables(fit, temporal = FALSE)
  derived <- c("site", if (!is.null(fit$sites[["projection"]])) colnames(fit$coord))
  columns <- c(as.data.frame(given_coord(fit)), fit$sites[["covariates"]],
               if (!is.null(given)) as.data.frame(match_sites(given, fit$data)),
               used[!names(used) %in% derived])
  table <- data.frame(row.names = seq_len(ncol(fit$data)))
  for (k in seq_along(columns)) table[[names(columns)[k]]] <- columns[[k]]
  table
}

# The `sitedata` that a fit was made from, perhaps with other values.
fit_sites <- function(fit, values = fit$data) {
  structure(c(list(values = values), fit$sites), class = "sitedata")
}

fitted_process <- function(fit) specified_model(fit$process, ncol(fit$coord))

# The model at other `values` of a fit's parameters, or NULL if they lie outside its domain.
valid_process <- function(fit, values) {
  own <- values[intersect(names(values), names(model_values(fit$process)))]
  tryCatch(
    specified_model(set_values(fit$process, check_values(as.list(own), fit$process)),
                    ncol(fit$coord)),
    maxmix_error_parameter = function(e) NULL
  )
}

chosen_parameters <- function(estimates, parm, arg = "parm") {
  known <- as.character(names(estimates))
  chosen <- if (is.numeric(parm)) known[parm] else parm %||% known
  if (!is.character(chosen) || !all(chosen %in% known)) {
    abort("`{arg}` must name or number estimated parameters.", "They are {some_of(known, 15L)}.")
  }
  chosen
}

can_simulate <- function(fit) {
  has_process(fit) && all(vapply(model_parts(fit$specification), has_storms, NA))
}

# The centre about which `coord` must be projected because it comes with `fit`, which was made from
# degrees; or NULL. `lonlat = FALSE`, or columns named as the fit's own kilometres, say otherwise.
inherited_projection <- function(fit, coord, lonlat = NULL) {
  if (!inherits(fit, "maxmix_fit") || isFALSE(lonlat) || is.null(coord)) return(NULL)
  axes <- if (is.list(coord)) names(coord) else colnames(coord)
  if (!in_kilometres(axes)) fit$sites[["projection"]]
}

in_kilometres <- function(names) all(c("x_km", "y_km") %in% names)

# Projects places about a fit's `centre`, and refuses those that cannot be degrees near its sites.
project_like_fit <- function(coord, centre, arg) {
  planar <- if (ncol(coord) > 1L && all(abs(coord[, 2L]) <= 90)) project(coord, centre)
  if (is.null(planar) || any(rowSums(planar[, 1:2, drop = FALSE]^2) > 6000^2)) {
    abort("`{arg}` is read in degrees, as the fit's sites were, but has latitudes beyond 90 or",
          "lies over 6,000 km from them.",
          "Give longitude and latitude, or name the columns x_km and y_km.")
  }
  planar
}
