//! What is solved away from the slice's pixels, between their batches: the volume, the line probe,
//! the point under the pointer, the pins, and the walks that are shown.

use std::time::Duration;

use glam::DVec3;

use super::clock::Clock;
use super::readings::Readings;
use super::request::{Overlay, Request};
use super::runner::Runner;
use super::volume::VolumeView;
use super::walks::WalkShow;
use crate::error::Result;
use crate::method::engine::Budget;
use crate::method::{Method, Pixels};
use crate::search::WalkState;

/// The most time that the volume takes in one turn.
const LONGEST_TURN: Duration = Duration::from_millis(400);
/// A reading takes one part in this of a turn.
const READING_THRIFT: u32 = 6;

#[derive(Default)]
pub struct OffSlice {
    pub volume: VolumeView,
    pub line: Option<([DVec3; 2], Readings)>,
    pub hovered: Option<(DVec3, Readings)>,
    pub pins: Option<Readings>,
    pub walks: WalkShow,
    last_turn: Duration,
}

impl OffSlice {
    pub fn follow(&mut self, request: &Request, old: &Request) {
        let problem = &request.job.problem;
        let is_reset = request.job.resets != old.job.resets;
        if is_reset {
            self.volume.estimate.restart();
        }
        if is_reset || !request.display.shows_lanes() {
            self.walks = WalkShow::default();
        }
        let ends = request
            .display
            .line
            .filter(|_| request.display.shows(Overlay::Line));
        let kept = self
            .line
            .take()
            .filter(|(old, _)| Some(*old) == ends && !is_reset);
        self.line = kept.or_else(|| ends.map(|ends| (ends, Readings::along(problem, ends))));
        let at = |point: DVec3| {
            (
                point,
                Readings::new(problem, Pixels::some_of(problem, vec![point], vec![0])),
            )
        };
        let kept = self
            .hovered
            .take()
            .filter(|(old, _)| Some(*old) == request.hovered);
        self.hovered = kept.or_else(|| request.hovered.map(at));
        if is_reset || request.pins != old.pins || self.pins.is_none() {
            let read = || Readings::new(problem, Pixels::listed(problem, request.pins.clone()));
            self.pins = (!request.pins.is_empty()).then(read);
        }
    }

    pub fn is_done(&self, request: &Request, runner: &Runner) -> bool {
        let readings = [
            self.line.as_ref().map(|line| &line.1),
            self.hovered.as_ref().map(|hovered| &hovered.1),
            self.pins.as_ref(),
        ];
        let are_read = readings
            .into_iter()
            .flatten()
            .all(|readings| readings.is_done(runner));
        let are_traced = self.walks.is_done();
        request.job.is_preview || (are_read && are_traced && self.volume.is_done(request, runner))
    }

    /// Takes as long as the slice has had since the last turn, and at least `gap`. What is `urgent`
    /// to answer gets only what is brief. `probe` is where the walks that are shown start.
    pub fn take_turn(
        &mut self,
        (request, probe): (&Request, Option<WalkState>),
        runners: &mut [Runner],
        (clock, gap, urgent): (&Clock, Duration, bool),
        budget: &Budget,
    ) -> Result<()> {
        let job = &request.job;
        let time = (clock.now() - self.last_turn).min(LONGEST_TURN).max(gap);
        let readings = [
            self.line.as_mut().map(|line| &mut line.1),
            self.hovered.as_mut().map(|hovered| &mut hovered.1),
            self.pins.as_mut(),
        ];
        let reading_time = if job.is_preview {
            Duration::ZERO
        } else {
            time / READING_THRIFT
        };
        for readings in readings.into_iter().flatten() {
            readings.advance(&mut runners[0], clock, reading_time, budget)?;
        }
        if !(urgent || job.is_preview) {
            self.volume
                .advance(request, &mut runners[0], clock, time, budget)?;
        }
        if let Some(start) = probe.filter(|_| request.display.shows_lanes() && !job.is_preview) {
            let is_guided = |runner: &Runner| runner.solver.settings().method == Method::Guided;
            let mut sides = [request.focus, 0, 1].into_iter();
            let side = sides.find(|&side| runners.get(side).is_some_and(is_guided));
            let guide = side.map(|side| &mut runners[side]);
            if guide.is_none() {
                self.walks.train(
                    job,
                    clock,
                    if urgent { Duration::ZERO } else { time },
                    budget,
                )?;
            }
            self.walks.retrace(
                start,
                &request.display,
                guide.map(|runner| runner.solver.walks_mut()),
            )?;
        } else if !job.is_preview {
            self.walks = WalkShow::default();
        }
        self.last_turn = clock.now();
        Ok(())
    }
}
