#' Read GHCN-Daily files
#'
#' Reads NOAA's Global Historical Climatology Network daily records (Menne et al. 2012) in any of
#' their forms: fixed-width `.dly` files; the CSV files with a row per day (`access`, and orders
#' from Climate Data Online); and those with a row per day and element (`by_station`, `by_year`).
#' Any may be in gzip.
#'
#' Tenths are turned into whole units: millimetres, degrees Celsius and metres per second. -9999 is
#' missing, and trace rain is 0. GHCN-Daily keeps totals over several days as another element
#' (`MDPR`); an order that flags one in `PRCP` has it set missing. Days that are flagged as
#' "missing, presumed zero" stay 0, with a message. Ids may start with `GHCND:`.
#'
#' @param files The paths of the files. A station may be spread over several.
#' @param stations The path of `ghcnd-stations.txt`, or any stations that [read_sites()] takes. The
#'   default is the list that came from [ghcnd_download()], or else the places in the files.
#' @param element The element, such as `"PRCP"`, `"TMAX"`, `"TMIN"`, `"SNOW"` or `"WSFG"`.
#' @param from,to The first and last time to keep: dates, or years or months such as `1972` or
#'   `"1972-04"`.
#' @param ids The stations to keep. The default is all.
#' @param keep.flagged Whether to keep values that failed one of NOAA's quality checks. By default
#'   they are missing.
#' @param csv.units The units of files with a row per day: `"tenths"`, as in the archive, or
#'   `"metric"` or `"standard"` (inches, degrees Fahrenheit), as ordered from Climate Data Online.
#'   Orders do not say which they hold, so they are refused until this is given, and so are whole
#'   numbers that could be degrees Fahrenheit.
#' @inheritParams read_sites
#' @return A [sitedata] object.
#' @references Menne, M. J., Durre, I., Vose, R. S., Gleason, B. E. and Houston, T. G. (2012). An
#'   overview of the Global Historical Climatology Network-Daily database. *Journal of Atmospheric
#'   and Oceanic Technology* 29, 897-910.
#' @examples
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("XX000000001,19900101,PRCP,254,,,a,", "XX000000001,19900102,PRCP,9000,,X,a,"), file)
#' read_ghcnd(file)$values
#' @export
read_ghcnd <- function(files, stations = attr(files, "stations"), element = "PRCP", from = NULL,
                       to = NULL, ids = NULL, keep.flagged = FALSE, csv.units = NULL,
                       date.format = NULL, encoding = NULL) {
  element <- check_element(element)
  check_flag(keep.flagged)
  if (!is.null(csv.units)) csv.units <- check_choice(csv.units, c("tenths", "metric", "standard"))
  date.format <- check_date_format(date.format)
  measure <- ghcnd_measure(element)
  if (!is.null(ids)) ids <- check_ghcnd_ids(ids)
  part <- function(found) {
    value <- found$value
    value$to <- switch(found$scale %||% "tenths", tenths = value$to / measure$divisor,
                       metric = value$to, standard = from_standard(value$to, measure$units))
    new_part(found$table, found$site, found$time, value, list(from = from, to = to), found$ids,
             measure$units, stations = found$stations, presumed = found$presumed)
  }
  read <- function(source) {
    text <- read_text(source, encoding)
    top <- text_lines(text, 5L)
    if (!any(grepl(dly_start, top, perl = TRUE))) {
      return(list(part(ghcnd_csv_records(text, element, ids, keep.flagged, csv.units,
                                         date.format))))
    }
    parts <- list()
    text$each(function(bytes, before) {
      found <- dly_records(source, bytes, before, element, ids, keep.flagged)
      if (length(found$ids)) parts[[length(parts) + 1L]] <<- part(found)
    })
    parts
  }
  provider_records(files, read, read_stations(stations, encoding = encoding),
                   paste(element, "records"))
}

ghcnd_id <- "^[A-Z]{2}[A-Za-z0-9_-]{9}$"
dly_start <- "^[A-Z]{2}[A-Za-z0-9_-]{9}[0-9]{4}(0[1-9]|1[0-2])[A-Z0-9*#]{4}"

check_element <- function(element) {
  if (!is.character(element) || !isTRUE(grepl("^[A-Za-z0-9]{4}$", element))) {
    abort("`element` must be one code of four characters, such as \"PRCP\",",
          "not {describe(element)}.")
  }
  toupper(element)
}

