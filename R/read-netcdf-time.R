# Times under the CF conventions.

# The `time` of each step along the dimension `name`, and the `calendar` if it is a model's.
netcdf_times <- function(nc, name) {
  offset <- as.double(nc$dim[[name]]$vals)
  if (!length(offset) || !all(is.finite(offset))) abort_damaged(nc$source)
  units <- nc$dim[[name]]$units
  if (!grepl(" since ", units, ignore.case = TRUE)) return(list(time = offset))
  bounds <- netcdf_attribute(nc, name, "bounds", is.character)
  if (isTRUE(bounds %in% names(nc$var)) && identical(netcdf_dims(nc, bounds)[-1L], name)) {
    edges <- matrix(netcdf_values(nc, bounds), ncol = length(offset))
    if (all(is.finite(edges))) offset <- pmin(edges[1L, ], edges[nrow(edges), ])
  }
  calendar <- netcdf_attribute(nc, name, "calendar", is.character) %||% "standard"
  clock <- cf_times(offset, units, calendar, nc$source)
  twice <- anyDuplicated(clock$time)
  if (twice) {
    abort_in(nc$source, NULL, "the time {format_time(clock$time[twice])} is repeated,",
             "at step {twice}.", "Remove one of the steps.")
  }
  clock
}

cf_calendars <- c(
  standard = "standard", gregorian = "standard", proleptic_gregorian = "proleptic_gregorian",
  julian = "julian", noleap = "noleap", no_leap = "noleap", `365_day` = "noleap",
  all_leap = "all_leap", `366_day` = "all_leap", `360_day` = "360_day"
)

cf_times <- function(offset, units, calendar, source) {
  parts <- captures(tolower(trimws(units)), paste0(
    "^([a-z]+?)s? +since +(-?\\d{1,4})-(\\d\\d?)(?:-(\\d\\d?))?",
    "(?:[t ]+(\\d\\d?)(?::(\\d\\d?)(?::(\\d\\d?(?:\\.\\d*)?))?)?)? *(?:z|utc|gmt)? *",
    "(?:([+-]?)(\\d\\d?):?(\\d\\d)?)?$"
  ))
  seconds <- c(nanosecond = 1e-9, microsecond = 1e-6, millisecond = 1e-3, second = 1, sec = 1,
               s = 1, minute = 60, min = 60, hour = 3600, hr = 3600, h = 3600, day = 86400,
               d = 86400, week = 604800)[parts[1L]]
  months <- c(month = 1, year = 12, yr = 12)[parts[1L]]
  kind <- unname(cf_calendars[tolower(trimws(calendar))])
  number <- function(k, absent = 0) if (nzchar(parts[k])) as.numeric(parts[k]) else absent
  if (is.na(kind) || (is.na(seconds) && is.na(months)) || !number(3L) %in% 1:12) {
    abort_in(source, NULL, "times in {quoted(units)}, in the calendar {quoted(calendar)}, are not",
             "understood.", "Load the file with ncdf4, and pass it to `as_sitedata()`.")
  }
  month <- 12 * number(2L) + number(3L) - 1
  if (max(abs(offset)) * (if (is.na(months)) seconds / 3e7 else months / 12) > 1e5) {
    abort_damaged(source)
  }
  # CF defines a month as a fixed length of time, but files that count months mean the calendar's.
  if (!is.na(months)) return(list(time = month_start(month + floor(offset * months + 1e-6))))
  zone <- (if (parts[8L] == "-") -1 else 1) * (3600 * number(9L) + 60 * number(10L))
  elapsed <- unname(3600 * number(5L) + 60 * number(6L) + number(7L) - zone + offset * seconds)
  days <- number(4L, 1) - 1 + round(elapsed) / seconds_per_day
  modelled <- kind %in% c("noleap", "all_leap", "360_day")
  julian <- kind == "julian" || (kind == "standard" && month + number(4L, 1) / 32 < 18993.4)
  days <- days + if (modelled) model_month_start(month, kind) else
    as.numeric(month_start(month)) + julian * julian_lag(month)
  gaps <- diff(sort(days))
  if (length(gaps) && min(gaps) > 1 - 1e-9) days <- floor(days + 1e-9)
  count <- if (modelled) model_date(days, kind)$month else month_count(.Date(days))
  if (length(gaps) && min(gaps) >= 28 && !anyDuplicated(count)) {
    return(list(time = month_start(count)))
  }
  if (modelled) list(time = model_time(days, kind), calendar = kind) else
    list(time = time_from_days(days))
}

# The days by which the first of a Julian month follows the first of the Gregorian one.
julian_lag <- function(month) {
  century <- (month - 2) %/% 1200
  century - century %/% 4 - 2
}
