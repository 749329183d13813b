# Problems whose margins are GEV surfaces. `margins$kind` says how those are estimated: "joint" with
# the dependence, "twostep" before it from `margins$exceedances`, or "spatgev" without any.

has_surfaces <- function(x) !is.null(x$margins[["surfaces"]])

surface_margins <- function(kind, surfaces, dots, block.size = 1, ...) {
  surfaces$values[names(dots)] <- check_coefficients(dots)
  list(kind = kind, threshold = NULL, surfaces = surfaces,
       block.size = check_number(block.size, 0, Inf, open = c(TRUE, TRUE)), ...)
}

# The elements of a named list that are coefficients of the `surfaces`, and the `others`.
split_coefficients <- function(x, surfaces) {
  own <- (names(x) %||% character(length(x))) %in% names(surfaces$values)
  list(own = as.list(x)[own], others = x[!own])
}

check_coefficients <- function(values) {
  vapply(names(check_dots(values, names(values))), function(name) {
    value <- values[[name]]
    if (is.atomic(value) && length(value) == 1L && is.na(value)) return(NA_real_)
    check_number(value, open = c(TRUE, TRUE), arg = name, kind = "parameter")
  }, 0)
}

# The margins that the frame of a door asks for: a string, or surfaces with those `dots` fixed that
# name their coefficients.
door_margins <- function(door, sites, dots) {
  if (!wants_surfaces(door)) {
    idle <- c(!vapply(mget(c("marg.cov", "temp.cov", "link"), door), is.null, NA),
              block.size = !isTRUE(door$block.size == 1))
    if (any(idle)) {
      abort("`{names(which(idle))[1]}` is given, but the margins have no GEV surfaces.",
            "Give a formula, as in `loc.form = ~ 1`, or `fit.marge = TRUE`.")
    }
    return(list(margins = door$margins, dots = dots))
  }
  if (!check_choice(door$margins, margin_kinds, "margins") %in% c("frechet", "gev")) {
    abort("`margins` is {describe(door$margins)}, but formulas and `fit.marge` fit GEV margins.",
          "Leave out one or the other.")
  }
  surfaces <- read_surfaces(door, sites)
  dots <- split_coefficients(dots, surfaces)
  list(margins = surface_margins("joint", surfaces, dots$own, door$block.size), dots = dots$others,
       coefficients = names(surfaces$values))
}

# Each site's threshold in the data's units, halfway across the gap in which its quantile lies. On
# rounded records, that is the level that the censored values were truly below.
site_levels <- function(values, threshold) {
  last <- site_order_statistics(values, function(n) floor(threshold * (n + 1) + 1e-9))
  level <- vapply(seq_len(ncol(values)), function(site) {
    (last[site] + min(values[which(values[, site] > last[site]), site], Inf)) / 2
  }, 0)
  if (any(is.infinite(level))) {
    abort("No value lies above `threshold` at site",
          "{some_of(site_names(values)[is.infinite(level)])}.", "Lower it, or give more rows.")
  }
  level
}

# Completes surface margins for these `values`.
settle_surfaces <- function(margins, values, threshold) {
  count <- length(margins$surfaces$values)
  check_memory(8 * (25 * length(values) + 12 * count^2), "A fit with these GEV surfaces",
               "Give fewer sites, rows or coefficients.")
  margins["threshold"] <- list(if (!is.null(threshold)) check_probability(threshold))
  margins$levels <- if (!is.null(threshold)) site_levels(values, threshold)
  # The first step says nothing of the distribution below its thresholds.
  first <- margins[["exceedances"]]$levels
  if (length(first) && any(t(values) <= first, na.rm = TRUE)) margins$levels <- first
  margins
}

# A fit's margins for other `values`, whose rows stand for these `rows` of its own.
margins_for <- function(fit, values, rows) {
  margins <- fit$margins
  if (!has_surfaces(fit)) return(margins$kind)
  time <- margins$surfaces$time
  rows <- rows %||% rep_len(seq_len(nrow(time)), nrow(values))
  margins$surfaces$time <- time[rows, , drop = FALSE]
  if (margins$kind == "twostep") margins$exceedances <- exceedances_for(fit, values, rows)
  margins
}

# All a problem's parameters, with NA for those to be estimated.
problem_values <- function(problem) {
  c(model_values(problem$model), problem$margins[["surfaces"]]$values)
}

# The problem with these named parameters fixed (or freed, by NA), of the model or the margins.
hold_values <- function(problem, values) {
  check_dots(as.list(values), names(problem_values(problem)))
  own <- names(values) %in% names(model_values(problem$model))
  if (any(own)) problem$model <- set_values(problem$model, values[own])
  if (!all(own)) problem$margins$surfaces$values[names(values)[!own]] <- values[!own]
  problem
}

ask_joint <- function(entry, problem, surfaces, values = NULL, ...) {
  # In a two-step fit the penalty belongs to the first step.
  if (problem$margins$kind == "twostep") {
    surfaces[c("root", "roughness")] <- list(surfaces$root[0L, , drop = FALSE], numeric())
  }
  ask_likelihood(entry, problem, values, data = problem$sites$values, surfaces = surfaces,
                 levels = problem$margins[["levels"]], block_size = problem$margins$block.size, ...)
}

ask_independence <- function(problem, surfaces, ...) {
  values <- problem$sites$values
  readings <- if (problem$margins$kind == "twostep") {
    exceedance_readings(problem$margins$exceedances)
  } else {
    seen <- which(!is.na(values))
    list(row = row(values)[seen], site = col(values)[seen], y = values[seen],
         density = rep(1, length(seen)), exposure = rep(1, length(seen)))
  }
  engine(rs_independence, readings = readings, sites = ncol(values), surfaces = surfaces, ...)
}

