# Wide and long tables, as records at sites.

# `columns` holds the user's `time`, `id`, `value` and `coords`, each NULL if it is to be found.
# `screen(table, js, values)` looks over the values once they are numbers.
table_sitedata <- function(table, stations, columns, style, date_format, lonlat, screen) {
  when <- time_columns(table, columns$time)
  when$used <- when$used %||% if (!nzchar(table$names[1L])) 1L
  if (is.null(when$used) && !is.null(table$header_line)) abort_untimed(table)
  is_station <- !is.na(match_ids(table$names, stations$id))
  row_names <- if (length(when$used) && !is_station[1L] && counts_rows(table)) 1L
  id <- if (is.null(columns$id)) {
    id_column(replace(table, "keys", list(replace(table$keys, row_names, ""))), stations)
  } else if (!isFALSE(columns$id)) {
    named_columns(table, columns$id, "id")
  }
  if (is.null(columns$id) && isTRUE(is_station[id])) id <- NULL
  flags <- setdiff(flag_columns(table), c(which(is_station), id, when$used))
  rest <- setdiff(seq_along(table$names),
                  c(when$used, setdiff(when$spare, which(is_station)), id, row_names))
  if (all(rest %in% flags)) flags <- integer()
  rest <- setdiff(rest, flags)
  times <- function(table) {
    if (is.null(when$used)) return(table$line)
    if (identical(table$keys[when$used], "peakdt")) return(water_years(table, when$used))
    (if (isTRUE(when$bounded)) bounded_times else table_times)(table, when$used, date_format)
  }
  numbers <- function(table, js) measured_values(table, js, flags, style, screen)
  places <- coordinate_columns(table, if (is.null(stations)) columns$coords)
  if (is.null(id) && !are_places(table, places, when$used, is_station, columns)) places <- NULL
  if (is.null(c(id, places, columns$value, table_dialect(table)$title))) {
    js <- site_columns(table, rest, is_station, style)
    x <- wide_records(table, js, times(table_rows(table, js = when$used)), numbers)
    return(attach_stations(x, stations, function(k) place_in(table$source, table$header_line)))
  }
  if (is.null(when$used)) {
    abort_header(table, "the table has a row per site and time, but no column holds the time.",
                 "Give its name as `time`, or `id = FALSE` if each column is a site.")
  }
  site <- table_sites(table, id, places, stations, style, lonlat)
  j <- value_column(table, setdiff(rest, places), columns$value)
  units <- stated_units(table, setdiff(rest, j)) %||% column_units(table, j)
  value <- if (is.double(table$columns[[j]])) list(to = numbers(table, j)[, 1L]) else
    keyed(table, c(j, flags_of(table, j, flags)), function(rows) numbers(rows, j)[, 1L])
  own <- table_dialect(table)$measure
  units <- (if (!is.null(own)) own(table$keys[j])) %||% units
  if (!is.null(own) && isTRUE(startsWith(units, "0.1 "))) {
    value$to <- value$to / 10
    units <- substring(units, 5L)
  }
  x <- long_records(table, site, keyed(table, when$used, times), value)
  if (is.null(stations)) {
    stations <- if (is.null(places)) site$stations else
      inline_stations(table, site, id, places, setdiff(rest, j), style, lonlat)
  }
  attach_stations(with_units(x, if (!is.na(units)) units), stations, function(k) {
    place_in(table$source, site$line[match(colnames(x)[k], site$to)])
  })
}

# Of several columns that name the sites, the one that the list of `stations` goes by.
id_column <- function(table, stations) {
  js <- c(usual_column(table, "id"), which(table$keys %in% usual_keys$id))
  labels <- unlist(c(stations$id, Filter(is.character, stations$covariates)))
  listed <- function(j) !is.na(match_ids(column_text(table_rows(table, 1L, j), j), unique(labels)))
  if (length(js)) Find(listed, js) %||% js[1L]
}

# Whether a table with no ids has coordinates in `places`, and not two sites that are named so.
are_places <- function(table, places, time, is_station, columns) {
  if (is.null(places) || is.null(time) || isFALSE(columns$id) || any(is_station[places]) ||
        length(table$names) == length(c(time, places))) {
    return(FALSE)
  }
  table$keys[places[1L]] %in% c(usual_keys$lon, "easting", "xkm") || !is.null(columns$coords) ||
    any(distinct_rows(table, time)$count > 1L) || all(distinct_rows(table, places)$count > 1L)
}

# What `interpret()` makes of each combination of the columns `js`, as `to`.
keyed <- function(table, js, interpret) {
  rows <- distinct_rows(table, js)
  c(rows$key, list(to = interpret(rows), line = rows$line, rows = rows$rows))
}

