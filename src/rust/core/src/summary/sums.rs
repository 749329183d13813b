//! The loop over pairs and rows.

use super::Series;
use crate::math::{InstructionSet, Real, WithLanes};
use crate::pairs::Pair;
use crate::{Monitor, Result};
use rayon::prelude::*;

/// What a row adds to its pair's sum, given the two values x and y.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Term {
    /// |x − y| / 2, for madograms.
    Absolute,
    /// (x − y)² / 2, for the variogram.
    Square,
    /// min(x, y), which on indicators counts joint exceedances.
    Least,
    /// max(x, y).
    Greatest,
    /// x alone, at the rows where y was observed too.
    First,
    /// y alone, at the rows where x was observed too.
    Second,
}

impl Term {
    /// The term, where both values were observed.
    #[inline(always)]
    fn value<R: Real>(self, x: R, y: R) -> R {
        let gap = (x - y).abs();
        match self {
            Self::Absolute => gap * 0.5,
            Self::Square => gap * gap * 0.5,
            Self::Least => x.if_less(y, x, y),
            Self::Greatest => x.if_less(y, y, x),
            Self::First => x,
            Self::Second => y,
        }
    }

    /// `total` plus the term, in one operation fewer for madograms.
    #[inline(always)]
    fn add<R: Real>(self, total: R, x: R, y: R) -> R {
        match self {
            Self::Absolute => (x - y).abs().mul_add(x.splat(0.5), total),
            _ => total + self.value(x, y),
        }
    }

    /// The term and a count of one, or two zeros where a value is missing.
    #[inline(always)]
    fn at<R: Real>(self, x: R, y: R) -> (R, R) {
        let (gap, value) = ((x - y).abs(), self.value(x, y));
        let (zero, one, infinity) = (x.splat(0.0), x.splat(1.0), x.splat(f64::INFINITY));
        (
            gap.if_less(infinity, value, zero),
            gap.if_less(infinity, one, zero),
        )
    }
}

/// Sums of a term, and the numbers of rows behind them.
#[derive(Debug, Clone, PartialEq)]
pub struct Sums {
    /// The sums.
    pub sum: Vec<f64>,
    /// The counts.
    pub count: Vec<f64>,
}

impl Sums {
    fn zeros(length: usize) -> Self {
        Self {
            sum: vec![0.0; length],
            count: vec![0.0; length],
        }
    }
}

/// A division of pairs, or of rows, into groups.
#[derive(Debug, Clone, Copy)]
pub struct Grouping<'a> {
    /// Each member's group, from zero.
    pub labels: &'a [usize],
    /// The number of groups.
    pub groups: usize,
}

/// Pairs in one task of [`by_pair`].
const TASK: usize = 1 << 14;
/// Values of second sites that are worked through together, so that they stay in the cache.
const TILE: usize = 1 << 15;
/// Lags of one pair of sites that share a pass.
const LAGS: usize = 5;

/// The sum of `term` for each pair. Weights play no part.
pub fn by_pair(
    series: Series,
    pairs: &[Pair],
    term: Term,
    set: InstructionSet,
    monitor: &Monitor,
) -> Result<Sums> {
    let mut sums = Sums::zeros(pairs.len());
    let task = (pairs.len() / 16).clamp(1, TASK);
    let tile = (TILE / series.rows.max(1)).max(1).ilog2();
    let [first_whole, second_whole] = [series.first, series.second].map(|values| {
        let columns = values.par_chunks(series.rows.max(1));
        let is_whole = |column: &[f64]| column.iter().fold(true, |all, x| all & x.is_finite());
        columns.map(is_whole).collect::<Vec<_>>()
    });
    monitor.begin("Summarising pairs", pairs.len().div_ceil(task));
    let outputs = (sums.sum.par_chunks_mut(task)).zip(sums.count.par_chunks_mut(task));
    outputs
        .zip(pairs.par_chunks(task))
        .try_for_each(|((sum, count), pairs)| {
            let mut visits: Vec<_> =
                (pairs.iter().map(|pair| pair.second >> tile).zip(0..)).collect();
            visits.sort_by_key(|visit| visit.0);
            let sites = |visit: &(usize, usize)| (pairs[visit.1].first, pairs[visit.1].second);
            let runs = visits.chunk_by(|a, b| sites(a) == sites(b));
            for run in runs.flat_map(|run| run.chunks(LAGS)) {
                monitor.check()?;
                let (first, second) = sites(&run[0]);
                let whole = series.rows > 0 && first_whole[first] && second_whole[second];
                if whole && run.len() == LAGS {
                    let lagged = std::array::from_fn(|i| series.aligned(&pairs[run[i].1]));
                    for (&(_, k), total) in run.iter().zip(set.dispatch(Sweep(term, Lags(lagged))))
                    {
                        (sum[k], count[k]) = total;
                    }
                    continue;
                }
                for &(_, k) in run {
                    let (x, y) = series.aligned(&pairs[k]);
                    (sum[k], count[k]) = if whole {
                        set.dispatch(Sweep(term, WholeTotal { x, y }))
                    } else {
                        set.dispatch(Sweep(term, Total { x, y }))
                    };
                }
            }
            monitor.step()
        })?;
    Ok(sums)
}

