#' Read station files of KNMI
#'
#' Reads the daily (`etmgeg`), hourly (`uurgeg`) and rain gauge (`neerslaggeg`) text files of the
#' Royal Netherlands Meteorological Institute, or the zip files that they come in.
#'
#' Tenths are turned into whole units. In rain and sunshine, -1 stands for less than 0.05, and is
#' read as 0. An hourly value is labelled by the start of its hour, in UTC.
#'
#' @param stations The stations, as for [read_sites()]. The default is the list at the top of the
#'   files, where they have one.
#' @param var The column to read, such as `"FXX"` (the highest gust) or `"TX"` (the highest
#'   temperature). The default is rain: `"RH"`, or `"RD"` at a rain gauge.
#' @inheritParams read_ghcnd
#' @return A [sitedata] object.
#' @examples
#' file <- tempfile(fileext = ".txt")
#' writeLines(c("# STN,YYYYMMDD,  FXX,   RH", "  999,19900125,  301,  124",
#'              "  999,19900126,  180,   -1"), file)
#' read_knmi(file)$values
#' read_knmi(file, var = "FXX")
#' @export
read_knmi <- function(files, stations = NULL, var = NULL, from = NULL, to = NULL,
                      encoding = NULL) {
  read <- function(source) {
    text <- read_text(source, encoding)
    table <- provider_table(text, c("stn", "yyyymmdd"))
    js <- required_columns(table, c(station = "^stn$", date = "^yyyymmdd$"), "KNMI's files")
    j <- named_columns(table, var %||% if ("rd" %in% table$keys) "RD" else "RH", "var")
    name <- toupper(table$keys[j])
    units <- knmi_tenths[match(TRUE, vapply(names(knmi_tenths), grepl, NA, name))]
    slight <- name %in% c("RH", "RHX", "RD", "SQ")
    value <- provider_numbers(table, j, least = if (slight) -1 else -Inf)
    if (slight) value[value == -1] <- 0
    time <- provider_dates(table, js[["date"]])
    hour <- match(TRUE, table$keys %in% c("hh", "h"))
    if (!is.na(hour)) {
      hour <- provider_numbers(table, hour)
      odd <- match(FALSE, hour %in% 1:24)
      if (!is.na(odd)) abort_row(table, odd, "the hour is not one of 1 to 24.", "Correct it.")
      time <- .POSIXct(as.numeric(time) * seconds_per_day + 3600 * (hour - 1), "UTC")
    }
    part <- new_part(source, provider_ids(table, js[["station"]], "^[0-9]+$", "a station number"),
                     time, if (is.na(units)) value else value / 10, table$line,
                     list(from = from, to = to), knmi_stations(text),
                     if (!is.na(units)) unname(units))
    c(part, quantity = name)
  }
  stations <- read_stations(stations, encoding = encoding)
  if (!is.null(stations$id)) stations$id <- sub("^0+(?=[0-9]+$)", "", stations$id, perl = TRUE)
  join_parts(check_files(files), read, stations)
}

# The units of the columns that are stored in tenths.
knmi_tenths <- c(
  "^(RH|RHX|RD|EV24)$" = "mm", "^(FHVEC|FG|FHX|FHN|FXX|FH|FF|FX)$" = "m/s",
  "^(TG|TN|TX|T10N|T|TD)$" = "\u00b0C", "^(PG|PX|PN|P)$" = "hPa", "^(SQ|DR)$" = "h"
)

knmi_stations <- function(text) {
  decimal <- "\\s+(-?[0-9]+\\.[0-9]+)"
  found <- captures(text_lines(text, 200L),
                    paste0("^#\\s*0*([0-9]+):?", strrep(decimal, 3L), "\\s*(.*?)\\s*$"))
  found <- found[!is.na(found[, 1L]), , drop = FALSE]
  data.frame(id = found[, 1L], lon = as.numeric(found[, 2L]), lat = as.numeric(found[, 3L]),
             name = found[, 5L], elev = as.numeric(found[, 4L]))
}
