# The pairs that count: a list of `first`, `second` (site numbers, in `dist()` order), `weight` and
# `dist`. `weights` is a value for each of all the pairs, a function of distance, or pairs
# that were chosen before.
select_pairs <- function(coord, weights = NULL, max.dist = Inf, neighbours = NULL) {
  if (inherits(weights, "maxmix_pairs")) return(unclass(weights))
  max.dist <- check_number(max.dist %||% Inf, 0, Inf, open = c(TRUE, FALSE), arg = "max.dist")
  sites <- nrow(coord)
  neighbours <- if (is.null(neighbours)) sites else check_count(neighbours)
  if (is.infinite(max.dist) && neighbours >= sites - 1L) {
    check_pair_count(choose(sites, 2))
    pairs <- list(first = rep.int(seq_len(sites - 1L), (sites - 1L):1),
                  second = sequence((sites - 1L):1, from = 2:sites))
  } else {
    pairs <- engine(rs_close_pairs, coord = coord, max_dist = max.dist, neighbours = neighbours,
                    limit = memory_limit() / bytes_per_pair)
    if (is.null(pairs)) check_pair_count(NA)
  }
  pairs$dist <- sqrt(rowSums(pair_vectors(coord, pairs)^2))
  pairs$weight <- pair_weights(weights, pairs, sites)
  if (!all(pairs$weight > 0)) pairs <- subset_pairs(pairs, pairs$weight > 0)
  if (!length(pairs$first)) {
    abort("No pair of sites is left by `weights` and `max.dist` ({max.dist}).",
          "Raise `max.dist`, which is in the units of the coordinates, or give positive weights.")
  }
  pairs
}

no_shared_rows <- function() {
  abort("No pair of sites has a row at which both were observed.",
        "Check the gaps in `data`, or let more pairs count.")
}

subset_pairs <- function(pairs, keep) lapply(pairs, `[`, keep)

# The vector from each pair's first site to its second.
pair_vectors <- function(coord, pairs) {
  coord <- unname(coord)
  coord[pairs$second, , drop = FALSE] - coord[pairs$first, , drop = FALSE]
}

pair_weights <- function(weights, pairs, sites) {
  if (is.null(weights)) return(rep(1, length(pairs$first)))
  by_distance <- is.function(weights)
  wanted <- if (by_distance) length(pairs$first) else choose(sites, 2)
  if (by_distance) weights <- weights(pairs$dist)
  if (is.matrix(weights) && all(dim(weights) == sites)) weights <- weights[lower.tri(weights)]
  if (!(is.numeric(weights) || is.logical(weights)) || length(weights) != wanted) {
    abort("`weights` gives {describe(weights)}, but there are {wanted} pairs.",
          "Give one number for each pair, in the order of `dist()`.")
  }
  if (!all(is.finite(weights) & weights >= 0)) {
    abort("`weights` has missing, infinite or negative values.", "Use 0 to leave a pair out.")
  }
  if (by_distance) return(as.double(weights))
  as.double(weights[(pairs$first - 1) * (sites - pairs$first / 2) + pairs$second - pairs$first])
}

# What a pair costs in R and in the engine together, at the peak of a fit.
bytes_per_pair <- 200

check_pair_count <- function(count) {
  cure <- "Use `max.dist` or `neighbours` to keep only close pairs."
  if (is.na(count)) {
    abort("The pairs of sites need more than the {format_bytes(memory_limit())} of memory allowed.",
          cure, kind = "memory")
  }
  check_memory(count * bytes_per_pair, paste(format(count, big.mark = ","), "pairs of sites"), cure)
}

pair_keys <- function(pairs, sites) {
  names <- site_names(sites$values)
  list(site1 = names[pairs$first], site2 = names[pairs$second], dist = pairs$dist)
}

pair_names <- function(pairs, sites) {
  do.call(paste, c(pair_keys(pairs, sites)[1:2], sep = " with "))
}

distance_label <- function(coord) sprintf("Distance (%s)", distance_unit(coord))

distance_unit <- function(coord) {
  in_km <- length(colnames(coord)) && all(grepl("(^|[_. ])km$", utils::head(colnames(coord), 2L)))
  if (in_km) "km" else "units of the coordinates"
}

typical_distance <- function(pairs) {
  apart <- pairs$dist[pairs$dist > 0]
  if (length(apart)) mean(apart) else 1
}

# How many times the likelihood counts a value.
site_weight <- function(fit) {
  if (is.null(fit$pairs)) 1 else 2 * sum(fit$pairs$weight) / nrow(fit$sites$coord)
}

distinct_pairs <- function(pairs, sites, model) {
  same <- pairs$dist <= 1e-10 * max(pairs$dist)
  if (!any(same) || all(vapply(model_parts(model), `[[`, "", "family") == "logistic")) return(pairs)
  if (all(same)) abort("`coord` puts every pair of sites at one place.", "Give their real places.")
  warn("`coord` puts two sites at one place:",
       "{some_of(pair_names(subset_pairs(pairs, same), sites))}.",
       "Such a pair has no joint density and is left out; both sites still count with the others.",
       kind = "sites")
  subset_pairs(pairs, !same)
}
