//! How each row moves the pooled madograms by way of the other rows' ranks (Genest, Ghoudi and
//! Rivest 1995). This halves their standard errors, and changes their correlations more.

use crate::margins::ranks;
use crate::pairs::Pair;
use crate::{Monitor, Result};
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

/// The influence of each row on Σ weight × |U₁^λ − U₂^λ|/2, summed over rows and each bin's pairs.
/// `u` holds scaled ranks, times × sites. The result has a column for each λ within each bin.
pub fn through_ranks(
    u: ArrayView2<f64>,
    bins: &[Vec<Pair>],
    lambda: &[f64],
    monitor: &Monitor,
) -> Result<Array2<f64>> {
    let columns: Vec<_> = u
        .columns()
        .into_iter()
        .map(|column| column.to_vec())
        .collect();
    let orders: Vec<_> = columns.iter().map(|column| ranks::order(column)).collect();
    let rates: Vec<_> = lambda
        .iter()
        .map(|&l| u.mapv(|u| l * u.powf(l - 1.0)))
        .collect();
    let of_bin = |pairs: &Vec<Pair>| {
        // The sum is Σ cU^λ over cells, where c counts the partners below less those above.
        let mut counts = vec![vec![0.0; u.nrows()]; u.ncols()];
        for pair in pairs {
            monitor.check()?;
            for (own, other) in [(pair.first, pair.second), (pair.second, pair.first)] {
                let values = columns[own].iter().zip(&columns[other]);
                for (count, (x, y)) in counts[own].iter_mut().zip(values) {
                    *count += 0.5 * pair.weight * (f64::from(x > y) - f64::from(x < y));
                }
            }
        }
        let mut influence = Array2::zeros((u.nrows(), lambda.len()));
        for (site, (order, column)) in orders.iter().zip(&columns).enumerate() {
            for (l, rate) in rates.iter().enumerate() {
                let slope = |&t: &usize| counts[site][t] * rate[[t, site]] / order.len() as f64;
                let mut above = -order.iter().map(|t| slope(t) * column[*t]).sum::<f64>();
                for run in ranks::ties(column, order).rev() {
                    let tied: f64 = run.iter().map(slope).sum();
                    run.iter()
                        .for_each(|&t| influence[[t, l]] += above + 0.5 * tied);
                    above += tied;
                }
            }
        }
        Ok(influence)
    };
    let parts = bins.par_iter().map(of_bin).collect::<Result<Vec<_>>>()?;
    let views: Vec<_> = parts.iter().map(Array2::view).collect();
    Ok(ndarray::concatenate(Axis(1), &views).expect("every part has the same rows"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, slope};

    #[test]
    fn influence_is_the_derivative_in_a_rows_weight_in_the_ranks() {
        let mut x = Array2::from_shape_fn((9, 2), |(t, site)| ((t * (3 + 2 * site)) % 7) as f64);
        x[[4, 1]] = f64::NAN;
        let ranked = |row: usize, weight: f64| {
            Array2::from_shape_fn(x.dim(), |(t, site)| {
                let (mut below, mut all) = (0.0, 0.0);
                for (s, y) in x
                    .column(site)
                    .iter()
                    .enumerate()
                    .filter(|(_, y)| !y.is_nan())
                {
                    let weight = if s == row { weight } else { 1.0 };
                    below += weight
                        * 0.5
                        * (f64::from(*y < x[[t, site]]) + f64::from(*y <= x[[t, site]]));
                    all += weight;
                }
                below / all + 0.0 * x[[t, site]]
            })
        };
        let pair = Pair {
            first: 0,
            second: 1,
            lag: 0,
            weight: 2.0,
        };
        let found = through_ranks(
            ranked(0, 1.0).view(),
            &[vec![pair]],
            &[3.0],
            &Monitor::default(),
        );
        for (row, found) in found.unwrap().iter().enumerate() {
            let sum = |weight| {
                let u = ranked(row, weight);
                let gaps = u
                    .rows()
                    .into_iter()
                    .map(|u| (u[0].powi(3) - u[1].powi(3)).abs());
                gaps.filter(|gap| !gap.is_nan()).sum()
            };
            assert_close(*found, slope(sum, 1.0), 1e-8);
        }
    }
}
