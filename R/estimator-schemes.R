# Least squares on space-time F-madograms (thesis 5.2), through the one least-squares engine.

is_time_parameter <- function(names) {
  grepl("^(range[.]t|smooth[.]t|beta|duration|delta|tau[123])([.][xy])?$", names)
}

free_names <- function(model) names(which(is.na(model_values(model))))

# Whether the lags keep their vectors. Scheme 1 sees no drift, so only anisotropy counts there.
keeps_vectors <- function(lags, model, method) {
  values <- model_values(model)
  seen <- if (method == "scheme1") "^(ratio|angle|cov22)" else "^(ratio|angle|cov22|tau)"
  directional <- grepl(seen, names(values)) & !(startsWith(names(values), "tau") & values %in% 0)
  lags <- check_choice(lags, c("auto", "length", "vector"))
  if (lags == "length" && any(directional)) {
    abort("Lags that are pooled by length have no direction, so they cannot identify",
          "{backticked(names(values)[directional])}. Use `lags = \"vector\"`.",
          kind = "identification")
  }
  lags == "vector" || any(directional)
}

# The model that a scheme can identify, with `notes` on what it had to give up.
scheme_model <- function(model, method) {
  if (is_mixture(model) && is.na(model$values)) {
    abort("F-madograms cannot identify `a`: they do not tell a mixture's two parts apart.",
          "Fix `a`, or use `method = \"pairwise\"`.", kind = "identification")
  }
  drift <- grep("^tau", free_names(model), value = TRUE)
  if (method != "scheme1" || !length(drift)) return(list(model = model))
  held <- drift[duplicated(sub("^tau.", "", drift))]
  note <- paste0(
    "Scheme 1 has no lag in both space and time, so it cannot identify the direction of tau. ",
    backticked(setdiff(drift, held)), " is only a speed, as if storms moved along that axis",
    if (length(held)) paste0(", with ", backticked(held), " held at 0"),
    ". Use Scheme 2 or the likelihood for the direction."
  )
  list(model = set_values(model, stats::setNames(numeric(length(held)), held)), notes = note)
}

check_enough_lags <- function(parameters, count, kind, cure) {
  if (length(parameters) > count) {
    abort("{count} {kind} lag{?s} with data cannot identify {backticked(parameters)}.",
          "Raise `{cure}`, or fix a parameter.", kind = "identification")
  }
}

# Fits `problem`, whose `pools` are from `pool_lags()`.
fit_scheme <- function(problem, start, call = NULL) {
  pairs <- problem$pairs
  pools <- problem$pools
  centred <- function(z) centre_ranks(z, problem$margins)
  madograms <- function(z) binned_madograms(exp(-1 / z), pairs, pools$bin)$madogram
  measure <- function(z) madograms(centred(z))
  targets <- ls_targets(pools$h, measure(problem$z), pools$lag, weight = pools$weight)
  if (length(start)) start <- check_start(start, problem$model)
  solve <- if (problem$method == "scheme1") solve_in_turn else solve_jointly
  solution <- solve(problem$model, targets, start, problem$control)
  values <- problem$sites$values
  errors <- if (problem$control$std.err && ncol(solution$loadings)) {
    groups <- jackknife_groups(values, problem$block, problem$control$groups)
    least_squares_errors(solution, measure, values, problem$margins, groups)
  }
  bias <- margin_bias(problem, errors$inverse, centred, function(z) {
    change <- madograms(z) - targets$value
    drop(crossprod(solution$loadings, replace(change, is.na(change), 0)))
  })
  table <- list2DF(c(lag_columns(pools, problem$by_vector), targets["value"],
                     solution["fitted"], targets["weight"]))
  new_fit("maxmix_ls", "Least Squares", problem$model, solution$optimum, problem$sites,
          problem$margins, pairs, call, errors$covariance, c(solution$held$notes, errors$notes),
          opt.value = solution$squares, targets = table, block = problem$block,
          control = problem$control, ihessian = errors$inverse, influence = errors$influence,
          bias = bias, lambda = 1, pools = pools, by_vector = problem$by_vector)
}

# The columns that name each pool's lag.
lag_columns <- function(pools, by_vector) {
  h <- if (by_vector) stats::setNames(matrix_columns(pools$h), paste0("h", seq_len(ncol(pools$h))))
  c(list(dist = pools$dist), h, list(lag = pools$lag))
}

# Scheme 2. Storms may drift further than the engine's search looks, so the lag vector at which
# successive times are most alike is a start too.
solve_jointly <- function(model, targets, start, control) {
  solution <- least_squares(model, targets, start, control)
  drift <- setdiff(grep("^tau", free_names(model), value = TRUE),
                   c(names(start), names(model_values(model, "start"))))
  successive <- which(targets$lag == 1 & targets$weight > 0)
  if (!length(drift) || !length(successive) || !control$search) return(solution)
  closest <- targets$h[successive[which.min(targets$value[successive])], ]
  # The start lies beside that lag, since the model has a cusp on it.
  guess <- stats::setNames(0.97 * closest[as.integer(substr(drift, 4L, 4L))], drift)
  rival <- least_squares(model, targets, c(start, guess), control)
  if (rival$squares < solution$squares) rival else solution
}

