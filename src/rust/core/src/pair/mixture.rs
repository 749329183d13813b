//! The last stage: Z = max(aX, (1 − a)Y) has the cdf F = exp(−aℓ)C (thesis 2.35).
//!
//! With Aᵢ = axᵢpᵢ and M = ax₁k, so that aℓ = A₁ + A₂, each kind of term is exp(−A₁ − A₂)S:
//!
//! | term | S |
//! |---|---|
//! | F | C |
//! | −∂F/∂ξ₁ | A₁C + E₁ |
//! | ∂²F/∂ξ₁∂ξ₂ | (A₁A₂ + M)C + A₂E₁ + A₁E₂ + G |
//!
//! Each observed value then gains the factor |dξ/dz| = x. The gradient is taken backwards through
//! this table, so its cost hardly grows with the number of directions.

use super::term::{Kind, Term, CELL_DIRECTIONS};
use crate::math::Real;

/// What the stage needs to know.
#[derive(Clone, Copy)]
pub struct Mixture {
    /// The share of X.
    pub a: f64,
    /// The kind of term.
    pub kind: Kind,
    /// Whether the derivatives in ξ₁ and ξ₂ are wanted.
    pub in_cells: bool,
    /// The number of directions of X's link and of Y's.
    pub directions: [usize; 2],
}

#[inline(always)]
fn dot<R: Real, const N: usize>(left: &[R; N], right: &[R; N]) -> R {
    let mut sum = left[0] * right[0];
    for i in 1..N {
        sum = left[i].mul_add(right[i], sum);
    }
    sum
}

/// The terms of two independent values: log f = 2ξ − x if observed, and log F = −x if censored.
#[inline(always)]
pub fn independent<R: Real>(kind: Kind, terms: &mut [Term<R>]) {
    let [first, second] = kind.observed().map(|seen| 2.0 * f64::from(seen));
    for term in terms {
        let [one, two] = &term.points;
        term.linear = (one.log_x * first - one.x) + (two.log_x * second - two.x);
        term.factor = one.x.splat(1.0);
        (term.gradient[0], term.gradient[1]) = (-one.x + first, -two.x + second);
    }
}

impl Mixture {
    /// Fills in the results of each term. `X` and `Y` say which parts are present.
    pub fn evaluate<R: Real, const X: bool, const Y: bool>(self, terms: &mut [Term<R>]) {
        terms[0].linear.vectorised(
            #[inline(always)]
            move || {
                for term in terms {
                    self.combine::<R, X, Y>(term);
                }
            },
        )
    }

    #[inline(always)]
    fn combine<R: Real, const X: bool, const Y: bool>(self, term: &mut Term<R>) {
        let ([one, two], law, joint) = (&term.points, &term.exponent, &term.joint);
        let (nought, unit) = (one.x.splat(0.0), one.x.splat(1.0));
        let (x1, x2) = if Y {
            (one.x * self.a, two.x * self.a)
        } else {
            (one.x, two.x)
        };
        let [p1, p2, k] = law.value;
        let (a1, a2, m) = if X {
            (x1 * p1, x2 * p2, x1 * k)
        } else {
            (nought, nought, nought)
        };
        let [c, e1, e2, _] = if Y {
            joint.value
        } else {
            [unit, nought, nought, nought]
        };

        // The derivatives of S in [C, E₁, E₂, G] and in [A₁, A₂, M], and the log Jacobian.
        let (by_y, by_x, jacobian) = match self.kind {
            Kind::Density => (
                [a1.mul_add(a2, m), a2, a1, unit],
                if Y {
                    [a2.mul_add(c, e2), a1.mul_add(c, e1), c]
                } else {
                    [a2, a1, c]
                },
                one.log_x + two.log_x,
            ),
            Kind::First => ([a1, unit, nought, nought], [c, nought, nought], one.log_x),
            Kind::Second => ([a2, nought, unit, nought], [nought, c, nought], two.log_x),
            Kind::Cdf => ([unit, nought, nought, nought], [nought; 3], nought),
        };
        term.factor = if Y { dot(&by_y, &joint.value) } else { by_y[0] };
        term.linear = jacobian - a1 - a2;

        let inverse = term.factor.recip();
        let (cells, rest) = term.gradient.split_at_mut(CELL_DIRECTIONS);
        let (share, rest) = rest.split_at_mut(usize::from(X && Y));
        let (of_x, of_y) = rest.split_at_mut(self.directions[0]);
        let (mut x_cells, mut y_cells) = ([nought; 2], [nought; 2]);
        if X {
            let by_law = [
                x1 * by_x[0].mul_add(inverse, -unit),
                x2 * by_x[1].mul_add(inverse, -unit),
                x1 * by_x[2] * inverse,
            ];
            for (out, row) in of_x.iter_mut().zip(&law.by_link) {
                *out = dot(&by_law, row);
            }
            x_cells = [by_law[0].mul_add(p1, by_law[2] * k), by_law[1] * p2];
            if self.in_cells {
                let by_w = dot(&by_law, &law.by_w);
                x_cells = [x_cells[0] + by_w, x_cells[1] - by_w];
            }
        }
        if Y {
            for (out, row) in of_y.iter_mut().zip(&joint.by_link).take(self.directions[1]) {
                *out = dot(&by_y, row) * inverse;
            }
            if X || self.in_cells {
                y_cells[0] = dot(&by_y, &joint.by_cell[0]) * inverse;
                y_cells[1] = dot(&by_y, &joint.by_cell[1]) * inverse;
            }
        }
        if X && Y {
            // a scales both of X's arguments, and 1 − a both of Y's.
            share[0] = (x_cells[0] + x_cells[1]) * (1.0 / self.a)
                - (y_cells[0] + y_cells[1]) * (1.0 / (1.0 - self.a));
        }
        if self.in_cells {
            for i in 0..CELL_DIRECTIONS {
                cells[i] = x_cells[i] + y_cells[i] + f64::from(self.kind.observed()[i]);
            }
        }
    }
}
