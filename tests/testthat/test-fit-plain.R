# A second implementation of the pairwise likelihood, which needs no outside data. It knows only
# each model's cdf: R differentiates that symbolically, and optim() finds the maximum.

filled <- function(template, ...) do.call(substitute, list(template, list(...)))

brown_cdf <- function(range, smooth) {
  filled(quote(exp(-pnorm(s / 2 + log(z2 / z1) / s) / z1 - pnorm(s / 2 + log(z1 / z2) / s) / z2)),
         s = filled(quote(sqrt(2 * (h / r)^p)), r = range, p = smooth))
}

schlather_cdf <- filled(
  quote(exp(-(1 / z1 + 1 / z2) * (1 + sqrt(1 - 2 * (rho + 1) * z1 * z2 / (z1 + z2)^2)) / 2)),
  rho = quote(exp(-(h / range)^smooth))
)

inverted_cdf <- function(cdf) {
  survival <- filled(cdf, z1 = quote(-1 / log(1 - exp(-1 / z1))),
                     z2 = quote(-1 / log(1 - exp(-1 / z2))))
  filled(quote(exp(-1 / z1) + exp(-1 / z2) - 1 + s), s = survival)
}

mixed_cdf <- function(x, y) {
  call("*", filled(x, z1 = quote(z1 / a), z2 = quote(z2 / a)),
       filled(inverted_cdf(y), z1 = quote(z1 / (1 - a)), z2 = quote(z2 / (1 - a))))
}

# The log-likelihood of each row of `x`, ranked, as a function of the parameters.
plain_likelihood <- function(x, cdf, threshold = 0) {
  u <- apply(x$values, 2L, function(y) rank(y, na.last = "keep") / (sum(!is.na(y)) + 1))
  pairs <- utils::combn(ncol(u), 2L)
  terms <- stats::na.omit(data.frame(
    row = seq_len(nrow(u)), h = rep(c(stats::dist(x$coord)), each = nrow(u)),
    u1 = c(u[, pairs[1L, ]]), u2 = c(u[, pairs[2L, ]])
  ))
  terms$z1 <- -1 / log(pmax(terms$u1, threshold))
  terms$z2 <- -1 / log(pmax(terms$u2, threshold))
  derivatives <- stats::deriv(cdf, c("z1", "z2"), hessian = TRUE)
  # The cdf is differentiated in each value that is above the threshold.
  chosen <- cbind(seq_len(nrow(terms)), 1L + (terms$u1 > threshold) + 2L * (terms$u2 > threshold))
  function(values) {
    at <- eval(derivatives, c(terms, values))
    forms <- cbind(at, attr(at, "gradient"), attr(at, "hessian")[, "z1", "z2"])
    c(rowsum(log(forms[chosen]), terms$row))
  }
}

plain_fit <- function(by_row, start, upper) {
  loss <- function(values) -sum(by_row(values))
  free <- stats::optim(stats::qlogis(start / upper), function(t) loss(upper * stats::plogis(t)),
                       method = "BFGS", control = list(reltol = 1e-13, fnscale = 100))
  top <- upper * stats::plogis(free$par)
  bread <- solve(stats::optimHess(top, loss, control = list(ndeps = 1e-3 * top)))
  scores <- apply(diag(1e-5 * top), 2L, function(step) {
    (by_row(top + step) - by_row(top - step)) / (2 * sum(step))
  })
  meat <- crossprod(scores)
  list(loglik = -loss(top), clic = 2 * (loss(top) + sum(diag(meat %*% bread))), estimates = top,
       errors = sqrt(diag(bread %*% meat %*% bread)))
}

few <- rainsim[, 1:7]
brown <- brown_cdf(quote(range), quote(smooth))

test_that("max-stable, inverted and censored fits are those of plain R", {
  check <- function(fitter, model, cdf, threshold = NULL) {
    fit <- fitter(few, cov.mod = model, margins = "empirical", threshold = threshold)
    plain <- plain_fit(plain_likelihood(few, cdf, threshold %||% 0), c(range = 50, smooth = 1),
                       upper = c(2000, 2))
    do.call(expect_reference_fit, c(list(fit), plain))
  }
  check(fitmaxstab, brown_resnick(), brown)
  check(fitmaxstab, schlather(), schlather_cdf)
  check(fitinvmaxstab, brown_resnick(), inverted_cdf(brown))
  check(fitmaxstab, brown_resnick(), brown, threshold = 0.7)
})

test_that("a max-mixture's fit is that of plain R", {
  fit <- fitmaxmix(few, smooth.x = 1, smooth.y = 1.5, margins = "empirical")
  cdf <- mixed_cdf(brown_cdf(quote(range.x), 1), brown_cdf(quote(range.y), 1.5))
  plain <- plain_fit(plain_likelihood(few, cdf), c(a = 0.5, range.x = 40, range.y = 300),
                     upper = c(1, 2000, 2000))
  do.call(expect_reference_fit, c(list(fit), plain))
})
