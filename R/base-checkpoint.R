# The outcomes of a study so far, and their copy on disk if `path` is given.
open_ledger <- function(n, path, inputs) {
  outcomes <- vector("list", n)
  due <- Inf
  save <- function() NULL
  if (!is.null(path)) {
    check_checkpoint_path(path)
    # A replicate may change the working directory.
    path <- file.path(normalizePath(dirname(path)), basename(path))
    identity <- fingerprints(inputs)
    if (file.exists(path)) {
      kept <- read_checkpoint(path, identity)
      outcomes[seq_along(kept)] <- kept
    }
    save <- function() {
      started <- clock()
      write_checkpoint(path, identity, outcomes)
      # Saving takes at most a twentieth of the time.
      due <<- clock() + 20 * (clock() - started)
    }
    save()
  }
  record <- function(indices, new) {
    outcomes[indices] <<- new
    if (due < Inf && clock() >= due) save()
  }
  list(outcomes = function() outcomes[seq_len(n)], record = record, save = save)
}

check_checkpoint_path <- function(path) {
  if (!is.character(path) || length(path) != 1L || is.na(path) || !nzchar(path)) {
    abort("`checkpoint` must be the name of a file, not {describe(path)}.")
  }
  if (dir.exists(path) || !dir.exists(dirname(path))) {
    abort("`checkpoint` must name a file in a folder that exists, and {path} does not.",
          kind = "checkpoint")
  }
}

# A rename is atomic, so a crash leaves the old checkpoint or the new one, never half of either.
write_checkpoint <- function(path, identity, outcomes) {
  draft <- tempfile(basename(path), dirname(path), ".part")
  on.exit(unlink(draft))
  content <- structure(list(format_version = format_version, identity = identity,
                            outcomes = outcomes), class = "maxmix_checkpoint")
  problem <- tryCatch(attempt({
    saveRDS(content, draft)
    file.rename(draft, path)
    NULL
  }, conditionMessage), warning = conditionMessage)
  if (!is.null(problem)) {
    abort("`checkpoint` cannot be written to {path}: {problem}.", kind = "checkpoint")
  }
}

# Failures are forgotten, so that they are tried again.
read_checkpoint <- function(path, identity) {
  refuse <- function(why) {
    abort("`checkpoint` ({path}) {why}.", "Name another file, or delete this one to start again.",
          kind = "checkpoint")
  }
  content <- tryCatch(attempt(readRDS(path)), warning = function(w) NULL)
  if (!inherits(content, "maxmix_checkpoint")) refuse("is damaged, or is not a checkpoint")
  check_format(content, paste0("`checkpoint` (", path, ")"))
  parts <- union(names(identity), names(content$identity))
  same <- identity[parts] == content$identity[parts]
  changed <- parts[is.na(same) | !same]
  if (identical(changed, "seed")) {
    refuse("was started from another seed; to resume it, call set.seed() as you did then")
  }
  if (length(changed)) {
    refuse(paste("belongs to another study, which differs in", some_of(sprintf("`%s`", changed))))
  }
  lapply(content$outcomes, function(outcome) if (is.null(outcome$error)) outcome)
}

# A hash of each input, and of each variable that the functions among them read from outside.
fingerprints <- function(inputs) {
  need_package("codetools", "to keep checkpoints")
  seen <- list()
  outside <- list()
  # Addresses, byte code and source references differ between runs of one script, so they go.
  plain <- function(x) {
    if (is.function(x) && !any(vapply(seen, identical, NA, x))) {
      seen <<- c(seen, x)
      found <- lapply(outside_variables(x), plain)
      outside <<- c(outside, found)
    }
    if (is.function(x) || is.language(x)) return(deparse(x, control = "digits17"))
    if (is.list(x)) return(list(lapply(unclass(x), plain), lapply(attributes(x), plain)))
    if (is.atomic(x)) x else class(x)
  }
  parts <- lapply(inputs, plain)
  hashes <- vapply(c(parts, outside), cli::hash_obj_md5, "")
  stats::setNames(hashes, make.unique(names(hashes)))
}

# What `fun` reads from enclosing functions or the workspace. What it assigns to is not an input.
outside_variables <- function(fun, names = codetools::findGlobals(fun)) {
  if (is.primitive(fun)) return(list())
  wanted <- sort(setdiff(names, superassigned(body(fun))), method = "radix")
  wanted <- grep("^\\.\\.", wanted, value = TRUE, invert = TRUE)
  found <- list()
  frame <- environment(fun)
  while (!isNamespace(frame) && !identical(frame, emptyenv())) {
    here <- intersect(setdiff(wanted, names(found)), names(frame))
    found <- c(found, mget(here, frame))
    frame <- if (identical(frame, globalenv())) emptyenv() else parent.env(frame)
  }
  found
}

superassigned <- function(code) {
  if (!is.call(code)) return(NULL)
  target <- if (identical(code[[1L]], quote(`<<-`))) all.vars(code[[2L]])[1L]
  c(target, unlist(lapply(as.list(code), superassigned)))
}
