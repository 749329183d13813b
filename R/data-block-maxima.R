#' Maxima over blocks of time, and of pixels
#'
#' A block's maximum at a site is `NA` if more than `max.missing` of its values are missing. The
#' calendar says how many values a block should have, so a day with no row, or beyond either end of
#' the record, is missing too. The sampling step is the commonest gap between times. Where a step
#' of less than a day changes, or differs between sites, the share of time covered is what counts.
#' Days and years are those of the record's own zone. A block with no rows at all is left out.
#'
#' @param x A [sitedata] object, or a matrix or data frame that [as_sitedata()] takes as it is.
#' @param by The blocks of time: `"year"`, `"month"`, `"day"`, `"season"`, `"water_year"`, or a
#'   number of sampling steps, counted from the first time kept. `"season"` is the run of `months`,
#'   which may cross New Year; without `months` it is each of December to February, March to May,
#'   June to August and September to November. `by = 1` leaves time as it is, for use with `cells`.
#' @param months The months to keep, as numbers or English names. Months written across New Year,
#'   such as `c(11, 12, 1, 2)`, stay in one block under `by = "year"` too.
#' @param max.missing The greatest share of a block, from 0 to 1, that may be missing.
#' @param cells For a grid, the number of pixels along each side of a block, or the numbers of
#'   columns and of rows. The grid is given by the covariates `col` and `row`, or else by evenly
#'   spaced coordinates. Blocks start at the first column and row. Pixels that the grid lacks count
#'   as missing, and a block that lacks more than `max.missing` of them is left out. Each new site
#'   lies at its block's centre.
#' @param start The month in which a water year starts.
#' @return A [sitedata] object with a row per block. Its `time` is the start of each block, so the
#'   winter of 1990 to 1991 is 1990-12-01. `time_of_max` is a matrix like `values`, with the time at
#'   which each maximum was first reached.
#' @examples
#' days <- seq(as.Date("2001-01-01"), as.Date("2005-12-31"), by = "day")
#' x <- as_sitedata(matrix(rexp(2 * length(days), 0.2), ncol = 2), time = days)
#' block_maxima(x, by = "month", months = 4:9)
#' summers <- block_maxima(x, by = "season", months = c(12, 1, 2))
#' as.data.frame(summers[, 1])
#'
#' radar <- as_sitedata(array(rexp(6 * 6 * 48), c(6, 6, 48)))
#' block_maxima(radar, by = 24, cells = 3)
#' @export
block_maxima <- function(x, by = "year", months = NULL, max.missing = 0.1, cells = NULL,
                         start = 10) {
  x <- as_sitedata(x)
  refuse_repeated_times(x, "be split into blocks")
  max.missing <- check_number(max.missing, 0, 1)
  by <- if (is.numeric(by)) check_count(by) else
    check_choice(if (is.character(by)) chartr(" .-", "___", by) else by,
                 c("year", "month", "day", "season", "water_year"), "by")
  if (!missing(start) && by != "water_year") {
    abort("`start` applies to `by = \"water_year\"` alone.", "Use `months` to choose a season.")
  }
  if (length(start) != 1L) abort("`start` must be one month, not {describe(start)}.")
  blocks <- time_blocks(x, by, check_months(months, "months"), check_months(start, "start"))
  peaks <- group_maxima(x$values, blocks$rows)
  peaks$count <- in_usual_steps(peaks$count, x$values, blocks)
  expected <- blocks$expected
  if (!is.null(cells)) {
    tiles <- pixel_blocks(x, cells, max.missing)
    peaks <- tile_maxima(peaks, tiles$pixels)
    expected <- expected * tiles$size
    x[names(tiles$sites)] <- tiles$sites
  }
  peaks$value[too_few(peaks$count, expected, max.missing)] <- NA
  peaks$row[is.na(peaks$value)] <- NA
  if (all(is.na(peaks$value))) {
    warn("Every block has more than {100 * max.missing} % of its values missing.",
         "Give the `months` that the records cover, or raise `max.missing`.")
  }
  shape <- function(v) {
    matrix(v, length(expected), dimnames = list(NULL, rownames(x$coord) %||% colnames(x$values)))
  }
  x$time_of_max <- like_time(shape(as.numeric(x$time)[peaks$row]), x$time)
  x$values <- shape(peaks$value)
  x$time <- blocks$time
  if (is.character(by) && by != "day") x$calendar <- NULL
  if (!identical(by, 1L)) x$stamps <- NULL
  x
}

