# Lists of stations, and their matching to records by id.

coordinate_columns <- function(table, coords = NULL) {
  if (!is.null(coords)) return(named_columns(table, coords, "coords", 3L))
  degrees <- c(usual_column(table, "lon"), usual_column(table, "lat"))
  axis <- function(letter, word) {
    pattern <- sprintf("^(%1$s(km|m|coord)?([^a-z].*)?|%2$s(ing)?([^a-z].*)?|(utm|coord).?%1$s)$",
                       letter, word)
    utils::head(grep(pattern, lowered(table$names)), 1L)
  }
  plane <- c(axis("x", "east"), axis("y", "north"))
  blank <- function(j) all(lowered(spellings_of(table, j)) %in% missing_spellings)
  if (length(degrees) == 2L && !(length(plane) == 2L && blank(degrees[1L]))) return(degrees)
  if (length(plane) == 2L) plane
}

# Degrees written with a hemisphere, or with minutes and seconds, as signed decimals.
decimal_degrees <- function(text, hemispheres) {
  number <- "([0-9]+(?:[.,][0-9]+)?)"
  bare <- sub("(?<![0-9.,])([0-9]+)[: ]+([0-9]+)[: ]+([0-9][0-9.,]*)", "\\1\u00b0\\2'\\3\"",
              toupper(ascii_digits(shortened(text, 60L))), perl = TRUE)
  parts <- captures(bare, sprintf(
    "^([-+%2$s]?) *%1$s *(?:[%3$s] *(?:%1$s *[%4$s] *(?:%1$s *(?:[%5$s]|'') *)?)?)?([%2$s]?)$",
    number, hemispheres, "\u00b0\u00ba", "'\u2032\u2019", "\"\u2033\u201d"
  ))
  size <- matrix(as.numeric(chartr(",", ".", parts[, 2:4])), ncol = 3L)
  size[is.na(size)] <- 0
  signs <- paste0(parts[, 1L], parts[, 5L])
  marked <- !is.na(parts[, 1L]) & nchar(signs) <= 1L & size[, 2L] < 60 & size[, 3L] < 60
  degrees <- ifelse(signs %in% c("-", "S", "W"), -1, 1) * drop(size %*% 60^(0:-2))
  ifelse(marked, sprintf("%.17e", degrees), text)
}

table_degrees <- function(table, js, style) {
  for (k in 1:2) {
    if (!is_text_column(table$columns[[js[k]]])) next
    cells <- column_spellings(table, js[k])
    table$columns[[js[k]]] <- length(table$text) + cells$index
    table$text <- c(table$text, decimal_degrees(cells$text, c("EW", "NS")[k]))
  }
  style$dec <- NULL
  coord <- table_numbers(table, js, style)
  for (k in 1:2) {
    degrees <- converted(coord[, k], column_units(table, js[k]), "degree") %||% coord[, k]
    coord[, k] <- degrees * hemisphere_sign(table, js[k], degrees, k)
  }
  check_degrees(coord, function(row, ...) abort_row(table, row, ..., envir = parent.frame()))
  coord
}

# Under a header such as "Latitude (S)", degrees without a sign are south.
hemisphere_sign <- function(table, j, degrees, axis) {
  pattern <- sprintf("(?<!/)(?<![[:alpha:]])(deg)?(%s)[])]?$", c("w|west", "s|south")[axis])
  if (!grepl(pattern, lowered(table$names[j]), perl = TRUE) || all(degrees <= 0, na.rm = TRUE)) {
    return(1)
  }
  if (any(degrees < 0, na.rm = TRUE)) {
    abort_header(table, "{quoted(table$names[j])} names a hemisphere, but holds both signs.",
                 "Name it {c('lon', 'lat')[axis]}, with east and north positive.",
                 kind = "ambiguous")
  }
  -1
}

check_degrees <- function(coord, fail) {
  row <- match(TRUE, abs(coord[, 2L]) > 90)
  if (!is.na(row)) {
    fail(row, "the latitude {coord[row, 2]} lies beyond 90 degrees.",
         "Correct it, or check that longitude and latitude are not swapped.")
  }
  row <- match(TRUE, coord[, 1L] < -180 | coord[, 1L] > 360)
  if (!is.na(row)) {
    fail(row, "the longitude {coord[row, 1]} lies outside -180 to 360 degrees.", "Correct it.")
  }
}

