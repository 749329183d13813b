//! The truncated extremal Gaussian process (thesis 2.14 and Table 2.1): Schlather's storms, each
//! cut to a ball of a given `radius`. With α(h) the overlap of two balls,
//!
//! V(z₁, z₂) = (1 − α)(1/z₁ + 1/z₂) + αV_Schlather(z₁, z₂).
//!
//! In space-time a storm also has a `duration` d, which multiplies α by (1 − l/d)₊.

use super::{Family, Reduction};
use crate::math::Jet;
use crate::model::{correlation::Correlation, Lag, Parameters};
use std::f64::consts::FRAC_2_PI;

/// The family, which is given by a correlation function and the size of a storm.
pub struct Teg<const N: usize> {
    correlation: Correlation<N>,
    inverse_diameter: Jet<N>,
    inverse_duration: Option<Jet<N>>,
    /// The thesis's linear overlap is that of one dimension.
    dimension: usize,
}

impl<const N: usize> Teg<N> {
    pub(super) fn new(parameters: &Parameters<N>) -> Self {
        let component = parameters.component;
        Self {
            correlation: Correlation::new(parameters),
            inverse_diameter: parameters.of("radius").recip() * 0.5,
            inverse_duration: parameters.get("duration").map(Jet::recip),
            dimension: if component.linear_overlap {
                1
            } else {
                component.dimension
            },
        }
    }
}

/// The share of a ball that a copy of it covers from `u` diameters away.
fn overlap<const N: usize>(u: Jet<N>, dimension: usize) -> Jet<N> {
    let x = u.value;
    match dimension {
        _ if x >= 1.0 => Jet::constant(0.0),
        1 => u.complement(),
        2 => {
            let chord = (1.0 - x * x).sqrt();
            u.chain(FRAC_2_PI * (x.acos() - x * chord), -2.0 * FRAC_2_PI * chord)
        }
        _ => u.complement().square() * (u * 0.5 + 1.0),
    }
}

impl<const N: usize> Family<N> for Teg<N> {
    fn reduce(&self, lag: &Lag<N>) -> Reduction<N> {
        let h2 = self.correlation.metric.squared(lag);
        let mut alpha = Jet::constant(1.0);
        if h2.value > 0.0 {
            alpha = overlap(h2.sqrt() * self.inverse_diameter, self.dimension);
        }
        if let Some(inverse_duration) = self.inverse_duration {
            alpha = alpha * overlap(inverse_duration * lag.time, 1);
        }
        Reduction {
            overlap: Some(alpha),
            ..Reduction::of(self.correlation.gap(lag))
        }
    }
}
