# The one mechanism behind every bootstrap and study: `fun(i)` for i in 1..n, each on its own random
# stream. `stage` labels the progress and the failures. `inputs` is a named list of whatever else
# the results depend on, by which a checkpoint recognises its study.
run_replicates <- function(n, fun, stage = "Replicates", checkpoint = NULL,
                           inputs = list(fun = fun)) {
  root <- draw_root_stream()
  local_random_state()
  job <- list(fun = fun, streams = random_streams(root, n), own_limit = sets_time_limit(inputs$fun))
  ledger <- open_ledger(n, checkpoint, c(list(seed = root), inputs))
  on.exit(ledger$save(), add = TRUE)
  todo <- which(vapply(ledger$outcomes(), is.null, NA))
  progress <- replicate_progress(stage, n, done = n - length(todo))
  on.exit(progress$close(), add = TRUE)
  record <- function(indices, outcomes) {
    ledger$record(indices, outcomes)
    progress$advance(length(indices))
  }
  if (plan_is_parallel()) {
    run_on_workers(job, todo, record, inputs)
  } else {
    for (i in todo) record(i, list(run_replicate(i, fun, job$streams[, i], job$own_limit)))
  }
  report_failures(new_study(ledger$outcomes()), stage)
}

# A time limit that a replicate sets is its own, and reaching it is that replicate's failure.
sets_time_limit <- function(fun) is.function(fun) && "setTimeLimit" %in% all.names(body(fun))

# One replicate's outcome: its `value` or its `error`, and its `warnings`.
run_replicate <- function(i, fun, stream, own_limit) {
  shown <- options(maxmix.progress = FALSE)
  on.exit(options(shown))
  assign(".Random.seed", stream, envir = globalenv())
  warnings <- NULL
  keep <- function(w) {
    warnings <<- c(warnings, conditionMessage(w))
    tryInvokeRestart("muffleWarning")
  }
  run <- function() {
    if (own_limit) on.exit(setTimeLimit(transient = TRUE))
    list(value = withCallingHandlers(fun(i), warning = keep))
  }
  fail <- function(e) list(error = conditionMessage(e))
  outcome <- if (own_limit) tryCatch(run(), error = fail) else attempt(run(), fail)
  outcome$warnings <- warnings
  outcome
}

# A state of L'Ecuyer's generator, whose streams cannot overlap as those from set.seed(i) can.
draw_root_stream <- function() {
  lecuyer_inversion_rejection <- 10407L
  c(lecuyer_inversion_rejection, sample.int(.Machine$integer.max, 6L))
}

# A column per replicate. Stream i does not depend on n, so a study can be extended.
random_streams <- function(root, n) {
  vapply(seq_len(n), function(i) root <<- parallel::nextRNGStream(root), root)
}

# Puts R's generator, kind and state, back as it is now when the calling function returns.
local_random_state <- function(frame = parent.frame()) {
  restore <- call("assign", ".Random.seed", get(".Random.seed", globalenv()), envir = globalenv())
  do.call(on.exit, list(restore, add = TRUE), envir = frame)
}

replicate_progress <- function(stage, total, done) {
  if (!isFALSE(getOption("maxmix.progress")) && progressr_is_listening()) {
    step <- progressr::progressor(total, message = stage, on_exit = FALSE)
    if (done) step(stage, amount = done)
    return(list(advance = function(count) step(stage, amount = count),
                close = function() step(type = "finish")))
  }
  reporter <- progress_reporter()
  advance <- function(count) {
    done <<- done + count
    reporter$update(stage, done, total)
  }
  list(advance = advance, close = reporter$close)
}

progressr_is_listening <- function() {
  if (!isNamespaceLoaded("progressr")) return(FALSE)
  is_handler <- function(frame) identical(sys.function(frame), progressr::with_progress)
  isTRUE(progressr::handlers(global = NA)) || any(vapply(seq_len(sys.nframe()), is_handler, NA))
}

report_failures <- function(study, stage) {
  reasons <- study$failures$message
  total <- length(study$values)
  if (length(reasons) == total) {
    abort("{stage}: all {total} failed.", "The first said: {reasons[1]}", kind = "replicates")
  }
  if (length(reasons)) {
    warn("{stage}: {length(reasons)} of {total} failed ({some_of(study$failures$replicate)}).",
         "The first said: {reasons[1]}", kind = "replicates")
  }
  study
}

# Runs `code` after `set.seed(seed, ...)`, and leaves the user's generator and its state as they
# were.
with_seed <- function(seed, code, ...) {
  if (is.null(seed)) return(code)
  kinds <- as.list(RNGkind())
  stream <- get0(".Random.seed", globalenv())
  on.exit({
    suppressWarnings(do.call(RNGkind, kinds))
    if (is.null(stream)) rm(".Random.seed", envir = globalenv()) else
      assign(".Random.seed", stream, globalenv())
  })
  set.seed(check_number(seed), ...)
  code
}

# The same, with one result whichever generator the user has chosen.
with_own_stream <- function(seed, code) {
  with_seed(seed, code, "Mersenne-Twister", "Inversion", "Rejection")
}
