#' Plot an empirical summary, with the curves of models
#'
#' Draws any of the [summaries] as points, with its bands, and on top the values to which it
#' converges under each model or fit. So the curve for \eqn{\eta} is that of Hill's estimate at the
#' level \eqn{u}, which may lie well below the limit that [dependence()] gives.
#'
#' Against distance, each level (`u`, `lambda` or `t`) has a panel and each sector a colour. A model
#' that differs by direction is averaged over each sector; without sectors it has two curves, in its
#' strongest and weakest directions. Against the level, each sector has a panel and each distance a
#' colour, and more than six distances are averaged into four classes. At most 20,000 points, evenly
#' spread, are drawn in a panel.
#'
#' @param x A summary.
#' @param ... Fits and models, which the legend calls by the names given here; and graphical
#'   parameters.
#' @param which The columns to draw, such as `"chi"`. All the estimates by default.
#' @param against `"distance"` or `"level"`. The default is the level if there are more than four.
#' @param add Whether to draw the first panel on the current plot.
#' @return Invisibly, a list with the data frames `points` and `curves` that were drawn.
#' @examples
#' set.seed(1)
#' coord <- cbind(x_km = runif(25, 0, 100), y_km = runif(25, 0, 100))
#' model <- brown_resnick(40, 1, iso = FALSE, angle = 0, ratio = 0.3)
#' tails <- taildep(rmaxstab(500, coord, model), coord, u = 0.9, n.bins = 5, angles = 2)
#' plot(tails, truth = model, which = "chi")
#' @export
plot.maxmix_summary <- function(x, ..., which = NULL, against = NULL, add = FALSE) {
  dots <- split_models(list(...))
  figure <- summary_figure(x, dots$models, which, against)
  draw_figure(figure, check_graphical(dots$others), check_flag(add))
}

# For the functions that draw as they compute, as in SpatialExtremes. `frame` holds their arguments.
show_summary <- function(summary, frame, dots, which = NULL) {
  settings <- check_graphical(dots, others = names(frame))
  if (!check_flag(frame[["plot"]], "plot")) return(summary)
  named <- mget(c("xlab", "ylab", "xlim", "ylim", "col"), frame, ifnotfound = list(NULL))
  draw_figure(summary_figure(summary, model_list(frame[["fitted"]]), which),
              c(settings, named[lengths(named) > 0L]), check_flag(frame[["add"]] %||% FALSE, "add"))
  invisible(summary)
}

is_model_or_fit <- function(x) inherits(x, c("maxmix_model", "maxmix_fit"))

model_list <- function(fitted) {
  models <- if (is_model_or_fit(fitted)) list(fitted) else as.list(fitted)
  if (!all(vapply(models, is_model_or_fit, NA))) {
    abort("`fitted` must be a fit, a model or a list of them, not {describe(fitted)}.")
  }
  models
}

# The fits and models in `dots`, alone or in lists, and the other arguments.
split_models <- function(dots) {
  is_list_of_them <- function(x) is.list(x) && any(vapply(x, is_model_or_fit, NA))
  chosen <- vapply(dots, function(x) is_model_or_fit(x) || is_list_of_them(x), NA)
  lists <- lapply(which(chosen), function(k) {
    model_list(if (is_model_or_fit(dots[[k]])) dots[k] else dots[[k]])
  })
  list(models = do.call(c, unname(lists)), others = dots[!chosen])
}

# The models behind fits, each with its name for the legend.
label_models <- function(models) {
  given <- names(models) %||% character(length(models))
  models <- lapply(models, read_model)
  labels <- ifelse(nzchar(given), given, vapply(models, model_label, ""))
  repeated <- labels %in% labels[duplicated(labels)]
  labels[repeated] <- paste0(labels[repeated], " (", which(repeated), ")")
  stats::setNames(models, labels)
}

# Everything that is to be drawn, and nothing of how: see `draw_figure()`.
summary_figure <- function(x, models = NULL, which = NULL, against = NULL) {
  about <- stored_attribute(x, "summary")
  table <- as.data.frame(x, full = TRUE)
  if (!is.null(about$sectors)) table <- table[!is.na(table$sector), ]
  display <- summary_displays[[about$kind]]
  which <- unique(vapply(which %||% display$values, check_choice, "", display$values, "which"))
  if (!length(which) || all(is.na(table[which]))) abort("The summary has no estimate to draw.")
  table$level <- if (is.null(about$level)) NA_real_ else table[[about$level]]
  against <- against %||% if (length(unique(table$level)) > 4L) "level" else "distance"
  by_level <- check_choice(against, c("distance", "level")) == "level"
  if (by_level && is.null(about$level)) {
    abort("`against` is \"level\", but this summary has no levels.", "Leave it out.")
  }
  if (by_level) table <- distance_classes(table, which)
  curves <- model_curves(label_models(models), table, about, by_level)
  place <- function(rows) place_rows(rows, which, about, by_level)
  figure <- list(
    points = place(table), curves = if (!is.null(curves)) place(curves),
    xlab = if (by_level) str2lang(about$level) else about$xlab, ylab = display$labels[which],
    legend = if (by_level) about$xlab else "Direction from the x axis",
    band = sprintf("%g %% band", 100 * about$conf), from_zero = !by_level
  )
  annotate_figure(figure, x, table)
}

