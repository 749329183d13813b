# A model is a component, or a mixture of two (`$x` and `$y`). `$values` holds its own parameters,
# with NA for those to be estimated. `time` is "none", "ar" or the `cor` of `spacetime()`.
new_model <- function(family, values, start = NULL, cor = NULL, overlap = NULL, time = "none") {
  # A nugget of zero is no parameter at all.
  if (is.numeric(values$nugget) && identical(as.double(values$nugget), 0)) values$nugget <- NULL
  model <- structure(
    list(family = family, values = NULL, start = start, cor = cor, overlap = overlap, time = time,
         inverted = FALSE, format_version = format_version),
    class = "maxmix_model"
  )
  model$values <- check_values(values, model)
  if (!is.null(start)) model$start <- unlist(check_start(start, model))
  model
}

#' Inverted models and max-mixtures
#'
#' `inverted()` turns a max-stable process \eqn{X'} upside down, as
#' \eqn{Y = -1/\log(1 - e^{-1/X'})}. The result has unit Frechet margins and is asymptotically
#' independent: joint extremes fade as they get rarer, at the rate \eqn{\eta = 1/\theta'}.
#'
#' `maxmix()` is the process \eqn{Z = \max(aX, (1 - a)Y)} of Wadsworth and Tawn (2012), with `x`
#' max-stable and `y` asymptotically independent. Its parameters are `a`, those of `x` with the
#' suffix `.x`, and those of `y` with `.y`.
#'
#' @param model,x A max-stable model (see [families]).
#' @param y An asymptotically independent model. A max-stable one is inverted for you.
#' @param a The share of the max-stable part, in \[0, 1\]; `NA` to estimate it.
#' @return An object of class `maxmix_model`.
#' @examples
#' inverted(smith(cov = 100))
#' maxmix(teg(smooth = 1), brown_resnick())
#' @export
maxmix <- function(x = brown_resnick(), y = brown_resnick(), a = NA) {
  model <- structure(
    list(family = "maxmix", values = NULL, x = max_stable_model(x, "x"),
         y = independent_model(y, "y"), format_version = format_version),
    class = "maxmix_model"
  )
  model$values <- check_values(list(a = a), model)
  model
}

#' @rdname maxmix
#' @export
inverted <- function(model) {
  model <- max_stable_model(model, "model")
  model$inverted <- TRUE
  model
}

is_mixture <- function(model) identical(model$family, "maxmix")

is_max_stable <- function(model) {
  !is_mixture(model) && !model$inverted && model$family != "gauss_copula"
}

max_stable_model <- function(x, arg, iso = FALSE) {
  model <- read_model(x, arg, iso)
  if (!is_max_stable(model)) {
    abort("`{arg}` must be a max-stable model, not {model_label(model)}.",
          "Use a family such as `brown_resnick()`.", kind = "model")
  }
  model
}

independent_model <- function(x, arg, iso = FALSE) {
  model <- read_model(x, arg, iso)
  if (is_mixture(model)) {
    abort("`{arg}` cannot be a max-mixture.", "Use a single family.", kind = "model")
  }
  if (is_max_stable(model)) inverted(model) else model
}

# A model from whatever stands for one: a model, a fit, or a SpatialExtremes string.
read_model <- function(x, arg = "model", iso = FALSE) {
  if (inherits(x, "maxmix_model")) return(x)
  if (inherits(x, "maxmix_fit")) {
    if (!has_process(x)) need_process(x, arg)
    return(x[["process"]])
  }
  if (is.character(x) && length(x) == 1L && !is.na(x)) return(string_model(x, arg, iso))
  abort("`{arg}` must be a model, not {describe(x)}.",
        "Call a constructor, as in `brown_resnick()`, or give a string such as \"brown\".",
        kind = "model")
}

