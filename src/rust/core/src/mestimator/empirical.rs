//! The integral over the unit square of each pair's empirical stable tail dependence function
//! (Einmahl et al. 3.1). With w = min(1, (n + ½ − rank)/k), it is Σ(1 − w₁w₂)/k over the rows.

use crate::margins::ranks;
use crate::pairs::Pair;
use crate::{Monitor, Result};
use nalgebra::DMatrix;
use ndarray::ArrayView2;
use rayon::prelude::*;

/// How many pairs' influences are held at once.
const WAVE: usize = 256;

/// How equal values are ranked.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ties {
    /// Each has their average rank.
    Average,
    /// Each has their average rank, rounded down.
    Floor,
    /// In order of appearance.
    First,
    /// The integral is averaged over all the ways of breaking them.
    Spread,
}

/// The values, with each site's rows in order.
pub struct Sample {
    columns: Vec<Vec<f64>>,
    /// The observed rows, from the least value to the greatest; equal values in order of appearance.
    orders: Vec<Vec<usize>>,
    /// The rows in which some site is observed.
    pub rows: Vec<usize>,
}

impl Sample {
    /// Sorts a matrix with a row per time and NaN for gaps.
    pub fn new(values: ArrayView2<f64>) -> Self {
        let columns: Vec<_> = values.columns().into_iter().map(|c| c.to_vec()).collect();
        let order = |column: &Vec<f64>| {
            let mut order = ranks::order(column);
            order
                .chunk_by_mut(|&s, &t| column[s] == column[t])
                .for_each(<[usize]>::sort_unstable);
            order
        };
        Self {
            orders: columns.par_iter().map(order).collect(),
            rows: (0..values.nrows())
                .filter(|&t| columns.iter().any(|column| !column[t].is_nan()))
                .collect(),
            columns,
        }
    }

    /// Whether both sites of `pair` are observed in `row`.
    #[inline]
    pub fn observes(&self, pair: &Pair, row: usize) -> bool {
        !self.columns[pair.first][row].is_nan() && !self.columns[pair.second][row].is_nan()
    }

    /// The share of the rows in which both sites of `pair` are observed.
    pub fn coverage(&self, pair: &Pair) -> f64 {
        let complete = |site: usize| self.orders[site].len() == self.rows.len();
        if complete(pair.first) && complete(pair.second) {
            return 1.0;
        }
        let shared = self.rows.iter().filter(|&&row| self.observes(pair, row));
        shared.count() as f64 / self.rows.len() as f64
    }

    /// The rows in which `site` has w < 1, with 1 − w, when it is ranked among the rows of `pair`.
    fn heights(&self, site: usize, pair: &Pair, k: f64, ties: Ties) -> Vec<(usize, f64)> {
        let (mut heights, mut above) = (Vec::new(), 0.0);
        let height = |from_top: f64| (1.0 - (from_top - 0.5) / k).max(0.0);
        for run in ranks::ties(&self.columns[site], &self.orders[site]).rev() {
            if height(above + 1.0) == 0.0 {
                break;
            }
            let rows = run.iter().rev().filter(|&&row| self.observes(pair, row));
            let size = rows.clone().count();
            let (middle, own) = (above + 0.5 * (size + 1) as f64, |i: usize| {
                height(above + (i + 1) as f64)
            });
            let common = match ties {
                Ties::Average => Some(height(middle)),
                Ties::Floor => Some(height(middle.ceil())),
                Ties::First => None,
                Ties::Spread => Some((0..size).map(own).sum::<f64>() / size as f64),
            };
            heights.extend(
                rows.zip(0..)
                    .map(|(&row, i)| (row, common.unwrap_or(own(i)))),
            );
            above += size as f64;
        }
        heights
    }

    /// The integral for each pair. One with gaps is ranked within its own rows, and keeps the
    /// same fraction of them as `k` is of all the rows.
    pub fn integrals(
        &self,
        pairs: &[Pair],
        k: f64,
        ties: Ties,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let integral = |pair: &Pair| {
            monitor.check()?;
            let k = k * self.coverage(pair);
            let mut first = self.heights(pair.first, pair, k, ties);
            first.sort_unstable_by_key(|entry| entry.0);
            let mut sum: f64 = first.iter().map(|entry| entry.1).sum();
            for (row, height) in self.heights(pair.second, pair, k, ties) {
                let partner = first.binary_search_by_key(&row, |entry| entry.0);
                sum += height * (1.0 - partner.map_or(0.0, |i| first[i].1));
            }
            Ok(sum / k)
        };
        pairs.par_iter().map(integral).collect()
    }

