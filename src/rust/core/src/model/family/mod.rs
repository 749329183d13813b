//! The families, a file each, and their register.
//!
//! A max-stable pair has the cdf exp(−ℓ(x₁, x₂)), where x = 1/z and ℓ(x₁, x₂) = V(z₁, z₂). A family
//! reduces the geometry of a pair to a few numbers ([`Family`]), and gives the derivatives of ℓ from
//! them ([`Law`]). Inversion, mixing, censoring and drift in time are written once, on top.

pub mod brown_resnick;
pub mod extremal_t;
pub mod gauss_copula;
pub mod geom_gauss;
pub mod logistic;
pub mod schlather;
pub mod smith;
pub mod teg;

use super::Parameters;
use crate::math::{Dual, Jet, Real};
use crate::model::storms::Storms;
use crate::pairs::Geometry;
use crate::{Error, Result};

/// What a family makes of one pair.
pub struct Reduction<const N: usize> {
    /// The arguments of its [`Law`].
    pub quantities: [Jet<N>; 2],
    /// The share of storms that can reach both sites, if not all can.
    pub overlap: Option<Jet<N>>,
}

impl<const N: usize> Reduction<N> {
    /// A single quantity that is zero under complete dependence. It is held just above zero, so
    /// that the law gives its limit there.
    #[inline]
    pub fn of(quantity: Jet<N>) -> Self {
        Self {
            quantities: [floored(quantity), Jet::constant(0.0)],
            overlap: None,
        }
    }
}

const LEAST: f64 = 1e-100;

/// A first quantity below this stands for complete dependence.
pub const COMPLETE: f64 = 1e-49;

#[inline]
fn floored<const N: usize>(quantity: Jet<N>) -> Jet<N> {
    if quantity.value < LEAST {
        Jet::constant(LEAST)
    } else {
        quantity
    }
}

/// A family at given values of its parameters.
pub trait Family<const N: usize>: Send + Sync {
    /// Reduces a pair's lag and its sites' covariates to the quantities on which its law depends.
    fn reduce(&self, pair: &Geometry<Jet<N>>) -> Reduction<N>;

    /// How it is simulated.
    fn storms(&self) -> Storms<'_>;
}

/// A number with its derivatives in w and in a law's two quantities.
pub type Varying<R> = Dual<R, 3>;

/// The derivatives of ℓ. They depend on (x₁, x₂) through w = log(x₁/x₂) alone, and
/// ℓ = x₁p₁ + x₂p₂.
pub struct Derivatives<R> {
    /// (pᵢ, 1 − pᵢ), with pᵢ = ∂ℓ/∂xᵢ. The inverted model needs 1 − pᵢ to full relative accuracy.
    pub sides: [(Varying<R>, R); 2],
    /// k = dp₁/dw = −x₂ ∂²ℓ/∂x₁∂x₂.
    pub k: Varying<R>,
}

/// The law of a max-stable pair.
pub trait Law {
    /// How many of the two quantities it uses.
    const QUANTITIES: usize;

    /// Prepares whatever is the same for every pair.
    fn new(parameters: &Parameters<0>) -> Self;

    /// The derivatives of ℓ at w = log(x₁/x₂) and r = x₁/x₂. Mark it `#[inline(always)]`.
    fn derivatives<R: Real>(
        &self,
        quantities: [Varying<R>; 2],
        w: Varying<R>,
        r: Varying<R>,
    ) -> Derivatives<R>;
}

/// Something to be done with a law, whichever it is.
pub trait WithLaw {
    /// Does it.
    fn run<L: Law>(self, law: &L);
}

macro_rules! register {
    ($($name:literal => $module:ident::$family:ident, $law:ty;)*) => {
        /// The family that `parameters` belong to, at their values.
        pub fn family<const N: usize>(parameters: &Parameters<N>) -> Result<Box<dyn Family<N>>> {
            match parameters.component.family.as_str() {
                $($name => Ok(Box::new($module::$family::new(parameters))),)*
                gauss_copula::NAME => Ok(Box::new(gauss_copula::GaussCopula::new(parameters))),
                other => Err(Error::Internal(format!("There is no family \"{other}\"."))),
            }
        }

        /// The law of any max-stable family.
        pub enum AnyLaw {
            $(#[doc = $name] $family(Box<$law>),)*
        }

        impl AnyLaw {
            /// The law of the family that `parameters` belong to, if that is max-stable.
            pub fn new(parameters: &Parameters<0>) -> Option<Self> {
                match parameters.component.family.as_str() {
                    $($name => Some(Self::$family(Box::new(<$law>::new(parameters)))),)*
                    _ => None,
                }
            }

            /// How many quantities it uses.
            pub fn quantities(&self) -> usize {
                match self {
                    $(Self::$family(_) => <$law>::QUANTITIES,)*
                }
            }

            /// Runs `job` with the law itself.
            pub fn dispatch(&self, job: impl WithLaw) {
                match self {
                    $(Self::$family(law) => job.run(&**law),)*
                }
            }
        }
    };
}

register! {
    "brown_resnick" => brown_resnick::BrownResnick, brown_resnick::HuslerReiss;
    "extremal_t" => extremal_t::ExtremalT, extremal_t::StudentLaw;
    "geom_gauss" => geom_gauss::GeomGauss, brown_resnick::HuslerReiss;
    "logistic" => logistic::Logistic, logistic::LogisticLaw;
    "schlather" => schlather::Schlather, schlather::ExtremalGaussian;
    "smith" => smith::Smith, brown_resnick::HuslerReiss;
    "teg" => teg::Teg, schlather::ExtremalGaussian;
}
