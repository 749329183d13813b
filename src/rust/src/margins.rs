//! Margins, site by site.

use crate::convert::{list, Fields, Reply};
use crate::runner::respond;
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use maxmix_core::margins::gev::{Extreme, Fitted, Sample};
use maxmix_core::margins::{extents, influence, Kind, Margins};
use maxmix_core::Result;
use ndarray::Array2;

/// A request's field `margins`, for so many `sites`: `kind`, `threshold` and, if they have been
/// fitted, the `estimates`, `levels` and `dry` that `rs_margins()` gave.
pub fn read(request: &Fields, sites: usize) -> Result<Margins> {
    let fields = request.list("margins")?;
    let kinds = [
        ("frechet", Kind::Frechet),
        ("empirical", Kind::Empirical),
        ("rank", Kind::Rank),
        ("gev", Kind::Gev),
        ("gumbel", Kind::Gumbel),
        ("gpd", Kind::Gpd),
    ];
    let mut margins = Margins::new(
        fields.choice("kind", &kinds)?,
        fields.optional("threshold", Fields::number)?,
    );
    let levels = fields.optional("levels", Fields::numbers)?;
    if let Some(levels) = levels.filter(|levels| levels.len() == sites) {
        let (estimates, dry) = (fields.matrix("estimates")?, fields.flags("dry")?);
        let estimate = |site, k| estimates.get([site, k]).copied();
        let fit = |(site, (&level, dry))| Fitted {
            parameters: [0, 1, 2].map(|k| estimate(site, k).unwrap_or(f64::NAN)),
            mass: estimate(site, 3).unwrap_or(1.0),
            level,
            dry,
            regular: true,
        };
        margins.fits = levels.iter().zip(dry).enumerate().map(fit).collect();
    }
    Ok(margins)
}

// Margins that were fitted before keep their dry sites. With `influence = TRUE`, the reply has each
// row's influence on the estimates: rows × sites × (loc, scale, shape, mass).
#[extendr]
fn rs_margins(request: List) -> Robj {
    respond(request, |fields, runner| {
        let values = fields.matrix("values")?;
        let (rows, sites) = values.dim();
        let mut earlier = read(fields, sites)?;
        // A start from earlier estimates would make the last digits depend on them.
        for fit in &mut earlier.fits {
            fit.parameters = [f64::NAN; 3];
        }
        let (margins, z) = runner.run(|monitor| earlier.estimate(values, monitor))?;
        let fits = &margins.fits;
        let mut on_fits = Reply::Null;
        if fields.optional("influence", Fields::flag)? == Some(true) {
            let cells = runner.run(|_| influence::on_fits(&margins, values))?;
            on_fits = Reply::Array(cells, [rows, fits.len(), 4].map(|size| size as i32));
        }
        let entry =
            |(site, k): (usize, usize)| *fits[site].parameters.get(k).unwrap_or(&fits[site].mass);
        let level = |site: usize| fits.get(site).map_or(f64::NAN, |fit| fit.level);
        let dry = |site: usize| fits.get(site).is_some_and(|fit| fit.dry);
        Ok(list!(
            z = z,
            estimates = Array2::from_shape_fn((fits.len(), 4), entry),
            regular = fits.iter().map(|fit| fit.regular).collect::<Vec<_>>(),
            levels = (0..sites).map(level).collect::<Vec<_>>(),
            dry = (0..sites).map(dry).collect::<Vec<_>>(),
            influence = on_fits
        ))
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
        let (mut sorted, fixed) = (fields.numbers("x")?.to_vec(), fields.numbers("fixed")?);
        sorted.sort_unstable_by(f64::total_cmp);
        let fixed = [0, 1, 2].map(|k| Some(fixed[k]).filter(|value| !value.is_nan()));
        let fit = runner.run(|_| Sample::above(extreme, &sorted, f64::NAN).fit(fixed, None))?;
        Ok(list!(
            estimates = fit.parameters.to_vec(),
            regular = fit.regular
        ))
    })
}

#[extendr]
fn rs_site_extents(request: List) -> Robj {
    respond(request, |fields, _| {
        let [count, least, most] = extents(fields.matrix("values")?);
        Ok(list!(count = count, least = least, most = most))
    })
}

extendr_module! {
    mod margins;
    fn rs_margins;
    fn rs_fit_series;
    fn rs_site_extents;
}
