# `rows` draws of `model` at `sites` named places in the unit square, with GEV margins whose
# location rises to the east.
gev_sample <- function(rows, sites, model = brown_resnick(0.5, 1), shape = 0.1) {
  coord <- cbind(east = runif(sites), north = runif(sites))
  rownames(coord) <- paste0("s", seq_len(sites))
  z <- rmaxstab(rows, coord, model)
  list(z = z, coord = coord, y = frech2gev(z, 30 + 10 * coord[col(z), "east"], 8, shape))
}

# Runs `code` on a device that keeps nothing, and checks that it leaves the layout as it was.
drawn <- function(code) {
  withr::local_pdf(NULL)
  before <- graphics::par("mfrow", "mar")
  force(code)
  testthat::expect_equal(graphics::par("mfrow", "mar"), before)
  code
}
