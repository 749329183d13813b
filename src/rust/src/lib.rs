//! The boundary with R: each module converts arguments, calls the core and converts the result.

use extendr_api::prelude::*;

mod convert;
mod margins;
mod model;
mod pairs;
mod runner;
mod summary;

extendr_module! {
    mod maxmix;
    use margins;
    use model;
    use pairs;
    use runner;
    use summary;
}
