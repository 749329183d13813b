//! Values against closed forms, and every derivative against differences.

use super::independence::Start;
use super::joint::{Joint, Records};
use super::{Design, Penalty, Reading, Sample, Surfaces};
use crate::likelihood::cells::Censoring;
use crate::math::{assert_close, slope, InstructionSet};
use crate::model::{examples, Model};
use crate::optim::{Effort, Parameter, Scale, Settings, Status, Unknown};
use crate::pairs::{Pair, PairSet};
use crate::Monitor;
use nalgebra::{DMatrix, DVector};
use ndarray::{array, Array2};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const TIMES: usize = 40;
const LEVELS: [f64; 3] = [0.3, 0.6, 0.1];
/// loc, its slope in space, log scale, shape, and the slopes of loc and log scale in time.
const COEFFICIENTS: [f64; 6] = [0.1, 0.2, 0.15, 0.08, 0.3, -0.1];
const SETTINGS: Settings = Settings {
    tolerance: 1e-10,
    max_iterations: 100,
};

fn trend(row: usize) -> f64 {
    row as f64 / TIMES as f64 - 0.5
}

fn surfaces(penalty: f64) -> Surfaces {
    let sites = Design {
        columns: array![
            [1.0, -1.0, 1.0, 1.0],
            [1.0, 0.0, 1.0, 1.0],
            [1.0, 1.0, 1.0, 1.0]
        ],
        acts_on: vec![0, 0, 1, 2],
        offsets: Array2::zeros((3, 3)),
    };
    let rows = Design {
        columns: Array2::from_shape_fn((TIMES, 2), |(t, _)| trend(t)),
        acts_on: vec![0, 1],
        offsets: Array2::zeros((TIMES, 3)),
    };
    let penalty = Penalty {
        root: DMatrix::from_row_slice(1, 6, &[0.0, penalty, 0.0, 0.0, 0.0, 0.0]),
        offset: DVector::zeros(1),
    };
    Surfaces::new(sites, rows, [false, true, false], penalty)
}

/// Gumbel values with a common factor, and gaps.
fn data() -> Array2<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut y = Array2::zeros((TIMES, 3));
    for mut row in y.rows_mut() {
        let common = random.random::<f64>().ln();
        row.map_inplace(|y| {
            let z = -0.5 / common.max(random.random::<f64>().ln());
            let value = z.ln() + 0.3 * random.random::<f64>();
            *y = [value, f64::NAN][usize::from(random.random_bool(0.1))];
        });
    }
    y
}

fn sample(y: &Array2<f64>) -> Sample {
    let reading = |(row, &y): (usize, &f64)| Reading {
        row,
        y,
        density: 1.0,
        exposure: 1.0,
    };
    let of_site = |site| {
        let readings = y.column(site).into_iter().enumerate().map(reading);
        readings.filter(|one| !one.y.is_nan()).collect()
    };
    Sample {
        readings: (0..3).map(of_site).collect(),
        block_size: 1.0,
    }
}

/// The GEV log-likelihood of one row, from the textbook density.
fn textbook(y: &Array2<f64>, row: usize, c: &[f64]) -> f64 {
    let density = |site: usize| {
        let loc = c[0] + c[1] * (site as f64 - 1.0) + c[4] * trend(row);
        let scale = (c[2] + c[5] * trend(row)).exp();
        let base = 1.0 + c[3] * (y[[row, site]] - loc) / scale;
        -scale.ln() - (1.0 + 1.0 / c[3]) * base.ln() - base.powf(-1.0 / c[3])
    };
    (0..3).filter(|&s| !y[[row, s]].is_nan()).map(density).sum()
}

fn joint<'a>(surfaces: &'a Surfaces, y: &'a Array2<f64>, censoring: Censoring) -> Joint<'a> {
    let pair = |first, second| Pair {
        first,
        second,
        lag: 0,
        weight: 1.0 + first as f64,
    };
    let pairs = PairSet::new(
        vec![[0.0; 3], [0.5, 0.2, 0.0], [-0.3, 0.9, 0.0]],
        vec![pair(0, 1), pair(0, 2), pair(1, 2)],
    );
    let records = Records {
        values: y.view(),
        levels: (censoring != Censoring::None).then_some(&LEVELS),
        censoring,
        block_size: 1.5,
    };
    Joint::new(surfaces, records, pairs, InstructionSet::widest(), true)
}

fn with(values: &[f64], k: usize, value: f64) -> Vec<f64> {
    [&values[..k], &[value], &values[k + 1..]].concat()
}

fn free() -> Parameter {
    Parameter::new(Scale::Log, 0.01, 2.0)
}

