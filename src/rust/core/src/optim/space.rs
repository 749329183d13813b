//! The working scale, on which a step of 1 is large whatever the units of the data.

use super::Evaluation;
use nalgebra::{DMatrix, DVector};

/// How a parameter is put on the working scale.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scale {
    /// Its logarithm.
    Log,
    /// In multiples of this unit.
    Linear(f64),
    /// A covariance, as atanh of its correlation. The numbers locate the two variances.
    Covariance(usize, usize),
}

/// What the optimiser knows of a parameter.
#[derive(Debug, Clone)]
pub struct Parameter {
    /// Whether it is estimated.
    pub free: bool,
    /// Its working scale.
    pub scale: Scale,
    /// Its least value.
    pub lower: f64,
    /// Its greatest value.
    pub upper: f64,
}

impl Parameter {
    /// A free parameter.
    pub fn new(scale: Scale, lower: f64, upper: f64) -> Self {
        Self {
            free: true,
            scale,
            lower,
            upper,
        }
    }

    /// The size of a large change in parameter `index` of `values`.
    pub fn unit(&self, values: &[f64], index: usize) -> f64 {
        match self.scale {
            Scale::Log => values[index],
            Scale::Linear(unit) => unit,
            Scale::Covariance(i, j) => (values[i] * values[j]).sqrt(),
        }
    }
}

/// The free parameters on their working scale.
pub struct Space<'a> {
    parameters: &'a [Parameter],
    start: &'a [f64],
    free: Vec<usize>,
    triples: Vec<Triple>,
    pub lower: DVector<f64>,
    pub upper: DVector<f64>,
}

/// The largest atanh of a correlation, alone and as one of three. A matrix within these limits is
/// positive definite by a margin that rounding cannot close.
const MOST_CORRELATED: [f64; 2] = [8.0, 5.0];

/// The three covariances of a 3 × 3 matrix, by their places among the free parameters. The last is
/// worked with as a partial correlation, which keeps the matrix positive definite.
type Triple = [usize; 3];

/// The places in `among` of each three covariances that share their variances.
fn triples(parameters: &[Parameter], among: &[usize]) -> Vec<Triple> {
    let find = |scale| among.iter().position(|&i| parameters[i].scale == scale);
    let triple = |(last, &i): (usize, &usize)| {
        let Scale::Covariance(second, third) = parameters[i].scale else {
            return None;
        };
        (0..second).find_map(|first| {
            let [one, two] = [second, third].map(|other| find(Scale::Covariance(first, other)));
            Some([one?, two?, last])
        })
    };
    among.iter().enumerate().filter_map(triple).collect()
}

/// Whether every matrix of covariances among `values` is positive definite. The working scale sees
/// to that only if none of its covariances is fixed.
fn is_definite(parameters: &[Parameter], values: &[f64]) -> bool {
    let correlation = |i: usize| values[i] / parameters[i].unit(values, i);
    let covariances: Vec<_> = (0..parameters.len())
        .filter(|&i| matches!(parameters[i].scale, Scale::Covariance(..)))
        .collect();
    let determinant = |triple: &Triple| {
        let [a, b, c] = triple.map(|k| correlation(covariances[k]));
        (1.0 - a * a) * (1.0 - b * b) - (c - a * b).powi(2)
    };
    covariances
        .iter()
        .all(|&i| correlation(i).abs() < 1.0 - 1e-12)
        && triples(parameters, &covariances)
            .iter()
            .all(|triple| determinant(triple) > 1e-12)
}

impl<'a> Space<'a> {
    pub fn new(parameters: &'a [Parameter], start: &'a [f64]) -> Self {
        let free: Vec<_> = (0..parameters.len())
            .filter(|&i| parameters[i].free)
            .collect();
        let (lower, upper) = (DVector::zeros(0), DVector::zeros(0));
        let mut space = Self {
            parameters,
            start,
            triples: triples(parameters, &free),
            free,
            lower,
            upper,
        };
        space.lower = space.working(|i| parameters[i].lower);
        space.upper = space.working(|i| parameters[i].upper);
        space
    }

    fn working(&self, value: impl Fn(usize) -> f64) -> DVector<f64> {
        let convert = |(k, &i): (usize, &usize)| {
            let most = MOST_CORRELATED[usize::from(self.triples.iter().any(|t| t.contains(&k)))];
            let ratio = value(i) / self.parameters[i].unit(self.start, i);
            match self.parameters[i].scale {
                Scale::Log => value(i).ln(),
                Scale::Linear(_) => ratio,
                Scale::Covariance(..) => ratio.clamp(-1.0, 1.0).atanh().clamp(-most, most),
            }
        };
        DVector::from_iterator(self.free.len(), self.free.iter().enumerate().map(convert))
    }

    /// The starting point, moved within the bounds.
    pub fn origin(&self) -> DVector<f64> {
        let mut point = self.working(|i| self.start[i]);
        for &[one, two, last] in &self.triples {
            let [a, b, c] = [one, two, last].map(|k| point[k].tanh());
            let partial = (c - a * b) / ((1.0 - a * a) * (1.0 - b * b)).sqrt();
            point[last] = partial.clamp(-1.0, 1.0).atanh();
        }
        self.confine(point)
    }

