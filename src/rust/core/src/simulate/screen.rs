//! Early rejection. Nearly every storm that is proposed at a site is ruled out by one of the
//! nearest earlier sites, so it is drawn there first, a value at a time. The few that pass are
//! completed by kriging, which leaves their law exact.

use super::{between, Gap, Stream};
use crate::pairs::Place;
use rand::Rng;
use rand_distr::StandardNormal;

/// The most neighbours that a screen has.
pub const MOST: usize = 32;
/// The longest time lag to a neighbour.
pub const DEPTH: usize = 2;

/// A number for each neighbour that is not fixed by those before it.
pub type Local = [f64; MOST];

/// A point that is dealt with before the origin.
pub struct Neighbour {
    /// Its site.
    pub site: usize,
    /// How many steps earlier it is.
    pub lag: usize,
    /// Its place, from the origin.
    pub h: Place,
    /// The semivariogram, or 1 − ρ, between it and the origin.
    pub gap: f64,
    /// How many free neighbours come before it.
    known: usize,
    /// Its standard deviation given them, which is zero unless it is free.
    spread: f64,
}

/// The joint law of the residuals of W, given its value at the origin, at a site's neighbours.
#[derive(Default)]
pub struct Screen {
    neighbours: Vec<Neighbour>,
    /// The rows of the residuals' Cholesky factor, less their diagonal, end to end.
    rows: Vec<f64>,
    /// The free neighbours, with where their rows start.
    free: Vec<(usize, usize)>,
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The `count` earlier points that depend most on `origin`, strongest first.
fn nearest(
    origin: usize,
    places: &[Place],
    gap: &Gap,
    depth: usize,
    count: usize,
) -> Vec<Neighbour> {
    let h = |site: usize| between(places[origin], places[site]);
    let mut found = Vec::new();
    for lag in 0..=depth {
        let earlier = if lag == 0 { origin } else { places.len() };
        let mut sites: Vec<_> = (0..earlier).map(|j| (inner(&h(j), &h(j)), j)).collect();
        // Twice as many as are needed leaves room for anisotropy.
        if sites.len() > 2 * count {
            sites.select_nth_unstable_by(2 * count, |a, b| a.0.total_cmp(&b.0));
            sites.truncate(2 * count);
        }
        found.extend(sites.into_iter().map(|(_, site)| Neighbour {
            site,
            lag,
            h: h(site),
            gap: gap(h(site), lag as f64),
            known: 0,
            spread: 0.0,
        }));
    }
    found.sort_by(|a, b| a.gap.total_cmp(&b.gap).then(a.site.cmp(&b.site)));
    found.truncate(count);
    found
}

impl Screen {
    /// The screen of `origin`, with neighbours up to `depth` steps back. `covariance` gives that of
    /// two residuals from their gaps to the origin and to each other.
    pub fn new(
        origin: usize,
        places: &[Place],
        gap: &Gap,
        depth: usize,
        covariance: impl Fn(f64, f64, f64) -> f64,
    ) -> Self {
        // A longer screen saves whole draws, which are worth saving only if they are large.
        let count = if depth > 0 {
            MOST
        } else {
            (places.len() / 8).clamp(4, 24)
        };
        let mut screen = Self::default();
        for mut next in nearest(origin, places, gap, depth, count) {
            let start = screen.rows.len();
            for &(index, row) in &screen.free {
                let other = &screen.neighbours[index];
                let mutual = gap(
                    between(other.h, next.h),
                    other.lag.abs_diff(next.lag) as f64,
                );
                let known = inner(&screen.rows[row..row + other.known], &screen.rows[start..]);
                let entry = (covariance(other.gap, next.gap, mutual) - known) / other.spread;
                screen.rows.push(entry);
            }
            let variance = covariance(next.gap, next.gap, 0.0);
            let left = variance - inner(&screen.rows[start..], &screen.rows[start..]);
            next.known = screen.free.len();
            if left > 1e-5 * variance && (1e-5..1e4).contains(&variance) {
                next.spread = left.sqrt();
                screen.free.push((screen.neighbours.len(), start));
            } else if !(..=1e-13 * variance.min(1e4)).contains(&left.abs()) {
                // Kriging from it would be ill-conditioned, yet it is not fixed by the others.
                screen.rows.truncate(start);
                continue;
            }
            screen.neighbours.push(next);
        }
        screen
    }

    /// Draws the residuals in turn, until one of them `rejects` the storm. Keeps their `normals`.
    #[inline(always)]
    pub fn passes(
        &self,
        normals: &mut Local,
        stream: &mut Stream,
        rejects: impl Fn(&Neighbour, f64) -> bool,
    ) -> bool {
        let mut rows = &self.rows[..];
        for neighbour in &self.neighbours {
            let (row, rest) = rows.split_at(neighbour.known);
            rows = rest;
            let mut residual = inner(row, normals);
            if neighbour.spread > 0.0 {
                normals[neighbour.known] = stream.sample(StandardNormal);
                residual += neighbour.spread * normals[neighbour.known];
            }
            if rejects(neighbour, residual) {
                return false;
            }
        }
        true
    }

    /// The kriging weights that take a fresh draw, which has the given `residual`s, to the one that
    /// passed with `normals`.
    pub fn weights(&self, normals: &Local, residual: impl Fn(&Neighbour) -> f64) -> Local {
        let (mut fresh, mut weights) = ([0.0; MOST], [0.0; MOST]);
        for (k, (neighbour, row)) in self.free().enumerate() {
            fresh[k] = (residual(neighbour) - inner(row, &fresh)) / neighbour.spread;
            weights[k] = normals[k] - fresh[k];
        }
        for (k, (neighbour, row)) in self.free().enumerate().rev() {
            let weight = weights[k] / neighbour.spread;
            weights[k] = weight;
            super::vector::add_scaled(&mut weights, -weight, row);
        }
        weights
    }

    /// The neighbours that are not fixed by those before them, with their rows of the factor.
    pub fn free(
        &self,
    ) -> impl DoubleEndedIterator<Item = (&Neighbour, &[f64])> + ExactSizeIterator {
        self.free.iter().map(|&(index, start)| {
            let neighbour = &self.neighbours[index];
            (neighbour, &self.rows[start..start + neighbour.known])
        })
    }
}
