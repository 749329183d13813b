//! Which pairs of sites count, and how much.

pub mod neighbours;

use ndarray::ArrayView2;

/// A site's coordinates, padded with zeros.
pub type Place = [f64; 3];

/// The rows of a matrix with one to three columns, as places.
pub fn places(coord: ArrayView2<f64>) -> Vec<Place> {
    let place =
        |row: ndarray::ArrayView1<f64>| [0, 1, 2].map(|k| row.get(k).copied().unwrap_or(0.0));
    coord.rows().into_iter().map(place).collect()
}

/// The value at site `first` in row t, with the value at site `second` in row t + `lag`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pair {
    /// The first site.
    pub first: usize,
    /// The second site.
    pub second: usize,
    /// The lag in rows.
    pub lag: usize,
    /// The pair's weight.
    pub weight: f64,
}

/// Pairs, with the places of their sites.
#[derive(Debug, Clone)]
pub struct PairSet {
    /// The sites.
    pub places: Vec<Place>,
    /// The pairs.
    pub pairs: Vec<Pair>,
}

impl PairSet {
    /// Every pair of sites, in the order of R's `dist()`.
    pub fn all(places: Vec<Place>) -> Self {
        let sites = places.len();
        let from = |first| {
            (first + 1..sites).map(move |second| Pair {
                first,
                second,
                lag: 0,
                weight: 1.0,
            })
        };
        Self {
            places,
            pairs: (0..sites).flat_map(from).collect(),
        }
    }

    /// The vector from a pair's first site to its second.
    #[inline]
    pub fn h(&self, pair: &Pair) -> [f64; 3] {
        let (from, to) = (self.places[pair.first], self.places[pair.second]);
        [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
    }

    /// The distance between a pair's sites.
    pub fn distance(&self, pair: &Pair) -> f64 {
        self.h(pair).iter().map(|x| x * x).sum::<f64>().sqrt()
    }

    /// About `count` pairs, spread evenly over lags and distances, on only the sites that they
    /// use. Those sites' numbers in this set are returned too.
    pub fn thinned(&self, count: usize) -> (Self, Vec<usize>) {
        let count = count.clamp(1, self.pairs.len());
        let keyed = |pair: &Pair| ((pair.lag, self.distance(pair).to_bits()), *pair);
        let mut sorted: Vec<_> = self.pairs.iter().map(keyed).collect();
        sorted.sort_unstable_by_key(|entry| entry.0);
        let (mut renumbered, mut sites) = (vec![None; self.places.len()], Vec::new());
        let mut renumber = |site: usize| {
            *renumbered[site].get_or_insert_with(|| {
                sites.push(site);
                sites.len() - 1
            })
        };
        let pairs = (0..count)
            .map(|k| sorted[(2 * k + 1) * sorted.len() / (2 * count)].1)
            .map(|pair| Pair {
                first: renumber(pair.first),
                second: renumber(pair.second),
                ..pair
            })
            .collect();
        (
            Self {
                places: sites.iter().map(|&site| self.places[site]).collect(),
                pairs,
            },
            sites,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_the_quantiles_of_distance() {
        let set = PairSet::all(places(ndarray::array![[0.0], [1.0], [3.0], [7.0]].view()));
        let distances = |set: &PairSet| {
            set.pairs
                .iter()
                .map(|p| set.distance(p))
                .collect::<Vec<_>>()
        };
        assert_eq!(distances(&set), [1.0, 3.0, 7.0, 2.0, 6.0, 4.0]);
        let (thinned, sites) = set.thinned(2);
        assert_eq!(
            (distances(&thinned), sites),
            (vec![2.0, 6.0], vec![1, 2, 3])
        );
    }
}
