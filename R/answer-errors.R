# How the errors of a fit reach an answer.
#
# Errors are held as deviations: a matrix with a column for each independent direction, so that a
# covariance is a cross-product. Margins and dependence share their directions, which carries their
# correlation into any answer that needs both.

# Deviations of the estimated parameters, a row for each. Those with no error are taken as known.
parameter_deviations <- function(fit) {
  covariance <- stats::vcov(fit)
  if (is.null(fit[["var.cov"]])) return(covariance)
  open <- which(diag(covariance) > 0)
  if (!length(open)) return(covariance[open, open, drop = FALSE])
  spectrum <- eigen(stats::cov2cor(covariance[open, open, drop = FALSE]), symmetric = TRUE)
  root <- sqrt(diag(covariance)[open]) * t(t(spectrum$vectors) * sqrt(pmax(spectrum$values, 0)))
  structure(root, dimnames = list(rownames(covariance)[open], NULL))
}

# The principal directions of the parameters' errors. For a likelihood, `units` says how far each
# independent row or block moved the estimates along each.
parameter_directions <- function(fit) {
  open <- if (inherits(fit, "maxmix_pairwise") && length(fit[["ihessian"]])) which(fit$std.err > 0)
  if (!length(open)) {
    return(list(parameters = parameter_deviations(fit), df = fit[["error.df"]] %||% Inf,
                paired = TRUE))
  }
  moves <- tcrossprod(fit$ihessian[open, open, drop = FALSE], fit$influence[, open, drop = FALSE])
  moves <- moves[, colSums(moves != 0) > 0, drop = FALSE]
  units <- svd(moves / fit$std.err[open], nu = 0L)$v
  list(parameters = moves %*% units, units = units, df = max(ncol(moves) - 1, 1), paired = TRUE)
}

# Whether margins were estimated site by site, before the rest of the fit.
has_site_margins <- function(fit) !has_surfaces(fit) && fit$margins$kind != "frechet"

# The directions in which a fit errs. `parameters` are the deviations, and `df` their degrees of
# freedom. With sitewise margins a direction is one of the `groups` of rows; where the estimator
# does not say how each group moved its parameters, the two sets of deviations are not `paired`.
error_directions <- function(fit, margins = TRUE) {
  if (!margins || !has_site_margins(fit)) return(parameter_directions(fit))
  influence <- if (inherits(fit, c("maxmix_pairwise", "maxmix_ls"))) fit[["influence"]]
  ranked <- fit$margins$kind == "empirical" && is.null(fit$margins$threshold)
  groups <- if (ranked && inherits(fit, "maxmix_pairwise")) {
    fit[["block"]] %||% seq_len(nrow(fit$data))
  } else {
    jackknife_groups(fit$data, fit[["block"]], fit[["control"]][["groups"]] %||% 50L)
  }
  paired <- identical(nrow(influence), max(groups))
  parameters <- if (paired) {
    open <- !is.na(diag(fit$ihessian))
    tcrossprod(fit$ihessian[open, open, drop = FALSE], influence[, open, drop = FALSE])
  } else {
    parameter_deviations(fit)
  }
  # Least squares stores what leaving a group out does, which is minus the group's own influence.
  if (inherits(fit, "maxmix_ls")) parameters <- -parameters
  list(parameters = parameters, df = max(groups) - 1, paired = paired, groups = groups)
}

# The model at other `values` of a fit's parameters, or NULL if they lie outside its domain.
valid_process <- function(fit, values) {
  own <- values[intersect(names(values), names(model_values(fit$process)))]
  tryCatch(
    specified_model(set_values(fit$process, check_values(as.list(own), fit$process)),
                    ncol(fit$coord)),
    maxmix_error_parameter = function(e) NULL
  )
}

# The deviations of the `size` numbers that `answer(process)` gives, by central differences of
# `step` standard errors. They are taken along principal axes, because the effects of correlated
# parameters largely cancel, and on the scale of `confint()`, which respects the bounds.
dependence_deviations <- function(fit, directions, answer, size, step = 1e-3) {
  rules <- model_rules(fit$process)
  moves <- directions$parameters[rownames(directions$parameters) %in% names(rules), , drop = FALSE]
  if (!length(moves) || anyNA(moves)) return(matrix(0 * sum(moves), size, ncol(moves)))
  axes <- svd(moves / sqrt(rowSums(moves^2)))$v
  slopes <- apply(moves %*% axes, 2L, simplify = FALSE, function(axis) {
    moved <- function(by) {
      valid_process(fit, mapply(wald_interval, fit[["param"]][rownames(moves)], by * axis,
                                rules[rownames(moves)]))
    }
    for (by in step / 2^(0:40)) {
      ends <- list(moved(by), moved(-by))
      if (all(lengths(ends))) return((answer(ends[[1L]]) - answer(ends[[2L]])) / (2 * by))
    }
    rep(NA_real_, size)
  })
  tcrossprod(do.call(cbind, slopes), axes)
}

# The `error` of answers with these deviations through the margins and through the dependence, and
# the weights of the directions in one error of the `margins`. Unpaired errors are added, which is
# the most that any correlation could make of them.
combine_deviations <- function(margins, dependence, paired) {
  size <- function(x) sqrt(rowSums(x^2))
  if (!paired) {
    return(list(error = size(margins) + size(dependence), margins = unit_length(margins)))
  }
  both <- margins + dependence
  list(error = size(both), margins = unit_length(both))
}

unit_length <- function(x) x / pmax(sqrt(rowSums(x^2)), .Machine$double.xmin)

# A function from answers' deviations to two columns: how many errors away their limits lie.
#
# A sandwich's error for a high level rests on the few rows with the largest values, and is too
# small just when those are absent and the estimate is low. So the degrees of freedom are
# Satterthwaite's, and the side to which the influences are skewed gets the Cornish-Fisher term.
interval_reach <- function(level, directions) {
  tail <- (1 + check_probability(level)) / 2
  units <- directions[["units"]]
  function(deviations) {
    if (is.null(units)) {
      return(outer(rep(stats::qt(tail, directions$df), nrow(deviations)), c(-1, 1)))
    }
    weights <- unit_length(deviations)
    weights[!is.finite(weights)] <- 0
    chunks <- split(seq_len(nrow(weights)), seq_len(nrow(weights)) %/% (1e6 / nrow(units)))
    sums <- do.call(rbind, lapply(chunks, function(rows) {
      shares <- tcrossprod(weights[rows, , drop = FALSE], units)
      cubes <- shares * shares * shares
      cbind(rowSums(cubes), rowSums(cubes * shares))
    }))
    reach <- stats::qt(tail, pmin(2 / pmax(sums[, 2L] - 1 / nrow(units), 0), directions$df))
    skew <- sums[, 1L] * (2 * stats::qnorm(tail)^2 + 1) / 6
    cbind(pmin(skew, 0) - reach, pmax(skew, 0) + reach)
  }
}
