# Return periods: `period` (which the user `gave`, or not, as the argument `arg`) or `years`. The
# result has the `period`, how many blocks make its unit (`per.year`), and its `chance` in a row.
read_period <- function(fit, period, years, per.year, gave = TRUE, arg = "period") {
  dated <- if (is.null(per.year)) rows_per_year(fit$sites) / rows_per_block(fit)
  if (!is.null(years)) {
    if (gave) abort("`{arg}` and `years` are both given.", "Give one of them.")
    if (isTRUE(is.na(dated))) dated <- numbered_years(fit$sites[["time"]]) / rows_per_block(fit)
    if (isTRUE(is.na(dated))) {
      abort("`years` needs the record's dates, and the data have none.",
            "Give the number of rows in a year as `per.year`, or fit a `sitedata` with dates.")
    }
    period <- years
    per.year <- per.year %||% dated
    arg <- "years"
  } else if (isTRUE(abs(log(dated %||% 1)) > log(1.5))) {
    warn("The data have about {signif(dated, 3)} rows or blocks a year, but `{arg}` counts each as",
         "one year. Use `years`, or set `per.year`.", kind = "period")
  }
  per.year <- check_number(per.year %||% 1, 0, open = c(TRUE, TRUE), arg = "per.year")
  if (!is.numeric(period) || !length(period) || !all(is.finite(period) & period * per.year > 1)) {
    abort("`{arg}` must be return periods longer than {signif(1 / per.year, 3)},",
          "not {describe(period)}.")
  }
  chance <- 1 / (period * per.year)
  size <- rows_per_block(fit)
  list(period = period, per.year = per.year, arg = arg,
       chance = if (size == 1) chance else -expm1(log1p(-chance) / size))
}

# The rows in a usual year of the record, which may hold a season alone; NA without dates.
rows_per_year <- function(sites) {
  time <- unique(sites[["time"]][!is.na(sites[["time"]])])
  if (!is_dated(time) || length(time) < 2L) return(NA_real_)
  days <- as.numeric(diff(sort(time)), units = "days")
  step <- stats::median(days)
  counts <- table(format(time, "%Y"))
  if (step < 548 && length(counts) > 2L) {
    # The first year and the last may be cut short, and others may have holes.
    counts <- counts[-c(1L, length(counts))]
    return(mean(counts[abs(counts / stats::quantile(counts, 0.75, type = 1L) - 1) < 0.02]))
  }
  runs <- rle(days > 1.5 * step)
  if (any(runs$values)) return(max(runs$lengths[!runs$values]) + 1)
  rate <- 365.25 / mean(days)
  if (step > 27 && step < 548) round(rate) else rate
}

# 1 if the times are plainly years, and otherwise NA.
numbered_years <- function(time) {
  plain <- is.numeric(time) && all(time %in% 1700:2400) && stats::median(diff(time)) == 1
  if (!plain) return(NA_real_)
  inform("The times {min(time)} to {max(time)} are taken as years.", kind = "period")
  1
}
