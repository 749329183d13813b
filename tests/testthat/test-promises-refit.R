# The variables that the saved calls name do not exist here, so a refit has only the fit to go on.
released <- released_fits()

for (name in names(released$fits)) {
  test_that(paste("a saved fit refits to the same estimates:", name), {
    withr::local_seed(1)
    fit <- released$fits[[name]]
    again <- suppressWarnings(update(fit), "maxmix_warning")
    expect_same_estimates(again, released$fields[[name]])
    expect_equal(intersect(class(again), class(fit)), class(fit))
    expect_equal(again$data, released$fields[[name]]$data)
  })
}
