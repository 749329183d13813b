# Copies a tarball from R CMD build (the first argument) to one (the second) that also holds the
# Rust crates, in src/rust/vendor.tar.xz, and their authors and licences, in inst/AUTHORS.
paths <- commandArgs(trailingOnly = TRUE)
platforms <- c("x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "x86_64-apple-darwin",
               "aarch64-apple-darwin", "x86_64-pc-windows-gnu", "x86_64-unknown-freebsd")

cargo <- function(...) {
  output <- system2("cargo", c(..., "--locked", "--quiet"), stdout = TRUE)
  if (!is.null(attr(output, "status"))) stop("cargo ", ..1, " failed.", call. = FALSE)
  output
}

# Cargo wants a manifest for every crate in the lock file, even those that only tests or other
# platforms compile. Their code can go.
hollow_out <- function(crate) {
  checksums <- file.path(crate, ".cargo-checksum.json")
  package <- jsonlite::read_json(checksums)$package
  contents <- list.files(crate, all.files = TRUE, no.. = TRUE)
  unlink(file.path(crate, setdiff(contents, "Cargo.toml")), recursive = TRUE)
  dir.create(file.path(crate, "src"))
  file.create(file.path(crate, "src", "lib.rs"))
  writeLines(sprintf('{"files":{},"package":"%s"}', package), checksums)
}

credit <- function(crate) {
  authors <- trimws(sub("<.*", "", unlist(crate$authors)))
  if (!length(authors)) authors <- paste("The", crate$name, "developers")
  c("", paste(crate$name, crate$version),
    strwrap(paste("Authors:", toString(authors)), 80L, indent = 2L, exdent = 4L),
    paste("  Licence:", if (is.null(crate$license)) "see its licence file" else crate$license),
    if (!is.null(crate$repository)) paste("  Source:", crate$repository))
}

work <- tempfile()
utils::untar(paths[1L], exdir = work)
setwd(file.path(work, "maxmix", "src", "rust"))
invisible(cargo("vendor", "--versioned-dirs", "--respect-source-config"))
tree <- cargo("tree", "--edges=normal,build", "--prefix=none", paste0("--target=", platforms))
compiled <- intersect(sub("^(\\S+) v(\\S+).*", "\\1-\\2", tree), list.files("vendor"))
for (crate in setdiff(list.files("vendor"), compiled)) hollow_out(file.path("vendor", crate))
stopifnot(system("tar -cf - vendor | xz -6 > vendor.tar.xz") == 0L)
unlink("vendor", recursive = TRUE)

crates <- jsonlite::parse_json(cargo("metadata", "--format-version=1"))$packages
crates <- Filter(function(crate) paste0(crate$name, "-", crate$version) %in% compiled, crates)
setwd(work)
writeLines(c("The engine of maxmix is compiled with these Rust crates. Their sources and licence",
             "texts are in src/rust/vendor.tar.xz in the source package.",
             unlist(lapply(crates, credit))), "maxmix/inst/AUTHORS", useBytes = TRUE)
stopifnot(utils::tar(paths[2L], "maxmix", compression = "gzip", tar = "internal") == 0L)
message(sprintf("%s: %.1f MB, with %d crates", paths[2L], file.size(paths[2L]) / 1e6,
                length(crates)))