# The `count`s of values, by block and site, as the numbers of usual steps that they cover. Within a
# day, a logger's step may change, and differ from that of its neighbour.
in_usual_steps <- function(count, values, blocks) {
  calendar <- blocks$calendar
  if (calendar$unit != "second" && (calendar$unit != "day" || calendar$step >= 1)) return(count)
  size <- function(rows) local_steps(calendar$position[rows], calendar$step) / calendar$step
  changes <- any(abs(size(TRUE) - 1) > 1e-4)
  block <- replace(integer(nrow(values)), unlist(blocks$rows),
                   rep(seq_along(blocks$rows), lengths(blocks$rows)))
  sparse <- colSums(count <= lengths(blocks$rows) / 2 & count > 0) > 0
  sizes <- NULL
  for (j in which(changes | sparse)) {
    rows <- which(!is.na(values[, j]))
    own <- size(rows)
    sizes <- unique(c(sizes, signif(own, 4L)))
    count[, j] <- vapply(split(own, factor(block[rows], seq_len(nrow(count)))), sum, 1) + 1e-9 *
      (count[, j] > 0)
  }
  if (any(sizes != 1)) {
    inform("The step of `x` varies, by a factor of {signif(max(sizes, 1) / min(sizes, 1), 3)}.",
           "Maxima of totals over different intervals are not comparable.")
  }
  count
}

too_few <- function(count, expected, max.missing) {
  count == 0 | 1 - count / expected > max.missing + 1e-12
}

check_months <- function(months, arg) {
  if (is.null(months)) return(NULL)
  found <- if (is.character(months)) {
    pmatch(tolower(months), tolower(month.name), duplicates.ok = TRUE)
  } else if (is.numeric(months)) {
    match(months, 1:12)
  }
  if (!length(found) || anyNA(found) || anyDuplicated(found)) {
    abort("`{arg}` must hold different months, as numbers from 1 to 12 or as names.")
  }
  found
}

# For each group of rows and each column: the maximum, its first row and the number observed.
group_maxima <- function(values, groups) {
  columns <- seq_len(ncol(values))
  parts <- lapply(groups, function(rows) {
    block <- t(values[rows, , drop = FALSE])
    absent <- is.na(block)
    block[absent] <- -Inf
    at <- max.col(block, "first")
    list(value = block[cbind(columns, at)], row = rows[at], count = length(rows) - rowSums(absent))
  })
  gather <- function(name) unname(do.call(rbind, lapply(parts, `[[`, name)))
  list(value = gather("value"), row = gather("row"), count = gather("count"))
}

tile_maxima <- function(peaks, tiles) {
  across <- group_maxima(t(peaks$value), tiles)
  first_row <- function(k) {
    rows <- peaks$row[, tiles[[k]], drop = FALSE]
    rows[peaks$value[, tiles[[k]], drop = FALSE] < across$value[k, ]] <- Inf
    rows[cbind(seq_len(nrow(rows)), max.col(-rows, "first"))]
  }
  per_tile <- function(f) do.call(cbind, lapply(seq_along(tiles), f))
  list(value = t(across$value), row = per_tile(first_row),
       count = per_tile(function(k) rowSums(peaks$count[, tiles[[k]], drop = FALSE])))
}

# The record's calendar: its `time_axis()`, each time's `month` and `day` as counts, `edge()` for
# the position at which a month or day begins, and `time_at()` for the time at a position.
record_calendar <- function(x) {
  time <- x$time
  if (!is.null(x$calendar)) return(model_calendar(time, x$calendar))
  axis <- time_axis(time)
  # An hour that ends at midnight belongs to the day before.
  early <- axis$unit == "second" && identical(x[["stamps"]], "end")
  if (early) time <- time - 0.5
  if (axis$unit == "number") return(c(axis, time_at = identity))
  edge <- function(count, unit) {
    if (axis$unit == "month") return(count)
    date <- if (unit == "month") month_start(count) else .Date(count)
    as.numeric(if (axis$unit == "second") date_like_time(date, time) + 0.5 * early else date)
  }
  c(axis, list(month = month_count(time), day = as.numeric(local_date(time)), edge = edge,
               time_at = switch(axis$unit, month = month_start, day = .Date,
                                second = function(position) like_time(position, time))))
}

