//! The stage that evaluates a max-stable law, and thins it.
//!
//! Truncated storms, a share of independence and max-autoregression are all one device:
//! ℓ(x₁, x₂) = ℓ₀(β₁x₁, β₂x₂) + (1 − β₁)x₁ + (1 − β₂)x₂, with β₁ the overlap and β₂ = β₁δˡ.

use super::link::Link;
use super::term::Term;
use crate::math::{Dual, Real};
use crate::model::family::{AnyLaw, Derivatives, Law, WithLaw};

/// Which field of the points the law is applied to.
#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    /// x, for X.
    Direct,
    /// s, for an inverted Y.
    Inverted,
}

struct Stage<'a, R, const IN_W: bool> {
    link: &'a Link,
    scale: Scale,
    terms: &'a mut [Term<R>],
}

impl<R: Real, const IN_W: bool> WithLaw for Stage<'_, R, IN_W> {
    fn run<L: Law>(self, law: &L) {
        let Self { link, scale, terms } = self;
        let (quantities, log_decay) = (link.quantities, link.log_decay.unwrap_or(0.0));
        let growth = link.log_decay.map_or(1.0, |log_decay| (-log_decay).exp());
        terms[0].linear.vectorised(
            #[inline(always)]
            move || {
                let any = terms[0].linear;
                let first = Dual::variable(any.splat(quantities[0]), 1);
                let second = Dual::variable(any.splat(quantities[1]), 2);
                for term in terms {
                    let [one, two] = &term.points;
                    let (w, r) = match scale {
                        Scale::Direct => (one.log_x - two.log_x, one.x / two.x),
                        Scale::Inverted => (one.log_s - two.log_s, one.s / two.s),
                    };
                    let (w, r) = (Dual::variable(w - log_decay, 0), r * growth);
                    let Derivatives {
                        sides: [(p1, q1), (p2, q2)],
                        k,
                    } = law.derivatives([first, second], w, w.chain(r, r));
                    let out = &mut term.exponent;
                    (out.value, out.q) = ([p1.value, p2.value, k.value], [q1, q2]);
                    if IN_W {
                        out.by_w = [k.value, -(k.value * r), k.slope[0]];
                    }
                    for i in 0..L::QUANTITIES {
                        out.by_link[i] = [p1.slope[i + 1], p2.slope[i + 1], k.slope[i + 1]];
                    }
                }
            },
        )
    }
}

/// Fills in `exponent` for each term; `by_w` only if `in_w` is set.
#[inline(always)]
pub fn evaluate<R: Real>(
    law: &AnyLaw,
    link: &Link,
    scale: Scale,
    in_w: bool,
    terms: &mut [Term<R>],
) {
    if in_w || link.log_decay.is_some() {
        law.dispatch(Stage::<R, true> { link, scale, terms });
    } else {
        law.dispatch(Stage::<R, false> { link, scale, terms });
    }
    if link.overlap.is_some() || link.log_decay.is_some() {
        thin(link, law.quantities(), terms);
    }
}

#[inline(always)]
fn shrink<R: Real>([p1, p2, k]: [R; 3], beta: [f64; 2]) -> [R; 3] {
    [p1 * beta[0], p2 * beta[1], k * beta[0]]
}

fn thin<R: Real>(link: &Link, quantities: usize, terms: &mut [Term<R>]) {
    let (overlap, decay) = (
        link.overlap.unwrap_or(1.0),
        link.log_decay.map_or(1.0, f64::exp),
    );
    let beta = [overlap, overlap * decay];
    terms[0].linear.vectorised(
        #[inline(always)]
        move || {
            for term in terms {
                let out = &mut term.exponent;
                let [q1, q2] = out.q;
                for row in &mut out.by_link[..quantities] {
                    *row = shrink(*row, beta);
                }
                if link.overlap.is_some() {
                    out.by_link[quantities] = [-q1, q2 * -decay, out.value[2]];
                }
                (out.by_w, out.q) = (shrink(out.by_w, beta), [q1 * beta[0], q2 * beta[1]]);
                if link.log_decay.is_some() {
                    let [p1, p2, k] = out.by_w;
                    out.by_link[link.directions - 1] = [-p1, -p2 - out.q[1], -k];
                }
                let [p1, p2, k] = shrink(out.value, beta);
                out.value = [p1 + (1.0 - beta[0]), p2 + (1.0 - beta[1]), k];
            }
        },
    )
}
