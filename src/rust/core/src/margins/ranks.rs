//! Ranks and quantiles of a series with gaps and ties.

/// The positions of the observed values, from the least value to the greatest.
pub fn order(values: &[f64]) -> Vec<usize> {
    let observed = values.iter().copied().zip(0..).filter(|(y, _)| !y.is_nan());
    let mut keyed: Vec<(f64, usize)> = observed.collect();
    keyed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    keyed.into_iter().map(|(_, t)| t).collect()
}

/// The runs of equal values in `order`.
pub fn ties<'a>(
    values: &'a [f64],
    order: &'a [usize],
) -> impl DoubleEndedIterator<Item = &'a [usize]> {
    order.chunk_by(|&s, &t| values[s] == values[t])
}

/// (average rank − `offset`)/(n + 1 − 2 `offset`), with NaN for a value that is not in `order`.
pub fn uniform(values: &[f64], order: &[usize], offset: f64) -> Vec<f64> {
    let (mut uniform, mut below) = (vec![f64::NAN; values.len()], 0);
    for run in ties(values, order) {
        let rank = below as f64 + 0.5 * (run.len() + 1) as f64;
        let u = (rank - offset) / ((order.len() + 1) as f64 - 2.0 * offset);
        run.iter().for_each(|&t| uniform[t] = u);
        below += run.len();
    }
    uniform
}

/// The value at rank p(n + 1), interpolated; NaN if there are no values.
pub fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else {
        return f64::NAN;
    };
    let position = (probability * (last + 2) as f64 - 1.0).clamp(0.0, last as f64);
    let (low, high) = (sorted[position as usize], sorted[position.ceil() as usize]);
    low + position.fract() * (high - low)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_share_their_rank_and_gaps_have_none() {
        let values = [5.0, f64::NAN, 1.0, 5.0, 9.0];
        let found = uniform(&values, &order(&values), 0.0);
        assert!(found[1].is_nan());
        assert_eq!(
            [found[0], found[2], found[3], found[4]],
            [0.5, 0.2, 0.5, 0.8]
        );
        assert_eq!(
            uniform(&values, &order(&values), 0.5)[2..],
            [0.125, 0.5, 0.875]
        );
        assert_eq!(quantile(&[1.0, 2.0, 6.0], 0.625), 4.0);
    }
}
