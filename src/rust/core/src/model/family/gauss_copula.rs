//! A Gaussian process put on unit Fréchet margins (thesis Example 2.1). It is not max-stable, so
//! it has no [`super::Law`]; its pair distribution is in [`crate::pair::gaussian`].

use super::{Family, Reduction};
use crate::math::Jet;
use crate::model::storms::Storms;
use crate::model::{correlation::Correlation, Parameters};
use crate::pairs::Geometry;

/// Its name in the register.
pub const NAME: &str = "gauss_copula";

/// The family, which is given by its correlation function. Its quantity is 1 − ρ.
pub struct GaussCopula<const N: usize>(Correlation<N>);

impl<const N: usize> GaussCopula<N> {
    pub(super) fn new(parameters: &Parameters<N>) -> Self {
        Self(Correlation::new(parameters))
    }
}

impl<const N: usize> Family<N> for GaussCopula<N> {
    fn reduce(&self, pair: &Geometry<Jet<N>>) -> Reduction<N> {
        Reduction::of(self.0.gap(pair))
    }

    fn storms(&self) -> Storms<'_> {
        Storms::Gaussian(Box::new(|h, l| {
            self.0.gap(&Geometry::lag(h, l).lifted()).value
        }))
    }
}
