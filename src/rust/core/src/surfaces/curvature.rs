//! The Hessian of the joint likelihood, in three passes more than the model alone needs, however
//! many coefficients the surfaces have.
//!
//! A term depends on the coefficients only through its two ξ. One pass with every ξ moved gives the
//! sum of each reading's second derivatives. Two more, in which every pair has its sites to itself,
//! give each term's mixed derivative. The rest is the chain rule.

use super::chain::{ByReading, Chain};
use super::independence::no_start;
use super::joint::{beside, each_term, Joint};
use crate::likelihood::kernel::{Kernel, Wanted};
use crate::model::Model;
use crate::optim::{information, Evaluation, Parameter};
use crate::pairs::Pair;
use crate::{Monitor, Result};
use nalgebra::DMatrix;

/// The step in ξ.
const STEP: f64 = 2e-7;
/// About how many terms' mixed derivatives are held at once.
const WAVE_TERMS: usize = 1 << 15;
const CELLS: Wanted = Wanted {
    rows: false,
    cells: true,
};

/// The derivatives in ξ once the ξ at every `nth` site have moved by a step.
fn after_a_step(
    kernel: &mut Kernel,
    (model, values): (&Model, &[f64]),
    nth: usize,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let cells = kernel.cells_mut();
    let columns = cells.log_x.chunks_mut(cells.stride).step_by(nth);
    columns.flatten().for_each(|log_x| *log_x += STEP);
    Ok(kernel.pass(model, values, CELLS, monitor)?.cells)
}

impl Joint<'_> {
    /// Minus the Hessian at `values`, and the score of each row. The Hessian is NaN for those of the
    /// model's `parameters` that are not free, and between two coefficients unless they were fitted
    /// `jointly`. With thresholds it needs a likelihood built `by_row`.
    pub fn godambe(
        &mut self,
        model: &Model,
        parameters: &[Parameter],
        values: &[f64],
        jointly: bool,
        monitor: &Monitor,
    ) -> Result<(DMatrix<f64>, DMatrix<f64>)> {
        let (own, count) = (parameters.len(), self.surfaces.coefficients());
        let (dependence, coefficients) = values.split_at(own);
        let margins = (self.surfaces, &self.sample, &self.slots[..]);
        let chain = Self::load(&mut self.kernel, margins, coefficients).ok_or_else(no_start)?;
        let wanted = Wanted {
            rows: true,
            ..CELLS
        };
        let centre = self.kernel.pass(model, dependence, wanted, monitor)?;
        let slopes = self.slopes(&centre.cells);

        let mut moves = Vec::new();
        let moved = |near: &[f64], parameter: usize, step: f64| {
            let pass = self.kernel.pass(model, near, CELLS, monitor)?;
            moves.push((parameter, step, pass.cells));
            monitor.step().map(|()| pass.at.gradient)
        };
        let corner = information(moved, parameters, dependence, &centre.at.gradient)?;
        let mut whole = DMatrix::from_element(values.len(), values.len(), f64::NAN);
        whole.view_mut((0, 0), (own, own)).copy_from(&corner);
        let gradient = chain.gradient(&slopes);
        for (parameter, step, cells) in moves {
            let fall = (&gradient - chain.gradient(&self.slopes(&cells))) / step;
            whole
                .view_mut((own, parameter), (count, 1))
                .copy_from(&fall);
        }

        let mut at = Evaluation::zeros(count);
        let pull = self.surfaces.penalty.apply(coefficients, &mut at);
        if jointly {
            let shifted = after_a_step(&mut self.kernel, (model, dependence), 1, monitor)?;
            let mut bends = self.slopes(&shifted);
            for (bend, slope) in bends.iter_mut().flatten().zip(slopes.iter().flatten()) {
                *bend = (*bend - slope) / STEP;
            }
            let between = self.between(&chain, (model, dependence), &mut bends, monitor)?;
            at.curvature += chain.information(&slopes, &bends) - &between - between.transpose();
            let mut place = whole.view_mut((own, own), (count, count));
            place.copy_from(&at.curvature);
        }
        whole.fill_upper_triangle_with_lower_triangle();
        Ok((whole, beside(centre.rows, &chain.scores(&slopes, &pull))))
    }

    /// The part of the Hessian that lies between a term's first reading and its second. Each mixed
    /// derivative is taken off the `bends` of both, which leaves them their own.
    fn between(
        &self,
        chain: &Chain,
        (model, values): (&Model, &[f64]),
        bends: &mut ByReading,
        monitor: &Monitor,
    ) -> Result<DMatrix<f64>> {
        let (cells, size) = (self.kernel.cells(), self.surfaces.directions());
        let tangents: Vec<_> = (0..bends.len()).map(|site| chain.tangents(site)).collect();
        let readings_by_slot = |slots: &Vec<usize>| {
            let mut readings = vec![0; cells.stride];
            (slots.iter().enumerate()).for_each(|(i, &slot)| readings[slot] = i);
            readings
        };
        let readings: Vec<_> = self.slots.iter().map(readings_by_slot).collect();
        let count = self.surfaces.coefficients();
        let (mut total, mut block) = (DMatrix::zeros(count, count), DMatrix::zeros(size, size));
        let pairs = &self.kernel.pairs.pairs;
        for wave in pairs.chunks(WAVE_TERMS.div_ceil(cells.times)) {
            let mut apart = self.apart(wave);
            let before = apart.pass(model, values, CELLS, monitor)?.cells;
            let after = after_a_step(&mut apart, (model, values), 2, monitor)?;
            for (k, pair) in wave.iter().enumerate() {
                let (sites, column) = ([pair.first, pair.second], (2 * k + 1) * cells.stride);
                block.fill(0.0);
                each_term((cells, &self.states), pair, |_, slots| {
                    let mixed = (after[column + slots[1]] - before[column + slots[1]]) / STEP;
                    let [one, two] = [0, 1].map(|side| {
                        let (site, i) = (sites[side], readings[sites[side]][slots[side]]);
                        bends[site][i] -= mixed;
                        &tangents[site][i * size..][..size]
                    });
                    for (sums, other) in block.as_mut_slice().chunks_exact_mut(size).zip(two) {
                        let factor = mixed * other;
                        (sums.iter_mut().zip(one)).for_each(|(sum, rate)| *sum += factor * rate);
                    }
                });
                chain.spread(sites, &block, &mut total);
            }
            monitor.step()?;
        }
        Ok(total)
    }

    /// The likelihood of `pairs` when each has copies of its two sites to itself.
    fn apart(&self, pairs: &[Pair]) -> Kernel {
        let sites: Vec<_> = pairs.iter().flat_map(|p| [p.first, p.second]).collect();
        let renumbered = |(k, pair): (usize, &Pair)| Pair {
            first: 2 * k,
            second: 2 * k + 1,
            ..*pair
        };
        let pairs = pairs.iter().enumerate().map(renumbered).collect();
        let set = self.kernel.pairs.among(&sites, pairs);
        let cells = self.kernel.cells().select(&sites);
        Kernel::new(cells, set, self.kernel.instructions)
    }
}
