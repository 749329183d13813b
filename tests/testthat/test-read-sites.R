ids <- c("007", "Z\u00fcrich")
days <- as.Date(c("1990-01-13", "1990-02-03", "1990-12-01"))
rain <- matrix(c(1.5, NA, 0, 1234.5, 2.25, -3), 3L, dimnames = list(NULL, ids))
clean <- list(
  wide = rbind(c("date", ids), cbind(format(days), matrix(paste(rain), 3L))),
  long = rbind(c("id", "date", "value"), cbind(rep(ids, each = 3L), format(days), paste(rain))),
  stations = rbind(c("id", "name", "lon", "lat", "elev"),
                   c(ids[2L], "Caf\u00e9 Nord", "8.55", "47.375", "1200.5"),
                   c(ids[1L], "Dune", "-4.5", "52.25", "3"))
)
expected <- new_sitedata(
  rain, matrix(c(-4.5, 8.55, 52.25, 47.375), 2L, dimnames = list(ids, c("lon", "lat"))), days, TRUE,
  data.frame(name = c("Dune", "Caf\u00e9 Nord"), elev = c(3, 1200.5))
)

joined <- function(cells, sep = ",") apply(cells, 1L, paste, collapse = sep)
read_lines <- function(lines, ...) read_sites(local_file_of(lines), ...)

test_that("each way of saving a wide table, a long one or a station list gives the clean result", {
  edit <- function(cells, from, to) `[<-`(cells, gsub(from, to, cells))
  dated <- function(format) {
    function(x) joined(`[<-`(x, x %in% format(days), format(days, format)))
  }
  encoded <- function(to, mark = NULL, end = "\n", sep = ",") {
    function(x) {
      c(as.raw(mark), bytes_of(local_file_of(joined(x, sep), end = end, encoding = to)))
    }
  }
  renamed <- function(...) {
    function(x) joined(rbind(ifelse(x[1L, ] %in% ...names(), c(...)[x[1L, ]], x[1L, ]), x[-1L, ]))
  }
  grouped <- function(x, mark) edit(x, "^1([0-9]{3}\\.)", paste0("1", mark, "\\1"))
  forms <- list(
    clean = joined, gzip = function(x) gzipped(joined(x)),
    bom = encoded("UTF-8", c(0xef, 0xbb, 0xbf)), utf16 = encoded("UTF-16LE", c(0xff, 0xfe)),
    utf16_be = encoded("UTF-16BE", c(0xfe, 0xff), "\r\n", "\t"), utf16_bare = encoded("UTF-16LE"),
    code_page = encoded("CP1252"), crlf = encoded("UTF-8", end = "\r\n"),
    cr = encoded("UTF-8", end = "\r"),
    unended = function(x) utils::head(encoded("UTF-8")(x), -1L),
    semicolons = function(x) joined(x, ";"), tabs = function(x) joined(x, "\t"),
    blanks = function(x) joined(edit(x, "(.* .*)", "\"\\1\""), "  "),
    quotes = function(x) joined(edit(x, "(.+)", "\"\\1\""), ", "),
    spaces = function(x) joined(edit(x, "(.+)", " \\1\u00a0 ")),
    decimal_commas = function(x) joined(edit(x, "\\.", ","), ";"),
    quoted_commas = function(x) joined(edit(x, "(.*)\\.(.*)", "\"\\1,\\2\"")),
    thousands = function(x) joined(grouped(x, ","), "\t"),
    thousands_points = function(x) joined(`[<-`(x, chartr(".,", ",.", grouped(x, ","))), ";"),
    thousands_spaces = function(x) joined(edit(grouped(x, "\u202f"), "\\.", ","), ";"),
    minus = function(x) joined(edit(x, "^-", "\u2212")),
    title = function(x) c("Rain, by 5\" gauge", "Date,2024-01-31", "", joined(x)),
    comments = function(x) c("# Source: a, b; c", "sep=,", joined(x), "", "Checked in May"),
    empty_rows = function(x) c("", joined(x)[1:2], " ", ",,", joined(x)[-(1:2)], ",,,", ""),
    empty_columns = function(x) joined(cbind("", x[, 1L], "", x[, -1L], "")),
    two_headers = function(x) joined(rbind(c("Details", rep("", ncol(x) - 2L), "More"), x)),
    units = function(x) joined(rbind(x[1L, ], c("", rep("-", ncol(x) - 1L)), x[-1L, ])),
    totals = function(x) joined(rbind(x, c("Total", "", rep("12", ncol(x) - 2L)))),
    row_names = function(x) joined(cbind(c("", seq_len(nrow(x) - 1L)), x)),
    capitals = function(x) joined(rbind(toupper(x[1L, ]), x[-1L, ])),
    names = renamed(id = "Station ID", lon = "Longitude (deg)", lat = "LATITUDE", date = "Datum"),
    dmy = dated("%d/%m/%Y"), mdy = dated("%m/%d/%Y"), dots = dated("%d.%m.%Y"),
    packed = dated("%Y%m%d"), slashes = dated("%Y/%m/%d"), midnight = dated("%FT00:00:00Z"),
    named = dated("%d %b %Y"), american = dated("\"%B %d, %Y\""),
    empty = function(x) joined(edit(x, "^NA$", "")),
    code = function(x) joined(edit(x, "NA", "-9999")),
    dash = function(x) joined(edit(x, "NA", "n/a")),
    trace = function(x) joined(edit(x, "^0$", "Tr"))
  )
  for (form in names(forms)) {
    stations <- local_file_of(forms[[form]](clean$stations))
    for (shape in c("wide", "long")) {
      x <- suppressMessages(read_lines(forms[[form]](clean[[shape]]), stations))
      expect_equal(x, expected, label = paste(form, shape))
    }
  }
})

