#' The M-estimator of spatial tail dependence
#'
#' Fits a max-stable model to the ranks of each site's `k` largest values (Einmahl et al. 2016).
#' The data need not be maxima, and no margin is modelled: only their joint tail must be like the
#' model's.
#'
#' For each pair of sites, the empirical stable tail dependence function \eqn{\ell} is integrated
#' over the unit square. The estimates minimise \eqn{L' \Omega L}, where \eqn{L} holds these
#' integrals less the model's. With `weighting = "optimal"` a first fit takes the identity for
#' \eqn{\Omega}, and a second the inverse of the integrals' covariance \eqn{\Gamma}.
#'
#' Distant pairs say little about the tail and bias the estimates, so keep to neighbours with
#' `max.dist` or `neighbours`. A larger `k` trades variance for bias; [plot.maxmix_mest()] shows
#' how the estimates move with it.
#'
#' @section Standard errors:
#' The covariance is the paper's (3.7), with \eqn{\Gamma} at the estimates. It allows for the
#' ranking. It takes the model to be right and the rows to be independent, and does not include the
#' bias from a large `k`. Thin or decluster a series that is dependent in time.
#'
#' In 300 simulations each of three families (12 sites, 2,000 rows, `k = 100`), the mean error was
#' 0.93 to 1.14 times the spread of the estimates, and 95 % intervals covered 92 to 97 % of the
#' time. The script is `studies/mestimator-errors.R` in the installed package.
#'
#' @section Departures from the paper:
#' * \eqn{\Gamma} is not built from four-dimensional integrals of a four-variate \eqn{\ell}. It is
#'   the second moment of each pair's influence under the exponent measure, taken over at least
#'   32,768 simulated storms, which serves every family. That gives errors to about 1 %, and moves
#'   an optimally weighted estimate by a few hundredths of its error. The storms have a fixed seed
#'   of their own: a fit is the same every time, and R's random numbers are not touched.
#'   `teg(overlap = "linear")` has no storms beyond one dimension, so there it has neither optimal
#'   weights nor errors.
#' * \eqn{\Gamma} is zero for an independent pair, which would then get an infinite weight. Its
#'   diagonal is kept above the variance that joint extremes by chance give at the level
#'   \eqn{k/n}. This affects only pairs that are nearly independent.
#' * Rows with gaps are kept. A pair is ranked within the rows at which both its sites were
#'   observed, and uses the same fraction \eqn{k/n} of them; \eqn{\Gamma} allows for this. Whether a
#'   value is missing must not depend on its size.
#' * The paper assumes that there are no ties. Where there are many, `ties` moves the estimates.
#'
#' @inheritParams fitmaxmix
#' @param cov.mod A max-stable model: a family (see [families]) or a SpatialExtremes string.
#' @param k How many of each site's largest values count; by default a tenth of the rows.
#' @param weighting `"optimal"`, for at most 2,000 pairs, or `"identity"`.
#' @param ties How equal values are ranked: `"average"`; `"floor"`, the average rounded down, as in
#'   the tailDepFun package; `"first"`, in order of appearance; or `"spread"`, which averages the
#'   integrals over all the ways of breaking the ties at random.
#' @param ... Parameters to hold fixed, as in `smooth = 1`.
#' @param weights A weight for each pair of sites, in the order of [dist()], or a function of
#'   distance. They replace the identity's diagonal, and a pair whose weight is 0 is left out.
#' @param control A list of `maxit`, `tolerance` (here 1e-9) and `std.err`, as for [fitmaxstab()].
#' @return A fit of class `maxmix_mest`; see [maxmix_fit] for its methods and fields. It also has
#'   `$k`, `$weighting`, `$ties`, and `$integrals`: a data frame with the `observed` and `fitted`
#'   integral of each pair.
#' @references Einmahl, J. H. J., Kiriliouk, A., Krajina, A. and Segers, J. (2016) An M-estimator
#'   of spatial tail dependence. *Journal of the Royal Statistical Society B*, 78, 275--298.
#' @seealso [isotropy_test()], [plot.maxmix_mest()] and `vignette("gusts")`.
#' @examples
#' set.seed(1)
#' sites <- expand.grid(x = 1:4, y = 1:3)
#' storms <- rmaxstab(1000, sites, brown_resnick(range = 2, smooth = 1))
#' noisy <- storms + abs(rnorm(length(storms), sd = 0.5))
#' fit <- fitmest(noisy, sites, brown_resnick(), k = 50, max.dist = 1.5)
#' summary(fit)
#' @export
fitmest <- function(data, coord = NULL, cov.mod = brown_resnick(), k = NULL, max.dist = Inf,
                    weighting = "optimal", ..., ties = "average", cov = NULL, iso = FALSE,
                    weights = NULL, neighbours = NULL, lonlat = NULL, start = NULL,
                    control = list(), warn = TRUE) {
  check_flag(warn)
  sites <- prepare_sites(data, coord, lonlat)
  model <- settle_model(max_stable_model(cov.mod, "cov.mod", iso), ncol(sites$coord),
                        c(list(...), cov = cov), names(formals(fitmest)))
  check_spatial(model)
  pairs <- distinct_pairs(select_pairs(sites$coord, weights, max.dist, neighbours), sites, model)
  # Steps are cheap and the criterion is shallow, so it is worth settling further than a likelihood.
  if (is.list(control) && is.null(control[["tolerance"]])) control$tolerance <- 1e-9
  problem <- mest_problem(
    sites, model, pairs, k, check_choice(weighting, c("optimal", "identity")),
    check_choice(ties, c("average", "floor", "first", "spread")), check_control(control)
  )
  # Only the largest values count, so low ties do no harm.
  report_doubts(fit_mest(problem, start, match.call()), warn, notes = NULL)
}

