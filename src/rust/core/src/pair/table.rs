//! A model's pair distribution over a list of lags, for any values that a user may give.

use super::{term::Kind, theory::PairTheory, PairModel};
use crate::{Error, Monitor, Result};
use rayon::prelude::*;

/// What to compute at a pair of values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    /// The cdf or one of its derivatives.
    Term(Kind),
    /// The chance that both values are exceeded.
    Survival,
}

/// A model and its lags.
pub struct Lags<'a> {
    /// The model.
    pub model: PairModel,
    /// The spatial lags.
    pub h: Vec<[f64; 3]>,
    /// The time lags.
    pub time: &'a [f64],
}

/// The log of `quantity`, with its limits at the ends of the Fréchet scale.
fn log_value(pair: &PairTheory, quantity: Quantity, z: [f64; 2]) -> Result<f64> {
    let (least, most) = (z[0].min(z[1]), z[0].max(z[1]));
    Ok(match quantity {
        _ if z[0].is_nan() || z[1].is_nan() => f64::NAN,
        Quantity::Survival if least <= 0.0 => (-(-1.0 / most.max(0.0)).exp_m1()).ln(),
        Quantity::Term(Kind::Cdf) if least > 0.0 && most == f64::INFINITY => -1.0 / least,
        _ if least <= 0.0 || most == f64::INFINITY => f64::NEG_INFINITY,
        Quantity::Survival => pair.log_survival(z),
        Quantity::Term(Kind::Density) if pair.is_singular() => {
            return Err(Error::Input(
                "`h` has a lag at which the two values can be tied exactly (such as a distance of \
                 zero), so they have no joint density. Leave that lag out, or use `ppair()`."
                    .into(),
            ))
        }
        Quantity::Term(kind) => pair.log_term(kind, z),
    })
}

impl Lags<'_> {
    fn map<T: Send>(
        &self,
        monitor: &Monitor,
        f: impl Fn(usize, PairTheory) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        monitor.begin("Evaluating the model", self.h.len());
        let at = |i: usize| {
            monitor
                .step()
                .and_then(|()| f(i, self.model.at(self.h[i], self.time[i])))
        };
        (0..self.h.len())
            .into_par_iter()
            .with_min_len(256)
            .map(at)
            .collect()
    }

    /// The log of `quantity` at each lag and pair of values.
    pub fn log_values(
        &self,
        quantity: Quantity,
        z: [&[f64]; 2],
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        self.map(monitor, |i, pair| {
            log_value(&pair, quantity, [z[0][i], z[1][i]])
        })
    }

    /// At each lag: χ, η, χ_u and χ̄_u at the level `u`, and X's Pickands function at `t`.
    pub fn dependence(&self, u: &[f64], t: &[f64], monitor: &Monitor) -> Result<Vec<[f64; 5]>> {
        self.map(monitor, |i, pair| {
            let (chi_u, chibar_u) = pair.at_level(u[i]);
            Ok([
                pair.chi(),
                pair.eta(),
                chi_u,
                chibar_u,
                pair.pickands(t[i]).unwrap_or(f64::NAN),
            ])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;
    use crate::model::examples;

    #[test]
    fn limits_are_those_of_the_margins() {
        let (model, values) = examples::model(None, Some(&examples::brown_resnick(1.0, 1.0)), 0.0);
        let model = PairModel::new(&model, &values).unwrap();
        let lags = Lags {
            model,
            h: vec![[1.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0; 3]],
            time: &[0.0; 3],
        };
        let (z, monitor) = (
            [&[f64::INFINITY, 0.0, 5.0][..], &[2.0; 3]],
            &Monitor::default(),
        );
        let cdf = lags
            .log_values(Quantity::Term(Kind::Cdf), z, monitor)
            .unwrap();
        assert_eq!(cdf[..2], [-0.5, f64::NEG_INFINITY]);
        assert_close(cdf[2], -0.5, 1e-14);
        assert!(lags
            .log_values(Quantity::Term(Kind::Density), z, monitor)
            .is_err());
        assert_close(
            lags.dependence(&[0.9; 3], &[0.5; 3], monitor).unwrap()[2][2],
            1.0,
            1e-13,
        );
    }
}
