# Replicates on the user's future plan: they go out in chunks, survive the loss of a worker, and are
# called back if the study is stopped.

plan_is_parallel <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# Calls `record(indices, outcomes)` once for every replicate in `todo`. The replicates of a lost
# chunk are tried again at the end, one by one, so only one that kills its own worker fails.
run_on_workers <- function(job, todo, record, inputs) {
  users_plan <- future::plan("list")
  # The plan may hold a dead node by then, so it is put back without being tried.
  on.exit(if (!identical(future::plan("list"), users_plan)) future::plan(users_plan, .init = FALSE))
  board <- tempfile("maxmix-workers-")
  dir.create(board)
  file.create(permit_file(board))
  on.exit(unlink(board, recursive = TRUE), add = TRUE)
  launch <- chunk_launcher(job, inputs, board)
  fail <- function(indices, why) record(indices, rep(list(list(error = why)), length(indices)))
  alive <- TRUE
  for (retry in c(FALSE, TRUE)) {
    lost <- integer()
    stalls <- 0L
    while (length(todo) && alive) {
      pass <- run_until_loss(todo, launch, record, board, largest = if (retry) 1L else Inf)
      stalls <- if (length(pass$unsent) == length(todo)) stalls + 1L else 0L
      todo <- pass$unsent
      lost <- c(lost, pass$lost)
      if (!is.null(pass$reason)) alive <- stalls < 2L && replace_workers()
      if (retry) fail(pass$lost, paste("Its worker was lost twice.", pass$reason))
    }
    if (length(todo)) fail(todo, paste("No worker could run it.", pass$reason))
    todo <- lost
  }
}

# Keeps the workers busy until the work is done or one of them is lost, and waits for the others.
run_until_loss <- function(unsent, launch, record, board, largest) {
  workers <- worker_count()
  running <- list()
  lost <- integer()
  reason <- NULL
  size <- 1
  talking <- FALSE
  on.exit(if (length(running) || talking) recall_chunks(running, record, board, talking))
  note_loss <- function(e) {
    reason <<- conditionMessage(e)
    NULL
  }
  repeat {
    while (is.null(reason) && length(unsent) && length(running) < workers) {
      indices <- utils::head(unsent, min(size, largest, ceiling(length(unsent) / workers)))
      talking <- TRUE
      chunk <- attempt(launch(indices), note_loss)
      running <- c(running, if (!is.null(chunk)) list(chunk))
      talking <- FALSE
      if (is.null(chunk)) break
      unsent <- unsent[-seq_along(indices)]
    }
    if (!length(running)) return(list(unsent = unsent, lost = lost, reason = reason))
    first <- await_chunk(running)
    chunk <- running[[first]]
    talking <- TRUE
    reply <- collect_chunk(chunk, record, board)
    running <- running[-first]
    talking <- FALSE
    if (length(reply$lost)) {
      lost <- c(lost, reply$lost)
      reason <- reply$reason %||% "It was interrupted."
    } else {
      size <- next_chunk_size(length(chunk$indices), reply$seconds, clock() - chunk$started)
    }
  }
}

# Records what a chunk finished. The reply names the replicates that were `lost`, with the `reason`
# if their worker failed.
collect_chunk <- function(chunk, record, board) {
  reply <- attempt(suppressWarnings(future::value(chunk$future)), function(e) {
    if (inherits(e, "FutureError")) list(reason = conditionMessage(e)) else stop(e)
  })
  unlink(notice_file(board, chunk$indices))
  done <- seq_along(chunk$indices) <= length(reply$outcomes)
  if (any(done)) record(chunk$indices[done], reply$outcomes)
  c(reply, list(lost = chunk$indices[!done]))
}

# The `board` is a folder through which chunks are stopped under any plan and any version of future,
# while their workers live on. Each posts its process there, to be sent an interrupt. Some workers
# ignore that, so each also goes on only while the permit is there.
permit_file <- function(board) file.path(board, "permit")

notice_file <- function(board, indices) file.path(board, paste0("chunk-", indices[1L]))

# On a worker, the permit of the chunk that it is running.
this_worker <- new.env(parent = emptyenv())

is_recalled <- function() !is.null(this_worker$permit) && !file.exists(this_worker$permit)

heed_recall <- function() if (is_recalled()) raise_interrupt()

signal_chunks <- function(board, signal) {
  for (file in dir(board, "^chunk-", full.names = TRUE)) {
    notice <- suppressWarnings(attempt(readLines(file)))
    if (identical(notice[2L], Sys.info()[["nodename"]])) {
      tools::pskill(as.integer(notice[1L]), signal)
    }
  }
}

