# The nesting of two fits' GEV surfaces (see `nesting()`). It goes by what the designs span, not by
# names, which shift when a covariate is dropped.
surface_nesting <- function(small, large) {
  inner <- small$margins$surfaces
  outer <- large$margins$surfaces
  if (!identical(inner$logged, outer$logged)) not_nested("their surfaces have different links.")
  parts <- lapply(seq_along(gev_names), function(k) {
    predictor_nesting(additive_design(inner, k), additive_design(outer, k), small, large,
                      gev_names[k])
  })
  join_nestings(parts)
}

# The design of the k-th GEV parameter, as a row for each site at the mean time, and then a row for
# each time's departure from that.
additive_design <- function(surfaces, k) {
  own <- function(design) design[, surfaces$acts_on[colnames(design)] == k, drop = FALSE]
  site <- own(surfaces$site)
  time <- own(surfaces$time)
  means <- colMeans(time)
  design <- rbind(cbind(site, outer(rep(1, nrow(site)), means)),
                  cbind(matrix(0, nrow(time), ncol(site)), sweep(time, 2L, means)))
  colnames(design) <- c(colnames(site), colnames(time))
  design
}

predictor_nesting <- function(inner, outer, small, large, what) {
  free <- function(design, fit) {
    design[, colnames(design) %in% names(fit$fitted.values), drop = FALSE]
  }
  null <- large$values[colnames(outer)]
  wide <- free(outer, large)
  names <- colnames(wide)
  # The smaller fit's surface, less what the larger one fixes; then the ways in which it can move.
  surface <- inner %*% small$values[colnames(inner)]
  targets <- cbind(surface - outer %*% replace(null, names, 0), free(inner, small))
  sizes <- sqrt(colSums(wide^2))
  factors <- qr(sweep(wide, 2L, sizes, `/`), tol = 1e-10)
  missed <- sqrt(colSums(qr.resid(factors, targets)^2))
  reference <- sqrt(colSums(cbind(surface, free(inner, small))^2))
  if (factors$rank < length(names) || any(missed > 1e-7 * reference)) {
    not_nested("the smaller one's `{what}` surface is not a special case of the larger one's.")
  }
  if (!length(names)) return(list(null = null))
  images <- qr.coef(factors, targets)
  null[names] <- images[, 1L] / sizes
  kept <- ncol(images) - 1L
  across <- qr.Q(qr(images[, -1L, drop = FALSE]), complete = TRUE)
  across <- across[, seq_along(names) > kept, drop = FALSE]
  used <- rowSums(across^2) > 1e-14
  terms <- toString(large$margins$surfaces$labels[names[used]])
  label <- sprintf("%s in %s", if (sum(used) > ncol(across)) paste("restrictions on", terms) else
    if (all(abs(images[used, 1L]) < 1e-7 * reference[1L])) paste("no", terms) else
      format_values(null[names[used]]), what)
  constraints <- lapply(seq_len(ncol(across)), function(j) {
    slope <- (across[, j] * sizes)[used]
    constraint(label, sum(slope * (large$values[names] - null[names])[used]), slope,
               (across[, j] / sizes)[used])
  })
  list(null = null, constraints = constraints)
}
