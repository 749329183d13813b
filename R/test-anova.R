#' Compare two nested pairwise likelihood fits
#'
#' Wald, score and likelihood ratio tests of the smaller fit within the larger. A pairwise
#' likelihood counts each value many times, so its ratio \eqn{LR} behaves as
#' \eqn{\sum \lambda_j \chi^2_1}, with \eqn{\lambda_j} often in the tens or hundreds. Each `method`
#' corrects for that, and is referred to \eqn{\chi^2_q}, for \eqn{q} constraints; or to
#' \eqn{qF_{q, m - 1}}, if the fit has \eqn{m} blocks.
#'
#' * `"RJ"` (Rotnitzky and Jewell 1990): \eqn{LR} over the mean of the \eqn{\lambda_j}.
#' * `"CB"` (Chandler and Bate 2007): \eqn{LR} times the ratio of the Wald statistic to its naive
#'   version. This is (3.16) of Abu-Awwad (2019), whose denominator should have the inverse of the
#'   tested block of \eqn{H^{-1}}, as it does here.
#' * `"Pace"` (Pace, Salvan and Sartori 2011): the same with the score statistic (3.17).
#' * `"Wald"` (3.14) and `"score"` (3.15).
#'
#' With one constraint the first three agree. With several, `"RJ"` matches only the mean of the true
#' law, and rejects too often if the \eqn{\lambda_j} are far apart. \eqn{H} and \eqn{J} are those
#' of the larger fit.
#'
#' Given `square`, `"CB"` is Chandler and Bate's horizontal adjustment: the ratio of the likelihood
#' \eqn{\ell(\hat\theta + M^{-1} M_A (\theta - \hat\theta))}, maximised afresh under the hypothesis,
#' where \eqn{M'M = H} and \eqn{M_A'M_A = HJ^{-1}H}. The two roots agree with each other and with
#' (3.16) as the rows grow many, but depend on the parameters' order or units.
#'
#' @section Nested models:
#' The smaller fit may fix parameters, lack the nugget, be isotropic, or be Schlather's model within
#' the extremal-t. Both need the same data, margins, censoring, pairs and blocks. To test a mixture
#' against one of its parts, use [mixtest()].
#'
#' Its GEV [surfaces] may be any special case of the larger fit's: fewer terms, fixed coefficients,
#' or a trend within sitewise margins. Two [fittwostep()] fits that differ in their surfaces are
#' compared by the first step's likelihood; if they differ in both steps, only `"Wald"` applies.
#'
#' If the smaller fit puts a parameter on its bound (`nugget = 0`, `smooth = 2`), the law is an
#' equal mixture of \eqn{\chi^2_{q-1}} and \eqn{\chi^2_q}. With several such parameters that is
#' conservative.
#'
#' @param object,object2 Two pairwise likelihood fits, in either order.
#' @param method The test; see above.
#' @param square If it is given, `anova()`'s `"CB"` stretches the parameters instead of scaling the
#'   ratio, with Cholesky's (`"chol"`) or the symmetric (`"svd"`) square root of a matrix. No other
#'   method needs one, nor does a profile.
#' @param ... Not used.
#' @param margins `"known"` leaves the estimation of the margins out of \eqn{J}.
#' @param B,seed A test of a mixture's `a` alone would reject too often by the chi-squared law, so
#'   its p-value comes from `B` data sets drawn from the smaller fit, as in [mixtest()]. They follow
#'   `seed`, and leave the user's random stream alone. `B = 0` uses that law after all.
#' @return A data frame of class `anova`, the smaller fit first: its number of parameters `MDf`, its
#'   `Deviance`, \eqn{q} as `Df`, the statistic `Chisq` and the p-value. For `"RJ"`, `Chisq` is
#'   \eqn{LR} before scaling, as in SpatialExtremes. The attribute `eigenvalues` has the
#'   \eqn{\lambda_j}.
#' @inherit fitmaxmix references
#' @examples
#' round <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' oval <- update(round, cov.mod = brown_resnick(iso = FALSE))
#' anova(round, oval)
#' anova(update(round, smooth = 1), round, method = "score")
#' @importFrom stats anova
#' @export
anova.maxmix_pairwise <- function(object, object2, method = c("RJ", "CB", "Pace", "Wald", "score"),
                                  square = c("chol", "svd"), ...,
                                  margins = c("estimated", "known"), B = 199, seed = 1) {
  if (missing(object2)) abort("`object2` is missing.", "Give two nested fits.")
  if (inherits(method, "maxmix_fit")) abort("`anova()` compares two fits.", "Give them in pairs.")
  check_dots(list(...), others = c("method", "margins"))
  check_likelihood_fit(object2, "object2")
  method <- check_choice(method, names(test_titles))
  root <- if (!missing(square)) square_roots[[check_choice(square, names(square_roots))]]
  written <- list(substitute(object), substitute(object2))
  labels <- vapply(written, deparse1, "", nlines = 1L)
  if (any(nchar(labels) > 25L)) labels <- c("object", "object2")
  fits <- stats::setNames(list(object, object2), make.unique(labels))
  check_comparable(fits)
  fits <- fits[order(lengths(lapply(fits, stats::coef)))]
  large <- treat_margins(fits[[2L]], margins)
  test <- nested_test(fits[[1L]], large, method, root)
  if (ratio_is_bootstrapped(large, test$tested, B)) {
    draw <- inner_replicate(large, fits[[1L]], if (method == "Wald") "Z" else "LR", "estimated")
    drawn <- unlist(with_own_stream(seed, run_replicates(B, draw, "Bootstrap"))$values)
    if (method == "Wald") drawn <- drawn^2
    test[c("p.value", "replicates")] <- list(mean(c(TRUE, drawn >= test$statistic)), length(drawn))
  }
  anova_table(fits, test, method)
}

