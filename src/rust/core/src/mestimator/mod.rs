//! The pairwise M-estimator of Einmahl, Kiriliouk, Krajina and Segers (2016).
//!
//! It minimises LᵀΩL, where L holds, for each pair of sites, the integral over the unit square of
//! the empirical less the model's stable tail dependence function ℓ.

mod covariance;
mod empirical;
mod integrals;
mod moments;

pub use empirical::{Sample, Ties};

use crate::model::Model;
use crate::optim::{solve, Effort, Evaluation, Optimum, Unknown};
use crate::pairs::PairSet;
use crate::{Error, Monitor, Result};
use covariance::Covariance;
use moments::Moments;
use nalgebra::{DMatrix, DVector};

/// The storms behind a covariance. Standard errors are then good to about 1 %.
const STORMS: usize = 1 << 15;
/// The least number of storms for each pair, if Γ is to be inverted.
const STORMS_PER_PAIR: usize = 200;
/// A typical entry of Γ's diagonal. Dividing by it makes the unweighted criterion roughly a χ², so
/// that the optimiser's tolerance means what it does for a likelihood.
const TYPICAL_VARIANCE: f64 = 0.01;

/// What is fitted to what.
pub struct Design<'a> {
    /// A spatial max-stable model.
    pub model: &'a Model,
    /// The pairs.
    pub set: &'a PairSet,
    /// The data.
    pub sample: &'a Sample,
    /// How many of a site's largest values count.
    pub k: f64,
    /// How equal values are ranked.
    pub ties: Ties,
    /// Whether a second step takes Ω = Γ⁻¹. In the first, Ω has the pairs' weights on its diagonal.
    pub optimal: bool,
    /// The bytes that the storms may use.
    pub memory: f64,
}

/// The matrix Ω.
enum Weights {
    Diagonal(DVector<f64>),
    Full(DMatrix<f64>),
}

impl Weights {
    /// The inverse of `gamma`. A slight ridge copes with sites that are completely dependent.
    fn inverse_of(mut gamma: DMatrix<f64>) -> Result<Self> {
        let diagonal = gamma.diagonal() * (1.0 + 1e-4);
        gamma.set_diagonal(&diagonal.add_scalar(1e-6 * TYPICAL_VARIANCE));
        let factor = gamma.cholesky().ok_or_else(|| {
            Error::Numerical(
                "The optimal weights do not exist at the first estimates. Use \
                 `weighting = \"identity\"`."
                    .into(),
            )
        })?;
        Ok(Self::Full(factor.inverse()))
    }

    fn times(&self, x: &DMatrix<f64>) -> DMatrix<f64> {
        match self {
            Self::Diagonal(weights) => x.map_with_location(|m, _, x| x * weights[m]),
            Self::Full(omega) => omega * x,
        }
    }
}

/// The outcome.
pub struct Estimate {
    /// The estimates. The objective is −kLᵀΩL/2.
    pub top: Optimum,
    /// Each pair's empirical integral.
    pub observed: Vec<f64>,
    /// Each pair's ψ at the estimates.
    pub fitted: Vec<f64>,
    /// What the errors need, if they were asked for.
    pub sandwich: Option<Sandwich>,
}

/// The parts of the covariance H⁻¹JH⁻¹ (3.7).
pub struct Sandwich {
    /// H = kψ̇ᵀΩψ̇.
    pub information: DMatrix<f64>,
    /// J = kψ̇ᵀΩΓΩψ̇, under the fitted model.
    pub variability: DMatrix<f64>,
    /// The influence of each row on the gradient kψ̇ᵀΩL, rows × parameters. Its cross-product
    /// estimates J from the data alone.
    pub scores: DMatrix<f64>,
}

