# Extracted from test-stopping.R:136

# setup ------------------------------------------------------------------------
library(testthat)
test_env <- simulate_test_env(package = "maxmix", path = "..")
attach(test_env, warn.conflicts = FALSE)

# prequel ----------------------------------------------------------------------
in_own_r <- function(code, ulimit = NULL) {
  testthat::skip_on_cran()
  testthat::skip_on_os("windows")
  answer <- withr::local_tempfile()
  script <- withr::local_tempfile(fileext = ".R", lines = c(
    "library(maxmix); options(maxmix.threads = 2, maxmix.progress = FALSE); set.seed(1)",
    "answer <- local(", deparse(substitute(code)), ")", "saveRDS(answer, commandArgs(TRUE))"
  ))
  # R's compiler swallows a time limit that strikes while it runs.
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "",
                      OPENBLAS_NUM_THREADS = "1", R_ENABLE_JIT = "0")
  command <- paste(if (length(ulimit)) sprintf("ulimit -c 0; ulimit -v %d;", ulimit), "exec",
                   paste(shQuote(c(file.path(R.home("bin"), "Rscript"), script, answer)),
                         collapse = " "), "2>&1")
  said <- suppressWarnings(system2("sh", c("-c", shQuote(command)), stdout = TRUE, timeout = 180))
  if (!file.exists(answer)) stop(paste(c("R did not finish:", said), collapse = "\n"))
  readRDS(answer)
}

# test -------------------------------------------------------------------------
skip_on_os(c("mac", "solaris"))
outcome <- in_own_r(ulimit = 700000L, {
    kind <- function(code) class(tryCatch(code, error = identity))[1L]
    refused <- tryCatch(rmaxstab(1e7, 1:5, logistic(1)), error = conditionMessage)
    options(maxmix.memory = Inf)
    line <- cbind(as.double(1:1e5))
    # A vast request and a growing one on the pool, and a vast one on the thread of R.
    kinds <- replicate(2L, c(
      kind(rmaxstab(1e7, 1:20, logistic(1))),
      kind(maxmix:::select_pairs(line, max.dist = 5000)),
      kind(maxmix:::engine(maxmix:::rs_rank_influence, u = line, lambda = 1, bins = 1e12))
    ))
    list(refused = refused, kinds = kinds, room = length(numeric(3e7)),
         after = ppair(1, 1, 1, logistic(1)))
  })
