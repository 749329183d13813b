//! Margins, site by site.

use crate::convert::{matrix, Fields};
use crate::runner::respond;
use extendr_api::prelude::{extendr, extendr_module, list, List, Robj};
use maxmix_core::margins::{extents, gev::Extreme, Margins};
use maxmix_core::Result;
use ndarray::Array2;

/// The kind of margins, from a request's field `margins`.
pub fn read(request: &Fields) -> Result<Margins> {
    let fields = request.list("margins")?;
    let threshold = fields.optional("threshold", Fields::number)?;
    let kinds = [
        ("frechet", Margins::Frechet),
        ("empirical", Margins::Empirical),
        ("gev", Margins::Gev),
        ("gumbel", Margins::Gumbel),
        ("gpd", Margins::Gpd(threshold.unwrap_or(0.0))),
    ];
    fields.choice("kind", &kinds)
}

#[extendr]
fn rs_margins(request: List) -> Robj {
    respond(request, |fields, runner| {
        let (margins, values) = (read(fields)?, fields.matrix("values")?);
        let frechet = runner.run(|monitor| margins.to_frechet(values, None, monitor))?;
        let fits: Vec<_> = frechet.fits.iter().flatten().collect();
        let entry =
            |(site, k): (usize, usize)| *fits[site].parameters.get(k).unwrap_or(&fits[site].mass);
        Ok(list!(
            z = matrix(frechet.z.view()),
            estimates = matrix(Array2::from_shape_fn((fits.len(), 4), entry).view()),
            regular = fits.iter().map(|fit| fit.regular).collect::<Vec<_>>()
        )
        .into())
    })
}

#[extendr]
fn rs_fit_series(request: List) -> Robj {
    respond(request, |fields, runner| {
        let extreme = if fields.flag("excesses")? {
            Extreme::Excesses
        } else {
            Extreme::Maxima
        };
        let (sample, fixed) = (fields.numbers("x")?, fields.numbers("fixed")?);
        let fixed = [0, 1, 2].map(|k| Some(fixed[k]).filter(|value| !value.is_nan()));
        let fit = runner.run(|_| extreme.fit(sample, fixed, None))?;
        Ok(list!(estimates = fit.parameters.to_vec(), regular = fit.regular).into())
    })
}

#[extendr]
fn rs_site_extents(request: List) -> Robj {
    respond(request, |fields, _| {
        let [count, least, most] = extents(fields.matrix("values")?);
        Ok(list!(count = count, least = least, most = most).into())
    })
}

extendr_module! {
    mod margins;
    fn rs_margins;
    fn rs_fit_series;
    fn rs_site_extents;
}
