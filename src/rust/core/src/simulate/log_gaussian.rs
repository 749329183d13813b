//! The extremal functions exp(W − W(o) − γ) of Brown-Resnick processes.
//!
//! With v the variance of W, that is exp(W − v/2) over its value at the origin, once W is shifted by
//! its covariance with W(o); so one factorisation serves every origin. A semivariogram that adds
//! over space and time makes W the sum of one field in space and one in time.

use super::extremal::{Frame, Origin, Slice, Spectral};
use super::field::{intrinsic, timeline, Field};
use super::screen::{Local, Neighbour, Screen};
use super::vector::{add_scaled, largest, vectorised};
use super::{Context, Gap, Stream};
use crate::model::storms::PowerLaw;
use crate::pairs::Place;
use crate::Result;

/// W along space or time, with its variances.
struct Axis {
    field: Box<dyn Field>,
    variances: Vec<f64>,
}

/// A draw along one axis.
#[derive(Default)]
struct Path {
    state: Vec<f64>,
    values: Vec<f64>,
}

impl Axis {
    fn new(field: Box<dyn Field>) -> Self {
        let variances = (0..field.points()).map(|i| field.variance(i)).collect();
        Self { field, variances }
    }

    /// Writes W − v/2, after a last shift of `weight` at the origin, and returns its value there.
    fn finish(&self, path: &mut Path, origin: usize, weight: f64) -> f64 {
        self.field.shift(&mut path.state, origin, weight);
        path.values.resize(self.variances.len(), 0.0);
        self.field.finish(&path.state, &mut path.values);
        add_scaled(&mut path.values, -0.5, &self.variances);
        path.values[origin]
    }
}

/// The fields in space and in time.
pub struct LogGaussian {
    space: Axis,
    time: Option<Axis>,
}

/// One storm.
#[derive(Default)]
pub struct Storm {
    level: f64,
    peak: f64,
    space: Path,
    time: Path,
}

impl LogGaussian {
    /// Prepares the fields of the semivariogram `gamma`.
    pub fn new(
        gamma: &Gap,
        power: Option<PowerLaw>,
        places: &[Place],
        frame: Frame,
        context: Context,
    ) -> Result<Self> {
        let in_time = |h: Place| gamma([0.0; 3], h[0].abs());
        let time = (frame.length > 1).then(|| {
            // In time every semivariogram is a pure power, which two lags determine.
            let exponent = (in_time([2.0; 3]) / in_time([1.0; 3])).log2();
            let exponent = if exponent < 2.0 - 1e-12 {
                exponent
            } else {
                2.0
            };
            let law = PowerLaw {
                nugget: 0.0,
                exponent,
            };
            intrinsic(
                in_time,
                Some(law),
                &timeline(frame.length, context)?,
                context,
            )
        });
        Ok(Self {
            space: Axis::new(intrinsic(|h| gamma(h, 0.0), power, places, context)?),
            time: time.transpose()?.map(Axis::new),
        })
    }
}

impl Spectral for LogGaussian {
    type Storm = Storm;

    fn covariance(first: f64, second: f64, mutual: f64) -> f64 {
        first + second - mutual
    }

    #[inline(always)]
    fn begin(&self, storm: &mut Storm, level: f64, _: &mut Stream) -> bool {
        storm.level = level;
        true
    }

    #[inline(always)]
    fn at(&self, storm: &Storm, neighbour: &Neighbour, residual: f64) -> f64 {
        storm.level + residual - neighbour.gap
    }

    fn complete(
        &self,
        storm: &mut Storm,
        origin: Origin,
        screen: &Screen,
        normals: &Local,
        stream: &mut Stream,
    ) {
        let (space, time) = (&self.space.field, self.time.as_ref());
        space.start(&mut storm.space.state, stream);
        if let Some(time) = time {
            time.field.start(&mut storm.time.state, stream);
        }
        let value = |site, lag: usize| {
            let in_time = |time: &Axis| time.field.value(&storm.time.state, origin.position - lag);
            space.value(&storm.space.state, site) + time.map_or(0.0, in_time)
        };
        let at_origin = value(origin.site, 0);
        let mut tilt = 1.0;
        let weights = screen.weights(normals, |n| value(n.site, n.lag) - at_origin);
        for ((neighbour, _), weight) in screen.free().zip(weights) {
            space.shift(&mut storm.space.state, neighbour.site, weight);
            if let Some(time) = time {
                let position = origin.position - neighbour.lag;
                time.field.shift(&mut storm.time.state, position, weight);
            }
            tilt -= weight;
        }
        storm.level -= self.space.finish(&mut storm.space, origin.site, tilt);
        storm.peak = f64::INFINITY;
        if let Some(time) = time {
            storm.level -= time.finish(&mut storm.time, origin.position, tilt);
            storm.peak = vectorised(
                #[inline(always)]
                || largest(1.0, &storm.space.values),
            );
        }
    }

    #[inline(always)]
    fn slice<'s>(&self, storm: &'s mut Storm, _: Origin, position: usize) -> Slice<'s> {
        Slice {
            offset: storm.level + storm.time.values.get(position).unwrap_or(&0.0),
            shape: &storm.space.values,
            peak: storm.peak,
        }
    }
}
