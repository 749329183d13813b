dly_line <- function(id, month, element, values, flags = "  a") {
  fields <- paste0(sprintf("%5d", values), flags)
  paste0(id, month, element, paste(c(fields, rep("-9999   ", 31L - length(values))), collapse = ""))
}

ghcnd_forms <- list(
  dly = c(dly_line("XX000000001", "199002", "PRCP", c(254, -9999, 0, 9000),
                   c("  a", "   ", "T a", " Xa")),
          dly_line("XX000000001", "199002", "MDPR", c(-9999, 800)),
          dly_line("XX000000001", "199002", "TMAX", -15)),
  by_station = c("XX000000001,19900201,PRCP,254,,,a,0900", "XX000000001,19900201,TMAX,-15,,,a,",
                 "XX000000001,19900202,PRCP,-9999,,,,", "XX000000001,19900202,MDPR,800,,,a,",
                 "XX000000001,19900203,PRCP,0,T,,a,", "XX000000001,19900204,PRCP,9000,,X,a,"),
  access = c("STATION,DATE,LATITUDE,LONGITUDE,ELEVATION,NAME,PRCP,PRCP_ATTRIBUTES,TMAX",
             paste0("XX000000001,1990-02-0", 1:4, ",-31.5,149.25,505.0,\"DRY CREEK, XX\",",
                    c("\"  254\",\",,a\",-15", ",,", "0,\"T,,a\",", "9000,\",X,a\",")))
)
ghcnd_list <- c(
  "XX000000001 -31.5000  149.2500 -999.9    DRY CREEK                      GSN     99999",
  "XX000000002  10.0000 -170.0000    3.0 AB LAGOON"
)
bom_lines <- c(
  paste0("Product code,Bureau of Meteorology station number,Year,Month,Day,",
         "Rainfall amount (millimetres),Period over which rainfall was measured (days),Quality"),
  paste0("IDCJAC0009,009999,1990,01,0", 1:6, ",",
         c("0.0,,Y", "4.2,1,Y", "0.0,,Y", ",,", "61.0,3,Y", "7.5,1,N"))
)
knmi_lines <- c("# SOURCE: a test, by the package", "# STN   LON(east)  LAT(north)  ALT(m)  NAME",
                "# 999:  5.125      52.250      -1.50   DE TEST",
                "# RH : rain (in 0.1 mm); -1 is slight",
                "# STN,YYYYMMDD,  FXX,   RH,   UG", "", "  999,19900125,  301,  124,   80",
                "  999,19900126,     ,   -1,   91")
swfwmd_lines <- c("95000,6/1/2010,0.5", "95001,6/1/2010,1.25", "95000,6/2/2010,0")

test_that("every form of GHCN-Daily gives the same values, units and flags", {
  for (lines in ghcnd_forms) {
    file <- local_file_of(lines)
    x <- read_ghcnd(file, local_file_of(ghcnd_list), to = "1990-02-04")
    expect_equal(x$values[, "XX000000001"], c(25.4, NA, 0, NA))
    expect_equal(x$time, as.Date("1990-02-01") + 0:3)
    expect_equal(x$coord[1L, ], c(lon = 149.25, lat = -31.5))
    expect_equal(x$covariates, data.frame(name = "DRY CREEK", elev = NA_real_))
    expect_equal(x$units, "mm")
    expect_equal(read_ghcnd(file, keep.flagged = TRUE)$values[[4L]], 900)
    expect_equal(read_ghcnd(local_file_of(gzipped(lines)), element = "tmax")$values[[1L]], -1.5)
    expect_error(read_ghcnd(file, element = "SNOW"), "no SNOW records")
    expect_error(read_ghcnd(c(file, file)), "line [12]: .*second value")
    expect_warning(read_ghcnd(file, local_file_of(ghcnd_list), ids = paste0("XX00000000", 1:2)),
                   "no values at all for \"XX000000002")
  }
  titled <- local_file_of(c("Rain, 1990", "ID,DATE", sub("PRCP", "prcp", ghcnd_forms$by_station)))
  expect_equal(read_ghcnd(titled)$values[, 1L], c(25.4, NA, 0, NA))
  expect_equal(nrow(read_ghcnd(local_file_of(trimws(ghcnd_forms$dly)))), 28L)
  expect_equal(read_ghcnd(local_file_of(ghcnd_forms$access))$covariates$elev, 505)
})

