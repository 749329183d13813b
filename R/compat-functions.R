#' Takeuchi's information criterion
#'
#' The deviance plus \eqn{k\,tr(J H^{-1})}. With `k = 2` this is [CLIC()], under the name and in the
#' shape that SpatialExtremes gives it. \eqn{H} is the Hessian, so the penalty differs from that
#' package's. Its own fits are accepted too, and keep their own values.
#'
#' @param object,... Likelihood fits to the same data.
#' @param k The weight of the penalty.
#' @return A vector named by the arguments, from best (lowest) to worst.
#' @examples
#' brown <- fitmaxstab(rainsim, cov.mod = "brown", margins = "empirical")
#' storms <- fitmaxstab(rainsim, cov.mod = "gauss", margins = "empirical")
#' TIC(storms, brown)
#' @rawNamespace S3method(SpatialExtremes::TIC, maxmix_fit, TIC)
#' @export
TIC <- function(object, ..., k = 2) {
  check_number(k, 0, open = c(FALSE, TRUE))
  fits <- list(object, ...)
  names(fits) <- vapply(as.list(substitute(list(object, ...)))[-1L], function(written) {
    if (is.language(written)) deparse1(written) else "fit"
  }, "")
  values <- vapply(seq_along(fits), function(i) takeuchi(fits[[i]], k, names(fits)[i]), 0)
  ours <- Filter(function(fit) inherits(fit, "maxmix_fit"), fits)
  if (length(ours) > 1L) check_comparable(ours)
  sort(stats::setNames(values, names(fits)), na.last = TRUE)
}

takeuchi <- function(fit, k, label) {
  if (inherits(fit, c("maxstab", "spatgev", "copula"))) {
    need_package("SpatialExtremes", "for its own fits")
    return(unname(SpatialExtremes::TIC(fit, k = k)))
  }
  if (!inherits(fit, "maxmix_fit") || is.null(fit[["logLik"]])) {
    abort("`{label}` is not a likelihood fit.", "Use `fitmaxstab()` or `fitspatgev()`, say.")
  }
  fit$deviance + k * clic_penalty(fit)
}

#' Distances between sites
#'
#' @param coord A row of coordinates for each site, or a vector of places on a line.
#' @param vec Whether to return lag vectors, from the earlier site of each pair to the later.
#' @return The Euclidean distances in the order of [dist()], or a matrix with a lag in each row.
#' @examples
#' distance(rainsim$coord[1:3, ])
#' distance(rainsim$coord[1:3, ], vec = TRUE)
#' @export
distance <- function(coord, vec = FALSE) {
  coord <- check_coord(coord)
  if (nrow(coord) < 2L) abort("`coord` has one site.", "Give at least two.")
  pairs <- select_pairs(coord)
  if (check_flag(vec)) pair_vectors(coord, pairs) else pairs$dist
}

#' A covariance function
#'
#' The covariance `sill` \eqn{\times c(h)} of the Gaussian process behind a model, which is
#' `nugget + sill` at zero. The correlation functions \eqn{c} are those of [families].
#'
#' @param fitted A fit whose family has a correlation function; its `sill` is `1 - nugget`.
#' @param nugget,sill,range,smooth,smooth2,cov.mod The parameters and the name of a correlation
#'   function, if no fit is given.
#' @param plot Whether to draw the function.
#' @param dist Distances at which to evaluate it.
#' @param xlab,ylab,col,... Graphical parameters, for [curve()].
#' @return The function of distance, invisibly; or, given `dist`, a list of that function
#'   (`cov.fun`) and its values (`cov.val`).
#' @examples
#' covariance(nugget = 0.2, sill = 0.8, range = 30, smooth = 1, cov.mod = "powexp", dist = 0:2)
#' @export
covariance <- function(fitted, nugget = 0, sill = 1, range = NA, smooth = NA, smooth2 = NULL,
                       cov.mod = "whitmat", plot = TRUE, dist, xlab = "Distance",
                       ylab = "Covariance", col = 1, ...) {
  if (missing(fitted)) {
    model <- schlather(range, smooth, check_choice(cov.mod, correlation_names),
                       smooth2 = smooth2 %||% NA)
    correlation <- correlation_function(specified_model(model, 1L))
    check_number(nugget, 0, open = c(FALSE, TRUE))
    check_number(sill, 0, open = c(FALSE, TRUE))
    cov.fun <- function(dist) sill * correlation(dist) + nugget * (dist == 0)
  } else {
    model <- need_process(fitted, "fitted")
    cov.fun <- correlation_function(model)
    if (is.null(cov.fun) || is_directional(model)) {
      abort("The model ({model_label(model)}) has no isotropic correlation function.",
            "Use `extcoeff()` or `dependence()`.", kind = "model")
    }
  }
  if (check_flag(plot)) {
    reach <- model$values[["range"]] * 2^(-4:12)
    far <- reach[c(which(abs(cov.fun(reach)) < 0.05 * cov.fun(0)), length(reach))[1L]]
    draw <- function(..., from = far * 1e-6, to = xlim[2L], xlim = c(0, far), add = FALSE,
                     ylim = base::range(0, cov.fun(seq(0, to, length.out = 101L)))) {
      graphics::curve(cov.fun, from, to, add = add, xlim = xlim, ylim = ylim, ...)
    }
    draw(xlab = xlab, ylab = ylab, col = col, ...)
    graphics::points(0, cov.fun(0), col = col, pch = 20L)
  }
  if (missing(dist)) invisible(cov.fun) else list(cov.fun = cov.fun, cov.val = cov.fun(dist))
}
