# What the benchmarks share. Each starts with `source("bench/harness.R")`, from the repository's
# root, and runs on one thread unless it says otherwise.

library(maxmix)
options(maxmix.threads = 1L, maxmix.progress = FALSE, width = 120L)

# Ends the script, successfully, with the reason.
skip_benchmark <- function(reason) {
  message("Skipped: ", reason)
  quit(save = "no")
}

have_spatialextremes <- function() {
  found <- requireNamespace("SpatialExtremes", quietly = TRUE)
  if (!found) message("SpatialExtremes is not installed, so there is no comparison with it.")
  found
}

# A real data set, as list(values, date, stations, coord), read as the tests read it.
bench_data <- function(name) {
  if (!dir.exists(file.path(Sys.getenv("MAXMIX_DATA"), name))) {
    skip_benchmark(sprintf("MAXMIX_DATA does not name a folder that holds '%s'.", name))
  }
  reader <- new.env()
  sys.source("tests/testthat/helper-data.R", reader)
  reader$real_data(name)
}

# Seconds per call of each function in `...`: a row per repeat and a column per function, with
# their results in the attribute "values". They take turns, so that a change in the machine's load
# falls on all alike. A call shorter than `least` seconds is looped, to outlast the clock's tick.
# Use `clock = "elapsed"` to compare numbers of threads.
side_by_side <- function(..., repeats = 5L, clock = c("cpu", "elapsed"), least = 0.2) {
  jobs <- list(...)
  fields <- if (match.arg(clock) == "cpu") c("user.self", "sys.self") else "elapsed"
  now <- function() sum(proc.time()[fields])
  seconds <- matrix(NA_real_, repeats, length(jobs), dimnames = list(NULL, names(jobs)))
  values <- list()
  for (turn in seq_len(repeats)) {
    for (name in names(jobs)) {
      gc()
      calls <- 0L
      started <- now()
      while (calls == 0L || now() - started < least) {
        values[name] <- list(jobs[[name]]())
        calls <- calls + 1L
      }
      seconds[turn, name] <- (now() - started) / calls
    }
  }
  structure(seconds, values = values)
}

# One row: the median times, and the median and range of the ratio within a repeat. The ratio is NA
# if `baseline` was not timed.
speed_ratio <- function(seconds, ours = "maxmix", baseline = "SpatialExtremes") {
  theirs <- if (baseline %in% colnames(seconds)) seconds[, baseline] else NA_real_
  ratio <- theirs / seconds[, ours]
  data.frame(seconds = stats::median(seconds[, ours]), baseline_seconds = stats::median(theirs),
             ratio = stats::median(ratio), ratio_min = min(ratio), ratio_max = max(ratio),
             repeats = nrow(seconds))
}

# `job` held to AVX2, as list(avx2 = ), if the processor has that and something wider.
on_narrower <- function(job) {
  if (!"avx2" %in% maxmix:::rs_instruction_sets()[-1L]) return(list())
  list(avx2 = function() {
    old <- options(maxmix.simd = "avx2")
    on.exit(options(old))
    job()
  })
}

# The instructions that the jobs with these names ran on.
instructions <- function(names) ifelse(names == "avx2", "avx2", maxmix:::rs_instruction_sets()[1L])

hardware <- function() {
  info <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  field <- function(name) sub(".*: ", "", grep(paste0("^", name), info, value = TRUE)[1L])
  model <- if (is.na(field("model name"))) Sys.info()[["machine"]] else field("model name")
  vectors <- intersect(c("avx512f", "avx2"), strsplit(field("flags"), " ")[[1L]])
  paste(c(model, utils::head(vectors, 1L), paste(maxmix:::rs_cores(), "cores"),
          Sys.info()[["sysname"]], paste("R", getRversion())), collapse = "; ")
}

# A library that holds maxmix as it was at `commit`, built from git's history on first use. NULL,
# with a message, where there is no such history.
baseline_library <- function(commit = "1b9af1f") {
  folder <- file.path(getwd(), "build", "baseline", commit)
  built <- file.path(folder, "lib")
  if (file.exists(file.path(built, "maxmix", "Meta", "package.rds"))) return(built)
  dir.create(built, showWarnings = FALSE, recursive = TRUE)
  archive <- file.path(folder, "source.tar")
  if (system2("git", c("archive", "--prefix=maxmix/", "-o", shQuote(archive), commit)) != 0L) {
    message("git does not have ", commit, ", so there is no comparison with it.")
    return(NULL)
  }
  utils::untar(archive, exdir = folder)
  log <- file.path(folder, "install.log")
  status <- system2(file.path(R.home("bin"), "R"),
                    c("CMD INSTALL --no-docs -l", shQuote(c(built, file.path(folder, "maxmix")))),
                    stdout = log, stderr = log, env = "MAKEFLAGS=")
  if (status != 0L) stop("The baseline did not build; see ", log, ".", call. = FALSE)
  built
}

# Runs `fun(...)` in a fresh R process with maxmix attached, and returns its `value`, `seconds`
# (elapsed), `cpu_seconds` and `megabytes`: the peak resident memory of the whole process, or NA off
# Linux. `fun` sees its arguments and no other variable of the script. `lib` may be
# `baseline_library()`.
peak_memory <- function(fun, ..., threads = 1L, lib = NULL) {
  environment(fun) <- globalenv()
  child <- function(file) {
    task <- readRDS(file)
    library(maxmix, lib.loc = c(task$lib, .libPaths()))
    options(maxmix.threads = task$threads, maxmix.progress = FALSE)
    time <- system.time(value <- do.call(task$fun, task$arguments))
    status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
    kibibytes <- as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)[1L]))
    saveRDS(list(value = value, seconds = time[["elapsed"]], cpu_seconds = sum(time[1:2]),
                 megabytes = kibibytes * 1024 / 1e6), file)
  }
  files <- tempfile(fileext = c(".rds", ".R"))
  on.exit(unlink(files))
  saveRDS(list(fun = fun, arguments = list(...), threads = threads, lib = lib), files[1L],
          compress = FALSE)
  writeLines(c("(", deparse(child), ")(commandArgs(TRUE))"), files[2L])
  if (system2(file.path(R.home("bin"), "Rscript"), shQuote(rev(files))) != 0L) {
    stop("The measured process failed.", call. = FALSE)
  }
  readRDS(files[1L])
}

# Prints `table`, and writes it to bench/results/NAME.csv with the hardware. Timings are rounded to
# four digits; log-likelihoods and other large values keep two decimals.
write_results <- function(table, name) {
  rounded <- function(x) ifelse(abs(x) >= 100, round(x, 2L), signif(x, 4L))
  table[] <- lapply(table, function(column) if (is.double(column)) rounded(column) else column)
  cat("\n", name, ": ", hardware(), "\n", sep = "")
  print(table, row.names = FALSE, digits = 10L)
  dir.create("bench/results", showWarnings = FALSE)
  utils::write.csv(cbind(table, hardware = hardware()),
                   file.path("bench/results", paste0(name, ".csv")), row.names = FALSE)
}
