#' Test whether tail dependence differs by direction
#'
#' The Wald test of Einmahl et al. (2016, Corollary 3.5 and Section 6). The fit's family is
#' estimated again with geometric anisotropy, from the same pairs, `k`, weighting and ties, and the
#' anisotropy is measured against the covariance that it would have if there were none.
#'
#' The paper writes the Brown-Resnick semivariogram as \eqn{(h' T h)^{\alpha/2}}, and tests
#' \eqn{\tau_{11} = \tau_{22}} and \eqn{\tau_{12} = 0}. Here the same matrix stretches the lags of
#' any family, in two dimensions or three. Optimal weights are taken under isotropy.
#'
#' @param fit A fit from [fitmest()], isotropic or not.
#' @return An `htest`, with 2 degrees of freedom in the plane and 5 in space. In the plane its
#'   `estimate` holds the `angle` of the major axis and the `ratio` of the minor axis to it.
#' @inherit fitmest references
#' @examples
#' set.seed(1)
#' sites <- expand.grid(x = 1:4, y = 1:3)
#' z <- rmaxstab(1000, sites, brown_resnick(range = 3, smooth = 1, angle = 0.5, ratio = 0.4))
#' isotropy_test(fitmest(z, sites, k = 75, max.dist = 1.5))
#' @export
isotropy_test <- function(fit) {
  if (!inherits(fit, "maxmix_mest")) {
    abort("`fit` must be a fit from `fitmest()`, not {describe(fit)}.")
  }
  dimension <- ncol(fit$coord)
  if (dimension == 1L) abort("The sites of `fit` have one coordinate, so there are no directions.")
  if (!has_storms(fit$specification)) {
    abort("The test needs standard errors, which `overlap = \"linear\"` does not have.",
          "Use `overlap = \"disc\"`.", kind = "model")
  }
  problem <- fit_problem(fit, control = list(std.err = TRUE))
  problem$model <- isotropic_model(problem$model)
  stretch <- paste0("stretch", seq_len(choose(dimension + 1L, 2L) - 1L))
  row <- list(free = TRUE, part = "x", role = "x", start = 0, bounds = c(-2, 2), scale = "linear",
              unit = 1, power = 0, trials = numeric(), rugged = FALSE, chosen = TRUE)
  reply <- find_estimates(problem, NULL, more = Map(function(name) row, stretch))
  found <- reply$optimum$values[stretch]
  covariance <- covariance_of(reply$errors$moves[, stretch])
  if (anyNA(covariance)) {
    abort("The pairs of `fit` cannot determine an anisotropy of the model.",
          "Use a spatial family, and dependent pairs in at least three directions.", kind = "fit")
  }
  if (reply$optimum$status != "successful") {
    warn("The anisotropic fit did not converge ({reply$optimum$status}), so the test is doubtful.",
         kind = "fit")
  }
  statistic <- sum(found * solve(covariance, found))
  structure(
    list(statistic = c(`X-squared` = statistic), parameter = c(df = length(stretch)),
         p.value = stats::pchisq(statistic, length(stretch), lower.tail = FALSE),
         estimate = if (dimension == 2L) stretch_axes(unname(found)),
         method = sprintf("M-estimator's test of isotropy (%s)", model_label(problem$model)),
         alternative = "geometric anisotropy",
         data.name = sprintf("%s, k = %d, %d pairs", deparse1(substitute(fit), nlines = 1L), fit$k,
                             length(fit$pairs$first))),
    class = "htest"
  )
}

isotropic_model <- function(model) {
  directional <- means(model, c("angle", "ratio", "storm"))
  if (!any(directional)) return(model)
  model$values <- c(model$values[!directional], if (model$family == "smith") c(cov = NA_real_))
  model$start <- NULL
  model
}

# The axes of the form with rows (1 + e1, e2) and (e2, 1 - e1), whose eigenvalues are 1 -+ |e|.
stretch_axes <- function(e) {
  size <- sqrt(sum(e^2))
  c(angle = (atan2(-e[2L], -e[1L]) / 2) %% pi, ratio = sqrt((1 - size) / (1 + size)))
}
