#' Bootstrap any fit
#'
#' Makes `B` data sets like the fit's own, and estimates everything again on each, margins included.
#'
#' The block bootstrap draws whole rows, or whole blocks of rows, with replacement. It keeps the
#' dependence between sites and within blocks, and does not trust the model. The parametric
#' bootstrap simulates from the fit, with the gaps of the data (and their ties, if the margins are
#' empirical). It is steadier when there are few rows, but only as good as the model. It
#' needs a fitted process, which [fitspatgev()] and [fitflambda()] do not give.
#'
#' A model of dependence in time is resampled in runs of consecutive rows, with empty rows between
#' them so that no pair spans a join.
#'
#' The replicates run as in [run_study()]: on a `future` plan if one is set, and reproducibly after
#' [set.seed()]. One that fails or does not converge is counted in a warning and listed.
#'
#' @param fit A fit by any estimator.
#' @param B The number of replicates.
#' @param type `"block"` or `"parametric"`.
#' @param block A label for each row, such as its year, or one number: the length of a run of rows.
#'   By default the fit's own blocks, or else single rows.
#' @param search Whether each replicate looks for all the maxima, as the fit did. By default it
#'   climbs from the fit's estimates, which is several times faster, but can understate the spread
#'   of a mixture that has rival maxima.
#' @param checkpoint A file that lets an interrupted bootstrap resume; see [run_study()].
#' @param object,x A bootstrap.
#' @param ... Not used.
#' @inheritParams maxmix_fit
#' @return A `maxmix_bootstrap`: a list with the fit's `estimates`, the matrix of `replicates`, and
#'   data frames of their `failures` and `warnings`. The parameters of a mixture's part are `NA` in
#'   a replicate that gives it no share. `coef()` gives the fit's estimates, `vcov()` the covariance
#'   of the replicates, and `confint()` their percentile intervals.
#' @examples
#' fit <- fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "empirical")
#' set.seed(1)
#' boot <- bootstrap_fit(fit, B = 49)
#' boot
#' confint(boot, "range", level = 0.9)
#' @export
bootstrap_fit <- function(fit, B = 199, type = c("block", "parametric"), block = NULL,
                          search = FALSE, checkpoint = NULL) {
  if (!inherits(fit, "maxmix_fit")) abort("`fit` must be a fitted model, not {describe(fit)}.")
  if (!length(stats::coef(fit))) abort("`fit` has no estimated parameter to bootstrap.")
  count <- check_count(B, 2L)
  type <- check_choice(type, c("block", "parametric"))
  if (type == "parametric" && !is.null(block)) {
    abort("`block` is for the block bootstrap.", "Leave it out, or use `type = \"block\"`.")
  }
  if (type == "parametric" && !has_process(fit)) {
    abort("`fit` has no model of dependence to simulate from.", "Use `type = \"block\"`.")
  }
  blocks <- if (type == "block") resampling_blocks(fit, block)
  study <- run_replicates(count, bootstrap_replicate(fit, blocks, check_flag(search)), "Bootstrap",
                          checkpoint, list(fit = fit[c("data", "coord", "param", "pairs", "est")],
                                           type = type, block = blocks, search = search))
  structure(
    list(estimates = stats::coef(fit), replicates = do.call(rbind, study$values), type = type,
         blocks = if (type == "block") length(blocks), outline = fit_outline(fit)[1:2],
         failures = study$failures, warnings = study$warnings, format_version = format_version),
    class = "maxmix_bootstrap"
  )
}

# The greatest lag in time, in rows, of the pairs that a fit used.
time_reach <- function(fit) max(0L, fit$pairs[["lag"]])

# The rows of each block that has data.
resampling_blocks <- function(fit, block) {
  rows <- nrow(fit$data)
  reach <- time_reach(fit)
  block <- block %||% fit[["block"]] %||%
    if (reach) max(ceiling(sqrt(rows)), 4L * reach) else 1L
  blocks <- unname(split(seq_len(rows), check_block(block, rows)))
  if (max(lengths(blocks)) <= reach) {
    abort("The blocks are too short to hold the fit's pairs, which span {reach + 1} rows.",
          "Give a longer `block`.")
  }
  used <- rowSums(!is.na(fit$data)) > 0L
  blocks <- Filter(function(rows) any(used[rows]), blocks)
  if (length(blocks) < 10L) {
    warn("The bootstrap has only {length(blocks)} blocks to draw from, so its errors are rough.",
         kind = "bootstrap")
  }
  lapply(blocks, c, rep(NA_integer_, reach))
}

# `blocks` is NULL for the parametric bootstrap.
bootstrap_replicate <- function(fit, blocks, search) {
  force(list(fit, blocks, search))
  function(i) comparable_estimates(bootstrap_refit(fit, blocks, search = search), fit)
}

bootstrap_refit <- function(fit, blocks, ...) {
  top <- if (is.null(blocks)) refit(fit, values = replicate_data(fit), ...) else
    refit(fit, rows = resample_rows(blocks), ...)
  if (top$convergence != "successful") {
    abort("The optimiser did not converge ({top$convergence}).", kind = "fit")
  }
  top
}

# A replicate's estimates, with angles within a quarter turn of the fit's, and NA for a part that
# has no share.
comparable_estimates <- function(top, fit) {
  values <- top$fitted.values
  turned <- free_names(asked_model(fit), "angle")
  centre <- fit$values[turned]
  values[turned] <- centre + (values[turned] - centre + pi / 2) %% pi - pi / 2
  replace(values, names(values) %in% idle_parameters(fit_parameters(fit), top$values), NA)
}

#' @rdname bootstrap_fit
#' @export
coef.maxmix_bootstrap <- function(object, ...) object$estimates

#' @rdname bootstrap_fit
#' @export
vcov.maxmix_bootstrap <- function(object, ...) {
  stats::cov(object$replicates, use = "pairwise.complete.obs")
}

#' @rdname bootstrap_fit
#' @export
confint.maxmix_bootstrap <- function(object, parm = NULL, level = 0.95, ...) {
  check_dots(list(...), others = c("parm", "level"))
  parm <- chosen_parameters(object$estimates, parm)
  tails <- (1 + c(-1, 1) * check_probability(level)) / 2
  check_replicates(nrow(object$replicates), level)
  ends <- apply(object$replicates[, parm, drop = FALSE], 2L, stats::quantile, tails, na.rm = TRUE,
                type = 6L)
  matrix(t(ends), ncol = 2L, dimnames = list(parm, percent_labels(tails)))
}
