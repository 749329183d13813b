#' Quantile plots of a fit's margins, and of maxima over groups of sites
#'
#' `qq_margins()` checks the margins: each site's sorted record against the fitted quantiles.
#' Margins that change with time are checked on the Gumbel scale. Its band is that of the order
#' statistics of independent rows, and is on the wide side where a margin was fitted to that site
#' alone. A site's misfit is the mean squared normal score of its values within those laws.
#'
#' `qq_groups()` checks the dependence beyond pairs: the maximum over a group of sites, on the
#' Gumbel scale, against data simulated from the fit. These have the data's gaps, and their sitewise
#' margins are estimated again. Points above the envelope mean that the model's dependence is too
#' strong.
#'
#' The bands are pointwise, so a few points will stray. A fit with a `threshold` is checked above
#' it.
#'
#' @param fit A fit.
#' @param sites The names or numbers of sites; by default the nine that fit worst, the worst first.
#' @param groups A list of vectors of sites, or one vector. The default is the most central site
#'   with its nearest 1, 4 and 19 neighbours, and the four outermost sites.
#' @param level The level of the band.
#' @param nsim The number of data sets to simulate.
#' @param plot Whether to draw.
#' @return A data frame (invisibly, if it is drawn) with the `site` or `group`, the plotting
#'   position `p`, the `observed` and `model` quantiles, and the band's `lower` and `upper` limits.
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "gev")
#' qq_margins(fit, 1:4)
#' qq_groups(fit, list(1:3, 1:10), nsim = 40)
#' @export
qq_margins <- function(fit, sites = NULL, level = 0.95, plot = TRUE) {
  if (margins_are(check_fit(fit)$margins, "ranks")) {
    abort("Empirical margins match the record by construction, so there is nothing to check.",
          "Use `qq_groups()`, or fit with `margins = \"gev\"`.", kind = "margins")
  }
  sites <- sites %||% worst_sites(fit)
  z <- if (!checked_in_units(fit)) frechet_data(fit)
  table <- do.call(rbind, lapply(unique(site_numbers(fit, sites)), margin_quantiles, fit = fit,
                                 level = check_probability(level), z = z))
  show_quantiles(table, quantile_labels(c("Model", "Observed"), fit), level, plot)
}

worst_sites <- function(fit, most = 9L) {
  misfit <- apply(exp(-1 / frechet_data(fit)), 2L, function(u) {
    rank <- seq_len(sum(!is.na(u)))
    scores <- stats::qnorm(stats::pbeta(sort(u), rank, rev(rank), log.p = TRUE), log.p = TRUE)
    # A value outside the support has an infinite score, which would make such sites tie.
    mean(pmin(scores^2, 1e3)[rank / (length(rank) + 1) > (fit$margins$threshold %||% 0)])
  })
  utils::head(order(misfit, decreasing = TRUE), most)
}

#' Plot a fit of the margins alone
#'
#' Shows a [fitspatgev()] fit as [qq_margins()] does. Several such fits are drawn together, on the
#' Gumbel scale. Beside a model, or a fit of any other kind, the plot is that of
#' [plot.maxmix_fit()].
#'
#' @inheritParams qq_margins
#' @param x A fit.
#' @param ... Further fits, which the legend calls by the names given here, and which may also stand
#'   in the place of `sites` and `level`; and graphical parameters.
#' @return The table of [qq_margins()], invisibly. For several fits it has a column `fit`.
#' @examples
#' sloping <- fitspatgev(rainsim, loc.form = ~ x_km + y_km)
#' plot(sloping, flat = fitspatgev(rainsim, loc.form = ~ 1), sites = 1:4)
#' @export
plot.maxmix_spatgev <- function(x, sites = NULL, level = 0.95, ...) {
  dots <- split_models(c(list(x), Filter(holds_models, list(sites, level)), list(...)))
  fits <- dots$models
  if (!all(vapply(fits, inherits, NA, "maxmix_spatgev"))) return(NextMethod())
  settings <- check_graphical(dots$others, others = names(formals()))
  if (holds_models(level)) level <- 0.95
  table <- qq_margins(x, if (!holds_models(sites)) sites, level, plot = FALSE)
  labels <- quantile_labels(c("Model", "Observed"), x)
  if (length(fits) > 1L) {
    given <- names(fits) %||% character(length(fits))
    given <- make.unique(ifelse(nzchar(given), plain_text(given), paste("Fit", seq_along(fits))))
    table <- do.call(rbind, unname(Map(function(fit, label) {
      shared <- which(site_names(fit$data) %in% table$site)
      shared <- shared[order(match(site_names(fit$data)[shared], table$site))]
      rows <- do.call(rbind, lapply(shared, margin_quantiles, fit = fit, level = level,
                                    z = frechet_data(fit)))
      if (length(rows)) cbind(rows, fit = factor(label, given))
    }, fits, given)))
    labels <- c("Model (Gumbel)", "Observed (Gumbel)")
  }
  draw_figure(quantile_figure(table, labels, level), settings, table)
}

checked_in_units <- function(fit) (has_site_margins(fit) || has_surfaces(fit)) && !has_trend(fit)

quantile_labels <- function(labels, fit) {
  if (checked_in_units(fit)) label_in_units(labels, fit) else paste(labels, "(Gumbel)")
}

