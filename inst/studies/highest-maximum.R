# How often a default fit ends below a higher maximum that another start finds.
#
# Each problem is small (8 to 20 sites and 30 to 100 rows), since few data make many maxima. Its
# coordinates are in units from 1e-3 to 1e5, and a quarter of the problems have gaps. Half of those
# with known margins are ranked instead. The real records are subsets of 10 to 20 sites, ranked.
#
# A fit's rivals are a climb from the truth, climbs from 20 random starts, and the default fit of
# SpatialExtremes, where that is installed and has the model. A fit that has collapsed on to tied
# ranks, or whose storms drift exactly from site to site, is on an unbounded spike and no estimate.
# The default fit misses if it ends more than 0.1 below the best rival. That is in log-likelihood;
# for least squares in m/2 log(sum of squares), with m targets, which is the Gaussian
# log-likelihood; and for the M-estimator in half its criterion.
#
# The search was tuned on seeds below 8001, so the study begins there.
#
# From the repository's root, with MAXMIX_DATA set for the real records:
# Rscript inst/studies/highest-maximum.R [simulated problems] [real subsets] [first seed]

library(maxmix)
options(maxmix.threads = 1L)

between <- function(least, most) exp(runif(1, log(least), log(most)))
one_of <- function(...) list(...)[[sample.int(...length(), 1L)]]

# Values for the parameters `names`, for sites in a square of side `unit`. Starts are spread more
# widely than truths.
random_values <- function(names, unit, wide = FALSE) {
  reach <- function() unit * if (wide) between(0.02, 3) else between(0.1, 1)
  draw <- function(name) {
    switch(name,
      range = , radius = reach(),
      cov = , cov11 = , cov22 = , cov33 = (reach() / 2)^2,
      smooth = , smooth2 = , smooth.t = if (wide) runif(1, 0.2, 2) else runif(1, 0.5, 1.8),
      nugget = runif(1, 0, if (wide) 0.8 else 0.4),
      a = , dep = , delta = , beta = , ratio = runif(1, 0.2, 0.85),
      angle = runif(1, 0, pi),
      DoF = , sill = , sigma2 = if (wide) between(0.5, 20) else between(1, 6),
      range.t = between(0.5, 4),
      duration = runif(1, 1.5, 6),
      tau1 = , tau2 = unit * runif(1, -0.4, 0.4),
      cov12 = , cov13 = , cov23 = runif(1, -1, 1) * if ("cov33" %in% names) 0.45 else 0.8
    )
  }
  values <- vapply(stats::setNames(sub("[.][xy]$", "", names), names), draw, 0)
  for (name in grep("^cov(12|13|23)", names, value = TRUE)) {
    variances <- c(sub("cov(.).", "cov\\1\\1", name), sub("cov.(.)", "cov\\1\\1", name))
    values[name] <- values[name] * sqrt(prod(values[variances]))
  }
  values
}

# A model is a function of given values, so that it serves both to simulate and to fit.
part <- function(family, ...) {
  options <- list(...)
  function(values = NULL) do.call(family, utils::modifyList(options, as.list(values)))
}

any_correlation <- function() one_of("powexp", "powexp", "whitmat", "cauchy", "caugen")

any_family <- function(...) {
  one_of(part(brown_resnick, ...), part(schlather, cor = any_correlation(), ...),
         part(extremal_t, ...), part(geom_gauss, ...))
}

any_model <- function() {
  one_of(any_family(), any_family(nugget = NA), any_family(iso = FALSE), part(smith), part(teg))
}

mixture <- function(x, y) {
  force(x)
  force(y)
  function(values = NULL) {
    if (is.null(values)) return(maxmix(x(), y()))
    own <- function(side) {
      mine <- values[endsWith(names(values), side)]
      stats::setNames(mine, sub("[.][xy]$", "", names(mine)))
    }
    maxmix(x(own(".x")), y(own(".y")), values[["a"]])
  }
}

in_time <- function(wrapper, inner, ...) {
  options <- list(...)
  force(inner)
  function(values = NULL) {
    late <- names(values) %in% c("range.t", "smooth.t", "beta", "duration", "delta", "tau1", "tau2")
    do.call(wrapper, c(list(inner(values[!late])), options, as.list(values[late])))
  }
}

any_in_time <- function() {
  one_of(in_time(spacetime, part(brown_resnick)), in_time(spacetime, part(schlather)),
         in_time(spacetime, part(schlather), cor = "gneiting"),
         in_time(max_ar, part(brown_resnick)), in_time(max_ar, part(smith, iso = TRUE)))
}

