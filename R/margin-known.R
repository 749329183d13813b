# Margins that are known to be unit Frechet.

#' @export
estimate_margins.maxmix_known <- function(margins, values) {
  check_frechet(values)
  list(margins = margins, z = values)
}

#' @export
from_frechet.maxmix_known <- function(fit, z, ...) z

#' @export
margins_at.maxmix_known <- function(fit, places, directions) {
  estimates <- blank_margins(places)
  estimates[, gev_names] <- 1
  list(estimates = estimates, changes = 0)
}

check_frechet <- function(values) {
  cure <- "Set `margins` to \"empirical\" or \"gev\" for data in their own units."
  if (min(values, na.rm = TRUE) <= 0) {
    abort("`data` has values of zero or less at site",
          "{some_of(site_names(values)[colSums(values <= 0, na.rm = TRUE) > 0])}, so it is not on",
          "the unit Frechet scale.", cure, kind = "margins")
  }
  # Sites may be completely dependent, so the evidence is taken to grow with the rows alone.
  some <- values[seq.int(1, length(values), length.out = min(length(values), 4001))]
  levels <- c(0.1, 0.3, 0.5, 0.7, 0.9)
  counts <- cumsum(tabulate(findInterval(some, c(0, -1 / log(levels))), 6L))
  below <- counts[1:5] / counts[6L]
  if (isTRUE(max(abs(below - levels)) > min(0.1 + 1.5 / sqrt(nrow(values)), 0.6))) {
    warn("`data` is taken as unit Frechet, but plainly is not: its median is",
         "{signif(stats::median(some, na.rm = TRUE), 3)}, where 1.44 is expected.", cure,
         kind = "margins")
  }
}
