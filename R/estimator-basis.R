# The engine works on orthogonal designs whose columns are scaled so that a coefficient of 1 is a
# large change. The free coefficients are `to` times the working ones, which are `from` times them.
# `spread` is a typical GEV scale, and `weight` is about how many values a site counts for.
working_basis <- function(surfaces, spread, weight) {
  free <- names(which(is.na(surfaces$values)))
  to <- from <- matrix(0, length(free), length(free), dimnames = list(free, free))
  request <- surface_request(surfaces, free)
  units <- ifelse(surfaces$logged, c(0.2, 0.5, NA), c(spread, 0.5 * spread, 0.2))
  for (k in 1:3) {
    own <- free[surfaces$acts_on[free] == k]
    site <- intersect(own, colnames(surfaces$site))
    time <- setdiff(own, site)
    orthogonal <- function(design, count) {
      penalty <- surfaces$root[, colnames(design), drop = FALSE] * units[k] / sqrt(count)
      orthogonal_columns(design, penalty, units[k], surfaces$labels)
    }
    # Where the sites' columns can make a constant, they take over the means of the rows'.
    constant <- NULL
    if (length(site)) {
      part <- orthogonal(surfaces$site[, site, drop = FALSE], weight)
      to[site, site] <- part$to
      from[site, site] <- part$from
      request$site$columns[, site] <- part$columns
      request$projection[[k]] <- part$projection
      constant <- rowSums(part$projection)
      if (max(abs(part$columns %*% constant - 1)) > 1e-7) constant <- NULL
    }
    if (length(time)) {
      design <- surfaces$time[, time, drop = FALSE]
      means <- colMeans(design) * !is.null(constant)
      centred <- sweep(design, 2L, means)
      centred[abs(centred) <= 1e-12 * abs(design)] <- 0
      part <- orthogonal(centred, weight * nrow(surfaces$site) / nrow(design))
      to[time, time] <- part$to
      from[time, time] <- part$from
      request$time$columns[, time] <- part$columns
      if (!is.null(constant)) {
        from[site, time] <- outer(constant, means)
        to[site, time] <- -to[site, site] %*% from[site, time, drop = FALSE] %*% part$to
      }
    }
  }
  request$root <- request$root %*% to
  list(to = to, from = from, request = request, spread = spread)
}

# `projection` takes a target for each row of `design` to its least-squares working coefficients.
orthogonal_columns <- function(design, penalty, unit, labels) {
  stacked <- rbind(design, penalty)
  factors <- qr(stacked, tol = 1e-9)
  extra <- colnames(design)[factors$pivot[seq_along(factors$pivot) > factors$rank]]
  if (length(extra)) {
    abort("The design is collinear: `{labels[[extra[1]]]}` (`{extra[1]}`) is constant, or follows",
          "from the terms before it.", "Drop that term, or fix its coefficient.",
          kind = "collinear")
  }
  to <- backsolve(qr.R(factors), diag(ncol(design)))
  stretch <- unit / apply(abs(stacked %*% to), 2L, max)
  to <- to * rep(stretch, each = nrow(to))
  columns <- design %*% to
  list(to = to, from = qr.R(factors) / stretch, columns = columns,
       projection = t(columns) / stretch^2)
}

# The surfaces as the engine reads them, with the coefficients that are not `free` as offsets.
surface_request <- function(surfaces, free = names(surfaces$values)) {
  held <- replace(surfaces$values, free, 0)
  part <- function(design) {
    open <- colnames(design)[colnames(design) %in% free]
    list(columns = design[, open, drop = FALSE], acts_on = unname(surfaces$acts_on[open]),
         offsets = linear_predictors(design, surfaces, held))
  }
  list(site = part(surfaces$site), time = part(surfaces$time), logged = as.integer(surfaces$logged),
       root = surfaces$root[, free, drop = FALSE], roughness = as.double(surfaces$root %*% held),
       projection = vector("list", 3L))
}

