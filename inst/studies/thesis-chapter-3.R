# Tables 3.1 to 3.3 of Abu-Awwad (2019) at their own design: 1,000 rows at 50 random sites of
# [0, 3]^2 from a mixture of TEG and inverted TEG processes, with known margins and joint censoring
# at the 0.9 quantile. The tables give the accuracy of the full search, that of a single climb from
# the true values (also with ranks for margins), and the rejection rates. The search and the tests
# have far fewer replicates than the thesis's 200 and 150, so read them with their errors.
#
# - At a = 0.5 the RMSE of `a` and the size and power agree. The printed bias of `a` (0.029) does
#   not appear, nor is it in the thesis's own power curve, which is no weaker above 0.5 than below.
# - The printed RMSEs of the max-stable part are about twice ours, for a cause that we have not
#   found. That of `range.y` (0.143) is below the estimator's median standard error (0.19). Ranks,
#   which the thesis's empirical thresholds suggest, close over half of that gap.
# - At a = 1 a climb from the truth gives the printed mean (0.95), whereas the search mostly ends on
#   a = 0 or 1 itself. There Z_a has no value, and counts as not rejecting. Part of the cause is
#   ours: the search can miss a slightly higher maximum just inside the end.
# - Table 3.3's power is lower than ours, and than Table 3.1 allows: with an RMSE of 0.043 at a = 0,
#   a0 = 0.3 is seven errors away, yet is printed as rejected 59 % of the time.
#
# From the repository's root: Rscript inst/studies/thesis-chapter-3.R [multiple of the replicates]

library(maxmix)
options(maxmix.threads = 1L)
counts <- rbind(searched = c(44, 12, 12, 12, 12), climbed = c(200, 30, 30, 30, 30))
colnames(counts) <- c(0.5, 1, 0, 0.25, 0.75)
counts <- ceiling(counts * c(as.numeric(commandArgs(TRUE)), 1)[1L])
printed <- function(name) utils::read.csv(file.path("inst/studies/printed", name))
accuracy <- printed("thesis-table-3-1.csv")
rejections <- printed("thesis-tables-3-2-and-3-3.csv")
truth <- c(range.x = 0.1, radius.x = 0.25, range.y = 0.75, radius.y = 1.2)

# A function that fits one new sample: by the full search, or else by a climb from `start`.
sample_fitter <- function(a) {
  coord <- matrix(stats::runif(100L, 0, 3), 50L)
  z <- rmaxmix(1000L, coord, teg(truth[["range.x"]], 1, truth[["radius.x"]]),
               teg(truth[["range.y"]], 1, truth[["radius.y"]]), a = a)
  function(start = NULL, margins = "frechet", std.err = TRUE) {
    part <- teg(smooth = 1)
    fitmaxmix(z, coord, part, part, margins = margins, threshold = 0.9, censoring = "joint",
              start = start, warn = FALSE,
              control = list(search = is.null(start), std.err = std.err, tolerance = 1e-2))
  }
}

searched <- function(i, a) {
  fit <- sample_fitter(a)
  best <- fit()
  result <- list(estimates = coef(best), errors = best$std.err)
  # A search at every a0 trebles the cost. Inside (0, 1) only the true value gets one; at the ends
  # every a0 needs one, so every other replicate is tested.
  if (a %in% 0:1 && i %% 2L == 0L) return(result)
  warm <- if (!a %in% 0:1) fit(coef(best))
  p_value <- function(a0, statistic) {
    tested <- if (is.null(warm) || a0 == a) best else warm
    tryCatch(mixtest(tested, a0, statistic)$p.value, maxmix_error_test = function(e) NA_real_)
  }
  nulls <- rejections$a0[rejections$a == a]
  c(result, list(LR = vapply(nulls, p_value, 0, "LR"), Z = vapply(nulls, p_value, 0, "Z")))
}

climbed <- function(i, a) {
  fit <- sample_fitter(a)
  climb <- function(...) coef(fit(c(a = min(max(a, 0.05), 0.95), truth), ..., std.err = FALSE))
  list(known = climb(), ranks = climb(margins = "empirical"))
}

# By share, a function that stacks one field of the replicates. Both kinds get the same samples.
run_shares <- function(kind, replicate) {
  Map(function(a, count) {
    set.seed(3100 + 100 * as.numeric(a))
    checkpoint <- sprintf("inst/studies/results/thesis-%s-%s.checkpoint", kind, a)
    study <- run_study(count, replicate, a = as.numeric(a), checkpoint = checkpoint)
    function(field) do.call(rbind, lapply(study$values, `[[`, field))
  }, colnames(counts), counts[kind, ])
}
climbs <- run_shares("climbed", climbed)
searches <- run_shares("searched", searched)

result_rows <- function(study, quantity, printed, ours, mc_error, replicates) {
  data.frame(study = study, quantity = quantity, printed = printed, ours = round(ours, 3L),
             mc_error = round(mc_error, 3L), replicates = replicates, row.names = NULL)
}

accuracy_rows <- function(row, studies, field, study, measures = c("mean", "RMSE", "MAE")) {
  estimates <- studies[[format(row$a)]](field)[, row$parameter]
  error <- estimates - c(a = row$a, truth)[[row$parameter]]
  rmse <- sqrt(mean(error^2))
  ours <- c(mean = mean(estimates), RMSE = rmse, MAE = mean(abs(error)))
  spread <- c(mean = stats::sd(error), RMSE = stats::sd(error^2) / (2 * rmse),
              MAE = stats::sd(abs(error)))
  result_rows(study, sprintf("a = %s: %s of %s", row$a, measures, row$parameter),
              unlist(row[measures]), ours[measures], spread[measures] / sqrt(length(error)),
              length(error))
}

# A sample that has no statistic does not reject.
rejection_rows <- function(row) {
  cases <- expand.grid(test = c("LR", "Z"), level = c(1, 5, 10), stringsAsFactors = FALSE)
  column <- match(row$a0, rejections$a0[rejections$a == row$a])
  p <- do.call(cbind, lapply(cases$test, function(test) searches[[format(row$a)]](test)[, column]))
  rate <- colMeans(!is.na(p) & p < rep(cases$level / 100, each = nrow(p)))
  # A rate of 0 or 1 in a few replicates is not exact, so the error uses one that is drawn inwards.
  drawn_in <- (rate * nrow(p) + 1) / (nrow(p) + 2)
  result_rows(paste("Thesis, Table", if (row$a %in% 0:1) "3.3" else "3.2"),
              sprintf("a = %s: %s_a rejects a0 = %s at %d %%", row$a, cases$test, row$a0,
                      cases$level),
              unlist(row[paste0(cases$test, "_", cases$level)]), rate,
              sqrt(drawn_in * (1 - drawn_in) / nrow(p)), nrow(p))
}

by_row <- function(table, rows, ...) {
  do.call(rbind, lapply(split(table, seq_len(nrow(table))), rows, ...))
}
write_rows <- function(name, ...) {
  utils::write.csv(rbind(...), sprintf("inst/studies/results/%s.csv", name), row.names = FALSE)
}
write_rows("thesis-chapter-3",
           by_row(accuracy, accuracy_rows, searches, "estimates", "Thesis, Table 3.1"))
write_rows("thesis-chapter-3-climbs",
           by_row(accuracy, accuracy_rows, climbs, "known", "Table 3.1, from the truth",
                  c("mean", "RMSE")),
           by_row(accuracy, accuracy_rows, climbs, "ranks", "Table 3.1, from the truth, with ranks",
                  c("mean", "RMSE")))
write_rows("thesis-chapter-3-tests", by_row(rejections, rejection_rows))
