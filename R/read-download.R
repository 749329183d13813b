#' Download GHCN-Daily stations
#'
#' Fetches stations' whole records, and the list of stations, from NOAA. A file enters the cache
#' only once it has been checked to be whole, and is not fetched again, so a call that failed or was
#' interrupted carries on where it stopped. A station that the archive lacks is left out, with a
#' warning.
#'
#' @param ids The stations' ids.
#' @param bbox Instead of `ids`: `c(west, south, east, north)`, in degrees. A box whose west is
#'   greater than its east crosses the date line.
#' @param element,years With `bbox`, only stations that record this element, from the first of
#'   `years` or before until the last or after.
#' @param cache The folder for the files. It may be deleted at any time.
#' @param refresh Whether to fetch files that are already in the cache.
#' @param max.stations A box that holds more stations than this is refused.
#' @param timeout The longest time for one attempt at one file, in seconds.
#' @param retries How often to try a file again, after a broken transfer or a fault of the server.
#' @param pause The wait before the first retry, in seconds. It doubles each time, up to a minute. A
#'   longer wait that the server asks for is kept, but one beyond `timeout` ends the call.
#' @param url The address of the archive, or of a mirror.
#' @return The paths of the stations' files, named by id, for [read_ghcnd()]. The attribute
#'   `stations` is the path of the station list, and `missing` holds the ids that were left out.
#' @examples
#' \dontrun{
#' files <- ghcnd_download(bbox = c(149, -32, 150, -31), years = 1972:2014)
#' daily <- read_ghcnd(files, from = 1972, to = 2014)
#' block_maxima(daily, by = "month", months = 4:9)
#' }
#' @importFrom tools R_user_dir
#' @export
ghcnd_download <- function(ids = NULL, bbox = NULL, element = "PRCP", years = NULL,
                           cache = tools::R_user_dir("maxmix", "cache"), refresh = FALSE,
                           max.stations = 1000, timeout = 300, retries = 3, pause = 1,
                           url = "https://www.ncei.noaa.gov/pub/data/ghcn/daily") {
  if (is.null(ids) == is.null(bbox)) abort("Give either `ids` or `bbox`.")
  if (is.null(bbox)) ids <- check_ghcnd_ids(ids) else bbox <- check_bbox(bbox)
  element <- check_element(element)
  max.stations <- check_count(max.stations)
  if (!is.null(years) && (!is.numeric(years) || !length(years) || anyNA(years))) {
    abort("`years` must be years, such as 1972:2014, not {describe(years)}.")
  }
  archive <- open_archive(url, cache, refresh, timeout, retries, pause)
  stations <- fetch_file(archive, "ghcnd-stations.txt", ghcnd_stations)
  if (is.null(ids)) {
    inventory <- fetch_file(archive, "ghcnd-inventory.txt", ghcnd_inventory)$content
    covers <- if (is.null(years)) TRUE else
      inventory$first <= min(years) & inventory$last >= max(years)
    ids <- unique(inventory$id[inventory$element == element & covers &
                                 in_bbox(inventory$lon, inventory$lat, bbox, lonlat = TRUE)])
    if (!length(ids)) {
      abort("No station in `bbox` records {element} for those years.",
            "Give it as c(west, south, east, north), or widen it.")
    }
    if (length(ids) > max.stations) {
      abort("`bbox` holds {length(ids)} stations.",
            "Narrow it, give `years`, or raise `max.stations`.", kind = "limit")
    }
  }
  listed <- intersect(ids, stations$content$id)
  if (!length(listed)) {
    abort("GHCN-Daily lists no station {some_of(quoted(ids))}.",
          "Check the id, or renew the list with `refresh = TRUE`.")
  }
  reporter <- progress_reporter()
  on.exit(reporter$close())
  files <- lapply(stats::setNames(seq_along(listed), listed), function(k) {
    reporter$update("Downloading", k - 1, length(listed))
    tryCatch(fetch_file(archive, sprintf("by_station/%s.csv.gz", listed[k]), function(text) {
      text$each(function(bytes, before) NULL)
      first <- grep(",[0-9]{8},", text_lines(text, 2L), value = TRUE)[1L]
      if (!isTRUE(startsWith(first, paste0(listed[k], ",")))) abort_damaged(text$source)
    })$path, maxmix_error_download = function(e) if (isTRUE(e$absent)) e else stop(e))
  })
  found <- unlist(Filter(is.character, files))
  if (!length(found)) stop(files[[1L]])
  missing <- setdiff(ids, names(found))
  if (length(missing)) {
    warn("The archive has no file for {some_of(quoted(missing))}.",
         "The attribute `missing` lists every station that was left out.", kind = "download")
  }
  structure(found, stations = stations$path, missing = if (length(missing)) missing)
}

