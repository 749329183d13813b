# The layout of stored objects. When it changes, raise this, add a migration (as in
# fit-migration.R), and add fixtures with data-raw/saved-work.R.
format_version <- 2L

#' Saved fits and records
#'
#' Fits, models, [sitedata] objects, summaries, bootstraps and studies are plain R data, so
#' [saveRDS()] keeps them whole. Each records the version of its format, now 2. Objects in
#' format 1 work as they are. A fit in that format does not hold all its arguments, so [update()]
#' asks for one that it needs and lacks: the days of a [fittwostep()] fit, say, to lower its
#' threshold.
#'
#' An object in a newer format than the installed maxmix knows is refused wherever it is used, with
#' an error of class `maxmix_error_format`. Update maxmix to use it. `unclass()` shows its fields as
#' they are stored.
#'
#' @examples
#' file <- tempfile(fileext = ".rds")
#' saveRDS(fitmaxstab(rainsim, cov.mod = brown_resnick(), margins = "gev"), file)
#' fit <- readRDS(file)
#' fit$format_version
#' head(predict(fit), 3)
#' @name saved_work
NULL

# `record` is the list that holds the `format_version` of `what`.
check_format <- function(record, what = paste("This", oldClass(record)[1L], "object")) {
  version <- .subset2(record, "format_version")
  if (!is.null(version) && version > format_version) {
    abort("{what} was saved by a newer version of maxmix, in format {version},",
          "and this version reads up to format {format_version}.", "Update maxmix.",
          kind = "format")
  }
  record
}

# Whatever uses an object reads its fields with `$` or `[[`, so the format is checked there, and no
# function has to remember to.
#' @rawNamespace S3method("$", sitedata, stored_field)
#' @rawNamespace S3method("$", maxmix_model, stored_field)
#' @rawNamespace S3method("$", maxmix_bootstrap, stored_field)
#' @rawNamespace S3method("$", maxmix_study, stored_field)
#' @rawNamespace S3method("$", maxmix_spline, stored_field)
stored_field <- function(x, name) .subset2(check_format(x), name, exact = FALSE)

#' @rawNamespace S3method("[[", sitedata, stored_element)
#' @rawNamespace S3method("[[", maxmix_model, stored_element)
stored_element <- function(x, ...) .subset2(check_format(x), ...)

# A summary is a table, and keeps its fields in an attribute.
stored_attribute <- function(x, name) check_format(attr(x, name, exact = TRUE), "This summary")
