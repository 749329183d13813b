//! Maximises the pairwise likelihood of data on the unit Fréchet scale.

use super::guide::Guide;
use super::kernel::Kernel;
use crate::model::{Model, Parameters};
use crate::optim::{explore, is_blend, not_finite, solve};
use crate::optim::{Effort, Evaluation, Objective, Settings, Summit, Survey, Unknown};
use crate::pair::{term::Kind, Links, PairModel};
use crate::{Error, Monitor, Result};

/// The fewest pairs and terms on which maxima are sought, for a single family and for a model with
/// several maxima. The full likelihood then only has to finish the climb.
const SAMPLES: [(usize, usize); 2] = [(60, 6_000), (150, 20_000)];

/// A lag this near to a storm's track is on it, as a share of the least distance between sites.
const ON_TRACK: f64 = 0.01;

/// The likelihood of one model, as the search sees it.
struct Likelihood<'a> {
    kernel: &'a mut Kernel,
    model: &'a Model,
    monitor: &'a Monitor,
    guide: Option<Guide>,
}

impl<'a> Likelihood<'a> {
    fn new(kernel: &'a mut Kernel, model: &'a Model, monitor: &'a Monitor) -> Self {
        Self {
            kernel,
            model,
            monitor,
            guide: None,
        }
    }
}

impl Objective for Likelihood<'_> {
    fn evaluate(&mut self, values: &[f64]) -> Result<Evaluation> {
        self.monitor.step()?;
        match &mut self.guide {
            Some(guide) => guide.step(self.kernel, self.model, values, self.monitor),
            None => self.kernel.evaluate(self.model, values, self.monitor),
        }
    }

    /// Finds the maxima on a sample of the pairs.
    fn survey(&mut self, unknowns: &[Unknown], settings: Settings) -> Result<Option<Survey>> {
        let (model, monitor, whole) = (self.model, self.monitor, &*self.kernel);
        monitor.begin("Looking for starting values", 0);
        let rugged = model.own > 0 || unknowns.iter().any(Unknown::has_rivals);
        let ((pairs, terms), each) = (SAMPLES[usize::from(rugged)], whole.cells().terms_per_pair());
        let mut sample = whole.thinned(pairs.max(terms / each));
        let rough = sample.weighted(Settings {
            tolerance: if rugged { 3e-3 } else { 0.05 },
            max_iterations: settings.max_iterations.min(60),
        });
        let candidates = explore(
            &mut Likelihood::new(&mut sample, model, monitor),
            unknowns,
            rough,
        )?;
        // Rival maxima differ by noise of about this size between one sample and another.
        let noise = 0.15 * ((sample.pairs.pairs.len() * each) as f64).sqrt();
        let unseen = 1.0 - sample.pairs.pairs.len() as f64 / whole.pairs.pairs.len() as f64;
        let doubt = sample.mean_weight() * (0.5 + noise * unseen.sqrt());
        monitor.begin("Maximising the likelihood", 0);
        if !rugged {
            self.guide = Guide::new(&mut sample, whole, model, unknowns, &candidates[0], monitor)?;
        }
        Ok(Some(Survey {
            candidates,
            doubt,
            settings: self
                .guide
                .as_ref()
                .map_or(settings, |guide| guide.settings(settings)),
        }))
    }

    fn is_spurious(&self, unknowns: &[Unknown], values: &[f64]) -> bool {
        self.kernel.has_collapsed(self.model, unknowns, values)
    }

    /// A max-autoregression has no density at a lag on its storms' track, h = lτ.
    fn is_singular(&self, values: &[f64]) -> bool {
        let set = &self.kernel.pairs;
        let is_on_track = |tau: [f64; 3]| {
            let distances = set.pairs.iter().map(|pair| set.distance(pair));
            let spacing = distances.filter(|&h| h > 0.0).fold(f64::INFINITY, f64::min);
            set.pairs.iter().filter(|pair| pair.lag > 0).any(|pair| {
                let off = set
                    .h(pair)
                    .into_iter()
                    .zip(tau)
                    .map(|(h, tau)| (h - pair.lag as f64 * tau).powi(2));
                off.sum::<f64>().sqrt() < ON_TRACK * spacing
            })
        };
        let mut components = self.model.components.iter().enumerate();
        components.any(|(index, component)| {
            let values = &values[self.model.range(index)];
            let drift = Parameters::<0> { component, values }.drift();
            drift.is_some_and(|(_, tau)| is_on_track(tau.map(|tau| tau.value)))
        })
    }

    fn no_start(&self) -> Error {
        not_finite("likelihood")
    }
}

impl Kernel {
    /// The mean weight of a pair, which is the unit of this likelihood.
    pub fn mean_weight(&self) -> f64 {
        let pairs = &self.pairs.pairs;
        pairs.iter().map(|pair| pair.weight).sum::<f64>() / pairs.len() as f64
    }

    /// `settings`, with the tolerance in the units of this likelihood.
    pub fn weighted(&self, settings: Settings) -> Settings {
        Settings {
            tolerance: settings.tolerance * self.mean_weight(),
            ..settings
        }
    }

    /// Whether a part is more dependent than ranks can resolve: at the median pair, θ − 1 < 1/2n
    /// for the storms that reach both sites, which makes their density narrower than half the least
    /// gap between two ranks.
    ///
    /// Ranks at two sites are often equal, so the likelihood grows without bound as a part collapses
    /// on to them, as that of a normal mixture does on to a point. It takes something else to
    /// explain the other values: a second part, or storms that miss one of the sites.
    pub(crate) fn has_collapsed(
        &self,
        model: &Model,
        unknowns: &[Unknown],
        values: &[f64],
    ) -> bool {
        let collapses = |values: &[f64], sheltered: bool| {
            PairModel::new(model, values).is_ok_and(|part| {
                let mut links = Links::default();
                part.link(self.pairs.geometry(&self.pairs.pairs[0]), &mut links);
                if !sheltered && links.iter().all(|link| link.overlap.is_none()) {
                    return false;
                }
                let typical = self.typical.get_or_init(|| self.pairs.median());
                part.link(self.pairs.geometry(typical), &mut links);
                links.iter_mut().for_each(|link| link.overlap = None);
                let theta = -part.term(&links, Kind::Cdf, false, [0.0; 2]).log_value();
                theta - 1.0 < 0.5 / self.cells().times as f64
            })
        };
        if self.cells().are_ranks() {
            // The likelihood of the ranks' cells is bounded.
            false
        } else if is_blend(unknowns, values) {
            [0.0, 1.0]
                .into_iter()
                .any(|a| collapses(&[&[a], &values[1..]].concat(), true))
        } else {
            collapses(values, false)
        }
    }

    /// Fits `model`. The tolerance in `effort` is that for pairs of weight 1.
    pub fn fit(
        &mut self,
        model: &Model,
        unknowns: &[Unknown],
        effort: Effort,
        monitor: &Monitor,
    ) -> Result<Summit> {
        monitor.begin("Maximising the likelihood", 0);
        let effort = effort.in_units_of(self.mean_weight());
        solve(&mut Likelihood::new(self, model, monitor), unknowns, effort)
    }
}
