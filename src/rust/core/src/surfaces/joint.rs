//! The pairwise likelihood of data in their own units (Padoan, Ribatet and Sisson 2010), censored or
//! not (Jeon 2012). Its parameters are the model's, and then the surfaces' coefficients.

use super::chain::{ByReading, Chain};
use super::independence::{impossible, no_start, Start};
use super::{coefficient, Reading, Sample, Surfaces};
use crate::likelihood::cells::{Cells, Censoring, State};
use crate::likelihood::kernel::{Kernel, Wanted};
use crate::math::InstructionSet;
use crate::model::Model;
use crate::optim::{
    active, solve, Effort, Evaluation, Objective, Role, Settings, Summit, Survey, Unknown,
};
use crate::pairs::{Pair, PairSet};
use crate::{Error, Monitor, Result};
use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, ArrayView2, ShapeBuilder};

/// Data in their own units.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    /// The values, times × sites.
    pub values: ArrayView2<'a, f64>,
    /// Each site's threshold, if there is censoring.
    pub levels: Option<&'a [f64]>,
    /// The kind of censoring, if there are thresholds.
    pub censoring: Censoring,
    /// See [`Sample::block_size`].
    pub block_size: f64,
}

/// The likelihood, over pairs within a row.
pub struct Joint<'a> {
    pub(super) surfaces: &'a Surfaces,
    records: Records<'a>,
    pub(super) kernel: Kernel,
    /// The values and thresholds that some term uses, each weighted by those terms.
    pub(super) sample: Sample,
    /// Where each reading lies in its site's column of cells.
    pub(super) slots: Vec<Vec<usize>>,
    pub(super) states: Array2<State>,
}

/// The result of a pass.
pub struct JointPass {
    /// The penalised log-likelihood. Its curvature takes the margins as independent.
    pub at: Evaluation,
    /// The score of each row, if wanted. With thresholds it needs a likelihood built `by_row`.
    pub rows: DMatrix<f64>,
}

/// Visits each term of `pair`, with its row and the slots of its two readings.
#[inline]
pub(super) fn each_term(
    (cells, states): (&Cells, &Array2<State>),
    pair: &Pair,
    mut visit: impl FnMut(usize, [usize; 2]),
) {
    let column = |site| states.column(site).to_slice().expect("in column order");
    for (t, (&one, &two)) in column(pair.first)
        .iter()
        .zip(column(pair.second))
        .enumerate()
    {
        if one != State::Missing && two != State::Missing {
            let whole = cells.censoring == Censoring::Joint && one != two;
            let slot = |state| match whole || state == State::Above {
                true => t,
                false => cells.level(t),
            };
            visit(t, [slot(one), slot(two)]);
        }
    }
}

impl<'a> Joint<'a> {
    /// The likelihood of `records` over `pairs`. `by_row` keeps a threshold's rows apart even where
    /// they are alike, which scores by row and the Hessian need and a search does not.
    pub fn new(
        surfaces: &'a Surfaces,
        records: Records<'a>,
        pairs: PairSet,
        instructions: InstructionSet,
        by_row: bool,
    ) -> Self {
        let Records { values, levels, .. } = records;
        let states = Array2::from_shape_fn(values.dim().f(), |(t, site)| match values[[t, site]] {
            y if y.is_nan() => State::Missing,
            y if levels.is_some_and(|levels| y <= levels[site]) => State::Below,
            _ => State::Above,
        });
        let cells = Cells::new(
            values.dim(),
            levels.map_or(Censoring::None, |_| records.censoring),
            levels.is_some() && (by_row || surfaces.vary_in_time()),
            |t, site| states[[t, site]],
        );
        let mut weights = vec![0.0; cells.stride * values.ncols()];
        for pair in &pairs.pairs {
            each_term((&cells, &states), pair, |_, [one, two]| {
                weights[pair.first * cells.stride + one] += pair.weight;
                weights[pair.second * cells.stride + two] += pair.weight;
            });
        }
        let of_site = |(site, weights): (usize, &[f64])| {
            let reading = |slot: usize| match levels.filter(|_| slot >= cells.times) {
                None => (slot, values[[slot, site]], weights[slot]),
                Some(levels) => (slot - cells.level(0), levels[site], 0.0),
            };
            let used = (0..weights.len()).filter(|&slot| weights[slot] > 0.0);
            used.map(|slot| {
                let ((row, y, density), exposure) = (reading(slot), weights[slot]);
                let reading = Reading {
                    row,
                    y,
                    density,
                    exposure,
                };
                (reading, slot)
            })
            .unzip()
        };
        let (readings, slots) = weights
            .chunks(cells.stride)
            .enumerate()
            .map(of_site)
            .unzip();
        Self {
            surfaces,
            records,
            kernel: Kernel::new(cells, pairs, instructions),
            sample: Sample {
                readings,
                block_size: records.block_size,
            },
            slots,
            states,
        }
    }

