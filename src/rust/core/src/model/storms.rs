//! How a family describes its storms to whoever draws them.

use crate::pairs::Place;

/// A stream of random numbers.
pub type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// A semivariogram, or the gap 1 − ρ of a correlation, at a lag in space and one in time.
pub type Gap<'a> = Box<dyn Fn(Place, f64) -> f64 + Sync + 'a>;

/// Fills a slice with one draw of log Z at the given places.
pub type Recipe<'a> = Box<dyn Fn(&[Place], &mut Stream, &mut [f64]) + Sync + 'a>;

/// Fills a slice with one extremal function Y at the given places, from the origin's index.
pub type ExtremalRecipe<'a> = Box<dyn Fn(&[Place], usize, &mut Stream, &mut [f64]) + Sync + 'a>;

/// How a family is drawn. For a max-stable one this is the law of its extremal function Y at an
/// origin o, where Y(o) = 1 (Dombry, Engelke and Oesting 2016).
pub enum Storms<'a> {
    /// Y = exp(W − W(o) − γ), for a Gaussian W whose semivariogram γ adds over space and time.
    /// In time it is a power law. Say if it is one in space too, which lets it be drawn on very large grids.
    LogGaussian(Gap<'a>, Option<PowerLaw>),
    /// Y = (W/W(o))₊^ν, for a standard Gaussian W given that W(o)² is χ² on ν + 1 degrees of
    /// freedom.
    Student {
        /// 1 − ρ, for W.
        gap: Gap<'a>,
        /// ν.
        dof: f64,
        /// The random set outside which Y is zero, if there is one.
        footprint: Option<&'a dyn Footprint>,
    },
    /// No storms: a Gaussian process with this 1 − ρ, put on Fréchet margins.
    Gaussian(Gap<'a>),
    /// The family draws for itself.
    Direct {
        /// Z, for simulation.
        process: Recipe<'a>,
        /// Y, for the M-estimator's covariance.
        extremal: ExtremalRecipe<'a>,
    },
}

/// The random set to which a storm is cut.
pub trait Footprint: Sync {
    /// The centre, in space and time and in the footprint's own units, of one that covers the origin.
    fn centre(&self, stream: &mut Stream) -> (Place, f64);
    /// Whether the footprint about `centre` covers the point at (`h`, `lag`) from the origin.
    fn covers(&self, centre: &(Place, f64), h: Place, lag: f64) -> bool;
    /// The time lag from which no footprint covers two points.
    fn duration(&self) -> f64;
}

/// A semivariogram that is `nugget` + ‖h‖^`exponent` in some metric, for h ≠ 0.
#[derive(Clone, Copy)]
pub struct PowerLaw {
    /// The jump at zero.
    pub nugget: f64,
    /// The power, in (0, 2].
    pub exponent: f64,
}
