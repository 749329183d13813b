//! Empirical summaries of the dependence between pairs of series.
//!
//! Most are the mean of a [`Term`] over the rows at which both series were observed, once the
//! values are on a suitable scale; [`sums`] is the one loop for those. The few that depend on the
//! order of a pair's values are in [`order`].

pub mod order;
pub mod sums;

pub use sums::{Grouping, Sums, Term};

use crate::pairs::Pair;

/// Series by site, in column order, with NaN for a missing value.
#[derive(Debug, Clone, Copy)]
pub struct Series<'a> {
    /// The values that a pair's first site contributes.
    pub first: &'a [f64],
    /// The values that its second site contributes; the same, unless the summary is asymmetric.
    pub second: &'a [f64],
    /// The length of each series.
    pub rows: usize,
}

impl<'a> Series<'a> {
    /// A pair's two series, aligned: the first at row t beside the second at row t + lag.
    #[inline(always)]
    fn aligned(&self, pair: &Pair) -> (&'a [f64], &'a [f64]) {
        let lag = pair.lag.min(self.rows);
        let length = self.rows - lag;
        (
            &self.first[pair.first * self.rows..][..length],
            &self.second[pair.second * self.rows + lag..][..length],
        )
    }
}

/// Five series of 37 rows with gaps and ties, and their pairs at several lags.
#[cfg(test)]
fn example() -> (Vec<f64>, Vec<Pair>) {
    let value = |k: usize| match (k * k * 7 + k * 3) % 23 {
        0 | 10 => f64::NAN,
        level => level as f64 / 23.0,
    };
    let pair = |k: usize| Pair {
        first: k % 5,
        second: k / 5 % 5,
        lag: [0, 1, 9, 40][k / 25],
        weight: 1.0 + (k % 3) as f64,
    };
    (
        (0..5 * 37).map(value).collect(),
        (0..100).map(pair).collect(),
    )
}
