//! Gaussian vectors that can be conditioned cheaply on a few of their values.

use super::circulant::{Circulant, Extension};
use super::factor::Factor;
use super::lattice::Lattice;
use super::spectrum::Spectrum;
use super::{between, Context, Gap, Stream};
use crate::model::{storms::PowerLaw, Time};
use crate::pairs::Place;
use crate::Result;
use rand::Rng;
use rand_distr::StandardNormal;

/// A centred Gaussian vector W. A draw is started, may be read and shifted at a few points, which
/// is all that kriging needs, and is then finished.
pub trait Field: Sync {
    /// The length of W.
    fn points(&self) -> usize;
    /// The variance at a point.
    fn variance(&self, point: usize) -> f64;
    /// Starts a draw.
    fn start(&self, state: &mut Vec<f64>, stream: &mut Stream);
    /// The draw's value at a point.
    fn value(&self, state: &[f64], point: usize) -> f64;
    /// Adds `weight` × Cov(W, W(`point`)) to the draw.
    fn shift(&self, state: &mut [f64], point: usize, weight: f64);
    /// Writes all the draw's values.
    fn finish(&self, state: &[f64], values: &mut [f64]);
}

/// Replaces `state` by so many standard normal numbers.
pub fn normals(state: &mut Vec<f64>, count: usize, stream: &mut Stream) {
    state.resize(count, 0.0);
    // A local copy of the stream stays in registers.
    let mut local = stream.clone();
    state.fill_with(|| local.sample(StandardNormal));
    *stream = local;
}

/// So many consecutive times, as places on a line.
pub fn timeline(length: usize, context: Context) -> Result<Vec<Place>> {
    context.reserve(16.0 * length as f64)?;
    Ok((0..length).map(|time| [time as f64, 0.0, 0.0]).collect())
}

fn factorised(
    points: usize,
    covariance: impl Fn(usize, usize) -> f64 + Sync,
    context: Context,
) -> Result<Factor> {
    context.monitor.begin("Factorising the covariance", points);
    Factor::new(points, covariance, context)
}

/// The field by circulant embedding, if the places allow it and it pays.
fn embedded(
    gap: impl Fn(Place) -> f64,
    places: &[Place],
    extension: Extension,
    context: Context,
) -> Result<Option<Box<dyn Field>>> {
    const FEWEST: usize = 400;
    let Some(lattice) = (places.len() > FEWEST)
        .then(|| Lattice::of(places))
        .flatten()
    else {
        return Ok(None);
    };
    // A cell of the torus costs about as much as a hundred entries of a factor.
    let largest = (places.len() as f64).powi(2) / 200.0;
    let field = Circulant::new(
        lattice,
        |grid, h| gap(grid.lag(h)),
        extension,
        largest,
        context,
    )?;
    Ok(field.map(|field| Box::new(field) as _))
}

/// A field at `places` whose increments have the `semivariogram`.
pub fn intrinsic(
    semivariogram: impl Fn(Place) -> f64 + Sync,
    power: Option<PowerLaw>,
    places: &[Place],
    context: Context,
) -> Result<Box<dyn Field>> {
    // Vast variances would drown the differences between close points. Levelling γ off keeps it
    // valid, and moves it by under 1e-7 of itself wherever there is any dependence.
    const SILL: f64 = 1e9;
    let vast = places
        .iter()
        .any(|&place| semivariogram(between(places[0], place)) > SILL);
    let gamma = |h| match semivariogram(h) {
        gamma if vast => -SILL * (-gamma / SILL).exp_m1(),
        gamma => gamma,
    };
    let power = power.filter(|_| !vast);
    // A quadratic without a nugget has low rank, so nothing is cheaper than its factor.
    if power.is_none_or(|law| law.exponent < 2.0 || law.nugget > 0.0) {
        let extension = power.map_or(Extension::Bounded, Extension::Power);
        if let Some(field) = embedded(gamma, places, extension, context)? {
            return Ok(field);
        }
    }
    let gamma = |i: usize, j: usize| gamma(between(places[i], places[j]));
    let anchored: Vec<_> = (0..places.len()).map(|i| gamma(0, i)).collect();
    let covariance = |i: usize, j: usize| anchored[i] + anchored[j] - gamma(i, j);
    Ok(Box::new(factorised(places.len(), covariance, context)?))
}

