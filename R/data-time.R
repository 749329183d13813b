# The times of a record: their sampling step, their calendar and the periods that hold them.

seconds_per_day <- 86400

is_dated <- function(time) inherits(time, c("Date", "POSIXt"))

format_time <- function(time) {
  if (inherits(time, "POSIXt")) {
    format(time, if (any(as.numeric(time) %% 60 != 0, na.rm = TRUE)) "%F %T" else "%F %R")
  } else if (is_dated(time)) {
    format(time)
  } else {
    format(time, trim = TRUE, scientific = FALSE)
  }
}

# Numbers, given the class and time zone of `time`.
like_time <- function(x, time) {
  structure(x, class = oldClass(time), tzone = attr(time, "tzone"))
}

# Months are counted from January of year 0.
month_count <- function(time) {
  parts <- as.POSIXlt(time)
  12L * (parts$year + 1900L) + parts$mon
}

month_start <- function(count) {
  parts <- as.POSIXlt(.Date(numeric(length(count))))
  parts$year <- as.integer(count %/% 12L - 1900L)
  parts$mon <- as.integer(count %% 12L)
  as.Date(parts)
}

local_date <- function(time) as.Date(as.POSIXlt(time))

# The first instant of each date, in the class and time zone of `time`.
date_like_time <- function(date, time) {
  if (!inherits(time, "POSIXct")) return(date)
  zone <- attr(time, "tzone")[1L] %||% ""
  noon <- as.POSIXct(paste(format(date), "12:00"), tz = zone, format = "%F %R")
  # Clocks may change during the morning, even at midnight, so try the hours around it.
  start <- noon - 11 * 3600
  for (hours in 12:13) {
    same_day <- which(local_date(noon - hours * 3600) == date)
    start[same_day] <- noon[same_day] - hours * 3600
  }
  start
}

# The commonest gap, so that neither a break in the record nor a stray time changes it.
commonest_gap <- function(position) {
  if (is.unsorted(position, strictly = TRUE)) position <- sort(unique(position))
  gaps <- diff(position)
  if (!length(gaps)) return(1)
  rounded <- signif(gaps, 6L)
  mean(gaps[rounded == commonest(rounded, sort(unique(rounded)))])
}

# The scale on which a record is evenly spaced: its `unit`, each time's `position`, and the `step`.
time_axis <- function(time) {
  axis <- function(unit, position) {
    list(unit = unit, position = as.numeric(position), step = commonest_gap(as.numeric(position)))
  }
  if (!is_dated(time)) return(axis("number", time))
  if (inherits(time, "POSIXct")) {
    if (length(unique(time)) > 1L && !has_one_a_day(unique(time))) return(axis("second", time))
    time <- local_date(time)
  }
  days <- sort(unique(time))
  monthly <- length(days) > 1L && min(diff(as.numeric(days))) >= 28 &&
    !anyDuplicated(month_count(days))
  if (monthly) axis("month", month_count(time)) else axis("day", time)
}

describe_step <- function(x) {
  axis <- time_axis(x$time)
  if (!is.null(x$calendar)) return(paste0(", in the ", x$calendar, " calendar"))
  if (axis$unit == "number" || nrow(x) == 1L) return("")
  sizes <- switch(axis$unit, second = c(hour = 3600, minute = 60, second = 1), day = c(day = 1),
                  month = c(year = 12, month = 1))
  size <- sizes[c(which(axis$step %% sizes == 0), length(sizes))[1L]]
  count <- axis$step / size
  paste0(if (inherits(x$time, "POSIXct")) format(x$time[1L], " (UTC%z)"), ", every ",
         if (count == 1) names(size) else paste0(count, " ", names(size), "s"))
}