test_that("workbooks give the clean result, with dates as dates or as text", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  path <- withr::local_tempfile(fileext = ".xlsx")
  stations <- withr::local_tempfile(fileext = ".xlsx")
  openxlsx::write.xlsx(site_frame(expected), stations, startCol = 2L)
  openxlsx::write.xlsx(list(
    cover = data.frame(about = "Rain"), wide = as.data.frame(expected, shape = "wide"),
    bad = data.frame(date = days, a = c("1", "wet", "2")),
    text = data.frame(`colnames<-`(clean$long[-1L, ], clean$long[1L, ]))
  ), path, startRow = 3L)
  expect_equal(read_sites(path, stations), expected)
  expect_equal(read_sites(path, stations, sheet = "text"), expected)
  expect_error(read_sites(path, sheet = 3), "sheet \"bad\", row 5: \"wet\"")
  expect_error(read_sites(path, sheet = "rain"), "`sheet` must be one of")
  withr::local_seed(1)
  expect_survives_damage(bytes_of(path), read_sites, name = "damaged.xlsx")
})

test_that("months, years and times of day are read in their usual spellings", {
  times <- function(..., header = "date") {
    read_lines(c(paste0(header, ",a"), paste0(c(...), ",1")))$time
  }
  months <- as.Date(c("1990-03-01", "1990-10-01"))
  for (pair in list(c("1990-03", "1990-10"), c("Mar 1990", "October 1990"), c("3/1990", "10/1990"),
                    c("199003", "199010"), c("1990M03", "1990M10"), c("1990.03", "1990.10"),
                    c("M\u00e4rz 1990", "Okt 1990"))) {
    expect_equal(times(pair), months)
  }
  expect_equal(times("1990,3", "1990,Oct", header = "Year,Month"), months)
  expect_equal(times("1,3,1990", "1,10,1990", header = "day,month,year"), months)
  expect_equal(times("1991", "1990", header = "year"), c(1990, 1991))
  expect_equal(times("1990-03", "1990-10", header = "when"), months)
  hours <- as.POSIXct(c("1990-03-01 13:00", "1990-03-02 00:00"), tz = "UTC")
  expect_equal(times("1990-03-01T14:00+01:00", "1990-03-01 24:00"), hours)
  expect_equal(times("1 Mar 1990,1:00 PM", "2 Mar 1990,12:00 AM", header = "date,time"), hours)
  expect_equal(times("1990,3,1,13", "1990,3,2,0", header = "year,month,day,hour"), hours)
  expect_equal(times("1990030113", "1990030200"), hours)
})

