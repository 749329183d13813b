# The share of a mixture from its F^lambda-madograms, with no families assumed. The estimator has its
# `method`, the `shares` to try, and `lambda`, `lambda.check`, `n.bins` and `B` as they were asked.
#' @export
find_estimates.maxmix_by_flambda <- function(problem, start, ...) {
  estimator <- problem$estimator
  shares <- estimator$shares
  problem$pairs <- observed_pairs(problem$z, problem$pairs)
  found <- (if (estimator$method == "pooled") pooled_estimator else printed_estimator)(problem)
  free <- length(shares) > 1L
  bootstrap <- if (free && estimator$B > 0L && problem$control$std.err) {
    as.data.frame(do.call(rbind, run_replicates(estimator$B, found$replicate)$values))
  }
  # On a bound the replicates pile up, and their spread says nothing of the error.
  errors <- if (!is.null(bootstrap)) {
    list(moves = cbind(a = if (found$a %in% range(shares)) NA_real_ else stats::sd(bootstrap$a)),
         units = NULL)
  }
  fields <- c(found[c("lambda", "theta", "madogram")],
              list(criterion = data.frame(a = shares, criterion = found$criterion),
                   bootstrap = bootstrap, pairs = problem$pairs))
  doubt <- if (free) share_notes(c(fields, list(method = estimator$method, values = c(a = found$a))))
  list(optimum = list(values = found$a, status = "successful", evaluations = length(shares)),
       errors = errors, notes = c(doubt, found$notes), fields = fields)
}

#' @export
profile_limits.maxmix_by_flambda <- function(fit, parm, level, ...) {
  if (fit$method == "printed" && is.null(fit$bootstrap)) {
    abort("The printed estimator has no interval without a bootstrap.",
          "Fit it again with `B = 199`, say.", kind = "method")
  }
  outer(rep(1, length(parm)), share_interval(fit, level))
}

# The pairs whose sites were ever observed together.
observed_pairs <- function(z, pairs) {
  if (!anyNA(z)) return(pairs)
  seen <- pair_sums(z, pairs)$count > 0
  if (!any(seen)) no_shared_rows()
  subset_pairs(pairs, seen)
}

# The fields `theta` and `madogram` of a fit. `empirical` has a value for each `lambda` at each
# `dist`, and `theta` a row for each `dist`.
flambda_tables <- function(a, theta, dist, lambda, empirical) {
  each <- rep(seq_along(dist), each = length(lambda))
  madogram <- data.frame(dist = dist[each], lambda = lambda, empirical = c(empirical))
  madogram$fitted <- engine(rs_mixture_madogram, a = a, lambda = madogram$lambda,
                            theta_x = theta[each, 1L], theta_y = theta[each, 2L])
  theta[, c(a == 0, a == 1)] <- NA
  list(a = a, lambda = lambda, madogram = madogram,
       theta = data.frame(dist = dist, theta.x = theta[, 1L], theta.y = theta[, 2L]))
}

# Of shares that fit equally well, the largest needs the least of Y.
last_minimum <- function(criterion) max(which(criterion == min(criterion)))

# The criterion between its grid points: `a`, its `excess` over the least, and that excess `at_a`.
criterion_curve <- function(shares, criterion, a) {
  curve <- stats::splinefun(shares, criterion, method = "fmm")
  fine <- sort(unique(c(seq(min(shares), max(shares), length.out = 501L), a)))
  least <- min(curve(fine))
  list(a = fine, excess = curve(fine) - least, at_a = curve(a) - least, least = least)
}

# How far the pooled criterion may rise within an interval for a.
criterion_limit <- function(fit, level) {
  max(stats::qchisq(level, 1L),
      stats::quantile(fit$bootstrap$excess, level, names = FALSE, type = 6L), na.rm = TRUE)
}

share_interval <- function(fit, level = 0.95) {
  a <- fit$values[["a"]]
  if (fit$method == "printed") {
    return(stats::quantile(fit$bootstrap$a, (1 + c(-1, 1) * level) / 2, names = FALSE, type = 6L))
  }
  curve <- criterion_curve(fit$criterion$a, fit$criterion$criterion, a)
  # At 0 or 1 a part's coefficients drop out too, so the criterion may rise by one for each bin.
  near_end <- curve$a %in% 0:1 & curve$excess <= stats::qchisq(level, nrow(fit$theta))
  range(a, curve$a[near_end | curve$excess <= criterion_limit(fit, level)])
}

share_notes <- function(fit) {
  ends <- share_interval(fit)
  if (isTRUE(diff(ends) > 0.5) && (fit$values[["a"]] < 1 || ends[1L] < 0.4)) {
    sprintf(paste("The data cannot determine `a`: every value from %.2f to %.2f fits them.",
                  "More rows, or the families that `fitmaxmix()` assumes, would narrow this."),
            ends[1L], ends[2L])
  }
}

#' @export
own_outline.maxmix_by_flambda <- function(fit, outline) {
  outline[["Model"]] <- "max-mixture, with no families assumed"
  outline[["Estimator"]] <- sprintf(
    "F^lambda-madograms at lambda = %s, %s", toString(signif(fit$lambda, 3L)),
    if (fit$method == "pooled") sprintf("pooled in %d bins", nrow(fit$theta)) else "pair by pair"
  )
  c(outline, Bootstrap = if (!is.null(fit$bootstrap)) paste(nrow(fit$bootstrap), "replicates"))
}

#' @export
fit_remarks.maxmix_by_flambda <- function(fit) {
  if (fit$method == "printed") {
    "The printed estimator is biased. Prefer `method = \"pooled\"`."
  } else if (isTRUE(fit$fitted.values["a"] == 1)) {
    paste("The data do not depart from max-stability. That cannot determine `a` from below: a",
          "max-stable process is also a mixture with any `a` from 0.5 up, so the largest is given.")
  }
}
