//! The boundary with R: each module converts arguments, calls the core and converts the result.

use extendr_api::prelude::*;

mod convert;
mod flambda;
mod least_squares;
mod likelihood;
mod margins;
mod memory;
mod mestimator;
mod model;
mod pairs;
mod parameters;
mod pool;
mod records;
mod runner;
mod session;
mod simulate;
mod summary;
mod surfaces;

extendr_module! {
    mod maxmix;
    use likelihood;
    use flambda;
    use least_squares;
    use margins;
    use mestimator;
    use model;
    use pairs;
    use records;
    use runner;
    use simulate;
    use summary;
    use surfaces;
}
