# The one fitter, in three steps: `pairwise_problem()` builds, the engine maximises, and
# `fit_pairwise()` finalises. `pairs` may have a `lag` in rows. `margins` is a kind of margin, or
# the result of `surface_margins()`.
pairwise_problem <- function(sites, model, pairs, margins = "frechet", threshold = NULL,
                             censoring = "partial", block = NULL, control = list()) {
  copies <- if (is_max_stable(model)) 10 else 15
  check_memory(8 * copies * length(sites$values), "A fit to this many values",
               "Give fewer sites or rows in `data`.")
  problem <- list(
    sites = sites, model = model, pairs = pairs,
    censoring = check_choice(censoring, c("partial", "joint")),
    block = check_block(block, nrow(sites$values)), control = check_control(control)
  )
  if (is.list(margins)) {
    return(c(problem, list(margins = settle_surfaces(margins, sites$values, threshold))))
  }
  problem <- c(problem, fit_margins(sites$values, margins, threshold))
  check_information(problem)
  problem
}

# Refuses data from which no pair can learn anything.
check_information <- function(problem) {
  threshold <- problem$margins$threshold
  if (!is.null(threshold) && max(problem$z, na.rm = TRUE) <= -1 / log(threshold)) {
    abort("No value lies above `threshold` ({threshold}).", "Lower it, or give more rows.")
  }
}

# The problem that a fit solved, or the same with another `model`, other `values`, or `control`
# settings changed, or with more parameters `fixed`. `rows` are those of the fit that the rows of
# `values` stand for. This is how bootstraps, tests and profiles fit again.
fit_problem <- function(fit, model = fit$specification, values = NULL, control = list(),
                        block = if (is.null(rows)) fit$block else fit$block[rows], fixed = NULL,
                        rows = NULL) {
  values <- values %||% if (is.null(rows)) fit$data else fit$data[rows, , drop = FALSE]
  problem <- pairwise_problem(fit_sites(fit, values), model, fit$pairs,
                              margins_for(fit, values, rows), fit$margins$threshold, fit$censoring,
                              block, utils::modifyList(fit$control, control))
  if (length(fixed)) hold_values(problem, fixed) else problem
}

ask_likelihood <- function(entry, problem, values = NULL, ...) {
  model <- model_request(problem$model)
  if (!is.null(values)) model$values <- as.double(values)
  engine(entry, z = problem$z, coord = problem$sites$coord, pairs = problem$pairs, model = model,
         margins = problem$margins, censoring = problem$censoring, ...)
}

# The log-likelihood at `values` (all the parameters): its `value`, `gradient` and, if `rows`, the
# `scores` of the rows.
pairwise_score <- function(problem, values, rows = FALSE) {
  if (has_surfaces(problem)) return(surface_score(problem, values, rows))
  ask_likelihood(rs_pairwise_score, problem, values, rows = rows)
}

typical_distance <- function(pairs) {
  apart <- pairs$dist[pairs$dist > 0]
  if (length(apart)) mean(apart) else 1
}

fit_pairwise <- function(problem, start = NULL, call = NULL) {
  if (has_surfaces(problem)) return(fit_surfaces(problem, start, call))
  parameters <- search_request(problem$model, typical_distance(problem$pairs), start)
  # A series has few independent storms, for which the linear correction for ranks is too small.
  ranked <- problem$margins$kind == "empirical" && is.null(problem$margins$threshold) &&
    !is_temporal(problem$model)
  reply <- ask_likelihood(rs_pairwise_fit, problem, parameters = parameters,
                          control = problem$control, ranked = ranked)
  check_some_terms(reply)
  values <- stats::setNames(reply$optimum$values, names(model_values(problem$model)))
  held <- held_parameters(values, parameters)
  errors <- if (problem$control$std.err) pairwise_errors(problem, values, reply$godambe, held$names)
  new_pairwise_fit(problem, reply, errors, held$notes, call)
}

check_some_terms <- function(reply) {
  if (reply$optimum$value == 0) no_shared_rows()
}

new_pairwise_fit <- function(problem, reply, errors, notes, call, ...) {
  notes <- c(notes, few_exceedances_note(problem))
  new_fit(
    "maxmix_pairwise", "MPLE", problem$model, reply$optimum, problem$sites, problem$margins,
    problem$pairs, call, errors$covariance, c(notes, errors$notes), logLik = reply$optimum$value,
    ends = if (!anyNA(reply$ends)) c(`a = 0` = reply$ends[1L], `a = 1` = reply$ends[2L]),
    hessian = errors$hessian, ihessian = errors$inverse, scores = errors$scores,
    influence = errors$influence, censoring = problem$censoring, block = problem$block,
    control = problem$control, ...
  )
}

# Censored rows have scores too, so the count of rows does not reveal this.
few_exceedances_note <- function(problem) {
  threshold <- problem$margins$threshold
  if (is.null(threshold)) return(NULL)
  if (stats::median(colSums(!is.na(problem$sites$values))) * (1 - threshold) < 3) {
    "A typical site has fewer than 3 values above `threshold`, so the fit is unreliable. Lower it."
  }
}

# `scores` are by row or block with the margins taken as known; `influence` allows for them.
pairwise_errors <- function(problem, values, parts, held) {
  free <- is.na(model_values(problem$model))
  columns <- function(x) {
    colnames(x) <- names(values)
    x[, free, drop = FALSE]
  }
  scores <- sum_by_block(columns(parts$scores), problem$block)
  influence <- if (problem$margins$kind == "frechet" || !any(free)) {
    scores
  } else if (!is.null(parts$through_ranks)) {
    scores + sum_by_block(columns(parts$through_ranks), problem$block)
  } else {
    groups <- jackknife_groups(problem$z, problem$block, problem$control$groups)
    columns(ask_likelihood(rs_pairwise_jackknife, problem, values, data = problem$sites$values,
                           groups = groups))
  }
  likelihood_errors(columns(t(columns(parts$information))), scores, influence, held)
}

# `own` names the model's parameters, as against those of any surfaces.
likelihood_errors <- function(hessian, scores, influence, held, own = colnames(hessian)) {
  open <- colnames(scores) %in% setdiff(own, held)
  redundant <- redundant_parameters(scores[, open, drop = FALSE])
  errors <- godambe(hessian, influence, c(held, redundant))
  errors$notes <- c(flat_note(c(redundant, errors$flat)),
                    few_units_note(sum(rowSums(influence != 0) > 0), ncol(hessian)))
  c(errors, list(hessian = hessian, scores = scores, influence = influence))
}
