skip_on_cran()
for (package in c("callr", "curl", "httpuv")) skip_if_not_installed(package)

# An archive on loopback. The first part of a path says how it treats requests for station files.
serve_archive <- function(files, log, ready) {
  opens <- list()
  port <- httpuv::randomPort(host = "127.0.0.1")
  httpuv::startServer("127.0.0.1", port, list(call = function(request) {
    path <- request$PATH_INFO
    cat(path, "\n", sep = "", file = log, append = TRUE)
    body <- files[[basename(path)]]
    now <- as.numeric(Sys.time())
    reply <- function(status, body = "", ...) {
      list(status = status, headers = list(...), body = body)
    }
    mode <- strsplit(path, "/")[[1L]][2L]
    if (is.null(body)) return(reply(404L))
    if (mode == "stall") Sys.sleep(0.6)
    if (!endsWith(path, ".gz")) return(reply(200L, body))
    if (mode == "hang") Sys.sleep(5)
    switch(mode,
           flaky = if (sum(readLines(log) == path) < 3L) reply(503L) else reply(200L, body),
           busy = if (now < (opens[[path]] <<- c(opens[[path]], now + 1)[1L])) {
             reply(429L, `Retry-After` = "2")
           } else {
             reply(200L, body)
           },
           closed = reply(503L, `Retry-After` = format(Sys.time() + 3600, "%d %b %Y %T", "UTC")),
           cut = reply(200L, utils::head(body, -6L)),
           portal = reply(200L, "<html>Please sign in</html>"),
           reply(200L, body))
  }))
  writeLines(as.character(port), paste0(ready, ".new"))
  file.rename(paste0(ready, ".new"), ready)
  httpuv::service(0)
}

ids <- sprintf("XX00000000%d", 1:4)
places <- sprintf("%s %8.4f %9.4f", ids, c(-31, -32, 10, 0), c(149, 150, -179, 0))
as_bytes <- function(lines) charToRaw(paste0(lines, "\n", collapse = ""))
files <- c(
  list(`ghcnd-stations.txt` = as_bytes(paste(places, "  10.0    SOMEWHERE")),
       `ghcnd-inventory.txt` = as_bytes(paste(places, "PRCP", c(1950, 1990, 1950, 1950), 2020))),
  stats::setNames(lapply(1:3, function(k) gzipped(sprintf("%s,19900101,PRCP,%d,,,a,", ids[k], k))),
                  paste0(ids[1:3], ".csv.gz"))
)
log <- withr::local_tempfile()
ready <- withr::local_tempfile()
withr::local_envvar(no_proxy = "127.0.0.1", NO_PROXY = "127.0.0.1")
server <- callr::r_bg(serve_archive, list(files, log, ready))
withr::defer(server$kill())
deadline <- Sys.time() + 60
while (!file.exists(ready) && server$is_alive() && Sys.time() < deadline) Sys.sleep(0.05)
root <- paste0("http://127.0.0.1:", readLines(ready), "/")

download <- function(mode, cache, ...) {
  ghcnd_download(..., cache = cache, pause = 0, url = paste0(root, mode))
}
requests <- function(mode) sum(startsWith(readLines(log), paste0("/", mode, "/by_station")))

test_that("stations are fetched once, and go straight into read_ghcnd()", {
  cache <- withr::local_tempdir()
  x <- read_ghcnd(download("plain", cache, ids[2:1]))
  expect_equal(x$values[1L, ], stats::setNames(c(0.2, 0.1), ids[2:1]))
  expect_equal(x$coord[1L, ], c(lon = 150, lat = -32))
  paths <- download("plain", cache, ids[1:2])
  expect_equal(requests("plain"), 2L)
  writeBin(utils::head(bytes_of(paths[1L]), -3L), paths[1L])
  download("plain", cache, ids[1:2])
  expect_equal(requests("plain"), 3L)
  download("plain", cache, ids[1:2], refresh = TRUE)
  expect_equal(requests("plain"), 5L)
})

test_that("a box selects by place and by years, also across the date line", {
  cache <- withr::local_tempdir()
  expect_named(download("box", cache, bbox = c(140, -40, 155, -20)), ids[1:2])
  expect_named(download("box", cache, bbox = c(140, -40, 155, -20), years = 1972:2014), ids[1L])
  expect_named(download("box", cache, bbox = c(170, 0, -170, 20)), ids[3L])
  expect_error(download("box", cache, bbox = c(1, 1, 2, 2)), "No station")
  expect_error(download("box", cache, bbox = c(140, -40, 155, -20), max.stations = 1), "2 stations")
})

test_that("retries are bounded, and are not spent on a file that does not exist", {
  cache <- withr::local_tempdir()
  expect_true(file.exists(download("flaky", cache, ids[1L], retries = 2)))
  expect_error(download("flaky", cache, ids[2L], retries = 1), "2 attempts.*503",
               class = "maxmix_error_download")
  expect_error(download("absent", cache, ids[4L]), "1 attempt:.*404")
})

test_that("a broken download leaves no file, and spares the one in the cache", {
  cache <- withr::local_tempdir()
  expect_error(download("stall", cache, ids[1L], timeout = 0.2, retries = 1), "2 attempts",
               class = "maxmix_error_download")
  expect_length(list.files(cache), 0L)
  for (mode in c("cut", "portal")) {
    expect_error(download(mode, cache, ids[1L]), "truncated or damaged")
    expect_equal(list.files(cache), "ghcnd-stations.txt")
  }
  path <- download("whole", cache, ids[1L])
  expect_error(download("cut", cache, ids[1L], refresh = TRUE), class = "maxmix_error_download")
  expect_identical(bytes_of(path), files[[basename(path)]])
})

test_that("bad requests are refused", {
  cache <- withr::local_tempdir()
  expect_error(download("bad", cache), "either `ids` or `bbox`")
  expect_error(download("bad", cache, "64008"), "11 characters")
  expect_error(download("bad", cache, "XX000000009"), "lists no station")
  expect_error(download("bad", cache, bbox = c(1, 5, 2, 4)), "south below north")
  expect_equal(requests("bad"), 0L)
})

test_that("a station that the archive lacks is left out and listed", {
  cache <- withr::local_tempdir()
  wanted <- c(ids[4L], "XX000000009", ids[1L])
  expect_warning(paths <- download("gaps", cache, wanted), ids[4L], class = "maxmix_warning")
  expect_named(paths, ids[1L])
  expect_equal(attr(paths, "missing"), wanted[1:2])
})

test_that("the wait that a server asks for is kept, or ends the call", {
  cache <- withr::local_tempdir()
  expect_true(file.exists(download("busy", cache, ids[1L], retries = 1)))
  expect_error(download("closed", cache, ids[2L]), "1 attempt:.*asks for a wait")
})

test_that("an interrupt stops a transfer, which is not tried again", {
  skip_on_os("windows")
  cache <- withr::local_tempdir()
  client <- callr::r_bg(function(...) {
    tryCatch(maxmix::ghcnd_download(...), interrupt = function(i) "interrupted")
  }, list(ids[1L], cache = cache, pause = 0, url = paste0(root, "hang")))
  withr::defer(client$kill())
  while (!requests("hang") && client$is_alive()) Sys.sleep(0.05)
  client$interrupt()
  client$wait(60000)
  expect_equal(client$get_result(), "interrupted")
  expect_equal(list.files(cache), "ghcnd-stations.txt")
})
