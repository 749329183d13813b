#' GEV margins that follow covariates
#'
#' [fitmaxstab()], [fitinvmaxstab()], [fitmaxmix()], [fitspatgev()] and [fittwostep()] take formulas
#' for the three GEV parameters. In the first three, the surfaces are fitted jointly with the
#' dependence (Padoan, Ribatet and Sisson 2010), and the data stay in their own units.
#'
#' @section Formulas:
#' A formula may use the named columns of `coord` and `marg.cov`, the covariates of a `sitedata`
#' object, and the factor `site`. After a projection, both the degrees and `x_km` and `y_km` are at
#' hand. Terms may be factors, interactions, [poly()], [splines::ns()], [splines::bs()] or [rb()].
#' The left side is ignored, and a formula that is left out is `~ 1`. But with `margins = "gev"` and
#' no `loc.form`, each site keeps its own value of whatever has no formula. So `shape.form = ~ 1`
#' then gives the sites a common shape, and `temp.form.loc = ~ year` a common trend.
#'
#' A temporal formula uses the columns of `temp.cov`. It loses its intercept, and is added to the
#' spatial one. Centre its covariates: where none are given, as in a map, their terms count as zero.
#'
#' @section Coefficients:
#' They follow the dependence parameters, numbered by the columns of each design: `locCoeff1`, ...,
#' `scaleCoeff1`, ..., `shapeCoeff1`, ..., `tempCoeffLoc1`, ..., `tempCoeffScale1`, ...,
#' `tempCoeffShape1`, .... Those that each site has for itself are `loc1`, ...,
#' `scale1`, ..., `shape1`, ..., by site. Any of them can be fixed by name, as in `shapeCoeff1 = 0`.
#'
#' The search runs on orthogonal designs, so the units and origins of the covariates change nothing.
#' The shape must stay above -1, below which the likelihood has no maximum.
#'
#' @section Intervals:
#' The sandwich error of a shape or a range rests on a few extreme rows, so these fits have the
#' `"adjusted"` intervals of [confint()][maxmix_fit].
#'
#' @section Daily data:
#' With a `threshold`, each site's values at or below that quantile are censored. The level lies
#' halfway between the greatest censored value and the next, which allows for rounded records.
#' With `block.size` = \eqn{M}, the surfaces describe the maxima of \eqn{M} rows, and a row has the
#' distribution \eqn{F^{1/M}} (Jeon 2012). A max-stable model then holds for days and for maxima
#' alike; an inverted or mixed one describes the days. Days are seldom independent, so give the
#' years as `block`; return levels are then too high in so far as extremes cluster, which
#' [fittwostep()] can allow for. See [threshold_stability()] for the choice of threshold.
#'
#' @param loc.form,scale.form,shape.form Formulas in the covariates of the sites; see [surfaces].
#' @param marg.cov Further covariates: a matrix or data frame with named columns and a row per site.
#' @param temp.cov Covariates of time: the same, with a row for each row of `data`.
#' @param temp.form.loc,temp.form.scale,temp.form.shape Formulas in the covariates of time.
#' @param fit.marge Whether, without spatial formulas, each site has GEV parameters of its own that
#'   are fitted along with everything else.
#' @param link `c(scale = "log")` makes the formulas describe the logarithm of the scale, which
#'   keeps it positive everywhere. `loc` may have that link too.
#' @param block.size How many rows make one of the blocks whose maxima the surfaces describe.
#' @references Padoan, S. A., Ribatet, M. and Sisson, S. A. (2010) Likelihood-based inference for
#'   max-stable processes. *Journal of the American Statistical Association* 105, 263-277.
#'
#'   Jeon, S. (2012) *Max-stable processes for threshold exceedances in spatial extremes*. Doctoral
#'   thesis, University of North Carolina at Chapel Hill.
#' @examples
#' coord <- cbind(east = runif(12, 0, 100), north = runif(12, 0, 100))
#' z <- rmaxstab(60, coord, brown_resnick(range = 30, smooth = 1))
#' rain <- frech2gev(z, loc = 30 + 0.1 * coord[col(z), "east"], scale = 8, shape = 0.1)
#' fitmaxstab(rain, coord, brown_resnick(), loc.form = ~ east)
#' fitmaxstab(rain, coord, brown_resnick(), ~ poly(east, 2), ~ north, shapeCoeff1 = 0.1,
#'            temp.cov = cbind(decade = (1:60 - 30) / 10), temp.form.loc = ~ decade,
#'            link = c(scale = "log"))
#' @name surfaces
NULL

gev_names <- c("loc", "scale", "shape")

