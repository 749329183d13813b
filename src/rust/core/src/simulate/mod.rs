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

pub use field::PowerLaw;

use crate::model::family::family;
use crate::model::{Component, Model, Parameters, Time};
use crate::pairs::Place;
use crate::{Error, Monitor, Result};
use ndarray::Array2;
use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use rayon::prelude::*;
use std::collections::HashMap;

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

/// Y = −1/log(1 − exp(−1/X)), from log X.
fn invert(log_x: f64) -> f64 {
    let rate = (-log_x).exp();
    let log_tail = if rate < std::f64::consts::LN_2 {
        (-(-rate).exp_m1()).ln()
    } else {
        (-(-rate).exp()).ln_1p()
    };
    -log_tail.recip()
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
        let (a, [of_x, of_y]) = (model.share(values), model.ranges());
        let mut z = vec![0.0_f64; self.steps.len() * places.len()];
        let parts = [(&model.x, of_x, a, false), (&model.y, of_y, 1.0 - a, true)];
        for (part, range, share, independent) in parts {
            let Some(component) = part else { continue };
            let context = context.branch(u64::from(independent));
            let logs = self.part(component, &values[range], &places, context)?;
            let to_frechet = if independent { invert } else { f64::exp };
            z.par_iter_mut()
                .zip(logs)
                .with_min_len(4096)
                .for_each(|(z, log)| *z = z.max(share * to_frechet(log)));
        }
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
        let mut z = match component.time {
            Time::None => process::rows(&storms, places, self.steps.len(), context),
            Time::Autoregressive => {
                autoregression::series(&storms, &parameters, places, self.steps, context)
            }
            time => process::series(&storms, time, places, self.steps, context),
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
