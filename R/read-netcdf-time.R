# Times under the CF conventions, and as WRF and CDO write them.

# The dimension `along` which `var` runs in time, if it has one, and its steps: as `days` in a
# `calendar`, with their `offset` and `bounds`, or else as plain `numbers`.
netcdf_clock <- function(nc, var) {
  dims <- netcdf_dims(nc, var)
  name <- netcdf_time_variable(nc, var, dims)
  if (is.null(name)) return(undated_clock(nc, dims))
  stamps <- as.double(netcdf_values(nc, name))
  if (!length(stamps) || !all(is.finite(stamps))) abort_damaged(nc$source)
  along <- netcdf_dims(nc, name)
  units <- netcdf_units(nc, name)
  calendar <- netcdf_attribute(nc, name, "calendar", is.character) %||% "standard"
  clock <- cf_days(stamps, units, calendar, nc$source)
  bounds <- netcdf_attribute(nc, name, "bounds", is.character)
  if (isTRUE(bounds %in% names(nc$var)) && identical(netcdf_dims(nc, bounds)[-1L], along)) {
    edges <- matrix(netcdf_values(nc, bounds), ncol = length(stamps))
    edges <- rbind(pmin(edges[1L, ], edges[nrow(edges), ]), pmax(edges[1L, ], edges[nrow(edges), ]))
    if (all(is.finite(edges))) {
      clock$bounds <- matrix(cf_days(edges, units, calendar, nc$source)$days, 2L)
    }
  }
  twice <- anyDuplicated(clock$bounds[1L, ] %||% clock$days)
  if (twice) {
    abort_in(nc$source, NULL, "step {twice} has a repeated time, or starts with an earlier one.",
             "Give each step an interval of its own.")
  }
  c(clock, list(along = along))
}

# The axis of time, or else the auxiliary or scalar coordinate that holds it.
netcdf_time_variable <- function(nc, var, dims) {
  listed <- strsplit(netcdf_attribute(nc, var, "coordinates", is.character) %||% "", " +")[[1L]]
  dated <- Filter(function(name) {
    over <- netcdf_dims(nc, name)
    name != var && length(over) <= 1L && all(over %in% dims) &&
      grepl(" (since|after|from|ref) +-?[0-9]| since |^(day|month|year) as |^yyyymmdd$",
            netcdf_units(nc, name), ignore.case = TRUE)
  }, unique(c(rev(dims), intersect(listed, names(nc$var)), names(nc$var))))
  steps <- vapply(dated, function(name) prod(netcdf_sizes(nc, netcdf_dims(nc, name))), 1)
  # A forecast's time of issue is no match for the time at which it is valid.
  issued <- vapply(dated, function(name) {
    identical(netcdf_attribute(nc, name, "standard_name"), "forecast_reference_time")
  }, NA)
  stray <- !dated %in% c(dims, listed) & !grepl("time|date", dated, ignore.case = TRUE)
  if (length(dated)) dated[order(stray, steps == 1, issued)[1L]]
}

# WRF writes its times as text. Failing that, the steps have numbers alone.
undated_clock <- function(nc, dims) {
  along <- utils::tail(dims[tolower(dims) %in% c("time", "t", "year", "times", "day")], 1L)
  if (!length(along)) return(list(numbers = 1, along = along))
  written <- Find(function(v) {
    v$prec %in% c("char", "string") && along %in% netcdf_dims(nc, v$name)
  }, nc$var)
  stamps <- if (is.null(written)) nc$dim[[along]]$vals else
    decode_text(netcdf_call(ncdf4::ncvar_get(nc, written), nc$source), NULL, nc$source)
  stamps <- as.vector(stamps)
  if (!length(stamps) || anyNA(stamps) || anyDuplicated(stamps)) abort_damaged(nc$source)
  if (all(looks_like_date(format(stamps, scientific = FALSE, trim = TRUE)))) {
    table <- replace(frame_table(data.frame(time = stamps), "time"), "source", list(nc$source))
    days <- as.numeric(as.POSIXct(table_times(table, 1L, settable = FALSE))) / seconds_per_day
    return(list(days = days, offset = 0, along = along))
  }
  numbers <- as.double(nc$dim[[along]]$vals)
  if (!all(numbers >= 1500 & numbers < 3000)) {
    inform("In {nc$source$label}, {quoted(along)} gives no dates, so its steps are plain numbers.",
           "Add dates with `as_sitedata(x, time = )`.")
  }
  list(numbers = numbers, along = along)
}

# The `time` of every step of the files' `clocks`, its `file`, and any model's `calendar`.
# They are settled together, since one file may hold a single step.
joint_clock <- function(clocks, sources) {
  field <- function(name) lapply(clocks, `[[`, name)
  kinds <- paste(field("calendar"), lengths(field("numbers")) > 0L, lengths(field("bounds")) > 0L)
  if (any(kinds != kinds[1L])) {
    abort("{sources[[1]]$label} and {sources[[which.max(kinds != kinds[1])]]$label} hold different",
          "kinds of time.", "Read them one kind at a time.")
  }
  steps <- lengths(field("days")) + lengths(field("numbers"))
  file <- rep(seq_along(clocks), steps)
  if (is.null(clocks[[1L]]$days)) return(list(time = unlist(field("numbers")), file = file))
  for (note in unique(unlist(field("note")))) inform("In {sources[[1]]$label}, {note}")
  c(interval_times(unlist(field("days")), unlist(field("offset"))[file],
                   do.call(cbind, field("bounds")), clocks[[1L]]$calendar), list(file = file))
}

