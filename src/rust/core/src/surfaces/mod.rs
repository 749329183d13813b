//! GEV parameters that are linear in covariates of the sites and of the rows.
//!
//! Every likelihood here is a function of the readings' ξ = −log z, plus weighted log Jacobians, so
//! one [`chain`] rule of order sites × rows serves them all. [`independence`] ignores dependence,
//! [`joint`] is the pairwise likelihood, and [`curvature`] is its Hessian.

pub mod chain;
pub mod curvature;
pub mod independence;
pub mod joint;

#[cfg(test)]
mod tests;

use crate::optim::{Evaluation, Parameter, Scale};
use nalgebra::{DMatrix, DVector};
use ndarray::Array2;

/// The covariates of the sites, or those of the rows.
pub struct Design {
    /// A column for each coefficient.
    pub columns: Array2<f64>,
    /// The parameter that each column acts on: 0, 1 or 2 for loc, scale or shape.
    pub acts_on: Vec<usize>,
    /// What fixed coefficients add to each of the three.
    pub offsets: Array2<f64>,
}

/// The roughness penalty |root × coefficients + offset|².
pub struct Penalty {
    /// A column for each coefficient.
    pub root: DMatrix<f64>,
    /// What fixed coefficients add.
    pub offset: DVector<f64>,
}

impl Penalty {
    /// Takes the penalty off a log-likelihood, and returns what that added to its gradient.
    fn apply(&self, coefficients: &[f64], at: &mut Evaluation) -> DVector<f64> {
        let residual = &self.root * DVector::from_column_slice(coefficients) + &self.offset;
        let pull = self.root.tr_mul(&residual) * -2.0;
        at.value -= residual.norm_squared();
        at.gradient += &pull;
        if !residual.is_empty() {
            at.curvature += self.root.tr_mul(&self.root) * 2.0;
        }
        pull
    }
}

/// A coefficient moves one of a site's directions at this rate.
#[derive(Clone, Copy)]
struct Loading {
    coefficient: usize,
    direction: usize,
    rate: f64,
}

/// The three surfaces. The sites' coefficients come first, and then the rows'.
///
/// However many coefficients there are, a site's readings move in only a few *directions*: its three
/// linear predictors, and then one for each covariate of the rows.
pub struct Surfaces {
    sites: Design,
    rows: Design,
    logged: [bool; 3],
    penalty: Penalty,
    loadings: Vec<Vec<Loading>>,
}

impl Surfaces {
    /// `logged` says which parameters have a log link.
    pub fn new(sites: Design, rows: Design, logged: [bool; 3], penalty: Penalty) -> Self {
        let of_site = |site: usize| {
            let own = sites.columns.row(site).into_iter().zip(&sites.acts_on);
            let own = own.map(|(&rate, &direction)| (rate, direction));
            own.chain((0..rows.acts_on.len()).map(|k| (1.0, 3 + k)))
                .enumerate()
                .filter(|(_, (rate, _))| *rate != 0.0)
                .map(|(coefficient, (rate, direction))| Loading {
                    coefficient,
                    direction,
                    rate,
                })
                .collect()
        };
        Self {
            loadings: (0..sites.columns.nrows()).map(of_site).collect(),
            sites,
            rows,
            logged,
            penalty,
        }
    }

    /// The number of coefficients.
    pub fn coefficients(&self) -> usize {
        self.sites.acts_on.len() + self.rows.acts_on.len()
    }

    fn directions(&self) -> usize {
        3 + self.rows.acts_on.len()
    }

    fn times(&self) -> usize {
        self.rows.offsets.nrows()
    }

    /// Whether the parameters may differ between rows.
    fn vary_in_time(&self) -> bool {
        !self.rows.acts_on.is_empty() || self.rows.offsets.iter().any(|&offset| offset != 0.0)
    }
}

impl Design {
    /// The three linear predictors in each row of the design.
    fn predictors(&self, coefficients: &[f64]) -> Vec<[f64; 3]> {
        let predict = |i: usize| {
            let mut sums = [0, 1, 2].map(|k| self.offsets[[i, k]]);
            for (j, (&k, coefficient)) in self.acts_on.iter().zip(coefficients).enumerate() {
                sums[k] += self.columns[[i, j]] * coefficient;
            }
            sums
        };
        (0..self.offsets.nrows()).map(predict).collect()
    }
}

/// A value or a threshold at one site. Under independence it adds
/// `density` × log |dx/dy| − `exposure` × x to the log-likelihood, where x = 1/z.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    /// Its row.
    pub row: usize,
    /// Its value, in the data's units.
    pub y: f64,
    /// How often it counts as an observed value; zero for a threshold.
    pub density: f64,
    /// How often it counts as a level that nothing exceeded.
    pub exposure: f64,
}

/// The readings of all sites.
pub struct Sample {
    /// By site.
    pub readings: Vec<Vec<Reading>>,
    /// So many rows make one of the blocks whose maxima the surfaces describe:
    /// F_row = F_block^(1/`block_size`).
    pub block_size: f64,
}

/// What the optimiser knows of a coefficient. Designs are scaled so that a step of 1 is large.
fn coefficient() -> Parameter {
    Parameter::new(Scale::Linear(1.0), f64::NEG_INFINITY, f64::INFINITY)
}
