# Makes data/rainsim.rda. Run it from the root, with maxmix installed. R/data-rainsim.R states the
# truth.
library(maxmix)
set.seed(1)

sites <- 20L
months <- seq(as.Date("2001-01-01"), by = "month", length.out = 200L)
stations <- data.frame(
  id = sprintf("sim%02d", seq_len(sites)),
  x_km = round(runif(sites, 0, 200), 1),
  y_km = round(runif(sites, 0, 150), 1)
)
stations$elev <- round(100 + 3 * stations$x_km + runif(sites, 0, 500))

z <- rmaxmix(length(months), stations[c("x_km", "y_km")], brown_resnick(range = 40, smooth = 1),
             brown_resnick(range = 300, smooth = 1.5), a = 0.5)
elev <- stations$elev[col(z)]
rain <- round(30 + 0.02 * elev + (8 + 0.004 * elev) * (z^0.1 - 1) / 0.1, 1)
colnames(rain) <- stations$id

# A gauge that opened late, one that was down for half a year, and scattered missing months.
rain[1:12, 4L] <- NA
rain[101:106, 13L] <- NA
rain[sample(length(rain), 15L)] <- NA

rainsim <- as_sitedata(rain, stations, months, lonlat = FALSE, units = "mm")
rainsim$simulated <- TRUE
save(rainsim, file = "data/rainsim.rda", compress = "xz")
