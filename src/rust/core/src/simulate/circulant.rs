//! Gaussian fields on a grid, by embedding it in a torus on which the covariance is diagonal in the
//! Fourier basis (Wood and Chan 1994). A power semivariogram is first split into a covariance of
//! compact support and a random plane (Stein 2002). An embedding is used only if none of its
//! eigenvalues is negative, so it is exact.

use super::factor::Factor;
use super::field::Field;
use super::fourier::{transform, Complex, Fourier};
use super::lattice::{cells, offset, Cell, Lattice};
use super::vector::{add_scaled, vectorised};
use super::{Context, Stream};
use crate::model::storms::PowerLaw;
use crate::Result;
use nalgebra::Matrix3;
use rand::Rng;
use rand_distr::StandardNormal;

/// A field on a grid. The state of a draw is its value in every cell, followed by a spare draw if
/// there is one, since a complex transform gives two.
pub struct Circulant {
    lattice: Lattice,
    axes: [Fourier; 3],
    /// The square roots of the eigenvalues, over that of their number.
    amplitudes: Vec<f64>,
    /// The slopes of the random plane.
    plane: Option<Factor>,
    /// 1 − gap at every lag. For a semivariogram that is a covariance of contrasts only.
    table: Vec<f64>,
}

/// The amplitudes of `covariance` on a torus, unless it is not positive definite there. The mean of
/// an `intrinsic` field plays no part.
fn amplitudes(axes: &[Fourier; 3], covariance: Vec<f64>, intrinsic: bool) -> Option<Vec<f64>> {
    let count = covariance.len();
    let sizes = axes.each_ref().map(Fourier::size);
    let spectrum = transform(
        axes,
        sizes,
        covariance.into_iter().map(Complex::from).collect(),
    );
    let mut eigenvalues: Vec<_> = spectrum.iter().map(|x| x.re).collect();
    let rounding = 1e-14 * eigenvalues.iter().map(|x| x.abs()).fold(0.0, f64::max);
    if intrinsic {
        eigenvalues[0] = 0.0;
    }
    let root = |&x: &f64| (x >= -rounding).then(|| (x.max(0.0) / count as f64).sqrt());
    eigenvalues.iter().map(root).collect()
}

/// Stein's covariance for the semivariogram r^α − `curvature` × r² on r ≤ 1. It ends at r = `reach`.
struct Cutoff {
    alpha: f64,
    reach: f64,
    beta: f64,
    curvature: f64,
}

impl Cutoff {
    fn new(alpha: f64, reach: f64) -> Self {
        let beta = if reach > 1.0 {
            alpha * (2.0 - alpha) / (3.0 * reach * (reach * reach - 1.0))
        } else {
            0.0
        };
        let curvature = 0.5 * (alpha - beta * (reach - 1.0).powi(2) * (reach + 2.0));
        Self {
            alpha,
            reach,
            beta,
            curvature,
        }
    }

    fn at(&self, r: f64) -> f64 {
        let tail = |r: f64| self.beta * (self.reach - r).max(0.0).powi(3) / r;
        if r >= 1.0 {
            return tail(r);
        }
        tail(1.0) + 1.0 - r.powf(self.alpha) + self.curvature * (r * r - 1.0)
    }
}

/// A power semivariogram as `nugget` + `sill` × r^α, where r² = h′Mh is at most 1 within the grid.
struct Scaled {
    sill: f64,
    metric: Matrix3<f64>,
}

impl Scaled {
    fn new(counts: [usize; 3], gap: &impl Fn(Cell) -> f64, law: PowerLaw) -> Self {
        let [a, b, c] = counts.map(|count| count as isize - 1);
        let corners = [[a, b, c], [a, -b, c], [a, b, -c], [a, -b, -c]];
        let sill = corners.map(gap).into_iter().fold(0.0, f64::max) - law.nugget;
        let squared = |h: Cell| ((gap(h) - law.nugget).max(0.0) / sill).powf(2.0 / law.exponent);
        let metric = Matrix3::from_fn(|i, j| {
            if counts[i] == 1 || counts[j] == 1 {
                return f64::from(i == j);
            }
            let lag = |sign| [0, 1, 2].map(|k| isize::from(k == i) + sign * isize::from(k == j));
            0.25 * (squared(lag(1)) - squared(lag(-1)))
        });
        Self { sill, metric }
    }

    fn distance(&self, h: Cell) -> f64 {
        let h = nalgebra::Vector3::from(h.map(|x| x as f64));
        h.dot(&(self.metric * h)).max(0.0).sqrt()
    }
}

/// The lags that a cell of a torus stands for, on either side along each axis.
fn images(cell: Cell, sizes: [usize; 3]) -> impl Iterator<Item = Cell> {
    let wrap = move |turns: Cell| [0, 1, 2].map(|k| cell[k] - turns[k] * sizes[k] as isize);
    cells(sizes.map(|size| size.min(2))).map(wrap)
}

/// How the covariance is carried beyond the grid.
#[derive(Clone, Copy)]
pub enum Extension {
    /// It is a correlation, and goes on as it is.
    Stationary,
    /// It is a semivariogram, and goes on as it is.
    Bounded,
    /// It is a power semivariogram, and is cut off.
    Power(PowerLaw),
}

