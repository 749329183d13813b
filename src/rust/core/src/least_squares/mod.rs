//! Weighted least squares between a model's summaries of dependence and their empirical values
//! (thesis 4.8, 5.10, 5.11 and 5.14).

pub mod fit;
mod madogram;

use crate::math::{InstructionSet, Real, WithLanes};
use crate::model::Model;
use crate::optim::Evaluation;
use crate::pair::{term::CELL_DIRECTIONS, PairModel};
use crate::{Monitor, Result};
use madogram::{Diagonal, Power};
use nalgebra::{DMatrix, DVector};
use ndarray::ArrayView2;
use rayon::prelude::*;

/// A summary of the dependence at one lag.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Summary {
    /// (1 + 2ν)/(1 − 2ν), for the F-madogram ν. For a max-stable model this is θ.
    ExtremalCoefficient,
    /// The F^λ-madogram at this λ; the F-madogram is λ = 1.
    Madogram(f64),
}

impl Summary {
    fn lambda(self) -> f64 {
        match self {
            Self::ExtremalCoefficient => 1.0,
            Self::Madogram(lambda) => lambda,
        }
    }
}

/// One empirical value that the model should match.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    /// The spatial lag.
    pub h: [f64; 3],
    /// The time lag.
    pub time: f64,
    /// What was measured.
    pub summary: Summary,
    /// The measurement.
    pub value: f64,
    /// The weight of its squared residual.
    pub weight: f64,
}

/// A model's values at the targets.
pub struct Prediction {
    /// One for each target.
    pub fitted: DVector<f64>,
    /// Their derivatives, parameters × targets.
    pub jacobian: DMatrix<f64>,
}

/// A model and its targets. Neighbouring targets at one lag share their work.
pub struct LeastSquares<'a> {
    model: &'a Model,
    targets: &'a [Target],
    powers: Vec<Power>,
    /// Which of `powers` each target needs.
    power_of: Vec<usize>,
    whitener: DMatrix<f64>,
    common: Option<DMatrix<f64>>,
}

/// How many runs of targets make one task. It is fixed, so that sums do not depend on the threads.
const CHUNK: usize = 512;

struct Predict<'a> {
    problem: &'a LeastSquares<'a>,
    model: &'a PairModel,
    range: std::ops::Range<usize>,
    parameters: usize,
}

impl WithLanes for Predict<'_> {
    type Output = Prediction;

    fn run<R: Real>(self, zero: R) -> Prediction {
        zero.vectorised(
            #[inline(always)]
            move || self.predict(zero),
        )
    }
}

impl Predict<'_> {
    #[inline(always)]
    fn predict<R: Real>(self, zero: R) -> Prediction {
        let mut fitted = DVector::zeros(self.range.len());
        let mut jacobian = DMatrix::zeros(self.parameters, self.range.len());
        let (mut diagonal, mut lag) = (Diagonal::new(self.model, zero), None);
        for (k, index) in self.range.enumerate() {
            let target = &self.problem.targets[index];
            if lag.replace((target.h, target.time)) != Some((target.h, target.time)) {
                diagonal.visit(target.h, target.time);
            }
            let (nu, slopes) =
                diagonal.madogram(&self.problem.powers[self.problem.power_of[index]]);
            let (value, rate) = match target.summary {
                Summary::Madogram(_) => (nu, 1.0),
                Summary::ExtremalCoefficient => ((0.5 + nu) / (0.5 - nu), (0.5 - nu).powi(-2)),
            };
            fitted[k] = value;
            let used = self.model.directions(&diagonal.links) - CELL_DIRECTIONS;
            for (direction, slope) in slopes[..used].iter().enumerate() {
                let (first, row) = self.model.jacobian(&diagonal.links, direction);
                for (i, chain) in row.iter().enumerate() {
                    jacobian[(first + i, k)] += rate * slope * chain;
                }
            }
        }
        Prediction { fitted, jacobian }
    }
}

