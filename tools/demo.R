# Fits a max-stable model, an inverted one and their mixture, compares them, and draws the fits.
library(maxmix)

folder <- file.path(Sys.getenv("MAXMIX_DATA"), "australia-monthly-maxima")
if (dir.exists(folder)) {
  cat("Monthly maxima of daily rain at eastern Australian gauges (GHCN-Daily, NOAA)\n\n")
  rain <- read_sites(file.path(folder, "values.csv.gz"), file.path(folder, "stations.csv"),
                     coords = c("x_km", "y_km"))
} else {
  cat("Simulated rain (set MAXMIX_DATA to use real records)\n\n")
  rain <- rainsim
}

stable <- fitmaxstab(rain, cov.mod = brown_resnick(), margins = "empirical")
inverse <- fitinvmaxstab(rain, cov.mod = brown_resnick(), margins = "empirical")
mixture <- fitmaxmix(rain, cov.mod = brown_resnick(), inv.mod = brown_resnick(),
                     margins = "empirical")
print(summary(mixture))
cat("\n")
print(CLIC(stable, inverse, mixture))

dir.create("build", showWarnings = FALSE)
png("build/demo.png", width = 1100, height = 750, res = 100)
plot(mixture, `max-stable` = stable, inverted = inverse)
invisible(dev.off())
cat("\nThe plot is in build/demo.png\n")
