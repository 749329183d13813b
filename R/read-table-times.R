# Dates and times as people write them. Each distinct spelling is read once.

# How the months' names start in English, Dutch, French, German, Italian, Portuguese and Spanish.
month_patterns <- c(
  "jan|ene|gen", "f[e\u00e9][bv]", "mar|m\u00e4r|maa|mrt|mrz", "a[pbv]r", "ma[yig]|mei",
  "jun|juin|giu", "jul|juil|lug", "aug|ao[u\u00fb]|ago", "se[pt]", "o[ckut]t", "nov",
  "d[e\u00e9i][cz]"
)

month_number <- function(text) {
  number <- suppressWarnings(as.numeric(text))
  named <- which(is.na(number))
  if (!length(named)) return(number)
  for (month in 1:12) {
    pattern <- paste0("^(", month_patterns[month], ")\\p{L}*\\.?$")
    number[named[grepl(pattern, lowered(text[named]), perl = TRUE)]] <- month
  }
  number
}

# A matrix of the groups that `pattern` captures, with NA where it does not match.
captures <- function(text, pattern) {
  found <- regexpr(pattern, text, perl = TRUE)
  start <- attr(found, "capture.start")
  groups <- matrix(substring(text, start, start + attr(found, "capture.length") - 1L), length(text))
  groups[found < 0L, ] <- NA
  groups
}

# Days since 1970, or NA where there is no such date.
civil_days <- function(year, month, day) {
  valid <- which(year >= 1 & year <= 9999 & month %in% 1:12 & day %in% 1:31)
  count <- (12 * year + month - 1)[valid]
  months <- unique(count)
  at <- match(count, months)
  days <- as.numeric(month_start(months))[at] + rep_len(day, length(year))[valid] - 1
  days[days >= as.numeric(month_start(months + 1))[at]] <- NA
  replace(rep(NA_real_, length(year)), valid, days)
}

# Each form lists the parts that its groups capture. "a" and "b" are day and month in either order,
# and "j" is the day of the year.
date_forms <- c(
  ymd = "^(\\d{4})[-/. ]+(\\d\\d?|\\p{L}{3,})[-/. ]+(\\d\\d?)\\.?$",
  ymd = "^(\\d{4})(\\d\\d)(\\d\\d)$",
  dmy = "^(\\d\\d?)(?:st|nd|rd|th)?[-/. ]*(\\p{L}{3,})[-/., ]*(\\d{4})$",
  mdy = "^(\\p{L}{3,})[-/. ]+(\\d\\d?)(?:st|nd|rd|th)?[-/., ]+(\\d{4})$",
  aby = "^(\\d\\d?)[-/. ]+(\\d\\d?)[-/. ]+(\\d{4})$",
  yj = "^(\\d{4})[-/. ]?(\\d{3})$",
  ym = "^(\\d{4})[-/. m]+(\\d\\d?|\\p{L}{3,})$",
  ym = "^(1[6-9]\\d\\d|2[0-3]\\d\\d)(\\d\\d)$",
  my = "^(\\d\\d?(?=\\D)|\\p{L}{3,})[-/., ]*(\\d{4})$"
)

# Hours east of UTC. Where a name has two meanings, the local date is the same under either.
zone_names <- c(z = 0, utc = 0, gmt = 0, bst = 1, cet = 1, cest = 2, ast = -4, adt = -3, est = -5,
                edt = -4, cst = -6, cdt = -5, mst = -7, mdt = -6, pst = -8, pdt = -7, akst = -9,
                akdt = -8, hst = -10, aest = 10, aedt = 11, acst = 9.5, acdt = 10.5, awst = 8,
                nzst = 12, nzdt = 13, jst = 9)

