#' Test pairs of sites for independence
#'
#' Tests whether the F-madogram lies below its value under independence (Bacro, Bel and Lantuejoul
#' 2010; equation 3.1 of Abu-Awwad's thesis).
#'
#' **This is a test of exact independence.** That is the same as asymptotic independence only for
#' data that are already max-stable. It rejects on an inverted max-stable process, whose extremes
#' are asymptotically independent; for that question see [taildep()] and `mixtest()`.
#'
#' `method = "thesis"` is the printed statistic, \eqn{\sqrt{n}(\hat\nu_F - 1/6) / \hat\sigma}, with
#' \eqn{\hat\sigma} the standard deviation of the madogram's terms. It takes the margins as known
#' and continuous. After ranking, its variance is a quarter too large, and with many ties, such as
#' dry days, the mean is not 1/6 and it rejects independent sites. The default therefore uses the
#' exact mean and variance of \eqn{\hat\nu_F} over all orders of one site's values, which allow for
#' ranks, ties and gaps.
#'
#' A bin is tested for the mutual independence of the sites in its pairs. Both methods take the rows
#' as independent, and the p-values are not adjusted for their number; see [p.adjust()].
#'
#' @inheritParams summaries
#' @param method `"permutation"` or `"thesis"`.
#' @return A data frame with a row for each pair or bin: the `madogram`, its `expected` value under
#'   independence, the standard normal `statistic` and the one-sided `p.value`. See [summaries] for
#'   its other columns.
#' @examples
#' set.seed(1)
#' coord <- cbind(x_km = runif(20, 0, 100), y_km = runif(20, 0, 100))
#' tests <- indeptest(rmaxstab(100, coord, smith(iso = TRUE, cov = 100)), coord)
#' head(tests)
#' plot(tests)
#' @export
indeptest <- function(data, coord = NULL, method = c("permutation", "thesis"), n.bins = NULL,
                      breaks = NULL, angles = NULL, margins = "empirical", threshold = NULL,
                      max.dist = Inf, neighbours = NULL, lonlat = NULL, B = 0, block = NULL,
                      conf = 0.95) {
  method <- check_choice(method, c("permutation", "thesis"))
  estimator <- list(
    kind = "indeptest", scale = frechet_scale(margins, threshold),
    means = function(z, pairs, level) independence_moments(exp(-1 / z), pairs, method),
    finish = function(means, level) {
      error <- sqrt(replace(means$spread, means$spread <= 0, NA) / means$n)
      statistic <- (means$mean - means$expected) / error
      list(madogram = means$mean, expected = means$expected, statistic = statistic,
           p.value = stats::pnorm(statistic))
    }
  )
  pooling <- pooling_options(n.bins, breaks, angles, max.dist, neighbours, B, block, conf)
  new_summary(summarise_pairs(estimator, prepare_sites(data, coord, lonlat), pooling))
}

# `spread` is n times the madogram's variance. The madograms of independent sites are uncorrelated,
# even if they share a site, so it pools like a mean.
independence_moments <- function(uniform, pairs, method) {
  means <- term_means(uniform, pairs)
  if (method == "thesis") {
    variance <- pair_means(uniform, pairs, "square") / 2 - means$mean^2
    return(c(means, list(expected = rep(1 / 6, length(variance)),
                         spread = variance * means$n / (means$n - 1))))
  }
  c(means, list(expected = pair_statistic(uniform, pairs, "shuffled_mean")$value,
                spread = means$n * pair_statistic(uniform, pairs, "shuffled_variance")$value))
}
