# The empirical summaries against those of SpatialExtremes, on one thread each and drawing aside.
# `difference` is the largest between the two packages' estimates. The second table is the time and
# peak memory for each site's 20 nearest neighbours among 10,000 sites.

source("bench/harness.R")

set.seed(1)
sample_sites <- function(sites, rows) {
  list(data = stats::rexp(rows) + matrix(stats::rexp(rows * sites), rows),
       coord = matrix(stats::runif(2 * sites, 0, 100), sites))
}

# SpatialExtremes always draws, so it is given an empty device and `type = "n"`, which leaves only
# the axes.
grDevices::pdf(NULL)
compare <- function(name, sites, rows, ...) {
  s <- sample_sites(sites, rows)
  jobs <- list(maxmix = function() get(name)(s$data, s$coord, ..., plot = FALSE))
  if (have_spatialextremes()) {
    theirs <- getExportedValue("SpatialExtremes", name)
    jobs$SpatialExtremes <- function() theirs(s$data, s$coord, ..., type = "n")
  }
  seconds <- do.call(side_by_side, c(jobs, repeats = 3L))
  values <- lapply(attr(seconds, "values"), function(value) value[, 2L])
  difference <- if (length(values) == 2L) max(abs(values[[1L]] - values[[2L]])) else NA
  data.frame(job = sprintf("%s, %d sites x %d rows", name, sites, rows), speed_ratio(seconds),
             difference)
}

write_results(rbind(
  compare("fmadogram", 1000L, 1000L, which = "mado"),
  compare("madogram", 1000L, 1000L, which = "mado"),
  compare("variogram", 1000L, 1000L),
  compare("concprob", 30L, 1000L)
), "summaries")

large <- function(name, s) {
  run <- peak_memory(function(name, s) {
    nrow(get(name)(s$data, s$coord, neighbours = 20, n.bins = 14))
  }, name, s)
  data.frame(summary = name, sites = ncol(s$data), rows = nrow(s$data), neighbours = 20L,
             run[c("cpu_seconds", "megabytes")])
}
network <- sample_sites(10000L, 1000L)
write_results(rbind(large("flmadogram", network), large("taildep", network)), "summaries-large")
