//! Models for tests: between them they use every family, shape and option.

use super::correlation::{Shape, Stretch};
use super::{Component, Model, Time};

/// A component with the values of its parameters.
pub type Valued = (Component, Vec<f64>);

pub fn component(family: &str, shape: Option<Shape>, parameters: &[(&str, f64)]) -> Valued {
    let has = |name| parameters.iter().any(|parameter| parameter.0 == name);
    let times = [
        ("delta", Time::Autoregressive),
        ("beta", Time::Gneiting(Stretch::Power)),
        ("range.t", Time::Separable),
    ];
    let component = Component {
        family: family.into(),
        inverted: false,
        shape,
        linear_overlap: false,
        time: times
            .iter()
            .find(|time| has(time.0))
            .map_or(Time::None, |time| time.1),
        dimension: 2,
        names: parameters
            .iter()
            .map(|parameter| parameter.0.into())
            .collect(),
    };
    (
        component,
        parameters.iter().map(|parameter| parameter.1).collect(),
    )
}

pub fn model(x: Option<&Valued>, y: Option<&Valued>, a: f64) -> (Model, Vec<f64>) {
    let side = |part: Option<&Valued>, inverted| {
        part.map(|part| Component {
            inverted,
            ..part.0.clone()
        })
    };
    let model = Model::max_mixture(side(x, false).into_iter().chain(side(y, true)).collect());
    let share = (model.own > 0).then_some(a);
    let parts = x
        .into_iter()
        .chain(y)
        .flat_map(|part| part.1.iter().copied());
    (model, share.into_iter().chain(parts).collect())
}

pub fn brown_resnick(range: f64, smooth: f64) -> Valued {
    component(
        "brown_resnick",
        None,
        &[("range", range), ("smooth", smooth)],
    )
}

/// Each family alone, inverted and mixed.
pub fn all() -> Vec<(Model, Vec<f64>)> {
    let with = |family, shape, extra: &[(&str, f64)]| {
        component(
            family,
            shape,
            &[&[("range", 0.9), ("smooth", 1.2)], extra].concat(),
        )
    };
    let in_time = [
        ("range.t", 2.0),
        ("smooth.t", 0.8),
        ("beta", 0.4),
        ("duration", 3.0),
        ("radius", 0.9),
    ];
    let families = [
        brown_resnick(0.9, 1.2),
        with(
            "brown_resnick",
            Some(Shape::Matern),
            &[("sill", 2.0), ("nugget", 0.1), ("range.t", 2.0)],
        ),
        with(
            "schlather",
            Some(Shape::Bessel),
            &[("alpha", 0.3), ("angle", 0.5), ("ratio", 0.6)],
        ),
        with(
            "extremal_t",
            Some(Shape::GeneralisedCauchy),
            &[("smooth2", 1.4), ("DoF", 3.3)],
        ),
        with("teg", None, &in_time),
        with(
            "teg",
            None,
            &[
                ("radius", 0.9),
                ("delta", 0.6),
                ("tau1", 0.2),
                ("tau2", -0.1),
            ],
        ),
        with(
            "geom_gauss",
            Some(Shape::Cauchy),
            &[("sigma2", 3.0), ("nugget", 0.2)],
        ),
        component(
            "smith",
            None,
            &[("cov11", 0.5), ("cov12", 0.1), ("cov22", 0.3)],
        ),
        component("logistic", None, &[("dep", 0.6)]),
    ];
    let gauss = component("gauss_copula", Some(Shape::Spherical), &[("range", 2.5)]);
    let mut models = vec![
        model(None, Some(&gauss), 0.0),
        model(Some(&families[0]), Some(&gauss), 0.3),
    ];
    for stretch in [Stretch::Logarithm, Stretch::Ratio] {
        let mut part = with("schlather", None, &in_time[..3]);
        part.0.time = Time::Gneiting(stretch);
        models.push(model(Some(&part), None, 1.0));
    }
    for (i, part) in families.iter().enumerate() {
        let other = &families[(i + 3) % families.len()];
        models.push(model(Some(part), None, 1.0));
        models.push(model(None, Some(part), 0.0));
        models.push(model(Some(part), Some(other), 0.4));
    }
    models
}
