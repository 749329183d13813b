//! The stage for an inverted max-stable Y (thesis 2.32):
//!
//! C = u₁ + u₂ − 1 + exp(−ℓ(s₁, s₂)), with s = −log(1 − u).
//!
//! As printed, C and its first derivatives cancel completely in the tails. Here they are sums of
//! positive terms, by way of s₁ + s₂ − ℓ = s₁q₁ + s₂q₂ and ℓ − s₁ = s₂p₂ − s₁q₁, with q = 1 − p.

use super::exponent::{self, Scale};
use super::link::Link;
use super::term::{Needs, Point, Term};
use crate::math::Real;
use crate::model::family::AnyLaw;

/// Adds Y's fields to a point.
#[inline(always)]
pub fn prepare<R: Real>(point: Point<R>, share: f64) -> Point<R> {
    let y = point.x * share;
    let (u, above) = ((-y).exp(), -(-y).exp_m1());
    let s = -u.if_less(u.splat(0.5), (-u).ln_1p(), above.ln());
    Point {
        u,
        above,
        s,
        log_s: s.ln(),
        v: y * u / above,
        ..point
    }
}

/// Fills in `joint` for each term.
pub fn evaluate<R: Real>(law: &AnyLaw, link: &Link, needs: Needs, terms: &mut [Term<R>]) {
    exponent::evaluate(law, link, Scale::Inverted, needs.in_cells, terms);
    terms[0].linear.vectorised(
        #[inline(always)]
        move || {
            for term in terms {
                invert(term, link.directions, needs);
            }
        },
    )
}

#[inline(always)]
fn invert<R: Real>(term: &mut Term<R>, directions: usize, needs: Needs) {
    let ([one, two], law, out) = (&term.points, &term.exponent, &mut term.joint);
    let ([p1, p2, k], [q1, q2]) = (law.value, law.q);
    let gain = one.s.mul_add(q1, two.s * q2).exp_m1();
    let both_above = one.above * two.above;
    let survival = both_above.mul_add(gain, both_above);
    let (w1, w2) = (survival * one.v, survival * two.v);
    let (w12, inverse_s2) = (w1 * two.v, two.s.recip());
    let g = w12 * p1.mul_add(p2, k * inverse_s2);
    out.value[3] = g;
    if needs.cdf {
        let e1 = one.v * one.above * (q1 - p1 * (one.s * q1 - two.s * p2).exp_m1());
        let e2 = two.v * two.above * (q2 - p2 * (two.s * q2 - one.s * p1).exp_m1());
        out.excess = both_above * gain;
        out.value = [one.u.mul_add(two.u, out.excess), e1, e2, g];
    }
    for (row, &[dp1, dp2, dk]) in out.by_link.iter_mut().zip(&law.by_link).take(directions) {
        let dl = one.s.mul_add(dp1, two.s * dp2);
        let dg = w12 * dp1.mul_add(p2, dp2.mul_add(p1, dk * inverse_s2)) - g * dl;
        *row = [
            -(survival * dl),
            w1 * (p1 * dl - dp1),
            w2 * (p2 * dl - dp2),
            dg,
        ];
    }
    if needs.in_cells {
        let ([_, e1, e2, _], [_, p2_w, k_w]) = (out.value, law.by_w);
        let (b1, b2) = (
            (one.x * needs.share).complement(),
            (two.x * needs.share).complement(),
        );
        // −d log s/dξ.
        let (t1, t2) = (one.v / one.s, two.v * inverse_s2);
        let g_w = w12 * k.mul_add(p2, p1.mul_add(p2_w, k_w * inverse_s2));
        let e1_1 = e1.mul_add(b1, w1 * k.mul_add(t1, p1 * q1 * one.v));
        let e2_2 = e2.mul_add(b2, w2 * (p2 * q2 * two.v - p2_w * t2));
        let g_1 = g * (b1 - q1 * one.v) - g_w * t1;
        let g_2 = g * (b2 - q2 * two.v) + (w12 * k).mul_add(inverse_s2, g_w) * t2;
        out.by_cell = [[-e1, e1_1, -g, g_1], [-e2, -g, e2_2, g_2]];
    }
}
