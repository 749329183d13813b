//! Fourier transforms of arrays, one axis at a time.

pub use rustfft::num_complex::Complex64 as Complex;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// The transform Σ x(j) exp(2πijk/n).
pub struct Fourier(Arc<dyn Fft<f64>>);

impl Fourier {
    /// The transform of length `n`.
    pub fn new(n: usize) -> Self {
        Self(FftPlanner::new().plan_fft_inverse(n))
    }

    /// Its length.
    pub fn size(&self) -> usize {
        self.0.len()
    }

    /// Transforms each row of a matrix of n columns, and gives the first `kept` columns of the
    /// result as rows.
    pub fn turn(&self, mut rows: Vec<Complex>, kept: usize) -> Vec<Complex> {
        let size = self.size();
        self.0.process(&mut rows);
        let count = rows.len() / size;
        let mut turned = vec![Complex::ZERO; kept * count];
        // A few rows at a time stay in the cache, and fill whole lines of it.
        for (band, rows) in rows.chunks(BAND * size).enumerate() {
            for (k, to) in turned.chunks_mut(count).enumerate() {
                for (to, row) in to[band * BAND..].iter_mut().zip(rows.chunks_exact(size)) {
                    *to = row[k];
                }
            }
        }
        turned
    }
}

const BAND: usize = 8;

/// Transforms an array along each of its axes, of which the last is the fastest, and keeps the
/// first `kept` outputs along each.
pub fn transform(axes: &[Fourier; 3], kept: [usize; 3], array: Vec<Complex>) -> Vec<Complex> {
    // Making an axis the slowest brings the one before it to the end.
    let long = axes.iter().zip(kept).filter(|(axis, _)| axis.size() > 1);
    long.rev()
        .fold(array, |array, (axis, kept)| axis.turn(array, kept))
}
