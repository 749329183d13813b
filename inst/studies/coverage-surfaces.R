# How often the default 95 % intervals of fits with GEV surfaces cover the truth.
#
# Each sample has 30 sites in the unit square and 200 rows (for two steps and thresholds, 200 blocks
# of 60 days, above the 0.95 quantile) of a Brown-Resnick process, its inverse or a mixture. The
# maxima have location 30 + 10 x - 5 y, scale 8 + 2 x and shape 0.1. `known` leaves the first of two
# steps out of the second's errors. The table has fewer samples of the mixture.
#
# From the repository's root: Rscript inst/studies/coverage-surfaces.R [samples]
source("inst/studies/shared/coverage.R")

truth <- c(range = 0.3, smooth = 1, a = 0.5, range.x = 0.15, smooth.x = 1, range.y = 1.5,
           smooth.y = 1, locCoeff1 = 30, locCoeff2 = 10, locCoeff3 = -5, scaleCoeff1 = 8,
           scaleCoeff2 = 2, shapeCoeff1 = 0.1)
design <- function(fitter, model = brown_resnick(0.3, 1), days = 1, ...) {
  list(fitter = fitter, model = model, days = days, more = list(...))
}
years <- rep(1:200, each = 60)
designs <- list(
  joint = design("fitmaxstab"),
  `two-step` = design("fittwostep", days = 60, block = years),
  `joint, inverted` = design("fitinvmaxstab", inverted(brown_resnick(0.3, 1))),
  `joint, threshold` = design("fitmaxstab", days = 60, block = years, block.size = 60,
                              threshold = 0.95, neighbours = 5),
  `joint, mixture` = design("fitmaxmix", maxmix(brown_resnick(0.15, 1), brown_resnick(1.5, 1), 0.5))
)

runs <- run_designs("coverage-surfaces", designs, function(design) {
  coord <- cbind(x = runif(30), y = runif(30))
  z <- rmaxstab(200 * design$days, coord, design$model) / design$days
  by_site <- function(values) rep(values, each = nrow(z))
  rain <- by_site(30 + coord %*% c(10, -5)) + by_site(8 + 2 * coord[, "x"]) * (z^0.1 - 1) / 0.1
  fit <- do.call(design$fitter, c(list(rain, coord, loc.form = ~ x + y, scale.form = ~x,
                                       warn = FALSE), design$more))
  cbind(judge(fit, truth),
        known = if (design$fitter == "fittwostep") covers(fit, truth, margins = "known") else NA)
})
write_results(coverage_table(runs, also = "known"), "coverage-surfaces")
