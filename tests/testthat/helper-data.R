# A path under the real data (`MAXMIX_DATA`), or a skip that says why there is none.
real_path <- function(...) {
  root <- Sys.getenv("MAXMIX_DATA")
  testthat::skip_if_not(dir.exists(root), "MAXMIX_DATA does not name the folder of real data")
  file.path(root, ...)
}

# A fit agrees with another implementation's, whose `errors` take the margins as known.
expect_reference_fit <- function(fit, loglik, clic, estimates, errors) {
  testthat::expect_lt(abs(fit$logLik - loglik), 0.05)
  testthat::expect_named(coef(fit), names(estimates))
  testthat::expect_lt(max(abs(coef(fit) / estimates - 1)), 1e-3)
  testthat::expect_lt(max(abs(sqrt(diag(vcov(fit, margins = "known"))) / errors - 1)), 0.02)
  testthat::expect_lt(abs(CLIC(fit) - clic), 0.2)
}

# A real data set, read by base R alone.
real_data <- function(name) {
  stations <- utils::read.csv(real_path(name, "stations.csv"), colClasses = c(id = "character"))
  table <- utils::read.csv(real_path(name, "values.csv.gz"), check.names = FALSE)
  columns <- if ("x_km" %in% names(stations)) c("x_km", "y_km") else c("lon", "lat")
  if ("x_100km" %in% names(stations)) columns <- c("x_100km", "y_100km")
  list(values = as.matrix(table[-1L]), date = table$date, stations = stations,
       coord = as.matrix(stations[columns]))
}

# The first `sites` Swiss gauges, in millimetres (`y`) and by ranks on the Frechet scale (`z`).
swiss_gauges <- function(sites = 15) {
  swiss <- real_data("swiss-summer-maxima")
  y <- unname(swiss$values[, seq_len(sites)])
  coord <- cbind(lon = swiss$coord[, 1], lat = swiss$coord[, 2])[seq_len(sites), ]
  list(y = y, z = apply(y, 2, gev2frech, emp = TRUE), coord = coord)
}
