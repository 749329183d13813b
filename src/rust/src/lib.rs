//! The boundary with R: each module converts arguments, calls the core and converts the result.

use extendr_api::prelude::*;

mod convert;
mod runner;

extendr_module! {
    mod maxmix;
    use runner;
}