site_formulas <- paste0(gev_names, ".form")

time_formulas <- paste0("temp.form.", gev_names)

# The surfaces that a fitter's arguments, `asked`, describe. `site` and `time` are the designs,
# `root` is that of the penalty, and `values` (NA if free), `acts_on` and `labels` have an element
# for each coefficient. `recipes` build the designs again at new covariates.
read_surfaces <- function(asked, sites, arg = "marg.cov", temp.cov = asked$temp.cov) {
  forms <- asked[c(site_formulas, time_formulas)]
  given <- !vapply(forms, is.null, NA)
  # Sitewise margins stay so in whatever has no formula, unless the location has one.
  own <- !given[1:3] & ((isTRUE(asked$fit.marge) && !any(given[1:3])) ||
                          (!given[1L] && identical(pmatch(asked[["margins"]], "gev"), 1L)))
  forms[which(!given[1:3])] <- list(~1)
  forms[which(own)] <- list(~ 0 + site)
  places <- formula_covariates(sites, asked[[arg]], arg, all(own))
  times <- time_covariates(temp.cov, nrow(sites$values), any(given[4:6]))
  designs <- lapply(which(!vapply(forms, is.null, NA)), function(k) {
    design <- if (k <= 3L) read_design(forms[[k]], names(forms)[k], places, arg) else
      read_design(forms[[k]], names(forms)[k], times, "temp.cov", temporal = TRUE)
    stem <- c(paste0(gev_names, ifelse(own, "", "Coeff")),
              paste0("tempCoeff", c("Loc", "Scale", "Shape")))[k]
    design$recipe$coefficients <- sprintf("%s%d", stem, seq_len(ncol(design$columns)))
    design$recipe$acts_on <- (k - 1L) %% 3L + 1L
    design
  })
  gather_designs(designs, nrow(sites$values), read_link(asked$link), any(own))
}

gather_designs <- function(designs, rows, logged, sitewise) {
  recipes <- lapply(designs, `[[`, "recipe")
  names <- unlist(lapply(recipes, `[[`, "coefficients"), use.names = FALSE)
  by_coefficient <- function(f) stats::setNames(unlist(lapply(designs, f)), names)
  columns <- function(some, rows) {
    do.call(cbind, c(list(matrix(0, rows, 0L)), lapply(some, function(design) {
      matrix(design$columns, rows, dimnames = list(NULL, design$recipe$coefficients))
    })))
  }
  roots <- lapply(designs, function(design) {
    wide <- matrix(0, nrow(design$root), length(names), dimnames = list(NULL, names))
    wide[, design$recipe$coefficients] <- design$root
    wide
  })
  list(site = columns(designs[1:3], nrow(designs[[1L]]$columns)),
       time = columns(designs[-(1:3)], rows),
       root = do.call(rbind, roots), values = stats::setNames(rep(NA_real_, length(names)), names),
       acts_on = by_coefficient(function(d) rep(d$recipe$acts_on, ncol(d$columns))),
       labels = by_coefficient(function(d) colnames(d$columns)), logged = logged,
       sitewise = sitewise, recipes = recipes)
}

read_link <- function(link) {
  if (is.character(link) && length(link) == 1L && is.null(names(link))) names(link) <- "scale"
  logged <- gev_names %in% names(link)[link == "log"]
  valid <- is.character(link) && all(link %in% c("identity", "log")) && !logged[3L] &&
    !is.null(names(link)) && all(names(link) %in% gev_names)
  if (!is.null(link) && !valid) {
    abort("`link` must give \"identity\" or \"log\" for `loc` or `scale`, not {describe(link)}.",
          "Write it as `link = c(scale = \"log\")`.")
  }
  logged
}

covariate_table <- function(x, arg) {
  if (!(is.matrix(x) || is.data.frame(x)) || is.null(colnames(x))) {
    abort("`{arg}` must be a matrix or data frame with named columns, not {describe(x)}.",
          "Write it as `cbind(name = values)`.", kind = "covariate")
  }
  x
}

formula_covariates <- function(sites, marg.cov, arg, sitewise) {
  if (!is.null(marg.cov)) marg.cov <- match_sites(covariate_table(marg.cov, arg), sites$values, arg)
  ids <- make.unique(site_names(sites$values))
  table <- data.frame(site = factor(ids, ids))
  if (sitewise) return(table)
  for (more in list(sites$coord, sites$degrees, sites$covariates, marg.cov)) {
    named <- which(nzchar(colnames(more)))
    if (length(named)) table[colnames(more)[named]] <- as.data.frame(more)[named]
  }
  # A covariate that repeats the sites' longitudes must not break them at a seam again.
  lon <- sites[["degrees"]][, 1L]
  for (name in names(Filter(is.numeric, table))[length(lon) > 0L]) {
    turns <- (table[[name]] - lon) / 360
    if (isTRUE(all(abs(turns - round(turns)) < 1e-9)) && any(round(turns) != round(turns[1L]))) {
      table[[name]] <- lon
    }
  }
  table
}