open_archive <- function(url, cache, refresh, timeout, retries, pause) {
  if (!is.character(url) || !isTRUE(grepl("^https?://", url))) {
    abort("`url` must be one http or https address, not {describe(url)}.")
  }
  if (!is.character(cache) || length(cache) != 1L || is.na(cache)) {
    abort("`cache` must be the path of a folder, not {describe(cache)}.")
  }
  archive <- list(url = sub("/+$", "", url), cache = path.expand(cache),
                  refresh = check_flag(refresh), timeout = check_number(timeout, 0.001, 1e6),
                  retries = check_count(retries, 0L), pause = check_number(pause, 0, 60))
  need_package("curl", "to download files")
  dir.create(cache, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(cache) || file.access(cache, 2L) != 0L) {
    abort("Cannot write to {quoted(cache)}.", "Give another folder as `cache`.")
  }
  archive
}

# The `path` of a file in the cache, and the `content` that `read` makes of its text. `read` raises
# an error if the file is not what it should be.
fetch_file <- function(archive, name, read) {
  path <- file.path(archive$cache, basename(name))
  checked <- function(file) {
    tryCatch(list(path = path, content = read(suppressMessages(read_text(check_file(file))))),
             maxmix_error_input = function(e) NULL, maxmix_error_empty = function(e) NULL)
  }
  found <- if (!archive$refresh && file.exists(path)) checked(path)
  if (!is.null(found)) return(found)
  partial <- tempfile("partial-", archive$cache)
  on.exit(unlink(partial))
  address <- paste0(archive$url, "/", name)
  for (attempt in seq_len(archive$retries + 1L)) {
    if (attempt > 1L) Sys.sleep(max(min(archive$pause * 2^(attempt - 2L), 60), failure$wait))
    failure <- transfer(address, partial, archive$timeout)
    found <- if (is.null(failure)) checked(partial)
    if (!is.null(found)) {
      if (!file.rename(partial, path)) abort("Cannot write {quoted(path)}.", kind = "download")
      return(found)
    }
    if (isTRUE(failure$final)) break
  }
  error <- new_condition("error", "download", c(
    "Could not download {quoted(address)} in {attempt} attempt{?s}:",
    "{failure$cause %||% 'the file arrived truncated or damaged'}.",
    if (isTRUE(failure$absent)) "Check `url` and the ids." else
      "Files fetched so far are kept, so call again to carry on."
  ), environment())
  error$absent <- failure$absent
  stop(error)
}

# NULL if the transfer succeeded; otherwise its `cause`, whether that is `final` or the file is
# `absent`, and the seconds to `wait`.
transfer <- function(address, path, timeout) {
  handle <- curl::new_handle(timeout_ms = ceiling(1000 * timeout), connecttimeout = 30L,
                             maxfilesize_large = min(reader_limit("bytes"), 2^53))
  reply <- attempt(curl::curl_fetch_disk(address, path, handle), identity)
  if (inherits(reply, "error")) {
    # curl consumes an interrupt in order to stop the transfer, and reports an error.
    if (grepl("aborted by an application callback", conditionMessage(reply))) raise_interrupt()
    return(list(cause = gsub("\\s+", " ", conditionMessage(reply))))
  }
  status <- reply$status_code
  if (status != 200L) {
    wait <- retry_after(curl::parse_headers_list(reply$headers))
    return(list(cause = paste0("the server answered with status ", status,
                               if (wait > 0) sprintf(", and asks for a wait of %.0f s", wait)),
                final = (status < 500L && !status %in% c(408L, 429L)) || wait > timeout,
                absent = status %in% c(404L, 410L), wait = wait))
  }
  # A reply that ends only when the connection does looks whole however early it was cut. Gzip
  # files carry their own length.
  headers <- tolower(curl::parse_headers(reply$headers))
  delimited <- any(grepl("^(content-length:|transfer-encoding:.*chunked|http/[23])", headers))
  if (!delimited && !endsWith(address, ".gz")) list(cause = "the server did not give its length")
}

# The header gives seconds, or a date on the server's clock.
retry_after <- function(headers) {
  asked <- trimws(headers[["retry-after"]] %||% "0")
  if (grepl("^[0-9]+$", asked)) return(as.numeric(asked))
  now <- c(stats::na.omit(curl::parse_date(headers[["date"]] %||% "")), Sys.time())[1L]
  max(as.numeric(curl::parse_date(asked)) - as.numeric(now), 0, na.rm = TRUE)
}

ghcnd_inventory <- function(text) {
  fields <- fixed_fields(text, "^(\\S{11}) +(-?[0-9.]+) +(-?[0-9.]+) (\\S{4}) (\\d{4}) (\\d{4}) *$",
                         "GHCN-Daily's inventory")$fields
  number <- function(k) as.numeric(fields[, k])
  listed <- grepl(ghcnd_id, fields[, 1L])
  data.frame(id = fields[, 1L], lat = number(2L), lon = number(3L), element = fields[, 4L],
             first = number(5L), last = number(6L))[listed, ]
}
