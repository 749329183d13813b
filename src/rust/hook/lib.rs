//! The one unstable item that the engine uses. `build.rs` compiles this file apart from the rest.
#![feature(alloc_error_hook)]

/// Makes a failed allocation call `hook`, which may unwind, before it aborts the process.
pub fn set(hook: fn(std::alloc::Layout)) {
    std::alloc::set_alloc_error_hook(hook);
}
