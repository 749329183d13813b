//! Puts each site's values on the unit Fréchet scale. NaN is missing throughout.

pub mod gev;
pub mod ranks;

use crate::{Monitor, Result};
use gev::{Extreme, Fitted};
use ndarray::{Array2, ArrayView2, ShapeBuilder};
use rayon::prelude::*;

/// How a site's distribution is estimated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Margins {
    /// It is known to be unit Fréchet.
    Frechet,
    /// By average rank over n + 1.
    Empirical,
    /// As a GEV distribution.
    Gev,
    /// As a Gumbel distribution.
    Gumbel,
    /// By ranks up to this probability, and as a generalised Pareto distribution above it.
    Gpd(f64),
}

/// Values on the unit Fréchet scale.
pub struct Frechet {
    /// The values, times × sites, in column order.
    pub z: Array2<f64>,
    /// The distribution fitted at each site, if the margins are parametric.
    pub fits: Vec<Option<Fitted>>,
}

impl Margins {
    /// Transforms `values` (times × sites). `near` gives fits to similar data to start from.
    pub fn to_frechet(
        self,
        values: ArrayView2<f64>,
        near: Option<&[Option<Fitted>]>,
        monitor: &Monitor,
    ) -> Result<Frechet> {
        let mut z = vec![0.0; values.len()];
        let fits = z
            .par_chunks_mut(values.nrows().max(1))
            .enumerate()
            .map(|(site, column)| {
                monitor.check()?;
                column
                    .iter_mut()
                    .zip(values.column(site))
                    .for_each(|(z, &y)| *z = y);
                self.transform(column, near.and_then(|fits| fits[site].as_ref()))
            })
            .collect::<Result<_>>()?;
        let z =
            Array2::from_shape_vec(values.dim().f(), z).expect("the shape is that of the input");
        Ok(Frechet { z, fits })
    }

    fn transform(self, column: &mut [f64], near: Option<&Fitted>) -> Result<Option<Fitted>> {
        let observed = || {
            column
                .iter()
                .copied()
                .filter(|y| !y.is_nan())
                .collect::<Vec<_>>()
        };
        match self {
            Self::Frechet => Ok(None),
            Self::Empirical => {
                let uniform = ranks::uniform(column, &ranks::order(column));
                column
                    .iter_mut()
                    .zip(uniform)
                    .for_each(|(z, u)| *z = -1.0 / u.ln());
                Ok(None)
            }
            Self::Gev | Self::Gumbel => {
                let shape = (self == Self::Gumbel).then_some(0.0);
                let fit = Extreme::Maxima.fit(&observed(), [None, None, shape], near)?;
                column
                    .iter_mut()
                    .for_each(|y| *y = (-gev::reduce(*y, fit.parameters).log_x).exp());
                Ok(Some(fit))
            }
            Self::Gpd(probability) => Self::pareto_tail(column, probability, near).map(Some),
        }
    }

    fn pareto_tail(column: &mut [f64], probability: f64, near: Option<&Fitted>) -> Result<Fitted> {
        let order = ranks::order(column);
        let sorted: Vec<_> = order.iter().map(|&t| column[t]).collect();
        let threshold = ranks::quantile(&sorted, probability);
        let below = sorted.partition_point(|&y| y <= threshold);
        let mut fit =
            Extreme::Excesses.fit(&sorted[below..], [Some(threshold), None, None], near)?;
        // Ties at the threshold leave less than 1 − p above it.
        fit.mass = 1.0 - probability.max(below as f64 / (sorted.len() + 1) as f64);
        let uniform = ranks::uniform(column, &order);
        for (y, u) in column.iter_mut().zip(uniform) {
            *y = if *y > threshold {
                -1.0 / (-fit.mass * gev::reduce(*y, fit.parameters).log_x.exp()).ln_1p()
            } else {
                -1.0 / u.ln()
            };
        }
        Ok(fit)
    }
}

/// At each site: how many values were observed, the least of them, and the greatest.
pub fn extents(values: ArrayView2<f64>) -> [Vec<f64>; 3] {
    let fold = |start, f: fn(f64, f64) -> f64| {
        values
            .columns()
            .into_iter()
            .map(|column| column.fold(start, |x, &y| f(x, y)))
            .collect()
    };
    [
        fold(0.0, |count, y| count + f64::from(!y.is_nan())),
        fold(f64::INFINITY, f64::min),
        fold(f64::NEG_INFINITY, f64::max),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;

    #[test]
    fn every_margin_returns_gumbel_quantiles_to_their_probabilities() {
        let p = |t: usize| (t + 1) as f64 / 2000.0;
        let mut values = Array2::from_shape_fn((2000, 1), |(t, _)| 30.0 - 8.0 * (-p(t).ln()).ln());
        values[[1999, 0]] = f64::NAN;
        assert_eq!(
            extents(values.view()).map(|x| x[0]),
            [1999.0, values[[0, 0]], values[[1998, 0]]]
        );
        for margins in [
            Margins::Empirical,
            Margins::Gev,
            Margins::Gumbel,
            Margins::Gpd(0.9),
        ] {
            let z = margins
                .to_frechet(values.view(), None, &Monitor::default())
                .unwrap()
                .z;
            assert!(z[[1999, 0]].is_nan());
            (0..1999).for_each(|t| assert_close((-1.0 / z[[t, 0]]).exp(), p(t), 2e-3));
        }
    }
}
