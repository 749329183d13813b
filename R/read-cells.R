# Text and workbooks as cells, and cells as tables.
#
# The engine holds the cells (`store`), each as a code into the distinct `text`s. R sees only the
# records that stand out: those at the top or after a comment, and those unlike the one above. Each
# has its `line`, its `count` of cells, the number `filled`, the last filled (`reach`), and the
# `offset` of its cells in `code`. It stands for a run of `size` records.

read_cells <- function(source, sep = NULL, encoding = NULL, sheet = NULL, skip = 0L) {
  if (is_workbook(source)) return(workbook_cells(source, sheet, skip))
  if (!is.null(sheet)) abort("`sheet` is for workbooks, and {source$label} is not one.")
  text_cells(read_text(source, encoding), sep, skip)
}

scan_cells <- function(text, sep, skip) {
  source <- text$source
  store <- NULL
  scan <- function(bytes, last) {
    engine(rs_scan, cells = store, bytes = bytes, last = last, sep = sep, skip = skip)
  }
  text$each(function(bytes, before) {
    held <- scan(bytes, FALSE)
    store <<- held$cells
    check_limit(held$stored, "cells", source$label)
    check_memory(held$bytes, paste("Reading", source$label), "Split the file.")
  })
  cells <- scan(raw(), TRUE)
  if (!length(cells$line)) abort_empty(source)
  c(cells, list(source = source, store = store, sep = sep,
                offset = cumsum(cells$count) - cells$count))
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
  scan_cells(text, sep %||% guess_separator(text_lines(text, 200L)), skip)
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
  stated <- stated_cells(source, members$Name, chosen)
  check_limit(stated, "cells", source$label)
  check_memory(200 * stated, paste("Reading", source$label), "Save it as CSV.")
  sheet <- or_damaged(suppressWarnings(readxl::read_xlsx(
    source$path, chosen, readxl::cell_limits(c(1L, 1L), c(NA, NA)), col_names = FALSE,
    col_types = "list", progress = FALSE, .name_repair = "minimal"
  )), source)
  if (!length(sheet) || !nrow(sheet)) abort_empty(source)
  check_limit(prod(dim(sheet)), "cells", source$label)
  # A line for each row, so that messages give the sheet's own numbers.
  quote <- function(text) paste0("\"", gsub("\"", "\"\"", gsub("[\r\n]+", " ", text)), "\"")
  rows <- do.call(paste, c(lapply(unname(sheet), function(x) quote(workbook_text(x))), sep = ","))
  bytes <- charToRaw(enc2utf8(paste0(rows, "\n", collapse = "")))
  scan_cells(list(source = source, each = function(consume) consume(bytes, 0)), ",", skip)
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
  apart <- cumsum(footer & cells$line[lone] > c(0L, cells$line + cells$size)[lone]) > 0L
  note <- grepl("^(\\*|source\\b|notes?\\b)", text, ignore.case = TRUE) |
    (apart & grepl("^\\D+ ", text))
  hashed <- startsWith(cells$text[cells$code[cells$offset[records] + 1L]], "#")
  usual <- stats::median(rep(cells$count[records], pmin(cells$size[records], 1000L)))
  comment <- records[hashed & cells$count[records] < usual]
  c(lone[grepl("^(#|```)", text) | (footer & note)], comment)
}

# A record with no number or date in it, such as "mm" or "0.1 m s-1" under the columns' names.
is_units_record <- function(text) {
  !any(grepl("[0-9]", gsub("^\\W?0?[.,]1 ?\\p{L}|(?<=\\p{L})[-^]?[123]\\b", "", text, perl = TRUE)))
}

# The widths and types, such as "5s" and "14n", under the header of the USGS's RDB format.
is_widths_record <- function(text) {
  sum(grepl("^[0-9]+[sdn]$", text, ignore.case = TRUE)) > max(1, sum(nzchar(text)) / 2)
}

