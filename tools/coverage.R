# Prints the share of each R file's lines that the tests reach, and fails below 90 % in all.
coverage <- covr::package_coverage(line_exclusions = list("src/entrypoint.c"))
print(coverage)
lines <- covr::tally_coverage(coverage)
utils::write.csv(lines[lines$value == 0, ], "../unreached.csv", row.names = FALSE)
message("The lines that no test reaches are listed in build/coverage/unreached.csv.")
quit(status = as.integer(covr::percent_coverage(coverage) < 90))
