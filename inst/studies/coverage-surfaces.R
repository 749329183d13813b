# How often the 95 % intervals of fits with GEV surfaces cover the truth.
#
# Each replicate draws 30 sites in the unit square and 200 rows (for two steps and thresholds, 200
# blocks of 60 days, above the 0.95 quantile) of a Brown-Resnick process, its inverse or a mixture.
# The maxima have location 30 + 10 x - 5 y, scale 8 + 2 x and shape 0.1. `coverage` is that of
# confint(), which allows for the few rows that a sandwich error rests on; `normal` is that of the
# same errors with normal quantiles, and `known` also leaves the first step out of the second's.
#
# The joint, two-step and inverted fits cover 94 to 97 % of the time. The threshold fit's range and
# the mixture's a and range.y cover 89 to 91 %, as their sandwich errors are 10 to 20 % too small
# at this sample size.
#
# From the repository's root: Rscript inst/studies/coverage-surfaces.R [replicates]

library(maxmix)
options(maxmix.threads = 1L)
replicates <- as.integer(c(commandArgs(TRUE), 600L)[1L])

margins <- c(locCoeff1 = 30, locCoeff2 = 10, locCoeff3 = -5, scaleCoeff1 = 8, scaleCoeff2 = 2,
             shapeCoeff1 = 0.1)
stable <- c(range = 0.3, smooth = 1)
design <- function(fitter, share = 1, draw = rmaxstab, model = brown_resnick(0.3, 1),
                   truth = stable, days = 1, ...) {
  list(fitter = fitter, share = share, draw = draw, model = model, truth = c(truth, margins),
       days = days, more = list(...))
}
years <- rep(1:200, each = 60)
designs <- list(
  joint = design("fitmaxstab"),
  `two-step` = design("fittwostep", days = 60, block = years),
  `joint, inverted` = design("fitinvmaxstab", 0.5, rinvmaxstab),
  `joint, threshold` = design("fitmaxstab", 0.4, days = 60, block = years, block.size = 60,
                              threshold = 0.95, neighbours = 5),
  `joint, mixture` = design(
    "fitmaxmix", 0.4, model = maxmix(brown_resnick(0.15, 1), brown_resnick(1.5, 1), 0.5),
    truth = c(a = 0.5, range.x = 0.15, smooth.x = 1, range.y = 1.5, smooth.y = 1)
  )
)

covers <- function(i, design) {
  coord <- cbind(x = runif(30), y = runif(30))
  z <- design$draw(200 * design$days, coord, design$model) / design$days
  by_site <- function(values) rep(values, each = nrow(z))
  rain <- by_site(30 + coord %*% c(10, -5)) + by_site(8 + 2 * coord[, "x"]) * (z^0.1 - 1) / 0.1
  fit <- do.call(design$fitter, c(list(rain, coord, loc.form = ~ x + y, scale.form = ~x,
                                       warn = FALSE), design$more))
  # An interval that is NA covers nothing.
  inside <- function(ends) (ends[, 1L] <= design$truth & design$truth <= ends[, 2L]) %in% TRUE
  plain <- modifyList(fit, list(influence = NULL, ihessian = NULL))
  cbind(coverage = inside(confint(fit)), normal = inside(confint(plain)),
        known = inside(confint(fit, margins = "known")),
        miss = coef(fit) - design$truth, error = fit$std.err)
}

results <- do.call(rbind, lapply(seq_along(designs), function(k) {
  design <- designs[[k]]
  set.seed(k)
  study <- run_study(ceiling(replicates * design$share), covers, design = design,
                     checkpoint = sprintf("inst/studies/coverage-surfaces-%d.checkpoint", k))
  runs <- simplify2array(Filter(Negate(is.null), study$values))
  means <- rowMeans(runs, dims = 2L, na.rm = TRUE)
  share <- means[, "coverage"]
  data.frame(
    fit = names(designs)[k], parameter = names(design$truth), coverage = round(share, 3L),
    normal = round(means[, "normal"], 3L),
    known = if (design$fitter == "fittwostep") round(means[, "known"], 3L) else NA,
    bias = signif(means[, "miss"], 2L), sd = signif(apply(runs[, "miss", ], 1L, sd), 3L),
    mean_error = signif(means[, "error"], 3L),
    mc_error = round(sqrt(share * (1 - share) / dim(runs)[3L]), 3L), replicates = dim(runs)[3L],
    row.names = NULL
  )
}))
print(results)
write.csv(results, "inst/studies/results/coverage-surfaces.csv", row.names = FALSE)
