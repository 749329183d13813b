set.seed(60)
coord <- matrix(runif(20000, 0, 100), 10000)
values <- rnorm(24) + matrix(rnorm(24 * 10000), 24)

quick <- list(groups = 3)
jobs <- c(
  lapply(list(madogram, fmadogram, lmadogram, variogram, concprob, fitextcoeff), function(summary) {
    function(...) summary(values, coord, ..., n.bins = 3)
  }),
  function(...) flmadogram(values, coord, 1, ...),
  function(...) pickands(values, coord, 0.5, ...),
  function(...) taildep(values, coord, 0.7, ...),
  function(...) extremogram(values, coord, 0.7, ...),
  function(...) indeptest(values, coord, ...),
  function(...) plot(fitls(values, coord, ..., control = quick, warn = FALSE)),
  function(...) lsmaxstab(values, coord, "brown", ..., control = quick, warn = FALSE),
  function(...) fitflambda(values, coord, ..., B = 0, warn = FALSE)
)

test_that("close pairs among 10,000 sites need nothing the size of all the pairs", {
  skip_if_not(capabilities("profmem"), "R was built without memory profiling")
  withr::local_pdf(NULL)
  large_vectors <- function(code) {
    log <- withr::local_tempfile()
    Rprofmem(log, threshold = choose(10000, 2))
    tryCatch(code, finally = Rprofmem(NULL))
    grep("^[0-9]", readLines(log), value = TRUE)
  }
  expect_length(large_vectors(raw(6e7)), 1L)
  choices <- rep_len(list(list(neighbours = 2), list(max.dist = 0.7)), length(jobs))
  expect_length(large_vectors(Map(do.call, jobs, choices)), 0L)
})

test_that("too many pairs for the memory are refused", {
  withr::local_options(maxmix.memory = 1e8)
  for (job in jobs) expect_error(job(), "`max.dist`", class = "maxmix_error_memory")
  expect_error(flmadogram(values, coord, neighbours = 2, B = 999), class = "maxmix_error_memory")
  expect_error(fitmest(values, coord, k = 6, neighbours = 1, weighting = "identity"), "std.err",
               class = "maxmix_error_memory")
})
