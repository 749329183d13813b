//! The geometric Gaussian process, with spectral functions exp(σW − σ²/2): Brown-Resnick with
//! γ(h) = σ²(1 − ρ(h)).

use super::{brown_resnick::HuslerReiss, Family, Reduction};
use crate::math::Jet;
use crate::model::storms::Storms;
use crate::model::{correlation::Correlation, Parameters};
use crate::pairs::Geometry;

/// The family, which is given by σ² and the correlation of W.
pub struct GeomGauss<const N: usize> {
    sigma2: Jet<N>,
    correlation: Correlation<N>,
}

impl<const N: usize> GeomGauss<N> {
    pub(super) fn new(parameters: &Parameters<N>) -> Self {
        Self {
            sigma2: parameters.of("sigma2"),
            correlation: Correlation::new(parameters),
        }
    }
}

impl<const N: usize> Family<N> for GeomGauss<N> {
    fn reduce(&self, pair: &Geometry<Jet<N>>) -> Reduction<N> {
        HuslerReiss::of(self.sigma2 * self.correlation.gap(pair))
    }

    fn storms(&self) -> Storms<'_> {
        Storms::LogGaussian(
            Box::new(|h, l| {
                (self.sigma2 * self.correlation.gap(&Geometry::lag(h, l).lifted())).value
            }),
            None,
        )
    }
}
