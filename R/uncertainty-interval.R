# The one interval. It serves any `quantity`, which is a list of:
#   value       a function from moves of its k inputs (a matrix of n rows by k) to its n numbers
#   inputs      for each input, its deviations along the fit's `directions`
#   directions  from `error_directions()`
#   bias        perhaps the known bias of each number
#   pivots      for the bootstrap, its studentised replicates: a column for each number
# The limits are the least and greatest values along the diameter of the inputs' confidence
# ellipsoid in whose direction the quantity changes fastest, or along a `fraction` of it.
interval <- function(quantity, level = 0.95, method = "adjusted", fraction = 1) {
  deviations <- quantity_deviations(quantity)
  error <- sqrt(rowSums(deviations^2))
  weights <- unit_length(deviations)
  steepest <- do.call(cbind, lapply(quantity$inputs, function(input) rowSums(input * weights)))
  tails <- (1 + c(-1, 1) * check_probability(level)) / 2
  reach <- fraction * interval_methods[[method]](quantity, weights, error, tails) + 0 * error
  estimate <- quantity$value(array(0, dim(steepest)))
  # Where errors are large, a function of several inputs can turn back on the way.
  stops <- if (ncol(steepest) > 1L) c(-4:-1, 1:4) / 4 else c(-1, 1)
  met <- c(list(estimate), lapply(stops, function(stop) {
    quantity$value(abs(stop) * reach[, 1L + (stop > 0)] * steepest)
  }))
  list2DF(list(estimate = estimate, std.err = unname(error) + 0 * estimate,
               lower = do.call(pmin, met), upper = do.call(pmax, met)))
}

# The chain rule, by central differences.
quantity_deviations <- function(quantity) {
  steps <- 1e-4 * do.call(cbind, lapply(quantity$inputs, function(input) sqrt(rowSums(input^2))))
  Reduce(`+`, lapply(seq_along(quantity$inputs), function(k) {
    if (isTRUE(all(steps[, k] == 0))) return(quantity$inputs[[k]])
    move <- replace(steps, col(steps) != k, 0)
    slope <- (quantity$value(move) - quantity$value(-move)) / (2 * steps[, k])
    ifelse(steps[, k] > 0, slope, 0) * quantity$inputs[[k]]
  }))
}

# A quantity with a single input, whose `value` is a function of the move in it.
single_quantity <- function(value, deviations, directions, ...) {
  list(value = function(move) unname(value(move[, 1L])), inputs = list(deviations),
       directions = directions, ...)
}

wald_reach <- function(quantity, weights, error, tails) {
  outer(rep(1, nrow(weights)), stats::qt(tails, quantity$directions$df))
}

# A sandwich's error rests on the few units with the largest values, and is too small just when
# those are absent. So the degrees of freedom are Satterthwaite's, and the side to which the units'
# influences are skewed gets the Cornish-Fisher term. The skew and the bias are estimates, so each
# moves only the limit that it moves outwards.
adjusted_reach <- function(quantity, weights, error, tails) {
  shares <- quantity$directions$shares
  reach <- wald_reach(quantity, weights, error, tails)
  if (!is.null(shares)) {
    units <- if (isTRUE(shares)) ncol(weights) else nrow(shares)
    chunks <- split(seq_len(nrow(weights)), seq_len(nrow(weights)) %/% (1e6 / units))
    sums <- do.call(rbind, lapply(chunks, function(rows) {
      own <- weights[rows, , drop = FALSE]
      if (!isTRUE(shares)) own <- tcrossprod(own, shares)
      cubes <- own * own * own
      cbind(rowSums(cubes), rowSums(cubes * own))
    }))
    df <- quantity$directions$df
    half <- stats::qt(tails[2L], pmin(2 / pmax(sums[, 2L] - 1 / (df + 1), 0), df))
    skew <- sums[, 1L] * (2 * stats::qnorm(tails[2L])^2 + 1) / 6
    reach <- cbind(pmin(skew, 0) - half, pmax(skew, 0) + half)
  }
  shift <- if (is.null(quantity$bias)) 0 else -quantity$bias / error
  reach + c(pmin(shift + 0 * error, 0), pmax(shift + 0 * error, 0))
}

# Each gives two columns: how many standard errors away the limits lie.
interval_methods <- list(wald = wald_reach, adjusted = adjusted_reach,
                         bootstrap = function(...) bootstrap_reach(...))

# The method that `confint()` uses unless it is told otherwise: the cheapest that holds its level in
# the studies of inst/studies. If it must be `instant`, the best of those that fit nothing again.
default_method <- function(fit, instant = FALSE) {
  if (inherits(fit, "maxmix_flambda")) return("profile")
  # The errors of a fit to curves are a bootstrap's already, which is too slow to nest in another.
  if (!is.null(fit$uncertainty[["known"]]) || fit$estimator$kind == "curves") return("wald")
  model <- asked_model(fit)
  mixed <- is_mixture(model) && !fit$values[["a"]] %in% 0:1
  tail_cells <- margins_are(fit$margins, "cells") && !is.null(fit$margins[["threshold"]])
  hard <- mixed || tail_cells || inherits(fit, "maxmix_spacetime")
  if (hard && !instant && can_simulate(fit)) return("bootstrap")
  plain <- !hard && margins_are(fit$margins, "known") && !inherits(fit, "maxmix_ls")
  if (plain || inherits(fit, "maxmix_mest")) "wald" else "adjusted"
}

# The estimates `parm` as a quantity.
parameter_quantity <- function(fit, parm) {
  directions <- error_directions(fit, margins = FALSE)
  table <- fit_parameters(fit)[parm]
  moves <- directions$moves[match(parm, rownames(directions$moves)), , drop = FALSE]
  single_quantity(function(move) as.double(Map(moved_parameter, fit$values[parm], move, table)),
                  moves, directions, bias = fit[["bias"]][parm])
}

#' @rdname maxmix_fit
#' @export
confint.maxmix_fit <- function(object, parm = NULL, level = 0.95, method = NULL, ...,
                               margins = "estimated", B = 199, seed = 1) {
  check_dots(list(...), "complete", names(formals()))
  object <- treat_margins(object, margins)
  parm <- chosen_parameters(object$fitted.values, parm)
  tails <- (1 + c(-1, 1) * check_probability(level)) / 2
  method <- check_choice(method[1L] %||% default_method(object),
                         c(names(interval_methods), "profile"), "method")
  ends <- if (!length(parm) || (method != "profile" && all(is.na(object$std.err[parm])))) {
    rep(NA_real_, 2L * length(parm))
  } else if (method == "profile") {
    profile_limits(object, parm, level, count = B, seed = seed)
  } else {
    quantity <- parameter_quantity(object, parm)
    quantity$pivots <- if (method == "bootstrap") {
      seeded_pivots(object, check_replicates(B, level), seed)[, parm, drop = FALSE]
    }
    unlist(interval(quantity, level, method)[c("lower", "upper")])
  }
  matrix(ends, ncol = 2L, dimnames = list(parm, percent_labels(tails)))
}
