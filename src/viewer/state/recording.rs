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
    frames: u32,
    /// By the interface's clock.
    started: f64,
    last_frame: Duration,
    /// Whether the last frame had settled too, so that widgets which size themselves have.
    had_settled: bool,
    /// To go back to after a sweep.
    before: (Slice, Option<u32>, DisplayOptions),
}

impl State {
    pub fn record(&mut self, path: &Path, script: Script) -> Result<()> {
        if matches!(script, Script::Sweep(_)) && self.problem().dimension == 2 {
            return Err(self.problem().error("a sweep needs a 3D scene"));
        }
        let recorder = Recorder::new(Destination::new(path, &Format::ANIMATIONS)?, &self.sender);
        let (started, before) = (self.context.input(|input| input.time), (self.slice, self.stop_at, self.display));
        let (frames, last_frame, had_settled) = Default::default();
        self.recording =
            Some(Recording { recorder, script: Some(script), frames, started, last_frame, had_settled, before });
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
        let Some(recording) = &mut self.recording else { return };
        recording.recorder.end();
        if let Some(Script::Sweep(_)) = recording.script.take() {
            let (slice, stop_at, DisplayOptions { palette, range, .. }) = recording.before;
            (self.slice, self.stop_at, self.display.palette, self.display.range) = (slice, stop_at, palette, range);
        }
    }

    /// Call it after the panels, whose frame it may take.
    pub fn follow_recording(&mut self) {
        let (is_settled, now) = (self.is_settled(), self.context.input(|input| input.time));
        let Some((script, recording)) = self.script().zip(self.recording.as_mut()) else { return };
        let had_settled = std::mem::replace(&mut recording.had_settled, is_settled);
        if script == Script::Live || is_settled {
            self.context.request_repaint_after(LIVE_FRAME / 2);
        }
        if recording.recorder.is_waiting() || (script != Script::Live && !(is_settled && had_settled)) {
            return;
        }
        let (recorder, context, frames) = (&recording.recorder, &self.context, recording.frames);
        match script {
            Script::Live => {
                let time = Duration::from_secs_f64((now - recording.started).max(0.0));
                if time > LONGEST_LIVE {
                    return self.end_recording();
                }
                // The first frame would show the menu that started it.
                if time >= recording.last_frame + LIVE_FRAME {
                    recorder.capture(context, time);
                    recording.last_frame = time;
                }
            }
            Script::Converging(goal) if frames as usize == stops(goal).count() => self.end_recording(),
            Script::Converging(goal) => {
                recorder.capture(context, frames * CONVERGING_FRAME);
                recording.frames += 1;
                self.stop_at = stops(goal).nth(frames as usize + 1).or(Some(goal));
            }
            Script::Sweep(_) if frames > SWEEP_FRAMES => self.end_recording(),
            Script::Sweep(_) => {
                // The slice where it was sets the colours for all, and is not one of them.
                match self.snapshot.as_ref().and_then(|snapshot| snapshot.layer_scale()).filter(|_| frames == 0) {
                    Some((_, scale)) => {
                        (self.display.palette, self.display.range) = (Some(scale.palette), Some(scale.range))
                    }
                    None => recorder.capture(context, frames * SWEEP_FRAME),
                }
                recording.frames += 1;
                let (low, high) = self.model.problem.offsets(&self.slice).into_inner();
                let share = (f64::from(frames.min(SWEEP_FRAMES - 1)) + 0.5) / f64::from(SWEEP_FRAMES);
                self.slice = self.slice.with_offset(high + share * (low - high));
            }
        }
    }
}

/// The walks per point of each frame: every one at first, and then a quarter more each time.
fn stops(goal: u32) -> impl Iterator<Item = u32> {
    let next = move |&wpp: &u32| (wpp < goal).then(|| wpp.saturating_add((wpp / 4).max(1)).min(goal));
    std::iter::successors(Some(1), next)
}
