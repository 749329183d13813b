//! Z = max(aX, (1 − a)Y), for a max-stable X and an asymptotically independent Y (thesis 2.34).
//! A model with one component is the case a = 1 or a = 0.

use super::{DrawPart, PairLaw};
use crate::math::{Real, Wide};
use crate::model::{family::gauss_copula, storms::Stream, Model};
use crate::pair::term::{Kind, Needs, Point, Term};
use crate::pair::theory::PairTheory;
use crate::pair::{exponent, gaussian, inverted, mixture::Mixture, Links, Part, Parts};
use crate::Result;
use rayon::prelude::*;

/// Below this, χ counts as zero.
const NEGLIGIBLE: f64 = 1e-300;

/// The combination. A part whose share is zero is dropped.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MaxMixture {
    a: f64,
    x: Option<usize>,
    y: Option<usize>,
    /// Whether Y is the Gaussian copula.
    gaussian: bool,
}

/// Y = −1/log(1 − exp(−1/X)), from log X.
fn invert(log_x: f64) -> f64 {
    let rate = (-log_x).exp();
    let log_tail = if rate < std::f64::consts::LN_2 {
        (-(-rate).exp_m1()).ln()
    } else {
        (-(-rate).exp()).ln_1p()
    };
    -log_tail.recip()
}

impl PairLaw for MaxMixture {
    fn new(model: &Model, own: &[f64]) -> Self {
        let find = |inverted| {
            model
                .components
                .iter()
                .position(|part| part.inverted == inverted)
        };
        let (x, y) = (find(false), find(true));
        let a = own.first().copied().unwrap_or(f64::from(x.is_some()));
        Self {
            a,
            x: x.filter(|_| a > 0.0),
            y: y.filter(|_| a < 1.0),
            gaussian: y.is_some_and(|y| model.components[y].family == gauss_copula::NAME),
        }
    }

    fn components(&self) -> [Option<usize>; 2] {
        [self.x, self.y]
    }

    fn directions(&self) -> usize {
        usize::from(self.x.is_some() && self.y.is_some())
    }

    #[inline]
    fn is_max_stable(&self) -> bool {
        self.y.is_none()
    }

    #[inline]
    fn is_apart(&self, [x, y]: &Links) -> bool {
        (self.x.is_none() || x.apart) && (self.y.is_none() || y.apart)
    }

    #[inline(always)]
    fn point<R: Real>(&self, log_x: R) -> Point<R> {
        let point = Point::new(log_x);
        match self.y {
            None => point,
            Some(_) if self.gaussian => gaussian::prepare(point, 1.0 - self.a),
            Some(_) => inverted::prepare(point, 1.0 - self.a),
        }
    }

    #[inline(always)]
    fn evaluate<R: Real>(
        &self,
        [x, y]: &Parts,
        links: &Links,
        kind: Kind,
        in_cells: bool,
        terms: &mut [Term<R>],
    ) {
        if let Some(y) = y {
            let needs = Needs {
                share: 1.0 - self.a,
                cdf: x.is_some() || kind != Kind::Density,
                in_cells: x.is_some() || in_cells,
            };
            match &y.law {
                Some(law) => inverted::evaluate(law, &links[1], needs, terms),
                None => gaussian::evaluate(links[1].quantities[0], needs, terms),
            }
        }
        if let Some(Part { law: Some(law), .. }) = x {
            exponent::evaluate(law, &links[0], exponent::Scale::Direct, in_cells, terms);
        }
        let mixture = Mixture {
            a: self.a,
            kind,
            in_cells,
            directions: [links[0].directions, links[1].directions],
        };
        match (x, y) {
            (Some(_), Some(_)) => mixture.evaluate::<R, true, true>(terms),
            (Some(_), None) => mixture.evaluate::<R, true, false>(terms),
            _ => mixture.evaluate::<R, false, true>(terms),
        }
    }

    fn log_lift(&self, cdf: &Term<Wide>) -> Wide {
        let ([one, two], [q1, q2]) = (&cdf.points, cdf.exponent.q);
        let mut lift = Wide::new(0.0);
        if self.x.is_some() {
            lift = (one.x * q1 + two.x * q2) * self.a;
        }
        if self.y.is_some() {
            lift = lift + (cdf.joint.excess / (one.u * two.u)).ln_1p();
        }
        lift
    }

    /// χ = a(2 − θ_X) (thesis 2.38).
    fn chi(&self, pair: &PairTheory) -> f64 {
        pair.slopes(0, 0.0)
            .map_or(0.0, |(_, q)| self.a * (q[0] + q[1]))
    }

    fn eta(&self, pair: &PairTheory) -> f64 {
        // Only thinning, or the logistic model's own limit, makes X exactly independent; a χ that
        // merely underflows is still positive.
        let [x, y] = &pair.links;
        let cut_off =
            x.overlap == Some(0.0) || (self.chi(pair) < NEGLIGIBLE && x.quantities[0] == 1.0);
        if self.x.is_some() && !cut_off {
            return 1.0;
        }
        let of_y = match (self.y, pair.theta(1)) {
            (None, _) => 0.5,
            (_, Some(theta)) => 1.0 / theta,
            (_, None) => 1.0 - 0.5 * y.quantities[0],
        };
        // X at one site and Y at the other give η = 1/2 even where Y is negatively dependent.
        if self.x.is_some() {
            of_y.max(0.5)
        } else {
            of_y
        }
    }

    fn draw(&self, [rows, sites]: [usize; 2], part: DrawPart, _: &mut Stream) -> Result<Vec<f64>> {
        let mut z = vec![0.0_f64; rows * sites];
        let to_frechet: [fn(f64) -> f64; 2] = [f64::exp, invert];
        let shares = [(self.x, self.a), (self.y, 1.0 - self.a)];
        for ((index, share), to_frechet) in shares.into_iter().zip(to_frechet) {
            let Some(index) = index else { continue };
            z.par_iter_mut()
                .zip(part(index)?)
                .with_min_len(4096)
                .for_each(|(z, log)| *z = z.max(share * to_frechet(log)));
        }
        Ok(z)
    }
}