# The tables under `header`. An RDB file has one for each site, with a header of its own.
cells_tables <- function(cells, header) {
  below <- seq_along(cells$line)[-seq_len(header)]
  widths <- below[grepl("^[0-9]+s$", cells$text[cells$code[cells$offset[below] + 1L]])]
  widths <- Filter(function(record) is_widths_record(record_text(cells, record)), widths)
  headers <- unique(c(header, widths - 1L))
  Map(cells_table, list(cells), headers, last = c(headers[-1L] - 1L, length(cells$line)))
}

# The table under the record `header`, or with the given `names` if it has no header.
cells_table <- function(cells, header, names = NULL, last = length(cells$line)) {
  records <- header + seq_len(last - header)
  records <- records[!records %in% remark_records(cells, records)]
  units <- NULL
  if (length(records) > 1L && is.null(names) && cells$size[records[1L]] == 1L) {
    under <- record_text(cells, records[1L])
    if (is_units_record(under)) {
      units <- gsub("^[(\\[]|[])]$", "", under, perl = TRUE)
      units[units %in% missing_spellings | grepl("^(NA|[-:]+)$", units)] <- NA
    }
    if (!is.null(units) || is_widths_record(under)) records <- records[-1L]
  }
  header_line <- cells$line[max(header, 1L)]
  names <- names %||% record_text(cells, header)
  if (!length(records)) {
    abort_in(cells$source, header_line, "there is a header but no data.", "Export the file again.")
  }
  width <- max(which(nzchar(names)))
  check_records(cells, records, width)
  line <- cells$line[records]
  size <- cells$size[records]
  end <- line[length(line)] + size[length(line)] - 1L
  # An unbroken range of lines takes no memory.
  line <- if (end - line[1L] + 1L == sum(size)) line[1L]:end else sequence(size, line)
  table <- new_table(cells$source, names[seq_len(width)], NULL, cells$text, line, header_line,
                     cells$sep, units[seq_len(width)])
  table$store <- list(cells = cells$store, runs = records, positions = seq_len(width))
  empty <- Filter(function(j) identical(spellings_of(table, j), ""), which(!nzchar(table$names)))
  if (length(empty)) {
    for (field in c("names", "keys", "units")) table[[field]] <- table[[field]][-empty]
    table$store$positions <- table$store$positions[-empty]
  }
  table$title <- function() lapply(seq_len(max(header - 1L, 0L)), record_text, cells = cells)
  table
}

check_records <- function(cells, records, width) {
  fail <- function(record, ...) {
    abort_in(cells$source, cells$line[record], ..., envir = parent.frame())
  }
  open <- records[cells$unclosed[records] == 1L][1L]
  if (!is.na(open)) fail(open, "a quote is opened and never closed.", "Close it.")
  short <- records[cells$count[records] < width][1L]
  if (!is.na(short)) {
    fail(short, "only {cells$count[short]} of {width} cells are there.",
         if (short == max(records) && cells$size[short] == 1L) {
           "The file looks truncated: export or download it again."
         } else {
           "Give every column a cell, even if it is empty."
         })
  }
  long <- records[cells$reach[records] > width][1L]
  if (!is.na(long)) {
    fail(long, "there are {cells$count[long]} cells where {width} are expected.",
         "Name every column, and put quotes around any number or name that holds the separator.")
  }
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
  table_stations(table_rows(without_totals(table, id)), style, coords, lonlat, id)
}

# The table without any rows of totals at its foot. Those have a word in place of column `j`'s key.
without_totals <- function(table, j, words = "total|sum") {
  rows <- length(table$line)
  foot <- rows - rev(seq_len(min(rows - 1L, 10L))) + 1L
  end <- table_rows(table, foot)
  totals <- grepl(sprintf("^(grand )?(%s)s?:?$", words), table$text[unlist(end$columns)], TRUE)
  totals <- rowSums(matrix(totals, length(foot))) > 0 & !grepl("[0-9]", column_text(end, j))
  dropped <- foot[rev(cumprod(rev(totals))) == 1]
  if (!length(dropped)) return(table)
  inform("In {place_in(table$source, table$line[dropped[1]])}: a summary below the table was",
         "left out.")
  table$line <- table$line[seq_len(dropped[1L] - 1L)]
  table
}
