//! The loop over terms: loads a batch for one pair, has it evaluated, and adds up the results.

use super::cells::{Cells, Censoring};
use super::hoisted::Hoisted;
use super::intervals::Aside;
use super::kernel::Wanted;
use super::load::Rows;
use super::sums::{LogSum, PairSums, Sums};
use crate::math::{Real, WithLanes};
use crate::optim::Evaluation;
use crate::pair::term::{Kind, Term, CELL_DIRECTIONS, MODEL_DIRECTIONS};
use crate::pair::{mixture, Links, PairModel};
use crate::pairs::{Pair, PairSet};

/// The terms in a batch. Its stages then share the first-level cache.
pub(super) const BATCH: usize = 64;
/// Links are made for this many pairs at once, so that their slow scalar steps overlap.
const LINKED: usize = 8;
/// A term whose factor is outside this and its inverse is evaluated again, in wide arithmetic.
pub(super) const SMALLEST: f64 = 1e-250;

/// Some pairs to sum over.
pub(super) struct Chunk<'a> {
    pub model: &'a PairModel,
    pub cells: &'a Cells,
    pub hoisted: &'a Hoisted,
    pub set: &'a PairSet,
    pub pairs: &'a [Pair],
    pub parameters: usize,
    pub wanted: Wanted,
}

/// Space for one batch.
pub(super) struct Registers<R> {
    pub terms: Vec<Term<R>>,
    /// 1 in the lanes that hold a term, and 0 in the others.
    live: Vec<R>,
    /// The log terms since their weight last changed.
    logs: LogSum<R>,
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
            edges: Vec::new(),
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
            logs: LogSum::new(zero, 1.0),
        };
        let (mut all_links, mut listed) = ([Links::default(); LINKED], Vec::new());
        let mut aside = (self.cells.are_ranks()).then(|| Box::new(Aside::new(self.cells.stride)));
        let outer = &mut [[0.0; MODEL_DIRECTIONS]; MODEL_DIRECTIONS];
        let kinds: &[Kind] = match self.cells.censoring {
            Censoring::None => &[Kind::Density],
            Censoring::Joint => &[Kind::Density, Kind::Cdf],
            Censoring::Partial => &[Kind::Density, Kind::First, Kind::Second, Kind::Cdf],
        };
        for pairs in self.pairs.chunks(LINKED) {
            for (pair, links) in pairs.iter().zip(&mut all_links) {
                self.model.link(self.set.geometry(pair), links);
            }
            for (pair, links) in pairs.iter().zip(&all_links) {
                let column =
                    |site| sums.sites.binary_search(&site).unwrap_or(0) * self.cells.stride;
                let own = &mut PairSums {
                    pair,
                    links,
                    columns: [column(pair.first), column(pair.second)],
                    directions: if self.model.is_apart(links) {
                        0
                    } else {
                        self.model.directions(links) - CELL_DIRECTIONS
                    },
                    gradient: [0.0; MODEL_DIRECTIONS],
                    outer,
                };
                for &kind in kinds {
                    let all = self.rows(pair, kind, &mut listed, aside.as_deref_mut());
                    let kept = aside.as_ref().map(|aside| &aside.kept[..]);
                    for start in (0..all.terms()).step_by(BATCH) {
                        let count = BATCH.min(all.terms() - start);
                        let rows = match all {
                            Rows::Run(..) => Rows::Run(start, count),
                            Rows::Listed(rows) => Rows::Listed(&rows[start..start + count]),
                            repeated => repeated,
                        };
                        self.batch(own, kind, rows, kept, registers, sums);
                    }
                }
                if let Some(aside) = &mut aside {
                    self.add_intervals(own, aside, registers, sums);
                }
                self.chain(own, &mut sums.at);
            }
        }
        sums.at.value += registers.logs.total();
    }

    /// Fills in the results of `terms` from their points.
    #[inline(always)]
    pub(super) fn evaluate<R: Real>(&self, own: &PairSums, kind: Kind, terms: &mut [Term<R>]) {
        if own.directions == 0 {
            mixture::independent(kind, terms);
        } else {
            self.model
                .evaluate(own.links, kind, self.wanted.cells, terms);
        }
    }

    #[inline(always)]
    fn batch<R: Real>(
        &self,
        own: &mut PairSums,
        kind: Kind,
        rows: Rows,
        kept: Option<&[f64]>,
        registers: &mut Registers<R>,
        sums: &mut Sums,
    ) {
        let size = rows.terms().div_ceil(R::LANES);
        let (terms, live) = (&mut registers.terms[..size], &mut registers.live[..size]);
        self.load::<R, 0>(own.pair, kind, rows, terms);
        self.load::<R, 1>(own.pair, kind, rows, terms);
        self.mark(own.pair, rows, kept, live);
        self.evaluate(own, kind, terms);

        let (zero, one) = (live[0].splat(0.0), live[0].splat(1.0));
        let (weight, mut logs, mut lost) = (own.pair.weight * rows.repeats(), registers.logs, zero);
        if logs.weight != weight {
            sums.at.value += std::mem::replace(&mut logs, LogSum::new(zero, weight)).total();
        }
        for (term, live) in terms.iter().zip(live.iter_mut()) {
            let (least, most) = (one * SMALLEST, one * (1.0 / SMALLEST));
            let kept = least.if_less(term.factor, term.factor.if_less(most, *live, zero), zero);
            logs.add(
                zero.if_less(kept, term.linear, zero),
                zero.if_less(kept, term.factor, one),
            );
            // A lane that needs wide arithmetic is marked by −1.
            (lost, *live) = (lost + (*live - kept), kept + (kept - *live));
        }
        logs.tidy();
        registers.logs = logs;
        self.record(own, kind, rows, terms, live, sums);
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
                let column = &self.cells.log_x[sites[side] * self.cells.stride..];
                column[self.position(own.pair, kind, side, row[0])]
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
            sums.at.value += own.pair.weight * rows.repeats() * wide.log_value().value();
            self.record(own, kind, rows, &mut [term], &[1.0], sums);
        }
    }
}
