# The one fitter. A fit is a problem, its solution and its uncertainty, in one flat list.
solve_problem <- function(problem, start = NULL) {
  solution <- find_estimates(problem, start)
  fit <- new_fit(problem, solution)
  if (!is.null(problem$series)) fit <- as_series_fit(fit, problem, solution)
  # An estimator that reads only the largest values has no doubt about the others.
  if (is.null(problem$estimator[["k"]])) fit$notes <- c(fit$notes, margin_notes(fit))
  fit
}

new_fit <- function(problem, solution) {
  kind <- estimator_kinds[[problem$estimator$kind]]
  model <- problem$model
  sites <- unclass(problem$sites)
  optimum <- solution$optimum
  errors <- solution$errors
  given <- problem_values(problem)
  values <- stats::setNames(optimum$values, names(given))
  # An axis has the same direction after half a turn.
  turned <- free_names(model, "angle")
  values[turned] <- values[turned] %% pi
  covariance <- if (!is.null(errors)) covariance_of(errors$moves)
  fit <- list(
    call = NULL, est = kind$est, specification = model,
    process = if (!is.null(model)) set_values(model, values[seq_along(model_values(model))]),
    fitted.values = values[is.na(given)], param = written_out_storm(values, ncol(sites$coord)),
    fixed = if (!all(is.na(given))) values[!is.na(given)], var.cov = covariance,
    std.err = if (!is.null(errors)) sqrt(diag(covariance)), convergence = optimum$status,
    counts = c(`function` = optimum$evaluations, gradient = optimum$evaluations),
    notes = c(character(), convergence_note(optimum$status), solution$notes, errors$notes),
    data = sites$values, coord = sites$coord, sites = sites[names(sites) != "values"],
    margins = problem$margins, pairs = problem$pairs, censoring = problem$censoring,
    block = problem$block, control = problem$control, estimator = problem$estimator,
    values = values, hessian = errors$hessian, ihessian = errors$inverse, scores = errors$scores,
    influence = errors$influence, uncertainty = errors[c("moves", "units")],
    format_version = format_version
  )
  fields <- c(problem$estimator[!names(problem$estimator) %in% c("kind", "values")],
              solution$fields)
  fit[names(fields)] <- fields
  structure(fit, class = kind$class)
}

convergence_note <- function(status) {
  if (status != "successful") {
    sprintf("The optimiser did not converge (%s), so the estimates are doubtful. %s", status,
            "Raise `control$maxit`, or give `start`.")
  }
}

# A fit made again after the changes in `...` (see `change_problem()`). Unless it must `search`, it
# climbs from the estimates; but no climb can leave a = 0 or 1.
refit <- function(fit, ..., search = FALSE, std.err = FALSE) {
  warm <- !search && !length(idle_parameters(fit_parameters(fit), fit$values))
  solve_problem(fit_problem(fit, ..., control = list(search = !warm, std.err = std.err)),
                if (warm) fit$fitted.values)
}

# The lines that say what was fitted to what, by label.
fit_outline <- function(fit) {
  # The rows that fill the gaps of a series are no data.
  data <- fit$data[fit[["rows"]] %||% TRUE, , drop = FALSE]
  gaps <- mean(is.na(data))
  own_outline(fit, c(
    Model = if (has_process(fit)) model_label(fit$specification) else "",
    Estimator = estimator_kinds[[fit$estimator$kind]]$label,
    Data = paste0(ncol(data), " sites, ", nrow(data), " rows",
                  if (length(fit$pairs)) sprintf(", %d pairs", length(fit$pairs$first)),
                  if (gaps > 0) sprintf(" (%.2g %% missing)", 100 * gaps),
                  if (!is.null(fit$sites$projection)) "; distances in km"),
    Lags = if (!is.null(fit[["rows"]])) {
      sprintf("up to %s in space and %d in time", signif(max(fit$pairs$dist), 4L),
              max(fit$pairs$lag))
    },
    Margins = margin_kinds[[fit$margins$kind]]$label
  ))
}
