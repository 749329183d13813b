quietly <- function(code) suppressMessages(code)

test_that("Environment Canada's flags are honoured, in files old and new", {
  header <- "Date/Time,Year,Month,Day,Data Quality,Max Temp (\u00b0C),Max Temp Flag,"
  header <- paste0(header, "Total Precip (mm),Total Precip Flag")
  rows <- function(year) {
    sprintf("%1$d-01-0%2$d,%1$d,01,0%2$d,,-3.5,,%3$s", year, 1:6,
            c("1.2,", "0.0,C", "95.0,A", "0.0,T", "7.0,E", ",M"))
  }
  new <- function(year) {
    c(paste0("Longitude (x),Latitude (y),Station Name,Climate ID,", header),
      paste0("-80.1,43.2,ALDER,6100001,", rows(year)))
  }
  files <- c(local_file_of(new(1991)), local_file_of(new(1990)))
  expect_message(read_sites(files[1L], value = "Total Precip (mm)"), "2 values became missing")
  x <- quietly(read_sites(files, value = "Total Precip (mm)"))
  expect_equal(x$values[, "ALDER"], rep(c(1.2, NA, NA, 0, 7, NA), 2L))
  expect_equal(x[c("coord", "units")], list(coord = rbind(ALDER = c(lon = -80.1, lat = 43.2)),
                                            units = "mm"))
  expect_equal(read_sites(files, value = "Max Temp (\u00b0C)")$values[, 1L], rep(-3.5, 12L))
  old <- c("Station Name,ALDER", "Latitude,43.2", "Longitude,-80.1", "Elevation,12.5",
           "Climate Identifier,6100001", "", "Legend", "A,Accumulated", "", header, rows(1990))
  x <- quietly(read_rows(old, with = list(value = "Total Precip (mm)")))
  expect_equal(x$values[, "6100001"], c(1.2, NA, NA, 0, 7, NA))
  expect_equal(x$coord[1L, ], c(lon = -80.1, lat = 43.2))
})

test_that("ECA&D's tenths, quality codes and list of stations are understood", {
  title <- c("A TEST, file created on 22-07-2021", "", "01-06 SOUID: Source identifier",
             "17-21 RR   : precipitation amount in 0.1 mm", "")
  rows <- paste0("100522,1990010", 1:4, ",", c("  254,    0", " 9000,    1", "-9999,    9", "0,0"))
  files <- c(local_file_of(c(title, "STAID, SOUID,    DATE,   RR, Q_RR", paste0("   162,", rows))),
             local_file_of(c(title, "The series of ALDER, NETHERLANDS (STAID: 7).", "",
                             " SOUID,    DATE,   RR, Q_RR", rows)))
  stations <- local_file_of(c(title[1:2], "STAID,STANAME  ,CN,      LAT,       LON,HGHT", "",
                              "    7,ALDER    ,NL,+52:06:00,-005:10:48,   2",
                              "  162,BIRCH    ,NL,+53:00:00,+006:30:00,  12"))
  x <- quietly(read_sites(files, stations))
  expect_equal(x$values, cbind(`162` = c(25.4, NA, NA, 0), `7` = c(25.4, NA, NA, 0)))
  expect_equal(x$units, "mm")
  expect_equal(x$coord["7", ], c(lon = -5.18, lat = 52.1))
})

