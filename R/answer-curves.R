# Chances at two places from the curves of `fitflambda()` (thesis 4.9): the `law` and `slopes` of a
# `joint_question()`, which hold only on the `diagonal`, where the places' own chances are equal.
curve_question <- function(fit, coord, lag, event) {
  if (nrow(coord) > 2L) {
    beyond_curves("say nothing of {nrow(coord)} places at once. Give two in `sites` and `given`,")
  }
  if (lag != 0) beyond_curves("say nothing of time. Leave out `lag`,")
  distance <- sqrt(sum((coord[2L, ] - coord[1L, ])^2))
  seen <- range(fit$pairs$dist)
  if (distance < seen[1L] * (1 - 1e-6) || distance > seen[2L] * (1 + 1e-6)) {
    beyond_curves("cover the distances from {signif(seen[1], 3)} to {signif(seen[2], 3)}, but the",
                  "places are {signif(distance, 3)} apart. Give other `sites`,")
  }
  curves <- binned_curves(fit)
  laws <- lapply(curves$versions, function(version) {
    # Coefficients rise from 1 about as the root of the distance does.
    theta <- apply(rbind(1, version$theta), 2L, function(theta) {
      stats::approx(sqrt(c(0, curves$dist)), theta, sqrt(distance), rule = 2L, ties = max)$y
    })
    pair_law(1, 0, event)(diagonal_mixture(version$a, theta[[1L]], theta[[2L]]))
  })
  # The spread is about the estimate, so that it counts the bias of the replicates too.
  slopes <- function(answer, size) {
    if (length(laws) < 3L) return(matrix(NA_real_, size))
    answers <- matrix(vapply(laws, answer, numeric(size)), size)
    matrix(curves$widening * sqrt(rowMeans((answers[, -1L, drop = FALSE] - answers[, 1L])^2)))
  }
  list(law = laws[[1L]], slopes = slopes, diagonal = TRUE)
}

# `y` are the thresholds in the data's units, or NULL if they were given as periods.
check_diagonal <- function(fit, chances, y) {
  if (any(chances[, 1L] != chances[, 2L]) || (!is.null(y) && !margins_are(fit$margins, "known"))) {
    beyond_curves("need thresholds that are known to be equally rare at both places. Give one",
                  "`period` for both, and no `value`,")
  }
}

beyond_curves <- function(..., envir = parent.frame()) {
  abort("The curves of a `fitflambda()` fit", ..., "or fit families to them with `fitls()`.",
        kind = "model", envir = envir)
}
