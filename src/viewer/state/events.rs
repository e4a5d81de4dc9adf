//! What the other threads report.

use std::sync::Arc;

use glam::DVec2;

use super::State;
use crate::viewer::editing::background::Event;
use crate::viewer::editing::files::CloseAction;
use crate::viewer::worker::request::ProbeSpot;
use crate::viewer::worker::snapshot::Snapshot;

impl State {
    /// Takes in whatever the other threads have finished. Call it before the panels.
    pub fn receive(&mut self) {
        while let Ok(event) = self.events.try_recv() {
            match event {
                Event::Loaded(number, model) => self.finish_loading(number, *model),
                Event::Chosen(purpose, path) => self.use_chosen(purpose, path),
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
                self.probe = self.probe.or_else(|| first_probe(&snapshot));
                self.snapshot = Some(snapshot.into());
            }
            Some(Err(error)) => self.failure = Some(error),
            _ => {}
        }
        (self.dragging, self.timed, self.hovered) = (false, false, None);
        self.follow_tour();
        self.give_first_line();
    }
}

/// A point of the domain a little off the middle, so that the probe has something to show from the
/// start.
fn first_probe(snapshot: &Snapshot) -> Option<ProbeSpot> {
    let mut spiral = (0..600).map(|i| {
        DVec2::new(0.4, 0.43) + 0.025 * f64::from(i).sqrt() * DVec2::from_angle(2.4 * f64::from(i))
    });
    let is_inside = |at: DVec2| snapshot.sides[0].mean.at(at).is_some();
    let is_deep = |at: &DVec2| {
        (0..8).all(|way| is_inside(at + 0.05 * DVec2::from_angle(0.785 * f64::from(way))))
            && is_inside(*at)
    };
    let at = spiral
        .clone()
        .find(is_deep)
        .or_else(|| spiral.find(|&at| is_inside(at)))?;
    Some(ProbeSpot {
        point: snapshot.slice().point(at),
        snap: 0.0,
    })
}
