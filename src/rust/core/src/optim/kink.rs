//! Maxima that lie on a kink, as a TEG's radius does where a storm just reaches a pair of sites.
//! The gradient does not vanish there, so a quadratic model stalls, and the other parameters with it.

use super::{ascend, Objective, Optimum, Parameter, Settings, Status};
use crate::Result;

/// How far a kink is looked for, as a share of a parameter's unit.
const REACH: f64 = 1e-6;
/// How often parameters are held on kinks and let go again.
const ROUNDS: usize = 4;

/// `parameters`, with those held whose slope reverses just uphill of `top`.
fn held_on_kinks(
    objective: &mut dyn Objective,
    parameters: &[Parameter],
    top: &Optimum,
) -> Result<Vec<Parameter>> {
    let mut held = parameters.to_vec();
    for (i, parameter) in held.iter_mut().enumerate().filter(|(_, p)| p.free) {
        let (slope, mut near) = (top.at.gradient[i], top.values.clone());
        let step = (REACH * parameter.unit(&near, i)).copysign(slope);
        near[i] = (near[i] + step).clamp(parameter.lower, parameter.upper);
        parameter.free = objective.evaluate(&near)?.gradient[i] * slope >= 0.0;
    }
    Ok(held)
}

/// Goes on from a `top` at which the optimiser stalled.
pub fn finish(
    objective: &mut dyn Objective,
    parameters: &[Parameter],
    mut top: Optimum,
    settings: Settings,
) -> Result<Optimum> {
    let mut evaluations = top.evaluations;
    for _ in 0..ROUNDS {
        let held = held_on_kinks(objective, parameters, &top)?;
        let rest = ascend(objective, &held, &top.values, settings)?;
        evaluations += rest.evaluations;
        let still = held_on_kinks(objective, parameters, &rest)?;
        // It is a maximum if no held parameter can now gain on either side.
        if held.iter().zip(still).all(|(was, is)| was.free || !is.free) {
            top = rest;
        } else {
            top = ascend(objective, parameters, &rest.values, settings)?;
            evaluations += top.evaluations;
        }
        if top.status != Status::Stalled {
            break;
        }
    }
    Ok(Optimum { evaluations, ..top })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;
    use crate::optim::{information, maximise, Evaluation, Scale};
    use nalgebra::{DMatrix, DVector};

    /// −(x − 2)² − (y − x)² − 50|x − 1| is highest at x = y = 1.
    fn roof(p: &[f64]) -> Result<Evaluation> {
        let (x, y) = (p[0], p[1]);
        let by_x = 2.0 * (2.0 - x) + 2.0 * (y - x) - 50.0 * (x - 1.0).signum();
        Ok(Evaluation {
            value: -(x - 2.0).powi(2) - (y - x).powi(2) - 50.0 * (x - 1.0).abs(),
            gradient: DVector::from_vec(vec![by_x, 2.0 * (x - y)]),
            curvature: DMatrix::identity(2, 2),
        })
    }

    #[test]
    fn a_maximum_on_a_kink_is_reached_and_keeps_its_smooth_curvature() {
        let parameters = vec![Parameter::new(Scale::Linear(1.0), -9.0, 9.0); 2];
        let settings = Settings {
            tolerance: 1e-12,
            max_iterations: 300,
        };
        for start in [[0.3, 4.0], [2.7, -3.0], [1.0, 0.0]] {
            let top = maximise(&mut roof, &parameters, &start, settings).unwrap();
            assert_eq!(top.status, Status::Converged);
            assert_close(top.values[0], 1.0, 1e-6);
            assert_close(top.values[1], 1.0, 1e-4);
            let moved = |near: &[f64], _, _| Ok(roof(near)?.gradient);
            let found = information(moved, &parameters, &top.values, &top.at.gradient).unwrap();
            assert!((found - DMatrix::from_row_slice(2, 2, &[4.0, -2.0, -2.0, 2.0])).amax() < 1e-5);
        }
    }
}
