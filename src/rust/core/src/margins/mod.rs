//! Puts each site's values on the unit Fréchet scale. NaN is missing throughout.

pub mod gev;
pub mod influence;
mod maxima;
pub mod ranks;

use crate::{Monitor, Result};
use gev::{Extreme, Fitted, Sample};
use ndarray::{Array2, ArrayView2, ShapeBuilder};
use rayon::prelude::*;

/// How a site's distribution is estimated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// It is known to be unit Fréchet.
    Frechet,
    /// By average rank over n + 1.
    Empirical,
    /// By the cell that a rank stands for, whose middle is (average rank − ½)/n.
    Rank,
    /// As a GEV distribution, censored at the threshold and above any dry blocks.
    Gev,
    /// As a Gumbel distribution, censored likewise.
    Gumbel,
    /// By ranks up to the threshold, and as a generalised Pareto distribution above it.
    Gpd,
}

/// The margins of all the sites.
#[derive(Debug, Clone)]
pub struct Margins {
    /// How they are estimated.
    pub kind: Kind,
    /// The probability below which values are censored.
    pub threshold: Option<f64>,
    /// The distribution at each site, once parametric margins have been fitted.
    pub fits: Vec<Fitted>,
}

impl Kind {
    /// The parameters that a fit at a site holds fixed, where its values above `level` are used.
    fn fixed(self, level: f64) -> [Option<f64>; 3] {
        [
            (self == Self::Gpd).then_some(level),
            None,
            (self == Self::Gumbel).then_some(0.0),
        ]
    }
}

impl Margins {
    /// Margins that are yet to be estimated.
    pub fn new(kind: Kind, threshold: Option<f64>) -> Self {
        Self {
            kind,
            threshold,
            fits: Vec::new(),
        }
    }

    /// The margins of `values` (times × sites), and the values on the unit Fréchet scale. If there
    /// are fits already, the new ones start from them and take the same sites as dry.
    pub fn estimate(
        &self,
        values: ArrayView2<f64>,
        monitor: &Monitor,
    ) -> Result<(Self, Array2<f64>)> {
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
                self.transform(column, self.fits.get(site))
            })
            .filter_map(Result::transpose)
            .collect::<Result<_>>()?;
        let z =
            Array2::from_shape_vec(values.dim().f(), z).expect("the shape is that of the input");
        Ok((Self { fits, ..*self }, z))
    }

    /// The z at or below which each site is censored, or zero: the threshold's, or the level of the
    /// site's own fit to maxima if that is higher.
    pub fn levels(&self, sites: usize) -> Vec<f64> {
        let common = self.threshold.map_or(0.0, |p| -1.0 / p.ln());
        let own = |fit: &Fitted| (-gev::reduce(fit.level, fit.parameters).log_x).exp();
        let level = |site| match self.fits.get(site) {
            Some(fit) if self.kind != Kind::Gpd => common.max(own(fit)),
            _ => common,
        };
        (0..sites).map(level).collect()
    }

    fn transform(&self, column: &mut [f64], earlier: Option<&Fitted>) -> Result<Option<Fitted>> {
        match self.kind {
            Kind::Frechet => Ok(None),
            Kind::Empirical | Kind::Rank => {
                let offset = if self.kind == Kind::Rank { 0.5 } else { 0.0 };
                let uniform = ranks::uniform(column, &ranks::order(column), offset);
                column
                    .iter_mut()
                    .zip(uniform)
                    .for_each(|(z, u)| *z = -1.0 / u.ln());
                Ok(None)
            }
            Kind::Gev | Kind::Gumbel => maxima::transform(self, column, earlier).map(Some),
            Kind::Gpd => self.pareto_tail(column, earlier).map(Some),
        }
    }

    fn pareto_tail(&self, column: &mut [f64], earlier: Option<&Fitted>) -> Result<Fitted> {
        let (order, probability) = (ranks::order(column), self.threshold.unwrap_or(0.0));
        let sorted: Vec<_> = order.iter().map(|&t| column[t]).collect();
        let level = ranks::quantile(&sorted, probability);
        let sample = Sample::above(Extreme::Excesses, &sorted, level);
        let mut fit = sample.fit(self.kind.fixed(level), earlier)?;
        // Ties at the threshold leave less than 1 − p above it.
        fit.mass = 1.0 - probability.max(sample.censored as f64 / (sorted.len() + 1) as f64);
        let uniform = ranks::uniform(column, &order, 0.0);
        for (y, u) in column.iter_mut().zip(uniform) {
            *y = if *y > level {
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
        for (kind, threshold) in [
            (Kind::Empirical, None),
            (Kind::Rank, None),
            (Kind::Gev, None),
            (Kind::Gev, Some(0.8)),
            (Kind::Gumbel, None),
            (Kind::Gumbel, Some(0.5)),
            (Kind::Gpd, Some(0.9)),
        ] {
            let (_, z) = Margins::new(kind, threshold)
                .estimate(values.view(), &Monitor::default())
                .unwrap();
            assert!(z[[1999, 0]].is_nan());
            (0..1999).for_each(|t| assert_close((-1.0 / z[[t, 0]]).exp(), p(t), 2e-3));
        }
    }
}
