//! Shortens the last climb with the Hessian of a sample of the pairs.
//!
//! The outer product of the scores is the Hessian only if the model is true. For real data it can be
//! out by a factor of two or more, which costs several passes. A sample's Hessian is nearly free.

use super::kernel::{Kernel, Wanted};
use crate::model::Model;
use crate::optim::{active, information, Evaluation, Optimum, Settings, Unknown};
use crate::{Monitor, Result};
use nalgebra::DMatrix;

/// How far from the sample's maximum its Hessian is trusted, as a share of each parameter's unit.
const TRUSTED: f64 = 0.3;
/// After a step that promises less gain than this, for pairs of weight 1, the climb tends to end.
const CLOSE: f64 = 0.05;
/// A step this short, as a share of each parameter's unit, is not worth a pass.
const NEGLIGIBLE: f64 = 1e-4;

/// The sample's Hessian, scaled to all the pairs.
pub(super) struct Guide {
    /// Each parameter's value at the sample's maximum, and how far it may stray.
    near: Vec<(f64, f64)>,
    curvature: DMatrix<f64>,
    /// The inverse of `curvature`, with zeros for fixed parameters.
    inverse: DMatrix<f64>,
    closing: bool,
}

impl Guide {
    /// The guide from `sample`, whose maximum is `top`, for `whole`; none if that is not a peak.
    pub fn new(
        sample: &mut Kernel,
        whole: &Kernel,
        model: &Model,
        unknowns: &[Unknown],
        top: &Optimum,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        let parameters = active(unknowns, &top.values);
        let moved = |near: &[f64], _, _| Ok(sample.evaluate(model, near, monitor)?.gradient);
        let found = information(moved, &parameters, &top.values, &top.at.gradient)?;
        let weight = |kernel: &Kernel| kernel.mean_weight() * kernel.pairs.pairs.len() as f64;
        let scale = weight(whole) / weight(sample);
        let free = |i: usize, j: usize| parameters[i].free && parameters[j].free;
        let curvature = found.map_with_location(|i, j, x| {
            if free(i, j) {
                x * scale
            } else {
                f64::from(i == j)
            }
        });
        let reach =
            |(i, &value): (usize, &f64)| (value, TRUSTED * parameters[i].unit(&top.values, i));
        Ok(curvature.clone().cholesky().map(|factor| Self {
            near: top.values.iter().enumerate().map(reach).collect(),
            inverse: factor
                .inverse()
                .map_with_location(|i, j, x| x * f64::from(free(i, j))),
            curvature,
            closing: false,
        }))
    }

    /// `settings`, with up to a hundred times the tolerance if the peak is so sharp that such a gain
    /// means a negligible step. Along a ridge it would not, and the errors would show it.
    pub fn settings(&self, settings: Settings) -> Settings {
        let spread = |(i, (_, reach)): (usize, &(f64, f64))| {
            self.inverse[(i, i)] * (TRUSTED / reach).powi(2)
        };
        let widest = self.near.iter().enumerate().map(spread).fold(0.0, f64::max);
        let gain = 0.5 * NEGLIGIBLE.powi(2) / widest;
        Settings {
            tolerance: gain.min(100.0 * settings.tolerance).max(settings.tolerance),
            ..settings
        }
    }

    /// One pass of `whole`. If it looks like the last, it is kept for the standard errors.
    pub fn step(
        &mut self,
        whole: &mut Kernel,
        model: &Model,
        values: &[f64],
        monitor: &Monitor,
    ) -> Result<Evaluation> {
        let wanted = if self.closing {
            whole.at_maximum
        } else {
            Wanted::default()
        };
        let pass = whole.pass(model, values, wanted, monitor)?;
        let mut at = pass.at.clone();
        whole.last = self.closing.then(|| (values.to_vec(), pass));
        let mut strays = values.iter().zip(&self.near);
        let trusted = strays.all(|(value, (centre, reach))| (value - centre).abs() <= *reach);
        if trusted {
            at.curvature.copy_from(&self.curvature);
        }
        let promised = 0.5 * at.gradient.dot(&(&self.inverse * &at.gradient));
        self.closing = trusted && promised < CLOSE * whole.mean_weight();
        Ok(at)
    }
}
