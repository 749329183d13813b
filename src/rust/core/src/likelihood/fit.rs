//! Maximises the pairwise likelihood of data on the unit Fréchet scale.

use super::guide::Guide;
use super::kernel::Kernel;
use crate::model::Model;
use crate::optim::{
    climb, explore, refine, Evaluation, Optimum, Settings, Status, Summit, Unknown,
};
use crate::pair::{term::Kind, Links, PairModel};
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

fn is_mixed(model: &Model, top: &Optimum) -> bool {
    model.is_mixture() && 0.0 < top.values[0] && top.values[0] < 1.0
}

impl Kernel {
    pub(super) fn mean_weight(&self) -> f64 {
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

    fn step(&mut self, model: &Model, values: &[f64], monitor: &Monitor) -> Result<Evaluation> {
        monitor.step()?;
        self.evaluate(model, values, monitor)
    }

    /// Whether one part of a mixture is more dependent than ranks can resolve: at the median pair,
    /// θ − 1 < 1/2n, which makes its density narrower than half the least gap between two ranks.
    ///
    /// Ranks at two sites are often equal, so the likelihood grows without bound as one part
    /// collapses on to them, as that of a normal mixture does on to a point.
    fn has_collapsed(&self, model: &Model, top: &Optimum) -> bool {
        if !is_mixed(model, top) {
            return false;
        }
        let least = self.pairs.pairs.iter().map(|pair| pair.lag).min();
        let mut pairs: Vec<_> = self
            .pairs
            .pairs
            .iter()
            .filter(|pair| Some(pair.lag) == least)
            .collect();
        let middle = pairs.len() / 2;
        let (_, pair, _) =
            pairs.select_nth_unstable_by_key(middle, |pair| self.pairs.distance(pair).to_bits());
        [0.0, 1.0].into_iter().any(|a| {
            PairModel::new(model, &[&[a], &top.values[1..]].concat()).is_ok_and(|part| {
                let mut links = Links::default();
                part.link(self.pairs.h(pair), pair.lag as f64, &mut links);
                let theta = -part.term(&links, Kind::Cdf, false, [0.0; 2]).log_value();
                theta - 1.0 < 0.5 / self.cells().times as f64
            })
        })
    }

    /// Finds the maxima on a sample of the pairs, and finishes the best on all of them.
    fn search(
        &mut self,
        model: &Model,
        unknowns: &[Unknown],
        settings: Settings,
        monitor: &Monitor,
    ) -> Result<Summit> {
        monitor.begin("Looking for starting values", 0);
        let rugged =
            model.is_mixture() || unknowns.iter().any(|unknown| !unknown.trials.is_empty());
        let ((pairs, terms), each) = (SAMPLES[usize::from(rugged)], self.cells().terms_per_pair());
        let mut sample = self.thinned(pairs.max(terms / each));
        let rough = sample.weighted(Settings {
            tolerance: if rugged { 3e-3 } else { 0.05 },
            max_iterations: settings.max_iterations.min(60),
        });
        let mut candidates = explore(
            &mut |values| sample.step(model, values, monitor),
            unknowns,
            rough,
        )?;
        if !candidates
            .iter()
            .all(|top| sample.has_collapsed(model, top))
        {
            candidates.retain(|top| !sample.has_collapsed(model, top));
        }
        // Rival maxima differ by noise of about this size between one sample and another.
        let noise = 0.15 * ((sample.pairs.pairs.len() * each) as f64).sqrt();
        let unseen = 1.0 - sample.pairs.pairs.len() as f64 / self.pairs.pairs.len() as f64;
        let doubt = sample.mean_weight() * (0.5 + noise * unseen.sqrt());
        monitor.begin("Maximising the likelihood", 0);
        let guide = if rugged {
            None
        } else {
            Guide::new(&mut sample, self, model, unknowns, &candidates[0], monitor)?
        };
        if let Some(mut guide) = guide {
            let settings = guide.settings(settings);
            let objective = &mut |values: &[f64]| guide.step(self, model, values, monitor);
            return refine(objective, unknowns, &candidates, doubt, settings);
        }
        loop {
            let objective = &mut |values: &[f64]| self.step(model, values, monitor);
            let summit = refine(objective, unknowns, &candidates, doubt, settings)?;
            match candidates.iter().position(|top| is_mixed(model, top)) {
                Some(first) if candidates.len() > 1 && self.has_collapsed(model, &summit.top) => {
                    candidates.remove(first)
                }
                _ => return Ok(summit),
            };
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
        let moves =
            settings.max_iterations > 0 && unknowns.iter().any(|unknown| unknown.parameter.free);
        let mut nearest = None;
        if !(effort.search && moves) {
            monitor.begin("Maximising the likelihood", 0);
            let start: Vec<_> = unknowns.iter().map(|unknown| unknown.start).collect();
            let objective = &mut |values: &[f64]| self.step(model, values, monitor);
            nearest = Some(climb(objective, unknowns, &start, settings)?);
        }
        let mut summit = match nearest {
            Some(top) if !(moves && self.has_collapsed(model, &top)) => Summit {
                top,
                ends: [None; 2],
            },
            _ => self.search(model, unknowns, settings, monitor)?,
        };
        if moves
            && summit.top.status != Status::Infeasible
            && self.has_collapsed(model, &summit.top)
        {
            summit.top.status = Status::Spurious;
        }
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
