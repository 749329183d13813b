//! From a family's storms to draws of its process, in space or in space-time.

use super::extremal::{Extremal, Frame};
use super::field::{stationary, Field};
use super::log_gaussian::LogGaussian;
use super::student::Student;
use super::{vector, Context, Recipe, Storms, Stream};
use crate::math::normal;
use crate::model::Time;
use crate::pairs::Place;
use crate::{Monitor, Result};
use rayon::prelude::*;

/// A process that is ready to be drawn at its sites.
pub trait Process: Sync {
    /// Raises `z`, which has a row for each of `steps`, to one draw of log Z. Storms that stay
    /// below it cost nothing. Each row is a step of `monitor`.
    fn raise(
        &self,
        steps: &[i64],
        z: &mut [f64],
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<()>;
}

struct Direct<'a>(&'a Recipe<'a>, &'a [Place]);

impl Process for Direct<'_> {
    fn raise(
        &self,
        _: &[i64],
        z: &mut [f64],
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut draw = vec![0.0; self.1.len()];
        for z in z.chunks_mut(draw.len()) {
            self.0(self.1, stream, &mut draw);
            vector::raise(z, 0.0, &draw);
            monitor.step()?;
        }
        Ok(())
    }
}

/// A Gaussian copula is its own inversion, so it may be inverted like any other second part.
struct Copula(Box<dyn Field>, Frame);

impl Process for Copula {
    fn raise(
        &self,
        steps: &[i64],
        z: &mut [f64],
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<()> {
        let (mut state, mut values) = (Vec::new(), vec![0.0; self.0.points()]);
        self.0.start(&mut state, stream);
        self.0.finish(&state, &mut values);
        let sites = z.len() / steps.len();
        for (step, z) in steps.iter().zip(z.chunks_mut(sites)) {
            let position = self.1.position(step - steps[0]);
            for (z, &w) in z.iter_mut().zip(&values[position * sites..]) {
                let tail = normal::cdf(-w.abs());
                let log_cdf = if w < 0.0 { tail.ln() } else { (-tail).ln_1p() };
                *z = z.max(-(-log_cdf).ln());
            }
            monitor.step()?;
        }
        Ok(())
    }
}

/// The process of `storms` at `places` and `steps`.
pub fn prepare<'a>(
    storms: &'a Storms<'a>,
    time: Time,
    places: &'a [Place],
    steps: &[i64],
    context: Context,
) -> Result<Box<dyn Process + 'a>> {
    Ok(match storms {
        Storms::LogGaussian(gamma, power) => {
            let chi = |lag| libm::erfc(0.5 * gamma([0.0; 3], lag).sqrt());
            let frame = Frame::new(steps, |lag| chi(lag) < context.tolerance);
            let spectral = LogGaussian::new(gamma, *power, places, frame, context)?;
            Box::new(Extremal::new(spectral, gamma, places, frame))
        }
        Storms::Student {
            gap,
            dof,
            footprint,
        } => {
            let over = |lag| footprint.is_some_and(|set| lag >= set.duration());
            let frame = Frame::new(steps, over);
            let field = stationary(gap, time, places, frame.length, context)?;
            let spectral = Student::new(field, places, frame, *dof, *footprint)?;
            Box::new(Extremal::new(spectral, gap, places, frame))
        }
        Storms::Gaussian(gap) => {
            let frame = Frame::new(steps, |_| false);
            let field = stationary(gap, time, places, frame.length, context)?;
            Box::new(Copula(field, frame))
        }
        Storms::Direct { process, .. } => Box::new(Direct(process, places)),
    })
}

/// So many independent rows of a spatial process.
pub fn rows(storms: &Storms, places: &[Place], count: usize, context: Context) -> Result<Vec<f64>> {
    let process = prepare(storms, Time::None, places, &[0], context)?;
    context.monitor.begin("Simulating", count);
    let mut z = vec![f64::NEG_INFINITY; count * places.len()];
    let rows = z.par_chunks_mut(places.len()).enumerate();
    rows.try_for_each(|(row, z)| {
        process.raise(&[0], z, &mut context.stream(row), context.monitor)
    })?;
    Ok(z)
}

/// One series of a space-time process.
pub fn series(
    storms: &Storms,
    time: Time,
    places: &[Place],
    steps: &[i64],
    context: Context,
) -> Result<Vec<f64>> {
    let process = prepare(storms, time, places, steps, context)?;
    context.monitor.begin("Simulating", steps.len());
    let mut z = vec![f64::NEG_INFINITY; steps.len() * places.len()];
    process.raise(steps, &mut z, &mut context.stream(0), context.monitor)?;
    Ok(z)
}
