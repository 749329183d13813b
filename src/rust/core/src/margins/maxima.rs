//! One site's block maxima, of which the lower part may be censored.
//!
//! Dry blocks are no maxima of anything, and nor are the nearly dry ones that come with them. Left
//! in, they drive the shape. Censoring the zeros alone is not enough, so half the values are.

use super::gev::{reduce, Extreme, Fitted, Sample};
use super::{ranks, Margins};
use crate::Result;

/// The probability at which a site with dry blocks is censored.
const DRY_LEVEL: f64 = 0.5;
/// Censoring leaves at least so many values to fit, unless they are dry. With ten, the likelihood has
/// no proper maximum at a fifth of real gauges.
const FEWEST: usize = 20;

/// Whether the least value is zero, or a floor on which values pile up: a twentieth of them, at
/// least five, and twice as many as rounding puts on any other value.
fn is_dry(sorted: &[f64]) -> bool {
    let mut ties = sorted.chunk_by(|a, b| a == b).map(<[f64]>::len);
    ties.next().is_some_and(|least| {
        let others = ties.max().unwrap_or(0);
        sorted[0] == 0.0 || least >= (sorted.len() / 20).max(5).max(2 * others)
    })
}

/// The value at or below which the fit is censored, or NaN.
fn level(sorted: &[f64], threshold: Option<f64>, dry: bool) -> f64 {
    let wanted = threshold.into_iter().chain(dry.then_some(DRY_LEVEL));
    let Some((probability, &least)) = wanted.reduce(f64::max).zip(sorted.first()) else {
        return f64::NAN;
    };
    let spared = sorted[sorted.len().saturating_sub(FEWEST)];
    match sorted[..sorted.partition_point(|&y| y < spared)].last() {
        Some(&highest) => match ranks::quantile(sorted, probability) {
            level if level < spared => level,
            _ => highest,
        },
        None if dry => least,
        None => f64::NAN,
    }
}

/// Fits `column`, and puts it on the unit Fréchet scale. The fit says nothing of how the censored
/// values lie, so their ranks spread them below the level.
pub(super) fn transform(
    margins: &Margins,
    column: &mut [f64],
    earlier: Option<&Fitted>,
) -> Result<Fitted> {
    let order = ranks::order(column);
    let sorted: Vec<_> = order.iter().map(|&t| column[t]).collect();
    let dry = earlier.map_or_else(|| is_dry(&sorted), |fit| fit.dry);
    let level = level(&sorted, margins.threshold, dry);
    let sample = Sample::above(Extreme::Maxima, &sorted, level);
    let fit = sample.fit(margins.kind.fixed(level), earlier)?;
    let x = |y| reduce(y, fit.parameters).log_x.exp();
    let (shares, at_level) = (
        ranks::uniform(column, &order[..sample.censored], 0.5),
        x(level),
    );
    for (y, share) in column.iter_mut().zip(shares) {
        *y = 1.0
            / if *y <= level {
                at_level - share.ln()
            } else {
                x(*y)
            };
    }
    Ok(Fitted { dry, ..fit })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::margins::Kind;
    use crate::math::assert_close;

    /// The quantiles of a GEV distribution with loc 12, scale 10 and shape 0.1.
    fn quantiles(count: usize) -> Vec<f64> {
        let x = |i: usize| -((i as f64 + 0.5) / count as f64).ln();
        let value = |i| 12.0 + 100.0 * (x(i).powf(-0.1) - 1.0);
        (0..count).map(value).collect()
    }

    fn changed(count: usize, change: impl Fn(f64) -> f64) -> Vec<f64> {
        quantiles(count).into_iter().map(change).collect()
    }

    #[test]
    fn zeros_and_floors_are_dry_but_rounding_is_not() {
        assert!(is_dry(&[0.0, 3.0, 4.0, 9.0]));
        assert!(is_dry(&changed(200, |y| y.max(6.0).round())));
        for (count, step) in [(30, 1.0), (30, 10.0), (500, 0.1), (500, 5.0), (500, 15.0)] {
            assert!(!is_dry(&changed(count, |y| 50.0 + (y / step).round())));
        }
    }

    #[test]
    fn censored_values_do_not_move_the_fit() {
        for (threshold, dry_below) in [(None, 8.0), (None, 25.0), (Some(0.9), 30.0)] {
            let mut column = changed(4000, |y| if y < dry_below { 0.0 } else { y });
            // Where most blocks are dry the level is zero, so the wet ones must start from there.
            let shift = if dry_below == 25.0 { dry_below } else { 0.0 };
            column.iter_mut().for_each(|y| *y = (*y - shift).max(0.0));
            let fit = transform(&Margins::new(Kind::Gev, threshold), &mut column, None).unwrap();
            assert!(fit.dry && fit.regular);
            for (found, expected) in fit.parameters.into_iter().zip([12.0 - shift, 10.0, 0.1]) {
                assert_close(found, expected, 0.03);
            }
            assert!(column.is_sorted() && column[0] > 0.0);
        }
    }

    #[test]
    fn a_high_threshold_leaves_enough_to_fit() {
        let sorted = quantiles(40);
        assert_eq!(level(&sorted, Some(0.95), false), sorted[19]);
        assert!(level(&sorted[..8], Some(0.95), false).is_nan());
        assert_eq!(level(&sorted[..8], None, true), sorted[0]);
    }

    #[test]
    fn a_site_stays_dry_without_its_only_zero() {
        let margins = Margins::new(Kind::Gev, None);
        let wet = changed(60, |y| y + 10.0);
        let whole = transform(&margins, &mut [&[0.0], &wet[..]].concat(), None).unwrap();
        assert!(!transform(&margins, &mut wet.clone(), None).unwrap().dry);
        let again = transform(&margins, &mut wet.clone(), Some(&whole)).unwrap();
        assert!(whole.dry && again.dry);
        assert_close(again.level, whole.level, 0.02);
    }
}