# Where the periods written as `text` begin, or where the next ones do. "" is an open end.
period_edge <- function(text, time, end) {
  text <- trimws(text)
  edge <- rep(if (end) Inf else -Inf, length(text))
  year <- grepl("^[0-9]{1,4}$", text)
  if (!is_dated(time)) {
    number <- suppressWarnings(as.numeric(text))
    edge[nzchar(text)] <- (number + end * ifelse(year, 1, 1e-9))[nzchar(text)]
  } else {
    month <- grepl("^[0-9]{4}-(0?[1-9]|1[0-2])$", text)
    day <- grepl("^[0-9]{1,4}-[0-9]{1,2}-[0-9]{1,2}$", text)
    clock <- nzchar(text) & !(year | month | day)
    first_day <- as.Date(paste0(text, ifelse(year, "-01-01", ifelse(month, "-01", ""))), "%Y-%m-%d")
    if (end) {
      first_day <- first_day + day
      first_day[!day] <- month_start(month_count(first_day) + ifelse(year, 12L, 1L))[!day]
    }
    edge[year | month | day] <- date_like_time(first_day, time)[year | month | day]
    full <- sub("( [0-9]+:[0-9]+)$", "\\1:00", sub("T", " ", text[clock], fixed = TRUE))
    zone <- if (inherits(time, "Date")) "UTC" else attr(time, "tzone")[1L] %||% ""
    instant <- as.numeric(as.POSIXct(full, tz = zone, format = "%F %T")) + end
    edge[clock] <- if (inherits(time, "Date")) instant / seconds_per_day else instant
  }
  if (anyNA(edge)) {
    abort("{quoted(text[is.na(edge)][1])} is not a period of these records.",
          "Write it like {quoted(format_time(time[1]))}, or give a year.")
  }
  edge
}

# Which `time`s lie in any of the periods, both ends included.
in_periods <- function(time, from, to) {
  rank <- order(time)
  before <- function(edge) findInterval(edge, as.numeric(time)[rank], left.open = TRUE) + 1L
  first <- before(period_edge(from, time, end = FALSE))
  after <- pmax(first, before(period_edge(to, time, end = TRUE)))
  (cumsum(tabulate(first, length(time)) - tabulate(after, length(time))) > 0L)[order(rank)]
}

# Which `time`s lie between a reader's `from` and `to`.
in_window <- function(time, from, to) {
  as_text <- function(x, arg) {
    if (is.null(x)) return("")
    if (length(x) != 1L || is.na(x)) abort("`{arg}` must be one date or year, not {describe(x)}.")
    if (is_dated(x)) format_time(x) else as.character(x)
  }
  in_periods(time, as_text(from, "from"), as_text(to, "to"))
}

model_calendars <- c("noleap", "all_leap", "360_day")

# The lengths of the months in those calendars of climate models whose years are all alike.
model_months <- function(calendar) {
  if (calendar == "360_day") return(rep(30, 12L))
  c(31, if (calendar == "all_leap") 29 else 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
}

# The month count and the day of the month of days counted from the start of year 0.
model_date <- function(days, calendar) {
  starts <- cumsum(c(0, model_months(calendar)))
  day <- days %% starts[13L]
  month <- findInterval(day, starts)
  list(month = 12 * (days %/% starts[13L]) + month - 1, day = day - starts[month] + 1)
}

model_month_start <- function(count, calendar) {
  starts <- cumsum(c(0, model_months(calendar)))
  starts[13L] * (count %/% 12) + starts[count %% 12 + 1]
}

# Every day of a year with no leap day is a real date. February 30 is not, so the other calendars'
# times are decimal years.
model_time <- function(days, calendar) {
  if (calendar != "noleap") return(days / sum(model_months(calendar)))
  date <- model_date(days, calendar)
  time_from_days(as.numeric(month_start(date$month)) + date$day - 1)
}

# Days since 1970 as dates, or as UTC times if any has a time of day.
time_from_days <- function(days) {
  seconds <- round(days * seconds_per_day, 3L)
  if (all(seconds %% seconds_per_day == 0)) .Date(round(days)) else .POSIXct(seconds, "UTC")
}
