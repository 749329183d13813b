#' Remove the seasonal cycle
#'
#' Subtracts from each value its site's mean over all the times with the same place in the cycle:
#' equation (5.25) of Abu-Awwad (2019). With dates, that is the same day of each year (the same
#' month for monthly data, and the same hour too for hourly data). 29 February goes with the 28th.
#'
#' The means are estimated, so their noise enters the result, the more so with few cycles. Tied
#' values, such as the zeros of dry days, are no longer tied afterwards, but hold no more
#' information than before. A value that is its site's only one at its place in the cycle would
#' always become zero, so it becomes `NA`, with a warning.
#'
#' @param x A [sitedata] object, or a matrix or data frame with a row per time.
#' @param period The length of the cycle in sampling steps, such as 24 for the daily cycle of hourly
#'   data. It is needed unless the times are dates, when the default is the calendar year.
#' @inheritParams fitspacetime
#' @return A `sitedata` if `x` is one, and otherwise a matrix.
#' @inherit fitspacetime references
#' @examples
#' days <- seq(as.Date("2001-01-01"), as.Date("2010-12-31"), by = "day")
#' heat <- 10 * sin(2 * pi * seq_along(days) / 365.25) + rnorm(length(days))
#' c(before = sd(heat), after = sd(remove_season(cbind(heat), time = days)))
#' @export
remove_season <- function(x, period = NULL, time = NULL) {
  sites <- bare_records(x, "x")
  if (any(is.infinite(sites$values))) abort("`x` has infinite values.", "Use NA for a missing one.")
  sites <- with_ordered_times(sites, time)
  phase <- if (is.null(period)) calendar_phase(sites) else
    sampling_steps(sites) %% check_count(period)
  phase <- match(phase, unique(phase))
  values <- sites$values
  counts <- rowsum(1 - is.na(values), phase)
  if (all(counts < 2)) {
    abort("`x` covers no place in the cycle twice, so its means are the values themselves.",
          "Give a longer record, or a shorter `period`.")
  }
  lone <- sum(counts == 1)
  if (lone) {
    warn("{lone} value{?s} had no other at the same site and place in the cycle, and became NA.")
  }
  means <- replace(rowsum(values, phase, na.rm = TRUE) / counts, counts < 2, NA)
  sites$values <- values - unname(means)[phase, , drop = FALSE]
  if (inherits(x, "sitedata")) sites else sites$values
}

# A number for each time's place in the year.
calendar_phase <- function(sites) {
  calendar <- record_calendar(sites)
  if (is.null(calendar$month)) {
    abort("The times of `x` are plain numbers, so they have no seasons.",
          "Give `period` in steps, or give dates as `time`.")
  }
  if (calendar$unit == "month") return(calendar$month %% 12)
  if (!is.null(sites$calendar)) {
    return(round(calendar$position %% sum(model_months(sites$calendar)), 6L))
  }
  parts <- as.POSIXlt(sites$time)
  day <- 31 * parts$mon + parts$mday - (parts$mon == 1L & parts$mday == 29L)
  if (calendar$unit == "day") day else day + (parts$hour + parts$min / 60 + parts$sec / 3600) / 24
}
