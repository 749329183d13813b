# How often the default 95 % intervals of fitspacetime() cover the truth when the margins are
# estimated, on a grid and at scattered gauges with gaps. `bias` and `sd` are those of the
# estimates, `estimated_bias` is the mean of the fits' `$bias`, and `std.err` their median error.
#
# With 1,000 times every interval covers 94 to 98 % of the time. With 300 to 500, those of `range`
# and `range.t` cover 83 to 92 %, and 80 to 86 % under censoring; the others cover at least 93 %. A
# short series that happens to lack a great storm gives both a short range and a small error.
#
# From the repository's root: Rscript inst/studies/spacetime-coverage.R [replicates]
library(maxmix)
options(maxmix.threads = 1, width = 140)
replicates <- as.integer(c(commandArgs(trailingOnly = TRUE), 100)[1])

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
  `Brown-Resnick, 8 x 8 x 1,000, ranks` = function() on_pixels(1000),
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
  }
)
truths <- list(lasting$values, lasting$values, lasting$values, drifting$values)

one_case <- function(i) {
  design <- (i - 1) %% length(designs) + 1
  fits <- designs[[design]]()
  do.call(rbind, Map(function(fit, method) {
    true <- truths[[design]][names(coef(fit))]
    ends <- confint(fit)
    data.frame(design = names(designs)[design], method, parameter = names(true),
               error = coef(fit) - true, bias = fit$bias, std.err = fit$std.err,
               covers = (ends[, 1] <= true & true <= ends[, 2]) %in% TRUE)
  }, fits, names(fits)))
}

runs <- as.data.frame(run_study(replicates * length(designs), one_case,
                                checkpoint = "spacetime-coverage.checkpoint"))

groups <- split(runs, runs[c("parameter", "method", "design")], drop = TRUE)
results <- do.call(rbind, lapply(groups, function(run) {
  coverage <- mean(run$covers)
  data.frame(run[1, c("design", "method", "parameter")], bias = mean(run$error),
             estimated_bias = mean(run$bias, na.rm = TRUE), sd = sd(run$error),
             std.err = median(run$std.err, na.rm = TRUE), coverage,
             mc_error = sqrt(coverage * (1 - coverage) / nrow(run)), replicates = nrow(run))
}))
results[-(1:3)] <- round(results[-(1:3)], 4)
print(results, row.names = FALSE)
write.csv(results, "inst/studies/results/spacetime-coverage.csv", row.names = FALSE)
