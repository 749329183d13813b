# Programs written for version 0.1.0 keep working, and so does what they saved. The fixtures come
# from that version, through data-raw/promises.R and data-raw/saved-work.R.
interface <- read.delim(test_path("fixtures", "interface-0.1.0.tsv"), quote = "")
released <- released_fits()

# How a call that suits the function `signature` could fail, or change its meaning, with `now`.
signature_breaks <- function(signature, now) {
  old <- as.list(str2lang(paste(signature, "NULL"))[[2L]])
  new <- as.list(formals(now))
  positional <- function(args) names(args)[cumsum(names(args) == "...") == 0L]
  # More choices may follow the old ones, or the choice may be left to the fit.
  same_default <- function(name) {
    was <- deparse1(old[[name]])
    is <- deparse1(new[[name]])
    was %in% c("", is) ||
      (startsWith(was, "c(\"") && (is == "NULL" || startsWith(is, sub("[)]$", ",", was))))
  }
  c(sprintf("`%s` is gone", setdiff(names(old), names(new))),
    if (!identical(positional(old), positional(new))) "the arguments before `...` differ",
    sprintf("`%s` has another default", Filter(Negate(same_default),
                                               intersect(names(old), names(new)))))
}

# The paths to the parts of `old` that `new` lacks or holds otherwise. A list may gain elements.
lost_parts <- function(new, old, path = "") {
  if (!is.list(old) || is.null(names(old)) || !is.list(new)) {
    return(if (!isTRUE(all.equal(old, new, tolerance = 1e-6))) path)
  }
  unlist(lapply(setdiff(names(old), "format_version"), function(name) {
    lost_parts(new[[name]], old[[name]], paste0(path, "$", name))
  }))
}

test_that("the comparisons tell a break from an addition", {
  old <- "function (x, by = c(\"a\", \"b\"), ..., n = 1)"
  expect_length(signature_breaks(old, function(x, by = c("a", "b", "c"), ..., k, n = 1) NULL), 0L)
  expect_length(signature_breaks(old, function(x, by = c("a", "b"), k, ..., n = 1) NULL), 1L)
  expect_length(signature_breaks(old, function(x, by = c("b", "a"), ...) NULL), 2L)
  expect_null(lost_parts(list(a = list(b = 1, c = 2)), list(a = list(b = 1))))
  expect_equal(lost_parts(list(a = list(b = 2)), list(a = list(b = 1), d = 1)), c("$a$b", "$d"))
})

test_that("every export keeps its arguments, their positions and their defaults", {
  exports <- interface[interface$class == "", ]
  expect_equal(setdiff(exports$name, getNamespaceExports("maxmix")), character())
  breaks <- Map(signature_breaks, exports$signature, mget(exports$name, asNamespace("maxmix")))
  expect_equal(paste(rep(exports$name, lengths(breaks)), unlist(breaks)), character())
})

test_that("every class keeps its methods, or inherits ones that take the same calls", {
  methods <- registered_methods()
  lineages <- c(lapply(released$fits, class), list(c("maxmix_stmadogram", "maxmix_summary")))
  # Completion needs no method, since it goes by names(). `confint()` is checked on any fit.
  promised <- interface[interface$class != "" & interface$name != ".DollarNames" &
                          paste(interface$name, interface$class) != "confint maxmix_flambda", ]
  breaks <- Map(function(name, class, signature) {
    lineage <- Find(function(classes) class %in% classes, lineages, nomatch = class)
    method_for <- function(generic) {
      own <- methods[methods$name == generic, ]
      found <- stats::na.omit(match(lineage[match(class, lineage):length(lineage)], own$class))
      if (length(found)) own$method[[found[1L]]]
    }
    if (is.null(method_for(name))) return("is gone")
    if (name != "autoplot") return(signature_breaks(signature, method_for(name)))
    # autoplot() hands its arguments to plot(), where a fit's `which` is all of them by default too.
    both <- "which = c(\"chi\", \"chibar\")"
    if (class == "maxmix_fit") signature <- sub("which = NULL", both, signature)
    signature_breaks(sub("(object", "(x", signature, fixed = TRUE), method_for("plot"))
  }, promised$name, promised$class, promised$signature)
  expect_equal(paste(rep(paste(promised$name, promised$class), lengths(breaks)), unlist(breaks)),
               character())
})

for (name in names(released$fits)) {
  fit <- released$fits[[name]]
  fields <- released$fields[[name]]

  test_that(paste("a saved fit prints, plots, predicts and simulates:", name), {
    expect_output(print(fit), "[0-9]")
    expect_output(print(summary(fit)), "[0-9]")
    expect_no_error(drawn(plot(fit)))
    # The F-lambda estimator fits no process to predict from.
    if (!inherits(fit, "maxmix_flambda")) {
      expect_null(lost_parts(predict(fit), released$predictions[[name]]))
      draws <- simulate(fit, 20, seed = 1)
      expect_equal(dim(draws), c(20L, ncol(fields$data)))
      expect_true(all(is.finite(draws)))
    }
  })

  test_that(paste("a saved fit keeps its fields:", name), {
    given <- Filter(Negate(is.null), fields)
    expect_null(lost_parts(sapply(names(given), field_value, fit = fit, simplify = FALSE), given))
    expect_equal(coef(fit), fields$fitted.values)
  })

  test_that(paste("the same call gives the same estimates, class and fields:", name), {
    withr::local_seed(1)
    fresh <- suppressWarnings(eval(fields$call, released$inputs, globalenv()), "maxmix_warning")
    expect_same_estimates(fresh, fields)
    expect_equal(intersect(class(fresh), class(fit)), class(fit))
    given <- names(Filter(Negate(is.null), fields))
    expect_equal(Filter(function(name) is.null(field_value(fresh, name)), given), character())
    stored <- intersect(given, names(unclass(fit)))
    expect_equal(setdiff(stored, names(fresh)), character())
    expect_equal(Filter(function(name) is.null(fresh[[name]]), stored), character())
  })
}
