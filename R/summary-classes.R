# How a summary divides its `pairs`: each alone, or pooled by distance and direction. The result
# holds the `pairs` that are kept, each one's `bin` (NULL if they stay apart), the `keys` (a row for
# each pair or bin), the bins' `midpoint`s and the `sectors`.
classify_pairs <- function(sites, pairs, n.bins = NULL, breaks = NULL, angles = NULL) {
  sectors <- read_sectors(angles, ncol(sites$coord))
  sector <- if (!is.null(sectors)) pair_sectors(pair_vectors(sites$coord, pairs), sectors)
  lag <- pairs[["lag"]]
  own <- if (!is.null(lag)) which(pairs$first == pairs$second)
  if (length(sector) && length(own)) {
    sector <- replace(factor(sector, c(levels(sector), "same site")), own, "same site")
  }
  breaks <- distance_breaks(if (is.null(lag)) pairs$dist else pairs$dist[lag == 0L], n.bins, breaks)
  if (is.null(breaks)) {
    ids <- colnames(sites$values)
    name <- function(site) if (is.null(ids)) site else ids[site]
    keys <- list(site1 = name(pairs$first), site2 = name(pairs$second), dist = pairs$dist)
    keys$lag <- lag
    keys$sector <- sector
    return(list(pairs = pairs, keys = keys, sectors = sectors))
  }
  ring <- .bincode(pairs$dist, breaks, include.lowest = TRUE)
  ring[own] <- 0L
  cell <- if (is.null(sector)) ring else ring + length(breaks) * as.integer(sector)
  if (!is.null(lag)) cell <- cell + length(breaks) * (nlevels(sector) + 1) * lag
  kept <- which(!is.na(cell))
  if (!length(kept)) {
    abort("No pair of sites falls within `breaks` and `angles`.",
          "The distances run from {signif(min(pairs$dist), 3)} to {signif(max(pairs$dist), 3)}.")
  }
  pairs <- subset_pairs(pairs, kept)
  bin <- match(cell[kept], sort(unique(cell[kept])))
  member <- kept[match(seq_len(max(bin)), bin)]
  keys <- list(dist = c(rowsum(pairs$dist, bin)) / tabulate(bin),
               from = c(0, breaks)[ring[member] + 1L], to = c(0, breaks[-1L])[ring[member] + 1L],
               pairs = tabulate(bin))
  keys$lag <- lag[member]
  keys$sector <- sector[member]
  list(pairs = pairs, bin = bin, keys = keys, midpoint = (keys$from + keys$to) / 2,
       sectors = sectors)
}

# `pairs` at one time; then, at each lag, the same both ways round and each site with itself.
with_time_lags <- function(pairs, sites, max.lag) {
  count <- length(pairs$first)
  check_pair_count(count + (2 * count + sites) * max.lag)
  own <- seq_len(sites)
  lagged <- function(forth, back, same) c(forth, rep(c(same, forth, back), max.lag))
  list(first = lagged(pairs$first, pairs$second, own),
       second = lagged(pairs$second, pairs$first, own),
       dist = lagged(pairs$dist, pairs$dist, numeric(sites)),
       lag = rep(0:max.lag, c(count, rep(2L * count + sites, max.lag))))
}

# The vectors `h` over which a model's curve is averaged, with the `keys` of their rows and the
# number `n` of pairs that share each. Of very many, an even sample is kept.
class_vectors <- function(coord, classes, most = 2000L) {
  pairs <- classes$pairs
  h <- pair_vectors(coord, pairs)
  same <- link_classes(list(dist = pairs$dist, h = h), TRUE)
  same <- value_classes(same + as.double(max(same)) * pairs$lag, 0)
  row <- classes[["bin"]] %||% seq_along(same)
  first <- which(!duplicated(same))
  kept <- union(first[pairs$dist[first] == 0], spread_over(first[order(row[first])], most))
  list(h = h[kept, , drop = FALSE], n = tabulate(same)[same[kept]],
       keys = lapply(classes$keys[intersect(c("dist", "lag", "sector"), names(classes$keys))], `[`,
                     row[kept]))
}

distance_breaks <- function(dist, n.bins, breaks) {
  if (!is.null(breaks)) {
    if (!is.null(n.bins)) abort("`n.bins` and `breaks` are both given.", "Give one of them.")
    return(check_cut_points(breaks, "distances"))
  }
  if (is.null(n.bins)) return(NULL)
  cuts <- min(check_count(n.bins, least = 0L), length(dist))
  # Equal distances on a grid differ by rounding, and must not be parted by a cut.
  inner <- stats::quantile(dist, seq_len(cuts) / (cuts + 1), names = FALSE) * (1 + 1e-12)
  c(0, unique(inner[inner < max(dist) & inner > 0]), max(dist))
}

check_cut_points <- function(x, what, arg = deparse1(substitute(x))) {
  if (!is.numeric(x) || length(x) < 2L || !all(is.finite(x)) || any(diff(x) <= 0)) {
    abort("`{arg}` must be two or more finite {what} in increasing order, not {describe(x)}.")
  }
  as.double(x)
}

# A row for each sector: its `label`, and the angles `from` and `to`, anticlockwise from the x axis.
read_sectors <- function(angles, dimension) {
  if (is.null(angles)) return(NULL)
  if (dimension < 2L) abort("`angles` is given, but the sites lie on a line.", "Leave it out.")
  degrees <- function(angle) signif(round(angle * 180 / pi, 6L), 4L)
  if (length(angles) == 1L) {
    count <- check_count(angles)
    cuts <- (0:count - 0.5) * pi / count
    label <- paste0(degrees((seq_len(count) - 1) * pi / count), "\u00b0")
  } else {
    cuts <- check_cut_points(angles, "angles")
    if (diff(range(cuts)) > 2 * pi + 1e-9) {
      abort("`angles` spans more than a full turn.", "Give the cut points in radians.")
    }
    label <- paste0(degrees(cuts[-length(cuts)]), "\u00b0 to ", degrees(cuts[-1L]), "\u00b0")
  }
  data.frame(label = make.unique(label), from = cuts[-length(cuts)], to = cuts[-1L])
}

# A pair has no arrow, so its direction is taken modulo half a turn, unless the sectors span more.
pair_sectors <- function(vectors, sectors) {
  cuts <- c(sectors$from[1L], sectors$to) - sectors$from[1L]
  turn <- if (max(cuts) > pi + 1e-9) 2 * pi else pi
  # Sectors are closed on the right; the shift keeps a grid's diagonals on one side of a cut.
  angle <- (atan2(vectors[, 2L], vectors[, 1L]) - sectors$from[1L] - 1e-9) %% turn
  structure(.bincode(angle, cuts, include.lowest = TRUE), levels = sectors$label, class = "factor")
}
