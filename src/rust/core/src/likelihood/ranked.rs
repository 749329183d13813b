//! Ranks as intervals. Among n values, one with a below it and b at or below it stands for the cell
//! (a/n, b/n] of the uniform scale, and a pair of values for a rectangle.
//!
//! The density at a cell's middle, times its width, is as good as its probability, except where the
//! cell is wide, or where two cells overlap: a model can then pile its mass on to their middles, and
//! the density has no bound. Those terms are left to [`super::intervals`]. The choice depends on the
//! data alone, so the likelihood is smooth in the parameters.

use crate::margins::ranks;

/// A tied cell is wide if it spans more than this in ξ.
const WIDE: f64 = 0.05;
/// The ξ that stands for a probability of 1, from which it differs by less than rounding.
const TOP: f64 = -40.0;
/// The reach of a wide cell, which overlaps every other, and that of a missing value.
const EVERYWHERE: [i32; 2] = [i32::MIN, i32::MAX];
const NOWHERE: [i32; 2] = [i32::MAX, i32::MIN];

/// One value's cell.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// ξ at the upper edge and at the lower, where it is infinite if the cell starts at 0.
    pub edges: [f64; 2],
    /// The log of the unit Fréchet density at the middle over the cell's probability, which puts a
    /// term on the scale of a density. Zero for a dry cell, which is a censored value.
    pub log_scale: f64,
}

/// One site's cells, by row.
#[derive(Clone)]
pub(super) struct Ranked {
    pub cells: Vec<Cell>,
    /// The lower and upper edges in fixed point, in which they are quickly compared.
    reach: [Vec<i32>; 2],
    /// Whether any cell is wide.
    pub has_wide: bool,
    /// How many values are tied at the least, as dry days are; zero if it stands alone.
    pub dry: usize,
    /// The least z.
    least: f64,
}

impl Ranked {
    /// The cells of `z`, which holds the middle of each on the unit Fréchet scale. Of the cells that
    /// are `censored` in every term, only the upper edge of the highest is found.
    pub fn new(z: &[f64], censored: impl Fn(f64) -> bool) -> Self {
        let order = ranks::order(z);
        let blank = Cell {
            edges: [f64::INFINITY; 2],
            log_scale: 0.0,
        };
        let least = ranks::ties(z, &order).next().unwrap_or_default();
        let mut site = Self {
            cells: vec![blank; z.len()],
            reach: NOWHERE.map(|edge| vec![edge; z.len()]),
            has_wide: false,
            dry: if least.len() > 1 { least.len() } else { 0 },
            least: least.first().map_or(f64::NAN, |&t| z[t]),
        };
        let n = order.len();
        let edge = |count: usize| (-(count as f64 / n as f64).ln()).ln().max(TOP);
        let mut below = order.partition_point(|&t| censored(z[t]));
        let mut lower = edge(below);
        if let Some(&highest) = order[..below].last() {
            site.cells[highest].edges[0] = lower;
        }
        for run in ranks::ties(z, &order[below..]) {
            let (through, tied, middle) = (below + run.len(), run.len() > 1, z[run[0]]);
            let (upper, width) = (edge(through), run.len() as f64 / n as f64);
            let log_scale = match tied && below == 0 {
                true => 0.0,
                false => -1.0 / middle - (middle * middle * width).ln(),
            };
            let wide = tied && lower - upper > WIDE;
            let fixed = |count: usize| (count as f64 / n as f64 * f64::from(1 << 30)) as i32;
            let reach = if wide {
                EVERYWHERE
            } else {
                [fixed(below), fixed(through)]
            };
            for &t in run {
                site.cells[t] = Cell {
                    edges: [upper, lower],
                    log_scale,
                };
                [site.reach[0][t], site.reach[1][t]] = reach;
            }
            site.has_wide |= wide;
            (below, lower) = (through, upper);
        }
        site
    }

    #[inline(always)]
    pub fn is_wide(&self, row: usize) -> bool {
        self.reach[0][row] == EVERYWHERE[0]
    }

    #[inline(always)]
    pub fn is_dry(&self, z: f64) -> bool {
        self.dry > 0 && z == self.least
    }

    /// Whether the cell at `row` overlaps `other`'s `lag` rows later, or either is wide.
    #[inline(always)]
    pub fn meets(&self, other: &Self, row: usize, lag: usize) -> bool {
        (self.reach[0][row] < other.reach[1][row + lag])
            & (other.reach[0][row + lag] < self.reach[1][row])
    }

    /// Adds to `rows` all those at which this site [`meets`](Self::meets) `other`.
    #[inline(always)]
    pub fn meetings(&self, other: &Self, lag: usize, rows: &mut Vec<usize>) {
        let count = self.cells.len().saturating_sub(lag);
        for start in (0..count).step_by(64) {
            // Flags are set by vector instructions, and then searched eight at a time.
            let (mut flags, size) = ([0u8; 64], 64.min(count - start));
            let (own, its) = (start..start + size, start + lag..start + lag + size);
            let (low, high) = (&self.reach[0][own.clone()], &self.reach[1][own]);
            let (lower, higher) = (&other.reach[0][its.clone()], &other.reach[1][its]);
            for i in 0..size {
                flags[i] = u8::from((low[i] < higher[i]) & (lower[i] < high[i]));
            }
            for (i, eight) in flags.as_chunks::<8>().0.iter().enumerate() {
                let mut word = u64::from_le_bytes(*eight);
                while word != 0 {
                    rows.push(start + 8 * i + word.trailing_zeros() as usize / 8);
                    word &= word - 1;
                }
            }
        }
    }
}
