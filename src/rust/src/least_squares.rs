//! Least squares between a model's summaries and their empirical values.

use crate::convert::{dense, list, Fields};
use crate::runner::respond;
use crate::{model, parameters};
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use maxmix_core::least_squares::{LeastSquares, Summary, Target};
use maxmix_core::pairs::places;
use maxmix_core::Result;

/// The targets, from R's `ls_targets()`. One without a λ is an extremal coefficient.
fn targets(request: &Fields) -> Result<Vec<Target>> {
    let fields = request.list("targets")?;
    let (time, lambda) = (fields.numbers("lag")?, fields.numbers("lambda")?);
    let (value, weight) = (fields.numbers("value")?, fields.numbers("weight")?);
    let target = |(k, h): (usize, [f64; 3])| Target {
        h,
        time: time[k],
        summary: if lambda[k].is_nan() {
            Summary::ExtremalCoefficient
        } else {
            Summary::Madogram(lambda[k])
        },
        value: value[k],
        weight: weight[k],
    };
    Ok(places(fields.matrix("h")?)
        .into_iter()
        .enumerate()
        .map(target)
        .collect())
}

#[extendr]
fn rs_least_squares(request: List) -> Robj {
    respond(request, |fields, runner| {
        let ((model, _), targets) = (model::read(fields)?, targets(fields)?);
        let (unknowns, effort) = (parameters::read(fields)?, parameters::effort(fields)?);
        let problem = LeastSquares::new(
            &model,
            &targets,
            fields.optional("whitener", Fields::matrix)?,
        )
        .discounting(fields.optional("common", Fields::matrix)?);
        let fit = runner.run(|monitor| problem.fit(&unknowns, effort, monitor))?;
        Ok(list!(
            optimum = parameters::optimum(&fit.top),
            fitted = fit.prediction.fitted.as_slice().to_vec(),
            jacobian = dense(&fit.prediction.jacobian.transpose()),
            information = dense(&fit.information)
        ))
    })
}

#[extendr]
fn rs_target_values(request: List) -> Robj {
    respond(request, |fields, runner| {
        let ((model, values), targets) = (model::read(fields)?, targets(fields)?);
        let problem = LeastSquares::new(&model, &targets, None);
        let prediction = runner.run(|monitor| problem.predict(&values, monitor))?;
        Ok(prediction.fitted.as_slice().to_vec().into())
    })
}

extendr_module! {
    mod least_squares;
    fn rs_least_squares;
    fn rs_target_values;
}
