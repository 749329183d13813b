# How often the 95 % intervals of a pairwise fit cover the truth, when the margins are estimated.
#
# Each replicate draws 15 sites in the unit square and a Brown-Resnick process (range 0.5, smooth 1)
# or a max-mixture with GEV margins: 200 rows, or 1,000 censored at 0.9. `default` allows for the
# estimated margins; `known` takes them as known, as Abu-Awwad (2019) does. `none` is the share of
# fits with the parameter on a bound: they give no interval, and count as misses.
#
# The mixture's `smooth.x` falls short. Ranks bias it downwards at this sample size, and the
# errors allow for their noise, not their bias.
#
# From the repository's root: Rscript inst/studies/coverage-margins.R [replicates]

library(maxmix)
replicates <- as.integer(c(commandArgs(TRUE), 500L)[1L])

models <- list(
  brown_resnick = list(truth = brown_resnick(0.5, 1), fitter = fitmaxstab,
                       values = c(range = 0.5, smooth = 1)),
  mixture = list(truth = maxmix(brown_resnick(0.15, 1), brown_resnick(1.5, 1), 0.5),
                 fitter = fitmaxmix,
                 values = c(a = 0.5, range.x = 0.15, smooth.x = 1, range.y = 1.5, smooth.y = 1))
)
designs <- data.frame(
  model = rep(names(models), c(4L, 1L)),
  margins = c("empirical", "gev", "empirical", "gpd", "empirical"),
  rows = c(200L, 200L, 1000L, 1000L, 200L), threshold = c(NA, NA, 0.9, 0.9, NA)
)

covers <- function(i, design, model) {
  coord <- matrix(runif(30), 15)
  rain <- frech2gev(rmaxstab(design$rows, coord, model$truth), 30, 10, 0.1)
  fit <- model$fitter(rain, coord, margins = design$margins, warn = FALSE,
                      threshold = if (!is.na(design$threshold)) design$threshold)
  # An interval that is NA covers nothing.
  inside <- function(ends) (ends[, 1L] <= model$values & model$values <= ends[, 2L]) %in% TRUE
  cbind(default = inside(confint(fit)), known = inside(confint(fit, margins = "known")),
        none = is.na(fit$std.err))
}

results <- do.call(rbind, lapply(seq_len(nrow(designs)), function(k) {
  model <- models[[designs$model[k]]]
  set.seed(k)
  study <- run_study(replicates, covers, design = designs[k, ], model = model,
                     checkpoint = sprintf("coverage-margins-%d.checkpoint", k))
  done <- Filter(Negate(is.null), study$values)
  share <- Reduce(`+`, done) / length(done)
  data.frame(designs[k, ], parameter = names(model$values), round(share, 3L),
             mc_error = round(sqrt(share[, 1L] * (1 - share[, 1L]) / length(done)), 3L),
             replicates = length(done), row.names = NULL)
}))
print(results)
write.csv(results, "inst/studies/results/coverage-margins.csv", row.names = FALSE)
