# What the columns of a table mean beyond their numbers: flags, and providers' own conventions.

# A provider's table is known by its `keys`. Its flags are `bad` where they match the pattern for
# their column, and harmless where they match `fine`. `measure(key)` gives a column's units, `spell`
# rewrites its cells as numbers, `value` matches the keys of values, and `title` finds the site's id
# above the header.
table_dialects <- list(
  canada = list(
    keys = "^(climateid(entifier)?|total(precip|rain)(itation)?flag)$",
    bad = c("flag$" = "^[ACFLMNY^]$"), fine = "^[EST\u2020\u2021]$",
    title = "^Climate Identifier,(\\w+)"
  ),
  ecad = list(
    keys = "^souid$", bad = c("^q" = "^[19]$"), fine = "^0$", value = "^[a-z]{2}$",
    title = "STAID: *([0-9]+)\\)",
    measure = function(key) {
      switch(key, rr = "0.1 mm", tx = , tn = , tg = "0.1 \u00b0C", fg = , fx = "0.1 m/s",
             pp = "0.1 hPa", ss = "0.1 h", sd = "cm", qq = "W/m2", hu = "%")
    }
  ),
  usgs = list(
    keys = "^agencycd$", fine = "^[APRe: ]*$", value = "^([0-9]{7,}|peakva)$",
    measure = function(key) {
      switch(sub("^[0-9]+?([0-9]{5})(000[0-9]{2})?$", "\\1", key, perl = TRUE),
             `00060` = , peakva = "ft3/s", `00065` = , gageht = "ft", `00045` = "in",
             `00010` = , `00020` = "\u00b0C")
    },
    spell = function(text, key) {
      sub("^(ice|eqp|ssn|dis|bkw|rat|mnt|fld|pr|dry|zfl|tst|pmp)$", "", text, ignore.case = TRUE)
    }
  ),
  noaa_hourly = list(
    keys = "^(hpcp|qpcp|qgag)$", bad = c("^measurement" = "^[][aA,{}]$", "^quality" = "^[Qq]$"),
    fine = "^[gT]$", spell = function(text, key) sub("^(999\\.99|99999)$", "", text)
  ),
  # The Integrated Surface Database packs a value in tenths and its quality code into one cell.
  noaa_isd = list(
    keys = "^callsign$", fine = "",
    measure = function(key) {
      switch(key, tmp = , dew = "0.1 \u00b0C", slp = "0.1 hPa", wnd = , oc1 = "0.1 m/s",
             aa1 = "0.1 mm")
    },
    spell = function(text, key) {
      parts <- captures(text, switch(key, wnd = "^.*,(\\d{4}),(\\w)$",
                                     aa1 = "^01,(\\d{4}),[^13-8EIJ],(\\w)$",
                                     tmp = , dew = , slp = , oc1 = "^([-+]?\\d+),(\\w)$", "()()"))
      good <- !parts[, 2L] %in% c(NA, 2, 3, 6, 7) & !grepl("^\\+?9{4,}$", parts[, 1L])
      ifelse(parts[, 1L] %in% "", chartr(",", ";", text), ifelse(good, parts[, 1L], ""))
    }
  ),
  # Local Climatological Data mark a suspect value with an s.
  noaa_lcd = list(
    keys = "^hourlyprecipitation$", spell = function(text, key) sub("^.*[0-9T]s$", "", text)
  )
)

table_dialect <- function(table) {
  Find(function(dialect) any(grepl(dialect$keys, table$keys)), table_dialects)
}

flag_words <- paste0("([mqs]?flags?|attributes|qc|quality(code|control)?|qualifiers?|symbol|",
                     "^status|^n?days|^periodover.*|^daysofaccumulation.*|^accum.*days)$")

flag_columns <- function(table) {
  named <- grepl(flag_words, table$keys) |
    grepl("^q[_ ]|^qn(_|$)|[_ ](cd|qual)$", lowered(table$names))
  Filter(function(j) !any(grepl("[.,][0-9]*[1-9]", spellings_of(table, j))), which(named))
}

