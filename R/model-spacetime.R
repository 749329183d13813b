#' Space-time models
#'
#' `spacetime()` lets the storms of a spatial family last in time, and `max_ar()` lets them drift
#' and fade. As for every model, a parameter that is given is fixed and one that is left out is
#' estimated. Both can be [inverted()] and mixed with [maxmix()]; a spatial part of such a mixture
#' is independent from one time to the next. Time lags \eqn{l} count sampling steps.
#'
#' With \eqn{g(l) = (l/range.t)^{smooth.t}}, `spacetime()` gives
#'
#' * [brown_resnick()] the semivariogram \eqn{\gamma(h) + g(l)}. The form
#'   \eqn{2\phi_s h^{\kappa_s} + 2\phi_t l^{\kappa_t}} of Abu-Awwad (2019) has
#'   \eqn{range = (2\phi)^{-1/\kappa}} and \eqn{smooth = \kappa}.
#' * [smith()] storms that are Gaussian in time too, with variance \eqn{range.t^2/2}. It has no
#'   `smooth.t`, which is 2.
#' * [schlather()], [extremal_t()], [teg()] and [gauss_copula()] the separable correlation
#'   \eqn{\rho(h) e^{-g(l)}}, or one of Gneiting's; see below.
#' * [teg()] also a `duration`, beyond which times are independent.
#'
#' `max_ar()` is the max-autoregression
#' \eqn{X(s, t) = \max\{\delta X(s - \tau, t - 1), (1 - \delta) H(s, t)\}}, whose innovations
#' \eqn{H} are independent copies of `model`. At the lag \eqn{h = l\tau} the later value is
#' \eqn{\delta^l} times the earlier with positive probability, so that pair has no density.
#'
#' @section Gneiting's correlations:
#' These are \eqn{\rho(h/\sqrt\psi)/((1 + g)\psi)}, with \eqn{\psi^{3/2}} in the divisor in three
#' dimensions. That is (2.63) of Abu-Awwad (2019) times a correlation in time, as in its (2.64).
#' Each \eqn{\psi} of its Table 2.3 is separable in the limit `beta` = 0:
#'
#' | `cor` | \eqn{\psi} | the thesis's parameter |
#' |---|---|---|
#' | `"gneiting"` | \eqn{(1 + g)^\beta} | \eqn{\zeta = \beta} |
#' | `"gneiting_log"` | \eqn{\log(g + c)/\log c} | \eqn{c = 1/\beta} |
#' | `"gneiting_ratio"` | \eqn{(g + c)/(c(g + 1))} | \eqn{c = 1 - \beta} |
#'
#' In space they take `"cauchy"` or a correlation of its Table 2.2, which has the parameters
#' \eqn{a}, \eqn{b} and \eqn{c}:
#'
#' | row | `cor` of the family | `range` | `smooth` | `smooth2` |
#' |---|---|---|---|---|
#' | 1 | `"powexp"` | \eqn{b} | \eqn{a} | |
#' | 2 | `"caugen"` | \eqn{b} | \eqn{ac} | \eqn{a} |
#' | 3 | `"whitmat"` | \eqn{b/(2\sqrt c)} | \eqn{c} | |
#'
#' @param model A spatial model (see [families]), or a string that names one.
#' @param range.t,smooth.t The scale of time, in steps, and the smoothness in time, in (0, 2].
#' @param cor How space and time combine in a correlation: `"separable"`, or one of Gneiting's.
#' @param beta Their interaction in Gneiting's correlation, in \[0, 1\]. `"gneiting_log"` excludes
#'   both ends, and `"gneiting_ratio"` excludes 1.
#' @param duration How many steps a storm of `teg()` lasts.
#' @param delta The share of a storm that is left after one step, in (0, 1).
#' @param tau1,tau2,tau3 How far storms move in one step, along each coordinate that the sites have.
#' @param tau All of these as one vector.
#' @inheritParams families
#' @return An object of class `maxmix_model`.
#' @seealso [rspacetime()], [dependence()]
#' @examples
#' lasting <- spacetime(brown_resnick(range = 2, smooth = 1.5), range.t = 3, smooth.t = 1)
#' dependence(lasting, h = 1, lag = 0:3)
#' spacetime(schlather(cor = "cauchy"), cor = "gneiting")
#'
#' drifting <- max_ar(smith(cov = 1), delta = 0.7, tau = c(1, 0))
#' dependence(drifting, h = rbind(c(1, 0), c(-1, 0)), lag = 1)
#' @export
spacetime <- function(model = brown_resnick(), range.t = NA, smooth.t = NA,
                      cor = if (missing(beta)) "separable" else "gneiting", ..., beta = NA,
                      duration = NA, start = NULL) {
  frame <- environment()
  check_dots(list(...), others = names(frame))
  cor <- check_choice(cor, c("separable", "gneiting", "gneiting_log", "gneiting_ratio"))
  model <- timeless_model(model, c("logistic", "geom_gauss"), "spacetime")
  family <- model$family
  mixes_scales <- family != "brown_resnick" &&
    isTRUE(model$cor %in% c("powexp", "whitmat", "cauchy", "caugen"))
  if (cor != "separable" && !mixes_scales) {
    abort("Gneiting's correlation is not valid for the {model_label(model)} model.",
          "Use `cor = \"separable\"`, or a family such as `schlather(cor = \"powexp\")`.",
          kind = "model")
  }
  if (cor == "separable") refuse_given(frame, "beta", "needs `cor = \"gneiting\"`")
  if (family != "teg") refuse_given(frame, "duration", "belongs to `teg()`")
  if (family == "smith") refuse_given(frame, "smooth.t", "is always 2 for `smith()`")
  names <- c("range.t", if (family != "smith") "smooth.t", if (cor != "separable") "beta",
             if (family == "teg") "duration")
  with_time(model, cor, mget(names, frame), start)
}

#' @rdname spacetime
#' @export
max_ar <- function(model = brown_resnick(), delta = NA, tau1 = NA, tau2 = NA, ..., tau3 = NA,
                   tau = NULL, start = NULL) {
  frame <- environment()
  check_dots(list(...), others = names(frame))
  model <- timeless_model(model, c("logistic", "gauss_copula"), "max_ar")
  drift <- mget(c("tau1", "tau2", if (!missing(tau3)) "tau3"), frame)
  if (!is.null(tau)) {
    refuse_given(frame, names(drift), "is given as well as `tau`")
    if (!is.atomic(tau) || !length(tau) %in% 1:3) {
      abort("`tau` must be one to three numbers, not {describe(tau)}.", kind = "parameter")
    }
    drift[paste0("tau", seq_along(tau))] <- as.list(tau)
  }
  with_time(model, "ar", c(list(delta = delta), drift), start)
}

timeless_model <- function(model, unfit, caller) {
  model <- read_model(model)
  if (is_mixture(model)) {
    abort("`model` cannot be a max-mixture.",
          "Mix afterwards, as in `maxmix({caller}(x), {caller}(y))`.", kind = "model")
  }
  if (is_temporal(model)) {
    abort("`model` already depends on time.", "Give a spatial family.", kind = "model")
  }
  if (model$family %in% unfit) {
    abort("`{caller}()` is not defined for the {model_label(model)} model.",
          "Use a family such as `brown_resnick()`.", kind = "model")
  }
  model
}

with_time <- function(model, time, values, start) {
  model$time <- time
  model$values <- c(model$values, check_values(values, model))
  if (!is.null(start)) {
    start <- check_start(start, model)
    model$start <- c(start, model$start[setdiff(names(model$start), names(start))])
  }
  model
}
