#' Madograms and the variogram
#'
#' Half the mean absolute difference between two sites, or for `variogram()` half the mean squared
#' difference. They take the arguments, and give the results, of their namesakes in
#' SpatialExtremes, and they draw unless `plot = FALSE`.
#'
#' * `fmadogram()` puts the values on the uniform scale. For max-stable data the extremal
#'   coefficient is \eqn{\theta = (1 + 2\nu)/(1 - 2\nu)} (Cooley, Naveau and Poncet 2006).
#' * `madogram()` puts them on the GEV scale `gev.param`. On the default Gumbel scale,
#'   \eqn{\theta = e^\nu}.
#' * `lmadogram()` compares \eqn{F^\lambda} at one site with \eqn{F^{1 - \lambda}} at the other,
#'   with the correction of Naveau and others (2009) that makes it 1/4 at both ends. Pairs at one
#'   distance are pooled. With `max.lag` it is that of space and time (Abu-Awwad 2019, Proposition
#'   5.1), in which \eqn{F^\lambda} belongs to the earlier value.
#' * `variogram()` keeps the data's units. A model's curve takes every site to have the
#'   distribution of all the data together.
#'
#' Estimates of \eqn{\theta} are not forced into \[1, 2\]. Unlike in SpatialExtremes, a missing
#' value is never ranked, `angles` can be used with `n.bins`, and any model can be drawn.
#'
#' @inheritParams summaries
#' @param fitted A fit or a model whose curve is drawn, or a list of them. If `data` is missing, the
#'   first fit's data are used, less any trend that it has in its margins. If `coord` has more
#'   columns than that fit had for the same sites, the fit's coordinates are used.
#' @param gev.param The location, scale and shape (below 1) of the GEV scale.
#' @param which The panels to draw: `"mado"` for the madogram, `"ext"` for the extremal coefficient.
#' @param xlab,ylab,zlab,xlim Axis labels, and the range of distances.
#' @param col The colours of the points and of the curves; for `lmadogram()`, of the surface.
#' @param marge `"emp"` for ranks, `"mle"` for a GEV fit at each site, `"frech"` for unit Frechet
#'   data, or `"model"` for the margins of `fitted`. `margins`, if given, takes its place.
#' @param add Whether to draw on the current plot. Only the first of `which` is then drawn.
#' @param ... Graphical parameters.
#' @param plot Whether to draw.
#' @param n.lambda The number of values of \eqn{\lambda}, from 0 to 1.
#' @param theta,phi,border See [persp()].
#' @return A matrix with a row for each pair or bin, invisibly if it is drawn. Its columns are
#'   `dist` (a bin's midpoint), and `madogram` and `ext.coeff`, or `variogram`; then a bin's sector
#'   number and the bands, if they were asked for. `lmadogram()` gives a list of `lambda`, `dist`
#'   and the matrix `madogram`, with a row for each `lambda`, and likewise `lag`, `sector`, `lower`
#'   and `upper`. All answer `as.data.frame()` and `plot()`; see [summaries].
#' @examples
#' set.seed(1)
#' coord <- cbind(x_km = runif(25, 0, 100), y_km = runif(25, 0, 100))
#' model <- brown_resnick(30, 1)
#' z <- rmaxstab(100, coord, model)
#' fmadogram(z, coord, model)
#' madogram(z, coord, model, n.bins = 9, which = "ext", B = 50)
#' lmadogram(z, coord, n.bins = 15)
#' fading <- max_ar(model, delta = 0.6, tau = c(0, 0))
#' lmadogram(rspacetime(300, coord, fading), coord, n.bins = 2, max.lag = 3, fitted = fading)
#' variogram(log(z), coord, n.bins = 5, angles = 2)
#' @export
madogram <- function(data, coord = NULL, fitted = NULL, n.bins = NULL, gev.param = c(0, 1, 0),
                     which = c("mado", "ext"), xlab = NULL, ylab = NULL, col = NULL, angles = NULL,
                     marge = "emp", add = FALSE, xlim = NULL, ..., plot = TRUE, breaks = NULL,
                     margins = NULL, threshold = NULL, max.dist = Inf, neighbours = NULL,
                     lonlat = NULL, B = 0, block = NULL, conf = 0.95) {
  gev <- check_gev_scale(gev.param)
  sites <- summary_sites(if (!missing(data)) data, coord, lonlat, fitted, marge)
  frechet <- frechet_scale(margins %||% marge_kind(marge), threshold)
  estimator <- list(
    kind = "madogram", settings = gev,
    scale = function(values) frech2gev(frechet(values), gev[1L], gev[2L], gev[3L]),
    means = function(x, pairs, level) term_means(x, pairs),
    finish = function(means, level) gev_madogram_columns(means$mean, gev)
  )
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf)
  result <- summarise_pairs(estimator, sites, pooling)
  show_summary(new_summary(result, summary_matrix(result, c("madogram", "ext.coeff"))),
               plot, fitted, list(...), madogram_panels(which), add, xlab = xlab, ylab = ylab,
               xlim = xlim, col = col)
}

