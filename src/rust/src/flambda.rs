//! The F^λ-madogram estimator of a mixture's share.

use crate::convert::{list, Fields, Reply};
use crate::runner::respond;
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use maxmix_core::flambda::{influence, madogram, pooled::Pooled, printed, Profile};
use maxmix_core::Result;

fn profile_list(fits: &[Profile]) -> Reply {
    list!(
        criterion = fits.iter().map(|fit| fit.criterion).collect::<Vec<_>>(),
        theta = fits
            .iter()
            .map(|fit| fit.theta.clone().into())
            .collect::<Vec<Reply>>()
    )
}

fn shares_and_powers(fields: &Fields) -> Result<(&[f64], &[f64])> {
    Ok((fields.numbers("a")?, fields.numbers("lambda")?))
}

#[extendr]
fn rs_mixture_madogram(request: List) -> Robj {
    respond(request, |fields, _| {
        let (a, lambda) = shares_and_powers(fields)?;
        let (x, y) = (fields.numbers("theta_x")?, fields.numbers("theta_y")?);
        let at = |i: usize| madogram(a[0], lambda[i], [x[i], y[i]]).0;
        Ok((0..lambda.len()).map(at).collect::<Vec<_>>().into())
    })
}

#[extendr]
fn rs_flambda_printed(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (shares, lambda) = shares_and_powers(fields)?;
        let (values, weights) = (fields.matrix("values")?, fields.numbers("weights")?);
        let fits =
            runner.run(|monitor| printed::profile(values, lambda, weights, shares, monitor))?;
        Ok(profile_list(&fits))
    })
}

#[extendr]
fn rs_flambda_pooled(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (shares, lambda) = shares_and_powers(fields)?;
        let pooled = Pooled {
            lambda,
            values: fields.numbers("values")?,
            precision: fields.matrix("precision")?,
        };
        Ok(profile_list(
            &runner.run(|monitor| pooled.profile(shares, monitor))?,
        ))
    })
}

#[extendr]
fn rs_rank_influence(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (u, lambda) = (fields.matrix("u")?, fields.numbers("lambda")?);
        let mut bins = vec![Vec::new(); fields.count("bins")?];
        for (pair, bin) in crate::pairs::read(fields)?
            .pairs
            .iter()
            .zip(fields.indices("bin")?)
        {
            bins[bin].push(*pair);
        }
        let rows = runner.run(|monitor| influence::through_ranks(u, &bins, lambda, monitor))?;
        Ok(rows.into())
    })
}

extendr_module! {
    mod flambda;
    fn rs_mixture_madogram;
    fn rs_flambda_printed;
    fn rs_flambda_pooled;
    fn rs_rank_influence;
}
