# How a fitter reads its arguments into a problem, and how a fit keeps them for `update()`.

# The arguments of the calling fitter, whose name is `fitter`, with its `call` and its `dots`.
read_request <- function(fitter, call, dots = list()) {
  names <- setdiff(names(formals(fitter)), "...")
  asked <- c(mget(names, parent.frame()), list(fitter = fitter, call = call, dots = dots))
  check_flag(asked$warn, "warn")
  asked
}

request_sites <- function(asked, ...) {
  model <- asked[["cov.mod"]] %||% asked[["model"]]
  centre <- inherited_projection(model, asked$coord, asked$lonlat)
  prepare_sites(asked$data, asked$coord, if (is.null(centre)) asked$lonlat else TRUE, ...)
}

# `others` are further names that `dots` could have had.
request_model <- function(asked, model, sites, dots = asked$dots, others = NULL) {
  fixed <- c(dots, a = unname(asked[["a"]]), cov = unname(asked[["cov"]]))
  settle_model(model, ncol(sites$coord), fixed, c(names(formals(asked$fitter)), others))
}

request_pairs <- function(asked, sites, weights = asked[["weights"]]) {
  select_pairs(sites$coord, weights, asked$max.dist, asked$neighbours)
}

# Solves the problem, and raises the fit's doubts if the user wants to be told.
finish_fit <- function(problem, asked, notes = NULL) {
  fit <- solve_problem(problem, asked[["start"]])
  given <- setdiff(intersect(names(asked$call), names(formals(asked$fitter))), "data")
  arguments <- lapply(c(asked[given], asked$dots), self_contained)
  tables <- intersect(c("marg.cov", "covariables"), given)
  fit[c("call", "notes", "request", tables)] <- c(list(
    asked$call, c(notes, copies_note(problem), fit$notes),
    list(fitter = asked$fitter, arguments = arguments)
  ), asked[tables])
  if (asked$warn && length(fit$notes)) warn("{paste(fit$notes, collapse = ' ')}", kind = "fit")
  fit
}

# An argument without its ties to the workspace. A formula's are in the fit's recipes.
self_contained <- function(x, seen = list()) {
  if (inherits(x, "maxmix_fit")) return(x$process)
  if (inherits(x, "formula")) return(`environment<-`(x, globalenv()))
  if (typeof(x) != "closure" || isNamespace(environment(x))) return(x)
  if (any(vapply(seen, identical, NA, x))) return(x)
  used <- setdiff(unlist(lapply(c(formals(x), body(x)), all.names)), names(formals(x)))
  outside <- lapply(outside_variables(x, used), self_contained, c(seen, x))
  environment(x) <- if (length(outside)) list2env(outside, parent = globalenv()) else globalenv()
  utils::removeSource(x)
}

#' @rdname maxmix_fit
#' @importFrom stats update
#' @export
update.maxmix_fit <- function(object, ..., evaluate = TRUE) {
  written <- as.list(substitute(list(...)))[-1L]
  call <- as.list(object$call)
  call[names(check_dots(written, names(written)))] <- written
  call <- as.call(call[!vapply(call, is.null, NA)])
  if (!check_flag(evaluate)) return(call)
  changes <- list(...)
  request <- object$request
  arguments <- c(list(data = request[["data"]] %||% given_sites(object)), request$arguments)
  for (recipe in object$margins[["surfaces"]]$recipes) {
    if (is.null(arguments[[recipe$name]])) next
    environment(arguments[[recipe$name]]) <- list2env(c(recipe$constants,
                                                        recipe$table[recipe[["outside"]]]),
                                                      parent = globalenv())
  }
  if (!is.null(arguments[["coord"]]) && arguments$data$lonlat) arguments$lonlat <- TRUE
  arguments[names(changes)] <- changes
  arguments <- without_lost(arguments[!vapply(arguments, is.null, NA)], object, names(changes))
  fit <- do.call(request$fitter, sapply(names(arguments), as.name),
                 envir = list2env(arguments, parent = topenv()))
  fit$call <- call
  fit
}

# A fit's records as the user gave them: in degrees, without rows in their gaps, and day by day.
given_sites <- function(fit) {
  sites <- fit_sites(fit, fit$data[fit[["rows"]] %||% TRUE, , drop = FALSE])
  if (!is.null(fit[["rows"]])) sites$time <- sites$time[fit$rows]
  if (!is.null(sites[["projection"]])) {
    sites[c("coord", "lonlat", "projection", "degrees")] <- list(sites$degrees, TRUE, NULL, NULL)
  }
  daily <- fit$margins[["daily"]]
  if (!is.null(daily)) sites[c("values", "time")] <- daily[c("values", "time")]
  if (is.null(daily)) sites$exceedances <- fit$margins[["exceedances"]]
  sites
}
