//! The one search, which looks for the best of several maxima of any estimator's objective.

use super::scatter::scatter;
use super::{maximise, Objective, Optimum, Parameter, Settings, Status, Survey};
use crate::Result;

/// Where a parameter belongs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// It is a mixture's a, and comes first.
    Share,
    /// To the max-stable part, or to a model that is not a mixture.
    X,
    /// To a mixture's asymptotically independent part.
    Y,
    /// To the margins, which act whatever the share.
    Margin,
}

/// A parameter, with hints on where to look for it.
#[derive(Debug, Clone)]
pub struct Unknown {
    /// What the optimiser knows of it.
    pub parameter: Parameter,
    /// Where it belongs.
    pub role: Role,
    /// Its first value.
    pub start: f64,
    /// Whether every search must start it there.
    pub chosen: bool,
    /// It is in units of distance to this power.
    pub power: f64,
    /// Other values that are worth a search of their own.
    pub trials: Vec<f64>,
    /// The interval over which further starts are scattered, if they are needed.
    pub span: Option<[f64; 2]>,
    /// Whether it makes so many maxima that they are always needed.
    pub rugged: bool,
}

impl Unknown {
    /// A parameter of a model's only part, with no hint but its `start`.
    pub fn new(parameter: Parameter, start: f64) -> Self {
        Self {
            parameter,
            role: Role::X,
            start,
            chosen: false,
            power: 0.0,
            trials: Vec::new(),
            span: None,
            rugged: false,
        }
    }

    /// Whether it tends to make several maxima.
    pub fn has_rivals(&self) -> bool {
        self.rugged || !self.trials.is_empty()
    }
}

/// How a model's reach is scaled to find a first start.
const STRETCHES: [f64; 5] = [1.0, 0.25, 4.0, 0.06, 16.0];
/// A mixture starts from the fits of its two parts, at these (a, stretch of X, stretch of Y). Its
/// maxima differ mainly in which part reaches further.
const BLENDS: [(f64, f64, f64); 5] = [
    (0.5, 1.0, 1.0),
    (0.3, 0.3, 3.0),
    (0.8, 1.6, 0.4),
    (0.2, 5.0, 0.7),
    (0.75, 0.6, 8.0),
];

fn stretched(unknowns: &[Unknown], values: &[f64], x: f64, y: f64) -> Vec<f64> {
    let stretch = |(unknown, &value): (&Unknown, &f64)| match unknown.role {
        _ if unknown.chosen => unknown.start,
        Role::Y => value * y.powf(unknown.power),
        _ => value * x.powf(unknown.power),
    };
    unknowns.iter().zip(values).map(stretch).collect()
}

/// The part of a mixture that `values` leave without any share.
fn idle(unknowns: &[Unknown], values: &[f64]) -> Option<Role> {
    let mixed = unknowns
        .first()
        .is_some_and(|first| first.role == Role::Share);
    [(1.0, Role::Y), (0.0, Role::X)]
        .into_iter()
        .find(|end| mixed && values[0] == end.0)
        .map(|end| end.1)
}

/// The parameters as they stand at `values`: at a = 0 or 1, a and the idle part are held fixed.
pub fn active(unknowns: &[Unknown], values: &[f64]) -> Vec<Parameter> {
    let idle = idle(unknowns, values);
    let acts = |role| idle.is_none_or(|idle| role != idle && role != Role::Share);
    let parameter = |u: &Unknown| Parameter {
        free: u.parameter.free && acts(u.role),
        ..u.parameter
    };
    unknowns.iter().map(parameter).collect()
}

/// Whether `values` give each part of a mixture some share.
pub fn is_blend(unknowns: &[Unknown], values: &[f64]) -> bool {
    unknowns[0].role == Role::Share && idle(unknowns, values).is_none()
}