/// A standard field at `places`, with this `gap`.
fn standard(
    gap: impl Fn(Place) -> f64 + Sync,
    places: &[Place],
    context: Context,
) -> Result<Box<dyn Field>> {
    if let Some(field) = embedded(&gap, places, Extension::Stationary, context)? {
        return Ok(field);
    }
    let correlation = |i: usize, j: usize| 1.0 - gap(between(places[i], places[j]));
    Ok(Box::new(factorised(places.len(), correlation, context)?))
}

/// A standard field at `places` over `length` consecutive times, time by time.
pub fn stationary(
    gap: &Gap,
    time: Time,
    places: &[Place],
    length: usize,
    context: Context,
) -> Result<Box<dyn Field>> {
    if length == 1 {
        return standard(|h| gap(h, 0.0), places, context);
    }
    let sites = places.len();
    context.reserve(4.0 * sites as f64 * length as f64)?;
    let correlation = |i: usize, j: usize, lag| 1.0 - gap(between(places[i], places[j]), lag);
    if time == Time::Separable {
        let times = timeline(length, context)?;
        return Ok(Box::new(Separable {
            space: factorised(sites, |i, j| correlation(i, j, 0.0), context)?,
            time: standard(|h| gap([0.0; 3], h[0].abs()), &times, context)?,
            memory: times.iter().map(|lag| correlation(0, 0, lag[0])).collect(),
        }));
    }
    if sites * length > 200 {
        if let Some(field) = Spectrum::new(sites, length, correlation, context)? {
            return Ok(Box::new(field));
        }
    }
    let joint = |i: usize, j: usize| {
        correlation(i % sites, j % sites, (i / sites).abs_diff(j / sites) as f64)
    };
    Ok(Box::new(factorised(sites * length, joint, context)?))
}

/// A field whose correlation is a product. The state of a draw holds the spatial factor's ε at each
/// time, each element of which is a series with the correlation in time.
struct Separable {
    space: Factor,
    time: Box<dyn Field>,
    /// The correlation at each time lag.
    memory: Vec<f64>,
}

impl Field for Separable {
    fn points(&self) -> usize {
        self.space.points() * self.memory.len()
    }

    fn variance(&self, _: usize) -> f64 {
        1.0
    }

    fn start(&self, state: &mut Vec<f64>, stream: &mut Stream) {
        let rank = self.space.rank();
        state.resize(rank * self.memory.len(), 0.0);
        let (mut inner, mut series) = (Vec::new(), vec![0.0; self.memory.len()]);
        for k in 0..rank {
            self.time.start(&mut inner, stream);
            self.time.finish(&inner, &mut series);
            for (normals, &value) in state.chunks_mut(rank).zip(&series) {
                normals[k] = value;
            }
        }
    }

    fn value(&self, state: &[f64], point: usize) -> f64 {
        let (sites, rank) = (self.space.points(), self.space.rank());
        self.space
            .value(&state[point / sites * rank..], point % sites)
    }

    fn shift(&self, state: &mut [f64], point: usize, weight: f64) {
        let sites = self.space.points();
        for (time, normals) in state.chunks_mut(self.space.rank()).enumerate() {
            let rho = self.memory[time.abs_diff(point / sites)];
            if rho > f64::EPSILON {
                self.space.shift(normals, point % sites, weight * rho);
            }
        }
    }

    fn finish(&self, state: &[f64], values: &mut [f64]) {
        let times = values.chunks_mut(self.space.points());
        for (normals, values) in state.chunks(self.space.rank()).zip(times) {
            self.space.finish(normals, values);
        }
    }
}
