#' Estimates against the threshold
#'
#' Fits the model again at each of several thresholds. If it holds above one of them, the estimates
#' are the same at every higher one, but for their growing errors; so choose the lowest threshold
#' beyond which they stop drifting. A max-stable model whose dependence weakens steadily as the
#' threshold rises points to an inverted or a mixed one.
#'
#' The intervals are pointwise, and neighbouring estimates share most of their data.
#'
#' @param fit A pairwise likelihood fit, or one from [fittwostep()].
#' @param thresholds Probabilities. By default, seven that leave from four times to a quarter as
#'   many exceedances as the fit's own threshold, or as 0.8 if it has none.
#' @param level The confidence level.
#' @param method The kind of interval; by default that of [confint()][maxmix_fit]. For a mixture or
#'   a space-time fit that is a bootstrap at each threshold; `"adjusted"` gives a much quicker look.
#' @param x The result.
#' @param parm The names of the parameters to draw; by default the first twelve.
#' @param ... Graphical parameters.
#' @return A data frame of class `maxmix_stability`, with `threshold`, `parameter`, `estimate`,
#'   `lower` and `upper`.
#' @examples
#' coord <- cbind(east = runif(10, 0, 100), north = runif(10, 0, 100))
#' z <- rmaxstab(20 * 92, coord, brown_resnick(range = 50, smooth = 1))
#' daily <- frech2gev(z / 92, loc = 35, scale = 1.5, shape = -0.1)
#' fit <- fitmaxstab(daily, coord, brown_resnick(), loc.form = ~ 1, threshold = 0.95,
#'                   block.size = 92)
#' plot(threshold_stability(fit, c(0.8, 0.9, 0.95, 0.98)))
#' @export
threshold_stability <- function(fit, thresholds = NULL, level = 0.95, ..., method = NULL) {
  check_dots(list(...), others = names(formals()))
  if (!inherits(fit, "maxmix_pairwise") || !has_process(fit)) {
    abort("`fit` must be a fit that can have a threshold, not {describe(fit)}.",
          "Use `fitmaxstab()`, `fitinvmaxstab()`, `fitmaxmix()` or `fittwostep()`.")
  }
  if (!length(fit$fitted.values)) abort("`fit` has no estimated parameter.", "Free at least one.")
  level <- check_probability(level)
  own <- given_threshold(fit$margins)
  thresholds <- thresholds %||% setdiff(pmax(1 - (1 - mean(own %||% 0.8)) * 4^(3:-3 / 3), 0), 0)
  if (!is.numeric(thresholds) || !length(thresholds)) {
    abort("`thresholds` must be probabilities, not {describe(thresholds)}.")
  }
  thresholds <- sort(unique(vapply(thresholds, check_probability, 0, arg = "thresholds")))
  table <- estimates_along(fit, "threshold", thresholds, level, method, function(threshold) {
    fit_problem(fit, threshold = threshold, control = list(std.err = TRUE))
  })
  structure(table, class = c("maxmix_stability", "data.frame"),
            about = list(level = level, own = unique(own), labels = parameter_labels(fit)))
}

estimates_by_k <- function(fit, k, level) {
  k <- k %||% pmin(pmax(round(fit$k * (2:12) / 6), 2), stats::nobs(fit) - 1)
  if (!is.numeric(k) || !length(k)) abort("`k` must be whole numbers, not {describe(k)}.")
  problem <- fit_problem(fit)
  k <- sort(unique(vapply(k, check_count, 0L, 2L, "k")))
  estimates_along(fit, "k", k, level, NULL, function(k) {
    utils::modifyList(problem, list(estimator = list(k = k)))
  })
}

# The estimates and their limits for `problem(value)`, at each of the `values` of a `setting`.
estimates_along <- function(fit, setting, values, level, method, problem) {
  fits <- lapply(values, function(value) solve_problem(problem(value)))
  doubtful <- which(!vapply(fits, function(other) all(other$notes %in% fit$notes), NA))
  if (length(doubtful)) {
    warn("The fit is doubtful at {setting}", "="[setting == "k"],
         "{some_of(signif(values[doubtful], 4L))}.",
         "At the first: {paste(fits[[doubtful[1L]]]$notes, collapse = ' ')}", kind = "fit")
  }
  table <- do.call(rbind, Map(function(value, other) {
    ends <- unname(stats::confint(other, level = level, method = method))
    data.frame(value, parameter = names(other$fitted.values),
               estimate = unname(other$fitted.values), lower = ends[, 1L], upper = ends[, 2L])
  }, values, fits))
  stats::setNames(table, c(setting, names(table)[-1L]))
}

# Plotmath for each estimate: its name, with its unit or the covariate that it multiplies.
parameter_labels <- function(fit) {
  names <- names(fit$fitted.values)
  power <- parameter_column(fit_parameters(fit), "power")
  terms <- fit$margins[["surfaces"]]$labels
  notes <- c(terms[terms != "(Intercept)"], if (!is.null(fit$sites$projection)) {
    ifelse(power[power > 0] == 1, "km", "square km")
  })
  shown <- ifelse(names %in% names(notes), sprintf("%s (%s)", names, notes[names]), names)
  stats::setNames(encodeString(shown, quote = "\""), names)
}
