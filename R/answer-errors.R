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

# Whether margins were estimated site by site, before the rest of the fit.
has_site_margins <- function(fit) !has_surfaces(fit) && fit$margins$kind != "frechet"

# The directions in which a fit errs. `parameters` are the deviations, and `df` their degrees of
# freedom. With sitewise margins a direction is one of the `groups` of rows; where the estimator
# does not say how each group moved its parameters, the two sets of deviations are not `paired`.
error_directions <- function(fit, margins = TRUE) {
  if (!margins || !has_site_margins(fit)) {
    return(list(parameters = parameter_deviations(fit), df = Inf, paired = TRUE))
  }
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
      valid_process(fit, mapply(wald_interval, fit$param[rownames(moves)], by * axis,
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
# the weights of the directions in one standard error of each. Unpaired errors are added, which is
# the most that any correlation could make of them.
combine_deviations <- function(margins, dependence, paired) {
  size <- function(x) sqrt(rowSums(x^2))
  unit <- function(x) x / pmax(size(x), .Machine$double.xmin)
  if (!paired) {
    return(list(error = size(margins) + size(dependence), margins = unit(margins),
                dependence = unit(dependence)))
  }
  both <- margins + dependence
  list(error = size(both), margins = unit(both), dependence = unit(both))
}

critical_value <- function(level, directions) {
  stats::qt((1 + check_probability(level)) / 2, directions$df)
}
