# A fit's marginal distributions at some places, with their errors.

# A row per place: `loc`, `scale`, `shape` and, for a generalised Pareto tail, its `mass`.
margin_estimates <- function(fit, places) {
  count <- length(places$site)
  estimates <- matrix(NA_real_, count, 4L,
                      dimnames = list(NULL, c("loc", "scale", "shape", "mass")))
  if (has_surfaces(fit)) {
    table <- surface_table(fit, places)
    check_time_origin(fit, table)
    estimates[attr(table, "open"), 1:3] <- gev_parameters(fit, table)
  } else if (fit$margins$kind == "frechet") {
    estimates[, 1:3] <- 1
  } else if (anyNA(places$site)) {
    not_gauges(places)
  } else if (fit$margins$kind != "empirical") {
    estimates[, seq_len(ncol(fit$margins$estimates))] <- fit$margins$estimates[places$site, ]
  }
  estimates
}

# Parameters on the scale on which their errors are closest to normal, and back.
working_margins <- function(estimates) {
  estimates[, c("scale", "mass")] <- log(estimates[, c("scale", "mass")])
  estimates
}

moved_margins <- function(estimates, move) {
  estimates[, c("loc", "shape")] <- estimates[, c("loc", "shape")] + move[, c(1L, 3L)]
  estimates[, c("scale", "mass")] <- estimates[, c("scale", "mass")] * exp(move[, c(2L, 4L)])
  estimates
}

# `deviations` has a matrix (places by directions) for each of the four working parameters.
place_margins <- function(fit, places, directions) {
  estimates <- margin_estimates(fit, places)
  count <- if (is.null(directions$groups)) ncol(directions$parameters) else max(directions$groups)
  changes <- if (has_surfaces(fit)) {
    surface_changes(fit, places, estimates, directions$parameters)
  } else if (fit$margins$kind %in% c("frechet", "empirical")) {
    0
  } else {
    site_margin_changes(fit, places$site, directions$groups)
  }
  changes <- array(changes, c(dim(estimates), count))
  if (fit$margins$kind != "gpd") changes[, 4L, ] <- 0
  deviations <- lapply(1:4, function(k) matrix(changes[, k, ], nrow(estimates)))
  list(estimates = estimates, deviations = deviations, site = places$site,
       size = rows_per_block(fit))
}

# The covariates of the places that are not masked.
surface_table <- function(fit, places) {
  open <- !(places$masked %||% logical(length(places$site)))
  table <- places$table[open, , drop = FALSE]
  if (has_gauge_surfaces(fit)) {
    if (anyNA(places$site[open])) not_gauges(places)
    table$site <- make.unique(site_names(fit$data))[places$site[open]]
  }
  structure(table, open = open)
}

surface_variables <- function(fit, temporal) {
  recipes <- Filter(function(recipe) recipe$temporal == temporal, fit$margins[["surfaces"]]$recipes)
  columns <- do.call(c, unname(lapply(recipes, function(recipe) as.list(recipe$table))))
  columns[!duplicated(names(columns))]
}

has_trend <- function(fit) length(fit$margins[["surfaces"]]$time) > 0L

# Whether surfaces have a term for each gauge, and so exist nowhere else.
has_gauge_surfaces <- function(fit) {
  "site" %in% setdiff(names(surface_variables(fit, FALSE)), names(gauge_table(fit)))
}

not_gauges <- function(places) {
  abort("`{places$arg}` has places that are not gauges of the fit, but its margins were estimated",
        "at each gauge, and say nothing of other places.",
        "Fit GEV surfaces, with `loc.form`, `scale.form` and `shape.form`.", kind = "margins")
}

