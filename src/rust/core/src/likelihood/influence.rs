//! The ingredients of the Godambe covariance H⁻¹JH⁻¹. J is the cross-product of a matrix of
//! influences: how much each row, or group of rows, moves the total score.
//!
//! A row moves the score through its own terms, and also through the margins that were estimated
//! from it. Leaving out the second effect can halve the errors.

use super::cells::{Cells, Censoring};
use super::kernel::{Kernel, Wanted};
use crate::jackknife::jackknife;
use crate::margins::{ranks, Margins};
use crate::model::Model;
use crate::optim::{information, Parameter};
use crate::{Monitor, Result};
use nalgebra::DMatrix;
use ndarray::ArrayView2;
use rayon::prelude::*;

/// The curvature and the scores at a maximum.
pub struct Godambe {
    /// H, which is minus the Hessian. It is NaN for parameters that are not free.
    pub information: DMatrix<f64>,
    /// The score of each row, with the margins taken as known.
    pub scores: DMatrix<f64>,
    /// What each row adds to the total score through the ranks, if that was asked for.
    pub through_ranks: Option<DMatrix<f64>>,
}

/// The correction of Genest, Ghoudi and Rivest (1995) at one site: a value raises the ranks of all
/// that lie above it. `by_log_x(t)` is the derivative of the total score in the ξ of row t.
fn add_rank_influence(
    log_x: &[f64],
    order: &[usize],
    by_log_x: impl Fn(usize) -> f64,
    influence: &mut [f64],
) {
    let (mut raised, mut total, n) = (0.0, 0.0, order.len() as f64);
    for run in ranks::ties(log_x, order) {
        // u = exp(−x) moves by 1/(n + 1) for each value below it, and dξ/du = −1/(ux).
        let x = log_x[run[0]].exp();
        let own = -run.iter().map(|&t| by_log_x(t)).sum::<f64>() * x.exp() / (x * (n + 1.0));
        run.iter().for_each(|&t| influence[t] += raised + 0.5 * own);
        total += (raised + 0.5 * own) * run.len() as f64;
        raised += own;
    }
    order.iter().for_each(|&t| influence[t] -= total / n);
}

impl Kernel {
    /// Differentiates the likelihood at `values`. `ranked` says that the data are uncensored ranks.
    pub fn godambe(
        &mut self,
        model: &Model,
        parameters: &[Parameter],
        values: &[f64],
        ranked: bool,
        monitor: &Monitor,
    ) -> Result<Godambe> {
        monitor.begin(
            "Computing standard errors",
            parameters.iter().filter(|p| p.free).count(),
        );
        let wanted = Wanted {
            rows: true,
            cells: ranked,
        };
        let centre = match self.last.take() {
            Some((at, pass)) if at == values && self.at_maximum == wanted => pass,
            _ => self.pass(model, values, wanted, monitor)?,
        };
        let (cells, stride) = (self.cells(), self.cells().stride);
        // Ascending ξ is descending rank.
        let order = |(site, log_x): (usize, &[f64])| {
            let marked =
                log_x
                    .iter()
                    .zip(cells.observed(site))
                    .map(|(&x, &seen)| if seen > 0.0 { x } else { f64::NAN });
            ranks::order(&marked.collect::<Vec<_>>())
        };
        let orders: Vec<_> = cells
            .log_x
            .par_chunks(stride)
            .enumerate()
            .filter(|_| ranked)
            .map(order)
            .collect();
        let mut through_ranks = DMatrix::zeros(cells.times, values.len());
        let moved = |near: &[f64], parameter: usize, step: f64| {
            let pass = self.pass(
                model,
                near,
                Wanted {
                    rows: false,
                    cells: ranked,
                },
                monitor,
            )?;
            let mut influence = through_ranks.column_mut(parameter);
            for (site, order) in orders.iter().enumerate() {
                let at = site * stride;
                let by_log_x = |t: usize| (pass.cells[at + t] - centre.cells[at + t]) / step;
                add_rank_influence(
                    &self.cells().log_x[at..],
                    order,
                    by_log_x,
                    influence.as_mut_slice(),
                );
            }
            monitor.step().map(|()| pass.at.gradient)
        };
        let information = information(moved, parameters, values, &centre.at.gradient)?;
        Ok(Godambe {
            information,
            scores: centre.rows,
            through_ranks: ranked.then_some(through_ranks),
        })
    }
}

/// Data in their own units, and how they reach the kernel.
pub struct Observed<'a> {
    /// The values, times × sites.
    pub values: ArrayView2<'a, f64>,
    /// How their margins are estimated.
    pub margins: Margins,
    /// The probability below which they are censored.
    pub threshold: Option<f64>,
    /// The kind of censoring.
    pub censoring: Censoring,
}

impl Kernel {
    /// The influence of each group of rows, by a one-step jackknife: the group is left out, the
    /// margins are estimated again, and the total score at `values` is taken. `groups` numbers each
    /// row's group from zero. The kernel is left with the data of the last deletion.
    pub fn jackknife(
        &mut self,
        model: &Model,
        values: &[f64],
        data: &Observed,
        groups: &[usize],
        monitor: &Monitor,
    ) -> Result<DMatrix<f64>> {
        let whole = data.margins.to_frechet(data.values, None, monitor)?.fits;
        jackknife(data.values, groups, monitor, |kept| {
            let z = data.margins.to_frechet(kept, Some(&whole), monitor)?.z;
            *self.cells_mut() = Cells::from_frechet(z.view(), data.threshold, data.censoring);
            Ok(self.evaluate(model, values, monitor)?.gradient)
        })
    }
}