impl<'a> LeastSquares<'a> {
    /// The objective is Σ |Mr|², where r holds √weight × residual for a run of as many neighbouring
    /// targets as the `whitener` M has columns. Without one, that is Σ weight × residual².
    pub fn new(model: &'a Model, targets: &'a [Target], whitener: Option<ArrayView2<f64>>) -> Self {
        let copy = |m: ArrayView2<f64>| DMatrix::from_fn(m.nrows(), m.ncols(), |i, j| m[[i, j]]);
        Self::whitened(
            model,
            targets,
            whitener.map_or(DMatrix::identity(1, 1), copy),
        )
    }

    /// Takes |Ce|² off the objective, where e holds all the residuals. That discounts the errors
    /// that the targets have in common, one for each row of C, with no matrix of targets by targets.
    pub fn discounting(self, common: Option<ArrayView2<f64>>) -> Self {
        let common = common.map(|c| DMatrix::from_fn(c.nrows(), c.ncols(), |i, j| c[[i, j]]));
        Self { common, ..self }
    }

    fn whitened(model: &'a Model, targets: &'a [Target], whitener: DMatrix<f64>) -> Self {
        let mut lambdas: Vec<_> = targets.iter().map(|t| t.summary.lambda()).collect();
        lambdas.sort_unstable_by(f64::total_cmp);
        lambdas.dedup();
        let position = |t: &Target| lambdas.partition_point(|&l| l < t.summary.lambda());
        Self {
            model,
            targets,
            power_of: targets.iter().map(position).collect(),
            powers: lambdas.into_iter().map(Power::new).collect(),
            whitener,
            common: None,
        }
    }

    fn by_chunk<T: Send>(
        &self,
        values: &[f64],
        monitor: &Monitor,
        finish: impl Fn(&[Target], Prediction) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (model, set) = (
            &PairModel::new(self.model, values)?,
            InstructionSet::widest(),
        );
        let size = CHUNK * self.whitener.ncols();
        let task = |(chunk, targets): (usize, &[Target])| {
            monitor.check()?;
            let job = Predict {
                problem: self,
                model,
                range: chunk * size..chunk * size + targets.len(),
                parameters: values.len(),
            };
            Ok(finish(targets, set.dispatch(job)))
        };
        self.targets
            .par_chunks(size)
            .enumerate()
            .map(task)
            .collect()
    }

    /// The model's values at the targets, with its parameters at `values`.
    pub fn predict(&self, values: &[f64], monitor: &Monitor) -> Result<Prediction> {
        let parts = self.by_chunk(values, monitor, |_, part| part)?;
        let count = self.targets.len();
        let fitted = parts.iter().flat_map(|part| part.fitted.iter().copied());
        let slopes = parts.iter().flat_map(|part| part.jacobian.iter().copied());
        Ok(Prediction {
            fitted: DVector::from_iterator(count, fitted),
            jacobian: DMatrix::from_iterator(values.len(), count, slopes),
        })
    }

    /// Minus half the sum of squares, with its gradient and its Gauss-Newton curvature.
    pub fn evaluate(&self, values: &[f64], monitor: &Monitor) -> Result<Evaluation> {
        if let Some(common) = &self.common {
            let at = self.predict(values, monitor)?;
            let observed = self.targets.iter().map(|target| target.value);
            let errors = common * (DVector::from_iterator(at.fitted.len(), observed) - &at.fitted);
            let slopes = common * at.jacobian.transpose();
            let mut total = self.sum(self.targets, &at);
            total.value += 0.5 * errors.norm_squared();
            total.gradient -= slopes.tr_mul(&errors);
            total.curvature -= slopes.tr_mul(&slopes);
            return Ok(total);
        }
        let parts = self.by_chunk(values, monitor, |targets, part| self.sum(targets, &part))?;
        let mut total = Evaluation::zeros(values.len());
        for part in parts {
            total.value += part.value;
            total.gradient += part.gradient;
            total.curvature += part.curvature;
        }
        Ok(total)
    }

