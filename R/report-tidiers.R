#' Fits as tables, and for the sandwich package
#'
#' Methods for `tidy()`, `glance()` and `augment()` (from the generics or broom package), and for
#' the sandwich package's `estfun()` and `bread()`. They are registered when those packages are
#' loaded.
#'
#' `sandwich::sandwich(fit)` equals `vcov(fit)`, less any parameter that has no error. `estfun()`
#' has a row for each row of the data, or each `block`, in order, as `sandwich::vcovCL()` and
#' `sandwich::vcovHAC()` expect. With a likelihood fit, all three take `margins = "known"`.
#'
#' Where errors come from a jackknife (least squares, say), each of its groups of consecutive rows
#' stands at its first row, and the others are zero. Clusters should then be runs of rows, no
#' shorter than the groups; for any others, fit with `block`. [fitflambda()] has no sandwich.
#'
#' @section Arguments:
#' * `tidy(x, conf.int = FALSE, conf.level = 0.95, ...)` can add the limits from [confint()], which
#'   gets `...`.
#' * `augment(x, newdata = NULL, ...)` takes places as [predict()][return_level] does, which gets
#'   `...`.
#' * `estfun(x, margins = "estimated")` and `bread()` also take `margins = "known"`.
#' @return `tidy()` gives a row per estimated parameter: `term`, `estimate`, `std.error` and perhaps
#'   `conf.low` and `conf.high`.
#'
#'   `glance()` gives one row, with the same columns for every fit; `objective` is what was
#'   minimised, where the fit records it.
#'
#'   `augment()` gives a row per site and time, as [as.data.frame()][sitedata] does, with each value
#'   on three scales of the fitted margin: `.frechet`, `.prob` (uniform) and `.resid` (Gumbel). With
#'   `newdata` it gives the predictions there, each name starting with a dot.
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "gev")
#' generics::tidy(fit, conf.int = TRUE)
#' generics::glance(fit)
#' head(generics::augment(fit), 3)
#' @name reports
#' @aliases tidy.maxmix_fit glance.maxmix_fit augment.maxmix_fit
NULL

#' @rawNamespace S3method(generics::tidy, maxmix_fit, tidy_of_fit)
tidy_of_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  estimates <- stats::coef(x)
  table <- data.frame(term = as.character(names(estimates)), estimate = unname(estimates),
                      std.error = unname(sqrt(diag(stats::vcov(x)))))
  if (check_flag(conf.int)) {
    limits <- unname(stats::confint(x, level = check_probability(conf.level), ...))
    table[c("conf.low", "conf.high")] <- list(limits[, 1L], limits[, 2L])
  }
  table
}

#' @rawNamespace S3method(generics::glance, maxmix_fit, glance_of_fit)
glance_of_fit <- function(x, ...) {
  outline <- fit_outline(x)
  likelihood <- x[["logLik"]] %||% NA_real_
  data.frame(
    model = outline[["Model"]], estimator = outline[["Estimator"]], margins = x$margins$kind,
    sites = ncol(x$data), pairs = length(x[["pairs"]]$first), nobs = stats::nobs(x),
    df = length(stats::coef(x)), logLik = likelihood,
    CLIC = if (is.na(likelihood) || is.null(x[["ihessian"]])) NA_real_ else CLIC(x),
    objective = x$opt.value %||% NA_real_, converged = x$convergence == "successful"
  )
}

#' @rawNamespace S3method(generics::augment, maxmix_fit, augment_of_fit)
augment_of_fit <- function(x, newdata = NULL, ...) {
  if (!is.null(newdata)) {
    places <- read_places(x, newdata)
    answer <- stats::predict(x, newdata, ...)
    if (is.matrix(answer)) answer <- as.data.frame(answer)
    added <- !names(answer) %in% c(names(places$table), attr(answer, "sf_column"))
    names(answer)[added] <- paste0(".", names(answer)[added])
    return(answer)
  }
  sites <- fit_sites(x)
  colnames(sites$values) <- site_names(x$data)
  sites$coord <- given_coord(x)
  gauges <- gauge_table(x)
  sites$covariates <- gauges[setdiff(names(gauges), colnames(sites$coord))]
  z <- c(frechet_data(x))
  table <- with_columns(as.data.frame(sites),
                        list(.frechet = z, .prob = exp(-1 / z), .resid = log(z)))
  # The rows that fill the gaps of a space-time fit have no time.
  if (anyNA(table$time)) list2DF(table[!is.na(table$time), ]) else table
}

# The sandwich package counts the rows of `estfun()` without passing `margins` on, so there are as
# many whatever it is: a jackknife's group stands at its first row or block, and the others are 0.
#' @rawNamespace S3method(sandwich::estfun, maxmix_fit, estfun_of_fit)
estfun_of_fit <- function(x, margins = c("estimated", "known"), ...) {
  x <- treat_margins(x, margins)
  influence <- x$influence[, open_parameters(x), drop = FALSE]
  units <- x$uncertainty$units
  if (is.null(units)) return(influence)
  blocks <- row_blocks(x[["block"]], nrow(x$data))
  rows <- matrix(0, max(blocks), ncol(influence), dimnames = list(NULL, colnames(influence)))
  rows[blocks[match(seq_len(nrow(influence)), units)], ] <- influence
  rows
}

#' @rawNamespace S3method(sandwich::bread, maxmix_fit, bread_of_fit)
bread_of_fit <- function(x, margins = c("estimated", "known"), ...) {
  open <- open_parameters(x)
  nrow(estfun_of_fit(x, margins)) * x$ihessian[open, open, drop = FALSE]
}

#' @rawNamespace S3method(sandwich::vcovHAC, maxmix_fit, vcovhac_of_fit)
vcovhac_of_fit <- function(x, ..., margins = c("estimated", "known")) {
  utils::getS3method("vcovHAC", "default", envir = asNamespace("sandwich"))(
    treat_margins(x, margins), ...
  )
}

# The sandwich package's choice of a bandwidth can bear an error here, but not the default's NULL.
#' @importFrom stats residuals
#' @export
residuals.maxmix_fit <- function(object, ...) {
  abort("A fit has no vector of residuals.", "`augment()` gives each value on the Gumbel scale.",
        kind = "method")
}
