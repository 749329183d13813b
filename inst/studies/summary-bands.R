# How often the summaries' 95 % bootstrap bands cover the truth: Brown-Resnick (range 0.5, smooth 1)
# at 10 sites in the unit square, 300 rows, three distance bins.
#
# From the repository's root: Rscript inst/studies/summary-bands.R.

library(maxmix)
options(maxmix.threads = 1L)
set.seed(1)

model <- brown_resnick(0.5, 1)
coord <- matrix(runif(20), 10)
distances <- c(dist(coord))
breaks <- c(0, 0.35, 0.7, 1.5)
theory <- dependence(model, distances, u = 0.9)
in_bins <- function(values) c(tapply(values, cut(distances, breaks), mean))
truth <- list(madogram = in_bins((theory$theta - 1) / (theory$theta + 1) / 2),
              chi = in_bins(theory$chi_u), chibar = in_bins(theory$chibar_u))

study <- run_study(200, function(i) {
  z <- rmaxstab(300, coord, model)
  found <- c(flmadogram(z, coord, 1, breaks = breaks, B = 99),
             taildep(z, coord, 0.9, breaks = breaks, B = 99))
  vapply(names(truth), function(name) {
    ends <- found[paste0(name, c(".lower", ".upper"))]
    mean(ends[[1L]] <= truth[[name]] & truth[[name]] <= ends[[2L]])
  }, 0)
})

covered <- as.data.frame(study)[names(truth)]
results <- data.frame(summary = names(truth), coverage = round(colMeans(covered), 3),
                      error = round(vapply(covered, sd, 0) / sqrt(nrow(covered)), 3))
write.csv(results, "inst/studies/results/summary-bands.csv", row.names = FALSE)
print(results)
