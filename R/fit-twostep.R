#' Fit margins to daily records, and dependence to their maxima
#'
#' The two-step method of Shang, Yan and Zhang. The first step fits GEV [surfaces] to every
#' exceedance of a site's threshold, taking sites and days as independent. The second fits any model
#' of dependence to the block maxima by pairwise likelihood, with those margins. The standard errors
#' come from one sandwich over the blocks, which carries the first step's uncertainty into the
#' second, and allows for dependence between sites and within blocks.
#'
#' @section Departures from the paper:
#' * The paper takes the exceedances as a Poisson process, which supposes that they are rare. With
#'   one day in twenty above the threshold, that biases the estimates by an amount that longer
#'   records do not shrink. By default each of a block's \eqn{M} days has the distribution
#'   \eqn{F^{1/M}} above the threshold instead, of which the Poisson process is the limit.
#'   `poisson = TRUE` gives the paper's likelihood.
#' * A block with missing days counts in the first step for the days that it has.
#' * A block maximum at or below its site's threshold is censored there, since the first step says
#'   nothing of the distribution further down.
#'
#' @inheritParams surfaces
#' @inheritParams fitmaxmix
#' @param data The daily records: a matrix or data frame with a column per site, or a `sitedata`
#'   object.
#' @param cov.mod The model of the block maxima: max-stable, [inverted()] or a [maxmix()].
#' @param threshold A probability, or one for each site. Values above that quantile of their site's
#'   days are its exceedances.
#' @param block A label for each row, or the length of a run of rows, which defines the maxima. By
#'   default, the calendar years of a `sitedata` object.
#' @param temp.cov Covariates of time, with a row for each block in order of appearance; or for each
#'   day, if they are constant within blocks.
#' @param decluster So many days in a row below the threshold end a cluster, of which only the peak
#'   counts. `TRUE` is 1, as in the paper, and `FALSE` keeps every exceedance. Where extremes last
#'   for days, keeping them all makes the fitted maxima too high.
#' @param max.missing A block has no maximum at a site if more than this share of it is missing.
#' @param block.size The number of rows in a whole block; by default the median.
#' @param poisson Whether the first step uses the Poisson approximation.
#' @return A fit of class `maxmix_twostep`, with the methods of a pairwise likelihood fit. Its
#'   `$data` are the block maxima, `$logLik` is their pairwise log-likelihood, and `$first.logLik`
#'   is the first step's. `vcov(fit, margins = "known")` leaves the first step's uncertainty out of
#'   the second.
#' @references Shang, H., Yan, J. and Zhang, X. (2015) A two-step approach to model precipitation
#'   extremes in California based on max-stable and marginal point processes. *The Annals of Applied
#'   Statistics* 9, 452-473.
#' @examples
#' coord <- cbind(east = runif(10, 0, 100), north = runif(10, 0, 100))
#' z <- rmaxstab(40 * 90, coord, brown_resnick(range = 30, smooth = 1))
#' daily <- frech2gev(z / 90, loc = 30 + 0.1 * coord[col(z), "east"], scale = 8, shape = 0.1)
#' fittwostep(daily, coord, brown_resnick(), loc.form = ~ east, block = rep(1:40, each = 90))
#' @export
fittwostep <- function(data, coord = NULL, cov.mod = brown_resnick(), loc.form = NULL,
                       scale.form = NULL, shape.form = NULL, threshold = 0.95, block = NULL, ...,
                       marg.cov = NULL, temp.cov = NULL, temp.form.loc = NULL,
                       temp.form.scale = NULL, temp.form.shape = NULL, fit.marge = FALSE,
                       link = NULL, decluster = FALSE, max.missing = 0.1, block.size = NULL,
                       poisson = FALSE, cov = NULL, iso = FALSE, weights = NULL, max.dist = Inf,
                       neighbours = NULL, lonlat = NULL, start = NULL, control = list(),
                       warn = TRUE) {
  asked <- read_request("fittwostep", match.call(), list(...))
  check_flag(fit.marge)
  sites <- request_sites(asked)
  # A fit that was saved without its days is updated from its maxima and its exceedances.
  found <- sites[["exceedances"]]
  daily <- sites$exceedances <- NULL
  if (is.null(found)) {
    daily <- list(values = sites$values, time = sites$time,
                  block = check_block(block %||% calendar_years(sites$time), nrow(sites$values)))
    found <- find_exceedances(daily, threshold, decluster, block.size, poisson)
    sites <- maxima_by_block(sites, daily$block, found, check_number(max.missing, 0, 1))
  } else {
    found <- raised_exceedances(found, threshold)
  }
  surfaces <- read_surfaces(asked, sites,
                            temp.cov = by_block(temp.cov, daily$block %||% seq_len(nrow(sites))))
  dots <- split_coefficients(asked$dots, surfaces)
  margins <- surface_margins("twostep", surfaces, dots$own, exceedances = found, daily = daily)
  finish_fit(likelihood_problem(asked, "twostep", sites, read_model(cov.mod, "cov.mod", iso),
                                margins, dots$others, NULL, "partial"), asked)
}

calendar_years <- function(time) {
  if (!inherits(time, c("Date", "POSIXt"))) {
    abort("`block` is missing, and `data` has no dates.",
          "Give a label, such as the year, for each row.")
  }
  format(time, "%Y")
}

by_block <- function(temp.cov, block) {
  if (is.null(temp.cov)) return(NULL)
  table <- as.data.frame(covariate_table(temp.cov, "temp.cov"))
  if (nrow(table) == max(block)) return(table)
  first <- table[match(seq_len(max(block)), block), , drop = FALSE]
  if (nrow(table) != length(block) ||
        !isTRUE(all.equal(first[block, , drop = FALSE], table, check.attributes = FALSE))) {
    abort("`temp.cov` must have a row for each of the {max(block)} blocks, or be constant within",
          "them.", "The surfaces describe whole blocks.", kind = "covariate")
  }
  first
}

maxima_by_block <- function(days, block, exceedances, max.missing) {
  if (max(exceedances$days) > 1.1 * exceedances$size + 1) {
    abort("A block has {max(exceedances$days)} values at one site, but a whole block is taken to",
          "have {exceedances$size}, so its maximum would be too high.",
          "Give `block` labels of about equal length, or the full length as `block.size`.")
  }
  maxima <- block_extremes(days$values, block)
  maxima[exceedances$days < max((1 - max.missing) * exceedances$size - 1e-9, 1)] <- NA
  short <- colSums(!is.na(maxima)) < 3L
  if (any(short)) {
    abort("Site {some_of(site_names(maxima)[short])} has fewer than 3 blocks with a maximum.",
          "Raise `max.missing`, use more blocks, or drop the site.")
  }
  days$values <- maxima
  days$time <- days$time[!duplicated(block)]
  days$time_of_max <- NULL
  days
}
