//! Maximises the pairwise likelihood of data on the unit Fréchet scale.

use super::kernel::Kernel;
use crate::model::Model;
use crate::optim::{climb, explore, refine, Settings, Status, Summit, Unknown};
use crate::{Error, Monitor, Result};

/// How hard to look.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// When to stop, with the tolerance for pairs of weight 1.
    pub settings: Settings,
    /// Whether to look beyond the maximum nearest to the start.
    pub search: bool,
}

/// The fewest pairs and terms on which maxima are sought, for a single family and for a model with
/// several maxima. The full likelihood then only has to finish the climb.
const SAMPLES: [(usize, usize); 2] = [(60, 6_000), (150, 20_000)];

impl Kernel {
    fn mean_weight(&self) -> f64 {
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

    /// Fits `model`.
    pub fn fit(
        &mut self,
        model: &Model,
        unknowns: &[Unknown],
        effort: Effort,
        monitor: &Monitor,
    ) -> Result<Summit> {
        let settings = self.weighted(effort.settings);
        let evaluate = |kernel: &mut Self, values: &[f64]| {
            monitor
                .step()
                .and_then(|()| kernel.evaluate(model, values, monitor))
        };
        let summit = if effort.search && settings.max_iterations > 0 {
            monitor.begin("Looking for starting values", 0);
            let rugged =
                model.is_mixture() || unknowns.iter().any(|unknown| !unknown.trials.is_empty());
            let ((pairs, terms), each) =
                (SAMPLES[usize::from(rugged)], self.cells().terms_per_pair());
            let mut sample = self.thinned(pairs.max(terms / each));
            let rough = sample.weighted(Settings {
                tolerance: 3e-3,
                max_iterations: settings.max_iterations.min(60),
            });
            let candidates = explore(&mut |values| evaluate(&mut sample, values), unknowns, rough)?;
            // Rival maxima differ by noise of about this size between one sample and another.
            let noise = 0.15 * ((sample.pairs.pairs.len() * each) as f64).sqrt();
            let unseen = 1.0 - sample.pairs.pairs.len() as f64 / self.pairs.pairs.len() as f64;
            let doubt = sample.mean_weight() * (0.5 + noise * unseen.sqrt());
            monitor.begin("Maximising the likelihood", 0);
            refine(
                &mut |values| evaluate(self, values),
                unknowns,
                &candidates,
                doubt,
                settings,
            )?
        } else {
            monitor.begin("Maximising the likelihood", 0);
            let start: Vec<_> = unknowns.iter().map(|unknown| unknown.start).collect();
            let top = climb(
                &mut |values| evaluate(self, values),
                unknowns,
                &start,
                settings,
            )?;
            Summit {
                top,
                ends: [None; 2],
            }
        };
        if summit.top.status == Status::Infeasible {
            return Err(Error::Numerical(
                "The likelihood is not finite at the starting values. Check the fixed parameters, \
                 or give other values in `start`."
                    .into(),
            ));
        }
        Ok(summit)
    }
}
