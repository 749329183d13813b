//! The likelihood that ignores dependence: of maxima, of censored values, or of the Poisson process
//! of exceedances (Shang, Yan and Zhang, equation 3), as the [`Sample`]'s readings say.

use super::chain::{ByReading, Chain};
use super::{coefficient, Sample, Surfaces};
use crate::optim::{maximise, Evaluation, Optimum, Settings, Status};
use crate::{Error, Monitor, Result};
use nalgebra::DMatrix;

/// Where a search starts.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    /// The coefficients.
    pub coefficients: &'a [f64],
    /// A direction in which the support grows, to follow if some value lies outside it.
    pub widening: &'a [f64],
}

/// The evaluation at a point that is impossible.
pub(super) fn impossible(parameters: usize) -> Evaluation {
    let mut at = Evaluation::zeros(parameters);
    at.value = f64::NEG_INFINITY;
    at.gradient.fill(f64::NAN);
    at
}

/// The error for a start from which no search can begin.
pub(super) fn no_start() -> Error {
    Error::Numerical(
        "The likelihood is not finite at the starting values: a value lies outside the support of \
         its GEV distribution, or a scale is not positive. Check the fixed coefficients and \
         `start`, or use `link = c(scale = \"log\")`."
            .into(),
    )
}

/// The value, and its first and second derivatives in each ξ.
fn terms(chain: &Chain, sample: &Sample) -> (f64, ByReading, ByReading) {
    let bends = chain.map(|reading, reduced| -reading.exposure * reduced.log_x.exp());
    let (mut value, mut slopes) = (0.0, bends.clone());
    for (site, slopes) in slopes.iter_mut().enumerate() {
        let readings = sample.readings[site].iter().zip(&chain.reductions[site]);
        for ((reading, reduction), slope) in readings.zip(slopes) {
            let reduced = &reduction.reduced;
            value += *slope + reading.density * (reduced.log_x + reduced.log_jacobian);
            *slope += reading.density;
        }
    }
    (value, slopes, bends)
}

impl Surfaces {
    /// The penalised log-likelihood under independence, with minus its Hessian as the curvature, and
    /// the score of each row.
    pub fn independence(&self, sample: &Sample, values: &[f64]) -> (Evaluation, DMatrix<f64>) {
        let Some(chain) = Chain::new(self, sample, values) else {
            let scores = DMatrix::from_element(self.times(), values.len(), f64::NAN);
            return (impossible(values.len()), scores);
        };
        let (value, slopes, bends) = terms(&chain, sample);
        let mut at = Evaluation {
            value,
            gradient: chain.gradient(&slopes),
            curvature: chain.information(&slopes, &bends),
        };
        let pull = self.penalty.apply(values, &mut at);
        (at, chain.scores(&slopes, &pull))
    }

    /// What the optimiser climbs by: the Hessian where that is negative definite.
    fn ascent(&self, sample: &Sample, values: &[f64]) -> Evaluation {
        let Some(chain) = Chain::new(self, sample, values) else {
            return impossible(values.len());
        };
        let (value, slopes, bends) = terms(&chain, sample);
        let mut curvature = chain.information(&slopes, &bends);
        if curvature.clone().cholesky().is_none() {
            curvature = chain.outer_product();
        }
        let mut at = Evaluation {
            value,
            gradient: chain.gradient(&slopes),
            curvature,
        };
        self.penalty.apply(values, &mut at);
        at
    }

    /// Maximises the likelihood under independence.
    pub fn fit_independence(
        &self,
        sample: &Sample,
        start: Start,
        settings: Settings,
        monitor: &Monitor,
    ) -> Result<Optimum> {
        monitor.begin("Fitting the margins", 0);
        let parameters = vec![coefficient(); self.coefficients()];
        let objective = &mut |values: &[f64]| monitor.step().map(|()| self.ascent(sample, values));
        let tries = if settings.max_iterations == 0 { 1 } else { 16 };
        for doubling in 0..tries {
            let reach = 0.5 * (f64::from(1 << doubling) - 1.0);
            let moves = start.coefficients.iter().zip(start.widening);
            let values: Vec<_> = moves.map(|(value, step)| value + reach * step).collect();
            let top = maximise(objective, &parameters, &values, settings)?;
            if top.status != Status::Infeasible {
                return Ok(top);
            }
        }
        Err(no_start())
    }
}
