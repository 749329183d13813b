# Levels that no hydrologist would accept.

level_doubts <- c(
  negative = "The level is negative at %s, though no value of the data is.",
  high = "The level lies far above the record at %s.",
  low = "The record exceeds the level far too often at %s.",
  outlier = "One value stands far above the rest at %s, and may be an error.",
  shape = "The level rests on an implausible shape at %s."
)

# Warns of the places whose `estimates` (a vector for each of the `chances`) are at odds with the
# records: the place's own if it is a gauge, and otherwise all of them.
check_levels_are_sane <- function(fit, margins, chances, estimates) {
  if (!margins_are(fit$margins, c("sitewise", "surfaces"))) return(invisible())
  records <- place_records(fit, margins)
  ends <- range(fit$data, na.rm = TRUE)
  doubts <- Map(function(chance, level) {
    most <- ends[2L] + 2 * diff(ends) * rarity_growth(chance, nrow(fit$data))
    doubt <- ifelse(level > most, "high", NA)
    for (i in which(lengths(records) > 0L & !is.na(level))) {
      doubt[i] <- level_doubt(level[i], chance, records[[i]], margins$estimates[i, "shape"])
    }
    replace(doubt, which(level < 0 & ends[1L] >= 0), "negative")
  }, chances, estimates)
  names <- ifelse(is.na(margins$site), paste("place", seq_along(margins$site)),
                  site_names(fit$data)[margins$site])
  if (is.null(colnames(fit$data))) names <- sub("^([0-9])", "site \\1", names)
  places <- Filter(length, sapply(names(level_doubts), simplify = FALSE, function(kind) {
    unique(names[Reduce(`|`, lapply(doubts, `%in%`, kind))])
  }))
  if (!length(places)) return(invisible())
  warn("{doubt_sentences(places, names, if (anyNA(margins$site)) 5L else 40L)}",
       "Check those records and `qq_margins()`. A common shape",
       "(`margins = \"gev\", shape.form = ~ 1`) steadies short records, and sitewise margins",
       "follow gauges that surfaces miss.", kind = "level", fields = list(places = places))
}

doubt_sentences <- function(places, every, most) {
  listed <- vapply(places, function(at) {
    if (length(at) > 5L && all(every %in% at)) "every place" else some_of(at, most)
  }, "")
  paste(sprintf(level_doubts[names(places)], listed), collapse = " ")
}

# How much further than the largest of `rows` values a heavy tail would put the level.
rarity_growth <- function(chance, rows) max(1 / (chance * rows), 1)^0.3

level_doubt <- function(level, chance, record, shape) {
  excess <- c(level, sort(record, decreasing = TRUE)[1:2]) - stats::median(record)
  # Rows may be dependent, so a spell counts once for every five of them.
  runs <- rle(record > level)
  spells <- sum(ceiling(runs$lengths[runs$values] / 5))
  beyond <- chance * length(record) < 1
  found <- c(
    high = excess[1L] > 2 * excess[2L] * rarity_growth(chance, length(record)),
    low = stats::pbinom(spells - 1, length(record), chance, lower.tail = FALSE) < 1e-4,
    outlier = beyond && excess[2L] > 4 * excess[3L] && excess[1L] > 1.5 * excess[3L],
    shape = beyond && !in_interval(unname(shape), -0.75, 0.6, c(FALSE, FALSE))
  )
  c(names(which(found)), NA)[1L]
}

# Each gauge's record, as it would have been at the time that is asked about.
place_records <- function(fit, margins) {
  z <- if (has_trend(fit) && !all(is.na(margins$site))) frechet_data(fit) / margins$size
  lapply(seq_along(margins$site), function(i) {
    site <- margins$site[i]
    if (is.na(site)) return(NULL)
    at <- margins$estimates[i, ]
    record <- if (is.null(z)) fit$data[, site] else
      from_log_frechet(log(z[, site]), at[["loc"]], at[["scale"]], at[["shape"]])
    unname(record[!is.na(record)])
  })
}
