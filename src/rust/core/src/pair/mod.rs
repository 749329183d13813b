//! The distribution of a pair of values under any model, with its exact gradient.
//!
//! Terms are evaluated in batches that share one lag. Each stage is a short loop over the batch,
//! so the code is a sum over families and not a product: [`exponent`] for a max-stable law,
//! [`inverted`] or [`gaussian`] for Y, and [`mixture`] to put X and Y together.
//!
//! Everything is differentiated in ξ = log x = −log z.

pub mod exponent;
pub mod gaussian;
pub mod inverted;
pub mod link;
pub mod mixture;
pub mod table;
pub mod term;
pub mod theory;

use crate::math::{Real, Wide};
use crate::model::{family::AnyLaw, Component, Model, Parameters};
use crate::Result;
use link::{Link, Reducer};
use term::{Kind, Point, Term, CELL_DIRECTIONS};

/// A component at given values of its parameters.
struct Part {
    /// `None` for the Gaussian copula.
    law: Option<AnyLaw>,
    reducer: Box<dyn Reducer>,
    parameters: std::ops::Range<usize>,
}

impl Part {
    fn new(
        component: &Component,
        values: &[f64],
        parameters: std::ops::Range<usize>,
    ) -> Result<Self> {
        let values = &values[parameters.clone()];
        let law = AnyLaw::new(&Parameters { component, values });
        let reducer = link::reducer(
            component,
            values,
            law.as_ref().map_or(1, AnyLaw::quantities),
        )?;
        Ok(Self {
            law,
            reducer,
            parameters,
        })
    }
}

/// Which transform of the observations Y needs, and Y's share 1 − a.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    /// There is no Y.
    None,
    /// See [`inverted::prepare`].
    Inverted(f64),
    /// See [`gaussian::prepare`].
    Gaussian(f64),
}

impl Transform {
    /// Everything that depends on one observation alone.
    #[inline(always)]
    pub fn point<R: Real>(self, log_x: R) -> Point<R> {
        let point = Point::new(log_x);
        match self {
            Self::None => point,
            Self::Inverted(share) => inverted::prepare(point, share),
            Self::Gaussian(share) => gaussian::prepare(point, share),
        }
    }
}

/// A model at given values of its parameters. A part whose share is zero is dropped.
pub struct PairModel {
    a: f64,
    parts: [Option<Part>; 2],
}

/// The links of X and of Y at one lag.
pub type Links = [Link; 2];

impl PairModel {
    /// Prepares `model` at `values`.
    pub fn new(model: &Model, values: &[f64]) -> Result<Self> {
        let (a, [x, y]) = (model.share(values), model.ranges());
        let part = |component: &Option<Component>, share: f64, range| {
            let present = component.as_ref().filter(|_| share > 0.0);
            present
                .map(|component| Part::new(component, values, range))
                .transpose()
        };
        Ok(Self {
            a,
            parts: [part(&model.x, a, x)?, part(&model.y, 1.0 - a, y)?],
        })
    }

    /// What must be computed from each observation.
    pub fn transform(&self) -> Transform {
        match &self.parts[1] {
            None => Transform::None,
            Some(Part { law: Some(_), .. }) => Transform::Inverted(1.0 - self.a),
            Some(_) => Transform::Gaussian(1.0 - self.a),
        }
    }

    fn is_mixed(&self) -> bool {
        self.parts.iter().all(Option::is_some)
    }

    /// Reduces the lag (`h`, `time` ≥ 0) for both parts.
    #[inline]
    pub fn link(&self, h: [f64; 3], time: f64, links: &mut Links) {
        for (part, link) in self.parts.iter().zip(links) {
            match part {
                Some(part) => part.reducer.link(h, time, link),
                None => link.directions = 0,
            }
        }
    }

    /// Whether the pair is exactly independent, so that its terms need no model.
    #[inline]
    pub fn is_apart(&self, links: &Links) -> bool {
        let mut parts = self.parts.iter().zip(links);
        parts.all(|(part, link)| part.is_none() || link.apart)
    }

    /// How many entries of [`Term::gradient`] are in use.
    #[inline]
    pub fn directions(&self, links: &Links) -> usize {
        CELL_DIRECTIONS + usize::from(self.is_mixed()) + links[0].directions + links[1].directions
    }

    /// For one entry of [`Term::gradient`] after the two values' own, the first parameter on which
    /// it depends and its derivatives from there on.
    #[inline(always)]
    pub fn jacobian<'a>(&self, links: &'a Links, direction: usize) -> (usize, &'a [f64]) {
        let Some(row) = direction.checked_sub(usize::from(self.is_mixed())) else {
            return (0, &[1.0]);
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
        let [x, y] = &self.parts;
        if let Some(y) = y {
            let needs = term::Needs {
                share: 1.0 - self.a,
                cdf: x.is_some() || kind != Kind::Density,
                in_cells: x.is_some() || in_cells,
            };
            match &y.law {
                Some(law) => inverted::evaluate(law, &links[1], needs, terms),
                None => gaussian::evaluate(links[1].quantities[0], needs, terms),
            }
        }
        if let Some(Part { law: Some(law), .. }) = x {
            exponent::evaluate(law, &links[0], exponent::Scale::Direct, in_cells, terms);
        }
        let mixture = mixture::Mixture {
            a: self.a,
            kind,
            in_cells,
            directions: [links[0].directions, links[1].directions],
        };
        match (x, y) {
            (Some(_), Some(_)) => mixture.evaluate::<R, true, true>(terms),
            (Some(_), None) => mixture.evaluate::<R, true, false>(terms),
            _ => mixture.evaluate::<R, false, true>(terms),
        }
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
