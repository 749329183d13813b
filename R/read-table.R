# A table on its way to becoming records. It knows where each row came from, for messages.
#
# A column of text is held as integer codes into `text`, the distinct spellings, so that each
# spelling is interpreted once however long the table is. Other columns are doubles or times. A
# file's table has no `columns`: they stay in the engine's `store`, until `table_rows()` or
# `distinct_rows()` fetches some.

new_table <- function(source, names, columns, text, line, header_line = NULL, sep = ",",
                      units = NULL) {
  list(source = source, names = names, keys = column_keys(names), columns = unname(columns),
       text = text, line = line, header_line = header_line, sep = sep,
       units = units %||% rep(NA_character_, length(names)))
}

new_source <- function(label, unit = "line") list(label = label, unit = unit)

frame_table <- function(x, arg) {
  source <- new_source(paste0("`", arg, "`"), "row")
  if (!nrow(x) || !ncol(x)) abort("`{arg}` is empty.")
  columns <- lapply(x, function(v) {
    v <- plain_times(v)
    if (!is.atomic(v) || NCOL(v) > 1L) abort("Each column of `{arg}` must be a plain vector.")
    if (is_dated(v)) v else if (is.numeric(v)) as.double(v) else as.character(v)
  })
  written <- vapply(columns, is.character, NA)
  text <- unique(as.character(unlist(columns[written], use.names = FALSE)))
  columns[written] <- lapply(columns[written], match, text)
  text <- trim_cells(enc2utf8(replace(text, is.na(text), "")))
  new_table(source, enc2utf8(names(x)), columns, text, seq_len(nrow(x)),
            units = vapply(x, function(v) own_units(v) %||% NA_character_, "", USE.NAMES = FALSE))
}

trim_cells <- function(text) gsub("^[\\h\\v]+|(?<![\\h\\v])[\\h\\v]++$", "", text, perl = TRUE)

# tolower() and chartr() take quadratic time on long text beyond ASCII, so that is left as it is.
on_short_text <- function(text, change) {
  text <- as.character(text)
  short <- which(nchar(text, "bytes") < 1000L)
  replace(text, short, change(text[short]))
}

lowered <- function(text) on_short_text(text, tolower)

place_in <- function(source, line = NULL) {
  paste0(source$label, if (length(line)) paste0(", ", source$unit, " ", sprintf("%.0f", line)))
}

abort_in <- function(source, line, ..., kind = "input", envir = parent.frame()) {
  envir <- list2env(list(place_of_fault = place_in(source, line)), parent = envir)
  abort("In {place_of_fault}:", ..., kind = kind, envir = envir)
}

abort_row <- function(table, row, ..., kind = "input", envir = parent.frame()) {
  abort_in(table$source, table$line[row], ..., kind = kind, envir = envir)
}

abort_header <- function(table, ..., kind = "input", envir = parent.frame()) {
  abort_in(table$source, table$header_line, ..., kind = kind, envir = envir)
}

# Some `rows` of the columns `js`. The other columns keep their numbers, and are NULL.
table_rows <- function(table, rows = seq_along(table$line), js = seq_along(table$names)) {
  force(rows)
  picked <- if (is.null(table$store)) lapply(table$columns[js], `[`, rows) else
    engine(rs_stored_rows, store = table$store, rows = rows, positions = table$store$positions[js])
  table$columns <- replace(vector("list", length(table$names)), js, picked)
  table$line <- table$line[rows]
  table$store <- NULL
  table
}

# The first row of each combination of the columns `js`, with its number among the `rows` and the
# `count` of its like. The `key` lets the engine find them again.
distinct_rows <- function(table, js) {
  key <- if (is.null(table$store)) list(columns = table$columns[js]) else
    list(positions = table$store$positions[js])
  found <- engine(rs_distinct_rows, store = table$store, key = key, length = length(table$line))
  table <- table_rows(table, found$first, js)
  table[c("rows", "count", "key")] <- list(found$first, found$count, key)
  table
}

spellings_of <- function(table, j) column_spellings(distinct_rows(table, j), j)$text

is_text_column <- function(column) is.integer(column) && !is.object(column)

# A column's distinct spellings, and the `index` of each row among them.
column_spellings <- function(table, j) {
  column <- table$columns[[j]] %||% table_rows(table, js = j)$columns[[j]]
  if (is_text_column(column) && !anyDuplicated(column) && !is.null(table$header_line)) {
    return(list(text = table$text[column], index = seq_along(column)))
  }
  distinct <- unique(column)
  text <- if (is_text_column(column)) table$text[distinct] else if (is_dated(column)) {
    format_time(distinct)
  } else {
    sprintf("%.15g", distinct)
  }
  text[is.na(distinct)] <- ""
  spellings <- unique(text)
  list(text = spellings, index = match(text, spellings)[match(column, distinct)])
}

