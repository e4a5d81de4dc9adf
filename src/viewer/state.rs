//! Everything that the panels show and edit.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError, channel};

use eframe::egui::Context;
use glam::DVec2;

use super::Launch;
use super::camera::Camera;
use super::history::History;
use super::model::Model;
use super::request::{Job, Request, Shared};
use super::snapshot::Snapshot;
use super::worker::Worker;
use crate::error::{Error, Result};
use crate::geometry::Slice;
use crate::gpu::Gpu;
use crate::problem::Problem;
use crate::solver::{Backend, Settings};

/// While the slice is dragged, it has at most this many pixels along its longer side.
const PREVIEW_SIDE: usize = 96;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Resolution {
    /// Along the slice's longer side.
    Side(usize),
    Exactly([usize; 2]),
}

pub struct State {
    pub model: Arc<Model>,
    pub slice: Slice,
    pub resolution: Resolution,
    /// Set by whatever moves the slice, in each frame that it does.
    pub dragging: bool,
    pub settings: Settings,
    pub backend: Backend,
    pub running: bool,
    pub stop_at: Option<u32>,
    pub resets: u32,
    pub probe: Option<DVec2>,
    pub camera: Camera,
    pub snapshot: Option<Arc<Snapshot>>,
    pub history: History,
    pub failure: Option<Error>,
    pub loading: Option<Receiver<Result<Option<Model>>>>,
    pub worker: Worker,
    context: Context,
}

impl State {
    pub fn new(context: &Context, gpu: Gpu, launch: &Launch) -> Self {
        let side = if gpu.is_software() { 128 } else { 512 };
        let repainter = context.clone();
        Self {
            model: Model::new(launch.problem.clone()).into(),
            slice: launch.problem.slice,
            resolution: launch.size.map_or(Resolution::Side(side), Resolution::Exactly),
            dragging: false,
            settings: launch.settings,
            backend: launch.backend,
            running: true,
            stop_at: launch.stop_at,
            resets: 0,
            probe: None,
            camera: Camera::facing(&launch.problem.slice),
            snapshot: None,
            history: History::default(),
            failure: None,
            loading: None,
            worker: Worker::spawn(gpu, move || repainter.request_repaint()),
            context: context.clone(),
        }
    }

    pub fn problem(&self) -> &Problem {
        &self.model.problem
    }

    pub fn request(&self) -> Request {
        let full = match self.resolution {
            Resolution::Side(side) => self.slice.resolution(side),
            Resolution::Exactly(size) => size,
        };
        let size = if self.dragging { self.slice.resolution(PREVIEW_SIDE.min(full[0].max(full[1]) / 2)) } else { full };
        let Self { backend, slice, settings, resets, running, stop_at, probe, .. } = *self;
        let job = Job { problem: Shared(self.model.problem.clone()), backend, slice, size, settings, resets };
        Request { job, running, stop_at, probe }
    }

    /// Takes in whatever the other threads have finished. Call it before the panels.
    pub fn receive(&mut self) {
        match self.loading.as_ref().map(Receiver::try_recv) {
            None | Some(Err(TryRecvError::Empty)) => {}
            Some(outcome) => {
                self.loading = None;
                match outcome {
                    Ok(Ok(Some(model))) => self.show(model),
                    Ok(Err(error)) => self.failure = Some(error),
                    _ => {}
                }
            }
        }
        match self.worker.take() {
            Some(Ok(snapshot)) if Arc::ptr_eq(&snapshot.job.problem.0, &self.model.problem) => {
                self.history.record(&snapshot);
                self.probe = self.probe.or_else(|| first_probe(&snapshot));
                self.snapshot = Some(snapshot.into());
            }
            Some(Err(error)) => self.failure = Some(error),
            _ => {}
        }
        self.dragging = false;
    }

    /// Passes the panels' edits on. Call it after them.
    pub fn send(&mut self) {
        let request = self.request();
        self.worker.ask(&request);
    }

    pub fn open(&mut self, path: &Path) {
        let path = path.to_owned();
        self.open_chosen(move || Some(path));
    }

    /// `choose` may block on a dialog. The current scene stays until the new one is ready.
    pub fn open_chosen(&mut self, choose: impl FnOnce() -> Option<PathBuf> + Send + 'static) {
        let (sender, receiver) = channel();
        let context = self.context.clone();
        std::thread::spawn(move || {
            _ = sender
                .send(choose().map(|path| Problem::open(&path).map(|problem| Model::new(problem.into()))).transpose());
            context.request_repaint();
        });
        self.loading = Some(receiver);
    }

    fn show(&mut self, model: Model) {
        self.slice = model.problem.slice;
        self.camera = Camera::facing(&self.slice);
        self.model = model.into();
        (self.snapshot, self.probe, self.failure, self.running) = (None, None, None, true);
    }
}

/// A point of the domain a little off the middle, so that the probe has something to show from the start.
fn first_probe(snapshot: &Snapshot) -> Option<DVec2> {
    let spiral =
        (0..400).map(|i| DVec2::new(0.42, 0.38) + 0.03 * f64::from(i).sqrt() * DVec2::from_angle(2.4 * f64::from(i)));
    let is_inside = |at: DVec2| snapshot.solution.raster.at(at).is_some();
    let is_deep = |at: &DVec2| {
        [DVec2::ZERO, DVec2::X, DVec2::Y, -DVec2::X, -DVec2::Y].iter().all(|&way| is_inside(at + 0.03 * way))
    };
    spiral.clone().find(is_deep).or_else(|| spiral.clone().find(|&at| is_inside(at)))
}
