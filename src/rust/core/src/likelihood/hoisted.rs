//! What the terms need of each value, computed once for all the pairs that use it.
//!
//! Under partial censoring only the exceedances are ever read. They are then packed side by side,
//! after the threshold, so that the data of many sites fit in the cache.

use super::cells::{Cells, Censoring};
use crate::math::{lanes::MAX_LANES, InstructionSet, Real, WithLanes};
use crate::pair::Transform;
use rayon::prelude::*;

/// The fields of a point besides ξ: x, then those for Y.
const FIELDS: usize = 6;
/// The fewest values that are worth a thread.
const SHARE: usize = 16_384;

/// By site, a column for each field.
#[derive(Default)]
pub(super) struct Hoisted {
    /// The transform that the fields are for, while they are current.
    pub transform: Option<Transform>,
    /// The length of a column.
    width: usize,
    count: usize,
    fields: Vec<f64>,
    /// ξ, if it is packed.
    packed: Vec<f64>,
}

struct Hoist<'a> {
    transform: Transform,
    log_x: &'a [f64],
    fields: &'a mut [f64],
}

impl WithLanes for Hoist<'_> {
    type Output = ();
    fn run<R: Real>(self, zero: R) {
        zero.vectorised(
            #[inline(always)]
            move || {
                let width = self.log_x.len();
                let count = self.fields.len() / width;
                for t in (0..width).step_by(R::LANES) {
                    let point = self.transform.point(zero.load(&self.log_x[t..]));
                    let fields = [point.x, point.u, point.above, point.s, point.log_s, point.v];
                    for (k, field) in fields.iter().enumerate().take(count) {
                        field.store(&mut self.fields[k * width + t..]);
                    }
                }
            },
        )
    }
}

impl Hoisted {
    /// Makes the fields current.
    pub fn update(&mut self, cells: &Cells, transform: Transform, instructions: InstructionSet) {
        match self.transform.replace(transform) {
            Some(old) if old == transform => return,
            Some(_) => (),
            None => self.pack(cells),
        }
        let width = self.width;
        let log_x = if self.is_packed() {
            &self.packed
        } else {
            &cells.log_x
        };
        self.count = if transform.is_max_stable() { 1 } else { FIELDS };
        self.fields.resize(self.count * log_x.len(), 0.0);
        let columns = self.fields.par_chunks_mut(self.count * width);
        columns
            .zip(log_x.par_chunks(width))
            .with_min_len(SHARE / width)
            .for_each(|(fields, log_x)| {
                instructions.dispatch(Hoist {
                    transform,
                    log_x,
                    fields,
                });
            });
    }

    fn pack(&mut self, cells: &Cells) {
        self.packed.clear();
        self.width = cells.stride;
        if cells.censoring != Censoring::Partial || cells.levels_vary {
            return;
        }
        let sites = cells.log_x.len() / cells.stride;
        let most = (0..sites).map(|site| cells.exceedances_before(site, cells.times));
        self.width = (1 + most.max().unwrap_or(0)).next_multiple_of(MAX_LANES);
        for (site, column) in cells.log_x.chunks(cells.stride).enumerate() {
            self.packed.push(column[cells.level(0)]);
            self.packed
                .extend(cells.exceedances(site).map(|t| column[t]));
            self.packed.resize((site + 1) * self.width, 0.0);
        }
    }

    /// Whether a column holds the threshold and then the exceedances, or is laid out as in `Cells`.
    #[inline(always)]
    pub fn is_packed(&self) -> bool {
        !self.packed.is_empty()
    }

    /// A site's ξ, and then the columns of its fields.
    #[inline(always)]
    pub fn columns<'a>(&'a self, cells: &'a Cells, site: usize) -> (&'a [f64], &'a [f64]) {
        let log_x = if self.is_packed() {
            &self.packed
        } else {
            &cells.log_x
        };
        let span = self.count * self.width;
        (
            &log_x[site * self.width..][..self.width],
            &self.fields[site * span..][..span],
        )
    }
}
