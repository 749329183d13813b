#' The formulas of every family
#'
#' How maxmix writes each model, and how that relates to the papers and to SpatialExtremes.
#'
#' @section Max-stable families:
#' On unit Frechet margins a pair has the distribution function \eqn{\exp(-V(z_1, z_2))}, and the
#' extremal coefficient \eqn{\theta = V(1, 1)}. Three families share the Husler-Reiss form
#' \deqn{V = \Phi(b/2 + \log(z_2/z_1)/b)/z_1 + \Phi(b/2 + \log(z_1/z_2)/b)/z_2,}
#' with \eqn{\theta = 2\Phi(b/2)}:
#'
#' | family | \eqn{b^2} | SpatialExtremes |
#' |---|---|---|
#' | [brown_resnick()] | \eqn{2\gamma(h)}, \eqn{\gamma = (h/range)^{smooth}} | `"brown"` |
#' | [smith()] | \eqn{h' \Sigma^{-1} h} | `"gauss"` |
#' | [geom_gauss()] | \eqn{2 \cdot sigma2 (1 - \rho(h))} | `"g"` and a correlation |
#'
#' [schlather()] (a correlation's name alone in SpatialExtremes) has
#' \deqn{V_S = (1/z_1 + 1/z_2 + \sqrt{1/z_1^2 - 2\rho/(z_1 z_2) + 1/z_2^2})/2,}
#' and \eqn{\theta = 1 + \sqrt{(1 - \rho)/2}}.
#'
#' [teg()] has \eqn{V = (1 - \alpha)(1/z_1 + 1/z_2) + \alpha V_S}. With \eqn{u = h/(2 \cdot radius)}
#' below 1, the overlap \eqn{\alpha} is \eqn{1 - u} on a line,
#' \eqn{(2/\pi)(\arccos u - u\sqrt{1 - u^2})} in the plane and \eqn{(1 - u)^2 (1 + u/2)} in space.
#' The `"i"` strings of SpatialExtremes have the constant \eqn{\alpha = 1 -} `alpha`.
#'
#' [extremal_t()] (`"t"` and a correlation) has, with \eqn{\nu =} `DoF`, \eqn{T} Student's
#' distribution on \eqn{\nu + 1} degrees of freedom and \eqn{b^2 = (\nu + 1)/(1 - \rho^2)},
#' \deqn{V = T(b((z_2/z_1)^{1/\nu} - \rho))/z_1 + T(b((z_1/z_2)^{1/\nu} - \rho))/z_2.}
#'
#' [logistic()] has \eqn{V = (z_1^{-1/dep} + z_2^{-1/dep})^{dep}}.
#'
#' @section Asymptotically independent models and mixtures:
#' With \eqn{u_i = e^{-1/z_i}}, an [inverted()] model has the distribution function
#' \eqn{u_1 + u_2 - 1 + \exp(-V(t_1, t_2))}, where \eqn{t_i = -1/\log(1 - u_i)}, and
#' \eqn{\eta = 1/\theta}. [gauss_copula()] has
#' \eqn{\Phi_2(\Phi^{-1}(u_1), \Phi^{-1}(u_2); \rho)} and \eqn{\eta = (1 + \rho)/2}. A [maxmix()]
#' has \eqn{F_X(z_1/a, z_2/a) F_Y(z_1/(1 - a), z_2/(1 - a))} and \eqn{\chi = a(2 - \theta_X)}. For
#' dependence in time, see [spacetime()].
#'
#' @section Correlation functions:
#' For \eqn{h > 0}, \eqn{\rho(h) = (1 - nugget) c(u)}, with \eqn{u = h/range} and \eqn{\nu =}
#' `smooth`. These are the forms of SpatialExtremes, which lacks the last. A fit looks for \eqn{\nu}
#' up to 100.
#'
#' | `cor` | \eqn{c(u)} | limits |
#' |---|---|---|
#' | `"powexp"` | \eqn{\exp(-u^\nu)} | \eqn{0 < \nu \le 2} |
#' | `"whitmat"` | \eqn{2^{1 - \nu} u^\nu K_\nu(u)/\Gamma(\nu)} | \eqn{\nu > 0} |
#' | `"cauchy"` | \eqn{(1 + u^2)^{-\nu}} | \eqn{\nu > 0} |
#' | `"caugen"` | \eqn{(1 + u^{smooth2})^{-\nu/smooth2}} | \eqn{0 < smooth2 \le 2} |
#' | `"bessel"` | \eqn{\Gamma(\nu + 1)(2/u)^\nu J_\nu(u)} | \eqn{\nu \ge (d - 2)/2} |
#' | `"spherical"` | \eqn{1 - 3u/2 + u^3/2}, up to \eqn{u = 1} | |
#'
#' @section The papers' parameters:
#' | source | there | here |
#' |---|---|---|
#' | Abu-Awwad, chapters 2 to 4 | \eqn{\phi}, \eqn{\kappa}, \eqn{r} | `range`, `smooth`, `radius` |
#' | Abu-Awwad, chapter 5 | \eqn{\gamma = 2\phi h^\kappa} | `range` \eqn{= (2\phi)^{-1/\kappa}} |
#' | Einmahl et al. | \eqn{\rho}, \eqn{\alpha} | `range`, `smooth` |
#' | Padoan et al., Shang et al. | \eqn{\sigma_{ij}} | `cov11`, `cov12`, `cov22` |
#' | Jeon | the variogram, \eqn{b^2 = \gamma} | the semivariogram, half of it |
#'
#' Four formulas differ from those printed by Abu-Awwad (2019), which are misprints:
#' Smith's model has \eqn{2\gamma(h) = h' \Sigma^{-1} h} with no square root (Remark 2.1); the
#' Pickands function is \eqn{V(1/t, 1/(1 - t))}, which is 1 at both ends; the inner power in
#' Gneiting's correlation (2.64) is `smooth` \eqn{\beta/2}; and \eqn{J_\nu} is the Bessel function
#' of the first kind.
#'
#' @name model_formulas
NULL
