#' Profile a pairwise likelihood
#'
#' `profile()` maximises the likelihood with one parameter held at each of `n` values, and
#' `profile2d()` with two held on an `n` by `n` grid. Each fit starts from its neighbour's.
#'
#' A pairwise likelihood is too sharply peaked, by the factor \eqn{c} of [mixtest()], which is
#' taken at the estimate and allows for estimated margins. `method = "RJ"` leaves the curve as it
#' is and lowers the cut-off \eqn{c} times as far; `"CB"` flattens the curve by \eqn{c} about its
#' maximum. Both give the interval of `confint(fit, method = "profile")`. `"none"` draws no
#' interval. The contours of `profile2d()` have the Chandler-Bate adjustment, which differs
#' by direction (see [anova.maxmix_pairwise()]).
#'
#' A coefficient of a [fittwostep()] fit's surfaces is profiled in the first step's likelihood.
#'
#' @param fitted A pairwise likelihood fit.
#' @param param,params The name of an estimated parameter, or of two.
#' @param range The least and greatest values to try. By default they are about four standard
#'   errors either side of the estimate, within the parameter's bounds.
#' @param ranges A matrix with such a row for each parameter.
#' @param n The number of values of each parameter.
#' @param plot Whether to draw the profile.
#' @param conf The confidence level that is drawn; `profile2d()` takes several.
#' @param method The adjustment; see above.
#' @param ... Further arguments to [plot()] or [image()].
#' @param B,seed For a mixture's `a`, the cut-off comes from `B` data sets drawn from the fit, since
#'   the chi-squared one is too close. They follow `seed`. `B = 0` gives the chi-squared one.
#' @inheritParams anova.maxmix_pairwise
#' @return `profile()` gives a matrix with a row per value: the log-likelihood `llik`, and then the
#'   estimated parameters. `profile2d()` gives a list of `coord`, with a column of values for each
#'   parameter, and the matrix `llik`, with a row for each value of the first. Values that give no
#'   valid model get `NA`. Both are invisible if they are drawn.
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' profile(fit, "range")
#' confint(fit, method = "profile")
#' profile2d(fit, c("range", "smooth"))
#' @importFrom stats profile
#' @export
profile.maxmix_pairwise <- function(fitted, param, range = NULL, n = 10, plot = TRUE, conf = 0.9,
                                    method = c("RJ", "CB", "none"), square = c("chol", "svd"), ...,
                                    margins = c("estimated", "known"), B = 199, seed = 1) {
  param <- profiled_parameters(fitted, if (!missing(param)) param, 1L, "param")
  method <- check_choice(method, c("RJ", "CB", "none"))
  check_choice(square, c("chol", "svd"))
  conf <- check_probability(conf)
  fitted <- treat_margins(fitted, margins)
  grid <- profile_grid(fitted, param, range, check_count(n, 2L), "range")
  inflation <- if (method == "CB" || (check_flag(plot) && method == "RJ")) {
    profile_variances(fitted, param)$inflation
  }
  if (method == "CB" && is.null(inflation)) {
    abort("`method = \"CB\"` cannot be used here.", "Use \"none\".", kind = "profile")
  }
  table <- walk_profile(fitted, matrix(grid, dimnames = list(NULL, param)))
  if (method == "CB") {
    peak <- peak_loglik(fitted, param)
    table[, "llik"] <- peak + (table[, "llik"] - peak) / inflation
    inflation <- 1
  }
  if (!check_flag(plot)) return(table)
  fall <- if (!is.null(inflation)) inflation * critical_ratio(fitted, param, conf, B, seed) / 2
  draw_profile(grid, table[, "llik"], fitted, param, fall, conf, ...)
  invisible(table)
}

#' @rdname profile.maxmix_pairwise
#' @export
profile2d <- function(fitted, ...) UseMethod("profile2d")

