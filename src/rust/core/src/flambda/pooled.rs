//! Generalised least squares on madograms pooled by distance, with θ_X and θ_Y rising with it.
//!
//! Each curve is θₖ = 2 − exp(−d₁ − … − dₖ) with every d ≥ 0, so that the optimiser's bounds keep
//! it monotone and within [1, 2].
//!
//! At θ_Y = 1 or 2, Y is itself max-stable, and every large share fits max-stable madograms. So the
//! nearest bin's θ_Y is kept off those ends. Further bins may well be independent.

use super::{madogram, Profile};
use crate::optim::{maximise, Evaluation, Parameter, Scale, Settings};
use crate::{Monitor, Result};
use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, ArrayView2};

/// The greatest d, which takes θ to within 0.001 of 2 at once.
const STEEPEST: f64 = 7.0;
/// How far θ_Y stays from each end, as a share of the way to the θ of the data. A fixed distance
/// would not suit sites that are nearly identical, or nearly independent.
const CLEARANCE: f64 = 0.1;
/// The criterion is on the scale of χ².
const SETTINGS: Settings = Settings {
    tolerance: 1e-2,
    max_iterations: 300,
};

/// Pooled madograms.
pub struct Pooled<'a> {
    /// The values of λ.
    pub lambda: &'a [f64],
    /// The madograms, for each λ within each bin, from the nearest bin to the furthest.
    pub values: &'a [f64],
    /// The inverse of their covariance.
    pub precision: ArrayView2<'a, f64>,
}