# Terms in time that a question leaves out count as zero, which may be far from any fitted row.
check_time_origin <- function(fit, table) {
  variables <- names(surface_variables(fit, TRUE))
  if (!has_trend(fit) || any(variables %in% names(table))) return(invisible())
  ends <- apply(fit$margins$surfaces$time, 2L, range)
  if (any(pmax(ends[1L, ], -ends[2L, ]) > 0.1 * (ends[2L, ] - ends[1L, ]))) {
    warn("The margins change with {some_of(variables)}, which is not given, so those terms count",
         "as zero, far from the data. Give it with the places, or centre it.", kind = "covariate")
  }
}

# The surfaces are linear in their coefficients, before the link.
surface_changes <- function(fit, places, estimates, deviations) {
  surfaces <- fit$margins$surfaces
  table <- surface_table(fit, places)
  design <- surface_design_at(surfaces, with_projection(table, fit$sites))
  moves <- matrix(0, ncol(design), ncol(deviations), dimnames = list(colnames(design), NULL))
  moves[rownames(moves) %in% names(fit$fitted.values), ] <- NA
  estimated <- intersect(rownames(moves), rownames(deviations))
  moves[estimated, ] <- deviations[estimated, ]
  changes <- array(NA_real_, c(dim(estimates), ncol(moves)))
  for (k in 1:3) {
    own <- surfaces$acts_on[colnames(design)] == k
    changes[attr(table, "open"), k, ] <- design[, own, drop = FALSE] %*% moves[own, , drop = FALSE]
  }
  if (surfaces$logged[1L]) changes[, 1L, ] <- changes[, 1L, ] * estimates[, "loc"]
  if (!surfaces$logged[2L]) changes[, 2L, ] <- changes[, 2L, ] / estimates[, "scale"]
  changes
}

# Each group of rows is left out in turn, as it is for the errors of the dependence.
site_margin_changes <- function(fit, site, groups) {
  needed <- unique(site[!is.na(site)])
  count <- max(groups)
  refits <- vapply(seq_len(count), function(group) {
    kept <- fit$data[groups != group, needed, drop = FALSE]
    estimates <- engine(rs_margins, values = kept, margins = fit$margins)$estimates
    colnames(estimates) <- c("loc", "scale", "shape", "mass")
    c(working_margins(estimates)[match(site, needed), ])
  }, numeric(4L * length(site)))
  (rowMeans(refits) - refits) * sqrt((count - 1) / count)
}

bind_margins <- function(first, second) {
  list(estimates = rbind(first$estimates, second$estimates), site = c(first$site, second$site),
       deviations = Map(rbind, first$deviations, second$deviations), size = first$size)
}

# The deviations of `answer(move)`, which has a value per place; `move` is places by parameters.
chain_deviations <- function(answer, deviations) {
  steps <- 1e-4 * do.call(cbind, lapply(deviations, function(d) sqrt(rowSums(d^2))))
  Reduce(`+`, lapply(seq_along(deviations), function(k) {
    move <- replace(steps, col(steps) != k, 0)
    slope <- (answer(move) - answer(-move)) / (2 * steps[, k])
    ifelse(steps[, k] > 0, slope, 0) * deviations[[k]]
  }))
}

# The move of each place's parameters that makes one standard error, given the directions' weights.
steepest_move <- function(deviations, weights) {
  do.call(cbind, lapply(deviations, function(d) rowSums(d * weights)))
}

# Whether the chance of exceeding `y` is read from the record rather than from a formula.
by_ranks <- function(fit, margins, y) {
  fit$margins$kind == "empirical" | (fit$margins$kind == "gpd" & y < margins$estimates[, "loc"])
}

# The chance that each place exceeds its `y`. A fifth column of `move` shifts its logit.
marginal_chance <- function(fit, margins, y, move = matrix(0, length(y), 5L)) {
  at <- moved_margins(margins$estimates, move)
  rate <- exp(-log_frechet(y, at[, "loc"], at[, "scale"], at[, "shape"])) / margins$size
  chance <- if (fit$margins$kind == "gpd") pmin(at[, "mass"] * rate, 1) else -expm1(-rate)
  for (i in which(by_ranks(fit, margins, y))) {
    record <- sort(fit$data[, margins$site[i]])
    share <- stats::approx(record, rev(seq_along(record)), y[i], ties = min, rule = 2L)$y
    chance[i] <- stats::plogis(stats::qlogis(share / (length(record) + 1)) + move[i, 5L])
  }
  unname(chance)
}

