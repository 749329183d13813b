//! GEV surfaces. Every request holds the `surfaces` that R's `surface_request()` gives.

use crate::convert::{dense, list, Fields, Reply};
use crate::likelihood::{censoring, instructions};
use crate::runner::respond;
use crate::{model, pairs, parameters};
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use maxmix_core::nalgebra::{DMatrix, DVector};
use maxmix_core::optim::active;
use maxmix_core::surfaces::independence::Start;
use maxmix_core::surfaces::joint::{Joint, Records};
use maxmix_core::surfaces::{Design, Penalty, Reading, Sample, Surfaces};
use maxmix_core::Result;

fn design(fields: &Fields) -> Result<Design> {
    Ok(Design {
        columns: fields.matrix("columns")?.to_owned(),
        acts_on: fields.indices("acts_on")?,
        offsets: fields.matrix("offsets")?.to_owned(),
    })
}

fn read(request: &Fields) -> Result<Surfaces> {
    let fields = request.list("surfaces")?;
    let (sites, rows) = (fields.list("site")?, fields.list("time")?);
    let (root, logged) = (fields.matrix("root")?, fields.integers("logged")?);
    let penalty = Penalty {
        root: DMatrix::from_fn(root.nrows(), root.ncols(), |i, j| root[[i, j]]),
        offset: DVector::from_column_slice(fields.numbers("roughness")?),
    };
    let logged = [0, 1, 2].map(|k| logged[k] != 0);
    Ok(Surfaces::new(
        design(&sites)?,
        design(&rows)?,
        logged,
        penalty,
    ))
}

fn start(request: &Fields) -> Result<Start<'_>> {
    Ok(Start {
        coefficients: request.numbers("coefficients")?,
        widening: request.numbers("widening")?,
    })
}

fn sample(request: &Fields) -> Result<Sample> {
    let fields = request.list("readings")?;
    let (rows, y) = (fields.indices("row")?, fields.numbers("y")?);
    let (density, exposure) = (fields.numbers("density")?, fields.numbers("exposure")?);
    let mut readings = vec![Vec::new(); request.count("sites")?];
    for (i, site) in fields.indices("site")?.into_iter().enumerate() {
        readings[site].push(Reading {
            row: rows[i],
            y: y[i],
            density: density[i],
            exposure: exposure[i],
        });
    }
    Ok(Sample {
        readings,
        block_size: 1.0,
    })
}

/// Reads a joint likelihood, which is then built on the thread pool, by row or not.
fn joint<'a>(
    request: &'a Fields,
    surfaces: &'a Surfaces,
) -> Result<impl Fn(bool) -> Joint<'a> + Sync + 'a> {
    let records = Records {
        values: request.matrix("data")?,
        levels: request.optional("levels", Fields::numbers)?,
        censoring: censoring(request)?.1,
        block_size: request.number("block_size")?,
    };
    let (pairs, instructions) = (pairs::read(request)?, instructions(request)?);
    Ok(move |by_row| Joint::new(surfaces, records, pairs.clone(), instructions, by_row))
}

#[extendr]
fn rs_independence(request: List) -> Robj {
    respond(request, |fields, runner| {
        let surfaces = &read(fields)?;
        let (sample, mut values) = (sample(fields)?, fields.numbers("coefficients")?.to_vec());
        let mut optimum = Reply::Null;
        if fields.flag("search")? {
            let (start, settings) = (start(fields)?, parameters::settings(fields)?);
            let top = runner
                .run(|monitor| surfaces.fit_independence(&sample, start, settings, monitor))?;
            (optimum, values) = (parameters::optimum(&top), top.values);
        }
        let (at, scores) = runner.run(|_| Ok(surfaces.independence(&sample, &values)))?;
        Ok(list!(
            optimum = optimum,
            value = at.value,
            gradient = at.gradient.as_slice().to_vec(),
            information = dense(&at.curvature),
            scores = dense(&scores)
        ))
    })
}

#[extendr]
fn rs_joint_fit(request: List) -> Robj {
    respond(request, |fields, runner| {
        let surfaces = &read(fields)?;
        let (build, (model, _)) = (joint(fields, surfaces)?, model::read(fields)?);
        let (unknowns, start) = (parameters::read(fields)?, start(fields)?);
        let (effort, jointly) = (parameters::effort(fields)?, fields.flag("jointly")?);
        let errors = fields.list("control")?.flag("std.err")?;
        let censored = fields.optional("levels", Fields::numbers)?.is_some();
        let (summit, godambe) = runner.run(|monitor| {
            let mut joint = build(false);
            let summit = if jointly {
                joint.fit(&model, &unknowns, start, effort, monitor)?
            } else {
                joint.fit_dependence(&model, &unknowns, start.coefficients, effort, monitor)?
            };
            if !errors {
                return Ok((summit, None));
            }
            if censored {
                joint = build(true);
            }
            monitor.begin("Computing standard errors", 0);
            let values = &summit.top.values;
            let parameters = active(&unknowns, values);
            let godambe = joint.godambe(&model, &parameters, values, jointly, monitor)?;
            Ok((summit, Some(godambe)))
        })?;
        let godambe = godambe.map(|(information, scores)| {
            list!(information = dense(&information), scores = dense(&scores))
        });
        Ok(parameters::summit(&summit, godambe))
    })
}

#[extendr]
fn rs_joint_score(request: List) -> Robj {
    respond(request, |fields, runner| {
        let surfaces = &read(fields)?;
        let (build, (model, values)) = (joint(fields, surfaces)?, model::read(fields)?);
        let values = [&values, fields.numbers("coefficients")?].concat();
        let rows = fields.flag("rows")?;
        let pass = runner.run(|monitor| build(rows).pass(&model, &values, rows, monitor))?;
        Ok(parameters::pass(&pass.at, &pass.rows))
    })
}

extendr_module! {
    mod surfaces;
    fn rs_independence;
    fn rs_joint_fit;
    fn rs_joint_score;
}