# The columns `js` as covariates: numbers or text. A height with a stray word is refused.
table_covariates <- function(table, js, style) {
  js <- js[nzchar(table$names[js])]
  if (!length(js)) return(NULL)
  style$trace <- NA
  numeric <- vapply(js, function(j) {
    if (!is_text_column(table$columns[[j]])) return(FALSE)
    text <- column_text(table, j)
    text <- text[!lowered(text) %in% style$na]
    labels <- table$keys[j] %in% usual_keys$id || any(grepl("^0[0-9]+$", text))
    words <- read_numbers(text, style)$fault == 1L
    !labels && (!any(words) || (table$keys[j] %in% usual_keys$height && !all(words)))
  }, NA)
  columns <- lapply(js, function(j) {
    column <- table$columns[[j]]
    if (!is_text_column(column)) return(column)
    replace(table$text[column], table$text[column] %in% c("", "NA"), NA)
  })
  columns[numeric] <- matrix_columns(table_numbers(table, js[numeric], style))
  for (k in which(numeric & table$keys[js] %in% usual_keys$height)) {
    refuse_suspicious_codes(table, js[k], matrix(columns[[k]]), style,
                            doubtful_codes[doubtful_codes <= -99 | doubtful_codes > 9000])
  }
  list2DF(stats::setNames(columns, make.unique(tolower_usual(table$names[js]))))
}

# Covariates appear in formulas, so the usual ones have one spelling whatever the file's.
tolower_usual <- function(names) {
  usual <- lowered(names) %in% c(usual_keys$aside, usual_keys$height, "row", "col", "column")
  ifelse(usual, lowered(names), names)
}

# A table with a row per site, as its `id` (or NULL), `coord`, `lonlat` and `covariates`.
table_stations <- function(table, style = number_style(), coords = NULL, lonlat = NULL,
                           id = usual_column(table, "id"), js = coordinate_columns(table, coords)) {
  if (is.null(js)) {
    abort_header(table, "no pair of columns holds coordinates.",
                 "Name them lon and lat, or x and y, or give their names as `coords`.",
                 "The columns are {some_of(quoted(table$names), 10)}.")
  }
  named_degrees <- function(js) {
    table$keys[js[1L]] %in% usual_keys$lon && isTRUE(table$keys[js[2L]] %in% usual_keys$lat)
  }
  if (length(js) == 2L && named_degrees(rev(js))) js <- rev(js)
  lonlat <- check_flag(lonlat %||% (length(js) == 2L && named_degrees(js)), "lonlat")
  if (lonlat && length(js) != 2L) abort("`lonlat = TRUE` needs two columns of coordinates.")
  coord <- if (lonlat) table_degrees(table, js, style) else
    table_numbers(table, js, utils::modifyList(style, list(codes = numeric())))
  if (!lonlat && length(js) > 1L) {
    units <- column_units(table, js[1:2])
    coord[, 2L] <- converted(coord[, 2L], units[2L], units[1L]) %||% coord[, 2L]
  }
  colnames(coord) <- if (lonlat) c("lon", "lat") else table$names[js]
  stations <- list(
    coord = coord, lonlat = lonlat, source = table$source, line = table$line,
    covariates = table_covariates(table, setdiff(seq_along(table$names), c(id, js)),
                                  with_mark_of(table, js, style))
  )
  if (length(id)) stations$id <- check_station_ids(column_text(table, id), table)
  stations
}

# Coordinates nearly always have decimals, so they show which mark the rest of the table uses.
with_mark_of <- function(table, js, style) {
  text <- unlist(lapply(js, function(j) column_spellings(table, j)$text))
  telling <- grep("^[^.,]*[.,]([0-9]{1,2}|[0-9]{4,})$", text, value = TRUE)
  style$marks_seen <- unique(gsub("[^.,]", "", telling))
  style
}

