#' Simulated monthly rainfall maxima
#'
#' **Simulated, not observed**: 200 monthly maxima of daily rainfall, in millimetres, at 20
#' imaginary gauges, for examples in which the truth is known.
#'
#' The months are independent draws of the max-mixture
#' `maxmix(brown_resnick(40, 1), brown_resnick(300, 1.5), a = 0.5)`, whose ranges are in kilometres.
#' The margins are GEV, with location `30 + 0.02 * elev`, scale `8 + 0.004 * elev` and shape 0.1.
#' Values are rounded to 0.1 mm, and a few are missing.
#'
#' @format A `sitedata` object with the planar coordinates `x_km` and `y_km`, the site covariate
#'   `elev` (metres), and the first day of each month from January 2001 as its time.
#' @source Drawn with [rmaxmix()] by the seeded script `data-raw/rainsim.R` in the source code.
#' @examples
#' rainsim
#' plot(rainsim)
#' @docType data
#' @keywords datasets
#' @usage rainsim
#' @name rainsim
NULL
