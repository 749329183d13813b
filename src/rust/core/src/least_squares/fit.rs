//! Minimises the sum of squares.

use super::{LeastSquares, Prediction, Target};
use crate::optim::{active, climb, explore, information, refine};
use crate::optim::{Optimum, Settings, Status, Unknown};
use crate::{Error, Monitor, Result};
use nalgebra::DMatrix;

/// About how many runs of targets the search for starting values looks at.
const SAMPLE: f64 = 400.0;
/// Multiples of the golden ratio pick a sample that no regular order of the targets can bias.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// A least-squares fit.
pub struct Solution {
    /// The best fit, whose value is minus half the sum of squares.
    pub top: Optimum,
    /// The model's values at the targets.
    pub prediction: Prediction,
    /// The Hessian of half the sum of squares; NaN for parameters that are fixed or idle.
    pub information: DMatrix<f64>,
}

impl LeastSquares<'_> {
    /// A thinned set of the targets.
    fn sample(&self) -> Vec<Target> {
        let runs = self.targets.chunks(self.whitener.ncols());
        let share = SAMPLE / runs.len() as f64;
        let kept = runs
            .enumerate()
            .filter(|(i, _)| (*i as f64 * GOLDEN).fract() < share);
        kept.flat_map(|(_, run)| run).copied().collect()
    }

    /// `settings`, with a tolerance that does not depend on the scale of the weights.
    fn scaled(&self, settings: Settings, factor: f64) -> Settings {
        let size: f64 = self
            .targets
            .iter()
            .map(|t| t.weight * (t.value.powi(2) + 1e-6))
            .sum();
        Settings {
            tolerance: settings.tolerance * factor * size,
            ..settings
        }
    }

    /// Fits the model from several starts or, unless `search` is set, from the given one alone.
    pub fn fit(
        &self,
        unknowns: &[Unknown],
        settings: Settings,
        search: bool,
        monitor: &Monitor,
    ) -> Result<Solution> {
        monitor.begin("Fitting by least squares", 0);
        let objective =
            &mut |values: &[f64]| monitor.step().and_then(|()| self.evaluate(values, monitor));
        let fine = self.scaled(settings, 1e-5);
        let top = if search && settings.max_iterations > 0 {
            let targets = self.sample();
            let sample = LeastSquares::whitened(self.model, &targets, self.whitener.clone());
            let rough = sample.scaled(
                Settings {
                    tolerance: 1e-8,
                    max_iterations: 60,
                },
                1.0,
            );
            let candidates = explore(
                &mut |values| sample.evaluate(values, monitor),
                unknowns,
                rough,
            )?;
            let doubt = 0.2 * candidates[0].at.value.abs();
            refine(objective, unknowns, &candidates, doubt, fine)?.top
        } else {
            let start: Vec<_> = unknowns.iter().map(|unknown| unknown.start).collect();
            climb(objective, unknowns, &start, fine)?
        };
        if top.status == Status::Infeasible {
            return Err(Error::Numerical(
                "The sum of squares is not finite at the starting values. Check the fixed \
                 parameters, or give other values in `start`."
                    .into(),
            ));
        }
        let moved = |values: &[f64], _, _| Ok(self.evaluate(values, monitor)?.gradient);
        let free = active(unknowns, &top.values);
        Ok(Solution {
            information: information(moved, &free, &top.values, &top.at.gradient)?,
            prediction: self.predict(&top.values, monitor)?,
            top,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::least_squares::Summary;
    use crate::math::assert_close;
    use crate::model::examples;
    use crate::optim::{Parameter, Role, Scale};

    #[test]
    fn exact_extremal_coefficients_give_back_the_model() {
        let (model, _) = examples::model(Some(&examples::brown_resnick(1.0, 1.0)), None, 1.0);
        let target = |k: i32| {
            let (h, summary) = (f64::from(k) / 100.0, Summary::ExtremalCoefficient);
            let value = 1.0 + libm::erf(0.5 * (h / 3.0).powf(0.7));
            Target {
                h: [h, 0.0, 0.0],
                time: 0.0,
                summary,
                value,
                weight: 1e-9,
            }
        };
        let targets: Vec<_> = (1..1000).map(target).collect();
        let unknowns = [1e3, 2.0].map(|upper| Unknown {
            parameter: Parameter::new(Scale::Log, 0.01, upper),
            role: Role::X,
            start: 1.0,
            chosen: false,
            power: 0.0,
            trials: Vec::new(),
        });
        let settings = Settings {
            tolerance: 1e-6,
            max_iterations: 100,
        };
        let problem = LeastSquares::new(&model, &targets, None);
        let fit = problem
            .fit(&unknowns, settings, true, &Monitor::default())
            .unwrap();
        assert_close(fit.top.values[0], 3.0, 1e-4);
        assert_close(fit.top.values[1], 1.4, 1e-4);
        assert_close(
            fit.information[(0, 1)] / fit.top.at.curvature[(0, 1)],
            1.0,
            1e-2,
        );
    }
}
