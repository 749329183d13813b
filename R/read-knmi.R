#' Read station files of KNMI
#'
#' Reads the daily (`etmgeg`), hourly (`uurgeg`) and rain gauge (`neerslaggeg`) text files of the
#' Royal Netherlands Meteorological Institute, or the zip files that they come in.
#'
#' Tenths are turned into whole units. In rain and sunshine, -1 stands for less than 0.05, and is
#' read as 0. The codes for broken snow cover and drifts (`SX`), an unseen sky (`N`, `NG`) and a
#' variable wind (`DD`) are missing. An hourly value is labelled by the start of its hour, in UTC. A
#' rain gauge's day ends at 08:00 UTC on the date that it bears.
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
    hour <- utils::head(which(table$keys %in% c("hh", "h")), 1L)
    site <- keyed(table, js[["station"]], function(rows) {
      provider_ids(rows, js[["station"]], "^[0-9]+$", "a station number")
    })
    time <- keyed(table, c(js[["date"]], hour), function(rows) knmi_times(rows, js[["date"]], hour))
    units <- unname(knmi_units[match(TRUE, vapply(names(knmi_units), grepl, NA, name))])
    value <- keyed(table, j, function(rows) {
      slight <- name %in% c("RH", "RHX", "RD", "SQ")
      value <- provider_numbers(rows, j, least = if (slight) -1 else -Inf)
      if (slight) value[value == -1] <- 0
      value[value %in% knmi_codes[[name]]] <- NA
      if (isTRUE(startsWith(units, "0.1 "))) value / 10 else value
    })
    list(new_part(table, site, time, value, list(from = from, to = to),
                  units = if (!is.na(units)) sub("^0.1 ", "", units),
                  stations = knmi_stations(text), quantity = c(name, length(hour))))
  }
  stations <- read_stations(stations, encoding = encoding)
  if (!is.null(stations$id)) stations$id <- sub("^0+(?=[0-9]+$)", "", stations$id, perl = TRUE)
  provider_records(files, read, stations)
}

# An hour is numbered by its end, from 1 to 24.
knmi_times <- function(table, date, hour) {
  time <- provider_dates(table, date)
  if (!length(hour)) return(time)
  hour <- provider_numbers(table, hour)
  odd <- match(FALSE, hour %in% 1:24)
  if (!is.na(odd)) abort_row(table, odd, "the hour is not one of 1 to 24.", "Correct it.")
  .POSIXct(as.numeric(time) * seconds_per_day + 3600 * (hour - 1), "UTC")
}

knmi_units <- c(
  "^(RH|RHX|RD|EV24)$" = "0.1 mm", "^(FHVEC|FG|FHX|FHN|FXX|FH|FF|FX)$" = "0.1 m/s",
  "^(TG|TN|TX|T10N|T|TD)$" = "0.1 \u00b0C", "^(PG|PX|PN|P)$" = "0.1 hPa", "^(SQ|DR)$" = "0.1 h",
  "^SX$" = "cm", "^Q$" = "J/cm2"
)

# Broken snow cover and drifts, a sky that cannot be seen, and a wind of no one direction.
knmi_codes <- list(SX = 997:999, NG = 9, N = 9, DD = 990)

knmi_stations <- function(text) {
  decimal <- "\\s+(-?[0-9]+\\.[0-9]+)"
  found <- captures(text_lines(text, 200L),
                    paste0("^#\\s*0*([0-9]+):?", strrep(decimal, 3L), "\\s*(.*?)\\s*$"))
  found <- found[!is.na(found[, 1L]), , drop = FALSE]
  data.frame(id = found[, 1L], lon = as.numeric(found[, 2L]), lat = as.numeric(found[, 3L]),
             name = found[, 5L], elev = as.numeric(found[, 4L]))
}
