//! What a model is: its parts, their parameters, and how a pair of sites gets its dependence.

pub mod correlation;
pub mod family;
pub mod metric;
pub mod storms;

use crate::math::Jet;
use correlation::{Shape, Stretch};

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
    Gneiting(Stretch),
    /// X(s, t) = max(δX(s − τ, t − 1), (1 − δ)H(s, t)).
    Autoregressive,
}

/// One family with its options. The values of its parameters are kept apart.
#[derive(Debug, Clone, Default)]
pub struct Component {
    /// The family's name in [`family`].
    pub family: String,
    /// Whether it is asymptotically independent: the Gaussian copula, or a family inverted.
    pub inverted: bool,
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

/// Components, and the way in which they are combined.
///
/// The parameters of the combination come first, and then those of each component in turn.
#[derive(Debug, Clone)]
pub struct Model {
    /// The combination's name in the register of laws of a pair.
    pub combination: String,
    /// How many parameters the combination has of its own.
    pub own: usize,
    /// The components.
    pub components: Vec<Component>,
}

impl Model {
    /// Z = max(aX, (1 − a)Y), or one of X and Y alone, which has no parameter a.
    pub fn max_mixture(components: Vec<Component>) -> Self {
        Self {
            combination: "max_mixture".into(),
            own: usize::from(components.len() > 1),
            components,
        }
    }

    /// Where the parameters of component `index` lie among the model's.
    pub fn range(&self, index: usize) -> std::ops::Range<usize> {
        let earlier = self.components[..index].iter().map(|part| part.names.len());
        let start = self.own + earlier.sum::<usize>();
        start..start + self.components[index].names.len()
    }

    /// The component, if the model is one max-stable component and nothing else.
    pub fn max_stable(&self) -> Option<&Component> {
        match &self.components[..] {
            [only] if self.own == 0 && !only.inverted => Some(only),
            _ => None,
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

    /// δ and τ, if the component is a max-autoregression.
    pub fn drift(&self) -> Option<(Jet<N>, [Jet<N>; 3])> {
        let tau = || ["tau1", "tau2", "tau3"].map(|name| self.or(name, 0.0));
        (self.component.time == Time::Autoregressive).then(|| (self.of("delta"), tau()))
    }

    /// A parameter that the family always has.
    pub fn of(&self, name: &str) -> Jet<N> {
        self.get(name)
            .unwrap_or_else(|| panic!("The model has no parameter `{name}`."))
    }
}

#[cfg(test)]
pub(crate) mod examples;
#[cfg(test)]
mod tests;
