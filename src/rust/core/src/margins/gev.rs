//! The generalised extreme-value and Pareto distributions, and their fit by maximum likelihood.
//!
//! Both rest on x = (1 + shape (y − loc)/scale)^(−1/shape): the GEV cdf is e^(−x), and the Pareto
//! survival function is x.

use super::ranks::quantile;
use crate::optim::{information, maximise, Evaluation, Parameter, Scale, Settings, Status};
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

/// The value whose ξ is `log_x`: the inverse of [`reduce`].
pub fn restore(log_x: f64, [loc, scale, shape]: [f64; 3]) -> f64 {
    let m = -shape * log_x;
    loc - scale * log_x * if m == 0.0 { 1.0 } else { m.exp_m1() / m }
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
    /// The value at or below which the sample was censored, or NaN.
    pub level: f64,
    /// Whether the sample was censored because it has dry blocks.
    pub dry: bool,
    /// Whether it is a proper maximum, away from the bounds.
    pub regular: bool,
}

/// Values to be fitted.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    extreme: Extreme,
    /// Those above the level, from the least to the greatest.
    pub values: &'a [f64],
    /// How many others there are. They say nothing of a Pareto tail.
    pub censored: usize,
    level: f64,
}

impl<'a> Sample<'a> {
    /// The values `sorted`, censored at or below `level` unless that is NaN.
    pub fn above(extreme: Extreme, sorted: &'a [f64], level: f64) -> Self {
        let censored = sorted.partition_point(|&y| y <= level);
        Self {
            extreme,
            values: &sorted[censored..],
            censored,
            level,
        }
    }

    /// The log-likelihood of the value `y`, and its score.
    #[inline]
    fn term(&self, y: f64, parameters: [f64; 3]) -> (f64, Vector3<f64>) {
        let reduced = reduce(y.max(self.level), parameters);
        let x = match self.extreme {
            Extreme::Maxima => reduced.log_x.exp(),
            Extreme::Excesses => 0.0,
        };
        let by = Vector3::from(reduced.log_x_by);
        if y <= self.level {
            return (-x, by * -x);
        }
        (
            reduced.log_x - x + reduced.log_jacobian,
            by * (1.0 - x) + Vector3::from(reduced.log_jacobian_by),
        )
    }

    fn likelihood(&self, parameters: &[f64]) -> Evaluation {
        let (mut value, mut gradient, mut outer) = (0.0, Vector3::zeros(), Matrix3::zeros());
        let censored = (self.censored > 0).then_some((self.level, self.censored as f64));
        for (y, count) in self.values.iter().map(|&y| (y, 1.0)).chain(censored) {
            let (log, score) = self.term(y, [parameters[0], parameters[1], parameters[2]]);
            value += count * log;
            gradient += score * count;
            outer += score * count * score.transpose();
        }
        let mut evaluation = Evaluation {
            value,
            ..Evaluation::zeros(3)
        };
        evaluation.gradient.copy_from(&gradient);
        evaluation.curvature.copy_from(&outer);
        evaluation
    }

    /// The least and greatest values at which the distribution is taken.
    fn ends(&self) -> [f64; 2] {
        let least = [self.values[0], self.level][usize::from(self.censored > 0)];
        [least, self.values[self.values.len() - 1]]
    }

    /// Whether every value is well within the support.
    fn admits(&self, parameters: [f64; 3]) -> bool {
        (self.ends().iter()).all(|&y| reduce(y, parameters).log_x < 5.0)
    }

    /// A start from quantiles, which heavy tails do not disturb, with every value in its support.
    fn start(&self, [loc, scale, shape]: [Option<f64>; 3]) -> [f64; 3] {
        let (q, [least, most]) = (|p| quantile(self.values, p), self.ends());
        let (centre, spread) = match self.extreme {
            Extreme::Maxima if self.censored > 0 => {
                // Through the level, and the median of the values above it.
                let below = self.censored as f64 / (self.censored + self.values.len()) as f64;
                let standard = |p: f64| restore((-p.ln()).ln(), [0.0, 1.0, shape.unwrap_or(0.1)]);
                let spread = (q(0.5) - least) / (standard(0.5 + 0.5 * below) - standard(below));
                (least - spread * standard(below), spread)
            }
            Extreme::Maxima => (q(0.368), (q(0.75) - q(0.25)) / 1.5725),
            Extreme::Excesses => (
                q(0.368),
                (q(0.5) - loc.unwrap_or(0.0)) / std::f64::consts::LN_2,
            ),
        };
        let spread = if spread > 0.0 {
            spread
        } else {
            (most - least) / 5.0
        };
        let mut start = [
            loc.unwrap_or(centre),
            scale.unwrap_or(spread),
            shape.unwrap_or(0.1),
        ];
        for _ in 0..60 {
            match (scale, shape, loc) {
                _ if self.admits(start) => break,
                (None, ..) => start[1] *= 1.5,
                (_, None, _) => start[2] *= 0.5,
                (.., None) => start[0] = if start[2] < 0.0 { most } else { least },
                _ => break,
            }
        }
        start
    }

