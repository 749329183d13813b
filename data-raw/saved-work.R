# Makes tests/testthat/fixtures/format-N.rds: a small object of each class in the present format,
# and what each fit predicts. From the root, with maxmix installed: Rscript data-raw/saved-work.R
# Once a format is released its file is never made again, since it stands for users' saved work.
library(maxmix)
set.seed(1)

maxima <- rainsim[1:60, c(1:3, 5:9)]
grid <- expand.grid(x = 1:4, y = 1:4)
storms <- rspacetime(60, grid, spacetime(brown_resnick(2, 1), range.t = 2, smooth.t = 1))
line <- cbind(east = c(0, 10, 25, 45, 70), north = c(5, 30, 0, 20, 10))
z <- rmaxstab(20 * 30, line, brown_resnick(range = 30, smooth = 1))
daily <- round(frech2gev(z / 30, loc = 30 + 0.1 * line[col(z), "east"], scale = 8, shape = 0.1), 1)
storm <- brown_resnick(smooth = 1)

fits <- list(
  max_stable = fitmaxstab(maxima, cov.mod = storm, margins = "gev"),
  censored = fitinvmaxstab(maxima, cov.mod = storm, margins = "gpd", threshold = 0.5),
  mixture = fitmaxmix(maxima, cov.mod = storm, inv.mod = brown_resnick(300, 1.5),
                      margins = "empirical"),
  surfaces = fitmaxstab(maxima, cov.mod = storm, loc.form = ~ rb(elev, knots = 800, degree = 3,
                                                                 penalty = 1)),
  margins_alone = fitspatgev(maxima, loc.form = ~ elev),
  two_step = fittwostep(daily, line, storm, loc.form = ~ east, threshold = 0.9,
                        block = rep(1:20, each = 30)),
  least_squares = fitls(maxima, model = storm),
  m_estimator = fitmest(maxima, cov.mod = storm, k = 15, neighbours = 2),
  scheme = fitspacetime(storms, grid, max.dist = 2, max.lag = 3, warn = FALSE),
  space_time = fitspacetime(storms, grid, method = "pairwise", max.dist = 1.5, max.lag = 2,
                            warn = FALSE)
)
others <- list(
  f_lambda = fitflambda(maxima, B = 19),
  sitedata = block_maxima(maxima, "year"),
  model = maxmix(teg(30, 1, 50), brown_resnick(100, 1), a = 0.5),
  summary = taildep(maxima, u = 0.8),
  space_time_summary = stmadogram(storms, grid, max.dist = 2, max.lag = 2),
  bootstrap = bootstrap_fit(fits$least_squares, B = 39),
  study = run_study(3, function(i) c(square = i^2)),
  spline = rbpspline(cars$dist, cars$speed, knots = c(8, 13, 17, 22), degree = 3)
)

file <- sprintf("tests/testthat/fixtures/format-%d.rds", fits$mixture$format_version)
dir.create(dirname(file), showWarnings = FALSE)
saveRDS(list(fits = fits, others = others, predictions = lapply(fits, predict)), file,
        compress = "xz")
