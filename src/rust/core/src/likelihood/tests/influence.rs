//! Each row's linear influence through the margins, against leaving rows out.

use super::*;
use crate::optim::{Effort, Parameter, Scale, Unknown};
use nalgebra::Dyn;

#[test]
fn linear_influences_agree_with_the_jackknife() {
    use margins::Kind::*;
    let (monitor, groups) = (
        &Monitor::default(),
        (0..1500).map(|t| t / 15).collect::<Vec<_>>(),
    );
    let logistic = examples::component("logistic", None, &[("dep", 0.5)]);
    let (model, _) = examples::model(Some(&logistic), None, 1.0);
    let parameter = Parameter::new(Scale::Linear(1.0), 0.01, 1.0);
    let unknowns = [Unknown::new(parameter.clone(), 0.9)];
    let effort = Effort {
        settings: Settings {
            tolerance: 1e-9,
            max_iterations: 50,
        },
        search: true,
    };
    // The distance between the two, and that which is left if the margins are taken as known.
    let distances = |data: &Observed| {
        let mut kernel = Kernel::new(data.cells(), pairs([0, 0]), InstructionSet::widest());
        let summit = kernel.fit(&model, &unknowns, effort, monitor).unwrap();
        let (top, free) = (summit.top.values, std::slice::from_ref(&parameter));
        let parts = kernel
            .godambe(&model, free, &top, Some(data), monitor)
            .unwrap();
        let jackknife = kernel
            .jackknife(&model, &top, data, &groups, monitor)
            .unwrap();
        [&parts.scores + parts.through_margins.unwrap(), parts.scores].map(|rows| {
            let sums = rows.reshape_generic(Dyn(15), Dyn(100)).row_sum_tr();
            (sums - &jackknife).norm() / jackknife.norm()
        })
    };
    let [plain, rounded, dry] = &records(1500);
    for (values, kinds) in [
        (plain, &[Empirical, Rank, Gev, Gumbel, Gpd][..]),
        (rounded, &[Rank]),
        (dry, &[Rank, Gev]),
    ] {
        for (&kind, censoring) in kinds.iter().flat_map(|kind| CENSORINGS.map(|c| (kind, c))) {
            if kind != Gpd || censoring != Censoring::None {
                let [linear, known] = observe(values, kind, censoring, distances);
                // Which values happen to lie by a threshold adds noise to the jackknife alone.
                let allowed = if censoring == Censoring::None {
                    0.1
                } else {
                    0.5
                };
                assert!(
                    linear < allowed * known,
                    "{kind:?}, {censoring:?}: {linear} of {known}"
                );
            }
        }
    }
}
