# The rows' times, checked. `time` replaces those that `sites` has.
with_ordered_times <- function(sites, time) {
  if (!is.null(time)) sites[c("time", "calendar")] <- list(time, NULL)
  time <- sites$time %||% seq_len(nrow(sites$values))
  if (inherits(time, "POSIXlt")) time <- as.POSIXct(time)
  if (!(is.numeric(time) || is_dated(time)) || !all(is.finite(time))) {
    abort("`time` must be numbers, dates or date-times with none missing, not {describe(time)}.")
  }
  if (length(time) != nrow(sites$values)) {
    abort("`time` has {length(time)} value{?s} but `data` has {nrow(sites$values)} rows.",
          "Give one time per row.")
  }
  if (anyDuplicated(time)) {
    abort("`time` has a repeated value, {format_time(time[anyDuplicated(time)])}.",
          "Give each time one row.")
  }
  if (is.unsorted(time)) {
    abort("`time` is not sorted: row {which(diff(as.numeric(time)) < 0)[1] + 1} is earlier than",
          "the one before it. Put the rows in increasing order, as `as_sitedata()` does.")
  }
  sites$time <- time
  sites
}

# Each row's time in sampling steps from the first. The step is the commonest gap, or the shortest
# if the other gaps are multiples of that alone.
sampling_steps <- function(sites) {
  calendar <- record_calendar(sites)
  gaps <- diff(calendar$position)
  off_grid <- function(step) abs(gaps / step - pmax(round(gaps / step), 1)) > 0.01
  step <- calendar$step
  if (any(off_grid(step))) {
    row <- which(off_grid(step))[1L]
    odd <- sprintf("from %s is not a whole number of its usual steps.",
                   paste(format_time(sites$time[row + 0:1]), collapse = " to "))
    if (any(off_grid(min(gaps))) || step > 4.5 * min(gaps)) {
      abort("`time` is not evenly sampled:", odd,
            "Round the times, or take maxima over blocks with `block_maxima()`.")
    }
    step <- min(gaps)
    inform("Lags count the shortest gap in `time`, since", odd)
  }
  c(0, cumsum(round(gaps / step)))
}
