# A file of `content`, lines or bytes, that lasts as long as the calling test.
local_file_of <- function(content, name = "table.csv", end = "\n", encoding = "UTF-8",
                          envir = parent.frame()) {
  if (is.character(content)) {
    text <- enc2utf8(paste0(content, end, collapse = ""))
    content <- iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1L]]
  }
  path <- file.path(withr::local_tempdir(.local_envir = envir), name)
  writeBin(content, path)
  path
}

read_rows <- function(..., stations = NULL, with = list()) {
  listed <- if (!is.null(stations)) local_file_of(stations)
  do.call(read_sites, c(list(local_file_of(c(...)), listed), with))
}

bytes_of <- function(path) readBin(path, "raw", file.size(path))

gzipped <- function(lines) {
  path <- withr::local_tempfile()
  con <- gzfile(path, "wb")
  writeLines(lines, con)
  close(con)
  bytes_of(path)
}

# `bytes` cut short, or with a stretch overwritten, dropped or repeated.
damaged <- function(bytes) {
  at <- sample(length(bytes), 1L)
  stretch <- at:min(at + sample(0:12, 1L), length(bytes))
  noise <- if (stats::runif(1L) < 0.5) as.raw(0:255) else charToRaw("\",;\t\n\r 09-.:/e#")
  switch(sample(4L, 1L), bytes[seq_len(at)], bytes[-stretch], append(bytes, bytes[stretch], at),
         replace(bytes, stretch, sample(noise, length(stretch), TRUE)))
}

# Every damaged copy must give records or one of the package's own errors.
expect_survives_damage <- function(bytes, read, copies = 40L, name = "damaged") {
  path <- local_file_of(bytes, name)
  faults <- unlist(lapply(seq_len(copies), function(copy) {
    writeBin(damaged(bytes), path)
    tryCatch({
      x <- suppressMessages(suppressWarnings(read(path), "maxmix_warning"))
      if (nrow(x$values) != length(x$time) || anyNA(x$time)) "malformed records"
    }, maxmix_error = function(e) NULL, error = conditionMessage, warning = conditionMessage)
  }))
  testthat::expect_null(faults)
}

# A NetCDF file of stations, whose times are an axis or an `auxiliary` variable in single precision.
local_series <- function(values, stamps, units, calendar = "standard", bounds = NULL,
                         auxiliary = FALSE, envir = parent.frame()) {
  path <- withr::local_tempfile(fileext = ".nc", .local_envir = envir)
  count <- function(name, n) ncdf4::ncdim_def(name, "", seq_len(n), create_dimvar = FALSE)
  site <- count("site", ncol(values))
  step <- if (auxiliary) count("step", length(stamps)) else ncdf4::ncdim_def("when", units, stamps)
  content <- list(v = values, lon = seq_len(ncol(values)), lat = rep(50, ncol(values)),
                  when = if (auxiliary) stamps, edges = bounds)
  variables <- list(
    v = ncdf4::ncvar_def("v", "mm", list(step, site)),
    lon = ncdf4::ncvar_def("lon", "degrees_east", site),
    lat = ncdf4::ncvar_def("lat", "degrees_north", site),
    when = ncdf4::ncvar_def("when", units, step),
    edges = ncdf4::ncvar_def("edges", "", list(count("ends", 2L), step))
  )[lengths(content) > 0L]
  nc <- ncdf4::nc_create(path, variables)
  on.exit(ncdf4::nc_close(nc))
  for (name in names(variables)) ncdf4::ncvar_put(nc, name, content[[name]])
  ncdf4::ncatt_put(nc, "when", "calendar", calendar)
  if (auxiliary) ncdf4::ncatt_put(nc, "v", "coordinates", "when lon lat")
  if (!is.null(bounds)) ncdf4::ncatt_put(nc, "when", "bounds", "edges")
  path
}
