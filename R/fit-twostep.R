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
  days <- prepare_sites(data, coord, lonlat)
  block <- check_block(block %||% calendar_years(days$time), nrow(days$values))
  exceedances <- find_exceedances(days, block, threshold, decluster, block.size, poisson)
  sites <- maxima_by_block(days, block, exceedances, check_number(max.missing, 0, 1))
  check_flag(fit.marge)
  surfaces <- read_surfaces(environment(), sites, temp.cov = by_block(temp.cov, block))
  dots <- split_coefficients(list(...), surfaces)
  model <- door_model(read_model(cov.mod, "cov.mod", iso), sites, dots$others, environment(),
                      names(surfaces$values))
  pairs <- distinct_pairs(select_pairs(sites$coord, weights, max.dist, neighbours), sites, model)
  margins <- surface_margins("twostep", surfaces, dots$own, exceedances = exceedances)
  fit <- fit_pairwise(pairwise_problem(sites, model, pairs, margins, control = control), start,
                      match.call())
  report_doubts(fit, warn)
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

# All that the first step needs of the daily records: the `row` (block), `site` and `y` of each
# exceedance, the `levels`, and how many `days` each block has at each site.
find_exceedances <- function(days, block, threshold, decluster, block.size, poisson) {
  values <- days$values
  if (!length(threshold) %in% c(1L, ncol(values))) {
    abort("`threshold` must be one probability, or one for each of the {ncol(values)} sites.")
  }
  threshold <- vapply(threshold, check_probability, 0, arg = "threshold")
  run <- if (is.logical(decluster)) 1L * check_flag(decluster) else check_count(decluster, 0L)
  levels <- site_levels(values, threshold)
  at <- which(values > rep(levels, each = nrow(values)), arr.ind = TRUE)
  found <- list(row = block[at[, 1L]], site = unname(at[, 2L]), y = values[at])
  if (run > 0L) {
    axis <- time_axis(days$time)
    gap <- abs(diff(axis$position[at[, 1L]])) / axis$step
    cluster <- cumsum(c(TRUE, gap > run | diff(found$row) != 0L | diff(found$site) != 0L))
    ranked <- order(cluster, -found$y)
    found <- lapply(found, `[`, ranked[!duplicated(cluster[ranked])])
  }
  size <- block.size %||% stats::median(tabulate(block))
  c(found, list(levels = levels, days = unname(rowsum(1 - is.na(values), block)),
                size = check_number(size, 1, Inf, c(FALSE, TRUE), "block.size"),
                threshold = threshold, run = run, poisson = check_flag(poisson)))
}

block_extremes <- function(values, block) {
  `colnames<-`(group_maxima(values, split(seq_along(block), block))$value, colnames(values))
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

# The first step's likelihood, as the engine reads it: the exceedances, and then each block's
# threshold, which the other days did not exceed.
exceedance_readings <- function(found) {
  days <- found$days
  own <- if (found$poisson) 0 else 1
  below <- days - own * tabulate(found$row + (found$site - 1L) * nrow(days), length(days))
  seen <- which(below > 0)
  count <- length(found$y)
  list(row = c(found$row, row(days)[seen]), site = c(found$site, col(days)[seen]),
       y = c(found$y, found$levels[col(days)[seen]]),
       density = rep(c(1, 0), c(count, length(seen))),
       exposure = c(rep(own, count), below[seen]) / found$size)
}

# The exceedances that go with maxima `values`: their own, or else those of these `rows` of the fit.
exceedances_for <- function(fit, values, rows) {
  found <- attr(values, "exceedances")
  if (!is.null(found)) return(found)
  if (!identical(c(values), c(fit$data[rows, ]))) {
    abort("A two-step fit cannot be made from block maxima alone.", "Give `fittwostep()` the days.")
  }
  found <- fit$margins$exceedances
  members <- split(seq_along(found$row), factor(found$row, seq_len(nrow(found$days))))[rows]
  found[c("site", "y")] <- lapply(found[c("site", "y")], `[`, unlist(members))
  found$row <- rep(seq_along(rows), lengths(members))
  found$days <- found$days[rows, , drop = FALSE]
  found
}

# New maxima like a two-step fit's own, with the exceedances of the days behind them.
replicate_days <- function(fit, model) {
  found <- fit$margins$exceedances
  size <- round(found$size)
  block <- rep(seq_len(nrow(fit$data)), each = size)
  z <- simulate_process(length(block), fit$coord, model) / size
  if (!is_max_stable(model)) {
    # The model is that of the maxima. The days' 1/z are exponential, so their excesses over the
    # least are independent of it, and it can be exchanged for a draw from the model.
    shift <- 1 / simulate_process(nrow(fit$data), fit$coord, model) - 1 / block_extremes(z, block)
    z <- 1 / (1 / z + shift[block, , drop = FALSE])
  }
  values <- from_surfaces(fit, z, block)
  maxima <- replace(fit$data, TRUE, ifelse(is.na(fit$data), NA, block_extremes(values, block)))
  found$size <- size
  found$days <- pmin(found$days, size)
  observed <- rep_len(seq_len(size), length(block)) <= found$days[block, , drop = FALSE]
  at <- which(observed & values > rep(found$levels, each = length(block)), arr.ind = TRUE)
  found[c("row", "site", "y")] <- list(block[at[, 1L]], unname(at[, 2L]), values[at])
  structure(maxima, exceedances = found)
}

# The two steps' estimating equations have a triangular derivative. Eliminating its corner leaves a
# block-diagonal H, and adds to the second step's scores `carry` times the first's.
twostep_errors <- function(hessian, pairwise, first, block, held, basis) {
  margin <- colnames(basis$to)
  own <- setdiff(colnames(hessian), margin)
  dimnames(first$information) <- list(margin, margin)
  scores <- pairwise
  scores[, margin] <- sum_by_block(first$scores, block)
  inverse <- godambe(first$information, scores[, margin, drop = FALSE])$inverse
  carry <- -replace(inverse, is.na(inverse), 0) %*% hessian[margin, own, drop = FALSE]
  carry[is.na(carry)] <- 0
  influence <- carried_scores(scores, carry)
  hessian[margin, own] <- hessian[own, margin] <- 0
  hessian[margin, margin] <- first$information
  errors <- likelihood_errors(hessian, scores, influence, held, own)
  # CLIC's penalty is the covariance of the pairwise score with the estimates, whatever made them.
  open <- !is.na(diag(errors$inverse))
  moves <- influence[, open, drop = FALSE] %*% errors$inverse[open, open]
  c(errors, list(carry = basis$to %*% carry, penalty = sum(pairwise[, open] * moves)))
}

carried_scores <- function(scores, carry) {
  if (!length(carry)) return(scores)
  own <- colnames(carry)
  scores[, own] <- scores[, own] + scores[, rownames(carry), drop = FALSE] %*% carry
  scores
}

#' @export
fit_outline.maxmix_twostep <- function(fit) {
  found <- fit$margins$exceedances
  quantile <- paste(unique(range(found$threshold)), collapse = " to ")
  append(NextMethod(), after = 3L, c(`First step` = sprintf(
    "%s %s above the %s quantile, in blocks of %s rows", with_commas(length(found$y)),
    if (found$run > 0L) "cluster peaks" else "values", quantile, found$size
  )))
}
