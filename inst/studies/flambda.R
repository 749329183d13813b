# Bias and RMSE of the two methods of fitflambda(), at the design of Abu-Awwad (2019, 4.3):
# model M3, 50 sites in [0, 3]^2, 1,000 rows. Margins are ranks, and both methods try a in steps of
# 0.05. For the default method, `coverage` and `width` are those of its 95 % interval, and `rejects`
# is how often its test of max-stability rejects at 5 %. Neither needs the bootstrap.
#
# From the repository's root: Rscript inst/studies/flambda.R [samples]. An interrupted run resumes.
library(maxmix)
options(maxmix.threads = 1L, width = 140)

replicates <- as.integer(c(commandArgs(trailingOnly = TRUE), 400)[1L])
# The printed method is slow, and its bias is plain from a few samples.
printed_replicates <- 20L

one_sample <- function(a, printed) {
  coord <- matrix(runif(100, 0, 3), 50)
  z <- rmaxmix(1000, coord, extremal_t(range = 0.5, smooth = 1, DoF = 3),
               extremal_t(range = 1.5, smooth = 1, DoF = 3), a = a)
  fit <- fitflambda(z, coord, B = 0, warn = FALSE)
  ends <- c(confint(fit))
  pooled <- data.frame(a, method = "pooled", error = unname(coef(fit)) - a,
                       covered = ends[1L] <= a && a <= ends[2L], width = diff(ends),
                       rejects = fit$max.stability$p.value < 0.05)
  if (!printed) return(pooled)
  fit <- fitflambda(z, coord, "printed", a = 0:20 / 20, warn = FALSE)
  rbind(pooled, data.frame(a, method = "printed", error = unname(coef(fit)) - a, covered = NA,
                           width = NA, rejects = NA))
}

every_share <- function(i) do.call(rbind, lapply(0:4 / 4, one_sample, i <= printed_replicates))

set.seed(4)
runs <- as.data.frame(run_study(replicates, every_share,
                                checkpoint = "inst/studies/flambda.checkpoint"))

table <- do.call(rbind, lapply(split(runs, runs[c("a", "method")]), function(x) {
  mc_error <- function(values) sd(values) / sqrt(nrow(x))
  rmse <- sqrt(mean(x$error^2))
  data.frame(x[1L, c("a", "method")], bias = mean(x$error), bias_mc_error = mc_error(x$error),
             rmse, rmse_mc_error = mc_error(x$error^2) / (2 * max(rmse, 1e-12)),
             coverage = mean(x$covered), coverage_mc_error = mc_error(x$covered),
             width = mean(x$width), rejects = mean(x$rejects), replicates = nrow(x))
}))
table[] <- lapply(table, function(column) if (is.double(column)) round(column, 3L) else column)
print(table, row.names = FALSE)
write.csv(table, "inst/studies/results/flambda.csv", row.names = FALSE)