#[test]
fn independence_is_the_textbook_gev_likelihood() {
    let (surfaces, y) = (surfaces(0.0), data());
    assert_eq!(surfaces.coefficients(), COEFFICIENTS.len());
    let (at, scores) = surfaces.independence(&sample(&y), &COEFFICIENTS);
    let total = (0..TIMES).map(|t| textbook(&y, t, &COEFFICIENTS)).sum();
    assert_close(at.value, total, 1e-12);
    for (k, &value) in COEFFICIENTS.iter().enumerate() {
        for t in 0..TIMES {
            let row = |x| textbook(&y, t, &with(&COEFFICIENTS, k, x));
            assert_close(scores[(t, k)], slope(row, value), 1e-6);
        }
    }
}

#[test]
fn independence_has_exact_derivatives_through_a_shape_of_zero() {
    let (surfaces, sample) = (surfaces(2.0), sample(&data()));
    for shape in [-0.05, -2e-4, 0.0, 1e-12, 6e-4, 0.2] {
        let values = with(&COEFFICIENTS, 3, shape);
        let (at, _) = surfaces.independence(&sample, &values);
        for (k, &value) in values.iter().enumerate() {
            let near = |x| surfaces.independence(&sample, &with(&values, k, x)).0;
            assert_close(at.gradient[k], slope(|x| near(x).value, value), 1e-5);
            for j in 0..values.len() {
                let fall = -slope(|x| near(x).gradient[j], value);
                assert_close(at.curvature[(j, k)], fall, 1e-4);
            }
        }
    }
}

#[test]
fn joint_scores_and_hessian_match_differences() {
    let (surfaces, y, monitor) = (surfaces(2.0), data(), &Monitor::default());
    let (x, inverted) = (
        examples::brown_resnick(0.7, 1.2),
        examples::brown_resnick(1.5, 0.8),
    );
    let parts = [
        (Some(&x), None),
        (None, Some(&inverted)),
        (Some(&x), Some(&inverted)),
    ];
    for (model, own) in parts.map(|(x, y)| examples::model(x, y, 0.4)) {
        for censoring in [Censoring::None, Censoring::Partial, Censoring::Joint] {
            let values = [&own[..], &COEFFICIENTS].concat();
            let parameters = vec![free(); own.len()];
            let (hessian, scores) = joint(&surfaces, &y, censoring)
                .godambe(&model, &parameters, &values, true, monitor)
                .unwrap();
            let mut joint = joint(&surfaces, &y, censoring);
            for (k, &value) in values.iter().enumerate() {
                let mut near = |x| {
                    let pass = joint.pass(&model, &with(&values, k, x), false, monitor);
                    pass.unwrap().at
                };
                let expected = slope(|x| near(x).value, value);
                assert_close(near(value).gradient[k], expected, 1e-6);
                assert_close(scores.column(k).sum(), expected, 1e-6);
                for j in 0..values.len() {
                    let unit = (hessian[(j, j)] * hessian[(k, k)]).abs().sqrt();
                    let fall = -slope(|x| near(x).gradient[j], value);
                    assert_close(hessian[(j, k)] / unit, fall / unit, 1e-4);
                }
            }
        }
    }
}

#[test]
fn fits_end_where_their_own_equations_hold() {
    let (surfaces, y, monitor) = (surfaces(0.0), data(), &Monitor::default());
    // Most values lie beyond this start's upper endpoint.
    let start = Start {
        coefficients: &[-1.0, 0.0, -2.0, -0.3, 0.0, 0.0],
        widening: &[0.0, 0.0, 0.1, 0.0, 0.0, 0.0],
    };
    let margins = surfaces.fit_independence(&sample(&y), start, SETTINGS, monitor);
    let margins = margins.unwrap().values;
    for (k, &value) in margins.iter().enumerate() {
        let rows = |x| {
            (0..TIMES)
                .map(|t| textbook(&y, t, &with(&margins, k, x)))
                .sum()
        };
        assert_close(slope(rows, value), 0.0, 1e-3);
    }

    let logistic = examples::component("logistic", None, &[("dep", 0.5)]);
    let (model, _): (Model, _) = examples::model(Some(&logistic), None, 1.0);
    let unknowns = [Unknown::new(
        Parameter::new(Scale::Linear(1.0), 0.01, 1.0),
        0.9,
    )];
    let effort = Effort {
        settings: SETTINGS,
        search: true,
    };
    let mut joint = joint(&surfaces, &y, Censoring::None);
    let second = joint.fit_dependence(&model, &unknowns, &margins, effort, monitor);
    let second = second.unwrap().top;
    let both = joint.fit(&model, &unknowns, start, effort, monitor);
    let both = both.unwrap().top;
    assert_eq!(both.status, Status::Converged);
    assert!(both.at.value > second.at.value);
    for (top, solved) in [(second, 1), (both, 7)] {
        for k in 0..solved {
            let mut value = |x| {
                let pass = joint.pass(&model, &with(&top.values, k, x), false, monitor);
                pass.unwrap().at.value
            };
            assert_close(value(top.values[k]), top.at.value, 1e-12);
            assert_close(slope(value, top.values[k]), 0.0, 1e-2);
        }
    }
}
