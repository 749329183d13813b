//! One pass over all the pairs and rows.
//!
//! Pairs are cut into chunks whose size depends on the data alone, and the chunks' sums are added
//! in order, so the result does not depend on the number of threads.

use super::batch::Chunk;
use super::cells::Cells;
use super::hoisted::Hoisted;
use super::sums::Sums;
use crate::math::InstructionSet;
use crate::model::Model;
use crate::optim::Evaluation;
use crate::pair::PairModel;
use crate::pairs::{Pair, PairSet};
use crate::{Monitor, Result};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::sync::OnceLock;

/// About how many terms make a chunk.
const CHUNK_TERMS: usize = 16_384;
/// How many chunks' sums are held at once, without and with the large ones by row or cell.
const WAVES: [usize; 2] = [2048, 128];

/// What a pass returns besides the value, gradient and curvature.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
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
    /// The derivatives in ξ, if wanted: laid out like [`Cells::log_x`], and then any ranks' edges.
    pub cells: Vec<f64>,
}

/// The pairwise log-likelihood of some data, under any model.
pub struct Kernel {
    cells: Cells,
    /// The pairs that count.
    pub pairs: PairSet,
    /// The instruction set in use.
    pub instructions: InstructionSet,
    hoisted: Hoisted,
    chunk: usize,
    /// What will be wanted at the maximum, so that a fit's last pass can provide it.
    pub at_maximum: Wanted,
    /// That pass, and its values of the parameters.
    pub(super) last: Option<(Vec<f64>, Pass)>,
    /// The pair at the median distance, once it has been needed.
    pub(super) typical: OnceLock<Pair>,
}

impl Kernel {
    /// The likelihood of `cells` over `pairs`.
    pub fn new(cells: Cells, pairs: PairSet, instructions: InstructionSet) -> Self {
        let chunk = (CHUNK_TERMS / (cells.terms_per_pair() + 16)).max(4);
        Self {
            cells,
            pairs,
            instructions,
            hoisted: Hoisted::default(),
            chunk,
            at_maximum: Wanted::default(),
            last: None,
            typical: OnceLock::new(),
        }
    }

    /// The data.
    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    /// The data, to be changed.
    pub fn cells_mut(&mut self) -> &mut Cells {
        (self.hoisted.transform, self.last) = (None, None);
        &mut self.cells
    }

    /// The likelihood over about `count` of the pairs.
    pub fn thinned(&self, count: usize) -> Self {
        let (pairs, sites) = self.pairs.thinned(count);
        Self::new(self.cells.select(&sites), pairs, self.instructions)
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
        self.hoisted
            .update(&self.cells, model.transform(), self.instructions);
        let (cells, parameters) = (&self.cells, values.len());
        let sum = |pairs: &[Pair]| -> Result<Sums> {
            monitor.check()?;
            let (hoisted, set) = (&self.hoisted, &self.pairs);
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
            cells: vec![0.0; if wanted.cells { cells.places() } else { 0 }],
        };
        let add =
            |total: &mut [f64], part: &[f64]| total.iter_mut().zip(part).for_each(|(x, y)| *x += y);
        let wave = WAVES[usize::from(wanted != Wanted::default())];
        for wave in self.pairs.pairs.chunks(wave * self.chunk) {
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
                for (place, slope) in sums.edges {
                    pass.cells[place] += slope;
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