# The `date` that is left once the time of day is taken off as `seconds`, and the clock's `offset`.
split_clock <- function(text) {
  text <- sub("^(\\d{8})t?(\\d\\d)$", "\\1 \\2:00", text, perl = TRUE)
  text <- sub("^(\\d{8})t?(\\d\\d)(\\d\\d)(\\d\\d)?(z|[+-][0-9:]+)?$", "\\1 \\2:\\3:0\\4\\5", text,
              perl = TRUE)
  parts <- captures(text, paste0(
    "^(.*?)(?:[t_]|,? +)(\\d\\d?):(\\d\\d?)(?::(\\d+(?:\\.\\d+)?))? *([ap]m)? *",
    "(", paste(names(zone_names), collapse = "|"), ")? *(?:([+-])(\\d\\d?):?(\\d\\d)?)?$"
  ))
  number <- function(k) pmax(as.numeric(parts[, k]), 0, na.rm = TRUE)
  twelve <- parts[, 5L] %in% c("am", "pm")
  hour <- ifelse(twelve, number(2L) %% 12 + 12 * (parts[, 5L] == "pm"), number(2L))
  seconds <- 3600 * hour + 60 * number(3L) + number(4L)
  seconds[seconds > seconds_per_day | number(3L) > 59 | number(4L) > 60] <- NA
  offset <- ifelse(parts[, 7L] %in% "-", -1, 1) * (3600 * number(8L) + 60 * number(9L))
  seconds[abs(offset) > 15 * 3600] <- NA
  named <- which(offset == 0 & parts[, 6L] %in% names(zone_names))
  offset[named] <- 3600 * zone_names[parts[named, 6L]]
  list(date = ifelse(is.na(parts[, 1L]), text, parts[, 1L]), seconds = seconds, offset = offset)
}

date_parts <- function(text) {
  text <- sub("^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+", "", text, perl = TRUE)
  parts <- matrix(NA_real_, length(text), 6L)
  colnames(parts) <- c("y", "m", "d", "a", "b", "j")
  form <- rep(NA_character_, length(text))
  for (k in seq_along(date_forms)) {
    open <- which(is.na(form))
    if (!length(open)) break
    groups <- captures(text[open], date_forms[[k]])
    hit <- !is.na(groups[, 1L])
    parts[open[hit], strsplit(names(date_forms)[k], "")[[1L]]] <- month_number(groups[hit, ])
    form[open[hit]] <- names(date_forms)[k]
  }
  list(parts = parts, form = form)
}

looks_like_date <- function(text) {
  dated <- nchar(text, "bytes") %in% 6:60 & grepl("[0-9]{2}", text, useBytes = TRUE)
  if (!any(dated)) return(dated)
  dated[dated] <- !date_parts(split_clock(lowered(text[dated]))$date)$form %in% c(NA, "yj") |
    grepl("^[0-9]{1,2}[-/.][[:alnum:]]+[-/.][0-9]{2}$", text[dated])
  dated
}

# Times from their distinct spellings. `fail(k, cause, cure, by_format)` raises an error about
# spelling `k`; `by_format` is the cure where the user can give `date.format`.
read_times <- function(text, format, fail) {
  if (!all(nzchar(text))) fail(match("", text), "is no date.", "Fill it in, or remove the row.")
  if (!is.null(format) && grepl("%", format, fixed = TRUE)) {
    return(formatted_times(text, format, fail))
  }
  days <- if (!isTRUE(format %in% c("number", "excel"))) standard_days(text)
  if (length(days) && !anyNA(days)) return(.Date(days))
  text <- gsub("\\h+", " ", ascii_digits(lowered(shortened(text, 60L))), perl = TRUE)
  text <- first_of_split_years(text, format, fail)
  number <- number_with_mark(text, ".")
  if (isTRUE(format %in% c("number", "excel")) || is_plain_count(text, number)) {
    return(numbered_times(number, format, fail))
  }
  packed <- which(number >= 1e7 & number %% 1 == 0)
  text[packed] <- sprintf("%.0f", number[packed])
  clock <- split_clock(text)
  found <- date_parts(clock$date)
  if (anyNA(found$form)) {
    k <- match(NA, found$form)
    # Among years or row numbers, the fault lies with the first cell that is no number.
    if (k == 1L && !is.na(number[1L]) && anyNA(number)) k <- match(NA, number)
    short_year <- grepl("^\\w+[-/. ](\\w+[-/. ])?\\d\\d$", clock$date[k], perl = TRUE)
    fail(k, if (short_year) "is not a date with a four-digit year." else "is not a date.",
         by_format = "Correct it, or give its form, such as `date.format = \"%d/%m/%y\"`.")
  }
  # Spreadsheets swap day and month in the dates that they recognise, and leave the others as typed.
  family <- c(ymd = "day", dmy = "day", mdy = "day", aby = "either", ym = "month", my = "month",
              yj = "ordinal")
  odd <- family[found$form] != family[found$form[1L]]
  if (any(odd)) {
    fail(which.max(odd), "is not written like the dates above it.", "Write them all in one way.")
  }
  parts <- found$parts
  if (found$form[1L] == "aby") {
    parts[, c("d", "m")] <- parts[, if (is_day_first(parts, format, fail)) 4:5 else 5:4]
  }
  if (family[found$form[1L]] == "month") parts[, "d"] <- 1
  days <- if (found$form[1L] == "yj") ordinal_days(parts[, "y"], parts[, "j"]) else
    civil_days(parts[, "y"], parts[, "m"], parts[, "d"])
  odd <- match(NA, days + clock$seconds)
  if (!is.na(odd)) fail(odd, "is not in the calendar.", "Correct it.")
  clock_times(days, clock$seconds, clock$offset)
}

