//! The pairwise likelihood.
//!
//! [`cells`] holds the data, `batch` is the one loop over terms (which `load` feeds and `sums`
//! adds up), and [`kernel`] spreads it over threads. [`fit`] maximises it, and [`influence`]
//! measures how each row moves the result.

mod batch;
pub mod cells;
pub mod fit;
mod guide;
mod hoisted;
pub mod influence;
pub mod kernel;
mod load;
mod sums;

#[cfg(test)]
mod tests;
