//! A failed allocation unwinds like a panic, so the job frees what it holds and R gets an error.

use maxmix_core::Monitor;
use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

#[cfg(allocation_hook)]
extern crate allocation_hook;

/// What the unwinding carries. It has no size, since there may be no room for any.
pub struct Exhausted;

/// Starting to unwind itself takes a few bytes, so each failure first frees one of these blocks.
const SPARE_BLOCKS: usize = 16;
/// Too large for an allocator to keep for requests of the same size only.
const BLOCK_BYTES: usize = 4096;

thread_local! {
    static SPARE: RefCell<[Vec<u8>; SPARE_BLOCKS]> =
        const { RefCell::new([const { Vec::new() }; SPARE_BLOCKS]) };
}
static RAN_OUT: AtomicBool = AtomicBool::new(false);
static RUNNING: Mutex<Weak<Monitor>> = Mutex::new(Weak::new());

#[cfg_attr(not(allocation_hook), allow(dead_code))]
fn unwind(_: std::alloc::Layout) {
    // The job's other threads would go on asking for memory.
    if let Some(monitor) = RUNNING.lock().ok().and_then(|running| running.upgrade()) {
        monitor.cancel();
    }
    RAN_OUT.store(true, Relaxed);
    SPARE.with_borrow_mut(|spare| {
        if let Some(block) = spare.iter_mut().find(|block| block.capacity() > 0) {
            *block = Vec::new();
        }
    });
    std::panic::resume_unwind(Box::new(Exhausted));
}

/// From now on, a failed allocation unwinds with [`Exhausted`].
pub fn unwind_on_failure() {
    #[cfg(allocation_hook)]
    allocation_hook::set(unwind);
}

/// Sets this thread's spare blocks aside, and says whether there was room for them.
pub fn keep_spare() -> bool {
    let fill = |block: &mut Vec<u8>| block.try_reserve_exact(BLOCK_BYTES).is_ok();
    SPARE.with_borrow_mut(|spare| spare.iter_mut().all(fill))
}

/// Whether an allocation has failed since this was last asked.
pub fn ran_out() -> bool {
    RAN_OUT.swap(false, Relaxed)
}

/// Whether so many bytes could be allocated now.
pub fn has_room(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let fits = trial.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(&trial);
    fits
}

/// Hands freed memory back to the system, so that R can have it.
pub fn release_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        extern "C" {
            fn malloc_trim(keep: usize) -> std::ffi::c_int;
        }
        // SAFETY: it touches only memory that is free.
        unsafe { malloc_trim(0) };
    }
}

/// A monitor for the next job, which a failed allocation will cancel.
pub fn watched_monitor() -> Arc<Monitor> {
    let monitor = Arc::default();
    *RUNNING.lock().unwrap_or_else(|e| e.into_inner()) = Arc::downgrade(&monitor);
    monitor
}
