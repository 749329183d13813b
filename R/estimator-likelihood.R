# The pairwise likelihood of data on the unit Frechet scale.

ask_likelihood <- function(entry, problem, values = NULL, ...) {
  model <- model_request(problem$model)
  if (!is.null(values)) model$values <- as.double(values)
  engine(entry, z = problem$z, coord = problem$sites$coord, pairs = problem$pairs, model = model,
         margins = problem$margins, censoring = problem$censoring, ...)
}

#' @export
likelihood_at.maxmix_by_likelihood <- function(problem, values, rows = FALSE) {
  ask_likelihood(rs_pairwise_score, problem, values, rows = rows)
}

#' @export
find_estimates.maxmix_by_likelihood <- function(problem, start, ...) {
  threshold <- problem$margins$threshold
  if (!is.null(threshold) && max(problem$z, na.rm = TRUE) <= -1 / log(threshold)) {
    abort("No value lies above `threshold` ({threshold}).", "Lower it, or give more rows.")
  }
  parameters <- drift_search(problem, start)
  reply <- ask_likelihood(rs_pairwise_fit, problem, parameters = parameters,
                          control = problem$control, data = problem$sites$values,
                          through_margins = has_linear_influence(problem))
  values <- stats::setNames(reply$optimum$values, names(parameters))
  free <- parameter_column(parameters, "free")
  held <- held_parameters(values, parameters)
  solution <- likelihood_solution(problem, reply, held)
  if (problem$control$std.err) {
    solution$errors <- pairwise_errors(problem, values, reply$godambe, free, held$names)
  }
  solution$score <- function(z) moved_score(problem, values, z)[free]
  solution
}

# The score at the estimates `values` if the margins had given `z`. Cells cannot be read from ranks
# that were found in parts, so for them it is the change in the score of their middles.
moved_score <- function(problem, values, z) {
  score <- function(z) likelihood_at(replace(problem, "z", list(z)), values)$gradient
  if (!margins_are(problem$margins, "cells")) return(score(z))
  problem$margins$kind <- "empirical"
  score(z) - score(problem$z)
}

# A solution without its errors, from the engine's `reply`.
likelihood_solution <- function(problem, reply, held) {
  if (reply$optimum$value == 0) no_shared_rows()
  ends <- if (!anyNA(reply$ends)) c(`a = 0` = reply$ends[1L], `a = 1` = reply$ends[2L])
  list(optimum = reply$optimum, notes = c(held$notes, few_exceedances_note(problem)),
       fields = list(logLik = reply$optimum$value, ends = ends))
}

# Whether the margins' influence is taken as linear, which costs a pass or two. That is too small
# where there are few independent storms: in a series, or where a tail or a distribution rests on
# few values. A jackknife then takes its place.
has_linear_influence <- function(problem) {
  all_ranked <- margins_are(problem$margins, "ranks") && is.null(problem$margins$threshold)
  has_site_margins(problem) && is.null(problem$series) &&
    (all_ranked || uncensored_values(problem) > 50)
}

# How many values a typical site has above the threshold.
uncensored_values <- function(problem) {
  stats::median(colSums(!is.na(problem$sites$values))) * (1 - (problem$margins$threshold %||% 0))
}

# Censored rows have scores too, so the count of rows does not reveal this.
few_exceedances_note <- function(problem) {
  if (!is.null(problem$margins$threshold) && uncensored_values(problem) < 3) {
    "A typical site has fewer than 3 values above `threshold`, so the fit is unreliable. Lower it."
  }
}

pairwise_errors <- function(problem, values, parts, free, held) {
  by_block <- function(scores) sum_by_block(free_columns(scores, free), problem$block)
  influence <- scores <- by_block(parts$scores)
  units <- row_blocks(problem$block, nrow(problem$z))
  if (!is.null(parts$through_margins)) {
    influence <- scores + by_block(parts$through_margins)
  } else if (has_site_margins(problem) && any(free)) {
    units <- problem_groups(problem)
    influence <- free_columns(ask_likelihood(rs_pairwise_jackknife, problem, values,
                                             data = problem$sites$values, groups = units), free)
  }
  likelihood_errors(free_block(parts$information, free), scores, influence, units, held)
}

# `scores` are by row or block, with the margins taken as known. `own` names the model's
# parameters, as against those of any surfaces.
likelihood_errors <- function(hessian, scores, influence, units, held, own = colnames(hessian)) {
  open <- colnames(scores) %in% setdiff(own, held)
  errors <- sandwich_errors(hessian, influence, units, held,
                            flat = redundant_parameters(scores[, open, drop = FALSE]))
  c(errors, list(scores = scores))
}

# tr(J H^-1), over the parameters that have errors.
clic_penalty <- function(fit) {
  open <- open_parameters(fit)
  fit[["clic.penalty"]] %||% sum(crossprod(fit$scores[, open, drop = FALSE]) *
                                   fit$ihessian[open, open])
}

#' @export
own_outline.maxmix_by_likelihood <- function(fit, outline) {
  threshold <- fit$margins$threshold
  clic <- if (!is.null(fit$ihessian)) -2 * (fit$logLik - clic_penalty(fit))
  c(outline, surface_outline(fit),
    Censoring = sprintf("%s, at the %s quantile", fit$censoring, threshold),
    Blocks = if (!is.null(fit$block)) as.character(max(fit$block)),
    `Log-likelihood` = paste0(sprintf("%.2f", fit$logLik), sprintf(" (CLIC %.1f)", clic)))
}

#' @export
fit_remarks.maxmix_by_likelihood <- function(fit) {
  if (has_site_margins(fit)) {
    c(if (!is.null(fit$var.cov)) "The standard errors allow for the estimated margins.",
      if (fit$margins$kind == "empirical" && "a" %in% names(fit$values)) {
        paste("With ranks taken as values, a mixture's likelihood has no bound, and `a` tends to",
              "be too high. `margins = \"rank\"` has neither fault.")
      })
  } else if (is_ranked(fit)) {
    paste("The data look like ranks on the Frechet scale, but the errors take their margins as",
          "known, and so are too small. Use `margins = \"rank\"`, or `\"empirical\"`.")
  }
}