test_that("a GHCN-Daily order is refused until its units are given", {
  order <- local_file_of(c("STATION,NAME,DATE,PRCP,TMAX", "XX000000001,A,1990-01-01,0.50,50"))
  expect_error(read_ghcnd(order, element = "TMAX"), "`csv.units`", class = "maxmix_error_ambiguous")
  expect_equal(read_ghcnd(order, csv.units = "standard")$values[[1L]], 12.7)
  expect_equal(read_ghcnd(order, element = "TMAX", csv.units = "standard")$values[[1L]], 10)
  expect_equal(read_ghcnd(order, csv.units = "metric")$values[[1L]], 0.5)
})

test_that("faults in providers' files are named with their line", {
  dly <- ghcnd_forms$dly
  expect_error(read_ghcnd(local_file_of(c(dly[1:2], substr(dly[3L], 1L, 200L)))),
               "line 3.*truncated")
  expect_error(read_ghcnd(local_file_of(sub("  254", " 2 54", dly))), "line 1.*not a number")
  expect_error(read_ghcnd(local_file_of(dly), local_file_of(ghcnd_list[2L])), "line 1.*not among")
  expect_error(read_ghcnd(local_file_of(dly), local_file_of(sub("10.0", "99.0", ghcnd_list))),
               "line 2.*beyond 90")
  expect_error(read_ghcnd(local_file_of(sub("PRCP", "PRCP.", ghcnd_forms$by_station))),
               "line 1.*not an element")
  expect_error(read_bom(local_file_of(sub("4.2", "-99.9", bom_lines))), "line 3.*impossible")
  expect_error(read_bom(local_file_of(knmi_lines)), "line 5.*no column", class = "maxmix_error")
  expect_error(read_knmi(local_file_of(knmi_lines), var = "TX"), "no column \"TX\"")
  expect_error(read_swfwmd(local_file_of(c(swfwmd_lines, "95001,6/2"))), "line 4.*truncated")
})

test_that("a total over several days is never a daily value", {
  file <- local_file_of(bom_lines, "IDCJAC0009_009999_1800_Data.csv")
  expect_equal(read_bom(file)$values[, "009999"], c(0, 4.2, NA, NA, NA, 7.5))
  expect_equal(read_bom(file, to = "1990-01-03")$values[, 1L], c(0, 4.2, NA))
  expect_equal(read_bom(file, keep.unchecked = FALSE)$values[[6L]], NA_real_)
  expect_equal(read_bom(file, data.frame(id = 9999, lon = 115, lat = -32))$coord[[1L]], 115)
  note <- sub("Data.csv", "Note.txt", file)
  writeLines(c("Bureau of Meteorology station number: 9999", "Station name: DRY CREEK",
               "Latitude (decimal degrees, south negative): -31.5",
               "Longitude (decimal degrees, east positive): 116.25"), note)
  expect_equal(read_bom(file)$coord["009999", ], c(lon = 116.25, lat = -31.5))
  skip_if_not_installed("zip")
  archive <- withr::local_tempfile(fileext = ".zip")
  zip::zipr(archive, c(note, file))
  expect_equal(read_bom(archive), read_bom(file))
  withr::local_seed(3)
  expect_survives_damage(bytes_of(archive), read_bom)
})

test_that("KNMI's tenths, slight rain, hours and stations are understood", {
  file <- local_file_of(knmi_lines)
  x <- read_knmi(file)
  expect_equal(x$values[, "999"], c(12.4, 0))
  expect_equal(x$coord[1L, ], c(lon = 5.125, lat = 52.25))
  expect_equal(read_knmi(file, var = "FXX")[c("values", "units")],
               list(values = cbind(`999` = c(30.1, NA)), units = "m/s"))
  expect_equal(read_knmi(file, var = "UG")$values[, 1L], c(80, 91))
  hourly <- local_file_of(c("# STN,YYYYMMDD,HH,RH", "999,19900125,1,5", "999,19900125,24,7"))
  expect_equal(format_time(read_knmi(hourly)$time), c("1990-01-25 00:00", "1990-01-25 23:00"))
  expect_error(read_knmi(c(file, hourly)), "different kinds")
  gauge <- local_file_of(c("STN,YYYYMMDD,   RD,   SX,", "099,19900125,   33,     ,"))
  expect_equal(read_knmi(gauge)$values[[1L]], 3.3)
})

