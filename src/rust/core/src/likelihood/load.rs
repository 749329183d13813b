//! Finds the rows at which a pair has terms, and loads their values into registers.

use super::batch::{Chunk, BATCH};
use super::cells::Censoring;
use super::intervals::Aside;
use crate::math::{lanes::MAX_LANES, Real};
use crate::pair::term::{Kind, Term};
use crate::pairs::Pair;

/// Which rows the terms of a batch stand for.
#[derive(Clone, Copy)]
pub(super) enum Rows<'a> {
    /// This row and those after it, so many in all.
    Run(usize, usize),
    /// A row each.
    Listed(&'a [usize]),
    /// The batch is one term, and it occurs so many times; at these rows, if scores are wanted.
    Repeated(usize, &'a [usize]),
}

impl Rows<'_> {
    #[inline(always)]
    pub(super) fn terms(self) -> usize {
        match self {
            Self::Run(_, count) => count,
            Self::Listed(rows) => rows.len(),
            Self::Repeated(..) => 1,
        }
    }

    /// How often each term occurs.
    #[inline(always)]
    pub(super) fn repeats(self) -> f64 {
        match self {
            Self::Repeated(count, _) => count as f64,
            _ => 1.0,
        }
    }

    #[inline(always)]
    pub(super) fn row(self, term: usize) -> usize {
        match self {
            Self::Run(start, _) => start + term,
            Self::Listed(rows) => rows[term],
            Self::Repeated(..) => 0,
        }
    }
}

impl Chunk<'_> {
    /// The rows at which `pair` has terms of this kind. Those of ranks' intervals go `aside`.
    #[inline(always)]
    pub(super) fn rows<'a>(
        &self,
        pair: &Pair,
        kind: Kind,
        listed: &'a mut Vec<usize>,
        aside: Option<&mut Aside>,
    ) -> Rows<'a> {
        if self.cells.censoring == Censoring::None {
            if let Some(aside) = aside {
                self.set_aside(pair, kind, None, aside);
            }
            return Rows::Run(0, self.cells.times.saturating_sub(pair.lag));
        }
        let alike = kind == Kind::Cdf && !self.cells.levels_vary;
        listed.clear();
        if !alike || self.wanted.rows {
            self.cells.list(pair, kind, listed);
        }
        if let Some(aside) = aside {
            self.set_aside(pair, kind, Some(listed), aside);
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
    pub(super) fn position(&self, pair: &Pair, kind: Kind, side: usize, row: usize) -> usize {
        let t = row + side * pair.lag;
        if kind.observed()[side] {
            t
        } else {
            self.cells.level(t)
        }
    }

    /// Where that value lies in its site's hoisted columns.
    #[inline(always)]
    fn slot(&self, pair: &Pair, kind: Kind, side: usize, row: usize) -> usize {
        let position = self.position(pair, kind, side, row);
        match (self.hoisted.is_packed(), kind.observed()[side]) {
            (false, _) => position,
            (true, false) => 0,
            (true, true) => {
                1 + self
                    .cells
                    .exceedances_before([pair.first, pair.second][side], position)
            }
        }
    }

    /// Loads the first (`SIDE` 0) or second value of each term.
    #[inline(always)]
    pub(super) fn load<R: Real, const SIDE: usize>(
        &self,
        pair: &Pair,
        kind: Kind,
        rows: Rows,
        terms: &mut [Term<R>],
    ) {
        let (log_x, fields) = self
            .hoisted
            .columns(self.cells, [pair.first, pair.second][SIDE]);
        let (any, stride) = (terms[0].linear, log_x.len());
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
        let start = self.slot(pair, kind, SIDE, rows.row(0));
        match rows {
            Rows::Listed(rows) if kind.observed()[SIDE] || self.cells.levels_vary => {
                let mut at = [start; BATCH];
                for (at, &row) in at.iter_mut().zip(rows) {
                    *at = self.slot(pair, kind, SIDE, row);
                }
                fill!(|column, first| gather(any, column, &at[first..]));
            }
            Rows::Run(..) => fill!(|column, first| any.load(&column[start + first..])),
            _ => fill!(|column, _| any.splat(column[start])),
        }
    }

    /// Marks the lanes that hold a term. In a run, that is only where `kept` is 1.
    #[inline(always)]
    pub(super) fn mark<R: Real>(
        &self,
        pair: &Pair,
        rows: Rows,
        kept: Option<&[f64]>,
        live: &mut [R],
    ) {
        const ONES_THEN_ZEROS: [[f64; BATCH]; 2] = [[1.0; BATCH], [0.0; BATCH]];
        let listed = &ONES_THEN_ZEROS.as_flattened()[BATCH - rows.terms()..];
        let [first, second] = match rows {
            Rows::Run(start, _) if self.cells.has_gaps => [
                &self.cells.observed(pair.first)[start..],
                &self.cells.observed(pair.second)[start + pair.lag..],
            ],
            _ => [listed; 2],
        };
        for (i, live) in live.iter_mut().enumerate() {
            *live = live.load(&first[i * R::LANES..]) * live.load(&second[i * R::LANES..]);
        }
        if let (Rows::Run(start, _), Some(kept)) = (rows, kept) {
            for (i, live) in live.iter_mut().enumerate() {
                *live = *live * live.load(&kept[start + i * R::LANES..]);
            }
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
