//! Models, and their pair distributions.

use crate::convert::{list, Fields};
use crate::runner::respond;
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use maxmix_core::model::correlation::{Shape, Stretch};
use maxmix_core::model::{Component, Model, Time};
use maxmix_core::pair::table::{Lags, Quantity};
use maxmix_core::pair::{term::Kind, PairModel};
use maxmix_core::pairs::places;
use maxmix_core::Result;

fn component(fields: &Fields, inverted: bool) -> Result<Component> {
    let shapes = [
        ("powexp", Shape::PoweredExponential),
        ("whitmat", Shape::Matern),
        ("cauchy", Shape::Cauchy),
        ("caugen", Shape::GeneralisedCauchy),
        ("bessel", Shape::Bessel),
        ("spherical", Shape::Spherical),
    ];
    let times = [
        ("none", Time::None),
        ("separable", Time::Separable),
        ("gneiting", Time::Gneiting(Stretch::Power)),
        ("gneiting_log", Time::Gneiting(Stretch::Logarithm)),
        ("gneiting_ratio", Time::Gneiting(Stretch::Ratio)),
        ("ar", Time::Autoregressive),
    ];
    Ok(Component {
        family: fields.text("family")?.into(),
        inverted,
        shape: fields.optional("cor", |fields, name| fields.choice(name, &shapes))?,
        linear_overlap: fields.optional("overlap", Fields::text)? == Some("linear"),
        time: fields.choice("time", &times)?,
        dimension: fields.count("dimension")?,
        names: fields
            .texts("names")?
            .into_iter()
            .map(String::from)
            .collect(),
    })
}

/// The model and its values, from a request's field `model` (R's `model_request()`). It holds a
/// max-stable `x` or an asymptotically independent `y` or both, and their `combination` unless that
/// is a max-mixture.
pub fn read(request: &Fields) -> Result<(Model, Vec<f64>)> {
    let fields = request.list("model")?;
    let part = |name| {
        fields.optional(name, |fields, name| {
            component(&fields.list(name)?, name == "y")
        })
    };
    let mut model = Model::max_mixture(part("x")?.into_iter().chain(part("y")?).collect());
    let values = fields.numbers("values")?.to_vec();
    if let Some(combination) = fields.optional("combination", Fields::text)? {
        let parts = model.components.iter().map(|part| part.names.len());
        (model.combination, model.own) = (combination.into(), values.len() - parts.sum::<usize>());
    }
    Ok((model, values))
}

fn lags(fields: &Fields) -> Result<Lags<'_>> {
    let (model, values) = read(fields)?;
    Ok(Lags {
        model: PairModel::new(&model, &values)?,
        h: places(fields.matrix("h")?),
        time: fields.numbers("lag")?,
    })
}

#[extendr]
fn rs_pair_term(request: List) -> Robj {
    respond(request, |fields, runner| {
        let kinds = [
            ("density", Quantity::Term(Kind::Density)),
            ("first", Quantity::Term(Kind::First)),
            ("cdf", Quantity::Term(Kind::Cdf)),
            ("survival", Quantity::Survival),
        ];
        let (lags, quantity) = (lags(fields)?, fields.choice("kind", &kinds)?);
        let z = [fields.numbers("z1")?, fields.numbers("z2")?];
        Ok(runner
            .run(|monitor| lags.log_values(quantity, z, monitor))?
            .into())
    })
}

#[extendr]
fn rs_dependence(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (lags, u, t) = (lags(fields)?, fields.numbers("u")?, fields.numbers("t")?);
        let rows = runner.run(|monitor| lags.dependence(u, t, monitor))?;
        let column = |k: usize| rows.iter().map(|row| row[k]).collect::<Vec<_>>();
        let [chi, eta, chi_u, chibar_u, pickands] = [0, 1, 2, 3, 4].map(column);
        Ok(list!(
            chi = chi,
            eta = eta,
            chi_u = chi_u,
            chibar_u = chibar_u,
            pickands = pickands
        ))
    })
}

extendr_module! {
    mod model;
    fn rs_pair_term;
    fn rs_dependence;
}
