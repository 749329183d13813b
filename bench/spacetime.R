# Space-time fits on the thesis's Florida design: a 14 x 14 grid and 732 times, with lags up to
# sqrt(17) in space and 10 in time, simulated from the Brown-Resnick model of its Table 5.1. Scheme
# 2 is timed, without standard errors, against a vectorised version in plain R that must give the
# same estimates. A term of the likelihood (value and gradient) is timed against one of the spatial
# likelihood of the same data. Then each job runs in a fresh process on 732 and on 7,320 times, with
# standard errors.
source("bench/harness.R")

set.seed(1)
side <- 14
coord <- as.matrix(expand.grid(x = seq_len(side), y = seq_len(side)))
truth <- spacetime(brown_resnick(0.8^(-1 / 1.5), 1.5), range.t = 2.5, smooth.t = 1)
simulated <- lapply(c(732, 7320), function(rows) {
  peak_memory(function(...) {
    set.seed(1)
    rspacetime(...)
  }, rows, coord, truth)
})
z <- simulated[[1]]$value

# One subtraction of two matrices for each distance and time lag.
plain_scheme2 <- function() {
  u <- exp(-1 / z)
  squared <- round(as.matrix(dist(coord))^2)
  lags <- expand.grid(squared = sort(unique(squared[squared <= 17])), lag = 0:10)[-1, ]
  madogram <- unlist(lapply(0:10, function(lag) {
    early <- u[seq_len(nrow(u) - lag), ]
    late <- u[seq_len(nrow(u) - lag) + lag, ]
    vapply(lags$squared[lags$lag == lag], function(h2) {
      pairs <- which(squared == h2 & (lag > 0 | upper.tri(squared)), arr.ind = TRUE)
      sum(abs(early[, pairs[, 1]] - late[, pairs[, 2]])) / (2 * nrow(early) * nrow(pairs))
    }, 0)
  }))
  squares <- function(p) {
    gamma <- (sqrt(lags$squared) / p[1])^p[2] + (lags$lag / p[3])^p[4]
    1e4 * sum((madogram - 0.5 + 1 / (2 * pnorm(sqrt(gamma / 2)) + 1))^2)
  }
  nlminb(rep(1, 4), squares, lower = 0.01, upper = c(Inf, 2, Inf, 2))$par
}
fit <- function(model, method, ...) {
  fitspacetime(z, coord, model, method, sqrt(17), 10, control = list(std.err = FALSE, ...))
}
seconds <- side_by_side(maxmix = function() unname(coef(fit(spacetime(), "scheme2"))),
                        plain = plain_scheme2)
estimates <- attr(seconds, "values")
stopifnot(all.equal(estimates$maxmix, estimates$plain, tolerance = 1e-3))
ratio <- speed_ratio(seconds, baseline = "plain")
write_results(data.frame(job = "Scheme 2, against plain R", ratio), "spacetime")

one_pass <- function(fit) {
  problem <- maxmix:::fit_problem(fit)
  function() maxmix:::likelihood_at(problem, fit$param)
}
fits <- list(
  spatial = fitmaxstab(z, coord, brown_resnick(1.16, 1.5)),
  `spacetime()` = fit(truth, "pairwise"),
  `max_ar()` = fit(max_ar(brown_resnick(1.16, 1.5), 0.7, tau = c(0.71, 0.37)), "pairwise")
)
terms <- vapply(fits, function(fit) length(fit$pairs$first) * 732 - sum(fit$pairs[["lag"]]), 0)
seconds <- do.call(side_by_side, c(lapply(fits, one_pass), repeats = 3))
cost <- 1e9 * apply(seconds, 2, median) / terms
write_results(data.frame(model = names(fits), terms, nanoseconds_per_term = cost,
                         over_spatial = cost / cost[["spatial"]]), "spacetime-terms")

growth <- function(job, runs) {
  data.frame(job, seconds_732 = runs[[1]]$cpu_seconds, seconds_7320 = runs[[2]]$cpu_seconds,
             growth = runs[[2]]$cpu_seconds / runs[[1]]$cpu_seconds,
             megabytes_7320 = runs[[2]]$megabytes)
}
fitted <- lapply(c("scheme1", "scheme2", "pairwise"), function(method) {
  growth(method, lapply(simulated, function(run) {
    peak_memory(function(...) coef(fitspacetime(...)), run$value, coord, spacetime(), method,
                sqrt(17), 10)
  }))
})
write_results(do.call(rbind, c(list(growth("simulation", simulated)), fitted)), "spacetime-rows")
