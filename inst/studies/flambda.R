# Bias and RMSE of the two methods of fitflambda(), and the coverage of the default's interval, at
# the design of Section 4.3 of Abu-Awwad (2019): model M3, 50 sites in [0, 3]^2, 1,000 rows.
# Run from the package's root; it takes about three minutes on one core.
library(maxmix)
options(maxmix.threads = 1)

estimate <- function(a, ...) {
  coord <- matrix(runif(100, 0, 3), 50)
  z <- rmaxmix(1000, coord, extremal_t(range = 0.5, smooth = 1, DoF = 3),
               extremal_t(range = 1.5, smooth = 1, DoF = 3), a = a)
  lapply(list(...), function(own) do.call(fitflambda, c(list(z, coord, warn = FALSE), own)))
}

accuracy_case <- function(case) {
  fits <- estimate(case$a, printed = list(method = "printed", a = 0:20 / 20), pooled = list(B = 0))
  data.frame(a = case$a, method = names(fits), error = vapply(fits, coef, 0) - case$a)
}

# With 19 replicates, the 95 % point is their maximum.
coverage_case <- function(case) {
  ends <- confint(estimate(case$a, list(B = 19))[[1]])
  c(a = case$a, covers = ends[1] <= case$a && case$a <= ends[2], width = diff(c(ends)))
}

report <- function(name, fun, runs, by, summarise) {
  study <- run_study(expand.grid(a = 0:4 / 4, run = seq_len(runs)), fun,
                     checkpoint = paste0(name, ".checkpoint"))
  table <- as.data.frame(study)
  results <- do.call(rbind, lapply(split(table, table[by]), function(part) {
    data.frame(part[1, by, drop = FALSE], runs = nrow(part), as.list(round(summarise(part), 3)))
  }))
  print(results, row.names = FALSE)
  write.csv(results, sprintf("inst/studies/results/%s.csv", name), row.names = FALSE)
}

set.seed(4)
report("flambda", accuracy_case, 40, c("a", "method"), function(part) {
  c(bias = mean(part$error), rmse = sqrt(mean(part$error^2)))
})
set.seed(5)
report("flambda-interval", coverage_case, 20, "a", function(part) {
  c(coverage = mean(part$covers), width = mean(part$width))
})
