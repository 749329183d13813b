# How often the default 95 % intervals of a pairwise fit cover the truth, when the margins are
# estimated.
#
# Each sample has 15 sites in the unit square and a Brown-Resnick process (range 0.5, smooth 1) or a
# max-mixture with GEV margins: 200 rows, or 1,000 censored at 0.9. `known` takes the margins as
# known, as Abu-Awwad (2019) does. The last design confirms the warp-speed figure of the first with
# a whole bootstrap of 39 replicates for each sample.
#
# From the repository's root: Rscript inst/studies/coverage-margins.R [samples]
source("inst/studies/shared/coverage.R")

stable <- brown_resnick(0.5, 1)
mixed <- maxmix(brown_resnick(0.15, 1), brown_resnick(1.5, 1), 0.5)
truth <- c(stable$values, a = 0.5, range.x = 0.15, smooth.x = 1, range.y = 1.5, smooth.y = 1)
design <- function(margins, threshold = NULL, model = stable, whole = FALSE) {
  list(margins = margins, threshold = threshold, model = model, whole = whole)
}
designs <- list(
  empirical = design("empirical"), rank = design("rank"), gev = design("gev"),
  `empirical, censored` = design("empirical", 0.9), `rank, censored` = design("rank", 0.9),
  `gpd, censored` = design("gpd", 0.9), `mixture, empirical` = design("empirical", model = mixed),
  `mixture, rank` = design("rank", model = mixed),
  `empirical, whole bootstrap` = design("empirical", whole = TRUE)
)

runs <- run_designs("coverage-margins", designs, function(design) {
  coord <- matrix(runif(30), 15)
  z <- rmaxstab(if (is.null(design$threshold)) 200L else 1000L, coord, design$model)
  fitter <- if (identical(design$model, mixed)) fitmaxmix else fitmaxstab
  fit <- fitter(frech2gev(z, 30, 10, 0.1), coord, margins = design$margins, warn = FALSE,
                threshold = design$threshold)
  whole <- if (design$whole) covers(fit, truth, method = "bootstrap", B = 39, seed = NULL) else NA
  cbind(judge(fit, truth, TRUE), known = covers(fit, truth, margins = "known"), whole)
})
write_results(coverage_table(runs, also = c("known", "whole")), "coverage-margins")
