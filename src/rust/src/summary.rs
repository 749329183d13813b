//! Empirical summaries of pairs.

use crate::convert::{list, Fields};
use crate::runner::respond;
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use maxmix_core::math::InstructionSet;
use maxmix_core::summary::order::{self, Statistic};
use maxmix_core::summary::{sums, Grouping, Series, Term};
use maxmix_core::Result;

fn series(fields: &Fields) -> Result<Series<'_>> {
    Ok(Series {
        first: fields.numbers("x")?,
        second: fields.numbers("y")?,
        rows: fields.matrix("x")?.nrows(),
    })
}

#[extendr]
fn rs_pair_sums(request: List) -> Robj {
    respond(request, |fields, runner| {
        let terms = [
            ("absolute", Term::Absolute),
            ("square", Term::Square),
            ("least", Term::Least),
            ("greatest", Term::Greatest),
            ("first", Term::First),
            ("second", Term::Second),
        ];
        let (series, term) = (series(fields)?, fields.choice("term", &terms)?);
        let pairs = crate::pairs::read(fields)?.pairs;
        let named = fields.optional("simd", Fields::text)?;
        let set = named.map_or(Ok(InstructionSet::widest()), InstructionSet::named)?;
        let found = if let Some(bins) = fields.optional("bin", Fields::indices)? {
            let blocks = fields.indices("block")?;
            let groups = [
                Grouping {
                    labels: &bins,
                    groups: fields.count("bins")?,
                },
                Grouping {
                    labels: &blocks,
                    groups: fields.count("blocks")?,
                },
            ];
            runner.run(|monitor| sums::by_group(series, &pairs, term, groups, set, monitor))?
        } else {
            runner.run(|monitor| sums::by_pair(series, &pairs, term, set, monitor))?
        };
        Ok(list!(sum = found.sum, count = found.count))
    })
}

#[extendr]
fn rs_pair_statistic(request: List) -> Robj {
    respond(request, |fields, runner| {
        let setting = fields.number("setting")?;
        let statistics = [
            ("hill", Statistic::Hill(setting)),
            ("kendall", Statistic::Kendall),
            ("kendall_error", Statistic::KendallError),
            ("shuffled_mean", Statistic::ShuffledMean),
            ("shuffled_variance", Statistic::ShuffledVariance),
            ("emp", Statistic::BlockConcurrence(setting as usize)),
            ("boot", Statistic::Concurrence(setting as usize)),
        ];
        let (series, statistic) = (series(fields)?, fields.choice("statistic", &statistics)?);
        let pairs = crate::pairs::read(fields)?.pairs;
        let (value, count) =
            runner.run(|monitor| order::by_pair(series, &pairs, statistic, monitor))?;
        Ok(list!(value = value, count = count))
    })
}

extendr_module! {
    mod summary;
    fn rs_pair_sums;
    fn rs_pair_statistic;
}
