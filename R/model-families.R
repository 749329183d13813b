#' Families of spatial extreme-value models
#'
#' One object describes a model for every job: densities, simulation, summaries and fitting. **A
#' parameter that is given is fixed, and one that is left out (`NA`) is estimated.** All families
#' but `gauss_copula()` are max-stable; see [inverted()] and [maxmix()] for what can be built from
#' them, and [model_formulas] for their formulas.
#'
#' * `brown_resnick()` has the semivariogram \eqn{\gamma(h) = (h/range)^{smooth}}, or
#'   \eqn{sill (1 - c(h))} if `vario` names a correlation function \eqn{c}.
#' * `smith()` has Gaussian storms with covariance \eqn{\Sigma}.
#' * `schlather()` and `extremal_t()` are built on a Gaussian process with correlation
#'   \eqn{\rho(h) = (1 - nugget) c(h)}. They stay dependent at any distance.
#' * `teg()`, the truncated extremal Gaussian process, cuts Schlather's storms to discs, so sites
#'   further apart than twice the `radius` are independent.
#' * `geom_gauss()` is Brown-Resnick with \eqn{\gamma(h) = sigma2 (1 - \rho(h))}.
#' * `logistic()` is not spatial: every pair of sites has \eqn{\theta = 2^{dep}}.
#' * `gauss_copula()` is a Gaussian process, and asymptotically independent.
#'
#' @section Strings:
#' Wherever a model is taken, a string of the SpatialExtremes package works too, and its parameters
#' are then fixed through `...`: `"gauss"` (Smith), `"brown"`, and a correlation function alone
#' (Schlather) or after `"t"` (extremal-t), `"g"` (geometric Gaussian) or `"i"` (Schlather with a
#' share `alpha` of independence, which is not an inverted model). As in that package, a fit
#' estimates the `nugget` of such a model unless it is fixed.
#'
#' @param range The scale of distance, in the units of the coordinates; along the major axis if the
#'   model is anisotropic.
#' @param smooth The smoothness: in (0, 2] for a power semivariogram and `"powexp"`. The spherical
#'   correlation has none, and ignores it.
#' @param cor,vario The correlation function: `"powexp"` (powered exponential), `"whitmat"`
#'   (Whittle-Matern), `"cauchy"`, `"caugen"` (generalised Cauchy), `"bessel"` or `"spherical"`.
#'   For `vario`, also `"power"`.
#' @param ... Not used; an argument that lands here is an error.
#' @param smooth2 The second smoothness of `"caugen"`, in (0, 2].
#' @param nugget A jump in dependence at distance zero; `NA` to estimate it. It is a share of the
#'   correlation, in \[0, 1), except that `brown_resnick()` and `smith()` add it to \eqn{\gamma}.
#' @param iso Whether dependence is the same in every direction. If not, `smith()` has a full
#'   covariance, and the other families gain `angle` and `ratio`.
#' @param angle The direction of the major axis, in radians anticlockwise from the x axis.
#' @param ratio The minor range over the major, in (0, 1]. A third coordinate has the major range.
#' @param start Named starting values for parameters that are estimated. None are needed.
#' @param sill The limit of a bounded semivariogram.
#' @param cov11,cov12,cov22,cov13,cov23,cov33 The entries of \eqn{\Sigma}, as many as the
#'   coordinates need.
#' @param cov The variance in every direction of an isotropic storm.
#' @param DoF The degrees of freedom; 1 gives Schlather's model.
#' @param radius The radius of a storm.
#' @param overlap `"disc"` is the exact overlap of two storms (segments in one dimension, balls in
#'   three). `"linear"` is the approximation \eqn{1 - h/2r} of Abu-Awwad (2019). Beyond one
#'   dimension that belongs to no process, so it can be fitted but not simulated, and it biases the
#'   radius if the storms are discs.
#' @param sigma2 The variance of the Gaussian process.
#' @param dep The dependence, from near 0 (complete) to 1 (none).
#' @return An object of class `maxmix_model`.
#' @examples
#' brown_resnick()
#' extremal_t(smooth = 1, cor = "whitmat", nugget = NA)
#' dependence(teg(range = 50, smooth = 1, radius = 80), h = c(10, 100, 200))
#' @name families
NULL

correlation_names <- c("powexp", "whitmat", "cauchy", "caugen", "bessel", "spherical")

# Builds a family from the arguments in its constructor's frame. `first` and `last` name its own
# parameters, which go before and after those of the correlation function `cor`.
correlated_family <- function(family, frame, dots, cor, first = NULL, last = NULL, ...) {
  check_dots(dots, others = names(frame))
  iso <- check_flag(frame$iso, "iso")
  if (cor != "caugen") refuse_given(frame, "smooth2", "belongs to the correlation \"caugen\"")
  if (iso) refuse_given(frame, c("angle", "ratio"), "needs `iso = FALSE`")
  names <- c(first, "nugget", "range", if (cor != "spherical") "smooth",
             if (cor == "caugen") "smooth2", last, if (!iso) c("angle", "ratio"))
  new_model(family, mget(names, frame), frame$start, cor = if (cor != "power") cor, ...)
}