    /// Gives the kernel the data on the Fréchet scale, unless that is impossible.
    pub(super) fn load<'b>(
        kernel: &mut Kernel,
        (surfaces, sample, slots): (&'b Surfaces, &'b Sample, &[Vec<usize>]),
        coefficients: &[f64],
    ) -> Option<Chain<'b>> {
        let chain = Chain::new(surfaces, sample, coefficients)?;
        let cells = kernel.cells_mut();
        let columns = cells.log_x.chunks_mut(cells.stride);
        for ((column, slots), reductions) in columns.zip(slots).zip(&chain.reductions) {
            for (&slot, reduction) in slots.iter().zip(reductions) {
                column[slot] = reduction.reduced.log_x;
            }
        }
        Some(chain)
    }

    /// The derivatives in each reading's ξ, from those of the kernel's `cells` and of log z.
    pub(super) fn slopes(&self, cells: &[f64]) -> ByReading {
        let columns = cells.chunks(self.kernel.cells().stride);
        let of_site = |((column, slots), readings): ((&[f64], &Vec<usize>), &Vec<Reading>)| {
            let slope = |(&slot, reading): (&usize, &Reading)| column[slot] - reading.density;
            slots.iter().zip(readings).map(slope).collect()
        };
        let sites = columns.zip(&self.slots).zip(&self.sample.readings);
        sites.map(of_site).collect()
    }

    /// Evaluates `model` and the surfaces at `values`, with the score of each row if `rows`.
    pub fn pass(
        &mut self,
        model: &Model,
        values: &[f64],
        rows: bool,
        monitor: &Monitor,
    ) -> Result<JointPass> {
        let (size, count) = (values.len(), self.surfaces.coefficients());
        let (dependence, coefficients) = values.split_at(size - count);
        let mut whole = JointPass {
            at: impossible(size),
            rows: DMatrix::from_element(usize::from(rows) * self.surfaces.times(), size, f64::NAN),
        };
        let margins = (self.surfaces, &self.sample, &self.slots[..]);
        let Some(chain) = Self::load(&mut self.kernel, margins, coefficients) else {
            return Ok(whole);
        };
        let wanted = Wanted { rows, cells: true };
        let pass = self.kernel.pass(model, dependence, wanted, monitor)?;
        let slopes = self.slopes(&pass.cells);
        // dz/dy = z |dξ/dy|, and log z = −ξ.
        let jacobians = chain.map(|one, its| one.density * (its.log_jacobian - its.log_x));
        let mut at = Evaluation {
            value: jacobians.iter().flatten().sum(),
            gradient: chain.gradient(&slopes),
            curvature: chain.outer_product(),
        };
        let pull = self.surfaces.penalty.apply(coefficients, &mut at);
        let own = dependence.len();
        whole.at.value = pass.at.value + at.value;
        whole.at.gradient =
            DVector::from_iterator(size, pass.at.gradient.iter().chain(&at.gradient).copied());
        for (first, block) in [(0, &pass.at.curvature), (own, &at.curvature)] {
            let mut place = whole.at.curvature.view_mut((first, first), block.shape());
            place.copy_from(block);
        }
        if rows {
            whole.rows = beside(pass.rows, &chain.scores(&slopes, &pull));
        }
        Ok(whole)
    }

    /// Fits `model` with the surfaces held at `coefficients`: the second of two steps.
    pub fn fit_dependence(
        &mut self,
        model: &Model,
        unknowns: &[Unknown],
        coefficients: &[f64],
        effort: Effort,
        monitor: &Monitor,
    ) -> Result<Summit> {
        let margins = (self.surfaces, &self.sample, &self.slots[..]);
        let chain = Self::load(&mut self.kernel, margins, coefficients).ok_or_else(no_start)?;
        let jacobians = chain.map(|one, its| one.density * (its.log_jacobian - its.log_x));
        let jacobian: f64 = jacobians.iter().flatten().sum();
        let mut summit = self.kernel.fit(model, unknowns, effort, monitor)?;
        summit.top.values.extend(coefficients);
        summit.top.at.value += jacobian;
        summit.ends = summit.ends.map(|end| end.map(|value| value + jacobian));
        Ok(summit)
    }

    /// Fits `model`, whose `unknowns` these are, jointly with the surfaces. The search begins at
    /// their fit under independence; or, without `effort.search`, at `start` if that is better.
    pub fn fit(
        &mut self,
        model: &Model,
        unknowns: &[Unknown],
        start: Start,
        effort: Effort,
        monitor: &Monitor,
    ) -> Result<Summit> {
        let loose = self.kernel.weighted(rough(effort.settings));
        let margins = (self.surfaces).fit_independence(&self.sample, start, loose, monitor)?;
        let mut all = with_coefficients(unknowns, &margins.values);
        let effort = effort.in_units_of(self.kernel.mean_weight());
        monitor.begin("Maximising the likelihood", 0);
        let objective = &mut Together {
            joint: self,
            model,
            monitor,
            unknowns,
            by_row: None,
        };
        if !(effort.search && effort.settings.max_iterations > 0)
            && start.coefficients != margins.values
        {
            let given = with_coefficients(unknowns, start.coefficients);
            let mut height = |all: &[Unknown]| {
                let values: Vec<_> = all.iter().map(|unknown| unknown.start).collect();
                objective.evaluate(&values).map(|at| at.value)
            };
            if height(&given)? > height(&all)? {
                all = given;
            }
        }
        solve(objective, &all, effort)
    }
}

