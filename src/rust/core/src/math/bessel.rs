//! The Bessel correlation c(u) = Γ(ν + 1)(2/u)^ν J_ν(u), with its derivative in ν.

use super::Jet;
use statrs::function::gamma::digamma;
use std::f64::consts::PI;

/// 1 − c(u), and its derivatives in u² and in ν, for u² > 0 and ν ≥ −1/2.
pub fn gap(u2: f64, nu: f64) -> (f64, [f64; 2]) {
    let (square, order) = (Jet::<2>::variable(u2, 0), Jet::variable(nu, 1));
    let gap = if u2 < 16.0 * (nu + 1.0) {
        series(square, order)
    } else if u2 < 400.0 * 400.0 {
        recurrence(square.sqrt(), order).complement()
    } else {
        asymptote(square.sqrt(), order).complement()
    };
    (gap.value, gap.slope)
}

/// c(u) = ₀F₁(; ν + 1; −u²/4), less its leading 1.
fn series(u2: Jet<2>, nu: Jet<2>) -> Jet<2> {
    let (mut term, mut sum) = (Jet::constant(-1.0), Jet::constant(0.0));
    for k in (1..60).map(f64::from) {
        term = term * u2 / ((nu + k) * (-4.0 * k));
        sum = sum + term;
        if term.value.abs() < 1e-17 * sum.value.abs() {
            break;
        }
    }
    sum
}

/// Miller's downward recurrence, scaled by (u/2)^ν = Σ (ν + 2k)Γ(ν + k)/k! J_(ν+2k)(u).
fn recurrence(u: Jet<2>, nu: Jet<2>) -> Jet<2> {
    let step = u.recip() * 2.0;
    let (mut j, mut above, mut sum) = (Jet::constant(1.0), Jet::constant(0.0), Jet::constant(0.0));
    for k in (1..(0.6 * u.value) as u32 + 25).rev().map(f64::from) {
        sum = sum * (nu + k) * (1.0 / (k + 1.0)) + (nu + 2.0 * k) * j;
        for order in [2.0 * k, 2.0 * k - 1.0] {
            (j, above) = ((nu + order) * step * j - above, j);
        }
        let shrink = 1.0 / (j.value.abs() + above.value.abs());
        (j, above, sum) = (j * shrink, above * shrink, sum * shrink);
    }
    let total = j + sum;
    j.scale(1.0 / total.value) / total.scale(1.0 / total.value)
}

/// Hankel's expansion. For orders at which it is poor, the correlation is negligible.
fn asymptote(u: Jet<2>, nu: Jet<2>) -> Jet<2> {
    let (mu, e) = (nu.square() * 4.0, u.recip() * 0.125);
    let first = (mu - 1.0) * e;
    let second = first * (mu - 9.0) * e * 0.5;
    let third = second * (mu - 25.0) * e * (1.0 / 3.0);
    let phase = u - (nu * 0.5 + 0.25) * PI;
    let (sin, cos) = phase.value.sin_cos();
    let wave =
        second.complement() * phase.chain(cos, -sin) - (first - third) * phase.chain(sin, cos);
    let log_gamma = nu.chain(libm::lgamma(nu.value + 1.0), digamma(nu.value + 1.0));
    (log_gamma - (nu + 0.5) * (u * 0.5).ln()).exp() * wave * (1.0 / PI.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, slope};

    #[test]
    fn values_match_known_orders() {
        for u in [0.01, 1.0, 3.9, 4.1, 7.0, 30.0, 399.0, 401.0, 5000.0f64] {
            assert_close(1.0 - gap(u * u, 0.0).0, libm::j0(u), 1e-11);
            assert_close(1.0 - gap(u * u, 0.5).0, u.sin() / u, 1e-11);
            assert_close(
                1.0 - gap(u * u, 3.0).0,
                48.0 * libm::jn(3, u) / u.powi(3),
                1e-11,
            );
        }
    }

    #[test]
    fn derivatives_match_differences() {
        for (nu, u2) in [(0.2, 3.0), (1.3, 90.0), (60.0, 1100.0)] {
            let (_, [by_u2, by_nu]) = gap(u2, nu);
            assert_close(by_u2, slope(|u2| gap(u2, nu).0, u2), 1e-7);
            assert_close(by_nu, slope(|nu| gap(u2, nu).0, nu), 1e-7);
        }
    }
}
