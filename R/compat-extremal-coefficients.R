#' Pairwise extremal coefficients
#'
#' Estimates the extremal coefficient \eqn{\theta} of each pair of sites, with the arguments and
#' results of its namesake in SpatialExtremes.
#'
#' On the unit Frechet scale, Smith's (1990) estimate is \eqn{n / \sum \min(1/z_1, 1/z_2)}. That of
#' Schlather and Tawn (2003) first scales each site so that \eqn{1/z} has mean 1, censors the pair's
#' maximum at the quantile `prob`, and keeps within \[1, 2\].
#'
#' Smith's standard error is a jackknife that estimates the margins again each time. It leaves out
#' one row at a time, or one `block`; beyond 200 of those, it merges them into 200 groups.
#'
#' @inheritParams madogram
#' @param xlab,ylab The titles of the axes.
#' @param estim `"ST"` or `"Smith"`.
#' @param prob The probability at which `"ST"` is censored.
#' @param loess Whether to smooth the estimates against distance. That needs ten distinct distances.
#' @param method Ignored: both estimates have a closed form.
#' @param std.err Whether `"Smith"` comes with standard errors.
#' @param identify Whether to label the points that are clicked, in an interactive session.
#' @return A matrix with the columns `distance`, `ext.coeff` and perhaps `std.err`. With `loess`, a
#'   list of that matrix, `ext.coeff`, and the smoother, `loess`. Either answers `as.data.frame()`
#'   and `plot()`; see [summaries].
#' @examples
#' set.seed(1)
#' coord <- cbind(x_km = runif(20, 0, 100), y_km = runif(20, 0, 100))
#' model <- brown_resnick(30, 1)
#' fitextcoeff(rmaxstab(100, coord, model), coord, fitted = model)
#' @export
fitextcoeff <- function(data, coord = NULL, ..., estim = "ST", marge = "emp", prob = 0, plot = TRUE,
                        loess = TRUE, method = "BFGS", std.err = TRUE, xlab = NULL, ylab = NULL,
                        angles = NULL, identify = FALSE, fitted = NULL, n.bins = NULL,
                        breaks = NULL, margins = NULL, threshold = NULL, max.dist = Inf,
                        neighbours = NULL, lonlat = NULL, B = 0, block = NULL, conf = 0.95) {
  estim <- check_choice(estim, c("ST", "Smith"))
  prob <- check_number(prob, 0, 1, open = c(FALSE, TRUE))
  sites <- summary_sites(if (!missing(data)) data, coord, lonlat, fitted, marge)
  frechet <- frechet_scale(margins %||% marge_kind(marge), threshold)
  estimator <- extcoeff_estimator(estim, prob, frechet)
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf)
  result <- summarise_pairs(estimator, sites, pooling)
  if (check_flag(std.err) && estim == "Smith") {
    result$table$std.err <- pair_errors(sites$values, check_block(block, nrow(sites)), function(x) {
      estimate_summary(estimator, x, result$classes)$ext.coeff
    })
  }
  columns <- intersect(c("ext.coeff", "std.err"), names(result$table))
  shape <- summary_matrix(result, columns, "distance")
  if (check_flag(loess)) shape <- list(ext.coeff = shape, loess = smooth_extcoeff(result$table))
  summary <- new_summary(result, shape)
  if (!check_flag(plot)) return(summary)
  show_summary(summary, plot, fitted, list(...), xlab = xlab, ylab = ylab)
  if (check_flag(identify) && interactive()) {
    table <- result$table
    graphics::identify(table$dist, table$ext.coeff, paste(table$site1, table$site2, sep = "-"))
  }
  invisible(summary)
}

smooth_extcoeff <- function(table) {
  points <- table[!is.na(table$ext.coeff), c("dist", "ext.coeff")]
  if (length(unique(signif(points$dist, 10L))) < 10L) return(NULL)
  # The smoother's own statistics take time that grows with the square of the number of pairs.
  statistics <- if (nrow(points) > 2000L) "none" else "approximate"
  stats::loess(stats::as.formula("ext.coeff ~ dist", baseenv()), points, statistics = statistics)
}

#' Extremal concurrence probabilities
#'
#' Estimates the chance that one event causes the maxima at both sites of a pair (Dombry, Ribatet
#' and Stoev 2018), with the arguments and results of its namesake in SpatialExtremes.
#'
#' For max-stable data this chance is Kendall's \eqn{\tau}, which `"kendall"` estimates, with ties
#' counted as neither concordant nor discordant and negative values raised to 0. For other data,
#' `"emp"` is the share of blocks of `block.size` rows in which the two maxima first occur in the
#' same row, and `"boot"` is the share among all sets of so many rows, where ties do not count. Both
#' exceed their limit, by up to `1 / block.size`. A model's curve is its Kendall's \eqn{\tau}.
#'
#' @inheritParams madogram
#' @param which `"kendall"`, `"emp"` or `"boot"`.
#' @param xlim,ylim,xlab,ylab The ranges and titles of the axes.
#' @param block.size The number of rows in a block; by default the cube root of their number.
#' @param compute.std.err Whether to give jackknife errors for Kendall's \eqn{\tau}, pair by pair.
#' @return A matrix with the columns `dist`, `conc.prob` and `std.err`, invisibly if it is drawn. It
#'   answers `as.data.frame()` and `plot()`; see [summaries].
#' @examples
#' set.seed(1)
#' coord <- cbind(x_km = runif(20, 0, 100), y_km = runif(20, 0, 100))
#' model <- brown_resnick(30, 1)
#' concprob(rmaxstab(100, coord, model), coord, model)
#' @export
concprob <- function(data, coord = NULL, fitted = NULL, n.bins = NULL, add = FALSE, xlim = NULL,
                     ylim = c(0, 1), col = NULL, which = "kendall", xlab = NULL, ylab = NULL,
                     block.size = NULL, plot = TRUE, compute.std.err = FALSE, ..., breaks = NULL,
                     angles = NULL, max.dist = Inf, neighbours = NULL, lonlat = NULL, B = 0,
                     block = NULL, conf = 0.95) {
  which <- check_choice(which, c("kendall", "emp", "boot"))
  if (check_flag(compute.std.err) && (which != "kendall" || !is.null(n.bins %||% breaks))) {
    warn("`compute.std.err` is for Kendall's tau of single pairs, so `std.err` is NA.",
         "Use `B` for bootstrap bands.")
    compute.std.err <- FALSE
  }
  sites <- summary_sites(if (!missing(data)) data, coord, lonlat, fitted)
  rows <- sum(rowSums(!is.na(sites$values)) > 0)
  size <- check_count(block.size %||% max(floor(rows^(1 / 3)), 2), least = 2L, arg = "block.size")
  if (size > rows) abort("`block.size` is {size}, but `data` has {rows} rows.", "Lower it.")
  estimator <- list(
    kind = "concprob", scale = identity,
    means = function(x, pairs, level) {
      found <- pair_statistic(x, pairs, which, size)
      list(n = found$count, mean = pmax(found$value, 0))
    },
    finish = function(means, level) list(conc.prob = means$mean)
  )
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf)
  result <- summarise_pairs(estimator, sites, pooling)
  result$table$std.err <- NA_real_
  if (compute.std.err) {
    errors <- pair_statistic(sites$values, result$classes$pairs, "kendall_error")$value
    result$table$std.err <- replace(errors, !is.finite(errors), NA)
  }
  show_summary(new_summary(result, summary_matrix(result, c("conc.prob", "std.err"))),
               plot, fitted, list(...), add = add, xlab = xlab, ylab = ylab, xlim = xlim,
               ylim = ylim, col = col)
}
