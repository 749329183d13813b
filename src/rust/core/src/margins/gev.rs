//! The generalised extreme-value and Pareto distributions, and their fit by maximum likelihood.
//!
//! Both rest on x = (1 + shape (y − loc)/scale)^(−1/shape): the GEV cdf is e^(−x), and the Pareto
//! survival function is x.

use super::ranks::quantile;
use crate::optim::{maximise, Evaluation, Parameter, Scale, Settings, Status};
use crate::Result;
use nalgebra::{Matrix3, Vector3};

/// The least and greatest shape that a fit may have. Below −1 the likelihood has no maximum.
pub const SHAPES: (f64, f64) = (-0.99, 5.0);

/// A value on the scale of x. Outside the support the fields are not finite.
#[derive(Debug, Clone, Copy)]
pub struct Reduced {
    /// ξ = log x.
    pub log_x: f64,
    /// The derivatives of ξ in loc, scale and shape.
    pub log_x_by: [f64; 3],
    /// log |dξ/dy|.
    pub log_jacobian: f64,
    /// The derivatives of `log_jacobian` in loc, scale and shape.
    pub log_jacobian_by: [f64; 3],
}

/// Reduces `y` under the parameters loc, scale and shape, smoothly through a shape of zero.
#[inline]
pub fn reduce(y: f64, [loc, scale, shape]: [f64; 3]) -> Reduced {
    let t = (y - loc) / scale;
    let m = shape * t;
    let (log_base, inverse) = (m.ln_1p(), 1.0 / (1.0 + m));
    // log(1 + m)/m and its derivative, which cancels near zero.
    let (ratio, slope) = if m.abs() < 1e-3 {
        (
            1.0 + m * (-0.5 + m * (1.0 / 3.0 + m * (-0.25 + m * 0.2))),
            -0.5 + m * (2.0 / 3.0 + m * (-0.75 + m * 0.8)),
        )
    } else {
        (log_base / m, (m * inverse - log_base) / (m * m))
    };
    let rate = inverse / scale;
    Reduced {
        log_x: -t * ratio,
        log_x_by: [rate, rate * t, -t * t * slope],
        log_jacobian: -scale.ln() - log_base,
        log_jacobian_by: [shape * rate, -rate, -t * inverse],
    }
}

/// What a sample is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Extreme {
    /// Block maxima, which follow the GEV distribution.
    Maxima,
    /// Values above the threshold `loc`, which follow the generalised Pareto distribution.
    Excesses,
}

/// A fitted distribution.
#[derive(Debug, Clone, Copy)]
pub struct Fitted {
    /// loc, scale and shape; NaN if the sample admits no fit.
    pub parameters: [f64; 3],
    /// The probability that it describes: less than 1 for a Pareto tail.
    pub mass: f64,
    /// Whether it is a proper maximum, away from the bounds.
    pub regular: bool,
}

impl Extreme {
    fn likelihood(self, sample: &[f64], parameters: [f64; 3]) -> Evaluation {
        let (mut value, mut gradient, mut outer) = (0.0, Vector3::zeros(), Matrix3::zeros());
        for &y in sample {
            let reduced = reduce(y, parameters);
            let x = if self == Self::Maxima {
                reduced.log_x.exp()
            } else {
                0.0
            };
            let score = Vector3::from(reduced.log_x_by) * (1.0 - x)
                + Vector3::from(reduced.log_jacobian_by);
            value += reduced.log_x - x + reduced.log_jacobian;
            gradient += score;
            outer += score * score.transpose();
        }
        let mut evaluation = Evaluation {
            value,
            ..Evaluation::zeros(3)
        };
        evaluation.gradient.copy_from(&gradient);
        evaluation.curvature.copy_from(&outer);
        evaluation
    }

