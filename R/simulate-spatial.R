#' Simulate max-stable, inverted and max-mixture processes
#'
#' Independent, exact draws of a spatial process with unit Frechet margins.
#'
#' Max-stable processes are drawn by their extremal functions (Dombry, Engelke and Oesting 2016),
#' so nothing is truncated. Each proposed storm is tried at a few neighbouring sites before the rest
#' of it is drawn, and all storms share one factorisation of the covariance. That takes memory of
#' the order of the squared number of sites, except for [smith()] and [logistic()]; a request that
#' exceeds `options(maxmix.memory)` is refused before it starts.
#'
#' [set.seed()] reproduces a result on any number of threads. Sites at one place get one value, even
#' with a nugget.
#'
#' @param n The number of draws.
#' @param coord The sites: a matrix or data frame with a row per site and one to three columns, a
#'   vector for sites on a line, or a `sitedata` object.
#' @param cov.mod A max-stable model (see [families]) or a string that names one. Every parameter
#'   needs a value. `rmaxstab()` and `rmaxmix()` also take any whole spatial model, or a fit, and
#'   `rinvmaxstab()` an asymptotically independent one.
#' @param grid If `TRUE`, the columns of `coord` are the axes of a grid. Axes of different lengths
#'   can be given as a list.
#' @param control For scripts written for SpatialExtremes: `method` (`"exact"`, `"direct"`, `"tbm"`
#'   or `"circ"`), `nlines` and `uBound` are accepted, and the draws are exact whatever they say.
#' @param ... Values of parameters, by name. Those of a mixture end in `.x` and `.y`.
#' @param lonlat Whether `coord` is longitude and latitude in degrees; ranges are then in
#'   kilometres. By default it is not, unless a `sitedata` object says so, or the model is a fit
#'   that was made from degrees. Columns named `x_km` and `y_km`, as in its `$coord`, are
#'   kilometres.
#' @param cov The variance of an isotropic Smith model.
#' @param inv.mod The asymptotically independent part; a max-stable model is inverted for you.
#' @param a The share of the max-stable part in \eqn{Z = \max(aX, (1 - a)Y)}.
#' @return A matrix with `n` rows and a column per site. With `grid = TRUE`, an array with a
#'   dimension for each axis and, unless `n` is 1, a last one for the draws.
#' @references Dombry, C., Engelke, S. and Oesting, M. (2016). Exact simulation of max-stable
#'   processes. *Biometrika* 103, 303-317.
#' @seealso [rspacetime()] for series that depend on their past.
#' @examples
#' coord <- cbind(x = runif(10, 0, 100), y = runif(10, 0, 100))
#' z <- rmaxstab(200, coord, brown_resnick(range = 30, smooth = 1))
#' z <- rinvmaxstab(200, coord, "whitmat", nugget = 0, range = 30, smooth = 1)
#' z <- rmaxmix(200, coord, teg(20, 1, radius = 40), brown_resnick(100, 1), a = 0.5)
#'
#' axis <- seq(0, 10, length.out = 50)
#' storms <- rmaxstab(1, cbind(axis, axis), smith(1, 0.5, 1), grid = TRUE)
#' image(axis, axis, log(storms), col = hcl.colors(50), xlab = "x", ylab = "y")
#' @export
rmaxstab <- function(n, coord, cov.mod = "gauss", grid = FALSE, control = list(), ...,
                     lonlat = NULL, cov = NULL) {
  model <- read_model(cov.mod, "cov.mod", iso = !is.null(cov))
  simulate_spatial(n, simulation_sites(coord, grid, lonlat, cov.mod), model, control,
                   c(list(...), cov = cov))
}

#' @rdname rmaxstab
#' @export
rinvmaxstab <- function(n, coord, cov.mod = "gauss", grid = FALSE, control = list(), ...,
                        lonlat = NULL, cov = NULL) {
  model <- independent_model(cov.mod, "cov.mod", iso = !is.null(cov))
  simulate_spatial(n, simulation_sites(coord, grid, lonlat, cov.mod), model, control,
                   c(list(...), cov = cov))
}