test_that("an ambiguous file names the argument that settles it", {
  ambiguous <- function(lines, pattern) {
    expect_error(read_lines(lines), pattern, class = "maxmix_error_ambiguous")
    function(...) read_lines(lines, ...)
  }
  read <- ambiguous(c("date,a", "03/04/1990,1"), "line 2.*date.format")
  expect_equal(read(date.format = "dmy")$time, as.Date("1990-04-03"))
  expect_equal(read(date.format = "mdy")$time, as.Date("1990-03-04"))
  read <- ambiguous(c("date,a", "32874,1"), "spreadsheet")
  expect_equal(read(date.format = "excel")$time, as.Date("1990-01-01"))
  read <- ambiguous(c("year,a", "1990,3", "1991,-99.9"), "line 3: -99.9.*`na = -99.9`")
  expect_equal(read(na = -99.9)$values[, 1L], c(3, NA))
  expect_equal(read(not.na = -99.9)$values[, 1L], c(3, -99.9))
  read <- ambiguous(c("year;a", "1990;1,234", "1991;7"), "line 2.*`dec")
  expect_equal(read(dec = ",")$values[[1L]], 1.234)
  expect_equal(read(dec = ".")$values[[1L]], 1234)
  ambiguous(c("year;a", "1990;1.234", "1991;7"), "`dec")
  ambiguous(c("year,a", "1990,0", "1991,-1", "1992,0"), "line 3")
  read <- ambiguous(c("id,year,tmax,tmin", "a,1990,20,10"), "`value`")
  expect_equal(read(value = "TMIN")$values[[1L]], 10)
  expect_equal(read_lines(c("year,a", "1990,-1", "1991,-4", "1992,0"))$values[[1L]], -1)
  expect_error(read_lines(c("date,a", "31/01/50,1")), "four-digit year.*date.format")
  expect_equal(read_lines(c("date,a", "Jan-60,1"), date.format = "%b-%y")$time,
               as.Date("1960-01-01"))
  cyrillic <- local_file_of(c("year,\u0423\u0444\u0430", "1990,1"), encoding = "CP1251")
  expect_message(read_sites(cyrillic), "line 1.*`encoding`")
  expect_equal(colnames(read_sites(cyrillic, encoding = "CP1251")), "\u0423\u0444\u0430")
})

test_that("a faulty file gets an error with its name and line", {
  refused <- function(line, cause, ..., stations = NULL) {
    expect_error(read_lines(c(...), stations), paste0("csv\", line ", line, ": .*", cause),
                 class = "maxmix_error")
  }
  refused(4, "repeated from line 2", "year,a", "1990,1", "", "1990,2")
  refused(3, "second value", "id,year,value", "a,1990,1", "a,1990,2")
  refused(1, "two columns", "year,a,a", "1990,1,2")
  refused(3, "\"12 mm\" in column \"b\" is not a number", "year,a,b", "1990,1,2", "1991,1,12 mm")
  refused(2, "not a number", "year,a", "1990,Inf", "1991,0x10")
  refused(3, "truncated", "year,a,b", "1990,1,2", "1991,1")
  refused(2, "3 cells where 2", "year,a", "1990,1,5")
  refused(3, "not in the calendar", "date,a", "1990-02-28,1", "1990-02-30,1")
  refused(3, "another order", "date,a", "13/01/1990,1", "01/14/1990,1")
  refused(3, "not written like", "date,a", "1990-01-02,1", "13/01/1990,1")
  refused(4, "not a date", "year,a", "1990,1", "1991,1", "199x,1")
  refused(3, "no date", "date,a", "1990-01-02,1", ",1")
  refused(2, "never closed", "id,year,value", "\"a,1990,1", "b,1990,1")
  refused(4, "not a number", "id,year,value", "\"a", "b\",1990,1", "c,1990,x1")
  refused(1, "no data", "year,a")
  refused(1, "no header", "1990-01-01,1", "1990-01-02,2")
  refused(1, "empty", raw())
  refused(1, "empty", " ", "")
  refused(2, "NUL", charToRaw("year,a\n1990,1"), as.raw(0L))
  refused(1, "months, not sites", toString(c("year", month.abb)), toString(c(1990, 1:12)))
  refused(3, "not where it is", "id,lon,lat,year,v", "a,1,2,1990,0", "a,1,3,1991,0")
  refused("[0-9]+", "truncated", utils::head(gzipped(c("year,a", paste0(1:2000, ",1"))), -20L))
  refused(1, "truncated", gzipped("year,a")[1:3])
  listed <- function(line, cause, ...) {
    refused(line, cause, "year,007", "1990,1", stations = local_file_of(c("id,lon,lat", ...)))
  }
  listed(1, "\"007\" is not among.*leading zeros", "7,1,2")
  listed(3, "repeated from line 2", "007,1,2", "007,1,2")
  listed(2, "beyond 90", "007,-33,151")
  listed(2, "not a number", "007,east,2")
  listed(2, "lacks a coordinate", "007,,2")
  expect_error(read_sites(tempdir()), "is a folder")
  expect_error(read_sites(file.path(tempdir(), "absent.csv")), "no file")
})

