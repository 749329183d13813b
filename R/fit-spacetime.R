#' Fit a space-time model
#'
#' Fits a [spacetime()] or [max_ar()] model, or an inversion or mixture of them, to one series on a
#' grid or at scattered gauges. It uses the pairs of values that lie within `max.dist` in space and
#' `max.lag` in time, a site's own values among them.
#'
#' @section Methods:
#' * `"scheme2"` fits all the parameters at once, by least squares on the F-madograms of
#'   [stmadogram()] (Abu-Awwad 2019, 5.14). Unlike the thesis it includes the lags in space alone
#'   and in time alone, which carry much of the information.
#' * `"scheme1"` fits the spatial parameters to the lags in space, and then the others to the lags
#'   in time (5.10 and 5.11). It has an [AICc()]. With no lag in both, it sees how fast the storms
#'   of `max_ar()` move but not where to. It then reports the speed along the first axis, and warns.
#' * `"pairwise"` maximises the pairwise likelihood, as [fitmaxmix()] does. It alone can censor low
#'   values, such as dry hours, and estimate a mixture's `a`. It has a [CLIC()].
#'
#' Least squares pools the pairs that have the same lag, and by default gives each lag the same
#' weight, as the thesis does. At scattered gauges each pair is a lag of its own. Ranks are scaled
#' as in [fitls()].
#'
#' A `max_ar()` pair at the lag \eqn{h = l\tau} has no density. If \eqn{\tau} is fixed, the
#' likelihood leaves such pairs out. If it is estimated and comes to rest on one, the fit warns.
#'
#' @section Time:
#' A lag is a difference of times, in sampling steps. The step is the commonest gap between times,
#' and a calendar month is one step. So no pair spans the break between two seasons unless `max.lag`
#' does. The fit's `$data` has empty rows in such gaps, and `$rows` says where the data's rows are.
#'
#' @section Standard errors:
#' They come from blocks of time, which are taken as independent: by default 12 runs of rows, or
#' fewer if each would be shorter than `2 * max.lag`. A jackknife over the blocks allows for
#' estimated margins. [confint()] uses Student's distribution, with one degree of freedom fewer than
#' there are blocks, and allows for skewness in a likelihood fit with estimated margins. For a long
#' series, shorter blocks give steadier errors. Intervals can be too short if the series holds only
#' a few dozen independent storms, or if least squares has almost no dependence in time to go on.
#'
#' In simulations with estimated margins, 95 % intervals covered 94 to 98 % of the time with 1,000
#' times. With 300 to 500, those of the ranges covered 80 to 92 %.
#'
#' Margins that are estimated from a short series absorb some of its dependence in time. The bias
#' falls with the length of the series but not with the number of sites, so on a large grid it can
#' exceed the standard error. The fit estimates it as `$bias`, by giving each half of a site's
#' record margins of its own, which doubles it. Wald intervals are widened by that much on the
#' side of the truth; the estimates, and profile and bootstrap intervals, are not corrected.
#'
#' The fit warns if its dependence outlasts a block. That of `spacetime(schlather())` never ends, so
#' a longer series does not settle its estimates; use `bootstrap_fit(type = "parametric")`.
#'
#' @inheritParams fitmaxmix
#' @param model A model that depends on time; see [spacetime()].
#' @param method `"scheme2"`, `"scheme1"` or `"pairwise"`.
#' @param max.lag Only pairs at most this many steps apart count.
#' @param time The rows' increasing times: numbers, dates or date-times. By default those of a
#'   `sitedata`, or else 1, 2, and so on.
#' @param ... Parameters to hold fixed, as in `smooth.t = 1`.
#' @param threshold,censoring For the likelihood, as in [fitmaxmix()].
#' @param weights A function of distance and time lag, as in `function(h, l) exp(-h - l)`. Or
#'   weights for the pairs of sites, as in [fitmaxmix()]; a site with itself then gets the greatest.
#' @param lags Whether least squares pools lags by `"length"` or keeps each `"vector"`. `"auto"`
#'   keeps the vectors if the model needs them.
#' @param block A label for each row, such as its year, or the number of steps in a block.
#' @param control A list of settings, as for [fitmaxmix()].
#' @return A fit of class `maxmix_spacetime`; see [maxmix_fit] for its methods and fields, and
#'   [plot.maxmix_stmadogram()] for its plots. [simulate()] gives one series of `nsim` steps. A
#'   least-squares fit has `$targets`, a data frame of each lag's empirical (`value`) and `fitted`
#'   madogram.
#' @references Abu-Awwad, A.-F. (2019) *On statistical inference for spatial and spatio-temporal
#'   extreme processes*. Doctoral thesis, Universite de Lyon.
#' @seealso [remove_season()] and [block_maxima()] to prepare the data.
#' @examples
#' set.seed(1)
#' coord <- expand.grid(x = 1:8, y = 1:8)
#' z <- rspacetime(300, coord, spacetime(brown_resnick(2, 1.5), range.t = 2, smooth.t = 1))
#' fit <- fitspacetime(z, coord, spacetime(brown_resnick()), max.dist = 3, max.lag = 4)
#' summary(fit)
#' plot(fit)
#'
#' z <- rspacetime(300, coord, max_ar(smith(cov = 1), delta = 0.7, tau = c(0.6, -0.3)))
#' fitspacetime(z, coord, max_ar(smith(iso = TRUE)), "pairwise", max.dist = 2, max.lag = 1)
#' @export
fitspacetime <- function(data, coord = NULL, model = spacetime(),
                         method = c("scheme2", "scheme1", "pairwise"), max.dist = Inf, max.lag = 5,
                         time = NULL, ..., margins = "frechet", threshold = NULL,
                         censoring = "partial", weights = NULL, neighbours = NULL,
                         lags = c("auto", "length", "vector"), block = NULL, lonlat = NULL,
                         start = NULL, control = list(), warn = TRUE) {
  method <- check_choice(method, c("scheme2", "scheme1", "pairwise"))
  grid <- time_grid(prepare_sites(data, coord, lonlat), time, max.lag)
  model <- settle_model(read_model(model), ncol(grid$sites$coord), list(...), names(formals()))
  if (!is_temporal(model)) {
    abort("The {model_label(model)} model does not depend on time.",
          "Wrap it in `spacetime()` or `max_ar()`.", kind = "model")
  }
  by_lag <- is_lag_function(weights)
  pairs <- select_pairs(grid$sites$coord, if (!by_lag) weights, max.dist, neighbours)
  if (method == "pairwise") pairs <- distinct_pairs(pairs, grid$sites, model)
  links <- site_links(grid$sites$coord, pairs)
  pairs <- lagged_pairs(links, grid$max.lag, method != "scheme1", if (by_lag) weights)
  check_time_lags(model, pairs, grid)
  block <- serial_blocks(block, grid)
  problem <- if (method == "pairwise") {
    if (!missing(lags)) abort("`lags` is for least squares.", "Leave it out.")
    drifting_pairs(pairwise_problem(grid$sites, model, pairs[names(pairs) != "link"], margins,
                                    threshold, censoring, block, control))
  } else {
    if (!is.null(threshold) || !missing(censoring)) {
      abort("Least squares cannot censor.",
            "Leave out `threshold` and `censoring`, or use `method = \"pairwise\"`.")
    }
    c(scheme_problem(grid$sites, model, method, pairs, links, lags, margins, control),
      list(block = block))
  }
  fit <- as_spacetime_fit(solve_spacetime(problem, start, match.call()), problem, grid, method)
  report_doubts(fit, warn)
}

