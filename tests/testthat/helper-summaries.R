# Rounded values with gaps, at sites in the unit square.
ragged_sites <- function(rows = 60L, sites = 6L, gaps = 0.12) {
  data <- round(3 * (stats::rexp(rows) + matrix(stats::rexp(rows * sites), rows)))
  data[stats::runif(length(data)) < gaps] <- NA
  list(data = data, coord = matrix(stats::runif(2L * sites), sites))
}

plain_uniform <- function(data) {
  apply(data, 2L, function(x) rank(x, na.last = "keep") / (sum(!is.na(x)) + 1))
}

# `fun(x, y)` on the shared rows of each pair of columns, in the order of `dist()`.
over_pairs <- function(data, fun) {
  apply(utils::combn(ncol(data), 2L), 2L, function(pair) {
    shared <- stats::na.omit(data[, pair])
    fun(shared[, 1L], shared[, 2L])
  })
}

local_null_device <- function(frame = parent.frame()) withr::local_pdf(NULL, .local_envir = frame)
