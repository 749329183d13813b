# Each case runs in an R of its own, since it signals, limits or exhausts the process.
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

test_that("a time limit is R's own error, in the engine and in every loop of replicates", {
  outcome <- in_own_r({
    limited <- function(code) {
      on.exit(setTimeLimit())
      setTimeLimit(elapsed = 0.3)
      tryCatch(class(code), error = function(e) c(class(e)[1L], conditionMessage(e)))
    }
    z <- matrix(1 / rexp(6e5), 1000)
    fit <- fitmaxstab(rainsim, margins = "gev")
    file <- tempfile()
    spin <- function(i) if (i > 2) for (k in 1:1e7) sqrt(1:100) else i
    # Were this in the replicate's own body, the limit would be the replicate's.
    hurry <- function(i) if (i == 3) setTimeLimit(elapsed = 0.3)
    hurried <- function(i) c(hurry(i), spin(i))
    ended <- tryCatch(run_study(4, hurried, checkpoint = file), error = conditionMessage)
    setTimeLimit()
    list(stops = list(limited(rmaxstab(2e4, matrix(runif(600, 0, 100), 300), brown_resnick(30, 1))),
                      limited(fitmaxmix(z, 1:600)), limited(bootstrap_fit(fit, 1e4)),
                      limited(run_study(3, function(i) run_study(3, spin)))),
         expected = limited(spin(3)), ended = ended, kept = lengths(readRDS(file)$outcomes),
         after = ppair(1, 1, 1, logistic(1)))
  })
  expect_length(outcome$expected, 2L)
  for (stop in outcome$stops) expect_identical(stop, outcome$expected)
  expect_identical(outcome$ended, outcome$expected[2L])
  expect_identical(outcome$kept, c(1L, 1L, 0L, 0L))
  expect_equal(outcome$after, exp(-2))
})

test_that("a replicate's own time limit is its failure alone", {
  study <- in_own_r(suppressWarnings(run_study(3, function(i) {
    setTimeLimit(elapsed = if (i == 2) 0.2 else 100, transient = TRUE)
    if (i == 2) for (k in 1:1e7) sqrt(1:100) else i
  })))
  expect_identical(study$values, list(1L, NULL, 3L))
})

test_that("stopping a study frees its workers and keeps what they had finished", {
  skip_if_not_installed("future")
  outcomes <- in_own_r({
    # Replicates 3 and 4 would last a minute. The second of them to begin stops the study.
    endless <- function(i, folder, master, how) {
      if (i <= 2) return(i)
      file.create(file.path(folder, i))
      if (how != "limit" && length(dir(folder)) == 2L && dir.create(file.path(folder, "once"))) {
        tools::pskill(master, tools::SIGINT)
      }
      until <- Sys.time() + 60
      while (Sys.time() < until) {
        if (how == "deaf") {
          tryCatch(Sys.sleep(1), interrupt = identity)
        } else if (i == 3) {
          Sys.sleep(1)
        } else {
          rmaxstab(2e4, matrix(runif(600, 0, 100), 300), brown_resnick(30, 1))
        }
      }
    }
    # Two replicates meet only if both workers are free.
    meet <- function(i, folder) {
      file.create(file.path(folder, i))
      for (k in 1:200) if (length(dir(folder)) < 2L) Sys.sleep(0.05)
      length(dir(folder))
    }
    stopped <- function(how) {
      dir.create(folder <- tempfile())
      file <- tempfile()
      study <- function(n) {
        set.seed(1)
        run_study(n, endless, folder, Sys.getpid(), how, checkpoint = file)
      }
      if (how == "limit") {
        study(2)
        setTimeLimit(elapsed = 2)
      }
      by <- tryCatch(study(4), interrupt = function(e) "interrupt", error = function(e) "limit")
      setTimeLimit()
      dir.create(folder <- tempfile())
      kept <- unlist(readRDS(file)$outcomes, use.names = FALSE)
      list(by = by, kept = kept, met = unlist(run_study(2, meet, folder)$values))
    }
    future::plan(future::multisession, workers = 2)
    outcomes <- list(interrupt = stopped("interrupt"), limit = stopped("limit"),
                     interrupt = stopped("deaf"))
    future::plan(future::multicore, workers = 2)
    outcomes <- c(outcomes, list(interrupt = stopped("interrupt"), interrupt = stopped("deaf")))
    nodes <- parallel::makeCluster(2, master = "localhost")
    future::plan(future::cluster, workers = nodes)
    c(outcomes, list(interrupt = stopped("interrupt")))
  })
  for (k in seq_along(outcomes)) {
    expect_equal(outcomes[[k]], list(by = names(outcomes)[k], kept = 1:2, met = c(2, 2)), info = k)
  }
})

test_that("every option of the package reaches the workers, for as long as the study lasts", {
  skip_if_not_installed("future")
  seen <- in_own_r({
    future::plan(future::multisession, workers = 2)
    names <- c("maxmix.memory", "maxmix.simd", "maxmix.max_cells")
    look <- function(i) unlist(lapply(names, getOption))
    before <- options(setNames(list(123, "scalar", 7), names))
    during <- run_study(2, look)$values
    options(before)
    c(during, run_study(2, look)$values)
  })
  expect_identical(seen, list(c("123", "scalar", "7"), c("123", "scalar", "7"), NULL, NULL))
})

test_that("running out of memory is an error, after which the memory is free again", {
  skip_on_os(c("mac", "solaris"))
  outcome <- in_own_r(ulimit = 900000L, {
    kind <- function(code) class(tryCatch(code, error = identity))[1L]
    refused <- tryCatch(rmaxstab(1e7, 1:5, logistic(1)), error = conditionMessage)
    options(maxmix.memory = Inf)
    line <- cbind(as.double(1:1e5))
    in_use <- function() {
      rmaxstab(100, 1:20, logistic(0.5))
      gc()
      1024 * maxmix:::system_numbers("/proc/self/status", "VmSize:\\s*")
    }
    before <- in_use()
    # A vast request and a growing one on the pool, and a vast one on the thread of R.
    kinds <- replicate(2L, c(
      kind(rmaxstab(1e7, 1:20, logistic(1))),
      kind(maxmix:::select_pairs(line, max.dist = 5000)),
      kind(maxmix:::engine(maxmix:::rs_rank_influence, u = line, lambda = 1, bins = 1e12))
    ))
    list(refused = refused, kinds = kinds, growth = in_use() - before,
         after = ppair(1, 1, 1, logistic(1)))
  })
  expect_match(outcome$refused, "921.6 MB is allowed")
  expect_setequal(outcome$kinds, "maxmix_error_memory")
  # The allocator takes addresses for a thread 64 MiB at a time.
  expect_lt(outcome$growth, 2 * 2^26)
  expect_equal(outcome$after, exp(-2))
})

test_that("a reply for which R has no room is the same error", {
  outcome <- in_own_r({
    mem.maxVSize(80)
    list(class(tryCatch(rmaxstab(1e6, 1:12, logistic(1)), error = identity))[1L],
         ppair(1, 1, 1, logistic(1)))
  })
  expect_equal(outcome, list("maxmix_error_memory", exp(-2)))
})

test_that("requests and replies survive a collection at every allocation", {
  skip_on_cran()
  values <- matrix(c(1, 5, NA, 2, 3, 4), 3)
  ask <- function() rs_site_extents(list(values = values, threads = 1L))
  expected <- ask()
  withr::defer(gctorture(FALSE))
  gctorture(TRUE)
  reply <- ask()
  gctorture(FALSE)
  expect_identical(reply, expected)
  expect_equal(reply$value$most, c(5, 4))
})
