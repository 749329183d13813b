# Runs lintr on all the R code. The package must be installed, so that its functions are known.
sources <- function(folders) {
  files <- list.files(folders, "\\.(R|Rmd|Rmd\\.orig)$", recursive = TRUE, full.names = TRUE)
  knitted <- file.exists(paste0(files, ".orig", recycle0 = TRUE))
  setdiff(files[!knitted], "R/extendr-wrappers.R")
}

# `shared` are the files whose functions the code in `folders` may call.
lint_folders <- function(folders, shared = character()) {
  known <- attach(NULL, name = "shared code")
  on.exit(detach("shared code"))
  for (code in unlist(lapply(shared, function(file) as.list(parse(file))))) {
    if (is.call(code) && identical(code[[1L]], quote(`<-`)) && is.name(code[[2L]])) {
      assign(as.character(code[[2L]]), function(...) NULL, known)
    }
  }
  unlist(lapply(sources(folders), function(file) {
    vapply(lintr::lint(file), function(lint) {
      sprintf("%s:%d:%d: %s", file, lint$line_number, lint$column_number, lint$message)
    }, "")
  }))
}

scripts <- function(folder) list.files(folder, "\\.R$", recursive = TRUE, full.names = TRUE)

invisible(loadNamespace("maxmix"))
found <- c(lint_folders(c("R", "tools", "vignettes", "data-raw")),
           lint_folders("bench", scripts("bench")), lint_folders("inst", scripts("inst")))
library(testthat)
found <- c(found, lint_folders("tests", Sys.glob("tests/testthat/helper*.R")))
writeLines(c(found, sprintf("lintr: %d problems", length(found))))
quit(status = as.integer(length(found) > 0L))
