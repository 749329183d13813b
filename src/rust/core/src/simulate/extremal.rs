//! Exact simulation by extremal functions (Dombry, Engelke and Oesting 2016, Algorithm 2).
//!
//! The points are taken in turn, time by time. At each, storms are proposed in falling order of
//! their value there, until that is below the maximum so far. One that exceeds the maximum at an
//! earlier point has been counted already, and is rejected. On average a point costs one proposal.

use super::process::Process;
use super::screen::{Local, Neighbour, Screen, DEPTH, MOST};
use super::vector::{exceeds, largest, raise, vectorised};
use super::{Gap, Stream};
use crate::pairs::Place;
use crate::{Monitor, Result};
use rand::Rng;
use rand_distr::Exp1;
use std::sync::OnceLock;

/// The consecutive times over which a storm is drawn. It moves with the origin if storms are short
/// beside the series, which makes the work linear in the length of the series.
#[derive(Clone, Copy)]
pub struct Frame {
    /// The number of times.
    pub length: usize,
    /// The longest lag at which a storm counts.
    reach: usize,
    /// The lags that screens look back.
    depth: usize,
    /// Whether it moves with the origin.
    moves: bool,
}

impl Frame {
    /// The frame for `steps`, if a storm is `over` from some lag on.
    pub fn new(steps: &[i64], over: impl Fn(f64) -> bool) -> Self {
        let span = (steps[steps.len() - 1] - steps[0]) as usize;
        let (mut reach, mut beyond) = (0, span + 1);
        while reach + 1 < beyond {
            let middle = (reach + beyond) / 2;
            if over(middle as f64) {
                beyond = middle;
            } else {
                reach = middle;
            }
        }
        let depth = DEPTH.min(reach);
        let moves = reach < span && 2 * reach < span + depth;
        Self {
            length: if moves { 2 * reach } else { span + depth } + 1,
            moves,
            reach,
            depth,
        }
    }

    /// Where in the frame an origin lies that is so long after the first step.
    pub fn position(&self, elapsed: i64) -> usize {
        if self.moves {
            self.reach
        } else {
            elapsed as usize + self.depth
        }
    }
}

/// The point at which a storm is proposed.
#[derive(Clone, Copy)]
pub struct Origin {
    /// Its site.
    pub site: usize,
    /// Its time, in the frame.
    pub position: usize,
}

/// The logarithm of a storm at one time: `offset` + `shape`, whose largest element is `peak`.
pub struct Slice<'a> {
    pub offset: f64,
    pub shape: &'a [f64],
    pub peak: f64,
}

/// Extremal functions that are built on a Gaussian field.
pub trait Spectral: Sync {
    /// A storm in the making, with its working space.
    type Storm: Default;

    /// The covariance of two residuals, from their gaps to the origin and to each other.
    fn covariance(first: f64, second: f64, mutual: f64) -> f64;

    /// Raises `z` by any storms that are better drawn without an origin.
    fn head_start(
        &self,
        _: &mut Self::Storm,
        _steps: &[i64],
        _z: &mut [f64],
        _: &mut Stream,
        _: &Monitor,
    ) -> Result<()> {
        Ok(())
    }

    /// Begins a storm whose logarithm is `level` at the origin; false if the head start covers it.
    fn begin(&self, storm: &mut Self::Storm, level: f64, stream: &mut Stream) -> bool;

    /// Its logarithm at a neighbour, from the residual there.
    fn at(&self, storm: &Self::Storm, neighbour: &Neighbour, residual: f64) -> f64;

    /// Draws the rest of a storm that passed `screen` with these `normals`.
    fn complete(
        &self,
        storm: &mut Self::Storm,
        origin: Origin,
        screen: &Screen,
        normals: &Local,
        stream: &mut Stream,
    );

    /// A completed storm at one position of the frame.
    fn slice<'s>(&self, storm: &'s mut Self::Storm, origin: Origin, position: usize) -> Slice<'s>;
}

/// The algorithm, with all that replicates share.
pub struct Extremal<'a, S> {
    spectral: S,
    gap: &'a Gap<'a>,
    places: &'a [Place],
    frame: Frame,
    screens: Vec<OnceLock<Screen>>,
}

