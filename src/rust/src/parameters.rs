//! What the optimiser is told, and what it reports.

use crate::convert::{dense, list, Fields, Reply};
use maxmix_core::nalgebra::DMatrix;
use maxmix_core::optim::{
    Effort, Evaluation, Optimum, Parameter, Role, Scale, Settings, Status, Summit, Unknown,
};
use maxmix_core::Result;

fn unknown(fields: &Fields) -> Result<Unknown> {
    let scale = match fields.text("scale")? {
        "log" => Scale::Log,
        "linear" => Scale::Linear(fields.number("unit")?),
        _ => fields
            .indices("variances")
            .map(|at| Scale::Covariance(at[0], at[1]))?,
    };
    let bounds = fields.numbers("bounds")?;
    Ok(Unknown {
        parameter: Parameter {
            free: fields.flag("free")?,
            scale,
            lower: bounds[0],
            upper: bounds[1],
        },
        role: fields.choice(
            "role",
            &[("a", Role::Share), ("x", Role::X), ("y", Role::Y)],
        )?,
        start: fields.number("start")?,
        chosen: fields.flag("chosen")?,
        power: fields.number("power")?,
        trials: fields.numbers("trials")?.to_vec(),
        span: fields
            .optional("span", Fields::numbers)?
            .map(|span| [span[0], span[1]]),
        rugged: fields.flag("rugged")?,
    })
}

/// The parameters, from a request's field `parameters` (R's `search_request()`).
pub fn read(request: &Fields) -> Result<Vec<Unknown>> {
    request.lists("parameters")?.iter().map(unknown).collect()
}

/// When to stop, from a request's field `control`.
pub fn settings(request: &Fields) -> Result<Settings> {
    let control = request.list("control")?;
    Ok(Settings {
        tolerance: control.number("tolerance")?,
        max_iterations: control.count("maxit")?,
    })
}

/// How hard to look for the maximum.
pub fn effort(request: &Fields) -> Result<Effort> {
    Ok(Effort {
        settings: settings(request)?,
        search: request.list("control")?.flag("search")?,
    })
}

/// The reply to a fit by likelihood, with its `godambe` matrices if errors were wanted.
pub fn summit(summit: &Summit, godambe: Option<Reply>) -> Reply {
    list!(
        optimum = optimum(&summit.top),
        ends = summit.ends.map(|value| value.unwrap_or(f64::NAN)).to_vec(),
        godambe = godambe
    )
}

/// The reply to one pass of a likelihood, with the `scores` of its rows.
pub fn pass(at: &Evaluation, scores: &DMatrix<f64>) -> Reply {
    list!(
        value = at.value,
        gradient = at.gradient.as_slice().to_vec(),
        scores = dense(scores)
    )
}

/// Where the optimiser stopped, as R's `new_fit()` reads it.
pub fn optimum(top: &Optimum) -> Reply {
    let status = match top.status {
        Status::Converged => "successful",
        Status::IterationLimit => "iteration limit reached",
        Status::Spurious => "one part has collapsed on to tied values",
        Status::Stalled | Status::Infeasible => "no further progress",
    };
    list!(
        values = top.values.clone(),
        value = top.at.value,
        status = status,
        evaluations = top.evaluations as i32
    )
}