check_ghcnd_ids <- function(ids) {
  ids <- sub("^GHCND:", "", ids)
  odd <- ids[!grepl(ghcnd_id, ids)]
  if (!length(ids) || length(odd)) {
    abort("`ids` must be GHCN-Daily ids of 11 characters, such as \"ASN00064008\",",
          "not {describe(odd)}.")
  }
  unique(as.character(ids))
}

# An element's units, and what its stored whole numbers are divided by to reach them.
ghcnd_measure <- function(element) {
  patterns <- c(
    "PRCP|MDPR|EVAP|MDEV|THIC|WES[DF]",
    "TMAX|TMIN|TAVG|TAXN|TOBS|MDT[NX]|M[NX]PN|ADPT|AWBT|S[NX][0-9]{2}", "AWND|WSF[125GIM]",
    "ASLP|ASTP", "SNOW|SNWD|MDSF", "FRG[BT]|FRTH|GAHT", "WDMV|MDWM"
  )
  kind <- match(TRUE, vapply(patterns, grepl, NA, element))
  if (is.na(kind)) return(list(divisor = 1))
  list(divisor = if (kind <= 4L) 10 else 1,
       units = c("mm", "\u00b0C", "m/s", "hPa", "mm", "cm", "km")[kind])
}

from_standard <- function(value, units) {
  if (identical(units, "hPa")) abort("Pressures are read from the archive or metric orders alone.")
  if (identical(units, "km")) return(value * 1.609344)
  standard <- stats::setNames(c("in", "in", "F", "mph"), c("mm", "cm", "\u00b0C", "m/s"))
  if (is.null(units)) value else converted(value, standard[[units]], units)
}

# The records in some lines of a .dly file, which follow `before` others.
dly_records <- function(source, bytes, before, element, ids, keep_flagged) {
  found <- engine(rs_dly, bytes = bytes, element = element, keep_flagged = keep_flagged)
  if (!is.null(found$fault)) {
    abort_in(source, before + found$fault, if (is.null(found$spelt)) {
      "this is not a whole line of a .dly file. The file is truncated or damaged."
    } else {
      "{quoted(found$spelt)} is not a number."
    }, "Download it again.")
  }
  ids <- ids %||% unique(found$ids)
  rows <- list(site = rep.int(match(found$ids, ids)[found$site], found$size), day = found$day,
               value = found$value, line = rep.int(found$line + as.integer(before), found$size))
  if (anyNA(rows$site)) rows <- lapply(rows, `[`, !is.na(rows$site))
  list(table = list(source = source, line = rows$line), ids = ids,
       site = list(to = rows$site, named = found$ids, line = before + found$first),
       time = list(to = .Date(rows$day)), value = list(to = rows$value), presumed = found$presumed)
}

ghcnd_csv_records <- function(text, element, ids, keep_flagged, csv_units, date_format) {
  cells <- text_cells(text)
  first <- first_record(cells)
  above <- column_keys(unlist(lapply(seq_len(first), record_text, cells = cells)))
  by_element <- !"station" %in% above || "element" %in% above
  table <- if (by_element) {
    cells_table(cells, first - 1L, c("station", "date", "element", element, "m", "q", "s", "hour"))
  } else {
    without_totals(cells_table(cells, find_header(cells, c("station", "date"))), 2L)
  }
  js <- required_columns(table, c(station = "^station$", date = "^date$"), "GHCN-Daily's files")
  named <- function(rows) {
    sub("^GHCND:", "", provider_ids(rows, js[[1L]], sub("^", "^(GHCND:)?", ghcnd_id, fixed = TRUE),
                                    "a GHCN-Daily id"))
  }
  site <- keyed(table, js[[1L]], named)
  found <- list(ids = ids %||% unique(site$to), time = list(to = .Date(numeric())),
                value = list(to = numeric()), site = list(to = integer()),
                stations = if (!by_element) ghcnd_inline_stations(table, site))
  j <- match(tolower(element), table$keys)
  if (is.na(j)) return(c(found, list(table = table_rows(table, integer()))))
  flags <- if (by_element) 5:6 else which(table$keys == paste0(tolower(element), "attributes"))
  if (!by_element) found$scale <- csv_units %||% archive_units(table, text, j, js[["date"]])
  needed <- c(js, if (by_element) 3L, j, flags)
  if (!is.null(ids)) table <- rows_where(table, js[[1L]], function(x) named(x) %in% ids, needed)
  if (by_element && length(table$line)) {
    table <- rows_where(table, 3L, function(rows) {
      toupper(provider_ids(rows, 3L, "^[A-Za-z][A-Za-z0-9]{3}$", "an element")) == element
    }, needed)
  }
  found$table <- table
  if (!length(table$line)) return(found)
  found$site <- keyed(table, js[[1L]], named)
  found$time <- keyed(table, js[[2L]], function(x) provider_dates(x, js[[2L]], date_format, TRUE))
  rows <- distinct_rows(table, c(j, flags))
  value <- table_numbers(rows, j, number_style(not.na = setdiff(missing_codes, -9999)))[, 1L]
  if (by_element && any(value %% 1 != 0, na.rm = TRUE)) {
    abort_row(rows, which.max(value %% 1 != 0), "the value is not a whole number of tenths.",
              "Download the file again, or use `read_sites()`.")
  }
  # The flag of measurement, then that of quality.
  marks <- do.call(paste, c(lapply(flags, column_text, table = rows), "", sep = ","))
  if (!keep_flagged) value[grepl("^A,|^[^,]*, *[^, ]", marks)] <- NA
  found$presumed <- sum(rows$count[startsWith(marks, "P,") & !is.na(value)])
  found$value <- c(rows$key, list(to = value))
  found
}

