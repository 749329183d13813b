//! Schlather's extremal Gaussian process (thesis 2.13 and Table 2.1):
//!
//! V(z₁, z₂) = ½(1/z₁ + 1/z₂)(1 + √(1 − 2(ρ + 1)z₁z₂/(z₁ + z₂)²)),
//!
//! that is, ℓ = ½(x₁ + x₂ + √(x₁² − 2ρx₁x₂ + x₂²)).

use super::{Derivatives, Family, Law, Reduction, Varying};
use crate::math::{Dual, Jet, Real};
use crate::model::storms::Storms;
use crate::model::{correlation::Correlation, Parameters};
use crate::pairs::Geometry;

/// The family, which is given by its correlation function.
pub struct Schlather<const N: usize>(Correlation<N>);

impl<const N: usize> Schlather<N> {
    pub(super) fn new(parameters: &Parameters<N>) -> Self {
        Self(Correlation::new(parameters))
    }
}

impl<const N: usize> Family<N> for Schlather<N> {
    fn reduce(&self, pair: &Geometry<Jet<N>>) -> Reduction<N> {
        Reduction::of(self.0.gap(pair))
    }

    fn storms(&self) -> Storms<'_> {
        Storms::Student {
            gap: Box::new(|h, l| self.0.gap(&Geometry::lag(h, l).lifted()).value),
            dof: 1.0,
            footprint: None,
        }
    }
}

/// The law of a pair. Its quantity is 1 − ρ.
pub struct ExtremalGaussian;

/// (1 ± t/S)/2, given the `small`er. That is (S² − t²)/(2S(S + |t|)), which does not cancel.
#[inline(always)]
fn sides<R: Real>(t: Varying<R>, small: Varying<R>) -> (Varying<R>, R) {
    let large = small.complement();
    (
        Dual::if_negative(t.value, small, large),
        t.value.if_negative(large.value, small.value),
    )
}

/// 1/x, whose `value` is at hand.
#[inline(always)]
fn reciprocal<R: Real>(x: Varying<R>, value: R) -> Varying<R> {
    x.chain(value, -(value * value))
}

impl Law for ExtremalGaussian {
    const QUANTITIES: usize = 1;

    fn new(_: &Parameters<0>) -> Self {
        Self
    }

    #[inline(always)]
    fn derivatives<R: Real>(
        &self,
        [gap, _]: [Varying<R>; 2],
        _: Varying<R>,
        r: Varying<R>,
    ) -> Derivatives<R> {
        let unexplained = gap * (-gap + 2.0);
        let (t1, t2) = (r - 1.0 + gap, r.complement() + gap * r);
        let s2 = t1.square() + unexplained;
        // Divisions are what takes the time, so one gives 1/S and both 1/(S + |t|).
        let root = s2.value.sqrt();
        let (d1, d2) = (root + t1.value.abs(), root + t2.value.abs());
        let all = (root * d1 * d2).recip();
        let inverse = all * d1 * d2;
        let s = s2.chain(root, inverse * 0.5);
        let inverse = reciprocal(s, inverse);
        let rest = unexplained * 0.5 * inverse;
        Derivatives {
            sides: [
                sides(t1, rest * reciprocal(s + t1.abs(), all * root * d2)),
                sides(
                    t2,
                    rest * r.square() * reciprocal(s + t2.abs(), all * root * d1),
                ),
            ],
            k: rest * r * inverse.square(),
        }
    }
}