string_model <- function(x, arg, iso) {
  if (x == "brown") return(brown_resnick())
  if (x == "gauss") return(smith(iso = iso))
  prefix <- if (x %in% correlation_names) "" else substr(x, 1L, 1L)
  cor <- substring(x, nchar(prefix) + 1L)
  if (!prefix %in% c("", "i", "g", "t") || !cor %in% correlation_names) {
    abort("`{arg}` is {describe(x)}, which names no model.",
          "Use \"brown\", \"gauss\", or one of {toString(correlation_names)}, alone or after",
          "\"t\", \"g\" or \"i\"; or call a constructor, as in `brown_resnick()`.", kind = "model")
  }
  model <- switch(prefix, t = extremal_t, g = geom_gauss, schlather)(cor = cor, nugget = NA)
  if (prefix == "i") model$values <- c(alpha = NA, model$values)
  model$from_string <- TRUE
  model
}

# The components, named by the suffix of their parameters in a mixture.
model_parts <- function(model) if (is_mixture(model)) model[c("x", "y")] else list(model)

map_parts <- function(model, change) {
  if (!is_mixture(model)) return(change(model))
  model[c("x", "y")] <- lapply(model_parts(model), change)
  model
}

# All the parameters in the engine's order, with NA for those to be estimated; or, with `field`,
# another named vector that the components hold.
model_values <- function(model, field = "values") {
  if (!is_mixture(model)) return(model[[field]])
  suffixed <- function(part) {
    values <- model[[part]][[field]]
    if (length(values)) stats::setNames(values, paste0(names(values), ".", part))
  }
  c(model[[field]], suffixed("x"), suffixed("y"))
}

# The model with the named `values` fixed (or freed, by NA), unchecked.
set_values <- function(model, values) {
  all <- model_values(model)
  all[names(values)] <- values
  if (!is_mixture(model)) {
    model$values <- all
    return(model)
  }
  model$values[] <- all[1L]
  model$x$values[] <- all[1L + seq_along(model$x$values)]
  model$y$values[] <- utils::tail(all, length(model$y$values))
  model
}

# The model for coordinates of a given dimension, with the parameters named in `dots` fixed.
# `others` are the caller's own arguments, for suggestions.
settle_model <- function(model, dimension, dots = list(), others = character()) {
  model <- map_parts(model, function(part) in_dimension(part, dimension))
  if (dimension == 1L && "cov11" %in% names(model$values)) {
    names(dots)[names(dots) %in% c("var", "cov")] <- "cov11"
  }
  check_dots(dots, names(model_values(model)), others)
  model <- set_values(model, check_values(dots, model))
  lapply(model_parts(model), check_storm)
  model
}

in_dimension <- function(part, dimension) {
  part$dimension <- dimension
  resize <- function(meaning, wanted) {
    values <- part$values
    at <- which(parameter_meanings[names(values)] == meaning)
    if (!length(at)) return(values)
    surplus <- setdiff(names(values)[at][!is.na(values[at])], wanted)
    if (length(surplus)) {
      abort("`{surplus[1]}` is given, but the sites have only {dimension} coordinate{?s}.",
            "Leave it out.", kind = "model")
    }
    append(values[-at], stats::setNames(values[wanted], wanted), at[1L] - 1L)
  }
  part$values <- resize("storm", covariance_names(dimension))
  part$values <- resize("drift", paste0("tau", seq_len(dimension)))
  if (dimension == 1L && any(means(part, "ratio"))) {
    abort("An anisotropic model needs at least two coordinates.", "Use `iso = TRUE`.",
          kind = "model")
  }
  if (identical(part$cor, "bessel")) check_values(as.list(part$values["smooth"]), part)
  part
}

check_storm <- function(part) {
  entries <- part$values[parameter_meanings[names(part$values)] == "storm"]
  if (length(entries) < 2L || anyNA(entries)) return(invisible())
  sigma <- diag(part$dimension)
  sigma[lower.tri(sigma, diag = TRUE)] <- entries
  if (min(eigen(sigma, symmetric = TRUE, only.values = TRUE)$values) <= 0) {
    abort("The storm covariance ({toString(names(entries))}) is not positive definite.",
          "Make `cov12` and its like smaller.", kind = "parameter")
  }
}

