# HEADER

library(maxmix)
options(maxmix.threads = 1L)
counts <- c(`0.5` = 200, `1` = 50, `0` = 50, `0.25` = 60, `0.75` = 60)
counts[] <- c(as.numeric(commandArgs(TRUE)), counts[seq_along(counts) > length(commandArgs(TRUE))])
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
              control = list(search = is.null(start), std.err = std.err, tolerance = 1e-2),
              warn = FALSE)
  }
  best <- fit()
  near <- c(a = min(max(a, 0.05), 0.95), truth)
  local <- fit(near, std.err = FALSE)
  result <- list(estimates = coef(best), errors = best$std.err, from_truth = coef(local),
                 missed = local$logLik - best$logLik,
                 linear = coef(fit(near, "linear", std.err = FALSE)))
  # A search at every a0 trebles the cost. Inside (0, 1) only the true value gets one; at the ends
  # every a0 needs one, so every other replicate is tested.
  if (a %in% 0:1 && i %% 2L == 0L) return(result)
  warm <- if (!a %in% 0:1) fit(coef(best))
  p_value <- function(a0, statistic) {
    tested <- if (is.null(warm) || a0 == a) best else warm
    tryCatch(mixtest(tested, a0, statistic)$p.value, maxmix_error_test = function(e) NA_real_)
  }
  c(result, list(LR = vapply(nulls, p_value, 0, "LR"), Z = vapply(nulls, p_value, 0, "Z")))
}

run_share <- function(a, count) {
  set.seed(3100 + 100 * a)
  study <- run_study(count, one_replicate, a = a, nulls = rejections$a0[rejections$a == a],
                     truth = truth,
                     checkpoint = sprintf("inst/studies/results/thesis-%s.checkpoint", a))
  function(field) do.call(rbind, lapply(study$values, `[[`, field))
}
studies <- Map(run_share, as.numeric(names(counts)), counts)
names(studies) <- names(counts)

result_rows <- function(study, quantity, printed, ours, mc_error, replicates) {
  data.frame(study = study, quantity = quantity, printed = printed, ours = round(ours, 3L),
             mc_error = round(mc_error, 3L), replicates = replicates, row.names = NULL)
}

accuracy_rows <- function(row, field, study, measures = c("mean", "RMSE", "MAE")) {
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
  p <- do.call(cbind, lapply(cases$test, function(test) studies[[format(row$a)]](test)[, column]))
  rate <- colMeans(!is.na(p) & p < rep(cases$level / 100, each = nrow(p)))
  result_rows(paste("Thesis, Table", if (row$a %in% 0:1) "3.3" else "3.2"),
              sprintf("a = %s: %s_a rejects a0 = %s at %d %%", row$a, cases$test, row$a0,
                      cases$level),
              unlist(row[paste0(cases$test, "_", cases$level)]), rate,
              sqrt(rate * (1 - rate) / nrow(p)), nrow(p))
}

by_row <- function(table, rows, ...) {
  do.call(rbind, lapply(split(table, seq_len(nrow(table))), rows, ...))
}
results <- rbind(by_row(accuracy, accuracy_rows, "estimates", "Thesis, Table 3.1"),
                 by_row(rejections, rejection_rows))
