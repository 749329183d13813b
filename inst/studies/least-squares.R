# How often the default 95 % intervals of fitls() and lsmaxstab() cover the truth, on 15 sites in
# the unit square.
#
# From the repository's root: Rscript inst/studies/least-squares.R [samples]
source("inst/studies/shared/coverage.R")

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
    fitls(z, coord, maxmix(brown_resnick(smooth = 1), brown_resnick(smooth = 1)), warn = FALSE)
  }
)

runs <- run_designs("least-squares", designs, function(design) judge(design(), truth, TRUE))
write_results(coverage_table(runs), "least-squares")