# Archives write 1990-01-31 or 19900131 throughout, which needs none of the care above.
standard_days <- function(text) {
  size <- unique(nchar(text, "bytes"))
  if (identical(size, 10L) && all(grepl("^....-..-", text, perl = TRUE, useBytes = TRUE))) {
    text <- gsub("-", "", text, fixed = TRUE)
  } else if (!identical(size, 8L)) {
    return(NULL)
  }
  number <- strtoi(text, 10L)
  civil_days(number %/% 10000L, number %/% 100L %% 100L, number %% 100L)
}

ordinal_days <- function(year, day) {
  days <- civil_days(year, 1, 1) + day - 1
  replace(days, day < 1 | days > civil_days(year, 12, 31), NA)
}

# A season or water year such as 1990/91 is known by the year in which it starts.
first_of_split_years <- function(text, format, fail) {
  years <- captures(text, "^(\\d{4}) ?[-/] ?(\\d\\d|\\d{4})$")
  second <- as.numeric(years[, 2L])
  if (!isTRUE(all((second - as.numeric(years[, 1L])) %% 100 == 1))) return(text)
  if (all(second %in% 1:12) && !identical(format, "number")) {
    if (length(text) == 1L) return(text)
    fail(1L, "could be a month, or a season that crosses New Year.", kind = "ambiguous",
         by_format = paste("Give `date.format = \"number\"` for seasons, or a form such as",
                           "`date.format = \"%Y-%m\"` for months."))
  }
  years[, 1L]
}

is_plain_count <- function(text, number) {
  packed <- grepl("^(\\d{8}|(1[6-9]|2[0-3])\\d{4}(\\d|\\d{4}|\\d{6}|\\d{8})?)$",
                  sprintf("%.15g", number[1L]), perl = TRUE)
  dotted_months <- all(grepl("^(\\d{4}\\.(0[1-9]|1[0-2])|(0[1-9]|1[0-2])\\.[12]\\d{3})$", text,
                             perl = TRUE))
  !anyNA(number) && !packed && !dotted_months
}

numbered_times <- function(number, format, fail) {
  if (anyNA(number)) fail(match(NA, number), "is not a number.", "Correct it.")
  if (identical(format, "excel")) {
    # Spreadsheets count a 29 February 1900 that never was.
    return(time_from_days(round((number - 25569 + (number < 60)) * seconds_per_day) /
                            seconds_per_day))
  }
  if (is.null(format) && min(number) > 3000 && max(number) < 80000) {
    fail(1L, "could be a spreadsheet's count of days, or a plain number.",
         by_format = "Give `date.format = \"excel\"` or `date.format = \"number\"`.",
         kind = "ambiguous")
  }
  number
}

is_day_first <- function(parts, format, fail) {
  if (!is.null(format)) return(format == "dmy")
  day_first <- match(TRUE, parts[, "a"] > 12)
  month_first <- match(TRUE, parts[, "b"] > 12)
  if (!is.na(day_first) && !is.na(month_first)) {
    fail(max(day_first, month_first), "has day and month in another order than a date above it.",
         "Write them all in one way.")
  }
  if (is.na(day_first) && is.na(month_first) && any(parts[, "a"] != parts[, "b"])) {
    fail(which.max(parts[, "a"] != parts[, "b"]),
         "could have its day or its month first, and no other date tells which.",
         by_format = "Give `date.format = \"dmy\"` or `date.format = \"mdy\"`.", kind = "ambiguous")
  }
  is.na(month_first)
}