/// When to stop the steps that only lead up to the joint climb.
fn rough(settings: Settings) -> Settings {
    Settings {
        tolerance: 1.0,
        ..settings
    }
}

/// The likelihood of one model and the surfaces, as the search sees it.
struct Together<'a, 'b> {
    joint: &'a mut Joint<'b>,
    model: &'a Model,
    monitor: &'a Monitor,
    /// Those of the model.
    unknowns: &'a [Unknown],
    /// The same likelihood with a threshold's rows kept apart, once the Hessian has needed that.
    by_row: Option<Joint<'b>>,
}

impl Objective for Together<'_, '_> {
    fn evaluate(&mut self, values: &[f64]) -> Result<Evaluation> {
        self.monitor.step()?;
        Ok(self.joint.pass(self.model, values, false, self.monitor)?.at)
    }

    /// Finds the maxima with the surfaces held at their starting values.
    fn survey(&mut self, all: &[Unknown], settings: Settings) -> Result<Option<Survey>> {
        let (unknowns, margins) = all.split_at(self.unknowns.len());
        let margins: Vec<_> = margins.iter().map(|unknown| unknown.start).collect();
        let effort = Effort {
            settings: rough(settings),
            search: true,
        };
        let mut seek = |unknowns: &[Unknown]| {
            let summit =
                (self.joint).fit_dependence(self.model, unknowns, &margins, effort, self.monitor);
            summit.map(|summit| summit.top)
        };
        let mut candidates = vec![seek(unknowns)?];
        if unknowns[0].role == Role::Share && unknowns[0].parameter.free {
            // With the margins free, either end or a mixture may overtake the best so far.
            let a = candidates[0].values[0];
            let inside = a.clamp(0.1, 0.9);
            let others = [0.0, 1.0, if a == 0.0 || a == 1.0 { inside } else { a }];
            for other in others.into_iter().filter(|&other| other != a) {
                candidates.push(seek(&with_share(unknowns, other))?);
            }
        }
        Ok(Some(Survey {
            candidates,
            doubt: f64::INFINITY,
            settings,
        }))
    }

    /// Where sites are strongly dependent, the curvature under independence is far from the truth.
    fn information(&mut self, values: &[f64]) -> Result<Option<DMatrix<f64>>> {
        let Joint {
            surfaces,
            records,
            ref kernel,
            ..
        } = *self.joint;
        let joint = if records.levels.is_some() && !kernel.cells().levels_vary {
            let build = || {
                Joint::new(
                    surfaces,
                    records,
                    kernel.pairs.clone(),
                    kernel.instructions,
                    true,
                )
            };
            self.by_row.get_or_insert_with(build)
        } else {
            &mut *self.joint
        };
        let parameters = active(self.unknowns, values);
        let found = joint.godambe(self.model, &parameters, values, true, self.monitor)?;
        Ok(Some(found.0))
    }

    fn is_spurious(&self, _: &[Unknown], values: &[f64]) -> bool {
        let own = &values[..self.unknowns.len()];
        self.joint
            .kernel
            .has_collapsed(self.model, self.unknowns, own)
    }

    fn no_start(&self) -> Error {
        no_start()
    }
}

/// The rows' scores in the model's parameters, and then in the coefficients.
pub(super) fn beside(model: DMatrix<f64>, margins: &DMatrix<f64>) -> DMatrix<f64> {
    let own = model.ncols();
    let mut all = model.insert_columns(own, margins.ncols(), 0.0);
    all.columns_mut(own, margins.ncols()).copy_from(margins);
    all
}

fn with_coefficients(unknowns: &[Unknown], coefficients: &[f64]) -> Vec<Unknown> {
    let unknown = |&start: &f64| Unknown {
        role: Role::Margin,
        chosen: true,
        ..Unknown::new(coefficient(), start)
    };
    let own = unknowns.iter().cloned();
    own.chain(coefficients.iter().map(unknown)).collect()
}

/// A mixture's `unknowns`, with its a fixed.
fn with_share(unknowns: &[Unknown], a: f64) -> Vec<Unknown> {
    let mut unknowns = unknowns.to_vec();
    let share = &mut unknowns[0];
    (share.parameter.free, share.start, share.chosen) = (false, a, true);
    unknowns
}
