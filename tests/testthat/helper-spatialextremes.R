# A call to the function `name` of SpatialExtremes, without its running commentary.
their_call <- function(name, ...) {
  testthat::skip_if_not_installed("SpatialExtremes")
  withr::local_pdf(NULL)
  utils::capture.output(value <- suppressWarnings(getExportedValue("SpatialExtremes", name)(...)))
  value
}
