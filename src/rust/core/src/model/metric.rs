//! Distance under geometric anisotropy.

use super::Parameters;
use crate::math::Jet;
use crate::pairs::Geometry;

/// Measures lags along the major axis, which lies at `angle` in the plane of the first two
/// coordinates. Across it, distances count 1/`ratio` times.
pub struct Metric<const N: usize>(Option<[[Jet<N>; 2]; 2]>);

impl<const N: usize> Metric<N> {
    /// The metric of a component; Euclidean unless it has a `ratio`.
    pub fn new(parameters: &Parameters<N>) -> Self {
        Self(parameters.get("ratio").map(|ratio| {
            let angle = parameters.of("angle");
            let (sin, cos) = angle.value.sin_cos();
            let (sin, cos) = (angle.chain(sin, cos), angle.chain(cos, -sin));
            [[cos, sin], [-sin / ratio, cos / ratio]]
        }))
    }

    /// The coordinates in which this metric is Euclidean.
    #[inline(always)]
    pub fn straighten(&self, [x, y, z]: [Jet<N>; 3]) -> [Jet<N>; 3] {
        match &self.0 {
            Some([major, minor]) => [major[0] * x + major[1] * y, minor[0] * x + minor[1] * y, z],
            None => [x, y, z],
        }
    }

    /// The squared length of the spatial lag.
    #[inline(always)]
    pub fn squared(&self, pair: &Geometry<Jet<N>>) -> Jet<N> {
        let [x, y, z] = self.straighten(pair.h);
        x.square() + y.square() + z.square()
    }
}
