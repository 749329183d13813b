margin_kinds <- c("frechet", "empirical", "gev", "gumbel", "gpd")

# Puts `values` on the unit Frechet scale. The result holds `z`, and `margins`: a list of `kind`,
# `threshold` and, for parametric margins, `estimates` with a row per site.
fit_margins <- function(values, margins, threshold = NULL) {
  kind <- check_choice(margins, margin_kinds)
  if (!is.null(threshold)) threshold <- check_probability(threshold)
  result <- list(z = values, margins = list(kind = kind, threshold = threshold))
  if (kind == "frechet") {
    check_frechet(values)
    return(result)
  }
  if (kind == "gpd" && is.null(threshold)) {
    abort("`margins = \"gpd\"` needs a `threshold`.", "Give a probability, such as 0.9.")
  }
  reply <- engine(rs_margins, values = values, margins = result$margins)
  result$z <- reply$z
  dimnames(result$z) <- dimnames(values)
  if (kind != "empirical") result$margins$estimates <- check_site_fits(reply, values, kind)
  result
}

check_site_fits <- function(reply, values, kind) {
  estimates <- reply$estimates
  dimnames(estimates) <- list(colnames(values), c("loc", "scale", "shape", "mass"))
  cure <- c(if (kind == "gpd") "Lower `threshold`, or" else "If it is short or heavily tied,",
            "use `margins = \"empirical\"`.")
  failed <- is.na(estimates[, "scale"])
  if (any(failed)) {
    abort("`margins = \"{kind}\"` cannot be fitted at site {some_of(site_names(values)[failed])}.",
          cure, kind = "margins")
  }
  if (!all(reply$regular)) {
    warn("The {toupper(kind)} likelihood has no proper maximum at site",
         "{some_of(site_names(values)[!reply$regular])}.", cure, kind = "margins")
  }
  if (kind == "gpd") estimates else estimates[, 1:3, drop = FALSE]
}

check_frechet <- function(values) {
  cure <- "Set `margins` to \"empirical\" or \"gev\" for data in their own units."
  if (min(values, na.rm = TRUE) <= 0) {
    abort("`data` has values of zero or less at site",
          "{some_of(site_names(values)[colSums(values <= 0, na.rm = TRUE) > 0])}, so it is not on",
          "the unit Frechet scale.", cure, kind = "margins")
  }
  # Sites may be completely dependent, so the evidence is taken to grow with the rows alone.
  some <- values[seq.int(1, length(values), length.out = min(length(values), 4001))]
  levels <- c(0.1, 0.3, 0.5, 0.7, 0.9)
  counts <- cumsum(tabulate(findInterval(some, c(0, -1 / log(levels))), 6L))
  below <- counts[1:5] / counts[6L]
  if (isTRUE(max(abs(below - levels)) > min(0.1 + 1.5 / sqrt(nrow(values)), 0.6))) {
    warn("`data` is taken as unit Frechet, but plainly is not: its median is",
         "{signif(stats::median(some, na.rm = TRUE), 3)}, where 1.44 is expected.", cure,
         kind = "margins")
  }
}

# The share of the values that repeat their site's least, as dry days do. Of many sites, a
# sample is enough.
tied_share <- function(values) {
  if (ncol(values) > 100L) values <- values[, round(seq(1, ncol(values), length.out = 25L))]
  extent <- engine(rs_site_extents, values = values)
  tied <- sum(values == rep(extent$least, each = nrow(values)), na.rm = TRUE)
  (tied - sum(extent$count > 0)) / sum(extent$count)
}

# The inverse of `fit_margins()`: Frechet values `z`, with a column per site, in the data's units.
# Empirical margins cannot go beyond the data.
from_frechet <- function(z, margins, values) {
  if (margins$kind == "frechet") return(z)
  for (site in seq_len(ncol(z))) {
    z[, site] <- site_from_frechet(z[, site], margins$kind, margins$estimates[site, ],
                                   values[, site])
  }
  z
}

site_from_frechet <- function(z, kind, fit, observed) {
  if (kind %in% c("gev", "gumbel")) {
    return(frech2gev(z, fit[["loc"]], fit[["scale"]], fit[["shape"]]))
  }
  y <- stats::quantile(observed, exp(-1 / z), na.rm = TRUE, names = FALSE, type = 6L)
  if (kind == "gpd") {
    rarity <- -fit[["mass"]] / expm1(-1 / z)
    tail <- which(rarity > 1)
    y <- pmin(y, fit[["loc"]])
    y[tail] <- frech2gev(rarity[tail], fit[["loc"]], fit[["scale"]], fit[["shape"]])
  }
  y
}
