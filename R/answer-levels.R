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
#' | `"gev"`, `"gumbel"`, `"gpd"` | the gauges | any period | the influence of each row or block |
#' | `"rank"`, `"empirical"` | the gauges | the length of the record | order statistics |
#' | `"frechet"` | anywhere | any period | none: the margins are known |
#'
#' With `"gpd"`, `loc`, `scale` and `shape` are the threshold and the parameters of the tail above
#' it, and lower levels are read from the record; so are those below the point at which a `"gev"` or
#' `"gumbel"` margin is censored. With ranks they are `NA`, and a limit that
#' the record cannot set is infinite.
#'
#' @section Intervals:
#' A return level is more often underestimated than overestimated, so its interval is not symmetric.
#' The limits are the least and greatest levels along the diameter of the parameters' confidence
#' ellipsoid in whose direction the level changes fastest.
#'
#' The error of a high level rests on the few rows with the largest values, so the ellipsoid's size
#' is that of the `"adjusted"` method of [confint()][maxmix_fit].
#' `inst/studies/coverage-answers.R` measures the coverage.
#'
#' A dependence parameter without a standard error counts as known. A coefficient of a surface
#' without one leaves no interval.
#'
#' @section Levels that draw a warning:
#' A warning names the gauges whose level is negative though the data never are; lies over twice as
#' far above the median as the largest value does (more, the further it extrapolates); has been
#' exceeded far too often; or rests on one outlying value, or on a shape outside -0.75 to 0.6. A
#' trend is taken out of the record first. A place with no gauge is held against all the records.
#' The warning has the class `maxmix_warning_level`, and its `$places` lists every one of them.
#'
#' @param fit,object A fit.
#' @param years Return periods, in years. The record's dates say how many rows make one, so that
#'   monthly maxima or a summer's days need no `per.year`.
#' @param period,ret.per Return periods in units of `per.year` rows, instead of `years`.
#' @param newdata The places; by default the fitted sites. It may be the names or numbers of fitted
#'   sites; or a matrix, data frame, sf or stars object with the coordinates and covariates, named
#'   as in the fit. A column `site` picks fitted sites, as in `data.frame(site = "A", year = 2050)`.
#'   Terms in time count as zero unless their covariates are given.
#' @param level The confidence level. `predict()` adds limits only if it is given.
#' @param per.year The number of rows in a year: 12 for monthly maxima, say. The level is exceeded
#'   with chance `1 / (period * per.year)` in each row. For surfaces with a `block.size`, read
#'   blocks for rows. Without it, `period` counts rows, and warns if the dates disagree.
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
#' return_level(fit, years = c(10, 100), newdata = 1:2)
#' head(predict(fit, years = 10), 2)
#' @export
return_level <- function(fit, period = 100, newdata = NULL, level = 0.95, per.year = NULL, ...,
                         years = NULL) {
  check_dots(list(...), others = names(formals()))
  places <- read_places(check_fit(fit), newdata)
  asked <- read_period(fit, period, years, per.year, !missing(period))
  period <- asked$period
  margins <- place_margins(fit, places, error_directions(fit))
  levels <- return_levels(fit, margins, asked$chance, level)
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
                               level = NULL, per.year = NULL, years = NULL) {
  check_dots(list(...), others = names(formals()))
  if (missing(std.err)) std.err <- !inherits(object, "maxmix_spatgev")
  std.err <- check_flag(std.err) && !margins_are(object$margins, "known")
  # SpatialExtremes reads a named vector as one place.
  if (is.numeric(newdata) && is.null(dim(newdata)) && !is.null(names(newdata))) {
    newdata <- t(newdata)
  }
  places <- read_places(object, newdata)
  margins <- place_margins(object, places, error_directions(object))
  columns <- as.list(as.data.frame(margins$estimates)[1:3])
  if (std.err) {
    errors <- lapply(1:3, function(k) margin_parameter(margins, k)$std.err)
    columns[paste0(names(columns), ".std.err")] <- errors
  }
  if (!is.null(c(ret.per, years))) {
    asked <- read_period(object, ret.per, years, per.year, !is.null(ret.per), "ret.per")
    levels <- return_levels(object, margins, asked$chance, level %||% 0.95)
    label <- paste0("Q", vapply(asked$period, format, "", scientific = FALSE))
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

# A data frame for each of the `chances`, with a row per place.
return_levels <- function(fit, margins, chances, level) {
  check_above_threshold(fit, chances)
  levels <- lapply(chances, place_levels, margins = margins, level = level)
  check_levels_are_sane(fit, margins, chances, lapply(levels, `[[`, "estimate"))
  if (!is.null(record_ends(margins))) {
    lost <- is.na(unlist(lapply(levels, `[[`, "estimate")))
    if (all(lost)) beyond_record("The return period goes")
    if (any(lost)) beyond_record("Some levels are NA: their return periods go", warn)
  }
  levels
}
