//! The estimator as the thesis prints it: θ_X and θ_Y pair by pair (4.6), and the decision
//! criterion (4.5) at a further λ′.

use super::{madogram, Profile};
use crate::{Monitor, Result};
use nalgebra::{Matrix2, Vector2};
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

/// The sum of squares at one point, with its Gauss-Newton model.
struct Local {
    theta: Vector2<f64>,
    squares: f64,
    pull: Vector2<f64>,
    curvature: Matrix2<f64>,
}

impl Local {
    fn new(a: f64, lambda: &[f64], values: &[f64], theta: Vector2<f64>) -> Self {
        let (mut squares, mut pull, mut curvature) = (0.0, Vector2::zeros(), Matrix2::zeros());
        for (&lambda, value) in lambda.iter().zip(values) {
            let (fitted, slopes) = madogram(a, lambda, theta.into());
            let slopes = Vector2::from(slopes);
            squares += (value - fitted).powi(2);
            pull += slopes * (value - fitted);
            curvature += slopes * slopes.transpose();
        }
        Self {
            theta,
            squares,
            pull,
            curvature,
        }
    }

    /// The best step within [1, 2]², which ends inside it or on an edge, and its promised gain.
    fn step(&self, damping: f64) -> (Vector2<f64>, f64) {
        let curvature = self.curvature + Matrix2::identity() * (damping * self.curvature.trace());
        let confined =
            |step: Vector2<f64>| (self.theta + step).map(|t| t.clamp(1.0, 2.0)) - self.theta;
        let on_edge = |(held, end): (usize, f64)| {
            let (free, mut step) = (1 - held, Vector2::zeros());
            step[held] = end - self.theta[held];
            step[free] = (self.pull[free] - curvature[(0, 1)] * step[held])
                / curvature[(free, free)].max(f64::MIN_POSITIVE);
            step
        };
        let inside = curvature.try_inverse().map(|inverse| inverse * self.pull);
        let edges = [(0, 1.0), (0, 2.0), (1, 1.0), (1, 2.0)].map(on_edge);
        let gain = |step: Vector2<f64>| (step, step.dot(&(2.0 * self.pull - curvature * step)));
        (inside.into_iter().chain(edges))
            .map(|step| gain(confined(step)))
            .fold((Vector2::zeros(), 0.0), |best, next| {
                if next.1 > best.1 {
                    next
                } else {
                    best
                }
            })
    }
}

/// (4.6) for one pair, by Levenberg's method.
/// There are pairs × shares of these problems, so they do without the
/// allocations of the general optimiser. The madogram is not linear enough in θ_Y for one start.
fn fit_pair(a: f64, lambda: &[f64], values: &[f64]) -> [f64; 2] {
    let descend = |start: f64| {
        let mut here = Local::new(a, lambda, values, Vector2::new(1.5, start));
        let mut damping = 0.0f64;
        for _ in 0..60 {
            let (step, gain) = here.step(damping);
            if gain < 1e-18 + 1e-6 * here.squares {
                break;
            }
            let next = Local::new(a, lambda, values, here.theta + step);
            let poor = here.squares - next.squares < 0.25 * gain;
            damping = if poor {
                (6.0 * damping).max(1e-4)
            } else {
                damping / 3.0
            };
            if next.squares < here.squares {
                here = next;
            }
        }
        here
    };
    let (high, low) = (descend(1.9), descend(1.1));
    if low.squares + 1e-16 < high.squares {
        low.theta
    } else {
        high.theta
    }
    .into()
}

/// The fit at each of `shares`. `values` has a row for each pair and a column for each `lambda`,
/// the last of which is λ′.
pub fn profile(
    values: ArrayView2<f64>,
    lambda: &[f64],
    weights: &[f64],
    shares: &[f64],
    monitor: &Monitor,
) -> Result<Vec<Profile>> {
    let last = lambda.len() - 1;
    monitor.begin("Profiling a", shares.len());
    let at = |&a: &f64| {
        let (mut criterion, mut theta) = (0.0, Array2::zeros((values.nrows(), 2)));
        for (pair, row) in values.rows().into_iter().enumerate() {
            monitor.check()?;
            let best = fit_pair(a, &lambda[..last], &row.to_vec());
            [theta[[pair, 0]], theta[[pair, 1]]] = best;
            // Two copies of one record have a madogram of zero, which every a fits.
            if row[last] > 0.0 {
                let ratio = row[last] / madogram(a, lambda[last], best).0;
                criterion += weights[pair] * (ratio - 1.0).powi(2);
            }
        }
        monitor.step()?;
        Ok(Profile { criterion, theta })
    };
    shares.par_iter().map(at).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;

    #[test]
    fn exact_madograms_give_back_the_share_and_the_coefficients() {
        let (lambda, truth) = ([1.0, 3.0, 1.5], [[1.3, 1.2], [1.9, 1.8]]);
        let values = Array2::from_shape_fn((2, 3), |(i, l)| madogram(0.3, lambda[l], truth[i]).0);
        let shares = [0.0, 0.3, 0.6, 1.0];
        let fits = profile(
            values.view(),
            &lambda,
            &[1.0; 2],
            &shares,
            &Monitor::default(),
        )
        .unwrap();
        assert!([0, 2, 3]
            .iter()
            .all(|&k| fits[k].criterion > 1e3 * fits[1].criterion));
        for (found, expected) in fits[1].theta.iter().zip(truth.as_flattened()) {
            assert_close(*found, *expected, 1e-4);
        }
    }

    #[test]
    fn no_point_of_a_grid_fits_a_noisy_pair_better() {
        let lambda = [1.0, 3.0];
        for a in [0.0, 0.2, 0.5, 0.8, 1.0] {
            for values in [[0.10, 0.09], [0.10, 0.097], [0.05, 0.06], [0.17, 0.14]] {
                let squares =
                    |theta: [f64; 2]| Local::new(a, &lambda, &values, theta.into()).squares;
                let grid = (0..441).map(|k| [k / 21, k % 21].map(|i| 1.0 + f64::from(i) / 20.0));
                let least = grid.map(squares).fold(f64::INFINITY, f64::min);
                assert!(squares(fit_pair(a, &lambda, &values)) <= least * 1.0001);
            }
        }
    }
}
