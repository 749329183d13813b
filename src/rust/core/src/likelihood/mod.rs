//! The pairwise likelihood.
//!
//! [`cells`] holds the data, `batch` is the one loop over terms (which `load` feeds and `sums`
//! adds up), and [`kernel`] spreads it over threads. [`fit`] maximises it, and [`influence`]
//! measures how each row moves the result. Ranks stand for cells (`ranked`), and the few terms that
//! need a cell's probability leave the loop for `intervals`.

mod batch;
pub mod cells;
pub mod fit;
mod guide;
mod hoisted;
pub mod influence;
mod intervals;
pub mod kernel;
mod load;
pub mod observed;
mod ranked;
mod sums;

#[cfg(test)]
mod tests;
