//! Every kind of field against the covariance that it should have, and whole draws against theory.

use super::circulant::{Circulant, Extension};
use super::factor::Factor;
use super::field::{stationary, Field};
use super::fourier::{transform, Complex, Fourier};
use super::lattice::{cells, Lattice};
use super::spectrum::Spectrum;
use super::*;
use crate::math::assert_close;
use crate::model::{examples, storms::PowerLaw};

fn context(monitor: &Monitor) -> Context<'_> {
    Context {
        seed: 1,
        tolerance: f64::EPSILON,
        memory: 1e9,
        monitor,
    }
}

fn grid(counts: [usize; 3]) -> Vec<Place> {
    let place = |[i, j, k]: [isize; 3]| [0.3 * i as f64, 5.0 + 0.2 * j as f64, k as f64];
    cells(counts).map(place).collect()
}

fn skewed([x, y, z]: Place) -> f64 {
    (x * x + 0.8 * x * y + y * y + z * z).sqrt()
}

/// Checks the draws' increments between some points, and that reading and shifting agree with them.
fn assert_has_gap(field: &dyn Field, gap: impl Fn(usize, usize) -> f64) {
    const DRAWS: usize = 3000;
    let n = field.points();
    let pairs = [
        (0, 1),
        (0, n - 1),
        (n / 2, n / 3),
        (n / 7, n - n / 5),
        (n - 2, n - 1),
    ];
    let (mut state, mut values, mut sums) = (Vec::new(), vec![0.0; n], [0.0; 5]);
    let mut stream = Stream::seed_from_u64(1);
    for _ in 0..DRAWS {
        field.start(&mut state, &mut stream);
        field.finish(&state, &mut values);
        for (sum, (i, j)) in sums.iter_mut().zip(pairs) {
            *sum += 0.5 * (values[i] - values[j]).powi(2) / gap(i, j) / DRAWS as f64;
        }
    }
    for (sum, (i, j)) in sums.into_iter().zip(pairs) {
        assert_close(sum, 1.0, 4.0 * (2.0 / DRAWS as f64).sqrt());
        let before = field.value(&state, i) - field.value(&state, j);
        field.shift(&mut state, i, 1.0);
        field.shift(&mut state, j, -1.0);
        field.finish(&state, &mut values);
        assert_close(values[i] - values[j] - before, 2.0 * gap(i, j), 1e-8);
    }
}

#[test]
fn the_transform_is_the_sum_that_defines_it() {
    let (sizes, kept) = ([4, 1, 8], [3, 1, 5]);
    let x: Vec<_> = (0..32).map(|j| f64::from(j * j % 7)).collect();
    let found = transform(
        &sizes.map(Fourier::new),
        kept,
        x.iter().map(Complex::from).collect(),
    );
    for (at, k) in cells(kept).enumerate() {
        let turns = cells(sizes).map(|j| (j[0] * k[0]) as f64 / 4.0 + (j[2] * k[2]) as f64 / 8.0);
        let angles: Vec<_> = turns.map(|turn| std::f64::consts::TAU * turn).collect();
        let sum = |wave: fn(f64) -> f64| x.iter().zip(&angles).map(|(x, &a)| x * wave(a)).sum();
        assert_close(found[at].re, sum(f64::cos), 1e-12);
        assert_close(found[at].im, sum(f64::sin), 1e-12);
    }
}

#[test]
fn a_factor_stops_at_the_rank_and_refuses_what_is_no_covariance() {
    let (places, monitor) = (grid([9, 8, 1]), Monitor::default());
    let linear = |i: usize, j: usize| vector::dot(&places[i], &places[j]);
    let factor = Factor::new(places.len(), linear, context(&monitor)).unwrap();
    assert_eq!(factor.rank(), 2);
    assert_has_gap(&factor, |i, j| {
        0.5 * (linear(i, i) + linear(j, j)) - linear(i, j)
    });
    let invalid = Factor::new(3, |i, j| if i == j { 1.0 } else { -0.9 }, context(&monitor));
    assert!(matches!(invalid, Err(Error::Numerical(_))));
}

