# The one sandwich. `information` is H, and `influence` has a row for each independent unit, so that
# J is its cross-product; both are over the free parameters, by name. Parameters that are `held`
# (on a bound, or without effect) and those along a flat direction get NA, and the others get the
# errors that they have with those held fixed.
godambe <- function(information, influence, held = character()) {
  names <- colnames(information)
  open <- !names %in% held
  flat <- flat_parameters(information[open, open, drop = FALSE])
  open <- open & !names %in% flat
  inverse <- information * NA_real_
  if (any(open)) {
    scale <- tcrossprod(sqrt(diag(information)[open]))
    inverse[open, open] <- chol2inv(chol(information[open, open] / scale)) / scale
  }
  list(inverse = inverse, covariance = sandwich_product(inverse, influence), flat = flat)
}

# H^-1 J H^-1, with NA wherever `inverse` has it.
sandwich_product <- function(inverse, influence) {
  open <- !is.na(diag(inverse))
  inverse[open, open] <- crossprod(influence[, open, drop = FALSE] %*% inverse[open, open])
  inverse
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
  field <- function(name, k = 1L) unlist(lapply(parameters, function(p) p[[name]][k]))
  free <- field("free")
  role <- field("role")
  idle <- role[1L] == "a" & values[[1L]] %in% 0:1 & role != c("y", "x")[1L + (values[[1L]] == 1)]
  bound <- free & !idle & (values <= field("bounds") | values >= field("bounds", 2L))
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
