# The one place where bytes become text: unpacking, limits, encodings and line ends.

check_file <- function(file, arg = "file", label = quoted(file, Inf)) {
  if (!is.character(file) || length(file) != 1L || is.na(file)) {
    abort("`{arg}` must be the path of one file, not {describe(file)}.")
  }
  source <- new_source(label)
  if (dir.exists(file)) abort("{source$label} is a folder.", "Give `{arg}` the path of a file.")
  if (!file.exists(file)) abort("There is no file {source$label}.", "Check the path in `{arg}`.")
  if (file.access(file, 4L) != 0L) abort("Cannot read {source$label}.", "Check its permissions.")
  if (file.size(file) == 0) abort_empty(source)
  # An absolute path cannot be mistaken for "stdin", "clipboard" or a URL.
  c(source, path = normalizePath(file))
}

check_files <- function(files, arg = "files") {
  if (!is.character(files) || !length(files) || anyNA(files)) {
    abort("`{arg}` must be the paths of one or more files, not {describe(files)}.")
  }
  Map(check_file, unname(files), arg, quoted(files, Inf), USE.NAMES = FALSE)
}

abort_empty <- function(source) {
  abort_in(source, 1L, "the file is empty.", "Export or download it again.", kind = "empty")
}

abort_damaged <- function(source, line = NULL) {
  abort_in(source, line, "the file is truncated or damaged.", "Export or download it again.")
}

# Runs a library's reader, whose every complaint means that the file is not what it should be.
or_damaged <- function(code, source, line = NULL) {
  outcome <- tryCatch(attempt(list(code)), warning = function(w) NULL)
  if (is.null(outcome)) abort_damaged(source, line)
  outcome[[1L]]
}

starts_with_bytes <- function(bytes, start) {
  length(bytes) >= length(start) && all(bytes[seq_along(start)] == as.raw(start))
}

file_bytes <- function(path, n, from = 0) {
  con <- file(path, "rb")
  on.exit(close(con))
  seek(con, from)
  readBin(con, "raw", n)
}

file_kind <- function(source) {
  marks <- list(gzip = c(0x1f, 0x8b), zip = c(0x50, 0x4b, 3, 4), xls = c(0xd0, 0xcf, 0x11, 0xe0),
                xz = c(0xfd, 0x37, 0x7a, 0x58), bzip2 = c(0x42, 0x5a, 0x68, 0x39, 0x31))
  found <- vapply(marks, starts_with_bytes, NA, bytes = file_bytes(source$path, 8L))
  c(names(marks)[found], "plain")[1L]
}

zip_members <- function(source) {
  members <- or_damaged(utils::unzip(source$path, list = TRUE), source)
  if (!all(validUTF8(members$Name))) members$Name <- iconv(members$Name, "latin1", "UTF-8")
  members[!grepl("^__MACOSX/|/$", members$Name), ]
}

# A function that opens the unpacked bytes, and the `size` that the file says they have.
byte_stream <- function(source, member = NULL) {
  kind <- file_kind(source)
  size <- file.size(source$path)
  if (kind == "plain") return(list(open = function() file(source$path, "rb"), size = size))
  if (kind == "gzip") {
    if (size < 20) abort_damaged(source, 1L)
    stated <- sum(as.numeric(file_bytes(source$path, 4L, size - 4)) * 256^(0:3))
    # Deflate packs at most 1,032 to 1, so a greater size is the ragged end of a truncated file.
    return(list(open = function() gzfile(source$path, "rb"),
                size = if (stated > 1032 * size) -1 else stated))
  }
  if (kind != "zip") {
    abort_in(source, NULL, "{kind} files are not read.", "Save it as CSV, gzip, zip or xlsx.")
  }
  members <- zip_members(source)
  chosen <- if (is.null(member)) !grepl("_Note\\.txt$", members$Name) else members$Name == member
  if (sum(chosen) != 1L) {
    abort_in(source, NULL, "the archive holds {sum(chosen)} files where one table is expected.",
             "Unpack it, and give the table.")
  }
  list(open = function() unz(source$path, members$Name[chosen], "rb"),
       size = members$Length[chosen])
}

