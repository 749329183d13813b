//! Gaussian vectors that can be conditioned cheaply on a few of their values.

use super::factor::Factor;
use super::{between, Context, Gap, Stream};
use crate::model::Time;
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

/// A field with the `semivariogram` between so many points.
pub fn intrinsic(
    points: usize,
    semivariogram: impl Fn(usize, usize) -> f64 + Sync,
    context: Context,
) -> Result<Box<dyn Field>> {
    // Vast variances would drown the differences between close points. Levelling γ off keeps it
    // valid, and moves it by under 1e-7 of itself wherever there is any dependence.
    const SILL: f64 = 1e9;
    context.reserve(points as f64)?;
    let vast = (0..points).any(|i| semivariogram(0, i) > SILL);
    let gamma = |i, j| match semivariogram(i, j) {
        gamma if vast => -SILL * (-gamma / SILL).exp_m1(),
        gamma => gamma,
    };
    let anchored: Vec<_> = (0..points).map(|i| gamma(0, i)).collect();
    let covariance = |i: usize, j: usize| anchored[i] + anchored[j] - gamma(i, j);
    Ok(Box::new(Factor::new(points, covariance, context)?))
}

/// A standard field at `places` over `length` consecutive times, time by time.
pub fn stationary(
    gap: &Gap,
    time: Time,
    places: &[Place],
    length: usize,
    context: Context,
) -> Result<Box<dyn Field>> {
    let sites = places.len();
    context.reserve(4.0 * sites as f64 * length as f64)?;
    let in_space = |i: usize, j: usize, lag| 1.0 - gap(between(places[i], places[j]), lag);
    if time != Time::Separable {
        let joint = |i: usize, j: usize| {
            in_space(i % sites, j % sites, (i / sites).abs_diff(j / sites) as f64)
        };
        return Ok(Box::new(Factor::new(sites * length, joint, context)?));
    }
    let memory: Vec<_> = (0..length).map(|lag| in_space(0, 0, lag as f64)).collect();
    Ok(Box::new(Separable {
        space: Factor::new(sites, |i, j| in_space(i, j, 0.0), context)?,
        time: Box::new(Factor::new(length, |i, j| memory[i.abs_diff(j)], context)?),
        memory,
    }))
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