/// Climbs to the maximum nearest to `start`.
pub(super) fn climb(
    objective: &mut dyn Objective,
    unknowns: &[Unknown],
    start: &[f64],
    settings: Settings,
) -> Result<Optimum> {
    let parameters = active(unknowns, start);
    let mut top = maximise(objective, &parameters, start, settings)?;
    let moved = settings.max_iterations > 0 && parameters.iter().any(|parameter| parameter.free);
    if moved && top.status != Status::Infeasible && objective.is_spurious(unknowns, &top.values) {
        top.status = Status::Spurious;
    }
    Ok(top)
}

/// `centre` with each trial value in turn.
fn variations(unknowns: &[Unknown], centre: &[f64]) -> Vec<Vec<f64>> {
    let active = active(unknowns, centre);
    let open = unknowns.iter().enumerate().filter(|&(i, _)| active[i].free);
    let with = |i: usize, trial: f64| [&centre[..i], &[trial], &centre[i + 1..]].concat();
    open.flat_map(|(i, unknown)| unknown.trials.iter().map(move |&trial| with(i, trial)))
        .collect()
}

/// The distinct maxima that `starts` lead to, the best first.
fn climb_from(
    objective: &mut dyn Objective,
    unknowns: &[Unknown],
    starts: &[Vec<f64>],
    settings: Settings,
) -> Result<Vec<Optimum>> {
    let climbs = starts
        .iter()
        .map(|start| climb(objective, unknowns, start, settings));
    let mut tops = climbs.collect::<Result<Vec<_>>>()?;
    rank(&mut tops, settings);
    Ok(tops)
}

/// Maxima that differ by fewer tolerances than this are taken to be one.
pub(super) const ALIKE: f64 = 30.0;

/// Puts `tops` in order, the best first and spikes last, and drops those that repeat another.
pub(super) fn rank(tops: &mut Vec<Optimum>, settings: Settings) {
    let spike = |top: &Optimum| top.status == Status::Spurious;
    tops.sort_by(|a, b| {
        spike(a)
            .cmp(&spike(b))
            .then(b.at.value.total_cmp(&a.at.value))
    });
    tops.dedup_by(|later, kept| {
        (kept.at.value - later.at.value).abs() < ALIKE * settings.tolerance
    });
}

fn explore_part(
    objective: &mut dyn Objective,
    unknowns: &[Unknown],
    start: &[f64],
    settings: Settings,
) -> Result<Vec<Optimum>> {
    let mut best = (f64::NEG_INFINITY, start.to_vec());
    if unknowns
        .iter()
        .any(|unknown| !unknown.chosen && unknown.power != 0.0)
    {
        for stretch in STRETCHES {
            let mut values = stretched(unknowns, start, stretch, stretch);
            if unknowns[0].role == Role::Share {
                values[0] = start[0];
            }
            let value = objective.evaluate(&values)?.value;
            if value > best.0 {
                best = (value, values);
            }
        }
    }
    let starts = [vec![best.1.clone()], variations(unknowns, &best.1)].concat();
    let mut tops = climb_from(objective, unknowns, &starts, settings)?;
    scatter(objective, unknowns, &mut tops, settings)?;
    Ok(tops)
}