# A model in which every parameter has a value, as densities and simulation need. A part whose
# share is zero is dropped.
specified_model <- function(model, dimension, dots = list(), others = character()) {
  model <- map_parts(settle_model(model, dimension, dots, others), function(part) {
    if (isTRUE(part$from_string) && is.na(part$values[["nugget"]])) part$values[["nugget"]] <- 0
    part
  })
  if (is_mixture(model) && model$values %in% c(0, 1)) {
    model <- if (model$values == 1) model$x else model$y
  }
  unknown <- names(which(is.na(model_values(model))))
  if (length(unknown)) {
    abort("The model has no value for {backticked(unknown)}.",
          "Give every parameter a value, or use a fit.", kind = "parameter")
  }
  model
}

# The parameters by which dependence differs with direction: in space alone, or by a `drift` too.
directional_names <- function(model, drift = TRUE) {
  oval <- unlist(lapply(model_parts(model), function(part) {
    means(part, "storm") & sum(means(part, "storm")) > 1L
  }))
  drifts <- drift & means(model, "drift") & !model_values(model) %in% 0
  names(which(means(model, c("angle", "ratio")) | drifts | c(if (is_mixture(model)) FALSE, oval)))
}

is_directional <- function(model) length(directional_names(model)) > 0L

# The vector by which each part's storms move in a step; none if they stay put.
drift_vectors <- function(model) {
  lapply(unname(model_parts(model)), function(part) part$values[means(part, "drift")])
}

is_temporal <- function(model) any(vapply(model_parts(model), `[[`, "", "time") != "none")

check_spatial <- function(model) {
  if (is_temporal(model)) {
    abort("The model depends on time, which a spatial fit cannot see.", "Use `fitspacetime()`.",
          kind = "model")
  }
  model
}

# The model as the engine reads it; `settle_model()` comes first.
model_request <- function(model) {
  component <- function(part) {
    list(family = part$family, cor = part$cor, overlap = part$overlap, time = part$time,
         dimension = part$dimension, names = names(part$values))
  }
  parts <- lapply(model_parts(model), component)
  if (!is_mixture(model)) names(parts) <- if (is_max_stable(model)) "x" else "y"
  c(parts, list(values = unname(model_values(model))))
}

model_label <- function(model) {
  if (is_mixture(model)) {
    return(sprintf("max-mixture of %s and %s", model_label(model$x), model_label(model$y)))
  }
  notes <- c(model$cor, if (identical(model$overlap, "linear")) "linear overlap",
             if ("ratio" %in% names(model$values)) "anisotropic",
             if ("alpha" %in% names(model$values)) "with independence",
             switch(model$time, gneiting = "Gneiting", gneiting_log = "Gneiting, logarithm",
                    gneiting_ratio = "Gneiting, ratio"))
  paste0(if (model$inverted) "inverted ",
         switch(model$time, none = "", ar = "max-autoregressive ", "space-time "),
         family_labels[[model$family]], if (length(notes)) sprintf(" (%s)", toString(notes)))
}

#' @export
format.maxmix_model <- function(x, ...) model_label(x)

#' @export
print.maxmix_model <- function(x, digits = 4L, ...) {
  values <- model_values(x)
  fixed <- values[!is.na(values)]
  cat("Model: ", model_label(x), "\n", sep = "")
  if (length(fixed)) cat("  fixed: ", format_values(fixed, digits), "\n", sep = "")
  if (anyNA(values)) writeLines(paste("  to be estimated:", toString(names(which(is.na(values))))))
  invisible(x)
}

has_storms <- function(model) !identical(model$overlap, "linear") || model$dimension == 1L
