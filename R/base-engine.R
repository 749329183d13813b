# The one way into Rust: `entry` is an `rs_` wrapper, and `...` are the fields of its request.
engine <- function(entry, ...) {
  reporter <- progress_reporter()
  on.exit(reporter$close())
  reply <- entry(list(..., threads = thread_count(), progress = reporter$update,
                      simd = getOption("maxmix.simd")))
  if (is.null(reply)) {
    abort("The computation ran out of memory.",
          "Use fewer sites, pairs or rows, or fewer threads (`options(maxmix.threads)`).",
          kind = "memory")
  }
  if (is.null(reply$error)) return(reply$value)
  # The engine caught an interrupt or a time limit to stop its threads, so it is raised again.
  if (reply$error == "stopped") {
    if (inherits(reply$condition, "error")) stop(reply$condition) else raise_interrupt()
  }
  abort("{reply$message}", if (reply$error == "internal") "This is a fault in maxmix.",
        kind = reply$error)
}

raise_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

# `code`, or else `otherwise(error)`. Use it wherever any error is to be survived: a time limit is
# an ordinary error to R, yet it asks for the whole call to stop, and so it is passed on.
attempt <- function(code, otherwise = function(error) NULL) {
  tryCatch(code, error = function(e) if (is_time_limit(e)) stop(e) else otherwise(e))
}

# R gives these errors no class. future quotes one that strikes while it talks to a worker.
is_time_limit <- function(error) {
  limits <- c("elapsed", "CPU", "session elapsed", "session CPU")
  texts <- gettext(sprintf("reached %s time limit", limits), domain = "R")
  said <- conditionMessage(error)
  if (!inherits(error, "FutureError")) return(any(said %in% texts))
  any(vapply(texts, function(text) any(grepl(text, said, fixed = TRUE)), NA))
}

# The engine's first call sets up tables that cannot survive a want of memory, so it is made early.
.onLoad <- function(libname, pkgname) rs_cores() # nolint: object_name_linter.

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
    heed_recall()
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
