#' Plot space-time madograms, and the fits to them
#'
#' Draws an [stmadogram()], with the curves of any fits or models. A space-time fit is drawn against
#' the madograms of its own data, margins and lags. A model is averaged over the same pairs as each
#' point, so the curve of an anisotropic one need not be smooth. A fit or model that knows nothing
#' of time is drawn at time lag zero.
#'
#' @param x An [stmadogram()], or a fit by [fitspacetime()].
#' @param ... Fits and models to compare, which the legend calls by the names given here; and
#'   graphical parameters.
#' @param type What to draw:
#' * `"curves"`: the lags in space alone, and beside them those in time alone, with any bands.
#' * `"joint"`: the estimates against distance, for up to five time lags.
#' * `"surface"`: a map over distance and time lag. If the lags keep their vectors, it is a map of
#'   those for each of up to six time lags, on which drifting storms leave a moving trough.
#' * `"tails"`, for a fit: the plot of [plot.maxmix_fit()], at time lag zero. It is the default if
#'   an argument of that method is given, such as `u`.
#' @param which `"madogram"` or `"ext.coeff"`.
#' @return Invisibly, a list with the data frames `points` and `curves` that were drawn; for a
#'   surface, the rows of the table that were drawn.
#' @examples
#' set.seed(1)
#' coord <- expand.grid(x = 1:8, y = 1:8)
#' model <- max_ar(smith(cov = 1), delta = 0.7, tau = c(1, 0))
#' z <- rspacetime(200, coord, model)
#' plot(stmadogram(z, coord, max.dist = 5), truth = model, type = "joint", which = "ext.coeff")
#' plot(stmadogram(z, coord, max.dist = 4, max.lag = 3, lags = "vector"), type = "surface")
#' @export
plot.maxmix_stmadogram <- function(x, ..., type = c("curves", "joint", "surface"),
                                   which = c("madogram", "ext.coeff")) {
  type <- check_choice(type, c("curves", "joint", "surface"))
  which <- check_choice(which, c("madogram", "ext.coeff"))
  dots <- split_models(list(...))
  settings <- check_graphical(dots$others, others = c("type", "which"))
  needed <- c("type", "dist", "lag", which)
  if (is.null(stored_attribute(x, "about")) || !all(needed %in% names(x))) {
    abort("`x` has lost some of its columns.", "Plot all the columns that `stmadogram()` gave.")
  }
  x <- x[!is.na(x[[which]]) & (type != "curves" | x$type != "joint"), ]
  if (!nrow(x)) abort("`x` has no estimate to draw.", "Try another `type`.")
  if (type == "surface") {
    if (length(dots$models)) abort("A surface shows no model.", "Use `type = \"joint\"`.")
    return(draw_lag_surface(x, which, settings))
  }
  if (type == "joint") x <- x[x$lag %in% some_lags(x$lag, 5L), ]
  draw_chart(lag_chart(x, label_models(dots$models), which, type == "joint"), settings)
}

#' @rdname plot.maxmix_stmadogram
#' @export
plot.maxmix_spacetime <- function(x, ..., type = c("curves", "joint", "surface", "tails")) {
  if (missing(type) && asks_for_tails(...)) type <- "tails"
  type <- check_choice(type, c("curves", "joint", "surface", "tails"))
  if (type == "tails") return(plot.maxmix_fit(x, ...))
  madograms <- fit_madograms(x, type == "surface" && is_directional(x$process))
  if (type == "surface") plot(madograms, ..., type = type) else plot(madograms, x, ..., type = type)
}

# The madograms at a fit's lags. Many distinct distances are pooled into bins.
fit_madograms <- function(fit, by_vector) {
  pairs <- fit$pairs
  key <- pairs$first + ncol(fit$data) * as.double(pairs$second)
  links <- subset_pairs(pairs, !duplicated(key))
  links$h <- pair_vectors(fit$coord, links)
  pairs$link <- match(key, unique(key))
  crowded <- !by_vector && max(link_classes(links, FALSE)) > 30L
  breaks <- if (crowded) distance_breaks(links$dist[links$dist > 0], 14L, NULL)
  z <- centre_ranks(frechet_data(fit), fit$margins)
  summarise_lags(exp(-1 / z), fit$coord, pairs, links, by_vector, breaks)
}

