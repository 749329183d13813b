# The root of each element of `f`, which rises between `lower` and `upper`; -Inf or Inf where it
# lies beyond them. After so many halvings the curve is taken as straight.
rising_root <- function(f, lower, upper, halvings = 20L) {
  low <- f(lower)
  high <- f(upper)
  beyond <- ifelse(low > 0, -Inf, ifelse(high < 0, Inf, 0))
  for (step in seq_len(halvings)) {
    middle <- (lower + upper) / 2
    value <- f(middle)
    above <- value > 0 & !is.na(value)
    upper[above] <- middle[above]
    high[above] <- value[above]
    lower[!above] <- middle[!above]
    low[!above] <- value[!above]
  }
  share <- low / (low - high)
  lower + (upper - lower) * ifelse(is.finite(share), pmin(pmax(share, 0), 1), 0.5) + beyond
}
