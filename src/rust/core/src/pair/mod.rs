//! The distribution of a pair of values under any model, with its exact gradient.
//!
//! A [`law`] combines the model's components. Terms are evaluated in batches that share one pair of
//! sites. Each stage is a short loop over the batch, so the code is a sum over families and not a
//! product: [`exponent`] for a max-stable component, [`inverted`] or [`gaussian`] for one that is
//! asymptotically independent, and [`mixture`] for the maximum of the two.
//!
//! Everything is differentiated in ξ = log x = −log z.

pub mod exponent;
pub mod gaussian;
pub mod inverted;
pub mod law;
pub mod link;
pub mod mixture;
pub mod table;
pub mod term;
pub mod theory;

use crate::math::{Real, Wide};
use crate::model::{family::AnyLaw, Model, Parameters};
use crate::pairs::Geometry;
use crate::Result;
use law::AnyPairLaw;
use link::{Link, Reducer};
use term::{Kind, Term, CELL_DIRECTIONS};

/// A component at given values of its parameters.
pub struct Part {
    /// Its max-stable law; `None` for the Gaussian copula.
    pub law: Option<AnyLaw>,
    reducer: Box<dyn Reducer>,
    parameters: std::ops::Range<usize>,
}

impl Part {
    fn new(model: &Model, index: usize, values: &[f64]) -> Result<Self> {
        let (component, parameters) = (&model.components[index], model.range(index));
        let values = &values[parameters.clone()];
        let law = AnyLaw::new(&Parameters { component, values });
        let quantities = law.as_ref().map_or(1, AnyLaw::quantities);
        Ok(Self {
            reducer: link::reducer(component, values, quantities)?,
            law,
            parameters,
        })
    }
}

/// The parts that act, in the places that their law gives them.
pub type Parts = [Option<Part>; 2];

/// The parts' links for one pair.
pub type Links = [Link; 2];

/// What is computed from each observation. It depends on the combination, and not on its parts.
pub type Transform = AnyPairLaw;

/// A model at given values of its parameters.
pub struct PairModel {
    law: AnyPairLaw,
    parts: Parts,
    /// How many of the combination's own parameters act.
    own: usize,
}

impl PairModel {
    /// Prepares `model` at `values`.
    pub fn new(model: &Model, values: &[f64]) -> Result<Self> {
        let law = AnyPairLaw::new(model, values)?;
        let part = |index: Option<usize>| index.map(|i| Part::new(model, i, values)).transpose();
        let [first, second] = law.components().map(part);
        Ok(Self {
            law,
            parts: [first?, second?],
            own: law.directions(),
        })
    }

    /// What must be computed from each observation.
    pub fn transform(&self) -> Transform {
        self.law
    }

    /// Reduces `pair`, whose time lag is not negative, for each part.
    #[inline]
    pub fn link(&self, pair: Geometry, links: &mut Links) {
        for (part, link) in self.parts.iter().zip(links) {
            match part {
                Some(part) => part.reducer.link(&pair, link),
                None => link.directions = 0,
            }
        }
    }

    /// Whether the pair is exactly independent, so that its terms need no model.
    #[inline]
    pub fn is_apart(&self, links: &Links) -> bool {
        self.law.is_apart(links)
    }

    /// How many entries of [`Term::gradient`] are in use.
    #[inline]
    pub fn directions(&self, links: &Links) -> usize {
        CELL_DIRECTIONS + self.own + links[0].directions + links[1].directions
    }

    /// For one entry of [`Term::gradient`] after the two values' own, the first parameter on which
    /// it depends and its derivatives from there on.
    #[inline(always)]
    pub fn jacobian<'a>(&self, links: &'a Links, direction: usize) -> (usize, &'a [f64]) {
        let Some(row) = direction.checked_sub(self.own) else {
            return (direction, &[1.0]);
        };
        let side = usize::from(row >= links[0].directions);
        let parameters = self.parts[side]
            .as_ref()
            .map_or(0..0, |part| part.parameters.clone());
        let slopes = &links[side].jacobian[row - side * links[0].directions];
        (parameters.start, &slopes[..parameters.len()])
    }

    /// Fills in the results of `terms` from their points. The derivatives in the two values are
    /// computed only if `in_cells` is set.
    #[inline(always)]
    pub fn evaluate<R: Real>(
        &self,
        links: &Links,
        kind: Kind,
        in_cells: bool,
        terms: &mut [Term<R>],
    ) {
        self.law.evaluate(&self.parts, links, kind, in_cells, terms);
    }

    /// One term at ξ = `log_x`, in the arithmetic of `R`.
    pub fn term<R: Real>(
        &self,
        links: &Links,
        kind: Kind,
        in_cells: bool,
        log_x: [R; 2],
    ) -> Term<R> {
        let mut terms = [Term::new(log_x[0].splat(0.0))];
        terms[0].points = log_x.map(|log_x| self.transform().point(log_x));
        self.evaluate(links, kind, in_cells, &mut terms);
        terms[0]
    }

    /// One term, free of underflow however far it lies in the tails.
    pub fn wide_term(&self, links: &Links, kind: Kind, log_x: [f64; 2]) -> Term<Wide> {
        self.term(links, kind, true, log_x.map(Wide::new))
    }
}
