# Every reader on 1,000 stations by 50 years of days. The same simulated rain is written in each
# format, and each reading is checked against its total. A reading has a fresh process, whose memory
# is the peak above that of an idle one; the result itself is 146 MB. The baseline is maxmix at
# commit 1b9af1f, built from git and run straight after.
source("bench/harness.R")

count <- as.integer(Sys.getenv("STATIONS", "1000"))
days <- seq(as.Date("1971-01-01"), as.Date("2020-12-31"), by = "day")
ids <- sprintf("XX%09d", seq_len(count))
set.seed(1)
cells <- length(days) * count
tenths <- matrix(pmin(ceiling(rexp(cells, 1 / 80)), 5000) * (runif(cells) < 0.3), ncol = count)

# A station's rows, pasted from pieces that are each spelt only once.
rows <- function(j, start, dates, values) {
  paste(rbind(start, dates, values[tenths[, j] + 1]), collapse = "")
}
one_file <- function(name, header, start, dates, values) {
  con <- file(name, "w")
  on.exit(close(con))
  writeLines(header, con)
  for (j in seq_len(count)) writeLines(rows(j, start[j], dates, values), con, "")
}
file_each <- function(names, header, start, dates, values, open = file) {
  for (j in seq_len(count)) {
    con <- open(names[j], "w")
    writeLines(c(sprintf("%s\n", header), rows(j, start[j], dates, values)), con, "")
    close(con)
  }
}
millimetres <- as.character(0:5000 / 10)

# Each format writes its files into the working folder, and reads them back.
formats <- list(
  `read_sites, wide` = list(function() {
    columns <- lapply(seq_len(count), function(j) millimetres[tenths[, j] + 1])
    writeLines(c(paste(c("date", ids), collapse = ","),
                 do.call(paste, c(list(format(days)), columns, sep = ","))), "wide.csv")
  }, "read_sites"),
  `read_sites, long` = list(function() {
    one_file("long.csv", "id,date,rain", ids, format(days, ",%F,"), paste0(millimetres, "\n"))
  }, "read_sites"),
  `read_ghcnd, .dly` = list(function() {
    months <- unique(format(days, "%Y%m"))
    slot <- 31L * (match(format(days, "%Y%m"), months) - 1L) + as.POSIXlt(days)$mday
    fields <- sprintf("%5d  a", 0:5000)
    for (j in seq_len(count)) {
      grid <- replace(matrix("-9999   ", 31L, length(months)), slot, fields[tenths[, j] + 1])
      writeLines(paste0(ids[j], months, "PRCP", do.call(paste0, asplit(grid, 1L))),
                 paste0(ids[j], ".dly"))
    }
  }, "read_ghcnd"),
  `read_ghcnd, .csv.gz` = list(function() {
    file_each(paste0(ids, ".csv.gz"), NULL, ids, format(days, ",%Y%m%d,PRCP,"),
              paste0(0:5000, ",,,a,\n"), function(name, mode) gzfile(name, mode, compression = 1L))
  }, "read_ghcnd"),
  read_knmi = list(function() {
    file_each(paste0(ids, ".txt"), "STN,YYYYMMDD,   RD,   SX,", seq_len(count),
              format(days, ",%Y%m%d,"), sprintf("%5d,     ,\n", 0:5000))
  }, "read_knmi"),
  read_bom = list(function() {
    header <- paste0("Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall ",
                     "amount (millimetres),Period over which rainfall was measured (days),Quality")
    file_each(paste0(ids, ".csv"), header, sprintf("IDCJAC0009,%06d", seq_len(count)),
              format(days, ",%Y,%m,%d,"), paste0(millimetres, ",1,Y\n"))
  }, "read_bom"),
  read_swfwmd = list(function() {
    one_file("radar.txt", character(), 95000L + seq_len(count), format(days, ",%m/%d/%Y,"),
             sprintf("%.8f\n", 0:5000 / 254))
  }, "read_swfwmd"),
  read_netcdf = if (requireNamespace("ncdf4", quietly = TRUE)) list(function() {
    rain <- ncdf4::ncvar_def("rain", "mm", missval = -9999, list(
      ncdf4::ncdim_def("lon", "degrees_east", seq_len(count / 10) / 10),
      ncdf4::ncdim_def("lat", "degrees_north", 1:10),
      ncdf4::ncdim_def("time", "days since 1970-01-01", as.numeric(days))
    ))
    nc <- ncdf4::nc_create("rain.nc", rain)
    on.exit(ncdf4::nc_close(nc))
    ncdf4::ncvar_put(nc, rain, t(tenths) / 10)
  }, "read_netcdf")
)

baseline <- baseline_library()
idle <- peak_memory(function() NULL)$megabytes
formats <- Filter(length, formats)
results <- do.call(rbind, lapply(names(formats), function(job) {
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  home <- setwd(folder)
  tryCatch(formats[[job]][[1L]](), finally = setwd(home))
  measure <- function(lib) {
    run <- peak_memory(function(reader, files) sum(match.fun(reader)(files)$values),
                       formats[[job]][[2L]], dir(folder, full.names = TRUE), lib = lib)
    stopifnot(isTRUE(all.equal(run$value, sum(tenths) / 10, tolerance = 1e-6)))
    c(run$cpu_seconds, run$megabytes - idle)
  }
  ours <- measure(NULL)
  theirs <- if (is.null(baseline)) c(NA, NA) else measure(baseline)
  data.frame(job = job, stations = count, cpu_seconds = ours[1L], baseline_seconds = theirs[1L],
             times_faster = theirs[1L] / ours[1L], megabytes = ours[2L],
             baseline_megabytes = theirs[2L], memory_over_result = ours[2L] / (8e-6 * cells))
}))
write_results(results, "readers")
