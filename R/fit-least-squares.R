#' Fit any model by least squares
#'
#' `fitls()` matches a model's \eqn{F^\lambda}-madograms to those of every pair of sites. It needs
#' no density and is quick, at some cost in precision against [fitmaxmix()].
#'
#' One madogram per pair cannot tell a mixture's two parts apart, so a mixture is fitted at several
#' `lambda`. A pair's madograms are then highly correlated, and what is known of `a` lies in their
#' small differences. Their residuals are therefore decorrelated before they are squared, by one
#' covariance matrix across `lambda` that is averaged over the pairs.
#'
#' This generalises equation (4.8) of Abu-Awwad (2019), which fits each part to the pairwise
#' estimates of [fitflambda()]. Fitting the madograms themselves spares that noisy step, and gives
#' standard errors. Ranks are scaled as \eqn{(r - 1/2)/n}, since \eqn{r/(n + 1)} biases a madogram
#' downwards.
#'
#' @section Standard errors:
#' The covariance is a sandwich whose filling comes from a jackknife. It leaves out each of up to
#' `control$groups` groups of consecutive rows (whole blocks, if `block` is given), and estimates
#' the margins and the madograms again. It so allows for the dependence between pairs, for estimated
#' margins, and for dependence within blocks.
#'
#' In 200 simulations at 15 sites, 95 % intervals covered a Brown-Resnick model's parameters 93 to
#' 97 % of the time, and a mixture's `a` 94 %. They covered the mixture's two ranges only 82 and
#' 88 % of the time from 500 rows, so take those errors as too small. The script is
#' `studies/least-squares.R` in the installed package.
#'
#' @inheritParams fitmaxmix
#' @param model Any spatial model: a family (see [families]), an [inverted()] one, a [maxmix()], or
#'   a SpatialExtremes string.
#' @param lambda The powers \eqn{\lambda}. The default is 1, the F-madogram, and for a mixture
#'   0.3, 1, 3 and 10.
#' @param margins How the data reach the unit Frechet scale: `"empirical"` (ranks), `"gev"` or
#'   `"gumbel"` (fitted at each site), or `"frechet"` (they are on it already).
#' @param control A list of settings, as for [fitmaxmix()]. `tolerance` is relative to the size of
#'   the madograms.
#' @return A fit of class `maxmix_ls`; see [maxmix_fit] for its methods and fields. `$opt.value` is
#'   the sum of squares, and `$targets` a data frame of each pair's empirical (`value`) and `fitted`
#'   summaries. It has no likelihood.
#' @references Abu-Awwad, A.-F. (2019) *On statistical inference for spatial and spatio-temporal
#'   extreme processes*. Doctoral thesis, Universite de Lyon.
#' @seealso [lsmaxstab()] for the least squares of SpatialExtremes, and [fitflambda()] to estimate
#'   `a` without choosing families.
#' @examples
#' fit <- fitls(rainsim, model = brown_resnick())
#' summary(fit)
#' head(fit$targets)
#' fitls(rainsim, model = maxmix(brown_resnick(smooth = 1), brown_resnick(smooth = 1)))
#' @export
fitls <- function(data, coord = NULL, model = brown_resnick(), ..., lambda = NULL,
                  margins = "empirical", weights = NULL, max.dist = Inf, neighbours = NULL,
                  block = NULL, lonlat = NULL, start = NULL, control = list(), warn = TRUE) {
  problem <- ls_problem(read_model(model), list(...), environment(), margins)
  pairs <- select_pairs(problem$sites$coord, weights, max.dist, neighbours)
  mixed <- is_mixture(problem$model) && !problem$model$values %in% 0:1
  lambda <- check_powers(lambda %||% if (mixed) c(0.3, 1, 3, 10) else 1, 1L + mixed)
  check_target_count(length(lambda) * length(pairs$first), problem$model)
  fit <- fit_pair_madograms(problem, pairs, lambda, match.call())
  report_doubts(fit, warn)
}

