//! Runs a job on the thread pool while R's thread shows progress and watches for a reason to stop.

use crate::convert::{list, Fields, Reply};
use crate::memory::{self, Exhausted};
use crate::pool;
use crate::session::{self as r, guarded, Condition, SEXP};
use extendr_api::prelude::{extendr, extendr_module, List, Robj};
use extendr_api::{CanBeNA, GetSexp};
use maxmix_core::{Error, Monitor, Result};
use std::any::Any;
use std::cell::Cell;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::sync::{Once, OnceLock};
use std::time::Duration;

/// R looks at its time limits only on every fifth check.
const POLL: Duration = Duration::from_millis(50);

fn panic_error(payload: Box<dyn Any + Send>) -> Error {
    let text = payload.downcast_ref::<&str>().copied();
    let text = text.or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    if payload.is::<Exhausted>() || text == Some("capacity overflow") {
        return Error::Exhausted;
    }
    Error::Internal(text.unwrap_or_default().into())
}

/// Runs jobs for one call from R.
pub struct Runner<'a> {
    request: &'a Fields,
    /// The interrupt or error by which R stopped the job.
    stop: Cell<Option<SEXP>>,
    /// How many objects this call has left on R's protection stack.
    protected: Cell<i32>,
}

impl Runner<'_> {
    /// Runs `job` on the pool. The job sees plain slices only, never an R object.
    pub fn run<T: Send>(&self, job: impl FnOnce(&Monitor) -> Result<T> + Send) -> Result<T> {
        let pool = pool::of_size(self.request.count("threads")?)?;
        let monitor = &*memory::watched_monitor();
        let (sender, receiver) = channel();
        let outcome = pool.in_place_scope(|scope| {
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

    /// A matrix of `NA`s that `fill` writes in R's own memory, for one too large to be copied.
    pub fn matrix<T>(
        &self,
        rows: usize,
        columns: usize,
        names: Option<SEXP>,
        fill: impl FnOnce(&mut [f64]) -> T,
    ) -> Result<(Reply, T)> {
        let length = rows.saturating_mul(columns);
        // SAFETY: this is R's thread, the body owns nothing, and no one else holds the matrix.
        let (matrix, cells) = unsafe {
            let made = guarded(length > r::SHORT, &|| {
                let matrix = r::Rf_protect(r::matrix(rows, columns));
                r::Rf_setAttrib(matrix, r::R_DimNamesSymbol, names.unwrap_or(r::R_NilValue));
                r::Rf_unprotect(1);
                matrix
            });
            let matrix = self.protect(made.map_err(|_| Error::Exhausted)?);
            (matrix, r::cells(matrix))
        };
        cells.fill(f64::na());
        Ok((Reply::Object(matrix), fill(cells)))
    }

    /// Keeps `object` alive until the reply is built.
    unsafe fn protect(&self, object: SEXP) -> SEXP {
        self.protected.set(self.protected.get() + 1);
        r::Rf_protect(object)
    }

    /// Lets R notice an interrupt or a time limit, and report the progress.
    fn poll(&self, monitor: &Monitor) {
        if self.stop.get().is_some() {
            return monitor.cancel();
        }
        let (now, reporter) = (monitor.progress(), self.request.object("progress"));
        // SAFETY: this is R's thread, and the body owns nothing.
        unsafe {
            let visit = || {
                r::R_CheckUserInterrupt();
                if let Some(reporter) = reporter {
                    let stage = r::Rf_protect(r::Rf_ScalarString(r::string(now.stage)));
                    let done = r::Rf_protect(r::Rf_ScalarReal(now.done as f64));
                    let total = r::Rf_protect(r::Rf_ScalarReal(now.total as f64));
                    let call = r::Rf_protect(r::Rf_lang4(reporter, stage, done, total));
                    r::Rf_eval(call, r::R_BaseEnv);
                    r::Rf_unprotect(4);
                }
                r::R_NilValue
            };
            if let Err(Condition(condition)) = guarded(true, &visit) {
                self.stop.set(Some(self.protect(condition)));
                monitor.cancel();
            }
        }
    }
}

fn failure(error: &Error) -> Reply {
    let kind = match error {
        Error::Input(_) => "input",
        Error::Numerical(_) => "numerical",
        Error::Memory(_) => "memory",
        Error::Interrupted | Error::Internal(_) => "internal",
        // This reply takes no memory.
        Error::Exhausted => return Reply::Null,
    };
    list!(error = kind, message = error.to_string())
}

/// The body of every entry point. R gets a list of the `value`; of the `condition` by which it
/// stopped the job; or of an `error` and its `message`, as data, because extendr would hand the
/// text to R as a format string. It gets `NULL` if memory ran out.
pub fn respond(request: List, body: impl FnOnce(&Fields, &Runner) -> Result<Reply>) -> Robj {
    static HOOKS: Once = Once::new();
    if !memory::keep_spare() {
        return ().into();
    }
    HOOKS.call_once(|| {
        std::panic::set_hook(Box::new(|_| ()));
        memory::unwind_on_failure();
    });
    // SAFETY: `request` lives until this function returns.
    let fields = unsafe { Fields::new(request.get()) };
    let runner = Runner {
        request: &fields,
        stop: Cell::new(None),
        protected: Cell::new(0),
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| body(&fields, &runner)));
    if memory::ran_out() {
        pool::retire();
    }
    let reply = catch_unwind(AssertUnwindSafe(|| {
        match (runner.stop.get(), outcome.map_err(panic_error)) {
            (Some(condition), _) => list!(error = "stopped", condition = Reply::Object(condition)),
            (None, Ok(Ok(value))) => list!(value = value),
            (None, Ok(Err(error)) | Err(error)) => failure(&error),
        }
    }));
    let reply = reply.unwrap_or(Reply::Null).into_r();
    // SAFETY: R allocates nothing between building the reply and extendr's protecting it.
    unsafe {
        r::Rf_unprotect(runner.protected.get());
        Robj::from_sexp(reply)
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