column_text <- function(table, j) {
  spellings <- column_spellings(table, j)
  spellings$text[spellings$index]
}

# Names without their case, punctuation or units: "Latitude (deg N)" is "latitude".
column_keys <- function(names) {
  names <- lowered(substr(names, 1L, 200L))
  gsub("(?<=.)[(\\[].*[)\\]]$|[^\\p{L}\\p{N}]", "", names, perl = TRUE)
}

# The keys that columns usually have, the most telling first.
usual_keys <- list(
  date = c("date", "datetime", "timestamp", "dates", "yyyymmdd", "obsdate", "observationdate",
           "datum", "messdatum", "fecha", "yearmonth", "yyyymm", "time", "times", "period",
           "localdate", "peakdt", "validtime"),
  yday = c("doy", "yday", "dayofyear", "julianday", "jday", "day"),
  year = c("year", "yr", "yyyy", "years", "jahr", "jaar", "annee", "ann\u00e9e", "a\u00f1o"),
  month = c("month", "mon", "mo", "monat", "maand", "mois", "mes"),
  day = c("day", "dy", "dd", "tag", "dag", "jour", "dia", "d\u00eda"),
  hour = c("hour", "hr", "hh"),
  minute = "minute",
  id = c("id", "stationid", "siteid", "stationsid", "stnid", "staid", "gaugeid", "gageid",
         "stationnumber", "stationno", "stationcode", "sitenumber", "siteno", "sitecode", "station",
         "site", "stn", "gauge", "gage", "pixel", "code", "location", "stationname", "sitename",
         "name", "climateid", "climateidentifier"),
  lon = c("lon", "longitude", "long", "lng", "londd", "longdd", "londeg", "longitudedeg",
          "longitudedd", "decimallongitude", "declongva", "longitud", "lone", "lonw",
          "longitudee", "longitudew", "lons", "geolaenge"),
  lat = c("lat", "latitude", "latdd", "latdeg", "latitudedeg", "latitudedd", "decimallatitude",
          "declatva", "latitud", "latn", "lats", "latituden", "latitudes", "geobreite"),
  value = c("value", "values", "val"),
  height = c("elev", "elevation", "alt", "altitude", "height", "hght"),
  counter = c("id", "x", "no", "nr", "n", "row", "obs", "index", "fid", "objectid", "unnamed0"),
  derived = c("index", "unnamed0", "doy", "yday", "dayofyear", "julianday", "week", "weekday",
              "quarter", "season", "wateryear", "time", "total", "sum", "mean", "average", "lon",
              "lat", "longitude", "latitude", "elev", "elevation", "altitude"),
  units = c("unit", "units"),
  quantity = c("element", "variable", "parameter", "datatype"),
  aside = c("name", "stationname", "sitename", "flag", "flags", "qflag", "qc", "quality", "remarks",
            "notes", "comment", "comments", "timeofmax")
)

usual_column <- function(table, role) {
  found <- match(usual_keys[[role]], table$keys)
  found <- found[!is.na(found)][1L]
  if (is.na(found)) return(NULL)
  if (sum(lowered(table$names) == lowered(table$names[found])) > 1L) {
    abort_header(table, "two columns are named {quoted(table$names[found])}.", "Rename one.")
  }
  found
}

# The columns that the user's argument `arg` names or numbers.
named_columns <- function(table, wanted, arg, most = 1L) {
  if (!length(wanted) %in% seq_len(most) || anyNA(wanted) ||
        !(is.character(wanted) || is.numeric(wanted))) {
    abort("`{arg}` must name at most {most} column{?s}, not {describe(wanted)}.")
  }
  found <- match(wanted, if (is.numeric(wanted)) seq_along(table$names) else table$names)
  if (is.character(wanted)) {
    found[is.na(found)] <- match(lowered(wanted), lowered(table$names))[is.na(found)]
  }
  if (anyNA(found)) {
    abort_header(table, "there is no column {quoted(wanted[is.na(found)][1])} for `{arg}`.",
                 "The columns are {some_of(quoted(table$names), 10)}.")
  }
  found
}

distinct_text <- function(text) list(text = unique(text), index = match(text, unique(text)))
