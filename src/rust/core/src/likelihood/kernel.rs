//! One pass over all the pairs and rows.
//!
//! Pairs are cut into chunks whose size depends on the data alone, and the chunks' sums are added
//! in order, so the result does not depend on the number of threads.

use super::batch::{Chunk, Sums};
use super::cells::Cells;
use crate::math::{InstructionSet, Real, WithLanes};
use crate::model::Model;
use crate::optim::Evaluation;
use crate::pair::{PairModel, Transform};
use crate::pairs::{Pair, PairSet};
use crate::{Monitor, Result};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// About how many terms make a chunk.
const CHUNK_TERMS: usize = 16_384;
/// How many chunks' sums are held at once.
const WAVE: usize = 128;
/// The fields of a point that are computed once for each cell: x, then those for Y.
pub(super) const FIELDS: usize = 6;

/// What a pass returns besides the value, gradient and curvature.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wanted {
    /// The score of each row.
    pub rows: bool,
    /// The derivative in each cell's ξ.
    pub cells: bool,
}

/// The result of a pass.
pub struct Pass {
    /// The log-likelihood on the unit Fréchet scale. Its curvature is the outer product of the
    /// terms' scores.
    pub at: Evaluation,
    /// The scores, rows × parameters, if wanted. A lagged term belongs to its earlier row.
    pub rows: DMatrix<f64>,
    /// The derivatives in ξ, laid out like [`Cells::log_x`], if wanted.
    pub cells: Vec<f64>,
}

/// The pairwise log-likelihood of some data, under any model.
pub struct Kernel {
    cells: Cells,
    /// The pairs that count.
    pub pairs: PairSet,
    /// The instruction set in use.
    pub instructions: InstructionSet,
    /// By site, a column for each field that `hoisted_for` needs.
    hoisted: Vec<f64>,
    hoisted_for: Option<Transform>,
    chunk: usize,
}

struct Hoist<'a> {
    transform: Transform,
    log_x: &'a [f64],
    fields: &'a mut [f64],
}

impl WithLanes for Hoist<'_> {
    type Output = ();
    fn run<R: Real>(self, zero: R) {
        zero.vectorised(
            #[inline(always)]
            move || {
                let stride = self.log_x.len();
                let count = self.fields.len() / stride;
                for t in (0..stride).step_by(R::LANES) {
                    let point = self.transform.point(zero.load(&self.log_x[t..]));
                    let fields = [point.x, point.u, point.above, point.s, point.log_s, point.v];
                    for (k, field) in fields.iter().enumerate().take(count) {
                        field.store(&mut self.fields[k * stride + t..]);
                    }
                }
            },
        )
    }
}

impl Kernel {
    /// The likelihood of `cells` over `pairs`.
    pub fn new(cells: Cells, pairs: PairSet, instructions: InstructionSet) -> Self {
        let chunk = (CHUNK_TERMS / (cells.terms_per_pair() + 16)).max(4);
        Self {
            cells,
            pairs,
            instructions,
            hoisted: Vec::new(),
            hoisted_for: None,
            chunk,
        }
    }

    /// The data.
    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    /// The data, to be changed.
    pub fn cells_mut(&mut self) -> &mut Cells {
        self.hoisted_for = None;
        &mut self.cells
    }

    /// The likelihood over about `count` of the pairs.
    pub fn thinned(&self, count: usize) -> Self {
        let (pairs, sites) = self.pairs.thinned(count);
        Self::new(self.cells.select(&sites), pairs, self.instructions)
    }

    fn hoist(&mut self, transform: Transform) {
        if self.hoisted_for.replace(transform) == Some(transform) {
            return;
        }
        let (stride, instructions) = (self.cells.stride, self.instructions);
        let fields = if transform == Transform::None {
            1
        } else {
            FIELDS
        };
        self.hoisted.resize(fields * self.cells.log_x.len(), 0.0);
        let columns = self
            .hoisted
            .par_chunks_mut(fields * stride)
            .zip(self.cells.log_x.par_chunks(stride));
        columns
            .with_min_len(CHUNK_TERMS / stride)
            .for_each(|(fields, log_x)| {
                instructions.dispatch(Hoist {
                    transform,
                    log_x,
                    fields,
                });
            });
    }

    /// Evaluates `model` at `values`.
    pub fn pass(
        &mut self,
        model: &Model,
        values: &[f64],
        wanted: Wanted,
        monitor: &Monitor,
    ) -> Result<Pass> {
        let model = &PairModel::new(model, values)?;
        self.hoist(model.transform());
        let (cells, parameters) = (&self.cells, values.len());
        let sum = |pairs: &[Pair]| -> Result<Sums> {
            monitor.check()?;
            let (hoisted, set) = (&self.hoisted[..], &self.pairs);
            Ok(self.instructions.dispatch(Chunk {
                model,
                cells,
                hoisted,
                set,
                pairs,
                parameters,
                wanted,
            }))
        };
        let mut pass = Pass {
            at: Evaluation::zeros(parameters),
            rows: DMatrix::zeros(if wanted.rows { cells.times } else { 0 }, parameters),
            cells: vec![0.0; if wanted.cells { cells.log_x.len() } else { 0 }],
        };
        let add =
            |total: &mut [f64], part: &[f64]| total.iter_mut().zip(part).for_each(|(x, y)| *x += y);
        for wave in self.pairs.pairs.chunks(WAVE * self.chunk) {
            for sums in wave
                .par_chunks(self.chunk)
                .map(sum)
                .collect::<Result<Vec<_>>>()?
            {
                pass.at.value += sums.at.value;
                pass.at.gradient += sums.at.gradient;
                pass.at.curvature += sums.at.curvature;
                add(pass.rows.as_mut_slice(), &sums.rows);
                for (site, column) in sums.sites.iter().zip(sums.cells.chunks(cells.stride)) {
                    add(&mut pass.cells[site * cells.stride..], column);
                }
            }
        }
        pass.at.curvature.fill_upper_triangle_with_lower_triangle();
        Ok(pass)
    }

    /// The value, gradient and curvature of `model` at `values`.
    pub fn evaluate(
        &mut self,
        model: &Model,
        values: &[f64],
        monitor: &Monitor,
    ) -> Result<Evaluation> {
        Ok(self.pass(model, values, Wanted::default(), monitor)?.at)
    }
}
