#' Join records
#'
#' `rbind()` joins records of different times, such as one for each year, and `cbind()` those of
#' different sites. The readers join their files in the same way.
#'
#' The result has every time and every site, and is `NA` where no record has a value. Sites are
#' matched by id, and values are converted to the first units. Daily records that were read at
#' different hours, or in different zones, are matched by their local dates. Records that only
#' number their rows are stacked by `rbind()`.
#'
#' Records may overlap where they agree. They are refused if they give a site two values at one time
#' or two places, or if they differ in their calendar, coordinate system, kind of time or blocks.
#'
#' @param ... [sitedata] objects.
#' @param deparse.level Not used.
#' @return A [sitedata] object.
#' @examples
#' early <- as_sitedata(cbind(a = c(30, 41), b = c(28, 55)), time = 2001:2002, units = "mm")
#' late <- as_sitedata(cbind(b = 2, a = 1), time = 2003, units = "in")
#' both <- rbind(early, late)
#' cbind(both, as_sitedata(cbind(c = c(19, 62)), time = 2002:2003))$values
#' @export
rbind.sitedata <- function(..., deparse.level = 1) {
  parts <- records_to_join(...)
  if (all(vapply(parts, function(x) !is_dated(x$time) && all(x$time == seq_len(nrow(x))), NA))) {
    before <- cumsum(c(0L, vapply(parts, nrow, 1L)))
    for (k in seq_along(parts)) parts[[k]]$time <- parts[[k]]$time + before[k]
  }
  join_records(parts)
}

#' @rdname rbind.sitedata
#' @export
cbind.sitedata <- function(..., deparse.level = 1) {
  parts <- records_to_join(...)
  ids <- unlist(lapply(parts, colnames))
  if (anyDuplicated(ids)) {
    abort("The site {quoted(ids[duplicated(ids)][1])} is in two of the records to join.",
          "Give each site an id of its own, or use `rbind()` for further times.")
  }
  join_records(parts)
}

records_to_join <- function(...) {
  parts <- Filter(Negate(is.null), unname(list(...)))
  for (x in parts) {
    if (!inherits(x, "sitedata")) {
      abort("Records join only with records, not with {describe(x)}.", "Use `as_sitedata()`.")
    }
    refuse_repeated_times(x, "be joined")
  }
  parts
}

# `place(k, id)` says where part `k`, or its site `id`, came from.
join_records <- function(parts, place = function(k, id = NULL) paste("record", k)) {
  if (length(parts) == 1L) return(parts[[1L]])
  differ <- function(k, what, first = 1L) {
    abort("{place(first)} and {place(k)} cannot be joined: they hold different {what}.",
          "Take them one kind at a time.")
  }
  field <- function(name) lapply(parts, .subset2, name)
  times <- common_times(field("time"), field("calendar"), differ)
  time <- numeric()
  fresh <- !mapply(identical, times, c(list(NULL), times[-length(times)]))
  for (own in times[fresh]) {
    own <- as.numeric(own)
    new <- own[own != c(-Inf, time)[findInterval(own, time) + 1L]]
    if (length(new)) time <- sort(c(time, new))
    sweep_garbage(64 * length(own))
  }
  own_ids <- lapply(field("values"), colnames)
  ids <- unique(unlist(own_ids))
  sites <- split(match(unlist(own_ids), ids), rep(seq_along(parts), lengths(own_ids)))
  places <- joined_places(parts, ids, sites, differ)
  check_records_size(length(time), length(ids), 2)
  units <- unlist(field("units"))[1L]
  values <- matrix(NA_real_, length(time), length(ids), dimnames = list(NULL, ids))
  dated <- all(lengths(field("time_of_max")) > 0L)
  when <- if (dated) values
  seen <- list(rows = logical(length(time)), sites = logical(length(ids)))
  for (k in seq_along(parts)) {
    part <- unclass(parts[[k]])
    if (fresh[k]) rows <- findInterval(times[[k]], time)
    js <- sites[[k]]
    new <- converted(part$values, part$units %||% units, units)
    if (is.null(new)) differ(k, "units", match(TRUE, lengths(field("units")) > 0L))
    if (any(seen$sites[js]) && any(seen$rows[rows])) {
      new <- merged_values(values[rows, js, drop = FALSE], new, function(i, j) {
        abort("In {place(k, ids[js[j]])}: site {quoted(ids[js[j]])} has a second value for",
              "{format_time(times[[k]][i])}; its record starts in",
              "{place(Position(function(own) js[j] %in% own, sites), ids[js[j]])}.", "Keep one.")
      })
    }
    values[rows, js] <- new
    if (dated) when[rows, js] <- ifelse(is.na(part$time_of_max), when[rows, js], part$time_of_max)
    seen$rows[rows] <- seen$sites[js] <- TRUE
    sweep_garbage(16 * length(rows))
  }
  first <- function(name) unlist(field(name))[1L]
  x <- new_sitedata(values, time = like_time(time, times[[1L]]), units = units,
                    calendar = first("calendar"), stamps = first("stamps"),
                    time_of_max = if (dated) like_time(when, parts[[1L]]$time_of_max))
  if (length(places)) x[names(places)] <- places
  x
}

