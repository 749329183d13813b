//! The one jackknife, for any statistic of a matrix of values.

use crate::{Monitor, Result};
use nalgebra::{DMatrix, DVector};
use ndarray::ArrayView2;

/// The influence of each group of rows on a `statistic`, groups × its entries, so that the
/// cross-product estimates its covariance. `groups` numbers each row's group from zero. The
/// statistic sees `values` with one group missing, and estimates again whatever it needs to.
///
/// The scaling is that for a sum over the rows, such as a total score. A mean's covariance is
/// smaller by the factor ((G − 1)/G)², for G groups.
pub fn jackknife(
    values: ArrayView2<f64>,
    groups: &[usize],
    monitor: &Monitor,
    mut statistic: impl FnMut(ArrayView2<f64>) -> Result<DVector<f64>>,
) -> Result<DMatrix<f64>> {
    let count = groups.iter().max().map_or(0, |last| last + 1);
    monitor.begin("Allowing for estimated margins", count);
    let (mut found, mut kept) = (Vec::with_capacity(count), values.to_owned());
    for group in 0..count {
        let rows = || (0..groups.len()).filter(|&t| groups[t] == group);
        rows().for_each(|t| kept.row_mut(t).fill(f64::NAN));
        found.push(statistic(kept.view())?.transpose());
        rows().for_each(|t| kept.row_mut(t).assign(&values.row(t)));
        monitor.step()?;
    }
    let found = DMatrix::from_rows(&found);
    let (mean, inflation) = (
        found.row_mean(),
        (count as f64 / (count as f64 - 1.0)).sqrt(),
    );
    Ok(found.map_with_location(|_, k, x| (mean[k] - x) * inflation))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;

    #[test]
    fn a_total_gets_the_variance_of_its_groups() {
        let values = ndarray::array![[1.0], [4.0], [2.0], [0.0], [8.0]];
        let total = |kept: ArrayView2<f64>| {
            Ok(DVector::repeat(
                1,
                kept.iter().filter(|y| !y.is_nan()).sum(),
            ))
        };
        let found = jackknife(values.view(), &[0, 0, 1, 1, 2], &Monitor::default(), total).unwrap();
        // The groups' sums are 5, 2 and 8, whose variance is 9.
        assert_close(found.norm_squared(), 3.0 * 9.0, 1e-13);
        assert!(found[1] < 0.0 && found[2] > 0.0);
    }
}