test_that("the USGS's sections, codes, zones and peaks are understood", {
  tabs <- function(...) gsub(" ", "\t", c(...), fixed = TRUE)
  section <- function(site, series, ...) {
    c("#", "# Data provided for a site, with codes", "#",
      tabs(sprintf("agency_cd site_no datetime %1$s_00060_00003 %1$s_00060_00003_cd", series),
           "5s 15s 20d 14n 10s", paste("USGS", site, c(...))))
  }
  days <- format(as.Date("1990-01-01") + 0:299)
  file <- local_file_of(c(section("01000001", 12, paste(days, 1:300, "A")),
                          section("01000002", 3456, paste(days[1:2], c("Ice P", "7.5 A:e")))))
  x <- expect_silent(read_sites(file))
  expect_equal(x$values[1:3, ], cbind(`01000001` = 1:3, `01000002` = c(NA, 7.5, NA)))
  expect_equal(x$units, "ft3/s")
  expect_equal(read_sites(file, value = "00060"), x)
  clock <- paste("USGS 01000001 2021-11-07_01:30", c("EDT 1 P", "EST 2 P"))
  clock <- chartr("_", " ", tabs(clock))
  x <- read_rows(tabs("agency_cd site_no datetime tz_cd 69_00065 69_00065_cd",
                      "5s 15s 20d 6s 14n 10s"), clock)
  expect_equal(format(x$time, "%R", tz = "UTC"), c("05:30", "06:30"))
  peaks <- tabs("agency_cd site_no peak_dt peak_tm peak_va peak_cd gage_ht",
                "5s 15s 10d 6s 8s 33s 8s",
                paste("USGS 01000001", c("1889-00-00  900 7 9.1", "1989-10-02 09:30 300  4.5")))
  expect_message(x <- read_rows(peaks), "\"peak_cd\" were not applied")
  expect_equal(x[c("values", "time")],
               list(values = cbind(`01000001` = c(900, 300)), time = c(1889, 1990)))
})

test_that("NOAA's hourly files have their codes and flags honoured", {
  hours <- paste0("COOP:1,20100501 0", 1:5, ":00,")
  x <- quietly(read_rows("STATION,DATE,HPCP,Measurement Flag,Quality Flag",
                         paste0(hours, c("2.54,,", "25399.75,a,", "80.0,A,", "9.0,,Q", "0.0,T,"))))
  expect_equal(x$values[, 1L], c(2.54, NA, NA, NA, 0))
  hours <- paste0("7,2010-05-01T0", c(1, 2, 3, 3), ":51:00,")
  x <- read_rows("STATION,DATE,HourlyPrecipitation", paste0(hours, c("T", "0.9s", "0.25", "")))
  expect_equal(x$values[, 1L], c(0, NA, 0.25))
  isd <- c("STATION,DATE,CALL_SIGN,WND,TMP", paste0(
    hours[1:3], "KXXX,", c("\"160,1,N,0046,1\",\"-0123,1\"", "\"999,9,9,9999,9\",\"+9999,9\"",
                           "\"010,1,N,0120,5\",\"+0450,3\"")
  ))
  expect_equal(read_rows(isd, with = list(value = "TMP"))$values[, 1L], c(-12.3, NA, NA))
  expect_equal(read_rows(isd, with = list(value = "WND"))$values[, 1L], c(4.6, NA, 12))
})

test_that("flags and coordinates are never sites, and unknown flags are reported", {
  wide <- c("year,a,a_qc,b,b flag", "1990,5,0,6,", "1991,7,3,8,X")
  expect_message(x <- read_rows(wide), "\"a_qc\", \"b flag\" were not applied.*`bad.flags`")
  expect_equal(x$values, cbind(a = c(5, 7), b = c(6, 8)))
  expect_equal(quietly(read_rows(wide, with = list(bad.flags = 3)))$values,
               cbind(a = c(5, NA), b = c(6, 8)))
  x <- read_rows("time,lat,lon,pr", "1990,50,10,1", "1990,50,11,2", "1991,50,10,3")
  expect_equal(unname(x$values), rbind(1:2, c(3, NA)))
  expect_equal(unname(x$coord), cbind(10:11, 50))
  expect_equal(ncol(read_rows("time,x,y,pr", "1990,5,1,1", "1991,5,1,2")), 1L)
  expect_equal(ncol(read_rows("time,x,y,z", "1990,5,1,1", "1991,6,3,2")), 3L)
  x <- read_rows("id,year,lon,lat,v", "a,1990,261,35,1", "a,1991,-99,35,2")
  expect_equal(x$coord[[1L]], 261)
  place <- function(...) as.vector(read_rows("year,a", "1990,1", stations = c(...))$coord)
  expect_equal(place("id,lon (rad),lat (rad)", "a,1,0.5"), c(180, 90) / pi)
  expect_equal(place("id,x (km),y (m)", "a,2,3500"), c(2, 3.5))
})

