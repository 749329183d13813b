#' Smooth a series by a penalised radial spline
#'
#' Penalised least squares on the basis of [rb()]. It helps to choose the knots and the penalty of a
#' spline in a GEV surface, from the sitewise estimates.
#'
#' @param y,x The response and the covariate. A pair with `NA` is dropped.
#' @param knots,degree The knots and the odd degree, as in [rb()].
#' @param penalty A number; or `"gcv"` or `"cv"`, to minimise the generalised or the leave-one-out
#'   cross-validation score.
#' @param object A spline.
#' @param newdata Values of `x`; by default those that were fitted.
#' @param ... Not used.
#' @return A list with the sorted `x`, the response `obs` and the fitted `y` in that order, the
#'   coefficients `beta`, the `penalty`, the degrees of freedom `df` and `res.df`, and the score
#'   `cv` (`NA` if the penalty was given). `predict()` gives a matrix of `x` and `y.hat`.
#' @examples
#' spline <- rbpspline(cars$dist, cars$speed, knots = c(8, 13, 17, 22), degree = 3)
#' spline
#' predict(spline, c(10, 20))
#' @export
rbpspline <- function(y, x, knots, degree, penalty = "gcv", ...) {
  y <- check_numbers(y)
  x <- check_numbers(x)
  if (length(x) != length(y) || any(is.infinite(c(x, y)))) {
    abort("`y` and `x` must be finite and of one length; they have {length(y)} and {length(x)}.")
  }
  kept <- order(x + 0 * y, na.last = NA)
  y <- y[kept]
  basis <- rb(x[kept], knots = knots, degree = degree, penalty = 1)
  if (length(unique(x[kept])) <= ncol(basis$dsgn.mat)) {
    abort("`x` has too few distinct values for {length(knots)} knots.", "Use fewer `knots`.")
  }
  smooth <- spline_smoother(basis$dsgn.mat, basis$pen.mat, y, degree)
  score <- NA
  if (is.character(penalty)) {
    criterion <- check_choice(penalty, c("gcv", "cv"))
    trial <- function(log_penalty) smooth(exp(log_penalty))[[criterion]]
    # The score may have several minima, so a grid finds the best before it is refined.
    grid <- log(diff(range(x[kept]))) + seq(-14, 8, by = 0.25)
    best <- stats::optimize(trial, grid[which.min(vapply(grid, trial, 0))] + c(-0.25, 0.25))
    penalty <- exp(best$minimum)
    score <- best$objective
  }
  fit <- smooth(check_number(penalty, 0, open = c(FALSE, TRUE)))
  structure(
    c(list(x = x[kept], obs = y, penalty = penalty, knots = knots, degree = degree, cv = score),
      fit[c("y", "beta", "df", "res.df")], basis[c("dsgn.mat", "pen.mat")],
      list(call = match.call(), format_version = format_version)),
    class = "maxmix_spline"
  )
}

# The fit as a function of the penalty. Stacking the penalty's root under the design avoids the
# normal equations, whose condition is the square of a radial basis's poor one.
spline_smoother <- function(design, roughness, y, degree) {
  spectrum <- eigen(roughness, symmetric = TRUE)
  root <- t(spectrum$vectors) * sqrt(pmax(spectrum$values, 0))
  n <- length(y)
  function(penalty) {
    stacked <- qr(rbind(design, penalty^(degree / 2) * root), LAPACK = TRUE)
    upper <- qr.Q(stacked)[seq_len(n), ]
    fitted <- upper %*% crossprod(upper, y)
    leverage <- rowSums(upper^2)
    df <- sum(leverage)
    list(y = fitted, beta = unname(qr.coef(stacked, cbind(c(y, numeric(nrow(root)))))), df = df,
         res.df = n - 2 * df + sum(crossprod(upper)^2), cv = sum(((y - fitted) / (1 - leverage))^2),
         gcv = sum((y - fitted)^2) / (1 - df / n)^2)
  }
}

#' @rdname rbpspline
#' @export
predict.maxmix_spline <- function(object, newdata = object$x, ...) {
  x <- check_numbers(newdata)
  basis <- rb(x, knots = object$knots, degree = object$degree, penalty = 1)
  cbind(x, y.hat = c(basis$dsgn.mat %*% object$beta))
}

#' @export
print.maxmix_spline <- function(x, digits = 4L, ...) {
  print_outline(c(
    Spline = sprintf("degree %d, %d knots, %d values", x$degree, length(x$knots), length(x$x)),
    Penalty = format(x$penalty, digits = digits),
    `Degrees of freedom` = format_values(c(fit = x$df, residual = x$res.df), digits),
    Score = if (!is.na(x$cv)) format(x$cv, digits = digits)
  ))
  invisible(x)
}
