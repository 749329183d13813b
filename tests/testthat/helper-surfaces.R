# Draws from `model` with GEV margins whose location rises to the east. With `days`, each row is one
# of so many whose maximum has those margins.
trend_sample <- function(rows = 60, sites = 8, model = brown_resnick(30, 1), shape = 0.1,
                         days = 1) {
  coord <- cbind(east = stats::runif(sites, 0, 100), north = stats::runif(sites, 0, 100))
  z <- maxmix:::simulate_process(rows * days, coord, maxmix:::specified_model(model, 2L))
  list(y = frech2gev(z / days, 30 + 0.1 * coord[col(z), "east"], 8, shape), coord = coord,
       block = rep(seq_len(rows), each = days))
}

# A fit's log-likelihood, gradient and scores at other values.
score_at <- function(fit, values = fit[["param"]], rows = FALSE) {
  maxmix:::likelihood_at(maxmix:::fit_problem(fit), values, rows)
}

# Central differences of `f`, with a column for each element of `x`.
differences <- function(f, x, step = 1e-5 * pmax(abs(x), 0.01)) {
  sapply(seq_along(x), function(k) {
    (f(replace(x, k, x[k] + step[k])) - f(replace(x, k, x[k] - step[k]))) / (2 * step[k])
  })
}

# The estimates lie within `errors` standard errors of the truth.
expect_recovers <- function(fit, truth, errors = 3.5) {
  testthat::expect_identical(fit$convergence, "successful")
  testthat::expect_lt(max(abs(coef(fit)[names(truth)] - truth) / fit$std.err[names(truth)]), errors)
}
