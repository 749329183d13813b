//! Terms in which a value is known only to lie in a cell: see [`super::ranked`].
//!
//! Such a term is a difference of the cdf, or of its derivative in the other value, over the cell's
//! edges. Where that would cancel, the derivative is integrated over the cell instead.

use super::batch::{Chunk, Registers, BATCH, SMALLEST};
use super::load::Rows;
use super::sums::{PairSums, Sums};
use crate::math::Real;
use crate::pair::term::{Kind, Term, CELL_DIRECTIONS, MODEL_DIRECTIONS};
use crate::pairs::Pair;
use std::f64::consts::PI;
use std::sync::LazyLock;

const DIRECTIONS: usize = CELL_DIRECTIONS + MODEL_DIRECTIONS;
/// A difference that is less than this share of its largest part is integrated instead.
const CANCELLED: f64 = 1e-7;
/// The kinds of term, by which of the two values are points: 1 for the first, plus 2 for the second.
const KINDS: [Kind; 4] = [Kind::Cdf, Kind::First, Kind::Second, Kind::Density];

/// The tanh-sinh rule on [0, 1]. Its nodes crowd towards the ends, where a cell far from the
/// diagonal has all its mass.
static RULE: LazyLock<[(f64, f64); BATCH / 2]> = LazyLock::new(|| {
    const STEP: f64 = 0.19;
    std::array::from_fn(|i| {
        let t = STEP * (i as f64 - 0.5 * (BATCH / 2 - 1) as f64);
        let odds = (PI * t.sinh()).exp();
        let node = odds / (1.0 + odds);
        (node, STEP * PI * t.cosh() * node / (1.0 + odds))
    })
});

/// What is known of one value of a term.
#[derive(Clone, Copy)]
struct Side {
    /// Whether it is a point, in which the cdf is differentiated.
    point: bool,
    /// How many ξ it has: two for a cell's upper and lower edges, and otherwise one.
    count: usize,
    log_x: [f64; 2],
    log_scale: f64,
    /// Where the derivative in the first ξ belongs. That in the second follows it.
    place: usize,
}

#[derive(Clone, Copy)]
struct Interval {
    row: usize,
    sides: [Side; 2],
}

/// A log probability, with its derivatives in the model's directions and in each side's ξ.
#[derive(Default)]
struct Probability {
    log: f64,
    gradient: [f64; MODEL_DIRECTIONS],
    by_edge: [[f64; 2]; 2],
}

/// One ξ of a side, in a sum that gives a probability.
struct Node {
    log_x: f64,
    weight: f64,
    /// The derivatives of `log_x`, and of the log of `weight`, in the side's own ξ.
    moves: [f64; 2],
    grows: [f64; 2],
}

impl Side {
    /// The side's own ξ with their signs, or else the nodes of an integral over z between them.
    fn nodes(&self, integrated: bool) -> Vec<Node> {
        let own = |edge: usize| Node {
            log_x: self.log_x[edge],
            weight: [1.0, -1.0][edge],
            moves: [0, 1].map(|k| f64::from(k == edge)),
            grows: [0.0; 2],
        };
        if !integrated {
            return (0..self.count).map(own).collect();
        }
        let [least, most] = self.log_x.map(f64::exp);
        let node = |&(t, weight): &(f64, f64)| {
            let (x, width) = (least + (most - least) * t, most - least);
            let moves = [least * (1.0 - t) / x, most * t / x];
            Node {
                log_x: x.ln(),
                weight: weight * width / (x * x),
                moves,
                grows: [
                    -least / width - 2.0 * moves[0],
                    most / width - 2.0 * moves[1],
                ],
            }
        };
        RULE.iter().map(node).collect()
    }
}

/// A batch of terms at any ξ, a number at a time.
struct Corners {
    log_x: [[f64; BATCH]; 2],
    linear: [f64; BATCH],
    factor: [f64; BATCH],
    value: [f64; BATCH],
    gradient: [[f64; BATCH]; DIRECTIONS],
}