# The encoding that the first bytes show, and the length of the mark that shows it.
marked_encoding <- function(bytes) {
  marks <- list(`UTF-8` = c(0xef, 0xbb, 0xbf), `UTF-32LE` = c(0xff, 0xfe, 0, 0),
                `UTF-32BE` = c(0, 0, 0xfe, 0xff), `UTF-16LE` = c(0xff, 0xfe),
                `UTF-16BE` = c(0xfe, 0xff))
  found <- match(TRUE, vapply(marks, starts_with_bytes, NA, bytes = bytes))
  if (!is.na(found)) return(list(name = names(marks)[found], length = length(marks[[found]])))
  # With no mark, UTF-16 shows in the zero that it sets beside each ASCII character.
  zero <- rowMeans(matrix(bytes[seq_len(min(length(bytes), 400L) %/% 2L * 2L)] == 0, 2L))
  wide <- isTRUE(max(zero) > 0.6 && min(zero) < 0.1)
  list(name = if (wide) c("UTF-16BE", "UTF-16LE")[which.max(zero)], length = 0L)
}

check_encoding <- function(encoding) {
  known <- is.null(encoding) || (is.character(encoding) && length(encoding) == 1L &&
    !is.null(tryCatch(iconv("", encoding, "UTF-8"), error = function(e) NULL)))
  if (!known) abort("`encoding` must be one of `iconvlist()`, not {describe(encoding)}.")
  encoding
}

# A file as UTF-8 whose lines end in line feeds. It holds its `first` piece alone, and `each()`
# hands every piece in turn to `consume(bytes, lines_before)`, so no file has to fit in memory.
read_text <- function(source, encoding = NULL, member = NULL, chunk_size = 2^20) {
  check_encoding(encoding)
  stream <- byte_stream(source, member)
  check_limit(stream$size, "bytes", source$label)
  told <- FALSE
  pump <- function(consume) {
    once <- function(m) if (told) invokeRestart("muffleMessage") else told <<- TRUE
    withCallingHandlers(pump_text(source, stream, encoding, chunk_size, consume),
                        maxmix_message_encoding = once)
  }
  first <- raw()
  whole <- pump(function(bytes, before) {
    first <<- bytes
    FALSE
  })
  if (!length(first)) abort_empty(source)
  each <- function(consume) {
    if (whole) return(consume(first, 0))
    pump(function(bytes, before) {
      consume(bytes, before)
      TRUE
    })
  }
  list(source = source, first = first, each = each)
}

# Reads on while `consume()` returns TRUE, and says whether the end was reached.
pump_text <- function(source, stream, encoding, chunk_size, consume) {
  con <- or_damaged(stream$open(), source)
  on.exit(suppressWarnings(close(con)))
  held <- carry <- raw()
  total <- lines <- 0
  take <- function(n) or_damaged(readBin(con, "raw", n), source, lines + 1)
  repeat {
    # A read that falls short is copied, so the stated size is read, and the end is then looked for.
    wanted <- if (stream$size > total) min(chunk_size, stream$size - total) else chunk_size
    chunk <- take(wanted)
    beyond <- if (total + length(chunk) == stream$size) take(4L)
    last <- length(chunk) < wanted || identical(beyond, raw())
    if (length(beyond)) chunk <- c(chunk, beyond)
    total <- total + length(chunk)
    check_limit(total, "bytes", source$label)
    if (total == length(chunk)) {
      mark <- marked_encoding(chunk)
      encoding <- mark$name %||% encoding
      wide <- isTRUE(grepl("^UTF-?(16|32)", encoding, ignore.case = TRUE))
      if (mark$length) chunk <- chunk[-seq_len(mark$length)]
    }
    if (wide) {
      narrowed <- narrow_text(c(held, chunk), encoding, last, source, lines + 1)
      chunk <- narrowed$bytes
      held <- narrowed$held
    }
    cut <- engine(rs_whole_lines, carry = carry, chunk = chunk, last = last)
    carry <- cut$carry
    if (last && (total %% 2^32 != stream$size %% 2^32 || stream$size < 0)) {
      abort_damaged(source, max(lines + cut$lines, 1))
    }
    check_limit(cut$longest[1L], "line", place_in(source, lines + cut$longest[2L]))
    if (length(cut$nul)) {
      abort_in(source, lines + cut$nul, "a NUL byte shows that this is not plain text.",
               "Check that it is the right file, or export it again.")
    }
    if (!wide && (!cut$utf8 || !is.null(encoding))) {
      decoded <- decode_text(rawToChar(cut$bytes), encoding, source, lines)
      cut$bytes <- charToRaw(paste(decoded, collapse = "\n"))
    }
    if ((cut$lines && !consume(cut$bytes, lines)) || last) return(last)
    lines <- lines + cut$lines
    sweep_garbage(3 * length(chunk))
  }
}

