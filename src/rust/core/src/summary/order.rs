//! Summaries that depend on how a pair's values are ordered among themselves.

use super::Series;
use crate::margins::ranks::{order, ties};
use crate::pairs::Pair;
use crate::{Monitor, Result};
use rayon::prelude::*;

/// A statistic of the rows at which both sites of a pair were observed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    /// Hill's estimate of η from values on the exponential scale: the mean excess of min(x, y) over
    /// its own quantile at this level (Ledford and Tawn 1996).
    Hill(f64),
    /// Kendall's τ, with ties counted as neither concordant nor discordant.
    Kendall,
    /// The jackknife standard error of Kendall's τ.
    KendallError,
    /// The share of consecutive blocks of this size in which one row holds both maxima (Dombry,
    /// Ribatet and Stoev 2018).
    BlockConcurrence(usize),
    /// The same share among all sets of rows of this size.
    Concurrence(usize),
    /// The mean of the madogram when one series is shuffled, which makes the two independent.
    ShuffledMean,
    /// Its variance.
    ShuffledVariance,
}

/// The statistic for each pair, NaN where too few rows are shared, and the numbers of those rows.
pub fn by_pair(
    series: Series,
    pairs: &[Pair],
    statistic: Statistic,
    monitor: &Monitor,
) -> Result<(Vec<f64>, Vec<f64>)> {
    monitor.begin("Summarising pairs", pairs.len());
    let summarise = |(x, y): &mut (Vec<f64>, Vec<f64>), pair| {
        let (first, second) = series.aligned(pair);
        x.clear();
        y.clear();
        for (&a, &b) in first.iter().zip(second) {
            if !a.is_nan() && !b.is_nan() {
                x.push(a);
                y.push(b);
            }
        }
        monitor.step()?;
        Ok((statistic.of(x, y), x.len() as f64))
    };
    pairs
        .par_iter()
        .map_init(Default::default, summarise)
        .collect()
}

impl Statistic {
    fn of(self, x: &mut [f64], y: &[f64]) -> f64 {
        let n = x.len() as f64;
        match self {
            Self::Hill(level) => hill(x, y, level),
            Self::Kendall => 2.0 * Earlier::count(x, y).balance().sum::<f64>() / (n * (n - 1.0)),
            Self::ShuffledMean => shuffled(x, y)[0],
            Self::ShuffledVariance => shuffled(x, y)[1],
            Self::KendallError => kendall_error(x, y),
            Self::BlockConcurrence(size) => {
                let blocks = x.chunks_exact(size).zip(y.chunks_exact(size));
                let concurrent = blocks.filter(|(x, y)| peak(x) == peak(y));
                concurrent.count() as f64 / (x.len() / size) as f64
            }
            Self::Concurrence(size) if size > x.len() => f64::NAN,
            Self::Concurrence(size) => {
                // The chance that a set holds a given row and size − 1 of the d that it dominates.
                let mut chance = vec![0.0; x.len()];
                chance[x.len() - 1] = size as f64 / n;
                for d in (size..x.len()).rev() {
                    chance[d - 1] = chance[d] * (d + 1 - size) as f64 / d as f64;
                }
                Earlier::count(x, y).below.iter().map(|&d| chance[d]).sum()
            }
        }
    }
}

fn hill(x: &mut [f64], y: &[f64], level: f64) -> f64 {
    // The guard keeps a product such as 0.1 × 50 from rounding down to 4.
    let top = ((1.0 - level) * x.len() as f64 + 1e-9) as usize;
    if top == 0 || top >= x.len() {
        return f64::NAN;
    }
    x.iter_mut().zip(y).for_each(|(x, y)| *x = x.min(*y));
    let (above, &mut threshold, _) = x.select_nth_unstable_by(top, |a, b| b.total_cmp(a));
    let excesses = above.iter().map(|x| x - threshold).filter(|&e| e > 0.0);
    excesses.clone().sum::<f64>() / excesses.count() as f64
}

/// Where the greatest value first occurs.
fn peak(values: &[f64]) -> Option<usize> {
    (0..values.len()).reduce(|best, t| if values[t] > values[best] { t } else { best })
}

/// The mean and variance of the madogram over all orders of y (Hoeffding 1951).
fn shuffled(x: &[f64], y: &[f64]) -> [f64; 2] {
    let n = x.len() as f64;
    let sorted = |v: &[f64]| order(v).iter().map(|&t| v[t]).collect::<Vec<_>>();
    let (x, y) = (sorted(x), sorted(y));
    let power = |v: &[f64], k| v.iter().map(|v| v.powi(k)).sum::<f64>() / n;
    let (from_x, from_y) = (mean_gaps(&x, &y), mean_gaps(&y, &x));
    let mean = power(&from_x, 1);
    let square = power(&x, 2) + power(&y, 2) - 2.0 * power(&x, 1) * power(&y, 1);
    let centred = square - power(&from_x, 2) - power(&from_y, 2) + mean * mean;
    // A constant series leaves only rounding error.
    let centred = if centred < 1e-12 * square {
        0.0
    } else {
        centred
    };
    [mean / 2.0, centred / (4.0 * (n - 1.0))]
}

/// The mean distance from each of `from` to the values `to`; both are sorted.
fn mean_gaps(from: &[f64], to: &[f64]) -> Vec<f64> {
    let (n, total) = (to.len() as f64, to.iter().sum::<f64>());
    let (mut count, mut sum) = (0, 0.0);
    let gap = |&x: &f64| {
        while count < to.len() && to[count] < x {
            sum += to[count];
            count += 1;
        }
        (x * (2.0 * count as f64 - n) + total - 2.0 * sum) / n
    };
    from.iter().map(gap).collect()
}