/// The weighted sum of `term` for each bin of pairs and block of rows, with the blocks of a bin
/// side by side. A lagged term belongs to the block of its earlier row.
pub fn by_group(
    series: Series,
    pairs: &[Pair],
    term: Term,
    [bins, blocks]: [Grouping; 2],
    set: InstructionSet,
    monitor: &Monitor,
) -> Result<Sums> {
    if blocks.groups == 1 {
        // No total is needed for each row, which makes the loop much lighter.
        let (each, mut sums) = (
            by_pair(series, pairs, term, set, monitor)?,
            Sums::zeros(bins.groups),
        );
        for (k, (pair, &bin)) in pairs.iter().zip(bins.labels).enumerate() {
            sums.sum[bin] += pair.weight * each.sum[k];
            sums.count[bin] += pair.weight * each.count[k];
        }
        return Ok(sums);
    }
    let mut members: Vec<usize> = (0..pairs.len()).collect();
    members.sort_by_key(|&k| bins.labels[k]);
    // The tasks do not depend on the number of threads, so neither does the rounding.
    let tasks: Vec<&[usize]> = members
        .chunk_by(|&j, &k| bins.labels[j] == bins.labels[k])
        .flat_map(|bin| bin.chunks((pairs.len() / 128).max(64)))
        .collect();
    monitor.begin("Summarising pairs", tasks.len());
    let run = |task: &&[usize]| {
        let mut rows = Sums::zeros(series.rows);
        for pair in task.iter().map(|&k| &pairs[k]) {
            monitor.check()?;
            let ((x, y), weight, rows) = (series.aligned(pair), pair.weight, &mut rows);
            set.dispatch(Sweep(term, RowTotals { x, y, weight, rows }));
        }
        let mut part = Sums::zeros(blocks.groups);
        for (t, &block) in blocks.labels.iter().enumerate() {
            part.sum[block] += rows.sum[t];
            part.count[block] += rows.count[t];
        }
        monitor.step().map(|()| part)
    };
    let mut sums = Sums::zeros(bins.groups * blocks.groups);
    for batch in tasks.chunks(256) {
        let parts: Vec<Sums> = batch.par_iter().map(run).collect::<Result<_>>()?;
        for (task, part) in batch.iter().zip(parts) {
            let start = bins.labels[task[0]] * blocks.groups;
            for block in 0..blocks.groups {
                sums.sum[start + block] += part.sum[block];
                sums.count[start + block] += part.count[block];
            }
        }
    }
    Ok(sums)
}

/// A pass along one pair's rows.
trait Pass {
    type Output;
    fn along<R: Real>(self, term: Term, zero: R) -> Self::Output;
}

/// Compiles a pass once for each term, so that no choice is left inside the loop.
struct Sweep<P>(Term, P);