# One site's order statistics: in the units of the data or, given `z`, on the Gumbel scale.
margin_quantiles <- function(fit, site, level = 0.95, z = NULL) {
  observed <- sort(unname(if (is.null(z)) fit$data[, site] else log(z[, site])))
  rank <- seq_along(observed)
  p <- rank / (length(rank) + 1)
  quantile <- function(p) {
    if (is.null(z)) c(from_frechet(fit, cbind(-1 / log(p)), site)) else -log(-log(p))
  }
  limit <- function(side) quantile(stats::qbeta((1 + side * level) / 2, rank, rev(rank)))
  table <- data.frame(site = site_names(fit$data)[site], p, observed, model = quantile(p),
                      lower = limit(-1), upper = limit(1))
  table[p > (fit$margins$threshold %||% 0), ]
}

#' @rdname qq_margins
#' @export
qq_groups <- function(fit, groups = NULL, level = 0.95, nsim = 200, plot = TRUE) {
  process <- need_process(fit)
  tails <- (1 + c(-1, 1) * check_probability(level)) / 2
  groups <- read_groups(fit, groups)
  used <- unique(unlist(groups))
  sorted_maxima <- function(z) {
    lapply(groups, function(group) {
      columns <- matrix_columns(z[, match(group, used), drop = FALSE])
      sort(log(do.call(pmax, c(unname(columns), na.rm = TRUE))))
    })
  }
  observed <- sorted_maxima(frechet_data(fit)[, used, drop = FALSE])
  draws <- run_replicates(check_count(nsim, 2L), function(i) {
    sorted_maxima(simulated_frechet(fit, process, used))
  }, stage = "Simulating envelopes")
  table <- do.call(rbind, lapply(seq_along(groups), function(g) {
    simulated <- do.call(cbind, lapply(draws$values, `[[`, g))
    band <- apply(simulated, 1L, stats::quantile, c(0.5, tails), names = FALSE, type = 6L)
    data.frame(group = names(groups)[g], p = seq_len(ncol(band)) / (ncol(band) + 1),
               observed = unname(observed[[g]]), model = band[1L, ], lower = band[2L, ],
               upper = band[3L, ])
  }))
  if (!is.null(fit$margins$threshold)) {
    table <- table[table$model > -log(-log(fit$margins$threshold)), ]
  }
  show_quantiles(table, paste(c("Model", "Observed"), "maximum (Gumbel)"), level, plot)
}

read_groups <- function(fit, groups) {
  groups <- groups %||% default_groups(fit$coord)
  if (!is.list(groups)) groups <- list(groups)
  if (!length(groups)) abort("`groups` is empty.", "Give a list of vectors of sites.")
  groups <- lapply(groups, function(group) unique(site_numbers(fit, group, "groups")))
  labels <- vapply(groups, function(group) some_of(site_names(fit$data)[group], 4L), "")
  given <- names(groups) %||% character(length(groups))
  stats::setNames(groups, make.unique(ifelse(nzchar(given), given, labels)))
}

default_groups <- function(coord) {
  nearest <- function(point) order(rowSums(sweep(coord, 2L, point)^2))
  inward <- nearest(colMeans(coord))
  sizes <- unique(pmin(c(2L, 5L, 20L), nrow(coord)))
  groups <- lapply(sizes, utils::head, x = nearest(coord[inward[1L], ]))
  names(groups) <- paste(sizes, "central sites")
  c(groups, if (nrow(coord) > 4L) list(`4 outermost sites` = utils::tail(inward, 4L)))
}

# What `frechet_data()` would be at the sites `used`, if the data came from `process`.
simulated_frechet <- function(fit, process, used) {
  z <- replicate_frechet(fit, process, used)
  if (!has_site_margins(fit)) return(z)
  refit_margins(if (is_ranked(fit)) z else from_frechet(fit, z, used), fit$margins)
}

show_quantiles <- function(table, labels, level, plot) {
  rownames(table) <- NULL
  if (!check_flag(plot)) return(table)
  draw_figure(quantile_figure(table, labels, level), result = table)
}

# A panel for each value in the first column. Given `period`, it is drawn against the return period.
quantile_figure <- function(table, labels, level, period = FALSE) {
  rows <- cbind(table, x = if (period) 1 / (1 - table$p) else table$model, y = table$observed,
                cell = match(table[[1L]], unique(table[[1L]])))
  fits <- levels(table[["fit"]])
  rows$look <- if (length(fits)) rows$fit else 1L + outside_band(table)
  panels <- lapply(split(rows, rows$cell), function(part) {
    figure_panel(part$x, c(part$y, part$model), labels[1L], labels[2L], plain_text(part[1L, 1L]),
                 log = if (period) "x" else "")
  })
  first <- if (length(fits)) rows[rows$fit == fits[1L], ] else rows
  new_figure(panels, list(
    figure_layer("band", first[c("x", "lower", "upper", "cell")],
                 paste(percent_labels(level), "band"), "grey85"),
    if (period) figure_layer("lines", list(x = rows$x, y = rows$model, cell = rows$cell)) else
      figure_layer("rules", list(cell = seq_along(panels))),
    figure_layer("points", rows, fits %||% c("inside", "outside"),
                 line_colours(max(length(fits), 2L)), cex = 0.7, main = TRUE,
                 pch = rep_len(c(16L, 4L, 2L, 0L), max(length(fits), 2L)))
  ), rev(grDevices::n2mfrow(min(length(panels), 12L))))
}

outside_band <- function(table) table$observed < table$lower | table$observed > table$upper