fn kendall_error(x: &[f64], y: &[f64]) -> f64 {
    let n = x.len() as f64;
    let reversed: Vec<_> = x.iter().map(|x| -x).collect();
    let (left, right) = (Earlier::count(x, y), Earlier::count(&reversed, y));
    let scores: Vec<_> = left
        .balance()
        .zip(right.balance())
        .map(|(l, r)| l - r)
        .collect();
    let mean = scores.iter().sum::<f64>() / n;
    let squares: f64 = scores.iter().map(|score| (score - mean).powi(2)).sum();
    (squares * (n - 1.0) / n).sqrt() * 2.0 / ((n - 1.0) * (n - 2.0))
}

/// For each row, how many of the rows with a smaller x have a smaller y, and how many a greater.
struct Earlier {
    below: Vec<usize>,
    above: Vec<usize>,
}

impl Earlier {
    /// Sweeps along x with a Fenwick tree over the ranks of y, in n log n steps.
    fn count(x: &[f64], y: &[f64]) -> Self {
        let n = x.len();
        let mut rank = vec![0; n];
        for (level, run) in ties(y, &order(y)).enumerate() {
            run.iter().for_each(|&t| rank[t] = level + 1);
        }
        let (mut tree, mut level_counts, mut passed) = (vec![0; n + 1], vec![0; n + 1], 0);
        let (mut below, mut above) = (vec![0; n], vec![0; n]);
        for run in ties(x, &order(x)) {
            for &t in run {
                let mut node = rank[t] - 1;
                while node > 0 {
                    below[t] += tree[node];
                    node &= node - 1;
                }
                above[t] = passed - below[t] - level_counts[rank[t]];
            }
            for &t in run {
                level_counts[rank[t]] += 1;
                let mut node = rank[t];
                while node <= n {
                    tree[node] += 1;
                    node += node & node.wrapping_neg();
                }
            }
            passed += run.len();
        }
        Self { below, above }
    }

    fn balance(&self) -> impl Iterator<Item = f64> + '_ {
        (self.below.iter().zip(&self.above)).map(|(&below, &above)| below as f64 - above as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_close;
    use crate::summary::example;

    fn tau(rows: &[(f64, f64)]) -> f64 {
        let sign = |d: f64| f64::from(d > 0.0) - f64::from(d < 0.0);
        let with = |a: &(f64, f64)| {
            rows.iter()
                .map(|b| sign(a.0 - b.0) * sign(a.1 - b.1))
                .sum::<f64>()
        };
        rows.iter().map(with).sum::<f64>() / (rows.len() * (rows.len() - 1)) as f64
    }

    #[test]
    fn kendalls_tau_and_its_jackknife_match_their_definitions() {
        let (values, pairs) = example();
        let series = Series {
            first: &values,
            second: &values,
            rows: 37,
        };
        let run = |statistic| {
            by_pair(series, &pairs, statistic, &Monitor::default())
                .unwrap()
                .0
        };
        let (taus, errors) = (run(Statistic::Kendall), run(Statistic::KendallError));
        assert!(taus[99].is_nan());
        for (k, pair) in pairs[..75].iter().enumerate() {
            let (x, y) = series.aligned(pair);
            let rows: Vec<_> = (x.iter().copied().zip(y.iter().copied()))
                .filter(|(x, y)| !(x + y).is_nan())
                .collect();
            assert_close(taus[k], tau(&rows), 1e-13);
            let without = |t: usize| tau(&[&rows[..t], &rows[t + 1..]].concat());
            let squares: f64 = (0..rows.len())
                .map(|t| (without(t) - taus[k]).powi(2))
                .sum();
            assert_close(
                errors[k].powi(2),
                squares * (1.0 - 1.0 / rows.len() as f64),
                1e-13,
            );
        }
    }

    #[test]
    fn concurrence_and_hill_match_a_count_by_hand() {
        let of =
            |statistic: Statistic| statistic.of(&mut [1.0, 2.0, 4.0, 3.0], &[1.0, 3.0, 2.0, 5.0]);
        // Rows 2 and 3 each dominate row 1, and row 4 dominates rows 1 and 2.
        assert_close(of(Statistic::Concurrence(2)), 4.0 / 6.0, 1e-15);
        assert_close(of(Statistic::Concurrence(3)), 1.0 / 4.0, 1e-15);
        assert_eq!(of(Statistic::BlockConcurrence(2)), 0.5);
        assert_eq!(of(Statistic::Hill(0.25)), 4.0 / 3.0);
        assert!(of(Statistic::Hill(0.9)).is_nan() && of(Statistic::Concurrence(5)).is_nan());
    }

    #[test]
    fn shuffled_moments_are_those_over_every_permutation() {
        let (x, y) = ([0.1, 0.7, 0.1, 0.4], [0.9, 0.4, 0.2, 0.3]);
        let madograms: Vec<f64> = (0..256usize)
            .map(|code| [0, 2, 4, 6].map(|shift| code >> shift & 3))
            .filter(|order| (0..4).all(|t| order.contains(&t)))
            .map(|order| (0..4).map(|t| f64::abs(x[t] - y[order[t]]) / 8.0).sum())
            .collect();
        let [mean, variance] = shuffled(&x, &y);
        assert_close(mean, madograms.iter().sum::<f64>() / 24.0, 1e-15);
        let squares: f64 = madograms.iter().map(|v| (v - mean).powi(2)).sum();
        assert_close(variance, squares / 24.0, 1e-15);
    }
}
