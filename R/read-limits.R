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

# Refuses a matrix of `times` by `sites` before it is made. `copies` counts what is held beside it.
check_records_size <- function(times, sites, copies = 1.5) {
  cells <- times * as.double(sites)
  delayedAssign("size", paste(with_commas(sites), "sites by", with_commas(times), "times"))
  check_limit(cells, "cells", size)
  check_memory(8 * cells * copies, paste("Records of", size), "Take fewer sites or times.")
}

# R lets garbage grow with what it holds, so a loop that sheds `bytes` at each turn clears it away.
sweep_garbage <- local({
  shed <- 0
  function(bytes) {
    shed <<- shed + bytes
    if (shed < 4e7) return(invisible())
    shed <<- 0
    gc(full = FALSE)
  }
})
