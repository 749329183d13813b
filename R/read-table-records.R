# Wide and long tables, as records at sites.

# `columns` holds the user's `time`, `id`, `value` and `coords`, each NULL if it is to be found.
# `screen(js, values)` looks over the values once they are numbers.
table_sitedata <- function(table, stations, columns, style, date_format, lonlat, screen) {
  when <- time_columns(table, columns$time)
  when$used <- when$used %||% if (!nzchar(table$names[1L])) 1L
  if (is.null(when$used) && !is.null(table$header_line)) abort_untimed(table)
  is_station <- !is.na(match_ids(table$names, stations$id))
  row_names <- if (length(when$used) && !is_station[1L] && counts_rows(table)) 1L
  id <- if (is.null(columns$id)) {
    usual_column(replace(table, "keys", list(replace(table$keys, row_names, ""))), "id")
  } else if (!isFALSE(columns$id)) {
    named_columns(table, columns$id, "id")
  }
  if (is.null(columns$id) && isTRUE(is_station[id])) id <- NULL
  time <- if (is.null(when$used)) table$line else table_times(table, when$used, date_format)
  rest <- setdiff(seq_along(table$names),
                  c(when$used, setdiff(when$spare, which(is_station)), id, row_names))
  numbers <- function(js) {
    values <- table_numbers(table, js, style)
    screen(js, values)
    values
  }
  if (is.null(id)) {
    if (!is.null(columns$value)) {
      abort_header(table, "`value` is for long tables, but no column holds the sites' ids.",
                   "Give its name as `id`.")
    }
    js <- site_columns(table, rest, is_station, style)
    x <- wide_records(table, js, time, numbers)
    return(attach_stations(x, stations, function(k) place_in(table$source, table$header_line)))
  }
  if (is.null(when$used)) {
    abort_header(table, "{quoted(table$names[id])} holds ids, but no column holds the time.",
                 "Give its name as `time`, or `id = FALSE` if each column is a site.")
  }
  sites <- column_spellings(table, id)
  if (!all(nzchar(sites$text))) {
    abort_row(table, match(match("", sites$text), sites$index), "the id is missing.", "Fill it in.")
  }
  listed <- match_ids(sites$text, stations$id)
  if (!anyNA(listed)) {
    sites <- list(text = stations$id[unique(listed)],
                  index = match(listed, unique(listed))[sites$index])
  }
  first_rows <- match(seq_along(sites$text), sites$index)
  places <- coordinate_columns(table, if (is.null(stations)) columns$coords)
  value <- value_column(table, setdiff(rest, places), columns$value)
  units <- stated_units(table, setdiff(rest, value))
  place <- function(row) place_in(table$source, table$line[row])
  x <- long_records(sites$text, sites$index, time, numbers(value), place)
  if (is.null(stations) && !is.null(places)) {
    stations <- inline_stations(table, id, places, setdiff(rest, value), sites$index, first_rows,
                                style, lonlat)
  }
  x <- with_units(x, units %||% table$units %||% bracketed_units(table$names[value]))
  attach_stations(x, stations, function(k) place(first_rows[k]))
}

abort_untimed <- function(table) {
  if (sum(looks_like_date(table$names) | grepl("^[12][0-9]{3}$", table$names)) > 1L) {
    abort_header(table, "the columns seem to be times, not sites.",
                 "Reshape the table to a row per time, or name the column of times as `time`.")
  }
  abort_header(table, "no column holds the time.", "Name it date, or give its name as `time`.",
               "The columns are {some_of(quoted(table$names), 10)}.")
}

# Whether the first column only numbers the rows, as R, pandas and databases write it.
counts_rows <- function(table) {
  if (!nzchar(table$names[1L])) return(TRUE)
  if (!table$keys[1L] %in% usual_keys$counter || length(table$line) < 2L) return(FALSE)
  number <- suppressWarnings(as.numeric(column_text(table, 1L)))
  # Under "id", the numbers are sites unless the times change with them.
  times <- if (table$keys[1L] == "id") table$columns[time_columns(table)$used]
  isTRUE(number[1L] %in% 0:1 && all(diff(number) == 1)) &&
    (is.null(times) || any(lengths(lapply(times, unique)) > 1L))
}

# The units that one of the columns `js` of a long table states. All rows must measure one thing.
stated_units <- function(table, js) {
  units <- NULL
  for (j in js[table$keys[js] %in% c(usual_keys$units, usual_keys$quantity)]) {
    cells <- column_spellings(table, j)
    stated <- which(!duplicated(lowered(cells$text)) & !lowered(cells$text) %in% missing_spellings)
    if (length(stated) > 1L) {
      abort_row(table, match(stated[2L], cells$index), "column {quoted(table$names[j])} changes",
                "from {quoted(cells$text[stated[1]])} to {quoted(cells$text[stated[2]])}.",
                "Keep the rows of one quantity, in one unit.")
    }
    if (length(stated) && table$keys[j] %in% usual_keys$units) units <- cells$text[stated]
  }
  units
}

bracketed_units <- function(name) {
  units <- captures(shortened(name, 200L), "[(\\[]([^()\\[\\]]+)[)\\]]$")[, 1L]
  if (!is.na(units)) units
}

has_digits <- function(table, j) {
  !is_text_column(table$columns[[j]]) || any(grepl("[0-9]", table$text[unique(table$columns[[j]])]))
}

