# How often the 95 % intervals of return levels and exceedance probabilities cover the truth.
#
# Each replicate draws 30 sites in the unit square and 200 rows of a Brown-Resnick process (range
# 0.5, smooth 1), with GEV margins whose location and scale rise to the east. Every kind of margin
# is fitted to the same data. The surfaces (`joint` with the dependence, or by `spatgev`) answer at
# two new places, and sitewise `gev` margins at two gauges. `too_low` and `too_high` are the shares
# of intervals that lie wholly below and above the truth.
#
# From the repository's root: Rscript inst/studies/coverage-answers.R [replicates]

library(maxmix)
options(maxmix.threads = 1L)
replicates <- as.integer(c(commandArgs(TRUE), 400L)[1L])
model <- brown_resnick(0.5, 1)

in_units <- function(z, east) frech2gev(z, 30 + 10 * east, 8 + 2 * east, 0.1)

truths <- function(places) {
  east <- places[, "east"]
  both <- function(z) 1 - sum(exp(-1 / z)) + ppair(z[1L], z[2L], c(dist(places)), model)
  frechet <- function(y) gev2frech(c(y, y), 30 + 10 * east, 8 + 2 * east, 0.1)
  c(`10-year level` = in_units(-1 / log(0.9), east[[1L]]),
    `100-year level` = in_units(-1 / log(0.99), east[[1L]]),
    `chance that both exceed 60` = both(frechet(60)),
    `joint 50-year level` = uniroot(function(y) both(frechet(y)) - 0.02, c(30, 200))$root)
}

# A joint level's limits invert its chance's, so the one covers just when the other does.
judge <- function(fit, places) {
  truth <- truths(places)
  ends <- c("lower", "upper")
  limits <- as.matrix(return_level(fit, c(10, 100), places[1L, , drop = FALSE])[ends])
  if (!inherits(fit, "maxmix_spatgev")) {
    limits <- rbind(limits, as.matrix(exceedance(fit, places, value = c(60, truth[[4L]]))[ends]))
  }
  truth <- replace(truth, 4L, 0.02)[seq_len(nrow(limits))]
  data.frame(answer = names(truth), truth, limits, row.names = NULL)
}

one_replicate <- function(i) {
  coord <- cbind(east = runif(30), north = runif(30))
  z <- rmaxstab(200, coord, model)
  rain <- in_units(z, coord[col(z), "east"])
  new <- cbind(east = runif(2), north = runif(2))
  verdicts <- list(
    joint = judge(fitmaxstab(rain, coord, loc.form = ~ east, scale.form = ~ east), new),
    spatgev = judge(fitspatgev(rain, coord, ~ east, ~ east), new),
    gev = judge(fitmaxstab(rain, coord, margins = "gev"), coord[1:2, ])
  )
  cbind(margins = rep(names(verdicts), vapply(verdicts, nrow, 0L)), do.call(rbind, verdicts))
}

set.seed(2)
study <- run_study(replicates, one_replicate, checkpoint = "coverage-answers.checkpoint")
print(study)
verdicts <- as.data.frame(study)
verdicts$too_low <- verdicts$upper < verdicts$truth
verdicts$too_high <- verdicts$lower > verdicts$truth
# An interval that is NA covers nothing.
verdicts$coverage <- (verdicts$too_low | verdicts$too_high) %in% FALSE
results <- aggregate(verdicts[c("coverage", "too_low", "too_high")],
                     verdicts[c("answer", "margins")], mean, na.rm = TRUE)
done <- length(unique(verdicts$replicate))
results$mc_error <- sqrt(results$coverage * (1 - results$coverage) / done)
results[-(1:2)] <- round(results[-(1:2)], 3L)
results$replicates <- done
print(results)
write.csv(results, "inst/studies/results/coverage-answers.csv", row.names = FALSE)
