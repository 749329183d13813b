//! The extremal functions (W/W(o))₊^ν of the extremal-t, Schlather and truncated Gaussian processes.
//!
//! Uncut, these storms reach everywhere, and a few neighbours seldom rule one out. So the strongest
//! are first drawn from the definition Z = max cW₊^ν/Γ, with Γ the arrivals of a Poisson process up
//! to a fixed limit. Extremal functions then add those beyond the limit, which keeps the draw exact.

use super::extremal::{Frame, Origin, Slice, Spectral};
use super::field::Field;
use super::screen::{Local, Neighbour, Screen};
use super::{between, Footprint, Stream};
use crate::math::normal;
use crate::pairs::Place;
use crate::{Error, Monitor, Result};
use rand::Rng;
use rand_distr::{ChiSquared, Exp1};
use std::f64::consts::{LN_2, PI};

/// The field W, and how storms are made of it.
pub struct Student<'a> {
    field: Box<dyn Field>,
    places: &'a [Place],
    frame: Frame,
    footprint: Option<&'a dyn Footprint>,
    dof: f64,
    squared_height: ChiSquared<f64>,
    /// log c, where c = 1/E W₊^ν.
    log_scale: f64,
    /// The arrival up to which storms are drawn from the definition.
    limit: f64,
}

/// One storm, whose logarithm is `offset` + ν log W₊.
#[derive(Default)]
pub struct Storm {
    offset: f64,
    /// W at the origin.
    height: f64,
    centre: (Place, f64),
    state: Vec<f64>,
    values: Vec<f64>,
    shape: Vec<f64>,
}

/// The limit at which one more storm from the definition saves one whole draw later. It saves
/// E exp(−limit/cW₊^ν) proposals a point, of which about one in thirty would pass its screen.
fn best_limit(points: usize, dof: f64, log_scale: f64) -> f64 {
    let saved = |limit: f64| {
        let nodes = (1..=80).map(|k| 0.1 * f64::from(k));
        let term = |w: f64| normal::density(w) * (-limit / (log_scale + dof * w.ln()).exp()).exp();
        0.1 * nodes.map(term).sum::<f64>() * points as f64 / 30.0
    };
    let limits = std::iter::successors(Some(1.0), |limit| Some(limit * 1.5));
    let worthwhile = limits.take_while(|&limit| saved(limit) > 1.0);
    worthwhile.last().unwrap_or(0.0)
}

impl<'a> Student<'a> {
    /// Storms of `field`, which covers `places` throughout `frame`.
    pub fn new(
        field: Box<dyn Field>,
        places: &'a [Place],
        frame: Frame,
        dof: f64,
        footprint: Option<&'a dyn Footprint>,
    ) -> Result<Self> {
        let log_scale = 0.5 * PI.ln() + (1.0 - 0.5 * dof) * LN_2 - libm::lgamma(0.5 * (dof + 1.0));
        Ok(Self {
            limit: footprint.map_or_else(|| best_limit(field.points(), dof, log_scale), |_| 0.0),
            squared_height: ChiSquared::new(dof + 1.0)
                .map_err(|_| Error::Input("`DoF` must be positive.".into()))?,
            field,
            places,
            frame,
            footprint,
            dof,
            log_scale,
        })
    }

    #[inline(always)]
    fn power(&self, w: f64) -> f64 {
        if w > 0.0 {
            self.dof * w.ln()
        } else {
            f64::NEG_INFINITY
        }
    }

    #[inline(always)]
    fn covers(&self, centre: &(Place, f64), h: Place, lag: f64) -> bool {
        self.footprint.is_none_or(|set| set.covers(centre, h, lag))
    }

    fn finish(&self, storm: &mut Storm) {
        storm.values.resize(self.field.points(), 0.0);
        self.field.finish(&storm.state, &mut storm.values);
    }
}

impl Spectral for Student<'_> {
    type Storm = Storm;

    fn covariance(first: f64, second: f64, mutual: f64) -> f64 {
        first + second - mutual - first * second
    }

    fn head_start(
        &self,
        storm: &mut Storm,
        steps: &[i64],
        z: &mut [f64],
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<()> {
        let sites = self.places.len();
        let mut arrival: f64 = stream.sample(Exp1);
        while arrival < self.limit {
            monitor.check()?;
            self.field.start(&mut storm.state, stream);
            self.finish(storm);
            let offset = self.log_scale - arrival.ln();
            for (step, z) in steps.iter().zip(z.chunks_mut(sites)) {
                let position = self.frame.position(step - steps[0]);
                for (z, &w) in z.iter_mut().zip(&storm.values[position * sites..]) {
                    // log w ≤ w − 1 spares most of the logarithms.
                    if offset + self.dof * (w - 1.0) > *z {
                        *z = z.max(offset + self.power(w));
                    }
                }
            }
            arrival += stream.sample::<f64, _>(Exp1);
        }
        Ok(())
    }

    #[inline(always)]
    fn begin(&self, storm: &mut Storm, level: f64, stream: &mut Stream) -> bool {
        storm.height = stream.sample(self.squared_height).sqrt();
        storm.offset = level - self.power(storm.height);
        if let Some(footprint) = self.footprint {
            storm.centre = footprint.centre(stream);
        }
        self.limit == 0.0 || (self.log_scale - storm.offset).exp() >= self.limit
    }

    #[inline(always)]
    fn at(&self, storm: &Storm, neighbour: &Neighbour, residual: f64) -> f64 {
        if !self.covers(&storm.centre, neighbour.h, -(neighbour.lag as f64)) {
            return f64::NEG_INFINITY;
        }
        storm.offset + self.power((1.0 - neighbour.gap) * storm.height + residual)
    }

    fn complete(
        &self,
        storm: &mut Storm,
        origin: Origin,
        screen: &Screen,
        normals: &Local,
        stream: &mut Stream,
    ) {
        let point = |site: usize, lag: usize| (origin.position - lag) * self.places.len() + site;
        self.field.start(&mut storm.state, stream);
        let value = |site, lag| self.field.value(&storm.state, point(site, lag));
        let at_origin = value(origin.site, 0);
        let residual = |n: &Neighbour| value(n.site, n.lag) - (1.0 - n.gap) * at_origin;
        let mut lift = storm.height - at_origin;
        let weights = screen.weights(normals, residual);
        for ((neighbour, _), weight) in screen.free().zip(weights) {
            self.field.shift(
                &mut storm.state,
                point(neighbour.site, neighbour.lag),
                weight,
            );
            lift -= weight * (1.0 - neighbour.gap);
        }
        self.field
            .shift(&mut storm.state, point(origin.site, 0), lift);
        self.finish(storm);
    }

    fn slice<'s>(&self, storm: &'s mut Storm, origin: Origin, position: usize) -> Slice<'s> {
        let (from, lag) = (
            self.places[origin.site],
            position as f64 - origin.position as f64,
        );
        let values = &storm.values[position * self.places.len()..];
        let logarithm = |(&place, &w)| {
            let covered = self.covers(&storm.centre, between(from, place), lag);
            self.power(if covered { w } else { 0.0 })
        };
        storm.shape.clear();
        storm
            .shape
            .extend(self.places.iter().zip(values).map(logarithm));
        Slice {
            offset: storm.offset,
            shape: &storm.shape,
            peak: f64::INFINITY,
        }
    }
}