impl Pooled<'_> {
    fn bins(&self) -> usize {
        self.values.len() / self.lambda.len()
    }

    /// The curves, from the increments of X followed by those of Y.
    fn curves(&self, increments: &[f64]) -> Array2<f64> {
        let bins = self.bins();
        let total = |part: usize, bin: usize| increments[part * bins..][..=bin].iter().sum::<f64>();
        Array2::from_shape_fn((bins, 2), |(bin, part)| 2.0 - (-total(part, bin)).exp())
    }

    fn evaluate(&self, precision: &DMatrix<f64>, a: f64, increments: &[f64]) -> Evaluation {
        let (bins, run, theta) = (self.bins(), self.lambda.len(), self.curves(increments));
        let mut residuals = DVector::from_column_slice(self.values);
        // The derivatives of each madogram in its own bin's two sums of increments.
        let mut slopes = vec![[0.0; 2]; self.values.len()];
        for (i, slope) in slopes.iter_mut().enumerate() {
            let theta = [theta[[i / run, 0]], theta[[i / run, 1]]];
            let (fitted, by_theta) = madogram(a, self.lambda[i % run], theta);
            residuals[i] -= fitted;
            *slope = [0, 1].map(|part| by_theta[part] * (2.0 - theta[part]));
        }
        // Multiplies by the Jacobian on the right. An increment moves its bin and all beyond it.
        let chain = |left: &DMatrix<f64>| {
            let mut product = DMatrix::zeros(left.nrows(), 2 * bins);
            for part in 0..2 {
                let mut sum = DVector::zeros(left.nrows());
                for i in (0..slopes.len()).rev() {
                    sum.axpy(slopes[i][part], &left.column(i), 1.0);
                    if i % run == 0 {
                        product.set_column(part * bins + i / run, &sum);
                    }
                }
            }
            product
        };
        let weighted = chain(precision);
        Evaluation {
            value: -0.5 * residuals.dot(&(precision * &residuals)),
            gradient: weighted.tr_mul(&residuals),
            // Many increments hardly matter, and the ridge saves the search for a safe step.
            curvature: chain(&weighted.transpose()) + DMatrix::identity(2 * bins, 2 * bins),
        }
    }

    /// Both curves at the θ that a max-stable process with these madograms would have.
    fn start(&self) -> Vec<f64> {
        let (middle, mut reached) = (self.lambda.len() / 2, 0.0);
        let lambda = self.lambda[middle];
        let increment = |run: &[f64]| {
            let ratio = run[middle] * (1.0 + lambda) / lambda;
            let theta = ((1.0 + lambda * ratio) / (1.0 - ratio)).clamp(1.0, 1.97);
            let rise = (-(2.0 - theta).ln() - reached).max(0.0);
            reached += rise;
            rise
        };
        let increments: Vec<_> = self
            .values
            .chunks(self.lambda.len())
            .map(increment)
            .collect();
        increments.repeat(2)
    }

    /// The fit at each of `shares`, which are in increasing order. The criterion has local minima,
    /// so it is followed both upwards from the least share and downwards from the greatest.
    pub fn profile(&self, shares: &[f64], monitor: &Monitor) -> Result<Vec<Profile>> {
        let within = |lower, upper| Parameter::new(Scale::Linear(1.0), lower, upper);
        let mut parameters = vec![within(0.0, STEEPEST); 2 * self.bins()];
        let nearest = self.start()[0];
        parameters[self.bins()] = within(
            -(CLEARANCE * (-nearest).exp_m1()).ln_1p(),
            nearest - CLEARANCE.ln(),
        );
        let size = self.values.len();
        let precision = &DMatrix::from_fn(size, size, |i, j| self.precision[[i, j]]);
        let fit = |k: usize, start: &[f64]| {
            monitor.check()?;
            maximise(
                &mut |d: &[f64]| Ok(self.evaluate(precision, shares[k], d)),
                &parameters,
                start,
                SETTINGS,
            )
        };
        let sweep = |order: &mut dyn Iterator<Item = usize>| {
            let mut start = self.start();
            let follow = |k| fit(k, &start).inspect(|found| start.clone_from(&found.values));
            order.map(follow).collect::<Result<Vec<_>>>()
        };
        let (upwards, downwards) = rayon::join(
            || sweep(&mut (0..shares.len())),
            || sweep(&mut (0..shares.len()).rev()),
        );
        let fits = (upwards?.into_iter().zip(downwards?.into_iter().rev())).map(|(up, down)| {
            if up.at.value > down.at.value {
                up
            } else {
                down
            }
        });
        let profiles = fits.map(|fit| Profile {
            criterion: -2.0 * fit.at.value,
            theta: self.curves(&fit.values),
        });
        Ok(profiles.collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;

    #[test]
    fn exact_madograms_give_back_the_share_and_the_curves() {
        let (lambda, truth) = ([0.5, 1.0, 3.0, 10.0], [[1.3, 1.2], [1.6, 1.2], [1.9, 1.7]]);
        let values: Vec<_> = (0..12)
            .map(|i| madogram(0.4, lambda[i % 4], truth[i / 4]).0)
            .collect();
        let precision = Array2::from_shape_fn((12, 12), |(i, j)| if i == j { 2e10 } else { 1e10 });
        let pooled = Pooled {
            lambda: &lambda,
            values: &values,
            precision: precision.view(),
        };
        let fits = pooled
            .profile(&[0.0, 0.2, 0.4, 0.6, 1.0], &Monitor::default())
            .unwrap();
        assert!(fits[2].criterion < 0.01 && [0, 1, 3, 4].iter().all(|&k| fits[k].criterion > 10.0));
        for (found, expected) in fits[2].theta.iter().zip(truth.as_flattened()) {
            assert_close(*found, *expected, 1e-3);
        }
    }

    #[test]
    fn max_stable_madograms_fit_no_share_but_one() {
        let lambda = [0.5, 1.0, 3.0, 10.0];
        let precision = Array2::eye(4) * 1e10;
        // With a = 0.7, the first would fit θ_Y = 1, and the second θ_Y = 2.
        for theta in [1.2, 1.8] {
            let pooled = Pooled {
                lambda: &lambda,
                values: &lambda.map(|lambda| madogram(1.0, lambda, [theta; 2]).0),
                precision: precision.view(),
            };
            let fits = pooled.profile(&[0.7, 1.0], &Monitor::default()).unwrap();
            assert!(fits[0].criterion > 1.0 && fits[1].criterion < 0.01);
        }
    }
}
