# Runs lintr on all the R code. The package must be installed, so that its functions are known.
sources <- function(folders) {
  files <- list.files(folders, "\\.(R|Rmd|Rmd\\.orig)$", recursive = TRUE, full.names = TRUE)
  knitted <- file.exists(paste0(files, ".orig", recycle0 = TRUE))
  setdiff(files[!knitted], "R/base-wrappers.R")
}

defined_names <- function(files) {
  defines <- function(code) {
    is.call(code) && identical(code[[1L]], quote(`<-`)) && is.name(code[[2L]])
  }
  code <- unlist(lapply(files, function(file) as.list(parse(file))))
  vapply(Filter(defines, code), function(code) as.character(code[[2L]]), "")
}

# `shared` are the files whose functions the code in `folders` may call.
lint_folders <- function(folders, shared = character()) {
  known <- attach(NULL, name = "shared code")
  on.exit(detach("shared code"))
  for (name in defined_names(shared)) assign(name, function(...) NULL, known)
  unlist(lapply(sources(folders), function(file) {
    vapply(lintr::lint(file), function(lint) {
      sprintf("%s:%d:%d: %s", file, lint$line_number, lint$column_number, lint$message)
    }, "")
  }))
}

scripts <- function(folder) list.files(folder, "\\.R$", recursive = TRUE, full.names = TRUE)

# A name that is defined twice in R/ silently keeps the definition that is collated last.
defined_twice <- function() {
  names <- defined_names(scripts("R"))
  sprintf("R/: `%s` is defined twice.", unique(names[duplicated(names)]))
}

invisible(loadNamespace("maxmix"))
found <- c(defined_twice(), lint_folders(c("R", "tools", "vignettes", "data-raw")),
           lint_folders("bench", scripts("bench")), lint_folders("inst", scripts("inst")))
library(testthat)
found <- c(found, lint_folders("tests", Sys.glob("tests/testthat/helper*.R")))
writeLines(c(found, sprintf("lintr: %d problems", length(found))))
quit(status = as.integer(length(found) > 0L))
