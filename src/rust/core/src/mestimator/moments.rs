//! The vector ψ of the model's integrals (Einmahl et al. 3.6), with its derivatives.
//!
//! For the test of isotropy, parameters e after the model's own measure a lag by hᵀ(I + ΣeⱼEⱼ)h,
//! with Eⱼ a basis of the symmetric matrices of trace zero. In the plane they are the paper's
//! (τ₁₁ − τ₂₂)/2 and τ₁₂ over (τ₁₁ + τ₂₂)/2. Stretching the lags serves every family, and is
//! smooth at isotropy, where an angle has no meaning.

use super::integrals::Square;
use super::Design;
use crate::pair::PairModel;
use crate::pairs::Geometry;
use crate::{Monitor, Result};
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};
use rayon::prelude::*;

const STEP: f64 = 1e-6;

/// The entries that each Eⱼ touches; two dimensions use the first two.
const AXES: [(usize, usize); 5] = [(1, 1), (1, 0), (2, 2), (2, 0), (2, 1)];

/// The map under which the lag's stretched length is Euclidean, if there is one.
fn straightening(stretch: &[f64]) -> Option<Matrix3<f64>> {
    let mut form = Matrix3::identity();
    for (&(i, j), e) in AXES.iter().zip(stretch) {
        if i == j {
            form[(0, 0)] += e;
            form[(i, i)] -= e;
        } else {
            (form[(i, j)], form[(j, i)]) = (*e, *e);
        }
    }
    Some(form.cholesky()?.l().transpose())
}

/// ψ at one point.
pub struct Moments {
    /// A value for each pair.
    pub psi: DVector<f64>,
    /// A row for each pair, and a column for each parameter.
    pub jacobian: DMatrix<f64>,
}

impl Moments {
    /// ψ at `values`, or `None` if they stretch the sites beyond what is possible.
    pub fn new(design: &Design, values: &[f64], monitor: &Monitor) -> Result<Option<Self>> {
        let (own, stretch) = values.split_at(design.own_parameters());
        let moved = |j: usize, step: f64| {
            let mut stretch = stretch.to_vec();
            stretch[j] += step;
            straightening(&stretch)
        };
        let around: Option<Vec<_>> = (0..stretch.len())
            .map(|j| Some([moved(j, STEP)?, moved(j, -STEP)?]))
            .collect();
        let Some((map, around)) = straightening(stretch).zip(around) else {
            return Ok(None);
        };
        let (model, set) = (PairModel::new(design.model, own)?, design.set);
        let mut slopes = DMatrix::zeros(values.len(), set.pairs.len());
        let psi = (slopes.as_mut_slice().par_chunks_mut(values.len()))
            .zip(&set.pairs)
            .with_min_len(64)
            .map_init(Square::default, |square, (slopes, pair)| {
                monitor.check()?;
                let pair = set.geometry(pair);
                let mut psi = |map: Matrix3<f64>, slopes: &mut [f64]| {
                    let h = (map * Vector3::from(pair.h)).into();
                    square.psi(&model, Geometry { h, ..pair }, slopes)
                };
                for (slope, [ahead, behind]) in slopes[own.len()..].iter_mut().zip(&around) {
                    *slope = (psi(*ahead, &mut []) - psi(*behind, &mut [])) / (2.0 * STEP);
                }
                Ok(psi(map, slopes))
            })
            .collect::<Result<Vec<_>>>()?;
        Ok(Some(Self {
            psi: psi.into(),
            jacobian: slopes.transpose(),
        }))
    }
}