lag_chart <- function(x, sources, which, joint) {
  about <- stored_attribute(x, "about")
  measure <- if (joint) factor(rep("joint", nrow(x))) else droplevels(x$type)
  places <- data.frame(measure, panel = factor(""), series = factor(if (joint) x$lag else NA),
                       x = ifelse(measure == "temporal", x$lag, x$dist))
  points <- cbind(places, y = x[[which]])
  limits <- paste0(which, c(".lower", ".upper"))
  if (!joint && all(limits %in% names(x))) points[c("lower", "upper")] <- as.data.frame(x)[limits]
  # Lag vectors of one length share a point of the curve.
  spot <- value_classes(value_classes(x$dist, lag_grain(x$dist)) + nrow(x) * as.double(x$lag), 0)
  vectors <- about$vectors
  curves <- Map(function(source, label) {
    values <- source_values(source, function(model, h, lag) {
      list(y = target_values(specified_model(model, ncol(h)), ls_targets(h, lag = lag)))
    }, vectors$h, vectors$lag)
    y <- pool_means(c(values, vectors["n"]), vectors$row)$y[match(lag_keys(x), about$keys)]
    y <- pool_means(list(y = y, n = x$n), spot)$y
    cbind(places[match(seq_along(y), spot), ], y = fmadogram_columns(y)[[which]],
          model = factor(label, names(sources)))[!is.na(y), ]
  }, sources, names(sources))
  list(points = points, curves = do.call(rbind, unname(curves)),
       xlab = ifelse(levels(measure) == "temporal", "Time lag (steps)", about$xlab),
       ylab = summary_displays$fmadogram$labels[rep(which, nlevels(measure))],
       legend = "Time lag (steps)", from_zero = TRUE,
       band = sprintf("%g %% band of independence", 100 * about$conf))
}

draw_lag_surface <- function(x, which, settings) {
  distance <- stored_attribute(x, "about")$xlab
  if ("h2" %in% names(x)) {
    if (!is.null(x[["h3"]])) x <- x[abs(x$h3) <= lag_grain(x$dist), ]
    x <- x[x$lag %in% some_lags(x$lag, 6L), ]
    rows <- data.frame(x = x$h1, y = x$h2, value = x[[which]], cell = match(x$lag, unique(x$lag)))
    # At one time, a lag and its opposite are the same.
    opposite <- rows
    opposite[1:2] <- -rows[1:2]
    figure <- tile_figure(rbind(rows, opposite[x$lag == 0L, ]), rbind(rows, opposite),
                          sub("Distance", "x lag", distance), sub("Distance", "y lag", distance),
                          paste("Time lag", unique(x$lag)), asp = 1)
  } else {
    along <- x[["h1"]]
    if (is.null(along)) {
      # A bin's mean distance shifts a little from one time lag to the next.
      first <- unique(x$dist[x$lag == x$lag[which.max(tabulate(match(x$lag, x$lag)))]])
      first <- sort(unique(c(min(x$dist), first)))
      along <- first[findInterval(x$dist, tile_edges(first), all.inside = TRUE)]
    }
    rows <- data.frame(x = along, y = x$lag, value = x[[which]], cell = 1L)
    figure <- tile_figure(rows, rows, distance, "Time lag (steps)", "")
  }
  figure$scale <- colour_scale(x[[which]], if (which == "madogram") "F-madogram" else quote(theta))
  draw_figure(figure, settings, as.data.frame(x))
}

# A tile at each of `rows`, reaching halfway to the next of the places `all`. Lags that lie on no
# grid are drawn as dots.
tile_figure <- function(rows, all, xlab, ylab, titles, ...) {
  edges <- lapply(all[c("x", "y")], function(at) {
    at <- sort(unique(at))
    tile_edges(at[!duplicated(value_classes(at, lag_grain(abs(at))))])
  })
  layers <- lapply(split(rows, rows$cell), function(part) {
    if (prod(lengths(edges)) > 10 * nrow(part) + 100) {
      return(figure_layer("points", part, col = NA, pch = 21L))
    }
    z <- array(NA_real_, lengths(edges) - 1L)
    z[cbind(findInterval(part$x, edges$x), findInterval(part$y, edges$y))] <- part$value
    figure_layer("tiles", part[1L, "cell", drop = FALSE], grid = c(edges, list(z = z)))
  })
  new_figure(lapply(titles, function(title) figure_panel(edges$x, edges$y, xlab, ylab, title, ...)),
             layers)
}
