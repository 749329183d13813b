//! The likelihood of ranks against the probabilities of their cells, found a term at a time.

use super::*;
use crate::likelihood::kernel::Pass;
use crate::math::quadrature::gauss_legendre;
use crate::pair::theory::PairTheory;
use std::f64::consts::SQRT_2;

/// A sum over values of u at one site, each with its weight, and whether it is of derivatives.
type Nodes = (Vec<(f64, f64)>, bool);

/// A cell's middle if it is a `point`, and otherwise the difference over its edges.
fn ends([lower, upper]: [f64; 2], point: bool) -> Nodes {
    let nodes = match point {
        true => vec![(0.5 * (lower + upper), 1.0)],
        false => vec![(upper.min(1.0 - 1e-15), 1.0), (lower, -1.0)],
    };
    (
        nodes.into_iter().filter(|node| node.0 > 0.0).collect(),
        point,
    )
}

/// An integral over the cell's z, on panels that shrink towards its edges.
fn panels([lower, upper]: [f64; 2]) -> Nodes {
    let (rule, mut nodes) = (gauss_legendre(8), Vec::new());
    for cut in [
        0.0, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 0.005, 0.02, 0.06, 0.2, 0.5,
    ]
    .windows(2)
    {
        for (t, weight) in &rule {
            let inset = (upper - lower) * (cut[0] + (cut[1] - cut[0]) * t);
            let weight = weight * (upper - lower) * (cut[1] - cut[0]);
            nodes
                .extend([lower + inset, upper - inset].map(|u| (u, weight / (u * u.ln().powi(2)))));
        }
    }
    (nodes, true)
}

/// The log of a rectangle's probability: from the cdf at its corners or, where they cancel, as an
/// integral over the higher cell.
fn rectangle(theory: &PairTheory, cells: [[f64; 2]; 2], points: [bool; 2]) -> f64 {
    let sum = |[one, two]: &[Nodes; 2]| {
        let kinds = [[Kind::Cdf, Kind::Second], [Kind::First, Kind::Density]];
        let kind = kinds[usize::from(one.1)][usize::from(two.1)];
        let all = one.0.iter().flat_map(|a| two.0.iter().map(move |b| (a, b)));
        let parts = all.map(|(a, b)| {
            a.1 * b.1
                * theory
                    .log_term(kind, [a.0, b.0].map(|u| -1.0 / u.ln()))
                    .exp()
        });
        parts.fold((0.0, 0.0), |(sum, size), part| {
            (sum + part, size + part.abs())
        })
    };
    let mut sides = [0, 1].map(|k| ends(cells[k], points[k]));
    let (mut total, size): (f64, f64) = sum(&sides);
    if total < 1e-6 * size {
        let two_edges = sides.each_ref().map(|side| side.0.len() == 2);
        let k = usize::from(!two_edges[0] || (two_edges[1] && cells[1][1] > cells[0][1]));
        sides[k] = panels(cells[k]);
        total = sum(&sides).0;
    }
    total.ln()
}

/// The same for a Brown-Resnick pair, in closed form. Away from the diagonal it is a difference of
/// P(Z₁ ≤ z₁, Z₂ > z₂) with z₁ < z₂, which is small and does not cancel.
fn husler_reiss(theory: &PairTheory, mut cells: [[f64; 2]; 2], points: [bool; 2]) -> f64 {
    if points != [false; 2] || (cells[0][0] < cells[1][1] && cells[1][0] < cells[0][1]) {
        return rectangle(theory, cells, points);
    }
    cells.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let cdf = |y: f64| 0.5 * libm::erfc(-y / SQRT_2);
    // θ = 2Φ(a/2), by Newton's method.
    let (theta, mut a) = (theory.theta(0).unwrap(), 0.0);
    (0..20).for_each(|_| a += (theta - 2.0 * cdf(0.5 * a)) / crate::math::normal::density(0.5 * a));
    let quadrant = |u: f64, v: f64| {
        let (x, y) = (-u.ln(), -v.ln());
        let w = (x / y).ln() / a;
        let beyond = y * cdf(0.5 * a - w) - x * cdf(-0.5 * a - w);
        if u == 0.0 || v == 1.0 {
            0.0
        } else {
            -u * (-beyond).exp_m1()
        }
    };
    let [[l1, h1], [l2, h2]] = cells;
    (quadrant(h1, l2) - quadrant(l1, l2) - quadrant(h1, h2) + quadrant(l1, h2)).ln()
}

