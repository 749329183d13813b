test_that("a panic in the engine becomes an ordinary error", {
  pairs <- list(first = 1L, second = 99L, weight = 1)
  problem <- new_problem(list(kind = "pairwise"), prepare_sites(rainsim),
                         settle_model(logistic(0.5), 2L), read_margins("gev"), pairs,
                         censoring = "partial")
  expect_error(likelihood_at(problem, 0.5), "fault in maxmix", class = "maxmix_error_internal")
})

test_that("a long call shows progress, and an interrupt stops it", {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  child <- callr::r_bg(function() {
    z <- matrix(1 / stats::rexp(6e5), 1000)
    options(maxmix.threads = 1)
    outcome <- tryCatch(maxmix::fitmaxmix(z, seq_len(600), control = list(search = FALSE)),
                        interrupt = function(condition) "interrupted")
    list(outcome, maxmix::ppair(1, 1, 1, maxmix::logistic(1)))
  })
  withr::defer(child$kill())
  shown <- ""
  deadline <- Sys.time() + 120
  while (!grepl("likelihood", shown) && child$is_alive() && Sys.time() < deadline) {
    child$poll_io(1000)
    shown <- paste0(shown, child$read_error())
  }
  expect_match(shown, "Maximising the likelihood")
  child$interrupt()
  child$wait(60000)
  expect_equal(child$get_result(), list("interrupted", exp(-2)))
})