impl<P: Pass> WithLanes for Sweep<P> {
    type Output = P::Output;
    fn run<R: Real>(self, zero: R) -> P::Output {
        let Self(term, pass) = self;
        zero.vectorised(
            #[inline(always)]
            || match term {
                Term::Absolute => pass.along(Term::Absolute, zero),
                Term::Square => pass.along(Term::Square, zero),
                Term::Least => pass.along(Term::Least, zero),
                Term::Greatest => pass.along(Term::Greatest, zero),
                Term::First => pass.along(Term::First, zero),
                Term::Second => pass.along(Term::Second, zero),
            },
        )
    }
}

/// Adds a pair's rows together.
struct Total<'a> {
    x: &'a [f64],
    y: &'a [f64],
}

impl Pass for Total<'_> {
    type Output = (f64, f64);
    #[inline(always)]
    fn along<R: Real>(self, term: Term, zero: R) -> (f64, f64) {
        // Two chains of additions hide each other's latency.
        let mut chains = [(zero, zero); 2];
        let (xs, ys) = (
            self.x.chunks_exact(2 * R::LANES),
            self.y.chunks_exact(2 * R::LANES),
        );
        let rest = xs.remainder().iter().zip(ys.remainder());
        for (x, y) in xs.zip(ys) {
            for (k, chain) in chains.iter_mut().enumerate() {
                let (value, seen) =
                    term.at(zero.load(&x[k * R::LANES..]), zero.load(&y[k * R::LANES..]));
                *chain = (chain.0 + value, chain.1 + seen);
            }
        }
        let [a, b] = chains;
        let mut total = ((a.0 + b.0).sum(), (a.1 + b.1).sum());
        for (&x, &y) in rest {
            let (value, seen) = term.at(x, y);
            total = (total.0 + value, total.1 + seen);
        }
        total
    }
}

/// [`Total`] for two series without gaps, which need neither masks nor a count.
struct WholeTotal<'a> {
    x: &'a [f64],
    y: &'a [f64],
}

impl Pass for WholeTotal<'_> {
    type Output = (f64, f64);
    #[inline(always)]
    fn along<R: Real>(self, term: Term, zero: R) -> (f64, f64) {
        let mut chains = [zero; 4];
        let [xs, ys] = [self.x, self.y].map(|values| values.chunks_exact(4 * R::LANES));
        let [more_x, more_y] = [&xs, &ys].map(|runs| runs.remainder().chunks_exact(R::LANES));
        let rest = more_x.remainder().iter().zip(more_y.remainder());
        for (x, y) in xs.zip(ys) {
            for (k, chain) in chains.iter_mut().enumerate() {
                let at = k * R::LANES;
                *chain = term.add(*chain, zero.load(&x[at..]), zero.load(&y[at..]));
            }
        }
        let [a, b, c, d] = chains;
        let mut lanes = (a + b) + (c + d);
        for (x, y) in more_x.zip(more_y) {
            lanes = term.add(lanes, zero.load(x), zero.load(y));
        }
        let rest: f64 = rest.map(|(&x, &y)| term.value(x, y)).sum();
        (lanes.sum() + rest, self.x.len() as f64)
    }
}

/// [`WholeTotal`] for two sites at several lags. Loads set the pace, and the first site's are shared.
struct Lags<'a>([(&'a [f64], &'a [f64]); LAGS]);

impl Pass for Lags<'_> {
    type Output = [(f64, f64); LAGS];
    #[inline(always)]
    fn along<R: Real>(self, term: Term, zero: R) -> Self::Output {
        let shortest = self.0.iter().map(|(x, _)| x.len()).min().unwrap_or(0);
        let shared = shortest - shortest % R::LANES;
        let (mut chains, ys) = ([zero; LAGS], self.0.map(|(_, y)| &y[..shared]));
        for (k, x) in self.0[0].0[..shared].chunks_exact(R::LANES).enumerate() {
            let x = zero.load(x);
            for (chain, y) in chains.iter_mut().zip(ys) {
                *chain = term.add(*chain, x, zero.load(&y[k * R::LANES..][..R::LANES]));
            }
        }
        let mut totals = [(0.0, 0.0); LAGS];
        for ((total, chain), (x, y)) in totals.iter_mut().zip(chains).zip(self.0) {
            let rest = x[shared..].iter().zip(&y[shared..]);
            let rest: f64 = rest.map(|(&x, &y)| term.value(x, y)).sum();
            *total = (chain.sum() + rest, x.len() as f64);
        }
        totals
    }
}

