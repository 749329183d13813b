# The fits and models that a plot compares, and their curves.

is_model_or_fit <- function(x) inherits(x, c("maxmix_model", "maxmix_fit"))

holds_models <- function(x) is_model_or_fit(x) || is.list(x) && any(vapply(x, is_model_or_fit, NA))

# Whether any of a method's arguments is something to compare with.
compares <- function(...) any(vapply(list(...), holds_models, NA))

model_list <- function(fitted) {
  models <- if (is_model_or_fit(fitted)) list(fitted) else as.list(fitted)
  if (!all(vapply(models, is_model_or_fit, NA))) {
    abort("`fitted` must be a fit, a model or a list of them, not {describe(fitted)}.")
  }
  models
}

# The fits and models in `dots`, alone or in lists, and the other arguments.
split_models <- function(dots) {
  chosen <- vapply(dots, holds_models, NA)
  lists <- lapply(which(chosen), function(k) {
    model_list(if (is_model_or_fit(dots[[k]])) dots[k] else dots[[k]])
  })
  list(models = do.call(c, unname(lists)), others = dots[!chosen])
}

# What each fit or model says of dependence, under its name for the legend: a `model`; or, of a
# model-free fit, `models` that hold only at the distances `dist`.
label_models <- function(models) {
  given <- names(models) %||% character(length(models))
  sources <- lapply(models, function(x) {
    if (inherits(x, "maxmix_flambda")) return(local_mixtures(x))
    if (inherits(x, "maxmix_spatgev")) {
      return(list(model = logistic(1), label = "independent sites (margins alone)"))
    }
    list(model = read_model(x), label = model_label(read_model(x)))
  })
  labels <- ifelse(nzchar(given), given, vapply(sources, `[[`, "", "label"))
  repeated <- labels %in% labels[duplicated(labels)]
  labels[repeated] <- paste0(labels[repeated], " (", which(repeated), ")")
  stats::setNames(sources, plain_text(labels))
}

local_mixtures <- function(fit) {
  theta <- fit$theta
  theta[is.na(theta)] <- 2
  bin <- .bincode(theta$dist, distance_breaks(theta$dist, 13L, NULL), include.lowest = TRUE)
  theta <- rowsum(theta, bin) / c(table(bin))
  models <- Map(diagonal_mixture, fit$param[["a"]], theta$theta.x, theta$theta.y)
  list(models = models, dist = theta$dist, label = "model-free mixture")
}

# The list of columns `theory(model, h, lag)`, with NA at the lags of which `source` says nothing.
source_values <- function(source, theory, h, lag = 0) {
  model <- source[["model"]]
  if (!is.null(model) && is_temporal(model)) return(theory(model, h, lag))
  values <- if (!is.null(model)) {
    theory(model, h, 0)
  } else {
    local <- lapply(source$models, theory, matrix(1, 1L, ncol(h)), 0)
    lapply(do.call(Map, c(list(f = c), unname(local))), function(y) {
      stats::approx(outer(c(1 - 1e-9, 1 + 1e-9), source$dist), rep(y, each = 2L),
                    sqrt(rowSums(h^2)), ties = "ordered")$y
    })
  }
  lapply(values, replace, lag != 0, NA)
}

source_is_directional <- function(source) {
  !is.null(source[["model"]]) && is_directional(source$model)
}

# The models' values in the form of a summary's table, on a grid of distances or of levels.
model_curves <- function(sources, table, about, by_level) {
  if (!length(sources)) return(NULL)
  levels <- unique(table$level)
  keys <- intersect(c("class", "sector"), names(table))
  if (by_level) levels <- seq(min(levels), max(levels), length.out = 41L)
  curves <- Map(function(source, label) {
    # Dependence changes fastest near the origin.
    places <- if (by_level) table[!duplicated(table[keys]), c("dist", keys)] else
      data.frame(dist = source[["dist"]] %||% (max(table$dist) * (1:40 / 40)^2))
    views <- model_views(source, label, about, by_level, stats::median(table$dist))
    do.call(rbind, lapply(views, view_curves, source, places, levels, about))
  }, sources, names(sources))
  curves <- do.call(rbind, unname(curves))
  curves$model <- factor(curves$model, unique(curves$model))
  curves
}

# The same for a summary with lags in time, at its own rows: a model is averaged over their pairs,
# since storms that drift tell a direction from its opposite.
lagged_curves <- function(sources, table, about, which, by_class) {
  if (!length(sources)) return(NULL)
  vectors <- about$vectors
  spot <- function(rows) paste(signif(rows$dist, 9L), rows[["lag"]], rows[["sector"]])
  spots <- unique(spot(vectors$keys))
  place <- match(spot(table), spots)
  curves <- do.call(rbind, unname(Map(function(source, label) {
    for (level in unique(table$level)) {
      values <- summary_values(source, about, level, vectors$h, vectors$keys$lag)
      means <- pool_means(c(values, vectors["n"]), match(spot(vectors$keys), spots))
      rows <- table$level == level
      table[rows, which] <- lapply(means[which], `[`, place[rows])
    }
    if (by_class) table <- distance_classes(table, which)
    table <- table[!duplicated(paste(spot(table), table$level)), ]
    table[paste0(which, rep(c(".lower", ".upper"), each = length(which)))] <- NULL
    table$model <- factor(label, names(sources))
    table[!is.na(table[[which[1L]]]), ]
  }, sources, names(sources))))
  curves[order(curves$level, curves$lag, curves$dist), ]
}

# The columns that a summary converges to under `source`.
summary_values <- function(source, about, level, h, lag = 0) {
  display <- summary_displays[[about$kind]]
  if (is.null(source[["model"]]) && !display$diagonal) {
    abort("A `fitflambda()` fit gives no curve for `{about$kind}()`, which needs a whole model.",
          "Use `flmadogram()` or `extremogram()`.", kind = "model")
  }
  source_values(source, function(model, h, lag) {
    theory <- function(...) display$theory(specified_model(model, ncol(h)), h, level, ...)
    values <- if (any(lag != 0)) theory(about$settings, lag = lag) else theory(about$settings)
    values[display$values]
  }, h, lag)
}

# The curves that a model needs: each has a `label`, the `angles` that it averages and its `sector`.
model_views <- function(source, label, about, by_level, typical) {
  directional <- about$dimension > 1L && source_is_directional(source)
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
  h <- lag_vectors(typical / 4, around, about$dimension)
  strength <- dependence(source$model, h, 0.5)$chi_u
  list(list(label = paste0(label, ", strongest direction"), angles = around[which.max(strength)]),
       list(label = paste0(label, ", weakest direction"), angles = around[which.min(strength)]))
}

lag_vectors <- function(dist, angles, dimension) {
  vectors <- cbind(c(outer(dist, cos(angles))), c(outer(dist, sin(angles))), 0)
  vectors[, seq_len(dimension), drop = FALSE]
}

view_curves <- function(view, source, places, levels, about) {
  if (!is.null(places[["sector"]])) places <- places[places$sector == view$sector, ]
  if (!nrow(places)) return(NULL)
  h <- lag_vectors(places$dist, view$angles, about$dimension)
  places$sector <- view$sector %||% factor(NA, about$sectors$label)
  do.call(rbind, lapply(levels, function(level) {
    values <- summary_values(source, about, level, h)
    averages <- lapply(values, function(value) rowMeans(matrix(value, nrow(places))))
    data.frame(places, level, averages, model = view$label, row.names = NULL)
  }))
}
