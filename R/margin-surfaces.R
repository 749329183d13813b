# Margins that are GEV surfaces (see `read_surfaces()`), whose coefficients the estimator finds.
# `levels` are the values at or below which each site is censored.

#' @export
estimate_margins.maxmix_surfaces <- function(margins, values) {
  check_memory(8 * (25 * length(values) + 12 * length(margins$surfaces$values)^2),
               "A fit with these GEV surfaces", "Give fewer sites, rows or coefficients.")
  margins$levels <- if (!is.null(margins$threshold)) site_levels(values, margins$threshold)
  list(margins = margins, z = NULL)
}

#' @export
margins_of_rows.maxmix_surfaces <- function(margins, rows) {
  margins$surfaces$time <- margins$surfaces$time[rows, , drop = FALSE]
  margins
}

# Surfaces say nothing of censored values, so those are spread below their level by their ranks.
#' @export
frechet_data.maxmix_surfaces <- function(fit) {
  values <- fit$data
  cells <- gev_cells(fit)
  levels <- fit$margins[["levels"]][col(values)] %||% -Inf
  log_z <- log_frechet(pmax(values, levels), cells$loc, cells$scale, cells$shape)
  z <- replace(values, TRUE, fit$margins$block.size * exp(log_z))
  low <- which(values <= levels)
  share <- stats::ave(values[low], col(values)[low], FUN = function(y) rank(y) / (length(y) + 1))
  replace(z, low, 1 / (1 / z[low] - log(share)))
}

# The rows of `z` have the covariates of these `rows` of the fit.
#' @export
from_frechet.maxmix_surfaces <- function(fit, z, sites = seq_len(ncol(z)), ...,
                                         rows = rep_len(seq_len(nrow(fit$data)), nrow(z))) {
  cells <- lapply(gev_cells(fit, rows), function(cell) cell[, sites])
  replace(z, TRUE, from_log_frechet(log(c(z) / fit$margins$block.size), cells$loc, cells$scale,
                                    cells$shape))
}

# Surfaces censor at a value, which lies above the ties wherever the quantile falls.
#' @export
margin_notes.maxmix_surfaces <- function(fit) {
  levels <- fit$margins[["levels"]]
  c(shape_note(fit), short_record_note(fit, rowSums(t(fit$data) > levels %||% -Inf, na.rm = TRUE)),
    if (is.null(levels)) tie_note(fit))
}

# The loc, scale and shape of a fit with surfaces, each as a matrix of these `rows` by the sites.
gev_cells <- function(fit, rows = seq_len(nrow(fit$data))) {
  surfaces <- fit$margins$surfaces
  site <- linear_predictors(surfaces$site, surfaces, fit$values)
  time <- linear_predictors(surfaces$time, surfaces, fit$values)[rows, , drop = FALSE]
  lapply(c(loc = 1L, scale = 2L, shape = 3L), function(k) {
    predictor <- outer(time[, k], site[, k], `+`)
    if (surfaces$logged[k]) exp(predictor) else predictor
  })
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
    if (paste0(gev_names[k], 1L) %in% names(surfaces$values)) {
      own <- c(paste0(gev_names[k], "<site>"), own[-seq_len(ncol(fit$data))])
    }
    if (length(own) > 6L) own <- c(own[1:4], "...", own[length(own)])
    sum <- if (length(own)) paste(own, collapse = " + ") else "0"
    if (surfaces$logged[k]) sprintf("exp(%s)", sum) else sum
  }, "")
  c(stats::setNames(lines, c("Location", "Scale", "Shape")),
    `Maxima of` = if (fit$margins$block.size != 1) paste(fit$margins$block.size, "rows"))
}

surface_margins <- function(kind, surfaces, fixed, block.size = 1, threshold = NULL, ...) {
  surfaces$values[names(fixed)] <- check_coefficients(fixed)
  list(kind = kind, threshold = if (!is.null(threshold)) check_probability(threshold),
       surfaces = surfaces, block.size = check_number(block.size, 0, open = c(TRUE, TRUE)), ...)
}

# The elements of a named list that are coefficients of the `surfaces`, and the `others`.
split_coefficients <- function(x, surfaces) {
  own <- (names(x) %||% character(length(x))) %in% names(surfaces$values)
  list(own = as.list(x)[own], others = x[!own])
}

check_coefficients <- function(values) {
  vapply(names(check_dots(values, names(values))), function(name) {
    value <- values[[name]]
    if (is_unset(value)) return(NA_real_)
    check_number(value, open = c(TRUE, TRUE), arg = name, kind = "parameter")
  }, 0)
}

# Each site's threshold in the data's units, halfway across the gap in which its quantile lies. On
# rounded records, that is the level that the censored values were truly below.
site_levels <- function(values, threshold) {
  last <- site_order_statistics(values, function(n) floor(threshold * (n + 1) + 1e-9))
  level <- vapply(seq_len(ncol(values)), function(site) {
    (last[site] + min(values[which(values[, site] > last[site]), site], Inf)) / 2
  }, 0)
  if (any(is.infinite(level))) {
    abort("No value lies above `threshold` at site",
          "{some_of(site_names(values)[is.infinite(level)])}.", "Lower it, or give more rows.")
  }
  level
}

has_trend <- function(fit) length(fit$margins[["surfaces"]]$time) > 0L

shape_note <- function(fit) {
  shape <- apply(gev_cells(fit)$shape, 2L, min)
  if (any(shape < -0.5) && anyNA(fit$margins$surfaces$values)) {
    sprintf("The GEV shape is below -0.5 at site %s, where standard errors do not hold. %s",
            some_of(site_names(fit$data)[shape < -0.5]), "Use a simpler `shape.form`.")
  }
}

# Three parameters can follow a few values so closely that their scores and errors vanish.
short_record_note <- function(fit, counts) {
  if (fit$margins$surfaces$sitewise && any(counts < 10L)) {
    sprintf("The margins of site %s rest on fewer than 10 values, so they are unreliable. %s",
            some_of(site_names(fit$data)[counts < 10L]), "Use formulas, or drop the site.")
  }
}

# Each site's order statistics at `ranks(n)`, where it has n values.
site_order_statistics <- function(values, ranks) {
  counts <- colSums(!is.na(values))
  at <- matrix(pmin(pmax(ranks(counts), 1), counts), length(counts))
  for (site in which(counts > 0)) {
    at[site, ] <- sort.int(unname(values[, site]), partial = unique(at[site, ]))[at[site, ]]
  }
  replace(at, counts == 0, NA)
}

# What the columns of `design` add to loc, scale and shape, under the coefficients `values`.
linear_predictors <- function(design, surfaces, values) {
  own <- colnames(design)
  design %*% (outer(surfaces$acts_on[own], 1:3, `==`) * values[own])
}
