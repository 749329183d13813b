//! The maxmix engine. Data flow one way: values, margins, pairs, an objective, the optimiser, a
//! fit. Nothing here knows about R.

pub mod error;
pub mod monitor;

pub use error::{Error, Result};
pub use monitor::Monitor;