# The deviations of the five columns of `move`, for the chance of exceeding `y`.
chance_deviations <- function(fit, margins, y, groups) {
  ranked <- by_ranks(fit, margins, y)
  shift <- array(0, dim(margins$deviations[[1L]]))
  for (i in which(ranked)) {
    shift[i, ] <- share_deviations(fit$data[, margins$site[i]] > y[i], groups)
  }
  c(margins$deviations, list(shift))
}

# Deviations of the logit of the share of rows that are `above`.
share_deviations <- function(above, groups) {
  share <- mean(above, na.rm = TRUE)
  count <- max(groups)
  sums <- tapply(above - share, factor(groups, seq_len(count)), sum, na.rm = TRUE, default = 0)
  as.vector(sums) * sqrt(count / (count - 1)) / (sum(!is.na(above)) * share * (1 - share))
}

# The range of values about which every one of these empirical margins has something to say.
shared_record <- function(fit, site) {
  ends <- apply(fit$data[, site, drop = FALSE], 2L, range, na.rm = TRUE)
  c(max(ends[1L, ]), min(ends[2L, ]))
}

beyond_record <- function(what, signal = abort) {
  signal("{what} beyond the record, of which empirical margins say nothing.",
         "Fit with `margins = \"gev\"` or `\"gpd\"`, or with GEV surfaces.", kind = "margins")
}

# How many rows make the block whose maxima the fitted margins describe.
rows_per_block <- function(fit) fit$margins[["block.size"]] %||% 1

# The chance per row of an event that happens once in `period` years, each of `per.year` blocks.
period_chance <- function(fit, period, per.year, arg = "period") {
  if (is.null(per.year)) note_rows_per_year(fit)
  per.year <- check_number(per.year %||% 1, 0, open = c(TRUE, TRUE), arg = "per.year")
  if (!is.numeric(period) || !length(period) || !all(is.finite(period) & period * per.year > 1)) {
    abort("`{arg}` must be return periods longer than {signif(1 / per.year, 3)},",
          "not {describe(period)}.")
  }
  chance <- 1 / (period * per.year)
  if (rows_per_block(fit) == 1) chance else -expm1(log1p(-chance) / rows_per_block(fit))
}

# A period in months or days must not pass for one in years.
note_rows_per_year <- function(fit) {
  time <- fit$sites[["time"]]
  if (!inherits(time, c("Date", "POSIXt"))) return(invisible())
  count <- stats::median(table(format(time, "%Y"))) / rows_per_block(fit)
  if (count > 1.5) {
    inform("The data have about {signif(count, 3)} rows or blocks a year, but a return period",
           "counts each as one year. Set `per.year`.", kind = "period")
  }
}

# Surfaces that were fitted above a threshold say nothing of commoner values, and nor does the
# dependence, which a `joint` event needs.
check_above_threshold <- function(fit, chances, joint = FALSE) {
  threshold <- fit$margins[["threshold"]]
  if ((joint || has_surfaces(fit)) && any(chances > 1 + 1e-9 - (threshold %||% 0), na.rm = TRUE)) {
    warn("A level lies below the fit's `threshold` ({threshold}), where the model was not fitted.",
         "Ask about a rarer event.", kind = "margins")
  }
}

frechet_level <- function(chance) -1 / log1p(-chance)

label_in_units <- function(label, fit) {
  units <- if (has_surfaces(fit) || has_site_margins(fit)) fit$sites[["units"]] else "unit Frechet"
  if (is.null(units)) label else sprintf("%s (%s)", label, units)
}
