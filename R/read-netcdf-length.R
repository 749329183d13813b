# The NetCDF library reads a truncated classic file without complaint, and gives zeros for what is
# lost. So the header is walked here, as the format's specification lays it out, to find where the
# data should end. NetCDF-4 files are checked by the library.

check_netcdf_length <- function(source) {
  start <- file_bytes(source$path, 4L)
  if (starts_with_bytes(start, c(0x89, 0x48, 0x44, 0x46))) return(invisible())
  if (!starts_with_bytes(start, c(0x43, 0x44, 0x46)) || !as.integer(start[4L]) %in% c(1L, 2L, 5L)) {
    abort_in(source, NULL, "this is not a NetCDF file.", "Unpack it if it is compressed.")
  }
  con <- file(source$path, "rb")
  on.exit(close(con))
  size <- file.size(source$path)
  end <- or_damaged(classic_netcdf_end(con, size), source)
  if (!isTRUE(end <= size)) abort_damaged(source)
}

classic_netcdf_end <- function(con, size) {
  take <- function(n) {
    stopifnot(n <= size)
    bytes <- readBin(con, "raw", n)
    stopifnot(length(bytes) == n)
    bytes
  }
  version <- as.integer(take(4L)[4L])
  word <- if (version == 5L) 8L else 4L
  count <- function(width = word) sum(as.numeric(take(width)) * 256^((width - 1):0))
  padded <- function(n) 4 * ceiling(n / 4)
  type_size <- function() c(1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)[[count(4L)]]
  each <- function(read) {
    n <- count()
    stopifnot(n <= size / 4)
    lapply(seq_len(n), function(i) read())
  }
  named_list <- function(read) {
    take(4L)
    each(function() {
      letters <- count()
      stopifnot(letters > 0, letters <= 256)
      take(padded(letters))
      read()
    })
  }
  skip_attributes <- function() named_list(function() take(padded(type_size() * count())))
  records <- count()
  lengths <- unlist(named_list(count))
  skip_attributes()
  variables <- do.call(rbind, named_list(function() {
    shape <- lengths[unlist(each(count)) + 1]
    skip_attributes()
    bytes <- type_size() * prod(shape[shape != 0])
    count()
    c(bytes = bytes, recorded = any(shape == 0), begin = count(if (version == 1L) 4L else 8L))
  }))
  recorded <- variables[, "recorded"] == 1
  bytes <- variables[, "bytes"]
  stride <- if (sum(recorded) == 1L) bytes[recorded] else sum(padded(bytes[recorded]))
  max(variables[, "begin"] + bytes + recorded * (records - 1) * stride)
}