formatted_times <- function(text, format, fail) {
  # strptime() needs a day and a month, and ignores what follows a match unless an end is marked.
  lacks <- !vapply(c("%[dejFD]", "%[mbBhjFD]"), grepl, NA, format)
  padded <- paste0(substr(text, 1L, 200L), strrep("|1", sum(lacks)), "|")
  full <- paste0(format, paste(c("|%d", "|%m")[lacks], collapse = ""), "|")
  seconds <- as.numeric(as.POSIXct(strptime(padded, full, tz = "UTC")))
  if (anyNA(seconds)) fail(match(NA, seconds), "does not follow `date.format`.", "Correct either.")
  offset <- 0
  if (grepl("%z", format, fixed = TRUE)) {
    offset <- split_clock(sub("^.*([+-]\\d\\d:?\\d\\d).*$|^.*$", "d 0:0\\1", text))$offset
  }
  time <- time_from_days((seconds + offset) / seconds_per_day)
  if (grepl("%[yD]", format)) {
    # Records are of the past, so a two-digit year is the latest one that is not in the future.
    parts <- as.POSIXlt(time)
    this_year <- as.POSIXlt(Sys.Date())$year
    parts$year <- this_year - (this_year - parts$year) %% 100L
    time <- time_from_days(as.numeric(as.POSIXct(parts, tz = "UTC")) / seconds_per_day)
  }
  seconds <- as.numeric(as.POSIXct(time))
  clock_times(seconds %/% seconds_per_day, seconds %% seconds_per_day, offset)
}

check_date_format <- function(format) {
  if (is.null(format) || (is.character(format) && isTRUE(grepl("%", format, fixed = TRUE)))) {
    return(format)
  }
  check_choice(format, c("dmy", "mdy", "excel", "number"), "date.format")
}

# The time of each row. `js` is one column, a date and a time of day, year, month, day and so on, or
# year, day of the year and so on. The name of a zone may come last.
table_times <- function(table, js, format = NULL, settable = TRUE) {
  first <- table$columns[[js[1L]]]
  if (length(js) == 1L && is_dated(first)) {
    if (anyNA(first)) abort_row(table, match(TRUE, is.na(first)), "the time is missing.")
    return(first)
  }
  cells <- if (length(js) == 1L) column_spellings(table, js) else joint_times(table, js)
  fail <- function(k, cause, cure = "Write it like 1990-01-31.", by_format = cure, kind = "input") {
    abort_row(table, match(k, cells$index),
              "{quoted(cells$text[k])} in column {quoted(table$names[js[1]])}", cause,
              if (settable) by_format else cure, kind = kind)
  }
  time <- read_times(cells$text, format, fail)
  structure(time[cells$index], date = attr(time, "date")[cells$index],
            stamps = attr(time, "stamps"))
}

# The times of rows whose intervals start and end in the columns `js`.
bounded_times <- function(table, js, format) {
  edges <- lapply(js, provider_dates, table = table, format = format, settable = TRUE)
  local <- function(time) as.numeric(as.POSIXct(format(time, "%F %T"), "UTC"))
  bounds <- rbind(local(edges[[1L]]), local(edges[[2L]])) / seconds_per_day
  width <- bounds[2L, ] - bounds[1L, ]
  if (any(width < 0)) abort_row(table, which.min(width), "the end comes first.", "Correct it.")
  offset <- round(local(edges[[1L]]) - as.numeric(as.POSIXct(edges[[1L]])))
  interval_times(bounds[2L, ], offset, bounds, gap = stats::median(width))$time
}

