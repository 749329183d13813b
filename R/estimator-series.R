# What a fit gains when its rows follow one another in time, whatever the estimator.
as_series_fit <- function(fit, problem, solution) {
  class(fit) <- c("maxmix_spacetime", class(fit))
  fit[names(problem$series)] <- problem$series
  if (!is.null(solution$errors)) fit$error.df <- error_df(fit$uncertainty)
  fit["bias"] <- list(margin_bias(problem, solution))
  fit$notes <- c(fit$notes, track_note(fit), speed_note(fit), memory_note(fit), bias_note(fit))
  fit
}

# The bias that estimated margins give the estimates, or NULL. It is inversely proportional to the
# length of the series, so it doubles if each half of a site's record gets margins of its own.
margin_bias <- function(problem, solution) {
  if (is.null(solution$errors) || !has_site_margins(problem)) return(NULL)
  values <- problem$sites$values
  counts <- colSums(!is.na(values))
  z <- estimator_scale(problem)
  for (half in split(which(!is.na(values)), sequence(counts) > rep(counts / 2, counts))) {
    own <- estimator_scale(problem, refit_margins(replace(values * NA, half, values[half]),
                                                  problem$margins))
    z[is.finite(own)] <- own[is.finite(own)]
  }
  unit_moves(solution$errors$inverse, rbind(solution$score(z)))[1L, ]
}

bias_note <- function(fit) {
  large <- which(abs(fit[["bias"]] %||% 0) > 2 * fit[["std.err"]])
  if (length(large)) {
    paste0("The series is short for margins that are estimated at each site. They bias the ",
           "estimates by about ", format_values(fit$bias[large], 2L), ", which is over two ",
           "standard errors. `confint()` allows for that.")
  }
}

# The likelihood of a max-autoregression is zero wherever a drift lies on a lag, as the usual start
# of no drift does. So this `problem_search()` starts the drift from Scheme 2.
drift_search <- function(problem, start) {
  model <- problem$model
  parameters <- problem_search(problem, start)
  if (is.null(problem$series)) return(parameters)
  if (length(start)) start <- check_start(start, model)
  drift <- open_drift(model, start)
  if (!length(drift)) return(parameters)
  links <- c(problem$pairs, list(h = pair_vectors(problem$sites$coord, problem$pairs)))
  pools <- pool_lags(c(problem$pairs, list(link = seq_along(links$first))), links,
                     link_classes(links, TRUE))
  values <- binned_madograms(exp(-1 / problem$z), problem$pairs, pools$bin)$madogram
  if (is_mixture(model) && is.na(model$values)) model <- set_values(model, c(a = 0.5))
  rough <- solve_jointly(model, ls_targets(pools$h, values, pools$lag), start[names(start) != "a"],
                         check_control(list()))
  for (name in drift) {
    parameters[[name]][c("start", "power")] <- list(rough$optimum$values[[name]], 0)
  }
  parameters
}

# How far each pair's lag lies from the track h = l tau of a storm, for a model with those values.
track_distance <- function(model, coord, pairs) {
  do.call(pmin, lapply(drift_vectors(model), function(tau) {
    if (!length(tau) || anyNA(tau)) return(Inf)
    sqrt(rowSums((pair_vectors(coord, pairs) - outer(pairs$lag, tau))^2))
  }))
}

track_note <- function(fit) {
  if (fit$method != "pairwise" || !length(free_names(fit$specification, "drift"))) return(NULL)
  spacing <- min(fit$pairs$dist[fit$pairs$dist > 0], Inf)
  if (min(track_distance(fit$process, fit$coord, fit$pairs)) < 0.01 * spacing) {
    paste("The estimated tau carries storms from one site to another, where the likelihood is",
          "unbounded, so the fit is doubtful. Fix tau there, or use Scheme 2.")
  }
}

speed_note <- function(fit) {
  if (fit$method == "scheme1" || !length(free_names(fit$specification, "drift"))) return(NULL)
  speed <- sqrt(max(vapply(drift_vectors(fit$process), function(tau) sum(tau^2), 0)))
  if (speed > max(fit$pairs$dist)) {
    sprintf("Storms are estimated to move %.3g in a step, beyond the widest pair (%.3g), so %s",
            speed, max(fit$pairs$dist), "tau is an extrapolation. Raise `max.dist` if you can.")
  }
}

# Dependence is measured along the storms' track, by the F-madogram, which any model has.
memory_note <- function(fit) {
  if (is.null(fit[["error.df"]])) return(NULL)
  span <- round(length(fit$rows) / (fit$error.df + 1))
  model <- fitted_process(fit)
  tracks <- do.call(rbind, lapply(drift_vectors(model), function(tau) {
    span * if (length(tau)) tau else numeric(ncol(fit$coord))
  }))
  theta <- min(target_values(model, ls_targets(tracks, lag = span, kind = "extcoeff")))
  if (isTRUE(theta < 1.85)) {
    sprintf("The fitted dependence outlasts a block (theta is %.2f after %d steps), so the %s",
            theta, span,
            "errors may be too small. Use a longer `block`, or a parametric bootstrap.")
  }
}
