//! Runs a job on the thread pool while R's thread watches for interrupts and shows progress.

use crate::convert::Fields;
use extendr_api::prelude::{extendr, extendr_module, list, pairlist, Function, List, Robj};
use extendr_api::Conversions;
use maxmix_core::{Error, Monitor, Result};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::any::Any;
use std::ffi::{c_int, c_void};
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::sync::{Arc, Mutex, Once, OnceLock};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(100);

extern "C" {
    fn R_CheckUserInterrupt();
    fn R_ToplevelExec(call: extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
}

fn interrupt_is_pending() -> bool {
    extern "C" fn check(_: *mut c_void) {
        // SAFETY: called on R's thread, and no Rust value lies between here and the jump's target.
        unsafe { R_CheckUserInterrupt() }
    }
    // SAFETY: called on R's thread; R_ToplevelExec catches the jump that an interrupt makes.
    unsafe { R_ToplevelExec(check, std::ptr::null_mut()) == 0 }
}

fn pool(threads: usize) -> Result<Arc<ThreadPool>> {
    static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let mut slot = POOL.lock().unwrap_or_else(|e| e.into_inner());
    let process = std::process::id();
    let pool = match slot.take() {
        Some((owner, pool)) if owner == process && pool.current_num_threads() == threads => pool,
        stale => {
            // A forked child has none of its parent's workers, so it must not wait on them.
            std::mem::forget(stale.filter(|(owner, _)| *owner != process));
            let built = ThreadPoolBuilder::new().num_threads(threads).build();
            Arc::new(built.map_err(|e| {
                Error::Input(format!(
                    "Cannot start {threads} threads ({e}). Lower `options(maxmix.threads)`."
                ))
            })?)
        }
    };
    *slot = Some((process, pool.clone()));
    Ok(pool)
}

fn panic_error(payload: Box<dyn Any + Send>) -> Error {
    let text = payload.downcast_ref::<&str>().map(|text| text.to_string());
    let text = text.or_else(|| payload.downcast_ref::<String>().cloned());
    Error::Internal(text.unwrap_or_default())
}

/// Runs jobs for one call from R.
pub struct Runner {
    threads: usize,
    progress: Option<Function>,
}

impl Runner {
    /// Runs `job` on the pool. The job sees plain slices only, never an R object.
    pub fn run<T: Send>(&self, job: impl FnOnce(&Monitor) -> Result<T> + Send) -> Result<T> {
        let monitor = &Monitor::default();
        let (sender, receiver) = channel();
        let outcome = pool(self.threads)?.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(job(monitor))));
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(outcome) => return outcome,
                    // The job panicked, and the scope passes that on when it closes.
                    Err(RecvTimeoutError::Disconnected) => return Err(Error::Interrupted),
                    Err(RecvTimeoutError::Timeout) => self.poll(monitor),
                }
            }
        });
        monitor.check().and(outcome)
    }

    fn poll(&self, monitor: &Monitor) {
        let now = monitor.progress();
        // The reporter fails only if an interrupt arrives while it runs.
        let fails = |report: &Function| {
            let arguments = pairlist!(now.stage, now.done as f64, now.total as f64);
            report.call(arguments).is_err()
        };
        if interrupt_is_pending() || self.progress.as_ref().is_some_and(fails) {
            monitor.cancel();
        }
    }
}

/// The body of every entry point. Failures, panics included, go back to R as data, because
/// extendr would hand their text to R as a format string.
pub fn respond(request: List, body: impl FnOnce(&Fields, &Runner) -> Result<Robj>) -> Robj {
    static SILENCE: Once = Once::new();
    SILENCE.call_once(|| std::panic::set_hook(Box::new(|_| ())));
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let fields = Fields::new(&request);
        let reporter = request.iter().find(|(name, _)| *name == "progress");
        let runner = Runner {
            threads: fields.count("threads")?,
            progress: reporter.and_then(|(_, value)| value.as_function()),
        };
        body(&fields, &runner)
    }));
    match outcome.unwrap_or_else(|payload| Err(panic_error(payload))) {
        Ok(value) => list!(value = value).into(),
        Err(error) => {
            let kind = match error {
                Error::Input(_) => "input",
                Error::Numerical(_) => "numerical",
                Error::Memory(_) => "memory",
                Error::Interrupted => "interrupt",
                Error::Internal(_) => "internal",
            };
            list!(error = kind, message = error.to_string()).into()
        }
    }
}

#[extendr]
fn rs_cores() -> i32 {
    // The count comes from several system files, and every call from R asks for it.
    static CORES: OnceLock<i32> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, |n| n.get() as i32))
}

extendr_module! {
    mod runner;
    fn rs_cores;
}
