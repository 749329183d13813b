# Writes bench/README.md and the chart of the main README from bench/results/. A benchmark's opening
# comment is its method, and its tables are results/NAME.csv and results/NAME-*.csv.

titles <- c(
  fits = "Fits", surfaces = "Fits with GEV surfaces", simulation = "Simulation",
  summaries = "Summaries", mixtest = "A bootstrap test", kernel = "The kernel and threads",
  scale = "Large fits", spacetime = "Space-time", mestimator = "The M-estimator",
  readers = "Readers"
)
scripts <- sub("\\.R$", "", setdiff(list.files("bench", "\\.R$"), c("harness.R", "page.R")))
stopifnot("Every benchmark needs a title in bench/page.R." = setequal(scripts, names(titles)))

results <- function(name) {
  files <- list.files("bench/results", sprintf("^%s(-.*)?\\.csv$", name), full.names = TRUE)
  lapply(files[order(nchar(files))], utils::read.csv, check.names = FALSE)
}

method <- function(name) {
  lines <- readLines(file.path("bench", paste0(name, ".R")))
  sub("^# ?", "", lines[cumprod(startsWith(lines, "#")) == 1L])
}

figures <- function(x) {
  shown <- vapply(ifelse(abs(x) >= 1e4, x, signif(x, 3L)), format, "", digits = 10L,
                  big.mark = ",", scientific = -2L)
  ifelse(is.na(x), "", shown)
}

markdown <- function(table) {
  table$hardware <- NULL
  numbers <- vapply(table, is.numeric, NA)
  table[numbers] <- lapply(table[numbers], figures)
  if (!is.null(table$ratio_min)) {
    table$ratio <- ifelse(nzchar(table$ratio),
                          sprintf("**%s** (%s to %s)", table$ratio, table$ratio_min,
                                  table$ratio_max), "")
    table[c("ratio_min", "ratio_max")] <- NULL
  }
  row <- function(cells) paste("|", paste(cells, collapse = " | "), "|")
  c(row(gsub("_", " ", names(table))), row(rep("---", ncol(table))), apply(table, 1L, row), "")
}

draw_chart <- function(file) {
  first <- function(name) results(name)[[1L]]
  jobs <- do.call(rbind, lapply(c("fits", "surfaces", "simulation"), function(name) {
    table <- first(name)
    table[!duplicated(table$job) & !is.na(table$ratio), c("job", "ratio", "ratio_min", "ratio_max")]
  }))
  # Only like is set beside like.
  jobs <- jobs[!grepl("against", jobs$job), ]
  if (!nrow(jobs)) return(message("The chart needs SpatialExtremes, so it is left as it was."))
  jobs <- jobs[order(jobs$ratio), ]
  grDevices::png(file, 1400, 110 + 56 * nrow(jobs), res = 150)
  on.exit(grDevices::dev.off())
  graphics::par(mar = c(3.4, 21, 0.4, 0.6), mgp = c(2.1, 0.6, 0), las = 1L, cex = 0.9)
  at <- graphics::barplot(jobs$ratio, names.arg = jobs$job, horiz = TRUE, log = "x", border = NA,
                          xlim = c(1, 2.2 * max(jobs$ratio_max)), col = "#56B4E9",
                          xlab = "times faster than SpatialExtremes (one thread each)")
  graphics::segments(jobs$ratio_min, at, jobs$ratio_max, at)
  graphics::text(jobs$ratio_max, at, paste0(round(jobs$ratio), "\u00d7"), pos = 4L)
}

# Amdahl's law, with the serial share that the second thread's gain implies.
on_paper <- function() {
  threads <- results("kernel-threads")[[1L]]
  speed <- function(gain, cores) 1 / (max(2 / gain - 1, 0) * (1 - 1 / cores) + 1 / cores)
  c("## On paper: a 64-core node and a cluster", "",
    "These are estimates, not measurements. Within a fit, threads share the pairs. Amdahl's law,",
    "with the serial share that the second thread's gain implies, gives the speed-ups below. They",
    "swing widely with a small error in that gain, and memory bandwidth may lower them. A fit as",
    "small as the Swiss one has about a dozen chunks of work, so it cannot use more cores than",
    "that.", "",
    markdown(data.frame(job = threads$job, `8 cores` = round(vapply(threads$ratio, speed, 0, 8), 1),
                        `64 cores` = round(vapply(threads$ratio, speed, 0, 64)),
                        check.names = FALSE)),
    "Bootstraps and studies share out whole replicates, which do not communicate. On a `future`",
    "plan with W workers, B replicates should take the time of ceiling(B / W), plus a second or so",
    "to start each worker. So 999 replicates of one second each should take about 17 s on a",
    "64-core node, and about 3 s on ten such nodes, besides the scheduler's queue.")
}

dir.create("man/figures", showWarnings = FALSE)
draw_chart("man/figures/speed.png")
machines <- unique(unlist(lapply(scripts, function(name) lapply(results(name), `[[`, "hardware"))))
sections <- lapply(names(titles), function(name) {
  c(paste("##", titles[[name]]), "", method(name), "", unlist(lapply(results(name), markdown)))
})
writeLines(con = "bench/README.md", c(
  "# Speed and memory", "",
  "`make bench` measures everything here and rewrites this page; `ONLY=fits` runs one script.",
  sprintf("The machine: %s.", paste(machines, collapse = "; or ")), "",
  "Rivals take turns within one run, on one thread unless stated. A ratio is the baseline's time",
  "over ours: the median over the repeats, with its range. The baseline is SpatialExtremes unless",
  "stated. Memory is the peak of the whole R process. On a shared or virtual machine the ratios",
  "move by a fifth or so from run to run.", "",
  "![Times faster than SpatialExtremes](../man/figures/speed.png)", "", unlist(sections), on_paper()
))