inverse <- function(inner) {
  force(inner)
  function(values = NULL) inverted(inner(values))
}

design <- function(model, estimator = "likelihood", dimension = 2L) {
  list(model = model, estimator = estimator, dimension = dimension)
}

designs <- list(
  isotropic = function() design(one_of(any_family(), any_family(), part(smith, iso = TRUE))),
  other = function() {
    design(one_of(part(logistic), part(schlather, cor = "spherical"),
                  part(brown_resnick, vario = "powexp"), part(schlather, cor = "bessel")))
  },
  inverted = function() design(one_of(inverse(any_model()), part(gauss_copula))),
  nugget = function() design(one_of(any_family(nugget = NA), part(smith, iso = TRUE, nugget = NA))),
  anisotropic = function() design(any_family(iso = FALSE)),
  smith = function() design(part(smith), dimension = one_of(2L, 2L, 3L)),
  teg = function() design(part(teg)),
  mixture = function() {
    design(mixture(one_of(part(brown_resnick), part(teg), part(schlather), part(smith, iso = TRUE)),
                   one_of(part(brown_resnick), part(gauss_copula), part(schlather))))
  },
  censored = function() design(any_model(), "censored"),
  surfaces = function() design(any_model(), "surfaces"),
  `least squares` = function() design(any_model(), "least squares"),
  `M-estimator` = function() design(any_model(), "M-estimator"),
  `space-time` = function() design(any_in_time(), one_of("pairwise", "scheme2"))
)

is_independent <- function(model) model$inverted || model$family == "gauss_copula"

# A function that fits `model` from a start, or by default.
fitter <- function(estimator, data, coord, model, margins) {
  mixed <- !is.null(model$x)
  function(start = NULL) {
    control <- list(std.err = FALSE, search = is.null(start))
    call <- function(door, ...) door(data, coord, ..., start = start, control = control)
    likelihood <- function(...) {
      if (mixed) return(call(fitmaxmix, model$x, model$y, ...))
      call(if (is_independent(model)) fitinvmaxstab else fitmaxstab, model, ...)
    }
    suppressMessages(suppressWarnings(switch(estimator,
      likelihood = likelihood(margins = margins),
      censored = likelihood(margins = margins, threshold = 0.7),
      surfaces = likelihood(loc.form = ~east, scale.form = ~1, shape.form = ~1),
      `least squares` = call(fitls, model),
      `M-estimator` = call(fitmest, model, k = nrow(data) %/% 4L, weighting = "identity"),
      call(fitspacetime, model, estimator, max.lag = 2, margins = margins)
    )))
  }
}

height <- function(fit) {
  if (any(grepl("collapsed|unbounded", c(fit$convergence, fit$notes)))) return(-Inf)
  if (inherits(fit, "maxmix_mest")) {
    return(-50 * fit$k * sum((fit$integrals$observed - fit$integrals$fitted)^2))
  }
  if (inherits(fit, "maxmix_ls")) return(-nrow(fit$targets) / 2 * log(fit$opt.value))
  fit$logLik
}

free_names <- function(model, dimension) {
  maxmix:::free_names(maxmix:::settle_model(model, dimension))
}

simulated_problem <- function(seed) {
  set.seed(seed)
  kind <- names(designs)[1L + seed %% length(designs)]
  plan <- designs[[kind]]()
  in_time <- plan$estimator %in% c("pairwise", "scheme2")
  unit <- 10^sample(-3:5, 1L)
  sites <- sample(8:20, 1L)
  coord <- if (in_time) as.matrix(expand.grid(0:3, 0:2)) / 3 else
    matrix(runif(sites * plan$dimension), sites)
  coord <- `colnames<-`(unit * coord, c("east", "north", "up")[seq_len(plan$dimension)])
  truth <- random_values(free_names(plan$model(), plan$dimension), unit)
  data <- (if (in_time) rspacetime else rmaxmix_of)(sample(30:100, 1L), coord, plan$model(truth))
  if (runif(1) < 0.25) data[runif(length(data)) < 0.15] <- NA
  margins <- one_of("frechet", "empirical")
  if (plan$estimator == "surfaces") {
    data <- rep(30 + 10 * coord[, 1L] / unit, each = nrow(data)) + 80 * (data^0.1 - 1)
  }
  list(kind = kind, model = plan$model(), unit = unit, truth = truth, data = data, coord = coord,
       margins = margins, estimator = plan$estimator)
}