    /// Fits the parameters that are not `fixed`, from a fit `near` to this one if there is one.
    pub fn fit(&self, fixed: [Option<f64>; 3], near: Option<&Fitted>) -> Result<Fitted> {
        let failed = Fitted {
            parameters: [f64::NAN; 3],
            mass: 1.0,
            level: self.level,
            dry: false,
            regular: false,
        };
        if self.values.len() < 2 {
            return Ok(failed);
        }
        let warm = near.map(|near| [0, 1, 2].map(|k| fixed[k].unwrap_or(near.parameters[k])));
        let start = warm
            .filter(|&start| self.admits(start))
            .unwrap_or_else(|| self.start(fixed));
        if start[1].is_nan() || start[1] <= 0.0 {
            return Ok(failed);
        }
        let space = space(start[1], fixed);
        let settings = Settings {
            tolerance: 1e-10,
            max_iterations: 200,
        };
        let objective = &mut |p: &[f64]| Ok(self.likelihood(p));
        let top = maximise(objective, &space, &start, settings)?;
        if top.status == Status::Infeasible {
            return Ok(failed);
        }
        let inside =
            |(p, &value): (&Parameter, &f64)| !p.free || (p.lower < value && value < p.upper);
        Ok(Fitted {
            parameters: [top.values[0], top.values[1], top.values[2]],
            regular: top.status == Status::Converged && space.iter().zip(&top.values).all(inside),
            ..failed
        })
    }

    /// The influence H⁻¹s of a value on the fit at `parameters`. Where that is no proper maximum,
    /// the scores' outer product stands in for H. It is NaN if neither has an inverse.
    pub fn influence(
        self,
        fixed: [Option<f64>; 3],
        parameters: [f64; 3],
    ) -> Result<impl Fn(f64) -> Vector3<f64> + 'a> {
        let (space, at) = (space(parameters[1], fixed), self.likelihood(&parameters));
        let moved = |near: &[f64], _, _| Ok(self.likelihood(near).gradient);
        let hessian = information(moved, &space, &parameters, &at.gradient)?;
        let free = |i: usize, j: usize| space[i].free && space[j].free;
        let inverse = [hessian, at.curvature].iter().find_map(|h| {
            let h = Matrix3::from_fn(|i, j| {
                if free(i, j) {
                    h[(i, j)]
                } else {
                    f64::from(i == j)
                }
            });
            let inverse = h.cholesky()?.inverse();
            inverse.sum().is_finite().then_some(inverse)
        });
        let inverse = inverse.unwrap_or(Matrix3::repeat(f64::NAN));
        let inverse = inverse.map_with_location(|i, j, x| if free(i, j) { x } else { 0.0 });
        Ok(move |y| inverse * self.term(y, parameters).1)
    }
}

/// loc, scale and shape, for a scale of about `unit`.
fn space(unit: f64, fixed: [Option<f64>; 3]) -> [Parameter; 3] {
    let mut space = [
        Parameter::new(Scale::Linear(unit), f64::NEG_INFINITY, f64::INFINITY),
        Parameter::new(Scale::Log, 1e-6 * unit, 1e6 * unit),
        Parameter::new(Scale::Linear(0.3), SHAPES.0, SHAPES.1),
    ];
    space
        .iter_mut()
        .zip(fixed)
        .for_each(|(parameter, value)| parameter.free = value.is_none());
    space
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, slope};

    #[test]
    fn derivatives_match_differences_through_a_shape_of_zero() {
        for shape in [-0.2, -1e-4, 0.0, 1e-17, 4e-4, 0.3] {
            let at = [1.0, 2.0, shape];
            assert_close(restore(reduce(4.0, at).log_x, at), 4.0, 1e-14);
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
                let mut sorted: Vec<_> = (0..5000).map(value).collect();
                sorted.sort_by(f64::total_cmp);
                let sample = Sample::above(extreme, &sorted, f64::NAN);
                let fit = sample.fit([loc, None, None], None).unwrap();
                assert!(fit.regular);
                for (found, expected) in fit.parameters.into_iter().zip([500.0, 20.0, shape]) {
                    assert_close(found, expected, 5e-3);
                }
            }
        }
    }
}