joint_times <- function(table, js) {
  written <- function(j) {
    cells <- column_spellings(table, j)
    sub("\\.0+$", "", cells$text)[cells$index]
  }
  zone <- js[table$keys[js] %in% "tzcd"]
  parts <- lapply(setdiff(js, zone), written)
  dated <- if (looks_like_date(parts[[1L]][1L])) 1L else min(length(parts), 3L)
  if (dated > 1L && table$keys[js[2L]] %in% usual_keys$yday) {
    dated <- 2L
    parts[[2L]] <- paste0(strrep("0", pmax(3L - nchar(parts[[2L]]), 0L)), parts[[2L]])
  }
  text <- do.call(paste, c(parts[seq_len(dated)], sep = "-"))
  if (length(parts) > dated) {
    clock <- do.call(paste, c(parts[-seq_len(dated)], sep = ":"))
    text <- paste(text, sub("^([0-9]{1,2})([0-9]{2})$", "\\1:\\2",
                            sub("^([0-9]{1,2})$", "\\1:00", clock)))
  }
  distinct_text(if (length(zone)) paste(text, written(zone)) else text)
}

# Alone, MM is millimetres and Y is a coordinate. In these runs they are parts of a date.
with_calendar_names <- function(table) {
  parts <- c(y = "year", m = "month", d = "day")
  for (run in list(c("yyyy", "mm"), c("mm", "dd"), c("dd", "mm", "yyyy"), c("y", "m", "d"))) {
    js <- match(run[1L], table$keys) + seq_along(run) - 1L
    if (identical(table$keys[js], run)) {
      table$names[js] <- table$keys[js] <- unname(parts[substr(run, 1L, 1L)])
    }
  }
  table
}

# The columns that hold the time (`used`), and those that only repeat part of it (`spare`).
time_columns <- function(table, time = NULL) {
  table <- with_calendar_names(table)
  parts <- lapply(c("year", "month", "day", "hour", "minute"), usual_column, table = table)
  if (!is.null(time)) {
    return(list(used = named_columns(table, time, "time", 5L), spare = unlist(parts)))
  }
  top <- vapply(seq_along(table$names), column_text, "", table = table_rows(table, 1L))
  date <- usual_column(table, "date")
  edge <- function(words) {
    match(TRUE, grepl(sprintf("^(date|time|datetime)?(%s)(date|time|datetime)?$", words),
                      table$keys) & looks_like_date(top))
  }
  bounds <- c(edge("start|begin|from"), edge("end|stop|to"))
  if (is.null(date) && !anyNA(bounds)) {
    return(list(used = bounds, spare = unlist(parts), bounded = TRUE))
  }
  clock <- which(table$keys == "time" & grepl("^\\d\\d?:\\d\\d", top, perl = TRUE))
  if (isTRUE(date %in% clock)) date <- NULL
  leading <- unlist(parts[cumsum(lengths(parts) == 0L) == 0L])
  if (length(leading) == 3L) leading <- c(leading, clock)
  if (length(leading) == 1L && is.null(date)) {
    # Beside annual maxima, the day of the year only says when each fell.
    yday <- usual_column(table, "yday")
    years <- if (length(yday)) distinct_rows(table, c(leading, usual_column(table, "id")))
    if (any(years$count > 1L)) leading <- c(leading, yday, clock, unlist(parts[4:5]))
  }
  if (length(date)) {
    timed <- grepl(":", top[date], fixed = TRUE)
    hours <- if (length(parts[[4L]])) unlist(parts[4:5])
    date <- c(date, if (!timed) if (length(clock)) clock[1L] else hours,
              if (timed) which(table$keys == "tzcd"))
  }
  dated <- which(looks_like_date(top) & !grepl("^[0-9]*[.]?[0-9]*$", top))
  lone <- if (length(unlist(parts)) == 1L) unlist(parts)
  used <- date %||% (if (length(leading) > 1L) leading) %||%
    (if (length(dated) && dated[1L] %in% c(1L, unlist(parts))) dated[1L]) %||% leading %||%
    lone %||% (if (length(dated) == 1L) dated)
  # A site may be called Mo or Day, but then its column does not count like a calendar.
  counts <- function(j) {
    cell <- sub("\\.0+$", "", spellings_of(table, j))
    all(grepl("^([0-9]{1,2}|[12][0-9]{3}|\\p{L}{3,}\\.?)$", cell, perl = TRUE)) &&
      (j %in% unlist(parts[4:5]) || !"0" %in% cell)
  }
  list(used = used, spare = c(Filter(counts, setdiff(unlist(parts), used)), clock))
}
