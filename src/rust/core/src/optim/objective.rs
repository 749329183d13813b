//! What an estimator tells the search.

use super::{Evaluation, Optimum, Settings, Unknown};
use crate::{Error, Result};
use nalgebra::DMatrix;

/// Where the maxima of an objective roughly are.
pub struct Survey {
    /// The maxima of a cheaper stand-in for it, the best first.
    pub candidates: Vec<Optimum>,
    /// A candidate that trails the best by less than this may still overtake it.
    pub doubt: f64,
    /// When the climbs from them should stop.
    pub settings: Settings,
}

/// A function to be maximised. Any closure from the values to an [`Evaluation`] is one.
pub trait Objective {
    /// Evaluates it at the values of all the parameters, fixed ones included.
    fn evaluate(&mut self, values: &[f64]) -> Result<Evaluation>;

    /// Runs [`super::explore`] on a cheaper stand-in, such as a sample of the pairs. Without one,
    /// the objective itself is explored.
    fn survey(&mut self, _: &[Unknown], _: Settings) -> Result<Option<Survey>> {
        Ok(None)
    }

    /// Minus the Hessian at `values`, if it can be had in a few passes. It is asked for only in a
    /// slow climb.
    fn information(&mut self, _values: &[f64]) -> Result<Option<DMatrix<f64>>> {
        Ok(None)
    }

    /// Whether `values` lie on a spike that is no estimate, however high it is.
    fn is_spurious(&self, _: &[Unknown], _values: &[f64]) -> bool {
        false
    }

    /// Whether it is unbounded beside `values`, in a way that the data may or may not bear out. The
    /// first start may lead there, but no further one is allowed to.
    fn is_singular(&self, _values: &[f64]) -> bool {
        false
    }

    /// The error for starting values at which it is not finite.
    fn no_start(&self) -> Error {
        not_finite("criterion")
    }
}

impl<F: FnMut(&[f64]) -> Result<Evaluation>> Objective for F {
    fn evaluate(&mut self, values: &[f64]) -> Result<Evaluation> {
        self(values)
    }
}

/// The error for starting values at which the objective, called `name`, is not finite.
pub fn not_finite(name: &str) -> Error {
    Error::Numerical(format!(
        "The {name} is not finite at the starting values. Check the fixed parameters, or give \
         other values in `start`."
    ))
}