impl Circulant {
    /// The field with this `gap` at the sites of `lattice`, if it has an embedding in at
    /// most `largest` cells.
    pub fn new(
        lattice: Lattice,
        gap: impl Fn(&Lattice, Cell) -> f64,
        extension: Extension,
        largest: f64,
        context: Context,
    ) -> Result<Option<Self>> {
        let (counts, gap) = (lattice.counts, |h| gap(&lattice, h));
        let power = match extension {
            Extension::Power(law) => Some((law, Scaled::new(counts, &gap, law))),
            _ => None,
        };
        for padding in [1.0, 2.0, 4.0] {
            let extent = counts.map(|count| (count - 1) as f64);
            let support = |k: usize| match &power {
                Some((_, scaled)) => scaled
                    .metric
                    .try_inverse()
                    .map_or(f64::INFINITY, |m| padding * m[(k, k)].abs().sqrt()),
                // One more cell keeps the longest lags apart from their mirror images.
                None => (2.0 * padding - 1.0) * extent[k] + 1.0,
            };
            let side = |k: usize| {
                if counts[k] == 1 {
                    1.0
                } else {
                    (extent[k] + support(k)).log2().ceil().exp2()
                }
            };
            let volume = side(0) * side(1) * side(2);
            if !(..=largest).contains(&volume) {
                break;
            }
            context.reserve(volume * (4 + 3 * rayon::current_num_threads()) as f64)?;
            let sizes = [0, 1, 2].map(|k| side(k) as usize);
            let cutoff = power
                .as_ref()
                .map(|(law, _)| Cutoff::new(law.exponent, padding));
            let covariance = |cell: Cell| {
                context.monitor.check()?;
                let (Some((law, scaled)), Some(cutoff)) = (&power, &cutoff) else {
                    let nearer = |k: usize| {
                        cell[k] - sizes[k] as isize * isize::from(2 * cell[k] > sizes[k] as isize)
                    };
                    return Ok(1.0 - gap([0, 1, 2].map(nearer)));
                };
                let cut = images(cell, sizes).map(|h| cutoff.at(scaled.distance(h)));
                Ok(scaled.sill * cut.sum::<f64>() + law.nugget * f64::from(cell == [0; 3]))
            };
            let covariance = cells(sizes).map(covariance).collect::<Result<_>>()?;
            let axes = sizes.map(Fourier::new);
            let intrinsic = !matches!(extension, Extension::Stationary);
            let Some(amplitudes) = amplitudes(&axes, covariance, intrinsic) else {
                continue;
            };
            let plane = power.as_ref().zip(cutoff).map(|((_, scaled), cutoff)| {
                let scale = 2.0 * cutoff.curvature * scaled.sill;
                let used = |k: usize| f64::from(counts[k] > 1);
                Factor::new(
                    3,
                    |i, j| scale * scaled.metric[(i, j)] * used(i) * used(j),
                    context,
                )
            });
            let lag = |cell: Cell| [0, 1, 2].map(|k| cell[k] + 1 - counts[k] as isize);
            let table = cells(counts.map(|count| 2 * count - 1)).map(|cell| 1.0 - gap(lag(cell)));
            return Ok(Some(Self {
                table: table.collect(),
                plane: plane.transpose()?,
                lattice,
                axes,
                amplitudes,
            }));
        }
        Ok(None)
    }
}

impl Field for Circulant {
    fn points(&self) -> usize {
        self.lattice.cells.len()
    }

    fn variance(&self, _: usize) -> f64 {
        1.0
    }

    fn start(&self, state: &mut Vec<f64>, stream: &mut Stream) {
        let counts = self.lattice.counts;
        let volume = counts.iter().product();
        if state.len() > volume {
            state.drain(..volume);
            return;
        }
        // A local copy of the stream stays in registers.
        let mut local = stream.clone();
        let mut normal = |amplitude: &f64| amplitude * local.sample::<f64, _>(StandardNormal);
        let mut noise: Vec<_> = self
            .amplitudes
            .iter()
            .map(|a| Complex::from(normal(a)))
            .collect();
        (noise.iter_mut().zip(&self.amplitudes)).for_each(|(x, a)| x.im = normal(a));
        *stream = local;
        let both = transform(&self.axes, counts, noise);
        state.clear();
        state.extend(both.iter().map(|x| x.re));
        state.extend(both.iter().map(|x| x.im));
        for draw in state.chunks_mut(volume) {
            if let Some(plane) = &self.plane {
                let (mut normals, mut slopes) = (Vec::new(), [0.0; 3]);
                plane.start(&mut normals, stream);
                plane.finish(&normals, &mut slopes);
                let mut values = draw.iter_mut();
                cells(counts).for_each(|cell| {
                    let height: f64 = (0..3).map(|k| slopes[k] * cell[k] as f64).sum();
                    values.next().into_iter().for_each(|value| *value += height);
                });
            }
        }
    }

    fn value(&self, state: &[f64], point: usize) -> f64 {
        state[offset(self.lattice.cells[point], self.lattice.counts)]
    }

    fn shift(&self, state: &mut [f64], point: usize, weight: f64) {
        let (counts, from) = (self.lattice.counts, self.lattice.cells[point]);
        // Along the last axis that has any length, cells and lags both lie side by side.
        let along = (0..3).rfind(|&k| counts[k] > 1).unwrap_or(0);
        let mut starts = counts;
        starts[along] = 1;
        vectorised(
            #[inline(always)]
            || {
                for (cell, line) in cells(starts).zip(state.chunks_mut(counts[along])) {
                    let lag = [0, 1, 2].map(|k| cell[k] - from[k] + counts[k] as isize - 1);
                    let first = offset(lag, counts.map(|count| 2 * count - 1));
                    add_scaled(line, weight, &self.table[first..]);
                }
            },
        );
    }

    fn finish(&self, state: &[f64], values: &mut [f64]) {
        for (point, value) in values.iter_mut().enumerate() {
            *value = self.value(state, point);
        }
    }
}
