#' Estimates against the threshold
#'
#' Fits the model again at each of several thresholds. If it holds above one of them, the estimates
#' are the same at every higher one, but for their growing errors; so choose the lowest threshold
#' beyond which they stop drifting. A max-stable model whose dependence weakens steadily as the
#' threshold rises points to an inverted or a mixed one.
#'
#' The intervals are pointwise, and neighbouring estimates share most of their data. A
#' [fittwostep()] fit does not keep its daily records, so its call is evaluated again, as by
#' [update()].
#'
#' @param fit A pairwise likelihood fit, or one from [fittwostep()].
#' @param thresholds Probabilities. By default, seven that leave from four times to a quarter as
#'   many exceedances as the fit's own threshold, or as 0.8 if it has none.
#' @param level The confidence level.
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
threshold_stability <- function(fit, thresholds = NULL, level = 0.95) {
  if (!inherits(fit, "maxmix_pairwise") || inherits(fit, "maxmix_spatgev")) {
    abort("`fit` must be a fit that can have a threshold, not {describe(fit)}.",
          "Use `fitmaxstab()`, `fitinvmaxstab()`, `fitmaxmix()` or `fittwostep()`.")
  }
  if (!length(fit$fitted.values)) abort("`fit` has no estimated parameter.", "Free at least one.")
  level <- check_probability(level)
  own <- fit$margins$threshold %||% fit$margins[["exceedances"]]$threshold
  thresholds <- thresholds %||% setdiff(pmax(1 - (1 - mean(own %||% 0.8)) * 4^(3:-3 / 3), 0), 0)
  if (!is.numeric(thresholds) || !length(thresholds)) {
    abort("`thresholds` must be probabilities, not {describe(thresholds)}.")
  }
  thresholds <- sort(unique(vapply(thresholds, check_probability, 0, arg = "thresholds")))
  fits <- lapply(thresholds, fit_at_threshold, fit, parent.frame())
  doubtful <- which(!vapply(fits, function(refit) all(refit$notes %in% fit$notes), NA))
  if (length(doubtful)) {
    warn("The fit is doubtful at threshold {some_of(signif(thresholds[doubtful], 4L))}.",
         "At the first: {paste(fits[[doubtful[1L]]]$notes, collapse = ' ')}", kind = "fit")
  }
  table <- do.call(rbind, Map(function(threshold, refit) {
    ends <- unname(stats::confint(refit, level = level))
    data.frame(threshold, parameter = names(refit$fitted.values),
               estimate = unname(refit$fitted.values), lower = ends[, 1L], upper = ends[, 2L])
  }, thresholds, fits))
  structure(table, class = c("maxmix_stability", "data.frame"),
            about = list(level = level, own = unique(own), labels = parameter_labels(fit)))
}

fit_at_threshold <- function(threshold, fit, envir) {
  if (fit$margins$kind != "twostep") {
    fit$margins$threshold <- threshold
    return(fit_pairwise(fit_problem(fit, control = list(std.err = TRUE))))
  }
  call <- fit$call
  call[c("threshold", "warn", "control")] <- list(threshold, FALSE,
                                                  replace(fit$control, "std.err", TRUE))
  refit <- tryCatch(eval(call, envir), simpleError = conditionMessage)
  if (is.character(refit) || !identical(refit$data, fit$data)) {
    abort("The fit's call cannot be repeated:",
          if (is.character(refit)) "{refit}." else "it now reads other data.",
          "Keep the variables that it names as they were, and within reach.", kind = "refit")
  }
  refit
}

estimates_by_k <- function(fit, k, level) {
  if (is.null(k)) {
    k <- pmin(pmax(round(fit$k * (2:12) / 6), 2), stats::nobs(fit) - 1)
  } else if (!is.numeric(k) || !length(k)) {
    abort("`k` must be whole numbers, not {describe(k)}.")
  }
  fits <- lapply(sort(unique(k), na.last = TRUE), function(k) fit_mest(mest_problem_of(fit, k = k)))
  doubtful <- Filter(function(refit) !all(refit$notes %in% fit$notes), fits)
  if (length(doubtful)) {
    warn("The fit is doubtful at k = {some_of(vapply(doubtful, `[[`, 0L, 'k'))}.",
         "At the first: {paste(doubtful[[1L]]$notes, collapse = ' ')}", kind = "fit")
  }
  do.call(rbind, lapply(fits, function(refit) {
    ends <- unname(stats::confint(refit, level = level))
    data.frame(k = refit$k, parameter = names(refit$fitted.values),
               estimate = unname(refit$fitted.values), lower = ends[, 1L], upper = ends[, 2L])
  }))
}

# Plotmath for each estimate: its name, with its unit or the covariate that it multiplies.
parameter_labels <- function(fit) {
  names <- names(fit$fitted.values)
  power <- vapply(model_rules(fit$specification), `[[`, 0, "power")
  terms <- fit$margins[["surfaces"]]$labels
  notes <- c(terms[terms != "(Intercept)"], if (!is.null(fit$sites$projection)) {
    ifelse(power[power > 0] == 1, "km", "square km")
  })
  shown <- ifelse(names %in% names(notes), sprintf("%s (%s)", names, notes[names]), names)
  stats::setNames(encodeString(shown, quote = "\""), names)
}
