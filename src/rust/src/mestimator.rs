//! The M-estimator.

use crate::convert::{dense, list, Fields};
use crate::runner::respond;
use crate::{model, pairs, parameters};
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use maxmix_core::mestimator::{Design, Sample, Sandwich, Ties};
use maxmix_core::nalgebra::DMatrix;
use maxmix_core::Result;

fn ties(fields: &Fields) -> Result<Ties> {
    let options = [
        ("average", Ties::Average),
        ("floor", Ties::Floor),
        ("first", Ties::First),
        ("spread", Ties::Spread),
    ];
    fields.choice("ties", &options)
}

#[extendr]
fn rs_mest(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (model, set) = (model::read(fields)?.0, pairs::read(fields)?);
        let (unknowns, effort) = (parameters::read(fields)?, parameters::effort(fields)?);
        let (values, k, ties) = (fields.matrix("values")?, fields.number("k")?, ties(fields)?);
        let (optimal, errors) = (fields.flag("optimal")?, fields.flag("errors")?);
        let memory = fields.number("memory")?;
        let fit = runner.run(|monitor| {
            let design = Design {
                model: &model,
                set: &set,
                sample: &Sample::new(values),
                k,
                ties,
                optimal,
                memory,
            };
            design.fit(&unknowns, effort, errors, monitor)
        })?;
        let part = |pick: fn(&Sandwich) -> &DMatrix<f64>| {
            fit.sandwich
                .as_ref()
                .map_or(().into(), |parts| dense(pick(parts)))
        };
        Ok(list!(
            optimum = parameters::optimum(&fit.top),
            information = part(|parts| &parts.information),
            variability = part(|parts| &parts.variability),
            scores = part(|parts| &parts.scores),
            observed = fit.observed,
            fitted = fit.fitted
        ))
    })
}

extendr_module! {
    mod mestimator;
    fn rs_mest;
}
