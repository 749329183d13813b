//! Correlation functions and semivariograms, in space and in space-time.
//!
//! Correlations are carried as their gap 1 − ρ, which keeps its accuracy between close sites.

use super::metric::Metric;
use super::{Parameters, Time};
use crate::math::{bessel, matern::Matern, Jet};
use crate::model::storms::PowerLaw;
use crate::pairs::Geometry;

/// A correlation function c(u) of u = h/`range`, with ν = `smooth`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    /// exp(−u^ν).
    PoweredExponential,
    /// 2^(1−ν) u^ν K_ν(u)/Γ(ν).
    Matern,
    /// (1 + u²)^(−ν).
    Cauchy,
    /// (1 + u^`smooth2`)^(−ν/`smooth2`).
    GeneralisedCauchy,
    /// Γ(ν + 1)(2/u)^ν J_ν(u).
    Bessel,
    /// 1 − 3u/2 + u³/2 up to u = 1.
    Spherical,
}

/// Gneiting's ψ, by which time stretches squared distances (thesis Table 2.3). It is a function of
/// g = (l/`range.t`)^`smooth.t`, and 1 in the limit β = 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stretch {
    /// (1 + g)^β.
    Power,
    /// log(g + c)/log c, with c = 1/β.
    Logarithm,
    /// (g + c)/(c(g + 1)), with c = 1 − β.
    Ratio,
}

impl Stretch {
    /// log ψ.
    #[inline(always)]
    fn log<const N: usize>(self, g: Jet<N>, beta: Jet<N>) -> Jet<N> {
        match self {
            Self::Power => beta * g.ln_1p(),
            Self::Logarithm => (-(beta * g).ln_1p() / beta.ln()).ln_1p(),
            Self::Ratio => (g / beta.complement()).ln_1p() - g.ln_1p(),
        }
    }
}

/// (l/`range.t`)^`smooth.t`; zero for a spatial model.
pub struct Persistence<const N: usize>(Option<(Jet<N>, Jet<N>)>);

impl<const N: usize> Persistence<N> {
    /// Reads `range.t` and `smooth.t`, which is 2 if the model does not have it.
    pub fn new(parameters: &Parameters<N>) -> Self {
        let persists = matches!(
            parameters.component.time,
            Time::Separable | Time::Gneiting(_)
        );
        Self(persists.then(|| {
            (
                parameters.of("range.t").ln(),
                parameters.or("smooth.t", 2.0),
            )
        }))
    }

    /// Its value at the time lag `l`, or `None` where that is zero.
    #[inline(always)]
    pub fn at(&self, l: f64) -> Option<Jet<N>> {
        let (log_range, smooth) = self.0.filter(|_| l > 0.0)?;
        Some(((-log_range + l.ln()) * smooth).exp())
    }
}

/// ρ(h, l), where ρ(h, 0) = (1 − `nugget`)c(h/`range`) for h > 0.
///
/// With g = (l/`range.t`)^`smooth.t`, the separable form is ρ(h, 0)e^(−g). Gneiting's is
/// ρ(h/√ψ, 0)/((1 + g)ψ) for a [`Stretch`] ψ (thesis 2.63 and 2.64); three dimensions need ψ^(3/2)
/// in the divisor.
pub struct Correlation<const N: usize> {
    /// The metric in which h is measured.
    pub metric: Metric<N>,
    shape: Shape,
    matern: Option<Matern>,
    inverse_range2: Jet<N>,
    smooth: Jet<N>,
    smooth2: Jet<N>,
    nugget: Jet<N>,
    persistence: Persistence<N>,
    /// ψ, its β, and its power in the divisor.
    gneiting: Option<(Stretch, Jet<N>, f64)>,
}