# A Gumbel fit to each site from two quantiles, which heavy tails do not disturb.
rough_margins <- function(values, threshold, block.size) {
  p <- if (is.null(threshold)) c(0.25, 0.75) else c(threshold, 1 - (1 - threshold) / 4)
  q <- site_order_statistics(values, function(n) round(outer(n + 1, p)))
  gumbel <- -log(-block.size * log(p))
  scale <- (q[, 2L] - q[, 1L]) / diff(gumbel)
  usable <- is.finite(scale) & scale > 0
  scale[!usable] <- if (any(usable)) stats::median(scale[usable]) else
    stats::sd(values, na.rm = TRUE)
  loc <- q[, 1L] - scale * gumbel[1L]
  cbind(replace(loc, is.na(loc), mean(loc, na.rm = TRUE)), scale, 0)
}

# The working coefficients nearest to `targets`, a matrix of linear predictors by site.
nearest_coefficients <- function(basis, targets) {
  site <- basis$request$site
  working <- numeric(ncol(basis$to))
  for (k in unique(site$acts_on)) {
    working[which(site$acts_on == k)] <- basis$request$projection[[k]] %*% targets[, k]
  }
  working
}

# The basis of a problem, with the working `coefficients` to start from (`given` by name, or else
# from each site's quantiles), and a direction of `widening` support.
starting_basis <- function(problem, given) {
  margins <- problem$margins
  surfaces <- margins$surfaces
  values <- problem$sites$values
  rough <- rough_margins(values, margins$threshold, margins$block.size)
  spread <- stats::median(rough[, 2L])
  if (surfaces$logged[1L] && max(rough[, 1L]) <= 0) {
    abort("`link` asks for the log of the location, but the data put it below zero.",
          "Use the identity link for `loc`.")
  }
  rough[, surfaces$logged] <- log(pmax(rough[, surfaces$logged], 0.01 * spread))
  weight <- nrow(values) * site_weight(problem)
  guess <- function(basis) {
    offsets <- t(t(basis$request$site$offsets) + colMeans(basis$request$time$offsets))
    nearest_coefficients(basis, rough - offsets)
  }
  basis <- working_basis(surfaces, spread, weight)
  if (length(given)) {
    surfaces$values[names(given)] <- given
    rest <- working_basis(surfaces, spread, weight)
    surfaces$values[rownames(rest$to)] <- rest$to %*% guess(rest)
    basis$coefficients <- as.double(basis$from %*% surfaces$values[rownames(basis$to)])
  } else {
    basis$coefficients <- guess(basis)
  }
  # Without a free scale, the location moves the endpoint away from the data.
  steps <- ifelse(surfaces$logged, 0.1, spread)
  away <- -sign(mean(basis$request$site$offsets[, 3L]))
  steps <- steps * if (2L %in% basis$request$site$acts_on) c(0, 1, 0) else c(away, 0, 0)
  basis$widening <- nearest_coefficients(basis, matrix(steps, nrow(rough), 3L, byrow = TRUE))
  basis
}

# The errors of `likelihood_errors()`, from the working coefficients to the user's. The sandwich is
# formed first, since raw designs can be too ill-conditioned for it.
from_working_basis <- function(errors, basis) {
  own <- colnames(basis$to)
  if (!length(own)) return(errors)
  across <- function(x, map) {
    x[, own] <- x[, own, drop = FALSE] %*% map
    x
  }
  lost <- own[is.na(diag(errors$inverse)[own])]
  spoilt <- own[rowSums(basis$to[, lost, drop = FALSE] != 0) > 0]
  converted <- function(x) {
    x[is.na(x) & colnames(x)[col(x)] %in% own] <- 0
    x <- across(x, t(basis$to))
    x[, spoilt] <- NA
    x
  }
  unknown <- union(spoilt, setdiff(names(which(is.na(diag(errors$inverse)))), own))
  errors$moves <- converted(errors$moves)
  errors$inverse <- converted(t(converted(errors$inverse)))
  errors$inverse[unknown, ] <- errors$inverse[, unknown] <- NA
  errors$hessian <- across(t(across(errors$hessian, basis$from)), basis$from)
  errors[c("scores", "influence")] <- lapply(errors[c("scores", "influence")], across, basis$from)
  errors
}
