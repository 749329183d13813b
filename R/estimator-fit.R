# Every estimator ends here. `specification` is the model as it was asked for, and `optimum` has all
# the parameters' `values` (the model's, then any `extra` ones), the `status` and the `evaluations`.
# `covariance` is that of the free parameters, `notes` are doubts in words, and `...` are the
# estimator's own fields.
new_fit <- function(class, estimator, specification, optimum, sites, margins, pairs, call,
                    covariance = NULL, notes = character(), extra = NULL, ...) {
  given <- c(model_values(specification), extra)
  values <- stats::setNames(optimum$values, names(given))
  own <- seq_along(model_values(specification))
  values[own] <- tidy_angles(values[own], is.na(given[own]))
  if (optimum$status != "successful") {
    notes <- c(sprintf("The optimiser did not converge (%s), so the estimates are doubtful. %s",
                       optimum$status, "Raise `control$maxit`, or give `start`."), notes)
  }
  fields <- list(
    call = call, est = estimator, specification = specification,
    process = set_values(specification, values[own]), fitted.values = values[is.na(given)],
    param = values, fixed = if (!all(is.na(given))) values[!is.na(given)], var.cov = covariance,
    std.err = if (!is.null(covariance)) sqrt(diag(covariance)), convergence = optimum$status,
    counts = c(`function` = optimum$evaluations, gradient = optimum$evaluations), notes = notes,
    data = sites$values, coord = sites$coord, sites = unclass(sites)[names(sites) != "values"],
    margins = margins, pairs = pairs
  )
  structure(c(fields, list(..., format_version = format_version)), class = c(class, "maxmix_fit"))
}

# An axis has the same direction after half a turn.
tidy_angles <- function(values, free) {
  turned <- free & startsWith(names(values), "angle")
  replace(values, turned, values[turned] %% pi)
}

# The `sitedata` that a fit was made from, perhaps with other values.
fit_sites <- function(fit, values = fit$data) {
  structure(c(list(values = values), fit$sites), class = "sitedata")
}

# The last step of every function that a user calls to fit: adds the doubts that concern the data
# rather than the optimum, and raises them all if the user wants to be told.
report_doubts <- function(fit, tell, notes = c(tie_note(fit), spike_note(fit))) {
  fit$notes <- c(fit$notes, notes)
  if (check_flag(tell, "warn") && length(fit$notes)) {
    warn("{paste(fit$notes, collapse = ' ')}", kind = "fit")
  }
  fit
}

# Dry spells are harmless only if they are censored, and the margins are not fitted to them.
tie_note <- function(fit) {
  margins <- fit$margins
  censors <- identical(fit[["censoring"]], "partial") && !margins$kind %in% c("gev", "gumbel")
  level <- if (censors) margins[["threshold"]]
  # Surfaces censor at a value, which lies above the ties wherever the quantile falls.
  if (margins$kind == "twostep" || (has_surfaces(fit) && !is.null(level))) return(NULL)
  share <- tied_share(fit$data)
  if (share > max(0.1, level)) {
    paste(sprintf("%.0f %% of the values are tied at their site's least,", 100 * share),
          "as dry spells are, which biases the fit. Take block maxima; or use the pairwise",
          "likelihood, with partial censoring at a `threshold` above that share and",
          "`margins = \"empirical\"` or `\"gpd\"`.")
  }
}

# A GEV can pile its density on a few tied minima, at the price of an absurd upper tail.
spike_note <- function(fit) {
  if (fit$margins$kind != "gev") return(NULL)
  heavy <- which(fit$margins$estimates[, "shape"] > 1)
  heavy <- Filter(function(site) tied_share(fit$data[, site, drop = FALSE]) > 0, heavy)
  if (length(heavy)) {
    paste0("The GEV shape is above 1 at site ", some_of(site_names(fit$data)[heavy]), ", whose ",
           "least values are tied, as dry blocks are. Its return levels and simulations may be ",
           "far too high. Use longer blocks, or `margins = \"gpd\"` with a `threshold`.")
  }
}

#' Methods for fitted models
#'
#' Every fit answers these, whichever estimator made it. A fit is plain R data, so it can be saved
#' with [saveRDS()] or sent to another process.
#'
#' `confint()` gives Wald intervals on a scale that respects each parameter's bounds: the logarithm
#' of a range, say, or the logit of `a`. For a likelihood fit, `method = "profile"` gives the values
#' that the adjusted likelihood ratio test keeps (see [profile.maxmix_pairwise()]), up to the bound
#' itself if the test never rejects. [bootstrap_fit()] gives intervals for any fit.
#'
#' `simulate()` draws from the fitted process at the fitted sites, in the units of the data. With
#' `margins = "empirical"` no draw goes beyond a site's record; use `"gev"` or `"gpd"` for that.
#' Where the margins follow covariates of time, the draws go through the fitted rows in turn.
#'
#' @section Fields:
#' `$process` is the fitted model, `$fitted.values` the estimates, `$param` all the parameters,
#' `$std.err` and `$var.cov` their errors, `$convergence` a string, and `$notes` any doubts about
#' the fit. `$data` and `$coord` hold the data and the (projected) sites, and `$margins` the
#' margins.
#'
#' @param object,x A fit.
#' @param parm Names or numbers of parameters; all by default.
#' @param level The confidence level.
#' @param method `"wald"` or `"profile"`.
#' @param nsim The number of rows to draw.
#' @param seed If given, the draws follow `set.seed(seed)`, and the random stream is then put back.
#' @param digits The number of significant digits to print.
#' @param ... For `update()`, the arguments to change.
#' @return `coef()` gives the estimated parameters, `vcov()` their covariance, `confint()` a matrix
#'   with two columns, `nobs()` the number of rows with data, and `simulate()` a matrix with `nsim`
#'   rows and a column per site.
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "gev")
#' summary(fit)
#' confint(fit)
#' round(simulate(fit, 3, seed = 1)[, 1:5])
#' coef(update(fit, cov.mod = brown_resnick(smooth = 1)))
#' @name maxmix_fit
NULL