    /// The starting values, with each free parameter for which `place` gives (a span, a share) moved
    /// that share of the way across the span. The span of a covariance is one of correlations.
    pub fn scattered(&self, mut place: impl FnMut(usize) -> Option<([f64; 2], f64)>) -> Vec<f64> {
        let mut point = self.origin();
        for (k, &i) in self.free.iter().enumerate() {
            let Some((span, share)) = place(i) else {
                continue;
            };
            let [from, to] = span.map(|value| match self.parameters[i].scale {
                Scale::Log => value.ln(),
                Scale::Linear(unit) => value / unit,
                Scale::Covariance(..) => value.atanh(),
            });
            point[k] = from + share * (to - from);
        }
        self.natural(&self.confine(point))
    }

    /// Whether the model exists at `values`.
    pub fn admits(&self, values: &[f64]) -> bool {
        is_definite(self.parameters, values)
    }

    pub fn confine(&self, point: DVector<f64>) -> DVector<f64> {
        point.sup(&self.lower).inf(&self.upper)
    }

    /// All the parameters, in their natural units. One on its bound equals that bound exactly.
    pub fn natural(&self, point: &DVector<f64>) -> Vec<f64> {
        let mut values = self.start.to_vec();
        for (k, &i) in self.free.iter().enumerate() {
            let parameter = &self.parameters[i];
            values[i] = match parameter.scale {
                Scale::Covariance(..) => continue,
                _ if point[k] <= self.lower[k] => parameter.lower,
                _ if point[k] >= self.upper[k] => parameter.upper,
                Scale::Log => point[k].exp(),
                Scale::Linear(unit) => point[k] * unit,
            };
        }
        for (k, &i) in self.free.iter().enumerate() {
            if let Scale::Covariance(..) = self.parameters[i].scale {
                let mut correlation = point[k].tanh();
                if let Some(&[one, two, _]) = self.triples.iter().find(|triple| triple[2] == k) {
                    let (a, b) = (point[one].tanh(), point[two].tanh());
                    correlation = a * b + correlation * ((1.0 - a * a) * (1.0 - b * b)).sqrt();
                }
                values[i] = correlation * self.parameters[i].unit(&values, i);
            }
        }
        values
    }

    /// The gradient and the curvature on the working scale.
    pub fn pull_back(&self, values: &[f64], at: &Evaluation) -> (DVector<f64>, DMatrix<f64>) {
        // Each working coordinate moves its own parameter, and a variance its covariances too.
        let mut moves = Vec::new();
        for (k, &i) in self.free.iter().enumerate() {
            let mut rate = self.parameters[i].unit(values, i);
            if let Scale::Covariance(first, second) = self.parameters[i].scale {
                if let Some(triple) = self.triples.iter().find(|triple| triple[2] == k) {
                    let [a, b, c] = triple
                        .map(|k| self.free[k])
                        .map(|i| values[i] / self.parameters[i].unit(values, i));
                    let room = ((1.0 - a * a) * (1.0 - b * b)).sqrt();
                    moves.push((triple[0], i, rate * (b - a * c)));
                    moves.push((triple[1], i, rate * (a - b * c)));
                    rate *= room - (c - a * b).powi(2) / room;
                } else {
                    rate -= values[i] * values[i] / rate;
                }
                let variances = self
                    .free
                    .iter()
                    .enumerate()
                    .filter(|(_, &j)| j == first || j == second);
                moves.extend(variances.map(|(k, _)| (k, i, 0.5 * values[i])));
            }
            moves.push((k, i, rate));
        }
        let size = self.free.len();
        let (mut gradient, mut curvature) = (DVector::zeros(size), DMatrix::zeros(size, size));
        for &(k, i, rate) in &moves {
            gradient[k] += rate * at.gradient[i];
            for &(l, j, other) in &moves {
                curvature[(l, k)] += rate * other * at.curvature[(j, i)];
            }
        }
        (gradient, curvature)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, slope};
    use nalgebra::Matrix3;

    /// A 3 × 3 matrix by rows of its upper triangle.
    fn storm() -> Vec<Parameter> {
        let variance = Parameter::new(Scale::Log, 1e-9, 1e9);
        let covariance = |i, j| Parameter::new(Scale::Covariance(i, j), f64::MIN, f64::MAX);
        let v = || variance.clone();
        vec![
            v(),
            covariance(0, 3),
            covariance(0, 5),
            v(),
            covariance(3, 5),
            v(),
        ]
    }

    #[test]
    fn every_working_point_is_a_positive_definite_matrix_with_the_right_slopes() {
        let (parameters, start) = (storm(), [2.0, 0.5, -0.3, 1.0, 0.4, 3.0]);
        let space = Space::new(&parameters, &start);
        for (found, expected) in space.natural(&space.origin()).into_iter().zip(start) {
            assert_close(found, expected, 1e-12);
        }
        let weights = DVector::from_fn(6, |i, _| (i as f64 + 1.0).sin());
        let at = Evaluation {
            gradient: weights.clone(),
            ..Evaluation::zeros(6)
        };
        for trial in 0..50 {
            let point = DVector::from_fn(6, |k, _| {
                3.0 * f64::from(7 * trial + k as i32 * k as i32).sin()
            });
            let values = space.natural(&point);
            let matrix = Matrix3::from_fn(|i, j| values[[[0, 1, 2], [1, 3, 4], [2, 4, 5]][i][j]]);
            assert!(matrix.cholesky().is_some() && space.admits(&values));
            for (k, &found) in space.pull_back(&values, &at).0.iter().enumerate() {
                let moved = |x| {
                    let mut point = point.clone();
                    point[k] = x;
                    weights.dot(&DVector::from(space.natural(&point)))
                };
                assert_close(found, slope(moved, point[k]), 1e-6);
            }
        }
        assert!(!space.admits(&[1.0, 0.8, 0.8, 1.0, -0.5, 1.0]));
    }
}