    fn sum(&self, targets: &[Target], at: &Prediction) -> Evaluation {
        let (parameters, run) = (at.jacobian.nrows(), self.whitener.ncols());
        // A row for each target: its derivatives, and last its residual.
        let mut rows = DMatrix::zeros(targets.len(), parameters + 1);
        for (k, target) in targets.iter().enumerate() {
            let root = target.weight.sqrt();
            for i in 0..parameters {
                rows[(k, i)] = root * at.jacobian[(i, k)];
            }
            rows[(k, parameters)] = root * (target.value - at.fitted[k]);
        }
        let runs = targets.len() / run;
        let side_by_side =
            DMatrix::from_column_slice(run, runs * (parameters + 1), rows.as_slice());
        let white = &self.whitener * side_by_side;
        let white =
            DMatrix::from_column_slice(white.nrows() * runs, parameters + 1, white.as_slice());
        let products = white.tr_mul(&white);
        Evaluation {
            value: -0.5 * products[(parameters, parameters)],
            gradient: products.column(parameters).rows(0, parameters).into(),
            curvature: products.view((0, 0), (parameters, parameters)).into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, quadrature::gauss_legendre, slope};
    use crate::model::examples;
    use crate::pair::term::Kind;

    fn targets() -> Vec<Target> {
        let summaries = [Summary::ExtremalCoefficient, Summary::Madogram(3.0)];
        let lags = [
            ([0.5, -0.3, 0.0], 0.0),
            ([0.1, 0.2, 0.0], -1.0),
            ([0.0; 3], 0.0),
        ];
        let at = |(h, time)| {
            summaries.map(|summary| Target {
                h,
                time,
                summary,
                value: 0.3,
                weight: 1.0 + h[0],
            })
        };
        lags.into_iter().flat_map(at).collect()
    }

    #[test]
    fn madogram_is_the_mean_of_the_maximum_less_that_of_a_margin() {
        let (targets, rule) = (targets(), gauss_legendre(400));
        for (model, values) in examples::all() {
            let problem = LeastSquares::new(&model, &targets, None);
            let found = problem.predict(&values, &Monitor::default()).unwrap();
            let model = PairModel::new(&model, &values).unwrap();
            for (target, found) in targets.iter().zip(&found.fitted) {
                let (pair, lambda) = (model.at(target.h, target.time), target.summary.lambda());
                let cdf = |w: f64| pair.log_term(Kind::Cdf, [-lambda / w.ln(); 2]).exp();
                let area: f64 = rule.iter().map(|&(w, weight)| weight * cdf(w)).sum();
                let nu = 1.0 - area - 1.0 / (1.0 + lambda);
                let theta = (1.0 + 2.0 * nu) / (1.0 - 2.0 * nu);
                assert_close(*found, if lambda == 1.0 { theta } else { nu }, 2e-6);
            }
        }
    }

    #[test]
    fn objective_has_its_definition_and_its_gradient() {
        let (targets, monitor) = (targets(), &Monitor::default());
        for (model, values) in examples::all() {
            let whitener = ndarray::array![[1.0, -2.0], [0.0, 3.0]];
            let problem = LeastSquares::new(&model, &targets, Some(whitener.view()));
            let fitted = problem.predict(&values, monitor).unwrap().fitted;
            let square = |k: usize| {
                let (r, s) = (0.3 - fitted[k], 0.3 - fitted[k + 1]);
                targets[k].weight * ((r - 2.0 * s).powi(2) + 9.0 * s * s)
            };
            let at = problem.evaluate(&values, monitor).unwrap();
            assert_close(-2.0 * at.value, square(0) + square(2) + square(4), 1e-12);
            for i in 0..values.len() {
                let moved = |value| {
                    let mut values = values.clone();
                    values[i] = value;
                    problem.evaluate(&values, monitor).unwrap().value
                };
                assert_close(at.gradient[i], slope(moved, values[i]), 1e-5);
            }
        }
    }
}
