//! How each row moves a site's estimated margin, to first order, and so anything computed from it.
//!
//! A level of censoring is held where it is in the data's units. A Pareto tail therefore has a fixed
//! `loc` and an estimated `mass`, which to first order is the same as the reverse.

use super::gev::{self, Extreme, Fitted, Sample};
use super::{ranks, Kind, Margins};
use crate::Result;
use nalgebra::Vector4;
use ndarray::ArrayView2;
use rayon::prelude::*;

/// Something at a site that has a ξ.
#[derive(Clone, Copy)]
pub enum Mark {
    /// The value of this row.
    Value(usize),
    /// The upper (0) or lower (1) edge of this row's cell.
    Edge(usize, usize),
    /// The level at or below which so many values are censored.
    Level(usize),
}

/// One site's response to each of its rows.
pub struct Response {
    kind: Kind,
    /// By row, how many values are below its own, and how many at or below it. Zeros if missing.
    spans: Vec<[u32; 2]>,
    count: usize,
    /// How many values are placed by their ranks, and not by `fit`.
    ranked: usize,
    fit: Option<Fitted>,
    /// Each row's influence on the fit's loc, scale, shape and mass.
    on_fit: Vec<Vector4<f64>>,
}

impl Response {
    /// The response of the margin at `site`, which was estimated from `values`.
    pub fn new(margins: &Margins, site: usize, values: &[f64]) -> Result<Self> {
        let (order, kind) = (ranks::order(values), margins.kind);
        let (mut spans, mut below) = (vec![[0; 2]; values.len()], 0);
        for run in ranks::ties(values, &order) {
            let span = [below, below + run.len() as u32];
            run.iter().for_each(|&t| spans[t] = span);
            below = span[1];
        }
        let (fit, count) = (margins.fits.get(site).copied(), order.len());
        let (mut on_fit, mut ranked) = (Vec::new(), count);
        if let Some(fit) = fit {
            let sorted: Vec<_> = order.iter().map(|&t| values[t]).collect();
            let extreme = match kind {
                Kind::Gpd => Extreme::Excesses,
                _ => Extreme::Maxima,
            };
            let level = fit.level;
            let sample = Sample::above(extreme, &sorted, level);
            let influence = sample.influence(kind.fixed(level), fit.parameters)?;
            let share = sample.values.len() as f64 / count as f64;
            let of = |&y: &f64| match y {
                _ if y.is_nan() => Vector4::zeros(),
                _ if kind != Kind::Gpd => influence(y).push(0.0),
                _ => influence(y).push((f64::from(y > level) - share) / count as f64),
            };
            (on_fit, ranked) = (values.iter().map(of).collect(), sample.censored);
        }
        Ok(Self {
            kind,
            spans,
            count,
            ranked,
            fit,
            on_fit,
        })
    }

    /// The derivatives of a value's ξ in the fit's loc, scale, shape and mass.
    fn by_fit(&self, fit: &Fitted, log_x: f64) -> Vector4<f64> {
        let by = |log_x| {
            let y = gev::restore(log_x, fit.parameters);
            gev::reduce(y, fit.parameters).log_x_by
        };
        if self.kind != Kind::Gpd {
            return nalgebra::Vector3::from(by(log_x)).push(0.0);
        }
        // The chance of exceeding the value is 1 − e⁻ˣ, and also `mass` times the Pareto's own x.
        let x = log_x.exp();
        let [loc, scale, shape] = by((-(-x).exp_m1() / fit.mass).ln());
        Vector4::new(loc, scale, shape, 1.0 / fit.mass) * (x.exp_m1() / x)
    }

    /// Adds each row's influence on a quantity to `influence`. `slopes` gives each mark, its ξ, and
    /// the quantity's derivative in that ξ.
    ///
    /// For ranks this is the correction of Genest, Ghoudi and Rivest (1995): a row raises the
    /// empirical cdf wherever that is taken at or above the row's value.
    pub fn add(&self, slopes: impl Iterator<Item = (Mark, f64, f64)>, influence: &mut [f64]) {
        // The derivatives in the empirical cdf where it counts so many values.
        let (mut by_cdf, mut by_fit) = (vec![0.0; self.count + 1], Vector4::zeros());
        slopes
            .filter(|&(.., slope)| slope != 0.0)
            .for_each(|(mark, log_x, slope)| {
                let (span, fitted) = match mark {
                    Mark::Value(row) => {
                        (self.spans[row], self.spans[row][1] as usize > self.ranked)
                    }
                    Mark::Edge(row, edge) => ([self.spans[row][1 - edge]; 2], false),
                    Mark::Level(count) => ([count as u32; 2], self.kind != Kind::Gpd),
                };
                match self.fit.as_ref().filter(|_| fitted) {
                    Some(fit) => by_fit += self.by_fit(fit, log_x) * slope,
                    None => {
                        // dξ/du = −1/(ux), and the cdf is 0 and 1 at its ends whatever the data.
                        let half = -0.5 * slope * (log_x.exp() - log_x).exp();
                        let inner = span.into_iter().filter(|&k| (k as usize) < self.count);
                        inner.for_each(|k| by_cdf[k as usize] += half);
                    }
                }
            });
        let (n, mut mean) = (self.count as f64, 0.0);
        for k in (1..self.count).rev() {
            mean += by_cdf[k] * k as f64 / n;
            by_cdf[k] += by_cdf[k + 1];
        }
        for (row, (total, span)) in influence.iter_mut().zip(&self.spans).enumerate() {
            if span[1] > 0 {
                *total += (by_cdf[span[1] as usize] - mean) / n;
                *total += self.on_fit.get(row).map_or(0.0, |own| own.dot(&by_fit));
            }
        }
    }
}

/// Each row's influence on the fits of `margins` to `values`, as rows × sites × (loc, scale, shape,
/// mass) with the rows running fastest. Leaving a row out lowers an estimate by about that much.
pub fn on_fits(margins: &Margins, values: ArrayView2<f64>) -> Result<Vec<f64>> {
    let response = |site| Response::new(margins, site, &values.column(site).to_vec());
    let sites = (0..margins.fits.len()).into_par_iter();
    let responses = sites.map(response).collect::<Result<Vec<_>>>()?;
    let rows = || responses.iter().flat_map(|response| &response.on_fit);
    Ok((0..4).flat_map(|k| rows().map(move |row| row[k])).collect())
}
