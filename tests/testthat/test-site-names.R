# Names that a template, a format string, plotmath, a pattern or a terminal would act on.
odd <- c("{stop('run')}", "100%s %n%d", "O'Neil \"W\" `x`", "<b>*a*</b> &amp;", "{.red {?s}",
         "a[1]^2 \\1 (", "two  spaces", "\033[31mred\r\a")
shown <- c(odd[-8L], "\\033[31mred\\r\\a")
records <- local({
  x <- rainsim[1:80, c(1:3, 5:9)]
  as_sitedata(`colnames<-`(x$values, odd), `rownames<-`(x$coord, odd), x$time, units = "{mm} %s")
})

# Every string in the picture that `code` draws. Plotmath is language, and so is not among them.
drawn_text <- function(code) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  code
  calls <- lapply(grDevices::recordPlot()[[1L]], function(entry) as.list(entry[[2L]])[-1L])
  paste(unlist(lapply(calls, Filter, f = is.character)), collapse = "\n")
}

test_that("a site's name stays plain text in the fitters' and summaries' messages", {
  with_site <- function(k, values) `[[<-`(records, "values", `[<-`(records$values, , k, values))
  fit <- fitmaxstab(records, cov.mod = brown_resnick(smooth = 1), margins = "empirical")
  for (k in seq_along(odd)) {
    calls <- alist(
      fitmaxstab(with_site(k, NA)), fitls(with_site(k, 1)), taildep(with_site(k, Inf)),
      fitspatgev(with_site(k, NA)), fitmaxstab(with_site(k, -(1:80))),
      fitmest(records$values, records$coord[-k, ]), records[, -k][, odd[k]],
      fitmaxstab(records$values, `[<-`(records$coord, k, 1L, NA)),
      exceedance(fit, c(odd[k], odd[k %% 8L + 1L]), value = c(1e4, 50)),
      qq_groups(fit, list(paste0(odd[k], 1:2))), as_sitedata(records, records$coord[-k, ])
    )
    for (call in calls) {
      said <- tryCatch(eval(call), maxmix_error = conditionMessage,
                       maxmix_warning = conditionMessage)
      expect_match(said, shown[k], fixed = TRUE, label = paste(deparse1(call), "for", k))
    }
  }
})

test_that("a site's name stays plain text in plots, tables and saved files", {
  withr::local_options(maxmix.progress = FALSE)
  fit <- fitmaxstab(records, cov.mod = brown_resnick(smooth = 1), margins = "gev")
  pictures <- alist(plot(records), plot(records, "gaps"), qq_margins(fit, odd),
                    qq_groups(fit, list(odd[1:4], odd[5:8]), nsim = 40))
  for (picture in pictures) {
    text <- drawn_text(eval(picture))
    for (name in shown) expect_match(text, name, fixed = TRUE, label = deparse1(picture))
  }
  expect_match(drawn_text(plot(fit, sites = 1:4)), odd[1L], fixed = TRUE)
  expect_match(drawn_text(map(fitspatgev(records, loc.form = ~ x_km), per.year = 12)), "{mm} %s",
               fixed = TRUE)
  expect_equal(colnames(simulate(fit, 1)), odd)
  expect_equal(unique(return_level(fit, per.year = 12)$site), odd)
  expect_equal(rownames(suppressMessages(predict(fit))), odd)
  expect_setequal(as.character(unlist(taildep(records)[c("site1", "site2")])), odd)
  file <- withr::local_tempfile()
  utils::write.csv(as.data.frame(records[, -8L]), file)
  expect_equal(read_sites(file)$values, records$values[, -8L])
})
