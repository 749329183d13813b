# Messages are cli templates. Anything that comes from a user goes in through `{}`, which inserts it
# as plain text; it is never pasted into the template.

new_condition <- function(type, kind, message, envir) {
  lines <- vapply(message, function(line) cli::format_inline(line, .envir = envir), "")
  structure(
    class = c(paste0("maxmix_", type, "_", kind), paste0("maxmix_", type), type, "condition"),
    list(message = paste(cli::ansi_strip(lines), collapse = " "), call = NULL)
  )
}

# Each element of `...` is a sentence: the cause first, then the cure.
abort <- function(..., kind = "input", envir = parent.frame()) {
  stop(new_condition("error", kind, c(...), envir))
}

warn <- function(..., kind = "input", envir = parent.frame()) {
  warning(new_condition("warning", kind, c(...), envir))
}

inform <- function(..., kind = "note", envir = parent.frame()) {
  condition <- new_condition("message", kind, c(...), envir)
  condition$message <- paste0(condition$message, "\n")
  message(condition)
}

# The first few of a long list, for a message.
some_of <- function(x, most = 5L) {
  shown <- paste(utils::head(x, most), collapse = ", ")
  if (length(x) > most) paste0(shown, " and ", length(x) - most, " more") else shown
}

describe <- function(x) {
  if (is.atomic(x) && length(x) == 1L) {
    deparse1(unname(x))
  } else if (is.null(x)) {
    "NULL"
  } else {
    sprintf("a %s of length %d", class(x)[1L], length(x))
  }
}
