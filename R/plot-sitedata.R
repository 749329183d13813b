#' Map the sites, or chart the gaps in their records
#'
#' @param x A [sitedata] object.
#' @param type `"map"` colours each site by a summary of its record. `"gaps"` shows the share of
#'   values that are missing, by site and time; a time with no row counts as missing. Records
#'   without coordinates are charted by default.
#' @param fun The summary for the map: a function of one site's observed values.
#' @param labels Whether to write the sites' ids. By default they are written if they will fit.
#' @param ... Graphical parameters, such as `main`.
#' @return `x`, invisibly.
#' @examples
#' rain <- matrix(rexp(365 * 4, 0.2), ncol = 4)
#' rain[100:160, 2] <- NA
#' x <- as_sitedata(rain, cbind(lon = c(150, 151, 149, 152), lat = c(-33, -31, -30, -29)),
#'                  time = as.Date("2001-01-01") + 0:364, units = "mm")
#' plot(x)
#' plot(x, "gaps")
#' @export
plot.sitedata <- function(x, type = c("map", "gaps"), fun = max, labels = NULL, ...) {
  if (missing(type) && is.null(x$coord)) type <- "gaps"
  type <- check_choice(type, c("map", "gaps"))
  labels <- check_flag(labels %||% (ncol(x) <= if (type == "map") 15L else 50L), "labels")
  name <- if (is.name(substitute(fun))) deparse1(substitute(fun)) else "value"
  figure <- switch(type, gaps = gaps_figure(x, labels),
                   map = sites_figure(x, match.fun(fun), name, labels))
  draw_figure(figure, list(...), x)
}

sites_figure <- function(x, fun, name, labels) {
  if (is.null(x$coord)) {
    abort("These records have no coordinates to map.",
          "Add them with `as_sitedata(x, coord)`, or use `type = \"gaps\"`.")
  }
  level <- apply(x$values, 2L, function(v) if (all(is.na(v))) NA_real_ else fun(v[!is.na(v)]))
  if (!is.numeric(level) || length(level) != ncol(x)) abort("`fun` must return one number.")
  if (x$lonlat) x$coord <- unbroken_degrees(x$coord)
  rows <- data.frame(x = x$coord[, 1L], y = cbind(x$coord, 0)[, 2L], value = level,
                     text = plain_text(colnames(x)), row.names = NULL)
  grid <- if (ncol(x) > 15L && ncol(x$coord) > 1L) pixel_grid(x)
  marks <- if (is.null(grid)) {
    figure_layer("points", cbind(rows, look = 1L + !is.finite(level)), pch = c(21L, 4L),
                 cex = if (ncol(x) > 300L) 0.8 else 1.5)
  } else {
    corners <- crossprod(pixel_sides(x$coord[, 1:2], grid),
                         rbind(c(-1, 1, 1, -1), c(-1, -1, 1, 1)) / 2)
    figure_layer("polygons", list(x = c(outer(corners[1L, ], rows$x, "+")),
                                  y = c(outer(corners[2L, ], rows$y, "+")),
                                  value = rep(level, each = 4L),
                                  group = rep(seq_along(level), each = 4L)))
  }
  panel <- map_panel(grDevices::extendrange(marks$rows$x), grDevices::extendrange(marks$rows$y),
                     colnames(x$coord), x$lonlat)
  title <- paste0(name, if (!is.null(x$units)) paste0(" (", x$units, ")"))
  new_figure(list(panel), list(marks, if (labels) figure_layer("text", rows[-3L], cex = 0.7)),
             scale = colour_scale(level, title))
}

# The share missing in each of at most `most` stretches of time (rows) at each site.
missing_shares <- function(x, most = 400L) {
  rows <- match(sort(unique(x$time)), x$time)
  if (length(rows) < nrow(x)) x <- new_sitedata(x$values[rows, , drop = FALSE], time = x$time[rows])
  axis <- time_axis(x$time)
  steps <- round((axis$position - axis$position[1L]) / axis$step)
  total <- max(steps) + 1
  width <- ceiling(total / most)
  starts <- seq(0, total - 1, by = width)
  stretch <- steps %/% width + 1
  seen <- matrix(0, length(starts), ncol(x))
  seen[unique(stretch), ] <- rowsum(+!is.na(x$values), stretch)
  pace <- if (total > 1) diff(range(as.numeric(x$time))) / (total - 1) else 1
  list(share = pmax(1 - seen / diff(c(starts, total)), 0),
       edges = x$time[1L] + pace * (c(starts, total) - 0.5))
}

gaps_figure <- function(x, labels) {
  gaps <- missing_shares(x)
  sites <- seq_len(ncol(x))
  marked <- if (labels) sites else intersect(c(1L, pretty(sites)), sites)
  ticks <- stats::setNames(-marked, if (labels) plain_text(shortened(colnames(x), 24L)) else marked)
  grid <- list(x = gaps$edges, y = -ncol(x):0 - 0.5, z = gaps$share[, rev(sites), drop = FALSE])
  scale <- list(breaks = c(-1, 1e-9, 1:5 / 5), labels = c("", 0:5 * 20), title = "missing (%)",
                colours = c("grey92", grDevices::hcl.colors(6L, "Oranges", rev = TRUE)[-1L]))
  new_figure(list(figure_panel(grid$x, grid$y, "Time", if (labels) "" else "Site number",
                               ticks = ticks)),
             list(figure_layer("tiles", grid = grid)), scale = scale)
}
