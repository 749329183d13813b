# Builds the pkgdown site in build/site, off the network.
options(pkgdown.internet = FALSE)

# downlit looks for other packages' sites in order to link to them, unless its cache has an answer.
cache <- file.path(tempdir(), "downlit")
dir.create(cache, showWarnings = FALSE)
Sys.setenv(RMARKDOWN_PREVIEW_DIR = tempdir())
for (package in union(.packages(all.available = TRUE), desc::desc_get_deps()$package)) {
  saveRDS(NULL, file.path(cache, package))
}

pkgdown::build_site(install = FALSE, new_process = FALSE, preview = FALSE)