cf_calendars <- c(
  standard = "standard", gregorian = "standard", proleptic_gregorian = "proleptic_gregorian",
  julian = "julian", noleap = "noleap", no_leap = "noleap", `365_day` = "noleap",
  all_leap = "all_leap", `366_day` = "all_leap", `360_day` = "360_day"
)

cf_seconds <- c(nanosecond = 1e-9, microsecond = 1e-6, millisecond = 1e-3, msec = 1e-3, second = 1,
                sec = 1, s = 1, minute = 60, min = 60, hour = 3600, hr = 3600, h = 3600,
                day = 86400, d = 86400, week = 604800)

# Stamps as local `days`, with the clock's `offset` from UTC and the `calendar` if it is a model's.
cf_days <- function(stamps, units, calendar, source) {
  text <- tolower(trimws(units))
  parts <- captures(text, paste0(
    "^(?:calendar[ _])?([a-z]+?)s? +(?:since|after|from|ref) +",
    "(-?\\d{1,4})(?:[-/](\\d\\d?)(?:[-/](\\d\\d?))?)?",
    "(?:[t_ ]+(\\d\\d?)(?::(\\d\\d?)(?::(\\d\\d?(?:\\.\\d*)?))?)?)? *(?:z|utc|gmt)? *",
    "(?:([+-]?)(\\d\\d?):?(\\d\\d)?)?$"
  ))
  seconds <- unname(cf_seconds[parts[1L]])
  months <- unname(c(month = 1, year = 12, yr = 12)[parts[1L]])
  packed <- c(`day as %y%m%d.%f` = 1, yyyymmdd = 1, `month as %y%m.%f` = 100,
              `year as %y.%f` = 1e4)[text]
  kind <- unname(cf_calendars[tolower(trimws(calendar))])
  number <- function(k, absent = 0) if (nzchar(parts[k])) as.numeric(parts[k]) else absent
  counted <- !all(is.na(c(seconds, months))) && number(3L, 1) %in% 1:12 &&
    !grepl(" -?[0-9]{5}", text)
  if (is.na(kind) || (is.na(packed) && !counted)) {
    abort_in(source, NULL, "times in {quoted(units)}, in the calendar {quoted(calendar)}, are not",
             "understood.", "Load the file with ncdf4, and pass it to `as_sitedata()`.")
  }
  model <- if (kind %in% model_calendars) kind
  first_of <- function(month) {
    if (is.null(model)) as.numeric(month_start(month)) else model_month_start(month, model)
  }
  if (!is.na(packed)) {
    date <- floor(stamps) * packed
    month <- 12 * (date %/% 1e4) + pmax(date %/% 100 %% 100, 1) - 1
    if (any(date > 1e8 | date < 0 | date %% 100 > 31 | date %% 1e4 > 1231)) abort_damaged(source)
    within <- if (packed == 1) rounded_stamps(stamps %% 100 * 86400, 5) / 86400 - 1 else 0
    return(list(days = first_of(month) + within, offset = 0, calendar = model))
  }
  month <- 12 * number(2L) + number(3L, 1) - 1
  if (max(abs(stamps)) * (if (is.na(months)) seconds / 3e7 else months / 12) > 1e5) {
    abort_damaged(source)
  }
  # CF defines a month as a fixed length of time, but files that count months mean the calendar's.
  if (!is.na(months)) {
    return(list(days = first_of(month + floor(stamps * months + 1e-3)), offset = 0,
                calendar = model))
  }
  # Single precision is good to half of its last bit, and four decimals of a day to five seconds.
  bit <- if (all(as_float(stamps) == stamps)) 2^(floor(log2(max(abs(stamps), 1))) - 23) else 0
  elapsed <- 3600 * number(5L) + 60 * number(6L) + number(7L) + stamps * seconds
  elapsed <- rounded_stamps(elapsed, max(bit * seconds / 2, 5 * (seconds >= 3600)))
  clock <- list(days = first_of(month) + number(4L, 1) - 1 + elapsed / seconds_per_day,
                offset = (1 - 2 * (parts[8L] == "-")) * (3600 * number(9L) + 60 * number(10L)),
                calendar = model)
  if (kind == "julian" || (kind == "standard" && month + number(4L, 1) / 32 < 18993.4)) {
    clock$days <- clock$days + julian_lag(month)
  }
  if (kind == "julian") {
    # No country kept Julian dates after 1923, and until 2100 the two calendars run 13 days apart.
    civil <- all(clock$days > -16789 & clock$days < 47540)
    clock$days <- clock$days - 13 * civil
    clock$note <- if (civil) "the Julian calendar's dates were kept as they are written." else
      "Julian dates became the Gregorian dates of the same days."
  }
  clock
}

as_float <- function(x) readBin(writeBin(as.double(x), raw(), 4L), "double", length(x), 4L)

# The days by which the first of a Julian month follows the first of the Gregorian one.
julian_lag <- function(month) {
  century <- (month - 2) %/% 1200
  century - century %/% 4 - 2
}
