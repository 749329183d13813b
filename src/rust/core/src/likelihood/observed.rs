//! From data on the unit Fréchet scale, and the margins that put them there, to the kernel's cells.

use super::cells::{Cells, Censoring};
use crate::margins::{Kind, Margins};
use ndarray::ArrayView2;

/// Data, and how they reach the kernel.
#[derive(Clone, Copy)]
pub struct Observed<'a> {
    /// The values in their own units, times × sites. Only a parametric margin reads them.
    pub values: ArrayView2<'a, f64>,
    /// The same on the unit Fréchet scale.
    pub z: ArrayView2<'a, f64>,
    /// Their margins.
    pub margins: &'a Margins,
    /// The kind of censoring at the margins' threshold.
    pub censoring: Censoring,
}

impl Observed<'_> {
    /// The kernel's cells.
    pub fn cells(&self) -> Cells {
        let levels = &self.margins.levels(self.z.ncols());
        let censoring = match self.margins.threshold {
            Some(_) => self.censoring,
            None if levels.iter().any(|&level| level > 0.0) => Censoring::Partial,
            None => Censoring::None,
        };
        match self.margins.kind {
            Kind::Rank => Cells::from_ranks(self.z, levels, censoring),
            _ => Cells::from_points(self.z, levels, censoring),
        }
    }
}
