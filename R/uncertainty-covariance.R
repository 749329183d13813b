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
#' @param hessian With `method = "simulation"`, `"simulation"` takes \eqn{H} from those data sets
#'   too, as the mean of minus their Hessians at the estimates (Abu-Awwad 2019, Section 3.1.3).
#' @return A matrix over the estimated parameters.
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' sqrt(diag(vcov(fit)))
#' sqrt(diag(vcov(fit, margins = "known")))
#' sqrt(diag(vcov(fit, method = "simulation", nsim = 50)))
#' sqrt(diag(vcov(fit, method = "simulation", nsim = 50, hessian = "simulation")))
#' @export
vcov.maxmix_pairwise <- function(object, margins = c("estimated", "known"),
                                 method = c("data", "simulation"), nsim = 200, ...,
                                 hessian = c("data", "simulation")) {
  check_dots(list(...), "complete", c("margins", "method", "nsim", "hessian"))
  object <- treat_margins(object, margins)
  curved <- check_choice(hessian, c("data", "simulation")) == "simulation"
  if (check_choice(method, c("data", "simulation")) == "data") {
    if (curved) abort("`hessian` can be simulated only with J.", "Add `method = \"simulation\"`.")
    return(vcov.maxmix_fit(object))
  }
  held <- names(object$fitted.values)[!open_parameters(object)]
  parts <- simulated_godambe(object, check_count(nsim, 2L), curved)
  inverse <- if (curved) invert_information(parts$hessian, held) else object$ihessian
  covariance_of(unit_moves(inverse, parts$scores))
}

#' @rdname maxmix_fit
#' @export
vcov.maxmix_fit <- function(object, ...) {
  check_dots(list(...), "complete")
  object$var.cov %||% covariance_of(rbind(object$fitted.values * NA_real_))
}

# The total `scores` of simulated data, scaled so that their cross-product is their variance; and,
# if `curved`, their mean `hessian`.
simulated_godambe <- function(fit, nsim, curved) {
  if (!has_process(fit)) {
    abort("A `fitspatgev()` fit has no model of dependence to simulate.",
          "Use `method = \"data\"`.")
  }
  if (isTRUE(fit$uncertainty[["known"]]) && has_site_margins(fit)) {
    fit[c("data", "margins")] <- list(frechet_data(fit),
                                      read_margins("frechet", fit$margins$threshold))
  }
  draw <- if (margins_are(fit$margins, "known")) replicate_frechet else replicate_data
  free <- names(fit$values) %in% names(fit$fitted.values)
  draws <- run_replicates(nsim, function(i) {
    # The jackknife that comes with a Hessian is not wanted, so it is the least there can be.
    problem <- fit_problem(fit, values = draw(fit), control = list(groups = 2L))
    list(score = likelihood_at(problem, fit$values)$gradient[free],
         hessian = if (curved) fit_at(problem, fit$fitted.values)$hessian else 0)
  }, stage = "Simulating scores")$values
  draws <- Filter(length, draws)
  scores <- `colnames<-`(do.call(rbind, lapply(draws, `[[`, "score")), names(fit$fitted.values))
  scores <- scale(carried_scores(scores, fit[["carry"]]), scale = FALSE)
  list(scores = scores / sqrt(nrow(scores) - 1),
       hessian = Reduce(`+`, lapply(draws, `[[`, "hessian")) / length(draws))
}
