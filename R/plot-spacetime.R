#' Plot space-time madograms, and the fits to them
#'
#' Draws an [stmadogram()], with the curves of any fits or models. A space-time fit is drawn against
#' the madograms of its own data, margins and lags. A model is averaged over the same pairs as each
#' point, so the curve of an anisotropic one need not be smooth.
#'
#' @param x An [stmadogram()], or a fit by [fitspacetime()].
#' @param ... Fits and models to compare, which the legend calls by the names given here; and
#'   graphical parameters.
#' @param type What to draw:
#' * `"curves"`: the lags in space alone, and beside them those in time alone, with any bands.
#' * `"joint"`: the estimates against distance, for up to five time lags.
#' * `"surface"`: a map over distance and time lag. If the lags keep their vectors, it is a map of
#'   those for each of up to six time lags, on which drifting storms leave a moving trough.
#' * `"tails"`, for a fit: the plot of [plot.maxmix_fit()], at time lag zero.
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
  figure <- lag_figure(x, label_models(dots$models), which, type == "joint")
  # The panels have different horizontal axes.
  labels <- c(spatial = figure$xlab, temporal = "Time lag (steps)", joint = figure$xlab)
  settings$xlab <- settings[["xlab"]] %||% unname(labels[levels(figure$points$measure)])
  draw_figure(figure, settings)
}

#' @rdname plot.maxmix_stmadogram
#' @export
plot.maxmix_spacetime <- function(x, ..., type = c("curves", "joint", "surface", "tails")) {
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

# At most `most` of the time lags, closer together near zero.
some_lags <- function(lag, most) {
  lags <- sort(unique(lag))
  if (length(lags) <= most) return(lags)
  lags[pmax(seq_len(most), round(length(lags)^((seq_len(most) - 1) / (most - 1))))]
}

lag_figure <- function(x, models, which, joint) {
  about <- stored_attribute(x, "about")
  measure <- if (joint) factor(rep("joint", nrow(x))) else droplevels(x$type)
  places <- data.frame(measure, panel = factor(""), series = factor(if (joint) x$lag else NA),
                       x = ifelse(measure == "temporal", x$lag, x$dist))
  points <- cbind(places, y = x[[which]])
  limits <- paste0(which, c(".lower", ".upper"))
  if (!joint && all(limits %in% names(x))) points[c("lower", "upper")] <- as.data.frame(x)[limits]
  # Lag vectors of one length share a point of the curve.
  spot <- value_classes(value_classes(x$dist, lag_grain(x$dist)) + nrow(x) * as.double(x$lag), 0)
  curves <- Map(function(model, label) {
    y <- pool_means(list(y = expected_madograms(x, model), n = x$n), spot)$y
    cbind(places[match(seq_along(y), spot), ], y = fmadogram_columns(y)[[which]],
          model = factor(label, names(models)))
  }, models, names(models))
  label <- summary_displays$fmadogram$labels[[which]]
  list(points = points, curves = do.call(rbind, unname(curves)), xlab = about$xlab,
       ylab = stats::setNames(rep(label, nlevels(measure)), levels(measure)),
       legend = "Time lag (steps)", from_zero = TRUE,
       band = sprintf("%g %% band of independence", 100 * about$conf))
}

draw_lag_surface <- function(x, which, settings) {
  by_vector <- "h2" %in% names(x)
  if (by_vector && !is.null(x[["h3"]])) x <- x[abs(x$h3) <= lag_grain(x$dist), ]
  if (by_vector) x <- x[x$lag %in% some_lags(x$lag, 6L), ]
  breaks <- pretty(x[[which]], 10L)
  colours <- surface_colours(max(length(breaks) - 1L, 1L))
  shade <- colours[findInterval(x[[which]], breaks, all.inside = TRUE)]
  distance <- stored_attribute(x, "about")$xlab
  saved <- graphics::par(c("mfrow", "mar", "oma", "mgp", "cex"))
  on.exit(graphics::par(saved))
  graphics::par(mar = c(3.4, 3.4, 2, 0.8), omi = c(0, 0, 0, 1.1), mgp = c(2.2, 0.7, 0))
  if (by_vector) {
    graphics::par(mfrow = rev(grDevices::n2mfrow(length(unique(x$lag)))))
    graphics::par(cex = 0.8)
    for (lag in unique(x$lag)) {
      rows <- which(x$lag == lag)
      # At one time, a lag and its opposite are the same.
      sign <- rep(if (lag == 0L) c(1, -1) else 1, each = length(rows))
      frame <- list(xlab = sub("Distance", "x lag", distance), asp = 1,
                    ylab = sub("Distance", "y lag", distance), main = paste("Time lag", lag))
      draw_tiles(sign * x$h1[rows], sign * x$h2[rows], shade[rows], c(x$h1, -x$h1), c(x$h2, -x$h2),
                 utils::modifyList(frame, settings))
    }
  } else {
    along <- x[["h1"]] %||% x$dist
    if (is.null(x[["h1"]])) {
      # A bin's mean distance shifts a little from one time lag to the next.
      first <- unique(x$dist[x$lag == x$lag[which.max(tabulate(match(x$lag, x$lag)))]])
      first <- sort(unique(c(min(x$dist), first)))
      along <- first[findInterval(x$dist, (first[-1L] + first[-length(first)]) / 2) + 1L]
    }
    draw_tiles(along, x$lag, shade, along, x$lag,
               utils::modifyList(list(xlab = distance, ylab = "Time lag (steps)"), settings))
  }
  graphics::par(mfrow = c(1L, 1L), omi = c(0, 0, 0, 0), new = TRUE)
  graphics::par(mai = c(0.6, 0, 0.4, 1.25))
  graphics::plot.new()
  margin_key(breaks, colours, if (which == "madogram") "F-madogram" else expression(theta))
  invisible(as.data.frame(x))
}

# A tile at each (`x`, `y`), reaching halfway to the next of `all_x` and of `all_y`. Lags that lie
# on no grid are drawn as dots.
draw_tiles <- function(x, y, colours, all_x, all_y, frame) {
  edges <- function(all) {
    at <- sort(unique(all))
    at <- at[!duplicated(value_classes(at, lag_grain(abs(at))))]
    steps <- if (length(at) > 1L) diff(at) else 1
    c(at[1L] - steps[1L] / 2, at + utils::tail(c(steps, steps[length(steps)]), length(at)) / 2)
  }
  across <- edges(all_x)
  up <- edges(all_y)
  do.call(graphics::plot, c(list(x = range(across), y = range(up), type = "n"), frame))
  if (length(across) * length(up) > 10 * length(x) + 100) {
    return(graphics::points(x, y, col = colours, pch = 16L))
  }
  i <- findInterval(x, across)
  j <- findInterval(y, up)
  graphics::rect(across[i], up[j], across[i + 1L], up[j + 1L], col = colours, border = NA)
}
