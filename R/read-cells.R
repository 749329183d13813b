# Text and workbooks as cells, and cells as tables.
#
# `cells` holds the distinct `text`s, a `code` for every cell in reading order, and for each record
# its `count` of cells, the `offset` of its first, the number `filled` and its `line`.

read_cells <- function(source, sep = NULL, encoding = NULL, sheet = NULL, skip = 0L) {
  if (is_workbook(source)) return(workbook_cells(source, sheet, skip))
  if (!is.null(sheet)) abort("`sheet` is for workbooks, and {source$label} is not one.")
  text_cells(read_text(source, encoding), sep, skip)
}

new_cells <- function(source, text, code, count, line, sep, skip) {
  # Exports write ="007" so that a spreadsheet keeps the zeros.
  text <- sub("^=\"([^\"]*)\"$", "\\1", trim_cells(text), perl = TRUE)
  distinct <- unique(c("", text))
  code <- match(text, distinct)[code]
  ends <- cumsum(count)
  filled <- diff(c(0L, cumsum(code != 1L)[ends]))
  kept <- filled > 0L & line > skip
  if (!any(kept)) abort_empty(source)
  list(source = source, text = distinct, code = code, sep = sep, count = count[kept],
       offset = (ends - count)[kept], filled = filled[kept], line = line[kept])
}

# The separator that most of the later lines hold; titles come first, and decimal commas lose ties.
guess_separator <- function(lines) {
  stated <- captures(lines[1L], "^\"?sep=([\t;|,])\"?[\t;|,]*$")[, 1L]
  if (!is.na(stated)) return(stated)
  unquoted <- gsub("(?<![^\t;|, \n])\"(?:[^\"]++|\"\")*+\"(?![^\t;|, \n])", "q",
                   paste(substr(lines, 1L, 2000L), collapse = "\n"), perl = TRUE)
  lines <- trimws(split_lines(unquoted))
  lines <- lines[nzchar(lines)]
  if (!all(startsWith(lines, "#"))) lines <- lines[!startsWith(lines, "#")]
  lines <- utils::tail(lines, max(5L, length(lines) %/% 2L))
  marks <- c("\t", ";", "|", ",")
  seen <- vapply(marks, function(mark) sum(grepl(mark, lines, fixed = TRUE)), 1)
  if (max(seen) > 0) marks[match(TRUE, seen > 0.5 * max(seen))] else " "
}

text_cells <- function(text, sep = NULL, skip = 0L) {
  if (!is.null(sep)) sep <- check_choice(sep, c(",", ";", "\t", "|", " "))
  sep <- sep %||% guess_separator(text_lines(text, 200L))
  # scan() would open a quotation at any quote, as in 5" gauge, and swallow lines up to the next.
  # So quotes that do not enclose a whole cell are hidden from it as a Unicode noncharacter.
  stray <- sprintf("(?<![^%1$s\n])%2$s\"(?:[^\"]++|\"\")*+\"%2$s(?![^%1$s\n])(*SKIP)(*F)|\"", sep,
                   if (sep == " ") "" else " *+")
  pieces <- or_damaged(gsub(stray, "\ufdd0", text$pieces, perl = TRUE, useBytes = TRUE),
                       text$source)
  with_text <- function(read) {
    con <- textConnection(pieces, encoding = "bytes")
    on.exit(close(con))
    or_damaged(read(con), text$source)
  }
  between <- if (sep == " ") "" else sep
  count <- with_text(function(con) {
    utils::count.fields(con, between, "\"", blank.lines.skip = FALSE, comment.char = "")
  })
  line <- c(1L, which(!is.na(count)) + 1L)
  count <- pmax(count[!is.na(count)], 1L)
  check_limit(sum(as.double(count)), "cells", text$source$label)
  # Each batch keeps only its distinct spellings, so the cells are never all held as strings.
  sizes <- rle(cumsum(as.double(count)) %/% 2^20)$lengths
  batches <- with_text(function(con) {
    lapply(sizes, function(lines) {
      cell <- scan(con, "", nlines = lines, sep = between, quote = "\"", na.strings = character(),
                   quiet = TRUE, blank.lines.skip = FALSE, encoding = "UTF-8")
      distinct <- unique(cell)
      list(text = distinct, code = match(cell, distinct))
    })
  })
  spellings <- lapply(batches, `[[`, "text")
  before <- cumsum(c(0L, lengths(spellings)))
  code <- unlist(lapply(seq_along(batches), function(k) batches[[k]]$code + before[k]))
  if (length(code) != sum(count)) abort_damaged(text$source)
  spellings <- unlist(spellings)
  cells <- new_cells(text$source, gsub("\ufdd0", "\"", spellings, fixed = TRUE), code, count,
                     line[seq_along(count)], sep, skip)
  unclosed <- grep("^ *\ufdd0[^\ufdd0]*$", spellings, value = TRUE, perl = TRUE)
  cells$unclosed <- match(trim_cells(gsub("\ufdd0", "\"", unclosed, fixed = TRUE)), cells$text)
  cells
}

