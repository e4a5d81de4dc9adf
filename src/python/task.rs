//! Work that runs apart from the interpreter, which stays free to run other threads and to notice a
//! Ctrl-C.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::gpu::without_panic;
use crate::threads;

/// Python handles signals between waits.
const WAIT: Duration = Duration::from_millis(50);

pub struct Task<T>(Mutex<Receiver<Result<T>>>);

impl<T: Send + 'static> Task<T> {
    /// In a pool of its own. The shared one would queue one thread's solve behind another's, and
    /// has no threads in a forked process.
    pub fn start(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<Self> {
        let pool = threads::pool(0)?;
        let (sender, outcome) = channel();
        let bug =
            |message: String| Err(Error::new(format!("this is a bug in Lodestar: {message}")));
        pool.spawn(move || _ = sender.send(without_panic(work).unwrap_or_else(bug)));
        Ok(Self(outcome.into()))
    }

    /// Gives the outcome once, if it comes within a moment.
    pub fn wait(&self, py: Python) -> Option<Result<T>> {
        match py.detach(|| self.0.lock().recv_timeout(WAIT)) {
            Ok(outcome) => Some(outcome),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => {
                Some(Err(Error::new("the work has ended already")))
            }
        }
    }
}

/// For work that cannot be stopped: a Ctrl-C leaves it to end by itself.
pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let task = Task::start(work)?;
    loop {
        if let Some(outcome) = task.wait(py) {
            return Ok(outcome?);
        }
        py.check_signals()?;
    }
}
