# Numbers as people write them.

missing_spellings <- c(
  "", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "null", "none", "missing", "miss",
  "m", "nd", "n.d.", "no data", "nodata", "-", "--", "---", "\u2013", "\u2014", ".", "..", "...",
  "?", "*", "**", "***", "****", "*****"
)

# No weather record reaches these, so they are missing unless the user says otherwise. The last is
# NOAA's 999.99 inches, in millimetres.
missing_codes <- c(-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -99999.9, -999999,
                   -32767, -32768, 25399.75)

# These stand for missing values in some files, and are real values in others.
doubtful_codes <- c(-1, -9, -9.9, -9.99, -99, -99.9, -99.99, -777, -888, -998, -6999, -7777, -8888,
                    -9990, -9997, -9998, 99.99, 999, 999.9, 999.99, 8888, 9998, 9999, 9999.9,
                    9999.99, 32767, 65535, 99999, 99999.9, 99999.99, 999999, 2539.75, 2539.746,
                    25399.7, 25399.746, -2147483647, -2147483648, 2147483647, 4294967295)

# A code that has been stored in single precision keeps seven digits: -99.9 becomes -99.9000015.
is_code <- function(values, codes) signif(values, 7L) %in% signif(codes, 7L)

# `settable` says that the user has the arguments of read_sites(), so that a message may name them.
number_style <- function(dec = NULL, na = NULL, not.na = NULL, trace = 0, settable = FALSE) {
  if (!is.null(dec)) dec <- check_choice(dec, c(".", ","))
  if (!is.null(na) && !is.character(na) && !is.numeric(na)) {
    abort("`na` must be text or numbers, not {describe(na)}.")
  }
  if (!is.null(not.na) && !is.numeric(not.na)) {
    abort("`not.na` must be numbers, not {describe(not.na)}.")
  }
  if (!isTRUE(is.na(trace))) trace <- check_number(trace, 0, Inf, c(FALSE, TRUE))
  codes <- suppressWarnings(as.numeric(chartr(",", ".", ascii_digits(as.character(na)))))
  list(dec = dec, na = c(missing_spellings, lowered(na)), not.na = not.na, trace = trace,
       codes = setdiff(c(missing_codes, codes[!is.na(codes)]), not.na), settable = settable)
}

# Typographic minus signs and full-width digits, as their ASCII forms.
ascii_digits <- function(text) {
  text <- gsub("[\u2212\u2013\uff0d]", "-", text, perl = TRUE)
  on_short_text(text, function(x) chartr(intToUtf8(c(0xFF0E, 0xFF10:0xFF19)), ".0123456789", x))
}

# What each spelling means if `mark` is the decimal mark; NA if it is then no number.
number_with_mark <- function(text, mark) {
  group <- paste0("[", setdiff(c(".", ","), mark), "'\u2019\\h]")
  pattern <- sprintf(
    "^[+-]?(?=[%1$s]?[0-9])([0-9]*|[1-9][0-9]{0,2}(%2$s[0-9]{3})+)([%1$s][0-9]*)?%3$s$",
    mark, group, "([eE][+-]?[0-9]+)?"
  )
  valid <- nchar(text, "bytes") < 400L
  valid[valid] <- grepl(pattern, text[valid], perl = TRUE)
  value <- rep(NA_real_, length(text))
  value[valid] <- as.numeric(chartr(",", ".", gsub(group, "", text[valid], perl = TRUE)))
  replace(value, is.infinite(value), NA)
}

# The `value` of each spelling, and its `fault`: 1 if it is no number, 2 if it could be two.
read_numbers <- function(text, style, sep = ",") {
  # Computed values are nearly all different, and nearly all have a point that is beyond doubt.
  plain <- !identical(style$dec, ",") &
    grepl("^-?[0-9]{1,99}\\.([0-9]{1,2}|[0-9]{4,99})$", text, perl = TRUE, useBytes = TRUE)
  if (any(plain)) style$marks_seen <- c(style$marks_seen, ".")
  rest <- read_spellings(text[!plain], style, sep)
  value <- replace(numeric(length(text)), plain, as.numeric(text[plain]))
  value[plain & is_code(value, style$codes)] <- NA
  list(value = replace(value, !plain, rest$value),
       fault = replace(integer(length(text)), !plain, rest$fault))
}

read_spellings <- function(text, style, sep) {
  value <- rep(NA_real_, length(text))
  fault <- integer(length(text))
  lower <- lowered(text)
  trace <- !lower %in% style$na & grepl("^(t|tr\\.?|trace|< ?0?[.,][0-9]+)$", lower, perl = TRUE)
  value[trace] <- style$trace
  open <- which(!lower %in% style$na & !trace)
  text <- ascii_digits(text[open])
  if (is.null(style$dec)) {
    point <- number_with_mark(text, ".")
    comma <- number_with_mark(text, ",")
    twofold <- !is.na(point) & !is.na(comma) & point != comma
    shows_point <- any(!is.na(point) & is.na(comma)) || "." %in% style$marks_seen
    shows_comma <- any(is.na(point) & !is.na(comma)) || "," %in% style$marks_seen
    read <- ifelse(is.na(point) | (shows_comma & !is.na(comma)), comma, point)
    # With nothing else to go by, 1.234 has a decimal point, unless the file looks continental.
    continental <- sep == ";" || (sep != "," && any(grepl("^[0-9]{3}$", text)))
    has_point <- grepl(".", text, fixed = TRUE)
    unsure <- if (shows_point) shows_comma else if (shows_comma) has_point & sep == "," else
      !has_point | continental
    fault[open[twofold & unsure]] <- 2L
  } else {
    read <- number_with_mark(text, style$dec)
  }
  fault[open[is.na(read)]] <- 1L
  value[open] <- replace(read, is_code(read, style$codes), NA)
  list(value = value, fault = fault)
}

