# Time and peak memory of large fits, each in a fresh R process, which also makes its own data.
source("bench/harness.R")

# Sites come in clusters of 100 that are far apart, which makes 10,000 of them quick to simulate.
fit_neighbours <- function(sites) {
  set.seed(1)
  cluster <- matrix(runif(200), 100)
  model <- maxmix(brown_resnick(0.05, 1), brown_resnick(0.5, 1), 0.5)
  z <- matrix(0, 500, sites)
  for (k in seq_len(sites / 100)) z[, (k - 1) * 100 + 1:100] <- rmaxstab(500, cluster, model)
  coord <- cbind(cluster[, 1] + 3 * rep(seq_len(sites / 100), each = 100), cluster[, 2])
  sum(system.time(fitmaxmix(z, coord, margins = "empirical", neighbours = 10))[1:2])
}

fit_censored <- function() {
  set.seed(1)
  coord <- matrix(runif(600), 300)
  z <- rmaxstab(5000, coord, brown_resnick(0.3, 1))
  sum(system.time(fitmaxstab(z, coord, margins = "empirical", threshold = 0.95))[1:2])
}

runs <- list(
  "Brown-Resnick, 300 sites x 5,000 rows, all pairs, threshold 0.95" = peak_memory(fit_censored),
  "mixture, 1,000 sites x 500 rows, 10 neighbours" = peak_memory(fit_neighbours, 1000),
  "mixture, 10,000 sites x 500 rows, 10 neighbours" = peak_memory(fit_neighbours, 10000)
)
seconds <- vapply(runs, `[[`, 0, "value")
write_results(name = "scale", data.frame(
  job = names(runs), seconds, megabytes = vapply(runs, `[[`, 0, "megabytes"),
  times_1000_sites = c(NA, seconds[2:3] / seconds[2L])
))
