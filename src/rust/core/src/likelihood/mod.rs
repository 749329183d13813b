//! The pairwise likelihood.
//!
//! [`cells`] holds the data, [`batch`] is the one loop over terms, and [`kernel`] spreads it over
//! threads. [`fit`] maximises it, and [`influence`] measures how each row moves the result.

pub mod batch;
pub mod cells;
pub mod fit;
pub mod influence;
pub mod kernel;

#[cfg(test)]
mod tests;