#' @export
profile2d.default <- function(fitted, ...) {
  # This generic masks that of SpatialExtremes, whose fits still deserve an answer.
  if (inherits(fitted, "maxstab") && isNamespaceLoaded("SpatialExtremes")) {
    return(SpatialExtremes::profile2d(fitted, ...))
  }
  check_likelihood_fit(fitted, "fitted")
}

#' @rdname profile.maxmix_pairwise
#' @rawNamespace S3method(SpatialExtremes::profile2d, maxmix_pairwise)
#' @export
profile2d.maxmix_pairwise <- function(fitted, params, ranges = NULL, n = 10, plot = TRUE, ...,
                                      conf = c(0.5, 0.9, 0.99),
                                      margins = c("estimated", "known")) {
  params <- profiled_parameters(fitted, if (!missing(params)) params, 2L, "params")
  if (!is.null(ranges) && !(is.matrix(ranges) && all(dim(ranges) == 2L))) {
    abort("`ranges` must be a 2 by 2 matrix with a row per parameter, not {describe(ranges)}.")
  }
  n <- check_count(n, 2L)
  conf <- vapply(conf, check_probability, 0, arg = "conf")
  fitted <- treat_margins(fitted, margins)
  coord <- vapply(1:2, function(k) profile_grid(fitted, params[k], ranges[k, ], n, "ranges"),
                  numeric(n))
  colnames(coord) <- params
  points <- as.matrix(expand.grid(as.data.frame(coord)))
  result <- list(coord = coord, llik = matrix(walk_profile(fitted, points)[, "llik"], n))
  if (!check_flag(plot)) return(result)
  draw_profile_surface(result, points, fitted, profile_variances(fitted, params), conf, ...)
  invisible(result)
}

draw_profile <- function(grid, llik, fit, name, fall, conf, ...) {
  peak <- peak_loglik(fit, name)
  cutoff <- peak - fall
  panel <- figure_panel(grid, c(llik, cutoff, peak), name, "Profile log-likelihood")
  draw_figure(new_figure(list(panel), list(
    figure_layer("rules", list(x = fit$values[[name]]), "Estimate", lty = 3L),
    if (length(cutoff)) {
      figure_layer("rules", list(y = unname(cutoff)), paste(percent_labels(conf), "cut-off"),
                   line_colours(2L)[2L], lty = 2L)
    },
    figure_layer("points", list(x = grid, y = llik), col = line_colours(1L), type = "o",
                 main = TRUE)
  )), list(...))
}

draw_profile_surface <- function(profile, points, fit, variances, conf, ...) {
  names <- colnames(profile$coord)
  estimate <- fit$values[names]
  axes <- list(x = profile$coord[, 1L], y = profile$coord[, 2L])
  edges <- lapply(axes, tile_edges)
  # On the root scale the colours are spent near the top, where the contours are.
  depth <- sqrt(pmax(peak_loglik(fit, names) - profile$llik, 0))
  scale <- colour_scale(-depth, "below peak", list(...), list(...)[["col"]] %||% surface_colours())
  scale$labels <- scale$breaks^2
  contours <- if (!is.null(variances)) {
    gaps <- t(points) - estimate
    scaling <- apply(gaps, 2L, test_statistic, method = "CB", ratio = 2,
                     score = NULL, variances = variances)
    figure_layer("contours", label = rep(NA, length(conf)), labels = percent_labels(conf),
                 grid = c(axes, list(z = depth * sqrt(scaling))),
                 levels = sqrt(2 * stats::qf(conf, 2, ratio_df(fit))))
  }
  draw_figure(new_figure(list(figure_panel(edges$x, edges$y, names[1L], names[2L])), list(
    figure_layer("tiles", grid = c(edges, list(z = -depth))), contours,
    figure_layer("points", list(x = estimate[[1L]], y = estimate[[2L]]), pch = 3L)
  ), scale = scale, main = "Profile log-likelihood"), list(...))
}
