# The first `sites` Swiss gauges, in millimetres (`y`) and by ranks on the Frechet scale (`z`).
swiss_gauges <- function(sites = 15) {
  swiss <- real_data("swiss-summer-maxima")
  y <- unname(swiss$values[, seq_len(sites)])
  coord <- cbind(lon = swiss$coord[, 1], lat = swiss$coord[, 2])[seq_len(sites), ]
  list(y = y, z = apply(y, 2, gev2frech, emp = TRUE), coord = coord)
}

# A call to the function `name` of SpatialExtremes, without its running commentary.
their_call <- function(name, ...) {
  testthat::skip_if_not_installed("SpatialExtremes")
  withr::local_pdf(NULL)
  utils::capture.output(value <- suppressWarnings(getExportedValue("SpatialExtremes", name)(...)))
  value
}
