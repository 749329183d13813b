# Likelihoods with GEV surfaces: jointly with the dependence, or with independent sites.

ask_joint <- function(entry, problem, surfaces, values = NULL, ...) {
  ask_likelihood(entry, problem, values, data = problem$sites$values, surfaces = surfaces,
                 levels = problem$margins[["levels"]], block_size = problem$margins$block.size, ...)
}

joint_score <- function(problem, values, rows, surfaces) {
  own <- seq_along(values) <= length(model_values(problem$model))
  ask_joint(rs_joint_score, problem, surfaces, values[own], coefficients = as.double(values[!own]),
            rows = rows)
}

#' @export
likelihood_at.maxmix_by_joint <- function(problem, values, rows = FALSE) {
  joint_score(problem, values, rows, surface_request(problem$margins$surfaces))
}

#' @export
find_estimates.maxmix_by_joint <- function(problem, start, ...) {
  solve_surfaces(problem, start, function(basis, parameters) {
    ask_joint(rs_joint_fit, problem, basis$request, parameters = parameters, jointly = TRUE,
              coefficients = basis$coefficients, widening = basis$widening,
              control = problem$control)
  })
}

# The likelihood that takes `readings` as independent: maximised from the start of a `basis`, or
# else at the coefficients among `values`.
ask_independence <- function(problem, readings, basis = NULL, values = NULL) {
  surfaces <- problem$margins$surfaces
  engine(rs_independence, readings = readings, sites = ncol(problem$sites$values),
         surfaces = basis$request %||% surface_request(surfaces), search = !is.null(basis),
         coefficients = basis$coefficients %||% as.double(utils::tail(values,
                                                                      length(surfaces$values))),
         widening = basis$widening, control = problem$control)
}

site_readings <- function(values) {
  seen <- which(!is.na(values))
  list(row = row(values)[seen], site = col(values)[seen], y = values[seen],
       density = rep(1, length(seen)), exposure = rep(1, length(seen)))
}

#' @export
likelihood_at.maxmix_by_sites <- function(problem, values, rows = FALSE) {
  ask_independence(problem, site_readings(problem$sites$values), values = values)
}

#' @export
find_estimates.maxmix_by_sites <- function(problem, start, ...) {
  solve_surfaces(problem, start, function(basis, parameters) {
    reply <- ask_independence(problem, site_readings(problem$sites$values), basis)
    list(optimum = reply$optimum, godambe = reply, ends = NA)
  })
}

#' @export
own_outline.maxmix_by_sites <- function(fit, outline) {
  own_outline.maxmix_by_likelihood(fit, replace(outline, "Model", "independent sites"))
}

# `search(basis, parameters)` gives the engine's reply, in the working coefficients of the `basis`.
# `errors_of()` replaces the plain sandwich; see `twostep_errors()`.
solve_surfaces <- function(problem, start, search, errors_of = NULL) {
  given <- problem_values(problem)
  surfaces <- problem$margins$surfaces
  if (length(start)) {
    if (!is.vector(start) || is.null(names(start))) check_start(start, problem$model)
    check_dots(as.list(start), names(which(is.na(given))))
  }
  start <- split_coefficients(start, surfaces)
  coefficients <- check_coefficients(start$own)
  basis <- starting_basis(problem, coefficients[!is.na(coefficients)])
  parameters <- problem_search(problem, start$others)
  reply <- search(basis, parameters)
  own <- names(parameters)
  working <- stats::setNames(reply$optimum$values, c(own, colnames(basis$to)))
  values <- replace(given, names(working), working)
  values[rownames(basis$to)] <- basis$to %*% working[colnames(basis$to)]
  reply$optimum$values <- values
  held <- if (length(own)) held_parameters(values[own], parameters)
  solution <- likelihood_solution(problem, reply, held)
  formulas <- if (!surfaces$sitewise) lapply(surfaces$recipes, `[[`, "formula")
  solution$fields <- c(solution$fields, formulas, reply$fields)
  if (!problem$control$std.err) return(solution)
  free <- is.na(given[names(working)])
  hessian <- free_block(reply$godambe$information, free)
  scores <- sum_by_block(free_columns(reply$godambe$scores, free), problem$block)
  units <- row_blocks(problem$block, nrow(problem$sites$values))
  errors <- if (is.null(errors_of)) {
    likelihood_errors(hessian, scores, scores, units, held$names, own)
  } else {
    errors_of(hessian, scores, units, held$names, reply$first, basis)
  }
  solution$fields <- c(solution$fields, errors$fields)
  c(solution, list(errors = from_working_basis(errors, basis)))
}
