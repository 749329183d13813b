//! Number types and special functions.

pub mod bessel;
pub mod dual;
pub mod lanes;
pub mod matern;
pub mod normal;
pub mod quadrature;
pub mod real;
pub mod student;
pub mod wide;

pub use dual::{Dual, Jet};
pub use lanes::{InstructionSet, WithLanes};
pub use real::{polynomial, Real};
pub use wide::Wide;

/// Panics unless `found` is within `tolerance` × max(1, |expected|) of `expected`.
#[cfg(test)]
#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let allowed = tolerance * expected.abs().max(1.0);
    assert!(
        (found - expected).abs() <= allowed,
        "{found} is not {expected}"
    );
}

/// The derivative of `f` at `x`, by a central difference.
#[cfg(test)]
pub(crate) fn slope(mut f: impl FnMut(f64) -> f64, x: f64) -> f64 {
    let step = 1e-5 * x.abs().max(0.01);
    (f(x + step) - f(x - step)) / (2.0 * step)
}