is_workbook <- function(source) {
  file_kind(source) == "zip" && "xl/workbook.xml" %in% zip_members(source)$Name
}

workbook_cells <- function(source, sheet, skip) {
  need_package("readxl", "to read a workbook")
  members <- zip_members(source)
  check_limit(sum(members$Length), "bytes", source$label)
  sheets <- or_damaged(readxl::excel_sheets(source$path), source)
  if (is.null(sheet)) {
    # A cover sheet is empty, or has one column of remarks.
    for (chosen in seq_along(sheets)[-length(sheets)]) {
      cells <- tryCatch(workbook_cells(source, chosen, skip), maxmix_error_empty = function(e) NULL)
      if (any(cells$filled > 1L)) return(cells)
    }
    sheet <- length(sheets)
  }
  chosen <- match(sheet, if (is.numeric(sheet)) seq_along(sheets) else sheets)
  if (length(chosen) != 1L || is.na(chosen)) {
    abort_in(source, NULL, "`sheet` must be one of {some_of(quoted(sheets), 10)}.")
  }
  source <- c(new_source(paste0(source$label, ", sheet ", quoted(sheets[chosen])), "row"),
              source["path"])
  check_limit(stated_cells(source, members$Name, chosen), "cells", source$label)
  sheet <- or_damaged(suppressWarnings(readxl::read_xlsx(
    source$path, chosen, readxl::cell_limits(c(1L, 1L), c(NA, NA)), col_names = FALSE,
    col_types = "list", progress = FALSE, .name_repair = "minimal"
  )), source)
  if (!length(sheet) || !nrow(sheet)) abort_empty(source)
  check_limit(prod(dim(sheet)), "cells", source$label)
  cell <- t(matrix(vapply(sheet, workbook_text, character(nrow(sheet))), nrow(sheet)))
  distinct <- unique(as.vector(cell))
  new_cells(source, distinct, match(cell, distinct), rep(nrow(cell), ncol(cell)),
            seq_len(ncol(cell)), ",", skip)
}

# The size that a sheet declares. One stray cell in the far corner makes a small file vast.
stated_cells <- function(source, members, sheet) {
  member <- sprintf("xl/worksheets/sheet%d.xml", sheet)
  if (!member %in% members) return(0)
  con <- or_damaged(unz(source$path, member, "rb"), source)
  on.exit(close(con))
  start <- or_damaged(readChar(con, 4096L, useBytes = TRUE), source)
  corner <- captures(iconv(c(start, "")[1L], "latin1", "UTF-8"),
                     "<dimension ref=\"\\w+:([A-Z]{1,3})([0-9]+)\"")
  if (anyNA(corner)) return(0)
  letters <- rev(utf8ToInt(corner[1L])) - 64
  sum(letters * 26^(seq_along(letters) - 1)) * as.numeric(corner[2L])
}

