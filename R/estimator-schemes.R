check_enough_lags <- function(parameters, count, kind, cure) {
  if (length(parameters) > count) {
    abort("{count} {kind} lag{?s} with data cannot identify {backticked(parameters)}.",
          "Raise `{cure}`, or fix a parameter.", kind = "identification")
  }
}

# Least squares on space-time F-madograms (thesis 5.2). The estimator has its `method`, and the
# `pools` of `pool_lags()`, which may keep their lags `by_vector`.
#' @export
find_estimates.maxmix_by_scheme <- function(problem, start, ...) {
  estimator <- problem$estimator
  pools <- estimator$pools
  check_target_count(length(pools$lag), problem$model)
  measure <- function(z) binned_madograms(exp(-1 / z), problem$pairs, pools$bin)$madogram
  targets <- ls_targets(pools$h, measure(estimator_scale(problem)), pools$lag,
                        weight = pools$weight)
  if (length(start)) start <- check_start(start, problem$model)
  solve <- if (estimator$method == "scheme1") solve_in_turn else solve_jointly
  squares_solution(problem, solve, start, targets, measure, lag_columns(pools, estimator$by_vector))
}

#' @export
own_outline.maxmix_by_scheme <- function(fit, outline) {
  outline[["Estimator"]] <- paste("least squares, Scheme", substring(fit$method, 7L))
  summary <- sprintf("%d F-madograms, by lag %s", sum(fit$targets$weight > 0),
                     if (fit$by_vector) "vector" else "length")
  c(outline, squares_outline(fit, summary), Blocks = as.character(max(fit$block)),
    AICc = if (has_scheme_criteria(fit)) sprintf("%.2f", scheme_criteria(fit)[["AICc"]]))
}

# The drifts that are to be estimated, and have no start.
open_drift <- function(model, start) {
  setdiff(free_names(model, "drift"), c(names(start), names(model_values(model, "start"))))
}

# Scheme 2. Storms may drift further than the engine's search looks, so the lag vector at which
# successive times are most alike is a start too.
solve_jointly <- function(model, targets, start, control) {
  solution <- least_squares(model, targets, start, control)
  drift <- open_drift(model, start)
  successive <- which(targets$lag == 1 & targets$weight > 0)
  if (!length(drift) || !length(successive) || !control$search) return(solution)
  closest <- targets$h[successive[which.min(targets$value[successive])], ]
  # The start lies beside that lag, since the model has a cusp on it.
  axes <- parameter_column(parameter_table(model)[drift], "axes")
  guess <- stats::setNames(0.97 * closest[axes], drift)
  rival <- least_squares(model, targets, c(start, guess), control)
  if (rival$squares < solution$squares) rival else solution
}

# Scheme 1: the spatial parameters from the lags in space, and then the others from those in time.
# The result is like that of `least_squares()`.
solve_in_turn <- function(model, targets, start, control) {
  free <- free_names(model)
  late <- free %in% free_names(model, of_time)
  in_time <- targets$lag > 0
  check_enough_lags(free[!late], sum(targets$weight[!in_time] > 0), "spatial", "max.dist")
  check_enough_lags(free[late], sum(targets$weight[in_time] > 0), "temporal", "max.lag")
  stage <- function(kept, held, start, control) {
    targets$weight <- targets$weight * kept
    start <- start[!names(start) %in% names(held)]
    least_squares(set_values(model, held), targets, start, control)
  }
  # Parameters of time have no effect at time lag zero, so any valid values will do.
  idle <- parameter_column(parameter_table(model)[free[late]], "start")
  space <- stage(!in_time, idle, start, control)
  known <- space$optimum$values[free[!late]]
  time <- stage(in_time, known, start, control)
  speeds <- reversible_drift(model, time$optimum$values)
  standing <- utils::modifyList(control, list(search = FALSE, maxit = 0L))
  both <- stage(in_time, NULL, replace(time$optimum$values, names(speeds), speeds)[free], standing)
  joined_stages(space, time, both, late)
}

# The absolute values of the free drifts whose sign Scheme 1 cannot see.
reversible_drift <- function(model, values) {
  part <- parameter_column(parameter_table(model)[means(model, "drift")], "part")
  moving <- part[values[names(part)] != 0]
  alone <- names(moving)[!moving %in% moving[duplicated(moving)]]
  abs(values[intersect(free_names(model), alone)])
}

# The two stages as one set of estimating equations. An error in the spatial estimates moves the
# score of the temporal ones, which the loadings of the spatial targets pass on. `both` holds the
# derivatives of the temporal targets in all the free parameters, of which those of time are `late`.
joined_stages <- function(space, time, both, late) {
  held <- Map(c, space$held, time$held)
  information <- 0 * crossprod(both$jacobian)
  information[!late, !late] <- space$information
  information[late, late] <- crossprod(both$loadings, both$jacobian)[late, late]
  loadings <- both$loadings
  loadings[, !late] <- space$loadings
  coupling <- crossprod(both$jacobian, both$loadings)[!late, late, drop = FALSE]
  loadings[, late] <- loadings[, late] -
    space$loadings %*% inverse_or_zero(space$information, held$names) %*% coupling
  statuses <- c(space$optimum$status, time$optimum$status)
  optimum <- list(values = both$optimum$values, status = c(setdiff(statuses, "successful"),
                                                           "successful")[1L],
                  evaluations = space$optimum$evaluations + time$optimum$evaluations)
  list(optimum = optimum, squares = space$squares + time$squares, fitted = both$fitted,
       information = information, loadings = loadings, held = held)
}

has_scheme_criteria <- function(fit) {
  inherits(fit, "maxmix_spacetime") && fit$method == "scheme1" &&
    all(fit$targets$weight %in% 0:1) && !identical(fit[["weighting"]], "optimal")
}

scheme_criteria <- function(fit, label = "object") {
  if (!has_scheme_criteria(fit)) {
    abort("`{label}` is not an unweighted fit by Scheme 1, which alone has an AICc.",
          "Use `fitspacetime(method = \"scheme1\")`, or `CLIC()` for likelihood fits.")
  }
  targets <- fit$targets[fit$targets$weight > 0, ]
  in_time <- targets$lag > 0
  squares <- (targets$value - targets$fitted)^2
  late <- names(fit$fitted.values) %in% free_names(fit$specification, of_time)
  n <- c(sum(!in_time), sum(in_time))
  k <- c(sum(!late), sum(late))
  plain <- sum(n * log(c(sum(squares[!in_time]), sum(squares[in_time])) / n) + 2 * (k + 1))
  # A stage with as many parameters as lags fits any data, and so ranks last.
  if (any(n <= k)) return(c(AIC = Inf, AICc = Inf))
  c(AIC = plain, AICc = plain + sum(2 * (k + 1) * (k + 2) / (n - k)))
}
