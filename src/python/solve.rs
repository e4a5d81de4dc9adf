//! A kept solver, and a solve of its that is under way.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::keywords;
use super::scene::Scene;
use super::solution::Solution;
use super::task::Task;
use crate::api::bar::Bar;
use crate::api::{self, Progress};

#[pyclass(frozen, module = "lodestar._native")]
pub struct Solver {
    scene: api::Scene,
    /// Threads that share it take turns.
    kept: Arc<Mutex<api::Solver>>,
}

#[pymethods]
impl Solver {
    #[new]
    fn new(scene: &Scene) -> Self {
        Self {
            scene: scene.0.clone(),
            kept: Arc::new(scene.0.solver().into()),
        }
    }

    fn start(&self, keywords: &Bound<PyDict>, has_bar: bool) -> PyResult<Solve> {
        let options = keywords::options(&self.scene, keywords)?;
        let link = Arc::new(Link::default());
        let kept = self.kept.clone();
        let theirs = link.clone();
        let task = Task::start(move || {
            let bar = has_bar.then(Bar::new).transpose()?;
            kept.lock().solve_with(&options, |progress| {
                for bar in bar.iter() {
                    bar.follow(progress);
                }
                *theirs.progress.lock() = Some(progress);
                if theirs.stops.load(Ordering::Relaxed) {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            })
        })?;
        Ok(Solve { task, link })
    }
}

/// Between a solve's threads and the interpreter's.
#[derive(Default)]
struct Link {
    progress: Mutex<Option<Progress>>,
    stops: AtomicBool,
}

#[pyclass(frozen, module = "lodestar._native")]
pub struct Solve {
    task: Task<api::Solution>,
    link: Arc<Link>,
}

#[pymethods]
impl Solve {
    /// The solution, if it comes within a moment.
    fn wait(&self, py: Python) -> PyResult<Option<Solution>> {
        Ok(self.task.wait(py).transpose()?.map(Solution::from))
    }

    /// The share, the walks per point and the seconds, if they are new.
    fn progress(&self) -> Option<(f64, f64, f64)> {
        self.link
            .progress
            .lock()
            .take()
            .map(|own| (own.share, own.walks_per_point, own.seconds))
    }

    fn stop(&self) {
        self.link.stops.store(true, Ordering::Relaxed);
    }
}

impl Drop for Solve {
    fn drop(&mut self) {
        self.stop();
    }
}