workbook_text <- function(column) {
  text <- character(length(column))
  dated <- vapply(column, is.object, NA)
  numeric <- vapply(column, is.numeric, NA)
  text[!dated & !numeric] <- as.character(unlist(column[!dated & !numeric]))
  # A fourth decimal keeps a true number from being taken for one with a thousands point.
  text[numeric] <- sub("(\\.[0-9]{3})$", "\\10", sprintf("%.15g", unlist(column[numeric])))
  when <- format(.POSIXct(round(as.numeric(unlist(column[dated]))), "UTC"), "%F %T")
  text[dated] <- sub("^1899-12-3[01] | 00:00:00$", "", when)
  replace(text, is.na(text), "")
}

record_text <- function(cells, record) {
  cells$text[cells$code[cells$offset[record] + seq_len(cells$count[record])]]
}

# The header is the fullest record near the top that has one of `keys`. Failing that, it is the
# fullest above the first record that starts with a date or a number.
find_header <- function(cells, keys) {
  top <- seq_len(min(length(cells$line), 200L))
  top <- top[cumsum(cells$count[top]) - cells$count[top] < 2e5 & cells$filled[top] > 1L]
  if (!length(top)) {
    abort_in(cells$source, cells$line[1L], "there is no table of two or more columns.",
             "Check that it is the right file, and that commas, semicolons or tabs part its cells.")
  }
  record <- rep(top, cells$count[top])
  code <- cells$code[cells$offset[record] + sequence(cells$count[top])]
  distinct <- unique(code)
  holds <- function(test) unique(record[code %in% distinct[test(cells$text[distinct])]])
  named <- holds(function(text) column_keys(text) %in% keys)
  first <- min(sequence(cells$count[top])[code != 1L])
  lead <- cells$text[cells$code[cells$offset[top] + pmin(first, cells$count[top])]]
  data <- match(TRUE, looks_like_date(lead) | grepl("^[0-9.]+$", lead))
  if (!is.na(data)) named <- named[named < top[data]]
  # "Date: 2024-01-31" among the details of an export is no header.
  undated <- setdiff(named, holds(function(text) grepl("\\D", text) & looks_like_date(text)))
  candidates <- if (length(undated)) undated else if (is.na(data)) top else top[seq_len(data - 1L)]
  if (!length(candidates)) {
    abort_in(cells$source, cells$line[top[1L]], "the table starts with data, and has no header.",
             "Add a line that names the columns.")
  }
  fullest <- candidates[cells$filled[candidates] == max(cells$filled[candidates])]
  if (is.na(data)) fullest[1L] else max(fullest)
}

# Comments, code fences, and the notes that follow a table.
remark_records <- function(cells, records) {
  lone <- records[cells$filled[records] == 1L]
  text <- cells$text[cells$code[cells$offset[lone] + 1L]]
  footer <- lone > max(0L, records[cells$filled[records] > 1L])
  apart <- cumsum(footer & cells$line[lone] > c(0L, cells$line)[lone] + 1L) > 0L
  note <- grepl("^(\\*|source\\b|notes?\\b)", text, ignore.case = TRUE) |
    (apart & grepl("^\\D+ ", text))
  comment <- records[startsWith(cells$text, "#")[cells$code[cells$offset[records] + 1L]] &
                       cells$count[records] < stats::median(cells$count[records])]
  c(lone[grepl("^(#|```)", text) | (footer & note)], comment)
}

# A record with no number or date in it, such as "mm" or "0.1 m s-1" under the columns' names.
is_units_record <- function(text) {
  !any(grepl("[0-9]", gsub("^\\W?0?[.,]1 ?\\p{L}|(?<=\\p{L})[-^]?[123]\\b", "", text, perl = TRUE)))
}

