# How the readers' time and memory grow with the data, up to 1,000 stations by 50 years of days. The
# same simulated rain is written as a wide table, a long table and GHCN-Daily files, and each
# reading is checked against its total. Each has a fresh process, whose memory is the peak above
# that of an idle one. The ratios compare a reading with that of a tenth of the stations.
source("bench/harness.R")

days <- seq(as.Date("1971-01-01"), as.Date("2020-12-31"), by = "day")
counts <- c(10L, 100L, 1000L)

# The same simulated rain as a wide table, a long table and a .dly file per station.
write_records <- function(count, folder) {
  set.seed(count)
  ids <- sprintf("XX%09d", seq_len(count))
  cells <- length(days) * count
  tenths <- matrix(pmin(ceiling(rexp(cells, 1 / 80)), 5000) * (runif(cells) < 0.3), ncol = count)
  millimetres <- as.character(0:5000 / 10)
  dates <- format(days)
  rows <- lapply(seq_len(count), function(j) millimetres[tenths[, j] + 1])
  writeLines(c(paste(c("date", ids), collapse = ","),
               do.call(paste, c(list(dates), rows, sep = ","))),
             file.path(folder, "wide.csv"))

  long <- file(file.path(folder, "long.csv"), "w")
  on.exit(close(long))
  writeLines("id,date,rain", long)
  months <- unique(format(days, "%Y%m"))
  slot <- 31L * (match(format(days, "%Y%m"), months) - 1L) + as.POSIXlt(days)$mday
  starts <- paste0(",", dates, ",")
  endings <- paste0(millimetres, "\n")
  fields <- sprintf("%5d  a", 0:5000)
  for (j in seq_len(count)) {
    writeLines(paste(rbind(ids[j], starts, endings[tenths[, j] + 1]), collapse = ""), long, "")
    grid <- replace(matrix("-9999   ", 31L, length(months)), slot, fields[tenths[, j] + 1])
    writeLines(paste0(ids[j], months, "PRCP", do.call(paste0, asplit(grid, 1L))),
               file.path(folder, paste0(ids[j], ".dly")))
  }
  sum(tenths) / 10
}

# Each job returns the total rain that it read, which is checked.
jobs <- list(
  `read_sites, wide` = function(folder) sum(read_sites(file.path(folder, "wide.csv"))$values),
  `read_sites, long` = function(folder) sum(read_sites(file.path(folder, "long.csv"))$values),
  `read_ghcnd, .dly` = function(folder) sum(read_ghcnd(dir(folder, "dly$", TRUE, TRUE))$values),
  `read_sites, wide, and block_maxima` = function(folder) {
    daily <- read_sites(file.path(folder, "wide.csv"))
    block_maxima(daily, "month")
    sum(daily$values)
  },
  `read.csv, wide` = function(folder) sum(as.matrix(read.csv(file.path(folder, "wide.csv"))[-1L]))
)

idle <- peak_memory(function() NULL)$megabytes
results <- do.call(rbind, lapply(counts, function(count) {
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  total <- write_records(count, folder)
  do.call(rbind, lapply(names(jobs), function(job) {
    run <- peak_memory(jobs[[job]], folder)
    stopifnot(isTRUE(all.equal(run$value, total)))
    data.frame(job = job, stations = count, cpu_seconds = run$cpu_seconds,
               megabytes = run$megabytes - idle)
  }))
}))

results <- results[order(match(results$job, names(jobs))), ]
growth <- function(x) ave(x, results$job, FUN = function(v) v / c(NA, v[-length(v)]))
results$time_over_a_tenth <- growth(results$cpu_seconds)
results$memory_over_a_tenth <- growth(results$megabytes)
write_results(results, "readers")
