# Knits vignettes/NAME.Rmd.orig to NAME.Rmd, with its figures in vignettes/figures/. The package
# ships the result, so that building it needs neither the real data nor the time for the fits.
local({
  source <- commandArgs(trailingOnly = TRUE)[1L]
  if (!file.exists(source)) stop("There is no ", source, ".", call. = FALSE)
  if (dir.exists(Sys.getenv("MAXMIX_DATA"))) {
    Sys.setenv(MAXMIX_DATA = normalizePath(Sys.getenv("MAXMIX_DATA")))
  }
  setwd(dirname(source))
  name <- sub("\\.Rmd\\.orig$", "", basename(source))
  options(maxmix.progress = FALSE, width = 90L, cli.num_colors = 1L)
  knitr::opts_chunk$set(error = FALSE, collapse = TRUE, comment = "#>", dev = "png", dpi = 80,
                        fig.width = 8, fig.height = 4.5, fig.cap = "",
                        fig.path = paste0("figures/", name, "-"))
  # An error leaves the previous text in place.
  draft <- knitr::knit(basename(source), tempfile(fileext = ".md"), envir = globalenv(),
                       quiet = TRUE)
  writeLines(readLines(draft), paste0(name, ".Rmd"))

  text <- unlist(lapply(Sys.glob("*.Rmd"), readLines))
  is_shown <- function(figure) any(grepl(figure, text, fixed = TRUE))
  unlink(Filter(Negate(is_shown), Sys.glob(paste0("figures/", name, "-*.png"))))
  message("Knitted ", sub("\\.orig$", "", source))
})
