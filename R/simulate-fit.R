#' @rdname maxmix_fit
#' @importFrom stats simulate
#' @export
simulate.maxmix_fit <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(list(...), others = c("nsim", "seed"))
  nsim <- check_count(nsim)
  model <- if (inherits(object, "maxmix_spatgev")) specified_model(logistic(1), ncol(object$coord))
  z <- with_seed(seed, simulate_process(nsim, object$coord, model %||% fitted_process(object)))
  values <- from_frechet(object, `colnames<-`(z, colnames(object$data)))
  never_negative(values, object)
}

# A distribution's lower tail can reach below zero, though rain cannot.
never_negative <- function(values, fit) {
  if (min(fit$data, na.rm = TRUE) >= 0) pmax(values, 0) else values
}

#' @export
simulate.maxmix_flambda <- function(object, nsim = 1, seed = NULL, ...) {
  abort("`fitflambda()` estimates `a` without a model of the process, so it cannot simulate.",
        "Fit one with `fitls()` or `fitmaxmix()`.", kind = "method")
}

# New data like a fit's own, in its units and with its gaps, but drawn from `model`.
replicate_data <- function(fit, model = fitted_process(fit)) {
  UseMethod("replicate_data", margin_class(fit$margins))
}

# Unit Frechet draws at some of a fit's sites, with the gaps of its data.
replicate_frechet <- function(fit, model = fitted_process(fit), sites = seq_len(ncol(fit$data))) {
  values <- fit$data[, sites, drop = FALSE]
  z <- simulate_process(nrow(values), fit$coord[sites, , drop = FALSE], model, fit[["steps"]])
  replace(values, !is.na(values), z[!is.na(values)])
}

#' @export
replicate_data.maxmix_margins <- function(fit, model = fitted_process(fit)) {
  z <- replicate_frechet(fit, model)
  if (!is_ranked(fit)) return(from_frechet(fit, z))
  # Each site's own values in the simulated order have the data's ties, and no others.
  by_site <- function(x) order(col(x), x)
  replace(z, by_site(z), fit$data[by_site(fit$data)])
}

# New maxima like a two-step fit's own, with the exceedances of the days behind them.
#' @export
replicate_data.maxmix_daily <- function(fit, model = fitted_process(fit)) {
  found <- fit$margins$exceedances
  size <- round(found$size)
  block <- rep(seq_len(nrow(fit$data)), each = size)
  z <- simulate_process(length(block), fit$coord, model) / size
  if (!is_max_stable(model)) {
    # The model is that of the maxima. The days' 1/z are exponential, so their excesses over the
    # least are independent of it, and it can be exchanged for a draw from the model.
    shift <- 1 / simulate_process(nrow(fit$data), fit$coord, model) - 1 / block_extremes(z, block)
    z <- 1 / (1 / z + shift[block, , drop = FALSE])
  }
  values <- from_frechet(fit, z, rows = block)
  maxima <- replace(fit$data, TRUE, ifelse(is.na(fit$data), NA, block_extremes(values, block)))
  found$size <- size
  found$days <- pmin(found$days, size)
  observed <- rep_len(seq_len(size), length(block)) <= found$days[block, , drop = FALSE]
  at <- which(observed & values > rep(found$levels, each = length(block)), arr.ind = TRUE)
  found[c("row", "site", "y")] <- list(block[at[, 1L]], unname(at[, 2L]), values[at])
  structure(maxima, exceedances = found)
}
