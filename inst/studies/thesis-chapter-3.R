# HEADER

library(maxmix)
options(maxmix.threads = 1L)
arguments <- as.numeric(commandArgs(TRUE))
count <- c(arguments, 200)[1L]
shares <- c(0, 0.25, 0.5, 0.75, 1)
printed <- function(name) utils::read.csv(file.path("inst/studies/printed", name))
accuracy <- printed("thesis-table-3-1.csv")
rejections <- printed("thesis-tables-3-2-and-3-3.csv")
truth <- c(range.x = 0.1, radius.x = 0.25, range.y = 0.75, radius.y = 1.2)

one_replicate <- function(i, a, nulls, truth) {
  coord <- matrix(stats::runif(100L, 0, 3), 50L)
  z <- rmaxmix(1000L, coord, teg(truth[["range.x"]], 1, truth[["radius.x"]]),
               teg(truth[["range.y"]], 1, truth[["radius.y"]]), a = a)
  fit <- function(start = NULL, overlap = "disc", std.err = TRUE) {
    part <- teg(smooth = 1, overlap = overlap)
    fitmaxmix(z, coord, part, part, threshold = 0.9, censoring = "joint", start = start,
              control = list(search = is.null(start), std.err = std.err), warn = FALSE)
  }
  best <- fit()
  # A search at every a0 would treble the cost, so only the test of the true value has one.
  warm <- fit(coef(best))
  p_value <- function(a0, statistic) {
    tested <- if (abs(a0 - a) < 0.02) best else warm
    tryCatch(mixtest(tested, a0, statistic)$p.value, maxmix_error_test = function(e) NA_real_)
  }
  list(estimates = coef(best), errors = best$std.err,
       from_truth = coef(fit(c(a = min(max(a, 0.05), 0.95), truth), std.err = FALSE)),
       linear = if (a == 0.5) coef(fit(coef(best), "linear", std.err = FALSE)),
       LR = vapply(nulls, p_value, 0, "LR"), Z = vapply(nulls, p_value, 0, "Z"))
}

run_share <- function(a, count) {
  set.seed(3100 + 100 * a)
  study <- run_study(count, one_replicate, a = a, nulls = rejections$a0[rejections$a == a],
                     truth = truth,
                     checkpoint = sprintf("inst/studies/results/thesis-%s.checkpoint", a))
  function(field) do.call(rbind, lapply(study$values, `[[`, field))
}
