//! Minimises the sum of squares.

use super::{LeastSquares, Prediction, Target};
use crate::optim::{active, explore, information, not_finite, solve};
use crate::optim::{Effort, Evaluation, Objective, Optimum, Settings, Survey, Unknown};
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

/// The sum of squares, as the search sees it.
struct Squares<'a>(&'a LeastSquares<'a>, &'a Monitor);

impl Objective for Squares<'_> {
    fn evaluate(&mut self, values: &[f64]) -> Result<Evaluation> {
        self.1.step()?;
        self.0.evaluate(values, self.1)
    }

    /// Finds the minima on a sample of the targets.
    fn survey(&mut self, unknowns: &[Unknown], settings: Settings) -> Result<Option<Survey>> {
        let targets = self.0.sample();
        let sample = LeastSquares::whitened(self.0.model, &targets, self.0.whitener.clone());
        let rough = Settings {
            tolerance: 1e-8 * sample.size(),
            max_iterations: 60,
        };
        let candidates = explore(&mut Squares(&sample, self.1), unknowns, rough)?;
        Ok(Some(Survey {
            doubt: 0.2 * candidates[0].at.value.abs(),
            candidates,
            settings,
        }))
    }

    fn no_start(&self) -> Error {
        not_finite("sum of squares")
    }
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

    /// The targets' own sum of squares, which frees a tolerance from the scale of the weights.
    fn size(&self) -> f64 {
        let square = |target: &Target| target.weight * (target.value.powi(2) + 1e-6);
        self.targets.iter().map(square).sum()
    }

    /// Fits the model.
    pub fn fit(&self, unknowns: &[Unknown], effort: Effort, monitor: &Monitor) -> Result<Solution> {
        monitor.begin("Fitting by least squares", 0);
        let effort = effort.in_units_of(1e-5 * self.size());
        let top = solve(&mut Squares(self, monitor), unknowns, effort)?.top;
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
    use crate::optim::{Parameter, Scale};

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
        let unknowns =
            [1e3, 2.0].map(|upper| Unknown::new(Parameter::new(Scale::Log, 0.01, upper), 1.0));
        let settings = Settings {
            tolerance: 1e-6,
            max_iterations: 100,
        };
        let problem = LeastSquares::new(&model, &targets, None);
        let fit = problem
            .fit(
                &unknowns,
                Effort {
                    settings,
                    search: true,
                },
                &Monitor::default(),
            )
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
