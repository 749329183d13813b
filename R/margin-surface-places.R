# GEV surfaces at new places and times.

# A matrix of the surfaces' loc, scale and shape for maxima, at the fitted sites or at the rows of
# `newdata`, under the parameters `values`. Temporal terms count only if `newdata` has covariates of
# time. Margins that belong to single sites need a column `site`. A missing covariate gives NA.
gev_parameters <- function(fit, newdata = NULL, values = fit$values) {
  if (!is.null(newdata)) newdata <- as.data.frame(covariate_table(newdata, "newdata"))
  surfaces <- fit$margins$surfaces
  values <- stats::setNames(values, names(fit$values))
  design <- if (is.null(newdata)) surfaces$site else
    surface_design_at(surfaces, surface_places(fit, newdata))
  parameters <- linear_predictors(design, surfaces, values)
  parameters[, surfaces$logged] <- exp(parameters[, surfaces$logged])
  dimnames(parameters) <- list(if (is.null(newdata)) colnames(fit$data), gev_names)
  negative <- which(parameters[, "scale"] <= 0)
  if (length(negative)) {
    warn("The fitted scale is not positive at {length(negative)} place{?s}, so it is NA there.",
         "Fit with `link = c(scale = \"log\")`, or stay nearer the data.", kind = "margins")
    parameters[negative, "scale"] <- NA
  }
  parameters
}

surface_design_at <- function(surfaces, newdata) {
  recipes <- surfaces$recipes
  variables <- function(some) unlist(lapply(some, function(recipe) names(recipe$table)))
  timed <- any(variables(recipes[-(1:3)]) %in% names(newdata))
  if (!timed) recipes <- recipes[1:3]
  design <- do.call(cbind, lapply(recipes, design_at, newdata))
  colnames(design) <- unlist(lapply(recipes, `[[`, "coefficients"))
  design
}

surface_places <- function(fit, table) {
  table <- with_longitudes_like(table, surface_variables(fit, FALSE), fit$sites[["degrees"]])
  if (has_own_kilometres(fit)) table else with_projection(table, fit$sites)
}

# Whether the surfaces follow an `x_km` or `y_km` that came with the gauges. Those are covariates in
# a system of their own, which the fit's projection cannot supply.
has_own_kilometres <- function(fit) {
  used <- surface_variables(fit, FALSE)
  any(vapply(intersect(colnames(fit$coord), names(used)), function(axis) {
    !is.null(fit$sites[["projection"]]) && max(abs(used[[axis]] - fit$coord[, axis])) > 1e-3
  }, NA))
}

# Places that are given in degrees get the fit's planar coordinates too.
with_projection <- function(newdata, sites) {
  degrees <- colnames(sites$degrees)
  if (length(degrees) && all(degrees %in% names(newdata))) {
    planar <- as.data.frame(project(numeric_table(newdata[degrees], "newdata"), sites$projection))
    absent <- setdiff(names(planar), names(newdata))
    newdata[absent] <- planar[absent]
  }
  newdata
}

surface_variables <- function(fit, temporal) {
  recipes <- Filter(function(recipe) recipe$temporal == temporal, fit$margins[["surfaces"]]$recipes)
  columns <- do.call(c, unname(lapply(recipes, function(recipe) as.list(recipe$table))))
  columns[!duplicated(names(columns))]
}

# Whether surfaces have a term for each gauge, and so exist nowhere else.
has_gauge_surfaces <- function(fit) {
  "site" %in% setdiff(names(surface_variables(fit, FALSE)), names(gauge_table(fit)))
}

# Terms in time that a question leaves out count as zero, which may be far from any fitted row.
check_time_origin <- function(fit, table) {
  variables <- names(surface_variables(fit, TRUE))
  if (!has_trend(fit) || any(variables %in% names(table))) return(invisible())
  unused <- setdiff(names(table), c(names(gauge_table(fit)), colnames(fit$coord), "site"))
  if (length(unused)) {
    return(warn("The margins change with {some_of(variables)}, which is not given and counts as",
                "zero. {some_of(unused)} plays no part.",
                "Give {some_of(variables)} with the places.", kind = "covariate"))
  }
  ends <- apply(fit$margins$surfaces$time, 2L, range)
  if (any(pmax(ends[1L, ], -ends[2L, ]) > 0.1 * (ends[2L, ] - ends[1L, ]))) {
    warn("The margins change with {some_of(variables)}, which is not given, so those terms count",
         "as zero, far from the data. Give it with the places, or centre it.", kind = "covariate")
  }
}

#' @export
margins_at.maxmix_surfaces <- function(fit, places, directions) {
  open <- !(places$masked %||% logical(length(places$site)))
  table <- places$table[open, , drop = FALSE]
  if (has_gauge_surfaces(fit)) {
    if (anyNA(places$site[open])) not_gauges(places)
    table$site <- make.unique(site_names(fit$data))[places$site[open]]
  }
  check_time_origin(fit, table)
  estimates <- blank_margins(places)
  estimates[open, gev_names] <- gev_parameters(fit, table)
  surfaces <- fit$margins$surfaces
  design <- surface_design_at(surfaces, surface_places(fit, table))
  moves <- matrix(0, ncol(design), ncol(directions$moves), dimnames = list(colnames(design), NULL))
  estimated <- intersect(rownames(moves), rownames(directions$moves))
  moves[estimated, ] <- directions$moves[estimated, ]
  # The surfaces are linear in their coefficients, before the link.
  changes <- array(0, c(dim(estimates), ncol(moves)))
  for (k in 1:3) {
    own <- surfaces$acts_on[colnames(design)] == k
    changes[open, k, ] <- design[, own, drop = FALSE] %*% moves[own, , drop = FALSE]
  }
  if (surfaces$logged[1L]) changes[, 1L, ] <- changes[, 1L, ] * estimates[, "loc"]
  if (!surfaces$logged[2L]) changes[, 2L, ] <- changes[, 2L, ] / estimates[, "scale"]
  list(estimates = estimates, changes = changes)
}