# `pairwise_score()` with surfaces. For two steps, the value is the second's, and the gradient and
# the scores are each parameter's own step's.
surface_score <- function(problem, values, rows) {
  own <- seq_along(model_values(problem$model))
  margin <- setdiff(seq_along(values), own)
  surfaces <- surface_request(problem$margins$surfaces)
  coefficients <- as.double(values[margin])
  if (problem$margins$kind != "joint") {
    first <- ask_independence(problem, surfaces, coefficients = coefficients, search = FALSE)
    if (problem$margins$kind == "spatgev") return(first[c("value", "gradient", "scores")])
  }
  score <- ask_joint(rs_joint_score, problem, surfaces, values[own], coefficients = coefficients,
                     rows = rows)
  if (problem$margins$kind == "twostep") {
    score$gradient[margin] <- first$gradient
    if (rows) score$scores[, margin] <- first$scores
  }
  score
}

# `fit_pairwise()` with surfaces.
fit_surfaces <- function(problem, start, call) {
  kind <- problem$margins$kind
  given <- problem_values(problem)
  if (length(start)) {
    if (!is.vector(start) || is.null(names(start))) check_start(start, problem$model)
    check_dots(as.list(start), names(which(is.na(given))))
  }
  start <- split_coefficients(start, problem$margins$surfaces)
  coefficients <- check_coefficients(start$own)
  basis <- starting_basis(problem, coefficients[!is.na(coefficients)])
  parameters <- search_request(problem$model, typical_distance(problem$pairs), start$others)
  first <- if (kind != "joint") {
    ask_independence(problem, basis$request, coefficients = basis$coefficients, search = TRUE,
                     widening = basis$widening, control = problem$control)
  }
  reply <- if (kind == "spatgev") list(optimum = first$optimum, godambe = first, ends = NA) else
    ask_joint(rs_joint_fit, problem, basis$request, parameters = parameters,
              coefficients = first$optimum$values %||% basis$coefficients,
              widening = basis$widening, control = problem$control, jointly = kind == "joint")
  check_some_terms(reply)
  own <- names(model_values(problem$model))
  working <- stats::setNames(reply$optimum$values, c(own, colnames(basis$to)))
  values <- replace(given, names(working), working)
  values[rownames(basis$to)] <- basis$to %*% working[colnames(basis$to)]
  reply$optimum$values <- values
  if (!is.null(first) && first$optimum$status != "successful") {
    reply$optimum$status <- first$optimum$status
  }
  held <- if (length(own)) held_parameters(values[own], parameters)
  errors <- if (problem$control$std.err) {
    free <- is.na(given[names(working)])
    surface_errors(problem, reply$godambe, if (kind == "twostep") first, free, held$names, basis)
  }
  notes <- c(held$notes, shape_note(problem, values), short_record_note(problem))
  fit <- new_pairwise_fit(problem, reply, errors, notes, call,
                          extra = problem$margins$surfaces$values)
  finish_surface_fit(fit, first, errors)
}

# `parts` are the pairwise likelihood's, and `first` the first step's if there are two. `free` marks
# the parameters that are estimated.
surface_errors <- function(problem, parts, first, free, held, basis) {
  columns <- function(x) matrix(x[, free], nrow(x), dimnames = list(NULL, names(which(free))))
  hessian <- columns(t(columns(parts$information)))
  rownames(hessian) <- colnames(hessian)
  scores <- sum_by_block(columns(parts$scores), problem$block)
  own <- names(model_values(problem$model))
  errors <- if (is.null(first)) likelihood_errors(hessian, scores, scores, held, own) else
    twostep_errors(hessian, scores, first, problem$block, held, basis)
  from_working_basis(errors, basis)
}

shape_note <- function(problem, values) {
  surfaces <- problem$margins$surfaces
  shape <- linear_predictors(surfaces$site, surfaces, values)[, 3L] +
    min(linear_predictors(surfaces$time, surfaces, values)[, 3L])
  if (any(shape < -0.5) && anyNA(surfaces$values)) {
    sprintf("The GEV shape is below -0.5 at site %s, where standard errors do not hold. %s",
            some_of(site_names(problem$sites$values)[shape < -0.5]), "Use a simpler `shape.form`.")
  }
}

# Three parameters can follow a few values so closely that their scores and errors vanish.
short_record_note <- function(problem) {
  margins <- problem$margins
  if (!margins$surfaces$sitewise) return(NULL)
  values <- problem$sites$values
  counts <- if (margins$kind == "twostep") tabulate(margins$exceedances$site, ncol(values)) else
    rowSums(t(values) > (margins[["levels"]] %||% -Inf), na.rm = TRUE)
  if (any(counts < 10L)) {
    sprintf("The margins of site %s rest on fewer than 10 values, so they are unreliable. %s",
            some_of(site_names(values)[counts < 10L]), "Use formulas, or drop the site.")
  }
}

finish_surface_fit <- function(fit, first, errors) {
  surfaces <- fit$margins$surfaces
  fit$fit.marge <- TRUE
  if (!surfaces$sitewise) {
    fit[names(surfaces$recipes)] <- lapply(surfaces$recipes, `[[`, "formula")
  }
  if (fit$margins$kind == "joint") return(fit)
  if (fit$margins$kind == "spatgev") {
    fit$est <- "MLE"
    fit$process <- logistic(dep = 1)
  } else {
    fit$est <- "Two-step"
    fit$first.logLik <- first$value
    fit$carry <- errors$carry
    fit$clic.penalty <- errors$penalty
  }
  class(fit) <- c(paste0("maxmix_", fit$margins$kind), class(fit))
  fit
}
