daily_records <- function(from = "1999-01-01", to = "2004-12-31", sites = 3L) {
  days <- seq(as.Date(from), as.Date(to), by = "day")
  as_sitedata(matrix(round(stats::rexp(length(days) * sites, 0.1), 1), ncol = sites), time = days)
}

test_that("maxima and their dates agree with tapply() for every kind of block", {
  withr::local_seed(1)
  x <- daily_records()
  x$values[sample(length(x$values), 100L)] <- NA
  year <- as.integer(format(x$time, "%Y"))
  month <- as.integer(format(x$time, "%m"))
  cases <- list(
    list(list(by = "year"), year),
    list(list(by = "month", months = 4:9), ifelse(month %in% 4:9, 12 * year + month, NA)),
    list(list(by = "season"), (12 * year + month) %/% 3),
    list(list(by = "season", months = c(1, 2, 11, 12)),
         ifelse(month %in% 3:10, NA, year + (month > 10))),
    list(list(by = "year", months = c("Dec", "Jan")),
         ifelse(month %in% 2:11, NA, year + (month > 10))),
    list(list(by = "water_year"), year + (month >= 10)),
    list(list(by = "water year", start = 7), year + (month >= 7)),
    list(list(by = 10), (seq_along(year) - 1) %/% 10)
  )
  for (case in cases) {
    maxima <- do.call(block_maxima, c(list(x, max.missing = 1), case[[1L]]))
    rows <- tapply(seq_along(year), case[[2L]], function(i) i[which.max(x$values[i, 2L])])
    expect_equal(maxima$values[, 2L], x$values[rows, 2L])
    expect_equal(maxima$time_of_max[, 2L], x$time[rows])
  }
})

test_that("a block is labelled by its first day, and is NA where the record only starts it", {
  winters <- block_maxima(daily_records(), "season", months = c(12, 1, 2))
  expect_equal(winters$time, as.Date(paste0(1998:2004, "-12-01")))
  expect_equal(is.na(winters$values[, 1L]), c(TRUE, rep(FALSE, 5L), TRUE))
  expect_equal(is.na(winters$time_of_max), is.na(winters$values))
})

test_that("absent rows count as missing, and exactly max.missing is allowed", {
  x <- daily_records("2001-04-01", "2001-04-30")
  x$values[1L, 2L] <- NA
  expect_equal(unname(is.na(block_maxima(x[-(5:7), ], "month")$values[1L, ])),
               c(FALSE, TRUE, FALSE))
  expect_warning(block_maxima(x, "year"), "months", class = "maxmix_warning")
})

test_that("days follow the record's time zone through changes of the clocks", {
  for (zone in c("Europe/Berlin", "America/Sao_Paulo")) {
    hours <- seq(as.POSIXct("2015-01-01", tz = zone), by = "hour", length.out = 24 * 365)
    x <- as_sitedata(seq_along(hours) + 0.5, time = hours)
    maxima <- block_maxima(x, "day", max.missing = 0)
    expect_equal(maxima$values[, 1L], as.vector(tapply(x$values, format(hours, "%F"), max)))
    expect_equal(maxima$time, as.Date("2015-01-01") + 0:364)
  }
})

test_that("maxima of monthly maxima are annual maxima", {
  x <- daily_records()
  expect_equal(block_maxima(block_maxima(x, "month"), max.missing = 0)$values,
               block_maxima(x)$values)
  expect_error(block_maxima(block_maxima(x, "month"), "day"), "shorter than the step")
})

test_that("blocks of pixels hold the maximum of their pixels, at their centres", {
  withr::local_seed(2)
  field <- array(stats::rexp(7 * 4 * 6), c(7, 4, 6))
  x <- as_sitedata(field, list(x = 2 * (1:7), y = 10 * (1:4)))
  maxima <- block_maxima(x, by = 3, cells = c(3, 2))
  expect_equal(colnames(maxima), c("r1c1", "r1c2", "r2c1", "r2c2"))
  expect_equal(maxima$values[[2L, "r2c2"]], max(field[4:6, 3:4, 4:6]))
  expect_equal(maxima$time_of_max[[2L, "r2c2"]], 3 + which.max(apply(field[4:6, 3:4, 4:6], 3, max)))
  expect_equal(maxima$coord["r2c2", ], c(x = 10, y = 35))

  shuffled <- sample(28L)
  bare <- as_sitedata(x$values[, shuffled], x$coord)
  expect_equal(block_maxima(bare, by = 3, cells = c(3, 2)), maxima)
  holed <- block_maxima(x[, -1L], by = 1, cells = 2, max.missing = 0.25)
  expect_equal(holed$coord["r1c1", ], c(x = 3, y = 15))
  expect_false("r1c1" %in% colnames(block_maxima(x[, -1L], by = 1, cells = 2)))
})

test_that("impossible blocks are refused", {
  x <- daily_records()
  expect_error(block_maxima(x, "decade"), "`by`", class = "maxmix_error")
  expect_error(block_maxima(x, months = 13), "`months`", class = "maxmix_error")
  expect_error(block_maxima(x, "season", months = c(1, 6)), "follow one another")
  expect_error(block_maxima(x, max.missing = 10), "`max.missing`")
  expect_error(block_maxima(x, start = 7), "water_year")
  expect_error(block_maxima(x$values), "plain numbers")
  scattered <- as_sitedata(x, cbind(c(0, 1.37, 9.1), c(0.2, 7.7, 3)))
  expect_error(block_maxima(scattered, cells = 2), "needs a grid")
})

test_that("daily Australian rain gives exactly the monthly maxima", {
  daily <- real_data("australia-daily")
  monthly <- real_data("australia-monthly-maxima")
  maxima <- block_maxima(as_sitedata(daily$values, daily$stations, daily$date), "month", 4:9)
  expect_identical(maxima$values, monthly$values)
  expect_equal(format(maxima$time, "%Y-%m"), monthly$date)
})
