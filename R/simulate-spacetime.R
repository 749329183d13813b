#' Simulate a space-time process
#'
#' One stationary series of a [spacetime()] or [max_ar()] model, or of an inversion or mixture of
#' them, with unit Frechet margins.
#'
#' The method is that of [rmaxstab()], over all sites and times. `method = "exact"` follows each
#' storm for as long as its extremal coefficient in time differs from 2 in double precision. Once
#' the series is longer than that, the time taken is proportional to its length.
#'
#' `method = "window"` is an approximation for Brown-Resnick, Smith and max-autoregressive storms,
#' which drops a storm once \eqn{\chi = 2 - \theta} along its track is below `tolerance`. It pays
#' where storms fade slowly, and for `max_ar()`, whose innovations are needed at the sites shifted
#' by every multiple of \eqn{\tau} that is followed. There the margins and the law at each time stay
#' exact, and no extremal coefficient is off by more than `tolerance`. Other families are exact by
#' either method.
#'
#' @inheritParams rmaxstab
#' @param n The number of times. It may be left out if `time` is given.
#' @param model A model with a value for every parameter, or a fit. A spatial model gives
#'   independent rows.
#' @param ... Values of parameters, by name.
#' @param time The increasing whole numbers at which the series is wanted; `1:n` by default. Gaps
#'   are respected.
#' @param method `"exact"`, or the approximation `"window"`.
#' @param tolerance The dependence that `"window"` neglects.
#' @return A matrix with a row per time and a column per site. With `grid = TRUE`, an array with a
#'   dimension for each axis and, unless `n` is 1, a last one for time.
#' @examples
#' coord <- expand.grid(x = 1:8, y = 1:8)
#' z <- rspacetime(100, coord, spacetime(brown_resnick(2, 1.5), range.t = 3, smooth.t = 1))
#' plot(log(z[, 1]), type = "l", xlab = "Time (steps)", ylab = "log Z")
#'
#' drifting <- max_ar(smith(cov = 1), delta = 0.7, tau = c(1, 0))
#' seasons <- rspacetime(coord = coord, model = drifting, time = c(1:30, 101:130))
#' @export
rspacetime <- function(n, coord, model, ..., time = NULL, method = c("exact", "window"),
                       tolerance = 1e-4, grid = FALSE, lonlat = NULL, cov = NULL) {
  n <- if (missing(n) && !is.null(time)) length(time) else check_count(n, 0L)
  if (!is.null(time)) check_steps(time, n)
  if (check_choice(method, c("exact", "window")) == "exact") {
    if (!missing(tolerance)) abort("`tolerance` needs `method = \"window\"`.", "Add that.")
    tolerance <- .Machine$double.eps
  }
  tolerance <- check_probability(tolerance)
  sites <- simulation_sites(coord, grid, lonlat, model)
  model <- specified_model(read_model(model), ncol(sites$coord), c(list(...), cov = cov),
                           names(formals()))
  as_grid(simulate_process(n, sites$coord, model, time, tolerance), sites$shape)
}

check_steps <- function(time, n) {
  if (!is.numeric(time) || !all(is.finite(time) & time == round(time) & abs(time) < 1e15)) {
    abort("`time` must be whole numbers, not {describe(time)}.", "Count it in sampling steps.")
  }
  if (length(time) != n) {
    abort("`time` has {length(time)} value{?s} but `n` is {n}.", "Leave `n` out.")
  }
  if (anyDuplicated(time)) {
    abort("`time` repeats {time[anyDuplicated(time)]}.", "Give each time once.")
  }
  if (is.unsorted(time)) abort("`time` is not in increasing order.", "Sort it.")
}
