//! The one optimiser: a bounded quasi-Newton method that starts each step from the objective's own
//! estimate of its curvature. An estimator is an [`Objective`], and [`solve`] finds its highest maximum.

mod hessian;
mod kink;
mod newton;
mod objective;
mod scatter;
mod search;
mod space;

pub use hessian::information;
pub use objective::{not_finite, Objective, Survey};
pub use search::{active, explore, is_blend, solve, Effort, Role, Summit, Unknown};
pub use space::{Parameter, Scale};

use crate::{Error, Result};
use argmin::core::{Executor, State};
use nalgebra::{DMatrix, DVector};

/// An objective at one point, in the parameters' natural units. A value that is not finite marks
/// the point as infeasible.
#[derive(Debug, Clone)]
pub struct Evaluation {
    /// The value, which is to be maximised.
    pub value: f64,
    /// Its exact gradient.
    pub gradient: DVector<f64>,
    /// A positive semi-definite stand-in for minus the Hessian, such as the outer product of scores.
    pub curvature: DMatrix<f64>,
}

impl Evaluation {
    /// Zero, in `parameters` dimensions.
    pub fn zeros(parameters: usize) -> Self {
        Self {
            value: 0.0,
            gradient: DVector::zeros(parameters),
            curvature: DMatrix::zeros(parameters, parameters),
        }
    }

    /// Whether the optimiser can work from here.
    pub fn is_finite(&self) -> bool {
        (self.value + self.gradient.sum() + self.curvature.sum()).is_finite()
    }
}

/// When to stop.
#[derive(Debug, Clone, Copy)]
pub struct Settings {
    /// Stop once a full step promises less gain than this.
    pub tolerance: f64,
    /// Stop after this many steps.
    pub max_iterations: usize,
}

/// Why the optimiser stopped.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Status {
    /// No step promises a gain worth having.
    Converged,
    /// It ran out of steps.
    IterationLimit,
    /// A step promised a gain that could not be found.
    Stalled,
    /// The objective is not finite at the start.
    Infeasible,
    /// It is on a spike of the objective that is no estimate.
    Spurious,
}

/// Where the optimiser stopped.
#[derive(Debug, Clone)]
pub struct Optimum {
    /// All the parameters.
    pub values: Vec<f64>,
    /// The objective there; −∞ if the start is infeasible.
    pub at: Evaluation,
    /// Why it stopped.
    pub status: Status,
    /// How often the objective was evaluated.
    pub evaluations: usize,
}

/// Maximises `objective` over the free `parameters`, from `start`.
pub fn maximise(
    objective: &mut dyn Objective,
    parameters: &[Parameter],
    start: &[f64],
    settings: Settings,
) -> Result<Optimum> {
    let top = ascend(objective, parameters, start, settings)?;
    match top.status {
        Status::Stalled => kink::finish(objective, parameters, top, settings),
        _ => Ok(top),
    }
}

fn ascend(
    objective: &mut dyn Objective,
    parameters: &[Parameter],
    start: &[f64],
    settings: Settings,
) -> Result<Optimum> {
    let space = space::Space::new(parameters, start);
    let solver = newton::Newton::new(space, settings.tolerance);
    let run = Executor::new(objective, solver)
        .configure(|state| state.max_iters(settings.max_iterations as u64))
        .ctrlc(false)
        .run()
        .map_err(|error| {
            error
                .downcast()
                .unwrap_or_else(|e| Error::Internal(e.to_string()))
        })?;
    let limited = run.state.get_iter() >= settings.max_iterations as u64;
    run.solver.finish(limited)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;

    fn banana(p: &[f64]) -> Result<Evaluation> {
        let residuals = DVector::from_vec(vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
        let jacobian = DMatrix::from_row_slice(2, 2, &[-20.0 * p[0], 10.0, -1.0, 0.0]);
        Ok(Evaluation {
            value: -0.5 * residuals.norm_squared(),
            gradient: -jacobian.tr_mul(&residuals),
            curvature: jacobian.tr_mul(&jacobian),
        })
    }

    fn solve(first: Parameter, max_iterations: usize) -> Optimum {
        let second = Parameter::new(Scale::Log, 1e-9, 1e9);
        let settings = Settings {
            tolerance: 1e-14,
            max_iterations,
        };
        maximise(&mut banana, &[first, second], &[-1.2, 1.0], settings).unwrap()
    }

    #[test]
    fn finds_the_top_of_a_curved_ridge() {
        let top = solve(Parameter::new(Scale::Linear(1.0), -5.0, 5.0), 500);
        assert_eq!(top.status, Status::Converged);
        assert_close(top.values[0], 1.0, 1e-5);
        assert_close(top.values[1], 1.0, 1e-5);
    }

    #[test]
    fn respects_bounds_fixed_values_and_the_step_limit() {
        let bounded = Parameter::new(Scale::Linear(1.0), -5.0, -0.5);
        assert_eq!(solve(bounded.clone(), 1).status, Status::IterationLimit);
        let top = solve(bounded.clone(), 500);
        assert_eq!(top.values[0], -0.5);
        assert_close(top.values[1], 0.25, 1e-6);
        assert_close(
            solve(
                Parameter {
                    free: false,
                    ..bounded
                },
                500,
            )
            .values[1],
            1.44,
            1e-6,
        );
    }
}
