# Table 2 of Shang, Yan and Zhang beside fittwostep(): its mean squared error, over that of the
# joint fit to the annual maxima alone.
#
# The days are Smith's process (covariance 4 or 16 times a correlation of 0.5) on a grid of 25 or 49
# sites over [-5, 5]^2, whose maxima over 365 days have location 5 - 0.5 x + y, scale 2.5 and shape
# 0.2; the first step is the paper's Poisson likelihood above the 0.95 quantile. Each record of 100
# years is also cut into two of 50 and five of 20, where the paper has 1,000 records of each length.
#
# Of the 96 ratios, 94 are within three Monte Carlo errors of the printed ones. The others are the
# location's slopes at n = 20, Sigma 2, S = 25, where the paper has twice our ratio, and nearly
# twice its own in the other rows. Its Table 3 shows a spread there well above its sandwich errors,
# yet full coverage, which points to a few failed optimisations among its replicates.
#
# From the repository's root: Rscript inst/studies/shang.R [records]

library(maxmix)
options(maxmix.threads = 1L)
records <- as.integer(c(commandArgs(TRUE), 60L)[1L])

printed <- read.table(header = TRUE, text = "
  years sigma sites cov11 cov12 cov22 locCoeff1 locCoeff2 locCoeff3 scaleCoeff1 shapeCoeff1
     20     1    25  0.77  0.85  0.73      0.76     0.022     0.022        0.79        0.16
     20     1    49  0.75  0.85  0.73      0.75     0.022     0.021        0.78        0.18
     20     2    25  0.76  0.85  0.80      0.69     0.034     0.039        0.71        0.21
     20     2    49  0.78  0.85  0.77      0.75     0.018     0.017        0.73        0.21
     50     1    25  0.75  0.84  0.73      0.84     0.022     0.024        0.80        0.17
     50     1    49  0.72  0.82  0.71      0.72     0.023     0.023        0.74        0.17
     50     2    25  0.75  0.85  0.77      0.69     0.018     0.019        0.75        0.23
     50     2    49  0.76  0.85  0.80      0.68     0.018     0.020        0.72        0.22
    100     1    25  0.76  0.87  0.75      0.74     0.024     0.022        0.76        0.19
    100     1    49  0.75  0.85  0.74      0.79     0.023     0.022        0.78        0.20
    100     2    25  0.75  0.84  0.75      0.70     0.021     0.022        0.74        0.24
    100     2    49  0.72  0.80  0.71      0.67     0.022     0.018        0.67        0.23
")

# The errors of both estimators, with a row for each piece of one record.
one_record <- function(i, sigma, sites) {
  axis <- seq(-5, 5, length.out = sqrt(sites))
  coord <- as.matrix(expand.grid(x = axis, y = axis))
  truth <- c(4^sigma * c(1, 0.5, 1), 5, -0.5, 1, 2.5, 0.2)
  z <- rmaxstab(36500, coord, smith(truth[1L], truth[2L], truth[3L])) / 365
  rain <- rep(5 + coord %*% c(-0.5, 1), each = 36500) + 2.5 * (z^0.2 - 1) / 0.2
  year <- rep(1:100, each = 365)
  control <- list(std.err = FALSE)
  t(mapply(years = rep(c(20, 50, 100), c(5, 2, 1)), piece = c(1:5, 1:2, 1), function(years, piece) {
    days <- ceiling(year / years) == piece
    both <- fittwostep(rain[days, ], coord, smith(), ~ x + y, block = year[days], poisson = TRUE,
                       control = control)
    maxima <- fitmaxstab(both$data, coord, smith(), ~ x + y, control = control)
    c(years = years, both = coef(both) - truth, maxima = coef(maxima) - truth)
  }))
}

figures <- function(row, runs) {
  runs <- runs[runs$years == row$years, ]
  parameters <- names(row)[-(1:3)]
  squares <- function(estimator) as.matrix(runs[paste(estimator, parameters, sep = ".")])^2
  relative <- function(x) sweep(x, 2L, colMeans(x), `/`)
  ratio <- colMeans(squares("both")) / colMeans(squares("maxima"))
  spread <- apply(relative(squares("both")) - relative(squares("maxima")), 2L, sd)
  data.frame(
    study = "Shang et al., Table 2",
    quantity = sprintf("n = %d, Sigma %d, S = %d: ratio of MSEs of %s", row$years, row$sigma,
                       row$sites, parameters),
    printed = unlist(row[parameters]), ours = signif(ratio, 3L),
    mc_error = signif(ratio * spread / sqrt(nrow(runs)), 2L), replicates = nrow(runs)
  )
}

table <- do.call(rbind, lapply(split(printed, printed[c("sites", "sigma")]), function(rows) {
  sigma <- rows$sigma[1L]
  sites <- rows$sites[1L]
  set.seed(100L * sigma + sites)
  study <- run_study(records, one_record, sigma = sigma, sites = sites,
                     checkpoint = sprintf("inst/studies/shang-%d-%d.checkpoint", sigma, sites))
  do.call(rbind, lapply(split(rows, rows$years), figures, as.data.frame(study)))
}))
print(table[-1L], row.names = FALSE)
write.csv(table, "inst/studies/results/shang.csv", row.names = FALSE)
