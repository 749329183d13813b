//! The worker threads, which last from call to call.

use crate::memory;
use maxmix_core::{Error, Result};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Arc, Mutex};
use std::thread::{Builder, JoinHandle};

/// A thread's stack, and ample room for what it allocates as it starts, where it cannot unwind.
const THREAD_BYTES: usize = 3 << 20;

struct Pool {
    process: u32,
    workers: Arc<ThreadPool>,
    threads: Vec<JoinHandle<()>>,
}

static POOL: Mutex<Option<Pool>> = Mutex::new(None);

impl Pool {
    fn start(size: usize) -> Result<Self> {
        if !memory::has_room(size.saturating_mul(THREAD_BYTES)) {
            return Err(Error::Exhausted);
        }
        let mut threads = Vec::with_capacity(size);
        let builder = ThreadPoolBuilder::new().spawn_handler(|worker| {
            threads.push(Builder::new().spawn(|| worker.run())?);
            Ok(())
        });
        let workers = builder.num_threads(size).build().map_err(|e| {
            if !memory::has_room(THREAD_BYTES) {
                return Error::Exhausted;
            }
            Error::Input(format!(
                "Cannot start {size} threads ({e}). Lower `options(maxmix.threads)`."
            ))
        })?;
        if workers.broadcast(|_| memory::keep_spare()).contains(&false) {
            return Err(Error::Exhausted);
        }
        Ok(Self {
            process: std::process::id(),
            workers: Arc::new(workers),
            threads,
        })
    }

    fn take() -> Option<Self> {
        let pool = POOL.lock().unwrap_or_else(|e| e.into_inner()).take()?;
        if pool.process == std::process::id() {
            return Some(pool);
        }
        // A forked child has none of its parent's workers, so it must not wait on them.
        std::mem::forget(pool);
        None
    }
}

/// The pool, started afresh unless it has `size` threads already.
pub fn of_size(size: usize) -> Result<Arc<ThreadPool>> {
    let kept = Pool::take().filter(|pool| pool.threads.len() == size);
    let pool = kept.map_or_else(|| Pool::start(size), Ok)?;
    let workers = pool.workers.clone();
    *POOL.lock().unwrap_or_else(|e| e.into_inner()) = Some(pool);
    Ok(workers)
}

/// Ends the threads after memory has run out. They have used their spare blocks, and the few bytes
/// that the allocator caches for each can keep all that it freed from going back to the system.
pub fn retire() {
    let Some(pool) = Pool::take() else { return };
    // R may have called the engine again from within a job that is still running.
    if Arc::into_inner(pool.workers).is_some() {
        for thread in pool.threads {
            drop(thread.join());
        }
        memory::release_freed();
    }
}
