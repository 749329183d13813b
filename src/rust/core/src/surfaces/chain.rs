//! The chain rule from the readings' ξ and log Jacobians to the coefficients.

use super::{Reading, Sample, Surfaces};
use crate::margins::gev::{reduce, Reduced};
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};
use rayon::prelude::*;

/// The ξ of a threshold beyond the upper endpoint, below which a value is certain to lie.
const CERTAIN: f64 = -30.0;
/// A thread is worth waking for about this many readings.
const GRAIN: usize = 4096;

/// A reading under its own parameters.
#[derive(Clone, Copy)]
pub struct Reduction {
    /// Its ξ and log Jacobian, with their derivatives in loc, scale and shape.
    pub reduced: Reduced,
    parameters: [f64; 3],
}

impl Reduction {
    /// `None` if the reading is impossible, or the parameters are.
    #[inline]
    fn new(reading: &Reading, parameters: [f64; 3], shift: f64) -> Option<Self> {
        let [loc, scale, shape] = parameters;
        // Below a shape of −1 the likelihood has no maximum.
        if !(scale > 0.0 && shape > -1.0) {
            return None;
        }
        let mut reduced = reduce(reading.y, parameters);
        let above_all = shape < 0.0 && reading.y > loc && !reduced.log_x.is_finite();
        if reading.density == 0.0 && (above_all || reduced.log_x < CERTAIN) {
            reduced = Reduced {
                log_x: CERTAIN,
                log_x_by: [0.0; 3],
                log_jacobian: 0.0,
                log_jacobian_by: [0.0; 3],
            };
        }
        reduced.log_x -= shift;
        (reduced.log_x.abs() < 300.0).then_some(Self {
            reduced,
            parameters,
        })
    }

    /// The derivative of `of_log_x` × ξ + `of_jacobian` × log Jacobian in loc, scale and shape.
    #[inline]
    fn slope(&self, of_log_x: f64, of_jacobian: f64) -> Vector3<f64> {
        Vector3::from(self.reduced.log_x_by) * of_log_x
            + Vector3::from(self.reduced.log_jacobian_by) * of_jacobian
    }

    /// The second derivatives of the same.
    #[inline]
    fn bend(&self, y: f64, of_log_x: f64, of_jacobian: f64) -> Matrix3<f64> {
        let ([loc, scale, shape], [rate, _, by_shape]) = (self.parameters, self.reduced.log_x_by);
        if rate == 0.0 {
            return Matrix3::zeros();
        }
        let (t, inverse) = ((y - loc) / scale, rate * scale);
        let (m, reach) = (shape * t, t * inverse);
        let in_shape = if m.abs() < 1e-3 {
            -t * t * t * (2.0 / 3.0 + m * (-1.5 + m * (2.4 - m * (10.0 / 3.0))))
        } else {
            (reach * reach - 2.0 * by_shape) / shape
        };
        let log_x = Matrix3::from([
            [shape * rate * rate, -rate * rate, -reach * rate],
            [
                -rate * rate,
                -t * rate * (rate + 1.0 / scale),
                -t * reach * rate,
            ],
            [-reach * rate, -t * reach * rate, in_shape],
        ]);
        // The log Jacobian is −log(scale + shape (y − loc)).
        let first = Vector3::from(self.reduced.log_jacobian_by);
        let mut jacobian = first * first.transpose();
        jacobian[(0, 2)] += rate;
        jacobian[(2, 0)] += rate;
        log_x * of_log_x + jacobian * of_jacobian
    }
}

/// A sample under given coefficients.
pub struct Chain<'a> {
    surfaces: &'a Surfaces,
    sample: &'a Sample,
    /// Laid out like the sample's readings.
    pub reductions: Vec<Vec<Reduction>>,
}

/// A number for each reading, laid out like them.
pub type ByReading = Vec<Vec<f64>>;

fn by_site<T: Send>(sample: &Sample, each: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    let sites = (0..sample.readings.len()).into_par_iter();
    let grain = GRAIN / (1 + sample.readings.first().map_or(0, Vec::len));
    sites.with_min_len(grain.max(1)).map(each).collect()
}

