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
    pub lower: DVector<f64>,
    pub upper: DVector<f64>,
}

/// The largest atanh of a correlation.
const MOST_CORRELATED: f64 = 8.0;

impl<'a> Space<'a> {
    pub fn new(parameters: &'a [Parameter], start: &'a [f64]) -> Self {
        let free: Vec<_> = (0..parameters.len())
            .filter(|&i| parameters[i].free)
            .collect();
        let (lower, upper) = (DVector::zeros(0), DVector::zeros(0));
        let mut space = Self {
            parameters,
            start,
            free,
            lower,
            upper,
        };
        space.lower = space.working(|i| parameters[i].lower);
        space.upper = space.working(|i| parameters[i].upper);
        space
    }

    fn working(&self, value: impl Fn(usize) -> f64) -> DVector<f64> {
        let convert = |&i: &usize| {
            let ratio = value(i) / self.parameters[i].unit(self.start, i);
            match self.parameters[i].scale {
                Scale::Log => value(i).ln(),
                Scale::Linear(_) => ratio,
                Scale::Covariance(..) => ratio
                    .clamp(-1.0, 1.0)
                    .atanh()
                    .clamp(-MOST_CORRELATED, MOST_CORRELATED),
            }
        };
        DVector::from_iterator(self.free.len(), self.free.iter().map(convert))
    }

    /// The starting point, moved within the bounds.
    pub fn origin(&self) -> DVector<f64> {
        self.confine(self.working(|i| self.start[i]))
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
                values[i] = point[k].tanh() * self.parameters[i].unit(&values, i);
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
                rate -= values[i] * values[i] / rate;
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
