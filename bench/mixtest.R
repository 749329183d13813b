# A whole bootstrap test, with its 199 refits of a mixture on two threads, beside a single
# extremal-t fit in SpatialExtremes. Threads make the elapsed time the one that counts; the CPU time
# is given too, for a machine that is busy.

source("bench/harness.R")
options(maxmix.threads = 2L)

australia <- bench_data("australia-monthly-maxima")
swiss <- bench_data("swiss-summer-maxima")
fit <- fitmaxmix(australia$values, australia$coord, margins = "empirical")
frechet <- apply(swiss$values, 2L, gev2frech, emp = TRUE)

jobs <- list(maxmix = function() {
  set.seed(1)
  mixtest(fit, a0 = 1, B = 199)
})
if (have_spatialextremes()) {
  jobs$SpatialExtremes <- function() {
    SpatialExtremes::fitmaxstab(frechet, swiss$coord, "tpowexp", nugget = 0)
  }
}
timed <- lapply(jobs, function(job) function() system.time(job()))
seconds <- do.call(side_by_side, c(timed, repeats = 1L, clock = "elapsed"))
cpu <- vapply(attr(seconds, "values"), function(time) sum(time[1:2]), 0)

write_results(
  data.frame(job = "mixtest(a0 = 1, B = 199) on two threads, against one extremal-t fit",
             speed_ratio(seconds), cpu_seconds = cpu[["maxmix"]],
             baseline_cpu_seconds = unname(cpu["SpatialExtremes"])),
  "mixtest"
)