#' @rdname maxmix_fit
#' @export
coef.maxmix_fit <- function(object, ...) object$fitted.values

#' @rdname maxmix_fit
#' @export
vcov.maxmix_fit <- function(object, ...) {
  check_dots(list(...), "complete")
  names <- names(object$fitted.values)
  object$var.cov %||% matrix(NA_real_, length(names), length(names), dimnames = list(names, names))
}

#' @rdname maxmix_fit
#' @importFrom stats nobs
#' @export
nobs.maxmix_fit <- function(object, ...) sum(rowSums(!is.na(object$data)) > 0L)

chosen_parameters <- function(fit, parm, arg = "parm") {
  known <- names(fit$fitted.values)
  chosen <- if (is.numeric(parm)) known[parm] else parm %||% known
  if (!is.character(chosen) || !all(chosen %in% known)) {
    abort("`{arg}` must name or number estimated parameters.", "They are {some_of(known, 15L)}.")
  }
  chosen
}

#' @rdname maxmix_fit
#' @export
confint.maxmix_fit <- function(object, parm = NULL, level = 0.95, method = c("wald", "profile"),
                               ...) {
  parm <- chosen_parameters(object, parm)
  tails <- (1 + c(-1, 1) * check_probability(level)) / 2
  ends <- if (check_choice(method, c("wald", "profile")) == "profile") {
    profile_intervals(object, parm, level, ...)
  } else {
    check_dots(list(...), if (inherits(object, "maxmix_pairwise")) "margins", names(formals()))
    errors <- sqrt(diag(stats::vcov(object, ...)))
    known <- identical(list(...)[["margins"]], "known")
    bias <- if (!known) object[["bias"]]
    skewed <- if (!known && (has_surfaces(object) || length(bias))) parameter_reach(object, level)
    rules <- model_rules(object$specification)
    vapply(parm, function(name) {
      steps <- skewed[[name]] %||% stats::qt(tails, object[["error.df"]] %||% Inf)
      reach <- errors[[name]] * steps
      # The bias is itself an estimate, so it moves only the limit that it moves outwards.
      reach <- reach - range(0, bias[[name]])[2:1]
      wald_interval(object$fitted.values[[name]], reach, rules[[name]])
    }, tails)
  }
  matrix(t(ends), ncol = 2L, dimnames = list(parm, percent_labels(tails)))
}

# For each parameter with an error, how many errors away its two limits lie.
parameter_reach <- function(fit, level) {
  directions <- parameter_directions(fit)
  if (is.null(directions[["units"]])) return(NULL)
  reach <- interval_reach(level, directions)(directions$parameters)
  stats::setNames(split(reach, row(reach)), rownames(directions$parameters))
}

# `estimate + reach`, taken on a scale on which the parameter is unbounded. An upper limit that is
# only numerical (as for `DoF`) does not count.
wald_interval <- function(estimate, reach, rule) {
  if (is.null(rule) || is.infinite(rule$lower)) return(estimate + reach)
  above <- estimate - rule$lower
  if (rule$upper > 2) return(rule$lower + above * exp(reach / above))
  width <- rule$upper - rule$lower
  share <- above / width
  rule$lower + width * stats::plogis(stats::qlogis(share) + reach / (above * (1 - share)))
}

#' @rdname maxmix_fit
#' @importFrom stats simulate
#' @export
simulate.maxmix_fit <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(list(...), others = c("nsim", "seed"))
  nsim <- check_count(nsim)
  z <- with_seed(seed, simulate_process(nsim, object$coord, fitted_process(object)))
  colnames(z) <- colnames(object$data)
  in_data_units(object, z)
}

fitted_process <- function(fit) specified_model(fit$process, ncol(fit$coord))

# Unit Frechet values at a fit's sites, in the units of its data.
in_data_units <- function(fit, z) {
  if (has_surfaces(fit)) from_surfaces(fit, z) else from_frechet(z, fit$margins, fit$data)
}

# New data like a fit's own, gaps included, but drawn from `model`.
replicate_data <- function(fit, model = fitted_process(fit)) {
  if (fit$margins$kind == "twostep") return(replicate_days(fit, model))
  values <- in_data_units(fit, simulate_process(nrow(fit$data), fit$coord, model, fit[["steps"]]))
  dimnames(values) <- dimnames(fit$data)
  replace(values, is.na(fit$data), NA)
}