/// The distinct maxima of `objective`, the best first. For a mixture whose a is free they include
/// those at a = 0 and a = 1.
pub fn explore(
    objective: &mut dyn Objective,
    unknowns: &[Unknown],
    settings: Settings,
) -> Result<Vec<Optimum>> {
    let mut centre: Vec<_> = unknowns.iter().map(|unknown| unknown.start).collect();
    let share = &unknowns[0];
    if share.role != Role::Share || (!share.parameter.free && idle(unknowns, &centre).is_some()) {
        return explore_part(objective, unknowns, &centre, settings);
    }
    let mut tops = Vec::new();
    for a in [1.0, 0.0] {
        centre[0] = a;
        let ends = explore_part(objective, unknowns, &centre, settings)?;
        centre.clone_from(&ends[0].values);
        tops.extend(ends.into_iter().filter(|_| share.parameter.free));
    }
    let mut starts = Vec::new();
    for (a, x, y) in BLENDS {
        centre[0] = a;
        starts.push(stretched(unknowns, &centre, x, y));
    }
    // An end can be reached only as a limit from here, with both parts in play.
    let (lower, upper) = (share.parameter.lower, share.parameter.upper);
    starts
        .iter_mut()
        .for_each(|start| start[0] = start[0].clamp(lower, upper));
    starts.dedup();
    let mut inner = climb_from(objective, unknowns, &starts, settings)?;
    let mut centre = inner[0].values.clone();
    if share.parameter.free {
        centre[0] = centre[0].clamp(0.1, 0.9);
    }
    let starts = variations(unknowns, &centre);
    inner.extend(climb_from(objective, unknowns, &starts, settings)?);
    rank(&mut inner, settings);
    scatter(objective, unknowns, &mut inner, settings)?;
    tops.extend(inner);
    tops.sort_by(|a, b| b.at.value.total_cmp(&a.at.value));
    if tops.iter().any(|top| top.status != Status::Spurious) {
        tops.retain(|top| top.status != Status::Spurious);
    }
    Ok(tops)
}

/// The outcome of a search.
#[derive(Debug, Clone)]
pub struct Summit {
    /// The best maximum. Its count of evaluations is that of the whole refinement.
    pub top: Optimum,
    /// For a mixture whose a is free, the maxima at a = 0 and a = 1.
    pub ends: [Option<f64>; 2],
}

/// The most maxima of one kind (a = 0, a = 1, or neither) that are refined, and how far the
/// survey's doubt is widened. A sample orders the many narrow maxima of a rugged objective badly.
const SHORTLISTS: [(usize, f64); 2] = [(3, 1.0), (8, 2.0)];

/// The best maximum that the surveyed candidates of one `kind` lead to. A spike is the last resort.
fn refine_kind(
    objective: &mut dyn Objective,
    unknowns: &[Unknown],
    survey: &Survey,
    kind: Option<Role>,
    evaluations: &mut usize,
) -> Result<Option<Optimum>> {
    let (mut tops, mut leader, mut sound) = (Vec::new(), None, 0);
    let (shortlist, widening) = SHORTLISTS[usize::from(unknowns.iter().any(|u| u.rugged))];
    let (candidates, doubt) = (survey.candidates.iter(), survey.doubt * widening);
    for candidate in candidates.filter(|top| idle(unknowns, &top.values) == kind) {
        let trails = leader.is_some_and(|leader| leader - candidate.at.value > doubt);
        if trails || sound == shortlist {
            break;
        }
        let top = climb(objective, unknowns, &candidate.values, survey.settings)?;
        *evaluations += top.evaluations;
        if top.status != Status::Spurious {
            leader.get_or_insert(candidate.at.value);
            sound += 1;
        }
        tops.push(top);
    }
    Ok(best(tops.into_iter().rev(), |top| top.at.value))
}

/// The last of `tops` that has the greatest `merit`, a spike only if there is nothing else.
fn best(tops: impl Iterator<Item = Optimum>, merit: impl Fn(&Optimum) -> f64) -> Option<Optimum> {
    let sound = |top: &Optimum| top.status != Status::Spurious;
    tops.max_by(|a, b| sound(a).cmp(&sound(b)).then(merit(a).total_cmp(&merit(b))))
}

/// The tolerance of the many climbs on a rugged objective that has no stand-in, in log-likelihood.
const ROUGH: f64 = 1e-3;

