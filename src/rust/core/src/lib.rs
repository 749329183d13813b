//! The maxmix engine. Data flow one way: values, margins, pairs, an objective, the optimiser, a
//! fit. Nothing here knows about R. `layers.rs` says which module may use which.

pub mod error;
pub mod flambda;
pub mod jackknife;
pub mod least_squares;
pub mod likelihood;
pub mod margins;
pub mod math;
pub mod mestimator;
pub mod model;
pub mod monitor;
pub mod optim;
pub mod pair;
pub mod pairs;
pub mod records;
pub mod simulate;
pub mod summary;
pub mod surfaces;

#[cfg(test)]
mod layers;

pub use error::{Error, Result};
pub use monitor::Monitor;
pub use nalgebra;
