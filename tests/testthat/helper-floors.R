# A file's prefix is its floor; see CONTRIBUTING.md.
floors <- c(base = 0, data = 1, read = 1, problem = 2, margin = 2, model = 2, estimator = 3,
            uncertainty = 3, summary = 3, simulate = 3, fit = 4, answer = 5, test = 5, plot = 6,
            report = 6, compat = 7)

# The names that the files in `folder` use from a higher floor, as "file: user -> name (file)".
upward_calls <- function(folder) {
  files <- dir(folder, "[.]R$")
  floor <- stats::setNames(floors[sub("-.*", "", files)], files)
  code <- lapply(stats::setNames(file.path(folder, files), files), function(file) {
    Filter(function(x) is.call(x) && identical(x[[1L]], quote(`<-`)), as.list(parse(file)))
  })
  home <- rep(files, lengths(code))
  code <- unlist(unname(code))
  defined <- vapply(code, function(x) as.character(x[[2L]]), "")
  upward <- lapply(seq_along(code), function(k) {
    used <- which(defined %in% names_used(code[[k]][[3L]]))
    above <- used[which(floor[home[used]] > floor[home[k]])]
    sprintf("%s: %s -> %s (%s)", home[k], defined[k], defined[above], home[above])
  })
  c(sprintf("%s is on no floor", files[is.na(floor)]), unlist(upward))
}

# The global names in `code`, with the calls in its messages' templates.
names_used <- function(code) {
  texts <- function(x) {
    if (is.character(x)) x else if (is.call(x) || is.pairlist(x)) unlist(lapply(as.list(x), texts))
  }
  templates <- grep("{", texts(code), fixed = TRUE, value = TRUE)
  calls <- gregexpr("[[:alnum:]_.]+(?=\\()", templates, perl = TRUE)
  inlined <- unlist(regmatches(templates, calls))
  unique(c(codetools::findGlobals(as.function(list(code), baseenv())), inlined))
}
