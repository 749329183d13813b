# Margins that are each site's own record. They say nothing of what lies beyond it.
# "empirical" takes a rank as a value. To the likelihood, "rank" takes it as the cell that it stands
# for; to everything else, as that cell's middle.

#' @export
estimate_margins.maxmix_ranks <- function(margins, values) {
  list(margins = margins, z = `dimnames<-`(refit_margins(values, margins), dimnames(values)))
}

#' @export
from_frechet.maxmix_ranks <- function(fit, z, sites = seq_len(ncol(z)), ...) {
  for (k in seq_along(sites)) z[, k] <- record_quantile(fit$data[, sites[k]], exp(-1 / z[, k]))
  z
}

#' @export
margins_at.maxmix_ranks <- function(fit, places, directions) {
  if (anyNA(places$site)) not_gauges(places)
  list(estimates = blank_margins(places), changes = 0, floor = Inf)
}

# The likelihood of the cells takes a dry spell as the censored value that it is.
#' @export
margin_notes.maxmix_cells <- function(fit) if (is.null(fit[["logLik"]])) tie_note(fit)

record_quantile <- function(record, p) {
  stats::quantile(record, p, na.rm = TRUE, names = FALSE, type = 6L)
}

# Whether a fit's data were ranked, by the fit or by its user.
is_ranked <- function(fit) {
  if (!margins_are(fit$margins, "known")) return(margins_are(fit$margins, "ranks"))
  z <- fit$data[!is.na(fit$data[, 1L]), 1L]
  isTRUE(all.equal(exp(-1 / z), rank(z) / (length(z) + 1), tolerance = 1e-3,
                   check.attributes = FALSE))
}

# Moves ranked Frechet values from rank / (n + 1) to (rank - 1/2) / n. The first makes every
# madogram too small by about (lambda + 1) / 2n of itself, which the shape in lambda cannot bear.
centre_ranks <- function(z, margins) {
  if (margins$kind != "empirical") return(z)
  n <- rep(colSums(!is.na(z)), each = nrow(z))
  -1 / log((exp(-1 / z) * (n + 1) - 0.5) / n)
}
