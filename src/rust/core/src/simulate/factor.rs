//! A Gaussian vector W = Lε, by Cholesky's factorisation with pivoting.
//!
//! Pivoting stops at the numerical rank, so a singular covariance needs no jitter, and Smith's
//! storms, whose rank is the dimension, cost next to nothing at any number of sites.

use super::field::{normals, Field};
use super::vector::{add_scaled, dot, vectorised};
use super::{Context, Stream};
use crate::{Error, Result};
use rayon::prelude::*;

/// The rows of L that are multiplied at once.
const PANEL: usize = 32;
/// A variance below this share of the largest is rounding error.
const NEGLIGIBLE: f64 = 1e-13;
/// A covariance whose rank passes this is taken to need the memory of full rank.
const LOW_RANK: usize = 4;

/// The factor L. The state of a draw is ε.
pub struct Factor {
    /// Each point's row, without its trailing zeros.
    rows: Vec<Vec<f64>>,
    /// The points in the order of pivoting.
    order: Vec<usize>,
    /// The rows in that order, column by column within a panel.
    panels: Vec<Vec<[f64; PANEL]>>,
    rank: usize,
}

/// A point that is not yet a pivot.
struct Open {
    point: usize,
    row: Vec<f64>,
    unexplained: f64,
}

impl Factor {
    /// Factorises the `covariance` of so many points. Each pivot is a step of the monitor.
    pub fn new(
        points: usize,
        covariance: impl Fn(usize, usize) -> f64 + Sync,
        context: Context,
    ) -> Result<Self> {
        context.reserve(points as f64 * (16 + 2 * LOW_RANK) as f64)?;
        let open = (0..points).map(|point| Open {
            point,
            row: Vec::new(),
            unexplained: covariance(point, point),
        });
        let mut open: Vec<_> = open.collect();
        let scale = open.iter().map(|p| p.unexplained).fold(0.0, f64::max);
        let mut pivots: Vec<Open> = Vec::new();
        let widest = |open: &[Open]| {
            (0..open.len()).max_by(|&i, &j| open[i].unexplained.total_cmp(&open[j].unexplained))
        };
        while let Some(next) = widest(&open).filter(|&i| open[i].unexplained > NEGLIGIBLE * scale) {
            context.monitor.step()?;
            if pivots.len() == LOW_RANK {
                context.reserve(1.5 * (points as f64).powi(2))?;
            }
            let mut pivot = open.swap_remove(next);
            let root = pivot.unexplained.sqrt();
            let eliminate = |chunk: &mut [Open]| {
                vectorised(
                    #[inline(always)]
                    || {
                        for p in chunk {
                            let known = dot(&p.row, &pivot.row);
                            let entry = (covariance(p.point, pivot.point) - known) / root;
                            p.row.push(entry);
                            p.unexplained -= entry * entry;
                        }
                    },
                )
            };
            open.par_chunks_mut(512).for_each(eliminate);
            pivot.row.push(root);
            pivot.row.shrink_to_fit();
            pivots.push(pivot);
        }
        if !open.iter().all(|p| p.unexplained >= -1e-6 * scale) {
            return Err(Error::Numerical(
                "The model's covariance is not positive definite at these sites. Lower `smooth`, \
                 or add a `nugget`."
                    .into(),
            ));
        }
        let rank = pivots.len();
        pivots.append(&mut open);
        Ok(Self::arrange(pivots, rank))
    }

    fn arrange(mut points: Vec<Open>, rank: usize) -> Self {
        let panel = |chunk: &[Open]| {
            let mut columns = vec![[0.0; PANEL]; chunk[chunk.len() - 1].row.len()];
            for (lane, point) in chunk.iter().enumerate() {
                for (column, &entry) in columns.iter_mut().zip(&point.row) {
                    column[lane] = entry;
                }
            }
            columns
        };
        let panels = points.chunks(PANEL).map(panel).collect();
        let order = points.iter().map(|p| p.point).collect();
        points.sort_unstable_by_key(|p| p.point);
        Self {
            rows: points.into_iter().map(|p| p.row).collect(),
            order,
            panels,
            rank,
        }
    }

    /// The length of ε.
    pub fn rank(&self) -> usize {
        self.rank
    }
}

impl Field for Factor {
    fn points(&self) -> usize {
        self.rows.len()
    }

    fn variance(&self, point: usize) -> f64 {
        dot(&self.rows[point], &self.rows[point])
    }

    fn start(&self, state: &mut Vec<f64>, stream: &mut Stream) {
        normals(state, self.rank, stream);
    }

    fn value(&self, state: &[f64], point: usize) -> f64 {
        vectorised(
            #[inline(always)]
            || dot(&self.rows[point], state),
        )
    }

    fn shift(&self, state: &mut [f64], point: usize, weight: f64) {
        vectorised(
            #[inline(always)]
            || add_scaled(state, weight, &self.rows[point]),
        );
    }

    fn finish(&self, state: &[f64], values: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (panel, points) in self.panels.iter().zip(self.order.chunks(PANEL)) {
                    let mut sums = [0.0; PANEL];
                    for (column, &normal) in panel.iter().zip(state) {
                        for lane in 0..PANEL {
                            sums[lane] += normal * column[lane];
                        }
                    }
                    for (&point, sum) in points.iter().zip(sums) {
                        values[point] = sum;
                    }
                }
            },
        );
    }
}