/// The ranks' log-likelihood of each row, from counts of the values and a term's `probability`.
fn ranks_by_row(
    model: &PairModel,
    values: &Array2<f64>,
    (set, censoring): (&PairSet, Censoring),
    probability: fn(&PairTheory, [[f64; 2]; 2], [bool; 2]) -> f64,
) -> Vec<f64> {
    let counts = |site: usize, y: f64| {
        let count = |test: &dyn Fn(f64) -> bool| {
            values.column(site).iter().filter(|&&x| test(x)).count() as f64
        };
        (
            [count(&|x| x < y), count(&|x| x <= y)],
            count(&|x| !x.is_nan()),
        )
    };
    // A value's cell, whether it is tied, and whether it is censored.
    let cell = |site, y| {
        let ([below, through], n) = counts(site, y);
        let tied = through - below > 1.0;
        let low = (below + through) / (2.0 * n) <= THRESHOLD || (tied && below == 0.0);
        (
            [below / n, through / n],
            tied,
            low && censoring != Censoring::None,
        )
    };
    let level = |site: usize| {
        let cells = values
            .column(site)
            .into_iter()
            .filter(|y| !y.is_nan())
            .map(|&y| cell(site, y));
        cells
            .filter(|cell| cell.2)
            .map(|cell| cell.0[1])
            .fold(0.0, f64::max)
    };
    let mut rows = vec![0.0; values.nrows()];
    for pair in &set.pairs {
        let (theory, sites) = (
            model.at(set.h(pair), pair.lag as f64),
            [pair.first, pair.second],
        );
        let levels = sites.map(level);
        for t in 0..values.nrows() - pair.lag {
            let y = [values[[t, pair.first]], values[[t + pair.lag, pair.second]]];
            if (y[0] + y[1]).is_nan() {
                continue;
            }
            let own = [0, 1].map(|k| cell(sites[k], y[k]));
            let censored =
                [0, 1].map(|k| own[k].2 && (censoring == Censoring::Partial || own[1 - k].2));
            let cells = [0, 1].map(|k| {
                if censored[k] {
                    [0.0, levels[k]]
                } else {
                    own[k].0
                }
            });
            let wide = [0, 1].map(|k| {
                censored[k] || (own[k].1 && (cells[k][0].ln() / cells[k][1].ln()).abs().ln() > 0.05)
            });
            let overlap = cells[0][0] < cells[1][1] && cells[1][0] < cells[0][1];
            let points = [0, 1].map(|k| !wide[k] && (wide[1 - k] || !overlap));
            let mut log = probability(&theory, cells, points);
            for k in (0..2).filter(|&k| !(points[k] || (wide[k] && cells[k][0] == 0.0))) {
                let middle = 0.5 * (cells[k][0] + cells[k][1]);
                log += (middle * middle.ln().powi(2) / (cells[k][1] - cells[k][0])).ln();
            }
            rows[t] += pair.weight * log;
        }
    }
    rows
}

fn rank_kernel(
    values: &Array2<f64>,
    pairs: &PairSet,
    censoring: Censoring,
    set: InstructionSet,
) -> Kernel {
    let cells = observe(values, margins::Kind::Rank, censoring, |data| data.cells());
    Kernel::new(cells, pairs.clone(), set)
}

/// Checks a pass's gradient and scores against differences of the kernel's own values.
fn check_slopes(kernel: &mut Kernel, model: &Model, values: &[f64], pass: &Pass) {
    for (k, &value) in values.iter().enumerate() {
        let moved = |value| {
            let near = [&values[..k], &[value], &values[k + 1..]].concat();
            kernel
                .evaluate(model, &near, &Monitor::default())
                .unwrap()
                .value
        };
        assert_close(pass.at.gradient[k], slope(moved, value), 1e-4);
        assert_close(pass.rows.column(k).sum(), pass.at.gradient[k], 1e-10);
    }
}

#[test]
fn ranks_have_the_probabilities_of_their_cells() {
    let (pairs, monitor) = (pairs([1, 66]), &Monitor::default());
    for (model, values) in examples::all() {
        let law = PairModel::new(&model, &values).unwrap();
        for (records, censoring) in records(90).iter().flat_map(|y| CENSORINGS.map(|c| (y, c))) {
            let expected = ranks_by_row(&law, records, (&pairs, censoring), rectangle);
            for (_, set) in InstructionSet::available() {
                let mut kernel = rank_kernel(records, &pairs, censoring, set);
                let found = kernel.pass(&model, &values, ALL, monitor).unwrap();
                assert_close(found.at.value, expected.iter().sum(), 1e-9);
                check_slopes(&mut kernel, &model, &values, &found);
            }
        }
    }
}

#[test]
fn cells_far_from_the_diagonal_keep_their_accuracy() {
    let (pairs, monitor) = (pairs([0, 0]), &Monitor::default());
    let (model, values) = examples::model(Some(&examples::brown_resnick(20.0, 1.2)), None, 1.0);
    let (law, records) = (PairModel::new(&model, &values).unwrap(), &records(60)[1]);
    let expected = ranks_by_row(&law, records, (&pairs, Censoring::None), husler_reiss);
    // Such probabilities are far below the rounding of a cdf.
    assert!(expected.iter().any(|&log| log < -200.0));
    for (_, set) in InstructionSet::available() {
        let mut kernel = rank_kernel(records, &pairs, Censoring::None, set);
        let found = kernel.pass(&model, &values, ALL, monitor).unwrap();
        assert_close(found.at.value, expected.iter().sum(), 1e-7);
        check_slopes(&mut kernel, &model, &values, &found);
        // Beyond the range of a double, only the slopes can be checked.
        let found = kernel.pass(&model, &[2e4, 1.2], ALL, monitor).unwrap();
        check_slopes(&mut kernel, &model, &[2e4, 1.2], &found);
    }
}

#[test]
fn a_collapsed_part_gains_nothing_without_end() {
    let (pairs, monitor) = (pairs([0, 0]), &Monitor::default());
    let loose = examples::brown_resnick(1.0, 1.0);
    for records in records(90) {
        let mut kernel = rank_kernel(&records, &pairs, Censoring::None, InstructionSet::widest());
        let [tight, tighter] = [1e12, 1e24].map(|range| {
            let (model, values) = examples::model(
                Some(&examples::brown_resnick(range, 1.0)),
                Some(&loose),
                0.3,
            );
            kernel.evaluate(&model, &values, monitor).unwrap().value
        });
        assert_close(tighter, tight, 1e-5);
    }
}
