//! From a pair's geometry to the few numbers on which its law depends, with the chain rule back
//! to the parameters. This is done once for a pair, however many times it is observed.

use super::term::LINK_DIRECTIONS;
use crate::math::Jet;
use crate::model::family::{family, gauss_copula, Family};
use crate::model::{Component, Parameters, Time, MAX_PARAMETERS};
use crate::pairs::Geometry;
use crate::{Error, Result};

/// One component at one pair. Its directions are the law's quantities, then `overlap` and
/// `log_decay` where they are present.
#[derive(Debug, Clone, Copy, Default)]
pub struct Link {
    /// The law's quantities.
    pub quantities: [f64; 2],
    /// The share of storms that can reach both sites.
    pub overlap: Option<f64>,
    /// l log δ, in a max-autoregression.
    pub log_decay: Option<f64>,
    /// Whether no storm reaches both sites, at these parameters or any near them.
    pub apart: bool,
    /// The number of directions.
    pub directions: usize,
    /// The derivatives of each direction in the component's parameters.
    pub jacobian: [[f64; MAX_PARAMETERS]; LINK_DIRECTIONS],
}

/// Makes links.
pub trait Reducer: Send + Sync {
    /// Writes the link for `pair`, whose time lag is not negative.
    fn link(&self, pair: &Geometry, link: &mut Link);
}

struct Reduce<const N: usize> {
    family: Box<dyn Family<N>>,
    quantities: usize,
    /// The weight `alpha` of an independent part.
    independence: Option<Jet<N>>,
    /// Whether it is a spatial model, and so independent from one time to the next.
    timeless: bool,
    has_storms: bool,
    /// log δ and τ.
    drift: Option<(Jet<N>, [Jet<N>; 3])>,
    /// The least l log δ. Extremal-t squares δ^(−l/ν), which must not overflow.
    least_log_decay: f64,
}

/// The reducer of `component` at `values`, for a law with so many `quantities`.
pub fn reducer(
    component: &Component,
    values: &[f64],
    quantities: usize,
) -> Result<Box<dyn Reducer>> {
    fn sized<const N: usize>(
        parameters: Parameters<N>,
        quantities: usize,
    ) -> Result<Box<dyn Reducer>> {
        Ok(Box::new(Reduce {
            family: family(&parameters)?,
            quantities,
            independence: parameters.get("alpha"),
            timeless: parameters.component.time == Time::None,
            has_storms: parameters.component.family != gauss_copula::NAME,
            drift: parameters.drift().map(|(delta, tau)| (delta.ln(), tau)),
            least_log_decay: -(200.0 * parameters.or("DoF", 1.0).value).min(100.0),
        }))
    }
    // Short jets are much cheaper, and serve the common models.
    match values.len() {
        0..=2 => sized::<2>(Parameters { component, values }, quantities),
        3..=4 => sized::<4>(Parameters { component, values }, quantities),
        5..=MAX_PARAMETERS => sized::<MAX_PARAMETERS>(Parameters { component, values }, quantities),
        _ => Err(Error::Input(format!(
            "A component can have at most {MAX_PARAMETERS} parameters."
        ))),
    }
}

impl<const N: usize> Reducer for Reduce<N> {
    fn link(&self, pair: &Geometry, link: &mut Link) {
        let (Geometry { h, time, .. }, mut lag) = (*pair, pair.lifted());
        // Thesis (2.57): the spatial law at h − lτ, with the later value's storms shrunk by δˡ.
        let log_decay = self
            .drift
            .as_ref()
            .filter(|_| time > 0.0)
            .map(|(log_delta, tau)| {
                lag = Geometry {
                    h: [0, 1, 2].map(|i| lag.h[i] - tau[i] * time),
                    time: 0.0,
                    ..lag
                };
                let log_decay = *log_delta * time;
                let least = self.least_log_decay;
                Jet::if_negative(log_decay.value - least, Jet::constant(least), log_decay)
            });
        let mut reduction = self.family.reduce(&lag);
        if self.timeless && time > 0.0 {
            // No storm is shared. The Gaussian copula has no storms, and needs 1 − ρ = 1.
            reduction.quantities[0] = Jet::constant(1.0);
            reduction.overlap = self.has_storms.then_some(Jet::constant(0.0));
        }
        let overlap = match self.independence.filter(|_| h != [0.0; 3] || time > 0.0) {
            Some(alpha) => {
                Some(reduction.overlap.unwrap_or(Jet::constant(1.0)) * alpha.complement())
            }
            None => reduction.overlap,
        };
        let mut directions = 0;
        let mut record = |jet: Jet<N>| {
            link.jacobian[directions][..N].copy_from_slice(&jet.slope);
            directions += 1;
            jet.value
        };
        link.quantities[0] = record(reduction.quantities[0]);
        if self.quantities > 1 {
            link.quantities[1] = record(reduction.quantities[1]);
        }
        link.overlap = overlap.map(&mut record);
        link.apart = overlap.is_some_and(|jet| jet.value == 0.0 && jet.slope == [0.0; N]);
        link.log_decay = log_decay.map(&mut record);
        link.directions = directions;
    }
}
