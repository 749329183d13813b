# How a fit is made again on other data. The result is a function of `values`, a matrix with the
# fit's sites as columns, and `rows`, the row of the fit's data that each new row stands for (NA for
# an empty one). It returns a fit, which need not have errors. With `search = FALSE` it may start
# from the estimates and look no further. `envir` is where the fit's call makes sense.
refitter <- function(fit, search, envir) UseMethod("refitter")

#' @export
refitter.maxmix_pairwise <- function(fit, search, envir) {
  start <- warm_start(fit, search)
  control <- refit_control(fit, start)
  rm(envir)
  function(values, rows) {
    problem <- fit_problem(fit, values = values, control = control, block = NULL, rows = rows)
    fit_pairwise(problem, start)
  }
}

#' @export
refitter.maxmix_mest <- function(fit, search, envir) {
  start <- warm_start(fit, search)
  rm(envir)
  function(values, rows) {
    fit_mest(mest_problem(resampled_sites(fit, values), fit$specification, fit$pairs, fit$k,
                          fit$weighting, fit$ties, refit_control(fit, start)), start)
  }
}

#' @export
refitter.maxmix_ls <- function(fit, search, envir) {
  if (is.null(fit[["lambda"]])) return(NextMethod())
  start <- warm_start(fit, search)
  rm(envir)
  function(values, rows) {
    problem <- c(list(sites = resampled_sites(fit, values), model = fit$specification,
                      start = start, control = refit_control(fit, start)),
                 fit_margins(values, fit$margins$kind))
    fit_pair_madograms(problem, fit$pairs, fit$lambda)
  }
}

refit_control <- function(fit, start) {
  utils::modifyList(fit$control, list(search = is.null(start), std.err = FALSE))
}

# NULL if a refit has to search: no climb can leave a = 0 or 1.
warm_start <- function(fit, search) {
  if (!search && !isTRUE(fit$fitted.values["a"] %in% 0:1)) fit$fitted.values
}

# Runs the fit's call again. Its arguments are evaluated once, here, so that the result can travel.
#' @export
refitter.maxmix_fit <- function(fit, search, envir) {
  lost <- function(reason) {
    abort("The fit's call cannot be repeated: {reason}",
          "Keep the variables that it names as they were, and within reach.", kind = "refit")
  }
  if (!is.call(fit$call)) lost("it has none.")
  given <- as.list(fit$call)
  given <- given[!names(given) %in% c("data", "coord", "lonlat", "block")]
  arguments <- tryCatch(lapply(given, eval, envir), error = function(e) lost(conditionMessage(e)))
  again <- call_repeater(fit, arguments[[1L]], arguments[-1L], warm_start(fit, search))
  same <- suppressWarnings(again(fit$data, seq_len(nrow(fit$data))))
  if (!isTRUE(all.equal(stats::coef(same), stats::coef(fit), tolerance = 1e-2))) {
    lost("it now gives other estimates.")
  }
  again
}

call_repeater <- function(fit, fitter, arguments, start) {
  force(fit)
  takes <- names(formals(fitter))
  if ("start" %in% takes && length(start)) arguments$start <- as.list(start)
  if ("warn" %in% takes) arguments$warn <- FALSE
  # A replicate needs no errors, and least of all a bootstrap of its own.
  if ("control" %in% takes) arguments$control$std.err <- FALSE
  if ("B" %in% takes) arguments$B <- 0L
  function(values, rows) {
    do.call(fitter, c(list(data = resampled_sites(fit, values)), arguments), quote = TRUE)
  }
}

# The fit's sites with new `values`, which follow one another in time.
resampled_sites <- function(fit, values) {
  sites <- fit_sites(fit, values)
  if (nrow(values) != nrow(fit$data)) sites$time <- NULL
  sites
}

# Data like a fit's own, drawn from it: with its gaps, and in its units.
simulated_values <- function(fit) {
  kind <- fit$margins$kind
  ranked <- kind == "empirical" || (kind == "frechet" && looks_ranked(fit$data))
  if (ranked) fit$margins$kind <- "frechet"
  values <- replicate_data(fit)
  if (!ranked) return(values)
  # Each site's own values in the simulated order have the data's ties, and no others.
  by_site <- function(x) order(col(x), x)
  replace(values, by_site(values), fit$data[by_site(fit$data)])
}
