//! What a model is: its parts, their parameters, and how a lag becomes a strength of dependence.

pub mod correlation;
pub mod family;
pub mod metric;

use crate::math::Jet;
use correlation::Shape;

/// The most parameters that one component can have.
pub const MAX_PARAMETERS: usize = 12;

/// How a component depends on time.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Time {
    /// It is a spatial model.
    #[default]
    None,
    /// Correlations multiply, and semivariograms add.
    Separable,
    /// Gneiting's correlation.
    Gneiting,
    /// X(s, t) = max(δX(s − τ, t − 1), (1 − δ)H(s, t)).
    Autoregressive,
}

/// One family with its options. The values of its parameters are kept apart.
#[derive(Debug, Clone, Default)]
pub struct Component {
    /// The family's name in [`family`].
    pub family: String,
    /// The correlation function; `None` for a power semivariogram, or a family without one.
    pub shape: Option<Shape>,
    /// Whether storms overlap by the thesis's line 1 − h/2r, not by their exact volume.
    pub linear_overlap: bool,
    /// The dependence on time.
    pub time: Time,
    /// The number of spatial coordinates.
    pub dimension: usize,
    /// The parameters' names, in the order of their values.
    pub names: Vec<String>,
}

/// Z = max(aX, (1 − a)Y), or one of X and Y alone.
///
/// The parameters come in the order a (for a mixture), those of X, those of Y.
#[derive(Debug, Clone)]
pub struct Model {
    /// The max-stable part.
    pub x: Option<Component>,
    /// The asymptotically independent part: the Gaussian copula, or else a family to be inverted.
    pub y: Option<Component>,
}

impl Model {
    /// Whether it has both parts, and so the parameter a.
    pub fn is_mixture(&self) -> bool {
        self.x.is_some() && self.y.is_some()
    }

    /// Where the parameters of X and of Y lie among the model's.
    pub fn ranges(&self) -> [std::ops::Range<usize>; 2] {
        let count = |part: &Option<Component>| part.as_ref().map_or(0, |part| part.names.len());
        let start = usize::from(self.is_mixture());
        let middle = start + count(&self.x);
        [start..middle, middle..middle + count(&self.y)]
    }

    /// The share a of the max-stable part.
    pub fn share(&self, values: &[f64]) -> f64 {
        if self.is_mixture() {
            values[0]
        } else {
            f64::from(self.x.is_some())
        }
    }
}

/// A component's parameters by name, each a variable of one direction of a [`Jet`].
pub struct Parameters<'a, const N: usize> {
    /// The component that they belong to.
    pub component: &'a Component,
    /// Their values, in the order of its names.
    pub values: &'a [f64],
}

impl<const N: usize> Parameters<'_, N> {
    /// The parameter `name`, if the component has it.
    pub fn get(&self, name: &str) -> Option<Jet<N>> {
        let index = self
            .component
            .names
            .iter()
            .position(|known| known == name)?;
        Some(Jet::variable(self.values[index], index))
    }

    /// The parameter `name`, or the constant `default`.
    pub fn or(&self, name: &str, default: f64) -> Jet<N> {
        self.get(name).unwrap_or(Jet::constant(default))
    }

    /// A parameter that the family always has.
    pub fn of(&self, name: &str) -> Jet<N> {
        self.get(name)
            .unwrap_or_else(|| panic!("The model has no parameter `{name}`."))
    }
}

/// From one value to another, in space and in time.
#[derive(Debug, Clone, Copy)]
pub struct Lag<const N: usize> {
    /// The spatial lag. It depends on parameters where storms drift.
    pub h: [Jet<N>; 3],
    /// The time lag, which is not negative.
    pub time: f64,
}

impl<const N: usize> Lag<N> {
    /// A lag that depends on no parameter.
    #[inline]
    pub fn new(h: [f64; 3], time: f64) -> Self {
        Self {
            h: [
                Jet::constant(h[0]),
                Jet::constant(h[1]),
                Jet::constant(h[2]),
            ],
            time,
        }
    }
}

#[cfg(test)]
pub(crate) mod examples;
#[cfg(test)]
mod tests;
