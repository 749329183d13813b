#' Read GHCN-Daily files
#'
#' Reads NOAA's Global Historical Climatology Network daily records (Menne et al. 2012) in any of
#' their forms: fixed-width `.dly` files; the CSV files with a row per day (`access`, and orders
#' from Climate Data Online); and those with a row per day and element (`by_station`, `by_year`).
#' Any may be in gzip.
#'
#' Tenths are turned into whole units: millimetres, degrees Celsius and metres per second. -9999 is
#' missing, and trace rain is 0. GHCN-Daily keeps totals over several days as another element
#' (`MDPR`), so they never appear in `PRCP`.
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
#'   Orders do not say which they hold, so they are refused until this is given.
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
  read <- function(source) {
    text <- read_text(source, encoding)
    found <- if (any(grepl(dly_start, text_lines(text, 20L)))) dly_records(text, element) else
      ghcnd_csv_records(text_cells(text), element, csv.units, date.format)
    value <- switch(found$scale %||% "tenths", tenths = found$value / measure$divisor,
                    metric = found$value, standard = from_standard(found$value, measure$units))
    if (!keep.flagged) value[found$flagged] <- NA
    site <- match(found$sites$text, ids %||% found$sites$text)[found$sites$index]
    kept <- !is.na(site)
    new_part(source, list(text = ids %||% found$sites$text, index = site[kept]), found$time[kept],
             value[kept], found$line[kept], list(from = from, to = to), found$stations,
             measure$units)
  }
  if (!is.null(ids)) ids <- check_ghcnd_ids(ids)
  join_parts(check_files(files), read, read_stations(stations, encoding = encoding),
             what = paste(element, "records"))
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
  if (identical(units, "\u00b0C")) return((value - 32) / 1.8)
  if (identical(units, "hPa")) abort("Pressures are read from the archive or metric orders alone.")
  value * switch(units %||% "", mm = 25.4, cm = 2.54, `m/s` = 0.44704, km = 1.609344, 1)
}

# A line is a station, a year, a month and an element, then 31 values of 5 characters and 3 flags.
dly_records <- function(text, element) {
  lines <- text_lines(text)
  line <- grep("^\\h*$", lines, invert = TRUE, perl = TRUE)
  lines <- lines[line]
  # Editors strip the blanks that stand for the last day's flags.
  whole <- grepl(paste0(dly_start, ".{244}[0-9].{0,3}\\h*$"), lines, perl = TRUE)
  if (!all(whole)) {
    abort_in(text$source, line[which.min(whole)], "this is not a whole line of a .dly file.",
             "The file is truncated or damaged: download it again.")
  }
  sites <- distinct_sites(substr(lines, 1L, 11L))
  chosen <- which(substr(lines, 18L, 21L) == element)
  row <- rep(chosen, each = 31L)
  day <- rep(1:31, length(chosen))
  field <- distinct_sites(substring(lines[row], 14L + 8L * day, 21L + 8L * day))
  odd <- match(FALSE, grepl("^(?=.{4}[0-9]) *-?[0-9]+(?<=^.{5})", field$text, perl = TRUE))
  if (!is.na(odd)) {
    abort_in(text$source, line[row[match(odd, field$index)]],
             "{quoted(substr(field$text[odd], 1, 5))} is not a number.", "Download the file again.")
  }
  value <- as.numeric(substr(field$text, 1L, 5L))
  month <- 12 * as.numeric(substr(lines[chosen], 12L, 15L)) +
    as.numeric(substr(lines[chosen], 16L, 17L)) - 1
  time <- rep(as.numeric(month_start(month)), each = 31L) + day - 1
  real <- time < rep(as.numeric(month_start(month + 1)), each = 31L)
  list(sites = list(text = sites$text, index = sites$index[row[real]]), time = .Date(time[real]),
       value = replace(value, value == -9999, NA)[field$index[real]], line = line[row[real]],
       flagged = grepl("^.{6}\\S", field$text)[field$index[real]])
}

ghcnd_csv_records <- function(cells, element, csv_units, date_format) {
  first <- first_record(cells)
  above <- column_keys(unlist(lapply(seq_len(first), record_text, cells = cells)))
  by_element <- !"station" %in% above || "element" %in% above
  table <- if (by_element) {
    cells_table(cells, first - 1L, c("station", "date", "element", element, "m", "q", "s", "hour"))
  } else {
    without_totals(cells_table(cells, find_header(cells, c("station", "date"))), 2L)
  }
  js <- required_columns(table, c(station = "^station$", date = "^date$"), "GHCN-Daily's files")
  sites <- provider_ids(table, js[["station"]], ghcnd_id, "a GHCN-Daily id")
  j <- match(tolower(element), table$keys)
  rows <- if (!is.na(j)) seq_along(table$line)
  if (by_element) {
    elements <- provider_ids(table, 3L, "^[A-Za-z][A-Za-z0-9]{3}$", "an element")
    rows <- which((toupper(elements$text) == element)[elements$index])
  }
  found <- list(sites = list(text = sites$text, index = sites$index[rows]), time = .Date(numeric()),
                value = numeric(), line = table$line[rows])
  if (!by_element) found$stations <- ghcnd_inline_stations(table, sites)
  if (!length(rows)) return(found)
  table <- table_rows(table, rows)
  found$time <- provider_dates(table, js[["date"]], date_format, settable = TRUE)
  found$value <- drop(table_numbers(table, j, number_style(not.na = setdiff(missing_codes, -9999))))
  flags <- if (by_element) 6L else match(paste0(tolower(element), "attributes"), table$keys)
  if (!is.na(flags)) {
    found$flagged <- grepl(if (by_element) "." else "^[^,]*, *[^, ]", column_text(table, flags))
  }
  fractions <- any(found$value %% 1 != 0, na.rm = TRUE)
  if (by_element && fractions) {
    abort_row(table, which.max(found$value %% 1 != 0), "the value is not a whole number of tenths.",
              "Download the file again, or use `read_sites()`.")
  }
  if (by_element) return(found)
  # The archive puts the date before the name, and pads whole numbers; orders do neither.
  ordered <- isTRUE(match("name", table$keys) < js[["date"]]) ||
    any(grepl("[.,]", column_spellings(table, j)$text))
  if (is.null(csv_units) && ordered) {
    abort_header(table, "this looks like an order from Climate Data Online, whose units are not",
                 "stated.", "Give `csv.units` as \"metric\", \"standard\" or \"tenths\".",
                 kind = "ambiguous")
  }
  c(found, scale = csv_units)
}

ghcnd_inline_stations <- function(table, sites) {
  if (!all(c("longitude", "latitude") %in% table$keys)) return(NULL)
  table$names[!table$keys %in% c("name", "elevation", "longitude", "latitude")] <- ""
  first <- table_rows(table, match(seq_along(sites$text), sites$index))
  stations <- table_stations(first, id = NULL, js = match(c("longitude", "latitude"), table$keys))
  data.frame(id = sites$text, stations$coord, name = stations$covariates$name %||% NA,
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
