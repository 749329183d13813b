//! The Brown-Resnick process (thesis 2.15 and Table 2.1). With a = √(2γ(h)),
//!
//! V(z₁, z₂) = Φ(a/2 + log(z₂/z₁)/a)/z₁ + Φ(a/2 + log(z₁/z₂)/a)/z₂.

use super::{floored, Derivatives, Family, Law, Reduction, Varying};
use crate::math::{normal, Jet, Real};
use crate::model::storms::Storms;
use crate::model::{correlation::Semivariogram, Parameters};
use crate::pairs::Geometry;

/// The family, which is given by its semivariogram.
pub struct BrownResnick<const N: usize>(Semivariogram<N>);

impl<const N: usize> BrownResnick<N> {
    pub(super) fn new(parameters: &Parameters<N>) -> Self {
        Self(Semivariogram::new(parameters))
    }
}

impl<const N: usize> Family<N> for BrownResnick<N> {
    fn reduce(&self, pair: &Geometry<Jet<N>>) -> Reduction<N> {
        HuslerReiss::of(self.0.at(pair))
    }

    fn storms(&self) -> Storms<'_> {
        Storms::LogGaussian(
            Box::new(|h, l| self.0.at(&Geometry::lag(h, l).lifted()).value),
            self.0.power_law(),
        )
    }
}

/// The law of a pair, which Smith's and the geometric Gaussian process share. Its quantity is a.
pub struct HuslerReiss;

impl HuslerReiss {
    /// The reduction for a semivariogram `gamma`.
    #[inline]
    pub(super) fn of<const N: usize>(gamma: Jet<N>) -> Reduction<N> {
        Reduction::of(floored(gamma * 2.0).sqrt())
    }
}

impl Law for HuslerReiss {
    const QUANTITIES: usize = 1;

    fn new(_: &Parameters<0>) -> Self {
        Self
    }

    #[inline(always)]
    fn derivatives<R: Real>(
        &self,
        [a, _]: [Varying<R>; 2],
        w: Varying<R>,
        r: Varying<R>,
    ) -> Derivatives<R> {
        let (half, inverse) = (a * 0.5, a.recip());
        let (y1, y2) = (half + w * inverse, half - w * inverse);
        let density = normal::density(y1.value);
        Derivatives {
            // x₁φ(y₁) = x₂φ(y₂) saves an exponential.
            sides: [
                normal::sides(y1, density),
                normal::sides(y2, density * r.value),
            ],
            k: y1.chain(density, -(y1.value * density)) * inverse,
        }
    }
}
