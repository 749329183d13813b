//! Integrals of a pair's tail copula R(x₁, x₂) = x₁ + x₂ − ℓ(x₁, x₂). It is homogeneous, so each
//! reduces to one dimension, along the edges (t, 1) and (1, t) of the unit square.

use crate::math::quadrature::gauss_legendre;
use crate::pair::term::{Kind, Point, Term, CELL_DIRECTIONS};
use crate::pair::{Links, PairModel};
use crate::pairs::Geometry;
use std::f64::consts::PI;

/// Terms at (t, 1) for each node t, and then at (1, t).
fn edge_terms(nodes: &[(f64, f64)]) -> Vec<Term<f64>> {
    let at = |log_x: [f64; 2]| Term {
        points: log_x.map(Point::new),
        ..Term::new(0.0)
    };
    let first = nodes.iter().map(|node| at([node.0.ln(), 0.0]));
    first
        .chain(nodes.iter().map(|node| at([0.0, node.0.ln()])))
        .collect()
}

fn evaluate(model: &PairModel, pair: Geometry, terms: &mut [Term<f64>]) -> Links {
    let mut links = Links::default();
    model.link(pair, &mut links);
    model.evaluate(&links, Kind::Cdf, false, terms);
    links
}

fn tail_copula(term: &Term<f64>) -> f64 {
    term.points[0].x * term.exponent.q[0] + term.points[1].x * term.exponent.q[1]
}

/// Computes ψ = ∫∫ℓ = 1 − ⅓∫(R(t, 1) + R(1, t))dt (Einmahl et al. 3.6).
#[derive(Clone)]
pub struct Square {
    nodes: Vec<(f64, f64)>,
    terms: Vec<Term<f64>>,
}

impl Default for Square {
    fn default() -> Self {
        // The nodes crowd at t = 1, where strong dependence bends R, and at 0, where weak does.
        let crowd = |(u, weight): (f64, f64)| {
            let t = 0.5 - 0.5 * (PI * u).cos();
            (t, weight * 0.5 * PI * (PI * u).sin())
        };
        let nodes: Vec<_> = gauss_legendre(24).into_iter().map(crowd).collect();
        let terms = edge_terms(&nodes);
        Self { nodes, terms }
    }
}

impl Square {
    /// ψ for `pair`. Its derivatives in the model's parameters are added to `gradient`.
    pub fn psi(&mut self, model: &PairModel, pair: Geometry, gradient: &mut [f64]) -> f64 {
        let links = evaluate(model, pair, &mut self.terms);
        let integral = |f: &dyn Fn(&Term<f64>) -> f64| {
            let weighted = self.terms.iter().zip(self.nodes.iter().cycle());
            weighted.map(|(term, node)| node.1 * f(term)).sum::<f64>() / 3.0
        };
        for direction in CELL_DIRECTIONS..model.directions(&links) {
            let (first, row) = model.jacobian(&links, direction - CELL_DIRECTIONS);
            // The term is the log of the cdf, which is −ℓ.
            let slope = -integral(&|term| term.gradient[direction]);
            for (sum, rate) in gradient[first..].iter_mut().zip(row) {
                *sum += slope * rate;
            }
        }
        1.0 - integral(&tail_copula)
    }
}

const CELLS: usize = 64;
const NODES_PER_CELL: usize = 3;

/// What one storm adds to a pair's integral, once ranks are allowed for. With
/// H₁(w) = ∫R(w, x)dx and H₂(w) = ∫R(x, w)dx over [0, 1], it is
///
/// f(w₁, w₂) = H₁(1) − H₁(w₁) + H₂(1) − H₂(w₂) − (1 − w₁)(1 − w₂).
pub struct Influence {
    /// Hᵢ(1) − Hᵢ(w) on an even grid.
    margins: [[f64; CELLS + 1]; 2],
}

impl Influence {
    /// Tabulates H₁(w) = w²(∫₀¹R(1, t)dt + ∫_w¹R(t, 1)t⁻³dt), and H₂ alike, for `pair`.
    pub fn new(model: &PairModel, pair: Geometry) -> Self {
        let (rule, width) = (gauss_legendre(NODES_PER_CELL), 1.0 / CELLS as f64);
        let in_cell = |i| {
            rule.iter()
                .map(move |n| ((i as f64 + n.0) * width, n.1 * width))
        };
        let nodes: Vec<_> = (0..CELLS).flat_map(in_cell).collect();
        let mut terms = edge_terms(&nodes);
        evaluate(model, pair, &mut terms);
        let edges = [&terms[..nodes.len()], &terms[nodes.len()..]];
        let margins = [0, 1].map(|side| {
            let along = |side: usize, i: usize| nodes[i].1 * tail_copula(&edges[side][i]);
            let whole: f64 = (0..nodes.len()).map(|i| along(1 - side, i)).sum();
            let (mut table, mut sum) = ([0.0; CELLS + 1], whole);
            for cell in (0..CELLS).rev() {
                let inside = cell * NODES_PER_CELL..(cell + 1) * NODES_PER_CELL;
                sum += inside
                    .map(|i| along(side, i) / nodes[i].0.powi(3))
                    .sum::<f64>();
                table[cell] = whole - (cell as f64 * width).powi(2) * sum;
            }
            table
        });
        Self { margins }
    }

    /// f at w ∈ [0, 1]².
    #[inline]
    pub fn at(&self, w: [f64; 2]) -> f64 {
        let margin = |side: usize| {
            let (table, position) = (&self.margins[side], w[side] * CELLS as f64);
            let cell = (position as usize).min(CELLS - 1);
            table[cell] + (position - cell as f64) * (table[cell + 1] - table[cell])
        };
        margin(0) + margin(1) - (1.0 - w[0]) * (1.0 - w[1])
    }

    /// 3∫∫R, which runs from 0 under independence to 1 under complete dependence.
    pub fn strength(&self) -> f64 {
        self.margins[0][0] + self.margins[1][0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, slope};
    use crate::model::examples;

    #[test]
    fn integrals_match_those_over_the_square() {
        let (rule, lag) = (gauss_legendre(60), Geometry::lag([0.5, -0.3, 0.0], 0.0));
        for (model, values) in examples::all()
            .into_iter()
            .filter(|m| m.0.max_stable().is_some())
        {
            let at = |values: &[f64]| PairModel::new(&model, values).unwrap();
            let (fitted, mut gradient) = (at(&values), vec![0.0; values.len()]);
            let pair = fitted.of(lag);
            let ell = |x1: f64, x2: f64| -pair.log_term(Kind::Cdf, [1.0 / x1, 1.0 / x2]);
            let line = |f: &dyn Fn(f64) -> f64| rule.iter().map(|n| n.1 * f(n.0)).sum::<f64>();
            let psi = Square::default().psi(&fitted, lag, &mut gradient);
            assert_close(psi, line(&|x1| line(&|x2| ell(x1, x2))), 1e-6);
            for (i, &found) in gradient.iter().enumerate() {
                let moved = |value| {
                    let mut values = values.clone();
                    values[i] = value;
                    Square::default().psi(&at(&values), lag, &mut [0.0; 12])
                };
                assert_close(found, slope(moved, values[i]), 1e-6);
            }
            let (influence, [w1, w2]) = (Influence::new(&fitted, lag), [0.11, 0.7]);
            let ranked = line(&|x| ell(1.0, x) - ell(w1, x) + ell(x, 1.0) - ell(x, w2));
            assert_close(influence.at([w1, w2]), 1.0 - w1 * w2 - ranked, 1e-4);
            assert_close(influence.strength(), 3.0 * (1.0 - psi), 1e-4);
        }
    }
}