# The sites of a long table, keyed. With no ids they go by their places, or else there is only one.
table_sites <- function(table, id, places, stations, style, lonlat) {
  if (is.null(c(id, places))) {
    site <- titled_site(table)
    return(list(to = rep(site$id, length(table$line)), line = table$line,
                stations = stations_within(list(site), site$id)))
  }
  keyed(table, id %||% places, function(rows) {
    if (is.null(id)) {
      coord <- matrix_columns(site_places(rows, places, style, lonlat))
      return(do.call(paste, c(unname(coord), sep = "_")))
    }
    ids <- column_text(rows, id)
    if (!all(nzchar(ids))) abort_row(rows, match("", ids), "the id is missing.", "Fill it in.")
    listed <- match_ids(ids, stations$id)
    if (anyNA(listed)) ids else stations$id[listed]
  })
}

site_places <- function(table, places, style, lonlat) {
  table$names[-places] <- ""
  table_stations(table, style, lonlat = lonlat, id = NULL, js = places)$coord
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
  number <- suppressWarnings(as.numeric(column_text(table_rows(table, 1:2, 1L), 1L)))
  if (!isTRUE(number[1L] %in% 0:1 && diff(number) == 1)) return(FALSE)
  number <- suppressWarnings(as.numeric(column_text(table, 1L)))
  # Under "id", the numbers are sites unless the times change with them.
  times <- if (table$keys[1L] == "id") time_columns(table)$used
  isTRUE(all(diff(number) == 1)) &&
    (is.null(times) || length(distinct_rows(table, times)$rows) > 1L)
}

# The units that one of the columns `js` of a long table states. All rows must measure one thing.
stated_units <- function(table, js) {
  units <- NULL
  for (j in js[table$keys[js] %in% c(usual_keys$units, usual_keys$quantity)]) {
    rows <- distinct_rows(table, j)
    cells <- column_spellings(rows, j)
    stated <- which(!duplicated(lowered(cells$text)) & !lowered(cells$text) %in% missing_spellings)
    if (length(stated) > 1L) {
      abort_row(rows, match(stated[2L], cells$index), "column {quoted(table$names[j])} changes",
                "from {quoted(cells$text[stated[1]])} to {quoted(cells$text[stated[2]])}.",
                "Keep the rows of one quantity, in one unit.")
    }
    if (length(stated) && table$keys[j] %in% usual_keys$units) units <- cells$text[stated]
  }
  units
}

has_digits <- function(table, j) {
  if (!is.null(table$store)) table <- distinct_rows(table, j)
  !is_text_column(table$columns[[j]]) || any(grepl("[0-9]", table$text[unique(table$columns[[j]])]))
}

