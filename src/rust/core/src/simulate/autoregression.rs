//! The max-autoregression X(s, t) = max(δX(s − τ, t − 1), (1 − δ)H(s, t)), unrolled as
//!
//! X(s, t) = max over ages j of (1 − δ)δʲ H(s − jτ, t − j).
//!
//! X has the spatial law of H, so the innovation at the first time, with weight δʲ, stands exactly
//! for all the past. So does the oldest one that is followed, once δʲ is below the tolerance.
//! Innovations are drawn from the last to the first: each is then needed only where it exceeds what
//! later ones have left, which at the shifted sites is seldom.

use super::process::prepare;
use super::{distinct, Context, Storms};
use crate::math::Jet;
use crate::model::Time;
use crate::pairs::Place;
use crate::Result;

/// One series of log X, for the given δ and τ.
pub fn series(
    storms: &Storms,
    (delta, tau): (Jet<0>, [Jet<0>; 3]),
    places: &[Place],
    steps: &[i64],
    context: Context,
) -> Result<Vec<f64>> {
    let (delta, tau) = (delta.value, tau.map(|tau| tau.value));
    let (first, sites) = (steps[0], places.len());
    let span = steps[steps.len() - 1] - first;
    let oldest = span.min((context.tolerance.ln() / delta.ln()).ceil() as i64);
    context.reserve(12.0 * (oldest + 1) as f64 * sites as f64)?;

    let shifted = (0..=oldest).flat_map(|age| {
        let back = move |place: &Place| [0, 1, 2].map(|k| place[k] - age as f64 * tau[k]);
        places.iter().map(back)
    });
    // A shift that lands on a site, but for rounding, is at that site.
    let offsets = places.iter().map(|&place| super::between(places[0], place));
    let extent = offsets.chain([tau]).flatten().map(f64::abs);
    let grain = extent.fold(f64::MIN_POSITIVE, f64::max) / f64::from(1 << 30);
    let key = |place| super::between(places[0], place).map(|x| (x / grain).round());
    let (sources, index) = distinct(shifted, key);
    let process = prepare(storms, Time::None, &sources, &[0], context)?;

    let mut births = Vec::new();
    for &step in steps {
        let next = births.last().map_or(first, |last| last + 1);
        context.reserve((births.len() as i64 + oldest) as f64)?;
        births.extend(next.max(step - oldest)..=step);
    }
    context.monitor.begin("Simulating", births.len());
    let mut z = vec![f64::NEG_INFINITY; steps.len() * sites];
    let (mut innovation, mut stream) = (vec![0.0; sources.len()], context.stream(0));
    for &birth in births.iter().rev() {
        let rows = steps.partition_point(|&step| step < birth)
            ..steps.partition_point(|&step| step <= birth + oldest);
        let uses = rows.map(|row| {
            let age = steps[row] - birth;
            let is_last = birth == first || age == oldest;
            let weight = age as f64 * delta.ln() + if is_last { 0.0 } else { (-delta).ln_1p() };
            (row * sites, &index[age as usize * sites..][..sites], weight)
        });
        innovation.fill(f64::INFINITY);
        for (start, sources, weight) in uses.clone() {
            for (&source, z) in sources.iter().zip(&z[start..]) {
                innovation[source] = innovation[source].min(z - weight);
            }
        }
        process.raise(&[0], &mut innovation, &mut stream, context.monitor)?;
        for (start, sources, weight) in uses {
            for (&source, z) in sources.iter().zip(&mut z[start..]) {
                *z = z.max(innovation[source] + weight);
            }
        }
    }
    Ok(z)
}
