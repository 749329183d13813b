# Bias and RMSE of the two methods of fitflambda(), and the coverage of the default's interval, at
# the design of Section 4.3 of Abu-Awwad (2019): model M3, 50 sites in [0, 3]^2, 1,000 rows. Margins
# are ranks, and both methods try a in steps of 0.05. ?fitflambda shows the results.
#
# From the repository's root: Rscript inst/studies/flambda.R. An interrupted run resumes.
library(maxmix)
options(maxmix.threads = 1L)

replicates <- 60L

one_sample <- function(a) {
  coord <- matrix(runif(100, 0, 3), 50)
  z <- rmaxmix(1000, coord, extremal_t(range = 0.5, smooth = 1, DoF = 3),
               extremal_t(range = 1.5, smooth = 1, DoF = 3), a = a)
  printed <- fitflambda(z, coord, "printed", a = 0:20 / 20, warn = FALSE)
  # With 19 bootstrap replicates, the 95 % point is their maximum.
  pooled <- fitflambda(z, coord, B = 19, warn = FALSE)
  ends <- c(confint(pooled))
  data.frame(a, method = c("printed", "pooled"), error = c(coef(printed), coef(pooled)) - a,
             covered = c(NA, ends[1L] <= a && a <= ends[2L]), width = c(NA, diff(ends)))
}

every_share <- function(i) do.call(rbind, lapply(0:4 / 4, one_sample))

set.seed(4)
runs <- as.data.frame(run_study(replicates, every_share,
                                checkpoint = "inst/studies/flambda.checkpoint"))

table <- do.call(rbind, lapply(split(runs, runs[c("a", "method")]), function(x) {
  mc_error <- function(values) sd(values) / sqrt(nrow(x))
  rmse <- sqrt(mean(x$error^2))
  data.frame(x[1L, c("a", "method")], bias = mean(x$error), bias_mc_error = mc_error(x$error),
             rmse, rmse_mc_error = mc_error(x$error^2) / (2 * max(rmse, 1e-12)),
             coverage = mean(x$covered), coverage_mc_error = mc_error(x$covered),
             width = mean(x$width), replicates = nrow(x))
}))
table[] <- lapply(table, function(column) if (is.double(column)) round(column, 3L) else column)
print(table, row.names = FALSE)
write.csv(table, "inst/studies/results/flambda.csv", row.names = FALSE)
