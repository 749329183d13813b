//! Correlations, semivariograms and distances against their closed forms.

use super::correlation::{Correlation, Semivariogram, Shape};
use super::examples::{brown_resnick, component, model, Valued};
use super::{metric::Metric, Parameters};
use crate::math::assert_close;
use crate::pair::PairModel;
use crate::pairs::Geometry;

fn plain((component, values): &Valued) -> Parameters<'_, 0> {
    Parameters { component, values }
}

/// A lag of length 1.
const H: [f64; 3] = [0.6, -0.8, 0.0];

#[test]
fn correlations_have_their_closed_forms() {
    let u = 0.5f64;
    for (shape, smooth, expected) in [
        (Shape::PoweredExponential, 1.5, (-u.powf(1.5)).exp()),
        (Shape::Matern, 1.5, (1.0 + u) * (-u).exp()),
        (Shape::Cauchy, 2.0, 0.64),
        (Shape::GeneralisedCauchy, 2.0, 1.0 / 2.25),
        (Shape::Bessel, 0.5, u.sin() / u),
        (Shape::Spherical, 1.0, 0.3125),
    ] {
        let values = [
            ("range", 2.0),
            ("smooth", smooth),
            ("smooth2", 1.0),
            ("nugget", 0.2),
        ];
        let correlation = Correlation::new(&plain(&component("schlather", Some(shape), &values)));
        assert_close(
            1.0 - correlation.gap(&Geometry::lag(H, 0.0).lifted()).value,
            0.8 * expected,
            1e-11,
        );
        assert_eq!(
            correlation
                .gap(&Geometry::lag([0.0; 3], 0.0).lifted())
                .value,
            0.0
        );
    }
}

#[test]
fn time_enters_as_a_factor_or_in_gneitings_form() {
    let values = [
        ("range", 2.0),
        ("range.t", 0.5),
        ("smooth.t", 1.0),
        ("beta", 0.5),
    ];
    let rho = |count: usize| {
        let part = component("schlather", None, &values[..count]);
        1.0 - Correlation::new(&plain(&part))
            .gap(&Geometry::lag(H, 1.5).lifted())
            .value
    };
    assert_close(rho(3), (-3.5f64).exp(), 1e-13);
    // Here ψ = 4.
    assert_close(rho(4), (-0.5 / 2f64.sqrt()).exp() / 8.0, 1e-13);
}

#[test]
fn semivariograms_add_over_nugget_space_and_time() {
    let values = [
        ("range", 4.0),
        ("smooth", 0.5),
        ("nugget", 0.1),
        ("range.t", 2.0),
        ("sill", 3.0),
    ];
    let gamma = |count: usize| {
        Semivariogram::new(&plain(&component("brown_resnick", None, &values[..count])))
    };
    assert_close(
        gamma(4).at(&Geometry::lag(H, 1.0).lifted()).value,
        0.1 + 0.5 + 0.25,
        1e-13,
    );
    assert_close(
        gamma(5).at(&Geometry::lag(H, 0.0).lifted()).value,
        3.1 - 3.0 * (-0.5f64).exp(),
        1e-13,
    );
    assert_eq!(
        gamma(4).power_law().map(|law| (law.nugget, law.exponent)),
        Some((0.1, 0.5))
    );
    assert!(gamma(5).power_law().is_none());
}

#[test]
fn distances_across_the_major_axis_count_for_more() {
    let part = component(
        "schlather",
        None,
        &[("angle", 0.8f64.atan2(0.6)), ("ratio", 0.25)],
    );
    let squared = |h| {
        Metric::new(&plain(&part))
            .squared(&Geometry::lag(h, 0.0).lifted())
            .value
    };
    assert_close(squared([0.6, 0.8, 0.0]), 1.0, 1e-13);
    assert_close(squared([-0.8, 0.6, 2.0]), 20.0, 1e-13);
}

#[test]
fn a_pair_is_singular_at_one_place_and_apart_beyond_a_storms_diameter() {
    let teg = component("teg", None, &[("range", 1.0), ("radius", 0.4)]);
    let build = |y: &Valued| {
        let (model, values) = model(Some(&teg), Some(y), 0.5);
        PairModel::new(&model, &values).unwrap()
    };
    let (short, long) = (build(&teg), build(&brown_resnick(1.0, 1.0)));
    assert!(short.at([0.0; 3], 0.0).is_singular() && !short.at(H, 0.0).is_singular());
    let is_apart = |model: &PairModel, h| {
        let mut links = Default::default();
        model.link(Geometry::lag(h, 0.0), &mut links);
        model.is_apart(&links)
    };
    assert!(is_apart(&short, H) && !is_apart(&short, [0.7, 0.0, 0.0]) && !is_apart(&long, H));
}