time_covariates <- function(temp.cov, rows, used) {
  if (is.null(temp.cov)) return(data.frame(row.names = seq_len(rows)))
  if (!used) {
    abort("`temp.cov` is given, but no formula uses it.",
          "Add one, as in `temp.form.loc = ~ year`.", kind = "covariate")
  }
  if (nrow(covariate_table(temp.cov, "temp.cov")) != rows) {
    abort("`temp.cov` has {nrow(temp.cov)} row{?s} but `data` has {rows}.", "Give one for each.",
          kind = "covariate")
  }
  as.data.frame(temp.cov)
}

# Where a formula's names are looked up, after its covariates.
formula_scope <- function(constants) {
  list2env(c(constants, list(rb = radial_basis, ns = splines::ns, bs = splines::bs)),
           parent = asNamespace("stats"))
}

# The formula's covariates, and the `constants` (such as knots) that it takes from where it was
# written, as it does the covariates that are named `outside`. All are copied, so that a fit depends
# on no environment.
formula_inputs <- function(form, name, table, source) {
  home <- environment(form) %||% globalenv()
  constants <- list()
  covariates <- names(table)
  for (variable in setdiff(all.vars(form), names(table))) {
    value <- get0(variable, home)
    if (is.null(value) || is.function(value)) {
      abort("`{name}` uses `{variable}`, which is not among the covariates.",
            "{suggest(variable, names(table), names(table))}"[length(table) > 0L],
            "Give it as a column of `{source}`.", kind = "covariate")
    }
    by_row <- is.atomic(value) && NROW(value) == nrow(table)
    if (by_row) table[[variable]] <- value else constants[[variable]] <- value
  }
  for (called in setdiff(all.names(form), c(all.vars(form), "rb", "ns", "bs"))) {
    own <- get0(called, home, mode = "function")
    if (!identical(own, get0(called, asNamespace("stats"), mode = "function"))) {
      constants[[called]] <- own
    }
  }
  list(table = table[intersect(all.vars(form), names(table))], constants = constants,
       outside = setdiff(names(table), covariates))
}

# Runs R's formula machinery, whose errors do not say which formula was at fault.
in_formula <- function(name, code) {
  attempt(code, function(e) {
    abort("`{name}` cannot be evaluated: {conditionMessage(e)}", kind = "covariate")
  })
}

check_covariates <- function(table, name, temporal) {
  for (variable in names(table)) {
    column <- as.matrix(table[[variable]])
    bad <- which(rowSums(is.na(column) | is.infinite(column)) > 0L)
    if (length(bad)) {
      abort("`{name}` needs `{variable}`, which is missing or infinite at",
            "{if (temporal) 'row' else 'site number'} {some_of(bad)}.",
            "Fill it in, or drop the data concerned.", kind = "covariate")
    }
  }
}

# In a formula `rb()` has a meaning of its own, whichever package it is asked from.
right_side <- function(form) {
  form <- form[c(1L, length(form))]
  text <- deparse1(form[[2L]], control = "digits17")
  if (grepl("::rb(", text, fixed = TRUE)) form[[2L]] <- str2lang(gsub("\\w+::rb\\(", "rb(", text))
  form
}

