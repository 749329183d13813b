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
  saved <- graphics::par(mar = c(4.1, 4.1, 3.1, 5.6))
  on.exit(graphics::par(saved))
  if (type == "gaps") {
    chart_gaps(x, labels, list(...))
  } else {
    name <- if (is.name(substitute(fun))) deparse1(substitute(fun)) else "value"
    map_sites(x, match.fun(fun), name, labels, list(...))
  }
  invisible(x)
}

map_sites <- function(x, fun, name, labels, settings) {
  if (is.null(x$coord)) {
    abort("These records have no coordinates to map.",
          "Add them with `as_sitedata(x, coord)`, or use `type = \"gaps\"`.")
  }
  level <- apply(x$values, 2L, function(v) if (all(is.na(v))) NA_real_ else fun(v[!is.na(v)]))
  if (!is.numeric(level) || length(level) != ncol(x)) abort("`fun` must return one number.")
  east <- x$coord[, 1L]
  north <- if (ncol(x$coord) > 1L) x$coord[, 2L] else numeric(ncol(x))
  titles <- if (x$lonlat) c("Longitude (\u00b0E)", "Latitude (\u00b0N)") else
    c(colnames(x$coord), "")
  aspect <- if (x$lonlat) 1 / cospi(min(abs(mean(range(north))), 80) / 180) else 1
  frame <- list(x = grDevices::extendrange(east), y = grDevices::extendrange(north), type = "n",
                asp = aspect, xlab = titles[1L], ylab = titles[2L])
  do.call(graphics::plot, utils::modifyList(frame, settings))
  known <- is.finite(level)
  breaks <- pretty(if (any(known)) range(level[known]) + c(0, 1e-9) else 0:1, 8L)
  colours <- surface_colours(length(breaks) - 1L)
  fill <- colours[findInterval(level, breaks, all.inside = TRUE)]
  grid <- if (ncol(x) > 15L) pixel_grid(x)
  if (is.null(grid) || ncol(x$coord) < 2L) {
    graphics::points(east, north, pch = ifelse(known, 21L, 4L), bg = fill,
                     cex = if (ncol(x) > 300L) 0.8 else 1.5)
  } else {
    sides <- pixel_sides(x$coord[, 1:2], grid)
    corners <- crossprod(sides, rbind(c(-1, 1, 1, -1, NA), c(-1, -1, 1, 1, NA)) / 2)
    graphics::polygon(outer(corners[1L, ], east, "+"), outer(corners[2L, ], north, "+"),
                      col = fill, border = fill)
  }
  if (labels) graphics::text(east, north, plain_text(colnames(x)), pos = 3L, cex = 0.7, xpd = NA)
  margin_key(breaks, colours, paste0(name, if (!is.null(x$units)) paste0(" (", x$units, ")")))
}

# The share missing in each of at most `most` stretches of time (rows) at each site.
missing_shares <- function(x, most = 400L) {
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
       edges = as.numeric(x$time[1L]) + pace * (c(starts, total) - 0.5))
}

chart_gaps <- function(x, labels, settings) {
  gaps <- missing_shares(x)
  ids <- plain_text(shortened(colnames(x), 24L))
  size <- min(0.8, 25 / ncol(x))
  if (labels) {
    margins <- graphics::par("mai")
    margins[2L] <- max(graphics::strwidth(ids, "inches", cex = size)) + 0.3
    graphics::par(mai = margins)
  }
  colours <- c("grey92", grDevices::hcl.colors(6L, "Oranges", rev = TRUE)[-1L])
  chart <- list(x = gaps$edges, y = 0:ncol(x) + 0.5, z = gaps$share, col = colours, axes = FALSE,
                breaks = c(-1, 1e-9, 1:5 / 5), ylim = c(ncol(x), 0) + 0.5, xlab = "Time",
                ylab = if (labels) "" else "Site number")
  do.call(graphics::image, utils::modifyList(chart, settings))
  graphics::Axis(x$time, side = 1L)
  if (labels) {
    graphics::mtext(ids, 2L, line = 0.4, at = seq_along(ids), las = 1L,
                    cex = size * graphics::par("cex"))
  } else {
    graphics::axis(2L, las = 1L)
  }
  graphics::box()
  margin_key(c("", 0:5 * 20), colours, "missing (%)")
}

# A colour bar in the right margin, with a label at each break.
margin_key <- function(breaks, colours, title) {
  across <- graphics::grconvertX(graphics::grconvertX(1, "npc", "inches") + c(0.15, 0.33), "inches")
  up <- graphics::grconvertY(seq(0.15, 0.85, length.out = length(breaks)), "npc")
  graphics::rect(across[1L], up[-length(up)], across[2L], up[-1L], col = colours, xpd = NA)
  graphics::text(across[2L], up, breaks, pos = 4L, cex = 0.8, xpd = NA)
  graphics::text(across[1L], graphics::grconvertY(0.92, "npc"), title, adj = 0, cex = 0.8, xpd = NA)
}