# Frees the workers of a study that was stopped, and records what they had finished. If it was
# stopped while `talking` to a worker, their connection is out of step.
recall_chunks <- function(running, record, board, talking) {
  unlink(permit_file(board))
  broken <- talking
  collect_for <- function(seconds) {
    until <- clock() + seconds
    while (length(running) && !is.na(first <- await_chunk(running, until))) {
      reply <- attempt(collect_chunk(running[[first]], record, board))
      broken <<- broken || !is.null(reply$reason)
      running <<- running[-first]
    }
  }
  # Most need no signal: they miss the permit, or Ctrl-C at a terminal has reached them too.
  collect_for(0.2)
  signal_chunks(board, tools::SIGINT)
  collect_for(2)
  if (length(running) && "cancel" %in% getNamespaceExports("future")) {
    for (chunk in running) attempt(getExportedValue("future", "cancel")(chunk$future))
    collect_for(1)
  }
  if ((broken || length(running)) && is.null(users_cluster())) {
    signal_chunks(board, tools::SIGKILL)
    collect_for(1)
    replace_workers()
  }
}

# Long enough to hide the cost of sending a chunk, and no longer, since progress and checkpoints
# move a chunk at a time.
next_chunk_size <- function(size, working, waited) {
  target <- max(2, 10 * (waited - working))
  max(1, floor(size * min(50, target / max(working, 1e-3))))
}

# Which chunk has ended, or NA if none has `until` then.
await_chunk <- function(running, until = Inf) {
  pause <- 0.002
  repeat {
    for (k in seq_along(running)) {
      if (attempt(future::resolved(running[[k]]$future), function(e) TRUE)) return(k)
    }
    if (clock() > until) return(NA)
    Sys.sleep(pause)
    pause <- min(2 * pause, 0.1)
  }
}

chunk_launcher <- function(job, inputs, board) {
  functions <- rapply(unname(c(job$fun, inputs)), list, classes = "function", how = "unlist")
  names(functions) <- paste0(".maxmix_function_", seq_along(functions))
  needs <- future::getGlobalsAndPackages(as.call(lapply(c("list", names(functions)), as.name)),
                                         envir = list2env(functions, parent = baseenv()))
  # A closure's own variables travel with it, and must not mask their namesakes in the workspace.
  wanted <- Filter(function(name) exists(name, globalenv()), as.character(names(needs$globals)))
  globals <- mget(wanted, globalenv(), inherits = TRUE)
  call <- quote(do.call(.maxmix_run, .maxmix_chunk))
  function(indices) {
    settings <- options()[startsWith(names(options()), "maxmix.")]
    settings$maxmix.threads <- max(1L, thread_count() %/% worker_count())
    job$streams <- job$streams[, indices, drop = FALSE]
    chunk <- list(job = job, indices = indices, settings = settings, board = board)
    shipped <- c(globals, list(.maxmix_run = run_chunk, .maxmix_chunk = chunk))
    started <- clock()
    sent <- future::future(call, substitute = FALSE, envir = baseenv(), seed = NULL,
                           globals = shipped, packages = union(needs$packages, "maxmix"))
    list(future = sent, indices = indices, started = started)
  }
}

# Runs on a worker, which may have fewer cores than the machine that sent it.
run_chunk <- function(job, indices, settings, board) {
  settings$maxmix.threads <- min(settings$maxmix.threads, thread_count())
  before <- options(settings)
  outer <- this_worker$permit
  on.exit({
    options(before)
    this_worker$permit <- outer
  })
  started <- clock()
  outcomes <- list()
  notice <- notice_file(board, indices)
  until_interrupted <- function(code) tryCatch(allowInterrupts(code), interrupt = identity)
  suspendInterrupts({
    until_interrupted({
      # Another machine may not see the board.
      if (file.access(board, 7L) == 0L) {
        this_worker$permit <- permit_file(board)
        suppressWarnings(attempt(writeLines(c(Sys.getpid(), Sys.info()[["nodename"]]), notice)))
      }
      for (k in seq_along(indices)) {
        heed_recall()
        outcomes[[k]] <- run_replicate(indices[k], job$fun, job$streams[, k], job$own_limit)
      }
    })
    unlink(notice)
    # An interrupt may still be on its way, and later it would cut off the reply.
    if (length(outcomes) < length(indices) || is_recalled()) until_interrupted(Sys.sleep(0.1))
  })
  list(outcomes = outcomes, seconds = clock() - started)
}

# The plan's cluster, if it is one that the user made.
users_cluster <- function() {
  nodes <- formals(future::plan("list")[[1L]])$workers
  if (!missing(nodes) && inherits(nodes, "cluster")) nodes
}

# Restarts the workers that the plan started. A cluster that the user made cannot be restarted, so
# the study goes on with the nodes that still answer. FALSE if no worker is left.
replace_workers <- function() {
  plans <- future::plan("list")
  if (!inherits(plans[[1L]], "cluster")) return(TRUE)
  nodes <- users_cluster()
  if (!is.null(nodes)) {
    answers <- function(k) isTRUE(attempt(parallel::clusterEvalQ(nodes[k], TRUE)[[1L]]))
    nodes <- nodes[vapply(seq_along(nodes), answers, NA)]
    if (!length(nodes)) return(FALSE)
    plans[[1L]] <- future::tweak(future::cluster, workers = nodes)
  }
  future::plan(future::sequential)
  !is.null(attempt(future::plan(plans)))
}

# A scheduler may claim infinitely many.
worker_count <- function() as.integer(min(future::nbrOfWorkers(), 1000))

clock <- function() proc.time()[["elapsed"]]