fit_pair_madograms <- function(problem, pairs, lambda, call = NULL) {
  measure <- function(z) c(pair_madograms(centre_ranks(z, problem$margins), pairs, lambda))
  each <- rep(seq_along(pairs$first), each = length(lambda))
  targets <- ls_targets(pair_vectors(problem$sites$coord, pairs)[each, , drop = FALSE],
                        measure(problem$z), lambda = lambda, weight = pairs$weight[each])
  whitener <- if (length(lambda) > 1L) power_whitener(problem, measure, length(lambda))
  fit_least_squares(problem, pairs, targets, measure, call, whitener, lambda = lambda)
}

# What the least-squares fitters share. Their arguments are read from their frame, `door`.
ls_problem <- function(model, dots, door, margins) {
  sites <- prepare_sites(door$data, door$coord, door$lonlat)
  model <- settle_model(model, ncol(sites$coord), dots, names(door))
  check_spatial(model)
  c(list(sites = sites, model = model, start = door$start, control = check_control(door$control),
         block = check_block(door$block, nrow(sites$values))),
    fit_margins(sites$values, check_choice(margins, setdiff(margin_kinds, "gpd"))))
}

check_target_count <- function(count, model) {
  check_memory(8 * (20 + 5 * length(model_values(model))) * count, "A fit to this many pairs",
               "Use `max.dist` or `neighbours`.")
}

# The inverse root of the covariance of a pair's madograms across lambda, averaged over the pairs.
power_whitener <- function(problem, measure, powers) {
  values <- problem$sites$values
  groups <- jackknife_groups(values, NULL, 20L)
  products <- jackknife_changes(measure, values, problem$margins, groups,
                                function(change) tcrossprod(matrix(change, powers)))
  covariance <- Reduce(`+`, products)
  if (!all(diag(covariance) > 0)) return(NULL)
  # The ridge keeps close values of lambda from magnifying the bias of the ranks.
  covariance <- covariance / mean(diag(covariance))
  t(backsolve(chol(covariance + diag(1e-3 * diag(covariance))), diag(powers)))
}

fit_least_squares <- function(problem, pairs, targets, measure, call, whitener = NULL, ...) {
  solution <- least_squares(problem$model, targets, problem$start, problem$control, whitener)
  values <- problem$sites$values
  errors <- if (problem$control$std.err && ncol(solution$jacobian)) {
    groups <- jackknife_groups(values, problem$block, problem$control$groups)
    least_squares_errors(solution, measure, values, problem$margins, groups)
  }
  each <- rep(seq_along(pairs$first), each = length(targets$value) / length(pairs$first))
  names <- site_names(values)
  table <- data.frame(site1 = names[pairs$first[each]], site2 = names[pairs$second[each]],
                      dist = pairs$dist[each], targets[c("lambda", "value")],
                      fitted = solution$fitted, weight = targets$weight)
  if (anyNA(table$lambda)) table$lambda <- NULL
  new_fit("maxmix_ls", "Least Squares", problem$model, solution$optimum, problem$sites,
          problem$margins, pairs, call, errors$covariance, c(solution$held$notes, errors$notes),
          opt.value = solution$squares, targets = table, block = problem$block,
          control = problem$control, ihessian = errors$inverse, influence = errors$influence, ...)
}

#' @export
fit_outline.maxmix_ls <- function(fit) {
  lambda <- fit[["lambda"]]
  summary <- if (is.null(lambda)) {
    paste0("Smith's extremal coefficients", if (fit$weighted) ", weighted by their precision")
  } else if (identical(lambda, 1)) {
    "F-madograms"
  } else {
    paste("F^lambda-madograms at lambda =", toString(signif(lambda, 3L)))
  }
  c(NextMethod(), `Fitted to` = summary, `Objective value` = format(fit$opt.value, digits = 6L))
}
