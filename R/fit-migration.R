# Format 2 only adds fields to a fit. These build each from a fit in format 1, when it is read.
format_2_fields <- list(
  values = function(fit) .subset2(fit, "param"),
  control = function(fit) check_control(list()),
  estimator = function(fit) {
    kind <- switch(
      fit$est, MLE = "spatgev", `Two-step` = "twostep", `M-estimator` = "mest",
      `F^lambda-madogram` = "flambda", MPLE = if (has_surfaces(fit)) "joint" else "pairwise",
      if (!is.null(fit[["pools"]])) "scheme" else if (is.null(fit[["lambda"]])) "coefficients" else
        "madograms"
    )
    settings <- c("method", "lambda", "weighted", "pools", "by_vector", "k", "weighting", "ties")
    estimator <- c(list(kind = kind), unclass(fit)[intersect(settings, attr(fit, "names"))])
    if (kind != "flambda") return(estimator)
    printed <- fit$method == "printed"
    # Ties in the distances can merge bins, so the number that was asked for may have been greater.
    bins <- if (!printed) Position(function(count) {
      isTRUE(all.equal(bin_means(fit$pairs$dist, nested_bins(fit$pairs$dist, count),
                                 fit$pairs$weight), fit$theta$dist))
    }, 1:1000)
    c(replace(estimator, "lambda", list(if (printed) utils::head(fit$lambda, -1L) else fit$lambda)),
      list(shares = fit$criterion$a, lambda.check = if (printed) utils::tail(fit$lambda, 1L),
           n.bins = bins, B = NROW(fit[["bootstrap"]]), values = fit$specification$values))
  },
  uncertainty = function(fit) {
    if (is.null(fit[["var.cov"]])) return(NULL)
    if (is.null(fit[["influence"]])) return(list(moves = covariance_root(fit$var.cov)))
    units <- row_blocks(fit$block, nrow(fit$data))
    if (max(units) != nrow(fit$influence)) units <- problem_groups(fit_problem(fit))
    # Least squares stored what leaving a group out does, which is minus the group's own influence.
    sign <- if (inherits(fit, "maxmix_ls")) -1 else 1
    list(moves = unit_moves(fit$ihessian, sign * fit$influence), units = units)
  },
  request = function(fit) {
    model <- asked_model(fit)
    fitter <- if (inherits(fit, "maxmix_spacetime")) "fitspacetime" else switch(
      fit$estimator$kind, spatgev = "fitspatgev", twostep = "fittwostep", mest = "fitmest",
      flambda = "fitflambda", madograms = "fitls", coefficients = "lsmaxstab",
      if (is_mixture(model)) "fitmaxmix" else if (is_max_stable(model)) "fitmaxstab" else
        "fitinvmaxstab"
    )
    written <- as.list(fit$call)[-1L]
    held <- held_arguments(fit, model, names(written))
    arguments <- Filter(is.atomic, written)
    arguments[names(held)] <- held
    known <- names(arguments) %in% setdiff(c(names(formals(fitter)), names(fit$values)), "data")
    list(fitter = fitter, arguments = arguments[known & lengths(arguments) > 0L],
         lost = setdiff(intersect(names(written), c("weights", "max.dist", "neighbours")),
                        names(arguments)))
  }
)

# The arguments that the fields of a fit in format 1 reveal. Its call named those in `written`.
held_arguments <- function(fit, model, written) {
  margins <- fit$margins
  surfaces <- margins[["surfaces"]]
  # A parameter that was fixed by name stays fixed when the model is changed, and can be freed.
  named <- c(intersect(written, names(model_values(model))), names(which(!is.na(surfaces$values))))
  if (!is.null(model)) {
    model <- set_values(model, NA * fit$values[intersect(named, names(model_values(model)))])
  }
  parts <- if ("inv.mod" %in% written) c(cov.mod = "x", inv.mod = "y")
  table <- function(temporal) {
    columns <- surface_variables(fit, temporal)
    if (!temporal) columns <- columns[!names(columns) %in% "site"]
    given <- if (!temporal) fit[["marg.cov"]] %||% fit[["covariables"]]
    if (length(columns)) given %||% list2DF(columns) else given
  }
  found <- margins[["exceedances"]]
  settings <- fit$estimator
  held <- c(
    list(model = model, cov.mod = model, threshold = given_threshold(margins),
         control = fit$control, margins = if (is.null(surfaces)) margins$kind,
         marge = margins$kind, a = settings[["shares"]], max.lag = fit[["max.lag"]],
         censoring = if (!is.null(margins$threshold)) fit[["censoring"]],
         block = if ("block" %in% written) fit[["block"]][fit[["rows"]] %||% TRUE],
         lags = if (isTRUE(settings[["by_vector"]])) "vector", fit.marge = surfaces$sitewise,
         link = if (any(surfaces$logged)) sapply(gev_names[surfaces$logged], function(name) "log"),
         block.size = found$size %||% margins[["block.size"]], decluster = found$run,
         poisson = found$poisson, marg.cov = table(FALSE), covariables = table(FALSE),
         temp.cov = table(TRUE)),
    settings,
    lapply(surfaces$recipes[intersect(written, names(surfaces$recipes))], `[[`, "formula"),
    lapply(parts, function(part) model[[part]]), if (is.null(parts)) list(inv.mod = NULL),
    if (is_mixture(model) && !is.null(parts)) list(a = model$values), as.list(fit$values[named])
  )
  held[!duplicated(names(held), fromLast = TRUE) & lengths(held) > 0L]
}

# `update()`'s `arguments` for a fit in format 1, which kept its pairs but not always how they were
# chosen, and a two-step fit's exceedances but not its days. The user gave those named `changed`.
without_lost <- function(arguments, fit, changed) {
  daily <- intersect(changed, c("block", "decluster", "block.size", "poisson", "max.missing"))
  if (length(daily) && inherits(arguments$data, "sitedata") &&
        !is.null(arguments$data[["exceedances"]])) {
    lost_days(backticked(daily))
  }
  lost <- setdiff(fit$request[["lost"]], changed)
  if (!length(lost)) return(arguments)
  pairs <- fit$pairs
  spatial <- pairs$first != pairs$second & (pairs[["lag"]] %||% 0L) == 0L
  moved <- c("coord", "lonlat", "weights", "max.dist", "neighbours")
  if (any(moved %in% changed) || NCOL(arguments$data) != ncol(fit$data) ||
        ("weights" %in% lost && any(pairs[["lag"]] > 0L))) {
    abort("The fit was saved without the {backticked(lost)} that chose its pairs.",
          "Give {cli::qty(lost)}{?it/them} to `update()` too.", kind = "refit")
  }
  pairs <- subset_pairs(pairs[c("first", "second", "dist", "weight")], spatial)
  replace(arguments, "weights", list(structure(pairs, class = "maxmix_pairs")))
}