/// A draw in progress.
struct Maxima<'a> {
    steps: &'a [i64],
    z: &'a mut [f64],
    /// A lower bound on each row, by which most rows are passed over.
    lowest: Vec<f64>,
}

impl<'a, S: Spectral> Extremal<'a, S> {
    /// Prepares to draw at `places`.
    pub fn new(spectral: S, gap: &'a Gap<'a>, places: &'a [Place], frame: Frame) -> Self {
        Self {
            spectral,
            gap,
            places,
            frame,
            screens: places.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    /// Adds a completed storm to the maxima, unless an earlier point rules it out.
    #[inline(always)]
    fn admit(&self, storm: &mut S::Storm, origin: Origin, row: usize, maxima: &mut Maxima) -> bool {
        let Maxima { steps, z, lowest } = maxima;
        let sites = self.places.len();
        let position = |other: usize| {
            let lag = (steps[other] - steps[row]) as isize;
            let reached = lag.unsigned_abs() <= self.frame.reach;
            reached.then(|| (other, origin.position.wrapping_add_signed(lag)))
        };
        for (other, position) in (0..=row).rev().map_while(position) {
            let slice = self.spectral.slice(storm, origin, position);
            let earlier = if other == row { origin.site } else { sites };
            if slice.offset + slice.peak > lowest[other]
                && exceeds(slice.offset, slice.shape, &z[other * sites..][..earlier])
            {
                return false;
            }
        }
        for (other, position) in (row..steps.len()).map_while(position) {
            let slice = self.spectral.slice(storm, origin, position);
            if slice.offset + slice.peak > lowest[other] {
                let z = &mut z[other * sites..][..sites];
                raise(z, slice.offset, slice.shape);
                if steps.len() > 1 {
                    lowest[other] = -largest(-1.0, z);
                }
            }
        }
        true
    }

    fn fill_row(
        &self,
        row: usize,
        maxima: &mut Maxima,
        storm: &mut S::Storm,
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<()> {
        let (steps, sites) = (maxima.steps, self.places.len());
        let position = self.frame.position(steps[row] - steps[0]);
        let back: [_; DEPTH + 1] = std::array::from_fn(|lag| {
            (row.saturating_sub(lag)..=row).find(|&other| steps[row] - steps[other] == lag as i64)
        });
        let mut normals = [0.0; MOST];
        for site in 0..sites {
            let mut arrival = 0.0;
            loop {
                arrival += stream.sample::<f64, _>(Exp1);
                let level = -arrival.ln();
                if level <= maxima.z[row * sites + site] {
                    break;
                }
                monitor.check()?;
                if !self.spectral.begin(storm, level, stream) {
                    continue;
                }
                let screen = self.screens[site].get_or_init(|| {
                    Screen::new(site, self.places, self.gap, self.frame.depth, S::covariance)
                });
                let rejects = |neighbour: &Neighbour, residual| {
                    back[neighbour.lag].is_some_and(|other| {
                        self.spectral.at(storm, neighbour, residual)
                            > maxima.z[other * sites + neighbour.site]
                    })
                };
                if !screen.passes(&mut normals, stream, rejects) {
                    continue;
                }
                let origin = Origin { site, position };
                self.spectral
                    .complete(storm, origin, screen, &normals, stream);
                if vectorised(
                    #[inline(always)]
                    || self.admit(storm, origin, row, maxima),
                ) {
                    break;
                }
            }
        }
        Ok(())
    }
}

impl<S: Spectral> Process for Extremal<'_, S> {
    fn raise(
        &self,
        steps: &[i64],
        z: &mut [f64],
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut storm = S::Storm::default();
        self.spectral
            .head_start(&mut storm, steps, z, stream, monitor)?;
        let lowest = vec![f64::NEG_INFINITY; steps.len()];
        let mut maxima = Maxima { steps, z, lowest };
        for row in 0..steps.len() {
            self.fill_row(row, &mut maxima, &mut storm, stream, monitor)?;
            monitor.step()?;
        }
        Ok(())
    }
}
