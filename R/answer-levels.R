#' Return levels, with intervals
#'
#' The level that a site exceeds once in `period` years, on average. `return_level()` gives a row
#' for each place and period. `predict()` gives a row for each place, with its marginal parameters,
#' in the shape that SpatialExtremes uses.
#'
#' @section What each kind of margin can answer:
#' | Margins | Where | How far | The error comes from |
#' |---|---|---|---|
#' | GEV surfaces | anywhere | any period | the fit's covariance |
#' | `fit.marge = TRUE` | the gauges | any period | the fit's covariance |
#' | `"gev"`, `"gumbel"`, `"gpd"` | the gauges | any period | a jackknife over rows or blocks |
#' | `"empirical"` | the gauges | the length of the record | order statistics |
#' | `"frechet"` | anywhere | any period | none: the margins are known |
#'
#' With `"gpd"`, `loc`, `scale` and `shape` are the threshold and the parameters of the tail above
#' it, and lower levels are read from the record. With `"empirical"` they are `NA`, and a limit that
#' the record cannot set is infinite.
#'
#' @section Intervals:
#' A return level is more often underestimated than overestimated, so its interval is not symmetric.
#' The limits are the levels at the two points of the parameters' confidence ellipsoid that lie in
#' the direction in which the level changes fastest.
#'
#' With surfaces, the error of a high level rests on the few rows with the largest values, and
#' 1.96 errors are too few. Each level has its own degrees of freedom, by Satterthwaite's rule, and
#' the side to which the rows' influences are skewed is widened by the Cornish-Fisher term.
#' `inst/studies/coverage-answers.R` measures the coverage.
#'
#' A dependence parameter without a standard error counts as known. A coefficient of a surface
#' without one leaves no interval.
#'
#' @param fit,object A fit.
#' @param period,ret.per Return periods, in years.
#' @param newdata The places; by default the fitted sites. It may be the names or numbers of fitted
#'   sites; or a matrix, data frame, sf or stars object with the coordinates and covariates, named
#'   as in the fit. A column `site` picks fitted sites, as in `data.frame(site = "A", year = 2050)`.
#'   Terms in time count as zero unless their covariates are given.
#' @param level The confidence level. `predict()` adds limits only if it is given.
#' @param per.year The number of rows in a year: 12 for monthly maxima, say. The level is exceeded
#'   with chance `1 / (period * per.year)` in each row. For surfaces with a `block.size`, read
#'   blocks for rows. If it is not given it is 1, with a message if the data's dates disagree.
#' @param std.err Whether to add standard errors. For a [fitspatgev()] fit the default is `FALSE`.
#' @param ... Not used.
#' @return `return_level()` gives a data frame of the places, `period`, `estimate`, `std.err`,
#'   `lower` and `upper`.
#'
#'   `predict()` gives the places' columns; `loc`, `scale` and `shape`; `loc.std.err` and its like;
#'   `Q10` and its like; `Q10std.err`; and then `Q10lower` and `Q10upper`. It is a matrix unless
#'   `newdata` is a data frame or a covariate is not numeric.
#'
#'   Both give an sf or stars object if `newdata` is one or, without `newdata`, if the data were.
#' @seealso [exceedance()] and [joint_return_level()] for several sites at once; [map()].
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "gev")
#' return_level(fit, c(10, 100), newdata = 1:2, per.year = 12)
#' head(predict(fit, ret.per = 10, per.year = 12), 2)
#' @export
return_level <- function(fit, period = 100, newdata = NULL, level = 0.95, per.year = NULL) {
  places <- read_places(check_fit(fit), newdata)
  directions <- error_directions(fit)
  margins <- place_margins(fit, places, directions)
  chance <- period_chance(fit, period, per.year)
  levels <- return_levels(fit, margins, directions, chance, level)
  table <- if (isTRUE(places$gauges)) {
    data.frame(site = site_names(fit$data)[places$site])
  } else {
    shown_columns(places)
  }
  rows <- rep(seq_along(places$site), length(period))
  answer <- with_columns(table[rows, , drop = FALSE],
                         c(list(period = rep(period, each = nrow(table))), do.call(rbind, levels)))
  rownames(answer) <- NULL
  in_layout(answer, places$layout, period)
}

# A geometry holds its own coordinates, so they are not repeated.
shown_columns <- function(places) {
  if (is.null(places$layout)) return(places$table)
  places$table[intersect(names(places$table), names(places$layout))]
}

