//! A model's pair distribution at one lag, value by value, and its summaries of dependence.

use super::exponent::{self, Scale};
use super::term::{Exponent, Kind, Term};
use super::{Links, PairModel, Part};
use crate::math::{Real, Wide};
use crate::model::family::COMPLETE;
use crate::pairs::Geometry;

/// The distribution of (Z(s, t), Z(s + h, t + l)) on unit Fréchet margins.
pub struct PairTheory<'a> {
    model: &'a PairModel,
    pub(super) links: Links,
    /// Links are made for l ≥ 0, so a negative lag exchanges the two values.
    reversed: bool,
}

impl PairModel {
    /// The distribution of `pair`.
    pub fn of(&self, pair: Geometry) -> PairTheory<'_> {
        let mut links = Links::default();
        self.link(pair.forwards(), &mut links);
        PairTheory {
            model: self,
            links,
            reversed: pair.time < 0.0,
        }
    }

    /// The pair distribution at the lag (`h`, `time`).
    pub fn at(&self, h: [f64; 3], time: f64) -> PairTheory<'_> {
        self.of(Geometry::lag(h, time))
    }
}

impl PairTheory<'_> {
    fn ordered<T>(&self, [first, second]: [T; 2]) -> [T; 2] {
        if self.reversed {
            [second, first]
        } else {
            [first, second]
        }
    }

    fn term(&self, kind: Kind, z: [f64; 2]) -> Term<Wide> {
        let kind = match kind {
            Kind::First if self.reversed => Kind::Second,
            Kind::Second if self.reversed => Kind::First,
            other => other,
        };
        self.model
            .wide_term(&self.links, kind, self.ordered(z).map(|z| -z.ln()))
    }

    /// Whether some of the mass lies on a line, so that there is no density.
    pub fn is_singular(&self) -> bool {
        self.links
            .iter()
            .any(|link| link.directions > 0 && link.quantities[0] < COMPLETE)
    }

    /// The log of the cdf, of a first derivative or of the density, at finite z > 0.
    pub fn log_term(&self, kind: Kind, z: [f64; 2]) -> f64 {
        self.term(kind, z).log_value().value()
    }

    /// log(F(z₁, z₂)/F(z₁)F(z₂)), which keeps its accuracy where it is small.
    fn log_lift(&self, z: [f64; 2]) -> Wide {
        self.model.law.log_lift(&self.term(Kind::Cdf, z))
    }

    /// log P(Z₁ > z₁, Z₂ > z₂), accurate however rare the event.
    pub fn log_survival(&self, z: [f64; 2]) -> f64 {
        let [x1, x2] = z.map(|z| Wide::new(-1.0 / z));
        (x1.exp_m1() * x2.exp_m1() + (x1 + x2).exp() * self.log_lift(z).exp_m1())
            .ln()
            .value()
    }

    /// χ_u = 2 − log F(z, z)/log u and χ̄_u = 2 log(1 − u)/log P(Z₁ > z, Z₂ > z) − 1, where z is
    /// the u quantile (thesis 2.20 and 2.21).
    pub fn at_level(&self, u: f64) -> (f64, f64) {
        let z = -1.0 / u.ln();
        (
            self.log_lift([z; 2]).value() * z,
            2.0 * (-u).ln_1p() / self.log_survival([z; 2]) - 1.0,
        )
    }

    /// The derivatives of ℓ at log(x₁/x₂) = `w`, for X (`part` 0) or for the process that Y
    /// inverts (`part` 1), as (p₁, p₂) and (1 − p₁, 1 − p₂). `None` if there is no such process.
    pub fn slopes(&self, part: usize, w: f64) -> Option<([f64; 2], [f64; 2])> {
        let Some(Part { law: Some(law), .. }) = &self.model.parts[part] else {
            return None;
        };
        let mut terms = [Term::new(0.0)];
        terms[0].points = self.ordered([w, 0.0]).map(super::term::Point::new);
        exponent::evaluate(law, &self.links[part], Scale::Direct, false, &mut terms);
        let Exponent {
            value: [p1, p2, _],
            q,
            ..
        } = terms[0].exponent;
        Some((self.ordered([p1, p2]), self.ordered(q)))
    }

    /// The extremal coefficient of X (`part` 0), or of the process that Y inverts (`part` 1).
    pub fn theta(&self, part: usize) -> Option<f64> {
        self.slopes(part, 0.0).map(|(p, _)| p[0] + p[1])
    }

    /// The limit χ of χ_u.
    pub fn chi(&self) -> f64 {
        self.model.law.chi(self)
    }

    /// The coefficient of tail dependence η.
    pub fn eta(&self) -> f64 {
        self.model.law.eta(self)
    }

    /// X's Pickands function A(t) = ℓ(1 − t, t) (thesis 2.18), if there is an X.
    pub fn pickands(&self, t: f64) -> Option<f64> {
        let w = ((1.0 - t) / t).ln().clamp(-40.0, 40.0);
        self.slopes(0, w).map(|(p, _)| (1.0 - t) * p[0] + t * p[1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_close, slope};
    use crate::model::examples;

    const H: [f64; 3] = [0.5, -0.3, 0.0];

    #[test]
    fn derivatives_of_the_cdf_match_differences() {
        for (model, values) in examples::all() {
            let model = PairModel::new(&model, &values).unwrap();
            for (time, [z1, z2]) in [(0.0, [0.7, 2.5]), (1.0, [6.0, 1.1]), (-2.0, [0.4, 0.3])] {
                let pair = model.at(H, time);
                let f = |kind, z1, z2| pair.log_term(kind, [z1, z2]).exp();
                let agree =
                    |kind, expected: f64| assert_close(f(kind, z1, z2) / expected, 1.0, 1e-6);
                agree(Kind::First, slope(|z1| f(Kind::Cdf, z1, z2), z1));
                agree(Kind::Second, slope(|z2| f(Kind::Cdf, z1, z2), z2));
                agree(Kind::Density, slope(|z2| f(Kind::First, z1, z2), z2));
                assert_close(f(Kind::Cdf, z1, 1e15), (-1.0 / z1).exp(), 1e-10);
                let survival = 1.0 - (-1.0 / z1).exp() - (-1.0 / z2).exp() + f(Kind::Cdf, z1, z2);
                assert_close(pair.log_survival([z1, z2]).exp(), survival, 1e-12);
            }
        }
    }

    #[test]
    fn summaries_have_their_closed_forms() {
        let part = examples::brown_resnick(0.5, 1.0);
        let theta = 1.0 + libm::erf(0.5 * 2f64.sqrt());
        let build = |x, y| {
            let (model, values) = examples::model(x, y, 0.3);
            PairModel::new(&model, &values).unwrap()
        };
        let (stable, inverted) = (build(Some(&part), None), build(None, Some(&part)));
        let mixed = build(Some(&part), Some(&part));
        let [stable, inverted, mixed] =
            [&stable, &inverted, &mixed].map(|m| m.at([1.0, 0.0, 0.0], 0.0));
        assert_close(stable.pickands(0.5).unwrap(), theta / 2.0, 1e-13);
        assert_close(stable.pickands(0.0).unwrap(), 1.0, 1e-13);
        assert_close(stable.at_level(0.9).0, 2.0 - theta, 1e-13);
        assert_close(inverted.at_level(1.0 - 1e-12).1, 2.0 / theta - 1.0, 1e-12);
        assert_close(inverted.eta(), 1.0 / theta, 1e-13);
        assert_close(mixed.chi(), 0.3 * (2.0 - theta), 1e-13);
        assert_eq!((mixed.eta(), inverted.chi()), (1.0, 0.0));
    }

    #[test]
    fn density_is_finite_far_beyond_underflow() {
        let (model, values) = examples::model(Some(&examples::brown_resnick(2.0, 1.0)), None, 1.0);
        let model = PairModel::new(&model, &values).unwrap();
        let (a, w) = (0.01f64, 10.0f64);
        let found = model
            .at([1e-4, 0.0, 0.0], 0.0)
            .log_term(Kind::Density, [1.0, w.exp()]);
        let (y1, y2) = (a / 2.0 + w / a, w / a - a / 2.0);
        let expected =
            -1.0 - w - 0.5 * y1 * y1 - 0.5 * std::f64::consts::TAU.ln() + (1.0 / a + 1.0 / y2).ln();
        assert_close(found, expected, 1e-12);
    }
}
