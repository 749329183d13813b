# A distribution at each site, fitted before the dependence: a GEV, or a Pareto tail on the ranks.

#' @export
estimate_margins.maxmix_sitewise <- function(margins, values) {
  reply <- engine(rs_margins, values = values, margins = margins)
  margins$estimates <- check_site_fits(reply, values, margins$kind)
  margins[c("levels", "dry")] <- reply[c("levels", "dry")]
  list(margins = margins, z = `dimnames<-`(reply$z, dimnames(values)))
}

#' @export
estimate_margins.maxmix_pareto <- function(margins, values) {
  if (is.null(margins$threshold)) {
    abort("`margins = \"gpd\"` needs a `threshold`.", "Give a probability, such as 0.9.")
  }
  estimate_margins.maxmix_sitewise(margins, values)
}

check_site_fits <- function(reply, values, kind) {
  estimates <- reply$estimates
  dimnames(estimates) <- list(colnames(values), c("loc", "scale", "shape", "mass"))
  cure <- c(if (kind == "gpd") "Lower `threshold`, or" else "If it is short or heavily tied,",
            "use `margins = \"rank\"`.")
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

# The value above which each site's distribution was fitted, or NA. Below it the record stands.
site_floors <- function(margins) {
  if (margins_are(margins, "pareto")) return(unname(margins$estimates[, "loc"]))
  margins[["levels"]] %||% rep(NA_real_, nrow(margins$estimates))
}

#' @export
from_frechet.maxmix_sitewise <- function(fit, z, sites = seq_len(ncol(z)), ...) {
  at <- fit$margins$estimates[sites[col(z)], , drop = FALSE]
  rarity <- if (margins_are(fit$margins, "pareto")) -at[, "mass"] / expm1(-1 / c(z)) else c(z)
  values <- from_log_frechet(log(rarity), at[, "loc"], at[, "scale"], at[, "shape"])
  floors <- site_floors(fit$margins)[sites[col(z)]]
  low <- which(values <= floors)
  if (length(low)) values[low] <- pmin(from_frechet.maxmix_ranks(fit, z, sites), floors)[low]
  replace(z, TRUE, values)
}

#' @export
margins_at.maxmix_sitewise <- function(fit, places, directions) {
  if (anyNA(places$site)) not_gauges(places)
  estimates <- blank_margins(places)
  estimates[, colnames(fit$margins$estimates)] <- fit$margins$estimates[places$site, ]
  needed <- unique(places$site)
  changes <- site_changes(fit, needed, directions$units)[, match(places$site, needed), ]
  list(estimates = estimates, changes = t(matrix(changes, max(directions$units))),
       floor = site_floors(fit$margins)[places$site])
}

# How far each of the `units` of rows moves the estimates at some `sites`, by unit, site and
# parameter, with the scale and the mass as logarithms. A few units are each left out, since a GEV
# is far from linear in a short record; many have their linear influence.
site_changes <- function(fit, sites, units) {
  margins <- fit$margins
  margins$estimates <- margins$estimates[sites, , drop = FALSE]
  margins[c("levels", "dry")] <- list(margins$levels[sites], margins$dry[sites])
  values <- fit$data[, sites, drop = FALSE]
  changes <- if (max(units) <= fit$control$groups) {
    jackknife(values, units, function(values) {
      found <- engine(rs_margins, values = values, margins = margins)$estimates
      c(found[, 1L], log(found[, 2L]), found[, 3L], log(found[, 4L]))
    })
  } else {
    found <- engine(rs_margins, values = values, margins = margins, influence = TRUE)
    sizes <- c(cbind(1, found$estimates[, 2L], 1, found$estimates[, 4L]))
    sweep(rowsum(matrix(found$influence, nrow(values)), units), 2L, sizes, `/`)
  }
  array(changes, c(max(units), length(sites), 4L))
}

#' @export
margin_notes.maxmix_sitewise <- function(fit) c(tie_note(fit), dry_note(fit), spike_note(fit))

#' @export
margin_notes.maxmix_pareto <- function(fit) tie_note(fit)

# A `threshold` of a half or more has censored the dry blocks already, as the user meant it to.
dry_note <- function(fit) {
  dry <- fit$margins[["dry"]]
  if (any(dry) && (fit$margins[["threshold"]] %||% 0) < 0.5) {
    paste0("There are dry blocks at site ", some_of(site_names(fit$data)[dry]), ", so only the ",
           "larger values were fitted there, and the record stands for the rest.")
  }
}

# A GEV can pile its density on a few tied minima, at the price of an absurd upper tail.
spike_note <- function(fit) {
  heavy <- which(fit$margins$estimates[, "shape"] > 1)
  heavy <- Filter(function(site) tied_share(fit$data[, site, drop = FALSE]) > 0, heavy)
  if (length(heavy)) {
    paste0("The GEV shape is above 1 at site ", some_of(site_names(fit$data)[heavy]), ", whose ",
           "least values are tied. Its return levels and simulations may be ",
           "far too high. Use longer blocks, or `margins = \"gpd\"` with a `threshold`.")
  }
}
