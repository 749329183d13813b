//! A space-time Gaussian field that is not separable, by circulant embedding in time alone:
//!
//! W(s, t) = Σₖ (Lₖaₖ)(s) cos ωₖt + (Lₖbₖ)(s) sin ωₖt,
//!
//! where LₖLₖ′ is the cross-spectrum of the sites at the frequency ωₖ. Gneiting's correlation is a
//! mixture of ones that are convex in time if `smooth.t` is at most 1, so the embedding then always
//! holds. Otherwise it is used only if it does.

use super::factor::Factor;
use super::field::{normals, Field};
use super::fourier::{Complex, Fourier};
use super::{Context, Stream};
use crate::{Error, Result};
use rayon::prelude::*;

/// The factors Lₖ. The state of a draw is aₖ and bₖ for each k, each as long as there are sites.
pub struct Spectrum {
    factors: Vec<Factor>,
    fourier: Fourier,
    /// The cosine and sine of 2πj/n, for the transform's length n.
    roots: Vec<(f64, f64)>,
    sites: usize,
    length: usize,
}

impl Spectrum {
    /// The field over `length` times with the `correlation` of two sites at a lag, which is the same
    /// forwards and backwards; `None` if the embedding fails.
    pub fn new(
        sites: usize,
        length: usize,
        correlation: impl Fn(usize, usize, f64) -> f64 + Sync,
        context: Context,
    ) -> Result<Option<Self>> {
        for padding in [2, 4, 8] {
            let size = (padding * (length - 1)).next_power_of_two();
            let (sites2, half) = (sites as f64 * (sites as f64 + 40.0), size / 2);
            context.reserve(2.0 * sites2 * (half + 1) as f64)?;
            let fourier = Fourier::new(size);
            context.monitor.begin("Finding the spectrum", sites);
            // For site i, a row for each frequency and a column for each site up to i.
            let spectra = (0..sites).into_par_iter().map(|i| {
                context.monitor.step()?;
                let mut series = vec![Complex::ZERO; size * (i + 1)];
                for (j, series) in series.chunks_mut(size).enumerate() {
                    for lag in 0..=half {
                        let rho = Complex::from(correlation(i, j, lag as f64) / size as f64);
                        (series[lag], series[(size - lag) % size]) = (rho, rho);
                    }
                }
                Ok(fourier
                    .turn(series, half + 1)
                    .iter()
                    .map(|x| x.re)
                    .collect())
            });
            let spectra: Vec<Vec<f64>> = spectra.collect::<Result<_>>()?;
            context
                .monitor
                .begin("Factorising the spectrum", sites * (half + 1));
            let factor = |k: usize| {
                let mirrored = if k.is_multiple_of(half) { 1.0 } else { 2.0 };
                let entry = |i: usize, j: usize| mirrored * spectra[i][k * (i + 1) + j];
                Factor::new(sites, |i, j| entry(i.max(j), i.min(j)), context)
            };
            let root = |j: usize| {
                let (sin, cos) = (std::f64::consts::TAU * j as f64 / size as f64).sin_cos();
                (cos, sin)
            };
            match (0..=half).into_par_iter().map(factor).collect() {
                Ok(factors) => {
                    return Ok(Some(Self {
                        factors,
                        fourier,
                        roots: (0..size).map(root).collect(),
                        sites,
                        length,
                    }))
                }
                Err(Error::Numerical(_)) => continue,
                Err(other) => return Err(other),
            }
        }
        Ok(None)
    }

    /// Each frequency's factor, with its cosine and sine at the time of `point`.
    fn waves(&self, point: usize) -> impl Iterator<Item = (&Factor, (f64, f64))> {
        // The length is a power of two.
        let wave = move |k: usize| self.roots[(k * (point / self.sites)) & (self.roots.len() - 1)];
        self.factors.iter().zip((0..).map(wave))
    }
}

impl Field for Spectrum {
    fn points(&self) -> usize {
        self.sites * self.length
    }

    fn variance(&self, _: usize) -> f64 {
        1.0
    }

    fn start(&self, state: &mut Vec<f64>, stream: &mut Stream) {
        normals(state, 2 * self.sites * self.factors.len(), stream);
    }

    fn value(&self, state: &[f64], point: usize) -> f64 {
        let site = point % self.sites;
        let terms = self.waves(point).zip(state.chunks(2 * self.sites));
        let term = |((factor, (cos, sin)), both): ((&Factor, (f64, f64)), &[f64])| {
            cos * factor.value(both, site) + sin * factor.value(&both[self.sites..], site)
        };
        terms.map(term).sum()
    }

    fn shift(&self, state: &mut [f64], point: usize, weight: f64) {
        for ((factor, (cos, sin)), both) in self.waves(point).zip(state.chunks_mut(2 * self.sites))
        {
            let (a, b) = both.split_at_mut(self.sites);
            factor.shift(a, point % self.sites, weight * cos);
            factor.shift(b, point % self.sites, weight * sin);
        }
    }

    fn finish(&self, state: &[f64], values: &mut [f64]) {
        let (sites, size) = (self.sites, self.fourier.size());
        let (mut series, mut waves) = (vec![Complex::ZERO; size * sites], vec![0.0; 2 * sites]);
        for (k, (factor, both)) in self.factors.iter().zip(state.chunks(2 * sites)).enumerate() {
            let (a, b) = waves.split_at_mut(sites);
            factor.finish(both, a);
            factor.finish(&both[sites..], b);
            // W is the real part of the transform of La − iLb.
            for (site, (a, b)) in a.iter().zip(b).enumerate() {
                series[site * size + k] = Complex::new(*a, -*b);
            }
        }
        for (value, x) in values
            .iter_mut()
            .zip(self.fourier.turn(series, self.length))
        {
            *value = x.re;
        }
    }
}
