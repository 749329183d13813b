//! The F^λ-madogram of any model, with its gradient.
//!
//! Let D(x) = F(1/x, 1/x) be the diagonal of a pair's cdf. Since |u − v|/2 = max(u, v) − (u + v)/2,
//!
//! ν(λ) = ∫ λe^(−λx) (e^(−x) − D(x)) dx over x > 0.
//!
//! A max-stable model has D = e^(−θx), which gives thesis (4.2). For all others the integral is
//! taken by the trapezoidal rule in log x, where the integrand is analytic and dies away at both
//! ends. One set of nodes then serves every λ, and also the Gaussian Y that (4.1) does not cover.

use crate::math::{lanes::MAX_LANES, Real};
use crate::pair::term::{Kind, Term, CELL_DIRECTIONS, MODEL_DIRECTIONS};
use crate::pair::{Links, PairModel};
use crate::pairs::Geometry;

const NODES: usize = 32;
const _: () = assert!(
    NODES.is_multiple_of(MAX_LANES),
    "the nodes fill whole registers"
);
const STEP: f64 = 0.5;
const LEAST_LOG_X: f64 = -12.25;

fn log_nodes() -> [f64; NODES] {
    std::array::from_fn(|i| LEAST_LOG_X + STEP * i as f64)
}

/// A value of λ, with its quadrature weights.
pub struct Power {
    lambda: f64,
    weights: [f64; NODES],
}

impl Power {
    /// The rule for `lambda`, good to about seven digits up to λ = 100.
    pub fn new(lambda: f64) -> Self {
        let weight = |log_x: f64| STEP * lambda * (log_x - lambda * log_x.exp()).exp();
        Self {
            lambda,
            weights: log_nodes().map(weight),
        }
    }
}

/// A number, with its derivatives in the directions of [`PairModel::jacobian`].
pub type Sloped = (f64, [f64; MODEL_DIRECTIONS]);

/// The diagonal of a model's cdf, at one lag at a time.
pub struct Diagonal<'a, R> {
    model: &'a PairModel,
    /// The links at the current lag.
    pub links: Links,
    /// The only node of a max-stable model, at x = 1.
    unit: Option<[Term<f64>; 1]>,
    nodes: Vec<Term<R>>,
}

impl<'a, R: Real> Diagonal<'a, R> {
    /// Prepares the nodes, in numbers of the type of `zero`.
    #[inline(always)]
    pub fn new(model: &'a PairModel, zero: R) -> Self {
        let transform = model.transform();
        let mut nodes = Vec::new();
        let mut unit = None;
        if transform.is_max_stable() {
            let mut term = Term::new(0.0);
            term.points = [transform.point(0.0); 2];
            unit = Some([term]);
        } else {
            for log_x in log_nodes().chunks(R::LANES) {
                let mut term = Term::new(zero);
                term.points = [transform.point(zero.load(log_x)); 2];
                nodes.push(term);
            }
        }
        Self {
            model,
            links: Links::default(),
            unit,
            nodes,
        }
    }

    /// Moves to the lag (`h`, `time`).
    #[inline(always)]
    pub fn visit(&mut self, h: [f64; 3], time: f64) {
        let (model, links) = (self.model, &mut self.links);
        model.link(Geometry::lag(h, time).forwards(), links);
        if let Some(unit) = &mut self.unit {
            return model.evaluate(links, Kind::Cdf, false, unit);
        }
        model.evaluate(links, Kind::Cdf, false, &mut self.nodes);
        // Each node is left holding e^(−x) − D in `factor`, and the derivatives of that.
        for node in &mut self.nodes {
            let cdf = node.factor * node.linear.exp();
            for slope in &mut node.gradient[CELL_DIRECTIONS..model.directions(links)] {
                *slope = cdf.if_less(cdf.splat(1e-200), cdf.splat(0.0), -(*slope * cdf));
            }
            node.factor = (-node.points[0].x).exp() - cdf;
        }
    }

    /// ν(λ) at the current lag.
    #[inline(always)]
    pub fn madogram(&self, power: &Power) -> Sloped {
        let mut slopes = [0.0; MODEL_DIRECTIONS];
        let used = self.model.directions(&self.links) - CELL_DIRECTIONS;
        if let Some([unit]) = &self.unit {
            let (theta, lambda) = (-unit.linear, power.lambda);
            let rate = lambda / (lambda + theta).powi(2);
            for (out, slope) in slopes[..used]
                .iter_mut()
                .zip(&unit.gradient[CELL_DIRECTIONS..])
            {
                *out = -rate * slope;
            }
            return (
                lambda / (lambda + 1.0) * (theta - 1.0) / (lambda + theta),
                slopes,
            );
        }
        let zero = self.nodes[0].factor.splat(0.0);
        let (mut value, mut sums) = (zero, [zero; MODEL_DIRECTIONS]);
        for (node, weights) in self.nodes.iter().zip(power.weights.chunks(R::LANES)) {
            let weight = zero.load(weights);
            value = node.factor.mul_add(weight, value);
            for (sum, slope) in sums[..used]
                .iter_mut()
                .zip(&node.gradient[CELL_DIRECTIONS..])
            {
                *sum = slope.mul_add(weight, *sum);
            }
        }
        for (out, sum) in slopes[..used].iter_mut().zip(sums) {
            *out = sum.sum();
        }
        (value.sum(), slopes)
    }
}
