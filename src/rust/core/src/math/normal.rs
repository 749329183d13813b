//! The standard normal distribution on vector lanes.

use super::{polynomial, Dual, Real};

/// 1/√(2π).
const DENSITY_AT_ZERO: f64 = 0.3989422804014327;
/// Chebyshev fit to (4 + y)R(y) in (y − 4)/(y + 4), over all y ≥ 0; its error is below 4e-14.
const MILLS: [f64; 20] = [
    1.8932190633084487,
    -1.5237709108199775,
    0.9704095548749293,
    -0.46754096299947756,
    0.15139176206857802,
    -0.01890045082425184,
    -0.008722292113322802,
    0.004087855204933565,
    0.00033422365827887355,
    -0.0005792662348929062,
    -4.702656760127654e-06,
    8.808440793495444e-05,
    1.6048370169546511e-06,
    -1.4818005668369741e-05,
    -1.2900159934137676e-06,
    2.534227627527154e-06,
    4.076232058467936e-07,
    -3.7263318865277853e-07,
    -5.695340941848114e-08,
    3.304596647472275e-08,
];

/// φ(y).
#[inline(always)]
pub fn density<R: Real>(y: R) -> R {
    (y * y * -0.5).exp() * DENSITY_AT_ZERO
}

/// Mills's ratio R(|y|) = Φ(−|y|)/φ(y).
#[inline(always)]
pub fn mills<R: Real>(y: R) -> R {
    let s = (y.abs() + 4.0).recip();
    s * polynomial(s.mul_add(s.splat(-8.0), s.splat(1.0)), &MILLS)
}

/// Φ(y) and 1 − Φ(y), each to full relative accuracy, given φ(y).
#[inline(always)]
pub fn sides<R: Real, const N: usize>(y: Dual<R, N>, density: R) -> (Dual<R, N>, R) {
    let tail = density * mills(y.value);
    let rest = tail.complement();
    (
        y.chain(y.value.if_negative(tail, rest), density),
        y.value.if_negative(rest, tail),
    )
}

/// Φ(y).
#[inline(always)]
pub fn cdf<R: Real>(y: R) -> R {
    sides(Dual::<R, 0>::constant(y), density(y)).0.value
}

/// The y ≥ 0 with log Φ(−y) = `log_tail`, for a tail of at most one half.
#[inline(always)]
pub fn tail_quantile<R: Real>(log_tail: R) -> R {
    // Abramowitz and Stegun (26.2.23) is within 5e-4; Newton's method does the rest.
    let t = (log_tail * -2.0).sqrt();
    let top = polynomial(t, &[2.515517, 0.802853, 0.010328, 0.0]);
    let mut y = t - top / polynomial(t, &[1.0, 1.432788, 0.189269, 0.001308]);
    for _ in 0..2 {
        let ratio = mills(y.abs());
        y = y.abs() + ((ratio * DENSITY_AT_ZERO).ln() - y * y * 0.5 - log_tail) * ratio;
    }
    y
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;

    #[test]
    fn cdf_and_quantile_match_the_error_function() {
        for i in -3500..800 {
            let y = f64::from(i) / 100.0;
            let expected = 0.5 * libm::erfc(-y / 2f64.sqrt());
            assert_close(cdf(y) / expected, 1.0, 1e-12);
            if y <= 0.0 {
                assert_close(tail_quantile(expected.ln()), -y, 1e-12);
            }
        }
    }
}
