//! Gathers pictures of the window on a thread of its own, and writes them as an animation.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use eframe::egui::{ColorImage, Context};

use super::background::{Event, EventSender};
use crate::export::{Animation, Destination};

/// `None` ends the recording.
type Frame = Option<(Arc<ColorImage>, Duration)>;

/// Dropping it waits until what it has is written.
pub struct Recorder {
    frames: Sender<Frame>,
    /// From asking for a picture until it has been taken in.
    is_waiting: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Recorder {
    /// It posts `Recorded` once the file is written.
    pub fn new(file: Destination, sender: &EventSender) -> Self {
        let ((frames, inbox), is_waiting) = (channel::<Frame>(), Arc::new(AtomicBool::new(false)));
        let (sender, theirs) = (sender.clone(), is_waiting.clone());
        let thread = std::thread::spawn(move || {
            let mut animation = Animation::default();
            while let Ok(Some((image, time))) = inbox.recv() {
                animation.add(image.size, bytemuck::cast_slice(image.as_raw()), time);
                theirs.store(false, Ordering::Relaxed);
            }
            sender.post(Event::Recorded(
                file.write_animation(&animation).map(|()| file.path),
            ));
        });
        Self {
            frames,
            is_waiting,
            thread: Some(thread),
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.is_waiting.load(Ordering::Relaxed)
    }

    /// Adds the frame that is being drawn, to be shown from `time` on.
    pub fn capture(&self, context: &Context, time: Duration) {
        self.is_waiting.store(true, Ordering::Relaxed);
        let frames = self.frames.clone();
        context.request_screenshot(move |image| _ = frames.send(Some((image, time))));
    }

    pub fn end(&self) {
        _ = self.frames.send(None);
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.end();
        _ = self.thread.take().map(JoinHandle::join);
    }
}
