//! The ingredients of the Godambe covariance H⁻¹JH⁻¹. J is the cross-product of a matrix of
//! influences: how much each row, or group of rows, moves the total score.
//!
//! A row moves the score through its own terms, and also through the margins that were estimated
//! from it. Leaving out the second effect can halve the errors.

use super::cells::{Cells, Censoring};
use super::kernel::{Kernel, Wanted};
use super::observed::Observed;
use crate::jackknife::jackknife;
use crate::margins::influence::{Mark, Response};
use crate::model::Model;
use crate::optim::{information, Parameter};
use crate::{Monitor, Result};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// How far in ξ the levels are moved to see what crosses them: past some 40 % of the exceedances.
const RAISED: f64 = -0.5;
/// The sites whose influences are summed at once.
const SITES: usize = 32;

/// The curvature and the scores at a maximum.
pub struct Godambe {
    /// H, which is minus the Hessian. It is NaN for parameters that are not free.
    pub information: DMatrix<f64>,
    /// The score of each row, with the margins taken as known.
    pub scores: DMatrix<f64>,
    /// What each row adds to the total score through the margins, if that was asked for.
    pub through_margins: Option<DMatrix<f64>>,
}

/// What takes the total score's derivatives in ξ to each row's influence through the margins.
struct Through {
    responses: Vec<Response>,
    /// Sites × parameters: see [`Kernel::crossings`].
    crossings: DMatrix<f64>,
}

impl Through {
    /// The influences on one parameter's score, whose derivative at each place is `slope`.
    fn rows(
        &self,
        cells: &Cells,
        parameter: usize,
        slope: impl Fn(usize) -> f64 + Sync,
    ) -> DVector<f64> {
        let add = |site: usize, response: &Response, influence: &mut [f64]| {
            let at = |mark, place: usize| (mark, cells.log_x[place], slope(place));
            let (first, rows) = (site * cells.stride, 0..cells.times);
            let values = rows.map(|t| at(Mark::Value(t), first + t));
            let level = (cells.censoring != Censoring::None).then(|| {
                let mark = Mark::Level(cells.censored(site).count());
                let (mark, log_x, slope) = at(mark, first + cells.level(0));
                (mark, log_x, slope - self.crossings[(site, parameter)])
            });
            let ranked = cells.ranked.get(site).map_or(&[][..], |site| &site.cells);
            let edges = (0..2 * ranked.len()).map(|i| {
                let (t, k) = (i / 2, i % 2);
                (
                    Mark::Edge(t, k),
                    ranked[t].edges[k],
                    slope(cells.edge(site, t) + k),
                )
            });
            response.add(values.chain(level).chain(edges), influence);
        };
        let some = |(chunk, responses): (usize, &[Response])| {
            let mut influence = DVector::zeros(cells.times);
            for (site, response) in (chunk * SITES..).zip(responses) {
                add(site, response, influence.as_mut_slice());
            }
            influence
        };
        let chunks = self.responses.par_chunks(SITES).enumerate();
        chunks.map(some).collect::<Vec<_>>().into_iter().sum()
    }
}

impl Kernel {
    /// The derivative of the total score, which is `gradient`, in the ξ of each site's level when
    /// the margins stay and values cross it.
    ///
    /// A row that raises the estimated cdf at the level thereby lowers the level in the data's
    /// units. That has no mean effect if the model is true, but real dependence changes with the
    /// level. One pass raises all the levels, and the sites share the change by their pairs' weights.
    fn crossings(
        &self,
        model: &Model,
        values: &[f64],
        gradient: &DVector<f64>,
        data: &Observed,
        monitor: &Monitor,
    ) -> Result<DMatrix<f64>> {
        let mut levels = data.margins.levels(data.z.ncols());
        let mut shares = DVector::zeros(levels.len());
        for pair in &self.pairs.pairs {
            shares[pair.first] += pair.weight;
            shares[pair.second] += pair.weight;
        }
        for (site, level) in levels.iter_mut().enumerate() {
            // A level that has only dry values below it stays between them and the wet.
            let mut below = self.cells().censored(site).map(|t| data.z[[t, site]]);
            match below.next() {
                Some(first) if below.any(|z| z != first) => *level *= (-RAISED).exp(),
                _ => shares[site] = 0.0,
            }
        }
        if shares.sum() == 0.0 {
            return Ok(DMatrix::zeros(levels.len(), values.len()));
        }
        let mut raised = Self::new(
            self.cells().raised(data.z, &levels),
            self.pairs.clone(),
            self.instructions,
        );
        let change = raised.evaluate(model, values, monitor)?.gradient - gradient;
        Ok(&shares * change.transpose() / (RAISED * shares.sum()))
    }

    /// Differentiates the likelihood at `values`. With the `data` that the cells came from, the same
    /// passes also give each row's linear influence through their margins.
    pub fn godambe(
        &mut self,
        model: &Model,
        parameters: &[Parameter],
        values: &[f64],
        data: Option<&Observed>,
        monitor: &Monitor,
    ) -> Result<Godambe> {
        monitor.begin(
            "Computing standard errors",
            parameters.iter().filter(|p| p.free).count(),
        );
        let [wanted, nearby] = [true, false].map(|rows| Wanted {
            rows,
            cells: data.is_some(),
        });
        let centre = match self.last.take() {
            Some((at, pass)) if at == values && self.at_maximum == wanted => pass,
            _ => self.pass(model, values, wanted, monitor)?,
        };
        let through = |data: &Observed| -> Result<Through> {
            let response =
                |site| Response::new(data.margins, site, &data.values.column(site).to_vec());
            let sites = (0..data.z.ncols()).into_par_iter();
            Ok(Through {
                responses: sites.map(response).collect::<Result<_>>()?,
                crossings: self.crossings(model, values, &centre.at.gradient, data, monitor)?,
            })
        };
        let through = data.map(through).transpose()?;
        let mut influence = DMatrix::zeros(self.cells().times, values.len());
        let moved = |near: &[f64], parameter: usize, step: f64| {
            let pass = self.pass(model, near, nearby, monitor)?;
            if let Some(through) = &through {
                let slope = |place: usize| (pass.cells[place] - centre.cells[place]) / step;
                influence.set_column(parameter, &through.rows(self.cells(), parameter, slope));
            }
            monitor.step().map(|()| pass.at.gradient)
        };
        let information = information(moved, parameters, values, &centre.at.gradient)?;
        Ok(Godambe {
            information,
            scores: centre.rows,
            through_margins: through.map(|_| influence),
        })
    }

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
        let whole = data.margins.estimate(data.values, monitor)?.0;
        jackknife(data.values, groups, monitor, |kept| {
            let (margins, z) = whole.estimate(kept, monitor)?;
            *self.cells_mut() = Observed {
                values: kept.view(),
                z: z.view(),
                margins: &margins,
                censoring: data.censoring,
            }
            .cells();
            Ok(self.evaluate(model, values, monitor)?.gradient)
        })
    }
}
