# Records what maxmix 0.1.0 promised, for tests/testthat/test-promises.R: its interface as text, and
# the kinds of fit that format-1.rds lacks, with the fields and inputs of the fits in both files.
# From the root, with commit 1b9af1f installed: Rscript data-raw/promises.R
library(maxmix)
source("tests/testthat/helper-promises.R")
stopifnot(length(getNamespaceExports("maxmix")) == 89L, rainsim$format_version == 1L)

signature <- function(f) gsub(" +", " ", sub(" *NULL$", "", deparse1(args(f))))
exports <- sort(getNamespaceExports("maxmix"), method = "radix")
methods <- registered_methods()
methods <- methods[!methods$name %in% c("fit_outline", "fit_remarks", "refitter"), ]
interface <- rbind(
  data.frame(name = exports, class = "", signature = sapply(mget(exports, inherits = TRUE),
                                                            signature)),
  data.frame(methods[c("name", "class")], signature = sapply(methods$method, signature))
)
write.table(interface, "tests/testthat/fixtures/interface-0.1.0.tsv", quote = FALSE, sep = "\t",
            row.names = FALSE)

# The first six are those of data-raw/saved-work.R, drawn in its order.
set.seed(1)
maxima <- rainsim[1:60, c(1:3, 5:9)]
grid <- expand.grid(x = 1:4, y = 1:4)
storms <- rspacetime(60, grid, spacetime(brown_resnick(2, 1), range.t = 2, smooth.t = 1))
line <- cbind(east = c(0, 10, 25, 45, 70), north = c(5, 30, 0, 20, 10))
z <- rmaxstab(20 * 30, line, brown_resnick(range = 30, smooth = 1))
daily <- round(frech2gev(z / 30, loc = 30 + 0.1 * line[col(z), "east"], scale = 8, shape = 0.1), 1)
storm <- brown_resnick(smooth = 1)

frechet <- signif(rmaxstab(40, line, brown_resnick(range = 30, smooth = 1)), 4)
rain <- round(frech2gev(frechet, loc = 30 + 0.1 * line[col(frechet), "east"], 8, 0.1), 1)
degrees <- cbind(lon = 8 + line[, "east"] / 75, lat = 47 + line[, "north"] / 111)
years <- cbind(year = seq(-1, 1, length.out = 40))
ragged <- round(frech2gev(storms, 30, 8, 0.1), 1)
ragged[sample(length(ragged), 40L)] <- NA
hours <- c(1:25, 28:50, 101:112)
reach <- 50
nearest <- 2
fading <- function(h) exp(-h / 50)
decades <- rep(1:10, each = 4)
inputs <- mget(c("maxima", "grid", "storms", "line", "daily", "storm", "frechet", "rain", "degrees",
                 "years", "ragged", "hours", "reach", "nearest", "fading", "decades"))

calls <- alist(
  ls_maxstab = lsmaxstab(rain, line, "brown", smooth = 1),
  ls_covariance = fitcovariance(rain, line, "powexp", nugget = 0, smooth = 1),
  ls_storm = fitcovmat(rain, line, iso = TRUE, weighted = FALSE),
  isotropic_smith = fitmaxstab(frechet, line, "gauss", iso = TRUE),
  string = fitmaxstab(frechet, line, "twhitmat", nugget = 0, smooth = 0.5, DoF = 3),
  lonlat = fitmaxstab(rain, degrees, storm, margins = "gumbel", lonlat = TRUE),
  fit_marge = fitmaxstab(rain[, 1:3], line[1:3, ], storm, fit.marge = TRUE),
  trend = fitmaxstab(rain, line, storm, loc.form = ~ east, temp.cov = years,
                     temp.form.loc = ~ year),
  threshold_surfaces = fitmaxstab(daily, line, storm, loc.form = ~ east, threshold = 0.9,
                                  block.size = 30),
  scheme1 = fitspacetime(storms, grid, method = "scheme1", max.dist = 2, max.lag = 3, warn = FALSE),
  gaps = fitspacetime(ragged, grid, method = "pairwise", max.dist = 1.5, max.lag = 2, time = hours,
                      margins = "gev", warn = FALSE),
  printed = fitflambda(maxima, method = "printed"),
  weighted = fitmaxstab(frechet, line, storm, weights = fading),
  within_reach = fitmaxstab(frechet, line, storm, max.dist = reach),
  neighbours = fitls(rain, line, storm, neighbours = nearest),
  blocks = fitmaxstab(rain, line, storm, margins = "empirical", block = decades),
  declustered = fittwostep(daily, line, storm, loc.form = ~ east, threshold = 0.9, block = 30,
                           decluster = 2),
  no_errors = fitmaxstab(frechet, line, storm, control = list(std.err = FALSE))
)
fits <- lapply(calls, eval, globalenv())

older <- readRDS("tests/testthat/fixtures/format-1.rds")
every <- c(older$fits, older$others["f_lambda"], fits)
fields <- lapply(every, function(fit) {
  sapply(utils::.DollarNames(fit, ""), field_value, fit = fit, simplify = FALSE)
})
saveRDS(list(fits = fits, inputs = inputs, fields = fields,
             predictions = lapply(fits[names(fits) != "printed"], predict)),
        "tests/testthat/fixtures/fits-0.1.0.rds", compress = "xz")
