# A problem is what is to be estimated, as plain data:
#   estimator  its `kind` (see `estimator_kinds`) and its settings
#   sites      the records, from `prepare_sites()`
#   model      from `settle_model()`, or NULL if the estimator assumes none
#   margins    see `margin_kinds`; those that are estimated beforehand also give the problem `z`,
#              its values on the unit Frechet scale
#   pairs      from `select_pairs()`, with a `lag` in rows if the problem is a series
#   censoring  "partial" or "joint", for a likelihood
#   block      each row's block, or NULL if the rows are independent
#   series     from `time_grid()`, if the rows follow one another in time
new_problem <- function(estimator, sites, model, margins, pairs, block = NULL, control = list(),
                        censoring = NULL, series = NULL) {
  check_memory(8 * (if (is.null(model) || is_max_stable(model)) 10 else 15) * length(sites$values),
               "A fit to this many values", "Give fewer sites or rows in `data`.")
  change_problem(list(
    estimator = estimator, sites = sites, model = model, margins = margins, pairs = pairs,
    censoring = if (!is.null(censoring)) check_choice(censoring, c("partial", "joint")),
    block = check_block(block, nrow(sites$values)), control = check_control(control),
    series = series
  ))
}

# The same problem with other `values`, or some of its `rows` (NA for an empty one), or another
# `threshold` or `control` settings, or more parameters `fixed`. Its margins are estimated again.
change_problem <- function(problem, values = NULL, rows = NULL, threshold = NULL, control = NULL,
                           fixed = NULL) {
  if (!is.null(rows)) {
    problem$sites$values <- problem$sites$values[rows, , drop = FALSE]
    problem$sites$time <- problem$block <- NULL
    problem$margins <- margins_of_rows(problem$margins, rows)
    if (!is.null(problem$series)) problem$series[c("rows", "steps")] <- list(seq_along(rows))
  }
  if (!is.null(values)) {
    # Simulated block maxima bring the exceedances of their days.
    problem$margins$exceedances <- attr(values, "exceedances")
    problem$sites$values <- `attr<-`(values, "exceedances", NULL)
  }
  if (!is.null(threshold)) problem$margins <- with_threshold(problem$margins, threshold)
  problem$control[names(control)] <- control
  problem[c("margins", "z")] <- estimate_margins(problem$margins, problem$sites$values)
  if (length(fixed)) hold_values(problem, fixed) else problem
}

# All a problem's parameters, with NA for those to be estimated.
problem_values <- function(problem) {
  c(model_values(problem$model), problem$margins[["surfaces"]]$values,
    problem$estimator[["values"]])
}

# The problem with these named parameters fixed (or freed, by NA), of the model or the margins.
hold_values <- function(problem, values) {
  check_dots(as.list(values), names(problem_values(problem)))
  own <- names(values) %in% names(model_values(problem$model))
  if (any(own)) problem$model <- set_values(problem$model, values[own])
  if (!all(own)) problem$margins$surfaces$values[names(values)[!own]] <- values[!own]
  problem
}

problem_search <- function(problem, start = NULL) {
  search_request(problem$model, typical_distance(problem$pairs), start)
}

check_control <- function(control) {
  defaults <- list(maxit = 300L, tolerance = 1e-6, search = TRUE, std.err = TRUE, groups = 50L)
  if (!is.list(control)) abort("`control` must be a list, not {describe(control)}.")
  defaults[names(control)] <- check_dots(control, names(defaults))
  list(maxit = check_count(defaults$maxit, 0L, "control$maxit"),
       tolerance = check_probability(defaults$tolerance, "control$tolerance"),
       search = check_flag(defaults$search, "control$search"),
       std.err = check_flag(defaults$std.err, "control$std.err"),
       groups = check_count(defaults$groups, 2L, "control$groups"))
}
