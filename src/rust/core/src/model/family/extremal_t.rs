//! The extremal-t process (thesis 2.16 and Table 2.1). With ν = `DoF`, T the t distribution on
//! ν + 1 degrees of freedom, and b² = (ν + 1)/(1 − ρ²),
//!
//! V(z₁, z₂) = T(b((z₂/z₁)^(1/ν) − ρ))/z₁ + T(b((z₁/z₂)^(1/ν) − ρ))/z₂.

use super::{floored, Derivatives, Family, Law, Reduction, Varying};
use crate::math::student::{Density, Student};
use crate::math::{Jet, Real};
use crate::model::storms::Storms;
use crate::model::{correlation::Correlation, Parameters};
use crate::pairs::Geometry;

/// The family, which is given by a correlation function and ν.
pub struct ExtremalT<const N: usize> {
    correlation: Correlation<N>,
    nu: Jet<N>,
}

impl<const N: usize> ExtremalT<N> {
    pub(super) fn new(parameters: &Parameters<N>) -> Self {
        Self {
            correlation: Correlation::new(parameters),
            nu: parameters.of("DoF"),
        }
    }
}

impl<const N: usize> Family<N> for ExtremalT<N> {
    fn reduce(&self, pair: &Geometry<Jet<N>>) -> Reduction<N> {
        Reduction {
            quantities: [floored(self.correlation.gap(pair)), self.nu],
            overlap: None,
        }
    }

    fn storms(&self) -> Storms<'_> {
        Storms::Student {
            gap: Box::new(|h, l| self.correlation.gap(&Geometry::lag(h, l).lifted()).value),
            dof: self.nu.value,
            footprint: None,
        }
    }
}

/// The law of a pair. Its quantities are 1 − ρ and ν.
pub struct StudentLaw(Student);

impl Law for StudentLaw {
    const QUANTITIES: usize = 2;

    fn new(parameters: &Parameters<0>) -> Self {
        Self(Student::new(parameters.of("DoF").value + 1.0))
    }

    #[inline(always)]
    fn derivatives<R: Real>(
        &self,
        [gap, nu]: [Varying<R>; 2],
        w: Varying<R>,
        r: Varying<R>,
    ) -> Derivatives<R> {
        let (n, inverse_nu) = (nu + 1.0, nu.recip());
        let b = (n / (gap * (-gap + 2.0))).sqrt();
        let log_root = w * inverse_nu;
        let root = log_root.exp();
        let inverse_root = root.recip();
        let (y1, y2) = (b * (root - 1.0 + gap), b * (inverse_root - 1.0 + gap));
        let (density, first) = self.0.density(y1, n);
        // 1 + y₂²/n = (1 + y₁²/n)/root² saves a logarithm and an exponential.
        let second = Density {
            value: first.value * r.value * root.value * root.value,
            base: first.base * inverse_root.value * inverse_root.value,
            log_base: first.log_base - log_root.value * 2.0,
        };
        Derivatives {
            sides: [self.0.sides(y1, n, first), self.0.sides(y2, n, second)],
            k: density * root * (b * inverse_nu),
        }
    }
}
