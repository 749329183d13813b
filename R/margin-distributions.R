#' The generalised extreme-value distribution
#'
#' Density, distribution function, quantiles and random draws for
#' \eqn{F(y) = \exp(-(1 + \xi (y - \mu)/\sigma)^{-1/\xi})}. They are accurate in both tails and for
#' a shape near zero, where the distribution is Gumbel's.
#'
#' @param x,q Values.
#' @param p Probabilities.
#' @param n The number of draws.
#' @param loc,scale,shape The parameters \eqn{\mu}, \eqn{\sigma > 0} and \eqn{\xi}, which are
#'   recycled. A positive shape gives a heavy tail.
#' @param log Whether to return the log density.
#' @param lower.tail Whether probabilities are of the lower tail.
#' @return A numeric vector.
#' @examples
#' qgev(1 - 1 / 100, loc = 40, scale = 12, shape = 0.1)
#' pgev(40, lower.tail = FALSE)
#' @name gev
NULL

check_extreme <- function(x, loc, scale, shape, arg = deparse1(substitute(x))) {
  check_numbers(x, arg)
  if (!all(is.finite(check_numbers(loc)))) abort("`loc` must be finite.", kind = "parameter")
  if (!all(is.finite(check_numbers(shape)))) abort("`shape` must be finite.", kind = "parameter")
  if (!all(is.finite(check_numbers(scale)) & scale > 0)) {
    abort("`scale` must be positive and finite.", kind = "parameter")
  }
}

# f(shape * t) / shape, for an f that is the identity to first order at zero.
through_zero_shape <- function(t, shape, f) {
  t <- t + 0 * shape
  shape <- rep_len(shape, length(t))
  bent <- which(shape != 0 & abs(shape * t) > 1e-17)
  t[bent] <- f(shape[bent] * t[bent]) / shape[bent]
  t
}

# The log of a GEV value on the unit Frechet scale: -Inf below the support, and Inf above it.
log_frechet <- function(x, loc, scale, shape) {
  through_zero_shape((x - loc) / scale, shape, function(m) log1p(pmax(m, -1)))
}

from_log_frechet <- function(log_z, loc, scale, shape) {
  loc + scale * through_zero_shape(log_z, shape, expm1)
}

check_probabilities <- function(p) {
  if (any(p < 0 | p > 1, na.rm = TRUE)) abort("`p` must be probabilities, between 0 and 1.")
}

#' @rdname gev
#' @export
dgev <- function(x, loc = 0, scale = 1, shape = 0, log = FALSE) {
  check_extreme(x, loc, scale, shape)
  log_z <- log_frechet(x, loc, scale, shape)
  value <- -log(scale) - (1 + shape) * log_z - exp(-log_z)
  value[is.infinite(log_z)] <- -Inf
  if (check_flag(log)) value else exp(value)
}

#' @rdname gev
#' @export
pgev <- function(q, loc = 0, scale = 1, shape = 0, lower.tail = TRUE) {
  check_extreme(q, loc, scale, shape)
  log_p <- -exp(-log_frechet(q, loc, scale, shape))
  if (check_flag(lower.tail)) exp(log_p) else -expm1(log_p)
}

#' @rdname gev
#' @export
qgev <- function(p, loc = 0, scale = 1, shape = 0, lower.tail = TRUE) {
  check_extreme(p, loc, scale, shape)
  check_probabilities(p)
  from_log_frechet(-log(if (check_flag(lower.tail)) -log(p) else -log1p(-p)), loc, scale, shape)
}

#' @rdname gev
#' @export
rgev <- function(n, loc = 0, scale = 1, shape = 0) {
  check_extreme(check_count(n, 0L), loc, scale, shape)
  from_log_frechet(-log(stats::rexp(n)), rep_len(loc, n), rep_len(scale, n), rep_len(shape, n))
}

#' The generalised Pareto distribution
#'
#' Density, distribution function, quantiles and random draws for
#' \eqn{F(y) = 1 - (1 - \lambda)(1 + \xi (y - \mu)/\sigma)^{-1/\xi}}, where \eqn{y \ge \mu}.
#'
#' @inheritParams gev
#' @param loc,scale,shape The threshold \eqn{\mu}, and the parameters \eqn{\sigma > 0} and
#'   \eqn{\xi}. They are recycled.
#' @param lambda The probability of not exceeding the threshold. Anything below the threshold is
#'   put at it.
#' @return A numeric vector.
#' @examples
#' qgpd(0.999, loc = 20, scale = 10, shape = 0.1, lambda = 0.95)
#' @name gpd
NULL

#' @rdname gpd
#' @export
dgpd <- function(x, loc = 0, scale = 1, shape = 0, log = FALSE) {
  check_extreme(x, loc, scale, shape)
  log_z <- log_frechet(x, loc, scale, shape)
  value <- -log(scale) - (1 + shape) * log_z
  value[is.infinite(log_z) | log_z < 0] <- -Inf
  if (check_flag(log)) value else exp(value)
}

