# Section 4.3 of Jeon (2012) beside fitmaxstab() with a threshold.
#
# Each replicate draws 20 sites in a square of side sqrt(20) and 1,000 days of Smith's process with
# known margins, and fits the pairs within half a diagonal, censored so that about N of the 20,000
# values are exceedances; the thesis has 500 replicates. Its results are drawn, not tabulated, so
# only the N with the least mean squared error has a printed value: the middle of the stated range.
#
# For the second covariance the thesis puts the least error at N = 1,500 to 2,000, and ours keeps
# falling. Its curves add the asymptotic bias of its Theorem 2, which stands for the gap between the
# data's law and its limit, and grows with N. These days are exactly max-stable, so the censored
# likelihood has no such gap: the simulated bias and mean squared error both fall as about 1 / N.
#
# From the repository's root: Rscript inst/studies/jeon.R [replicates]

library(maxmix)
options(maxmix.threads = 1L)
replicates <- as.integer(c(commandArgs(TRUE), 500L)[1L])

counts <- c(250, 500, 1000, 1750, 3500, 5000)
models <- list(i = c(cov11 = 2, cov12 = 0, cov22 = 3), ii = c(cov11 = 2, cov12 = 1.5, cov22 = 3))
printed_best <- c(i = 4250, ii = 1750)

one_sample <- function(i, truth) {
  coord <- matrix(runif(40, -0.5, 0.5) * sqrt(20), 20)
  z <- rmaxstab(1000, coord, do.call(smith, as.list(truth)))
  vapply(counts, function(count) {
    coef(fitmaxstab(z, coord, smith(), threshold = 1 - count / 20000, max.dist = sqrt(40) / 2,
                    control = list(std.err = FALSE))) - truth
  }, truth)
}

figures <- function(misses, parameter, model) {
  size <- ncol(misses)
  best <- function(chosen) counts[which.min(rowMeans(misses[, chosen]^2))]
  error <- function(x) apply(x, 1L, sd) / sqrt(size)
  data.frame(
    study = sprintf("Jeon, Section 4.3 (Smith %s)", model),
    quantity = c(sprintf("N with the least MSE of %s", parameter),
                 sprintf("%s of %s at N = %d", rep(c("bias", "MSE"), each = length(counts)),
                         parameter, counts)),
    printed = c(printed_best[[model]], rep(NA, 2L * length(counts))),
    ours = signif(c(best(TRUE), rowMeans(misses), rowMeans(misses^2)), 3L),
    mc_error = signif(c(sd(replicate(200L, best(sample(size, replace = TRUE)))), error(misses),
                        error(misses^2)), 2L),
    replicates = size
  )
}

table <- do.call(rbind, lapply(names(models), function(model) {
  set.seed(nchar(model))
  study <- run_study(replicates, one_sample, truth = models[[model]],
                     checkpoint = sprintf("inst/studies/jeon-%s.checkpoint", model))
  misses <- simplify2array(Filter(Negate(is.null), study$values))
  set.seed(1L)
  do.call(rbind, Map(figures, asplit(misses, 1L), rownames(misses), model))
}))
print(table, row.names = FALSE)
write.csv(table, "inst/studies/results/jeon.csv", row.names = FALSE)
