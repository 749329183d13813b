//! The steps of the optimiser, as an argmin solver.
//!
//! argmin's own quasi-Newton solvers know neither bounds nor a fresh estimate of curvature, and
//! every evaluation here is a pass over the data. So each step takes the objective's curvature,
//! corrects it by BFGS updates from the last few steps, and stays within the bounds and a radius.

use super::space::Space;
use super::{Evaluation, Objective, Optimum, Status};
use crate::{Error, Result};
use argmin::core::{IterState, Problem, Solver, TerminationReason, TerminationStatus, KV};
use nalgebra::{DMatrix, DVector};
use std::collections::VecDeque;

/// How many past steps correct the curvature.
const MEMORY: usize = 12;
/// The longest step in any one coordinate.
const WIDEST: f64 = 1.5;
/// A search that finds nothing has still converged if the promised gain is below this many
/// tolerances, which is where rounding and kinks in the objective take over.
const NOISE: f64 = 1e4;
/// After so many steps the objective is asked for its true Hessian, since its stand-in is a poor one.
const PATIENCE: usize = 25;

struct Position {
    point: DVector<f64>,
    values: Vec<f64>,
    at: Evaluation,
    gradient: DVector<f64>,
    curvature: DMatrix<f64>,
}

pub struct Newton<'a> {
    space: Space<'a>,
    tolerance: f64,
    here: Option<Position>,
    /// Past steps, with the fall in the gradient over each.
    secants: VecDeque<(DVector<f64>, DVector<f64>)>,
    radius: f64,
    status: Option<Status>,
    evaluations: usize,
    steps: usize,
}

impl<'a> Newton<'a> {
    pub fn new(space: Space<'a>, tolerance: f64) -> Self {
        let secants = VecDeque::new();
        Self {
            space,
            tolerance,
            here: None,
            secants,
            radius: WIDEST,
            status: None,
            evaluations: 0,
            steps: 0,
        }
    }

    pub fn finish(self, limited: bool) -> Result<Optimum> {
        let Position { values, at, .. } = self
            .here
            .ok_or_else(|| Error::Internal("The optimiser did not start.".into()))?;
        let status = self.status.unwrap_or(if limited {
            Status::IterationLimit
        } else {
            Status::Stalled
        });
        Ok(Optimum {
            values,
            at,
            status,
            evaluations: self.evaluations,
        })
    }

    fn visit(&mut self, objective: &mut dyn Objective, point: DVector<f64>) -> Result<Position> {
        let values = self.space.natural(&point);
        let mut at = objective.evaluate(&values)?;
        self.evaluations += 1;
        if !(at.is_finite() && self.space.admits(&values)) {
            at.value = f64::NEG_INFINITY;
        }
        let (gradient, curvature) = self.space.pull_back(&values, &at);
        Ok(Position {
            point,
            values,
            at,
            gradient,
            curvature,
        })
    }

    fn corrected_curvature(&self, here: &Position) -> DMatrix<f64> {
        let mut curvature = here.curvature.clone();
        for (step, fall) in &self.secants {
            let expected = &curvature * step;
            let along = step.dot(&expected);
            if along > 0.0 {
                // Powell's damping keeps the matrix positive where the objective is not concave.
                let found = step.dot(fall);
                let trust = if found < 0.2 * along {
                    0.8 * along / (along - found)
                } else {
                    1.0
                };
                let fall = fall * trust + &expected * (1.0 - trust);
                curvature.ger(-1.0 / along, &expected, &expected, 1.0);
                curvature.ger(1.0 / step.dot(&fall), &fall, &fall, 1.0);
            }
        }
        curvature
    }

    /// The best step under the quadratic model with a `ridge` added. A coordinate that would
    /// leave its bounds is pinned to them, and the rest are solved for again.
    fn bounded_step(
        &self,
        here: &Position,
        curvature: &DMatrix<f64>,
        ridge: f64,
    ) -> Option<DVector<f64>> {
        let room = [
            &self.space.lower - &here.point,
            &self.space.upper - &here.point,
        ];
        let blocked = |k: usize| room[usize::from(here.gradient[k] > 0.0)][k] == 0.0;
        let mut open: Vec<_> = (0..here.point.len()).filter(|&k| !blocked(k)).collect();
        let mut step = DVector::zeros(here.point.len());
        while !open.is_empty() {
            let mut system = curvature.select_rows(&open).select_columns(&open);
            for k in 0..open.len() {
                system[(k, k)] = system[(k, k)] * (1.0 + 1e-10) + ridge;
            }
            let rest = (&here.gradient - curvature * &step).select_rows(&open);
            let mut target = step.clone();
            for (&k, change) in open.iter().zip(&system.cholesky()?.solve(&rest)) {
                target[k] += change;
            }
            let side = |k: usize| room[usize::from(target[k] > step[k])][k];
            let share = |k: usize| ((side(k) - step[k]) / (target[k] - step[k])).abs();
            let first = open
                .iter()
                .copied()
                .min_by(|&i, &j| share(i).total_cmp(&share(j)))?;
            if share(first).is_nan() || share(first) >= 1.0 {
                return Some(target);
            }
            let bound = side(first);
            step = step.lerp(&target, share(first));
            step[first] = bound;
            open.retain(|&k| k != first);
        }
        Some(step)
    }