test_that("one id is matched however its letters are coded, and never to two columns", {
  skip_if_not_installed("utf8")
  stations <- data.frame(id = c("Z\u00fcrich Ost", "Mo"), lon = 1:2, lat = 1)
  lines <- c("id,year,value", "Zu\u0308rich\u00a0Ost,1990,1", "Z\u00dcRICH OST,1991,2")
  expect_equal(read_lines(lines, stations)$values[, "Z\u00fcrich Ost"], c(1, 2))
  expect_error(read_lines(c("year,Mo,MO", "1990,1,2"), stations, time = 1), "line 1")
  expect_equal(colnames(read_lines(c("date,Year,Mo", "1990-01-01,1990,0.5"))), "Mo")
  mixed <- c(charToRaw("year,\u00e9"), as.raw(0xfc), charToRaw("\n1990,1"))
  expect_equal(colnames(suppressMessages(read_lines(mixed))), "\u00e9\u00fc")
})

test_that("degrees may have hemispheres, minutes and seconds", {
  stations <- local_file_of(c("id,lon,lat", "a,151\u00b012'36\"E,33.5S", "b,W 4.5,52\u00b030'N"))
  expect_equal(unname(read_lines(c("year,a,b", "1990,1,2"), stations)$coord),
               rbind(c(151.21, -33.5), c(-4.5, 52.5)))
})

test_that("files beyond a limit are refused, and the limit can be raised", {
  lines <- c("year,a,b", paste0(1:200, ",1,2"))
  for (limit in list(list(maxmix.max_cells = 500), list(maxmix.max_line = 7),
                     list(maxmix.max_bytes = 1000))) {
    withr::with_options(limit, {
      expect_error(read_lines(lines), names(limit), class = "maxmix_error_limit")
      expect_error(read_lines(gzipped(lines)), names(limit), class = "maxmix_error_limit")
    })
    withr::with_options(lapply(limit, `*`, 2), expect_equal(nrow(read_lines(lines)), 200L))
  }
  withr::local_options(maxmix.max_cells = 1000)
  expect_error(read_lines(c("id,year,value", paste0("s", 1:100, ",", 1:100, ",1"))), "100 sites by")
})

test_that("text does not depend on where the chunks are cut", {
  lines <- c("a,\"b", "c\"", "", "\U0001f327\u00e9,1", "", "", "2,\U0001f327")
  for (encoding in c("UTF-8", "UTF-16LE", "UTF-16BE")) {
    path <- local_file_of(c(paste0("\ufeff", lines[1L]), lines[-1L]), end = "\r\n",
                          encoding = encoding)
    for (size in seq(4, 30, by = 2)) {
      expect_equal(text_lines(read_text(check_file(path), chunk_size = size)), lines)
    }
  }
})

test_that("random tables are read back as written, and damaged copies never crash", {
  withr::local_seed(6)
  alphabet <- c(letters[1:3], 0:2, strsplit(" ,;\t\"'\\{}%#<\n\u00e9\u96e8", "")[[1L]])
  for (case in 1:24) {
    names <- unique(replicate(sample(5L, 1L), paste0(
      c(sample(c("0", "{", "#", "\"", "s"), 1L), sample(alphabet, 4L, TRUE), "x"), collapse = ""
    )))
    time <- sort(as.Date("1890-01-01") + sample(50000L, sample(2:12, 1L)))
    values <- round(stats::rnorm(length(time) * length(names), 40, 20), 2L)
    values[sample(length(values), 1L)] <- NA
    x <- as_sitedata(matrix(values, length(time), dimnames = list(NULL, names)), time = time)
    path <- withr::local_tempfile()
    sep <- sample(c(",", ";", "\t"), 1L)
    utils::write.table(as.data.frame(x, shape = c("wide", "long")[case %% 2L + 1L]), path,
                       sep = sep, dec = if (sep == ";") "," else ".", qmethod = "double",
                       row.names = FALSE, eol = sample(c("\n", "\r\n"), 1L), fileEncoding = "UTF-8")
    expect_equal(read_sites(path), x)
    bytes <- if (case > 20L) gzipped(readLines(path)) else bytes_of(path)
    expect_survives_damage(bytes, read_sites, 8L)
  }
  data <- local_file_of(joined(clean$wide))
  expect_survives_damage(bytes_of(local_file_of(joined(clean$stations))),
                         function(path) read_sites(data, path), 60L)
})

test_that("every real table reads as base R reads it", {
  for (name in setdiff(list.dirs(real_path(), FALSE, FALSE), "raw")) {
    known <- real_data(name)
    x <- read_sites(real_path(name, "values.csv.gz"), real_path(name, "stations.csv"),
                    coords = colnames(known$coord))
    expect_true(identical(x$values, known$values + 0), label = name)
    expect_equal(unname(x$coord), unname(known$coord))
    expect_true(all(startsWith(chartr(" ", "T", format_time(x$time)), as.character(known$date))))
  }
})
