//! Gauss-Legendre quadrature.

use std::f64::consts::PI;

/// The `n` nodes and weights of the Gauss-Legendre rule on [0, 1].
pub fn gauss_legendre(n: usize) -> Vec<(f64, f64)> {
    let order = n as f64;
    let node = |i: usize| {
        let (mut x, mut slope) = ((PI * (i as f64 + 0.75) / (order + 0.5)).cos(), 0.0);
        for _ in 0..6 {
            let (mut p, mut previous) = (1.0, 0.0);
            for k in (0..n).map(|k| k as f64) {
                (p, previous) = (((2.0 * k + 1.0) * x * p - k * previous) / (k + 1.0), p);
            }
            slope = order * (x * p - previous) / (x * x - 1.0);
            x -= p / slope;
        }
        (0.5 * (1.0 - x), 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..n).map(node).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;

    #[test]
    fn rule_is_exact_up_to_its_degree() {
        for n in [1, 5, 16] {
            let power = 2 * n as i32 - 1;
            let integral: f64 = gauss_legendre(n)
                .iter()
                .map(|(x, w)| w * x.powi(power))
                .sum();
            assert_close(integral, 0.5 / n as f64, 1e-14);
        }
    }
}