test_that("GHCN-Daily's services and KNMI's codes are not misread", {
  served <- function(...) read_ghcnd(local_file_of(c(...)), element = "TMAX")$values[[1L]]
  expect_error(served("STATION,DATE,TMAX", "XX000000001,1990-07-01,95"), "`csv.units`")
  expect_equal(served("STATION,DATE,TMAX", "XX000000001,1990-07-01,\"   95\""), 9.5)
  expect_equal(served("STATION,DATE,PRCP,TMAX", "GHCND:XX000000001,1990-07-01,3,95"), 9.5)
  flagged <- local_file_of(paste0("XX000000001,1990010", 1:2, ",PRCP,", c("0,P", "800,A"), ",,a,"))
  expect_message(x <- read_ghcnd(flagged, ids = "GHCND:XX000000001"), "1 value .*presumed zero")
  expect_equal(x$values[, 1L], c(0, NA))
  snow <- local_file_of(c("STN,YYYYMMDD,RD,SX,", paste0("550,2000010", 1:2, ",1,", c(4, 997), ",")))
  expect_equal(read_knmi(snow, var = "SX")$values[, 1L], c(4, NA))
})

test_that("a table of many pieces keeps its values, and its faults their lines", {
  withr::local_seed(21)
  time <- .POSIXct(3600 * seq_len(70000L), "UTC")
  values <- cbind(a = round(stats::rexp(70000L), 1))
  lines <- c("id,time,rain", paste0("a,", format(time, "%F %R"), ",", values))
  expect_equal(read_rows(append(lines, c("", "# a pause"), 40000L))$values, values)
  expect_error(read_rows(replace(lines, 69000L, "a,1990-01-01 00:00,wet")), "line 69000: \"wet\"")
  expect_error(read_rows(replace(lines, 69000L, "a,1990-01-01 00:00,1,5")), "line 69000: there are")
})

test_that("a result that is beyond the memory allowed is refused", {
  withr::local_options(maxmix.memory = 2e7)
  days <- as.Date("1990-01-01") + 1:2000
  expect_error(read_rows("id,date,v", paste0("s", 1:2000, ",", days, ",1")), "2,000 sites by",
               class = "maxmix_error_memory")
  wide <- as_sitedata(matrix(1, 1L, 2000L), time = days[1L])
  expect_error(cbind(wide, as_sitedata(cbind(a = 1:2000), time = days)),
               class = "maxmix_error_memory")
})

test_that("a flag goes with the column that it names, or stands beside", {
  missing <- function(...) {
    which(is.na(quietly(read_rows(..., with = list(bad.flags = "X")))$values))
  }
  expect_equal(missing("year,a,Flag,b,Flag", "1990,1,,2,X"), 2L)
  expect_equal(missing("year,a,b,b_QFLAG", "1990,1,2,X"), 2L)
  expect_equal(missing("year,a,b,status", "1990,1,2,X"), 1:2)
  expect_equal(missing("id,year,precip_mm,precip_flag", "a,1990,1,", "a,1991,1,X"), 2L)
  stations <- c("id,lon,lat", "61,1,2")
  expect_equal(colnames(read_rows("Station Name,Climate ID,year,v", "A,61,1990,1",
                                  stations = stations)), "61")
})

test_that("a table's intervals decide its days", {
  rows <- c("a,2000-12-31 15:00,2001-01-01 15:00,1", "b,2001-01-01 07:00,2001-01-02 07:00,2",
            "a,2001-01-01 15:00,2001-01-02 15:00,3")
  x <- read_rows("id,start,end,rain", rows)
  expect_equal(x[c("values", "time")],
               list(values = cbind(a = c(1, 3), b = c(2, NA)), time = as.Date("2001-01-01") + 0:1))
  expect_message(read_rows("id,start,end,rain", rows, "a,2001-01-02 15:00,2001-01-05 15:00,90"),
                 "1 interval is twice")
})