    /// A step no longer than `radius`, and the gain that it promises.
    fn propose(
        &self,
        here: &Position,
        curvature: &DMatrix<f64>,
        radius: f64,
    ) -> (DVector<f64>, f64) {
        let mut ridge = 1e-3 * self.tolerance;
        while ridge.is_finite() {
            let step = self.bounded_step(here, curvature, ridge);
            if let Some(step) = step.filter(|step| step.iter().all(|x| x.abs() <= radius)) {
                let gain = here.gradient.dot(&step) - 0.5 * step.dot(&(curvature * &step));
                return (step, gain);
            }
            ridge = (3.0 * ridge)
                .max(1e-6 * here.gradient.amax() / radius)
                .max(f64::MIN_POSITIVE);
        }
        (DVector::zeros(here.point.len()), 0.0)
    }

    /// Takes one step, or sets the status.
    fn advance(&mut self, objective: &mut dyn Objective, mut here: Position) -> Result<Position> {
        self.steps += 1;
        if self.steps > PATIENCE && !self.secants.is_empty() {
            if let Some(curvature) = objective.information(&here.values)? {
                let exact = Evaluation {
                    curvature,
                    ..here.at.clone()
                };
                let exact = self.space.pull_back(&here.values, &exact).1;
                if exact.sum().is_finite() {
                    here.curvature = exact;
                    self.secants.clear();
                }
            }
        }
        let curvature = self.corrected_curvature(&here);
        let tolerance = self.tolerance.max(1e-14 * here.at.value.abs());
        let promised = self.propose(&here, &curvature, WIDEST).1;
        if promised < tolerance {
            self.status = Some(Status::Converged);
            return Ok(here);
        }
        loop {
            let (step, gain) = self.propose(&here, &curvature, self.radius);
            let length = step.amax();
            if gain < 0.1 * tolerance || length < 1e-11 {
                break;
            }
            let next = self.visit(objective, self.space.confine(&here.point + &step))?;
            let achieved = (next.at.value - here.at.value) / gain;
            if achieved > 1e-4 {
                let wider = self.radius.max(3.0 * length).min(WIDEST);
                self.radius = if achieved > 0.25 { wider } else { length };
                self.secants
                    .push_back((step, &here.gradient - &next.gradient));
                if self.secants.len() > MEMORY {
                    self.secants.pop_front();
                }
                return Ok(next);
            }
            self.radius = 0.4 * length;
        }
        if promised < NOISE * tolerance {
            self.status = Some(Status::Converged);
        } else if self.secants.is_empty() {
            self.status = Some(Status::Stalled);
        }
        // The corrections may be what misleads, so try once more without them.
        self.secants.clear();
        self.radius = WIDEST;
        Ok(here)
    }
}

type Iteration = IterState<(), (), (), (), (), f64>;
type Outcome = std::result::Result<(Iteration, Option<KV>), argmin::core::Error>;

type Held<'a> = Problem<&'a mut dyn Objective>;

fn objective<'a>(problem: &'a mut Held) -> Result<&'a mut dyn Objective> {
    match &mut problem.problem {
        Some(objective) => Ok(&mut **objective),
        None => Err(Error::Internal("The optimiser has no objective.".into())),
    }
}

impl<'b> Solver<&'b mut dyn Objective, Iteration> for Newton<'_> {
    fn name(&self) -> &str {
        "Bounded quasi-Newton"
    }

    fn init(&mut self, problem: &mut Held<'b>, state: Iteration) -> Outcome {
        let here = self.visit(objective(problem)?, self.space.origin())?;
        if !here.at.value.is_finite() {
            self.status = Some(Status::Infeasible);
        } else if here.point.is_empty() {
            self.status = Some(Status::Converged);
        }
        self.here = Some(here);
        Ok((state, None))
    }

    fn next_iter(&mut self, problem: &mut Held<'b>, state: Iteration) -> Outcome {
        if let Some(here) = self.here.take() {
            self.here = Some(self.advance(objective(problem)?, here)?);
        }
        Ok((state, None))
    }

    fn terminate(&mut self, _: &Iteration) -> TerminationStatus {
        match self.status {
            Some(_) => TerminationStatus::Terminated(TerminationReason::SolverConverged),
            None => TerminationStatus::NotTerminated,
        }
    }
}
