destination: build/site
template:
  bootstrap: 5

articles:
  - title: Guides
    navbar: Guides
    contents:
      - choosing
      - reading-data
      - matches("^spatialextremes$")
  - title: Applications
    navbar: Applications
    contents:
      - matches("^(australia|florida|us-rainfall|california|north-carolina|gusts)$")
  - title: Evidence
    navbar: Evidence
    contents:
      - replication

reference:
  - title: Data
    desc: Every reader returns a `sitedata` object, which any fit or summary takes as its `data`.
    contents:
      - read_sites
      - read_ghcnd
      - ghcnd_download
      - read_bom
      - read_knmi
      - read_swfwmd
      - read_netcdf
      - as_sitedata
      - sitedata
      - rbind.sitedata
      - plot.sitedata
      - block_maxima
      - remove_season
      - rainsim
  - title: Explore dependence
    desc: Summaries of the data that assume no family.
    contents:
      - summaries
      - madogram
      - flmadogram
      - stmadogram
      - taildep
      - fitextcoeff
      - pickands
      - concprob
      - indeptest
      - plot.maxmix_summary
      - plot.maxmix_stmadogram
  - title: Models
    desc: A parameter that is given is fixed, and one that is left out is estimated.
    contents:
      - families
      - maxmix
      - spacetime
      - model_formulas
      - dependence
      - dpair
  - title: Fit
    contents:
      - fitmaxmix
      - fitls
      - fitflambda
      - fitmest
      - fitspacetime
      - fittwostep
      - fitspatgev
      - surfaces
      - rb
  - title: Work with a fit
    contents:
      - maxmix_fit
      - reports
      - autoplot.maxmix_fit
      - saved_work
  - title: Uncertainty, tests and choice of model
    contents:
      - vcov.maxmix_pairwise
      - profile.maxmix_pairwise
      - bootstrap_fit
      - mixtest
      - anova.maxmix_pairwise
      - isotropy_test
      - CLIC
      - AICc
  - title: Check a fit
    contents:
      - plot.maxmix_fit
      - plot.maxmix_flambda
      - plot.maxmix_mest
      - plot.maxmix_spatgev
      - qq_margins
      - threshold_stability
  - title: Return levels and risk
    contents:
      - return_level
      - exceedance
      - map
  - title: Simulate
    contents:
      - rmaxstab
      - rspacetime
      - run_study
  - title: One site's extremes
    contents:
      - gev
      - gpd
      - gevmle
      - gev2frech
  - title: For users of SpatialExtremes
    desc: Further names and fields that scripts written for that package rely on.
    contents:
      - spatialextremes
      - fit_fields
      - lsmaxstab
      - TIC
      - covariance
      - distance
      - extcoeff
      - qqextcoeff
      - symbolplot
      - rbpspline
  - title: Options and conditions
    contents:
      - maxmix-package
