//! The part of reading a file that touches every byte or every row. What a spelling means is left
//! to the caller, which sees each distinct one once.

pub mod cells;
pub mod dly;
pub mod layout;
pub mod lines;
