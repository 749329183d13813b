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

# `fields` hold what a message has to cut short.
warn <- function(..., kind = "input", fields = list(), envir = parent.frame()) {
  condition <- new_condition("warning", kind, c(...), envir)
  condition[names(fields)] <- fields
  warning(condition)
}

inform <- function(..., kind = "note", envir = parent.frame()) {
  condition <- new_condition("message", kind, c(...), envir)
  condition$message <- paste0(condition$message, "\n")
  message(condition)
}

# Control characters in a name would act on the console, so they are shown as escapes.
plain_text <- function(x) {
  x <- as.character(x)
  found <- gregexpr("[\\x01-\\x1f\\x7f]", x, perl = TRUE)
  regmatches(x, found) <- lapply(regmatches(x, found), encodeString)
  x
}

quoted <- function(x, most = 200L) paste0("\"", plain_text(shortened(x, most)), "\"")

backticked <- function(names) toString(paste0("`", names, "`"))

shortened <- function(x, most) {
  x <- as.character(x)
  x[is.na(x)] <- "NA"
  long <- which(nchar(x, allowNA = TRUE) > most)
  if (length(long)) x[long] <- paste0(substr(x[long], 1L, most), "...")
  x
}

# The first few of a long list, for a message.
some_of <- function(x, most = 5L) {
  shown <- paste(plain_text(utils::head(x, most)), collapse = ", ")
  if (length(x) > most) paste0(shown, " and ", length(x) - most, " more") else shown
}

describe <- function(x) {
  if (is.atomic(x) && length(x) == 1L) {
    deparse1(unname(x))
  } else if (is.matrix(x) && is.character(x)) {
    "a matrix of text"
  } else if (is.null(x)) {
    "NULL"
  } else {
    sprintf("a %s of length %d", class(x)[1L], length(x))
  }
}

with_commas <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)

format_values <- function(values, digits = 4L) {
  toString(paste(names(values), "=", signif(values, digits)))
}

percent_labels <- function(p) paste(format(100 * p, trim = TRUE, digits = 3L), "%")
