//! Fourier transforms of many series at once, whose length is a power of two.

use super::vector::vectorised;
use std::f64::consts::TAU;

/// The transform Σ x(j) exp(2πijk/n).
pub struct Fourier {
    /// The cosine and sine of 2πj/n.
    roots: Vec<(f64, f64)>,
}

impl Fourier {
    /// The transform of length `n`.
    pub fn new(n: usize) -> Self {
        let root = |j| (TAU * j as f64 / n as f64).sin_cos();
        Self {
            roots: (0..n).map(root).map(|(sin, cos)| (cos, sin)).collect(),
        }
    }

    /// Its length.
    pub fn size(&self) -> usize {
        self.roots.len()
    }

    /// The cosine and sine of 2πj/n.
    pub fn root(&self, j: usize) -> (f64, f64) {
        self.roots[j & (self.size() - 1)]
    }

    /// The row in which `apply` leaves output `k`.
    pub fn row(&self, k: usize) -> usize {
        let unused = usize::BITS - self.size().trailing_zeros();
        k.reverse_bits().checked_shr(unused).unwrap_or(0)
    }

    /// Transforms each column of a matrix of n rows, given as its real and imaginary parts.
    pub fn apply(&self, [real, imaginary]: &mut [Vec<f64>; 2]) {
        let width = real.len() / self.size();
        vectorised(
            #[inline(always)]
            || {
                for pass in 0..self.size().trailing_zeros() {
                    let half = (self.size() >> (pass + 1)) * width;
                    let blocks = real.chunks_mut(2 * half);
                    for (real, imaginary) in blocks.zip(imaginary.chunks_mut(2 * half)) {
                        let ((a, c), (b, d)) =
                            (real.split_at_mut(half), imaginary.split_at_mut(half));
                        let roots = self.roots.iter().step_by(1 << pass);
                        butterflies([a, b, c, d], width, roots);
                    }
                }
            },
        );
    }
}

/// Replaces the rows of a + ib and c + id by their sum, and their difference turned by a root.
#[inline(always)]
fn butterflies<'a>(
    [a, b, c, d]: [&mut [f64]; 4],
    width: usize,
    roots: impl Iterator<Item = &'a (f64, f64)>,
) {
    #[inline(always)]
    fn one(((a, b), (c, d)): ((&mut f64, &mut f64), (&mut f64, &mut f64)), (cos, sin): (f64, f64)) {
        let (x, y) = (*a - *c, *b - *d);
        (*a, *b, *c, *d) = (*a + *c, *b + *d, x * cos - y * sin, x * sin + y * cos);
    }
    if width == 1 {
        let values = a.iter_mut().zip(b).zip(c.iter_mut().zip(d));
        return values.zip(roots).for_each(|(x, &root)| one(x, root));
    }
    let upper = a.chunks_mut(width).zip(b.chunks_mut(width));
    let lower = c.chunks_mut(width).zip(d.chunks_mut(width));
    for (((a, b), (c, d)), &root) in upper.zip(lower).zip(roots) {
        for x in a.iter_mut().zip(b).zip(c.iter_mut().zip(d)) {
            one(x, root);
        }
    }
}

/// Transforms an array along each of its axes, the slowest first, and keeps the first `kept`
/// outputs along each.
pub fn transform(axes: &[Fourier; 3], kept: [usize; 3], mut parts: [Vec<f64>; 2]) -> [Vec<f64>; 2] {
    for (axis, kept) in axes.iter().zip(kept).filter(|(axis, _)| axis.size() > 1) {
        axis.apply(&mut parts);
        // Making this axis the fastest brings the next to the front.
        parts = parts.map(|part| {
            let width = part.len() / axis.size();
            let mut turned = vec![0.0; width * kept];
            for k in 0..kept {
                let row = &part[axis.row(k) * width..][..width];
                for (to, &from) in turned[k..].iter_mut().step_by(kept).zip(row) {
                    *to = from;
                }
            }
            turned
        });
    }
    parts
}
