#' Read records at sites from a table
#'
#' Reads a wide table (a row per time and a column per site) or a long one (a row per site and
#' time), as it was saved or typed. Where a file could be read in two ways, the error gives the line
#' and the argument that settles it.
#'
#' @section What is recognised:
#' * **Files**: text separated by commas, semicolons, tabs, bars or spaces, also in gzip or zip; and
#'   xlsx. Any line ends. UTF-8 or UTF-16; other text is read as Windows-1252, with a message.
#' * **Layout**: titles and comments above the header, a row of units under it, totals and notes
#'   at the foot, empty rows and columns, and stray spaces. A column that numbers the rows is no
#'   site, and nor is one of flags or coordinates, or one such as `week` or `total`, unless
#'   `stations` lists it.
#' * **Columns**, in any order and letter case: the time (`date`, `time`, `datetime`; or `year`,
#'   `month`, `day`, `hour`; or `year` and `doy`), the id (`id`, `station`, `site`, ...), and
#'   coordinates (`lon`, `lng`, `longitude`, `lat`, ...; else `x` and `y`, `x_km` and `y_km`, or
#'   `easting` and `northing`). A table with ids or coordinates is long. With neither, `value` picks
#'   one column as a site that is named after the file. Other columns of `stations` become
#'   covariates. Records that match none of its ids may match its names.
#' * **Times**: `1990-01-31`, `19900131`, `1990-031`, `31/01/1990`, `1/31/1990`, `31.01.1990` or
#'   `31 Jan 1990`, with or without a time of day; months such as `1990-01` or `Jan 1990`; and years
#'   or other plain numbers, which stay numbers. A season such as `1990/91` is its first year.
#' * **Zones**: a time is in UTC unless it has an offset or a name such as `EST`, and it keeps its
#'   local date. Daily gauges that are read at different hours share a row for each date. Where
#'   hours run from 1 to 24, the last counts in the day that it ends. With columns `start` and `end`
#'   in place of a date, a value belongs to the day and month that hold most of its interval.
#' * **Units**: in a row under the header, in brackets after each column's name, or in a column
#'   `unit`. Lengths, temperatures, speeds, rain rates, flows and pressures are converted.
#' * **Numbers**: decimal points or commas, and thousands set off by points, commas, spaces or
#'   apostrophes. Degrees may have a hemisphere, in the cell or the header, and minutes and
#'   seconds. `T`, `Tr`, `trace` and `<0.1` are trace rain.
#' * **Missing values**: an empty cell, `NA`, `N/A`, `NaN`, `null`, `missing`, `M`, `-`, `.`, `?`
#'   and the like; and -999, -999.9, -9999, -9999.9, -99999, -32767 and -32768. A number such as
#'   -99.9 or 9999 that stands apart from the rest is refused until `na` or `not.na` lists it.
#'
#' Ids are text, so `007` is not `7`. A text file that was cut at the end of a line, or within its
#' last number, cannot be told from a whole one; a gzip or zip file can.
#'
#' @section Providers and flags:
#' These providers' tables are known by their columns. Choose among several quantities with `value`.
#'
#' | provider | what is seen to |
#' |---|---|
#' | Environment Canada | flags `A`, `C`, `F`, `L`, `M`, `N`, `Y` and `^` are missing |
#' | ECA&D | tenths; suspect values are missing; `stations.txt` serves as `stations` |
#' | USGS (RDB) | many sites; `Ice` and the like are missing; peaks go by water year |
#' | NOAA hourly rain | totals over several hours, and doubtful values, are missing |
#' | NOAA LCD and ISD | suspect values are missing; ISD's `TMP`, `DEW`, `SLP`, `WND`, `OC1`, `AA1` |
#'
#' For the USGS, `value` may be a parameter's code, such as `"00060"`. NOAA's hourly rain has no
#' rows for dry hours, which therefore count as missing. Any other flag on a value is reported, and
#' makes it missing if `bad.flags` lists it.
#'
#' @section Limits:
#' Every reader refuses a file that passes one of these limits, or that would need more memory than
#' `options(maxmix.memory)` allows. Each is an option.
#'
#' | option | default | limits |
#' |---|---|---|
#' | `maxmix.max_cells` | 500 million | the cells in a table, and sites times times in the result |
#' | `maxmix.max_line` | 10 million | the bytes in a line |
#' | `maxmix.max_bytes` | 4,000 million | the bytes in a file, once it is unpacked |
#'
#' A thousand stations over fifty years of days are 18 million values.
#'
#' @param file The path of the table, or of several, such as one for each year or station. They are
#'   joined as by [rbind.sitedata()].
#' @param stations The stations' coordinates, matched by id: the path of a table or of GHCN-Daily's
#'   station list, a data frame or an sf object. It may hold further stations. Without it, the
#'   coordinates come from a long table's own columns, or stay unknown.
#' @param time,id,value The columns that hold the time, the sites' ids and the values, by name or
#'   number, where they are not recognised. `time` may be year, month, day, hour and minute, or a
#'   date and a time of day. `id = FALSE` says that the table is wide.
#' @param coords The 1 to 3 columns that hold the coordinates. Longitude and latitude are the
#'   default, where there are others too.
#' @param lonlat Whether the coordinates are longitude and latitude, if their names do not say so.
#' @param date.format `"dmy"` or `"mdy"` for the order of day and month, `"excel"` for a
#'   spreadsheet's count of days, `"number"` for plain numbers, or a format for [strptime()]. A
#'   two-digit year is the latest such year that is not in the future.
#' @param na Further spellings or numbers that mark a missing value.
#' @param not.na Numbers that are real, though they look like codes for missing values.
#' @param trace The value of trace rain.
#' @param units The units of the values, as text. If the file states others, they are converted.
#' @param dec The decimal mark, `"."` or `","`, if the numbers do not show it.
#' @param sep The separator in `file`, if it is not recognised.
#' @param encoding The encoding of text that has no byte-order mark; see [iconvlist()].
#' @param sheet The name or number of the sheet in a workbook. The default is the first that has a
#'   table. Cells that show a spreadsheet's error are missing.
#' @param skip The number of lines to pass over before looking for the header.
#' @param ... Not used.
#' @param bad.flags The flags that make a value missing, such as `c("X", 9)`. With `character()`,
#'   none does, and none is reported.
#' @return A [sitedata] object, with the sites in the order of `file` and the times sorted.
#' @seealso [read_ghcnd()], [read_bom()], [read_knmi()], [read_swfwmd()] and [read_netcdf()] for
#'   providers' formats; `vignette("reading-data")`.
#' @examples
#' rain <- tempfile(fileext = ".csv")
#' writeLines(c("Daily rain", "", "Date;007;012",
#'              "30.01.1990;1,5;T", "31.01.1990;-9999;20,25"), rain)
#' gauges <- data.frame(id = c("012", "007"), lon = c(5.18, 4.79), lat = c(52.1, 52.3))
#' x <- read_sites(rain, gauges, units = "mm")
#' x
#' x$values
#' @export
read_sites <- function(file, stations = NULL, time = NULL, id = NULL, value = NULL, coords = NULL,
                       lonlat = NULL, date.format = NULL, na = NULL, not.na = NULL, trace = 0,
                       units = NULL, dec = NULL, sep = NULL, encoding = NULL, sheet = NULL,
                       skip = 0, ..., bad.flags = NULL) {
  check_dots(list(...), others = names(formals()))
  sources <- check_files(file, "file")
  style <- number_style(dec, na, not.na, trace, settable = TRUE)
  if (!is.null(bad.flags) && !is.atomic(bad.flags)) {
    abort("`bad.flags` must be text or numbers, not {describe(bad.flags)}.")
  }
  style$bad.flags <- if (!is.null(bad.flags)) as.character(bad.flags)
  date.format <- check_date_format(date.format)
  stations <- read_stations(stations, coords, lonlat, style, encoding)
  keys <- c(usual_keys$date, usual_keys$year, column_keys(as.character(time)))
  read <- function(source) {
    cells <- read_cells(source, sep, encoding, sheet, check_count(skip, 0L))
    lapply(cells_tables(cells, find_header(cells, keys)), function(table) {
      table <- without_totals(table, c(time_columns(table, time)$used, 1L)[1L],
                              "total|sum|mean|average|max|maximum|min|minimum|count")
      x <- table_sitedata(
        table, stations, list(time = time, id = id, value = value, coords = coords), style,
        date.format, lonlat, function(...) refuse_suspicious_codes(..., style = style)
      )
      x$origin <- list(source = table$source)
      x
    })
  }
  with_units(read_parts(sources, read)$records, units)
}
