# The one way into Rust: `entry` is an `rs_` wrapper, and `...` are the fields of its request.
engine <- function(entry, ...) {
  reporter <- progress_reporter()
  on.exit(reporter$close())
  reply <- entry(list(..., threads = thread_count(), progress = reporter$update,
                      simd = getOption("maxmix.simd")))
  if (is.null(reply$error)) return(reply$value)
  # The engine consumed the interrupt in order to stop its threads, so it is raised again.
  if (reply$error == "interrupt") raise_interrupt()
  abort("{reply$message}", if (reply$error == "internal") "This is a fault in maxmix.",
        kind = reply$error)
}

raise_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

thread_count <- function() {
  threads <- getOption("maxmix.threads")
  if (!is.null(threads)) {
    return(min(check_count(threads, arg = "options(maxmix.threads)"), 1024L))
  }
  under_check <- nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_")) ||
    nzchar(Sys.getenv("_R_CHECK_LIMIT_CORES_"))
  if (under_check) min(2L, rs_cores()) else rs_cores()
}

# A status line that appears once a call has run for two seconds.
progress_reporter <- function() {
  started <- proc.time()[["elapsed"]]
  due <- 2
  width <- 0L
  update <- function(stage, done, total) {
    elapsed <- proc.time()[["elapsed"]] - started
    if (elapsed < due || isFALSE(getOption("maxmix.progress"))) return(invisible())
    steps <- if (total > 0) sprintf(": %.0f%%", 100 * done / total) else sprintf(": step %d", done)
    line <- sprintf("%s%s (%.0f s)", if (nzchar(stage)) stage else "Working", steps, elapsed)
    # A console redraws one line; a log gets a new one now and then.
    if (cli::is_dynamic_tty(stderr())) {
      width <<- max(width, nchar(line))
      cat("\r", formatC(line, width = -width), sep = "", file = stderr())
    } else {
      cat(line, "\n", sep = "", file = stderr())
      due <<- elapsed + 10
    }
  }
  close <- function() if (width) cat("\r", strrep(" ", width), "\r", sep = "", file = stderr())
  list(update = update, close = close)
}