#' @rdname madogram
#' @export
fmadogram <- function(data, coord = NULL, fitted = NULL, n.bins = NULL, which = c("mado", "ext"),
                      xlab = NULL, ylab = NULL, col = NULL, angles = NULL, marge = "emp",
                      add = FALSE, xlim = NULL, ..., plot = TRUE, breaks = NULL, margins = NULL,
                      threshold = NULL, max.dist = Inf, neighbours = NULL, lonlat = NULL, B = 0,
                      block = NULL, conf = 0.95) {
  sites <- summary_sites(if (!missing(data)) data, coord, lonlat, fitted, marge)
  estimator <- list(
    kind = "fmadogram", scale = frechet_scale(margins %||% marge_kind(marge), threshold),
    means = function(z, pairs, level) term_means(exp(-1 / z), pairs),
    finish = function(means, level) fmadogram_columns(means$mean)
  )
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf)
  result <- summarise_pairs(estimator, sites, pooling)
  show_summary(new_summary(result, summary_matrix(result, c("madogram", "ext.coeff"))),
               plot, fitted, list(...), madogram_panels(which), add, xlab = xlab, ylab = ylab,
               xlim = xlim, col = col)
}

#' @rdname madogram
#' @export
lmadogram <- function(data, coord = NULL, n.bins = NULL, xlab = NULL, ylab = NULL, zlab = NULL,
                      n.lambda = 11, marge = "emp", col = NULL, theta = 20, phi = 20, border = NA,
                      ..., fitted = NULL, plot = TRUE, breaks = NULL, angles = NULL, margins = NULL,
                      threshold = NULL, max.dist = Inf, neighbours = NULL, lonlat = NULL, B = 0,
                      block = NULL, conf = 0.95, max.lag = 0, time = NULL) {
  sites <- summary_sites(if (!missing(data)) data, coord, lonlat, fitted, marge)
  lambda <- seq(0, 1, length.out = check_count(n.lambda, least = 2L))
  estimator <- list(
    kind = "lmadogram", scale = frechet_scale(margins %||% marge_kind(marge), threshold),
    levels = list(lambda = lambda), means = lambda_madogram_means,
    finish = function(means, lambda) list(madogram = means$mean)
  )
  pairs <- select_pairs(sites$coord, NULL, max.dist, neighbours)
  by_distance <- is.null(n.bins) && is.null(breaks)
  if (by_distance) breaks <- c(0, distinct_distances(pairs$dist))
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf, max.lag,
                             time)
  result <- summarise_pairs(estimator, sites, pooling, pairs)
  by_lambda <- function(column) if (!is.null(column)) matrix(column, length(lambda), byrow = TRUE)
  keys <- result$classes$keys
  shape <- list(lambda = lambda, dist = if (by_distance) keys$dist else result$classes$midpoint,
                madogram = by_lambda(result$table$madogram))
  shape$lag <- keys$lag
  shape$sector <- keys$sector
  shape$lower <- by_lambda(result$table$madogram.lower)
  shape$upper <- by_lambda(result$table$madogram.upper)
  summary <- new_summary(result, shape)
  # A surface has no room for curves, lags, sectors or bands.
  if (!check_flag(plot) || length(shape) > 3L || !is.null(fitted) || length(shape$dist) < 2L) {
    return(show_summary(summary, plot, fitted, list(...), xlab = xlab, ylab = ylab, col = col))
  }
  draw_lambda_surface(shape, col, check_graphical(list(...), persp_settings, names(formals())),
                      xlab = xlab %||% "lambda", ylab = ylab %||% result$about$xlab,
                      zlab = zlab %||% "\nMadogram", theta = theta, phi = phi, border = border)
  invisible(summary)
}

