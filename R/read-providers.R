# What the providers' readers share: each turns a file into a `part`, and the parts are joined.

# The records in one file: the distinct `ids` and, for each record, its `site`, `time`, `value` and
# `line`. Records outside `from` and `to` are dropped here, so that they are never held together.
new_part <- function(source, sites, time, value, line, window, stations = NULL, units = NULL) {
  kept <- seq_along(time)
  if (!is.null(window$from) || !is.null(window$to)) {
    times <- sort(unique(time))
    kept <- in_window(times, window$from, window$to)[match(time, times)]
  }
  list(source = source, ids = sites$text, site = sites$index[kept], time = time[kept],
       value = value[kept], line = line[kept], stations = stations, units = units)
}

distinct_sites <- function(ids) list(text = unique(ids), index = match(ids, unique(ids)))

# Parts that differ in their `quantity`, units or kind of time are refused.
join_parts <- function(sources, read, stations, what = "records") {
  reporter <- progress_reporter()
  on.exit(reporter$close())
  parts <- lapply(seq_along(sources), function(k) {
    reporter$update("Reading", k - 1, length(sources))
    read(sources[[k]])
  })
  field <- function(name) lapply(parts, `[[`, name)
  kinds <- paste(field("quantity"), field("units"),
                 vapply(field("time"), function(time) class(time)[1L], ""))
  if (any(kinds != kinds[1L])) {
    abort("{sources[[1]]$label} and {sources[[which.max(kinds != kinds[1])]]$label} hold different",
          "kinds of record.", "Read them one kind at a time.")
  }
  time <- like_time(unlist(field("time")), parts[[1L]]$time)
  if (!length(time)) abort("The files hold no {what} for those times and sites.")
  ids <- unique(unlist(field("ids")))
  site <- unlist(lapply(parts, function(part) match(part$ids, ids)[part$site]))
  starts <- cumsum(c(0, lengths(field("site"))))
  place <- function(k) {
    part <- findInterval(k - 1, starts)
    place_in(parts[[part]]$source, parts[[part]]$line[k - starts[part]])
  }
  x <- long_records(ids, site, time, unlist(field("value")), place)
  x <- with_units(x, parts[[1L]]$units)
  unobserved <- ids[colSums(!is.na(x$values)) == 0L]
  if (length(unobserved)) warn("There are no values at all for {some_of(quoted(unobserved))}.")
  attach_stations(x, stations %||% stations_within(field("stations"), ids), function(k) {
    if (k %in% site) place(match(k, site)) else "the files"
  })
}

# The stations that the files describe themselves, if they describe them all.
stations_within <- function(frames, ids) {
  frame <- do.call(rbind, frames)
  frame <- frame[is.finite(frame$lon + frame$lat), ]
  if (all(ids %in% frame$id)) return(as_stations(frame[!duplicated(frame$id), ], arg = "files"))
  if (NROW(frame)) {
    warn("The files give no place for {some_of(quoted(setdiff(ids, frame$id)))}, so the records",
         "have no coordinates.", "Give `stations`.")
  }
  NULL
}

# The columns whose names match `patterns`, in a table that should be in `format`.
required_columns <- function(table, patterns, format) {
  found <- vapply(patterns, function(pattern) grep(pattern, table$keys)[1L], 1L)
  if (anyNA(found)) {
    abort_header(table, "there is no column for the {names(found)[is.na(found)][1]},",
                 "as there is in {format}.", "Check the file, or use `read_sites()`.")
  }
  found
}

# A column of ids that must match `pattern`. Spreadsheets turn 260 into 260.0, or 2.6E+02.
provider_ids <- function(table, j, pattern, what) {
  sites <- column_spellings(table, j)
  number <- number_with_mark(ascii_digits(sites$text), ".")
  ids <- ifelse(is.na(number), sites$text, sprintf("%.15g", number))
  odd <- match(FALSE, grepl(pattern, ids))
  if (!is.na(odd)) {
    abort_row(table, match(odd, sites$index), "{quoted(sites$text[odd])} is not {what}.",
              "Correct it, or check that it is the right file.")
  }
  list(text = unique(ids), index = match(ids, unique(ids))[sites$index])
}

provider_table <- function(text, keys, sep = NULL) {
  cells <- text_cells(text, sep)
  without_totals(cells_table(cells, find_header(cells, keys)), 2L)
}

# The first record of data in a format that has no header, below any that a user has added.
first_record <- function(cells) {
  # A record with one number may be damaged data, and must not be passed over as a title.
  is_data <- function(record) {
    text <- record_text(cells, record)
    numbers <- sum(grepl("^-?[0-9]|^[A-Z]{2}[A-Z0-9]{5}[0-9]{4}$", text))
    numbers > 1L || (numbers == 1L && (cells$filled[record] > 2L || grepl("^[0-9]+$", text[1L])))
  }
  Position(is_data, seq_len(min(length(cells$line), 20L)), nomatch = 1L)
}

provider_numbers <- function(table, j, least = -Inf) {
  values <- drop(table_numbers(table, j))
  odd <- match(TRUE, values < least)
  if (!is.na(odd)) {
    abort_row(table, odd, "{values[odd]} is impossible in column {quoted(table$names[j])}.",
              "Correct it, or leave the cell empty if it is missing.")
  }
  values
}

provider_dates <- function(table, js, format = NULL, settable = FALSE) {
  time <- table_times(table, js, format, settable)
  if (!is_dated(time)) {
    abort_row(table, 1L, "{quoted(format_time(time[1]))} is not a date.", "Check the file.")
  }
  time
}