# The columns of a wide table that are sites. Remarks, and what is derived from the rest, are not.
site_columns <- function(table, js, is_station, style) {
  remarks <- Filter(function(j) {
    !is_station[j] && !has_digits(table_head(table, j), 1L) && !has_digits(table, j) &&
      any(read_numbers(column_spellings(table, j)$text, style)$fault > 0L)
  }, js)
  derived <- setdiff(js[table$keys[js] %in% usual_keys$derived & !is_station[js]], remarks)
  if (length(derived) + length(remarks) == length(js)) derived <- NULL
  js <- setdiff(js, c(remarks, derived))
  if (!length(js)) abort_header(table, "no column holds numbers.", "Give a column for each site.")
  ids <- table$names[js]
  if (!all(nzchar(ids))) {
    abort_header(table, "column {js[match('', ids)]} has values but no name.", "Name its site.")
  }
  if (anyDuplicated(ids)) {
    abort_header(table, "the id {quoted(ids[duplicated(ids)][1])} heads two columns.",
                 "Give each site one column.")
  }
  monthly <- any(table$keys %in% usual_keys$month) && !any(table$keys %in% usual_keys$day)
  spread <- c(months = all(lowered(month.abb) %in% substr(lowered(ids), 1L, 3L)),
              days = monthly && identical(sub("^(d|day)? ?0?", "", lowered(ids)), paste(1:31)))
  if (any(spread) && !any(is_station[js])) {
    abort_header(table, "the columns are {names(which(spread))}, not sites.",
                 "Reshape the table to a row per time, or list the sites among the stations.")
  }
  if (length(derived)) {
    inform("In {table$source$label}, {some_of(quoted(table$names[derived]))}",
           "{cli::qty(length(derived))}{?is no site, and was/are no sites, and were} left out.")
  }
  if (length(remarks)) {
    inform("In {table$source$label}, {some_of(quoted(table$names[remarks]))} held text and",
           "no numbers, and {cli::qty(length(remarks))}{?was/were} left out.")
  }
  js
}

table_head <- function(table, j) {
  list(columns = list(utils::head(table$columns[[j]], 20L)), text = table$text)
}

wide_records <- function(table, js, time, numbers) {
  twice <- anyDuplicated(time)
  if (twice) {
    abort_row(table, twice, "the time {format_time(time[twice])} is repeated from",
              "{table$source$unit} {table$line[match(time[twice], time)]}.",
              "Keep one row per time or, if a column holds the sites' ids, name it as `id`.")
  }
  values <- numbers(js)
  colnames(values) <- table$names[js]
  if (is.unsorted(time)) values <- values[order(time), , drop = FALSE]
  new_sitedata(values, time = sort(time), units = table$units)
}

is_constant_by_site <- function(column, site, first_rows) {
  identical(column, column[first_rows][site])
}

value_column <- function(table, js, value) {
  if (!is.null(value)) return(named_columns(table, value, "value"))
  narrow <- function(js, keep) if (length(js) > 1L && any(keep(js))) js[keep(js)] else js
  js <- js[!table$keys[js] %in% unlist(usual_keys[c("aside", "id", "units")])]
  js <- narrow(js, function(js) table$keys[js] %in% usual_keys$value)
  js <- narrow(js, function(js) !table$keys[js] %in% usual_keys$height)
  js <- narrow(js, function(js) vapply(js, has_digits, NA, table = table))
  if (length(js) == 1L) return(js)
  if (!length(js)) abort_header(table, "no column holds the values.", "Name it as `value`.")
  abort_header(table, "any of {some_of(quoted(table$names[js]), 10)} could hold the values.",
               "Name one as `value`.", kind = "ambiguous")
}

# The stations of a long table that repeats their coordinates on every row.
inline_stations <- function(table, id, places, js, site, first_rows, style, lonlat) {
  constant <- function(j) is_constant_by_site(table$columns[[j]], site, first_rows)
  # The same place may be spelt in two ways, so only the numbers can show that a site moved.
  if (!all(vapply(places, constant, NA))) {
    every <- replace(table, c("columns", "names", "keys"),
                     lapply(table[c("columns", "names", "keys")], `[`, places))
    coord <- table_stations(every, style, lonlat = lonlat, id = NULL, js = seq_along(places))$coord
    moved <- match(TRUE, rowSums(coord != coord[first_rows[site], , drop = FALSE], TRUE) > 0)
    if (!is.na(moved)) {
      abort_row(table, moved, "site {quoted(column_text(table, id)[moved])} is not where it is on",
                "{table$source$unit} {table$line[first_rows[site[moved]]]}.",
                "Give each site one place, here or in a list of stations.")
    }
  }
  table$names[setdiff(seq_along(table$names), c(places, Filter(constant, js)))] <- ""
  table_stations(table_rows(table, first_rows), style, lonlat = lonlat, id = id, js = places)
}

# A value per `site` (an index into `ids`) and `time`. `place(k)` says where record `k` stands.
long_records <- function(ids, site, time, value, place, times = sort(unique(time))) {
  check_limit(length(times) * as.double(length(ids)), "cells",
              paste(with_commas(length(ids)), "sites by", with_commas(length(times)), "times"))
  cell <- findInterval(time, times) + (site - 1) * length(times)
  record <- rep(NA_integer_, length(times) * length(ids))
  record[cell] <- seq_along(cell)
  earlier <- match(TRUE, record[cell] != seq_along(cell))
  if (!is.na(earlier)) {
    abort("In {place(record[cell[earlier]])}: site {quoted(ids[site[earlier]])} has a second value",
          "for {format_time(time[earlier])}; the first is in {place(earlier)}.", "Keep one.")
  }
  values <- value[record]
  attributes(values) <- list(dim = c(length(times), length(ids)), dimnames = list(NULL, ids))
  new_sitedata(values, time = times)
}