    /// What rows add to k times the integral of `pair`, not yet centred; a row may be listed twice.
    ///
    /// With h = 1 − w, that is a constant less Σh₁h₂. A row adds its own term, and at each site
    /// lowers by 1/k the h of every row below it.
    fn pulls(&self, pair: &Pair, k: f64, ties: Ties) -> Vec<(usize, f64)> {
        let coverage = self.coverage(pair);
        let k = k * coverage;
        let sides = [pair.first, pair.second].map(|site| self.heights(site, pair, k, ties));
        let mut pulls = Vec::new();
        for (own, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
            let mut other = other.clone();
            other.sort_unstable_by_key(|entry| entry.0);
            let partner = |&(row, _): &(usize, f64)| {
                let found = other.binary_search_by_key(&row, |entry| entry.0);
                found.map_or(0.0, |i| other[i].1)
            };
            let mut below = 0.0;
            for run in own
                .chunk_by(|a, b| a.1 == b.1)
                .rev()
                .filter(|run| run[0].1 > 0.0)
            {
                let tied: f64 = run.iter().map(partner).sum();
                let ranked = (below + 0.5 * tied) / k;
                let pull = |entry: &(usize, f64)| ranked - 0.5 * entry.1 * partner(entry);
                pulls.extend(run.iter().map(|entry| (entry.0, pull(entry) / coverage)));
                below += tied;
            }
        }
        pulls
    }

    /// The influence of each row on k times the `pairs`' integrals, allowing for the ranks, taken
    /// `onto` the columns of a matrix that has a row for each pair.
    pub fn influence(
        &self,
        pairs: &[Pair],
        k: f64,
        ties: Ties,
        onto: &DMatrix<f64>,
        monitor: &Monitor,
    ) -> Result<DMatrix<f64>> {
        let mut scores = DMatrix::zeros(onto.ncols(), self.columns[0].len());
        // What centres the pairs without gaps is the same in every row, and is taken off once.
        let mut common = nalgebra::DVector::zeros(onto.ncols());
        for (wave, pairs) in pairs.chunks(WAVE).enumerate() {
            monitor.check()?;
            let pulls: Vec<_> = pairs
                .par_iter()
                .map(|pair| self.pulls(pair, k, ties))
                .collect();
            for (m, (pair, pulls)) in pairs.iter().zip(pulls).enumerate() {
                let (rates, coverage) =
                    (onto.row(wave * WAVE + m).transpose(), self.coverage(pair));
                let total: f64 = pulls.iter().map(|pull| pull.1).sum();
                let mean = total / (coverage * self.rows.len() as f64);
                let mut add = |(row, pull)| scores.column_mut(row).axpy(pull, &rates, 1.0);
                pulls.into_iter().for_each(&mut add);
                if coverage == 1.0 {
                    common.axpy(mean, &rates, 1.0);
                } else {
                    let seen = self.rows.iter().filter(|&&row| self.observes(pair, row));
                    seen.for_each(|&row| add((row, -mean)));
                }
            }
        }
        for &row in &self.rows {
            scores.column_mut(row).axpy(-1.0, &common, 1.0);
        }
        Ok(scores.transpose())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;
    use crate::pairs::PairSet;
    use crate::{jackknife::jackknife, model::storms::Stream};
    use rand::{Rng, SeedableRng};

    #[test]
    fn influence_agrees_with_leaving_each_row_out() {
        let (mut stream, monitor) = (Stream::seed_from_u64(1), &Monitor::default());
        let mut values = ndarray::Array2::zeros((1200, 3));
        for mut row in values.rows_mut() {
            let common: f64 = stream.random();
            row.map_inplace(|y| *y = common + 0.5 * stream.random::<f64>());
        }
        values.slice_mut(ndarray::s![..;3, 0]).fill(f64::NAN);
        let (set, ties, k) = (PairSet::all(vec![[0.0; 3]; 3]), Ties::Average, 150.0);
        let integrals = |kept: ArrayView2<f64>| {
            let sample = Sample::new(kept);
            let share = sample.rows.len() as f64 / 1200.0;
            let found = sample.integrals(&set.pairs, k * share, ties, monitor)?;
            Ok(nalgebra::DVector::from(found) * k)
        };
        let groups: Vec<_> = (0..1200).collect();
        let expected = jackknife(values.view(), &groups, monitor, integrals).unwrap();
        let onto = DMatrix::identity(3, 3);
        let found = Sample::new(values.view()).influence(&set.pairs, k, ties, &onto, monitor);
        let found = found.unwrap();
        assert!(found.row_sum().amax() < 1e-10);
        assert!((&found - &expected).norm() < 0.1 * expected.norm());
    }

    #[test]
    fn integrals_match_sums_by_hand_with_gaps_and_ties() {
        let gap = f64::NAN;
        let values = ndarray::array![
            [9.0, gap],
            [5.0, 3.0],
            [5.0, 1.0],
            [1.0, 2.0],
            [gap, gap],
            [0.0, 0.0]
        ];
        let (sample, set) = (Sample::new(values.view()), PairSet::all(vec![[0.0; 3]; 2]));
        assert_eq!(sample.coverage(&set.pairs[0]), 0.8);
        // The pair keeps two of its four rows, and its second site has w = ¼, 1, ¾, 1.
        for (ties, w) in [
            (Ties::Average, [0.5, 0.5]),
            (Ties::Floor, [0.75, 0.75]),
            (Ties::First, [0.75, 0.25]),
            (Ties::Spread, [0.5, 0.5]),
        ] {
            let found = sample.integrals(&set.pairs, 2.5, ties, &Monitor::default());
            let expected = (3.0 - 0.25 * w[0] - w[1] - 0.75) / 2.0;
            assert_close(found.unwrap()[0], expected, 1e-14);
        }
    }
}
