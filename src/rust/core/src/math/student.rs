//! Student's t distribution on vector lanes, with its derivative in the degrees of freedom.

use super::{polynomial, Dual, Real};
use statrs::function::gamma::digamma;
use std::f64::consts::PI;

const TERMS: usize = 32;

/// An approximant to the t distribution with `n` ≥ 1 degrees of freedom, good to about 1e-11.
///
/// With B = 1 + y²/n, the tail is T(−|y|) = t(y) B P(τ)/(c + |y|), where P is a polynomial in
/// τ = (|y| − c)/(|y| + c). One polynomial thus serves the whole line, tails included.
#[derive(Debug, Clone)]
pub struct Student {
    n: f64,
    centre: f64,
    /// log t(0), and its derivative in n.
    log_peak: (f64, f64),
    ratio: [f64; TERMS],
    ratio_by_n: [f64; TERMS],
}

/// What the cdf needs to know about the density at y.
#[derive(Clone, Copy)]
pub struct Density<R> {
    /// t(y).
    pub value: R,
    /// B = 1 + y²/n.
    pub base: R,
    /// log B.
    pub log_base: R,
}

fn log_peak(n: f64) -> f64 {
    libm::lgamma(0.5 * (n + 1.0)) - libm::lgamma(0.5 * n) - 0.5 * (n * PI).ln()
}

/// ₂F₁(a, 1; c; x).
fn hypergeometric(a: f64, c: f64, x: f64) -> f64 {
    let (mut term, mut sum, mut k) = (1.0, 1.0, 0.0);
    while term > 1e-17 * sum {
        term *= (a + k) / (c + k) * x;
        sum += term;
        k += 1.0;
    }
    sum
}

/// T(−y)/t(y) for y ≥ 0, by whichever series of the incomplete beta function converges well.
fn mills(y: f64, n: f64) -> f64 {
    let (x, a) = (n / (n + y * y), 0.5 * (n + 1.0));
    if y > 2.0 || x < 0.5 {
        y / n * hypergeometric(a, 0.5 * n + 1.0, x)
    } else {
        0.5 * (a * (y * y / n).ln_1p() - log_peak(n)).exp() - y * hypergeometric(a, 1.5, 1.0 - x)
    }
}

/// The polynomial that matches `f` at the Chebyshev points of [−1, 1], in powers of x.
fn interpolate(f: impl Fn(f64) -> f64) -> [f64; TERMS] {
    let mut series = [0.0; TERMS];
    for j in 0..TERMS {
        let x = (PI * (j as f64 + 0.5) / TERMS as f64).cos();
        let (value, mut basis, mut previous) = (f(x), 1.0, x);
        for coefficient in &mut series {
            *coefficient += value * basis * 2.0 / TERMS as f64;
            (basis, previous) = (2.0 * x * basis - previous, basis);
        }
    }
    series[0] *= 0.5;
    let (mut powers, mut basis, mut previous) = ([0.0; TERMS], [0.0; TERMS], [0.0; TERMS]);
    (basis[0], previous[1]) = (1.0, 1.0);
    for coefficient in series {
        for i in 0..TERMS {
            powers[i] += coefficient * basis[i];
            previous[i] = if i > 0 { 2.0 * basis[i - 1] } else { 0.0 } - previous[i];
        }
        std::mem::swap(&mut basis, &mut previous);
    }
    powers
}

impl Student {
    /// Builds the approximant.
    pub fn new(n: f64) -> Self {
        // The poles at y = ±i√n are then furthest from the interval, until n is large.
        let centre = (16.0 * n / (16.0 + n)).sqrt();
        let ratio = |tau: f64, n: f64| {
            let y = centre * (1.0 + tau) / (1.0 - tau);
            mills(y, n) * (centre + y) / (1.0 + y * y / n)
        };
        let step = 1e-3 * n;
        let difference = |tau, k: f64| ratio(tau, n + k * step) - ratio(tau, n - k * step);
        let peak_by_n = 0.5 * (digamma(0.5 * (n + 1.0)) - digamma(0.5 * n) - 1.0 / n);
        Self {
            n,
            centre,
            log_peak: (log_peak(n), peak_by_n),
            ratio: interpolate(|tau| ratio(tau, n)),
            ratio_by_n: interpolate(|tau| {
                (8.0 * difference(tau, 1.0) - difference(tau, 2.0)) / (12.0 * step)
            }),
        }
    }

    /// t(y), and its parts. `n` holds the degrees of freedom for which this was built.
    #[inline(always)]
    pub fn density<R: Real, const N: usize>(
        &self,
        y: Dual<R, N>,
        n: Dual<R, N>,
    ) -> (Dual<R, N>, Density<R>) {
        let base = y.square() * n.recip() + 1.0;
        let log_base = base.ln();
        let peak = n.chain(
            n.value.splat(self.log_peak.0),
            n.value.splat(self.log_peak.1),
        );
        let density = (peak - (n + 1.0) * 0.5 * log_base).exp();
        (
            density,
            Density {
                value: density.value,
                base: base.value,
                log_base: log_base.value,
            },
        )
    }

    /// T(y) and 1 − T(y), each to full relative accuracy.
    #[inline(always)]
    pub fn sides<R: Real, const N: usize>(
        &self,
        y: Dual<R, N>,
        n: Dual<R, N>,
        density: Density<R>,
    ) -> (Dual<R, N>, R) {
        let s = (y.value.abs() + self.centre).recip();
        let tau = (s * (2.0 * self.centre)).complement();
        let factor = density.value * density.base * s;
        let tail = factor * polynomial(tau, &self.ratio);
        let log_factor_by_n = density.base.recip().complement() * (0.5 - 0.5 / self.n)
            - density.log_base * 0.5
            + self.log_peak.1;
        let tail_by_n = tail.mul_add(log_factor_by_n, factor * polynomial(tau, &self.ratio_by_n));
        let (side, rest) = (y.value, tail.complement());
        let partials = [density.value, side.if_negative(tail_by_n, -tail_by_n)];
        (
            y.chain2(n, side.if_negative(tail, rest), partials),
            side.if_negative(rest, tail),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, slope, Jet};
    use statrs::distribution::{Continuous, ContinuousCDF, StudentsT};

    #[test]
    fn approximant_matches_the_incomplete_beta_function() {
        let exact = |n: f64| StudentsT::new(0.0, 1.0, n).unwrap();
        for n in [1.01, 1.7, 3.0, 8.5, 31.0, 200.0] {
            let student = Student::new(n);
            for y in [-300.0, -25.0, -6.0, -2.1, -1.9, -0.3, 0.1, 1.5, 9.0] {
                let (at, freedom) = (Jet::<1>::constant(y), Jet::variable(n, 0));
                let (density, parts) = student.density(at, freedom);
                let cdf = student.sides(at, freedom, parts).0;
                assert_close(density.value / exact(n).pdf(y), 1.0, 1e-10);
                assert_close(cdf.value / exact(n).cdf(y), 1.0, 1e-9);
                assert_close(
                    cdf.slope[0] / cdf.value,
                    slope(|n| exact(n).cdf(y).ln(), n),
                    1e-7,
                );
            }
        }
    }
}
