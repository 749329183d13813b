# How often the default 95 % intervals of fitspacetime() cover the truth when the margins are
# estimated, on a grid and at scattered gauges with gaps. A short series that happens to lack a
# great storm gives both a short range and a small error, which only the bootstrap allows for.
# The table has fewer samples of the third design, and none yet of the fourth.
#
# From the repository's root: Rscript inst/studies/spacetime-coverage.R [samples]
source("inst/studies/shared/coverage.R")

set.seed(55)
pixels <- expand.grid(x = 1:8, y = 1:8)
gauges <- matrix(runif(40, 0, 6), 20)
seasons <- c(outer(1:50, 365 * 0:9, "+"))
lasting <- spacetime(brown_resnick(1.5, 1.2), range.t = 1.5, smooth.t = 1)
drifting <- max_ar(brown_resnick(2, 1.2), delta = 0.6, tau = c(0.7, -0.4))

on_pixels <- function(times) {
  z <- rspacetime(times, pixels, lasting)
  methods <- c(scheme1 = "scheme1", scheme2 = "scheme2", pairwise = "pairwise")
  lapply(methods, function(method) {
    fitspacetime(z, pixels, spacetime(), method, 2.3, 3, margins = "empirical", warn = FALSE)
  })
}

# Each gives a list of fits to one series.
designs <- list(
  `Brown-Resnick, 8 x 8 x 300, ranks` = function() on_pixels(300),
  `Brown-Resnick, 20 gauges, 10 seasons of 50, 10 % missing` = function() {
    y <- frech2gev(rspacetime(coord = gauges, model = lasting, time = seasons), 30, 8, 0.1)
    y[runif(length(y)) < 0.1] <- NA
    fit <- function(...) fitspacetime(y, gauges, spacetime(), ..., time = seasons, warn = FALSE)
    list(`scheme2, GEV` = fit("scheme2", 3, 3, margins = "gev"),
         `pairwise, GEV` = fit("pairwise", 3, 3, margins = "gev"),
         `pairwise, ranks censored at 0.8` = fit("pairwise", 3, 3, margins = "empirical",
                                                 threshold = 0.8))
  },
  `max-autoregression, 20 gauges x 400, ranks` = function() {
    z <- rspacetime(400, gauges, drifting)
    lapply(c(scheme2 = "scheme2", pairwise = "pairwise"), function(method) {
      fitspacetime(z, gauges, max_ar(), method, 3, 2, margins = "empirical", warn = FALSE)
    })
  },
  `Brown-Resnick, 8 x 8 x 1,000, ranks` = function() on_pixels(1000)
)

runs <- run_designs("spacetime-coverage", designs, function(design) {
  fits <- design()
  do.call(rbind, Map(function(fit, label) {
    truth <- if ("delta" %in% names(coef(fit))) drifting else lasting
    cbind(fit = label, judge(fit, truth$values))
  }, fits, names(fits)))
})
write_results(coverage_table(runs, c("design", "fit")), "spacetime-coverage")
