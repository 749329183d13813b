# Tables that parse without trouble, and mean something other than they seem to.

test_that("a column that numbers the rows is neither a site nor the sites' ids", {
  for (name in c("X", "Unnamed: 0", "index", "ID", "No.")) {
    wide <- read_rows(paste0(name, ",year,a"), "1,1990,5", "2,1991,6")
    expect_equal(wide$values, cbind(a = c(5, 6)))
    long <- read_rows(paste0(name, ",station,year,rain"), "0,a,1990,5", "1,a,1991,6", "2,b,1990,7")
    expect_equal(long$values, cbind(a = c(5, 6), b = c(7, NA)))
  }
  expect_equal(read_rows("id,year,rain", "1,1990,5", "2,1990,6")$values, cbind(`1` = 5, `2` = 6))
  expect_equal(colnames(read_rows("X,year,a", "4,1990,5", "2,1991,6")), c("X", "a"))
})

test_that("weeks, totals and days of the month are no sites, unless they are listed", {
  rows <- c("date,week,a,Total", "1990-01-01,1,2,2")
  expect_message(x <- read_rows(rows), "\"week\", \"Total\" are no sites")
  expect_equal(colnames(x), "a")
  listed <- suppressMessages(read_rows(rows, stations = c("id,x,y", "Total,1,1", "a,0,0")))
  expect_equal(colnames(listed), c("a", "Total"))
  days <- c(toString(c("year", "month", 1:31)), toString(c(1990, 1, 1:31)))
  expect_error(read_rows(days), "line 1: the columns are days")
  expect_equal(ncol(read_rows(days, stations = c("id,x,y", paste0(1:31, ",0,", 1:31)))), 31L)
  expect_error(read_rows("id,1990,1991", "a,30,40"), "line 1: the columns seem to be times")
})

test_that("parts of a date are known by their letters, and seasons by their first year", {
  day <- as.Date("1990-03-02")
  expect_equal(read_rows("YYYY,MM,DD,a", "1990,3,2,5")$time, day)
  expect_equal(read_rows("DD,MM,YYYY,a", "2,3,1990,5")$time, day)
  expect_equal(read_rows("Y,M,D,a", "1990,3,2,5")$time, day)
  expect_equal(read_rows("year,month,day,a", "1990.0,3.0,2.0,5")$time, day)
  expect_equal(read_rows("id,year,mm", "a,1990,3")$values, cbind(a = 3))
  expect_equal(read_rows("date,hour,minute,a", "1990-03-02,9,30,5")$time,
               as.POSIXct("1990-03-02 09:30", tz = "UTC"))
  expect_equal(read_rows("year,a", "1999/00,1", "2000-2001,2", "2001/02,3")$time, 1999:2001)
  unclear <- c("year,a", "2001-02,1", "2002-03,2")
  expect_error(read_rows(unclear), "line 2.*season", class = "maxmix_error_ambiguous")
  expect_equal(read_rows(unclear, with = list(date.format = "number"))$time, 2001:2002)
  expect_equal(read_rows(unclear, with = list(date.format = "%Y-%m"))$time,
               as.Date(c("2001-02-01", "2002-03-01")))
})

test_that("codes for missing values are seen in single precision, as fills and among maxima", {
  maxima <- function(code, ...) read_rows("year,a", paste0(1990:1992, ",", c(33, code, 45)), ...)
  expect_equal(maxima("-999.900024414062")$values[, 1L], c(33, NA, 45))
  for (code in c("-99.9000015258789", "9.96921e+36", "-3.4028235e+38", "-9998", "-9.9", "-1")) {
    error <- expect_error(maxima(code), "line 3", class = "maxmix_error_ambiguous")
    advised <- as.numeric(sub(".*`na = ([^`]*)`.*", "\\1", conditionMessage(error)))
    expect_equal(maxima(code, with = list(na = advised))$values[, 1L], c(33, NA, 45))
    expect_equal(maxima(code, with = list(not.na = advised))$values[[2L]], as.numeric(code))
  }
  expect_equal(read_rows("year,a", "1990,-9.9", "1991,-2", "1992,4")$values[[1L]], -9.9)
  expect_error(read_rows("year,a", "1990,1", stations = c("id,x,y,elev", "a,0,0,-99.9", "b,1,1,5")),
               "line 2: -99.9 in column \"elev\"")
  expect_warning(as_sitedata(cbind(c(1, 9.96921e36))), "code for a missing value")
})

test_that("a long table holds one quantity in one unit", {
  expect_error(read_rows("id,year,element,value", "a,1990,PRCP,1", "a,1991,TMAX,30"),
               "line 3: column \"element\" changes")
  expect_error(read_rows("id,year,rain,unit", "a,1990,1,mm", "b,1990,1,in"), "\"mm\" to \"in\"")
  expect_equal(read_rows("id,year,rain,unit", "a,1990,1,mm", "b,1990,,")$units, "mm")
})

test_that("a hemisphere in the header gives the sign, and minutes need no marks", {
  place <- function(...) as.vector(read_rows("year,a", "1990,1", stations = c(...))$coord)
  expect_equal(place("id,Longitude (W),Latitude (\u00b0S)", "a,70.5,33.5"), c(-70.5, -33.5))
  expect_equal(place("id,lon_W,lat_S", "a,-70.5,-33.5"), c(-70.5, -33.5))
  expect_equal(place("id,lons,lats", "a,70.5,33.5"), c(70.5, 33.5))
  expect_equal(place("id,lon (E/W),lat (degrees)", "a,70.5,33.5"), c(70.5, 33.5))
  expect_equal(place("id,lon,lat", "a,-014:48:00,33 51 36 S"), c(-14.8, -33.86))
  expect_error(place("id,lon (W),lat", "a,3,50", "b,-3,50"), "both signs")
})

test_that("records may go by the stations' names, if those leave no doubt", {
  stations <- c("id,name,x,y", "1,Hill,0,1", "2,Bay,2,3")
  x <- read_rows("year,Bay,Hill", "1990,5,6", stations = stations)
  expect_equal(x$coord, rbind(Bay = c(x = 2, y = 3), Hill = c(0, 1)))
  expect_error(read_rows("year,Bay", "1990,5", stations = c(stations, "3,Bay,4,5")), "not among")
  expect_equal(colnames(read_rows("id,year,rain", "=\"007\",1990,5")), "007")
})

test_that("a damaged first record is never passed over as a title", {
  ghcnd <- c("XX000000001,?,PRCP,254,,,a,", "XX000000001,19900102,PRCP,3,,,a,")
  expect_error(read_ghcnd(local_file_of(ghcnd)), "line 1")
  expect_error(read_swfwmd(local_file_of(c("95000,June,", "95000,6/2/2010,0"))), "line 1")
  expect_equal(nrow(read_swfwmd(local_file_of(c("Rain,2010", "95000,6/2/2010,0")))), 1L)
})

test_that("a message names only arguments that the reader has", {
  advice <- function(code) conditionMessage(expect_error(code, class = "maxmix_error"))
  knmi <- function(row) read_knmi(local_file_of(c("STN;YYYYMMDD;RH", row)))
  said <- c(advice(knmi("1;19900101;wet")), advice(knmi("1;19900101;1,200")),
            advice(knmi("1;01/02/1990;1")), advice(as_sitedata(cbind(1), time = "01/02/1990")),
            advice(as_sitedata(data.frame(year = 1:2, a = c("1", "1x")))))
  expect_no_match(said, "`(na|dec|date.format)", all = TRUE)
})
