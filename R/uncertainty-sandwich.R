# The one sandwich. `information` is H, and `influence` has a row for each independent unit, so that
# J is its cross-product; both are over the free parameters, by name. `units` gives each row of the
# data its unit, or is NULL if `influence` is only a root of J.
#
# The result's `moves` say how far each unit moved each estimate. Parameters that are `held` (on a
# bound, or without effect) and those along a `flat` direction get NA, and the others get the errors
# that they have with those held fixed.
sandwich_errors <- function(information, influence, units, held = character(), flat = NULL) {
  inverse <- invert_information(information, c(held, flat))
  flat <- setdiff(colnames(inverse)[is.na(diag(inverse))], held)
  rough <- if (!is.null(units)) few_units_note(count_units(influence), ncol(inverse))
  list(hessian = information, inverse = inverse, influence = influence, units = units,
       moves = unit_moves(inverse, influence), notes = c(flat_note(flat), rough))
}

invert_information <- function(information, held = character()) {
  open <- !colnames(information) %in% held
  open <- open & !colnames(information) %in% flat_parameters(information[open, open, drop = FALSE])
  inverse <- information * NA_real_
  if (any(open)) {
    scale <- tcrossprod(sqrt(diag(information)[open]))
    inverse[open, open] <- chol2inv(chol(information[open, open] / scale)) / scale
  }
  inverse
}

inverse_or_zero <- function(information, held = character()) {
  inverse <- invert_information(information, held)
  replace(inverse, is.na(inverse), 0)
}

unit_moves <- function(inverse, influence) {
  open <- !is.na(diag(inverse))
  moves <- matrix(NA_real_, nrow(influence), ncol(inverse))
  colnames(moves) <- colnames(inverse)
  moves[, open] <- influence[, open, drop = FALSE] %*% inverse[open, open]
  moves
}

covariance_of <- function(moves) {
  unknown <- is.na(colSums(moves))
  covariance <- crossprod(replace(moves, is.na(moves), 0))
  covariance[unknown, ] <- covariance[, unknown] <- NA
  covariance
}

# A matrix whose cross-product is `x`, however much its parameters differ in their units.
covariance_root <- function(x) {
  open <- !is.na(diag(x))
  root <- x * NA_real_
  if (!any(open)) return(root)
  scale <- sqrt(pmax(diag(x)[open], 1e-150))
  spectrum <- eigen(x[open, open] / tcrossprod(scale), symmetric = TRUE)
  root[, open] <- 0
  root[open, open] <- t(spectrum$vectors * scale) * sqrt(pmax(spectrum$values, 0))
  root
}

count_units <- function(moves) sum(rowSums(moves != 0, na.rm = TRUE) > 0)

# The columns of the engine's matrix, or its rows and columns, that the named flags `free` mark.
free_columns <- function(x, free) {
  matrix(x[, free], nrow(x), dimnames = list(NULL, names(which(free))))
}

free_block <- function(x, free) {
  `rownames<-`(free_columns(x[free, , drop = FALSE], free), names(which(free)))
}

# Which of a fit's estimates have an error.
open_parameters <- function(fit) {
  if (is.null(fit[["ihessian"]])) {
    abort("The fit holds no scores: it was made without standard errors, or they are not of",
          "sandwich form. Fit it again without `std.err = FALSE`, or use `vcov()`.")
  }
  !is.na(diag(fit$ihessian))
}

# A fit whose errors take its margins as `margins` says: "estimated", as they were, or "known".
treat_margins <- function(fit, margins) {
  if (check_choice(margins, c("estimated", "known")) == "estimated") return(fit)
  open_parameters(fit)
  if (margins_are(fit$margins, "known")) return(fit)
  if (is.null(fit[["scores"]])) {
    abort("`margins` is \"known\", but only a likelihood fit has scores with known margins.",
          "Leave it out.")
  }
  moves <- unit_moves(fit$ihessian, fit$scores)
  units <- row_blocks(fit$block, nrow(fit$data))
  fit[c("influence", "var.cov", "uncertainty", "bias", "carry")] <- list(
    fit$scores, covariance_of(moves), list(moves = moves, units = units, known = TRUE), NULL, NULL
  )
  fit$std.err <- sqrt(diag(fit$var.cov))
  fit
}

# H is good to about 1e-6 of its diagonal, so smaller eigenvalues cannot be told from zero.
flat_parameters <- function(information, least = 1e-6) {
  # The reciprocal of a smaller curvature could overflow.
  curved <- is.finite(diag(information)) & diag(information) > 1e-150
  curved[curved] <- is.finite(colSums(information[curved, curved, drop = FALSE]))
  while (any(curved)) {
    spectrum <- eigen(stats::cov2cor(information[curved, curved, drop = FALSE]), symmetric = TRUE)
    weakest <- abs(spectrum$vectors[, sum(curved)])
    if (min(spectrum$values) > least) break
    curved[curved] <- weakest < 0.1 * max(weakest)
  }
  colnames(information)[!curved]
}

# Parameters that act only through fewer quantities, as `range` and `smooth` do at one distance.
# The gradient that is left at convergence lends H a little curvature along their ridge, but their
# scores are exactly collinear.
redundant_parameters <- function(scores) {
  scores <- scores[, is.finite(colSums(scores)) & colSums(scores != 0) > 0, drop = FALSE]
  if (sum(rowSums(scores != 0) > 0) > ncol(scores) + 2L) flat_parameters(crossprod(scores), 1e-12)
}

# The free parameters that have no Wald error at `values`, with a sentence for each cause.
# `parameters` is the model's `search_request()`.
held_parameters <- function(values, parameters) {
  bounds <- vapply(parameters, `[[`, numeric(2L), "bounds")
  free <- parameter_column(parameters, "free")
  idle <- names(values) %in% idle_parameters(parameters, values)
  bound <- free & !idle & (values <= bounds[1L, ] | values >= bounds[2L, ])
  notes <- sprintf("`%s` lies on its bound (%s), so it has no standard error.",
                   names(values)[bound], signif(values[bound], 3L))
  if (any(free & idle)) {
    notes <- c(sprintf(
      "With a = %d the model is its %s part alone, so there is no standard error for %s.",
      values[[1L]], if (values[[1L]] == 1) "max-stable" else "asymptotically independent",
      backticked(names(values)[free & idle])
    ), notes)
  }
  list(names = names(values)[bound | (free & idle)], notes = notes)
}

flat_note <- function(flat) {
  if (length(flat)) {
    sprintf("The data do not determine %s (the criterion is flat), so %s no standard error. %s",
            backticked(flat), if (length(flat) > 1L) "they have" else "it has",
            "Any other errors may be too small: fix a parameter, or use a simpler model.")
  }
}

few_units_note <- function(units, parameters) {
  if (parameters > 0L && units < max(10L, parameters + 2L)) {
    sprintf("The standard errors rest on only %d independent rows or blocks, so they are rough.",
            units)
  }
}
