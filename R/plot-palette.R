# Colours that readers with any common colour blindness can tell apart (Okabe and Ito).
line_colours <- function(n) {
  rep_len(c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"), n)
}

surface_colours <- function(n = 64L) grDevices::hcl.colors(n, "viridis")