# Refuses time lags that are too few, once the gaps are allowed for, to show how dependence fades.
check_time_lags <- function(model, pairs, grid) {
  lags <- which(tabulate(pairs$lag, grid$max.lag) > 0L)
  if (anyNA(grid$sites$values)) {
    seen <- rowSums(!is.na(grid$sites$values)) > 0L
    overlaps <- pair_sums(matrix(ifelse(seen, 0, NA)),
                          list(first = lags * 0L + 1L, second = lags * 0L + 1L, lag = lags))
    lags <- lags[overlaps$count > 0]
  }
  free <- free_names(model)
  check_enough_lags(if (length(lags)) intersect(c("range.t", "smooth.t"), free) else
                      free[is_time_parameter(free)], length(lags), "temporal", "max.lag")
}

scheme_problem <- function(sites, model, method, pairs, links, lags, margins, control) {
  identified <- scheme_model(model, method)
  by_vector <- keeps_vectors(lags, model, method)
  pools <- pool_lags(pairs, links, link_classes(links, by_vector))
  weighted <- any(pairs$weight != 1)
  pools$weight <- if (weighted) c(rowsum(pairs$weight, pools$bin)) / pools$pairs else 1
  check_memory(8 * (20 + 8 * length(model_values(model))) * length(pools$lag),
               "A fit to this many lags", "Use `max.dist`, `neighbours` or `max.lag`.")
  c(identified, fit_margins(sites$values, check_choice(margins, setdiff(margin_kinds, "gpd"))),
    list(sites = sites, method = method, pairs = pairs[names(pairs) != "link"], pools = pools,
         by_vector = by_vector, control = check_control(control)))
}