# UTF-16 or UTF-32 as UTF-8 `bytes`. Half of a surrogate pair is `held` for the next chunk.
narrow_text <- function(bytes, encoding, last, source, line) {
  n <- length(bytes)
  high <- if (n > 1L) as.integer(bytes[n - endsWith(toupper(encoding), "BE")])
  split <- !last && grepl("16", encoding, fixed = TRUE) && isTRUE(high %in% 0xd8:0xdb)
  whole <- n - 2L * split
  text <- or_damaged(iconv(list(bytes[seq_len(whole)]), encoding, "UTF-8"), source, line)
  if (is.na(text)) abort_damaged(source, line)
  list(bytes = charToRaw(text), held = bytes[whole + seq_len(n - whole)])
}

split_lines <- function(pieces) {
  unlist(strsplit(paste0(pieces, "\n"), "\n", fixed = TRUE, useBytes = TRUE))
}

# Bytes that are not UTF-8 become the Windows-1252 characters that they stand for. A file edited on
# two systems can hold both within one line.
mend_utf8 <- function(lines) {
  sequence <- sprintf("(?:[\\xc2-\\xdf]|[\\xe0-\\xef]%1$s|[\\xf0-\\xf4]%1$s{2})%1$s",
                      "[\\x80-\\xbf]")
  mended <- iconv(lines, "CP1252", "UTF-8")
  mixed <- grep(sequence, lines, perl = TRUE, useBytes = TRUE)
  lines <- lines[mixed]
  stray <- gregexpr(paste0(sequence, "(*SKIP)(*F)|[\\x80-\\xff]"), lines, perl = TRUE,
                    useBytes = TRUE)
  regmatches(lines, stray) <- lapply(regmatches(lines, stray), function(bytes) {
    `Encoding<-`(iconv(bytes, "CP1252", "UTF-8", sub = "?"), "bytes")
  })
  replace(mended, mixed, `Encoding<-`(lines, "UTF-8"))
}

# Text that is not UTF-8 is taken as Windows-1252, and the user is shown what came of it.
decode_text <- function(pieces, encoding, source, before = 0) {
  unicode <- is.null(encoding) || toupper(encoding) %in% c("UTF-8", "UTF8")
  decoded <- if (unicode) pieces else iconv(pieces, encoding, "UTF-8")
  if (anyNA(decoded) || !all(validUTF8(decoded))) {
    decoded <- split_lines(pieces)
    odd <- if (unicode) which(!validUTF8(decoded)) else seq_along(decoded)
    decoded[odd] <- if (is.null(encoding)) mend_utf8(decoded[odd]) else
      iconv(decoded[odd], encoding, "UTF-8")
    bad <- match(TRUE, is.na(decoded) | !validUTF8(decoded))
    if (!is.na(bad)) {
      abort_in(source, before + bad, "the text is not in {encoding %||% 'UTF-8 or Windows-1252'}.",
               "Give its `encoding`, such as \"CP1251\" or \"GBK\", or save it as UTF-8.")
    }
    inform("In {place_in(source, before + odd[1])}: the text is not UTF-8, and was read as",
           "Windows-1252, which gives {quoted(beyond_ascii(decoded[odd[1]]))}.",
           "If that is wrong, give its `encoding`.", kind = "encoding")
  }
  Encoding(decoded) <- "UTF-8"
  decoded
}

beyond_ascii <- function(line) captures(line, "(.{0,15}[^ -~\t].{0,15})")[, 1L]

# Every line, or the `most` at the top.
text_lines <- function(text, most = NULL) {
  split <- function(bytes) strsplit(rawToChar(bytes), "\n", fixed = TRUE, useBytes = TRUE)[[1L]]
  if (is.null(most)) {
    pieces <- list()
    text$each(function(bytes, before) pieces[[length(pieces) + 1L]] <<- split(bytes))
    return(`Encoding<-`(unlist(pieces), "UTF-8"))
  }
  end <- 0L
  for (line in seq_len(most)) {
    end <- grepRaw("\n", text$first, end + 1L, fixed = TRUE)
    if (end == length(text$first)) break
  }
  `Encoding<-`(split(readBin(text$first, "raw", end)), "UTF-8")
}
