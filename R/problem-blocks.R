# Independent units of rows, and the ways of leaving them out and drawing them again.

# Each row's block, numbered from 1. `block` has a label for each row, or is the length of a run.
check_block <- function(block, rows) {
  if (is.null(block)) return(NULL)
  if (length(block) == 1L) block <- (seq_len(rows) - 1L) %/% check_count(block)
  if (length(block) != rows || anyNA(block) || (!is.atomic(block) && !inherits(block, "POSIXlt"))) {
    abort("`block` must have a label for each of the {rows} rows of `data`, and none missing;",
          "it is {describe(block)}.")
  }
  labels <- match(as.character(block), unique(as.character(block)))
  if (max(labels) < 2L) {
    abort("`block` has a single label, which leaves no way to estimate errors.",
          "Use at least ten or so, such as the years.")
  }
  labels
}

sum_by_block <- function(scores, block) {
  if (is.null(block)) scores else rowsum(scores, block, reorder = FALSE)
}

# A group number for each row: whole blocks, in at most `most` runs of about equal size. Rows
# without data go with their predecessors.
jackknife_groups <- function(values, block, most) {
  used <- rowSums(!is.na(values)) > 0L
  unit <- block %||% seq_along(used)
  unit <- match(unit, unique(unit[used]))
  count <- max(unit, na.rm = TRUE)
  group <- if (count > most) ceiling(unit * most / count) else unit
  as.integer(replace(group, is.na(group), 1L))
}

row_blocks <- function(block, rows) check_block(block, rows) %||% seq_len(rows)

# The one jackknife. A group's rows become gaps, so that time lags keep their meaning.
leave_out <- function(values, groups, statistic) {
  lapply(seq_len(max(groups)), function(group) {
    values[groups == group, ] <- NA
    statistic(values)
  })
}

# A row for each group: how far it moves `statistic(values)`. The cross-product is the covariance.
jackknife <- function(values, groups, statistic) {
  left <- do.call(rbind, leave_out(values, groups, statistic))
  t(colMeans(left) - t(left)) * sqrt(1 - 1 / nrow(left))
}

# The one resampler: the rows of as many `blocks`, drawn with replacement.
resample_rows <- function(blocks) {
  unlist(blocks[sample.int(length(blocks), replace = TRUE)], use.names = FALSE)
}

problem_groups <- function(problem) {
  jackknife_groups(problem$sites$values, problem$block, problem$control$groups)
}

count_rows <- function(values) sum(rowSums(!is.na(values)) > 0L)
