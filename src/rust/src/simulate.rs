//! Simulation.

use crate::convert::list;
use crate::runner::respond;
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use maxmix_core::{pairs::places, simulate::Simulation, Error};

/// Replies with the draw `z`, or else with the `bytes` that it would need.
#[extendr]
fn rs_simulate(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (model, values) = crate::model::read(fields)?;
        let steps: Vec<_> = fields.numbers("steps")?.iter().map(|&t| t as i64).collect();
        let halves = fields.numbers("seed")?.iter();
        let simulation = Simulation {
            places: &places(fields.matrix("coord")?),
            steps: &steps,
            seed: halves.fold(0, |seed, &half| seed << 32 | half as u64),
            tolerance: fields.number("tolerance")?,
            memory: fields.number("memory")?,
        };
        match runner.run(|monitor| simulation.run(&model, &values, monitor)) {
            Err(Error::Memory(bytes)) => Ok(list!(bytes = bytes)),
            z => Ok(list!(z = z?)),
        }
    })
}

extendr_module! {
    mod simulate;
    fn rs_simulate;
}