impl<const N: usize> Correlation<N> {
    /// The correlation function of a component.
    pub fn new(parameters: &Parameters<N>) -> Self {
        let component = parameters.component;
        let shape = component.shape.unwrap_or(Shape::PoweredExponential);
        let smooth = parameters.or("smooth", 1.0);
        let half_dimension = 0.5 * component.dimension.max(2) as f64;
        Self {
            metric: Metric::new(parameters),
            shape,
            matern: (shape == Shape::Matern).then(|| Matern::new(smooth.value)),
            inverse_range2: parameters.of("range").square().recip(),
            smooth,
            smooth2: parameters.or("smooth2", 2.0),
            nugget: parameters.or("nugget", 0.0),
            persistence: Persistence::new(parameters),
            gneiting: match component.time {
                Time::Gneiting(stretch) => Some((stretch, parameters.of("beta"), half_dimension)),
                _ => None,
            },
        }
    }

    /// 1 − c(u), for u² > 0.
    #[inline(always)]
    fn shape_gap(&self, u2: Jet<N>) -> Jet<N> {
        let (nu, nu2) = (self.smooth, self.smooth2);
        let tabulated = |(value, partials)| u2.chain2(nu, value, partials);
        let minus_log = match (self.shape, &self.matern) {
            (_, Some(matern)) => return tabulated(matern.gap(u2.value)),
            (Shape::Bessel, _) => return tabulated(bessel::gap(u2.value, nu.value)),
            (Shape::Spherical, _) if u2.value >= 1.0 => return Jet::constant(1.0),
            (Shape::Spherical, _) => return u2.sqrt() * (u2 * -0.5 + 1.5),
            (Shape::Cauchy, _) => u2.ln_1p() * nu,
            (Shape::GeneralisedCauchy, _) => u2.pow(nu2 * 0.5).ln_1p() * nu / nu2,
            _ => u2.pow(nu * 0.5),
        };
        -(-minus_log).exp_m1()
    }

    /// 1 − ρ(h, l).
    #[inline(always)]
    pub fn gap(&self, pair: &Geometry<Jet<N>>) -> Jet<N> {
        let mut u2 = self.metric.squared(pair) * self.inverse_range2;
        let minus_log_in_time = self.persistence.at(pair.time).map(|g| match self.gneiting {
            Some((stretch, beta, power)) => {
                let log_psi = stretch.log(g, beta);
                u2 = u2 * (-log_psi).exp();
                g.ln_1p() + log_psi * power
            }
            None => g,
        });
        let in_space = if u2.value > 0.0 {
            self.nugget + self.nugget.complement() * self.shape_gap(u2)
        } else {
            Jet::constant(0.0)
        };
        match minus_log_in_time {
            Some(g) => in_space - in_space.complement() * (-g).exp_m1(),
            None => in_space,
        }
    }
}

/// γ(h, l) = `nugget` + γₛ(h) + (l/`range.t`)^`smooth.t`, where the nugget counts for h > 0, and
/// γₛ is (h/`range`)^`smooth` or, given a correlation function c, `sill` × (1 − c).
pub struct Semivariogram<const N: usize> {
    correlation: Correlation<N>,
    sill: Option<Jet<N>>,
}

impl<const N: usize> Semivariogram<N> {
    /// The semivariogram of a component.
    pub fn new(parameters: &Parameters<N>) -> Self {
        Self {
            correlation: Correlation::new(parameters),
            sill: parameters.get("sill"),
        }
    }

    /// Its form in space, unless it is bounded.
    pub fn power_law(&self) -> Option<PowerLaw> {
        self.sill.is_none().then_some(PowerLaw {
            nugget: self.correlation.nugget.value,
            exponent: self.correlation.smooth.value,
        })
    }

    /// γ(h, l).
    #[inline(always)]
    pub fn at(&self, pair: &Geometry<Jet<N>>) -> Jet<N> {
        let parts = &self.correlation;
        let u2 = parts.metric.squared(pair) * parts.inverse_range2;
        let in_space = match self.sill {
            _ if u2.value == 0.0 => Jet::constant(0.0),
            Some(sill) => parts.nugget + sill * parts.shape_gap(u2),
            None => parts.nugget + u2.pow(parts.smooth * 0.5),
        };
        parts
            .persistence
            .at(pair.time)
            .map_or(in_space, |in_time| in_space + in_time)
    }
}
