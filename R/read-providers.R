# What the providers' readers share: each turns a file into parts, and the parts are joined.

# The records in one `table`, and their `origin`: the `source`, each site's first `line`, and the
# `stations` and `quantity` that the file states. Times outside the `window` are dropped here, so
# that they are never held together.
new_part <- function(table, site, time, value, window, ids = unique(site$to), units = NULL, ...) {
  x <- long_records(table, site, time, value, ids, window)
  x$units <- units
  x$origin <- list(source = table$source, line = site$line[match(ids, site$named %||% site$to)],
                   ...)
  x
}

# The parts that `read()` makes of each source, joined. The result has each part's `origin`.
read_parts <- function(sources, read, what = "records") {
  reporter <- progress_reporter()
  on.exit(reporter$close())
  parts <- vector("list", length(sources))
  held <- 0
  before <- NULL
  for (k in seq_along(sources)) {
    reporter$update("Reading", k - 1, length(sources))
    parts[[k]] <- lapply(read(sources[[k]]), function(x) {
      # Where each file is one station, its dates would take as much room as its values.
      if (length(sources) > 1L && inherits(x$time, "Date")) {
        days <- if (is.integer(x$time)) x$time else .Date(as.integer(x$time))
        x$time <- before <<- if (identical(days, before)) before else days
      }
      held <<- held + length(x$values)
      sweep_garbage(50 * length(x$values))
      x
    })
    if (k > 1L) check_memory(16 * held, "Reading the files", "Take fewer files or times.")
  }
  parts <- unlist(parts, recursive = FALSE)
  timed <- vapply(parts, nrow, 1L) > 0L
  if (!any(timed)) abort("The files hold no {what} for those times and sites.")
  for (k in which(!timed)) parts[[k]]$time <- parts[[which.max(timed)]]$time[0L]
  origins <- lapply(parts, function(x) c(x$origin, list(ids = colnames(x))))
  place <- function(k, id = NULL) {
    line <- origins[[k]]$line[match(id, origins[[k]]$ids)]
    place_in(origins[[k]]$source, line[!is.na(line)])
  }
  kinds <- paste(lapply(origins, `[[`, "quantity"))
  if (any(kinds != kinds[1L])) {
    abort("{place(1)} and {place(which.max(kinds != kinds[1]))} hold different kinds of record.",
          "Read them one kind at a time.")
  }
  x <- join_records(parts, place)
  x$time <- like_time(as.numeric(x$time), x$time)
  x$origin <- NULL
  list(records = x, origins = origins,
       place = function(id) place(Position(function(origin) id %in% origin$ids, origins), id))
}

provider_records <- function(files, read, stations, what = "records") {
  force(stations)
  joined <- read_parts(check_files(files), read, what)
  x <- joined$records
  ids <- colnames(x)
  unobserved <- ids[!has_values(x$values)]
  if (length(unobserved)) warn("There are no values at all for {some_of(quoted(unobserved))}.")
  presumed <- sum(unlist(lapply(joined$origins, `[[`, "presumed")))
  if (presumed) {
    inform("{with_commas(presumed)} {cli::qty(presumed)}value{?s} flagged as \"missing, presumed",
           "zero\" {cli::qty(presumed)}{?was/were} kept as 0.", kind = "flags")
  }
  stations <- stations %||% stations_within(lapply(joined$origins, `[[`, "stations"), ids)
  attach_stations(x, stations, function(k) joined$place(ids[k]))
}

# The rows whose column `j` passes `test()`, with the columns `js` alone.
rows_where <- function(table, j, test, js) {
  cells <- distinct_rows(table, j)
  passed <- test(cells)
  if (all(passed)) return(table)
  kept <- replace(logical(length(table$text)), cells$columns[[j]][passed], TRUE)
  table_rows(table, which(kept[table_rows(table, js = j)$columns[[j]]]), js)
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
  ids[sites$index]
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
