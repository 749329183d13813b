#' Run a simulation study, or a list of models, on any number of machines
#'
#' Calls `fun` once for each replicate, each with a random stream of its own. The results depend on
#' [set.seed()] alone: not on where the replicates ran, nor on whether the study was stopped and
#' resumed. The package's bootstraps run in the same way.
#'
#' @section Workers:
#' Replicates run in this session, unless a parallel `future::plan()` is set: `multisession`,
#' `cluster`, or a scheduler through future.batchtools. maxmix must be installed on the workers. The
#' threads that `options(maxmix.threads)` allows are shared among them, with at least one each. The
#' other `maxmix.*` options reach them as they are.
#'
#' When a worker dies, it is replaced (a cluster that you made yourself goes on without it), and its
#' replicates are tried once more.
#'
#' @section Failures and progress:
#' An error in a replicate does not stop the study. It is listed in `failures`, and one warning at
#' the end gives the count; if every replicate fails, that is an error.
#'
#' Progress goes to progressr inside `progressr::with_progress()` or with its global handlers, and
#' otherwise to the console after two seconds.
#'
#' @section Stopping:
#' An interrupt, or a limit from [setTimeLimit()], stops the whole study. Its workers are freed, and
#' what has finished is kept in the checkpoint. A worker on another machine is freed at once only
#' if its future backend can cancel; otherwise it ends the few replicates that it holds. A node of a
#' cluster that you made is never killed, so it may first end a replicate that is busy in plain R.
#'
#' To limit each replicate instead, call `setTimeLimit()` in the body of `fun`. Reaching that limit
#' is the replicate's failure.
#'
#' @section Checkpoints:
#' The file is replaced atomically as results arrive. To resume, run the same code again, with the
#' same `set.seed()`: only the replicates that are missing or that failed are run. A larger count
#' `n` extends the study.
#'
#' A checkpoint is refused, and left as it is, if the seed, the code of `fun`, its arguments or the
#' variables that it reads from your workspace have changed. Changes to files, to packages and to
#' the contents of environments are not noticed.
#'
#' @param n The number of replicates, and `fun` receives 1, 2, ..., `n`. Or the cases themselves:
#'   a list (of models, say), a character vector, or a data frame with a row per case.
#' @param fun A function of the replicate's number or case.
#' @param ... Further arguments to `fun`.
#' @param checkpoint The name of a file that keeps the results so far, or `NULL` for none.
#' @return A `maxmix_study`, a list of
#' * `values`: what `fun` returned for each replicate, and `NULL` where it failed;
#' * `failures` and `warnings`: data frames of `replicate` and `message`.
#'
#' `as.data.frame()` stacks values that are vectors, lists of single values or data frames, beside
#' a column `replicate`. Failed replicates have no row.
#' @examples
#' set.seed(1)
#' study <- run_study(200, function(i, size) {
#'   z <- -1 / log(runif(size))
#'   c(scale = 1 / mean(1 / z), median = median(z))
#' }, size = 50)
#' study
#' colMeans(as.data.frame(study)[-1])
#'
#' models <- list(brown = brown_resnick(), smith = smith(), schlather = schlather())
#' fits <- run_study(models, function(m) fitmaxstab(rainsim, cov.mod = m, margins = "empirical"))
#' CLIC(fits$values)
#' @export
run_study <- function(n, fun, ..., checkpoint = NULL) {
  if (!is.function(fun)) abort("`fun` must be a function, not {describe(fun)}.")
  cases <- study_cases(n)
  count <- if (is.null(cases)) check_count(n) else length(cases)
  arguments <- list(...)
  study <- run_replicates(count, bind_case(fun, cases, arguments), "Replicates", checkpoint,
                          inputs = list(fun = fun, n = cases, ... = arguments))
  names(study$values) <- names(cases)
  if (nrow(study$warnings)) {
    warn("{length(unique(study$warnings$replicate))} of {count} replicates gave warnings, which",
         "`$warnings` lists. The first said: {study$warnings$message[1]}", kind = "study")
  }
  study
}

# NULL for a count.
study_cases <- function(n) {
  if (is.numeric(n) && length(n) == 1L) return(NULL)
  cases <- if (is.data.frame(n)) {
    lapply(seq_len(nrow(n)), function(row) n[row, , drop = FALSE])
  } else if (is.character(n)) {
    stats::setNames(as.list(n), names(n) %||% n)
  } else if (is.list(n) && !is.object(n)) {
    n
  }
  if (!length(cases)) {
    abort("`n` must be a count or at least one case, not {describe(n)}.",
          "Give cases as a plain list, a character vector or a data frame.")
  }
  cases
}

# A closure that holds these three and nothing else, since it travels to the workers.
bind_case <- function(fun, cases, arguments) {
  force(cases)
  bound <- do.call(function(...) function(case) fun(case, ...), arguments, quote = TRUE)
  force(fun)
  if (is.null(cases)) bound else function(i) bound(cases[[i]])
}

new_study <- function(outcomes) {
  messages <- function(field) {
    found <- lapply(outcomes, `[[`, field)
    data.frame(replicate = rep(seq_along(found), lengths(found)),
               message = as.character(unlist(found)))
  }
  structure(list(values = lapply(outcomes, `[[`, "value"), failures = messages("error"),
                 warnings = messages("warnings"), format_version = format_version),
            class = "maxmix_study")
}

#' @export
print.maxmix_study <- function(x, ...) {
  total <- length(x$values)
  cat(sprintf("A study of %d replicate%s: %d succeeded, %d failed, %d gave warnings\n", total,
              if (total == 1L) "" else "s", total - nrow(x$failures), nrow(x$failures),
              length(unique(x$warnings$replicate))))
  for (kind in c("failures", "warnings")) {
    counts <- utils::head(sort(table(x[[kind]]$message), decreasing = TRUE), 3L)
    if (length(counts)) {
      cat(sprintf("Commonest %s:\n", kind), sprintf("%5d  %s\n", counts, names(counts)), sep = "")
    }
  }
  invisible(x)
}

#' @export
as.data.frame.maxmix_study <- function(x, ...) {
  kept <- unname(which(lengths(x$values) > 0L))
  tables <- lapply(unname(x$values[kept]), study_rows)
  columns <- unique(unlist(lapply(tables, names)))
  rows <- vapply(tables, nrow, 0L)
  tables <- lapply(tables[rows > 0L], function(table) {
    table[setdiff(columns, names(table))] <- NA
    table[columns]
  })
  labels <- data.frame(replicate = rep(names(x$values)[kept] %||% kept, rows))
  if (length(tables)) cbind(labels, do.call(rbind, tables), row.names = NULL) else labels
}

study_rows <- function(value) {
  if (is.data.frame(value) || is.matrix(value)) return(as.data.frame(value))
  cells <- if (is.atomic(value) || is.list(value)) as.list(value)
  if (is.null(cells) || !all(lengths(cells) == 1L & vapply(cells, is.atomic, NA))) {
    abort("A replicate's value is {describe(value)}, which does not fit in a row.",
          "Read it from `$values`.")
  }
  labels <- names(cells) %||% character(length(cells))
  unnamed <- !nzchar(labels)
  labels[unnamed] <- if (length(cells) == 1L) "value" else paste0("value", which(unnamed))
  list2DF(stats::setNames(cells, make.unique(labels)))
}