impl Corners {
    /// The difference over the corners of `sides`, which start at `first`, unless it is inaccurate.
    #[inline(always)]
    fn difference(
        &self,
        mut first: usize,
        sides: &[Side; 2],
        directions: usize,
        in_cells: bool,
    ) -> Option<Probability> {
        let (mut sum, mut total, largest) = (Probability::default(), 0.0, self.value[first]);
        for i in 0..sides[0].count {
            for j in 0..sides[1].count {
                let value = [1.0, -1.0][i ^ j] * self.value[first];
                total += value;
                // A corner that underflows has no gradient, and adds nothing.
                if value.abs() > SMALLEST * f64::EPSILON {
                    for d in 0..directions {
                        sum.gradient[d] += value * self.gradient[CELL_DIRECTIONS + d][first];
                    }
                    if in_cells {
                        sum.by_edge[0][i] += value * self.gradient[0][first];
                        sum.by_edge[1][j] += value * self.gradient[1][first];
                    }
                }
                first += 1;
            }
        }
        (total > CANCELLED * largest && total > SMALLEST).then(|| sum.over(total, 0.0))
    }
}

impl Probability {
    /// From the derivatives of a sum to those of its log. The sum is `total` × exp(`log_unit`).
    #[inline(always)]
    fn over(mut self, total: f64, log_unit: f64) -> Self {
        let inverse = 1.0 / total;
        self.gradient.iter_mut().for_each(|slope| *slope *= inverse);
        let by_edge = self.by_edge.as_flattened_mut();
        by_edge.iter_mut().for_each(|slope| *slope *= inverse);
        self.log = total.ln() + log_unit;
        self
    }
}

/// Moves the rows of `listed` that pass `test` to `rows`.
#[inline(always)]
fn divert(listed: &mut Vec<usize>, rows: &mut Vec<usize>, test: impl Fn(usize) -> bool) {
    listed.retain(|&row| {
        let passes = test(row);
        if passes {
            rows.push(row);
        }
        !passes
    });
}

/// The terms of one pair that are set aside from its batches, and space to evaluate them.
pub(super) struct Aside {
    /// For uncensored data: 0 at the rows set aside, and 1 elsewhere.
    pub kept: Vec<f64>,
    rows: Vec<usize>,
    /// In the order of `KINDS`.
    intervals: [Vec<Interval>; 3],
    corners: Corners,
    /// The scores of a batch of intervals.
    scores: Vec<Term<f64>>,
}

impl Aside {
    /// Space for columns of this length.
    pub fn new(stride: usize) -> Self {
        Self {
            kept: vec![1.0; stride],
            rows: Vec::new(),
            intervals: Default::default(),
            corners: Corners {
                log_x: [[0.0; BATCH]; 2],
                linear: [0.0; BATCH],
                factor: [0.0; BATCH],
                value: [0.0; BATCH],
                gradient: [[0.0; BATCH]; DIRECTIONS],
            },
            scores: Vec::new(),
        }
    }
}

