# Families fitted to the curves of `fitflambda()` (thesis 4.8). The estimator holds that fit's own
# as its `source`. A problem may bring the `curves` that it would find, as a fit.
#' @export
find_estimates.maxmix_by_curves <- function(problem, start, ...) {
  model <- problem$model
  source <- curves_of(problem)
  curves <- binned_curves(source)
  if (length(start)) start <- check_start(start, model)
  # A bin's coefficient is a mean over its pairs, for which a few of their distances stand.
  h <- vapply(split(as.data.frame(source$pairs[c("dist", "weight")]), curves$bin), function(pairs) {
    pairs <- pairs[order(pairs$dist), ]
    pairs$dist[1L + findInterval((1:8 - 0.5) / 8 * sum(pairs$weight), cumsum(pairs$weight))]
  }, numeric(8L))
  found <- fit_curves(model, h, curves$versions[[1L]], start, problem$control)
  held <- held_parameters(found$values, problem_search(problem))
  errors <- if (problem$control$std.err && length(curves$versions) > 2L) {
    curve_errors(problem, h, curves, found$values, c(held$names, found$flat))
  }
  table <- data.frame(dist = curves$dist, part = rep(c("x", "y"), each = ncol(h)),
                      value = c(curves$versions[[1L]]$theta), fitted = c(found$fitted))
  list(optimum = found[c("values", "status", "evaluations")], errors = errors,
       notes = c(source$notes, fit_remarks(source), held$notes, flat_note(found$flat)),
       fields = list(opt.value = found$squares, targets = table[!is.na(table$fitted), ]))
}

# The model-free fit, at the share that the model has if it has one.
curves_of <- function(problem) {
  model <- problem$model
  share <- if (is_mixture(model)) model$values[["a"]] else as.double(is_max_stable(model))
  known <- problem[["curves"]]
  problem[c("estimator", "model")] <- list(problem$estimator$source, NULL)
  if (!is.na(share)) problem$estimator[c("shares", "values")] <- list(share, c(a = share))
  complete <- length(known[["curves"]]) == problem$estimator$B || !problem$control$std.err
  if (complete && identical(known$estimator, problem$estimator)) known else solve_problem(problem)
}

# Each part that has a share, fitted to its curve in a `version` of `binned_curves()`. `h` has a
# column of distances for each bin.
fit_curves <- function(model, h, version, start, control) {
  table <- search_request(model, stats::median(h), start)
  values <- replace(parameter_column(table, "start"), means(model, "share"), version$a)
  found <- list(values = values, status = "successful", evaluations = 0L, squares = 0,
                fitted = version$theta * NA)
  for (k in which(c(version$a > 0, version$a < 1))) {
    part <- if (is_mixture(model)) model_parts(model)[[k]] else model
    part$inverted <- FALSE
    own <- !is_mixture(model) | parameter_column(table, "part") == c("x", "y")[k]
    from <- stats::setNames(values[own], names(part$values))[names(values)[own] %in% names(start)]
    targets <- ls_targets(c(h), rep(version$theta[, k], each = nrow(h)), kind = "extcoeff")
    one <- least_squares(part, targets, from, control, matrix(1 / nrow(h), 1L, nrow(h)))
    found$values[own] <- one$optimum$values
    found$fitted[, k] <- colMeans(matrix(one$fitted, nrow(h)))
    found$flat <- c(found$flat, names(values)[own][names(part$values) %in% one$flat])
    found$squares <- found$squares + one$squares
    found$evaluations <- found$evaluations + one$optimum$evaluations
    if (one$optimum$status != "successful") found$status <- one$optimum$status
  }
  found
}

# The spread of the fits to the bootstrap's curves. It is about the estimates, so that it counts the
# bias of the replicates too.
curve_errors <- function(problem, h, curves, values, held) {
  free <- free_names(problem$model)
  table <- parameter_table(problem$model)
  control <- replace(problem$control, "search", FALSE)
  moves <- do.call(rbind, lapply(curves$versions[-1L], function(version) {
    again <- fit_curves(problem$model, h, version, values[free], control)$values
    replace(again - values, idle_parameters(table, again), NA)[free]
  }))
  moves <- t(t(replace(moves, is.na(moves), 0)) / sqrt(colSums(!is.na(moves))))
  moves[, held] <- NA
  list(moves = moves * curves$widening, units = NULL)
}

#' @export
own_outline.maxmix_by_curves <- function(fit, outline) {
  c(outline, squares_outline(fit, "the extremal coefficients of `fitflambda()`"))
}
