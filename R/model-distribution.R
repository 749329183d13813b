#' The distribution of a pair of sites
#'
#' The joint density and distribution function of a model at two sites, on the unit Frechet scale.
#' Both keep their relative accuracy far into the tails, also where the value itself underflows and
#' only its logarithm can be returned.
#'
#' @param z1,z2 The values at the first and the second site. They are recycled with `h` and `lag`.
#' @param h Distances, or a matrix with a spatial lag vector (second site minus first) in each row.
#'   Plain distances are taken to lie in the plane; a model that differs by direction needs vectors.
#' @param model A model with a value for every parameter (see [families]), or a fit.
#' @param log Whether to return the logarithm.
#' @param lag The time from the first value to the second, for a space-time model.
#' @param ... Values for parameters that `model` leaves open.
#' @return A numeric vector.
#' @examples
#' model <- maxmix(brown_resnick(30, 1), brown_resnick(100, 1), a = 0.5)
#' ppair(10, 10, h = c(5, 50), model)
#' dpair(2, c(1, 2, 4), h = 20, "brown", range = 30, smooth = 1)
#' @export
dpair <- function(z1, z2, h, model, log = FALSE, lag = 0, ...) {
  pair_term("density", z1, z2, h, model, log, lag, list(...))
}

#' @rdname dpair
#' @export
ppair <- function(z1, z2, h, model, log = FALSE, lag = 0, ...) {
  pair_term("cdf", z1, z2, h, model, log, lag, list(...))
}

# `kind` is "density", "cdf", "first" (the cdf's derivative in z1) or "survival".
pair_term <- function(kind, z1, z2, h, model, log = FALSE, lag = 0, dots = list()) {
  check_flag(log)
  at <- model_at_lags(model, h, lag, dots, z1 = check_numbers(z1), z2 = check_numbers(z2))
  value <- log_pair_term(kind, at, at$z1, at$z2)
  if (log) value else exp(value)
}

# `at` is from `model_at_lags()`, and its lags are recycled.
log_pair_term <- function(kind, at, z1, z2) {
  rows <- rep_len(seq_along(at$lag), length(z1))
  value <- engine(rs_pair_term, model = at$request, h = at$h[rows, , drop = FALSE],
                  lag = at$lag[rows], z1 = z1, z2 = z2, kind = kind)
  replace(value, is.na(z1) | is.na(z2), NA)
}

# A specified model with its lags and the vectors in `...`, all recycled to one length.
model_at_lags <- function(model, h, lag, dots, ...) {
  model <- read_model(model)
  if (is.data.frame(h)) h <- as.matrix(h)
  plain <- !is.matrix(h)
  check_lags(h, lag)
  if (plain) h <- matrix(h)
  dimension <- if (plain) model_parts(model)[[1L]]$dimension %||% 2L else ncol(h)
  model <- specified_model(model, dimension, dots, c("model", "lag", "log"))
  if (plain && dimension > 1L && is_directional(model)) {
    abort("`h` holds distances, but this model's dependence differs by direction.",
          "Give a matrix of lag vectors, such as `cbind(h, 0)`.")
  }
  if (any(lag != 0) && !is_temporal(model)) {
    abort("`lag` is not zero, but the model is purely spatial.",
          "Use `spacetime()` or `max_ar()`.")
  }
  vectors <- recycle(h = seq_len(nrow(h)), lag = as.double(lag), ...)
  vectors$h <- unname(h[vectors$h, , drop = FALSE]) + 0
  c(vectors, list(model = model, request = model_request(model), plain = plain))
}

check_lags <- function(h, lag) {
  if (!is.numeric(h) || !all(is.finite(h)) || !NCOL(h) %in% 1:3) {
    abort("`h` must be finite distances, or a matrix of lag vectors with one to three columns.")
  }
  if (!is.matrix(h) && any(h < 0)) {
    abort("`h` has a negative distance.", "For a lag vector, give a matrix with one row.")
  }
  if (!is.numeric(lag) || !all(is.finite(lag))) abort("`lag` must be finite numbers.")
}

#' A model's theoretical dependence
#'
#' How strongly a model ties the extremes of two sites, in the limit and at finite levels.
#'
#' With \eqn{C(u)} the chance that both sites stay below their \eqn{u} quantile and \eqn{S(u)} the
#' chance that both exceed it, \eqn{\chi_u = 2 - \log C(u)/\log u} and
#' \eqn{\bar\chi_u = 2\log(1 - u)/\log S(u) - 1}. As \eqn{u \to 1} they tend to \eqn{\chi} and
#' \eqn{2\eta - 1}. A max-stable model has the same \eqn{\chi_u} at every level; an asymptotically
#' independent one has \eqn{\chi = 0} and \eqn{\eta < 1}.
#'
#' The Pickands function of a max-stable model is \eqn{A(t) = V(1/(1 - t), 1/t)}.
#'
#' @inheritParams dpair
#' @param u Levels in (0, 1) for \eqn{\chi_u} and \eqn{\bar\chi_u}.
#' @param t Points in \[0, 1\] for the Pickands function, if that is wanted.
#' @return A data frame with a row for each lag, level and point. Its columns are the distance `h`
#'   (then `h1`, `h2`, ... for lag vectors, and `lag` for a space-time model), `theta`
#'   (\eqn{2 - \chi}), `chi`, `eta`, `u`, `chi_u` and `chibar_u`; and `t` and `pickands` if `t` is
#'   given.
#' @examples
#' model <- maxmix(brown_resnick(30, 1), brown_resnick(100, 1), a = 0.5)
#' dependence(model, h = c(10, 100), u = c(0.9, 0.999))
#' dependence(schlather(30, 1), h = 10, t = c(0, 0.25, 0.5))
#' @export
dependence <- function(model, h, u = 0.95, lag = 0, ..., t = NULL) {
  at <- model_at_lags(model, h, lag, list(...))
  if (!is.numeric(u) || !length(u) || !isTRUE(all(u > 0 & u < 1))) {
    abort("`u` must be levels strictly between 0 and 1, not {describe(u)}.")
  }
  if (!is.null(t)) check_pickands_points(t, at$model)
  grid <- expand.grid(row = seq_along(at$lag), u = as.double(u), t = as.double(t %||% 0.5))
  h <- at$h[grid$row, , drop = FALSE]
  theory <- engine(rs_dependence, model = at$request, h = h, lag = at$lag[grid$row], u = grid$u,
                   t = grid$t)
  colnames(h) <- paste0("h", seq_len(ncol(h)))
  columns <- c(
    list(h = sqrt(rowSums(h^2))), if (!at$plain) as.data.frame(h),
    if (is_temporal(at$model)) list(lag = at$lag[grid$row]),
    list(theta = 2 - theory$chi), theory[c("chi", "eta")], grid["u"],
    theory[c("chi_u", "chibar_u")], if (!is.null(t)) c(grid["t"], theory["pickands"])
  )
  list2DF(columns)
}

check_pickands_points <- function(t, model) {
  if (!is.numeric(t) || !isTRUE(all(t >= 0 & t <= 1))) {
    abort("`t` must be numbers between 0 and 1, not {describe(t)}.")
  }
  if (!is_max_stable(model)) {
    abort("`t` is given, but only a max-stable model has a Pickands function.", "Leave it out.",
          kind = "model")
  }
}
