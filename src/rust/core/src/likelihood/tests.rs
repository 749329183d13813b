//! The kernel against a plain sum of single terms, and its derivatives against differences.

mod influence;
mod ranks;

use super::cells::{Cells, Censoring};
use super::kernel::{Kernel, Wanted};
use super::observed::Observed;
use crate::margins::{self, Margins};
use crate::math::{assert_close, slope, InstructionSet};
use crate::model::{examples, Model};
use crate::optim::Settings;
use crate::pair::{term::Kind, PairModel};
use crate::pairs::{Pair, PairSet};
use crate::Monitor;
use ndarray::Array2;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const THRESHOLD: f64 = 0.6;
const CENSORINGS: [Censoring; 3] = [Censoring::None, Censoring::Partial, Censoring::Joint];
const ALL: Wanted = Wanted {
    rows: true,
    cells: true,
};

/// Unit Fréchet values with a common factor, and gaps.
fn data(times: usize) -> Array2<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut z = Array2::zeros((times, 3));
    for mut row in z.rows_mut() {
        let common = random.random::<f64>().ln();
        row.map_inplace(|z| {
            let own = random.random::<f64>().ln();
            *z = if random.random_bool(0.1) {
                f64::NAN
            } else {
                -0.5 / common.max(own)
            }
        });
    }
    z
}

fn pairs(lags: [usize; 2]) -> PairSet {
    let pair = |first, second, lag, weight| Pair {
        first,
        second,
        lag,
        weight,
    };
    PairSet::new(
        vec![[0.0; 3], [0.5, 0.2, 0.0], [-0.3, 0.9, 0.0]],
        vec![
            pair(0, 1, 0, 1.0),
            pair(2, 0, lags[0], 0.5),
            pair(1, 2, lags[1], 2.0),
        ],
    )
}

fn kernel(z: &Array2<f64>, pairs: PairSet, censoring: Censoring, set: InstructionSet) -> Kernel {
    let threshold = (censoring != Censoring::None).then_some(THRESHOLD);
    Kernel::new(
        Cells::from_frechet(z.view(), threshold, censoring),
        pairs,
        set,
    )
}

/// The log-likelihood of each row, a term at a time.
fn by_row(
    model: &Model,
    values: &[f64],
    z: &Array2<f64>,
    set: &PairSet,
    censoring: Censoring,
) -> Vec<f64> {
    let (model, level) = (
        PairModel::new(model, values).unwrap(),
        -1.0 / THRESHOLD.ln(),
    );
    let mut rows = vec![0.0; z.nrows()];
    for pair in &set.pairs {
        let theory = model.at(set.h(pair), pair.lag as f64);
        for t in 0..z.nrows() - pair.lag {
            let (one, two) = (z[[t, pair.first]], z[[t + pair.lag, pair.second]]);
            let (kind, at) = match (censoring, one > level, two > level) {
                _ if (one + two).is_nan() => continue,
                (Censoring::Partial | Censoring::Joint, false, false) => (Kind::Cdf, [level; 2]),
                (Censoring::Partial, true, false) => (Kind::First, [one, level]),
                (Censoring::Partial, false, true) => (Kind::Second, [level, two]),
                _ => (Kind::Density, [one, two]),
            };
            rows[t] += pair.weight * theory.log_term(kind, at);
        }
    }
    rows
}

