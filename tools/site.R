# Builds the pkgdown site in build/site. Neither building it nor reading it needs a network.
options(pkgdown.internet = FALSE, maxmix.progress = FALSE)

# downlit would fetch the index of every package that the pages mention, in order to link to it.
utils::assignInNamespace("package_urls", function(...) character(), "downlit")

# Browsers draw MathML by themselves, where TeX needs a script from another site.
typeset <- function(path) {
  page <- xml2::read_html(path)
  nodes <- xml2::xml_find_all(page, "//main//text()[not(ancestor::pre or ancestor::code)]")
  text <- xml2::xml_text(nodes)
  found <- gregexpr("(?s)\\\\\\(.+?\\\\\\)|\\\\\\[.+?\\\\\\]|\\$\\$.+?\\$\\$", text, perl = TRUE)
  formulas <- unlist(regmatches(text, found))
  if (!length(formulas)) return(invisible())
  html <- system2(rmarkdown::pandoc_exec(), c("--from=latex", "--mathml", "--fail-if-warnings"),
                  input = paste0(gsub("\\s+", " ", formulas), "\n"), stdout = TRUE)
  html <- `Encoding<-`(paste(html, collapse = " "), "UTF-8")
  mathml <- regmatches(html, gregexpr("<math.*?</math>", html, perl = TRUE))[[1L]]
  if (length(mathml) != length(formulas)) stop("pandoc cannot typeset a formula in ", path)
  # TeX stretches only the brackets that are marked, and pandoc stretches them all.
  plain <- !grepl("\\left", formulas, fixed = TRUE)
  mathml[plain] <- gsub("stretchy=\"true\"", "stretchy=\"false\"", mathml[plain], fixed = TRUE)
  slot <- "\ufffc"
  regmatches(text, found) <- slot
  xml2::xml_text(nodes) <- text
  page <- as.character(page, options = "as_html")
  regmatches(page, gregexpr(slot, page, fixed = TRUE)) <- list(mathml)
  writeLines(page, path, useBytes = TRUE)
}

unlink("build/site", recursive = TRUE)
dir.create("build", showWarnings = FALSE)
pkgdown::check_pkgdown()
pkgdown::build_site(install = FALSE, new_process = FALSE, preview = FALSE)
for (path in dir("build/site", "\\.html$", full.names = TRUE, recursive = TRUE)) typeset(path)

# The README links to the repository's files, which have other places on the site.
home <- readLines("build/site/index.html", encoding = "UTF-8")
writeLines(gsub("href=\"vignettes/([^\"]+)\\.Rmd", "href=\"articles/\\1.html", home),
           "build/site/index.html", useBytes = TRUE)
if (file.exists("bench/README.md")) {
  format <- rmarkdown::html_document(mathjax = NULL, pandoc_args = "--metadata=pagetitle:Speed")
  rmarkdown::render("bench/README.md", format, output_dir = "build/site/bench", quiet = TRUE)
}
