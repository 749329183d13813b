#' The covariance of a pairwise likelihood fit
#'
#' Godambe's \eqn{H^{-1} J H^{-1}}. By default \eqn{J} comes from the data, and allows for margins
#' that were estimated from them (see [fitmaxmix()]).
#'
#' @param object A pairwise likelihood fit.
#' @param margins `"known"` takes the transformed data as exactly unit Frechet, as Abu-Awwad (2019)
#'   does. Unless they are, that understates the errors.
#' @param method `"simulation"` takes \eqn{J} from the scores of data sets that are simulated from
#'   the fit, with its gaps and its treatment of margins. That is steadier when there are few rows,
#'   but it trusts the model, and ignores `block`.
#' @param nsim The number of data sets to simulate.
#' @param ... Not used.
#' @return A matrix over the estimated parameters.
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' sqrt(diag(vcov(fit)))
#' sqrt(diag(vcov(fit, margins = "known")))
#' sqrt(diag(vcov(fit, method = "simulation", nsim = 50)))
#' @export
vcov.maxmix_pairwise <- function(object, margins = c("estimated", "known"),
                                 method = c("data", "simulation"), nsim = 200, ...) {
  check_dots(list(...), "complete", c("margins", "method", "nsim"))
  object <- treat_margins(object, margins)
  if (check_choice(method, c("data", "simulation")) == "data") return(vcov.maxmix_fit(object))
  open_parameters(object)
  covariance_of(unit_moves(object$ihessian, simulated_scores(object, check_count(nsim, 2L))))
}

#' @rdname maxmix_fit
#' @export
vcov.maxmix_fit <- function(object, ...) {
  check_dots(list(...), "complete")
  object$var.cov %||% covariance_of(rbind(object$fitted.values * NA_real_))
}

# Total scores of simulated data, scaled so that their cross-product is their variance.
simulated_scores <- function(fit, nsim) {
  if (!has_process(fit)) {
    abort("A `fitspatgev()` fit has no model of dependence to simulate.", "Use `method = \"data\"`.")
  }
  if (isTRUE(fit$uncertainty[["known"]]) && has_site_margins(fit)) {
    fit[c("data", "margins")] <- list(frechet_data(fit), read_margins("frechet", fit$margins$threshold))
  }
  draw <- if (margins_are(fit$margins, "known")) replicate_frechet else replicate_data
  free <- names(fit$values) %in% names(fit$fitted.values)
  draws <- run_replicates(nsim, function(i) {
    likelihood_at(fit_problem(fit, values = draw(fit)), fit$values)$gradient[free]
  }, stage = "Simulating scores")
  scores <- `colnames<-`(do.call(rbind, draws$values), names(fit$fitted.values))
  scale(carried_scores(scores, fit[["carry"]]), scale = FALSE) / sqrt(nrow(scores) - 1)
}