read_design <- function(form, name, table, source, temporal = FALSE) {
  if (!inherits(form, "formula")) {
    abort("`{name}` must be a formula, as in `~ lon + lat`, not {describe(form)}.",
          "A coefficient is fixed by its full name, as in `shapeCoeff1 = 0`."[is.numeric(form)],
          kind = "covariate")
  }
  right <- right_side(form)
  inputs <- formula_inputs(right, name, table, source)
  check_covariates(inputs$table, name, temporal)
  terms <- in_formula(name, stats::terms(right))
  if (!is.null(attr(terms, "offset"))) {
    abort("`{name}` has an offset.", "Make it a term, and fix its coefficient at 1.",
          kind = "covariate")
  }
  if (temporal) attr(terms, "intercept") <- 1L
  environment(terms) <- formula_scope(inputs$constants)
  frame <- in_formula(name, stats::model.frame(terms, inputs$table, na.action = stats::na.pass,
                                               drop.unused.levels = TRUE))
  terms <- attr(frame, "terms")
  columns <- in_formula(name, stats::model.matrix(terms, frame))
  if (nrow(columns) != nrow(table)) {
    abort("`{name}` has a term of length {nrow(columns)}, where {nrow(table)} is needed.",
          "Give its variables as columns of `{source}`.", kind = "covariate")
  }
  if (!ncol(columns) && name == "scale.form") {
    abort("`scale.form` has no term.", "Use `~ 1` for a constant scale.", kind = "covariate")
  }
  if (!all(is.finite(columns))) check_covariates(as.data.frame(columns), name, temporal)
  environment(terms) <- environment(form) <- globalenv()
  recipe <- c(inputs, list(name = name, formula = form, terms = terms, temporal = temporal,
                           levels = stats::.getXlevels(terms, frame),
                           contrasts = attr(columns, "contrasts")))
  kept <- if (temporal) -1L else seq_len(ncol(columns))
  root <- penalty_root(frame, attr(columns, "assign"), name)
  colnames(columns) <- sub("^(rb|ns|bs|poly)\\(([^,)]*).*\\)([0-9.]*)$", "\\1(\\2)\\3",
                           colnames(columns))
  list(columns = columns[, kept, drop = FALSE], root = root[, kept, drop = FALSE], recipe = recipe)
}

# A matrix with a column for each of the design's: the penalty is the squared length of its product
# with the coefficients.
penalty_root <- function(frame, assign, name) {
  root <- matrix(0, 0L, length(assign))
  for (variable in names(frame)[vapply(frame, inherits, NA, "maxmix_rb")]) {
    basis <- attributes(frame[[variable]])
    if (basis$strength == 0) next
    uses <- attr(attr(frame, "terms"), "factors")
    term <- which(uses[match(variable, names(frame)), ] > 0)
    if (sum(uses[, term] > 0) > 1L) {
      abort("`{name}` has a penalised `rb()` in an interaction.",
            "Give `rb()` both covariates instead.", kind = "covariate")
    }
    more <- matrix(0, nrow(basis$root), length(assign))
    more[, assign %in% term] <- basis$root * basis$strength
    root <- rbind(root, more)
  }
  root
}

# A recipe's design at the rows of `newdata`, with the bases and factor levels of the fit.
design_at <- function(recipe, newdata) {
  absent <- setdiff(names(recipe$table), names(newdata))
  if (length(absent)) {
    abort("`newdata` has no column `{absent[1]}`, which `{recipe$name}` needs.",
          if (absent[1L] != "site") "Add it." else
            "These margins exist only at the fitted sites: name those in it.", kind = "covariate")
  }
  newdata <- conform_covariates(newdata[names(recipe$table)], recipe$table)
  terms <- recipe$terms
  environment(terms) <- formula_scope(recipe$constants)
  build <- function(table) {
    in_formula(recipe$name, {
      frame <- stats::model.frame(terms, table, na.action = stats::na.pass, xlev = recipe$levels)
      unname(stats::model.matrix(terms, frame, recipe$contrasts))
    })
  }
  columns <- if (!length(newdata)) {
    build(newdata)
  } else {
    # A term such as I(x - mean(x)) would change its meaning with the rows that it is given.
    fitted <- seq_len(nrow(recipe$table))
    both <- build(rbind(recipe$table, newdata, make.row.names = FALSE))
    if (!isTRUE(all.equal(c(both[fitted, ]), c(build(recipe$table))))) {
      abort("`{recipe$name}` has a term that depends on all the rows at once, so it has no value",
            "at new ones.", "Use `scale()`, or compute that covariate beforehand.",
            kind = "covariate")
    }
    both[-fitted, , drop = FALSE]
  }
  if (recipe$temporal) columns[, -1L, drop = FALSE] else columns
}

conform_covariates <- function(newdata, fitted) {
  for (variable in names(fitted)) {
    old <- fitted[[variable]]
    new <- newdata[[variable]]
    if (is.factor(old) || is.character(old)) {
      unknown <- setdiff(as.character(new), c(as.character(old), NA))
      if (length(unknown)) {
        abort("`newdata` has {quoted(unknown[1])} in `{variable}`, which the fit has not seen.",
              "It knows {some_of(quoted(unique(old)))}.", kind = "covariate")
      }
      newdata[[variable]] <- if (is.factor(old)) old[match(new, old)] else as.character(new)
    } else if (is.numeric(old) && !is.numeric(new) && !all(is.na(new))) {
      abort("`newdata` must have numbers in `{variable}`, not {describe(new)}.", kind = "covariate")
    }
  }
  newdata
}
