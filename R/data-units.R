# Units of measurement, as files and the units package spell them.

# Each kind's units, by their size. A kilogram of water on a square metre is a millimetre deep.
unit_sizes <- list(
  length = c("mm|millimet(re|er)s?|kg/m2" = 1, "cm|centimet(re|er)s?" = 10, "m|met(re|er)s?" = 1000,
             "km|kilomet(re|er)s?" = 1e6, "in|inch(es)?" = 25.4, "ft|foot|feet" = 304.8),
  temperature = c("(deg(rees?)?)?c(elsius)?" = 1, "(deg(rees?)?)?f(ahrenheit)?" = 5 / 9,
                  "(deg(rees?)?)?k(elvin)?" = 1),
  speed = c("m/s" = 1, "km/hr?|kph" = 1 / 3.6, "kn|kts?|knots?" = 1852 / 3600, "mph|mi/h" = 0.44704,
            "(mm|kg/m2)/s" = 1e-3, "mm/(hr?|hour)" = 1e-3 / 3600, "in/hr?" = 0.0254 / 3600,
            "(mm|kg/m2)/d(ay)?" = 1e-3 / 86400, "in(ch)?/d(ay)?" = 0.0254 / 86400),
  flow = c("m3/s|cumecs?" = 1, "ft3/s|cfs" = 0.3048^3, "l/s" = 1e-3),
  pressure = c("pa" = 1, "hpa|mb(ar)?" = 100, "kpa" = 1000, "inhg" = 3386.389),
  angle = c("deg(rees?)?" = 1, "rad(ians?)?" = 180 / pi)
)

# The `kind` of a unit, its `size`, and what it reads at the kind's `zero`; NULL if it is unknown.
read_unit <- function(units) {
  if (!length(units) || is.na(units)) return(NULL)
  text <- gsub("[*^]", "", chartr("\u00b2\u00b3", "23", lowered(shortened(units, 40L))))
  text <- gsub("[ .]?([a-z]+)-([123])", "/\\1\\2", gsub("[\u00b0\u00ba]", "deg", text))
  parts <- captures(gsub("(?<=[a-z])1|[ _]", "", text, perl = TRUE), "^(0\\.0*1)?(.*)$")
  for (kind in names(unit_sizes)) {
    sizes <- unit_sizes[[kind]]
    found <- match(TRUE, vapply(sprintf("^(%s)$", names(sizes)), grepl, NA, parts[2L]))
    if (is.na(found)) next
    part <- if (nzchar(parts[1L])) as.numeric(parts[1L]) else 1
    return(list(kind = kind, size = part * sizes[[found]],
                zero = if (kind == "temperature") c(0, 32, 273.15)[found] / part else 0))
  }
}

# `values` in other units, or NULL if there is no way from the one to the other.
converted <- function(values, from, to) {
  if (identical(from, to)) return(values)
  from <- read_unit(from)
  to <- read_unit(to)
  if (is.null(from) || !identical(from$kind, to$kind)) return(NULL)
  if (identical(from, to)) values else (values - from$zero) * (from$size / to$size) + to$zero
}

own_units <- function(x) if (inherits(x, "units")) as.character(base::units(x))

with_units_of <- function(values, x) {
  if (inherits(x, "units")) structure(values, units = base::units(x), class = "units") else values
}

# `x` in the first of the `units` that its columns have; NA is a column that states none. Columns
# that measure different things are left as they are, with a warning.
in_one_unit <- function(x, units, label) {
  stated <- unique(units[!is.na(units)])
  if (any(vapply(stated, function(from) is.null(converted(1, from, stated[1L])), NA))) {
    warn("The columns of {label} are in {some_of(quoted(stated))}, and these units cannot be",
         "converted.", "Keep the columns of one quantity.")
    return(x)
  }
  for (from in stated[-1L]) {
    js <- which(units == from)
    x$values[, js] <- converted(x$values[, js], from, stated[1L])
  }
  if (length(stated) > 1L) {
    inform("In {label}, {some_of(quoted(stated[-1]))} became {quoted(stated[1])}.")
  }
  with_units(x, if (length(stated)) stated[1L])
}

# Values whose units are known are converted; others are taken to be in `units` already.
with_units <- function(x, units) {
  if (is.null(units)) return(x)
  if (!is.character(units) || length(units) != 1L || is.na(units)) {
    abort("`units` must be one string, not {describe(units)}.")
  }
  if (isTRUE(any(converted(0:1, x$units, units) != 0:1))) {
    inform("The values were converted from {quoted(x$units)} to {quoted(units)}.")
    x$values <- converted(x$values, x$units, units)
  }
  x$units <- units
  x
}
