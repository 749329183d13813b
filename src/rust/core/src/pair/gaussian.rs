//! The stage for a Gaussian Y: C = Φ₂(s₁, s₂; ρ), with s = Φ⁻¹(u).
//!
//! C − u₁u₂ is the integral of the density φ₂ over the correlation r from 0 to ρ. In t = atanh r,
//! φ₂ dr = exp(−A(1 + e^(2t)) − B(1 + e^(−2t))) dt/(2π cosh t), with A = (s₁ − s₂)²/8 and
//! B = (s₁ + s₂)²/8. That is smooth however close ρ is to 1, and positive, so it holds in the tails.

use super::term::{Needs, Point, Term};
use crate::math::{normal, quadrature::gauss_legendre, Dual, Real};
use std::f64::consts::TAU;
use std::sync::LazyLock;

static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(16));
const PANEL: f64 = 0.8;
/// What lies beyond this t is lost in rounding.
const FURTHEST: f64 = 36.0;

/// Adds Y's fields to a point.
#[inline(always)]
pub fn prepare<R: Real>(point: Point<R>, share: f64) -> Point<R> {
    let y = point.x * share;
    let (u, above, half) = ((-y).exp(), -(-y).exp_m1(), y.splat(0.5));
    let size = normal::tail_quantile(u.if_less(half, -y, above.ln()));
    let v = normal::mills(size) * u.if_less(half, y, y * u / above);
    Point {
        u,
        above,
        s: u.if_less(half, -size, size),
        v,
        ..point
    }
}

/// Fills in `joint` for each term, where `gap` is 1 − ρ.
pub fn evaluate<R: Real>(gap: f64, needs: Needs, terms: &mut [Term<R>]) {
    terms[0].linear.vectorised(
        #[inline(always)]
        move || {
            if needs.cdf {
                integrate(gap, terms);
            }
            for term in terms {
                differentiate(term, gap, needs);
            }
        },
    )
}

#[inline(always)]
fn integrate<R: Real>(gap: f64, terms: &mut [Term<R>]) {
    let end = (0.5 * ((2.0 - gap) / gap).ln()).clamp(-FURTHEST, FURTHEST);
    let panels = (end.abs() / PANEL).ceil().max(1.0);
    let width = end / panels;
    for term in terms.iter_mut() {
        term.joint.excess = term.linear.splat(0.0);
    }
    for panel in 0..panels as usize {
        for (node, weight) in RULE.iter() {
            let up = (width * (panel as f64 + node)).exp();
            let down = 1.0 / up;
            let weight = 2.0 * weight * width / (TAU * (up + down));
            let (a, b) = (-0.125 * (1.0 + up * up), -0.125 * (1.0 + down * down));
            for term in terms.iter_mut() {
                let [one, two] = &term.points;
                let (apart, sum) = (one.s - two.s, one.s + two.s);
                let height = (apart * apart * a + sum * sum * b).exp();
                term.joint.excess = height.mul_add(height.splat(weight), term.joint.excess);
            }
        }
    }
}

/// s, v and −du/dξ, as functions of ξ in direction `direction`.
#[inline(always)]
fn margin<R: Real>(point: &Point<R>, share: f64, direction: usize) -> [Dual<R, 3>; 3] {
    let (xi, y) = (Dual::variable(point.log_x, direction), point.x * share);
    [
        xi.chain(point.s, -point.v),
        xi.chain(point.v, point.v * (y.complement() - point.s * point.v)),
        xi.chain(y * point.u, y * point.u * y.complement()),
    ]
}

#[inline(always)]
fn differentiate<R: Real>(term: &mut Term<R>, gap: f64, needs: Needs) {
    let ([one, two], out) = (&term.points, &mut term.joint);
    let ([s1, v1, t1], [s2, v2, t2]) = (margin(one, needs.share, 0), margin(two, needs.share, 1));
    let gap = Dual::variable(one.s.splat(gap), 2);
    let precision = (gap * (-gap + 2.0)).sqrt().recip();
    let (given1, given2) = (
        (s2 - s1 + gap * s1) * precision,
        (s1 - s2 + gap * s2) * precision,
    );
    let density = ((s1.square() + given1.square()) * -0.5).exp() * (precision * (1.0 / TAU));
    let g = density * v1 * v2;
    let mut all = [g; 4];
    if needs.cdf {
        all[1] = t1 * normal::sides(given1, normal::density(given1.value)).0;
        all[2] = t2 * normal::sides(given2, normal::density(given2.value)).0;
        // Under negative correlation the sum can round below zero far in the lower tail.
        let value = one.u.mul_add(two.u, out.excess).abs();
        all[0] = Dual {
            value,
            slope: [-all[1].value, -all[2].value, -density.value],
        };
    }
    for (i, entry) in all.iter().enumerate() {
        out.value[i] = entry.value;
        [out.by_cell[0][i], out.by_cell[1][i], out.by_link[0][i]] = entry.slope;
    }
}
