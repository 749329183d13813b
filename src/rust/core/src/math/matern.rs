//! The Whittle-Matérn correlation c(u) = 2^(1−ν) u^ν K_ν(u)/Γ(ν), with its derivative in ν.
//!
//! It is a mixture of Gaussian correlations: 1 − c(u) = E[1 − exp(−u²/4S)], with S ~ Gamma(ν, 1).
//! The trapezoidal rule in log S converges geometrically, gives both derivatives from the same
//! exponentials, and does not cancel at short distances as a Bessel function would.

use statrs::function::gamma::digamma;

/// Terms of the power series that replaces the exponential where u²/4S ≤ 1.
const SERIES: usize = 17;
/// Where u²/4S exceeds this, exp(−u²/4S) is lost in rounding.
const SATURATED: f64 = 37.0;

#[derive(Debug, Clone)]
struct Node {
    /// 1/4S.
    rate: f64,
    /// The weight, and its derivative in ν.
    weight: [f64; 2],
    /// The sums of `weight` over the nodes to the left.
    before: [f64; 2],
    /// For k = 1, 2, …, the sums of `weight` × (rate there/rate here)ᵏ/k! from here rightwards.
    moments: [[f64; 2]; SERIES],
}

/// The rule for one value of ν.
#[derive(Debug, Clone)]
pub struct Matern(Vec<Node>);

impl Matern {
    /// Builds the rule for smoothness `nu`.
    pub fn new(nu: f64) -> Self {
        let step = 0.28 / (1.0 + nu / 4.0).sqrt();
        let start = (nu.ln() - 1.0 - 75.0 / nu).max(-60.0);
        let end = (nu + 9.0 * nu.sqrt() + 38.0).ln();
        let (log_gamma, psi) = (libm::lgamma(nu), digamma(nu));
        let weight = |t: f64| step * (nu * t - t.exp() - log_gamma).exp();
        // Left of the first node the weights are a geometric series, or else negligible.
        let tail = 1.0 / (nu * step).exp_m1();
        let mut before = [1.0, start - psi - step * (1.0 + tail)].map(|x| x * weight(start) * tail);
        let mut nodes: Vec<_> = (0..=((end - start) / step) as usize)
            .map(|i| {
                let t = start + step * i as f64;
                let weight = [weight(t), weight(t) * (t - psi)];
                let node = Node {
                    rate: 0.25 * (-t).exp(),
                    weight,
                    before,
                    moments: [[0.0; 2]; SERIES],
                };
                before = [before[0] + weight[0], before[1] + weight[1]];
                node
            })
            .collect();
        let (mut moments, shrink) = ([[0.0; 2]; SERIES], (-step).exp());
        for node in nodes.iter_mut().rev() {
            let (mut power, mut factorial) = (1.0, 1.0);
            for (k, moment) in moments.iter_mut().enumerate() {
                (power, factorial) = (power * shrink, factorial * (k + 1) as f64);
                *moment = [0, 1].map(|i| moment[i] * power + node.weight[i] / factorial);
            }
            node.moments = moments;
        }
        Self(nodes)
    }

    /// 1 − c(u), and its derivatives in u² and in ν, for u² > 0.
    pub fn gap(&self, u2: f64) -> (f64, [f64; 2]) {
        let first = self.0.partition_point(|node| node.rate * u2 > SATURATED);
        let Some(&Node {
            before: mut sum, ..
        }) = self.0.get(first)
        else {
            return (1.0, [0.0; 2]);
        };
        let mut by_log_u2 = 0.0;
        for node in &self.0[first..] {
            let x = node.rate * u2;
            if x <= 1.0 {
                let mut power = -1.0;
                for (k, moment) in node.moments.iter().enumerate() {
                    power *= -x;
                    sum = [sum[0] + power * moment[0], sum[1] + power * moment[1]];
                    by_log_u2 += power * moment[0] * (k + 1) as f64;
                }
                break;
            }
            let kept = (-x).exp();
            sum = [0, 1].map(|i| sum[i] + node.weight[i] * (1.0 - kept));
            by_log_u2 += node.weight[0] * kept * x;
        }
        (sum[0].min(1.0), [by_log_u2 / u2, sum[1]])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, slope};

    #[test]
    fn half_integer_orders_have_closed_forms() {
        for u in [1e-5, 0.01, 0.4, 2.0, 11.0, 90.0f64] {
            assert_close(Matern::new(0.5).gap(u * u).0 / -(-u).exp_m1(), 1.0, 1e-11);
            let expected = 1.0 - (1.0 + u + u * u / 3.0) * (-u).exp();
            assert_close(Matern::new(2.5).gap(u * u).0, expected, 1e-12);
        }
    }

    #[test]
    fn derivatives_match_differences() {
        for (nu, u2) in [(0.03, 0.2), (0.7, 3.0), (4.0, 0.5), (80.0, 200.0)] {
            let (_, [by_u2, by_nu]) = Matern::new(nu).gap(u2);
            assert_close(by_u2, slope(|u2| Matern::new(nu).gap(u2).0, u2), 1e-7);
            assert_close(by_nu, slope(|nu| Matern::new(nu).gap(u2).0, nu), 1e-7);
        }
    }
}
