//! The data as the kernel reads them: ξ = −log z by site, and which values are missing or censored.

use super::ranked::Ranked;
use crate::math::lanes::MAX_LANES;
use crate::pair::term::Kind;
use crate::pairs::Pair;
use ndarray::ArrayView2;
use rayon::prelude::*;

/// If more than this share of the ranks are dry, it pays to count their pairs as censored ones.
const MOSTLY_WET: f64 = 0.125;

/// Whether `z` is above `level`. A rank that equals the level is not, however it was rounded.
fn exceeds(z: f64, level: f64) -> bool {
    z > level * (1.0 + 1e-12)
}

/// What becomes of values at or below a threshold.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Censoring {
    /// There is no threshold.
    None,
    /// Each such value is censored (thesis 3.9).
    Partial,
    /// A pair is censored only if both of its values are (thesis 3.8).
    Joint,
}

/// What is known of one value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum State {
    /// Nothing.
    Missing,
    /// It is at or below the threshold.
    Below,
    /// It is above the threshold, or there is none.
    Above,
}

/// One site's states.
#[derive(Clone)]
struct Marks {
    /// Bit sets over the rows, with a word of padding.
    above: Vec<u64>,
    below: Vec<u64>,
    /// How many values are above the threshold before each word.
    earlier: Vec<usize>,
    /// 1 where a value is observed and 0 elsewhere, padding included. Only without censoring.
    observed: Vec<f64>,
}

/// The data. Each site has a column of `stride` numbers: ξ by row, padding, and then ξ at the
/// threshold, either once or by row. Entries that no term uses must be finite.
#[derive(Clone)]
pub struct Cells {
    /// The number of rows.
    pub times: usize,
    /// The length of a column.
    pub stride: usize,
    /// The kind of censoring.
    pub censoring: Censoring,
    /// Whether ξ at the threshold differs between rows.
    pub levels_vary: bool,
    /// Whether any value is not above the threshold: without one, whether any is missing.
    pub(super) has_gaps: bool,
    /// The columns, one after another.
    pub log_x: Vec<f64>,
    marks: Vec<Marks>,
    /// By site, the cells that ranks stand for. Empty if the values are points.
    pub(super) ranked: Vec<Ranked>,
}

impl Cells {
    /// Cells whose ξ are all zero, in the states that `state(row, site)` gives.
    pub fn new(
        (times, sites): (usize, usize),
        censoring: Censoring,
        levels_vary: bool,
        state: impl Fn(usize, usize) -> State + Sync,
    ) -> Self {
        let levels = if censoring == Censoring::None {
            0
        } else if levels_vary {
            times
        } else {
            1
        };
        let stride = (times + MAX_LANES + levels).next_multiple_of(MAX_LANES);
        let mark = |site| {
            let (mut above, mut below) = (vec![0; times / 64 + 2], vec![0; times / 64 + 2]);
            let mut observed = vec![
                0.0;
                if censoring == Censoring::None {
                    stride
                } else {
                    0
                }
            ];
            for t in 0..times {
                let state = state(t, site);
                above[t / 64] |= u64::from(state == State::Above) << (t % 64);
                below[t / 64] |= u64::from(state == State::Below) << (t % 64);
                if let Some(entry) = observed.get_mut(t) {
                    *entry = f64::from(state != State::Missing);
                }
            }
            let mut total = 0;
            let count = |word: &u64| {
                let earlier = total;
                total += word.count_ones() as usize;
                earlier
            };
            Marks {
                earlier: above.iter().map(count).collect(),
                above,
                below,
                observed,
            }
        };
        let marks: Vec<Marks> = (0..sites).into_par_iter().map(mark).collect();
        Self {
            times,
            stride,
            censoring,
            levels_vary,
            has_gaps: marks
                .iter()
                .any(|marks| marks.earlier.last() != Some(&times)),
            log_x: vec![0.0; stride * sites],
            marks,
            ranked: Vec::new(),
        }
    }

    /// Cells for unit Fréchet values `z` (times × sites), censored at the `threshold` quantile.
    pub fn from_frechet(z: ArrayView2<f64>, threshold: Option<f64>, censoring: Censoring) -> Self {
        let levels = vec![threshold.map_or(0.0, |p| -1.0 / p.ln()); z.ncols()];
        Self::from_points(z, &levels, threshold.map_or(Censoring::None, |_| censoring))
    }

