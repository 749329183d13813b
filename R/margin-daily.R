# Surfaces for block maxima that are fitted to the exceedances of the `daily` records: their
# `values`, `time` and `block`.

# The first step says nothing of the distribution below its levels.
#' @export
estimate_margins.maxmix_daily <- function(margins, values) {
  levels <- margins$exceedances$levels
  found <- estimate_margins.maxmix_surfaces(margins, values)
  if (any(t(values) <= levels, na.rm = TRUE)) found$margins$levels <- levels
  found
}

#' @export
margins_of_rows.maxmix_daily <- function(margins, rows) {
  found <- margins$exceedances
  members <- split(seq_along(found$row), factor(found$row, seq_len(nrow(found$days))))[rows]
  found[c("site", "y")] <- lapply(found[c("site", "y")], `[`, unlist(members))
  found$row <- rep(seq_along(rows), lengths(members))
  found$days <- found$days[rows, , drop = FALSE]
  margins$exceedances <- found
  margins$daily <- NULL
  margins_of_rows.maxmix_surfaces(margins, rows)
}

#' @export
with_threshold.maxmix_daily <- function(margins, threshold) {
  found <- margins$exceedances
  margins$exceedances <- if (is.null(margins[["daily"]])) raised_exceedances(found, threshold) else
    find_exceedances(margins$daily, threshold, found$run, found$size, found$poisson)
  margins
}

#' @export
margin_notes.maxmix_daily <- function(fit) {
  c(shape_note(fit), short_record_note(fit, tabulate(fit$margins$exceedances$site, ncol(fit$data))))
}

# Without the days, only the exceedances of a higher threshold can be found, and not their clusters.
raised_exceedances <- function(found, threshold) {
  if (all(threshold == found$threshold)) return(found)
  if (found$run > 0L || any(threshold < found$threshold)) lost_days("this `threshold`")
  count <- colSums(found$days)
  above <- split(found$y, factor(found$site, seq_along(count)))
  days <- mapply(function(y, level, n) c(y, rep(level, n - length(y)))[seq_len(max(count))],
                 above, found$levels, count)
  levels <- site_levels(days, threshold)
  # The level stays where no exceedance falls below it.
  moved <- levels > vapply(above, min, 0)
  found$levels[moved] <- levels[moved]
  kept <- found$y > found$levels[found$site]
  found[c("row", "site", "y")] <- lapply(found[c("row", "site", "y")], `[`, kept)
  replace(found, "threshold", list(threshold))
}

lost_days <- function(what) {
  abort("The fit was saved without its daily records, which {what} needs.",
        "Give them again, as in `update(fit, data = days, block = years)`.", kind = "refit")
}

# All that the first step needs of the daily records: the `row` (block), `site` and `y` of each
# exceedance, the `levels`, and how many `days` each block has at each site.
find_exceedances <- function(days, threshold, decluster, block.size, poisson) {
  values <- days$values
  block <- days$block
  if (!length(threshold) %in% c(1L, ncol(values))) {
    abort("`threshold` must be one probability, or one for each of the {ncol(values)} sites.")
  }
  threshold <- vapply(threshold, check_probability, 0, arg = "threshold")
  run <- if (is.logical(decluster)) 1L * check_flag(decluster) else check_count(decluster, 0L)
  levels <- site_levels(values, threshold)
  at <- which(values > rep(levels, each = nrow(values)), arr.ind = TRUE)
  found <- list(row = block[at[, 1L]], site = unname(at[, 2L]), y = values[at])
  if (run > 0L) {
    axis <- time_axis(days$time)
    gap <- abs(diff(axis$position[at[, 1L]])) / axis$step
    cluster <- cumsum(c(TRUE, gap > run | diff(found$row) != 0L | diff(found$site) != 0L))
    ranked <- order(cluster, -found$y)
    found <- lapply(found, `[`, ranked[!duplicated(cluster[ranked])])
  }
  size <- block.size %||% stats::median(tabulate(block))
  c(found, list(levels = levels, days = unname(rowsum(1 - is.na(values), block)),
                size = check_number(size, 1, Inf, c(FALSE, TRUE), "block.size"),
                threshold = threshold, run = run, poisson = check_flag(poisson)))
}

block_extremes <- function(values, block) {
  `colnames<-`(group_maxima(values, split(seq_along(block), block))$value, colnames(values))
}

# The first step's likelihood, as the engine reads it: the exceedances, and then each block's
# threshold, which the other days did not exceed.
exceedance_readings <- function(found) {
  days <- found$days
  own <- if (found$poisson) 0 else 1
  below <- days - own * tabulate(found$row + (found$site - 1L) * nrow(days), length(days))
  seen <- which(below > 0)
  count <- length(found$y)
  list(row = c(found$row, row(days)[seen]), site = c(found$site, col(days)[seen]),
       y = c(found$y, found$levels[col(days)[seen]]),
       density = rep(c(1, 0), c(count, length(seen))),
       exposure = c(rep(own, count), below[seen]) / found$size)
}