/// Adds a pair's terms to a running total for each row.
struct RowTotals<'a> {
    x: &'a [f64],
    y: &'a [f64],
    weight: f64,
    rows: &'a mut Sums,
}

impl RowTotals<'_> {
    #[inline(always)]
    fn add<R: Real>(&mut self, term: Term, zero: R, rows: std::ops::Range<usize>) {
        let weight = zero.splat(self.weight);
        let values = (self.x[rows.clone()].chunks_exact(R::LANES))
            .zip(self.y[rows.clone()].chunks_exact(R::LANES));
        let totals = (self.rows.sum[rows.clone()].chunks_exact_mut(R::LANES))
            .zip(self.rows.count[rows].chunks_exact_mut(R::LANES));
        for ((x, y), (sum, count)) in values.zip(totals) {
            let (value, seen) = term.at(zero.load(x), zero.load(y));
            value.mul_add(weight, zero.load(sum)).store(sum);
            seen.mul_add(weight, zero.load(count)).store(count);
        }
    }
}

impl Pass for RowTotals<'_> {
    type Output = ();
    #[inline(always)]
    fn along<R: Real>(mut self, term: Term, zero: R) {
        let length = self.x.len();
        let whole = length - length % R::LANES;
        self.add(term, zero, 0..whole);
        self.add(term, 0.0, whole..length);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;
    use crate::summary::example;

    type Formula = fn(f64, f64) -> f64;
    const TERMS: [(Term, Formula); 6] = [
        (Term::Absolute, |x, y| (x - y).abs() / 2.0),
        (Term::Square, |x, y| (x - y).powi(2) / 2.0),
        (Term::Least, f64::min),
        (Term::Greatest, f64::max),
        (Term::First, |x, _| x),
        (Term::Second, |_, y| y),
    ];

    #[test]
    fn sums_match_a_plain_loop_on_every_instruction_set() {
        let (mut first, mut pairs) = example();
        // The first two series have no gaps, and meet at a run of lags.
        let run = pairs[5];
        pairs.extend((0..12).map(|lag| Pair { lag, ..run }));
        first[..2 * 37].iter_mut().for_each(|x| *x = x.max(0.02));
        let second: Vec<_> = first.iter().map(|x| x.sqrt()).collect();
        let series = Series {
            first: &first,
            second: &second,
            rows: 37,
        };
        let bins: Vec<_> = (0..pairs.len()).map(|k| k % 7 / 6).collect();
        let blocks: Vec<_> = (0..37).map(|t| t % 4).collect();
        let groups = [
            Grouping {
                labels: &bins,
                groups: 3,
            },
            Grouping {
                labels: &blocks,
                groups: 4,
            },
        ];
        for (term, formula) in TERMS {
            let (mut single, mut grouped) = (Sums::zeros(pairs.len()), Sums::zeros(12));
            for (k, pair) in pairs.iter().enumerate() {
                for t in 0..37usize.saturating_sub(pair.lag) {
                    let (x, y) = (
                        first[pair.first * 37 + t],
                        second[pair.second * 37 + t + pair.lag],
                    );
                    if !(x + y).is_nan() {
                        single.sum[k] += formula(x, y);
                        single.count[k] += 1.0;
                        grouped.sum[bins[k] * 4 + blocks[t]] += pair.weight * formula(x, y);
                        grouped.count[bins[k] * 4 + blocks[t]] += pair.weight;
                    }
                }
            }
            for (_, set) in InstructionSet::available() {
                let monitor = &Monitor::default();
                for (found, expected) in [
                    (
                        by_pair(series, &pairs, term, set, monitor).unwrap(),
                        &single,
                    ),
                    (
                        by_group(series, &pairs, term, groups, set, monitor).unwrap(),
                        &grouped,
                    ),
                ] {
                    assert_eq!(found.count, expected.count);
                    (found.sum.iter().zip(&expected.sum))
                        .for_each(|(&a, &b)| assert_close(a, b, 1e-13));
                }
            }
        }
    }
}
