//! The line between a running job and whoever waits for it.

use crate::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::Mutex;

/// Carries progress out of a job, and a request to stop into it.
#[derive(Debug, Default)]
pub struct Monitor {
    cancelled: AtomicBool,
    done: AtomicUsize,
    stage: Mutex<(&'static str, usize)>,
}

/// How far a job has come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Progress {
    /// What the job is doing, in a user's words.
    pub stage: &'static str,
    /// Steps finished in this stage.
    pub done: usize,
    /// Steps in this stage, or 0 if that is not known.
    pub total: usize,
}

impl Monitor {
    /// Asks the job to stop.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Fails once the job has been asked to stop. Long loops call this every few milliseconds.
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    /// Opens a stage of `total` steps (0 if unknown).
    pub fn begin(&self, stage: &'static str, total: usize) {
        *self.stage.lock().unwrap_or_else(|e| e.into_inner()) = (stage, total);
        self.done.store(0, Relaxed);
    }

    /// Counts one step, and fails if the job should stop.
    pub fn step(&self) -> Result<()> {
        self.done.fetch_add(1, Relaxed);
        self.check()
    }

    /// The progress so far.
    pub fn progress(&self) -> Progress {
        let (stage, total) = *self.stage.lock().unwrap_or_else(|e| e.into_inner());
        let done = self.done.load(Relaxed);
        Progress { stage, done, total }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_counted_until_the_job_is_cancelled() {
        let monitor = Monitor::default();
        monitor.begin("Simulating", 3);
        assert_eq!(monitor.step(), Ok(()));
        let Progress { stage, done, total } = monitor.progress();
        assert_eq!((stage, done, total), ("Simulating", 1, 3));
        monitor.cancel();
        assert_eq!(monitor.step(), Err(Error::Interrupted));
    }
}