model_calendar <- function(time, calendar) {
  year_length <- sum(model_months(calendar))
  if (is_dated(time)) {
    parts <- as.POSIXlt(time)
    days <- model_month_start(month_count(time), calendar) + parts$mday - 1 +
      (3600 * parts$hour + 60 * parts$min + parts$sec) / seconds_per_day
  } else {
    days <- round(time * year_length * seconds_per_day) / seconds_per_day
  }
  list(unit = "day", position = days, step = commonest_gap(days), day = floor(days),
       month = model_date(days, calendar)$month,
       edge = function(count, unit) {
         if (unit == "month") model_month_start(count, calendar) else count
       },
       time_at = function(position) model_time(position, calendar))
}

# The `rows` of each block, the number `expected` of it, and the `time` at which it starts.
time_blocks <- function(x, by, months, start) {
  calendar <- record_calendar(x)
  if (is.null(calendar$month) && (is.character(by) || !is.null(months))) {
    abort("The times of `x` are plain numbers, so they have no years or months.",
          "Give `by` as a number of steps, or give dates as `time` in `as_sitedata()`.")
  }
  rows <- seq_len(nrow(x))
  if (!is.null(months)) rows <- which((calendar$month %% 12 + 1) %in% months)
  if (!length(rows)) abort("No time of `x` falls in `months`.")
  steps_before <- function(count, unit) {
    ceiling((calendar$edge(count, unit) - calendar$position[1L]) / calendar$step - 1e-6)
  }
  steps_in <- function(count, unit) steps_before(count + 1, unit) - steps_before(count, unit)
  if (is.numeric(by)) {
    origin <- calendar$position[rows[1L]]
    label <- floor((calendar$position[rows] - origin) / calendar$step + 1e-6) %/% by
    expected <- rep(by, length(unique(label)))
    time <- if (by == 1L) x$time[rows[!duplicated(label)]] else
      calendar$time_at(origin + unique(label) * by * calendar$step)
  } else if (by == "day") {
    label <- calendar$day[rows]
    expected <- if (calendar$unit == "month") 0 else steps_in(unique(label), "day")
    time <- if (is.null(x$calendar)) .Date(unique(label)) else calendar$time_at(unique(label))
  } else {
    block_of <- month_blocks(by, months, start)
    label <- block_of(calendar$month[rows])
    span <- seq(min(label), max(label) + 11)
    span <- span[(span %% 12 + 1) %in% (months %||% 1:12) & block_of(span) %in% label]
    expected <- as.vector(rowsum(steps_in(span, "month"), block_of(span)))
    time <- month_start(span[!duplicated(block_of(span))])
  }
  if (any(expected < 1)) {
    abort("`by = \"{by}\"` is shorter than the step between the times of `x`.",
          "Choose longer blocks.")
  }
  list(rows = unname(split(rows, match(label, unique(label)))), expected = expected, time = time,
       calendar = calendar)
}

# A function from month counts to the count at which their block begins.
month_blocks <- function(by, months, start) {
  size <- if (by == "month") 1 else if (by == "season" && is.null(months)) 3 else 12
  first <- switch(
    by,
    month = 1, water_year = start,
    year = if (length(months) && sum(diff(months) %% 12) < 12) months[1L] else 1,
    season = if (is.null(months)) 12 else season_start(months)
  )
  function(count) count - (count - first + 1) %% size
}

season_start <- function(months) {
  openers <- months[!((months - 2) %% 12 + 1) %in% months]
  if (length(openers) > 1L) {
    abort("A season's `months` must follow one another, and {toString(months)} do not.",
          "Use `by = \"year\"` for scattered months.")
  }
  c(openers, months)[1L]
}
