//! The loop over terms: loads a batch for one pair, has it evaluated, and adds up the results.

use super::cells::{Cells, Censoring};
use super::kernel::{Wanted, FIELDS};
use crate::math::{lanes::MAX_LANES, Real, WithLanes};
use crate::optim::Evaluation;
use crate::pair::term::{Kind, Term, CELL_DIRECTIONS, MODEL_DIRECTIONS};
use crate::pair::{Links, PairModel};
use crate::pairs::{Pair, PairSet};

/// The terms in a batch. Its stages then share the first-level cache.
const BATCH: usize = 64;
/// Links are made for this many pairs at once, so that their slow scalar steps overlap.
const LINKED: usize = 8;
/// A term whose factor is outside this and its inverse is evaluated again, in wide arithmetic.
const SMALLEST: f64 = 1e-250;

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
}

/// Some pairs to sum over.
pub(super) struct Chunk<'a> {
    pub model: &'a PairModel,
    pub cells: &'a Cells,
    pub hoisted: &'a [f64],
    pub set: &'a PairSet,
    pub pairs: &'a [Pair],
    pub parameters: usize,
    pub wanted: Wanted,
}

/// Which rows the terms of a batch stand for.
#[derive(Clone, Copy)]
enum Rows<'a> {
    /// This row and those after it, so many in all.
    Run(usize, usize),
    /// A row each.
    Listed(&'a [usize]),
    /// The batch is one term, and it occurs so many times; at these rows, if scores are wanted.
    Repeated(usize, &'a [usize]),
}

impl Rows<'_> {
    #[inline(always)]
    fn terms(self) -> usize {
        match self {
            Self::Run(_, count) => count,
            Self::Listed(rows) => rows.len(),
            Self::Repeated(..) => 1,
        }
    }

    #[inline(always)]
    fn row(self, term: usize) -> usize {
        match self {
            Self::Run(start, _) => start + term,
            Self::Listed(rows) => rows[term],
            Self::Repeated(..) => 0,
        }
    }
}

/// One pair, and its sums in the directions of its links.
struct PairSums<'a> {
    pair: &'a Pair,
    links: &'a Links,
    /// Where the two sites' columns start in [`Sums::cells`].
    columns: [usize; 2],
    directions: usize,
    value: f64,
    gradient: [f64; MODEL_DIRECTIONS],
    outer: &'a mut [[f64; MODEL_DIRECTIONS]; MODEL_DIRECTIONS],
}

/// Space for one batch.
struct Registers<R> {
    terms: Vec<Term<R>>,
    /// 1 in the lanes that hold a term, and 0 in the others.
    live: Vec<R>,
}

impl WithLanes for Chunk<'_> {
    type Output = Sums;

    fn run<R: Real>(self, zero: R) -> Sums {
        let mut sites = Vec::new();
        if self.wanted.cells {
            sites.extend(self.pairs.iter().flat_map(|pair| [pair.first, pair.second]));
            sites.sort_unstable();
            sites.dedup();
        }
        let mut sums = Sums {
            at: Evaluation::zeros(self.parameters),
            rows: vec![
                0.0;
                if self.wanted.rows {
                    self.parameters * self.cells.times
                } else {
                    0
                }
            ],
            cells: vec![0.0; sites.len() * self.cells.stride],
            sites,
        };
        zero.vectorised(
            #[inline(always)]
            || self.sum(zero, &mut sums),
        );
        sums
    }
}