refuse_given <- function(frame, names, reason) {
  given <- names[!vapply(mget(names, frame), function(x) all(is.na(x)), NA)]
  if (length(given)) abort("`{given[1]}` {reason}.", "Change the model, or leave it out.")
}

#' @rdname families
#' @export
brown_resnick <- function(range = NA, smooth = NA, vario = "power", ..., sill = NA, smooth2 = NA,
                          nugget = 0, iso = missing(angle) && missing(ratio), angle = NA,
                          ratio = NA, start = NULL) {
  vario <- check_choice(vario, c("power", correlation_names))
  bounded <- vario != "power"
  if (!bounded) refuse_given(environment(), "sill", "needs a bounded `vario`")
  correlated_family("brown_resnick", environment(), list(...), vario, last = if (bounded) "sill")
}

#' @rdname families
#' @export
smith <- function(cov11 = NA, cov12 = NA, cov22 = NA, ..., cov13 = NA, cov23 = NA, cov33 = NA,
                  cov = NA, nugget = 0, iso = !missing(cov), start = NULL) {
  frame <- environment()
  check_dots(list(...), others = names(frame))
  if (check_flag(iso)) {
    refuse_given(frame, covariance_names(3L), "needs `iso = FALSE`")
    names <- "cov"
  } else {
    refuse_given(frame, "cov", "needs `iso = TRUE`")
    names <- covariance_names(if (all(is.na(c(cov13, cov23, cov33)))) 2L else 3L)
  }
  new_model("smith", mget(c("nugget", names), frame), start)
}

covariance_names <- function(dimension) {
  switch(dimension, "cov11", c("cov11", "cov12", "cov22"),
         c("cov11", "cov12", "cov13", "cov22", "cov23", "cov33"))
}

#' @rdname families
#' @export
schlather <- function(range = NA, smooth = NA, cor = "powexp", ..., smooth2 = NA, nugget = 0,
                      iso = missing(angle) && missing(ratio), angle = NA, ratio = NA,
                      start = NULL) {
  correlated_family("schlather", environment(), list(...), check_choice(cor, correlation_names))
}

#' @rdname families
#' @export
extremal_t <- function(range = NA, smooth = NA, DoF = NA, cor = "powexp", ..., smooth2 = NA,
                       nugget = 0, iso = missing(angle) && missing(ratio), angle = NA, ratio = NA,
                       start = NULL) {
  correlated_family("extremal_t", environment(), list(...), check_choice(cor, correlation_names),
                    last = "DoF")
}

#' @rdname families
#' @export
teg <- function(range = NA, smooth = NA, radius = NA, cor = "powexp", overlap = "disc", ...,
                smooth2 = NA, nugget = 0, iso = missing(angle) && missing(ratio), angle = NA,
                ratio = NA, start = NULL) {
  correlated_family("teg", environment(), list(...), check_choice(cor, correlation_names),
                    last = "radius", overlap = check_choice(overlap, c("disc", "linear")))
}

#' @rdname families
#' @export
geom_gauss <- function(sigma2 = NA, range = NA, smooth = NA, cor = "powexp", ..., smooth2 = NA,
                       nugget = 0, iso = missing(angle) && missing(ratio), angle = NA, ratio = NA,
                       start = NULL) {
  correlated_family("geom_gauss", environment(), list(...), check_choice(cor, correlation_names),
                    first = "sigma2")
}

#' @rdname families
#' @export
logistic <- function(dep = NA, ..., start = NULL) {
  check_dots(list(...), others = "dep")
  new_model("logistic", list(dep = dep), start)
}

#' @rdname families
#' @export
gauss_copula <- function(range = NA, smooth = NA, cor = "powexp", ..., smooth2 = NA, nugget = 0,
                         iso = missing(angle) && missing(ratio), angle = NA, ratio = NA,
                         start = NULL) {
  correlated_family("gauss_copula", environment(), list(...), check_choice(cor, correlation_names))
}

family_labels <- c(
  brown_resnick = "Brown-Resnick", extremal_t = "extremal-t", gauss_copula = "Gaussian copula",
  geom_gauss = "geometric Gaussian", logistic = "logistic", schlather = "Schlather",
  smith = "Smith", teg = "truncated extremal Gaussian", independence = "independent sites"
)

# Parameters with an isotropic Smith model's `cov` as the entries of its matrix.
written_out_storm <- function(values, dimension) {
  at <- match("cov", names(values))
  if (is.na(at)) return(values)
  entries <- diag(values[[at]], dimension)[lower.tri(diag(dimension), diag = TRUE)]
  append(values[-at], stats::setNames(entries, covariance_names(dimension)), at - 1L)
}
