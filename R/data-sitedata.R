#' Records at sites
#'
#' A `sitedata` object holds a record at each of a set of sites. Every reader returns one, and it
#' stands for both `data` and `coord` in every fit and summary. Make one with [as_sitedata()] or
#' [read_sites()].
#'
#' @section Fields:
#' * `values`: a matrix with a row per time and a column per site, named by the sites' ids.
#' * `coord`: a matrix with a row per site, or `NULL` while the places are unknown.
#' * `time`: increasing `Date`s, `POSIXct` times or numbers. A month is its first day.
#' * `lonlat`: whether `coord` is longitude and latitude, in degrees.
#' * `covariates`: a data frame with a row per site, or `NULL`. The pixels of a grid have `row` and
#'   `col`.
#' * `units`: the units of `values`, or `NULL`.
#' * `crs`: the coordinate system, as text that `sf::st_crs()` takes, if it is known.
#' * `spatial_class`: `"sf"`, `"stars"` or `"terra"`, if the records came from such an object.
#' * `calendar`: a climate model's calendar; see [read_netcdf()].
#' * `stamps`: `"end"` if the hours of a day run up to 24:00, which then counts in that day.
#' * `time_of_max`: when each maximum occurred; see [block_maxima()].
#' * `format_version`: see [saved_work].
#'
#' @param x,object A `sitedata` object.
#' @param i The times to keep: row numbers, a logical vector, dates, or periods as text, such as
#'   `"1990"`, `"1990-04"` or `"1990-04-15/1995"`. Times stay in increasing order, unless a row is
#'   chosen twice, as in a bootstrap. Then the rows come as they were chosen, ready for any spatial
#'   fit or summary, but not for [block_maxima()] or a space-time fit.
#' @param j The sites to keep: ids, column numbers or a logical vector.
#' @param value New values for the chosen times and sites. A logical matrix may choose them instead,
#'   as in `x[x$values > 500] <- NA`.
#' @param drop,row.names,optional,... Not used.
#' @param shape `"long"` gives a row per site and time, with the sites' coordinates and covariates.
#'   `"wide"` gives a column per site. `sf::st_as_sf(x, shape)` makes points likewise; its wide
#'   shape has a row per site and a column per time.
#' @return `[` returns a `sitedata` object. `summary()` returns a data frame with a row per site:
#'   its first and last observed times, the number observed, the shares of missing values and of
#'   zeros, and its least, median and greatest value.
#' @seealso [plot.sitedata()], [block_maxima()], [rbind.sitedata()]
#' @examples
#' days <- seq(as.Date("2001-01-01"), as.Date("2003-12-31"), by = "day")
#' rain <- matrix(round(rexp(3 * length(days), 0.2), 1), ncol = 3)
#' gauges <- data.frame(id = c("007", "012", "031"), lon = c(150, 151, 149), lat = c(-33, -31, -30))
#' x <- as_sitedata(rain, gauges, time = days, units = "mm")
#' x
#' summary(x["2002/2003", c("007", "031")])
#' head(as.data.frame(x))
#' @name sitedata
NULL

# `values` is a double matrix with the sites' ids as column names. `coord` is a double matrix with
# the ids as row names (longitude then latitude if `lonlat`), or NULL while the places are unknown.
# `time` has an element per row, and `covariates` is a data frame with a row per site.
new_sitedata <- function(values, coord = NULL, time = seq_len(nrow(values)), lonlat = FALSE,
                         covariates = NULL, units = NULL, ...) {
  structure(
    c(list(values = values, coord = coord, time = time, lonlat = lonlat, covariates = covariates,
           units = units), Filter(Negate(is.null), list(...)), format_version = format_version),
    class = "sitedata"
  )
}

#' @export
dim.sitedata <- function(x) dim(x$values)

#' @export
dimnames.sitedata <- function(x) dimnames(x$values)

#' @export
as.matrix.sitedata <- function(x, ...) x$values

#' @rdname sitedata
#' @export
print.sitedata <- function(x, ...) {
  span <- function(v) paste(signif(range(v, na.rm = TRUE), 6L), collapse = " to ")
  observed <- mean(!is.na(x$values))
  units <- plain_text(x$units)
  fields <- c(
    Times = paste0(paste(format_time(range(x$time)), collapse = " to "), describe_step(x)),
    Sites = some_of(colnames(x$values)),
    Places = if (is.null(x$coord)) "unknown" else
      toString(paste(plain_text(colnames(x$coord)), apply(x$coord, 2L, span))),
    Values = paste0(if (observed > 0) paste0(trimws(paste(span(x$values), units)), ", "),
                    signif(100 * (1 - observed), 3L), " % missing"),
    Covariates = if (length(x$covariates)) some_of(names(x$covariates), 8L)
  )
  cat(if (isTRUE(x[["simulated"]])) "Simulated records" else "Records",
      cli::pluralize(" at {ncol(x)} site{?s} and {nrow(x)} time{?s}"), "\n", sep = "")
  cat(paste0("  ", format(paste0(names(fields), ":")), " ", fields, "\n"), sep = "")
  invisible(x)
}

#' @rdname sitedata
#' @export
summary.sitedata <- function(object, ...) {
  per_site <- apply(object$values, 2L, function(v) {
    seen <- which(!is.na(v))
    c(seen[1L], rev(seen)[1L], length(seen), mean(v[seen] == 0),
      stats::quantile(v[seen], c(0, 0.5, 1), names = FALSE))
  })
  data.frame(
    id = colnames(object$values), first = object$time[per_site[1L, ]],
    last = object$time[per_site[2L, ]], n = as.integer(per_site[3L, ]),
    missing = 1 - per_site[3L, ] / nrow(object), zeros = per_site[4L, ], min = per_site[5L, ],
    median = per_site[6L, ], max = per_site[7L, ], row.names = NULL
  )
}

