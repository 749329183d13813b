# Checks on single arguments. Each returns the value, ready to use.

check_flag <- function(x, arg = deparse1(substitute(x))) {
  if (!isTRUE(x) && !isFALSE(x)) abort("`{arg}` must be TRUE or FALSE, not {describe(x)}.")
  x
}

# `open` says which of the two ends are excluded.
check_number <- function(x, lower = -Inf, upper = Inf, open = c(FALSE, FALSE),
                         arg = deparse1(substitute(x)), kind = "input") {
  if (!is.numeric(x) || length(x) != 1L || is.na(x) || !in_interval(x, lower, upper, open)) {
    abort("`{arg}` must be one number in {format_interval(lower, upper, open)}, not {describe(x)}.",
          kind = kind)
  }
  as.double(x)
}

check_probability <- function(x, arg = deparse1(substitute(x))) {
  check_number(x, 0, 1, open = c(TRUE, TRUE), arg = arg)
}

check_count <- function(x, least = 1L, arg = deparse1(substitute(x))) {
  whole <- is.numeric(x) && length(x) == 1L && is.finite(x) && x == round(x)
  if (!whole || x < least || x > .Machine$integer.max) {
    abort("`{arg}` must be a whole number of at least {least}, not {describe(x)}.")
  }
  as.integer(x)
}

# Like match.arg(): the whole of `choices` means the first, and a unique prefix is enough.
check_choice <- function(x, choices, arg = deparse1(substitute(x))) {
  if (identical(x, choices)) return(choices[1L])
  found <- if (is.character(x) && length(x) == 1L) pmatch(x, choices) else NA
  if (is.na(found)) {
    abort("`{arg}` must be one of {toString(dQuote(choices, FALSE))}, not {describe(x)}.")
  }
  choices[found]
}

# Refuses elements of `dots` that are not named in `known`. `others` are further names to suggest.
check_dots <- function(dots, known = character(), others = character()) {
  if (!length(dots)) return(dots)
  given <- names(dots) %||% character(length(dots))
  if (!all(nzchar(given))) {
    abort("An argument in `...` has no name.", "Write it as `name = value`.", kind = "argument")
  }
  if (anyDuplicated(given)) {
    abort("`{given[duplicated(given)][1]}` is given twice.", "Give it once.", kind = "argument")
  }
  unknown <- setdiff(given, known)
  if (length(unknown)) {
    abort("Unknown argument `{unknown[1]}`.", "{suggest(unknown[1], known, others)}",
          kind = "argument")
  }
  dots
}

suggest <- function(name, known, others = character()) {
  candidates <- setdiff(c(known, others), c("...", name))
  edits <- utils::adist(name, candidates, ignore.case = TRUE)
  # Arguments after `...` cannot be shortened, though users expect it.
  if (nchar(name) > 3L) edits[startsWith(as.character(candidates), name) & edits > 2L] <- 2L
  if (length(candidates) && min(edits) <= 2L) {
    sprintf("Did you mean `%s`?", candidates[which.min(edits)])
  } else if (length(known)) {
    sprintf("The names allowed here are %s.", some_of(known, 15L))
  } else {
    "Remove it."
  }
}

in_interval <- function(x, lower, upper, open) {
  (if (open[1L]) x > lower else x >= lower) & (if (open[2L]) x < upper else x <= upper)
}

format_interval <- function(lower, upper, open) {
  paste0(if (open[1L]) "(" else "[", lower, ", ", upper, if (open[2L]) ")" else "]")
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("The {package} package is needed {purpose}.", "Install it and try again.",
          kind = "package")
  }
}

check_numbers <- function(x, arg = deparse1(substitute(x))) {
  if (!is.numeric(x) && !(is.logical(x) && all(is.na(x)))) {
    abort("`{arg}` must be numeric, not {describe(x)}.")
  }
  as.double(x)
}

recycle <- function(...) {
  vectors <- list(...)
  sizes <- lengths(vectors)
  size <- if (all(sizes > 0L)) max(sizes) else 0L
  odd <- which(size %% pmax(sizes, 1L) != 0L)
  if (length(odd)) {
    abort("`{names(odd)[1]}` has length {sizes[odd[1]]}, but `{names(which.max(sizes))}` has",
          "{size}.", "Give them one length, or length 1.")
  }
  lapply(vectors, rep_len, size)
}

check_levels <- function(x, lower, upper, open = c(TRUE, TRUE), arg = deparse1(substitute(x))) {
  if (!is.numeric(x) || !length(x) || !isTRUE(all(in_interval(x, lower, upper, open)))) {
    abort("`{arg}` must be numbers in {format_interval(lower, upper, open)}, not {describe(x)}.")
  }
  unique(as.double(x))
}

is_unset <- function(value) is.atomic(value) && length(value) == 1L && is.na(value)