solve_spacetime <- function(problem, start, call = NULL) {
  if (!is.null(problem[["pools"]])) return(fit_scheme(problem, start, call))
  fit <- fit_pairwise(problem, drift_start(problem, start), call)
  fit[["bias"]] <- margin_bias(problem, fit[["ihessian"]], identity, function(z) {
    problem$z <- z
    pairwise_score(problem, fit[["param"]])$gradient[is.na(model_values(problem$model))]
  })
  fit
}

# The bias that estimated margins give the estimates, or NULL. It is inversely proportional to the
# length of the series, so it doubles if each half of a site's record gets margins of its own.
# `score(z)` is zero for the fit's own data, and `adjust(z)` is what the estimator does to ranks.
margin_bias <- function(problem, inverse, adjust, score) {
  if (is.null(inverse) || problem$margins$kind == "frechet") return(NULL)
  values <- problem$sites$values
  seen <- which(!is.na(values))
  counts <- colSums(!is.na(values))
  z <- adjust(problem$z)
  for (half in split(seen, sequence(counts) > rep(counts / 2, counts))) {
    own <- adjust(refit_margins(replace(values * NA, half, values[half]), problem$margins))
    z[is.finite(own)] <- own[is.finite(own)]
  }
  open <- !is.na(diag(inverse))
  replace(diag(inverse), open, inverse[open, open, drop = FALSE] %*% score(z)[open])
}

bias_note <- function(fit) {
  large <- which(abs(fit[["bias"]] %||% 0) > 2 * fit[["std.err"]])
  if (length(large)) {
    paste0("The series is short for margins that are estimated at each site. They bias the ",
           "estimates by about ", format_values(fit$bias[large], 2L), ", which is over two ",
           "standard errors. `confint()` allows for that.")
  }
}

# The likelihood of a max-autoregression is zero wherever a drift lies on a lag, as the usual start
# of no drift does. So it starts from Scheme 2.
drift_start <- function(problem, start) {
  model <- problem$model
  if (length(start)) start <- check_start(start, model)
  given <- c(names(start), names(model_values(model, "start")))
  drift <- setdiff(grep("^tau", free_names(model), value = TRUE), given)
  if (!length(drift)) return(start)
  links <- c(problem$pairs, list(h = pair_vectors(problem$sites$coord, problem$pairs)))
  pools <- pool_lags(c(problem$pairs, list(link = seq_along(links$first))), links,
                     link_classes(links, TRUE))
  values <- binned_madograms(exp(-1 / problem$z), problem$pairs, pools$bin)$madogram
  if (is_mixture(model) && is.na(model$values)) model <- set_values(model, c(a = 0.5))
  rough <- solve_jointly(model, ls_targets(pools$h, values, pools$lag), start[names(start) != "a"],
                         check_control(list()))
  estimates <- stats::setNames(rough$optimum$values, names(model_values(model)))
  c(start, estimates[drift])
}

# How far each pair's lag lies from the track h = l tau of a storm, for a model with those values.
track_distance <- function(model, coord, pairs) {
  from_track <- function(part) {
    tau <- part$values[startsWith(names(part$values), "tau")]
    if (!length(tau) || anyNA(tau)) return(Inf)
    sqrt(rowSums((pair_vectors(coord, pairs) - outer(pairs$lag, tau))^2))
  }
  do.call(pmin, unname(lapply(model_parts(model), from_track)))
}

# The problem without the pairs that lie on the track of a fixed drift.
drifting_pairs <- function(problem) {
  pairs <- problem$pairs
  singular <- track_distance(problem$model, problem$sites$coord, pairs) <= lag_grain(pairs$dist)
  if (!any(singular)) return(problem)
  inform("{sum(singular)} pair{?s} at the lag h = l tau {?has/have} no joint density, and",
         "{cli::qty(sum(singular))}{?is/are} left out.")
  problem$pairs <- subset_pairs(pairs, !singular)
  problem
}

