//! Further starts, spread evenly over the parameters' spans, for terrain on which one start is not
//! enough. Elongated storms have a maximum for each chain of similar sites that they can lie along,
//! and drifting storms one for each lag. A plateau has no slope that leads off it.

use super::search::{active, climb, is_blend, rank, ALIKE};
use super::space::Space;
use super::{Objective, Optimum, Parameter, Role, Settings, Unknown};
use crate::Result;

/// Each climb starts from the best of so many points.
const TOURNAMENT: usize = 5;
/// How far the climbs that end at the best maximum must outnumber the others, and the most climbs:
/// to leave a plateau or to settle a close contest, and on rugged terrain.
const BUDGETS: [(usize, usize); 2] = [(4, 8), (5, 40)];
/// A parameter has no effect if a large change in it moves the objective by fewer tolerances.
const FLAT: f64 = 30.0;
/// A mixture whose two best maxima differ by fewer tolerances is likely to have more of their kind.
const CLOSE: f64 = 3000.0;
/// A part of a mixture with less than this share is as good as absent, so it is bound to be flat.
const SLIGHT: f64 = 0.02;
/// The multiples of their roots fill the unit cube evenly (Richtmyer's sequence), with no seed.
const PRIMES: [f64; 12] = [2., 3., 5., 7., 11., 13., 17., 19., 23., 29., 31., 37.];

/// Whether parameter `i` sets the model's reach and yet has next to no effect at `top`, as a range
/// does that is far below every distance.
fn is_stranded(unknown: &Unknown, i: usize, top: &Optimum, settings: Settings) -> bool {
    let bend = top.at.curvature[(i, i)] * unknown.parameter.unit(&top.values, i).powi(2);
    unknown.span.is_some() && unknown.power != 0.0 && bend < FLAT * settings.tolerance
}

/// The parts that have a free parameter for which `test` holds.
fn parts_with(
    unknowns: &[Unknown],
    parameters: &[Parameter],
    test: impl Fn(usize) -> bool,
) -> Vec<Role> {
    let found = (0..unknowns.len()).filter(|&i| parameters[i].free && test(i));
    found.map(|i| unknowns[i].role).collect()
}

/// Adds to `tops`, which are ranked, the maxima that scattered starts lead to, if the best of them
/// calls for that. It goes on for longer the more of the climbs end elsewhere than at the best.
pub fn scatter(
    objective: &mut dyn Objective,
    unknowns: &[Unknown],
    tops: &mut Vec<Optimum>,
    settings: Settings,
) -> Result<()> {
    let centre = tops[0].values.clone();
    if is_blend(unknowns, &centre) && centre[0].min(1.0 - centre[0]) < SLIGHT {
        return Ok(());
    }
    let parameters = active(unknowns, &centre);
    let rugged = parts_with(unknowns, &parameters, |i| unknowns[i].rugged);
    let stranded = parts_with(unknowns, &parameters, |i| {
        is_stranded(&unknowns[i], i, &tops[0], settings)
    });
    let (lead, most) = BUDGETS[usize::from(!rugged.is_empty())];
    let mut open = [rugged, stranded].concat();
    let is_close =
        |rival: &Optimum| (tops[0].at.value - rival.at.value).abs() < CLOSE * settings.tolerance;
    if is_blend(unknowns, &centre) && tops.get(1).is_some_and(is_close) {
        open = vec![Role::Share, Role::X, Role::Y];
    }
    if open.is_empty() {
        return Ok(());
    }
    let space = Space::new(&parameters, &centre);
    let mut points = (1..).map(|n: i32| {
        let mut shares =
            (PRIMES.iter().cycle()).map(|prime| (f64::from(n) * prime.sqrt() + 0.5).fract());
        let span = |i: usize| {
            unknowns[i]
                .span
                .filter(|_| open.contains(&unknowns[i].role))
        };
        space.scattered(|i| Some((span(i)?, shares.next()?)))
    });
    let mut ends = vec![tops[0].at.value];
    for _ in 0..most {
        let mut start = (f64::NEG_INFINITY, centre.clone());
        for values in points
            .by_ref()
            .take(TOURNAMENT)
            .filter(|values| space.admits(values))
        {
            let value = objective.evaluate(&values)?.value;
            if value > start.0 {
                start = (value, values);
            }
        }
        let top = climb(objective, unknowns, &start.1, settings)?;
        ends.push(top.at.value);
        if !objective.is_singular(&top.values) {
            tops.push(top);
            rank(tops, settings);
        }
        let is_best = |end: &&f64| (tops[0].at.value - **end).abs() < ALIKE * settings.tolerance;
        let hits = ends.iter().filter(is_best).count();
        if hits >= lead + (ends.len() - hits) {
            break;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::math::assert_close;
    use crate::optim::{solve, Effort, Evaluation, Parameter, Scale, Settings, Unknown};
    use nalgebra::{DMatrix, DVector};

    /// The top of a sum of `hills`, each (centre, height), found from −8.
    fn top_of(hills: &[(f64, f64)], rugged: bool) -> f64 {
        let objective = &mut |p: &[f64]| {
            let (mut value, mut slope) = (0.0, 0.0);
            for (centre, height) in hills {
                let hill = height * (-(p[0] - centre).powi(2)).exp();
                (value, slope) = (value + hill, slope - 2.0 * (p[0] - centre) * hill);
            }
            Ok(Evaluation {
                value,
                gradient: DVector::repeat(1, slope),
                curvature: DMatrix::repeat(1, 1, 2.0 * value),
            })
        };
        let unknown = Unknown {
            power: 1e-9,
            span: Some([-9.0, 9.0]),
            rugged,
            ..Unknown::new(Parameter::new(Scale::Linear(1.0), -9.0, 9.0), -8.0)
        };
        let settings = Settings {
            tolerance: 1e-10,
            max_iterations: 100,
        };
        let summit = solve(
            objective,
            &[unknown],
            Effort {
                settings,
                search: true,
            },
        );
        summit.unwrap().top.values[0]
    }

    #[test]
    fn starts_are_scattered_on_plateaus_and_rugged_terrain_and_nowhere_else() {
        assert_close(top_of(&[(5.0, 1.0)], false), 5.0, 1e-4);
        let hills = [(-7.0, 1.0), (-1.0, 2.0), (5.0, 3.0)];
        assert_close(top_of(&hills, true), 5.0, 1e-4);
        assert_close(top_of(&hills, false), -7.0, 1e-4);
    }
}
