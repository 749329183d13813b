# How often `mixtest()` rejects a true value of `a` when the margins are ranks. Each sample has 200
# rows at 12 random sites of the unit square, with 5 % of the values missing, from a mixture of
# Brown-Resnick (range 0.2, smooth 1) and inverted Brown-Resnick (range 1, smooth 1.5) processes;
# all five parameters are estimated.
#
# The bootstrap is assessed by the warp-speed method: each sample gets one resample, and the
# critical value is a quantile of all the resamples together. At the 5 % level it rejects 3 to 7 %
# of the time in every case, though it is conservative at a0 = 1. The asymptotic laws reject too
# often, since the estimate of `a` is biased upwards (0.534 on average) and its standard error is a
# tenth too small; with the margins taken as known, as in the thesis, they reject one time in five.
#
# From the repository's root: Rscript inst/studies/mixtest-size.R [samples at a0 = 0.5]

library(maxmix)
options(maxmix.threads = 1L)
count <- c(as.numeric(commandArgs(TRUE)), 1000)[1L]

# Twelve sites and 200 rows in a unit square, with 5 % of the values missing.
fit_sample <- function(a, ...) {
  coord <- matrix(stats::runif(24L), 12L)
  z <- rmaxmix(200L, coord, brown_resnick(0.2, 1), brown_resnick(1, 1.5), a = a)
  z[stats::runif(length(z)) < 0.05] <- NA
  fitmaxmix(z, coord, margins = "empirical", warn = FALSE, ...)
}

inside <- function(i) {
  fit <- fit_sample(0.5)
  ratio <- mixtest(fit, 0.5, B = 1L)
  z <- mixtest(fit, 0.5, "Z", B = 1L)
  c(a = coef(fit)[["a"]], error = z$stderr, LR = ratio$statistic[[1L]], LR_drawn = ratio$replicates,
    Z = z$statistic[[1L]], Z_drawn = z$replicates,
    Z_known = mixtest(fit, 0.5, "Z", margins = "known")$statistic[[1L]])
}

two_samples <- function(i) {
  test <- mixtest(fit_sample(0.5), fit_sample(0.5), B = 1L)
  c(Z = test$statistic[[1L]], Z_drawn = test$replicates)
}

on_bound <- function(i, a) {
  # mixtest() searches the data for itself, so this fit only has to state the problem.
  fit <- fit_sample(a, control = list(maxit = 0L, std.err = FALSE))
  fit$control$maxit <- 300L
  test <- mixtest(fit, a, B = 1L)
  c(LR = test$statistic[[1L]], LR_drawn = test$replicates)
}

run_case <- function(name, seed, count, ...) {
  set.seed(seed)
  checkpoint <- sprintf("inst/studies/results/mixtest-size-%s.checkpoint", name)
  as.data.frame(run_study(count, ..., checkpoint = checkpoint))
}
half <- run_case("half", 1, count, inside)
one <- run_case("one", 2, 2 * count, on_bound, a = 1)
zero <- run_case("zero", 3, count / 2, on_bound, a = 0)
two <- run_case("two", 5, 0.4 * count, two_samples)

levels <- c(0.01, 0.05, 0.1)
size_rows <- function(a0, test, calibration, rejected, mc_error, replicates) {
  data.frame(a0 = a0, test = test, calibration = calibration, level = levels,
             rejected = round(rejected, 4L), mc_error = round(mc_error, 4L),
             replicates = replicates)
}

by_law <- function(test, z) {
  rate <- colMeans(outer(abs(z), stats::qnorm(1 - levels / 2), `>`))
  size_rows(0.5, test, "asymptotic", rate, sqrt(rate * (1 - rate) / length(z)), length(z))
}

# The critical value is uncertain too, so the error comes from resampling the replicates.
by_bootstrap <- function(a0, test, study, column) {
  observed <- abs(study[[column]])
  drawn <- abs(study[[paste0(column, "_drawn")]])
  rate <- function(rows) {
    colMeans(outer(observed[rows], stats::quantile(drawn[rows], 1 - levels, type = 1L), `>`))
  }
  again <- replicate(1000L, rate(sample.int(nrow(study), replace = TRUE)))
  size_rows(a0, test, "bootstrap (default)", unname(rate(seq_len(nrow(study)))),
            unname(apply(again, 1L, stats::sd)), nrow(study))
}

set.seed(4)
results <- rbind(
  by_bootstrap(0.5, "LR_a", half, "LR"), by_bootstrap(0.5, "Z_a", half, "Z"),
  by_bootstrap(1, "LR", one, "LR"), by_bootstrap(0, "LR", zero, "LR"),
  by_bootstrap(0.5, "two samples", two, "Z"),
  by_law("LR_a", sqrt(half$LR)), by_law("Z_a", half$Z),
  by_law("Z_a, margins taken as known", half$Z_known), by_law("two samples", two$Z)
)
cat("Mean estimate at a = 0.5:", mean(half$a), "\nIts standard deviation:", stats::sd(half$a),
    "\nMedian standard error:", stats::median(half$error), "\n")
print(results, row.names = FALSE)
utils::write.csv(results, "inst/studies/results/mixtest-size.csv", row.names = FALSE)
