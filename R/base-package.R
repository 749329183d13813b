#' maxmix: max-stable, inverted and max-mixture models for spatial extremes
#'
#' @section Options:
#' * `maxmix.threads`: the number of threads. The default is every core, and at most two under
#'   `R CMD check`. Results do not depend on it.
#' * `maxmix.progress`: `FALSE` hides the progress that a call shows after two seconds.
#' * `maxmix.memory`: the bytes that one call may use; a larger request is refused before it
#'   starts. The default is half of the machine's memory, or what `ulimit` allows if that is less.
#'   A computation that runs out of memory all the same ends in a `maxmix_error_memory`.
#' * `maxmix.simd`: the vector instructions to use, `"avx512"`, `"avx2"`, `"neon"` or `"scalar"`.
#'   The default is the widest that the processor has.
#'
#' They all reach the workers of a `future` plan; see [run_study()].
#'
#' @section Stopping:
#' An interrupt (Ctrl-C) stops any long call, with its threads and its workers. So does a limit from
#' [setTimeLimit()], with R's own error.
#'
#' @section Conditions:
#' Every error has class `maxmix_error` and one that names its kind, such as `maxmix_error_input`.
#' Warnings have class `maxmix_warning` and one for their kind likewise.
#'
#' @aliases maxmix-package NULL
#' @keywords internal
#' @useDynLib maxmix, .registration = TRUE
"_PACKAGE"

`%||%` <- function(x, y) if (is.null(x)) y else x