# Records may overlap where they agree, but one that adds nothing was given twice by mistake.
merged_values <- function(held, new, fail) {
  both <- which(!is.na(held) & !is.na(new))
  clash <- both[abs(held[both] - new[both]) > 1e-9 * abs(held[both])]
  if (!length(clash) && length(both) == sum(!is.na(new))) clash <- both
  if (length(clash)) do.call(fail, as.list(arrayInd(clash[1L], dim(new))))
  replace(new, is.na(new), held[is.na(new)])
}

# The parts' `times`, in one class.
common_times <- function(times, calendars, differ) {
  kinds <- vapply(times, function(time) {
    if (!is_dated(time)) return("number")
    if (length(time) < 2L) return(NA_character_)
    if (inherits(time, "POSIXct")) return(if (has_one_a_day(time)) "day" else "second")
    opening <- as.POSIXlt(time[seq_len(min(length(time), 12L))])$mday == 1L
    if (all(opening)) "month" else "day"
  }, "")
  odd <- which(kinds != stats::na.omit(kinds)[1L] | vapply(times, is_dated, NA) !=
                 is_dated(times[[1L]]) | paste(calendars) != paste(calendars[1L]))
  if (length(odd)) differ(odd[1L], "kinds of time")
  if ("month" %in% kinds) {
    blocks <- vapply(times, month_rhythm, "")
    first <- match(FALSE, is.na(blocks))
    odd <- which(blocks != blocks[first])
    if (length(odd)) differ(odd[1L], "blocks of months", first)
  }
  clocks <- Filter(function(time) inherits(time, "POSIXct"), times)
  if (!length(clocks)) return(times)
  hours <- unique(unlist(lapply(clocks, function(time) unique(format(time, "%T")))))
  zones <- unique(vapply(clocks, function(time) attr(time, "tzone")[1L] %||% "", ""))
  alike <- length(clocks) == length(times) && length(hours) == 1L && length(zones) == 1L
  if ("day" %in% kinds && !alike) return(lapply(times, local_date))
  if (length(zones) > 1L) note_mixed_zones(clocks[[1L]])
  lapply(times, function(time) {
    like_time(as.numeric(if (inherits(time, "Date")) date_like_time(time, clocks[[1L]]) else time),
              clocks[[1L]])
  })
}

# The length and phase of the blocks that these dates open, or NA if they are too few to tell.
month_rhythm <- function(time) {
  if (length(time) < 5L) return(NA_character_)
  month <- as.POSIXlt(time)$mon
  size <- Find(function(size) all((month - month[1L]) %% size == 0L), c(12L, 6L, 4L, 3L, 2L, 1L))
  paste(size, month[1L] %% size)
}

# The fields that describe the sites `ids`. `sites` says which of them each part has.
joined_places <- function(parts, ids, sites, differ) {
  placed <- which(!vapply(parts, function(part) is.null(part$coord), NA))
  if (!length(placed)) return(list())
  first <- parts[[placed[1L]]]
  coord <- matrix(NA_real_, length(ids), ncol(first$coord), FALSE,
                  list(ids, colnames(first$coord)))
  covariates <- list()
  for (k in placed) {
    part <- parts[[k]]
    if (!same_system(first, part)) differ(k, "systems of coordinates", placed[1L])
    js <- sites[[k]]
    apart <- part$coord - coord[js, , drop = FALSE]
    if (first$lonlat) apart[, 1L] <- near_longitudes(apart[, 1L], 0)
    moved <- which(rowSums(abs(apart) > pmax(1e-4, 1e-6 * abs(part$coord))) > 0)
    if (length(moved)) differ(k, paste("places for site", quoted(ids[js[moved[1L]]])))
    new <- is.na(apart[, 1L])
    coord[js[new], ] <- part$coord[new, ]
    for (name in names(part$covariates)) {
      own <- part$covariates[[name]]
      if (is.factor(own)) own <- as.character(own)
      column <- covariates[[name]] %||% own[rep(NA_integer_, length(ids))]
      covariates[[name]] <- replace(column, js[is.na(column[js])], own[is.na(column[js])])
    }
  }
  if (anyNA(coord)) {
    warn("There is no place for {some_of(quoted(ids[is.na(coord[, 1])]))}, so the joined",
         "records have no coordinates.", "Add them with `as_sitedata(x, coord)`.")
    return(list())
  }
  kept <- intersect(c("lonlat", "crs", "spatial_class", "projection"), names(first))
  c(list(coord = coord, covariates = if (length(covariates)) list2DF(covariates)), first[kept])
}

same_system <- function(x, y) {
  ncol(x$coord) == ncol(y$coord) && identical(x$lonlat, y$lonlat) &&
    identical(x[["projection"]], y[["projection"]]) &&
    (is.null(x$crs) || is.null(y$crs) || x$crs == y$crs ||
       (requireNamespace("sf", quietly = TRUE) && sf::st_crs(x$crs) == sf::st_crs(y$crs)))
}