impl<'a> Chain<'a> {
    /// `None` if some reading is impossible under these `coefficients`.
    pub fn new(surfaces: &'a Surfaces, sample: &'a Sample, coefficients: &[f64]) -> Option<Self> {
        let (of_sites, of_rows) = coefficients.split_at(surfaces.sites.acts_on.len());
        let (sites, rows) = (
            surfaces.sites.predictors(of_sites),
            surfaces.rows.predictors(of_rows),
        );
        let shift = sample.block_size.ln();
        let reductions = by_site(sample, |site| {
            let mut reductions = Vec::with_capacity(sample.readings[site].len());
            for reading in &sample.readings[site] {
                let parameters = [0, 1, 2].map(|k| match sites[site][k] + rows[reading.row][k] {
                    predictor if surfaces.logged[k] => predictor.exp(),
                    predictor => predictor,
                });
                reductions.push(Reduction::new(reading, parameters, shift)?);
            }
            Some(reductions)
        });
        Some(Self {
            surfaces,
            sample,
            reductions: reductions.into_iter().collect::<Option<_>>()?,
        })
    }

    fn site(&self, site: usize) -> impl Iterator<Item = (&Reading, &Reduction)> {
        self.sample.readings[site]
            .iter()
            .zip(&self.reductions[site])
    }

    /// Applies `f` to every reading.
    pub fn map(&self, f: impl Fn(&Reading, &Reduced) -> f64 + Sync) -> ByReading {
        by_site(self.sample, |site| {
            let readings = self.site(site);
            readings.map(|(one, its)| f(one, &its.reduced)).collect()
        })
    }

    /// The derivatives of the parameters in their linear predictors.
    #[inline]
    fn rates(&self, reduction: &Reduction) -> Vector3<f64> {
        let rate = |k: usize| match self.surfaces.logged[k] {
            true => reduction.parameters[k],
            false => 1.0,
        };
        Vector3::from([0, 1, 2].map(rate))
    }

    /// The predictor that a direction moves in `row`, and at what rate.
    #[inline]
    fn direction(&self, direction: usize, row: usize) -> (usize, f64) {
        let rows = &self.surfaces.rows;
        match direction.checked_sub(3) {
            None => (direction, 1.0),
            Some(k) => (rows.acts_on[k], rows.columns[[row, k]]),
        }
    }

    /// Adds a `slope` in one reading's parameters to `sums` in its site's directions.
    #[inline]
    fn add(&self, row: usize, reduction: &Reduction, slope: Vector3<f64>, sums: &mut [f64]) {
        let slope = slope.component_mul(&self.rates(reduction));
        for (direction, sum) in sums.iter_mut().enumerate() {
            let (k, rate) = self.direction(direction, row);
            *sum += rate * slope[k];
        }
    }

    /// The derivatives of a site's ξ in its directions, a reading at a time.
    pub fn tangents(&self, site: usize) -> Vec<f64> {
        let size = self.surfaces.directions();
        let mut tangents = vec![0.0; size * self.reductions[site].len()];
        for ((reading, reduction), sums) in self.site(site).zip(tangents.chunks_mut(size)) {
            self.add(reading.row, reduction, reduction.slope(1.0, 0.0), sums);
        }
        tangents
    }

    /// The gradient of F(ξ) + Σ density × log Jacobian, where `slopes` are the derivatives of F.
    pub fn gradient(&self, slopes: &ByReading) -> DVector<f64> {
        let local = by_site(self.sample, |site| {
            let mut sums = vec![0.0; self.surfaces.directions()];
            for ((reading, reduction), &slope) in self.site(site).zip(&slopes[site]) {
                let slope = reduction.slope(slope, reading.density);
                self.add(reading.row, reduction, slope, &mut sums);
            }
            sums
        });
        let mut gradient = DVector::zeros(self.surfaces.coefficients());
        for (sums, loadings) in local.iter().zip(&self.surfaces.loadings) {
            for loading in loadings {
                gradient[loading.coefficient] += loading.rate * sums[loading.direction];
            }
        }
        gradient
    }

