//! The inner loops. They add in a fixed order, so every instruction set gives the same bits.

const LANES: usize = 8;

/// Runs `job` with the widest vector instructions of this processor. Mark it `#[inline(always)]`.
#[inline]
pub fn vectorised<T>(job: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(job)
}

/// The inner product over the length of the shorter slice.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a, a_rest) = a[..length].as_chunks::<LANES>();
    let (b, b_rest) = b[..length].as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    sums.iter().sum::<f64>() + rest
}

/// Adds `weight` × `x` to `sum`.
#[inline(always)]
pub fn add_scaled(sum: &mut [f64], weight: f64, x: &[f64]) {
    for (sum, x) in sum.iter_mut().zip(x) {
        *sum += weight * x;
    }
}

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b {
        a
    } else {
        b
    }
}

/// The largest of `sign` × `x`.
#[inline(always)]
pub fn largest(sign: f64, x: &[f64]) -> f64 {
    let (chunks, rest) = x.as_chunks::<LANES>();
    let mut most = [f64::NEG_INFINITY; LANES];
    for chunk in chunks {
        for lane in 0..LANES {
            most[lane] = larger(sign * chunk[lane], most[lane]);
        }
    }
    let candidates = most.into_iter().chain(rest.iter().map(|x| sign * x));
    candidates.fold(f64::NEG_INFINITY, larger)
}

/// Whether `offset` + `x` is above `z` anywhere.
#[inline(always)]
pub fn exceeds(offset: f64, x: &[f64], z: &[f64]) -> bool {
    let pairs = x.iter().zip(z);
    pairs.fold(false, |found, (x, z)| found | (offset + x > *z))
}

/// Raises `z` to `offset` + `x` wherever it is lower.
#[inline(always)]
pub fn raise(z: &mut [f64], offset: f64, x: &[f64]) {
    for (z, x) in z.iter_mut().zip(x) {
        *z = larger(offset + x, *z);
    }
}
