# Margins are a list of their `kind`, their `threshold` (a probability, or NULL) and whatever has
# been estimated. Each kind has classes, whose methods answer the generics below.
margin_kinds <- local({
  kind <- function(label, ...) {
    list(label = label, class = structure(list(), class = paste0("maxmix_", c(..., "margins"))))
  }
  list(
    frechet = kind("taken as unit Frechet", "known"),
    empirical = kind("empirical (ranks)", "ranks", "by_site"),
    rank = kind("ranks, each standing for its cell", "cells", "ranks", "by_site"),
    gev = kind("GEV at each site", "sitewise", "by_site"),
    gumbel = kind("Gumbel at each site", "sitewise", "by_site"),
    gpd = kind("ranks, with a generalised Pareto tail", "pareto", "sitewise", "by_site"),
    joint = kind("GEV, fitted jointly", "surfaces"),
    spatgev = kind("GEV", "surfaces"),
    twostep = kind("GEV, fitted to the exceedances", "daily", "surfaces")
  )
})

margin_class <- function(margins) margin_kinds[[margins$kind]]$class

margins_are <- function(margins, class) inherits(margin_class(margins), paste0("maxmix_", class))

# Whether the margins of a problem or a fit are fitted along with it, or at each site before it.
has_surfaces <- function(x) margins_are(x$margins, "surfaces")

has_site_margins <- function(x) margins_are(x$margins, "by_site")

# The kinds that the argument `margins` can name. A Pareto tail needs an estimator that can censor.
margin_choices <- function(tails = TRUE) {
  Filter(function(kind) !margins_are(list(kind = kind), c("surfaces", if (!tails) "pareto")),
         names(margin_kinds))
}

read_margins <- function(margins, threshold = NULL, tails = TRUE) {
  list(kind = check_choice(margins, margin_choices(tails)),
       threshold = if (!is.null(threshold)) check_probability(threshold))
}

fit_margins <- function(values, margins, threshold = NULL) {
  estimate_margins(read_margins(margins, threshold), values)
}

# The `margins` as `values` make them, and those values on the unit Frechet scale, `z`, if that is
# known before the rest of the fit.
estimate_margins <- function(margins, values) UseMethod("estimate_margins", margin_class(margins))

# `z` alone and unchecked, for resampled values: a site that cannot be fitted is a gap.
refit_margins <- function(values, margins) {
  if (margins_are(margins, "known")) values else engine(rs_margins, values = values,
                                                        margins = margins)$z
}

margins_of_rows <- function(margins, rows) UseMethod("margins_of_rows", margin_class(margins))

with_threshold <- function(margins, threshold) UseMethod("with_threshold", margin_class(margins))

# A fit's data on its unit Frechet scale.
frechet_data <- function(fit) UseMethod("frechet_data", margin_class(fit$margins))

# Unit Frechet values `z`, with a column for each of `sites`, in the units of a fit's data.
from_frechet <- function(fit, z, sites = seq_len(ncol(z)), ...) {
  UseMethod("from_frechet", margin_class(fit$margins))
}

# The margins at some `places` (see `read_places()`): the matrix of `estimates` from
# `blank_margins()`; their `changes` along each of the `directions`, by place, parameter and
# direction, with the scale and the mass as logarithms; and any `floor`, below which a place's
# record answers in their stead.
margins_at <- function(fit, places, directions) UseMethod("margins_at", margin_class(fit$margins))

# Doubts about a fit's margins.
margin_notes <- function(fit) UseMethod("margin_notes", margin_class(fit$margins))

# `mass` is the share of the rows that a generalised Pareto tail describes.
blank_margins <- function(places) {
  matrix(NA_real_, length(places$site), 4L, dimnames = list(NULL, c(gev_names, "mass")))
}

# The threshold that the user gave, whether it censors the pairs or picks a first step's days.
given_threshold <- function(margins) margins[["exceedances"]]$threshold %||% margins$threshold

# How many rows make the block whose maxima the margins describe.
rows_per_block <- function(fit) fit$margins[["block.size"]] %||% 1

frechet_level <- function(chance) -1 / log1p(-chance)

label_in_units <- function(label, fit) {
  units <- if (margins_are(fit$margins, "known")) "unit Frechet" else fit$sites[["units"]]
  if (is.null(units)) label else sprintf("%s (%s)", label, units)
}

#' @export
margins_of_rows.maxmix_margins <- function(margins, rows) margins

#' @export
with_threshold.maxmix_margins <- function(margins, threshold) {
  replace(margins, "threshold", threshold)
}

#' @export
frechet_data.maxmix_margins <- function(fit) {
  replace(fit$data, TRUE, refit_margins(fit$data, fit$margins))
}

#' @export
margin_notes.maxmix_margins <- function(fit) tie_note(fit)

# Dry spells are harmless only if they are censored, and the margins are not fitted to them.
tie_note <- function(fit, censored = identical(fit[["censoring"]], "partial")) {
  share <- tied_share(fit$data)
  if (share > max(0.1, if (censored) fit$margins$threshold)) {
    paste(sprintf("%.0f %% of the values are tied at their site's least,", 100 * share),
          "as dry spells are, which biases the fit. Take block maxima; or use the pairwise",
          "likelihood, with partial censoring at a `threshold` above that share, or with",
          "`margins = \"rank\"`.")
  }
}

not_gauges <- function(places) {
  abort("`{places$arg}` has places that are not gauges of the fit, but its margins were estimated",
        "at each gauge, and say nothing of other places.",
        "Name gauges in a column `site`, or fit GEV surfaces, with `loc.form`, `scale.form` and",
        "`shape.form`.", kind = "margins")
}

# The share of the values that repeat their site's least, as dry days do. Of many sites, a
# sample is enough.
tied_share <- function(values) {
  if (ncol(values) > 100L) values <- values[, round(seq(1, ncol(values), length.out = 25L))]
  extent <- engine(rs_site_extents, values = values)
  tied <- sum(values == rep(extent$least, each = nrow(values)), na.rm = TRUE)
  (tied - sum(extent$count > 0)) / sum(extent$count)
}