# "tenths" for a file with a row per day that shows itself to be the archive's. That puts the date
# before the name, and pads its whole numbers. Orders have decimals, except in degrees Fahrenheit.
archive_units <- function(table, text, j, date) {
  whole <- function(j) !any(grepl("[.,]", spellings_of(table, j)))
  if (whole(j) && length(grepRaw("\" +-?[0-9]+\"", text$first))) return("tenths")
  rain <- match("prcp", table$keys)
  shown <- !identical(ghcnd_measure(toupper(table$keys[j]))$units, "\u00b0C") ||
    (!is.na(rain) && has_digits(table, rain) && whole(rain)) ||
    any(number_with_mark(spellings_of(table, j), ".") > 140, na.rm = TRUE)
  if (shown && whole(j) && !isTRUE(match("name", table$keys) < date)) return("tenths")
  abort_header(table, "this looks like an order from NOAA's services, whose units are not stated.",
               "Give `csv.units` as \"metric\", \"standard\" or \"tenths\".", kind = "ambiguous")
}

ghcnd_inline_stations <- function(table, site) {
  if (!all(c("longitude", "latitude") %in% table$keys)) return(NULL)
  table$names[!table$keys %in% c("name", "elevation", "longitude", "latitude")] <- ""
  first <- table_rows(table, site$rows)
  stations <- table_stations(first, id = NULL, js = match(c("longitude", "latitude"), table$keys))
  data.frame(id = site$to, stations$coord, name = stations$covariates$name %||% NA,
             elev = stations$covariates$elevation %||% NA)
}

ghcnd_list_line <- paste0("^([A-Z]{2}[A-Za-z0-9_-]{9}) +(-?[0-9]+\\.[0-9]+) +(-?[0-9]+\\.[0-9]+) +",
                          "(-?[0-9]+\\.[0-9])(?: (..) (.{0,30}).*| ?.{0,2})$")

plain_spaces <- function(lines) gsub("\u00a0", " ", lines, fixed = TRUE)

is_ghcnd_list <- function(text) {
  lines <- grep("\\S", plain_spaces(text_lines(text, 20L)), value = TRUE)
  # A table of the user's may hold such lines too, but under a header.
  any(grepl(ghcnd_list_line, lines, perl = TRUE)) && grepl("[0-9]{3}", lines[1L])
}

# The fields that `pattern` captures from every line that is not blank, and those `line`s.
fixed_fields <- function(text, pattern, format) {
  lines <- plain_spaces(text_lines(text))
  line <- grep("\\S", lines)
  fields <- captures(lines[line], pattern)
  if (!length(line)) abort_empty(text$source)
  if (anyNA(fields)) {
    abort_in(text$source, line[match(NA, fields[, 1L])], "this is not a whole line of {format}.",
             "The file is truncated or damaged: download it again.")
  }
  list(fields = fields, line = line)
}

ghcnd_stations <- function(text) {
  list <- fixed_fields(text, ghcnd_list_line, "GHCN-Daily's station list")
  number <- function(k) as.numeric(list$fields[, k])
  table <- frame_table(data.frame(
    id = list$fields[, 1L], name = list$fields[, 6L], lon = number(3L), lat = number(2L),
    elev = replace(number(4L), number(4L) == -999.9, NA)
  ), "stations")
  table_stations(utils::modifyList(table, list(source = text$source, line = list$line)))
}
