# What the studies of confint() share. A bootstrap is judged by the warp-speed method: each sample
# gets one resample, and the quantiles are those of all the resamples together.
#
# Numbers after the count of samples choose designs to run again, on fresh samples. Their results
# replace the earlier ones: `Rscript inst/studies/least-squares.R 2000 5`.
library(maxmix)
options(maxmix.threads = 1L, width = 140)
samples <- as.integer(c(commandArgs(trailingOnly = TRUE), 400L)[1L])
again <- as.integer(commandArgs(trailingOnly = TRUE)[-1L])

# An interval that is NA covers nothing.
covers <- function(fit, truth, ...) {
  ends <- confint(fit, ...)
  (ends[, 1L] <= truth[rownames(ends)] & truth[rownames(ends)] <= ends[, 2L]) %in% TRUE
}

# A row for each of a fit's estimates. `miss` is its distance from the `truth`, in its own errors.
judge <- function(fit, truth, resample = maxmix:::default_method(fit) == "bootstrap") {
  truth <- truth[names(coef(fit))]
  pivot <- if (resample) tryCatch(c(maxmix:::estimate_pivots(fit, 1L)), error = function(e) NA)
  data.frame(parameter = names(truth), method = maxmix:::default_method(fit),
             error = coef(fit) - truth, std.err = fit$std.err,
             wald = covers(fit, truth, method = "wald"),
             adjusted = covers(fit, truth, method = "adjusted"),
             miss = maxmix:::estimate_pivot(coef(fit), fit$std.err, truth, fit),
             pivot = c(pivot, NA)[seq_along(truth)])
}

# Runs `one_sample(design)` for each of the named `designs`, and resumes where it stopped.
run_designs <- function(study, designs, one_sample, count = samples) {
  do.call(rbind, lapply(if (length(again)) again else seq_along(designs), function(k) {
    seed <- k + 100L * (k %in% again)
    set.seed(seed)
    runs <- run_study(count, function(i, design) one_sample(design), design = designs[[k]],
                      checkpoint = sprintf("inst/studies/%s-%d.checkpoint", study, seed))
    cbind(design = names(designs)[k], as.data.frame(runs))
  }))
}

# `coverage` is that of each fit's default interval, whose commonest `method` is named. The other
# methods follow, and the columns `also`. `none` is the share of fits that say that they can give no
# interval; they count as misses.
coverage_table <- function(runs, by = "design", also = NULL) {
  keys <- do.call(paste, runs[c(by, "parameter")])
  do.call(rbind, lapply(split(runs, factor(keys, unique(keys))), function(run) {
    ends <- quantile(run$pivot, c(0.025, 0.975), type = 6L, na.rm = TRUE)
    run$bootstrap <- (ends[1L] <= run$miss & run$miss <= ends[2L]) & !is.na(run$std.err)
    covered <- as.matrix(run[c("wald", "adjusted", "bootstrap", also)])
    coverage <- mean(covered[cbind(seq_len(nrow(run)), match(run$method, colnames(covered)))])
    data.frame(run[1L, c(by, "parameter")], method = names(which.max(table(run$method))), coverage,
               mc_error = sqrt(coverage * (1 - coverage) / nrow(run)), t(colMeans(covered)),
               none = mean(is.na(run$std.err)), bias = mean(run$error), samples = nrow(run),
               row.names = NULL)
  }))
}

write_results <- function(results, study) {
  results[] <- lapply(results, function(x) if (is.double(x)) round(x, 3L) else x)
  print(results, row.names = FALSE)
  file <- sprintf("inst/studies/results/%s.csv", study)
  if (length(again)) {
    earlier <- read.csv(file)
    results <- rbind(earlier[!earlier$design %in% results$design, ], results)
    results <- results[order(match(results$design, earlier$design)), ]
  }
  write.csv(results, file, row.names = FALSE)
}