mest_problem <- function(sites, model, pairs, k, weighting, ties, control) {
  rows <- sum(rowSums(!is.na(sites$values)) > 0L)
  k <- check_count(k %||% max(2, round(rows / 10)), 2L, "k")
  if (k >= rows) {
    abort("`k` is {k}, but `data` has only {rows} rows with values.",
          "Give a small share of them, such as a tenth.")
  }
  usable <- k * pair_sums(sites$values, pairs, "first")$count / rows >= 2
  if (!any(usable)) {
    abort("No pair of sites was observed together often enough to have two extremes.",
          "Raise `k`, or check the gaps in `data`.")
  }
  notes <- c(
    if (!all(usable)) {
      cli::pluralize("{sum(!usable)} pair{?s} had too few shared rows, and {?was/were} left out.")
    },
    plateau_note(sites$values, k / rows)
  )
  problem <- list(sites = sites, model = model, pairs = subset_pairs(pairs, usable), k = k,
                  weighting = weighting, ties = ties, control = control, notes = notes)
  check_weighting(problem)
}

# The problem that a fit solved, perhaps with another `model` or `k`.
mest_problem_of <- function(fit, model = fit$specification, k = fit$k) {
  mest_problem(fit_sites(fit), model, fit$pairs, k, fit$weighting, fit$ties, fit$control)
}

# Ranks say nothing where the level reaches a long run of equal values, such as the dry days.
plateau_note <- function(values, share) {
  reached <- apply(values, 2L, function(y) {
    level <- stats::quantile(y, 1 - share, na.rm = TRUE, names = FALSE, type = 1L)
    mean(y == level, na.rm = TRUE) > 2 * share && sum(y == level, na.rm = TRUE) > 1L
  })
  if (any(reached)) {
    sprintf("At site %s, `k` reaches a run of over 2k equal values, which biases the fit. %s",
            some_of(site_names(values)[reached]), "Choose another `k`.")
  }
}

has_storms <- function(model) !identical(model$overlap, "linear") || model$dimension == 1L