as_spacetime_fit <- function(fit, problem, grid, method) {
  class(fit) <- c("maxmix_spacetime", class(fit))
  fit[c("method", "rows", "steps", "max.lag")] <- c(method, grid[c("rows", "steps", "max.lag")])
  if (!is.null(fit[["influence"]])) {
    fit[["error.df"]] <- max(sum(rowSums(fit$influence != 0) > 0) - 1L, 1L)
  }
  fit$notes <- c(problem[["notes"]], fit$notes, track_note(fit), speed_note(fit), memory_note(fit),
                 bias_note(fit))
  fit
}

track_note <- function(fit) {
  if (fit$method != "pairwise" || !any(startsWith(names(fit$fitted.values), "tau"))) return(NULL)
  spacing <- min(fit$pairs$dist[fit$pairs$dist > 0], Inf)
  if (min(track_distance(fit$process, fit$coord, fit$pairs)) < 0.01 * spacing) {
    paste("The estimated tau carries storms from one site to another, where the likelihood is",
          "unbounded, so the fit is doubtful. Fix tau there, or use Scheme 2.")
  }
}

speed_note <- function(fit) {
  drift <- fit$fitted.values[startsWith(names(fit$fitted.values), "tau")]
  speed <- sqrt(max(0, tapply(drift^2, substring(names(drift), 5L), sum)))
  if (fit$method != "scheme1" && speed > max(fit$pairs$dist)) {
    sprintf("Storms are estimated to move %.3g in a step, beyond the widest pair (%.3g), so %s",
            speed, max(fit$pairs$dist), "tau is an extrapolation. Raise `max.dist` if you can.")
  }
}

# Dependence is measured along the storms' track, by the F-madogram, which any model has.
memory_note <- function(fit) {
  if (is.null(fit[["error.df"]])) return(NULL)
  span <- round(length(fit$rows) / (fit$error.df + 1))
  model <- fitted_process(fit)
  tracks <- do.call(rbind, lapply(model_parts(model), function(part) {
    tau <- part$values[startsWith(names(part$values), "tau")]
    span * if (length(tau)) tau else numeric(ncol(fit$coord))
  }))
  theta <- min(target_values(model, ls_targets(tracks, lag = span, kind = "extcoeff")))
  if (isTRUE(theta < 1.85)) {
    sprintf("The fitted dependence outlasts a block (theta is %.2f after %d steps), so the %s",
            theta, span,
            "errors may be too small. Use a longer `block`, or a parametric bootstrap.")
  }
}

#' @export
refitter.maxmix_spacetime <- function(fit, search, envir) {
  start <- warm_start(fit, search)
  control <- list(search = is.null(start), std.err = FALSE)
  rm(envir)
  function(values, rows) {
    problem <- if (fit$method == "pairwise") {
      fit_problem(fit, values = values, control = control, block = NULL, rows = rows)
    } else {
      c(unclass(fit)[c("method", "pairs", "pools", "by_vector")],
        fit_margins(values, fit$margins$kind),
        list(sites = fit_sites(fit, values), model = fit$specification,
             control = utils::modifyList(fit$control, control)))
    }
    solve_spacetime(problem, start)
  }
}

#' @export
fit_outline.maxmix_spacetime <- function(fit) {
  outline <- NextMethod()
  own <- fit
  own$data <- fit$data[fit$rows, , drop = FALSE]
  outline[["Data"]] <- fit_outline.maxmix_fit(own)[["Data"]]
  reach <- sprintf("up to %s in space and %d in time", signif(max(fit$pairs$dist), 4L),
                   max(fit$pairs$lag))
  outline <- append(outline, c(Lags = reach), match("Data", names(outline)))
  if (fit$method == "pairwise") return(outline)
  outline[["Estimator"]] <- paste("least squares, Scheme", substring(fit$method, 7L))
  outline[["Fitted to"]] <- sprintf("%d F-madograms, by lag %s", sum(fit$targets$weight > 0),
                                    if (fit$by_vector) "vector" else "length")
  c(outline, AICc = if (has_scheme_criteria(fit)) sprintf("%.2f", AICc(fit)),
    Blocks = as.character(max(fit$block)))
}
