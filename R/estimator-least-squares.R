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
# |whitener %*% (sqrt(weight) * residual)|^2 instead.
#
# The result holds the `optimum` for `new_fit()`, the sum of `squares` and the `fitted` values; and,
# over the free parameters, their `jacobian`, the `information`, and the `loadings` that turn
# changes in the targets into changes in the score. `held` has the `names` of the parameters that
# have no standard error, and `notes` on why.
least_squares <- function(model, targets, start = NULL, control = check_control(list()),
                          whitener = NULL) {
  if (!any(targets$weight > 0)) no_shared_rows()
  targets$value[is.na(targets$value)] <- 0
  distance <- typical_distance(list(dist = sqrt(rowSums(targets$h^2))))
  parameters <- search_request(model, distance, start)
  reply <- engine(rs_least_squares, model = model_request(model), targets = targets,
                  parameters = parameters, control = control, whitener = whitener)
  given <- model_values(model)
  free <- is.na(given)
  colnames(reply$jacobian) <- names(given)
  dimnames(reply$information) <- list(names(given), names(given))
  jacobian <- reply$jacobian[, free, drop = FALSE]
  loadings <- sqrt(targets$weight) * jacobian
  if (!is.null(whitener)) loadings[] <- crossprod(whitener) %*% matrix(loadings, ncol(whitener))
  loadings <- sqrt(targets$weight) * loadings
  held <- held_parameters(stats::setNames(reply$optimum$values, names(given)), parameters)
  # What is left of the residuals can lend the Hessian a curvature that the targets do not have.
  open <- !colnames(jacobian) %in% held$names
  flat <- flat_parameters(crossprod(loadings, jacobian)[open, open, drop = FALSE])
  list(optimum = reply$optimum, squares = -2 * reply$optimum$value, fitted = reply$fitted,
       jacobian = jacobian, information = reply$information[free, free, drop = FALSE],
       loadings = loadings,
       held = list(names = c(held$names, flat), notes = c(held$notes, flat_note(flat))))
}

# The sandwich of a `least_squares()` solution, as `godambe()` gives it, with its `notes`.
# `measure(z)` gives the targets' values from unit Frechet data, and `groups` is from
# `jackknife_groups()`. `margins` is the field of that name from `fit_margins()`.
least_squares_errors <- function(solution, measure, values, margins, groups) {
  score <- function(change) drop(crossprod(solution$loadings, change))
  scores <- do.call(rbind, jackknife_changes(measure, values, margins, groups, score))
  influence <- sweep(scores, 2L, colMeans(scores)) * sqrt(1 - 1 / nrow(scores))
  errors <- godambe(solution$information, influence, solution$held$names)
  errors$notes <- c(flat_note(errors$flat), few_units_note(nrow(scores), ncol(scores)))
  c(errors, list(influence = influence))
}

# For each group of rows, `reduce()` of the change in `measure(z)` when it is left out and the
# margins are estimated again. Its rows become gaps, so that time lags keep their meaning.
jackknife_changes <- function(measure, values, margins, groups, reduce) {
  whole <- measure(refit_margins(values, margins))
  lapply(unique(groups), function(group) {
    values[groups == group, ] <- NA
    change <- measure(refit_margins(values, margins)) - whole
    reduce(replace(change, !is.finite(change), 0))
  })
}

# `fit_margins()` without its checks, for resampled data: a site that cannot be fitted is a gap.
refit_margins <- function(values, margins) {
  if (margins$kind == "frechet") return(values)
  engine(rs_margins, values = values, margins = margins)$z
}

# Moves ranked Frechet values from rank / (n + 1) to (rank - 1/2) / n. The first makes every
# madogram too small by about (lambda + 1) / 2n of itself, which the shape in lambda cannot bear.
centre_ranks <- function(z, margins) {
  if (margins$kind != "empirical") return(z)
  n <- rep(colSums(!is.na(z)), each = nrow(z))
  -1 / log((exp(-1 / z) * (n + 1) - 0.5) / n)
}

# The F^lambda-madograms of each pair, with a row for each `lambda`.
pair_madograms <- function(z, pairs, lambda) {
  do.call(rbind, lapply(lambda, function(power) pair_means(exp(-power / z), pairs)))
}

check_powers <- function(lambda, least, arg = "lambda") {
  usable <- is.numeric(lambda) && !anyNA(lambda) && all(lambda >= 0.01 & lambda <= 100)
  if (!usable || anyDuplicated(lambda) || length(lambda) < least) {
    abort("`{arg}` must be at least {least} distinct number{?s} from 0.01 to 100.",
          "It is {describe(lambda)}.")
  }
  sort(as.double(lambda))
}
