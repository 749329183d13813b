//! Finds close pairs of sites with a spatial index, so that no sites × sites matrix is built.

use super::Place;
use crate::{Error, Monitor, Result};
use rstar::{primitives::GeomWithData, RTree};

/// Distances that differ by less than this share are taken as equal, as they are on a grid.
const TIE: f64 = 1e-9;

/// The pairs (i, j) with i < j, in the order of R's `dist()`, that lie within `max_distance` and in
/// which one site is among the other's nearest `neighbours`. Sites that tie for the last place all
/// count, so the order of the sites does not matter. `None` if there are over `limit` pairs.
pub fn close_pairs(
    places: &[Place],
    max_distance: f64,
    neighbours: usize,
    limit: usize,
    monitor: &Monitor,
) -> Result<Option<Vec<[u32; 2]>>> {
    if places.iter().flatten().any(|x| !x.is_finite()) {
        return Err(Error::Input("`coord` must be finite.".into()));
    }
    let points = places
        .iter()
        .zip(0u32..)
        .map(|(&place, site)| GeomWithData::new(place, site));
    let index = RTree::bulk_load(points.collect());
    let mut pairs = Vec::new();
    for (place, site) in places.iter().zip(0u32..) {
        monitor.check()?;
        let mut reach = max_distance * max_distance;
        if neighbours < places.len() {
            let last = index
                .nearest_neighbor_iter_with_distance_2(place)
                .nth(neighbours);
            reach = last.map_or(reach, |(_, squared)| reach.min(squared));
        }
        let close = index.locate_within_distance(*place, reach * (1.0 + TIE));
        let others = close.map(|point| point.data).filter(|&other| other != site);
        pairs.extend(others.map(|other| [site.min(other), site.max(other)]));
        if pairs.len() / 2 > limit {
            return Ok(None);
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    Ok((pairs.len() <= limit).then_some(pairs))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_has_its_rook_and_queen_pairs() {
        let grid: Vec<_> = (0..25)
            .map(|k| [0.1 * f64::from(k % 5), 0.1 * f64::from(k / 5), 0.0])
            .collect();
        let count = |distance, neighbours, limit| {
            let pairs = close_pairs(&grid, distance, neighbours, limit, &Monitor::default());
            pairs.unwrap().map(|pairs| pairs.len())
        };
        assert_eq!(count(0.1, usize::MAX, 1000), Some(40));
        assert_eq!(count(0.15, usize::MAX, 1000), Some(72));
        assert_eq!(count(f64::INFINITY, 1, 1000), Some(40));
        assert_eq!(count(f64::INFINITY, usize::MAX, 1000), Some(300));
        assert_eq!(count(f64::INFINITY, usize::MAX, 100), None);
    }
}