check_weighting <- function(problem) {
  count <- length(problem$pairs$first)
  optimal <- problem$weighting == "optimal"
  cure <- "Keep to close pairs with `max.dist` or `neighbours`, or use `weighting = \"identity\"`."
  # The work grows with the cube of the count.
  if (optimal && count > 2000L) {
    abort("Optimal weights are for at most 2,000 pairs, and there are {count}.", cure)
  }
  check_memory(8 * (200 * count + 3 * length(problem$sites$values) +
                      optimal * (4 * count + 4096) * count),
               "The M-estimator for these sites and pairs", cure)
  if (optimal || problem$control$std.err) {
    check_memory(16 * nrow(problem$sites$coord)^2, "Simulating storms at all these sites",
                 "Use `weighting = \"identity\"` with `control = list(std.err = FALSE)`.")
  }
  if (!has_storms(problem$model)) {
    cause <- "Beyond one dimension `overlap = \"linear\"` belongs to no process, so it has no"
    if (optimal) {
      abort(cause, "optimal weights. Use `overlap = \"disc\"`, or `weighting = \"identity\"`.",
            kind = "model")
    }
    if (problem$control$std.err) problem$notes <- c(problem$notes, paste(cause, "standard errors."))
    problem$control$std.err <- FALSE
  }
  problem
}

# The engine's reply, with the `covariance` of the free parameters and the `notes` on it.
# `parameters` is a named `search_request()`.
solve_mest <- function(problem, parameters) {
  reply <- engine(
    rs_mest, values = problem$sites$values, coord = problem$sites$coord, pairs = problem$pairs,
    model = model_request(problem$model), parameters = unname(parameters), k = problem$k,
    ties = problem$ties, optimal = problem$weighting == "optimal", control = problem$control,
    errors = problem$control$std.err, memory = max(memory_limit(), 1e7)
  )
  names(reply$optimum$values) <- names(parameters)
  held <- held_parameters(reply$optimum$values, parameters)
  reply$notes <- held$notes
  free <- vapply(parameters, `[[`, NA, "free")
  if (problem$control$std.err && any(free)) {
    dimnames(reply$information) <- list(names(parameters), names(parameters))
    errors <- godambe(reply$information[free, free, drop = FALSE],
                      covariance_root(reply$variability[free, free, drop = FALSE]), held$names)
    reply$covariance <- errors$covariance
    reply$notes <- c(reply$notes, flat_note(errors$flat))
  }
  reply
}

# A matrix whose cross-product is `x`, however much its parameters differ in their units.
covariance_root <- function(x) {
  scale <- sqrt(pmax(diag(x), 1e-150))
  spectrum <- eigen(x / tcrossprod(scale), symmetric = TRUE)
  t(spectrum$vectors * scale) * sqrt(pmax(spectrum$values, 0))
}

mest_parameters <- function(problem, start = NULL) {
  stats::setNames(search_request(problem$model, typical_distance(problem$pairs), start),
                  names(model_values(problem$model)))
}

fit_mest <- function(problem, start = NULL, call = NULL) {
  reply <- solve_mest(problem, mest_parameters(problem, start))
  pairs <- problem$pairs
  names <- site_names(problem$sites$values)
  new_fit(
    "maxmix_mest", "M-estimator", problem$model, reply$optimum, problem$sites,
    list(kind = "empirical", threshold = NULL), pairs, call, reply$covariance,
    c(problem$notes, reply$notes), k = problem$k, weighting = problem$weighting,
    ties = problem$ties, control = problem$control,
    integrals = data.frame(site1 = names[pairs$first], site2 = names[pairs$second],
                           dist = pairs$dist, observed = reply$observed, fitted = reply$fitted)
  )
}

#' @export
fit_outline.maxmix_mest <- function(fit) {
  outline <- NextMethod()
  outline[["Estimator"]] <- sprintf("M-estimator, k = %d, %s weights", fit$k, fit$weighting)
  outline[["Margins"]] <- sprintf("empirical (ranks, ties = \"%s\")", fit$ties)
  outline
}

#' @export
fit_remarks.maxmix_mest <- function(fit) {
  tied <- apply(fit$data, 2L, function(y) {
    mean(duplicated(utils::head(sort(y, decreasing = TRUE), fit$k)))
  })
  if (mean(tied) > 0.25) {
    sprintf("%.0f %% of the largest values repeat another, so `ties` can move the estimates.",
            100 * mean(tied))
  }
}
