# HEADER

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
  p_value <- function(...) {
    tryCatch(mixtest(fit, 0.5, ...)$p.value, maxmix_error_test = function(e) NA_real_)
  }
  c(LR = p_value("LR"), Z = p_value("Z"), Z_known = p_value("Z", margins = "known"))
}

on_bound <- function(i, a) {
  # mixtest() searches the data for itself, so this fit only has to state the problem.
  test <- mixtest(fit_sample(a, control = list(maxit = 0L, std.err = FALSE)), a, B = 1L)
  c(observed = test$statistic[[1L]], simulated = test$replicates)
}

run_case <- function(name, seed, ...) {
  set.seed(seed)
  checkpoint <- sprintf("inst/studies/results/mixtest-size-%s.checkpoint", name)
  as.data.frame(run_study(count, ..., checkpoint = checkpoint))
}