#[test]
fn every_instruction_set_gives_the_sum_of_the_terms_and_its_derivatives() {
    let (z, monitor) = (data(83), &Monitor::default());
    let steep = examples::brown_resnick(300.0, 2.0);
    let underflowing = [
        examples::model(Some(&steep), None, 1.0),
        examples::model(Some(&steep), Some(&steep), 0.5),
    ];
    for (model, values) in examples::all().into_iter().chain(underflowing) {
        for censoring in CENSORINGS {
            let pairs = pairs([1, 66]);
            let rows = |values: &[f64]| by_row(&model, values, &z, &pairs, censoring);
            let moved =
                |k: usize, value| rows(&[&values[..k], &[value], &values[k + 1..]].concat());
            let mut scalar = kernel(&z, pairs.clone(), censoring, InstructionSet::Scalar);
            let expected = scalar.pass(&model, &values, ALL, monitor).unwrap();
            assert_close(expected.at.value, rows(&values).iter().sum(), 1e-11);
            for (k, &value) in values.iter().enumerate() {
                assert_close(
                    expected.at.gradient[k],
                    slope(|v| moved(k, v).iter().sum(), value),
                    2e-5,
                );
                assert_close(
                    expected.rows[(9, k)],
                    slope(|v| moved(k, v)[9], value),
                    2e-5,
                );
                assert_close(
                    expected.rows.column(k).sum(),
                    expected.at.gradient[k],
                    1e-10,
                );
            }
            let stride = scalar.cells().stride;
            for cell in [
                3,
                stride + 70,
                2 * stride + 11,
                stride + scalar.cells().level(0).min(stride - 1),
            ] {
                let log_x = scalar.cells().log_x[cell];
                let mut at = |log_x| {
                    scalar.cells_mut().log_x[cell] = log_x;
                    scalar.evaluate(&model, &values, monitor).unwrap().value
                };
                let difference = (at(log_x + 1e-5) - at(log_x - 1e-5)) / 2e-5;
                at(log_x);
                assert_close(expected.cells[cell], difference, 1e-4);
            }
            for (_, set) in InstructionSet::available() {
                let found = kernel(&z, pairs.clone(), censoring, set)
                    .pass(&model, &values, ALL, monitor)
                    .unwrap();
                let flat = |pass: &super::kernel::Pass| {
                    [
                        &[pass.at.value],
                        pass.at.gradient.as_slice(),
                        pass.at.curvature.as_slice(),
                        pass.rows.as_slice(),
                        &pass.cells,
                    ]
                    .concat()
                };
                flat(&found)
                    .into_iter()
                    .zip(flat(&expected))
                    .for_each(|(x, y)| assert_close(x, y, 1e-9));
            }
        }
    }
}

/// `values` with margins of this kind, for `test` to use.
fn observe<T>(
    values: &Array2<f64>,
    kind: margins::Kind,
    censoring: Censoring,
    test: impl FnOnce(&Observed) -> T,
) -> T {
    let threshold = (censoring != Censoring::None).then_some(THRESHOLD);
    let (margins, z) = Margins::new(kind, threshold)
        .estimate(values.view(), &Monitor::default())
        .unwrap();
    test(&Observed {
        values: values.view(),
        z: z.view(),
        margins: &margins,
        censoring,
    })
}

/// Rain-like values: as they are, rounded, and with dry spells at two of the sites.
fn records(times: usize) -> [Array2<f64>; 3] {
    let rain = data(times).mapv(|z| 30.0 + 100.0 * (z.powf(0.1) - 1.0));
    let mut dry = rain.mapv(|y| (2.0 * y).round());
    for (site, floor) in [(0, 60.0), (2, 78.0)] {
        dry.column_mut(site)
            .mapv_inplace(|y| if y < floor { 0.0 } else { y - floor });
    }
    [rain.clone(), rain.mapv(|y| (y / 4.0).round()), dry]
}

#[test]
fn a_thinned_kernel_sums_over_its_own_pairs() {
    let (z, monitor, whole) = (data(83), &Monitor::default(), pairs([0, 0]));
    let (model, values) = examples::model(Some(&examples::brown_resnick(1.0, 1.0)), None, 1.0);
    // The pair at the median distance is the second.
    let median = whole.among(&[0, 1, 2], vec![whole.pairs[1]]);
    for censoring in CENSORINGS {
        let mut one = kernel(&z, whole.clone(), censoring, InstructionSet::widest()).thinned(1);
        let expected = by_row(&model, &values, &z, &median, censoring);
        assert_close(
            one.evaluate(&model, &values, monitor).unwrap().value,
            expected.iter().sum(),
            1e-11,
        );
        let settings = Settings {
            tolerance: 3.0,
            max_iterations: 1,
        };
        assert_eq!(one.weighted(settings).tolerance, 1.5);
    }
}
