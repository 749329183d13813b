//! The pairwise likelihood. Every request holds what R's `ask_likelihood()` gives.

use crate::convert::{dense, list, Fields};
use crate::runner::respond;
use crate::{margins, model, pairs, parameters};
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use maxmix_core::likelihood::cells::Censoring;
use maxmix_core::likelihood::kernel::{Kernel, Wanted};
use maxmix_core::likelihood::observed::Observed;
use maxmix_core::margins::Margins;
use maxmix_core::math::InstructionSet;
use maxmix_core::optim::active;
use maxmix_core::Result;

/// The threshold and the kind of censoring.
pub fn censoring(request: &Fields) -> Result<(Option<f64>, Censoring)> {
    let kinds = [("partial", Censoring::Partial), ("joint", Censoring::Joint)];
    Ok((
        request
            .list("margins")?
            .optional("threshold", Fields::number)?,
        request.choice("censoring", &kinds)?,
    ))
}

/// The instruction set that the user chose, or else the widest.
pub fn instructions(request: &Fields) -> Result<InstructionSet> {
    request
        .optional("simd", Fields::text)?
        .map_or(Ok(InstructionSet::widest()), InstructionSet::named)
}

fn margins(request: &Fields) -> Result<Margins> {
    margins::read(request, request.matrix("z")?.ncols())
}

/// The data, and their kernel, which is then built on the thread pool.
fn kernel<'a>(
    request: &'a Fields,
    margins: &'a Margins,
) -> Result<(Observed<'a>, impl FnOnce() -> Kernel + Send + 'a)> {
    let z = request.matrix("z")?;
    let data = Observed {
        values: request.optional("data", Fields::matrix)?.unwrap_or(z),
        z,
        margins,
        censoring: censoring(request)?.1,
    };
    let (pairs, instructions) = (pairs::read(request)?, instructions(request)?);
    Ok((data, move || Kernel::new(data.cells(), pairs, instructions)))
}

#[extendr]
fn rs_pairwise_fit(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (margins, (model, _)) = (margins(fields)?, model::read(fields)?);
        let (data, kernel) = kernel(fields, &margins)?;
        let (unknowns, effort) = (parameters::read(fields)?, parameters::effort(fields)?);
        let (errors, linear) = (
            fields.list("control")?.flag("std.err")?,
            fields.flag("through_margins")?,
        );
        let (summit, godambe) = runner.run(|monitor| {
            let mut kernel = kernel();
            kernel.at_maximum = Wanted {
                rows: errors,
                cells: errors && linear,
            };
            let summit = kernel.fit(&model, &unknowns, effort, monitor)?;
            let values = &summit.top.values;
            let godambe = errors.then(|| {
                kernel.godambe(
                    &model,
                    &active(&unknowns, values),
                    values,
                    linear.then_some(&data),
                    monitor,
                )
            });
            let godambe = godambe.transpose()?;
            Ok((summit, godambe))
        })?;
        let godambe = godambe.map(|parts| {
            let through_margins = parts.through_margins.as_ref().map_or(().into(), dense);
            list!(
                information = dense(&parts.information),
                scores = dense(&parts.scores),
                through_margins = through_margins
            )
        });
        Ok(parameters::summit(&summit, godambe))
    })
}

#[extendr]
fn rs_pairwise_score(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (margins, (model, values)) = (margins(fields)?, model::read(fields)?);
        let (_, kernel) = kernel(fields, &margins)?;
        let wanted = Wanted {
            rows: fields.flag("rows")?,
            cells: false,
        };
        let pass = runner.run(|monitor| kernel().pass(&model, &values, wanted, monitor))?;
        Ok(parameters::pass(&pass.at, &pass.rows))
    })
}

#[extendr]
fn rs_pairwise_jackknife(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (margins, (model, values)) = (margins(fields)?, model::read(fields)?);
        let ((data, kernel), groups) = (kernel(fields, &margins)?, fields.indices("groups")?);
        Ok(dense(&runner.run(|monitor| {
            kernel().jackknife(&model, &values, &data, &groups, monitor)
        })?))
    })
}

#[extendr]
fn rs_instruction_sets() -> Vec<&'static str> {
    InstructionSet::available()
        .into_iter()
        .map(|set| set.0)
        .collect()
}

extendr_module! {
    mod likelihood;
    fn rs_pairwise_fit;
    fn rs_pairwise_score;
    fn rs_pairwise_jackknife;
    fn rs_instruction_sets;
}
