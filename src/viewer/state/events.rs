//! What the other threads report.

use std::sync::Arc;

use super::State;
use crate::viewer::editing::background::Event;
use crate::viewer::editing::files::CloseAction;
use crate::viewer::worker::request::ProbeSpot;

impl State {
    /// Takes in whatever the other threads have finished. Call it before the panels.
    pub fn receive(&mut self) {
        while let Ok(event) = self.events.try_recv() {
            match event {
                Event::Loaded(number, model) => self.finish_loading(number, *model),
                Event::Chosen(purpose, path) => self.use_chosen(purpose, path),
                Event::Measured(path, bounds) => self.add_mesh(path, bounds),
                Event::Matrix(asked, matrix) => self.take_matrix(&asked, matrix),
                Event::Done(Ok(notice)) => self.notice = Some(notice),
                Event::Done(Err(error)) => self.failure = Some(error),
                Event::FilesChanged => self.close_scene(CloseAction::Reload),
                Event::Recorded(outcome) => {
                    self.recording = None;
                    self.notice = outcome
                        .as_ref()
                        .ok()
                        .map(|path| format!("Wrote {}", path.display()));
                    self.failure = outcome.err().or(self.failure.take());
                }
            }
        }
        match self.worker.take() {
            Some(Ok(snapshot))
                if Arc::ptr_eq(&snapshot.request.job.problem.0, &self.model.problem) =>
            {
                self.history.record(&snapshot);
                let first = snapshot
                    .first_probe
                    .map(|point| ProbeSpot { point, snap: 0.0 });
                self.probe = self.probe.or(first);
                self.snapshot = Some(snapshot.into());
            }
            Some(Err(error)) => self.failure = Some(error),
            _ => {}
        }
        (self.dragging, self.timed, self.hovered) = (false, false, None);
        self.follow_bench();
        self.follow_tour();
        self.give_first_line();
    }
}
