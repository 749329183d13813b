# The one model of time that every reader shares. A value has a stamp on a local clock, that clock's
# offset from UTC, a calendar, and perhaps the bounds of the interval that it stands for. With
# bounds, it belongs to the local day and month that hold most of the interval. Without, it keeps
# the local date of its stamp.

# Times from local dates (`days` since 1970), times of day and offsets east of UTC, both in seconds.
# Where the result cannot show a stamp's own date, its attribute `date` or `stamps` does, and
# `timed_records()` takes that up.
clock_times <- function(days, seconds, offset = 0) {
  if (all(seconds == 0) || all(seconds == seconds_per_day)) return(.Date(days))
  instant <- round(days * seconds_per_day + seconds - offset, 3L)
  offset <- rep_len(offset, length(instant))
  zone <- zone_with(instant, offset)
  offsets <- unique(offset[order(abs(offset))])
  structure(.POSIXct(instant, zone %||% fixed_zone(commonest(offset, offsets))),
            date = if (is.null(zone)) days,
            stamps = if (any(seconds == seconds_per_day) && all(seconds > 0)) "end")
}

commonest <- function(x, among) among[which.max(tabulate(match(x, among)))]

# Both spellings of a fixed offset count westwards.
fixed_zone <- function(offset) {
  minutes <- round(abs(offset) / 60)
  if (minutes == 0) return("UTC")
  if (minutes %% 60 == 0 && offset >= -12 * 3600 && offset <= 14 * 3600) {
    return(sprintf("Etc/GMT%+d", -offset / 3600))
  }
  sprintf("LOC%s%02d:%02d", if (offset > 0) "-" else "+", minutes %/% 60, minutes %% 60)
}

# A zone whose clocks had each `offset` at its `instant`, or NULL.
zone_with <- function(instant, offset) {
  if (all(offset == offset[1L])) return(fixed_zone(offset[1L]))
  if (diff(range(offset)) > 3600) return(NULL)
  fits <- function(zone, at) {
    identical(format(.POSIXct(instant[at], zone), "%d %R"),
              format(.POSIXct(instant[at] + offset[at], "UTC"), "%d %R"))
  }
  rank <- order(instant)
  changes <- utils::head(which(diff(offset[rank]) != 0), 20L)
  zones <- OlsonNames()
  familiar <- intersect(c("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York",
                          "America/Chicago", "America/Denver", "America/Los_Angeles",
                          "Australia/Sydney"), zones)
  Find(function(zone) fits(zone, rank[c(changes, changes + 1L)]) && fits(zone, TRUE),
       c(familiar, zones))
}

# Whether stamps, as local `days` with fractions, come a day or more apart. The hour may vary.
is_daily <- function(days, dates = floor(days + 1e-9)) {
  length(days) > 1L && !anyDuplicated(dates) && stats::median(diff(sort(days))) > 22.5 / 24
}

# The local date of each stamp, in days.
stamp_dates <- function(time) attr(time, "date") %||% as.numeric(local_date(time))

has_one_a_day <- function(time) is_daily(as.numeric(time) / seconds_per_day, stamp_dates(time))

# Records with a row for each of the distinct `time`s, which need not be sorted.
timed_records <- function(values, time, stamps = attr(time, "stamps")) {
  force(stamps)
  if (!is.null(attr(time, "date"))) {
    if (has_one_a_day(time)) time <- .Date(stamp_dates(time)) else note_mixed_zones(time)
  }
  if (is.unsorted(time)) values <- values[order(time), , drop = FALSE]
  new_sitedata(values, time = like_time(sort(as.numeric(time)), time), stamps = stamps)
}

note_mixed_zones <- function(time) {
  inform("The times have several offsets from UTC. Days and years are counted at",
         "{format(time[1], '%z')}.")
}

# The times of stamps that are local `days` with fractions, from 1970 or, in a model's `calendar`,
# from year 0. `bounds` has a column for each, and `gap` is the least between one site's values.
# The result has the `time`, and the `calendar` if it is still needed.
interval_times <- function(days, offset = 0, bounds = NULL, calendar = NULL, gap = NULL) {
  month_of <- function(days) {
    if (is.null(calendar)) month_count(.Date(floor(days))) else model_date(days, calendar)$month
  }
  width <- if (is.null(bounds)) 0 else bounds[2L, ] - bounds[1L, ]
  start <- if (is.null(bounds)) days else bounds[1L, ]
  middle <- start + width / 2
  distinct <- sort(unique(middle))
  gap <- gap %||% if (length(distinct) > 1L) min(diff(distinct)) else max(width)
  long <- sum(width > 1.9 * stats::median(width) & stats::median(width) > 0)
  if (long) {
    inform("{long} interval{?s} {?is/are} twice the usual length or more, and {?was/were} kept.",
           "A total over such an interval is no single step's value: set it to NA.")
  }
  month <- month_of(start + pmin(width / 2, 14))
  if (gap >= 28 && all(abs(start[match(month, month)] - start) < 14)) {
    return(list(time = month_start(month)))
  }
  if (gap > 22.5 / 24 || is_daily(distinct)) {
    noon <- start + pmin(width, 1) / 2
    if (any(month_of(noon - 1e-7) != month_of(middle - 1e-7))) noon <- middle
    # An interval that is split evenly between two days goes with its stamp.
    days <- floor(noon + ifelse(days < noon - 1e-7, -1e-7, 1e-7))
  } else {
    days <- if (any(floor(start + 1e-7) < floor(middle - 1e-7))) middle else start
  }
  if (!is.null(calendar)) return(list(time = model_time(days, calendar), calendar = calendar))
  seconds <- round(days * seconds_per_day)
  time <- clock_times(seconds %/% seconds_per_day, seconds %% seconds_per_day, offset)
  list(time = like_time(as.numeric(time), time))
}

# `seconds` on the coarsest round grain that lies within `error` of them all and keeps them apart.
rounded_stamps <- function(seconds, error) {
  seconds <- round(seconds)
  if (all(seconds %% 60 == 0)) return(seconds)
  for (grain in c(86400, 3600, 1800, 900, 600, 300, 60)) {
    rounded <- grain * round(seconds / grain)
    apart <- length(unique(rounded)) == length(unique(seconds))
    if (apart && all(abs(rounded - seconds) <= error + 0.5)) return(rounded)
  }
  seconds
}

# Other packages' classes of time, as dates or `POSIXct` times. Anything else is left as it is.
plain_times <- function(time) {
  if (inherits(time, c("yearmon", "yearqtr"))) return(month_start(round(12 * unclass(time))))
  if (inherits(time, "dates")) return(time_from_days(as.numeric(time)))
  if (inherits(time, "Date")) return(.Date(as.numeric(time)))
  if (!inherits(time, "POSIXt")) return(time)
  time <- as.POSIXct(time)
  .POSIXct(as.numeric(time), attr(time, "tzone"))
}

# The step at which each of the increasing `position`s was sampled. It is `usual` unless twenty
# equal gaps in a row show another, which then holds until the next such run.
local_steps <- function(position, usual) {
  runs <- rle(signif(diff(position), 6L))
  long <- which(runs$lengths >= 20L)
  if (!length(long)) return(rep(usual, length(position)))
  first <- cumsum(c(1L, runs$lengths))[long]
  steps <- (position[first + runs$lengths[long]] - position[first]) / runs$lengths[long]
  steps[pmax(findInterval(seq_along(position), first), 1L)]
}
