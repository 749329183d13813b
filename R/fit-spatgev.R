#' Fit GEV surfaces without a model of dependence
#'
#' Maximises the likelihood that takes the sites as independent. That is enough for return levels at
#' single places, and it is a quick way to choose formulas. The standard errors and [CLIC()] allow
#' for the dependence between sites, by Godambe's sandwich over rows or blocks.
#'
#' `simulate()` draws the sites independently, so resample rows rather than simulate to learn how
#' the estimates vary.
#'
#' @inheritParams surfaces
#' @inheritParams fitmaxmix
#' @param covariables The covariates: a matrix or data frame with named columns and a row per site.
#'   A `sitedata` object brings its own.
#' @param ... Coefficients to hold fixed, as in `shapeCoeff1 = 0`.
#' @param control A list of `maxit`, `tolerance` and `std.err`, as in [fitmaxmix()].
#' @param method,corr Accepted for the sake of SpatialExtremes scripts. There is one optimiser, and
#'   `cov2cor(vcov(fit))` gives the correlations.
#' @return A fit of class `maxmix_spatgev`, with the methods of a pairwise likelihood fit.
#' @examples
#' sites <- data.frame(height = runif(15, 0, 2), coast = rep(c(TRUE, FALSE, FALSE), 5))
#' rain <- matrix(rgev(40 * 15, loc = rep(30 + 8 * sites$height, each = 40), 9, 0.1), 40)
#' fit <- fitspatgev(rain, sites, loc.form = ~ height)
#' fit
#' CLIC(fit, coast = update(fit, loc.form = ~ height + coast))
#' @export
fitspatgev <- function(data, covariables = NULL, loc.form = NULL, scale.form = NULL,
                       shape.form = NULL, temp.cov = NULL, temp.form.loc = NULL,
                       temp.form.scale = NULL, temp.form.shape = NULL, ..., link = NULL,
                       block = NULL, start = NULL, control = list(), method = NULL, warn = TRUE,
                       corr = FALSE) {
  asked <- read_request("fitspatgev", match.call(), list(...))
  placed <- inherits(data, "sitedata") && !is.null(data$coord)
  sites <- prepare_sites(data, if (!placed) seq_len(NCOL(data)), least_sites = 1L)
  surfaces <- read_surfaces(asked, sites, "covariables")
  fixed <- check_dots(asked$dots, names(surfaces$values), names(formals()))
  finish_fit(new_problem(list(kind = "spatgev"), sites, NULL,
                         surface_margins("spatgev", surfaces, fixed), NULL, block,
                         request_control(asked), "partial"), asked)
}