#' @rdname rmaxstab
#' @export
rmaxmix <- function(n, coord, cov.mod, inv.mod, a, grid = FALSE, control = list(), ...,
                    lonlat = NULL) {
  dots <- c(list(...), if (!missing(a)) list(a = a))
  if (missing(cov.mod)) abort("`cov.mod` is missing.", "Give the max-stable part, or a `maxmix()`.")
  model <- read_model(cov.mod, "cov.mod")
  if (!missing(inv.mod)) {
    model <- maxmix(max_stable_model(model, "cov.mod", iso = FALSE),
                    independent_model(inv.mod, "inv.mod"))
  } else if (!is_mixture(model) && !inherits(cov.mod, "maxmix_fit")) {
    abort("`inv.mod` is missing.",
          "Give the asymptotically independent part, or a `maxmix()` as `cov.mod`.")
  }
  fit <- if (missing(inv.mod) || inherits(cov.mod, "maxmix_fit")) cov.mod else inv.mod
  simulate_spatial(n, simulation_sites(coord, grid, lonlat, fit), model, control, dots)
}

simulate_spatial <- function(n, sites, model, control, dots) {
  n <- check_count(n, 0L)
  check_simulation_control(control)
  if (is_temporal(model)) {
    abort("The model depends on time, so its draws are not independent.", "Use `rspacetime()`.",
          kind = "model")
  }
  model <- specified_model(model, ncol(sites$coord), dots, c("grid", "control", "lonlat"))
  as_grid(simulate_process(n, sites$coord, model), sites$shape)
}

check_simulation_control <- function(control) {
  if (!is.list(control)) abort("`control` must be a list, not {describe(control)}.")
  check_dots(control, c("method", "nlines", "uBound"))
  if (!is.null(control[["method"]])) {
    check_choice(control[["method"]], c("exact", "direct", "tbm", "circ"), "control$method")
  }
}

# Planar coordinates, and the `shape` of the grid if they are one. `model` may be a fit.
simulation_sites <- function(coord, grid, lonlat, model) {
  if (inherits(coord, "sitedata")) {
    lonlat <- is.null(coord[["projection"]]) && (lonlat %||% coord$lonlat)
    coord <- coord$coord
  }
  centre <- inherited_projection(model, coord, lonlat)
  shape <- NULL
  if (check_flag(grid)) {
    axes <- if (is.list(coord)) coord else asplit(check_coord(coord), 2L)
    if (!length(axes) %in% 1:3 || !all(vapply(axes, is.numeric, NA))) {
      abort("With `grid = TRUE`, `coord` must hold one to three numeric axes.")
    }
    shape <- unname(lengths(axes))
    check_memory(100 * prod(shape), "The grid", "Use shorter axes in `coord`.")
    coord <- expand.grid(lapply(axes, as.vector), KEEP.OUT.ATTRS = FALSE)
  }
  coord <- check_coord(coord)
  if (!is.null(centre)) {
    coord <- project_like_fit(coord, centre, "coord")
  } else if (check_flag(lonlat %||% FALSE, "lonlat")) {
    coord <- project(coord, projection_centre(coord))
    check_distortion(coord)
  }
  list(coord = coord, shape = shape)
}

as_grid <- function(z, shape) {
  if (is.null(shape)) z else array(t(z), c(shape, if (nrow(z) != 1L) nrow(z)))
}

# An n x sites matrix on the unit Frechet scale. `coord` is a planar double matrix, and `model` has
# been through specified_model(). `time` holds the rows' increasing whole-numbered steps. Storms are
# followed in time until chi is below `tolerance`.
simulate_process <- function(n, coord, model, time = NULL, tolerance = .Machine$double.eps) {
  what <- "The simulation"
  check_memory(32 * n * nrow(coord), what, "Lower `n`, or use fewer sites in `coord`.")
  if (n == 0L) return(matrix(0, 0L, nrow(coord), dimnames = list(NULL, rownames(coord))))
  steps <- as.double(time %||% seq_len(n))
  stopifnot(length(steps) == n, !is.unsorted(steps, strictly = TRUE))
  drawn <- engine(rs_simulate, model = model_request(model), coord = coord, steps = steps,
                  seed = floor(stats::runif(2L) * 2^32), tolerance = tolerance,
                  memory = max(memory_limit(), 1e7))
  if (!is.null(drawn$bytes)) {
    check_memory(drawn$bytes, what, paste0(
      "Use fewer sites in `coord`",
      if (is_temporal(model)) ", a shorter series, or `rspacetime(method = \"window\")`", "."
    ))
  }
  colnames(drawn$z) <- rownames(coord)
  drawn$z
}
