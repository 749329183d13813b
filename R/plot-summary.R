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
#' A summary with lags in time has a colour for each lag against distance, and a panel for each
#' against the level; up to six lags are shown so. Against the lag it shows them all, with a colour
#' for each distance. A model is averaged over the same pairs as each point, and one that knows
#' nothing of time is drawn at lag zero.
#'
#' @param x A summary.
#' @param ... Fits and models, which the legend calls by the names given here; and graphical
#'   parameters.
#' @param which The columns to draw, such as `"chi"`. All the estimates by default.
#' @param against `"distance"`, `"level"` or `"lag"`. The default is the level if there are more
#'   than four, or else the lag if there are more than six.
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
  settings <- check_graphical(dots$others, others = names(formals()))
  draw_chart(summary_chart(x, dots$models, which, against), c(settings, add = check_flag(add)))
}

# For the functions that draw as they compute, as in SpatialExtremes. `dots` are the caller's, and
# `...` the graphical parameters among its own arguments.
show_summary <- function(summary, plot, fitted, dots, which = NULL, add = FALSE, ...) {
  settings <- check_graphical(dots, others = names(formals(sys.function(sys.parent()))))
  if (!check_flag(plot)) return(summary)
  draw_chart(summary_chart(summary, model_list(fitted), which),
             c(settings, list(...), add = check_flag(add)))
  invisible(summary)
}

summary_chart <- function(x, models = NULL, which = NULL, against = NULL) {
  about <- stored_attribute(x, "summary")
  table <- as.data.frame(x, full = TRUE)
  if (!is.null(about$sectors)) table <- table[!is.na(table$sector), ]
  display <- summary_displays[[about$kind]]
  which <- unique(vapply(which %||% display$values, check_choice, "", display$values, "which"))
  if (!length(which) || all(is.na(table[which]))) abort("The summary has no estimate to draw.")
  table$level <- if (is.null(about$level)) NA_real_ else table[[about$level]]
  against <- chart_axis(table, about, against)
  lagged <- !is.null(table[["lag"]])
  if (lagged && against != "lag") table <- table[table$lag %in% some_lags(table$lag, 6L), ]
  by_class <- against != "distance"
  sources <- label_models(models)
  if (lagged) curves <- lagged_curves(sources, table, about, which, by_class)
  if (by_class) table <- distance_classes(table, which)
  if (!lagged) curves <- model_curves(sources, table, about, by_class)
  place <- function(rows) place_rows(rows, which, about, against)
  labels <- list(distance = about$xlab, level = as.name(about$level %||% "u"),
                 lag = "Time lag (steps)", sector = "Direction from the x axis")
  chart <- list(
    points = place(table), curves = if (NROW(curves)) place(curves), xlab = labels[against],
    ylab = display$labels[which], from_zero = against != "level",
    legend = labels[[if (by_class) "distance" else if (lagged) "lag" else "sector"]],
    band = paste(percent_labels(about$conf), "band")
  )
  annotate_chart(chart, x, table)
}

chart_axis <- function(table, about, against) {
  many <- c(level = length(unique(table$level)) > 4L, lag = length(unique(table[["lag"]])) > 6L,
            distance = TRUE)
  against <- check_choice(against %||% names(which(many))[1L], c("distance", "level", "lag"),
                          "against")
  if (is.null(switch(against, level = about$level, lag = table[["lag"]], TRUE))) {
    abort("`against` is \"{against}\", but this summary has no {against}s.", "Leave it out.")
  }
  against
}

# What two of the summaries add to the common picture.
annotate_chart <- function(chart, x, table) {
  if (!is.null(table[["p.value"]]) && is.null(table[["sector"]])) {
    rejected <- table$p.value < 0.05 & !is.na(table$p.value)
    chart$points$series <- factor(rejected, c(TRUE, FALSE), c("rejected", "not rejected"))
    chart$legend <- "Independence, at 5 %"
  }
  smoother <- if (!is.data.frame(x) && is.list(x)) x[["loess"]]
  if (!is.null(smoother)) {
    dist <- seq(min(smoother$x), max(smoother$x), length.out = 100L)
    chart$curves <- rbind(chart$curves, data.frame(
      measure = chart$points$measure[1L], panel = chart$points$panel[1L], series = factor(NA),
      x = dist, y = stats::predict(smoother, data.frame(dist)), model = factor("loess smoother")
    ))
  }
  chart
}

# Adds the `class` that colours a row against a level or lag. Many distances are averaged.
distance_classes <- function(table, which) {
  bin <- table[["to"]] %||% table$dist
  if (length(unique(bin)) > 6L) {
    bin <- .bincode(table$dist, distance_breaks(table$dist, 3L, NULL), include.lowest = TRUE)
    if (!is.null(table[["lag"]])) bin[table$dist == 0] <- 0L
    groups <- list(bin, match(table$level, table$level), table[["sector"]], table[["lag"]])
    group <- as.integer(interaction(groups[lengths(groups) > 0L], drop = TRUE))
    means <- pool_means(table[c("dist", which, "n")], group)
    member <- match(seq_len(max(group)), group)
    keys <- table[member, intersect(c("level", "sector", "lag"), names(table)), drop = FALSE]
    table <- cbind(keys, means)[means$n > 0, ]
    bin <- bin[member][means$n > 0]
  }
  bin <- match(bin, sort(unique(bin)))
  typical <- c(rowsum(table$dist, bin)) / tabulate(bin)
  table$class <- factor(bin, labels = make.unique(as.character(signif(typical, 3L))))
  table
}

# A summary's table as points, or a table of models' values as curves.
place_rows <- function(rows, which, about, against) {
  named <- function(x, name) factor(x, labels = paste(name, "=", signif(sort(unique(x)), 10L)))
  lag <- rows[["lag"]]
  sector <- if (!is.null(about$sectors)) rows$sector
  series <- if (against != "distance") rows$class else if (length(lag)) factor(lag) else sector
  # Whatever neither the axis nor the colours show has panels.
  rest <- Filter(length, list(
    if (against != "level" && !is.null(about$level)) named(rows$level, about$level),
    if (against == "level" && length(lag)) named(lag, "lag"),
    if (against != "distance" || length(lag)) sector
  ))
  panel <- if (length(rest)) interaction(rest, sep = ", ", lex.order = TRUE)
  stack <- function(suffix) unlist(rows[paste0(which, suffix)], use.names = FALSE)
  placed <- list(measure = factor(rep(which, each = nrow(rows)), which),
                 panel = panel %||% factor(""), series = series %||% factor(NA),
                 x = rows[[sub("distance", "dist", against)]], y = stack(""))
  if (paste0(which[1L], ".lower") %in% names(rows)) {
    placed[c("lower", "upper")] <- list(stack(".lower"), stack(".upper"))
  }
  placed$model <- rows[["model"]]
  list2DF(lapply(placed, rep, length.out = length(placed$y)))
}

# At most `most` of the time lags, closer together near zero.
some_lags <- function(lag, most) {
  lags <- sort(unique(lag))
  if (length(lags) <= most) return(lags)
  lags[pmax(seq_len(most), round(length(lags)^((seq_len(most) - 1) / (most - 1))))]
}
