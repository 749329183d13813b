gauges <- function() {
  places <- data.frame(id = letters[1:4], lon = c(179, -179, 178, -178), lat = 1:4, elev = 5:8)
  as_sitedata(matrix(round(stats::rexp(240, 0.1), 2), 60L), places, as.Date("2000-12-01") + 0:59,
              units = "mm")
}

test_that("records that are cut up at random join into what they were", {
  withr::local_seed(1)
  for (case in 1:10) {
    x <- gauges()
    if (case > 5L) x <- block_maxima(x, by = 3)
    rows <- split(seq_len(nrow(x)), sample(rep_len(1:3, nrow(x))))
    expect_equal(do.call(rbind, lapply(rows, function(i) x[i, ]))[names(x)], x[names(x)])
    expect_equal(cbind(x[, 1L], x[, 2:4])[names(x)], x[names(x)])
    expect_equal(rbind(x[1:12, ], x[10:nrow(x), 4:1])[names(x)], x[names(x)])
  }
})

test_that("a join converts units, and matches gauges by their local dates", {
  at <- function(hour, zone) as.POSIXct(paste0("2001-01-0", 1:2, " ", hour), zone)
  x <- cbind(as_sitedata(cbind(a = 1:2), time = at("09:00", "Australia/Sydney"), units = "mm"),
             as_sitedata(cbind(b = 1:2), time = at("23:00", "America/Denver"), units = "in"))
  expect_equal(x$values, cbind(a = 1:2, b = c(25.4, 50.8)))
  expect_equal(x$time, as.Date("2001-01-01") + 0:1)
  expect_equal(rbind(as_sitedata(1:2), as_sitedata(3:5))$values[, 1L], 1:5)
})

test_that("records that disagree are refused with the cause", {
  withr::local_seed(2)
  x <- gauges()
  early <- x[1:30, ]
  late <- x[31:60, ]
  refused <- function(code, cause) expect_error(code, cause, class = "maxmix_error")
  refused(rbind(x, gauges()), "second value for 2000-12-01")
  refused(cbind(x, x), "in two of the records")
  refused(rbind(x, x$values), "only with records")
  refused(rbind(early, as_sitedata(late, units = "K")), "different units")
  refused(rbind(early, as_sitedata(late, time = 1:30)), "kinds of time")
  refused(rbind(early, as_sitedata(late, x$coord + 0.5)), "places for site \"a\"")
  turned <- cbind(lon = x$coord[, 1L] %% 360, lat = x$coord[, 2L])
  expect_equal(rbind(early, as_sitedata(late, turned))$coord, x$coord)
})

test_that("repeated rows are fitted as the same rows of a matrix are", {
  withr::local_seed(3)
  rows <- sample(nrow(rainsim), replace = TRUE)
  x <- rainsim[rows, 1:6]
  expect_equal(x$values, rainsim$values[rows, 1:6])
  expect_output(print(x), paste(length(rows), "times"))
  fit <- function(...) coef(fitmaxstab(..., cov.mod = brown_resnick(), margins = "empirical"))
  expect_equal(fit(x), fit(x$values, x$coord, lonlat = x$lonlat))
  expect_equal(missing_shares(x), missing_shares(rainsim[unique(rows), 1:6]))
  expect_error(block_maxima(x, 2), "repeated rows", class = "maxmix_error")
})

test_that("maxima over different blocks do not join", {
  withr::local_seed(2)
  days <- seq(as.Date("1990-01-01"), as.Date("1999-12-31"), by = "day")
  x <- as_sitedata(cbind(a = stats::rexp(length(days)), b = 1), time = days)
  yearly <- block_maxima(x[, "a"])
  expect_equal(dim(cbind(yearly, block_maxima(x[, "b"]))), c(10L, 2L))
  for (other in list(block_maxima(x[, "b"], "month"), block_maxima(x[, "b"], months = 4:9))) {
    expect_error(cbind(yearly, other), "blocks of months", class = "maxmix_error")
  }
})
