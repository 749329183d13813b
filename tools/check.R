# Runs R CMD check on a tarball (the first argument; the rest are its options), off the network.
# Any error, warning or note fails, except for the notes explained here.
explained <- c(
  "CRAN incoming feasibility" = "it names the maintainer, and the size that the crates add",
  "package dependencies" = "some suggested packages are optional, and may not be installed",
  "installed package size" = "the engine holds its kernels once for each set of vector instructions"
)

# The check asks CRAN which packages exist and which are orphaned. The installed ones stand in.
use_local_repository <- function(root) {
  installed <- utils::installed.packages()[, c("Package", "Version")]
  for (folder in c("src/contrib", "web/packages")) {
    dir.create(file.path(root, folder), recursive = TRUE)
  }
  write.dcf(installed, file.path(root, "src/contrib/PACKAGES"))
  saveRDS(data.frame(Package = character(), Maintainer = character(), MD5sum = character()),
          file.path(root, "web/packages/packages.rds"))
  address <- paste0("file://", root)
  standard <- c("CRAN", "BioCsoft", "BioCann", "BioCexp")
  utils::write.table(data.frame(menu_name = standard, URL = address, default = TRUE, source = TRUE,
                                win.binary = FALSE, mac.binary = FALSE, row.names = standard),
                     file.path(root, "repositories"), sep = "\t")
  writeLines(sprintf("options(repos = c(CRAN = %s))", deparse(address)), file.path(root, "profile"))
  Sys.setenv(R_REPOSITORIES = file.path(root, "repositories"), R_CRAN_WEB = address,
             R_PROFILE_USER = file.path(root, "profile"))
}

arguments <- commandArgs(trailingOnly = TRUE)
use_local_repository(tempfile())
Sys.setenv(`_R_CHECK_CRAN_INCOMING_REMOTE_` = "false", `_R_CHECK_SYSTEM_CLOCK_` = "false",
           `_R_CHECK_FORCE_SUGGESTS_` = "false")
manual <- "--as-cran" %in% arguments && nzchar(Sys.which("pdflatex"))
output <- dirname(arguments[1L])
status <- tools::Rcmd(c("check", if (!manual) "--no-manual", "-o", shQuote(c(output, arguments))))

found <- tools::check_packages_in_dir_details(logs = file.path(output, "maxmix.Rcheck/00check.log"))
expected <- found$Status == "NOTE" & found$Check %in% names(explained)
ours <- found$Status %in% c("NOTE", "WARNING", "ERROR") & !expected
writeLines(c(sprintf("Expected note on %s: %s.", found$Check, explained[found$Check])[expected],
             sprintf("To mend: %s on %s.", found$Status, found$Check)[ours]))
quit(status = as.integer(status != 0L || any(ours)))
