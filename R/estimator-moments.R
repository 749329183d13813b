# The M-estimator of Einmahl et al., with its `k`, `weighting` and `ties`. `more` are rows to add to
# the search, for parameters that the engine knows beside the model's.
#' @export
find_estimates.maxmix_by_moments <- function(problem, start, ..., more = NULL) {
  problem <- check_weighting(usable_moments(problem))
  estimator <- problem$estimator
  parameters <- c(problem_search(problem, start), more)
  reply <- engine(
    rs_mest, values = problem$sites$values, coord = problem$sites$coord, pairs = problem$pairs,
    model = model_request(problem$model), parameters = parameters, k = estimator$k,
    ties = estimator$ties, optimal = estimator$weighting == "optimal", control = problem$control,
    errors = problem$control$std.err, memory = max(memory_limit(), 1e7)
  )
  names(reply$optimum$values) <- names(parameters)
  held <- held_parameters(reply$optimum$values, parameters)
  free <- parameter_column(parameters, "free")
  errors <- if (problem$control$std.err && any(free)) {
    root <- covariance_root(free_block(reply$variability, free))
    rows <- rescaled_scores(free_columns(reply$scores, free), root)
    sandwich_errors(free_block(reply$information, free), rows %||% root,
                    if (!is.null(rows)) seq_len(nrow(rows)), held$names)
  }
  integrals <- list2DF(c(pair_keys(problem$pairs, problem$sites), reply[c("observed", "fitted")]))
  list(optimum = reply$optimum, errors = errors, notes = c(problem$notes, held$notes),
       fields = list(pairs = problem$pairs, integrals = integrals))
}

# The problem with only the pairs that can have two extremes, and with `notes`.
usable_moments <- function(problem) {
  values <- problem$sites$values
  k <- problem$estimator$k
  rows <- count_rows(values)
  if (k >= rows) {
    abort("`k` is {k}, but `data` has only {rows} rows with values.",
          "Give a small share of them, such as a tenth.")
  }
  usable <- k * pair_sums(values, problem$pairs, "first")$count / rows >= 2
  if (!any(usable)) {
    abort("No pair of sites was observed together often enough to have two extremes.",
          "Raise `k`, or check the gaps in `data`.")
  }
  problem$pairs <- subset_pairs(problem$pairs, usable)
  problem$notes <- c(plateau_note(values, k / rows), if (!all(usable)) {
    cli::pluralize("{sum(!usable)} pair{?s} had too few shared rows, and {?was/were} left out.")
  })
  problem
}

# Ranks say nothing where the level reaches a long run of equal values, such as the dry days.
plateau_note <- function(values, share) {
  reached <- apply(values, 2L, function(y) {
    level <- stats::quantile(y, 1 - share, na.rm = TRUE, names = FALSE, type = 1L)
    mean(y == level, na.rm = TRUE) > 2 * share && sum(y == level, na.rm = TRUE) > 1L
  })
  if (any(reached)) {
    sprintf("At site %s, `k` reaches a run of over 2k equal values, which biases the fit. %s",
            some_of(site_names(values)[reached]), "Choose another `k`.")
  }
}

check_weighting <- function(problem) {
  count <- length(problem$pairs$first)
  optimal <- problem$estimator$weighting == "optimal"
  cure <- "Keep to close pairs with `max.dist` or `neighbours`, or use `weighting = \"identity\"`."
  # The work grows with the cube of the count.
  if (optimal && count > 2000L) {
    abort("Optimal weights are for at most 2,000 pairs, and there are {count}.", cure)
  }
  check_memory(8 * (200 * count + 3 * length(problem$sites$values) +
                      optimal * (4 * count + 4096) * count),
               "The M-estimator for these sites and pairs", cure)
  if (optimal || problem$control$std.err) {
    check_memory(16 * nrow(problem$sites$coord)^2, "Simulating storms at all these sites",
                 "Use `weighting = \"identity\"` with `control = list(std.err = FALSE)`.")
  }
  if (!has_storms(problem$model)) {
    cause <- "Beyond one dimension `overlap = \"linear\"` belongs to no process, so it has no"
    if (optimal) {
      abort(cause, "optimal weights. Use `overlap = \"disc\"`, or `weighting = \"identity\"`.",
            kind = "model")
    }
    if (problem$control$std.err) problem$notes <- c(problem$notes, paste(cause, "standard errors."))
    problem$control$std.err <- FALSE
  }
  problem
}

#' @export
fit_remarks.maxmix_by_moments <- function(fit) {
  tied <- apply(fit$data, 2L, function(y) {
    mean(duplicated(utils::head(sort(y, decreasing = TRUE), fit$k)))
  })
  if (mean(tied) > 0.25) {
    sprintf("%.0f %% of the largest values repeat another, so `ties` can move the estimates.",
            100 * mean(tied))
  }
}

#' @export
own_outline.maxmix_by_moments <- function(fit, outline) {
  replace(outline, c("Estimator", "Margins"),
          c(sprintf("M-estimator, k = %d, %s weights", fit$k, fit$weighting),
            sprintf("empirical (ranks, ties = \"%s\")", fit$ties)))
}

# The nearest rows to `scores` that have the cross-product of `root`, which comes from the model and
# is the steadier; or NULL if there are none.
rescaled_scores <- function(scores, root) {
  if (!all(is.finite(scores), is.finite(root)) || nrow(scores) < ncol(scores)) return(NULL)
  sizes <- pmax(colSums(root^2), 1e-150)
  parts <- svd(scores %*% (t(root) / sizes))
  `colnames<-`(tcrossprod(parts$u, parts$v) %*% root, colnames(root))
}
