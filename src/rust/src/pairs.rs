//! Pairs of sites.

use crate::convert::{list, Fields};
use crate::runner::respond;
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use maxmix_core::pairs::{neighbours::close_pairs, places, Pair, PairSet};
use maxmix_core::Result;

/// The pairs, from a request's fields `coord` and `pairs` (R's `select_pairs()`, and perhaps a `lag`
/// in rows for each pair), and `pair_covariates` (a row for each site) if the model reads any.
pub fn read(request: &Fields) -> Result<PairSet> {
    let fields = request.list("pairs")?;
    let (first, second) = (fields.indices("first")?, fields.indices("second")?);
    let (weight, lag) = (
        fields.numbers("weight")?,
        fields.optional("lag", Fields::integers)?,
    );
    let pair = |k: usize| Pair {
        first: first[k],
        second: second[k],
        lag: lag.map_or(0, |lag| lag[k] as usize),
        weight: weight[k],
    };
    let pairs = (0..first.len()).map(pair).collect();
    let set = PairSet::new(places(request.matrix("coord")?), pairs);
    Ok(match request.optional("pair_covariates", Fields::matrix)? {
        Some(covariates) => set.with_covariates(covariates),
        None => set,
    })
}

#[extendr]
fn rs_close_pairs(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (places, reach) = (places(fields.matrix("coord")?), fields.number("max_dist")?);
        let (neighbours, limit) = (fields.count("neighbours")?, fields.count("limit")?);
        let pairs =
            runner.run(|monitor| close_pairs(&places, reach, neighbours, limit, monitor))?;
        Ok(pairs.map_or(().into(), |pairs| {
            let sites = |k: usize| {
                pairs
                    .iter()
                    .map(|pair| pair[k] as i32 + 1)
                    .collect::<Vec<_>>()
            };
            list!(first = sites(0), second = sites(1))
        }))
    })
}

extendr_module! {
    mod pairs;
    fn rs_close_pairs;
}
