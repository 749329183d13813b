# The bytes that one call may use: `options(maxmix.memory)`, or else half of the machine's memory
# (8 GB where that cannot be read).
memory_limit <- local({
  default <- NULL
  function() {
    chosen <- getOption("maxmix.memory")
    if (!is.null(chosen)) return(check_number(chosen, 0, arg = "options(maxmix.memory)"))
    default <<- default %||% (machine_memory() / 2)
    default
  }
})

machine_memory <- function() {
  first_number <- function(file) {
    line <- if (file.exists(file)) readLines(file, 1L, warn = FALSE)
    as.numeric(regmatches(line, regexpr("[0-9]+", line)))
  }
  # A container's own limit may be lower than its host's.
  known <- c(first_number("/proc/meminfo") * 1024, first_number("/sys/fs/cgroup/memory.max"))
  if (length(known)) min(known) else 16e9
}

format_bytes <- function(bytes) {
  format(structure(bytes, class = "object_size"), units = "auto", standard = "SI")
}

# Refuses a request before it starts. `what` names it, and `cure` the argument that shrinks it.
check_memory <- function(bytes, what, cure) {
  if (bytes > 1e7 && bytes > memory_limit()) {
    abort("{what} would need about {format_bytes(bytes)} of memory, and",
          "{format_bytes(memory_limit())} is allowed.", "{cure}",
          "If the machine has the room, raise `options(maxmix.memory)`.", kind = "memory")
  }
}
