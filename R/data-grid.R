# Sites that are the pixels of a grid.

# Each site's column and row, counted from 0, or NULL if the sites form no grid.
pixel_grid <- function(x) {
  given <- match(c("col", "row"), sub("^column$", "col", tolower(names(x$covariates))))
  axes <- if (!anyNA(given)) x$covariates[given] else if (NCOL(x$coord) == 2L) {
    coord <- if (isTRUE(x$lonlat)) unbroken_degrees(x$coord) else x$coord
    lapply(matrix_columns(coord), lattice_index)
  }
  whole <- function(v) is.numeric(v) && !anyNA(v) && all(v == round(v))
  if (is.null(axes) || !all(vapply(axes, whole, NA))) return(NULL)
  grid <- cbind(col = axes[[1L]] - min(axes[[1L]]), row = axes[[2L]] - min(axes[[2L]]))
  # Scattered sites with rounded coordinates lie on a fine lattice too, but fill little of it.
  sparse <- anyNA(given) && nrow(grid) < 0.1 * prod(apply(grid, 2L, max) + 1)
  if (sparse || anyDuplicated(complex(real = grid[, 1L], imaginary = grid[, 2L]))) NULL else grid
}

# Positions along evenly spaced lines, allowing for coordinates that were rounded.
lattice_index <- function(v) {
  lines <- sort(unique(v))
  gaps <- diff(lines)
  if (!length(gaps)) return(numeric(length(v)))
  real <- gaps > 1e-6 * sum(gaps)
  index <- cumsum(c(0, round(gaps / min(gaps[real]))))
  spacing <- sum(gaps) / max(index)
  if (max(abs(lines - lines[1L] - index * spacing)) < 0.05 * spacing) index[match(v, lines)]
}

# The mean change in the coordinates from one column to the next, and from one row to the next.
pixel_sides <- function(coord, grid) {
  sides <- qr.coef(qr(cbind(1, grid)), coord)[-1L, , drop = FALSE]
  replace(sides, is.na(sides), 0)
}

# Blocks of `cells` pixels: the `pixels` of each, their full `size`, and the blocks as `sites`.
pixel_blocks <- function(x, cells, max.missing) {
  if (!length(cells) %in% 1:2) abort("`cells` must be one or two numbers, not {describe(cells)}.")
  cells <- rep_len(vapply(cells, check_count, 1L, arg = "cells"), 2L)
  grid <- if (!is.null(x$coord)) pixel_grid(x)
  if (is.null(grid)) {
    abort("`cells` needs a grid, and the sites of `x` do not form one.",
          "Give evenly spaced coordinates, or add covariates named `row` and `col`.")
  }
  tile <- sweep(grid, 2L, cells, "%/%")
  key <- tile[, "col"] + tile[, "row"] * (max(tile[, "col"]) + 1)
  pixels <- unname(split(seq_along(key), key))
  pixels <- pixels[!too_few(lengths(pixels), prod(cells), max.missing)]
  if (!length(pixels)) {
    abort("No block of {cells[1]} by {cells[2]} pixels is complete enough.",
          "Lower `cells`, or raise `max.missing`.")
  }
  block_means <- function(v) {
    rowsum(v[unlist(pixels), , drop = FALSE], rep(seq_along(pixels), lengths(pixels))) /
      lengths(pixels)
  }
  coord <- if (x$lonlat) unbroken_degrees(x$coord) else x$coord
  tile <- tile[vapply(pixels, `[`, 1L, 1L), , drop = FALSE]
  off_centre <- t(t(tile) * cells + (cells - 1) / 2) - block_means(grid)
  centres <- block_means(coord) + off_centre %*% pixel_sides(coord, grid)
  rownames(centres) <- pixel_ids(tile[, "row"] + 1, tile[, "col"] + 1)
  covariates <- data.frame(row = tile[, "row"] + 1, col = tile[, "col"] + 1, row.names = NULL)
  averaged <- Filter(is.numeric, x$covariates)
  averaged <- averaged[!tolower(names(averaged)) %in% c("row", "col", "column", "name")]
  if (length(averaged)) {
    covariates[names(averaged)] <- matrix_columns(block_means(as.matrix(averaged)))
  }
  list(pixels = pixels, size = prod(cells), sites = list(coord = centres, covariates = covariates))
}

pixel_ids <- function(row, col) sprintf("r%dc%d", as.integer(row), as.integer(col))

check_bbox <- function(bbox) {
  if (!is.numeric(bbox) || length(bbox) != 4L || !all(is.finite(bbox)) || bbox[2L] > bbox[4L]) {
    abort("`bbox` must be four numbers, c(west, south, east, north), with south below north.")
  }
  as.double(bbox)
}

# Longitudes are compared round the circle, so that -10 and 350 are the same.
in_bbox <- function(x, y, bbox, lonlat) {
  width <- bbox[3L] - bbox[1L]
  across <- if (lonlat) (x - bbox[1L]) %% 360 <= (if (width < 0) width %% 360 else width) else
    x >= bbox[1L] & x <= bbox[3L]
  (across & y >= bbox[2L] & y <= bbox[4L]) %in% TRUE
}
