//! Simulation of every model on the unit Fréchet scale.
//!
//! A family describes its [`Storms`]; everything else is written once. Values are carried as log Z
//! until the parts of a model are put together.

mod autoregression;
mod circulant;
mod extremal;
mod factor;
mod field;
mod fourier;
mod lattice;
mod log_gaussian;
mod process;
mod screen;
pub mod single;
mod spectrum;
mod student;
#[cfg(test)]
mod tests;
mod vector;

use crate::model::family::family;
use crate::model::storms::{Footprint, Gap, Recipe, Storms, Stream};
use crate::model::{Component, Model, Parameters, Time};
use crate::pair::law::AnyPairLaw;
use crate::pairs::Place;
use crate::{Error, Monitor, Result};
use ndarray::Array2;
use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use std::collections::HashMap;

/// What to draw.
pub struct Simulation<'a> {
    /// The sites. Those at one place get one value.
    pub places: &'a [Place],
    /// The increasing times of the rows. A spatial model is independent from row to row.
    pub steps: &'a [i64],
    /// The seed, from which each independent row derives a stream of its own.
    pub seed: u64,
    /// Storms are followed in time until χ falls below this. At `f64::EPSILON` they are followed
    /// for as long as θ can be told from 2.
    pub tolerance: f64,
    /// The bytes that may be used.
    pub memory: f64,
}

/// What the parts of one simulation share.
#[derive(Clone, Copy)]
struct Context<'a> {
    seed: u64,
    tolerance: f64,
    memory: f64,
    monitor: &'a Monitor,
}

impl Context<'_> {
    fn stream(&self, index: usize) -> Stream {
        Stream::seed_from_u64(self.seed.wrapping_add(index as u64))
    }

    /// A context whose streams are apart from this one's.
    fn branch(&self, index: u64) -> Self {
        let seed = Stream::seed_from_u64(!self.seed ^ index).random();
        Self { seed, ..*self }
    }

    /// Fails unless there is room for so many numbers.
    fn reserve(&self, numbers: f64) -> Result<()> {
        let bytes = 8.0 * numbers;
        if bytes > self.memory {
            return Err(Error::Memory(bytes));
        }
        Ok(())
    }
}

fn between(from: Place, to: Place) -> Place {
    [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
}

/// The distinct places, and which of them each one is. Places with the same `key` are one.
fn distinct(
    places: impl Iterator<Item = Place>,
    key: impl Fn(Place) -> Place,
) -> (Vec<Place>, Vec<usize>) {
    let (mut kept, mut seen) = (Vec::new(), HashMap::new());
    let index = places.map(|place| {
        // Adding zero makes −0 and 0 alike.
        let bits = key(place).map(|x| (x + 0.0).to_bits());
        *seen.entry(bits).or_insert_with(|| {
            kept.push(place);
            kept.len() - 1
        })
    });
    let index = index.collect();
    (kept, index)
}

impl Simulation<'_> {
    /// One draw of `model` at `values`: a row for each step and a column for each site.
    pub fn run(&self, model: &Model, values: &[f64], monitor: &Monitor) -> Result<Array2<f64>> {
        let context = Context {
            seed: self.seed,
            tolerance: self.tolerance,
            memory: self.memory,
            monitor,
        };
        let (places, index) = distinct(self.places.iter().copied(), |place| place);
        let (law, mut stream) = (AnyPairLaw::new(model, values)?, context.branch(2).stream(0));
        let mut part = |index: usize| {
            let component = &model.components[index];
            let context = context.branch(u64::from(component.inverted));
            self.part(component, &values[model.range(index)], &places, context)
        };
        let z = law.draw([self.steps.len(), places.len()], &mut part, &mut stream)?;
        Ok(Array2::from_shape_fn(
            (self.steps.len(), index.len()),
            |(row, site)| z[row * places.len() + index[site]],
        ))
    }

    /// log Z of one component before any inversion, row by row.
    fn part(
        &self,
        component: &Component,
        values: &[f64],
        places: &[Place],
        context: Context,
    ) -> Result<Vec<f64>> {
        if component.linear_overlap && component.dimension > 1 {
            return Err(Error::Input(
                "Beyond one dimension `overlap = \"linear\"` belongs to no process, so it cannot \
                 be simulated. Use `overlap = \"disc\"`."
                    .into(),
            ));
        }
        let parameters = Parameters::<0> { component, values };
        let family = family(&parameters)?;
        let storms = family.storms();
        let mut z = match (component.time, parameters.drift()) {
            (_, Some(drift)) => autoregression::series(&storms, drift, places, self.steps, context),
            (Time::None, _) => process::rows(&storms, places, self.steps.len(), context),
            (time, _) => process::series(&storms, time, places, self.steps, context),
        }?;
        if let Some(alpha) = parameters.get("alpha") {
            let (own, shared) = (alpha.value.ln(), (-alpha.value).ln_1p());
            let mut stream = context.branch(0).stream(0);
            for z in &mut z {
                *z = (*z + shared).max(own - stream.sample::<f64, _>(Exp1).ln());
            }
        }
        Ok(z)
    }
}