/// Surveys `objective`, and climbs it from the best candidate of each kind and from its rivals.
fn search(
    objective: &mut dyn Objective,
    unknowns: &[Unknown],
    settings: Settings,
) -> Result<Summit> {
    let survey = match objective.survey(unknowns, settings)? {
        Some(survey) => survey,
        None if unknowns.iter().any(|unknown| unknown.rugged) => {
            let rough = Settings {
                tolerance: settings.tolerance.max(ROUGH),
                ..settings
            };
            Survey {
                candidates: explore(objective, unknowns, rough)?,
                doubt: ALIKE * rough.tolerance,
                settings,
            }
        }
        None => Survey {
            candidates: explore(objective, unknowns, settings)?,
            doubt: 0.0,
            settings,
        },
    };
    let (mut bests, mut evaluations) = ([None, None, None], 0);
    for (best, kind) in bests.iter_mut().zip([Some(Role::X), Some(Role::Y), None]) {
        *best = refine_kind(objective, unknowns, &survey, kind, &mut evaluations)?;
    }
    let ends = [0, 1].map(|end| bests[end].as_ref().map(|top| top.at.value));
    // A mixture that gains nothing over one of its parts is that part.
    let merit = |top: &Optimum| {
        top.at.value + f64::from(idle(unknowns, &top.values).is_some()) * 1e3 * settings.tolerance
    };
    let top = best(bests.into_iter().flatten(), merit).expect("there is a candidate");
    Ok(Summit {
        top: Optimum { evaluations, ..top },
        ends,
    })
}

/// How hard to look.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// When to stop.
    pub settings: Settings,
    /// Whether to look beyond the maximum nearest to the start.
    pub search: bool,
}

impl Effort {
    /// The same effort, for an objective in which a gain of `unit` counts as 1.
    pub fn in_units_of(mut self, unit: f64) -> Self {
        self.settings.tolerance *= unit;
        self
    }
}

/// The highest maximum of `objective`; or, without `effort.search`, the one nearest to the starting
/// values, unless that is spurious.
pub fn solve(
    objective: &mut dyn Objective,
    unknowns: &[Unknown],
    effort: Effort,
) -> Result<Summit> {
    let settings = effort.settings;
    let moves =
        settings.max_iterations > 0 && unknowns.iter().any(|unknown| unknown.parameter.free);
    let start: Vec<_> = unknowns.iter().map(|unknown| unknown.start).collect();
    let nearest = (!(effort.search && moves)).then(|| climb(objective, unknowns, &start, settings));
    let summit = match nearest.transpose()? {
        Some(top) if top.status != Status::Spurious => Summit {
            top,
            ends: [None; 2],
        },
        _ => search(objective, unknowns, settings)?,
    };
    match summit.top.status {
        Status::Infeasible => Err(objective.no_start()),
        _ => Ok(summit),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;
    use crate::optim::{Evaluation, Scale};
    use nalgebra::{DMatrix, DVector};

    #[test]
    fn trials_find_the_higher_of_two_hills() {
        let hills = &mut |p: &[f64]| {
            let (low, high) = (
                (-(p[0] + 2.0).powi(2)).exp(),
                2.0 * (-(p[0] - 3.0).powi(2)).exp(),
            );
            let slope = -2.0 * ((p[0] + 2.0) * low + (p[0] - 3.0) * high);
            Ok(Evaluation {
                value: low + high,
                gradient: DVector::from_vec(vec![slope]),
                curvature: DMatrix::repeat(1, 1, 2.0),
            })
        };
        let parameter = Parameter::new(Scale::Linear(1.0), -9.0, 9.0);
        let unknowns = [Unknown {
            parameter,
            role: Role::X,
            start: -1.5,
            chosen: false,
            power: 0.0,
            trials: vec![-3.0, 2.0],
            span: None,
            rugged: false,
        }];
        let settings = Settings {
            tolerance: 1e-12,
            max_iterations: 100,
        };
        let tops = explore(hills, &unknowns, settings).unwrap();
        assert_eq!(tops.len(), 2);
        let effort = Effort {
            settings,
            search: true,
        };
        let top = solve(hills, &unknowns, effort).unwrap().top;
        assert_close(top.values[0], 3.0, 1e-5);
    }
}
