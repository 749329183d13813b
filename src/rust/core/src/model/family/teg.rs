//! The truncated extremal Gaussian process (thesis 2.14 and Table 2.1): Schlather's storms, each
//! cut to a ball of a given `radius`. With α(h) the overlap of two balls,
//!
//! V(z₁, z₂) = (1 − α)(1/z₁ + 1/z₂) + αV_Schlather(z₁, z₂).
//!
//! In space-time a storm also has a `duration` d, which multiplies α by (1 − l/d)₊.

use super::{Family, Reduction};
use crate::math::Jet;
use crate::model::storms::{Footprint, Storms, Stream};
use crate::model::{correlation::Correlation, Parameters};
use crate::pairs::{Geometry, Place};
use rand::Rng;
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
    fn reduce(&self, pair: &Geometry<Jet<N>>) -> Reduction<N> {
        let h2 = self.correlation.metric.squared(pair);
        let mut alpha = Jet::constant(1.0);
        if h2.value > 0.0 {
            alpha = overlap(h2.sqrt() * self.inverse_diameter, self.dimension);
        }
        if let Some(inverse_duration) = self.inverse_duration {
            alpha = alpha * overlap(inverse_duration * pair.time, 1);
        }
        Reduction {
            overlap: Some(alpha),
            ..Reduction::of(self.correlation.gap(pair))
        }
    }

    fn storms(&self) -> Storms<'_> {
        Storms::Student {
            gap: Box::new(|h, l| self.correlation.gap(&Geometry::lag(h, l).lifted()).value),
            dof: 1.0,
            footprint: Some(self),
        }
    }
}

/// A ball that lasts for the duration. Its centre is in diameters and durations.
impl<const N: usize> Footprint for Teg<N> {
    fn centre(&self, stream: &mut Stream) -> (Place, f64) {
        let mut uniform = || stream.random::<f64>() - 0.5;
        loop {
            let place = [0, 1, 2].map(|k| if k < self.dimension { uniform() } else { 0.0 });
            if place.iter().map(|x| x * x).sum::<f64>() < 0.25 {
                return (place, uniform());
            }
        }
    }

    fn covers(&self, (place, time): &(Place, f64), h: Place, lag: f64) -> bool {
        let h = self.correlation.metric.straighten(h.map(Jet::constant));
        let squares = (0..3).map(|k| (h[k].value * self.inverse_diameter.value - place[k]).powi(2));
        let elapsed = lag * self.inverse_duration.map_or(0.0, |inverse| inverse.value);
        (elapsed - time).abs() <= 0.5 && squares.sum::<f64>() < 0.25
    }

    fn duration(&self) -> f64 {
        self.inverse_duration
            .map_or(f64::INFINITY, |inverse| inverse.value.recip())
    }
}