impl Chunk<'_> {
    /// Sets aside the intervals among the terms of this kind. They are taken out of `listed` or, if
    /// there is no list, struck from [`Aside::kept`].
    #[inline(always)]
    pub(super) fn set_aside(
        &self,
        pair: &Pair,
        kind: Kind,
        listed: Option<&mut Vec<usize>>,
        aside: &mut Aside,
    ) {
        let (one, two) = (
            &self.cells.ranked[pair.first],
            &self.cells.ranked[pair.second],
        );
        let rows = &mut aside.rows;
        rows.clear();
        match (listed, kind) {
            (None, _) => {
                one.meetings(two, pair.lag, rows);
                rows.iter().for_each(|&row| aside.kept[row] = 0.0);
            }
            (Some(listed), Kind::Density) => {
                divert(listed, rows, |row| one.meets(two, row, pair.lag))
            }
            (Some(listed), Kind::First) if one.has_wide => {
                divert(listed, rows, |row| one.is_wide(row))
            }
            (Some(listed), Kind::Second) if two.has_wide => {
                divert(listed, rows, |row| two.is_wide(row + pair.lag))
            }
            _ => (),
        }
        let observed = kind.observed();
        for &row in rows.iter() {
            // A wide cell is an interval, and beside it a narrow one is a point. Two narrow cells
            // that overlap are both intervals.
            let wide = [
                observed[0] && one.is_wide(row),
                observed[1] && two.is_wide(row + pair.lag),
            ];
            let first = self.side(pair, kind, 0, row, observed[0] && (wide[0] || !wide[1]));
            let second = self.side(pair, kind, 1, row, observed[1] && (wide[1] || !wide[0]));
            let group = usize::from(first.point) + 2 * usize::from(second.point);
            aside.intervals[group].push(Interval {
                row,
                sides: [first, second],
            });
        }
    }

    /// The first (`side` 0) or second value of a term, either as its cell or as the batches take it.
    #[inline(always)]
    fn side(&self, pair: &Pair, kind: Kind, side: usize, row: usize, as_cell: bool) -> Side {
        let (cells, site) = (self.cells, [pair.first, pair.second][side]);
        let position = self.position(pair, kind, side, row);
        if as_cell {
            let cell = &cells.ranked[site].cells[position];
            return Side {
                point: false,
                count: 1 + usize::from(cell.edges[1].is_finite()),
                log_x: cell.edges,
                log_scale: cell.log_scale,
                place: cells.edge(site, position),
            };
        }
        let place = site * cells.stride + position;
        Side {
            point: kind.observed()[side],
            count: 1,
            log_x: [cells.log_x[place]; 2],
            log_scale: 0.0,
            place,
        }
    }

    /// Adds the terms that were set aside, and clears them.
    #[inline(always)]
    pub(super) fn add_intervals<R: Real>(
        &self,
        own: &mut PairSums,
        aside: &mut Aside,
        registers: &mut Registers<R>,
        sums: &mut Sums,
    ) {
        for (kind, intervals) in KINDS.into_iter().zip(&mut aside.intervals) {
            let most = if kind == Kind::Cdf { 4 } else { 2 };
            for batch in intervals.chunks(BATCH / most) {
                let (corners, mut count) = (&mut aside.corners, 0);
                for Interval { sides, .. } in batch {
                    for &one in &sides[0].log_x[..sides[0].count] {
                        for &two in &sides[1].log_x[..sides[1].count] {
                            (corners.log_x[0][count], corners.log_x[1][count]) = (one, two);
                            count += 1;
                        }
                    }
                }
                self.evaluate_corners(own, kind, count, corners, registers);
                if aside.scores.len() < batch.len() {
                    aside.scores.resize(batch.len(), Term::new(0.0));
                }
                let (mut first, mut rows) = (0, [0; BATCH / 2]);
                for (i, interval) in batch.iter().enumerate() {
                    let sides = &interval.sides;
                    let found = corners
                        .difference(first, sides, own.directions, self.wanted.cells)
                        .unwrap_or_else(|| self.integrate(own, sides, registers));
                    first += sides[0].count * sides[1].count;
                    let log_scale = sides[0].log_scale + sides[1].log_scale;
                    sums.at.value += own.pair.weight * (found.log + log_scale);
                    aside.scores[i].gradient[CELL_DIRECTIONS..].copy_from_slice(&found.gradient);
                    (rows[i], aside.kept[interval.row]) = (interval.row, 1.0);
                    for (side, slopes) in sides.iter().zip(found.by_edge) {
                        if self.wanted.cells {
                            let slopes = slopes[..side.count].iter().map(|x| own.pair.weight * x);
                            sums.edges.extend((side.place..).zip(slopes));
                        }
                    }
                }
                let (rows, size) = (Rows::Listed(&rows[..batch.len()]), batch.len());
                let (scores, live) = (&mut aside.scores[..size], &[1.0; BATCH][..size]);
                self.record(own, Kind::Density, rows, scores, live, sums);
            }
            intervals.clear();
        }
    }

    /// Evaluates the first `count` of `corners`.
    fn evaluate_corners<R: Real>(
        &self,
        own: &PairSums,
        kind: Kind,
        count: usize,
        corners: &mut Corners,
        registers: &mut Registers<R>,
    ) {
        let terms = &mut registers.terms[..count.div_ceil(R::LANES)];
        let (any, transform) = (terms[0].linear, self.model.transform());
        any.vectorised(
            #[inline(always)]
            || {
                for (i, term) in terms.iter_mut().enumerate() {
                    for (point, log_x) in term.points.iter_mut().zip(&corners.log_x) {
                        *point = transform.point(any.load(&log_x[i * R::LANES..]));
                    }
                }
                self.evaluate(own, kind, terms);
                for (i, term) in terms.iter().enumerate() {
                    let first = i * R::LANES;
                    term.linear.store(&mut corners.linear[first..]);
                    term.factor.store(&mut corners.factor[first..]);
                    (term.factor * term.linear.exp()).store(&mut corners.value[first..]);
                    for d in 0..CELL_DIRECTIONS + own.directions {
                        term.gradient[d].store(&mut corners.gradient[d][first..]);
                    }
                }
            },
        )
    }

    /// A term whose difference cancels or underflows. The higher cell is integrated first: given a
    /// value in it, the cdf at both edges of the lower is small, and they differ by a large factor.
    #[cold]
    #[inline(never)]
    fn integrate<R: Real>(
        &self,
        own: &PairSums,
        sides: &[Side; 2],
        registers: &mut Registers<R>,
    ) -> Probability {
        let mut integrated = [false; 2];
        loop {
            let open = |&k: &usize| sides[k].count == 2 && !integrated[k];
            let higher = |&j: &usize, &k: &usize| sides[j].log_x[0].total_cmp(&sides[k].log_x[0]);
            let last = (0..2).filter(open).count() < 2;
            if let Some(k) = (0..2).filter(open).min_by(higher) {
                integrated[k] = true;
            }
            let (found, share) = self.sum_over_nodes(own, sides, integrated, registers);
            if last || share > CANCELLED {
                return found;
            }
        }
    }

    /// A probability, and its share of the sum of its parts' sizes.
    fn sum_over_nodes<R: Real>(
        &self,
        own: &PairSums,
        sides: &[Side; 2],
        integrated: [bool; 2],
        registers: &mut Registers<R>,
    ) -> (Probability, f64) {
        let [one, two] = [0, 1].map(|k| sides[k].nodes(integrated[k]));
        let [first, second] = [0, 1].map(|k| usize::from(sides[k].point || integrated[k]));
        let (kind, corners) = (KINDS[first + 2 * second], &mut Aside::new(0).corners);
        let nodes: Vec<_> = (one.iter().flat_map(|a| two.iter().map(move |b| [a, b]))).collect();
        let mut parts = Vec::with_capacity(nodes.len());
        for batch in nodes.chunks(BATCH) {
            for (i, [a, b]) in batch.iter().enumerate() {
                (corners.log_x[0][i], corners.log_x[1][i]) = (a.log_x, b.log_x);
            }
            self.evaluate_corners(own, kind, batch.len(), corners, registers);
            parts.extend(batch.iter().enumerate().map(|(i, [a, b])| {
                if (SMALLEST..1.0 / SMALLEST).contains(&corners.factor[i]) {
                    let gradient = std::array::from_fn(|d| corners.gradient[d][i]);
                    (corners.linear[i] + corners.factor[i].ln(), gradient)
                } else {
                    let wide = self.model.wide_term(own.links, kind, [a.log_x, b.log_x]);
                    (wide.log_value().value(), wide.gradient.map(Real::sum))
                }
            }));
        }
        let log_unit = parts.iter().map(|part| part.0).fold(f64::MIN, f64::max);
        let (mut sum, mut total, mut size) = (Probability::default(), 0.0, 0.0);
        for (nodes, (log, gradient)) in nodes.iter().zip(parts) {
            let value = nodes[0].weight * nodes[1].weight * (log - log_unit).exp();
            if value == 0.0 {
                continue;
            }
            (total, size) = (total + value, size + value.abs());
            for d in 0..own.directions {
                sum.gradient[d] += value * gradient[CELL_DIRECTIONS + d];
            }
            for (k, node) in nodes.iter().enumerate() {
                for (edge, slope) in sum.by_edge[k].iter_mut().enumerate() {
                    *slope += value * (gradient[k] * node.moves[edge] + node.grows[edge]);
                }
            }
        }
        (sum.over(total, log_unit), total / size)
    }
}
