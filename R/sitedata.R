# `values` is a double matrix with the sites' ids as column names. `coord` is a double matrix with
# the ids as row names (longitude then latitude if `lonlat`), or NULL while the places are unknown.
# `time` has an element per row, and `covariates` is a data frame with a row per site.
new_sitedata <- function(values, coord = NULL, time = seq_len(nrow(values)), lonlat = FALSE,
                         covariates = NULL, units = NULL, ...) {
  structure(
    list(values = values, coord = coord, time = time, lonlat = lonlat, covariates = covariates,
         units = units, ..., format_version = format_version),
    class = "sitedata"
  )
}