test_titles <- c(
  RJ = "Pairwise likelihood ratio test, with the Rotnitzky-Jewell adjustment",
  CB = "Pairwise likelihood ratio test, with the Chandler-Bate adjustment",
  Pace = "Pairwise likelihood ratio test, with the Pace-Salvan-Sartori adjustment",
  Wald = "Wald test", score = "Score test"
)

nested_test <- function(small, large, method, root = NULL) {
  nested <- nesting(small, large)
  problem <- fit_problem(large)
  at_null <- likelihood_at(problem, nested$null)
  if (!isTRUE(all.equal(at_null$value, small$logLik, tolerance = 1e-9))) {
    not_nested("the larger one does not give the smaller one's likelihood at its estimates. They",
               "may differ in their coordinates or covariates.")
  }
  field <- function(name) unlist(lapply(nested$constraints, `[[`, name))
  jacobian <- constraint_jacobian(nested$constraints)
  tested <- colnames(jacobian)
  variances <- tested_variances(large, jacobian)
  ratio <- if (method != "Wald" || is.null(variances)) {
    likelihood_ratio(large, small[[loglik_field(large, tested)]], tested)
  }
  if (is.null(variances) && ratio > 0.1 * negligible_gain(large)) {
    abort("The larger fit gives no standard errors for the hypothesis",
          "({toString(unique(field('label')))}), so the test cannot be scaled.",
          "See its `$notes`, or use `bootstrap_fit()`.", kind = "test")
  }
  # A parameter whose estimate stays on the bound that is tested says nothing against it.
  pressed <- field("bound") & field("value") == 0
  statistic <- if (is.null(variances) || all(pressed)) {
    0
  } else if (method == "CB" && !is.null(root)) {
    stretched_ratio(large, problem, nested$constraints, root)
  } else {
    score <- if (method %in% c("score", "Pace")) null_scores(problem, nested, at_null) * !pressed
    test_statistic(method, ratio, field("value"), score, variances)
  }
  df <- length(nested$constraints)
  free <- df - c(0L, any(field("bound")))
  tails <- ifelse(free > 0L & statistic > 0, stats::pf(statistic / pmax(free, 1L), pmax(free, 1L),
                                                       ratio_df(large), lower.tail = FALSE),
                  statistic == 0)
  list(statistic = statistic, ratio = ratio, tested = tested,
       loglik = if (is.null(ratio)) "logLik" else loglik_field(large, tested),
       df = df, p.value = mean(tails),
       eigenvalues = variances$inflation, hypothesis = unique(field("label")),
       bound = any(field("bound")))
}