# The columns of a wide table that are sites. Remarks, and what is derived from the rest, are not.
site_columns <- function(table, js, is_station, style) {
  top <- table_rows(table, seq_len(min(length(table$line), 20L)), js)
  remarks <- Filter(function(j) {
    !is_station[j] && !has_digits(top, j) && !has_digits(table, j) &&
      any(read_numbers(spellings_of(table, j), style)$fault > 0L)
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

wide_records <- function(table, js, time, numbers) {
  twice <- anyDuplicated(time)
  if (twice) {
    abort_row(table, twice, "the time {format_time(time[twice])} is repeated from",
              "{table$source$unit} {table$line[match(time[twice], time)]}.",
              "Keep one row per time or, if a column holds the sites' ids, name it as `id`.")
  }
  check_records_size(length(time), length(js))
  values <- numbers(table, js)
  dimnames(values) <- list(NULL, table$names[js])
  units <- column_units(table, js)
  # Brackets after a site's name hold its units only if they do so for every site.
  kinds <- lapply(unique(units), function(unit) read_unit(unit)$kind)
  if (length(unique(kinds)) > 1L || is.null(kinds[[1L]])) units <- table$units[js]
  in_one_unit(by_local_dates(timed_records(values, time)), units, table$source$label)
}

# Daily gauges that are read at different hours share a row for each date.
by_local_dates <- function(x) {
  if (!inherits(x$time, "POSIXct")) return(x)
  dates <- stamp_dates(x$time)
  count <- engine(rs_site_extents, values = x$values)$count
  if (!anyDuplicated(dates) || max(count) > length(unique(dates)) || max(count) < 3) return(x)
  at <- which(!is.na(x$values), arr.ind = TRUE)
  daily <- dated_records(list(line = seq_len(nrow(at))), list(to = colnames(x)[at[, 2L]]),
                         list(to = x$time[at[, 1L]]), list(to = x$values[at]), colnames(x))
  daily %||% x
}

value_column <- function(table, js, value) {
  dialect <- table_dialect(table)
  if (!is.null(value)) {
    # The USGS starts a column's name with a number that differs from site to site.
    series <- function(name) paste0("_", sub("^[0-9]+_(?=[0-9]{5})", "", name, perl = TRUE), "_")
    if (identical(dialect$keys, "^agencycd$") && !value[1L] %in% table$names) {
      like <- js[startsWith(series(table$names[js]), paste0("_", value[1L], "_")) |
                   series(table$names[js]) == series(value[1L])]
      if (length(like) == 1L) return(like)
    }
    return(named_columns(table, value, "value"))
  }
  narrow <- function(js, keep) if (length(js) > 1L && any(keep(js))) js[keep(js)] else js
  js <- js[!table$keys[js] %in% unlist(usual_keys[c("aside", "id", "units")])]
  js <- narrow(js, function(js) grepl(dialect$value %||% "", table$keys[js]))
  js <- narrow(js, function(js) table$keys[js] %in% usual_keys$value)
  js <- narrow(js, function(js) !table$keys[js] %in% usual_keys$height)
  js <- narrow(js, function(js) vapply(js, has_digits, NA, table = table))
  if (length(js) == 1L) return(js)
  if (!length(js)) abort_header(table, "no column holds the values.", "Name it as `value`.")
  abort_header(table, "any of {some_of(quoted(table$names[js]), 10)} could hold the values.",
               "Name one as `value`.", kind = "ambiguous")
}

# The stations of a long table that repeats their coordinates on every row.
inline_stations <- function(table, site, id, places, js, style, lonlat) {
  by <- id %||% places
  constant <- function(js) length(distinct_rows(table, c(by, js))$rows) == length(site$rows)
  # The same place may be spelt in two ways, so only the numbers can show that a site moved.
  if (!constant(places)) {
    every <- distinct_rows(table, c(id, places))
    coord <- site_places(every, places, style, lonlat)
    first <- match(column_text(every, id), column_text(every, id))
    apart <- coord - coord[first, , drop = FALSE]
    if (colnames(coord)[1L] == "lon") apart[, 1L] <- round(near_longitudes(apart[, 1L], 0), 9L)
    moved <- match(TRUE, rowSums(apart != 0, TRUE) > 0)
    if (!is.na(moved)) {
      abort_row(every, moved, "site {quoted(column_text(every, id)[moved])} is not where it is on",
                "{table$source$unit} {every$line[first[moved]]}.",
                "Give each site one place, here or in a list of stations.")
    }
  }
  table$names[setdiff(seq_along(table$names), c(places, Filter(constant, js)))] <- ""
  first <- table_rows(table, site$rows[!duplicated(site$to)])
  c(table_stations(first, style, lonlat = lonlat, id = NULL, js = places),
    list(id = unique(site$to)))
}

# The rows of `table` as records at the sites `ids`. `site`, `time` and `value` are `keyed()`, or
# have a `to` for each row. Rows outside the `window` of times are left out.
long_records <- function(table, site, time, value, ids = unique(site$to), window = NULL) {
  x <- dated_records(table, site, time, value, ids, window)
  if (!is.null(x)) return(x)
  if (!is.null(attr(time$to, "date"))) note_mixed_zones(time$to)
  x <- lay_out(table, site, time, value, ids, window)
  if (is.null(x$clash)) return(x)
  abort_row(table, x$clash[2L], "site {quoted(ids[x$clash[4]])} has a second value for",
            "{format_time(x$time[x$clash[3]])}; the first is in",
            "{place_in(table$source, table$line[x$clash[1]])}.", "Keep one.")
}

# The records by local date, if the times of day differ only from gauge to gauge or from day to day.
dated_records <- function(table, site, time, value, ids, window = NULL) {
  if (!inherits(time$to, "POSIXct")) return(NULL)
  dates <- stamp_dates(time$to)
  days <- length(unique(dates))
  if (days < 2L || length(table$line) > days * as.double(length(ids)) ||
        (length(unique(time$to)) == days && is.null(attr(time$to, "date")))) {
    return(NULL)
  }
  time$to <- .Date(dates)
  x <- lay_out(table, site, time, value, ids, window)
  if (is.null(x$clash)) x
}

# Records, or their `time` and a `clash`: two rows of `table`, and the row and column of their cell.
lay_out <- function(table, site, time, value, ids, window) {
  stamps <- as.vector(unclass(time$to))
  sorted <- !is.unsorted(stamps, strictly = TRUE)
  times <- like_time(if (sorted) stamps else sort(unique(stamps)), time$to)
  if (length(times) && length(c(window$from, window$to))) {
    times <- times[in_window(times, window$from, window$to)]
  }
  check_records_size(length(times), length(ids))
  every <- sorted && length(times) == length(stamps)
  rows <- if (every) seq_along(stamps) else match(stamps, as.numeric(times))
  if (is.character(site$to)) site$to <- match(site$to, ids)
  # One station's own rows, in order, are its column already.
  ready <- every && length(ids) == 1L && is.null(c(time$rows, value$positions, value$columns))
  values <- if (ready) matrix(value$to, dimnames = list(NULL, ids)) else
    engine(rs_lay_out, store = table$store, time = replace(time, "to", list(rows)), site = site,
           value = value, length = length(table$line), height = length(times), width = length(ids),
           dimnames = list(NULL, ids))
  if (!is.matrix(values)) return(list(time = times, clash = values))
  new_sitedata(values, time = times, stamps = attr(time$to, "stamps"))
}
