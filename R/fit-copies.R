# One record under two names makes its pair completely dependent, which no model allows for.
copies_note <- function(problem) {
  values <- problem$sites$values
  pairs <- problem$pairs %||% if (ncol(values) %in% 2:1000) select_pairs(problem$sites$coord)
  if (!is.null(pairs[["lag"]])) {
    pairs <- subset_pairs(pairs, pairs$lag == 0L & pairs$first != pairs$second)
  }
  if (!length(pairs$first)) return(NULL)
  # The madograms of a few hundred rows find the suspects.
  rows <- round(seq.int(1, nrow(values), length.out = min(nrow(values), 256)))
  z <- if (is.null(problem$z)) refit_margins(values[rows, ], read_margins("empirical")) else
    problem$z[rows, ]
  madograms <- pair_means(exp(-1 / z), pairs)
  suspects <- which(madograms < 0.04)
  copies <- Filter(function(k) are_copies(values[, pairs$first[k]], values[, pairs$second[k]]),
                   utils::head(suspects[order(madograms[suspects])], 20L))
  if (length(copies)) {
    sprintf("These records are duplicates of one another, which biases the fit: %s. %s",
            some_of(pair_names(subset_pairs(pairs, copies), problem$sites)), "Drop one of each.")
  }
}

# Whether nearly all the shared values are identical, or the one record is the other in other units.
# Dry spells are alike anyway.
are_copies <- function(x, y) {
  wet <- which(!is.na(x + y) & (x > min(x, na.rm = TRUE) | y > min(y, na.rm = TRUE)))
  x <- x[wet]
  y <- y[wet]
  min(length(unique(x)), length(unique(y))) >= 8L &&
    (mean(x == y) >= 0.9 || stats::cor(x, y) > 1 - 1e-12)
}