# Scheme 1: the spatial parameters from the lags in space, and then the others from those in time.
# The result is like that of `least_squares()`.
solve_in_turn <- function(model, targets, start, control) {
  free <- free_names(model)
  late <- is_time_parameter(free)
  in_time <- targets$lag > 0
  check_enough_lags(free[!late], sum(targets$weight[!in_time] > 0), "spatial", "max.dist")
  check_enough_lags(free[late], sum(targets$weight[in_time] > 0), "temporal", "max.lag")
  stage <- function(kept, held, start, control) {
    targets$weight <- targets$weight * kept
    start <- start[!names(start) %in% names(held)]
    solution <- least_squares(set_values(model, held), targets, start, control)
    names(solution$optimum$values) <- names(model_values(model))
    solution
  }
  # Parameters of time have no effect at time lag zero, so any valid values will do.
  idle <- vapply(model_rules(model)[free[late]], `[[`, 0, "start")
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
  drift <- grep("^tau", free_names(model), value = TRUE)
  alone <- vapply(drift, function(name) {
    all(values[setdiff(grep(sub("^tau.", "^tau.", name), names(values), value = TRUE), name)] == 0)
  }, NA)
  abs(values[drift[alone]])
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
  inverse <- godambe(space$information, space$loadings, held$names)$inverse
  coupling <- crossprod(both$jacobian, both$loadings)[!late, late, drop = FALSE]
  loadings[, late] <- loadings[, late] -
    space$loadings %*% replace(inverse, is.na(inverse), 0) %*% coupling
  statuses <- c(space$optimum$status, time$optimum$status)
  optimum <- list(values = both$optimum$values, status = c(setdiff(statuses, "successful"),
                                                           "successful")[1L],
                  evaluations = space$optimum$evaluations + time$optimum$evaluations)
  list(optimum = optimum, squares = space$squares + time$squares, fitted = both$fitted,
       information = information, loadings = loadings, held = held)
}

#' Rank space-time fits by the least-squares AIC
#'
#' Equations (5.27) and (5.28) of Abu-Awwad (2019), for unweighted fits by Scheme 1. The lags in
#' space and the lags in time each contribute
#' \deqn{n \log(L/n) + 2(k + 1) + 2(k + 1)(k + 2)/(n - k),}
#' where \eqn{n} is their number, \eqn{L} their sum of squares and \eqn{k} the number of parameters
#' that were estimated from them. The last term is the correction for small \eqn{n}. Lower is
#' better. The drift of [max_ar()] counts as one parameter, since Scheme 1 sees only its speed.
#'
#' The criterion takes the residuals as independent, which those of madograms are not. Read it as a
#' rough ranking, and see [CLIC()] for likelihood fits.
#'
#' Fits must share their data, margins and lags. To compare isotropic with anisotropic models, fit
#' them all with `lags = "vector"`.
#'
#' @param object,... Fits by [fitspacetime()] with `method = "scheme1"`, or one list of them. Names
#'   label the table.
#' @param corrected For one fit, `FALSE` leaves out the correction.
#' @return For one fit, a number. For several, a data frame from best to worst, with the `model`,
#'   the number of estimated parameters `df`, `AIC`, `AICc` and its excess `delta` over the best.
#' @inherit fitspacetime references
#' @examples
#' set.seed(1)
#' coord <- expand.grid(x = 1:8, y = 1:8)
#' z <- rspacetime(400, coord, spacetime(brown_resnick(2, 1), range.t = 2, smooth.t = 1))
#' rough <- fitspacetime(z, coord, spacetime(brown_resnick()), "scheme1", max.dist = 4, max.lag = 8)
#' smooth <- update(rough, model = spacetime(smith(iso = TRUE)))
#' AICc(rough, smooth)
#' @export
AICc <- function(object, ..., corrected = TRUE) {
  fits <- label_fits(if (missing(object)) list(...) else list(object, ...),
                     match.call(expand.dots = FALSE))
  if (!length(fits)) abort("`object` is missing.", "Give a fit by Scheme 1.")
  criteria <- mapply(scheme_criteria, fits, names(fits))
  if (length(fits) == 1L) return(criteria[[1L + check_flag(corrected), 1L]])
  basis <- function(fit) fit$targets[c("dist", "lag", "value")]
  differs <- !vapply(fits, function(fit) isTRUE(all.equal(basis(fit), basis(fits[[1L]]))), NA)
  if (any(differs)) {
    abort("`{names(fits)[1]}` and `{names(fits)[differs][1]}` were fitted to different madograms.",
          "Give both the same data, `margins`, `max.dist`, `max.lag` and `lags`.",
          kind = "comparison")
  }
  table <- data.frame(model = vapply(fits, function(fit) model_label(fit$specification), ""),
                      df = lengths(lapply(fits, stats::coef)), t(criteria),
                      delta = criteria["AICc", ] - min(criteria["AICc", ]))
  table[order(table$AICc), ]
}

has_scheme_criteria <- function(fit) {
  inherits(fit, "maxmix_spacetime") && fit$method == "scheme1" && all(fit$targets$weight %in% 0:1)
}

scheme_criteria <- function(fit, label = "object") {
  if (!has_scheme_criteria(fit)) {
    abort("`{label}` is not an unweighted fit by Scheme 1, which alone has an AICc.",
          "Use `fitspacetime(method = \"scheme1\")`, or `CLIC()` for likelihood fits.")
  }
  targets <- fit$targets[fit$targets$weight > 0, ]
  in_time <- targets$lag > 0
  squares <- (targets$value - targets$fitted)^2
  late <- is_time_parameter(names(fit$fitted.values))
  n <- c(sum(!in_time), sum(in_time))
  k <- c(sum(!late), sum(late))
  plain <- sum(n * log(c(sum(squares[!in_time]), sum(squares[in_time])) / n) + 2 * (k + 1))
  # A stage with as many parameters as lags fits any data, and so ranks last.
  if (any(n <= k)) return(c(AIC = Inf, AICc = Inf))
  c(AIC = plain, AICc = plain + sum(2 * (k + 1) * (k + 2) / (n - k)))
}
