//! The F^λ-madogram estimator of a mixture's share a (thesis Chapter 4), which assumes no family.
//!
//! With A = aθ_X and b = 1 − a, a max-mixture with an inverted max-stable Y has (4.1)
//!
//! ν(λ) = λ/(1 + λ) − 2λ/(A + b + λ) + λ/(A + λ) − (λ/b) B((A + λ)/b, θ_Y + 1).

pub mod influence;
pub mod pooled;
pub mod printed;

use ndarray::Array2;
use statrs::function::gamma::digamma;

/// Below this share, Y's part of the madogram is lost in rounding.
const NO_SHARE: f64 = 1e-9;

/// ν(λ) at the share `a` and `theta` = [θ_X, θ_Y], with its derivatives in those two.
pub fn madogram(a: f64, lambda: f64, [x, y]: [f64; 2]) -> (f64, [f64; 2]) {
    let (b, c) = (1.0 - a, a * x + lambda);
    let value = lambda * (1.0 / (1.0 + lambda) - 2.0 / (c + b) + 1.0 / c);
    let by_c = lambda * (2.0 / (c + b).powi(2) - 1.0 / (c * c));
    if b < NO_SHARE {
        return (value, [a * by_c, 0.0]);
    }
    let (p, q) = (c / b, y + 1.0);
    let beta = lambda / b * (libm::lgamma(p) + libm::lgamma(q) - libm::lgamma(p + q)).exp();
    let both = digamma(p + q);
    (
        value - beta,
        [
            a * (by_c + beta * (both - digamma(p)) / b),
            beta * (both - digamma(q)),
        ],
    )
}

/// The best fit at one value of a.
pub struct Profile {
    /// How badly it fits.
    pub criterion: f64,
    /// θ_X and θ_Y in two columns, with a row for each pair or bin.
    pub theta: Array2<f64>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::least_squares::{LeastSquares, Summary, Target};
    use crate::math::{assert_close, slope};
    use crate::model::examples;
    use crate::{pair::PairModel, Monitor};

    #[test]
    fn closed_form_matches_quadrature_and_its_own_differences() {
        let (x, y) = (
            examples::brown_resnick(0.5, 1.0),
            examples::brown_resnick(3.0, 1.5),
        );
        let (h, time) = ([1.0, 0.0, 0.0], 0.0);
        for (a, lambda) in [
            (0.0, 1.0),
            (0.3, 0.2),
            (0.6, 100.0),
            (0.99, 3.0),
            (1.0, 1.5),
        ] {
            let (model, values) = examples::model(Some(&x), Some(&y), a);
            let pair = PairModel::new(&model, &values).unwrap();
            let [x, y] = [0, 1].map(|part| pair.at(h, time).theta(part).unwrap_or(1.5));
            let summary = Summary::Madogram(lambda);
            let target = [Target {
                h,
                time,
                summary,
                value: 0.0,
                weight: 1.0,
            }];
            let integral =
                LeastSquares::new(&model, &target, None).predict(&values, &Monitor::default());
            let (value, slopes) = madogram(a, lambda, [x, y]);
            assert_close(value / integral.unwrap().fitted[0], 1.0, 1e-6);
            assert_close(slopes[0], slope(|x| madogram(a, lambda, [x, y]).0, x), 1e-7);
            assert_close(slopes[1], slope(|y| madogram(a, lambda, [x, y]).0, y), 1e-7);
        }
    }
}
