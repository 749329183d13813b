//! The Hessian, by differences of an exact gradient.

use super::Parameter;
use crate::Result;
use nalgebra::{DMatrix, DVector};

/// The step, as a share of a parameter's unit. Gradients are good to about 1e-12, so forward
/// differences are good to about 1e-6.
const STEP: f64 = 1e-6;

/// Minus the Hessian at `values`, where the gradient is `gradient`. Rows and columns of parameters
/// that are not free are NaN. `moved` gives the gradient at other values, and is told which
/// parameter moved and by how much.
pub fn information(
    mut moved: impl FnMut(&[f64], usize, f64) -> Result<DVector<f64>>,
    parameters: &[Parameter],
    values: &[f64],
    gradient: &DVector<f64>,
) -> Result<DMatrix<f64>> {
    let mut matrix = DMatrix::from_element(values.len(), values.len(), f64::NAN);
    for (i, parameter) in parameters
        .iter()
        .enumerate()
        .filter(|(_, parameter)| parameter.free)
    {
        // If the maximum is a kink, the gradient points at it, and a step across would see no end of
        // curvature. The jump has mean zero under the model, so the smooth side is what counts.
        let mut step = (STEP * parameter.unit(values, i)).copysign(-gradient[i]);
        if !(parameter.lower..=parameter.upper).contains(&(values[i] + step)) {
            step = -step;
        }
        let mut near = values.to_vec();
        near[i] += step;
        matrix.set_column(i, &((gradient - moved(&near, i, step)?) / step));
    }
    Ok((&matrix + matrix.transpose()) * 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::optim::Scale;

    #[test]
    fn matches_second_derivatives_without_crossing_a_bound() {
        let gradient =
            |p: &[f64]| DVector::from_vec(vec![2.0 * p[0] * p[1], p[0] * p[0] - 1.0 / p[1]]);
        let parameters = [
            Parameter::new(Scale::Linear(1.0), 0.0, 9.0),
            Parameter::new(Scale::Log, 0.1, 2.0),
        ];
        let moved = |p: &[f64], _, _| {
            assert!(p[1] <= 2.0);
            Ok(gradient(p))
        };
        let found = information(moved, &parameters, &[3.0, 2.0], &gradient(&[3.0, 2.0])).unwrap();
        assert!((found + DMatrix::from_row_slice(2, 2, &[4.0, 6.0, 6.0, 0.25])).amax() < 1e-5);
    }
}
