# `plot(fit, sites =)`: each site against its margin on the diagonal, the maxima of each pair above
# it, and below it the maximum over all the sites, the extremal coefficients and a map.
site_panels <- function(models, sites, nsim = 200L) {
  fit <- Find(function(x) inherits(x, "maxmix_fit") && has_process(x), models) %||% models[[1L]]
  need_process(fit, "x")
  chosen <- site_numbers(fit, sites)
  if (length(chosen) != 4L || anyDuplicated(chosen)) {
    abort("`sites` must be four different sites, not {describe(sites)}.")
  }
  layout <- diag(1:4)
  layout[upper.tri(layout)] <- 4L + c(1L, 2L, 4L, 3L, 5L, 6L)
  layout[lower.tri(layout)] <- c(11L, 12L, 12L, 12L, 12L, 13L)
  margins <- lapply(chosen, margin_quantiles, fit = fit, z = if (has_trend(fit)) frechet_data(fit))
  level <- if (has_trend(fit)) "Level (Gumbel)" else label_in_units("Level", fit)
  groups <- c(utils::combn(chosen, 2L, simplify = FALSE), list(chosen))
  pairs <- summary_chart(pair_extcoeffs(fit), models)
  pairs$points$panel <- factor("Pairs of sites")
  pairs$curves$panel <- factor("Pairs of sites")
  coord <- data.frame(x = fit$coord[, 1L], y = cbind(fit$coord, 0)[, 2L],
                      text = plain_text(site_names(fit$data)), row.names = NULL)
  map <- map_panel(coord$x, grDevices::extendrange(coord$y, f = c(0, 0.2)), colnames(fit$coord),
                   title = "Sites")
  join_figures(layout = layout, list(
    quantile_figure(do.call(rbind, margins), c("Return period (rows)", level), 0.95, TRUE),
    quantile_figure(qq_groups(fit, groups, nsim = nsim, plot = FALSE),
                    c("Model (Gumbel)", "Observed (Gumbel)"), 0.95),
    chart_figure(pairs),
    new_figure(list(map), list(
      figure_layer("points", cbind(coord, look = 1L + seq_along(coord$x) %in% chosen),
                   col = c("grey60", "black"), cex = 0.7),
      figure_layer("text", coord[chosen, ], cex = 0.8)
    ))
  ))
}

# Every pair's estimate, above the fit's threshold if `estim` allows.
pair_extcoeffs <- function(fit, estim = "ST", margins = "empirical") {
  prob <- if (estim == "ST") fit$margins[["threshold"]] %||% 0 else 0
  new_summary(summarise_pairs(extcoeff_estimator(estim, prob, frechet_scale(margins)),
                              list(values = detrended_data(fit), coord = fit$coord),
                              pooling_options()))
}
