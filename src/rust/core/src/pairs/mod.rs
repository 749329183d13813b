//! Which pairs of sites count, and how much.

pub mod neighbours;

use crate::math::Jet;
use ndarray::ArrayView2;

/// A site's coordinates, padded with zeros.
pub type Place = [f64; 3];

/// The rows of a matrix with one to three columns, as places.
pub fn places(coord: ArrayView2<f64>) -> Vec<Place> {
    let place =
        |row: ndarray::ArrayView1<f64>| [0, 1, 2].map(|k| row.get(k).copied().unwrap_or(0.0));
    coord.rows().into_iter().map(place).collect()
}

/// All that the dependence between two values can turn on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Geometry<'a, T = f64> {
    /// The vector from the first site to the second. It depends on parameters where storms drift.
    pub h: [T; 3],
    /// The time from the first value to the second.
    pub time: f64,
    /// The covariates of each site. They are empty where only the lag is known.
    pub covariates: [&'a [f64]; 2],
}

impl<'a> Geometry<'a> {
    /// A lag between no sites in particular.
    #[inline]
    pub fn lag(h: Place, time: f64) -> Self {
        Self {
            h,
            time,
            covariates: [&[]; 2],
        }
    }

    /// The same pair with its earlier value first.
    #[inline]
    pub fn forwards(self) -> Self {
        if self.time >= 0.0 {
            return self;
        }
        Self {
            h: self.h.map(|x| -x),
            time: -self.time,
            covariates: [self.covariates[1], self.covariates[0]],
        }
    }

    /// The same pair, with a lag that can be differentiated in `N` parameters.
    #[inline(always)]
    pub fn lifted<const N: usize>(self) -> Geometry<'a, Jet<N>> {
        let [x, y, z] = self.h;
        Geometry {
            h: [Jet::constant(x), Jet::constant(y), Jet::constant(z)],
            time: self.time,
            covariates: self.covariates,
        }
    }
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
    /// The sites' covariates, one site after another.
    covariates: Vec<f64>,
    /// How many covariates a site has.
    width: usize,
}

impl PairSet {
    /// `pairs` of sites that have no covariates.
    pub fn new(places: Vec<Place>, pairs: Vec<Pair>) -> Self {
        Self {
            places,
            pairs,
            covariates: Vec::new(),
            width: 0,
        }
    }

    /// The same pairs, with a row of `covariates` for each site.
    pub fn with_covariates(self, covariates: ArrayView2<f64>) -> Self {
        Self {
            covariates: covariates.iter().copied().collect(),
            width: covariates.ncols(),
            ..self
        }
    }

    /// Other `pairs`, whose numbers refer to these of the `sites`.
    pub fn among(&self, sites: &[usize], pairs: Vec<Pair>) -> Self {
        let covariates = sites.iter().flat_map(|&site| self.covariates(site));
        Self {
            places: sites.iter().map(|&site| self.places[site]).collect(),
            pairs,
            covariates: covariates.copied().collect(),
            width: self.width,
        }
    }

    #[inline]
    fn covariates(&self, site: usize) -> &[f64] {
        &self.covariates[site * self.width..][..self.width]
    }

    /// What a model sees of `pair`.
    #[inline]
    pub fn geometry(&self, pair: &Pair) -> Geometry<'_> {
        Geometry {
            h: self.h(pair),
            time: pair.lag as f64,
            covariates: [self.covariates(pair.first), self.covariates(pair.second)],
        }
    }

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
        Self::new(places, (0..sites).flat_map(from).collect())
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

    /// The pair at the median distance, among those with the least lag in time.
    pub fn median(&self) -> Pair {
        let least = self.pairs.iter().map(|pair| pair.lag).min();
        let mut pairs: Vec<_> = self
            .pairs
            .iter()
            .filter(|pair| Some(pair.lag) == least)
            .collect();
        let middle = pairs.len() / 2;
        **pairs
            .select_nth_unstable_by_key(middle, |pair| self.distance(pair).to_bits())
            .1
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
        (self.among(&sites, pairs), sites)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn covariates_follow_their_sites_through_thinning_and_reversal() {
        let coord = ndarray::array![[0.0, 5.0], [1.0, 2.0], [3.0, 8.0], [7.0, 1.0]];
        let set = PairSet::all(places(coord.view())).with_covariates(coord.view());
        let thinned = set.thinned(3).0;
        for pair in &thinned.pairs {
            let ahead = thinned.geometry(pair);
            let behind = Geometry {
                time: -1.0,
                ..ahead
            }
            .forwards();
            assert_eq!(behind.h[0], -ahead.h[0]);
            for Geometry {
                h,
                covariates: [from, to],
                ..
            } in [ahead, behind]
            {
                assert_eq!(h[..2], [to[0] - from[0], to[1] - from[1]]);
            }
        }
    }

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