# The table under the record `header`, or with the given `names` if it has no header.
cells_table <- function(cells, header, names = NULL) {
  records <- header + seq_len(length(cells$line) - header)
  records <- records[!records %in% remark_records(cells, records)]
  units <- NULL
  if (length(records) > 1L && is.null(names) && is_units_record(record_text(cells, records[1L]))) {
    units <- setdiff(gsub("^[(\\[]|[])]$", "", record_text(cells, records[1L])[-1L], perl = TRUE),
                     missing_spellings)
    units <- grep("^(NA|[-:]+)$", units, value = TRUE, invert = TRUE)
    records <- records[-1L]
  }
  header_line <- cells$line[max(header, 1L)]
  names <- names %||% record_text(cells, header)
  if (!length(records)) {
    abort_in(cells$source, header_line, "there is a header but no data.", "Export the file again.")
  }
  count <- cells$count[records]
  offset <- cells$offset[records]
  fail <- function(k, ...) {
    abort_in(cells$source, cells$line[records[k]], ..., envir = parent.frame())
  }
  if (length(cells$unclosed)) {
    at <- which(cells$code %in% cells$unclosed)
    at <- at[at > offset[1L]]
    if (length(at)) {
      fail(findInterval(at[1L] - 1, offset), "a quote is opened and never closed.", "Close it.")
    }
  }
  width <- max(which(nzchar(names)))
  short <- match(TRUE, count < width)
  if (!is.na(short)) {
    fail(short, "only {count[short]} of {width} cells are there.",
         if (short == length(records)) "The file looks truncated: export or download it again." else
           "Give every column a cell, even if it is empty.")
  }
  columns <- lapply(seq_len(width), function(j) cells$code[offset + j])
  wider <- which(count > width)
  beyond <- rep(wider, count[wider] - width)
  long <- beyond[cells$code[offset[beyond] + width + sequence(count[wider] - width)] != 1L][1L]
  if (!is.na(long)) {
    fail(long, "there are {count[long]} cells where {width} are expected.",
         "Name every column, and put quotes around any number or name that holds the separator.")
  }
  kept <- which(nzchar(names[seq_len(width)]) | vapply(columns, max, 1L) > 1L)
  table <- new_table(cells$source, names[kept], columns[kept], cells$text, cells$line[records],
                     header_line, cells$sep)
  table$units <- if (length(units) == 1L) units
  table
}

# The stations in a file or an object.
read_stations <- function(stations, coords = NULL, lonlat = NULL, style = number_style(),
                          encoding = NULL) {
  if (!is.character(stations)) {
    return(as_stations(stations, coords, lonlat, arg = "stations", style = style))
  }
  source <- check_file(stations, "stations")
  text <- if (!is_workbook(source)) read_text(source, encoding)
  if (!is.null(text) && is_ghcnd_list(text)) return(ghcnd_stations(text))
  cells <- if (is.null(text)) workbook_cells(source, NULL, 0L) else text_cells(text)
  keys <- c(usual_keys$lon, usual_keys$lat, "x", "xkm", "easting", usual_keys$id,
            column_keys(as.character(coords)))
  table <- cells_table(cells, find_header(cells, keys))
  id <- usual_column(table, "id") %||% if (!nzchar(table$names[1L])) 1L
  if (is.null(id)) {
    abort_header(table, "no column holds the stations' ids.", "Name it id.",
                 "The columns are {some_of(quoted(table$names), 10)}.")
  }
  table_stations(without_totals(table, id), style, coords, lonlat, id)
}

# The table without any rows of totals at its foot. Those have a word in place of column `j`'s key.
without_totals <- function(table, j, words = "total|sum") {
  foot <- utils::tail(seq_along(table$line)[-1L], 10L)
  end <- table_rows(table, foot)
  totals <- grepl(sprintf("^(grand )?(%s)s?:?$", words), table$text[unlist(end$columns)], TRUE)
  totals <- rowSums(matrix(totals, length(foot))) > 0 & !grepl("[0-9]", column_text(end, j))
  dropped <- foot[rev(cumprod(rev(totals))) == 1]
  if (!length(dropped)) return(table)
  inform("In {place_in(table$source, table$line[dropped[1]])}: a summary below the table was",
         "left out.")
  table_rows(table, -dropped)
}