    /// Cells for unit Fréchet values `z`, censored at each site's level, which may be zero.
    pub(super) fn from_points(z: ArrayView2<f64>, levels: &[f64], censoring: Censoring) -> Self {
        let above = |t, site| exceeds(z[[t, site]], levels[site]);
        Self::filled(z, censoring, above, |_, site| -levels[site].ln())
    }

    /// Cells for ranks, whose middles are `z`. A rank is censored if it is dry or its middle is not
    /// above the site's level, and the level then moves to the top of the censored cells.
    pub(super) fn from_ranks(z: ArrayView2<f64>, levels: &[f64], mut censoring: Censoring) -> Self {
        let of_site = |site: usize| {
            let censored = |z| censoring == Censoring::Partial && !exceeds(z, levels[site]);
            Ranked::new(&z.column(site).to_vec(), censored)
        };
        let ranked: Vec<_> = (0..z.ncols()).into_par_iter().map(of_site).collect();
        let dry: usize = ranked.iter().map(|site| site.dry).sum();
        if censoring == Censoring::None && dry as f64 > MOSTLY_WET * z.len() as f64 {
            censoring = Censoring::Partial;
        }
        Self::of_cells(z, levels, censoring, ranked)
    }

    /// The same values `z`, censored at `levels` that are no lower.
    pub(super) fn raised(&self, z: ArrayView2<f64>, levels: &[f64]) -> Self {
        match self.are_ranks() {
            true => Self::of_cells(z, levels, self.censoring, self.ranked.clone()),
            false => Self::from_points(z, levels, self.censoring),
        }
    }

    fn of_cells(
        z: ArrayView2<f64>,
        levels: &[f64],
        censoring: Censoring,
        ranked: Vec<Ranked>,
    ) -> Self {
        let above = |t, site: usize| {
            let z = z[[t, site]];
            exceeds(z, levels[site]) && !(censoring != Censoring::None && ranked[site].is_dry(z))
        };
        let level = |cells: &Self, site: usize| {
            let edges = cells.censored(site).map(|t| ranked[site].cells[t].edges[0]);
            edges.fold(f64::INFINITY, f64::min)
        };
        let cells = Self::filled(z, censoring, above, level);
        Self { ranked, ..cells }
    }

    /// `level` gives ξ at a site's level, which is infinite if it has none.
    fn filled(
        z: ArrayView2<f64>,
        censoring: Censoring,
        above: impl Fn(usize, usize) -> bool + Sync,
        level: impl Fn(&Self, usize) -> f64 + Sync,
    ) -> Self {
        let state = |t, site| match above(t, site) {
            true => State::Above,
            false if z[[t, site]].is_nan() => State::Missing,
            false => State::Below,
        };
        let mut cells = Self::new(z.dim(), censoring, false, state);
        let mut log_x = std::mem::take(&mut cells.log_x);
        let columns = log_x.par_chunks_mut(cells.stride).enumerate();
        columns.for_each(|(site, column)| {
            for (log_x, z) in column.iter_mut().zip(z.column(site)) {
                *log_x = if z.is_nan() { 0.0 } else { -z.ln() };
            }
            match level(&cells, site) {
                level if level.is_finite() => column[cells.level(0)] = level,
                _ => (),
            }
        });
        Self { log_x, ..cells }
    }

    /// The same data at some of the sites.
    pub fn select(&self, sites: &[usize]) -> Self {
        let column = |&site: &usize| &self.log_x[site * self.stride..][..self.stride];
        Self {
            log_x: sites.iter().flat_map(column).copied().collect(),
            marks: sites.iter().map(|&site| self.marks[site].clone()).collect(),
            ranked: (sites
                .iter()
                .filter_map(|&site| self.ranked.get(site).cloned()))
            .collect(),
            ..*self
        }
    }

    /// Whether the values are the cells of ranks, whose likelihood is bounded.
    #[inline(always)]
    pub fn are_ranks(&self) -> bool {
        !self.ranked.is_empty()
    }

