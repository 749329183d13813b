# The sources are not installed with the package, so these run from a checkout.
root <- test_path("..", "..")
skip_if_not(file.exists(file.path(root, "R", "base-engine.R")), "the sources are not at hand")

test_that("no file calls a higher floor", {
  expect_equal(upward_calls(file.path(root, "R")), character())
})

test_that("a call upwards is found, in a message too, and so is a file on no floor", {
  folder <- withr::local_tempdir()
  writeLines(c("low <- function() high()", "told <- function() stop('{high()}')",
               "own <- function(high) high + 1"), file.path(folder, "base-a.R"))
  writeLines("high <- function() low()", file.path(folder, "plot-b.R"))
  writeLines("stray <- 1", file.path(folder, "utils.R"))
  expect_equal(upward_calls(folder), c("utils.R is on no floor", "base-a.R: low -> high (plot-b.R)",
                                       "base-a.R: told -> high (plot-b.R)"))
})

test_that("the map in CONTRIBUTING.md has every file, and no other", {
  rows <- grep("^[|] [0-7] [|] `[a-z]+-` [|]", readLines(file.path(root, "CONTRIBUTING.md")),
               value = TRUE)
  named <- lapply(regmatches(rows, gregexpr("`[a-z0-9-]+`", rows)), gsub, pattern = "`",
                  replacement = "")
  expect_setequal(unlist(lapply(named, function(row) paste0(row[1L], row[-1L], ".R"))),
                  dir(file.path(root, "R"), "[.]R$"))
  expect_equal(as.numeric(substr(rows, 3L, 3L)),
               unname(floors[sub("-", "", vapply(named, `[`, "", 1L))]))
})
