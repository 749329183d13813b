//! Extremal functions one at a time, for integrals against a model's exponent measure.

use super::field::{intrinsic, stationary, Field};
use super::{between, distinct, Context, Storms, Stream};
use crate::model::family::family;
use crate::model::{Model, Parameters, Time};
use crate::pairs::Place;
use crate::{Error, Monitor, Result};
use rand::Rng;
use rand_distr::ChiSquared;

/// The extremal functions of a spatial max-stable model.
pub struct SingleStorms<'a> {
    storms: Storms<'a>,
    /// The Gaussian field W, for the families that have one.
    field: Option<Box<dyn Field>>,
    /// The distinct places, and which of them each site is at.
    places: Vec<Place>,
    index: Vec<usize>,
    /// The chance that a storm touches its origin alone.
    alone: f64,
}

/// Runs `job` on the storms of `model` at `values`, which may take `memory` bytes.
pub fn with_single_storms<T>(
    model: &Model,
    values: &[f64],
    places: &[Place],
    memory: f64,
    monitor: &Monitor,
    job: impl FnOnce(&SingleStorms) -> Result<T>,
) -> Result<T> {
    let stormless = || Error::Internal("The model has no storms.".into());
    let component = model.max_stable().ok_or_else(stormless)?;
    let parameters = Parameters::<0> { component, values };
    let family = family(&parameters)?;
    let storms = family.storms();
    let (places, index) = match storms {
        // Such a family may take no notice of places, as the logistic does.
        Storms::Direct { .. } => (places.to_vec(), (0..places.len()).collect()),
        _ => distinct(places.iter().copied(), |place| place),
    };
    let context = Context {
        seed: 0,
        tolerance: 0.0,
        memory,
        monitor,
    };
    let field = match &storms {
        Storms::LogGaussian(gamma, power) => {
            Some(intrinsic(|h| gamma(h, 0.0), *power, &places, context)?)
        }
        Storms::Student { gap, .. } => Some(stationary(gap, Time::None, &places, 1, context)?),
        Storms::Direct { .. } => None,
        Storms::Gaussian(_) => return Err(stormless()),
    };
    let alone = parameters.or("alpha", 0.0).value;
    let source = SingleStorms {
        storms,
        field,
        places,
        index,
        alone,
    };
    job(&source)
}

/// The working space of one thread.
pub struct Drawer<'a> {
    source: &'a SingleStorms<'a>,
    state: Vec<f64>,
    at_places: Vec<f64>,
    at_sites: Vec<f64>,
}

impl SingleStorms<'_> {
    /// Working space for draws.
    pub fn drawer(&self) -> Drawer<'_> {
        Drawer {
            source: self,
            state: Vec::new(),
            at_places: vec![0.0; self.places.len()],
            at_sites: vec![0.0; self.index.len()],
        }
    }

    fn fill(&self, origin: usize, stream: &mut Stream, state: &mut Vec<f64>, y: &mut [f64]) {
        if stream.random::<f64>() < self.alone {
            return y.fill(0.0);
        }
        match (&self.storms, &self.field) {
            (Storms::LogGaussian(..), Some(field)) => {
                field.start(state, stream);
                field.shift(state, origin, 1.0);
                field.finish(state, y);
                let at_origin = y[origin] - 0.5 * field.variance(origin);
                for (i, y) in y.iter_mut().enumerate() {
                    *y = (*y - 0.5 * field.variance(i) - at_origin).exp();
                }
            }
            (Storms::Student { dof, footprint, .. }, Some(field)) => {
                let squared =
                    ChiSquared::new(dof + 1.0).expect("the degrees of freedom are positive");
                let height = stream.sample(squared).sqrt();
                field.start(state, stream);
                let lift = height - field.value(state, origin);
                field.shift(state, origin, lift);
                field.finish(state, y);
                let cut = footprint.map(|set| (set, set.centre(stream)));
                for (y, &place) in y.iter_mut().zip(&self.places) {
                    let h = between(self.places[origin], place);
                    let covered = cut.is_none_or(|(set, centre)| set.covers(&centre, h, 0.0));
                    *y = if covered && *y > 0.0 {
                        (*y / height).powf(*dof)
                    } else {
                        0.0
                    };
                }
            }
            (Storms::Direct { extremal, .. }, _) => extremal(&self.places, origin, stream, y),
            _ => unreachable!("the field is made to suit the storms"),
        }
    }
}

impl Drawer<'_> {
    /// An extremal function Y at every site, with Y = 1 at the site `origin`.
    pub fn draw(&mut self, origin: usize, stream: &mut Stream) -> &mut [f64] {
        let (source, origin) = (self.source, self.source.index[origin]);
        source.fill(origin, stream, &mut self.state, &mut self.at_places);
        self.at_places[origin] = 1.0;
        for (y, &place) in self.at_sites.iter_mut().zip(&source.index) {
            *y = self.at_places[place];
        }
        &mut self.at_sites
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;
    use crate::model::examples;
    use crate::pair::{term::Kind, PairModel};
    use rand::SeedableRng;

    #[test]
    fn storms_have_the_tail_copula_of_their_family() {
        let (places, draws) = ([[0.2, 0.1, 0.0], [0.0; 3], [0.5, -0.3, 0.0]], 40_000);
        for (model, values) in examples::all()
            .into_iter()
            .filter(|m| m.0.max_stable().is_some())
        {
            let pairs = PairModel::new(&model, &values).unwrap();
            let pair = pairs.at(places[2], 0.0);
            let job = |storms: &SingleStorms| {
                let (mut drawer, mut stream) = (storms.drawer(), Stream::seed_from_u64(1));
                for x in [0.4, 1.0, 3.0] {
                    // x₁ + x₂ − ℓ(x₁, x₂) = E min(x₁Y₁, x₂Y₂).
                    let joint = |_| f64::min(1.0, x * drawer.draw(1, &mut stream)[2]);
                    let mean = (0..draws).map(joint).sum::<f64>() / f64::from(draws);
                    let expected = 1.0 + x + pair.log_term(Kind::Cdf, [1.0, 1.0 / x]);
                    assert_close(mean, expected, 0.01);
                }
                Ok(())
            };
            with_single_storms(&model, &values, &places, 1e9, &Monitor::default(), job).unwrap();
        }
    }
}
