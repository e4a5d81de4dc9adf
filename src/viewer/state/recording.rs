//! What a recording takes pictures of, and when.

use std::path::Path;
use std::time::Duration;

use super::State;
use crate::error::Result;
use crate::export::{Destination, Format};
use crate::geometry::Slice;
use crate::viewer::editing::recorder::Recorder;
use crate::viewer::worker::request::DisplayOptions;

const LIVE_FRAME: Duration = Duration::from_millis(80);
const LONGEST_LIVE: Duration = Duration::from_secs(120);
const CONVERGING_FRAME: Duration = Duration::from_millis(300);
const SWEEP_FRAME: Duration = Duration::from_millis(100);
const SWEEP_FRAMES: u32 = 32;
/// Walks per point, for a sweep from the menu.
pub const SWEEP_WPP: u32 = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Script {
    /// Whatever the user does, as it happens.
    Live,
    /// A frame at each of some walks per point up to these, however fast the machine.
    Converging(u32),
    /// The slice from one side of the part to the other, with these walks per point at each place.
    Sweep(u32),
}

pub struct Recording {
    recorder: Recorder,
    /// `None` while the file is being written.
    script: Option<Script>,
    /// How many times it has moved on.
    stage: u32,
    /// By the interface's clock.
    started: f64,
    last_frame: Duration,
    /// Whether this stage's picture has been asked for.
    is_taken: bool,
    /// To go back to after a sweep.
    before: (Slice, Option<u32>, DisplayOptions),
}

impl State {
    pub fn record(&mut self, path: &Path, script: Script) -> Result<()> {
        if matches!(script, Script::Sweep(_)) && self.problem().dimension == 2 {
            return Err(self.problem().error("a sweep needs a 3D scene"));
        }
        let recorder = Recorder::new(Destination::new(path, &Format::ANIMATIONS)?, &self.sender);
        let (started, before) = (
            self.context.input(|input| input.time),
            (self.slice, self.stop_at, self.display),
        );
        let (stage, last_frame, is_taken) = Default::default();
        self.recording = Some(Recording {
            recorder,
            script: Some(script),
            stage,
            started,
            last_frame,
            is_taken,
            before,
        });
        match script {
            Script::Live => {}
            Script::Converging(_) => self.stop_at = Some(1),
            Script::Sweep(wpp) => (self.stop_at, self.running) = (Some(wpp), true),
        }
        self.notice = None;
        Ok(())
    }

    /// `None` once it is only being written.
    pub fn script(&self) -> Option<Script> {
        self.recording.as_ref()?.script
    }

    pub fn end_recording(&mut self) {
        let Some(recording) = &mut self.recording else {
            return;
        };
        recording.recorder.end();
        if let Some(Script::Sweep(_)) = recording.script.take() {
            let (slice, stop_at, DisplayOptions { palette, range, .. }) = recording.before;
            (
                self.slice,
                self.stop_at,
                self.display.palette,
                self.display.range,
            ) = (slice, stop_at, palette, range);
        }
    }

    /// Call it after the panels. A picture is of a later frame, so nothing moves on until it has
    /// been taken.
    pub fn follow_recording(&mut self) {
        let (is_settled, now) = (self.is_settled(), self.context.input(|input| input.time));
        let Some((script, recording)) = self.script().zip(self.recording.as_mut()) else {
            return;
        };
        if script == Script::Live || is_settled || recording.is_taken {
            self.context.request_repaint_after(LIVE_FRAME / 2);
        }
        if recording.recorder.is_waiting() {
            return;
        }
        if std::mem::take(&mut recording.is_taken) {
            return self.move_on(script);
        }
        let time = match script {
            Script::Live => Duration::from_secs_f64((now - recording.started).max(0.0)),
            Script::Converging(_) => recording.stage * CONVERGING_FRAME,
            Script::Sweep(_) => recording.stage * SWEEP_FRAME,
        };
        // The first live frame would show the menu that started it, and a sweep's is of the slice
        // where it was.
        recording.is_taken = if script == Script::Live {
            time >= recording.last_frame + LIVE_FRAME
        } else {
            is_settled
        };
        if recording.is_taken && !(matches!(script, Script::Sweep(_)) && recording.stage == 0) {
            recording.recorder.capture(&self.context, time);
            recording.last_frame = time;
        }
    }

    /// To what the next frame is to show.
    fn move_on(&mut self, script: Script) {
        let Some(recording) = &mut self.recording else {
            return;
        };
        recording.stage += 1;
        match script {
            Script::Live if recording.last_frame < LONGEST_LIVE => {}
            Script::Converging(goal)
                if let Some(wpp) = stops(goal).nth(recording.stage as usize) =>
            {
                self.stop_at = Some(wpp)
            }
            Script::Sweep(_) if recording.stage <= SWEEP_FRAMES => {
                // The slice where it was sets the colours for all.
                let last = self
                    .snapshot
                    .as_ref()
                    .and_then(|snapshot| snapshot.layer_scale());
                self.display = self.display.holding(last);
                let (low, high) = self.model.problem.offsets(&self.slice).into_inner();
                let share = (f64::from(recording.stage) - 0.5) / f64::from(SWEEP_FRAMES);
                self.slice = self.slice.with_offset(high + share * (low - high));
            }
            _ => self.end_recording(),
        }
    }
}

/// The walks per point of each frame: every one at first, and then a quarter more each time.
fn stops(goal: u32) -> impl Iterator<Item = u32> {
    let next =
        move |&wpp: &u32| (wpp < goal).then(|| wpp.saturating_add((wpp / 4).max(1)).min(goal));
    std::iter::successors(Some(1), next)
}