impl Chunk<'_> {
    #[inline(always)]
    fn sum<R: Real>(&self, zero: R, sums: &mut Sums) {
        let size = BATCH / R::LANES;
        let registers = &mut Registers {
            terms: vec![Term::new(zero); size],
            live: vec![zero; size],
        };
        let (mut all_links, mut listed) = ([Links::default(); LINKED], Vec::new());
        let outer = &mut [[0.0; MODEL_DIRECTIONS]; MODEL_DIRECTIONS];
        let kinds: &[Kind] = match self.cells.censoring {
            Censoring::None => &[Kind::Density],
            Censoring::Joint => &[Kind::Density, Kind::Cdf],
            Censoring::Partial => &[Kind::Density, Kind::First, Kind::Second, Kind::Cdf],
        };
        for pairs in self.pairs.chunks(LINKED) {
            for (pair, links) in pairs.iter().zip(&mut all_links) {
                self.model.link(self.set.h(pair), pair.lag as f64, links);
            }
            for (pair, links) in pairs.iter().zip(&all_links) {
                let column =
                    |site| sums.sites.binary_search(&site).unwrap_or(0) * self.cells.stride;
                let own = &mut PairSums {
                    pair,
                    links,
                    columns: [column(pair.first), column(pair.second)],
                    directions: self.model.directions(links) - CELL_DIRECTIONS,
                    value: 0.0,
                    gradient: [0.0; MODEL_DIRECTIONS],
                    outer,
                };
                for &kind in kinds {
                    let all = self.rows(pair, kind, &mut listed);
                    for start in (0..all.terms()).step_by(BATCH) {
                        let count = BATCH.min(all.terms() - start);
                        let rows = match all {
                            Rows::Run(..) => Rows::Run(start, count),
                            Rows::Listed(rows) => Rows::Listed(&rows[start..start + count]),
                            repeated => repeated,
                        };
                        self.batch(own, kind, rows, registers, sums);
                    }
                }
                self.chain(own, &mut sums.at);
            }
        }
    }

    /// The rows at which `pair` has terms of this kind.
    #[inline(always)]
    fn rows<'a>(&self, pair: &Pair, kind: Kind, listed: &'a mut Vec<usize>) -> Rows<'a> {
        if self.cells.censoring == Censoring::None {
            return Rows::Run(0, self.cells.times.saturating_sub(pair.lag));
        }
        let alike = kind == Kind::Cdf && !self.cells.levels_vary;
        listed.clear();
        if !alike || self.wanted.rows {
            self.cells.list(pair, kind, listed);
        }
        match if alike {
            self.cells.count(pair, kind)
        } else {
            0
        } {
            0 => Rows::Listed(listed),
            count => Rows::Repeated(count, listed),
        }
    }

    /// Where in its site's column the first (`side` 0) or second value of a term at `row` lies.
    #[inline(always)]
    fn position(&self, pair: &Pair, kind: Kind, side: usize, row: usize) -> usize {
        let t = row + side * pair.lag;
        if kind.observed()[side] {
            t
        } else {
            self.cells.level(t)
        }
    }

    /// A site's ξ, and its hoisted fields.
    #[inline(always)]
    fn columns(&self, site: usize) -> (&[f64], &[f64]) {
        let stride = self.cells.stride;
        let span = if self.hoisted.len() > self.cells.log_x.len() {
            FIELDS * stride
        } else {
            stride
        };
        (
            &self.cells.log_x[site * stride..][..stride],
            &self.hoisted[site * span..][..span],
        )
    }

    /// Loads the first (`SIDE` 0) or second value of each term.
    #[inline(always)]
    fn load<R: Real, const SIDE: usize>(
        &self,
        pair: &Pair,
        kind: Kind,
        rows: Rows,
        terms: &mut [Term<R>],
    ) {
        let (any, stride) = (terms[0].linear, self.cells.stride);
        let (log_x, fields) = self.columns([pair.first, pair.second][SIDE]);
        macro_rules! fill {
            (|$column:ident, $first:pat_param| $read:expr) => {{
                fill!(log_x, log_x, $column, $first, $read);
                fill!(x, fields, $column, $first, $read);
                if fields.len() > stride {
                    fill!(u, &fields[stride..], $column, $first, $read);
                    fill!(above, &fields[2 * stride..], $column, $first, $read);
                    fill!(s, &fields[3 * stride..], $column, $first, $read);
                    fill!(log_s, &fields[4 * stride..], $column, $first, $read);
                    fill!(v, &fields[5 * stride..], $column, $first, $read);
                }
            }};
            ($field:ident, $source:expr, $column:ident, $first:pat_param, $read:expr) => {
                let $column = $source;
                for (i, term) in terms.iter_mut().enumerate() {
                    let $first = i * R::LANES;
                    term.points[SIDE].$field = $read;
                }
            };
        }
        let start = self.position(pair, kind, SIDE, rows.row(0));
        match rows {
            Rows::Listed(rows) if kind.observed()[SIDE] || self.cells.levels_vary => {
                let mut at = [start; BATCH];
                at.iter_mut()
                    .zip(rows)
                    .for_each(|(at, row)| *at += row - rows[0]);
                fill!(|column, first| gather(any, column, &at[first..]));
            }
            Rows::Run(..) => fill!(|column, first| any.load(&column[start + first..])),
            _ => fill!(|column, _| any.splat(column[start])),
        }
    }

    /// Marks the lanes that hold a term.
    #[inline(always)]
    fn mark<R: Real>(&self, pair: &Pair, rows: Rows, live: &mut [R]) {
        const ONES_THEN_ZEROS: [[f64; BATCH]; 2] = [[1.0; BATCH], [0.0; BATCH]];
        let listed = &ONES_THEN_ZEROS.as_flattened()[BATCH - rows.terms()..];
        let [first, second] = match rows {
            Rows::Run(start, _) => [
                &self.cells.observed(pair.first)[start..],
                &self.cells.observed(pair.second)[start + pair.lag..],
            ],
            _ => [listed; 2],
        };
        for (i, live) in live.iter_mut().enumerate() {
            *live = live.load(&first[i * R::LANES..]) * live.load(&second[i * R::LANES..]);
        }
    }

    #[inline(always)]
    fn batch<R: Real>(
        &self,
        own: &mut PairSums,
        kind: Kind,
        rows: Rows,
        registers: &mut Registers<R>,
        sums: &mut Sums,
    ) {
        let size = rows.terms().div_ceil(R::LANES);
        let (terms, live) = (&mut registers.terms[..size], &mut registers.live[..size]);
        self.load::<R, 0>(own.pair, kind, rows, terms);
        self.load::<R, 1>(own.pair, kind, rows, terms);
        self.mark(own.pair, rows, live);
        self.model
            .evaluate(own.links, kind, self.wanted.cells, terms);

        // One logarithm serves the whole batch: mantissas are multiplied and exponents added.
        let (zero, one) = (live[0].splat(0.0), live[0].splat(1.0));
        let (mut linear, mut product, mut exponent, mut lost) = (zero, one, zero, zero);
        for (term, live) in terms.iter().zip(live.iter_mut()) {
            let (least, most) = (one * SMALLEST, one * (1.0 / SMALLEST));
            let kept = least.if_less(term.factor, term.factor.if_less(most, *live, zero), zero);
            let (mantissa, power) = zero.if_less(kept, term.factor, one).split();
            linear = linear + zero.if_less(kept, term.linear, zero);
            (product, exponent) = (product * mantissa, exponent + power);
            // A lane that needs wide arithmetic is marked by −1.
            (lost, *live) = (lost + (*live - kept), kept + (kept - *live));
        }
        let value = exponent.mul_add(zero.splat(std::f64::consts::LN_2), linear + product.ln());
        self.record(own, kind, rows, value.sum(), terms, live, sums);
        if lost.sum() > 0.0 {
            let mut marks = [0.0; BATCH];
            for (i, live) in live.iter().enumerate() {
                live.store(&mut marks[i * R::LANES..]);
            }
            self.rescue(own, kind, rows, &marks, sums);
        }
    }

    #[cold]
    #[inline(never)]
    fn rescue(&self, own: &mut PairSums, kind: Kind, rows: Rows, marks: &[f64], sums: &mut Sums) {
        for i in (0..rows.terms()).filter(|&i| marks[i] < 0.0) {
            let (row, sites) = ([rows.row(i)], [own.pair.first, own.pair.second]);
            let log_x = [0, 1].map(|side| {
                self.columns(sites[side]).0[self.position(own.pair, kind, side, row[0])]
            });
            let wide = self.model.wide_term(own.links, kind, log_x);
            let term = Term {
                gradient: wide.gradient.map(Real::sum),
                ..Term::new(0.0)
            };
            let rows = if let Rows::Repeated(..) = rows {
                rows
            } else {
                Rows::Listed(&row)
            };
            self.record(
                own,
                kind,
                rows,
                wide.log_value().value(),
                &mut [term],
                &[1.0],
                sums,
            );
        }
    }

    /// Adds the terms whose lanes are `live`, and whose logs add up to `value`.
    #[allow(clippy::too_many_arguments)]
    #[inline(always)]
    fn record<R: Real>(
        &self,
        own: &mut PairSums,
        kind: Kind,
        rows: Rows,
        value: f64,
        terms: &mut [Term<R>],
        live: &[R],
        sums: &mut Sums,
    ) {
        let zero = live[0].splat(0.0);
        let repeats = if let Rows::Repeated(count, _) = rows {
            count as f64
        } else {
            1.0
        };
        own.value += repeats * value;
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
        for (d, &(first, slopes)) in self
            .model
            .jacobian(own.links)
            .iter()
            .enumerate()
            .filter(|_| self.wanted.rows)
            .take(own.directions)
        {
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
    fn chain(&self, own: &mut PairSums, total: &mut Evaluation) {
        let (jacobian, weight) = (self.model.jacobian(own.links), own.pair.weight);
        let (gradient, curvature) = (
            total.gradient.as_mut_slice(),
            total.curvature.as_mut_slice(),
        );
        total.value += weight * own.value;
        for (d, &(first, slopes)) in jacobian[..own.directions].iter().enumerate() {
            for (i, slope) in (first..).zip(slopes) {
                gradient[i] += weight * slope * own.gradient[d];
                for (e, &(other, others)) in jacobian[..own.directions].iter().enumerate() {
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
fn gather<R: Real>(any: R, column: &[f64], at: &[usize]) -> R {
    let mut values = [0.0; MAX_LANES];
    for lane in 0..R::LANES {
        values[lane] = column[at[lane]];
    }
    any.load(&values)
}

#[inline(always)]
fn add_run(totals: &mut [f64], scores: &[f64], weight: f64) {
    for (total, score) in totals.iter_mut().zip(scores) {
        *total += weight * score;
    }
}