    /// A start from quantiles, which heavy tails do not disturb, with every value in its support.
    fn start(self, sample: &[f64], [loc, scale, shape]: [Option<f64>; 3]) -> [f64; 3] {
        let mut sorted = sample.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let q = |p| quantile(&sorted, p);
        let spread = match self {
            Self::Maxima => (q(0.75) - q(0.25)) / 1.5725,
            Self::Excesses => (q(0.5) - loc.unwrap_or(0.0)) / std::f64::consts::LN_2,
        };
        let spread = if spread > 0.0 {
            spread
        } else {
            (q(1.0) - q(0.0)) / 5.0
        };
        let mut start = [
            loc.unwrap_or(q(0.368)),
            scale.unwrap_or(spread),
            shape.unwrap_or(0.1),
        ];
        let inside = |start| {
            [q(0.0), q(1.0)]
                .iter()
                .all(|&y| reduce(y, start).log_x < 5.0)
        };
        for _ in 0..60 {
            match (scale, shape, loc) {
                _ if inside(start) => break,
                (None, ..) => start[1] *= 1.5,
                (_, None, _) => start[2] *= 0.5,
                (.., None) => start[0] = if start[2] < 0.0 { q(1.0) } else { q(0.0) },
                _ => break,
            }
        }
        start
    }

    /// Fits the parameters that are not `fixed`, from a fit `near` to this one if there is one.
    pub fn fit(
        self,
        sample: &[f64],
        fixed: [Option<f64>; 3],
        near: Option<&Fitted>,
    ) -> Result<Fitted> {
        let warm = near.map(|near| [0, 1, 2].map(|k| fixed[k].unwrap_or(near.parameters[k])));
        let usable = |start: &[f64; 3]| sample.iter().all(|&y| reduce(y, *start).log_x < 5.0);
        let start = warm
            .filter(usable)
            .unwrap_or_else(|| self.start(sample, fixed));
        let failed = Fitted {
            parameters: [f64::NAN; 3],
            mass: 1.0,
            regular: false,
        };
        if sample.len() < 2 || start[1].is_nan() || start[1] <= 0.0 {
            return Ok(failed);
        }
        let mut space = [
            Parameter::new(Scale::Linear(start[1]), f64::NEG_INFINITY, f64::INFINITY),
            Parameter::new(Scale::Log, 1e-6 * start[1], 1e6 * start[1]),
            Parameter::new(Scale::Linear(0.3), SHAPES.0, SHAPES.1),
        ];
        space
            .iter_mut()
            .zip(fixed)
            .for_each(|(parameter, value)| parameter.free = value.is_none());
        let objective = &mut |p: &[f64]| Ok(self.likelihood(sample, [p[0], p[1], p[2]]));
        let settings = Settings {
            tolerance: 1e-10,
            max_iterations: 200,
        };
        let top = maximise(objective, &space, &start, settings)?;
        if top.status == Status::Infeasible {
            return Ok(failed);
        }
        let inside =
            |(p, &value): (&Parameter, &f64)| !p.free || (p.lower < value && value < p.upper);
        Ok(Fitted {
            parameters: [top.values[0], top.values[1], top.values[2]],
            mass: 1.0,
            regular: top.status == Status::Converged && space.iter().zip(&top.values).all(inside),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, slope};

    #[test]
    fn derivatives_match_differences_through_a_shape_of_zero() {
        for shape in [-0.2, -1e-4, 0.0, 1e-17, 4e-4, 0.3] {
            let at = [1.0, 2.0, shape];
            for k in 0..3 {
                let moved = |value| {
                    reduce(
                        4.0,
                        std::array::from_fn(|i| if i == k { value } else { at[i] }),
                    )
                };
                assert_close(
                    reduce(4.0, at).log_x_by[k],
                    slope(|p| moved(p).log_x, at[k]),
                    1e-7,
                );
                let expected = slope(|p| moved(p).log_jacobian, at[k]);
                assert_close(reduce(4.0, at).log_jacobian_by[k], expected, 1e-7);
            }
        }
    }

    #[test]
    fn parameters_are_recovered_from_their_quantiles() {
        for shape in [-0.4, 0.2, 1.0] {
            for (extreme, loc) in [(Extreme::Maxima, None), (Extreme::Excesses, Some(500.0))] {
                let x = |p: f64| if loc.is_none() { -p.ln() } else { p };
                let value =
                    |i| 500.0 + 20.0 * (x((f64::from(i) + 0.5) / 5e3).powf(-shape) - 1.0) / shape;
                let sample: Vec<_> = (0..5000).map(value).collect();
                let fit = extreme.fit(&sample, [loc, None, None], None).unwrap();
                assert!(fit.regular);
                for (found, expected) in fit.parameters.into_iter().zip([500.0, 20.0, shape]) {
                    assert_close(found, expected, 5e-3);
                }
            }
        }
    }
}
