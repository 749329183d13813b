# The error of rspacetime(method = "window"): the margins and the extremal coefficients in time of
# one long series at one site, against theory. Run it from the root of the sources.
library(maxmix)
set.seed(1)

steps <- 2e5
batches <- 100L
lags <- c(0L, 1L, 2L, 5L, 10L, 20L)
models <- list(spacetime(brown_resnick(1, 1), range.t = 1, smooth.t = 1),
               max_ar(smith(cov = 1), delta = 0.7, tau1 = 0))

errors <- function(model, tolerance) {
  z <- rspacetime(steps, 0, model, method = "window", tolerance = tolerance)[, 1L]
  # The mean of 1/max is 1/theta; at lag zero it checks the margins.
  rates <- vapply(lags, function(lag) {
    rate <- 1 / pmax(utils::head(z, steps - lag), utils::tail(z, steps - lag))
    as.vector(tapply(rate, cut(seq_along(rate), batches), mean))
  }, numeric(batches))
  theta <- 1 / colMeans(rates)
  data.frame(model = format(model), tolerance = tolerance, lag = lags,
             error = round(theta - dependence(model, cbind(0), lag = lags)$theta, 4L),
             standard_error = round(theta^2 * apply(rates, 2L, stats::sd) / sqrt(batches), 4L))
}

cases <- expand.grid(tolerance = c(0.1, 0.01, 1e-4), model = seq_along(models))
results <- do.call(rbind, Map(errors, models[cases$model], cases$tolerance))
print(results, row.names = FALSE)
utils::write.csv(results, "inst/studies/results/simulation-window.csv", row.names = FALSE)