#[test]
fn embeddings_have_the_semivariogram_that_was_asked_for() {
    let monitor = Monitor::default();
    let power = |nugget, exponent| Extension::Power(PowerLaw { nugget, exponent });
    let cases = [
        ([900, 1, 1], power(0.0, 0.6)),
        ([1, 2000, 1], power(0.0, 1.9)),
        ([22, 25, 1], power(0.2, 1.0)),
        ([18, 20, 1], power(0.0, 1.8)),
        ([32, 32, 1], Extension::Stationary),
        ([32, 32, 1], Extension::Bounded),
    ];
    for (counts, extension) in cases {
        let gap = |h: Place| match extension {
            _ if h == [0.0; 3] => 0.0,
            Extension::Power(law) => law.nugget + skewed(h).powf(law.exponent),
            Extension::Stationary => 1.0 - (-2.0 * skewed(h)).exp(),
            Extension::Bounded => 3.0 - 3.0 * (-2.0 * skewed(h)).exp(),
        };
        let mut places = grid(counts);
        places.swap_remove(5);
        let (lattice, on_grid) = (Lattice::of(&places).unwrap(), |grid: &Lattice, h| {
            gap(grid.lag(h))
        });
        let field = Circulant::new(lattice, on_grid, extension, 1e5, context(&monitor));
        let field = field
            .unwrap()
            .unwrap_or_else(|| panic!("{counts:?} is not embedded"));
        assert_has_gap(&field, |i, j| gap(between(places[i], places[j])));
    }
    assert!(Lattice::of(&[[0.0; 3], [1.0; 3], [2.3; 3]]).is_none());
}

#[test]
fn space_time_fields_have_their_correlation() {
    let (places, monitor) = (grid([2, 2, 1]), Monitor::default());
    let separable = |h, lag: f64| (-skewed(h) - lag / 30.0).exp();
    let gneiting = |h, lag: f64| (-skewed(h) / (1.0 + lag).sqrt()).exp() / (1.0 + lag).powi(2);
    let lag = |i: usize, j: usize| {
        (
            between(places[i % 4], places[j % 4]),
            (i / 4).abs_diff(j / 4) as f64,
        )
    };
    let gap: Gap = Box::new(|h, lag| 1.0 - separable(h, lag));
    for length in [6, 700] {
        let field = stationary(&gap, Time::Separable, &places, length, context(&monitor));
        assert_has_gap(&*field.unwrap(), |i, j| gap(lag(i, j).0, lag(i, j).1));
        let correlation = |i, j, time| gneiting(lag(i, j).0, time);
        let field = Spectrum::new(4, length, correlation, context(&monitor));
        assert_has_gap(&field.unwrap().unwrap(), |i, j| {
            1.0 - gneiting(lag(i, j).0, lag(i, j).1)
        });
    }
}

fn simulation<'a>(places: &'a [Place], steps: &'a [i64]) -> Simulation<'a> {
    Simulation {
        places,
        steps,
        seed: 7,
        tolerance: f64::EPSILON,
        memory: 1e9,
    }
}

#[test]
fn every_model_has_unit_frechet_margins() {
    const SERIES: u64 = 1000;
    let places = grid([2, 2, 1]);
    for (model, values) in examples::all() {
        let rate = |seed| {
            let simulation = Simulation {
                seed,
                ..simulation(&places, &[0, 1, 3])
            };
            let z = simulation.run(&model, &values, &Monitor::default());
            z.unwrap()[[2, 3]].recip() / SERIES as f64
        };
        assert_close(
            (0..SERIES).map(rate).sum(),
            1.0,
            4.0 / (SERIES as f64).sqrt(),
        );
    }
}

#[test]
fn a_simulation_stops_when_it_is_cancelled_or_too_large() {
    let (places, monitor) = (grid([8, 8, 1]), Monitor::default());
    let (model, values) = examples::model(Some(&examples::brown_resnick(1.0, 1.0)), None, 1.0);
    let cramped = Simulation {
        memory: 2e4,
        ..simulation(&places, &[0])
    };
    assert!(matches!(
        cramped.run(&model, &values, &monitor),
        Err(Error::Memory(_))
    ));
    monitor.cancel();
    let cancelled = simulation(&places, &[0]).run(&model, &values, &monitor);
    assert_eq!(cancelled, Err(Error::Interrupted));
}
