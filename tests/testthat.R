library(testthat)
library(maxmix)

test_check("maxmix")
