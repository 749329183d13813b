//! Prints, as CSV, the kernel's time for a term beside its ceiling: the one exponential, two normal
//! tails and one logarithm that a Brown-Resnick term needs. Each figure is the best of many turns.

use maxmix_core::likelihood::cells::{Cells, Censoring};
use maxmix_core::likelihood::kernel::Kernel;
use maxmix_core::math::{normal, InstructionSet, Real, WithLanes};
use maxmix_core::model::{Component, Model};
use maxmix_core::pairs::PairSet;
use maxmix_core::{Monitor, Result};
use ndarray::Array2;
use rand::{Rng, SeedableRng};
use std::hint::black_box;
use std::time::Instant;

const SITES: usize = 30;
const ROWS: usize = 512;
const PAIRS: usize = SITES * (SITES - 1) / 2;

struct Bare<'a>(&'a [f64]);

impl WithLanes for Bare<'_> {
    type Output = f64;
    fn run<R: Real>(self, zero: R) -> f64 {
        zero.vectorised(
            #[inline(always)]
            || {
                let mut sum = zero;
                for _ in 0..PAIRS {
                    for lanes in black_box(self.0).chunks_exact(R::LANES) {
                        let y = zero.load(lanes);
                        let tails = normal::mills(y) + normal::mills(y.complement());
                        sum = sum + (normal::density(y) * tails).ln();
                    }
                }
                sum.sum()
            },
        )
    }
}

fn component(family: &str, names: &[&str]) -> Option<Component> {
    let names = names.iter().map(|&name| name.into()).collect();
    Some(Component {
        family: family.into(),
        dimension: 2,
        names,
        ..Component::default()
    })
}

fn nanoseconds<T>(job: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    black_box(job());
    start.elapsed().as_secs_f64() * 1e9 / (PAIRS * ROWS) as f64
}

fn main() -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread();
    pool.build_global().expect("the pool is new");
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let z = Array2::from_shape_simple_fn((ROWS, SITES), || -1.0 / random.random::<f64>().ln());
    let places: Vec<_> = (0..SITES).map(|site| [site as f64, 0.0, 0.0]).collect();
    let y: Vec<f64> = (0..ROWS).map(|_| random.random_range(-3.0..3.0)).collect();
    let plain = |family| component(family, &["range", "smooth"]);
    let models = [
        (
            "Brown-Resnick",
            plain("brown_resnick"),
            None,
            vec![5.0, 1.0],
        ),
        ("Schlather", plain("schlather"), None, vec![5.0, 1.0]),
        (
            "extremal-t",
            component("extremal_t", &["range", "smooth", "DoF"]),
            None,
            vec![5.0, 1.0, 4.0],
        ),
        (
            "inverted Brown-Resnick",
            None,
            plain("brown_resnick"),
            vec![5.0, 1.0],
        ),
        (
            "mixture",
            plain("brown_resnick"),
            plain("brown_resnick"),
            vec![0.5, 5.0, 1.0, 5.0, 1.0],
        ),
    ];
    println!("instructions,model,ns_per_term,ceiling_ns,times_ceiling");
    for (instructions, set) in InstructionSet::available() {
        let cells = Cells::from_frechet(z.view(), None, Censoring::None);
        let (mut kernel, monitor) = (
            Kernel::new(cells, PairSet::all(places.clone()), set),
            Monitor::default(),
        );
        for (index, (name, x, y_part, values)) in models.iter().enumerate() {
            let y_part = y_part.clone().map(|part| Component {
                inverted: true,
                ..part
            });
            let model = Model::max_mixture(x.iter().cloned().chain(y_part).collect());
            kernel.evaluate(&model, values, &monitor)?;
            let (mut term, mut bare) = (f64::INFINITY, f64::INFINITY);
            for _ in 0..25 {
                term = term.min(nanoseconds(|| kernel.evaluate(&model, values, &monitor)));
                bare = bare.min(nanoseconds(|| set.dispatch(Bare(&y))));
            }
            let ceiling = if index == 0 {
                format!("{bare},{}", term / bare)
            } else {
                "NA,NA".into()
            };
            println!("{instructions},{name},{term},{ceiling}");
        }
    }
    Ok(())
}
