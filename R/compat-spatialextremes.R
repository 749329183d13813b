#' Moving from SpatialExtremes
#'
#' Change `library(SpatialExtremes)` to `library(maxmix)`. The functions for max-stable fits, their
#' 22 model strings, their arguments and the fields of their results (see [fit_fields]) keep their
#' names and meanings. This page lists what differs from version 2.1-0.
#'
#' @section Results that differ:
#' * **Standard errors**, [TIC()], tests and profile intervals use the true Hessian, and are usually
#'   larger. They do not change when the weights are rescaled, or when empty rows are added.
#' * **Maxima** are as high or higher, since the search has exact gradients and several starts.
#' * **Simulation** is exact for every model, number of sites and grid.
#' * **Missing values** are left out of ranks, and not ranked as the largest.
#' * **GEV and GPD functions** are accurate in the tails and for a shape near zero. They take a
#'   vector of shapes, and probabilities of 0 and 1.
#' * [condmap()] uses the fitted model's own pair distribution.
#' * [predict()][return_level] keeps the fitted basis of `poly()` and splines. It counts terms in
#'   time if `newdata` has their covariates.
#' * [rb()] of degree 1 has one constant column.
#' * [rbpspline()] searches all penalties, so its `"gcv"` or `"cv"` score can be lower.
#' * `$conc.prob` comes from quadrature, and so has no Monte Carlo error.
#'
#' @section Arguments:
#' * `method` is checked and not used: there is one optimiser. In `control`, `maxit` (or `iter.max`)
#'   counts its steps, and the other settings of [optim()] and [nlminb()] are accepted and not used.
#' * `control$sigma2Bound` bounds `sigma2`. It is 50 for a model given as a string, and at most
#'   1000.
#' * `start` may name any of the free parameters, in any order.
#' * `corr = TRUE` prints the correlation of the estimates with the fit; `$corr` is always there.
#' * `check.grad = TRUE` prints the exact and the numerical gradient, near the estimates.
#' * A misspelt argument is an error. Data that plainly are not unit Frechet get a warning.
#' * Plots have their own colours and layout. `plot(fit)` compares the fit with the data's
#'   dependence; `plot(fit, sites =)` gives the familiar panels.
#'
#' @section Objects:
#' * Results have classes of their own, and print in their own way. Test for a fit with
#'   `inherits(fit, "maxmix_fit")`. [coef()], [vcov()] and [confint()] work.
#' * `$nllh` needs no values for fixed parameters, and is `Inf` outside the model's domain.
#' * Madograms and their like are the same matrices or lists, with a class for `plot()`.
#' * Fields that only the package itself read, such as `loc.type` and `smooth.mat`, are absent.
#' * Functions that only drew, such as [extcoeff()], also return what they drew, invisibly.
#'
#' @section Both packages at once:
#' They can be attached in either order, and each prints, plots and predicts from its own fits. A
#' name that both export means the function of the package attached last; write `maxmix::` or
#' `SpatialExtremes::` for the other. Either package's `TIC()` takes either package's fits.
#'
#' @section Not provided:
#' * Conditional simulation: `condrgp()`, `condrmaxlin()` and `condrmaxstab()`.
#' * Latent-variable models: `latent()`, `map.latent()` and `DIC()`.
#' * Copula models: `fitcopula()` and `rcopula()`; but see [gauss_copula()].
#' * Gaussian and max-linear processes: `rgp()`, `kriging()` and `rmaxlin()`.
#' * `concurrencemap()`, `getsubregions()`, `swiss()`, `vdc()`, `logit()`, `cv()`, `gcv()`,
#'   `modeldef()`, `modeldef.lm()` and `modeldef.rb()`.
#' * The fitters behind `fitmaxstab()`: `smithfull()`, `smithform()`, `schlatherfull()`,
#'   `schlatherform()`, `schlatherindfull()`, `schlatherindform()`, `geomgaussfull()`,
#'   `geomgaussform()`, `brownresnickfull()`, `brownresnickform()`, `extremaltfull()` and
#'   `extremaltform()`.
#' * Methods by their full names, such as `predict.maxstab()`. Call the generic.
#' * The data sets. Load one with `data(rainfall, package = "SpatialExtremes")`.
#'
#' @examples
#' frechet <- apply(rainsim$values, 2, gev2frech, emp = TRUE)
#' fit <- fitmaxstab(frechet, rainsim$coord, "twhitmat", nugget = 0, smooth = 0.5, method = "BFGS")
#' fit$par
#' TIC(fit)
#' @name spatialextremes
NULL
