test_that("sums by pair, bin and block match a plain loop at every lag", {
  set.seed(1)
  z <- matrix(-1 / log(runif(41 * 4)), 41)
  z[sample(length(z), 25)] <- NA
  pairs <- list(first = c(1L, 1L, 3L, 4L, 2L), second = c(2L, 1L, 2L, 1L, 3L),
                lag = c(0L, 1L, 3L, 7L, 50L), weight = c(1, 2, 0.5, 1, 1))
  terms <- vapply(1:5, function(k) {
    abs(exp(-2 / z[, pairs$first[k]]) - exp(-2 / z[, pairs$second[k]][1:41 + pairs$lag[k]])) / 2
  }, numeric(41))
  expect_equal(madogram_sums(z, pairs, 2),
               list(sum = colSums(terms, na.rm = TRUE), count = colSums(!is.na(terms))))
  bin <- c(2, 1, 2, 1, 3)
  block <- rep_len(c("b", "a", "c"), 41)
  shares <- diag(3)[bin, ] * pairs$weight
  pool <- function(x) unname(rowsum(x, block, FALSE, na.rm = TRUE) %*% shares)
  expect_equal(madogram_sums(z, pairs, 2, bin = bin, block = block),
               list(sum = pool(terms), count = pool(1 - is.na(terms))))
  expect_identical(pair_means(z, pairs)[5], NA_real_)
  expect_equal(pair_sums(exceeds(z, 0.5), pairs, "least")$sum[1],
               sum(pmin(z[, 1], z[, 2]) > 1 / log(2), na.rm = TRUE))
})

test_that("sums do not depend on the number of threads", {
  set.seed(2)
  x <- matrix(runif(50 * 60), 50)
  pairs <- select_pairs(cbind(1:60))
  run <- function(threads) {
    withr::local_options(maxmix.threads = threads)
    list(pair_sums(x, pairs), pair_sums(x, pairs, bin = 1 + (pairs$dist > 9), block = 1:50 %/% 7))
  }
  expect_identical(run(1), run(2))
})
