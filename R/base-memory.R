# The bytes that one call may use: `options(maxmix.memory)`, or else half of the machine's memory
# (8 GB where that cannot be read) and no more than `ulimit` allows the process.
memory_limit <- local({
  default <- NULL
  function() {
    chosen <- getOption("maxmix.memory")
    if (!is.null(chosen)) return(check_number(chosen, 0, arg = "options(maxmix.memory)"))
    default <<- default %||% min(machine_memory() / 2, process_memory())
    default
  }
})

machine_memory <- function() {
  # A container's own limit may be lower than its host's.
  known <- c(system_numbers("/proc/meminfo", "MemTotal:") * 1024,
             system_numbers("/sys/fs/cgroup/memory.max"),
             system_numbers("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
  if (length(known)) min(known) else 16e9
}

process_memory <- function() system_numbers("/proc/self/limits", "Max (address space|data size)")

# The numbers that follow `label` at the start of a line, in one of Linux's files.
system_numbers <- function(file, label = "") {
  lines <- if (file.exists(file)) readLines(file, warn = FALSE)
  found <- regexpr(paste0("^", label, " *\\K[0-9]+"), lines, perl = TRUE)
  as.numeric(regmatches(lines, found))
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