# Those of the columns `flags` that speak of column `j`: by its name, or by no other column's. Of
# several with one name, each speaks of the column on its left.
flags_of <- function(table, j, flags) {
  flags <- setdiff(flags, j)
  stems <- sub("(flags?|cd|qual)$", "", table$keys[flags])
  stems <- cbind(stems, sub(flag_words, "", table$keys[flags]), sub("^q", "", stems))
  others <- setdiff(seq_along(table$keys), flags)
  own <- stems == table$keys[j] | (nchar(stems) > 2L & startsWith(table$keys[j], stems))
  taken <- stems %in% c(table$keys[others], sub("va$", "", table$keys[others]), "agency", "tz")
  repeated <- table$keys[flags] %in% table$keys[flags][duplicated(table$keys[flags])]
  beside <- c(0L, others)[findInterval(flags, others) + 1L] == j
  flags[ifelse(repeated, beside, rowSums(own) > 0 | !rowSums(matrix(taken, ncol = 3L)))]
}

# The rows that the columns `flags` mark as `bad`, the number of `values` that are `lost` so, and
# the flags whose meaning is `unknown`.
flagged_rows <- function(table, flags, values, style) {
  dialect <- table_dialect(table)
  bad <- logical(length(values))
  unknown <- NULL
  for (k in flags) {
    text <- column_text(table, k)
    pattern <- dialect$bad[vapply(names(dialect$bad), grepl, NA, table$keys[k])]
    bad <- bad | text %in% style$bad.flags | grepl(c(pattern, "$.")[1L], text)
    open <- !bad & !is.na(values) & !text %in% c("", "NA") & !grepl(dialect$fine %||% "^$", text)
    if (any(open) && is.null(style$bad.flags)) {
      unknown[table$names[k]] <- some_of(quoted(unique(text[open])))
    }
  }
  lost <- sum((bad & !is.na(values)) * (table[["count"]] %||% 1L))
  list(bad = bad, lost = lost, unknown = unknown)
}

tell_of_flags <- function(table, lost, unknown, style) {
  if (lost) {
    inform("In {table$source$label}, {lost} value{?s} became missing, flagged as doubtful or as a",
           "total over a longer time.", kind = "flags")
  }
  if (length(unknown)) {
    inform("In {table$source$label}, the flags in {some_of(quoted(names(unknown)))} were not",
           "applied. They include {unknown[[1]]}.",
           if (style$settable) "List as `bad.flags` those that make a value missing.",
           kind = "flags")
  }
}

# The numbers in the columns `js`, as their provider and their `flags` mean them.
measured_values <- function(table, js, flags, style, screen) {
  spell <- table_dialect(table)$spell
  if (!is.null(spell)) table$text <- spell(table$text, table$keys[js[1L]])
  values <- table_numbers(table, js, style)
  lost <- 0
  unknown <- NULL
  for (k in seq_along(js)[length(flags) > 0L]) {
    found <- flagged_rows(table, flags_of(table, js[k], flags), values[, k], style)
    values[found$bad, k] <- NA
    lost <- lost + found$lost
    unknown[names(found$unknown)] <- found$unknown
  }
  tell_of_flags(table, lost, unknown, style)
  screen(table, js, values)
  values
}

# The units that the columns `js` state, in a row of their own or in brackets; NA if none.
column_units <- function(table, js) {
  bracketed <- captures(shortened(table$names[js], 200L), "[(\\[]([^()\\[\\]]+)[)\\]]$")[, 1L]
  ifelse(is.na(table$units[js]), bracketed, table$units[js])
}

# A site that the lines above the header describe: its `id`, and perhaps its place.
titled_site <- function(table) {
  lines <- if (!is.null(table$title)) vapply(table$title(), paste, "", collapse = ",")
  field <- function(pattern) stats::na.omit(captures(c(lines, ""), pattern)[, 1L])[1L]
  number <- function(name) as.numeric(field(paste0("^", name, ",(-?[0-9]+\\.?[0-9]*),*$")))
  named <- tools::file_path_sans_ext(basename(table$source$path %||% "site1"), TRUE)
  id <- field(table_dialect(table)$title %||% "($.)")
  data.frame(id = if (is.na(id)) named else id, lon = number("Longitude"), lat = number("Latitude"),
             elev = number("Elevation"))
}

# The USGS lists the peak of each water year, whose day or month may be 00 for unknown.
water_years <- function(table, j) {
  parts <- captures(column_text(table, j), "^([0-9]{4})-([0-9]{2})-[0-9]{2}$")
  if (anyNA(parts)) abort_row(table, match(NA, parts[, 1L]), "the date is not like 1990-01-31.")
  as.numeric(parts[, 1L]) + (as.numeric(parts[, 2L]) >= 10)
}