test_that("SWFWMD's inches, dates and pixels are understood", {
  x <- read_swfwmd(local_file_of(swfwmd_lines))
  expect_equal(x$values, cbind(`95000` = c(12.7, 0), `95001` = c(31.75, NA)))
  expect_equal(x$time, as.Date(c("2010-06-01", "2010-06-02")))
  expect_equal(x$covariates, data.frame(row = 200, col = c(200, 201)))
  monthly <- read_swfwmd(local_file_of(c("95000,6,2010,10", "95001,6,2010,2")), pixels = 95001)
  expect_equal(monthly[c("values", "time")],
               list(values = cbind(`95001` = 50.8), time = as.Date("2010-06-01")))
})

test_that("damaged copies of providers' files never crash a reader", {
  withr::local_seed(4)
  bytes <- function(lines) bytes_of(local_file_of(lines))
  for (lines in ghcnd_forms) expect_survives_damage(bytes(lines), read_ghcnd)
  dly <- local_file_of(ghcnd_forms$dly)
  expect_survives_damage(bytes(ghcnd_list), function(path) read_ghcnd(dly, path))
  expect_survives_damage(bytes(bom_lines), read_bom)
  expect_survives_damage(bytes(knmi_lines), read_knmi)
  expect_survives_damage(bytes(swfwmd_lines), read_swfwmd)
})

test_that("raw GHCN-Daily files give the published tables", {
  rain <- read_ghcnd(real_path("raw", "ASN00064008.dly"), from = 1972, to = 2014)
  expect_identical(rain$values[, 1L], real_data("australia-daily")$values[, "ASN00064008"])
  expect_identical(block_maxima(rain, "month", 4:9)$values[, 1L],
                   real_data("australia-monthly-maxima")$values[, "ASN00064008"])
  berkeley <- read_ghcnd(real_path("raw", "USC00040693.dly"), from = 1948, to = 2002)
  known <- real_data("california-daily")
  expect_identical(berkeley$values[match(known$date, format(berkeley$time)), 1L],
                   known$values[, "USC00040693"])
  golea <- read_ghcnd(real_path("raw", "access_csv_excerpt_AG000060590.csv"), element = "TMIN")
  expect_equal(golea$values[, 1L], c(3.4, 3.6, 3, 4, 3, 2.4, 3.8, 8.4, 4))
  expect_equal(golea$coord[1L, ], c(lon = 2.8667, lat = 30.5667))
  listed <- read_stations(real_path("raw", "ghcnd-stations_excerpt.txt"))
  expect_equal(listed$covariates$elev, c(22, 75, NA, 39, 20, 19, 131.1))
  expect_equal(listed$covariates$name[c(1L, 7L)],
               c("LITTLE BAY (THE COAST GOLF CLU", "FAIRBANKS INTL AP"))
  expect_equal(listed$coord[7L, ], c(lon = -147.8761, lat = 64.8031))
})

test_that("a real KNMI file and the real radar grid are read rightly", {
  path <- real_path("raw", "etmgeg_392.txt")
  known <- utils::read.csv(text = grep("^ +392,", readLines(path), value = TRUE), header = FALSE)
  expect_equal(read_knmi(path)$values[, 1L], pmax(known$V23, 0) / 10)
  expect_equal(read_knmi(path, var = "TX")["2026-06-24", ]$values[[1L]], 35.3)
  pixels <- utils::read.csv(real_path("florida-radar-monthly-grid", "stations.csv"))
  fields <- c("lon", "lat", "row", "col")
  expect_lt(max(abs(swfwmd_pixels(pixels$name)[fields] - pixels[fields])), 9e-6)
})