    /// The same by row. The rows with data have equal shares of the penalty's `pull`.
    pub fn scores(&self, slopes: &ByReading, pull: &DVector<f64>) -> DMatrix<f64> {
        let mut scores = DMatrix::zeros(self.surfaces.times(), pull.len());
        let (mut used, mut sums) = (
            DVector::zeros(scores.nrows()),
            vec![0.0; self.surfaces.directions()],
        );
        for (site, loadings) in self.surfaces.loadings.iter().enumerate() {
            for ((reading, reduction), &slope) in self.site(site).zip(&slopes[site]) {
                sums.fill(0.0);
                let slope = reduction.slope(slope, reading.density);
                self.add(reading.row, reduction, slope, &mut sums);
                for loading in loadings {
                    scores[(reading.row, loading.coefficient)] +=
                        loading.rate * sums[loading.direction];
                }
                used[reading.row] = 1.0;
            }
        }
        scores.ger(1.0 / used.sum(), &used, pull, 1.0);
        scores
    }

    /// Adds a `block` over the directions of two `sites` to a `total` over the coefficients.
    pub fn spread(&self, sites: [usize; 2], block: &DMatrix<f64>, total: &mut DMatrix<f64>) {
        for two in &self.surfaces.loadings[sites[1]] {
            for one in &self.surfaces.loadings[sites[0]] {
                total[(one.coefficient, two.coefficient)] +=
                    one.rate * two.rate * block[(one.direction, two.direction)];
            }
        }
    }

    /// Sums over the readings a matrix in their linear predictors, taken to the coefficients.
    fn sum_of(
        &self,
        matrix: impl Fn([usize; 2], &Reading, &Reduction) -> Matrix3<f64> + Sync,
    ) -> DMatrix<f64> {
        let (size, count) = (self.surfaces.directions(), self.surfaces.coefficients());
        let blocks = by_site(self.sample, |site| {
            let (mut block, mut corner) = (DMatrix::zeros(size, size), Matrix3::zeros());
            for (i, (reading, reduction)) in self.site(site).enumerate() {
                let own = matrix([site, i], reading, reduction);
                corner += own;
                for b in 3..size {
                    let (l, other) = self.direction(b, reading.row);
                    for a in 0..=b {
                        let (k, rate) = self.direction(a, reading.row);
                        block[(a, b)] += rate * other * own[(k, l)];
                    }
                }
            }
            block.fixed_view_mut::<3, 3>(0, 0).copy_from(&corner);
            block.fill_lower_triangle_with_upper_triangle();
            block
        });
        let mut total = DMatrix::zeros(count, count);
        for (site, block) in blocks.iter().enumerate() {
            self.spread([site, site], block, &mut total);
        }
        total
    }

    /// Minus the Hessian of F(ξ) + Σ density × log Jacobian, but for the terms between two readings.
    /// `bends` are the second derivatives of F in each ξ.
    pub fn information(&self, slopes: &ByReading, bends: &ByReading) -> DMatrix<f64> {
        self.sum_of(|[site, i], reading, reduction| {
            let (tangent, rates) = (reduction.slope(1.0, 0.0), self.rates(reduction));
            let natural = reduction.bend(reading.y, slopes[site][i], reading.density)
                + tangent * tangent.transpose() * bends[site][i];
            let mut linked = natural.component_mul(&(rates * rates.transpose()));
            for k in (0..3).filter(|&k| self.surfaces.logged[k]) {
                linked[(k, k)] += rates[k] * reduction.slope(slopes[site][i], reading.density)[k];
            }
            -linked
        })
    }

    /// The outer product of the slopes of log |dx/dy|. It estimates the information under
    /// independence, and is positive wherever it is taken.
    pub fn outer_product(&self) -> DMatrix<f64> {
        self.sum_of(|_, reading, reduction| {
            let slope = reduction.slope(1.0, 1.0);
            let slope = slope.component_mul(&self.rates(reduction));
            slope * slope.transpose() * reading.density
        })
    }
}
