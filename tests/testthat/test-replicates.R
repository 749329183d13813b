seeded_study <- function(..., seed = 1) {
  withr::local_seed(seed)
  run_study(...)
}

draw <- function(i) c(u = runif(1), z = rnorm(1), k = sample.int(100, 1))

test_that("results depend on the seed alone, and the caller's generator is left as it was", {
  first <- seeded_study(5, draw)
  expect_identical(seeded_study(9, draw)$values[1:5], first$values)
  expect_false(identical(seeded_study(5, draw, seed = 2), first))
  withr::local_seed(1, .rng_kind = "Wichmann-Hill", .rng_normal_kind = "Ahrens-Dieter")
  after <- function(fun) {
    set.seed(3)
    try(run_study(3, fun), silent = TRUE)
    list(RNGkind(), runif(1))
  }
  expect_identical(after(draw)[[1]][1:2], c("Wichmann-Hill", "Ahrens-Dieter"))
  expect_identical(after(draw), after(function(i) stop("no")))
  expect_false(identical(run_study(2, draw), run_study(2, draw)))
})

test_that("the replicates' streams are uniform and uncorrelated", {
  u <- do.call(rbind, seeded_study(2000, function(i) runif(2))$values)
  expect_gt(stats::ks.test(u[, 1], "punif")$p.value, 1e-3)
  expect_lt(abs(stats::cor(u[-1, 1], u[-2000, 1])), 4 / sqrt(2000))
  expect_identical(anyDuplicated(u), 0L)
})

test_that("failures and warnings are counted, and values keep their places", {
  fun <- function(i) if (i %% 3 == 0) stop("100% {bad}") else if (i > 1) i
  expect_warning(study <- run_study(7, fun), "2 of 7 failed", class = "maxmix_warning_replicates")
  expect_identical(study$values, list(NULL, 2L, NULL, 4L, 5L, NULL, 7L))
  expect_identical(study$failures, data.frame(replicate = c(3L, 6L), message = "100% {bad}"))
  expect_output(print(study), "5 succeeded, 2 failed.*100% \\{bad\\}")
  expect_identical(as.data.frame(study)$replicate, c(2L, 4L, 5L, 7L))
  expect_warning(study <- run_study(3, function(i) sqrt(2 - i)), "1 of 3 replicates gave warnings")
  expect_identical(study$warnings$replicate, 3L)
  expect_error(run_study(2, function(i) stop("no")), "all 2", class = "maxmix_error_replicates")
})

test_that("cases may be a list, strings or rows, and values stack into a table", {
  study <- run_study(list(a = 1:2, b = 3:5), function(x, by) c(sum = sum(x) * by), by = 2)
  expect_identical(as.data.frame(study), data.frame(replicate = c("a", "b"), sum = c(6, 24)))
  expect_identical(run_study(c("ab", "c"), nchar)$values, list(ab = 2L, c = 1L))
  expect_identical(run_study(1, function(i, e) e, e = quote(x + y))$values, list(quote(x + y)))
  rows <- run_study(data.frame(k = 2:1), function(row) data.frame(j = seq_len(row$k)))
  expect_identical(as.data.frame(rows), data.frame(replicate = c(1L, 1L, 2L), j = c(1L, 2L, 1L)))
  ragged <- run_study(list(c(a = 1), c(b = 2, a = 3)), identity)
  expect_identical(as.data.frame(ragged), data.frame(replicate = 1:2, a = c(1, 3), b = c(NA, 2)))
  expect_error(as.data.frame(run_study(1, function(i) list(1:2))), "does not fit in a row")
  for (n in list(0, 1.5, NA, 1:3, list())) expect_error(run_study(n, draw), "`n`")
  expect_error(run_study(2, 3), "`fun`", class = "maxmix_error")
})

test_that("a stopped study resumes where it was, and extends", {
  file <- file.path(withr::local_tempdir(), "study.rds")
  ran <- integer()
  switches <- list2env(list(stop_at = 4, fail_at = 2))
  fun <- function(i) {
    if (i == switches$stop_at) invokeRestart("leave")
    if (i == switches$fail_at) stop("out of memory")
    ran <<- c(ran, i)
    draw(i)
  }
  withRestarts(seeded_study(6, fun, checkpoint = file), leave = function() NULL)
  switches$stop_at <- switches$fail_at <- 0
  expect_identical(seeded_study(6, fun, checkpoint = file), seeded_study(6, draw))
  expect_identical(seeded_study(2, fun, checkpoint = file), seeded_study(2, draw))
  expect_identical(seeded_study(8, fun, checkpoint = file), seeded_study(8, draw))
  expect_identical(ran, c(1L, 3L, 2L, 4:8))
  expect_identical(list.files(dirname(file)), "study.rds")
})

test_that("another study's checkpoint is refused and left alone", {
  file <- withr::local_tempfile()
  shift <- 1
  inner <- function() shift
  fun <- function(i, size) runif(size) + inner()
  seeded_study(3, fun, size = 2, checkpoint = file)
  before <- tools::md5sum(file)
  refused <- function(call, why) expect_error(call, why, class = "maxmix_error_checkpoint")
  refused(seeded_study(3, fun, size = 2, checkpoint = file, seed = 2), "another seed")
  refused(seeded_study(3, fun, size = 3, checkpoint = file), "`...`")
  refused(seeded_study(3, function(i, size) i, size = 2, checkpoint = file), "`fun`")
  shift <- 2
  refused(seeded_study(3, fun, size = 2, checkpoint = file), "`shift`")
  expect_identical(tools::md5sum(file), before)
  writeLines("notes", file)
  refused(run_study(3, draw, checkpoint = file), "not a checkpoint")
  expect_identical(readLines(file), "notes")
  refused(run_study(3, draw, checkpoint = file.path(file, "x.rds")), "folder that exists")
  expect_error(run_study(3, draw, checkpoint = TRUE), "`checkpoint`")
})

