# The limits on what a reader takes in. The help page of read_sites() states them.

reader_limits <- c(cells = 5e8, line = 1e7, bytes = 4e9)

reader_limit <- function(name) {
  option <- paste0("maxmix.max_", name)
  check_number(getOption(option, reader_limits[[name]]), 1, arg = sprintf("options(%s)", option))
}

check_limit <- function(size, name, place) {
  if (size > reader_limit(name)) {
    abort("In {place}: the limit of {with_commas(reader_limit(name))}",
          switch(name, cells = "cells", line = "bytes to a line", bytes = "bytes, once unpacked,"),
          "is passed. If that is as it should be, raise `options(maxmix.max_{name})`.",
          kind = "limit")
  }
}