# The derivative of the log-likelihood in each constraint, at the smaller fit.
null_scores <- function(problem, nested, at_null) {
  vapply(nested$constraints, function(constraint) {
    point <- replace(nested$null, names(constraint$at), constraint$at)
    gradient <- (if (length(constraint$at)) likelihood_at(problem, point) else at_null)$gradient
    sum(gradient[match(names(constraint$direction), names(point))] * constraint$direction)
  }, 0)
}

test_statistic <- function(method, ratio, departure, score, variances) {
  if (method == "RJ") return(ratio / mean(variances$inflation))
  # The score statistic is Wald's for the departure that one Newton step predicts.
  if (!is.null(score)) departure <- drop(variances$naive %*% score)
  form <- function(variance) {
    scaled <- departure / sqrt(diag(variance))
    sum(scaled * solve(stats::cov2cor(variance), scaled))
  }
  robust <- form(variances$robust)
  if (method %in% c("Wald", "score") || robust == 0) return(robust)
  ratio * robust / form(variances$naive)
}

square_roots <- list(chol = chol, svd = function(x) {
  parts <- svd(x)
  parts$u %*% (sqrt(parts$d) * t(parts$u))
})

# Chandler and Bate's horizontal adjustment. In w = M_A (theta - estimate) the adjusted likelihood
# has unit curvature, and linear `constraints` leave a plane, searched from its nearest point.
stretched_ratio <- function(fit, problem, constraints, root) {
  refuse <- function(why) {
    abort("`square` cannot be used here, since {why}.", "Leave it out.", kind = "test")
  }
  open <- names(which(open_parameters(fit)))
  jacobian <- constraint_jacobian(constraints)
  if (inherits(fit, "maxmix_twostep")) refuse("two steps have no one likelihood to stretch")
  if (length(unlist(lapply(constraints, `[[`, "at")))) refuse("isotropy leaves no `angle`")
  precision <- invert_information(fit$var.cov[open, open, drop = FALSE])
  if (!all(colnames(jacobian) %in% open) || anyNA(precision)) refuse("the covariance is singular")
  slopes <- jacobian %*% solve(root(precision), tol = 0)[match(colnames(jacobian), open), ,
                                                         drop = FALSE]
  plane <- svd(slopes, nv = length(open))
  tested <- seq_along(constraints)
  across <- -crossprod(plane$u, vapply(constraints, `[[`, 0, "value")) / plane$d
  steps <- solve(root(fit$hessian[open, open, drop = FALSE]), plane$v, tol = 0)
  drop_at <- function(along) {
    values <- replace(fit$values, open, fit$values[open] + steps %*% c(across, along))
    if (has_process(fit) && is.null(valid_process(fit, values))) return(Inf)
    fall <- fit$logLik - likelihood_at(problem, values)$value
    if (is.na(fall)) Inf else fall
  }
  along <- numeric(length(open) - length(tested))
  least <- drop_at(along)
  if (is.infinite(least)) refuse("the stretched parameters leave their bounds")
  if (length(along)) {
    least <- stats::nlminb(along, drop_at, control = list(rel.tol = 1e-7))$objective
  }
  2 * max(least, 0)
}

anova_table <- function(fits, test, method) {
  table <- data.frame(
    MDf = lengths(lapply(fits, stats::coef)),
    Deviance = -2 * vapply(fits, `[[`, 0, test$loglik), Df = c(NA, test$df),
    Chisq = c(NA, if (method == "RJ") test$ratio else test$statistic), p = c(NA, test$p.value)
  )
  names(table)[5L] <- "Pr(> sum lambda Chisq)"
  heading <- c(
    test_titles[[method]],
    paste0("Hypothesis: ", toString(test$hypothesis), if (test$bound) " (on a bound)"),
    sprintf("The p-value is from %d bootstrap replicates.", test[["replicates"]]),
    if (length(test$eigenvalues)) paste("Eigenvalues:", toString(signif(test$eigenvalues, 4L))), ""
  )
  structure(table, heading = heading, eigenvalues = test$eigenvalues,
            class = c("anova", "data.frame"))
}
