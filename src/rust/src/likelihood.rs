//! The pairwise likelihood. Every request holds what R's `ask_likelihood()` gives.

use crate::convert::{dense, Fields};
use crate::runner::respond;
use crate::{margins, model, pairs, parameters};
use extendr_api::prelude::{extendr, extendr_module, list, List, Robj};
use maxmix_core::likelihood::cells::{Cells, Censoring};
use maxmix_core::likelihood::influence::Observed;
use maxmix_core::likelihood::kernel::{Kernel, Wanted};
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

/// Reads a kernel, which is then built on the thread pool.
fn kernel(request: &Fields) -> Result<impl FnOnce() -> Kernel + Send + '_> {
    let (z, (threshold, censoring)) = (request.matrix("z")?, censoring(request)?);
    let (pairs, instructions) = (pairs::read(request)?, instructions(request)?);
    Ok(move || {
        Kernel::new(
            Cells::from_frechet(z, threshold, censoring),
            pairs,
            instructions,
        )
    })
}

#[extendr]
fn rs_pairwise_fit(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (kernel, (model, _)) = (kernel(fields)?, model::read(fields)?);
        let (unknowns, effort) = (parameters::read(fields)?, parameters::effort(fields)?);
        let (errors, ranked) = (
            fields.list("control")?.flag("std.err")?,
            fields.flag("ranked")?,
        );
        let (summit, godambe) = runner.run(|monitor| {
            let mut kernel = kernel();
            kernel.at_maximum = Wanted {
                rows: errors,
                cells: errors && ranked,
            };
            let summit = kernel.fit(&model, &unknowns, effort, monitor)?;
            let values = &summit.top.values;
            let godambe = errors.then(|| {
                kernel.godambe(&model, &active(&unknowns, values), values, ranked, monitor)
            });
            let godambe = godambe.transpose()?;
            Ok((summit, godambe))
        })?;
        let godambe = godambe.map(|parts| {
            let through_ranks = parts.through_ranks.as_ref().map_or(().into(), dense);
            list!(
                information = dense(&parts.information),
                scores = dense(&parts.scores),
                through_ranks = through_ranks
            )
        });
        Ok(parameters::summit(&summit, godambe))
    })
}

#[extendr]
fn rs_pairwise_score(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (kernel, (model, values)) = (kernel(fields)?, model::read(fields)?);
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
        let (kernel, (model, values)) = (kernel(fields)?, model::read(fields)?);
        let ((threshold, censoring), groups) = (censoring(fields)?, fields.indices("groups")?);
        let data = Observed {
            values: fields.matrix("data")?,
            margins: margins::read(fields)?,
            threshold,
            censoring,
        };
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
