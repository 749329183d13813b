# Do fitmest()'s standard errors match the spread of its estimates, and does isotropy_test() hold
# its level?
#
# Each design has 12 sites on a unit 4 x 3 grid, the 29 pairs of neighbours, 2,000 rows and k = 100.
# The data are max-stable plus the half-normal noise of Einmahl et al. `ratio` is the mean standard
# error over the standard deviation of the estimates, with ranges on the log scale, as in confint().
# `coverage` is that of the 95 % interval, and so includes the bias that k leaves. `replicates`
# counts the fits that have errors.
#
# From the repository's root: Rscript inst/studies/mestimator-errors.R. An interrupted run resumes.
library(maxmix)
options(maxmix.threads = 1L)

replicates <- 300L
designs <- list(
  `Brown-Resnick` = list(truth = brown_resnick(2, 1), model = brown_resnick(), missing = 0),
  `Smith` = list(truth = smith(1, 0.5, 1.5), model = smith(), missing = 0),
  `Schlather, 20 % missing` = list(truth = schlather(3, 1), model = schlather(smooth = 1),
                                   missing = 0.2)
)

one_sample <- function(i, designs) {
  sites <- expand.grid(x = 1:4, y = 1:3)
  do.call(rbind, lapply(names(designs), function(name) {
    design <- designs[[name]]
    z <- rmaxstab(2000, sites, design$truth)
    z <- z + abs(rnorm(length(z), sd = 0.5))
    z[runif(length(z)) < design$missing] <- NA
    do.call(rbind, lapply(c("identity", "optimal"), function(weighting) {
      fit <- fitmest(z, sites, design$model, 100, 1.5, weighting, warn = FALSE)
      truth <- design$truth$values[names(coef(fit))]
      ends <- confint(fit)
      logged <- names(truth) == "range"
      tested <- name == "Brown-Resnick" && weighting == "optimal"
      data.frame(design = name, weighting = weighting, parameter = names(truth),
                 estimate = replace(coef(fit), logged, log(coef(fit)[logged])),
                 error = fit$std.err / ifelse(logged, coef(fit), 1),
                 covered = ends[, 1L] < truth & truth < ends[, 2L],
                 p = if (tested) isotropy_test(fit)$p.value else NA)
    }))
  }))
}

set.seed(2016)
runs <- as.data.frame(run_study(replicates, one_sample, designs = designs,
                                checkpoint = "inst/studies/mestimator-errors.checkpoint"))

share_error <- function(x) sqrt(mean(x) * (1 - mean(x)) / length(x))
summarise <- function(x) {
  x <- x[!is.na(x$error), ]
  ratio <- mean(x$error) / sd(x$estimate)
  influence <- x$error / mean(x$error) - (x$estimate - mean(x$estimate))^2 / (2 * var(x$estimate))
  data.frame(x[1L, c("design", "weighting", "parameter")], spread = sd(x$estimate),
             mean_error = mean(x$error), ratio = ratio,
             ratio_mc_error = ratio * sd(influence) / sqrt(nrow(x)), coverage = mean(x$covered),
             coverage_mc_error = share_error(x$covered), isotropy_size = mean(x$p < 0.05),
             size_mc_error = share_error(x$p < 0.05), replicates = nrow(x))
}
cases <- split(runs, runs[c("weighting", "parameter", "design")], drop = TRUE)
table <- do.call(rbind, lapply(cases, summarise))
table[] <- lapply(table, function(column) if (is.double(column)) signif(column, 3L) else column)
print(table, row.names = FALSE)
write.csv(table, "inst/studies/results/mestimator-errors.csv", row.names = FALSE)