#' @rdname madogram
#' @export
variogram <- function(data, coord = NULL, n.bins = NULL, xlab = NULL, ylab = NULL, angles = NULL,
                      add = FALSE, xlim = NULL, ..., fitted = NULL, plot = TRUE, breaks = NULL,
                      max.dist = Inf, neighbours = NULL, lonlat = NULL, B = 0, block = NULL,
                      conf = 0.95) {
  sites <- summary_sites(if (!missing(data)) data, coord, lonlat, fitted)
  estimator <- list(
    kind = "variogram", scale = identity, settings = pooled_margin(sites$values),
    means = function(x, pairs, level) term_means(x, pairs, "square"),
    finish = function(means, level) list(variogram = means$mean)
  )
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf)
  result <- summarise_pairs(estimator, sites, pooling)
  show_summary(new_summary(result, summary_matrix(result, "variogram")), plot, fitted, list(...),
               add = add, xlab = xlab, ylab = ylab, xlim = xlim)
}

madogram_panels <- function(which) {
  chosen <- vapply(which, check_choice, "", c("mado", "ext"), "which")
  unname(c(mado = "madogram", ext = "ext.coeff")[chosen])
}

marge_kind <- function(marge) {
  kinds <- c(emp = "empirical", mle = "gev", frech = "frechet", model = "frechet")
  if (isTRUE(marge %in% margin_choices())) marge else kinds[[check_choice(marge, names(kinds))]]
}

# The sites of a summary that may take its data, or its margins, from a fit.
summary_sites <- function(data, coord, lonlat, fitted, marge = "emp") {
  fit <- Find(function(model) inherits(model, "maxmix_fit"), model_list(fitted))
  own_margins <- is.character(marge) && identical(pmatch(marge, c("mle", "model")), 2L)
  if (!is.null(inherited_projection(fit, coord, lonlat))) lonlat <- TRUE
  if (!is.null(data) && !own_margins) {
    sites <- prepare_sites(data, coord, lonlat)
    # The fit's curve knows nothing of a further coordinate, such as the altitude.
    if (identical(nrow(sites$coord), nrow(fit$coord)) && ncol(sites$coord) > ncol(fit$coord)) {
      sites$coord <- match_sites(fit$coord, sites$values)
    }
    return(sites)
  }
  if (is.null(fit)) {
    abort(if (own_margins) "`marge = \"model\"` needs a fit." else "`data` is missing.",
          "Give the data, or a fit as `fitted`.")
  }
  if (!is.null(data) && !identical(c(prepare_sites(data, coord, lonlat)$values), c(fit$data))) {
    abort("`marge = \"model\"` is for the data to which `fitted` was fitted.", "Leave `data` out.")
  }
  sites <- fit_sites(fit, if (own_margins) frechet_data(fit) else detrended_data(fit))
  # A space-time fit has rows without a time, which stand for the gaps in its record.
  if (anyNA(sites$time)) sites[c("time", "calendar")] <- list(fit[["steps"]], NULL)
  prepare_sites(sites)
}

draw_lambda_surface <- function(surface, col, settings, ...) {
  z <- surface$madogram
  col <- col %||% surface_colours()
  facets <- z[-1L, -1L] + z[-1L, -ncol(z)] + z[-nrow(z), -1L] + z[-nrow(z), -ncol(z)]
  steps <- seq(0, max(z, na.rm = TRUE), length.out = length(col) + 1L)
  shade <- findInterval(facets / 4, steps, all.inside = TRUE)
  view <- list(x = surface$lambda, y = surface$dist, z = z, col = col[shade], ticktype = "detailed",
               zlim = range(0, z, na.rm = TRUE), cex.axis = 0.7, nticks = 4L, d = 3, ...)
  do.call(graphics::persp, utils::modifyList(view, settings))
}

persp_settings <- c("zlim", "r", "d", "scale", "expand", "ltheta", "lphi", "shade", "box",
                    "ticktype", "nticks")
