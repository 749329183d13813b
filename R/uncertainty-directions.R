# A fit's uncertainty is the `moves` and `units` of `sandwich_errors()`. It reaches an answer as
# deviations: a matrix with a row for each number and a column for each independent direction, so
# that a covariance is a cross-product. Margins and dependence share their directions, which carries
# their correlation into any answer that needs both.

error_df <- function(uncertainty) {
  if (is.null(uncertainty$units)) Inf else max(count_units(uncertainty$moves) - 1L, 1L)
}

# The directions in which a fit errs:
#   moves    the deviations of the estimates. One of dependence without an error counts as known
#   df       their degrees of freedom
#   shares   how much of each direction is owed to each independent unit: a matrix of orthonormal
#            columns, TRUE if the directions are the units, or NULL if that is unknown
#   units    each row's direction, if the answer needs `margins` that were estimated at each site
#   paired   FALSE if the estimator does not say how those units moved its estimates
error_directions <- function(fit, margins = TRUE) {
  found <- fit$uncertainty
  moves <- t(found$moves %||% rbind(fit$fitted.values * NA_real_))
  known <- is.na(rowSums(moves)) & !is.null(found) &
    !rownames(moves) %in% names(fit$margins[["surfaces"]]$values)
  directions <- list(moves = moves[!known, , drop = FALSE], df = error_df(found), paired = TRUE)
  open <- which(rowSums(moves^2) > 0)
  if (margins && has_site_margins(fit)) {
    units <- found$units %||% jackknife_groups(fit$data, fit[["block"]], fit$control$groups)
    directions[c("units", "shares", "paired")] <- list(units, TRUE, !is.null(found$units))
    directions$df <- min(directions$df, length(unique(units[rowSums(!is.na(fit$data)) > 0L])) - 1)
  } else if (!is.null(found$units) && length(open)) {
    # As many directions as there are parameters are enough.
    shares <- svd(unit_length(moves[open, , drop = FALSE]), nu = 0L)$v
    directions[c("moves", "shares")] <- list(directions$moves %*% shares, shares)
  }
  directions
}

unit_length <- function(x) {
  x <- x / pmax(sqrt(rowSums(x^2)), .Machine$double.xmin)
  replace(x, !is.finite(x), 0)
}

# A function that gives the deviations of the `size` numbers `answer(prepared)`, where
# `prepared` is
# `prepare()` of a model. They are central differences of `step` standard errors, along principal
# axes, because the effects of correlated parameters largely cancel.
dependence_slopes <- function(fit, directions, prepare = identity, step = 1e-3) {
  table <- parameter_table(asked_model(fit))
  moves <- directions$moves[rownames(directions$moves) %in% names(table), , drop = FALSE]
  if (!length(moves) || anyNA(moves)) {
    return(function(answer, size) matrix(0 * sum(moves), size, ncol(moves)))
  }
  axes <- svd(unit_length(moves))$v
  ends <- apply(moves %*% axes, 2L, simplify = FALSE, function(axis) {
    moved <- function(by) {
      valid_process(fit, mapply(moved_parameter, fit$values[names(axis)], by * axis,
                                table[names(axis)]))
    }
    for (by in step / 2^(0:40)) {
      models <- list(moved(by), moved(-by))
      if (all(lengths(models))) return(c(lapply(models, prepare), 2 * by))
    }
  })
  function(answer, size) {
    slopes <- vapply(ends, function(end) {
      if (is.null(end)) rep(NA_real_, size) else (answer(end[[1L]]) - answer(end[[2L]])) / end[[3L]]
    }, numeric(size))
    tcrossprod(matrix(slopes, size), axes)
  }
}
