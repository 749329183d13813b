# Tables 5.1 to 5.3 of Abu-Awwad (2019), with the coverage of the default 95 % intervals, and the
# pairwise likelihood beside least squares. The margins are known, as in the thesis.
#
# Scheme 1 cannot see the direction of tau, so it reports the speed, which has no printed value. The
# likelihood is unbounded at the whole-numbered tau of Tables 5.2 and 5.3, so it is compared at a
# fractional one. An interval that a fit does not give counts as one that misses.
#
# Findings, from 100 replicates:
#
# - Scheme 2 beats every printed RMSE of Tables 5.1 and 5.2. The likelihood does better still, by a
#   factor of about two to three, and of seven or more for the fractional tau.
# - Scheme 1 is three times worse than printed for kappa.s and for delta, which it can hardly tell
#   from the speed.
# - Table 5.3 is not matched: the RMSEs are 1.6 to 4 times the printed ones. Those of tau are far
#   larger, mostly through one fit whose tau1 is 18.7; without it, that of tau1 is 0.15.
# - Intervals cover 90 to 100 % of the time for Scheme 2, 89 to 97 % for the likelihood, and 85 to
#   99 % for Scheme 1.
#
# From the repository's root: Rscript inst/studies/thesis-chapter-5.R [replicates]
library(maxmix)
options(maxmix.threads = 1, width = 140)
replicates <- as.integer(c(commandArgs(trailingOnly = TRUE), 100)[1])

square <- function(side) expand.grid(x = seq_len(side), y = seq_len(side))
brown <- spacetime(brown_resnick(0.8^(-1 / 1.5), 1.5), range.t = 1 / 0.4, smooth.t = 1)

# The thesis writes gamma = 2 phi.s h^kappa.s + 2 phi.t l^kappa.t.
thesis_terms <- function(p) {
  if (!"range.t" %in% names(p)) return(NULL)
  c(phi.s = p[["range"]]^-p[["smooth"]] / 2, kappa.s = p[["smooth"]],
    phi.t = p[["range.t"]]^-p[["smooth.t"]] / 2, kappa.t = p[["smooth.t"]])
}

# A row for each estimate from one series. Least squares has the thesis's lags, and the likelihood
# the close pairs, on which it does best.
estimates <- function(truth, model, methods, side = 20, times = 200, max.lag = 10, errors = TRUE) {
  z <- rspacetime(times, square(side), truth)
  do.call(rbind, lapply(methods, function(method) {
    reach <- if (method == "pairwise") c(2, 2) else c(sqrt(17), max.lag)
    fit <- fitspacetime(z, square(side), model, method, reach[1], reach[2], warn = FALSE,
                        control = list(std.err = errors))
    true <- truth$values
    found <- coef(fit)
    if (method == "scheme1" && "tau1" %in% names(true)) {
      true[["tau1"]] <- sqrt(sum(true[c("tau1", "tau2")]^2))
      names(found)[names(found) == "tau1"] <- names(true)[names(true) == "tau1"] <- "speed"
    }
    true <- true[names(found)]
    ends <- confint(fit)
    covers <- if (errors) (ends[, 1] <= true & true <= ends[, 2]) %in% TRUE else NA
    rows <- data.frame(method, parameter = names(found), true, estimate = found, covers)
    converted <- thesis_terms(found)
    if (is.null(converted)) return(rows)
    rbind(replace(rows, "estimate", NA),
          data.frame(method, parameter = names(converted), true = thesis_terms(true),
                     estimate = converted, covers = NA))
  }))
}

schemes <- c("scheme1", "scheme2")
designs <- list(
  `Table 5.1` = function() {
    # Its Scheme 1 has one design for space, and another for time.
    wide <- estimates(brown, spacetime(), "scheme1", 50, 10, max.lag = 2, errors = FALSE)
    long <- estimates(brown, spacetime(), "scheme1", 5, 300, errors = FALSE)
    usual <- estimates(brown, spacetime(), c(schemes, "pairwise"))
    usual$method[usual$method == "scheme1"] <- "scheme1 on 20 x 20 x 200"
    rbind(wide[wide$parameter %in% c("phi.s", "kappa.s"), ],
          long[long$parameter %in% c("phi.t", "kappa.t"), ], usual)
  },
  `Table 5.2` = function() estimates(max_ar(smith(1, 0, 1), 0.7, 1, 1), max_ar(smith()), schemes),
  `Table 5.3` = function() {
    estimates(max_ar(schlather(2, 1.5), 0.3, 1, 0), max_ar(schlather()), schemes)
  },
  `Table 5.2 at tau = (0.7, 0.4), on 12 x 12 x 200` = function() {
    estimates(max_ar(smith(1, 0, 1), 0.7, 0.7, 0.4), max_ar(smith()), c("scheme2", "pairwise"), 12)
  }
)

set.seed(5)
cases <- expand.grid(design = names(designs), run = seq_len(replicates), stringsAsFactors = FALSE)
runs <- as.data.frame(run_study(cases, function(case) {
  cbind(design = case$design, designs[[case$design]]())
}, checkpoint = "thesis-chapter-5.checkpoint"))

printed <- read.csv("inst/studies/printed/thesis-tables-5-1-to-5-3.csv")
summarise <- function(run) {
  error <- run$estimate - run$true
  terms <- list(mean = run$estimate, RMSE = error^2, MAE = abs(error), coverage = run$covers)
  ours <- vapply(terms, mean, 0)
  mc_error <- vapply(terms, sd, 0) / sqrt(nrow(run))
  ours[["RMSE"]] <- sqrt(ours[["RMSE"]])
  mc_error[["RMSE"]] <- mc_error[["RMSE"]] / (2 * ours[["RMSE"]])
  row <- match(paste(run$design, run$method, run$parameter)[1],
               paste("Table", printed$table, printed$method, printed$parameter))
  data.frame(study = paste0(run$design[1], ", ", run$method[1]),
             quantity = paste(names(terms), "of", run$parameter[1]),
             printed = c(unlist(printed[row, c("mean", "RMSE", "MAE")]), NA), ours = round(ours, 4),
             mc_error = round(mc_error, 4), replicates = nrow(run))[!is.na(ours), ]
}
key <- do.call(paste, runs[c("design", "method", "parameter")])
results <- do.call(rbind, lapply(split(runs, factor(key, unique(key))), summarise))
print(results, row.names = FALSE)
write.csv(results, "inst/studies/results/thesis-chapter-5.csv", row.names = FALSE)
