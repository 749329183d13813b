# Whether the standard errors of fitls() and lsmaxstab() match the spread of their estimates, and
# how often their 95 % intervals cover, on 15 sites in the unit square.
#
# From the repository's root: Rscript inst/studies/least-squares.R. An interrupted run resumes.
library(maxmix)
options(maxmix.threads = 1)

set.seed(8)
coord <- matrix(runif(30), 15)
stable <- brown_resnick(range = 0.5, smooth = 1)
truth <- c(range = 0.5, smooth = 1, a = 0.5, range.x = 0.2, range.y = 0.8)

designs <- list(
  `ranks, 100 rows` = function() fitls(rmaxstab(100, coord, stable), coord),
  `GEV margins, 100 rows` = function() {
    fitls(frech2gev(rmaxstab(100, coord, stable), 30, 8, 0.1), coord, margins = "gev")
  },
  `40 blocks of 5 dependent rows` = function() {
    year <- rep(1:40, each = 5)
    z <- pmax(0.7 * rmaxstab(40, coord, stable)[year, ], 0.3 * rmaxstab(200, coord, stable))
    fitls(z, coord, block = year)
  },
  `lsmaxstab, 100 rows` = function() {
    lsmaxstab(rmaxstab(100, coord, stable), coord, "brown", weighted = FALSE)
  },
  `mixture, 500 rows` = function() {
    z <- rmaxmix(500, coord, brown_resnick(range = 0.2, smooth = 1),
                 brown_resnick(range = 0.8, smooth = 1), a = 0.5)
    fitls(z, coord, maxmix(brown_resnick(smooth = 1), brown_resnick(smooth = 1)))
  }
)

one_case <- function(case) {
  fit <- designs[[case$design]]()
  ends <- confint(fit)
  true <- truth[names(coef(fit))]
  data.frame(design = case$design, parameter = names(true), true = true, estimate = coef(fit),
             error = fit$std.err, covers = ends[, 1] <= true & true <= ends[, 2])
}

cases <- expand.grid(design = names(designs), run = 1:200, stringsAsFactors = FALSE)
runs <- as.data.frame(run_study(cases, one_case,
                                checkpoint = "inst/studies/least-squares.checkpoint"))

results <- do.call(rbind, lapply(split(runs, runs[c("parameter", "design")], TRUE), function(run) {
  data.frame(run[1, c("design", "parameter", "true")], runs = nrow(run),
             median = median(run$estimate), sd = sd(run$estimate),
             std.err = median(run$error, na.rm = TRUE), coverage = mean(run$covers %in% TRUE))
}))
results[-(1:4)] <- round(results[-(1:4)], 3)
print(results, row.names = FALSE)
write.csv(results, "inst/studies/results/least-squares.csv", row.names = FALSE)