# The first row, and its column, at which `test` holds for one of `columns`.
first_cell <- function(columns, test) {
  rows <- vapply(columns, function(column) match(TRUE, test(column)), 1L)
  c(row = min(rows, na.rm = TRUE), column = unname(which.min(rows)))
}

# The columns `js`, as a matrix of numbers. They share one decimal mark.
table_numbers <- function(table, js, style = number_style()) {
  rows <- length(table$line)
  batches <- split(seq_along(js), (seq_along(js) * as.double(rows)) %/% 2^20)
  fetch <- function(ks) {
    sweep_garbage(16 * rows * length(ks))
    (if (is.null(table$store)) table else table_rows(table, js = js[ks]))$columns[js[ks]]
  }
  used <- FALSE
  for (ks in batches) {
    codes <- as.integer(unlist(Filter(is_text_column, fetch(ks))))
    used <- used | tabulate(codes, length(table$text)) > 0L
  }
  used <- which(used)
  read <- read_numbers(table$text[used], style, table$sep)
  if (any(read$fault > 0L)) {
    fault <- min(read$fault[read$fault > 0L])
    cell <- first_cell(seq_along(js), function(k) {
      column <- fetch(k)[[1L]]
      is_text_column(column) & column %in% used[read$fault == fault]
    })
    abort_number(table, cell[["row"]], js[cell[["column"]]], fault, style)
  }
  lookup <- replace(rep(NA_real_, length(table$text)), used, read$value)
  values <- matrix(NA_real_, rows, length(js))
  for (ks in batches) {
    columns <- fetch(ks)
    for (k in seq_along(ks)) {
      column <- columns[[k]]
      if (is_dated(column)) abort_number(table, 1L, js[ks[k]], 1L, style)
      values[, ks[k]] <- if (is_text_column(column)) lookup[column] else column
    }
  }
  values
}

abort_number <- function(table, row, j, fault, style) {
  cures <- if (style$settable) {
    c("Correct it, or list it in `na` if it marks a missing value.",
      "Give the decimal mark as `dec = \".\"` or `dec = \",\"`.")
  } else {
    c("Correct it, or leave the cell empty if it is missing.",
      "Write it with a decimal point and no separator of thousands.")
  }
  abort_row(
    table, row, "{quoted(column_text(table, j)[row])} in column {quoted(table$names[j])}",
    switch(fault, "is not a number.", "could hold a decimal mark or a thousands separator."),
    cures[fault], kind = switch(fault, "input", "ambiguous")
  )
}

# The `values` that are among `codes`, or vast as fill values are, and stand apart from the rest.
# The rows of `values` may each stand for a `count` of rows.
suspicious_codes <- function(values, codes, real = NULL, count = NULL) {
  coded <- function(v) is_code(v, codes) | abs(v) >= 9e18
  if (!any(coded(c(min(0, values, na.rm = TRUE), max(0, values, na.rm = TRUE))))) return(numeric())
  values <- as.matrix(values)
  distinct <- numeric()
  zeros <- total <- 0
  for (js in split(seq_len(ncol(values)), (seq_len(ncol(values)) * nrow(values)) %/% 2^18)) {
    part <- values[, js]
    distinct <- unique(c(distinct[coded(distinct)], extremes_of(distinct[!coded(distinct)]), part))
    distinct <- distinct[!is.na(distinct)]
    zeros <- zeros + sum((part == 0) * (count %||% 1), na.rm = TRUE)
    total <- total + sum((part >= 0) * (count %||% 1), na.rm = TRUE)
    sweep_garbage(64 * length(part))
  }
  present <- distinct[coded(distinct)]
  rest <- distinct[!coded(distinct)]
  ends <- range(0, rest)
  # Small negative numbers are ordinary temperatures, unless no other value comes near them.
  alone <- ends[1L] == 0 & length(rest) > 0L &
    (present < -1 | zeros >= 0.2 * total | min(rest, Inf) > 5)
  apart <- ifelse(present > 0, ends[2L] < 0.8 * present,
                  ifelse(present > -10, alone, ends[1L] > 0.6 * present))
  present[apart & !is_code(present, c(numeric(), real))]
}

extremes_of <- function(v) if (length(v)) range(v)

refuse_suspicious_codes <- function(table, js, values, style, codes = doubtful_codes) {
  code <- suspicious_codes(values, codes, style$not.na, table[["count"]])[1L]
  if (is.na(code)) return(invisible())
  cell <- first_cell(seq_len(ncol(values)), function(k) values[, k] == code)
  code <- signif(code, 7L)
  cure <- if (!style$settable) "Leave the cell empty if it is one." else
    "Give `na = {code}` if it is one, or `not.na = {code}` if it is real."
  abort_row(table, cell[["row"]], "{code} in column {quoted(table$names[js[cell[['column']]]])}",
            "looks like a code for a missing value.", cure, kind = "ambiguous")
}