#' @rdname return_level
#' @importFrom stats predict
#' @export
predict.maxmix_fit <- function(object, newdata = NULL, ret.per = NULL, std.err = TRUE, ...,
                               level = NULL, per.year = NULL) {
  check_dots(list(...), others = c("newdata", "ret.per", "std.err", "level", "per.year"))
  if (missing(std.err)) std.err <- !inherits(object, "maxmix_spatgev")
  std.err <- check_flag(std.err) && (has_surfaces(object) || has_site_margins(object))
  # SpatialExtremes reads a named vector as one place.
  if (is.numeric(newdata) && is.null(dim(newdata)) && !is.null(names(newdata))) {
    newdata <- t(newdata)
  }
  places <- read_places(object, newdata)
  directions <- error_directions(object)
  margins <- place_margins(object, places, directions)
  columns <- as.list(as.data.frame(margins$estimates)[1:3])
  if (std.err) {
    errors <- lapply(1:3, function(k) margin_parameter(margins, k)$std.err)
    columns[paste0(names(columns), ".std.err")] <- errors
  }
  if (!is.null(ret.per)) {
    chance <- period_chance(object, ret.per, per.year, "ret.per")
    levels <- return_levels(object, margins, directions, chance, level %||% 0.95)
    label <- paste0("Q", vapply(ret.per, format, "", scientific = FALSE))
    for (part in c("estimate", if (std.err) "std.err", if (!is.null(level)) c("lower", "upper"))) {
      columns[paste0(label, sub("estimate", "", part))] <- lapply(levels, `[[`, part)
    }
  }
  answer <- with_columns(shown_columns(places), columns)
  if (isTRUE(places$gauges)) rownames(answer) <- make.unique(site_names(object$data)[places$site])
  if (!is.null(places$layout)) return(in_layout(answer, places$layout))
  if (is.data.frame(newdata) || !all(vapply(answer, is.numeric, NA))) return(answer)
  as.matrix(answer, rownames.force = isTRUE(places$gauges) || !is.null(rownames(newdata)))
}

# The `k`th of location, scale and shape; given `reach`, with limits from the working scale.
margin_parameter <- function(margins, k, reach = NULL) {
  estimate <- unname(margins$estimates[, k])
  error <- sqrt(rowSums(margins$deviations[[k]]^2)) + 0 * estimate
  answer <- data.frame(estimate, std.err = if (k == 2L) estimate * error else error)
  if (is.null(reach)) return(answer)
  moves <- reach(margins$deviations[[k]]) * error
  limits <- if (k == 2L) estimate * exp(moves) else estimate + moves
  cbind(answer, lower = limits[, 1L], upper = limits[, 2L])
}

# A data frame for each of the `chances`, with a row per place.
return_levels <- function(fit, margins, directions, chances, level) {
  reach <- interval_reach(level, directions)
  check_above_threshold(fit, chances)
  kind <- fit$margins$kind
  mass <- margins$estimates[, "mass"]
  levels <- lapply(chances, function(chance) {
    log_z <- if (kind == "gpd") log(mass / chance) else log(frechet_level(chance))
    answer <- formula_level(margins, log_z, margins$deviations[[4L]], reach)
    recorded <- kind == "empirical" | (kind == "gpd" & chance > mass)
    for (i in which(recorded & !is.na(margins$site))) {
      answer[i, ] <- record_level(fit, margins$site[i], chance, level, directions$groups)
    }
    answer
  })
  if (kind == "empirical") {
    lost <- vapply(levels, function(answer) is.na(answer$estimate), logical(length(mass)))
    if (all(lost)) beyond_record("The return period goes")
    if (any(lost)) beyond_record("Some levels are NA: their return periods go", warn)
  }
  levels
}

# The GEV or generalised Pareto quantile at `log_z`, a row's level with deviations of its own.
formula_level <- function(margins, log_z, log_z_deviations, reach) {
  deviations <- c(margins$deviations[1:3], list(log_z_deviations))
  log_z <- log_z - log(margins$size)
  level <- function(move) {
    at <- moved_margins(margins$estimates, move)
    unname(from_log_frechet(log_z + move[, 4L], at[, "loc"], at[, "scale"], at[, "shape"]))
  }
  estimate <- level(matrix(0, nrow(margins$estimates), 4L))
  errors <- combine_deviations(chain_deviations(level, deviations), 0, paired = TRUE)
  move <- steepest_move(deviations, errors$margins)
  ends <- reach(errors$margins)
  data.frame(estimate, std.err = errors$error + 0 * estimate, lower = level(ends[, 1L] * move),
             upper = level(ends[, 2L] * move))
}

# A sample quantile, between the order statistics that the binomial law gives. Dependent rows count
# as fewer independent ones (Woodruff 1952).
record_level <- function(fit, site, chance, level, groups) {
  values <- fit$data[, site]
  record <- sort(values)
  n <- length(record)
  if (min(chance, 1 - chance) * (n + 1) < 1 - 1e-9) return(rep(NA_real_, 4L))
  estimate <- stats::quantile(record, 1 - chance, names = FALSE, type = 6L)
  dependent <- !is.null(fit[["block"]]) || (!is.null(fit[["process"]]) && is_temporal(fit$process))
  share <- mean(record > estimate)
  effect <- if (dependent) {
    sum(share_deviations(values > estimate, groups)^2) * n * share * (1 - share)
  }
  size <- ceiling(n / max(1, effect, na.rm = TRUE))
  ranks <- stats::qbinom((1 + c(-1, 1) * level) / 2, size, 1 - chance) + 0:1
  limits <- c(-Inf, record, Inf)[1 + round(ranks * (n + 1) / (size + 1))]
  error <- diff(limits) / (2 * stats::qnorm((1 + level) / 2))
  c(estimate, if (is.finite(error)) error else NA, limits)
}
