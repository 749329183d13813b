//! Adds up evaluated terms: their logarithms, and their derivatives by parameter, row and cell.

use super::batch::{Chunk, BATCH};
use super::load::Rows;
use crate::math::Real;
use crate::optim::Evaluation;
use crate::pair::term::{Kind, Term, CELL_DIRECTIONS, MODEL_DIRECTIONS};
use crate::pair::Links;
use crate::pairs::Pair;

/// The sums over some pairs. Only the lower triangle of the curvature is filled in.
pub struct Sums {
    /// The value, gradient and curvature.
    pub at: Evaluation,
    /// The score of each row, a parameter at a time.
    pub rows: Vec<f64>,
    /// The sites that `cells` has columns for.
    pub sites: Vec<usize>,
    /// The derivatives in ξ.
    pub cells: Vec<f64>,
    /// Those of the terms over intervals, each with its place in the whole pass.
    pub edges: Vec<(usize, f64)>,
}

/// One pair, and its sums in the directions of its links.
pub(super) struct PairSums<'a> {
    pub pair: &'a Pair,
    pub links: &'a Links,
    /// Where the two sites' columns start in [`Sums::cells`].
    pub columns: [usize; 2],
    /// None if the sites are independent.
    pub directions: usize,
    pub gradient: [f64; MODEL_DIRECTIONS],
    pub outer: &'a mut [[f64; MODEL_DIRECTIONS]; MODEL_DIRECTIONS],
}

/// A sum of logarithms that share a weight. Mantissas are multiplied and exponents added, so that
/// one logarithm serves them all.
#[derive(Clone, Copy)]
pub(super) struct LogSum<R> {
    pub weight: f64,
    linear: R,
    product: R,
    exponent: R,
}

impl<R: Real> LogSum<R> {
    #[inline(always)]
    pub fn new(zero: R, weight: f64) -> Self {
        Self {
            weight,
            linear: zero,
            product: zero.splat(1.0),
            exponent: zero,
        }
    }

    /// Adds `linear` + log `factor`. At most a batch may be added between calls of `tidy`.
    #[inline(always)]
    pub fn add(&mut self, linear: R, factor: R) {
        let (mantissa, power) = factor.split();
        self.linear = self.linear + linear;
        (self.product, self.exponent) = (self.product * mantissa, self.exponent + power);
    }

    /// Brings the product back near 1.
    #[inline(always)]
    pub fn tidy(&mut self) {
        let (mantissa, power) = self.product.split();
        (self.product, self.exponent) = (mantissa, self.exponent + power);
    }

    #[inline(always)]
    pub fn total(self) -> f64 {
        let ln_2 = self.linear.splat(std::f64::consts::LN_2);
        let logs = self.exponent.mul_add(ln_2, self.linear + self.product.ln());
        self.weight * logs.sum()
    }
}

impl Chunk<'_> {
    /// Adds the derivatives of the terms whose lanes are `live`.
    #[inline(always)]
    pub(super) fn record<R: Real>(
        &self,
        own: &mut PairSums,
        kind: Kind,
        rows: Rows,
        terms: &mut [Term<R>],
        live: &[R],
        sums: &mut Sums,
    ) {
        let zero = live[0].splat(0.0);
        let repeats = rows.repeats();
        for d in 0..own.directions {
            let (mut sum, mut square) = (zero, zero);
            for (term, &live) in terms.iter_mut().zip(live) {
                let score = &mut term.gradient[CELL_DIRECTIONS + d];
                *score = zero.if_less(live, *score, zero);
                (sum, square) = (sum + *score, score.mul_add(*score, square));
            }
            own.gradient[d] += repeats * sum.sum();
            own.outer[d][d] += repeats * square.sum();
            for e in 0..d {
                let mut cross = zero;
                for term in terms.iter() {
                    cross = term.gradient[CELL_DIRECTIONS + d]
                        .mul_add(term.gradient[CELL_DIRECTIONS + e], cross);
                }
                own.outer[d][e] += repeats * cross.sum();
            }
        }
        if self.wanted.rows || self.wanted.cells {
            zero.vectorised(
                #[inline(always)]
                || self.scatter(own, kind, rows, terms, live, sums),
            );
        }
    }

    /// Adds the terms' derivatives to the rows and cells that they belong to.
    #[inline(always)]
    fn scatter<R: Real>(
        &self,
        own: &PairSums,
        kind: Kind,
        rows: Rows,
        terms: &[Term<R>],
        live: &[R],
        sums: &mut Sums,
    ) {
        let (pair, zero, mut scores) = (own.pair, live[0].splat(0.0), [0.0; BATCH]);
        macro_rules! spill {
            ($direction:expr) => {
                for (i, (term, &live)) in terms.iter().zip(live).enumerate() {
                    zero.if_less(live, term.gradient[$direction], zero)
                        .store(&mut scores[i * R::LANES..]);
                }
            };
        }
        for side in (0..CELL_DIRECTIONS).filter(|_| self.wanted.cells) {
            spill!(side);
            let (column, at) = (&mut sums.cells[own.columns[side]..], |row| {
                self.position(pair, kind, side, row)
            });
            match rows {
                Rows::Run(start, count) => {
                    add_run(&mut column[at(start)..], &scores[..count], pair.weight)
                }
                Rows::Listed(rows) => rows
                    .iter()
                    .zip(scores)
                    .for_each(|(&row, score)| column[at(row)] += pair.weight * score),
                Rows::Repeated(count, _) => column[at(0)] += pair.weight * count as f64 * scores[0],
            }
        }
        for d in (0..own.directions).filter(|_| self.wanted.rows) {
            let (first, slopes) = self.model.jacobian(own.links, d);
            spill!(CELL_DIRECTIONS + d);
            for (column, slope) in sums
                .rows
                .chunks_mut(self.cells.times)
                .skip(first)
                .zip(slopes)
            {
                let weight = pair.weight * slope;
                match rows {
                    Rows::Run(start, count) => {
                        add_run(&mut column[start..], &scores[..count], weight)
                    }
                    Rows::Listed(rows) => rows
                        .iter()
                        .zip(scores)
                        .for_each(|(&row, score)| column[row] += weight * score),
                    Rows::Repeated(_, rows) => rows
                        .iter()
                        .for_each(|&row| column[row] += weight * scores[0]),
                }
            }
        }
    }

    /// Takes a pair's sums from the directions of its links to the parameters, and clears them.
    #[inline(always)]
    pub(super) fn chain(&self, own: &mut PairSums, total: &mut Evaluation) {
        let weight = own.pair.weight;
        let (gradient, curvature) = (
            total.gradient.as_mut_slice(),
            total.curvature.as_mut_slice(),
        );
        for d in 0..own.directions {
            let (first, slopes) = self.model.jacobian(own.links, d);
            for (i, slope) in (first..).zip(slopes) {
                gradient[i] += weight * slope * own.gradient[d];
                for e in 0..own.directions {
                    let (other, others) = self.model.jacobian(own.links, e);
                    let factor = weight * slope * own.outer[d.max(e)][d.min(e)];
                    for (j, slope) in (other..=i).zip(others) {
                        curvature[j * self.parameters + i] += factor * slope;
                    }
                }
            }
        }
        for row in &mut own.outer[..own.directions] {
            *row = [0.0; MODEL_DIRECTIONS];
        }
    }
}

#[inline(always)]
fn add_run(totals: &mut [f64], scores: &[f64], weight: f64) {
    for (total, score) in totals.iter_mut().zip(scores) {
        *total += weight * score;
    }
}
