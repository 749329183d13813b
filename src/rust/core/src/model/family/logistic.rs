//! Gumbel's logistic model, in which every pair of sites is alike. With α = `dep`,
//!
//! V(z₁, z₂) = (z₁^(−1/α) + z₂^(−1/α))^α.

use super::{Derivatives, Family, Law, Reduction, Varying};
use crate::math::{Dual, Jet, Real};
use crate::model::{Lag, Parameters};

/// The family, which is given by α.
pub struct Logistic<const N: usize>(Jet<N>);

impl<const N: usize> Logistic<N> {
    pub(super) fn new(parameters: &Parameters<N>) -> Self {
        Self(parameters.of("dep"))
    }
}

impl<const N: usize> Family<N> for Logistic<N> {
    fn reduce(&self, _: &Lag<N>) -> Reduction<N> {
        Reduction::of(self.0)
    }
}

/// The law of a pair. Its quantity is α.
pub struct LogisticLaw;

#[inline(always)]
fn sides<R: Real>(log_p: Varying<R>) -> (Varying<R>, R) {
    (log_p.exp(), -log_p.value.exp_m1())
}

impl Law for LogisticLaw {
    const QUANTITIES: usize = 1;

    fn new(_: &Parameters<0>) -> Self {
        Self
    }

    #[inline(always)]
    fn derivatives<R: Real>(
        &self,
        [alpha, _]: [Varying<R>; 2],
        w: Varying<R>,
        _: Varying<R>,
    ) -> Derivatives<R> {
        // pᵢ = exp((α − 1)Lᵢ), with L₁ = log(1 + e^(−w/α)) and L₂ = log(1 + e^(w/α)).
        let t = w * alpha.recip();
        let small = (-t.abs()).exp().ln_1p();
        let large = small + t.abs();
        let l1 = Dual::if_negative(t.value, large, small);
        let l2 = Dual::if_negative(t.value, small, large);
        let power = alpha - 1.0;
        Derivatives {
            sides: [sides(power * l1), sides(power * l2)],
            k: (power * l1 - l2).exp() * (-power / alpha),
        }
    }
}