    /// Where a pass puts the derivatives in the upper and then the lower edge of a rank's cell.
    #[inline(always)]
    pub(super) fn edge(&self, site: usize, t: usize) -> usize {
        self.log_x.len() + 2 * (site * self.times + t)
    }

    /// How many derivatives in ξ a pass has: those laid out like `log_x`, and then any edges'.
    pub(super) fn places(&self) -> usize {
        self.edge(self.ranked.len(), 0)
    }

    /// Where in a column the threshold for row `t` is.
    #[inline(always)]
    pub fn level(&self, t: usize) -> usize {
        self.times + MAX_LANES + if self.levels_vary { t } else { 0 }
    }

    /// For uncensored data, a site's weights by row: 1 if observed and 0 if not.
    #[inline(always)]
    pub fn observed(&self, site: usize) -> &[f64] {
        &self.marks[site].observed
    }

    /// How many of a site's values before row `t` are above the threshold.
    #[inline(always)]
    pub(super) fn exceedances_before(&self, site: usize, t: usize) -> usize {
        let marks = &self.marks[site];
        marks.earlier[t / 64] + (marks.above[t / 64] & ((1 << (t % 64)) - 1)).count_ones() as usize
    }

    /// The rows at which a site is above the threshold.
    pub(super) fn exceedances(&self, site: usize) -> impl Iterator<Item = usize> + '_ {
        members(&self.marks[site].above)
    }

    /// The rows at which a site is at or below the threshold.
    pub(super) fn censored(&self, site: usize) -> impl Iterator<Item = usize> + '_ {
        members(&self.marks[site].below)
    }

    /// About how many terms a pair has to evaluate.
    pub fn terms_per_pair(&self) -> usize {
        let sites = 0..self.marks.len();
        let above: usize = sites
            .map(|site| self.exceedances_before(site, self.times))
            .sum();
        (2 * above / self.marks.len()).min(self.times).max(1)
    }

    /// The rows at which `pair` has a term of this kind, as a bit set.
    #[inline(always)]
    fn words(&self, pair: &Pair, kind: Kind) -> impl Iterator<Item = u64> + '_ {
        let (one, two) = (&self.marks[pair.first], &self.marks[pair.second]);
        let (skip, shift, joint) = (
            pair.lag / 64,
            pair.lag % 64,
            self.censoring == Censoring::Joint,
        );
        (0..self.times.saturating_sub(pair.lag).div_ceil(64)).map(
            #[inline(always)]
            move |i| {
                let later = |bits: &[u64]| {
                    bits[i + skip] >> shift | (bits[i + skip + 1] << 1) << (63 - shift)
                };
                let (above, below) = (
                    [one.above[i], later(&two.above)],
                    [one.below[i], later(&two.below)],
                );
                match kind {
                    Kind::Cdf => below[0] & below[1],
                    Kind::Density if joint => {
                        above[0] & (above[1] | below[1]) | below[0] & above[1]
                    }
                    Kind::Density => above[0] & above[1],
                    _ if joint => 0,
                    Kind::First => above[0] & below[1],
                    Kind::Second => below[0] & above[1],
                }
            },
        )
    }

    /// How many terms of this kind `pair` has.
    #[inline(always)]
    pub fn count(&self, pair: &Pair, kind: Kind) -> usize {
        self.words(pair, kind)
            .map(|word| word.count_ones() as usize)
            .sum()
    }

    /// Lists the rows (of the pair's first value) at which `pair` has a term of this kind.
    #[inline(always)]
    pub fn list(&self, pair: &Pair, kind: Kind, rows: &mut Vec<usize>) {
        rows.clear();
        for (i, word) in self.words(pair, kind).enumerate() {
            rows.extend(set_bits(word).map(|bit| 64 * i + bit));
        }
    }
}

/// The members of a bit set, in order.
fn members(words: &[u64]) -> impl Iterator<Item = usize> + '_ {
    let words = words.iter().enumerate();
    words.flat_map(|(i, &word)| set_bits(word).map(move |bit| 64 * i + bit))
}

/// The positions of the ones in `word`, in order.
#[inline(always)]
fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    (0..word.count_ones()).map(move |_| {
        let lowest = word.trailing_zeros() as usize;
        word &= word - 1;
        lowest
    })
}
