# The one least-squares engine. A target is an empirical `value` at the spatial lag `h` (a matrix
# with a row per target, or distances) and the time `lag`. Its `kind` is "madogram", at the power
# `lambda`, or "extcoeff": (1 + 2 nu) / (1 - 2 nu) for the F-madogram nu, which is theta if the
# model is max-stable. Everything but `h` is recycled. A target without a value has no weight.
ls_targets <- function(h, value = NA, lag = 0, kind = "madogram", lambda = 1, weight = 1) {
  h <- unname(as.matrix(h))
  storage.mode(h) <- "double"
  each <- function(x) rep_len(as.double(x), nrow(h))
  lambda <- replace(each(lambda), rep_len(kind == "extcoeff", nrow(h)), NA)
  list(h = h, lag = each(lag), lambda = lambda, value = each(value),
       weight = replace(each(weight), is.na(each(value)), 0))
}

# What a model with all its values, from `specified_model()`, expects at the targets.
target_values <- function(model, targets) {
  engine(rs_target_values, model = model_request(model), targets = targets)
}

# Fits a model from `settle_model()`, with `control` from `check_control()`. The objective is the
# sum of weight * residual^2; given a `whitener`, each run of `ncol(whitener)` targets contributes
# |whitener %*% (sqrt(weight) * residual)|^2 instead. Targets that have a `spread` (see
# `target_spread()`) are then weighted by its inverse.
#
# The result holds the `optimum`, the sum of `squares` and the `fitted` values; and,
# over the free parameters, their `jacobian`, the `information`, and the `loadings` that turn
# changes in the targets into changes in the score. `held` has the `names` of the parameters that
# have no standard error, and `notes` on why.
least_squares <- function(model, targets, start = NULL, control = check_control(list()),
                          whitener = NULL) {
  if (!any(targets$weight > 0)) no_shared_rows()
  targets$value[is.na(targets$value)] <- 0
  distance <- typical_distance(list(dist = sqrt(rowSums(targets$h^2))))
  parameters <- search_request(model, distance, start)
  weigh <- function(x) {
    x <- sqrt(targets$weight) * x
    if (!is.null(whitener)) x[] <- crossprod(whitener) %*% matrix(x, ncol(whitener))
    sqrt(targets$weight) * x
  }
  shared <- if (!is.null(targets$spread)) common_errors(targets$spread, weigh(targets$spread))
  common <- shared$common
  targets$value <- targets$value + (shared$shift %||% 0)
  reply <- engine(rs_least_squares, model = model_request(model), targets = targets,
                  parameters = parameters, control = control, whitener = whitener, common = common)
  free <- is.na(model_values(model))
  names(reply$optimum$values) <- names(free)
  jacobian <- free_columns(reply$jacobian, free)
  loadings <- weigh(jacobian)
  if (!is.null(common)) loadings <- loadings - crossprod(common, common %*% jacobian)
  held <- held_parameters(reply$optimum$values, parameters)
  # What is left of the residuals can lend the Hessian a curvature that the targets do not have.
  open <- !colnames(jacobian) %in% held$names
  flat <- flat_parameters(crossprod(loadings, jacobian)[open, open, drop = FALSE])
  list(optimum = reply$optimum, squares = -2 * reply$optimum$value, fitted = reply$fitted,
       jacobian = jacobian, information = free_block(reply$information, free),
       loadings = loadings, flat = flat,
       held = list(names = c(held$names, flat), notes = c(held$notes, flat_note(flat))))
}

check_powers <- function(lambda, least, arg = "lambda") {
  usable <- is.numeric(lambda) && !anyNA(lambda) && all(lambda >= 0.01 & lambda <= 100)
  if (!usable || anyDuplicated(lambda) || length(lambda) < least) {
    abort("`{arg}` must be at least {least} distinct number{?s} from 0.01 to 100.",
          "It is {describe(lambda)}.")
  }
  sort(as.double(lambda))
}

# A problem's solution. `solve(model, targets, start, control)` is like `least_squares()`,
# `measure(z)` gives the `targets` their values from unit Frechet data, and `keys` name them in the
# fit's table.
squares_solution <- function(problem, solve, start, targets, measure, keys) {
  remeasure <- function(values) {
    measure(estimator_scale(problem, refit_margins(values, problem$margins)))
  }
  optimal <- identical(problem$estimator[["weighting"]], "optimal")
  if (optimal) targets$spread <- target_spread(problem, targets, remeasure)
  found <- solve(problem$model, targets, start, problem$control)
  pull <- function(value) {
    change <- value - targets$value
    drop(crossprod(found$loadings, replace(change, !is.finite(change), 0)))
  }
  errors <- if (problem$control$std.err && ncol(found$loadings)) {
    units <- problem_groups(problem)
    influence <- if (optimal) reweighted_influence(problem, solve, found, targets, remeasure) else
      jackknife(problem$sites$values, units, function(values) pull(remeasure(values)))
    sandwich_errors(found$information, influence, units, found$held$names)
  }
  table <- list2DF(c(keys, targets["value"], found["fitted"], targets["weight"]))
  list(optimum = found$optimum, errors = errors, notes = found$held$notes,
       score = function(z) pull(measure(z)),
       fields = list(opt.value = found$squares, targets = table))
}

# Unit Frechet values as an estimator reads them: madograms want their ranks centred.
estimator_scale <- function(problem, z = problem$z) {
  if (is.null(problem$estimator[["lambda"]])) z else centre_ranks(z, problem$margins)
}

squares_outline <- function(fit, summary) {
  c(`Fitted to` = summary, Weighting = if (identical(fit[["weighting"]], "optimal")) "optimal",
    `Objective value` = format(fit$opt.value, digits = 6L))
}
