#' Read daily files of the Australian Bureau of Meteorology
#'
#' Reads the CSV files of Climate Data Online, or the zip files that they come in: daily rain
#' (product IDCJAC0009), and daily maximum and minimum temperature (IDCJAC0010 and IDCJAC0011).
#'
#' An amount measured over more than one day is not a daily value. It is missing, and so are the
#' earlier days that it covers. Ids are the Bureau's station numbers, of six digits.
#'
#' @param stations The stations, as for [read_sites()], under the Bureau's numbers or their
#'   GHCN-Daily ids. The default is the place in each file's `_Note.txt`, in its zip file or beside
#'   it.
#' @param keep.unchecked Whether to keep values whose quality is `N`, which the Bureau has yet to
#'   check.
#' @inheritParams read_ghcnd
#' @return A [sitedata] object.
#' @examples
#' file <- tempfile(fileext = ".csv")
#' writeLines(c(
#'   paste0("Product code,Bureau of Meteorology station number,Year,Month,Day,",
#'          "Rainfall amount (millimetres),Period over which rainfall was measured (days),Quality"),
#'   "IDCJAC0009,000001,1990,01,01,4.2,1,Y",
#'   "IDCJAC0009,000001,1990,01,02,,,",
#'   "IDCJAC0009,000001,1990,01,03,61.0,2,Y"
#' ), file)
#' read_bom(file)$values
#' @export
read_bom <- function(files, stations = NULL, from = NULL, to = NULL, keep.unchecked = TRUE,
                     encoding = NULL) {
  check_flag(keep.unchecked)
  stations <- read_stations(stations, encoding = encoding)
  if (!is.null(stations$id)) stations$id <- bom_number(sub("^ASN00", "", stations$id))
  read <- function(source) {
    table <- provider_table(read_text(source, encoding), c("productcode", "year"))
    js <- required_columns(table, c(
      `station number` = "stationnumber$", year = "^year$", month = "^month$", day = "^day$",
      amount = "^(rainfallamount|m..imumtemperature)", period = "^(periodover|daysofaccumulation)",
      quality = "^quality$"
    ), "the Bureau's daily files")
    table <- table_rows(table, js = js)
    ids <- provider_ids(table, js[[1L]], "^[0-9]{1,6}$", "a station number")
    site <- distinct_text(ids)
    time <- provider_dates(table, js[c("year", "month", "day")])
    rain <- startsWith(table$keys[js[["amount"]]], "rain")
    value <- provider_numbers(table, js[["amount"]], least = if (rain) 0 else -90)
    period <- provider_numbers(table, js[["period"]], least = 0)
    value[accumulated(site$index, as.numeric(time), period)] <- NA
    if (!keep.unchecked) value[lowered(column_text(table, js[["quality"]])) == "n"] <- NA
    list(new_part(table, list(to = bom_number(site$text)[site$index], line = table$line),
                  list(to = time), list(to = value), list(from = from, to = to),
                  units = if (rain) "mm" else "\u00b0C",
                  stations = if (is.null(stations)) bom_note(source),
                  quantity = substr(table$keys[js[["amount"]]], 1L, 3L)))
  }
  provider_records(files, read, stations)
}

bom_number <- function(ids) {
  ifelse(grepl("^[0-9]{1,5}$", ids), paste0(strrep("0", pmax(6L - nchar(ids), 0L)), ids), ids)
}

# Which records lie within a total over several days, other than those measured on their own.
accumulated <- function(site, day, period) {
  key <- site * 1e7 + day
  totals <- which(period > 1)
  starts <- sort(key[totals] - pmin(period[totals], 1e6) + 1)
  covered <- findInterval(key, starts) > findInterval(key - 1, sort(key[totals]))
  covered & !period %in% 1
}

# The station that the note beside a file describes, or NULL.
bom_note <- function(source) {
  if (file_kind(source) == "zip") {
    member <- grep("_Note\\.txt$", zip_members(source)$Name, value = TRUE)[1L]
    if (is.na(member)) return(NULL)
  } else {
    member <- NULL
    path <- sub("_Data\\.csv$", "_Note.txt", source$path, ignore.case = TRUE)
    if (path == source$path || !file.exists(path)) return(NULL)
    source <- check_file(path)
  }
  lines <- text_lines(suppressMessages(read_text(source, member = member)))
  field <- function(start) trimws(sub("^[^:]*:", "", grep(start, lines, value = TRUE)[1L]))
  number <- function(start) number_with_mark(field(start), ".")
  data.frame(id = bom_number(field("^Bureau of Meteorology station number:")),
             lon = number("^Longitude.*:"), lat = number("^Latitude.*:"),
             name = field("^Station name:"), elev = number("^Height of station.*:"))
}