#' @rdname sitedata
#' @export
`[.sitedata` <- function(x, i, j, ..., drop = FALSE) {
  if (nargs() + missing(drop) < 4L) {
    if (missing(i)) return(x)
    if (is.character(i) && all(i %in% names(x))) return(unclass(x)[i])
    abort("Records are subset by time and by site.", "Write `x[times, ]` or `x[, sites]`.")
  }
  rows <- if (missing(i)) seq_len(nrow(x)) else select_times(x$time, i)
  if (!anyDuplicated(rows)) rows <- sort(rows)
  sites <- if (missing(j)) seq_len(ncol(x)) else select_sites(colnames(x$values), j)
  x$values <- x$values[rows, sites, drop = FALSE]
  x$time <- x$time[rows]
  if (!is.null(x$time_of_max)) x$time_of_max <- x$time_of_max[rows, sites, drop = FALSE]
  if (!is.null(x$coord)) x$coord <- x$coord[sites, , drop = FALSE]
  if (!is.null(x$covariates)) {
    x$covariates <- x$covariates[sites, , drop = FALSE]
    rownames(x$covariates) <- NULL
  }
  x
}

#' @rdname sitedata
#' @export
`[<-.sitedata` <- function(x, i, j, value) {
  if (nargs() < 4L && !missing(i) && is.character(i)) return(NextMethod())
  if (!is.numeric(value) && !all(is.na(value))) {
    abort("Records hold numbers, and `value` is {describe(value)}.")
  }
  before <- x$values
  if (nargs() == 4L) {
    rows <- if (missing(i)) TRUE else select_times(x$time, i)
    x$values[rows, if (missing(j)) TRUE else select_sites(colnames(x), j)] <- as.double(value)
  } else if (!missing(i) && is.logical(i) && identical(dim(i), dim(x))) {
    x$values[which(i)] <- as.double(value)
  } else {
    abort("Values are chosen by time and by site, or by a logical matrix.",
          "Write `x[times, sites] <- NA` or `x[x$values > 500] <- NA`.")
  }
  if (!is.null(x$time_of_max)) x$time_of_max[!(before == x$values) %in% TRUE] <- NA
  x
}

select_positions <- function(index, n, what) {
  fits <- if (is.logical(index)) length(index) %in% c(1L, n) else
    is.numeric(index) && all(abs(index) <= n) && (all(index >= 0) || all(index <= 0))
  if (anyNA(index) || !fits) {
    abort("The {what}s must be chosen by numbers from 1 to {n}, by {n} logical values or by name,",
          "with no NA.")
  }
  chosen <- seq_len(n)[index]
  if (!length(chosen)) abort("The subset has no {what}s.")
  chosen
}

refuse_repeated_times <- function(x, purpose) {
  if (is.unsorted(x$time, strictly = TRUE)) {
    abort("Records with repeated rows cannot {purpose}.", "Do that first, and then resample.")
  }
}

select_sites <- function(ids, index) {
  if (is.character(index) || is.factor(index)) {
    unknown <- setdiff(as.character(index), ids)
    if (length(unknown)) {
      abort("There is no site {some_of(quoted(unknown))}.", "The sites are {some_of(quoted(ids))}.")
    }
    index <- match(index, ids)
  }
  chosen <- select_positions(index, length(ids), "site")
  if (anyDuplicated(chosen)) abort("A site is chosen twice.", "Choose each once.")
  chosen
}

select_times <- function(time, index) {
  if (is.character(index) || is_dated(index)) {
    periods <- if (is.character(index)) index else format_time(index)
    ends <- strsplit(periods, "/", fixed = TRUE)
    if (anyNA(index) || !all(lengths(ends) %in% 1:2)) {
      abort("A period is written \"1990\", \"1990-04\" or \"1990-04-15/1995\".")
    }
    from <- vapply(ends, `[`, "", 1L)
    to <- ifelse(endsWith(periods, "/"), "", vapply(ends, function(e) e[length(e)], ""))
    index <- in_periods(time, from, to)
  }
  select_positions(index, length(time), "time")
}

#' @rdname sitedata
#' @export
as.data.frame.sitedata <- function(x, row.names = NULL, optional = FALSE, ...,
                                   shape = c("long", "wide")) {
  if (check_choice(shape, c("long", "wide")) == "wide") {
    return(list2DF(c(list(time = x$time), matrix_columns(x$values))))
  }
  sites <- lapply(site_frame(x), rep, each = nrow(x))
  columns <- c(sites[1L], list(time = rep(x$time, ncol(x)), value = as.vector(x$values)),
               if (!is.null(x$time_of_max)) list(time_of_max = x$time_of_max[TRUE]), sites[-1L])
  list2DF(stats::setNames(columns, make.unique(names(columns))))
}

matrix_columns <- function(x) {
  stats::setNames(lapply(seq_len(ncol(x)), function(j) unname(x[, j])), colnames(x))
}

site_frame <- function(x) {
  list2DF(c(list(id = colnames(x$values)), if (!is.null(x$coord)) matrix_columns(x$coord),
            x$covariates))
}

with_columns <- function(table, columns) {
  table[names(columns)] <- columns
  table
}

# Which columns hold any value. Most show it in their first row.
has_values <- function(values) {
  seen <- !is.na(values[1L, ])
  seen[!seen] <- vapply(which(!seen), function(j) {
    sweep_garbage(12 * nrow(values))
    !all(is.na(values[, j]))
  }, NA)
  seen
}