check_station_ids <- function(ids, table) {
  if (!all(nzchar(ids))) abort_row(table, match("", ids), "the station has no id.", "Give it one.")
  twice <- anyDuplicated(ids)
  if (twice) {
    abort_row(table, twice, "the id {quoted(ids[twice])} is repeated from",
              "{table$source$unit} {table$line[match(ids[twice], ids)]}.",
              "List each station once.")
  }
  ids
}

# Positions in `known`. Letter case, kinds of space and the coding of accents may differ, where that
# leaves no doubt.
match_ids <- function(ids, known) {
  at <- match(ids, known)
  if (!anyNA(at)) return(at)
  fold <- function(x) {
    x <- gsub("\\h+", " ", lowered(x), perl = TRUE)
    combining <- any(grepl("\\p{M}", x, perl = TRUE))
    if (combining && requireNamespace("utf8", quietly = TRUE)) utf8::utf8_normalize(x) else x
  }
  known <- fold(known)
  ifelse(is.na(at), match(fold(ids), replace(known, known %in% known[duplicated(known)], NA)), at)
}

# Records may go by the stations' names or codes, where the list's first choice of id is a number.
known_by <- function(stations, ids) {
  if (is.null(stations$id) || !all(is.na(match_ids(ids, stations$id)))) return(stations)
  labels <- stations$covariates[column_keys(names(stations$covariates)) %in% usual_keys$id]
  for (label in Filter(is.character, labels)) {
    at <- match_ids(ids, label)
    if (!anyNA(at) && !any(label[at] %in% label[duplicated(label)])) {
      return(replace(stations, "id", list(label)))
    }
  }
  stations
}

# `x` with the places of its sites. `place(k)` says where site `k` was named.
attach_stations <- function(x, stations, place = function(k) "the data") {
  if (is.null(stations)) return(x)
  ids <- colnames(x$values)
  if (is.null(stations$id) && nrow(stations$coord) != length(ids)) {
    abort("{stations$source$label} has {nrow(stations$coord)} row{?s} and no ids,",
          "but there are {length(ids)} sites.", "Give one row per site, or add a column `id`.")
  }
  stations <- known_by(stations, ids)
  at <- if (is.null(stations$id)) seq_along(ids) else match_ids(ids, stations$id)
  if (anyNA(at)) abort_unmatched(ids[is.na(at)], stations, place(match(NA, at)))
  twice <- anyDuplicated(at)
  if (twice) {
    abort("In {place(twice)}: {quoted(ids[twice])} and {quoted(ids[match(at[twice], at)])} are one",
          "station of {stations$source$label}.", "Spell it in one way, and give it one record.")
  }
  coord <- stations$coord[at, , drop = FALSE]
  lost <- match(FALSE, is.finite(rowSums(coord)))
  if (!is.na(lost)) {
    abort_in(stations$source, stations$line[at[lost]],
             "site {quoted(ids[lost])} lacks a coordinate.", "Fill it in, or leave the site out.")
  }
  rownames(coord) <- stations$id[at] %||% ids
  if (!identical(ids, rownames(coord))) colnames(x$values) <- rownames(coord)
  x$coord <- coord
  x$lonlat <- stations$lonlat
  if (length(stations$covariates)) {
    x$covariates <- list2DF(lapply(stations$covariates, `[`, at))
  }
  x$crs <- stations$crs
  x$spatial_class <- stations$spatial_class
  x
}

abort_unmatched <- function(ids, stations, place) {
  bare <- function(x) gsub("^X?0*|\\.0$", "", make.names(shortened(x, 200L)))
  near <- stations$id[match(bare(ids[1L]), bare(stations$id))]
  abort(
    "In {place}: {cli::qty(length(ids))}site{?s} {some_of(quoted(ids))}",
    "{cli::qty(length(ids))}{?is/are} not among the stations of {stations$source$label}.",
    if (is.na(near)) "The ids there are {some_of(quoted(stations$id))}. Add or correct the id." else
      "It has {quoted(near)}: leading zeros or punctuation may have been lost. Write both alike."
  )
}
