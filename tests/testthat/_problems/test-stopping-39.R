# Extracted from test-stopping.R:39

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
outcome <- in_own_r({
    limited <- function(code) {
      force(z)
      on.exit(setTimeLimit())
      setTimeLimit(elapsed = 0.3)
      tryCatch(class(code), error = function(e) c(class(e)[1L], conditionMessage(e)))
    }
    z <- matrix(1 / rexp(6e5), 1000)
    fit <- fitmaxstab(rainsim, margins = "gev")
    file <- tempfile()
    spin <- function(i) if (i > 2) for (k in 1:1e7) sqrt(1:100) else i
    list(stops = list(limited(rmaxstab(2e4, matrix(runif(600, 0, 100), 300), brown_resnick(30, 1))),
                      limited(fitmaxmix(z, 1:600)), limited(bootstrap_fit(fit, 1e4)),
                      limited(run_study(3, function(i) run_study(3, spin))),
                      limited(run_study(4, spin, checkpoint = file))),
         expected = limited(spin(3)), kept = lengths(readRDS(file)$outcomes),
         after = ppair(1, 1, 1, logistic(1)))
  })
