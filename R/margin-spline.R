#' A penalised radial basis spline
#'
#' A term for the formulas of [surfaces], as in `loc.form = ~ rb(lon, lat, knots = k, degree = 3,
#' penalty = 0.5)`. It may stand beside other terms.
#'
#' For an odd degree \eqn{p}, the columns are 1, the powers of each covariate up to \eqn{(p - 1)/2},
#' and \eqn{\|x - \kappa\|^p} for each knot \eqn{\kappa}. With \eqn{\beta} the knots' coefficients
#' and \eqn{\Omega_{kl} = \|\kappa_k - \kappa_l\|^{p/2}}, the log-likelihood is lowered by
#' \eqn{penalty^p \|\Omega\beta\|^2}. The penalty therefore depends on the units of the data and of
#' the covariates. Standard errors do not count the bias that it causes.
#'
#' @param ... The covariates: numeric vectors of one length, or a matrix.
#' @param knots A vector, or a matrix with a row per knot and a column per covariate.
#' @param degree An odd whole number.
#' @param penalty How much roughness costs; 0 or more.
#' @return Outside a formula, a list of the design `dsgn.mat`, the penalty matrix `pen.mat`, the
#'   number of unpenalised columns `n.ppar`, the `data`, the `call`, and the other arguments.
#' @examples
#' rb(1:5, knots = c(2, 4), degree = 3, penalty = 1)$dsgn.mat
#' @export
rb <- function(..., knots, degree = 3, penalty = 0) {
  data <- numeric_table(cbind(...), "...")
  columns <- radial_basis(data, knots = knots, degree = degree, penalty = penalty)
  list(dsgn.mat = cbind(1, matrix(columns, nrow(data))),
       pen.mat = crossprod(cbind(0, attr(columns, "root"))), degree = degree, penalty = penalty,
       knots = knots, data = data, n.ppar = 1L + ncol(columns) - NROW(knots), call = match.call())
}

# What `rb()` means in a formula: its columns without the intercept, and the root of its penalty.
radial_basis <- function(..., knots, degree = 3, penalty = 0) {
  x <- numeric_table(cbind(...), "...")
  if (missing(knots)) abort("`rb()` needs `knots`.", "Give a few places among the covariates.")
  knots <- numeric_table(if (is.null(dim(knots))) cbind(knots) else knots, "knots")
  if (ncol(knots) != ncol(x) || !nrow(knots) || !all(is.finite(knots))) {
    abort("`knots` must be finite, with a column for each of the {ncol(x)} covariate{?s}",
          "of `rb()`.")
  }
  if (check_count(degree) %% 2L == 0L) abort("`degree` must be odd, not {degree}.")
  penalty <- check_number(penalty, 0, Inf, open = c(FALSE, TRUE))
  apart <- function(from) {
    sqrt(Reduce(`+`, lapply(seq_len(ncol(x)), function(k) outer(from[, k], knots[, k], `-`)^2)))
  }
  powers <- lapply(seq_len(degree %/% 2L), function(power) x^power)
  columns <- unname(do.call(cbind, c(powers, list(apart(x)^degree))))
  root <- cbind(matrix(0, nrow(knots), ncol(columns) - nrow(knots)), apart(knots)^(degree / 2))
  structure(columns, knots = knots, root = unname(root), strength = penalty^(degree / 2),
            class = c("maxmix_rb", "matrix"))
}

# Knots that were computed from the fitted sites stay where they are at new ones.
#' @importFrom stats makepredictcall
#' @export
makepredictcall.maxmix_rb <- function(var, call) {
  call$knots <- attr(var, "knots")
  call
}
