//! Recognises sites that lie on a regular grid, in any order and with any of its cells missing.

use crate::pairs::Place;

/// A position or a lag, in cells.
pub type Cell = [isize; 3];

/// The smallest regular grid that holds the sites.
pub struct Lattice {
    /// The cells along each axis.
    pub counts: [usize; 3],
    spacing: Place,
    /// The cell of each site.
    pub cells: Vec<Cell>,
}

/// Every cell of a box, with the last axis the fastest.
pub fn cells(counts: [usize; 3]) -> impl Iterator<Item = Cell> {
    let [a, b, c] = counts.map(|count| count as isize);
    (0..a).flat_map(move |i| (0..b).flat_map(move |j| (0..c).map(move |k| [i, j, k])))
}

/// The place of `cell` in that order.
pub fn offset(cell: Cell, counts: [usize; 3]) -> usize {
    (cell[0] as usize * counts[1] + cell[1] as usize) * counts[2] + cell[2] as usize
}

/// The spacing of `values` and their positions, if they are regular.
fn regular(values: Vec<f64>) -> Option<(f64, Vec<isize>)> {
    let mut sorted = values.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    let (least, extent) = (sorted[0], sorted[sorted.len() - 1] - sorted[0]);
    let gaps = sorted.windows(2).map(|pair| pair[1] - pair[0]);
    let Some(step) = gaps.filter(|&gap| gap > 1e-7 * extent).reduce(f64::min) else {
        return (extent == 0.0).then(|| (1.0, vec![0; values.len()]));
    };
    let step = extent / (extent / step).round();
    let position = |value: f64| {
        let cell = (value - least) / step;
        ((cell - cell.round()).abs() < 1e-8).then_some(cell.round() as isize)
    };
    Some((
        step,
        values.into_iter().map(position).collect::<Option<_>>()?,
    ))
}

impl Lattice {
    /// The grid of `places`, if they have one that is not nearly empty.
    pub fn of(places: &[Place]) -> Option<Self> {
        let axis = |k: usize| regular(places.iter().map(|place| place[k]).collect());
        let axes = [axis(0)?, axis(1)?, axis(2)?];
        let counts = [0, 1, 2].map(|k| axes[k].1.iter().max().map_or(0, |&last| last as usize + 1));
        let volume: f64 = counts.iter().map(|&count| count as f64).product();
        (volume <= 16.0 * places.len() as f64).then(|| Self {
            counts,
            spacing: [0, 1, 2].map(|k| axes[k].0),
            cells: (0..places.len())
                .map(|site| [0, 1, 2].map(|k| axes[k].1[site]))
                .collect(),
        })
    }

    /// A lag in the units of the coordinates.
    pub fn lag(&self, cells: Cell) -> Place {
        [0, 1, 2].map(|k| cells[k] as f64 * self.spacing[k])
    }
}