rmaxmix_of <- function(n, coord, model) {
  if (!is.null(model$x)) return(rmaxmix(n, coord, model$x, model$y, model$values[["a"]]))
  (if (is_independent(model)) rinvmaxstab else rmaxstab)(n, coord, model)
}

records <- c("us-annual-maxima", "swiss-summer-maxima", "australia-seasonal-maxima",
             "australia-monthly-maxima")

real_problem <- function(seed) {
  set.seed(seed)
  folder <- file.path(Sys.getenv("MAXMIX_DATA"), records[1L + seed %% length(records)])
  data <- as.matrix(read.csv(file.path(folder, "values.csv.gz"))[-1L])
  stations <- read.csv(file.path(folder, "stations.csv"))
  coord <- as.matrix(stations[if (is.null(stations$lon)) c("x_km", "y_km") else c("lon", "lat")])
  kept <- sample(ncol(data), sample(10:20, 1L))
  kind <- one_of("smith", "smith", "isotropic", "nugget", "anisotropic", "teg", "mixture")
  data <- apply(unname(data[seq_len(min(nrow(data), 100L)), kept]), 2L, gev2frech, emp = TRUE)
  list(kind = paste("real", kind), model = designs[[kind]]()$model(), data = data,
       coord = unname(coord[kept, ]), unit = 2 * median(dist(coord[kept, ])), margins = "frechet",
       estimator = "likelihood")
}

# Where SpatialExtremes's default fit ends, if it has the problem's model.
peer_estimate <- function(problem, names) {
  model <- problem$model
  if (!requireNamespace("SpatialExtremes", quietly = TRUE) || problem$estimator != "likelihood" ||
        !is.null(model$x) || is_independent(model) || "ratio" %in% names) {
    return(NULL)
  }
  name <- switch(model$family, smith = "gauss", brown_resnick = "brown", schlather = model$cor,
                 extremal_t = paste0("t", model$cor), geom_gauss = paste0("g", model$cor), "")
  z <- problem$data
  if (problem$margins == "empirical") z <- apply(z, 2L, gev2frech, emp = TRUE)
  fixed <- if (!name %in% c("gauss", "brown") && !"nugget" %in% names) list(nugget = 0)
  arguments <- c(list(z, problem$coord, name, iso = "cov" %in% names), fixed)
  utils::capture.output(found <- try(suppressWarnings(
    do.call(SpatialExtremes::fitmaxstab, arguments)$fitted.values
  ), silent = TRUE))
  if (setequal(names(found), names)) found
}

judge <- function(problem) {
  fit <- fitter(problem$estimator, problem$data, problem$coord, problem$model, problem$margins)
  names <- free_names(problem$model, ncol(problem$coord))
  from <- function(start) {
    if (is.null(start)) NA else tryCatch(height(fit(as.list(start))), maxmix_error = function(e) NA)
  }
  random <- replicate(20L, from(random_values(names, problem$unit, wide = TRUE)))
  rivals <- c(truth = from(problem$truth), peer = from(peer_estimate(problem, names)),
              random = max(random, -Inf, na.rm = TRUE))
  gaps <- rivals - height(fit())
  data.frame(kind = problem$kind, t(gaps), gap = max(gaps, 0, na.rm = TRUE))
}

tally <- function(rows) {
  misses <- function(gaps) sum(gaps > 0.1, na.rm = TRUE)
  data.frame(problems = nrow(rows), misses = misses(rows$gap), below_truth = misses(rows$truth),
             with_peer = sum(!is.na(rows$peer)), below_peer = misses(rows$peer),
             below_random = misses(rows$random), worst = round(max(rows$gap), 2L))
}

counts <- c(1000L, if (nzchar(Sys.getenv("MAXMIX_DATA"))) 200L else 0L, 8001L)
counts[seq_along(commandArgs(TRUE))] <- as.integer(commandArgs(TRUE))
run <- function(make, count) lapply(counts[3L] - 1L + seq_len(count), \(seed) judge(make(seed)))
verdicts <- do.call(rbind, c(run(simulated_problem, counts[1L]), run(real_problem, counts[2L])))
groups <- c(split(verdicts, verdicts$kind), list(all = verdicts))
results <- data.frame(kind = names(groups), do.call(rbind, lapply(groups, tally)))
print(results, row.names = FALSE)
write.csv(results, "inst/studies/results/highest-maximum.csv", row.names = FALSE)
