# Einmahl et al. (2016): the Brown-Resnick process on a line from their Section 4.2 (31 sites, 8,000
# rows, k = 500, 140 pairs), and the Dutch gusts of their Section 6 (k = 60, 29 pairs). The gusts'
# estimates differ by about a tenth of a standard error, less than the unstated rule for ties moves
# them, and their printed errors match ours within 5 % only for range^-2 and smooth divided once
# more by sqrt(k). We have not found why optimal weights gain a little more here than is printed, or
# why our isotropy statistic is larger, though it too keeps isotropy and holds its level in
# simulation.
#
# From the repository's root: Rscript inst/studies/einmahl.R. An interrupted run resumes.
library(maxmix)
options(maxmix.threads = 1L)

replicates <- 250L

one_sample <- function(i) {
  sites <- seq(0, 3, by = 0.1)
  z <- rmaxstab(8000, sites, brown_resnick(range = 1, smooth = 1))
  fit <- function(...) fitmest(z, sites, brown_resnick(), k = 500, max.dist = 0.51, ...)
  c(identity = coef(fit(weighting = "identity", control = list(std.err = FALSE))),
    optimal = coef(fit(weighting = "optimal", control = list(std.err = FALSE))))
}

set.seed(2016)
runs <- as.data.frame(run_study(replicates, one_sample,
                                checkpoint = "inst/studies/einmahl.checkpoint"))

# The errors at given values, which are where the optimiser starts and, with no steps, stays.
errors_at <- function(values, ...) {
  fitmest(..., start = values, control = list(maxit = 0L), warn = FALSE)$std.err
}

# Another order of the sites draws other storms, which gives the Monte Carlo error of a covariance.
orders <- 10L
asymptotic <- replicate(orders, {
  sites <- sample(seq(0, 3, by = 0.1))
  z <- rmaxstab(8000, sites, brown_resnick(range = 1, smooth = 1))
  sapply(c("identity", "optimal"), function(weighting) {
    errors_at(list(range = 1, smooth = 1), z, sites, k = 500, max.dist = 0.51,
              weighting = weighting)
  })
})

figure <- function(study, quantity, printed, ours, mc_error, replicates) {
  data.frame(study = paste("Einmahl et al.,", study), quantity, printed, ours, mc_error, replicates)
}
mean_figure <- function(study, quantity, printed, x) {
  figure(study, quantity, printed, mean(x), sd(x) / sqrt(length(x)), length(x))
}

on_the_line <- function(name, printed) {
  plain <- runs[[paste0("identity.", name)]]
  weighted <- runs[[paste0("optimal.", name)]]
  squares <- function(x) (x - mean(x))^2 / (2 * var(x))
  error <- function(influence) sd(influence) / sqrt(nrow(runs))
  kept <- sd(weighted) / sd(plain)
  limit <- asymptotic[name, , ]
  label <- function(text) sprintf(text, name)
  study <- "Section 4.2 (line)"
  rbind(
    mean_figure(study, label("asymptotic cut in the sd of %s by optimal weights (%%)"), printed,
                100 * (1 - limit["optimal", ] / limit["identity", ])),
    figure(study, label("simulated cut in the sd of %s by optimal weights (%%)"), NA,
           100 * (1 - kept), 100 * kept * error(squares(weighted) - squares(plain)), nrow(runs)),
    mean_figure(study, label("mean of %s, identity weights (true value 1)"), NA, plain),
    figure(study, label("simulated sd of %s, identity weights"), NA, sd(plain),
           sd(plain) * error(squares(plain)), nrow(runs)),
    mean_figure(study, label("asymptotic sd of %s, identity weights"), NA, limit["identity", ])
  )
}

on_the_gusts <- function(folder) {
  values <- read.csv(file.path(folder, "values.csv.gz"))[-1L]
  coord <- read.csv(file.path(folder, "stations.csv"))[c("x_100km", "y_100km")]
  found <- replicate(orders, {
    order <- sample(ncol(values))
    fit <- fitmest(values[order], coord[order, ], k = 60, max.dist = 0.5)
    at_printed <- errors_at(list(range = 0.372, smooth = 0.398), values[order], coord[order, ],
                            k = 60, max.dist = 0.5)
    test <- isotropy_test(fit)
    c(coef(fit), fit$std.err, at_printed * c(2 / 0.372^3, 1) / sqrt(60), test$statistic,
      test$p.value)
  })
  printed <- c(
    range = 0.372, smooth = 0.398, `standard error of range` = 0.810,
    `standard error of smooth` = 0.020, `standard error of range^-2, over sqrt(k)` = 0.810,
    `standard error of smooth, over sqrt(k)` = 0.020, `isotropy statistic` = 0.180,
    `isotropy p-value` = 0.914
  )
  do.call(rbind, Map(mean_figure, "Section 6 (gusts)", names(printed), printed, asplit(found, 1L)))
}

gusts <- file.path(Sys.getenv("MAXMIX_DATA"), "netherlands-gusts")
if (!dir.exists(gusts)) message("MAXMIX_DATA does not hold the gusts, so their rows are left out.")
table <- rbind(on_the_line("smooth", 13), on_the_line("range", 3),
               if (dir.exists(gusts)) on_the_gusts(gusts))
table[c("ours", "mc_error")] <- list(signif(table$ours, 4L), signif(table$mc_error, 2L))
print(table[-1L], row.names = FALSE)
write.csv(table, "inst/studies/results/einmahl.csv", row.names = FALSE)
