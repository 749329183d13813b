#' Read radar rainfall of the Southwest Florida Water Management District
#'
#' Reads the District's text files, or the zip files that they come in. They have no header. A daily
#' row is `pixel,month/day/year,inches`, and a monthly row is `pixel,month,year,inches`. A time of
#' day may follow the date. Amounts are turned into millimetres.
#'
#' The layouts follow public programs that read these files; that of the 15-minute files is
#' unconfirmed. Pixels are numbered along the rows of a 2 km grid that is 474 pixels wide and
#' regular in longitude and latitude. Its origin and spacing were fitted to the centres of 1,829
#' pixels around Tampa Bay, which they give to within a metre. Far from there, give the
#' District's own list of pixels as `stations`.
#'
#' @param stations The pixels' places, as for [read_sites()]. The default is their place on the
#'   grid.
#' @param pixels The numbers of the pixels to keep. The default is all.
#' @inheritParams read_ghcnd
#' @return A [sitedata] object, with each pixel's `row` and `col` as covariates, ready for the
#'   `cells` of [block_maxima()].
#' @examples
#' file <- tempfile(fileext = ".txt")
#' writeLines(c("95000,6/1/2010,0.5", "95001,6/1/2010,1.25", "95000,6/2/2010,0"), file)
#' read_swfwmd(file)
#' @export
read_swfwmd <- function(files, stations = NULL, pixels = NULL, from = NULL, to = NULL) {
  if (!is.null(pixels)) {
    number <- suppressWarnings(as.numeric(as.character(pixels)))
    if (!length(number) || anyNA(number)) abort("`pixels` must be the numbers of pixels.")
    pixels <- sprintf("%.15g", unique(number))
  }
  read <- function(source) {
    cells <- text_cells(read_text(source))
    first <- first_record(cells)
    monthly <- grepl("^[0-9]{1,2}(\\.0+)?$", record_text(cells, first)[2L])
    table <- cells_table(cells, first - 1L,
                         c("pixel", if (monthly) c("month", "year") else "date", "inches"))
    numbers <- function(rows) provider_ids(rows, 1L, "^[0-9]{1,6}$", "the number of a pixel")
    last <- length(table$names)
    if (!is.null(pixels)) {
      table <- rows_where(table, 1L, function(rows) numbers(rows) %in% pixels, seq_len(last))
    }
    if (!length(table$line)) return(NULL)
    site <- keyed(table, 1L, numbers)
    js <- if (monthly) 3:2 else 2L
    time <- keyed(table, js, function(rows) provider_dates(rows, js, "mdy"))
    value <- keyed(table, last, function(rows) provider_numbers(rows, last, least = 0) * 25.4)
    ids <- pixels %||% unique(site$to)
    list(new_part(table, site, time, value, list(from = from, to = to), ids, "mm",
                  stations = swfwmd_pixels(ids), quantity = monthly))
  }
  x <- provider_records(files, read, read_stations(stations))
  grid <- swfwmd_pixels(colnames(x))[c("row", "col")]
  x$covariates <- list2DF(c(x$covariates[setdiff(names(x$covariates), names(grid))], grid))
  x
}

swfwmd_pixels <- function(ids) {
  row <- as.numeric(ids) %/% 474
  col <- as.numeric(ids) %% 474
  data.frame(id = ids, lon = -88.4608053 + 0.019120483 * col, lat = 24.2485071 + 0.0179640684 * row,
             row = row, col = col)
}
