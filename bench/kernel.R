# The likelihood kernel: nanoseconds for a term's value and gradient, how far that is from the bare
# exp, log and normal cdf that a Brown-Resnick term needs, and the gain from a second thread.
source("bench/harness.R")

# A Rust program times the kernel and its ceiling in turn, with nothing of R in between.
lines <- system2("cargo", c("run --quiet --release --locked --manifest-path src/rust/Cargo.toml",
                            "--package maxmix-core --example ceiling"), stdout = TRUE)
write_results(utils::read.csv(text = lines), "kernel")

set.seed(1)
coord <- matrix(runif(600), 300)
z <- rmaxmix(1000, coord, brown_resnick(0.2, 1), brown_resnick(1, 1), a = 0.6)
on_threads <- function(threads, job) {
  function() {
    options(maxmix.threads = threads)
    job()
  }
}
second_thread <- function(job, fit) {
  seconds <- side_by_side(two = on_threads(2L, fit), one = on_threads(1L, fit), clock = "elapsed")
  data.frame(job, speed_ratio(seconds, "two", "one"))
}
write_results(name = "kernel-threads", rbind(
  second_thread("Brown-Resnick, 300 sites x 1,000 rows", function() fitmaxstab(z, coord)),
  second_thread("mixture, 150 sites x 1,000 rows", function() {
    fitmaxmix(z[, 1:150], coord[1:150, ])
  })
))
