# A matrix of the surfaces' loc, scale and shape for maxima, at the fitted sites or at the rows of
# `newdata`, under the parameters `values`. Temporal terms count only if `newdata` has covariates of
# time. Margins that belong to single sites need a column `site`. A missing covariate gives NA.
gev_parameters <- function(fit, newdata = NULL, values = fit[["param"]]) {
  if (!is.null(newdata)) newdata <- as.data.frame(covariate_table(newdata, "newdata"))
  surfaces <- fit$margins$surfaces
  values <- stats::setNames(values, names(fit[["param"]]))
  design <- if (is.null(newdata)) surfaces$site else
    surface_design_at(surfaces, with_projection(newdata, fit$sites))
  parameters <- linear_predictors(design, surfaces, values)
  parameters[, surfaces$logged] <- exp(parameters[, surfaces$logged])
  dimnames(parameters) <- list(if (is.null(newdata)) colnames(fit$data), gev_names)
  negative <- which(parameters[, "scale"] <= 0)
  if (length(negative)) {
    warn("The fitted scale is not positive at {length(negative)} place{?s}, so it is NA there.",
         "Fit with `link = c(scale = \"log\")`, or stay nearer the data.", kind = "margins")
    parameters[negative, "scale"] <- NA
  }
  parameters
}

surface_design_at <- function(surfaces, newdata) {
  recipes <- surfaces$recipes
  variables <- function(some) unlist(lapply(some, function(recipe) names(recipe$table)))
  timed <- any(variables(recipes[-(1:3)]) %in% names(newdata))
  if (!timed) recipes <- recipes[1:3]
  design <- do.call(cbind, lapply(recipes, design_at, newdata))
  colnames(design) <- unlist(lapply(recipes, `[[`, "coefficients"))
  design
}

# Places that are given in degrees get the fit's planar coordinates too.
with_projection <- function(newdata, sites) {
  degrees <- colnames(sites$degrees)
  if (length(degrees) && all(degrees %in% names(newdata))) {
    planar <- as.data.frame(project(numeric_table(newdata[degrees], "newdata"), sites$projection))
    absent <- setdiff(names(planar), names(newdata))
    newdata[absent] <- planar[absent]
  }
  newdata
}

# The loc, scale and shape of a fit with surfaces, each as a matrix of these `rows` by the sites.
gev_cells <- function(fit, rows = seq_len(nrow(fit$data))) {
  surfaces <- fit$margins$surfaces
  site <- linear_predictors(surfaces$site, surfaces, fit[["param"]])
  time <- linear_predictors(surfaces$time, surfaces, fit[["param"]])[rows, , drop = FALSE]
  lapply(c(loc = 1L, scale = 2L, shape = 3L), function(k) {
    predictor <- outer(time[, k], site[, k], `+`)
    if (surfaces$logged[k]) exp(predictor) else predictor
  })
}

# Unit Frechet rows `z` in the data's units, with the covariates of these `rows` of the fit.
from_surfaces <- function(fit, z, rows = rep_len(seq_len(nrow(fit$data)), nrow(z)),
                          block.size = fit$margins$block.size) {
  cells <- gev_cells(fit, rows)
  replace(z, TRUE, from_log_frechet(log(z / block.size), cells$loc, cells$scale, cells$shape))
}

# Any fit's data on its unit Frechet scale. Surfaces say nothing of censored values, so those are
# spread below their threshold by their ranks.
frechet_data <- function(fit) {
  values <- fit$data
  if (!has_surfaces(fit)) return(fit_margins(values, fit$margins$kind, fit$margins$threshold)$z)
  cells <- gev_cells(fit)
  convert <- function(y) {
    fit$margins$block.size * exp(log_frechet(y, cells$loc, cells$scale, cells$shape))
  }
  if (is.null(fit$margins[["levels"]])) return(replace(values, TRUE, convert(values)))
  levels <- fit$margins$levels[col(values)]
  z <- replace(values, TRUE, convert(pmax(values, levels)))
  low <- which(values <= levels)
  share <- stats::ave(values[low], col(values)[low], FUN = function(y) rank(y) / (length(y) + 1))
  replace(z, low, 1 / (1 / z[low] - log(share)))
}

# The lines of a fit's outline that spell out its surfaces.
surface_outline <- function(fit) {
  if (!has_surfaces(fit)) return(NULL)
  surfaces <- fit$margins$surfaces
  labels <- plain_text(surfaces$labels)
  terms <- ifelse(labels == "(Intercept)", names(surfaces$values),
                  paste(names(surfaces$values), "*", labels))
  lines <- vapply(1:3, function(k) {
    own <- terms[surfaces$acts_on == k]
    if (surfaces$sitewise) own <- c(paste0(gev_names[k], "<site>"), own[-seq_len(ncol(fit$data))])
    if (length(own) > 6L) own <- c(own[1:4], "...", own[length(own)])
    sum <- if (length(own)) paste(own, collapse = " + ") else "0"
    if (surfaces$logged[k]) sprintf("exp(%s)", sum) else sum
  }, "")
  c(stats::setNames(lines, c("Location", "Scale", "Shape")),
    `Maxima of` = if (fit$margins$block.size != 1) paste(fit$margins$block.size, "rows"))
}
