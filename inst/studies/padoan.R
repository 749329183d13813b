# Table 2 of Padoan, Ribatet and Sisson (2010) beside fitmaxstab().
#
# Each replicate draws 50 sites in a 40 x 40 square and 100 rows of Smith's process with unit
# Frechet margins, which are taken as known; the paper has 500 replicates of each covariance.
#
# Every figure is within three Monte Carlo errors of the printed one, counting the paper's own, but
# for some mean sandwich errors, which are up to 4 % lower here. They vary by about that much from
# one set of sites to another, and the paper gives neither its sites nor whether it drew them
# afresh. The means' excess of about 2 % is the estimator's own, and is gone with 1,000 rows.
#
# From the repository's root: Rscript inst/studies/padoan.R [replicates]

library(maxmix)
options(maxmix.threads = 1L)
replicates <- as.integer(c(commandArgs(TRUE), 500L)[1L])

printed <- read.table(header = TRUE, text = "
  sigma parameter truth mean error    sd
      1     cov11   300  306  40.6  44.7
      1     cov22   300  306  39.8  41.5
      1     cov12     0    1  27.9  27.7
      2     cov11   200  204  26.7  28.5
      2     cov22   300  305  39.6  39.7
      2     cov12     0    1  21.9  21.2
      3     cov11   200  202  25.1  26.1
      3     cov22   300  300  37.3  37.9
      3     cov12   150  150  25.5  26.1
      4     cov11  2000 2043 286.2 314.3
      4     cov22  3000 3033 417.6 455.4
      4     cov12  1500 1522 287.5 308.7
      5     cov11    20   20   1.5   1.6
      5     cov22    30   30   2.3   2.3
      5     cov12    15   15   1.6   1.6
")

one_sample <- function(i, truth) {
  coord <- matrix(runif(100, 0, 40), 50)
  fit <- fitmaxstab(rmaxstab(100, coord, do.call(smith, truth)), coord, smith())
  c(estimate = coef(fit), error = fit$std.err)
}

figures <- function(row, runs) {
  estimate <- runs[[paste0("estimate.", row$parameter)]]
  error <- runs[[paste0("error.", row$parameter)]]
  spread <- c(sd(estimate), sd(error), sd((estimate - mean(estimate))^2) / (2 * sd(estimate)))
  data.frame(
    study = "Padoan et al., Table 2",
    quantity = sprintf("Sigma %d: %s of %s (true value %g)", row$sigma,
                       c("mean", "mean sandwich error", "sd"), row$parameter, row$truth),
    printed = c(row$mean, row$error, row$sd),
    ours = signif(c(mean(estimate), mean(error), sd(estimate)), 4L),
    mc_error = signif(spread / sqrt(nrow(runs)), 2L), replicates = nrow(runs)
  )
}

table <- do.call(rbind, lapply(split(printed, printed$sigma), function(rows) {
  set.seed(rows$sigma[1L])
  study <- run_study(replicates, one_sample, truth = as.list(setNames(rows$truth, rows$parameter)),
                     checkpoint = sprintf("inst/studies/padoan-%d.checkpoint", rows$sigma[1L]))
  do.call(rbind, lapply(split(rows, 1:3), figures, as.data.frame(study)))
}))
print(table[-1L], row.names = FALSE)
write.csv(table, "inst/studies/results/padoan.csv", row.names = FALSE)