test_that("progressr hears of each replicate once, and not of nested ones", {
  skip_if_not_installed("progressr")
  withr::local_options(maxmix.progress = NULL)
  heard <- 0
  count <- function(p) if (p$type == "update") heard <<- heard + p$amount
  progressr::with_progress(
    withCallingHandlers(run_study(5, function(i) run_study(2, draw)), progression = count),
    handlers = progressr::handler_void(), enable = TRUE
  )
  expect_identical(heard, 5)
})

test_that("the console counts the replicates that ended before its first line", {
  withr::local_options(maxmix.progress = NULL, cli.dynamic = FALSE)
  shown <- capture.output(study <- run_study(4, function(i) if (i == 3) Sys.sleep(2.1)),
                          type = "message")
  expect_match(shown, "Replicates: 75%", all = FALSE)
})

test_that("without a plan, future is not even loaded", {
  skip_on_cran()
  script <- withr::local_tempfile(fileext = ".R", lines = c(
    "library(maxmix); set.seed(1)",
    "boot <- bootstrap_fit(fitmaxstab(rainsim[, 1:5], margins = 'empirical'), 3)",
    "cat(nrow(boot$replicates), any(c('future', 'progressr') %in% loadedNamespaces()))"
  ))
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  expect_identical(system2(file.path(R.home("bin"), "Rscript"), shQuote(script), stdout = TRUE),
                   "3 FALSE")
})

local_plan <- function(..., frame = parent.frame()) {
  testthat::skip_if_not_installed("future")
  testthat::skip_on_cran()
  withr::local_options(maxmix.progress = FALSE, .local_envir = frame)
  before <- future::plan(...)
  withr::defer(future::plan(before), frame)
}

# Ends its own worker at replicate 5: the first time only if `marker` is a file name, else always.
fatal <- function(i, marker = NULL) {
  if (i == 5 && (is.null(marker) || (!file.exists(marker) && file.create(marker)))) {
    tools::pskill(Sys.getpid(), tools::SIGKILL)
  }
  draw(i)
}

test_that("multisession workers give the local results, share the cores and are replaced", {
  few <- rainsim[, 1:6]
  fit_model <- function(model, data) fitmaxstab(data, cov.mod = model, margins = "empirical")
  mixture <- fitmaxmix(few, smooth.x = 1, smooth.y = 1, margins = "empirical", warn = FALSE)
  inference <- function() {
    fits <- run_study(list(br = brown_resnick(), smith = smith()), fit_model, data = few)$values
    with_seed(1, list(CLIC(fits), bootstrap_fit(fits$br, 3), mixtest(mixture, 1, B = 2),
                      bootstrap_fit(fitls(few), 2, "parametric"), mixtest(mixture, 0.5, B = 2)))
  }
  here <- inference()
  expected <- seeded_study(12, draw)
  local_plan(future::multisession, workers = 2)
  expect_identical(seeded_study(12, draw), expected)
  expect_identical(inference(), here)
  withr::local_options(maxmix.threads = 2)
  where <- as.data.frame(run_study(4, function(i) c(Sys.getpid(), getOption("maxmix.threads"))))
  expect_length(setdiff(where$value1, Sys.getpid()), 2)
  expect_identical(unique(where$value2), 1L)

  # The workspace's `cases` has a namesake inside run_study().
  assign("cases", 10, globalenv())
  withr::defer(rm("cases", envir = globalenv()))
  from_script <- eval(quote(function(i) i + cases), globalenv())
  study <- run_study(list(1, 2), function(i, g) g(i), g = from_script)
  expect_identical(study$values, list(11, 12))

  expect_identical(seeded_study(12, fatal, marker = withr::local_tempfile()), expected)
  expect_warning(study <- seeded_study(12, fatal), "1 of 12 failed .5.*worker was lost")
  expect_identical(study$values[-5], expected$values[-5])
  expect_identical(seeded_study(12, draw), expected)
})

test_that("a user's cluster goes on without a node that dies, and says when none is left", {
  skip_if_not_installed("future")
  skip_on_cran()
  # Under covr, future calls every node at each launch, the dead and the busy ones too.
  skip_on_covr()
  expected <- seeded_study(12, draw)
  nodes <- parallel::makeCluster(2, master = "localhost")
  withr::defer(for (node in nodes) try(close(node$con), silent = TRUE))
  local_plan(future::cluster, workers = nodes)
  expect_identical(seeded_study(12, fatal, marker = withr::local_tempfile()), expected)
  expect_identical(future::nbrOfWorkers(), 2L)
  expect_warning(study <- seeded_study(12, fatal), class = "maxmix_warning_replicates")
  failed <- study$failures$replicate
  expect_true(5 %in% failed)
  expect_identical(study$values[-failed], expected$values[-failed])
})

test_that("a scheduler gives the local results", {
  skip_if_not_installed("future.batchtools")
  expected <- seeded_study(4, draw)
  withr::local_dir(withr::local_tempdir())
  local_plan(future.batchtools::batchtools_local)
  expect_identical(seeded_study(4, draw), expected)
})
