# Replicates on the user's future plan: they go out in chunks, and survive the loss of a worker.

plan_is_parallel <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# Calls `record(indices, outcomes)` once for every replicate in `todo`. The replicates of a lost
# chunk are tried again at the end, one by one, so only one that kills its own worker fails.
run_on_workers <- function(job, todo, record, inputs) {
  users_plan <- future::plan("list")
  # The plan may hold a dead node by then, so it is put back without being tried.
  on.exit(if (!identical(future::plan("list"), users_plan)) future::plan(users_plan, .init = FALSE))
  launch <- chunk_launcher(job, inputs)
  fail <- function(indices, why) record(indices, rep(list(list(error = why)), length(indices)))
  alive <- TRUE
  for (retry in c(FALSE, TRUE)) {
    lost <- integer()
    stalls <- 0L
    while (length(todo) && alive) {
      pass <- run_until_loss(todo, launch, record, largest = if (retry) 1L else Inf)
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
run_until_loss <- function(unsent, launch, record, largest) {
  workers <- worker_count()
  running <- list()
  lost <- integer()
  reason <- NULL
  size <- 1
  note_loss <- function(e) {
    reason <<- conditionMessage(e)
    NULL
  }
  repeat {
    while (is.null(reason) && length(unsent) && length(running) < workers) {
      indices <- utils::head(unsent, min(size, largest, ceiling(length(unsent) / workers)))
      chunk <- tryCatch(launch(indices), error = note_loss)
      if (is.null(chunk)) break
      running <- c(running, list(chunk))
      unsent <- unsent[-seq_along(indices)]
    }
    if (!length(running)) return(list(unsent = unsent, lost = lost, reason = reason))
    first <- await_chunk(running)
    chunk <- running[[first]]
    running <- running[-first]
    reply <- tryCatch(suppressWarnings(future::value(chunk$future)), FutureError = note_loss)
    if (is.null(reply)) {
      lost <- c(lost, chunk$indices)
    } else {
      record(chunk$indices, reply$outcomes)
      size <- next_chunk_size(length(chunk$indices), reply$seconds, clock() - chunk$started)
    }
  }
}

# Long enough to hide the cost of sending a chunk, and no longer, since progress and checkpoints
# move a chunk at a time.
next_chunk_size <- function(size, working, waited) {
  target <- max(2, 10 * (waited - working))
  max(1, floor(size * min(50, target / max(working, 1e-3))))
}

await_chunk <- function(running) {
  pause <- 0.002
  repeat {
    for (k in seq_along(running)) {
      if (tryCatch(future::resolved(running[[k]]$future), FutureError = function(e) TRUE)) return(k)
    }
    Sys.sleep(pause)
    pause <- min(2 * pause, 0.1)
  }
}

chunk_launcher <- function(job, inputs) {
  functions <- rapply(unname(c(job$fun, inputs)), list, classes = "function", how = "unlist")
  names(functions) <- paste0(".maxmix_function_", seq_along(functions))
  needs <- future::getGlobalsAndPackages(as.call(lapply(c("list", names(functions)), as.name)),
                                         envir = list2env(functions, parent = baseenv()))
  # A closure's own variables travel with it, and must not mask their namesakes in the workspace.
  wanted <- Filter(function(name) exists(name, globalenv()), as.character(names(needs$globals)))
  globals <- mget(wanted, globalenv(), inherits = TRUE)
  call <- quote(do.call(.maxmix_run, .maxmix_chunk))
  function(indices) {
    chunk <- list(fun = job$fun, indices = indices, streams = job$streams[, indices, drop = FALSE],
                  threads = max(1L, thread_count() %/% worker_count()),
                  simd = getOption("maxmix.simd"))
    shipped <- c(globals, list(.maxmix_run = run_chunk, .maxmix_chunk = chunk))
    started <- clock()
    sent <- future::future(call, substitute = FALSE, envir = baseenv(), seed = NULL,
                           globals = shipped, packages = union(needs$packages, "maxmix"))
    list(future = sent, indices = indices, started = started)
  }
}

# Runs on a worker, which may have fewer cores than the machine that sent it.
run_chunk <- function(fun, indices, streams, threads, simd) {
  before <- options(maxmix.threads = min(threads, thread_count()), maxmix.simd = simd)
  on.exit(options(before))
  started <- clock()
  outcomes <- lapply(seq_along(indices), function(k) run_replicate(indices[k], fun, streams[, k]))
  list(outcomes = outcomes, seconds = clock() - started)
}

# Restarts the workers that the plan started. A cluster that the user made cannot be restarted, so
# the study goes on with the nodes that still answer. FALSE if no worker is left.
replace_workers <- function() {
  plans <- future::plan("list")
  if (!inherits(plans[[1L]], "cluster")) return(TRUE)
  nodes <- formals(plans[[1L]])$workers
  if (!missing(nodes) && inherits(nodes, "cluster")) {
    answers <- function(k) {
      tryCatch(isTRUE(parallel::clusterEvalQ(nodes[k], TRUE)[[1L]]), error = function(e) FALSE)
    }
    nodes <- nodes[vapply(seq_along(nodes), answers, NA)]
    if (!length(nodes)) return(FALSE)
    plans[[1L]] <- future::tweak(future::cluster, workers = nodes)
  }
  future::plan(future::sequential)
  !inherits(try(future::plan(plans), silent = TRUE), "try-error")
}

# A scheduler may claim infinitely many.
worker_count <- function() as.integer(min(future::nbrOfWorkers(), 1000))

clock <- function() proc.time()[["elapsed"]]