#' @rdname gpd
#' @export
pgpd <- function(q, loc = 0, scale = 1, shape = 0, lower.tail = TRUE, lambda = 0) {
  check_extreme(q, loc, scale, shape)
  check_number(lambda, 0, 1, open = c(FALSE, TRUE))
  log_above <- log1p(-lambda) - pmax(log_frechet(q, loc, scale, shape), 0)
  if (check_flag(lower.tail)) -expm1(log_above) else exp(log_above)
}

#' @rdname gpd
#' @export
qgpd <- function(p, loc = 0, scale = 1, shape = 0, lower.tail = TRUE, lambda = 0) {
  check_extreme(p, loc, scale, shape)
  check_probabilities(p)
  check_number(lambda, 0, 1, open = c(FALSE, TRUE))
  log_above <- if (check_flag(lower.tail)) log1p(-p) else log(p)
  from_log_frechet(pmax(log1p(-lambda) - log_above, 0), loc, scale, shape)
}

#' @rdname gpd
#' @export
rgpd <- function(n, loc = 0, scale = 1, shape = 0) {
  check_extreme(check_count(n, 0L), loc, scale, shape)
  from_log_frechet(stats::rexp(n), rep_len(loc, n), rep_len(scale, n), rep_len(shape, n))
}

#' Between GEV and unit Frechet margins
#'
#' `gev2frech()` is \eqn{z = (1 + \xi (y - \mu)/\sigma)_+^{1/\xi}}, and `frech2gev()` its inverse.
#'
#' @inheritParams gev
#' @param x The values.
#' @param emp Whether to use ranks instead: \eqn{-1/\log(r/(m + 1))}, with \eqn{r} the average rank
#'   among the \eqn{m} observed values.
#' @return Values of the shape of `x`.
#' @examples
#' gev2frech(c(30, 60), loc = 40, scale = 12, shape = 0.1)
#' gev2frech(c(30, NA, 60), emp = TRUE)
#' @export
gev2frech <- function(x, loc, scale, shape, emp = FALSE) {
  if (check_flag(emp)) {
    ranked <- engine(rs_margins, values = matrix(check_numbers(x)),
                     margins = list(kind = "empirical"))
    return(replace(x, TRUE, ifelse(is.na(x), NA, ranked$z)))
  }
  check_extreme(x, loc, scale, shape)
  exp(log_frechet(x, loc, scale, shape))
}

#' @rdname gev2frech
#' @export
frech2gev <- function(x, loc, scale, shape) {
  check_extreme(x, loc, scale, shape)
  if (any(x < 0, na.rm = TRUE)) abort("`x` is negative, so it is not on the unit Frechet scale.")
  from_log_frechet(log(x), loc, scale, shape)
}

#' Fit a GEV or generalised Pareto distribution to one series
#'
#' Maximum likelihood, with the shape kept within \[-0.99, 5\]. A fit that ends on those bounds or
#' does not converge gives a warning.
#'
#' @param x Block maxima for `gevmle()`; any series for `gpdmle()`. `NA` is skipped.
#' @param threshold The threshold, in the units of `x`.
#' @param ... Parameters to hold fixed, as in `shape = 0`.
#' @param method Accepted for the sake of SpatialExtremes scripts, and not used.
#' @return A named vector: `loc`, `scale` and `shape`, or `scale` and `shape`.
#' @examples
#' set.seed(1)
#' gevmle(rgev(200, 40, 12, 0.1))
#' gpdmle(rgpd(200, 20, 10, 0.1), threshold = 20)
#' @export
gevmle <- function(x, ..., method = "Nelder") {
  fit_series(check_numbers(x), check_dots(list(...), c("loc", "scale", "shape")), FALSE)
}

#' @rdname gevmle
#' @export
gpdmle <- function(x, threshold, ..., method = "Nelder") {
  x <- check_numbers(x)
  fixed <- c(loc = check_number(threshold), check_dots(list(...), c("scale", "shape")))
  fit_series(x[x > threshold], fixed, TRUE)[-1L]
}

fit_series <- function(x, fixed, excesses) {
  x <- x[!is.na(x)]
  if (any(is.infinite(x))) abort("`x` has infinite values.", "Use NA for a missing value.")
  if (length(unique(x)) < 3L - excesses) {
    abort("`x` has too few distinct values{if (excesses) ' above `threshold`' else ''} to fit.",
          "Give a longer series.")
  }
  values <- c(loc = NA_real_, scale = NA_real_, shape = NA_real_)
  for (name in names(fixed)) {
    values[[name]] <- check_number(fixed[[name]], if (name == "scale") 0 else -Inf,
                                   open = c(TRUE, TRUE), arg = name, kind = "parameter")
  }
  fit <- engine(rs_fit_series, x = x, fixed = values, excesses = excesses)
  if (anyNA(fit$estimates)) {
    abort("The fixed parameters leave values of `x` outside the distribution.", "Fix fewer.",
          kind = "margins")
  }
  if (!fit$regular) {
    warn("The likelihood of `x` has no proper maximum, so the estimates are doubtful.",
         "Give a longer series, or fix `shape`.", kind = "margins")
  }
  stats::setNames(fit$estimates, names(values))
}
