//! The covariance Γ of the pairs' integrals (Einmahl et al. 3.5).
//!
//! The paper writes each entry as a four-dimensional integral of a four-variate ℓ. But the limit
//! of a pair's integral is ∫f dW, with f its [`Influence`] and W white noise on the exponent
//! measure Λ, so Γ = ∫ffᵀdΛ. Where wⱼ ≤ 1, Λ is the law of wⱼ/Y, with wⱼ uniform and Y the
//! extremal function at site j. So one set of simulated storms gives every entry, for any family,
//! and the result is positive semi-definite.

use super::integrals::Influence;
use super::Design;
use crate::model::storms::Stream;
use crate::pair::PairModel;
use crate::simulate::single::{with_single_storms, Drawer, SingleStorms};
use crate::{Monitor, Result};
use nalgebra::{DMatrix, DMatrixViewMut, DVector};
use rand::{Rng, SeedableRng};
use rayon::prelude::*;

/// Storms that share a random stream. Streams are numbered, so a fit is the same every time, on
/// any number of threads.
const STREAM: usize = 64;
/// Storms that are held at once.
const ROUND: usize = 32 * STREAM;
/// Columns of the result that one thread updates.
const PANEL: usize = 64;

/// Γ at given values of the parameters.
pub struct Covariance<'a> {
    design: &'a Design<'a>,
    values: &'a [f64],
    influences: Vec<Influence>,
    /// The sites that belong to some pair.
    sites: Vec<usize>,
    coverage: Vec<f64>,
}

impl<'a> Covariance<'a> {
    /// Prepares each pair's influence.
    pub fn new(design: &'a Design<'a>, values: &'a [f64], monitor: &Monitor) -> Result<Self> {
        let (set, model) = (design.set, PairModel::new(design.model, values)?);
        let mut sites: Vec<_> = set.pairs.iter().flat_map(|p| [p.first, p.second]).collect();
        sites.sort_unstable();
        sites.dedup();
        let pairs = set.pairs.par_iter();
        let influence = |pair| {
            monitor
                .check()
                .map(|()| Influence::new(&model, set.geometry(pair)))
        };
        Ok(Self {
            design,
            values,
            influences: pairs.clone().map(influence).collect::<Result<_>>()?,
            sites,
            coverage: pairs.map(|pair| design.sample.coverage(pair)).collect(),
        })
    }

    /// Writes f for storm number `index`, times the root of its weight. Sites take turns to anchor
    /// a storm, and share it in proportion to 1 − w, which is stratified at the anchor.
    fn draw(
        &self,
        storms: &mut Drawer,
        [index, strata]: [usize; 2],
        rng: &mut Stream,
        f: &mut [f64],
    ) {
        let (anchor, stratum) = (
            self.sites[index % self.sites.len()],
            index / self.sites.len(),
        );
        let level = 1.0 - ((stratum as f64 + 1.0 - rng.random::<f64>()) / strata as f64).sqrt();
        let w = storms.draw(anchor, rng);
        for w in w.iter_mut() {
            *w = if *w > level { level / *w } else { 1.0 };
        }
        let heights: f64 = self.sites.iter().map(|&site| 1.0 - w[site]).sum();
        let root = (2.0 * heights * strata as f64).sqrt().recip();
        // The storm falls on one of the rows, and is seen by the pairs that were observed then.
        let sample = self.design.sample;
        let row = sample.rows[rng.random_range(0..sample.rows.len())];
        for (m, pair) in self.design.set.pairs.iter().enumerate() {
            let w = [w[pair.first], w[pair.second]];
            f[m] = if w != [1.0; 2] && sample.observes(pair, row) {
                self.influences[m].at(w) * root / self.coverage[m]
            } else {
                0.0
            };
        }
    }

    /// Γ is zero for an independent pair, but at a finite level k/n its two sites are still
    /// extreme together by chance. This is the variance from that, faded out as dependence grows.
    fn least_variance(&self, m: usize) -> f64 {
        let level = self.design.k / self.design.sample.rows.len() as f64;
        let spread = (1.0 / 3.0 - level / 4.0) * (1.0 - self.influences[m].strength());
        level * spread * spread / self.coverage[m]
    }

    /// Γ from about `count` storms; or AᵀΓA, without forming Γ, if `onto` is a matrix A.
    pub fn estimate(
        &self,
        onto: Option<&DMatrix<f64>>,
        count: usize,
        monitor: &Monitor,
    ) -> Result<DMatrix<f64>> {
        let Design {
            model, set, memory, ..
        } = *self.design;
        with_single_storms(model, self.values, &set.places, memory, monitor, |storms| {
            self.integrate(storms, onto, count, monitor)
        })
    }

    fn integrate(
        &self,
        storms: &SingleStorms,
        onto: Option<&DMatrix<f64>>,
        count: usize,
        monitor: &Monitor,
    ) -> Result<DMatrix<f64>> {
        let (pairs, strata) = (self.influences.len(), count.div_ceil(self.sites.len()));
        let (size, count) = (
            onto.map_or(pairs, DMatrix::ncols),
            strata * self.sites.len(),
        );
        let (mut total, mut variances) = (DMatrix::zeros(size, size), DVector::zeros(pairs));
        monitor.begin("Integrating the covariance", count.div_ceil(STREAM));
        for start in (0..count).step_by(ROUND) {
            let mut round = DMatrix::zeros(size, ROUND.min(count - start));
            let fill = |(stream, columns): (usize, &mut [f64])| {
                let first = start + stream * STREAM;
                // The errors come from other storms than the weights, which are tuned to theirs.
                let seed = 2 * first + usize::from(onto.is_some());
                let mut rng = Stream::seed_from_u64(seed as u64);
                let mut drawer = storms.drawer();
                let (mut f, mut squares) = (DVector::zeros(pairs), DVector::zeros(pairs));
                for (index, column) in (first..).zip(columns.chunks_mut(size)) {
                    self.draw(&mut drawer, [index, strata], &mut rng, f.as_mut_slice());
                    squares.cmpy(1.0, &f, &f, 1.0);
                    match onto {
                        Some(onto) => column.copy_from_slice(onto.tr_mul(&f).as_slice()),
                        None => column.copy_from_slice(f.as_slice()),
                    }
                }
                monitor.step().map(|()| squares)
            };
            let streams = round.as_mut_slice().par_chunks_mut(size * STREAM);
            for squares in streams.enumerate().map(fill).collect::<Result<Vec<_>>>()? {
                variances += squares;
            }
            add_outer_products(&mut total, &round);
        }
        for m in 0..pairs {
            let shortfall = (self.least_variance(m) - variances[m]).max(0.0);
            match onto {
                Some(onto) => total += onto.row(m).tr_mul(&onto.row(m)) * shortfall,
                None => total[(m, m)] += shortfall,
            }
        }
        total.fill_upper_triangle_with_lower_triangle();
        Ok(total)
    }
}

/// Adds FFᵀ to the lower triangle of `total`.
fn add_outer_products(total: &mut DMatrix<f64>, f: &DMatrix<f64>) {
    let size = total.nrows();
    let panels = total.as_mut_slice().par_chunks_mut(size * PANEL);
    panels.enumerate().for_each(|(panel, columns)| {
        let (first, width) = (panel * PANEL, columns.len() / size);
        DMatrixViewMut::from_slice(columns, size, width)
            .rows_range_mut(first..)
            .gemm(
                1.0,
                &f.rows_range(first..),
                &f.rows(first, width).transpose(),
                1.0,
            );
    });
}