impl Design<'_> {
    fn own_parameters(&self) -> usize {
        self.model.range(0).len()
    }

    fn criterion(
        &self,
        observed: &[f64],
        weights: &Weights,
        values: &[f64],
        monitor: &Monitor,
    ) -> Result<Evaluation> {
        let Some(Moments { psi, jacobian }) = Moments::new(self, values, monitor)? else {
            return Ok(Evaluation {
                value: f64::NEG_INFINITY,
                ..Evaluation::zeros(values.len())
            });
        };
        let misfit = DMatrix::from_fn(psi.len(), 1, |m, _| observed[m] - psi[m]);
        let weighted = weights.times(&misfit) * self.k;
        Ok(Evaluation {
            value: -0.5 * misfit.dot(&weighted),
            gradient: jacobian.tr_mul(&weighted.column(0)),
            curvature: jacobian.tr_mul(&weights.times(&jacobian)) * self.k,
        })
    }

    /// Estimates the `unknowns`, with their sandwich if `errors` is set. Any beyond the model's own
    /// stretch the sites (see `moments`), and Γ and the sandwich are taken where these are zero,
    /// as the test of isotropy needs (Corollary 3.5).
    pub fn fit(
        &self,
        unknowns: &[Unknown],
        effort: Effort,
        errors: bool,
        monitor: &Monitor,
    ) -> Result<Estimate> {
        let (pairs, own) = (&self.set.pairs, self.own_parameters());
        monitor.begin("Fitting", 0);
        let observed = self.sample.integrals(pairs, self.k, self.ties, monitor)?;
        let given = DVector::from_fn(pairs.len(), |m, _| pairs[m].weight);
        let mut weights = Weights::Diagonal(&given / (given.mean() * TYPICAL_VARIANCE));
        let mut criterion = |values: &[f64]| self.criterion(&observed, &weights, values, monitor);
        let mut top = solve(&mut criterion, unknowns, effort)?.top;
        if self.optimal {
            let storms = STORMS.max(STORMS_PER_PAIR * pairs.len());
            let covariance = Covariance::new(self, &top.values[..own], monitor)?;
            weights = Weights::inverse_of(covariance.estimate(None, storms, monitor)?)?;
            monitor.begin("Fitting with optimal weights", 0);
            let mut criterion =
                |values: &[f64]| self.criterion(&observed, &weights, values, monitor);
            let spent = top.evaluations;
            let from = |(unknown, &start): (&Unknown, &f64)| Unknown {
                start,
                ..unknown.clone()
            };
            let unknowns: Vec<_> = unknowns.iter().zip(&top.values).map(from).collect();
            let nearest = Effort {
                search: false,
                ..effort
            };
            top = solve(&mut criterion, &unknowns, nearest)?.top;
            top.evaluations += spent;
        }
        let moments = |values: &[f64]| {
            Moments::new(self, values, monitor)?
                .ok_or_else(|| Error::Internal("The estimates are infeasible.".into()))
        };
        let sandwich = errors.then(|| {
            let mut unstretched = top.values.clone();
            unstretched[own..].fill(0.0);
            let jacobian = moments(&unstretched)?.jacobian;
            let weighted = weights.times(&jacobian);
            let covariance = Covariance::new(self, &top.values[..own], monitor)?;
            let variability = covariance.estimate(Some(&weighted), STORMS, monitor)?;
            Ok(Sandwich {
                information: jacobian.tr_mul(&weighted) * self.k,
                variability: variability * self.k,
                scores: self
                    .sample
                    .influence(pairs, self.k, self.ties, &weighted, monitor)?,
            })
        });
        Ok(Estimate {
            fitted: moments(&top.values)?.psi.as_slice().to_vec(),
            sandwich: sandwich.transpose()?,
            top,
            observed,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::{self, component};
    use crate::optim::{Parameter, Scale, Settings};
    use crate::simulate::Simulation;
    use ndarray::{s, Array2};

    fn sites() -> PairSet {
        let places = [[0.0, 0.0], [0.3, 0.0], [0.1, 0.4], [0.5, 0.3]];
        PairSet::all(places.map(|[x, y]| [x, y, 0.0]).to_vec())
    }

    fn draw(model: &Model, values: &[f64], rows: i64) -> Array2<f64> {
        let simulation = Simulation {
            places: &sites().places,
            steps: &(0..rows).collect::<Vec<_>>(),
            seed: 1,
            tolerance: f64::EPSILON,
            memory: 1e9,
        };
        simulation.run(model, values, &Monitor::default()).unwrap()
    }

    fn design<'a>(model: &'a Model, set: &'a PairSet, sample: &'a Sample, k: f64) -> Design<'a> {
        Design {
            model,
            set,
            sample,
            k,
            ties: Ties::Average,
            optimal: true,
            memory: 1e9,
        }
    }

    #[test]
    fn gamma_is_the_covariance_of_simulated_integrals_with_gaps() {
        let (set, monitor, rows, k, replicates) = (sites(), &Monitor::default(), 2500, 100.0, 600);
        let families = [
            examples::brown_resnick(0.9, 1.2),
            component(
                "teg",
                None,
                &[("range", 2.0), ("smooth", 1.0), ("radius", 1.0)],
            ),
            component("logistic", None, &[("dep", 0.5)]),
        ];
        for family in &families {
            let (model, values) = examples::model(Some(family), None, 1.0);
            let mut z = draw(&model, &values, (rows * replicates) as i64);
            z.slice_mut(s![..;2, 0]).fill(f64::NAN);
            let sample = |r: usize| Sample::new(z.slice(s![r * rows..(r + 1) * rows, ..]));
            let integrals = |r| sample(r).integrals(&set.pairs, k, Ties::Average, monitor);
            let all = (0..replicates).flat_map(|r| integrals(r).unwrap());
            let all = DMatrix::from_iterator(6, replicates, all);
            let mean = all.column_mean();
            let centred = all.map_with_location(|m, _, x| x - mean[m]);
            let spread = &centred * centred.transpose() * k / replicates as f64;
            let first = sample(0);
            let design = design(&model, &set, &first, k);
            let covariance = Covariance::new(&design, &values, monitor).unwrap();
            let gamma = covariance.estimate(None, STORMS, monitor).unwrap();
            // On this scale an entry has a sampling error of up to √(2/600) = 0.06, and differs from
            // its limit by a term of order 1/k.
            let scaled = |i, j, x: f64| x / f64::sqrt(gamma[(i, i)] * gamma[(j, j)]);
            let worst = (&spread - &gamma).map_with_location(scaled).amax();
            assert!(worst < 0.2, "{}: {spread}{gamma}", family.0.family);
        }
    }

    #[test]
    fn fit_recovers_the_parameters_and_no_stretch() {
        let (model, values) = examples::model(Some(&examples::brown_resnick(0.9, 1.2)), None, 1.0);
        let (set, sample) = (sites(), Sample::new(draw(&model, &values, 50_000).view()));
        let unknown = |scale, lower, start| Unknown {
            chosen: true,
            ..Unknown::new(Parameter::new(scale, lower, 2.0), start)
        };
        let (own, stretch) = (
            unknown(Scale::Log, 0.01, 0.5),
            unknown(Scale::Linear(1.0), -1.0, 0.0),
        );
        let unknowns = [own.clone(), own, stretch.clone(), stretch];
        let settings = Settings {
            tolerance: 1e-6,
            max_iterations: 100,
        };
        let design = design(&model, &set, &sample, 1000.0);
        let fit = design.fit(
            &unknowns,
            Effort {
                settings,
                search: true,
            },
            true,
            &Monitor::default(),
        );
        let Estimate { top, sandwich, .. } = fit.unwrap();
        let Sandwich {
            information: h,
            variability: j,
            scores,
        } = sandwich.unwrap();
        let empirical = scores.tr_mul(&scores);
        let inverse = h.try_inverse().unwrap();
        let covariance = &inverse * &j * &inverse;
        for (i, truth) in [0.9, 1.2, 0.0, 0.0].into_iter().enumerate() {
            let error = covariance[(i, i)].sqrt();
            assert!(error < 0.2 && (top.values[i] - truth).abs() < 3.0 * error);
            // Under optimal weights the sandwich collapses to H⁻¹ (3.8).
            assert!((covariance[(i, i)] / inverse[(i, i)] - 1.0).abs() < 0.15);
            assert!((empirical[(i, i)] / j[(i, i)] - 1.0).abs() < 0.2);
        }
    }
}
