//! The ways of combining components into the law of a pair, a file each, and their register.

pub mod max_mixture;

use super::term::{Kind, Point, Term};
use super::theory::PairTheory;
use super::{Links, Parts};
use crate::math::{Real, Wide};
use crate::model::{storms::Stream, Model};
use crate::{Error, Result};

/// Draws log Z of the component with this index, row by row, before any inversion.
pub type DrawPart<'a> = &'a mut dyn FnMut(usize) -> Result<Vec<f64>>;

/// A way of combining components, at given values of its own parameters. The result has unit
/// Fréchet margins. Mark the methods that are generic over [`Real`] `#[inline(always)]`.
pub trait PairLaw: Copy + PartialEq {
    /// The combination of `model`'s components at the values of its `own` parameters.
    fn new(model: &Model, own: &[f64]) -> Self;

    /// The components that act, by their index in the model. [`Parts`] and [`Links`] follow this
    /// order. The first place is for a max-stable component, and the second for an inverted one.
    fn components(&self) -> [Option<usize>; 2];

    /// How many of its own parameters act.
    fn directions(&self) -> usize;

    /// Whether the result is max-stable. Of a [`Point`], only ξ and x are then read.
    fn is_max_stable(&self) -> bool;

    /// Whether a pair with these `links` is exactly independent, here and at all values near by.
    fn is_apart(&self, links: &Links) -> bool;

    /// Everything that depends on one observation alone. It is kept while the law stays equal.
    fn point<R: Real>(&self, log_x: R) -> Point<R>;

    /// Fills in `linear`, `factor` and `gradient` of `terms` from their points. The derivatives in
    /// the two values are needed only if `in_cells` is set.
    fn evaluate<R: Real>(
        &self,
        parts: &Parts,
        links: &Links,
        kind: Kind,
        in_cells: bool,
        terms: &mut [Term<R>],
    );

    /// log(F(z₁, z₂)/F(z₁)F(z₂)) from an evaluated `cdf`, accurate where it is small.
    fn log_lift(&self, cdf: &Term<Wide>) -> Wide;

    /// The limit χ of the chance that one value is extreme given that the other is.
    fn chi(&self, pair: &PairTheory) -> f64;

    /// The coefficient of tail dependence η.
    fn eta(&self, pair: &PairTheory) -> f64;

    /// Z in so many rows and sites, row by row, from draws of the components. `stream` is for any
    /// randomness of its own.
    fn draw(&self, shape: [usize; 2], part: DrawPart, stream: &mut Stream) -> Result<Vec<f64>>;
}

macro_rules! register {
    ($($name:literal => $module:ident::$law:ident;)*) => {
        /// Any registered [`PairLaw`]. The trait's generic methods rule out a trait object.
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub enum AnyPairLaw {
            $(#[doc = $name] $law($module::$law),)*
        }

        impl AnyPairLaw {
            /// The law of `model` at the `values` of all its parameters.
            pub fn new(model: &Model, values: &[f64]) -> Result<Self> {
                match model.combination.as_str() {
                    $($name => Ok(Self::$law(PairLaw::new(model, &values[..model.own]))),)*
                    other => Err(Error::Internal(format!("There is no combination \"{other}\"."))),
                }
            }
        }

        macro_rules! call {
            ($any:expr, $method:ident $arguments:tt) => {
                match $any {
                    $(AnyPairLaw::$law(law) => law.$method $arguments,)*
                }
            };
        }
    };
}

register! {
    "max_mixture" => max_mixture::MaxMixture;
}

macro_rules! forward {
    ($(fn $method:ident$(<$real:ident>)?($($argument:ident: $kind:ty),*) -> $output:ty;)*) => {
        impl AnyPairLaw {$(
            #[doc = concat!("See [`PairLaw::", stringify!($method), "`].")]
            #[inline(always)]
            pub fn $method$(<$real: Real>)?(&self, $($argument: $kind),*) -> $output {
                call!(self, $method($($argument),*))
            }
        )*}
    };
}

forward! {
    fn components() -> [Option<usize>; 2];
    fn directions() -> usize;
    fn is_max_stable() -> bool;
    fn is_apart(links: &Links) -> bool;
    fn point<R>(log_x: R) -> Point<R>;
    fn evaluate<R>(parts: &Parts, links: &Links, kind: Kind, in_cells: bool, terms: &mut [Term<R>]) -> ();
    fn log_lift(cdf: &Term<Wide>) -> Wide;
    fn chi(pair: &PairTheory) -> f64;
    fn eta(pair: &PairTheory) -> f64;
    fn draw(shape: [usize; 2], part: DrawPart, stream: &mut Stream) -> Result<Vec<f64>>;
}
