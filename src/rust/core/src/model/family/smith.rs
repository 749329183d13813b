//! Smith's Gaussian storms (thesis 2.12): Brown-Resnick with 2γ(h) = h′Σ⁻¹h.
//!
//! Storms that also last in time (thesis 2.52) add (l/`range.t`)², so σ₃₃ there is `range.t`²/2.

use super::{brown_resnick::HuslerReiss, Family, Reduction};
use crate::math::Jet;
use crate::model::storms::{PowerLaw, Storms};
use crate::model::{correlation::Persistence, Parameters};
use crate::pairs::Geometry;

/// The family, which is given by the covariance Σ of a storm.
pub struct Smith<const N: usize> {
    /// The rows of L⁻¹, where Σ = LL′. They hold NaN unless Σ is positive definite.
    whitening: [[Jet<N>; 3]; 3],
    nugget: Jet<N>,
    persistence: Persistence<N>,
}

impl<const N: usize> Smith<N> {
    pub(super) fn new(parameters: &Parameters<N>) -> Self {
        let variance = |name| parameters.get(name).unwrap_or(parameters.or("cov", 1.0));
        let d1 = variance("cov11").sqrt().recip();
        let (l21, l31) = (
            parameters.or("cov12", 0.0) * d1,
            parameters.or("cov13", 0.0) * d1,
        );
        let d2 = (variance("cov22") - l21.square()).sqrt().recip();
        let l32 = (parameters.or("cov23", 0.0) - l21 * l31) * d2;
        let d3 = (variance("cov33") - l31.square() - l32.square())
            .sqrt()
            .recip();
        let (zero, m21) = (Jet::constant(0.0), -l21 * d1 * d2);
        Self {
            whitening: [
                [d1, zero, zero],
                [m21, d2, zero],
                [-(l31 * d1 + l32 * m21) * d3, -l32 * d2 * d3, d3],
            ],
            nugget: parameters.or("nugget", 0.0),
            persistence: Persistence::new(parameters),
        }
    }

    #[inline]
    fn semivariogram(&self, pair: &Geometry<Jet<N>>) -> Jet<N> {
        let ([x, y, z], [a, b, c]) = (pair.h, &self.whitening);
        let mut gamma = ((a[0] * x).square()
            + (b[0] * x + b[1] * y).square()
            + (c[0] * x + c[1] * y + c[2] * z).square())
            * 0.5;
        if gamma.value > 0.0 {
            gamma = gamma + self.nugget;
        }
        self.persistence
            .at(pair.time)
            .map_or(gamma, |in_time| gamma + in_time)
    }
}

impl<const N: usize> Family<N> for Smith<N> {
    fn reduce(&self, pair: &Geometry<Jet<N>>) -> Reduction<N> {
        HuslerReiss::of(self.semivariogram(pair))
    }

    fn storms(&self) -> Storms<'_> {
        Storms::LogGaussian(
            Box::new(|h, l| self.semivariogram(&Geometry::lag(h, l).lifted()).value),
            Some(PowerLaw {
                nugget: self.nugget.value,
                exponent: 2.0,
            }),
        )
    }
}
