//! Gumbel's logistic model, in which every pair of sites is alike. With α = `dep`,
//!
//! V(z₁, z₂) = (z₁^(−1/α) + z₂^(−1/α))^α.

use super::{Derivatives, Family, Law, Reduction, Varying};
use crate::math::{Dual, Jet, Real};
use crate::model::storms::{ExtremalRecipe, Recipe, Storms};
use crate::model::Parameters;
use crate::pairs::Geometry;
use rand::Rng;
use rand_distr::{Exp1, Gamma, Open01};
use std::f64::consts::PI;

/// The family, which is given by α.
pub struct Logistic<const N: usize>(Jet<N>);

impl<const N: usize> Logistic<N> {
    pub(super) fn new(parameters: &Parameters<N>) -> Self {
        Self(parameters.of("dep"))
    }
}

impl<const N: usize> Family<N> for Logistic<N> {
    fn reduce(&self, _: &Geometry<Jet<N>>) -> Reduction<N> {
        Reduction::of(self.0)
    }

    /// Z = (S/E)^α, for exponential E at each site and one positive stable S (Stephenson 2003),
    /// which is drawn by Kanter's formula. Y = (G/E)^α, for one gamma variable G of shape 1 − α.
    fn storms(&self) -> Storms<'_> {
        let alpha = self.0.value;
        let process: Recipe = Box::new(move |_, stream, log_z| {
            let angle = PI * stream.sample::<f64, _>(Open01);
            let mut log_exponential = || stream.sample::<f64, _>(Exp1).ln();
            let log_sine = |share: f64| {
                if share > 0.0 {
                    share * (share * angle).sin().ln()
                } else {
                    0.0
                }
            };
            let shared = log_sine(alpha) + log_sine(1.0 - alpha)
                - log_sine(1.0)
                - (1.0 - alpha) * log_exponential();
            log_z.fill_with(|| shared - alpha * log_exponential());
        });
        let at_origin = Gamma::new(1.0 - alpha, 1.0).ok();
        let extremal: ExtremalRecipe = Box::new(move |_, origin, stream, y| {
            let shared = at_origin.map_or(0.0, |gamma| stream.sample(gamma));
            y.fill_with(|| (shared / stream.sample::<f64, _>(Exp1)).powf(alpha));
            y[origin] = 1.0;
        });
        Storms::Direct { process, extremal }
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
