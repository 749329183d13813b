# An estimator is a list of its `kind` and its settings. Each kind has classes, whose methods answer
# the generics below; the `class` of its fits; their field `est`; and a `label` for printing.
estimator_kinds <- local({
  kind <- function(by, class, est, label = est) {
    list(by = structure(list(), class = paste0("maxmix_by_", c(by, "any"))),
         class = paste0("maxmix_", c(class, "fit")), est = est, label = label)
  }
  squares <- function(by) kind(c(by, "squares"), "ls", "Least Squares", "least squares")
  list(
    pairwise = kind("likelihood", "pairwise", "MPLE", "pairwise likelihood"),
    joint = kind(c("joint", "likelihood"), "pairwise", "MPLE", "pairwise likelihood"),
    spatgev = kind(c("sites", "likelihood"), c("spatgev", "pairwise"), "MLE",
                   "independence likelihood"),
    twostep = kind(c("steps", "likelihood"), c("twostep", "pairwise"), "Two-step", "two steps"),
    madograms = squares("madograms"), coefficients = squares("extcoeff"),
    scheme = squares("scheme"), curves = squares("curves"),
    mest = kind("moments", "mest", "M-estimator"),
    flambda = kind("flambda", "flambda", "F^lambda-madogram")
  )
})

# `x` is a problem or a fit.
estimator_class <- function(x) estimator_kinds[[x$estimator$kind]]$by

# The solution of a problem, from named `start` values or from none. It is a list of:
#   optimum  all the parameters' `values`, the `status` and the number of `evaluations`
#   errors   from `sandwich_errors()`, if `control$std.err` asks for them
#   notes    doubts, in words
#   fields   what the fit holds besides
#   score    for a series, a function from other unit Frechet data to the score at the estimates
find_estimates <- function(problem, start, ...) {
  UseMethod("find_estimates", estimator_class(problem))
}

# A likelihood at `values` (all the parameters): its `value`, `gradient` and, if `rows`, the
# `scores` of the rows.
likelihood_at <- function(problem, values, rows = FALSE) {
  UseMethod("likelihood_at", estimator_class(problem))
}

# A row for each of `parm`: the ends of the values at which the criterion is near enough its best.
profile_limits <- function(fit, parm, level, ...) UseMethod("profile_limits", estimator_class(fit))

# The common `outline` of a fit (see `fit_outline()`), with the estimator's own lines.
own_outline <- function(fit, outline) UseMethod("own_outline", estimator_class(fit))

# Things worth knowing that are not doubts about the fit; `summary()` shows them.
fit_remarks <- function(fit) UseMethod("fit_remarks", estimator_class(fit))

#' @export
fit_remarks.maxmix_by_any <- function(fit) NULL

#' @export
profile_limits.maxmix_by_any <- function(fit, parm, level, ...) check_likelihood_fit(fit, "object")