# What two of the summaries add to the common picture.
annotate_figure <- function(figure, x, table) {
  if (!is.null(table[["p.value"]]) && is.null(table[["sector"]])) {
    rejected <- table$p.value < 0.05 & !is.na(table$p.value)
    figure$points$series <- factor(rejected, c(TRUE, FALSE), c("rejected", "not rejected"))
    figure$legend <- "Independence, at 5 %"
  }
  smoother <- if (!is.data.frame(x) && is.list(x)) x[["loess"]]
  if (!is.null(smoother)) {
    dist <- seq(min(smoother$x), max(smoother$x), length.out = 100L)
    figure$curves <- rbind(figure$curves, data.frame(
      measure = figure$points$measure[1L], panel = figure$points$panel[1L], series = factor(NA),
      x = dist, y = stats::predict(smoother, data.frame(dist)), model = factor("loess smoother")
    ))
  }
  figure
}

# Adds the `class` that colours a row against the level, averaging if the distances are many.
distance_classes <- function(table, which) {
  bin <- table[["from"]] %||% table$dist
  if (length(unique(bin)) > 6L) {
    bin <- .bincode(table$dist, distance_breaks(table$dist, 3L, NULL), include.lowest = TRUE)
    groups <- list(bin, match(table$level, table$level), table[["sector"]])
    group <- as.integer(interaction(groups[lengths(groups) > 0L], drop = TRUE))
    means <- pool_means(table[c("dist", which, "n")], group)
    member <- match(seq_len(max(group)), group)
    keys <- table[member, intersect(c("level", "sector"), names(table)), drop = FALSE]
    table <- cbind(keys, means)[means$n > 0, ]
    bin <- bin[member][means$n > 0]
  }
  bin <- match(bin, sort(unique(bin)))
  typical <- c(rowsum(table$dist, bin)) / tabulate(bin)
  table$class <- factor(bin, labels = make.unique(as.character(signif(typical, 3L))))
  table
}

# A summary's table as points, or a table of models' values as curves.
place_rows <- function(rows, which, about, by_level) {
  none <- factor(rep(NA, nrow(rows)))
  sector <- if (!is.null(about$sectors)) rows$sector
  panel <- if (by_level) sector else if (!is.null(about$level)) {
    factor(rows$level, labels = paste(about$level, "=", signif(sort(unique(rows$level)), 10L)))
  }
  series <- if (by_level) rows$class else sector
  stack <- function(suffix) unlist(rows[paste0(which, suffix)], use.names = FALSE)
  placed <- list(measure = factor(rep(which, each = nrow(rows)), which),
                 panel = panel %||% factor(character(nrow(rows))), series = series %||% none,
                 x = if (by_level) rows$level else rows$dist, y = stack(""))
  if (paste0(which[1L], ".lower") %in% names(rows)) {
    placed[c("lower", "upper")] <- list(stack(".lower"), stack(".upper"))
  }
  placed$model <- rows[["model"]]
  list2DF(lapply(placed, rep, length.out = length(placed$y)))
}

# The models' values in the form of a summary's table, on a grid of distances or of levels.
model_curves <- function(models, table, about, by_level) {
  if (!length(models)) return(NULL)
  levels <- unique(table$level)
  if (by_level) {
    levels <- seq(min(levels), max(levels), length.out = 41L)
    keys <- intersect(c("class", "sector"), names(table))
    places <- table[!duplicated(table[keys]), c("dist", keys)]
  } else {
    # Dependence changes fastest near the origin.
    places <- data.frame(dist = max(table$dist) * (1:40 / 40)^2)
  }
  curves <- Map(function(model, label) {
    views <- model_views(model, label, about, by_level, stats::median(table$dist))
    do.call(rbind, lapply(views, view_curves, model, places, levels, about))
  }, models, names(models))
  curves <- do.call(rbind, unname(curves))
  curves$model <- factor(curves$model, unique(curves$model))
  curves
}

# The curves that a model needs: each has a `label`, the `angles` that it averages and its `sector`.
model_views <- function(model, label, about, by_level, typical) {
  model <- specified_model(model, about$dimension)
  directional <- about$dimension > 1L && is_directional(model)
  sectors <- about$sectors
  if (!is.null(sectors) && (directional || by_level)) {
    return(lapply(seq_len(nrow(sectors)), function(k) {
      shares <- if (directional) (1:5 - 0.5) / 5 else 0.5
      list(label = label, sector = factor(sectors$label[k], sectors$label),
           angles = sectors$from[k] + shares * (sectors$to[k] - sectors$from[k]))
    }))
  }
  around <- 0:179 * pi / 180
  if (!directional) return(list(list(label = label, angles = 0)))
  if (by_level) return(list(list(label = label, angles = around[seq(1L, 180L, by = 15L)])))
  strength <- dependence(model, lag_vectors(typical / 4, around, about$dimension), 0.5)$chi_u
  list(list(label = paste0(label, ", strongest direction"), angles = around[which.max(strength)]),
       list(label = paste0(label, ", weakest direction"), angles = around[which.min(strength)]))
}

lag_vectors <- function(dist, angles, dimension) {
  vectors <- cbind(c(outer(dist, cos(angles))), c(outer(dist, sin(angles))), 0)
  vectors[, seq_len(dimension), drop = FALSE]
}

view_curves <- function(view, model, places, levels, about) {
  if (!is.null(places[["sector"]])) places <- places[places$sector == view$sector, ]
  if (!nrow(places)) return(NULL)
  display <- summary_displays[[about$kind]]
  h <- lag_vectors(places$dist, view$angles, about$dimension)
  places$sector <- view$sector %||% factor(NA, about$sectors$label)
  do.call(rbind, lapply(levels, function(level) {
    values <- display$theory(model, h, level, about$settings)[display$values]
    averages <- lapply(values, function(value) rowMeans(matrix(value, nrow(places))))
    data.frame(places, level, averages, model = view$label, row.names = NULL)
  }))
}
